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
# These notebooks are an independent companion to *LDPC Codes for Quantitative Group Testing with a
# Non-Binary Alphabet*, by Mashauri, Graell i Amat and Lentmaier (arXiv 2409.19621). They assume some
# probability, and no coding theory.
#
# > **The idea.** Group the items into *bundles*, and a simple decoder finds defectives that it would
# > otherwise miss, from the very same tests. This tour shows why on twelve items, and then on 210,000.

# %% tags=["parameters"]
effort = "default"  # or "quick" or "full"
seed = 1
out = "results"

# %% tags=["set-up"]
import numpy as np
import qgt
from qgt import report
from scipy.optimize import linprog

run = report.Run("tour", effort, seed, out)

# %% [markdown]
# ## The problem
#
# A few of $n$ items are defective: infected samples in a lab, or active devices on a radio channel.
# Testing each item takes $n$ tests. Instead, pool many items into each test, and let the test report
# **how many** of them are defective. If defectives are rare, far fewer than $n$ counts identify them.
#
# Write $x_j = 1$ if item $j$ is defective, which happens with probability $\gamma$, the *prevalence*.
# Write $a_{ij} = 1$ if test $i$ holds item $j$. The matrix of all $a_{ij}$ is the *design*. Its $m$
# tests return the counts
#
# $$s_i = \sum_j a_{ij}\, x_j ,$$
#
# and a *decoder* has to get $x$ back from $s$. The price is the *rate* $\Omega = m/n$.
#
# The paper's designs are sparse and random: each item is in just a few tests. Coding theory knows such
# matrices as *low-density parity-check* (LDPC) codes, and lends us its way to decode them.
#
# ## Eight items, six tests
#
# This is the paper's example. Each row is a test, and each column an item.

# %%
design = qgt.published.example()
design.matrix.toarray()

# %% [markdown]
# In the first four rows the items come in pairs: 1 with 2, 3 with 4, and so on. Each pair is a *bundle*
# of $q = 2$ items, and its value $z$ is its number of defectives, from $0$ to $q$. Those four *bundle
# tests* see only whole bundles. The last two, the *item tests*, split the pairs up. The paper draws
# this as a graph, its Fig. 1.

# %% alt="The example as a graph: four bundle tests above four bundles, which sum eight items, with two item tests below."
qgt.plots.graph(design)

# %% [markdown]
# Squares $c$ are tests, and a line means "is in". Each small square is a *hidden check*: no test,
# just the fact that a bundle's value is the sum of its items. The lab does nothing new for a bundle.
#
# Each item is in $d_v = 3$ tests, of which $d_{v,x} = 1$ is an item test. Each test holds $d_c = 4$
# items. These numbers are the *degrees*.
#
# ## Bounds that close in
#
# Make items 1, 2 and 5 defective, and run the tests.

# %%
counts = design.measure([1, 1, 0, 0, 1, 0, 0, 0])
counts

# %% [markdown]
# The decoder keeps a lower bound $L$ and an upper bound $U$ on every item and bundle. It has one rule.
# If some values add up to $s$, each is at least what the others cannot cover, and at most what they
# leave:
#
# $$L = s - \sum_{\text{others}} U, \qquad U = s - \sum_{\text{others}} L .$$

# %% alt="The graph at the start. Every item is open with bounds 0 to 1, and every bundle with 0 to 2."
steps = qgt.trace(design, counts)
qgt.plots.graph(design, counts, steps[0])

# %% [markdown]
# At the start nothing is known. Yellow nodes are *open*, and show their bounds. Tests show their counts.

# %% alt="After one iteration, items 1 and 5 are defective, items 2 and 6 are open, and the rest are clean."
qgt.plots.graph(design, counts, steps[1])

# %% [markdown]
# In the first iteration, test $c_4$ reads 0 and clears its two bundles (white). That leaves $c_5$,
# which reads 2, with only items 1 and 5. So both are defective (red).

# %% alt="At the end, items 1, 2 and 5 are defective, and no node is open."
qgt.plots.graph(design, counts, steps[-1])

# %% [markdown]
# The news travels back up. Test $c_1$ reads 2 and $z_4 = 0$, so $z_1 = 2$, and item 2 is defective.
# Item 5 uses up all of $z_3 = 1$, so item 6 is clean.
#
# The decoder never guesses, so it raises no false alarm. Its one way to fail is to stop with items open.
#
# ## The schedule, and the messages
#
# The paper writes the decoder as *message passing*. Along each line of the graph, a node sends its
# neighbour a pair $(L, U)$, worked out from what its *other* neighbours have sent. One iteration goes
# down the graph in four steps, and up again in four. Sums, maxima and minima run over those others.
#
# | step | message | its $L$ | its $U$ | equations |
# | --- | --- | --- | --- | --- |
# | 1 ↓ | test to bundle | $\max(s - \sum U,\ 0)$ | $\min(s - \sum L,\ q)$ | (1), (2) |
# | 2 ↓ | bundle to hidden check | $\max L$ | $\min U$ | (6) |
# | 3 ↓ | hidden check to item | $\max(L_z - \sum U,\ 0)$ | $\min(U_z - \sum L,\ 1)$ | (7), (8) |
# | 4 ↓ | item to test | $\max L$ | $\min U$ | (12), (13) |
# | 5 ↑ | test to item | $\max(s - \sum U,\ 0)$ | $\min(s - \sum L,\ 1)$ | (10), (11) |
# | 6 ↑ | item to hidden check | $\max L$ | $\min U$ | (9) |
# | 7 ↑ | hidden check to bundle | $\sum L$ | $\sum U$ | (5) |
# | 8 ↑ | bundle to test | $\max L$ | $\min U$ | (3), (4) |
#
# In step 3, $(L_z, U_z)$ is the message of step 2. So squares apply the one rule, and circles keep the
# tightest bounds that they have heard. The file `qgt/messages.py` is this table in NumPy.
#
# ## Where bundles help
#
# Without bundles the decoder is called *peeling*. A test then helps only when its open items are all
# clean or all defective. Here are twelve items, of which 1, 2 and 6 are defective.

# %%
matrix = [
    [0, 0, 1, 1, 1, 1, 0, 0, 1, 1, 0, 0],
    [1, 1, 0, 0, 1, 1, 0, 0, 0, 0, 1, 1],
    [0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1],
    [1, 1, 1, 1, 0, 0, 1, 1, 0, 0, 0, 0],
    [1, 0, 0, 0, 1, 0, 1, 0, 0, 1, 1, 1],
    [0, 1, 1, 1, 0, 1, 0, 1, 1, 0, 0, 0],
]
x = [1, 1, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0]

# %% alt="Twelve items without bundles. Peeling clears items 7 to 12, and stalls with items 1 to 6 open."
peeling = qgt.Design.from_matrix(matrix, bundles=np.arange(12))  # all apart
qgt.plots.graph(peeling, peeling.measure(x))

# %% [markdown]
# Peeling stalls with six items open. Test $c_1$ reads 1, so *at most one* of items 5 and 6 is
# defective, but peeling has no way to say that. Now pair the items up. The matrix and the counts stay
# the same.

# %% alt="The same twelve items in six bundles. Every item is decided, and items 1, 2 and 6 are defective."
bundled = qgt.Design.from_matrix(matrix, bundles=np.arange(12) // 2)
qgt.plots.graph(bundled, bundled.measure(x))

# %% [markdown]
# Everything is decided. "At most one" has become the bound $z_3 \le 1$. Test $c_2$ reads 3, which then
# forces $z_1 = 2$, and the rest follows.

# %% alt="The decoder's explorer, showing the twelve items after one iteration."
qgt.explore.decoder(bundled, defectives=[0, 1, 5])

# %% [markdown]
# Play through the iterations, and watch $z_3$ tighten before $z_1$ does. Then choose other defectives.
# How many does it take to stall this decoder too?
#
# ## The same at full size
#
# An *ensemble* is a recipe for random designs with given degrees. This is one of the paper's, with
# $\Omega = d_v / d_c = 5\%$.

# %%
ensemble = qgt.Ensemble(q=5, dv=7, dvx=2, dc=140)
large = ensemble.sample(n=210_000, seed=seed)
x = np.random.default_rng(seed).random(large.n) < 0.007
counts = large.measure(x)

with_bundles = qgt.decode(large, counts)
with_bundles

# %% [markdown]
# Now hide the bundles from the decoder, and give it the same tests.

# %%
apart = qgt.Design.from_matrix(large.matrix, bundles=np.arange(large.n))
peeled = qgt.decode(apart, counts)
peeled

# %% [markdown]
# ## Try your own decoder
#
# A decoder is any function from a design and its counts to a 0 or 1 for each item. A classic baseline
# is *linear programming*: let each $x_j$ be any number from 0 to 1, find the smallest sum that fits the
# counts, and round.


# %%
def linear_program(design, counts):
    costs = np.ones(design.n)
    found = linprog(costs, A_eq=design.matrix, b_eq=counts, bounds=(0, 1))
    return found.x > 0.5


# %% [markdown]
# `qgt.simulate` draws populations, tests them, and scores the decoder. With the same seed, both
# decoders meet the same populations. We take only 1,400 items, since linear programs are slow.
# `run.pick` chooses a size by the `effort` at the top of the notebook.

# %% alt="Recovery against prevalence for 1,400 items. The bounds give out first, and linear programming later."
small = qgt.Ensemble(q=5, dv=7, dvx=3, dc=140)
gammas = np.arange(1, 8) * 0.0025
trials = run.pick(quick=8, default=20, full=200)
decoders = {"the bounds": "bounds", "linear programming": linear_program}
curves = {
    name: qgt.simulate(small, 1400, gammas, trials, seed, decoder=decoder)
    for name, decoder in decoders.items()
}
qgt.plots.recovery(curves)

# %% [markdown]
# The bands are 95% intervals. The linear program reaches further, so the counts hold more than the
# bounds get out of them. What the bounds offer is proof, speed at any size, and an exact theory, which
# is the subject of the next notebook.

# %% jupyter={"source_hidden": true}
report.tour(run, x, with_bundles, peeled, curves)

# %% [markdown]
# ## Where to go next
#
# | notebook | question |
# | --- | --- |
# | [Table I](01_table1.ipynb) | Up to what prevalence does the decoder succeed? |
# | [Fig. 2](02_fig2.ipynb) | How few tests does a given prevalence need? |
# | [Fig. 3](03_fig3.ipynb) | What happens with a finite number of items? |
# | [Rare failures](04_rare_failures.ipynb) | How can one measure a failure in a million? |
# | [Coupling](05_coupling.ipynb) | Does the paper's conjecture on spatial coupling hold? |
# | [Soft decoding](06_soft_decoding.ipynb) | How far can the same number of tests go? |
# | [Your own data](07_your_own_data.ipynb) | What do my matrix and my counts prove? |
# | [Wrong counts](08_noise.ipynb) | What if the tests are not perfect? |
# | [Explore](explore.ipynb) | All the sliders, in one place. |
