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
# # Spatial coupling
#
# Bundles of 10 do poorly at high prevalence ([Fig. 2](02_fig2.ipynb)). The paper conjectures that
# *spatial coupling* will cure this. We build the coupled scheme, and test that.
#
# > **Finding.** The conjecture holds: once coupled, bundles of 10 do as well as bundles of 5. But so do
# > no bundles at all. Coupling gains more than bundles do, and leaves them almost nothing to add.
#
# The idea is not ours. It comes from LDPC convolutional codes (Jiménez Felström and Zigangirov, 1999),
# and Kudekar, Richardson and Urbanke (2011) explained why it works. Zhang, Krzakala, Mézard and
# Zdeborová (2013) brought it to pools that are counted, and the paper's authors to peeling (2023).

# %% tags=["parameters"]
effort = "default"  # or "quick" or "full"
seed = 1
out = "results"
store = ""  # a file that keeps the raw counts, so that a rerun resumes
scheduler = ""  # a Dask scheduler's address

# %% tags=["set-up"]
import numpy as np
import pandas as pd
import qgt
from qgt import report

run = report.Run("coupling", effort, seed, out, store, scheduler)

# %% [markdown]
# ## A chain
#
# Line up $L$ copies of an ensemble, which has $d_v$ tests per item and $d_c$ items per test. An item at
# position $p$ picks its tests from the positions $p, \dots, p + w$, where $w$ is the *memory*. Tests at
# the two ends get fewer items, so the chain needs a few more tests. Its rate is
#
# $$\Omega = \frac{d_v}{d_c} \cdot \frac{L + w}{L} .$$

# %% alt="The test matrix of a chain: two diagonal bands."
base = qgt.Ensemble(q=5, dv=7, dvx=3, dc=140)
chain = base.coupled(length=30, memory=4)
qgt.plots.matrix(chain.sample(n=21_000, seed=seed))

# %% [markdown]
# Each item is tested only near its own position. The upper band holds the bundle tests, and the lower
# one the item tests.
#
# ## A wave
#
# Run [density evolution](01_table1.ipynb) on the chain, far above the threshold of its base.

# %% alt="A heat map of missed defectives by position and iteration. The decoded region grows from both ends until the two fronts meet."
print(f"Uncoupled, the threshold is {qgt.threshold(base):.2%}.")
path = qgt.evolve(chain, gamma=0.0105)
qgt.plots.wave(path)

# %% [markdown]
# Read it from the bottom up. The small pools at the ends decode first (dark). That makes their
# neighbours the new ends, and two waves run inwards until they meet.

# %% alt="The explorer of chains, showing a wave that decodes the whole chain."
qgt.explore.wave()

# %% [markdown]
# Raise the prevalence, and the wave slows until it stops. That is the coupled threshold. Then lower the
# positions reached: how few will still carry a wave?
#
# ## A real decoder follows the wave

# %% alt="Recovery of a simulated chain, which falls a little before the threshold of density evolution."
n = run.pick(quick=840_000, default=4_200_000)
trials = run.pick(quick=8, default=12, full=128)
limit = qgt.threshold(chain)
gammas = (limit * np.linspace(0.9, 1.05, 7)).round(6)
simulated = run.simulate(chain, n, gammas, trials)

recovery = qgt.plots.recovery({f"n = {n:,}": simulated})
qgt.plots.mark(recovery, {"density evolution": limit})

# %% [markdown]
# It gives out a little below the threshold, since a single crowded position can stop a wave.
#
# ## Do bundles still help?
#
# Here are the paper's degrees, with and without coupling. As before, $q$ is the size of a bundle, and
# $d_{v,x}$ of an item's 7 tests are item tests. All the chains have the same rate, so they compare
# fairly with each other.


# %%
def compare(q, dvx):
    alone = qgt.Ensemble(q=q, dv=7, dvx=dvx, dc=140)
    coupled = alone.coupled(length=30, memory=4)
    return {
        "q": q,
        "dvx": dvx,
        "Ω [%]": 100 * alone.rate,
        "threshold [%]": 100 * qgt.threshold(alone),
        "coupled Ω [%]": 100 * coupled.rate,
        "coupled threshold [%]": round(100 * qgt.threshold(coupled), 3),
    }


degrees = [(1, 7), (5, 2), (5, 3), (10, 3), (10, 4)]
table = pd.DataFrame([compare(q, dvx) for q, dvx in degrees])
table.round(3)

# %% [markdown]
# Uncoupled, bundles win. In the last column they do not.
#
# ## The conjecture
#
# Redraw the smooth curves of Fig. 2 for chains. The degrees are optimised over the same ranges, and
# every rate includes the tests that the ends cost.

# %%
percents = run.pick(quick=[1, 4], default=[0.5, 1, 2, 3, 4, 5])


def lowest_rates(q, **chain):
    return [qgt.min_rate(p / 100, q, smooth=True, **chain) for p in percents]


curves = {f"q = {q}": lowest_rates(q) for q in (1, 5, 10)}
for q in (1, 5, 10):
    curves[f"q = {q}, coupled"] = lowest_rates(q, length=30, memory=4)

# %% alt="The lowest rates with and without coupling, and the tests saved. The three coupled curves coincide, and save far more than any uncoupled one."
figure = qgt.plots.tradeoff_with_saving(curves, relative_to="q = 1")
figure

# %% [markdown]
# In the lower panel, uncoupled $q = 10$ falls far behind $q = 5$ on the right. Coupled, it keeps up:
# the three coupled curves lie almost on top of each other, well above the rest.

# %% jupyter={"source_hidden": true}
report.coupling(run, path, table, curves, figure, simulated)
