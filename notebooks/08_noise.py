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
# # Wrong counts
#
# The paper assumes that every test returns its exact count. Real tests do not.
#
# > **Finding.** One wrong count is enough to stop the paper's decoder. The soft decoder shrugs off
# > hundreds, and points to them. Bundles add little to it, and as the noise grows they hurt. Coupling
# > keeps helping for longer.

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
from qgt.noise import Binary, Dropout, Gaussian, Miscount
from qgt.published import SCHEMES, TESTS, N

run = report.Run("noise", effort, seed, out, store, scheduler)

# %% [markdown]
# ## One wrong count
#
# Take the paper's design with bundles of 5: 210,000 items in 10,500 tests. The prevalence $\gamma$ is
# 0.7%, which it handles. Then let a single test read one too many.

# %%
design = SCHEMES["q = 5"].sample(N, seed)
x = np.random.default_rng(seed).permutation(N) < 0.007 * N
readings = design.measure(x)
readings[1234] += 1

try:
    print(qgt.decode(design, readings))
except qgt.InputError as error:
    print(error)

# %% [markdown]
# The bounds treat each count as a fact. From a wrong one they prove wrong things, which spread until a
# lower bound passes an upper one. That may be far from the test at fault.
#
# ## Say how a test can be wrong
#
# A *noise model* gives the likelihood $P(r \mid s)$ of the reading $r$ when the true count is $s$. There
# are four in `qgt.noise`. Here is what each makes of a test that reads 1.

# %%
models = Gaussian(0.3), Dropout(0.05), Miscount(0.05), Binary(0.01, 0.05)
true_counts = np.arange(5)
rows = {str(model): model.likelihood(1, true_counts) for model in models}
pd.DataFrame(rows).T.rename_axis(columns="true count").round(4)

# %% [markdown]
# - `Gaussian` adds a normal error with the standard deviation $\sigma$, so readings are real numbers,
#   and its likelihood is a density.
# - `Dropout` misses each defective at some rate, so the truth is never below the reading.
# - `Miscount` is now and then off by one, and rarely by anything, as with a typing error.
# - `Binary` reads only positive or negative, so a 1 means "probably some".
#
# The [soft decoder](06_soft_decoding.ipynb) needs just one change. For an exact count $s$, a test sends
# an item or bundle, for each value $v$ that it could have, the chance $\mu(v \mid s)$ that the others
# make up $s - v$. Now it averages over $s$:
#
# $$\mu(v) = \sum_s P(r \mid s)\; \mu(v \mid s) .$$

# %%
soft = qgt.decode_soft(design, readings, noise=Miscount(0.001))
print(f"Wrong items: {(soft.estimate != x).sum()}")
soft

# %% [markdown]
# It finds the defectives, and names the test that we spoiled. Nothing is called proven any more, since
# any reading might be wrong.

# %% alt="The explorer of noise: a histogram of probabilities, with clean items near 0 and defective ones near 1."
qgt.explore.noise(seed)

# %% [markdown]
# While decoding works, the two colours keep to their own ends. Raise the noise or the prevalence, and
# they meet in the middle: the decoder knows when it is unsure.
#
# ## How much noise can 10,500 tests take?
#
# We compare three designs with pools of at most 140: one without bundles, the paper's with them, and a
# [coupled](05_coupling.ipynb) chain without. The chain is the one that `qgt.plan` chooses for exact
# counts, and is not tuned for noise.

# %%
schemes = {
    "no bundles": qgt.Ensemble(dv=7, dc=140),
    "bundles of 5": SCHEMES["q = 5"],
    "coupled": qgt.Chain(
        n=N, tests=TESTS, edges=1_377_387, length=23, spread=4, tail=0
    ),
}

# %% [markdown]
# Under noise, a few items are wrong even when decoding works. So we ask for the highest prevalence with
# at most 5 wrong items, missed or falsely blamed, per 100 defectives. With exactly $n\gamma$ defectives
# among this many items, trials are much alike, and bisection needs few of them.

# %%
trials = run.pick(quick=1, default=1, full=16)
halvings = run.pick(quick=3, default=6, full=8)


def highest_percent(scheme, noise):
    good, bad = 0, 0.016
    for _ in range(halvings):
        gamma = (good + bad) / 2
        curve = run.simulate(
            scheme, N, [gamma], trials, noise=noise, defectives="exact"
        )
        wrong = curve.misdetection + curve.false_alarm * (1 - gamma) / gamma
        good, bad = (gamma, bad) if wrong[0] <= 0.05 else (good, gamma)
    return 100 * good


# %% alt="The highest prevalence against the size of the noise, for three designs. All fall as the noise grows."
sigmas = run.pick(quick=[0.1, 0.3], default=[0.1, 0.2, 0.3, 0.35, 0.4])
reach = pd.DataFrame(index=pd.Index(sigmas, name="noise σ"))
for name, scheme in schemes.items():
    reach[name] = [highest_percent(scheme, Gaussian(sigma)) for sigma in sigmas]
figure = qgt.plots.lines(reach, "highest prevalence γ [%]")
figure

# %% [markdown]
# Higher is better. At $\sigma = 0.1$, rounding gives the exact count almost every time. There coupling
# gains a lot, and bundles hardly anything: the soft decoder can say "at most one of these" without
# them. As the noise grows, the design with bundles collapses first. Only two of an item's seven tests
# tell it from the rest of its bundle, and two noisy readings are not enough. Each point comes from one
# bisection, so differences of a few percent mean nothing.

# %% jupyter={"source_hidden": true}
report.noise(run, reach, figure)
