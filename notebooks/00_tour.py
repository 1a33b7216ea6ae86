# ---
# jupyter:
#   jupytext:
#     formats: ipynb,py:percent
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # A tour of quantitative group testing
#
# A few of $n$ items are defective: infected samples in a lab, or active devices on a radio channel. Testing
# each item takes $n$ tests. Instead, pool many items into each test, and let the test report **how many** of
# them are defective. If defectives are rare, far fewer than $n$ such counts identify them all.
#
# Write $x_j = 1$ if item $j$ is defective, which happens with probability $\gamma$, the *prevalence*. Write
# $a_{ij} = 1$ if test $i$ holds item $j$. The $m$ tests return
#
# $$s_i = \sum_j a_{ij}\, x_j ,$$
#
# and a *decoder* has to get $x$ back from $s$. The price is the *rate* $\Omega = m/n$.
#
# These notebooks are an independent companion to *LDPC Codes for Quantitative Group Testing with a Non-Binary
# Alphabet*, by Mashauri, Graell i Amat and Lentmaier (arXiv 2409.19621). Its claim is that grouping the items
# into **bundles** lets a simple decoder find more defectives with the same number of tests.

# %% tags=["parameters"]
effort = "default"
seed = 1
out = "results"

# %%
import numpy as np

import qgt
from qgt.report import Run
from qgt.tables import Table

run = Run("tour", effort, seed, out)

# %% [markdown]
# ## Eight items, six tests
#
# This is the paper's example. Each row is a test, and each column an item.

# %%
design = qgt.published.example()
design.matrix.toarray()

# %% [markdown]
# In the first four rows the items come in pairs: 1 with 2, 3 with 4, and so on. Each pair is a *bundle* of
# $q = 2$, and its value $z$ is its number of defectives, from $0$ to $q$. Those four *bundle tests* see only
# bundles. The last two, the *item tests*, split the pairs up. The paper draws this as a graph, its Fig. 1.

# %%
edges = Table(["test", "item"], np.argwhere(design.matrix.toarray()) + 1)
run.save_figure("fig1", qgt.plots.graph(design), edges)

# %% [markdown]
# Each item is in $d_v = 3$ tests, of which $d_{v,x} = 1$ is an item test, and each test holds $d_c = 4$ items.
# The lab does nothing new for a bundle. It exists only in the pattern of the matrix, and in the decoder.
#
# ## Bounds that close in
#
# Make items 1, 2 and 5 defective, and run the tests.

# %%
counts = design.measure([1, 1, 0, 0, 1, 0, 0, 0])
counts

# %% [markdown]
# The decoder keeps a lower bound $L$ and an upper bound $U$ on every item and bundle. It has one rule. If some
# values add up to $s$, each is at least what the others cannot cover, and at most what they leave:
#
# $$L \ge s - \sum_{\text{others}} U, \qquad U \le s - \sum_{\text{others}} L .$$
#
# At the start nothing is known. Yellow nodes are open, and show their bounds.

# %%
steps = qgt.trace(design, counts)
qgt.plots.graph(design, counts, steps[0])

# %% [markdown]
# In the first iteration, test $c_4$ reads 0 and clears its two bundles. That leaves $c_5$, which reads 2, with
# only items 1 and 5, so both are defective.

# %%
qgt.plots.graph(design, counts, steps[1])

# %% [markdown]
# The news travels back up. Test $c_1$ reads 2 and $z_4 = 0$, so $z_1 = 2$, and item 2 is defective. Item 5 uses
# up all of $z_3 = 1$, so item 6 is clean.

# %%
qgt.plots.graph(design, counts, steps[-1])

# %% [markdown]
# The decoder never guesses, so it raises no false alarm. Its one way to fail is to stop with items still open.
#
# ## Where bundles help
#
# Without bundles the rule is called *peeling*. A test then helps only when its open items are all clean or all
# defective. Here are twelve items, of which 1, 2 and 6 are defective, and peeling stalls.

# %%
rows = ["001111001100", "110011000011", "000000111111", "111100110000", "100010100111", "011101011000"]
matrix = [[int(entry) for entry in row] for row in rows]
peeling = qgt.Design.from_matrix(matrix, bundles=np.arange(12))  # every item on its own
counts = peeling.measure(np.isin(np.arange(1, 13), [1, 2, 6]))
qgt.plots.graph(peeling, counts)

# %% [markdown]
# Test $c_1$ reads 1, so *at most one* of items 5 and 6 is defective. Peeling has no way to say that. With
# bundles it is the bound $z_3 \le 1$. Test $c_2$ reads 3, which then forces $z_1 = 2$, and the rest follows.
# The matrix and the counts are the same.

# %%
bundled = qgt.Design.from_matrix(matrix, bundles=np.arange(12) // 2)
qgt.plots.graph(bundled, counts)

# %% [markdown]
# Try it yourself: choose the defectives, then step or play through the iterations.

# %%
qgt.explore.decoder(bundled, defectives=[0, 1, 5])

# %% [markdown]
# ## The same at full size
#
# An *ensemble* is a recipe for random designs with given degrees. This is one of the paper's.

# %%
large = qgt.Ensemble(q=5, dv=7, dvx=2, dc=140).sample(n=210_000, seed=seed)
x = np.random.default_rng(seed).random(large.n) < 0.007
with_bundles = qgt.decode(large, large.measure(x))
without = qgt.decode(qgt.Design.from_matrix(large.matrix, bundles=np.arange(large.n)), large.measure(x))

# %%
run.conclude(f"""
## What we found

Among {large.n:,} items, {x.sum():,} were defective. From {large.m:,} tests, the decoder with bundles proved
{with_bundles.estimate.sum():,} of them. Peeling, on the same tests, proved {without.estimate.sum():,}.
""")

# %% [markdown]
# ## Where to go next
#
# | notebook | question |
# | --- | --- |
# | [Table I](01_table1.ipynb) | Up to what prevalence does the decoder succeed? |
# | [Fig. 2](02_fig2.ipynb) | How few tests does a given prevalence need? |
# | [Fig. 3](03_fig3.ipynb) | What happens with a finite number of items? |
# | [Rare failures](04_rare_failures.ipynb) | Beyond the paper: how do the curves go on, further down? |
# | [Coupling](05_coupling.ipynb) | Beyond the paper: does its conjecture on spatial coupling hold? |
# | [Soft decoding](06_soft_decoding.ipynb) | Beyond the paper: how far can the same number of tests go? |
# | [Your own data](07_your_own_data.ipynb) | What do my matrix and my counts prove? |
