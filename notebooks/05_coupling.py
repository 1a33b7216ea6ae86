# ---
# jupyter:
#   jupytext:
#     formats: ipynb,py:percent
#     notebook_metadata_filter: -jupytext.text_representation
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Spatial coupling
#
# Bundles of 10 do poorly at high prevalence ([Fig. 2](02_fig2.ipynb)). The paper conjectures that
# *spatial coupling* will cure this. We build the coupled scheme, and test that.
#
# > **The question.** Does coupling rescue bundles of 10? And once a design is coupled, do bundles still help?
#
# The idea is not ours. It comes from the codes of [Jiménez Felström and Zigangirov (1999)](references.ipynb),
# and [Kudekar, Richardson and Urbanke (2011)](references.ipynb) explained why it works.
# [Zhang, Krzakala, Mézard and Zdeborová (2013)](references.ipynb) brought it to quantitative group testing, and
# [Mashauri, Graell i Amat and Lentmaier (2023)](references.ipynb) to peeling. The symbols are in the
# [table of notation](notation.ipynb).

# %% tags=["parameters"]
effort = "default"  # or "quick" or "full"
seed = 1
out = "results"
store = ""  # a file that keeps the raw counts, so that a rerun resumes
scheduler = ""  # a Dask scheduler's address

# %% tags=["set-up"]
from dataclasses import replace

import numpy as np
import pandas as pd
import qgt
from qgt import report

run = report.Run("coupling", effort, seed, out, store, scheduler)

# %% [markdown]
# ## A chain
#
# Line up copies of an ensemble, which has $d_v$ tests per item and $d_c$ items per test. Each copy is a *position*,
# with its own items and tests, and the number of copies is the chain's *length*. An item at position $p$ picks its tests from the $w + 1$ positions $p, \dots, p + w$, where
# $w$ is the *memory*. So there are $w$ more positions with tests than with items, and the tests at the two
# ends have smaller pools. Its rate is
#
# $$\Omega = \frac{d_v}{d_c} \cdot \frac{\text{length} + w}{\text{length}} .$$
#
# We couple the paper's ensemble with bundles of 5, but with $d_{v,x} = 3$ item tests instead of 2, which works
# better under coupling. All our chains have length 30 and memory 4, which costs $4/30$ more tests.

# %% alt="The test matrix of a chain: two diagonal bands."
base = qgt.Ensemble(q=5, dv=7, dvx=3, dc=140)
shape = {"length": 30, "memory": 4}
chain = base.coupled(**shape)
qgt.plots.matrix(chain.sample(n=21_000, seed=seed))

# %% [markdown]
# Each item is tested only near its own position. The upper band holds the bundle tests, and the lower
# one the item tests.
#
# ## Write the coupled recursion
#
# Take peeling first. In [Table I](01_table1.ipynb), $a$ and $b$ were the probabilities that a defective item
# and a clean item are still undecided. Now each position has its own $a$ and $b$. A test draws its items from
# $w + 1$ positions, so it sees their average. An item likewise sees the average of the tests at $w + 1$
# positions. Both are moving averages, which `np.convolve` computes. Beyond the ends of the chain there are no
# items, and that is the same as items that are already decided.


# %%
def one_iteration(a, gamma, dv=7, dc=140, memory=4):
    window = np.ones(memory + 1) / (memory + 1)

    def at_tests(of_items):
        return np.convolve(of_items, window)

    def at_items(of_tests):
        return np.convolve(of_tests, window, mode="valid")

    proves_clean = (1 - gamma * at_tests(a)) ** (dc - 1)
    b = (1 - at_items(proves_clean)) ** (dv - 1)
    proves_defective = (1 - (1 - gamma) * at_tests(b)) ** (dc - 1)
    return (1 - at_items(proves_defective)) ** (dv - 1)


# %% [markdown]
# Without coupling, these degrees have a threshold of about 0.64%. We run the chain at 1%, and print $a$ at
# its 30 positions in tenths, with a dot for "decoded".

# %%
a = np.ones(30)
for iteration in range(31):
    if iteration % 3 == 0:
        tenths = [str(min(int(10 * p), 9)) if p > 0.01 else "." for p in a]
        print(f"iteration {iteration:>2}:", *tenths)
    a = one_iteration(a, gamma=0.01)

# %% [markdown]
# The middle of the chain is stuck, just as an uncoupled design would be. But the small pools at the ends are
# easy to decode. Their neighbours then become the new ends, and so two *decoding waves* run inwards until
# they meet.
#
# With bundles it works in the same way. The explorer draws the whole history at a prevalence of 1%. Time
# runs upwards, and the dark region is decoded. It opens on the paper's 2 item tests. Raise them to 3, and you have
# our chain.

# %% alt="The explorer of chains, showing a wave that decodes the whole chain."
qgt.explore.wave()

# %% [markdown]
# Raise the prevalence, and the waves slow down until they stop. The prevalence at which they stop is the
# threshold of the chain.
#
# **Question.** Go back to a prevalence of 1%, and lower the memory. How little will still carry a wave?
#
# <details><summary>Answer</summary>
#
# A memory of 1, with which an item's tests lie at two positions. That is enough for a decoded position to
# relieve the next. With a memory of 0 the copies do not touch, and each stalls by itself.
#
# </details>
#
# ## A real decoder follows the wave
#
# We simulate from 10% below the coupled threshold to just above it.

# %% alt="Recovery of a simulated chain, which falls a little before the threshold of density evolution."
n = run.pick(quick=840_000, default=2_100_000, full=4_200_000)
trials = run.pick(quick=8, default=12, full=128)
limit = qgt.threshold(chain)
gammas = (limit * np.linspace(0.9, 1.025, 6)).round(6)
simulated = run.simulate(chain, n, gammas, trials)

recovery = qgt.plots.recovery({f"n = {n:,}": simulated})
qgt.plots.mark(recovery, {"density evolution": limit})

# %% [markdown]
# The decoder fails somewhat below the threshold, even with millions of items. A wave has to get
# through every position of the chain, and some positions have more defectives than average.
#
# ## Do bundles still help?
#
# Here are the paper's 7 tests per item in pools of 140, with and without coupling. As before, $q$ is the size of a bundle, and
# $d_{v,x}$ of an item's 7 tests are item tests. A chain uses more tests than the uncoupled ensemble, which
# would be unfair. So we add a control: an uncoupled ensemble with pools of 120, which uses even more tests
# than the chain.


# %%
def compare(q, dvx):
    alone = qgt.Ensemble(q=q, dv=7, dvx=dvx, dc=140)
    coupled, control = alone.coupled(**shape), replace(alone, dc=120)
    return {
        "q": q,
        "dvx": dvx,
        "Ω [%]": 100 * alone.rate,
        "threshold [%]": 100 * qgt.threshold(alone),
        "coupled Ω [%]": 100 * coupled.rate,
        "coupled threshold [%]": round(100 * qgt.threshold(coupled), 3),
        "control Ω [%]": 100 * control.rate,
        "control threshold [%]": 100 * qgt.threshold(control),
    }


degrees = [(1, 7), (5, 2), (5, 3), (5, 5), (10, 3), (10, 5)]
table = pd.DataFrame([compare(q, dvx) for q, dvx in degrees])
table.set_index(["q", "dvx"]).T.round(3)

# %% [markdown]
# Every chain beats its control, so the gain is not just from the extra tests. Without coupling, bundles
# raise the threshold. With coupling, and these 7 tests per item, they do not: the best chain is in the
# first column, which has no bundles.
#
# ## The conjecture
#
# That was with 7 tests per item. Now let each scheme have its best degrees, and find its lowest rate as we
# did for Fig. 2, counting the extra tests at the ends. The search is slow for chains, so we run it at only
# a few prevalences. With bundles, the folded cell tries $d_v = 7$, 10, 13, 16 and 19, with 3 to 8 item tests.
# Without bundles it tries every $d_v$ from 7 to 19, which slightly favours that chain.

# %% jupyter={"source_hidden": true}
percents = run.pick(quick=[1, 4], default=[1, 4, 5], full=[1, 2, 3, 4, 5])
search = {"dv": range(7, 20, 3), "dvx": range(3, 9)}


def lowest_rates(q, **options):
    return [qgt.min_rate(p / 100, q, smooth=True, **options) for p in percents]


curves = {f"q = {q}": lowest_rates(q) for q in (1, 5, 10)}
curves["q = 1, coupled"] = lowest_rates(1, dv=range(7, 20), **shape)
for q in (5, 10):
    curves[f"q = {q}, coupled"] = lowest_rates(q, **search, **shape)

# %% alt="Bars of the tests saved at three prevalences. The three coupled schemes nearly coincide, and save far more than any uncoupled one."
rates = {name: [best.rate for best in curves[name]] for name in curves}
rates = pd.DataFrame(rates, index=pd.Index(percents, name="prevalence γ [%]"))
saved = 100 * (1 - rates.div(rates["q = 1"], axis=0)).drop(columns="q = 1")

figure = qgt.plots.Figure((7, 4), layout="constrained")
ax = figure.add_subplot(ylabel="tests saved vs q = 1, uncoupled [%]")
colours = ["#99d8c7", "#eebf99", "#0072b2", "#009e73", "#d55e00"]
saved.plot.bar(ax=ax, rot=0, color=colours, ylim=(0, 45)).legend(ncols=3)
figure

# %% [markdown]
# Higher is better. Without coupling (the pale bars), $q = 10$ falls far behind $q = 5$ at high prevalence.
# With coupling it keeps up, as the paper conjectured. But so does the chain without bundles. Once a design
# is coupled, bundles add almost nothing at these prevalences. Our guess is that both ideas do the same job, which is to give the
# decoder an easy place to start. As in Fig. 2,
# these rates are interpolated between pool sizes. Here are the best degrees of each scheme as
# $(d_v, d_{v,x}, d_c)$, with the interpolated pool size. A real pool would hold whole bundles.


# %%
def degrees_of(point):
    pool = point.base.dc * point.ensemble.rate / point.rate
    return point.base.dv, point.base.dvx, round(pool)


best = {name: list(map(degrees_of, points)) for name, points in curves.items()}
pd.DataFrame(best, index=[f"γ = {p}%" for p in percents]).T

# %% [markdown]
# The chains need larger pools, and more tests per item. Another length or memory would change these
# exact numbers.

# %% jupyter={"source_hidden": true}
path = qgt.evolve(chain, gamma=0.0105)  # for wave.png
report.coupling(run, path, table, curves, figure, simulated, search)
