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
# # Rare failures
#
# To see a failure rate of one in a million, plain sampling needs many millions of trials. This notebook
# explains the method behind our [Fig. 3](03_fig3.ipynb), and takes it a decade further down.
#
# > **Finding.** The decoder fails mostly because a population happens to hold too many defectives. That
# > chance is binomial, and needs no simulation. So thousands of trials do the work of millions.

# %% tags=["parameters"]
effort = "default"  # or "quick" or "full"
seed = 1
out = "results"
store = ""  # a file that keeps the raw counts, so that a rerun resumes
scheduler = ""  # a Dask scheduler's address

# %% tags=["set-up"]
import math

import numpy as np
import pandas as pd
import qgt
from qgt import report
from qgt.published import FIG_3, SCHEMES, N

run = report.Run("rare_failures", effort, seed, out, store, scheduler)

# %% [markdown]
# ## The trouble with plain sampling

# %% alt="The explorer of finite sizes. On the left, where no trial has failed, the band is very wide."
qgt.explore.finite_length(seed)

# %% [markdown]
# On the left no trial has failed, and all that we know is the top of the band. Press Run with more and
# more trials. Each decade further down costs ten times the work.
#
# ## Condition on the number of defectives
#
# Each of $n$ items is defective with probability $\gamma$. Given their number $k$, the defectives are a
# uniformly random set, whatever $\gamma$ is. Let $f(k)$ be the mean share of them that the decoder
# misses. Then
#
# $$\text{misdetection}(\gamma) = \sum_k P(k)\; \frac{k}{n\gamma}\; f(k) ,$$
#
# where $P(k)$ is binomial, and known exactly. Only $f$ needs simulating, and one set of runs serves
# every $\gamma$. This is *stratified sampling*, a standard device of Monte Carlo, and each $k$ is a
# *stratum*. With `method="adaptive"`, the early trials decide which strata get the later ones.

# %%
starts = {"q = 1": 55, "q = 5": 66, "q = 10": 70}  # γ, in parts per 10,000
trials = run.pick(quick=60, default=800, full=30_000)
curves = {}
for name, start in starts.items():
    gammas = np.arange(start, start + 12) / 10_000
    curves[name] = run.simulate(
        SCHEMES[name], N, gammas, trials, method="adaptive"
    )

# %% alt="Misdetection of three schemes, carried down to one in a million, well below the published points."
deep = qgt.plots.misdetection(curves, published=FIG_3, floor=1e-6)
deep

# %% [markdown]
# The hollow points are the paper's, and ours go on for more than two decades below them. The bands
# widen at the bottom, because strata in which no trial failed still count. Their chance of a failure is
# bounded, on the assumption that it rises with $k$ and is log-concave.
#
# A curve may also level off. Now and then two items of a bundle land in the same item tests, and then
# nothing tells them apart. With bundles of $q$, two item tests per item and $m_x$ item tests in all,
# that costs a share of about $(q - 1) / \binom{m_x}{2}$ of the defectives. It is called an *error floor*.

# %%
five = SCHEMES["q = 5"]
item_tests = N * five.dvx // five.dc
print(f"The floor of q = 5 is {(five.q - 1) / math.comb(item_tests, 2):.1e}.")

# %% [markdown]
# ## A check against plain sampling
#
# Where plain sampling can measure too, the two should agree.

# %%
stratified = curves["q = 5"].to_frame()[6::2]
plain = run.simulate(five, N, stratified.gamma, trials).to_frame()
both = pd.concat({"plain": plain, "stratified": stratified}, names=["method"])
both = both.reset_index("method").set_index(["gamma", "method"]).sort_index()
both[["misdetection", "low", "high"]].round(4)

# %% [markdown]
# `low` and `high` are the ends of the 95% intervals. They overlap, and the stratified ones are narrower.
#
# ## The waterfall narrows as $n$ grows
#
# The steep part of a curve is called its *waterfall*. The share $k/n$ varies as $n^{-1/2}$, so ten
# times the items should make it about three times narrower.

# %%
sizes = {21_000: 500, N: 200, 10 * N: 24}  # n, and the trials at each γ
sizes = run.pick(quick={21_000: 128, N: 32}, default=sizes)
threshold = qgt.threshold(five)
by_size = {}
for n, count in sizes.items():
    gammas = threshold + np.linspace(-3, 3, 13) * np.sqrt(0.009 / n)
    by_size[f"n = {n:,}"] = run.simulate(
        five, n, gammas.round(6), count, method="adaptive"
    )

# %% alt="Misdetection of bundles of 5 at several sizes. The curves cross near the threshold, and larger sizes are steeper."
waterfall = qgt.plots.misdetection(by_size, floor=1e-3)
qgt.plots.mark(waterfall, {"exact threshold": threshold})

# %% [markdown]
# The curves turn about the threshold, and close in on a step. Call the distance between the rates 0.1
# and 0.7 a curve's width.


# %%
def width(curve):
    return curve.crossing(0.7) - curve.crossing(0.1)


for n, curve in zip(sizes, by_size.values(), strict=True):
    scaled = width(curve) * n**0.5
    print(f"n = {n:>9,}: width {width(curve):.3%}, times √n {scaled:.2f}")

# %% [markdown]
# The last column hardly changes, as predicted. How much of the width comes from $k$? The strata
# themselves are a curve with $k$ fixed at $n\gamma$, so compare with that.

# %%
at_paper_size = by_size[f"n = {N:,}"]
left = width(at_paper_size.strata) / width(at_paper_size)
print(f"With k fixed, {left:.0%} of the width is left.")

# %% jupyter={"source_hidden": true}
report.rare_failures(run, curves, deep, by_size, waterfall, left)
