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
# # Beyond the paper: spatial coupling
#
# **The claim.** Bundles of 10 do poorly at high prevalence ([Fig. 2](02_fig2.ipynb)). The paper conjectures that
# *spatial coupling* will cure this. We build the coupled scheme and test that.
#
# The idea is not ours. It comes from LDPC convolutional codes (Jiménez Felström and Zigangirov, 1999), and
# Kudekar, Richardson and Urbanke (2011) explained why it works. The paper's authors applied it to this problem
# for $q = 1$ in 2023.

# %% tags=["parameters"]
effort = "default"  # or "quick" or "full"
seed = 1
out = "results"
store = ""  # a file that keeps the raw counts, so that a rerun resumes
scheduler = ""  # a Dask scheduler's address

# %%
import numpy as np

import qgt
from qgt.report import Run
from qgt.tables import Table

run = Run("coupling", effort, seed, out, store, scheduler)

# %% [markdown]
# ## A chain, and a wave
#
# Line up $L$ copies of an ensemble. An item at position $p$ picks its tests from the positions $p, \dots, p + w$,
# where $w$ is the *memory*. Tests at the two ends get fewer items, which costs rate:
#
# $$\Omega = \frac{d_v}{d_c} \cdot \frac{L + w}{L} .$$

# %%
base = qgt.Ensemble(q=5, dv=7, dvx=3, dc=140)
chain = base.coupled(length=30, memory=4)
qgt.plots.matrix(chain.sample(n=21_000, seed=seed))

# %% [markdown]
# The upper band holds the bundle tests, and the lower one the item tests. The small pools at the ends decode
# first. That makes their neighbours the new ends, and a wave runs inwards, at a prevalence where the uncoupled
# ensemble stalls at once.

# %%
path = qgt.evolve(chain, 0.0105)
numbers = Table(
    ["iteration", *(f"position_{p + 1}" for p in range(30))], [[i, *row] for i, row in enumerate(path.profile)]
)
run.save_figure("wave", qgt.plots.wave(path), numbers)

# %%
qgt.explore.wave()

# %% [markdown]
# A real decoder follows the prediction. It stays a little below the threshold, since a single crowded position
# can stop a wave.

# %%
n, trials = run.pick(quick=(840_000, 8), default=(4_200_000, 12), full=(4_200_000, 128))
limit = qgt.threshold(chain)
curve = run.simulate(chain, n, (limit * np.linspace(0.9, 1.05, 7)).round(6), trials)
qgt.plots.mark(qgt.plots.recovery({f"n = {n:,}": curve}), {"density evolution": limit})

# %% [markdown]
# ## Do bundles still help?
#
# Here are the paper's degrees, $d_v = 7$ and $d_c = 140$, with and without coupling. All the chains have the same
# rate, so they compare fairly with each other.

# %%
bases = [qgt.Ensemble(q=q, dv=7, dvx=dvx, dc=140) for q, dvx in [(1, 7), (5, 2), (5, 3), (10, 3), (10, 4)]]
coupled = {e: 100 * qgt.threshold(e.coupled(30, 4)) for e in bases}
rows = [[e.q, e.dvx, 100 * e.rate, 100 * qgt.threshold(e), 100 * chain.rate, round(coupled[e], 3)] for e in bases]
run.save_table(
    "coupled_thresholds", Table(["q", "dvx", "Ω [%]", "threshold [%]", "coupled Ω [%]", "coupled threshold [%]"], rows)
)

# %% [markdown]
# ## The conjecture
#
# Redraw Fig. 2 with chains of length 30 and memory 4. The degrees are optimised over the same ranges, and every
# rate includes the loss at the ends.

# %%
gammas = run.pick(quick=[0.04, 0.05], default=np.arange(1, 11) / 200)
plain = {f"q = {q}": [qgt.min_rate(gamma, q) for gamma in gammas] for q in (1, 5, 10)}
chains = {f"q = {q}, coupled": [qgt.min_rate(gamma, q, length=30, memory=4) for gamma in gammas] for q in (1, 5, 10)}
curves = plain | chains
rows = [[name, 100 * p.gamma, 100 * p.rate, p.base.dv, p.base.dvx, p.base.dc] for name in curves for p in curves[name]]
numbers = Table(["curve", "gamma_percent", "rate_percent", "dv", "dvx", "dc"], rows)
run.save_figure("fig2_coupled", qgt.plots.tradeoff(curves), numbers)

# %%
rate = {name: np.array([point.rate for point in points]) for name, points in curves.items()}
high = np.array(gammas) >= 0.04


def extra(name, reference):
    """How many more tests one curve needs than another, on average from γ = 4% up."""
    return (rate[name] / rate[reference])[high].mean() - 1


# %%
before, after = extra("q = 10", "q = 1"), extra("q = 10, coupled", "q = 1")
cured = extra("q = 10, coupled", "q = 5") < 0  # it overtakes the best uncoupled curve
ours = f"tests against uncoupled q = 1: {before:+.1%} before, {after:+.1%} after"
run.check("Coupling cures q = 10 at high γ", "a conjecture", ours, agrees=cured)

# %%
bundled, unbundled = max(coupled[e] for e in bases[1:]), coupled[bases[0]]
run.conclude(f"""
## What we found

**The conjecture {"holds" if cured else "fails"}.** From γ = 4% up, coupling changes the number of tests that q = 10
needs by {extra("q = 10, coupled", "q = 10"):+.1%}. Against uncoupled q = 5, that is
{extra("q = 10, coupled", "q = 5"):+.1%}.

**Bundles {"still" if bundled > unbundled else "no longer"} help under coupling.** At the paper's degrees, the coupled
threshold is {unbundled:.3f}% without bundles, and {bundled:.3f}% with the best of them. With optimised degrees at
high γ, coupled q = 5 needs {extra("q = 5, coupled", "q = 1, coupled"):+.1%} tests against coupled q = 1, and q = 10
needs {extra("q = 10, coupled", "q = 1, coupled"):+.1%}.

At n = {n:,}, the simulated chain misses 10% of the defectives at γ = {curve.crossing(0.1):.3%}. Its threshold
is {limit:.3%}.
""")
