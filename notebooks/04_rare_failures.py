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
# # Beyond the paper: rare failures
#
# **The claim.** The curves of [Fig. 3](03_fig3.ipynb) stop well above the bottom of their axis, $10^{-5}$.
# Plain sampling would need millions of trials a point to get there. A laptop can do it in minutes, if the trials
# are spent in the right place.

# %% tags=["parameters"]
effort = "default"  # or "quick" or "full"
seed = 1
out = "results"
store = ""  # a file that keeps the raw counts, so that a rerun resumes
scheduler = ""  # a Dask scheduler's address

# %%
import numpy as np

import qgt
from qgt.published import FIG_3, SCHEMES, N
from qgt.report import Run
from qgt.tables import Table

run = Run("rare_failures", effort, seed, out, store, scheduler)

# %% [markdown]
# ## Condition on the number of defectives
#
# Given their number $k$, the defectives are a uniformly random set, whatever $\gamma$ is. So if $f(k)$ is the
# mean share missed at that $k$,
#
# $$\text{misdetection}(\gamma) = \sum_k \mathrm{Bino}(k;\, n, \gamma)\; \frac{k}{n\gamma}\; f(k) .$$
#
# At low $\gamma$, a failure is mostly an unlucky $k$, and the binomial gives that chance exactly. Only $f$ needs
# simulating, where it is not small, and one set of runs serves every $\gamma$. This is *stratified sampling*, a
# standard device of Monte Carlo. Pilot runs decide how many trials each $k$ gets.

# %%
starts = {"q = 1": 0.55, "q = 5": 0.66, "q = 10": 0.70}
trials = run.pick(quick=100, default=2500, full=30_000)
curves = {
    name: run.simulate(SCHEMES[name], N, (start + np.arange(12) / 100).round(2) / 100, trials, method="stratified")
    for name, start in starts.items()
}
thresholds = {name: qgt.threshold(SCHEMES[name]) for name in curves}
run.save_figure("fig3_deep", qgt.plots.misdetection(curves, published=FIG_3, floor=1e-6), curves)

# %% [markdown]
# The bands widen at the bottom, because values of $k$ at which no trial stalled still count. Their chance of a
# stall is bounded on the assumption that it rises with $k$, and is log-concave.
#
# A curve may also level off. Now and then two items of a bundle land in the same item tests, and then nothing
# tells them apart. With $d_{v,x} = 2$ and $m_x$ item tests, that costs a share of about
# $(q - 1) \big/ \binom{m_x}{2}$ of the defectives: an *error floor*.

# %%
five = SCHEMES["q = 5"]
item_tests = N * five.dvx // five.dc
floor = (five.q - 1) / (item_tests * (item_tests - 1) / 2)
floor

# %% [markdown]
# Where plain sampling can measure too, the two should agree.

# %%
deep = curves["q = 5"]
plain = run.simulate(five, N, deep.gamma[6::2], run.pick(quick=128, default=2000, full=20_000))
rows = zip(100 * plain.gamma, plain.low, plain.high, deep.low[6::2], deep.high[6::2], strict=True)
Table(["γ [%]", "plain, from", "to", "stratified, from", "to"], rows)

# %% [markdown]
# ## The waterfall narrows as $n$ grows
#
# The share $k/n$ varies as $1/\sqrt{n}$. So ten times the items should make the *waterfall*, the steep part of
# the curve, about three times narrower.

# %%
sizes = run.pick(quick={21_000: 128, 210_000: 32}, default={21_000: 1000, 210_000: 300, 2_100_000: 64})
steps = np.linspace(-3, 3, 13)
by_size = {
    n: run.simulate(five, n, (thresholds["q = 5"] + steps * np.sqrt(0.009 / n)).round(6), count, method="stratified")
    for n, count in sizes.items()
}
named = {f"n = {n:,}": curve for n, curve in by_size.items()}
figure = qgt.plots.misdetection(named, floor=1e-3)
run.save_figure("waterfall", qgt.plots.mark(figure, {"exact threshold": thresholds["q = 5"]}), named)

# %%
widths = {n: curve.crossing(0.7) - curve.crossing(0.1) for n, curve in by_size.items()}
Table(["n", "γ from 0.1 to 0.7 [points]", "the same × √n"], [[n, 100 * w, 100 * w * n**0.5] for n, w in widths.items()])

# %% [markdown]
# How much of that width comes from $k$? Fix $k = n\gamma$, and see what is left.

# %%
fixed = run.simulate(five, N, by_size[N].gamma[3:10], run.pick(quick=64, default=600), defectives="exact")
left = (fixed.crossing(0.7) - fixed.crossing(0.1)) / widths[N]

# %%
depths = [f"{curve.crossing(1e-5):.3%} for {name}" for name, curve in curves.items() if curve.crossing(1e-5) > 0]
run.conclude(f"""
## What we found

With {trials * len(deep.gamma):,} decodes a curve, the misdetection rate falls to 10⁻⁵ at a prevalence of
{", ".join(depths) or "less than this run reaches"}. The floor of q = 5 is about {floor:.1e}. With exactly nγ
defectives, its waterfall is {left:.0%} as wide, so the number of defectives explains {1 - left**2:.0%} of the variance.
""")
