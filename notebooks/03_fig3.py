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
# # Fig. 3: misdetection at finite length
#
# **The claim.** With $n = 210{,}000$ items and $m = 10{,}500$ tests, bundles of 5 and of 10 handle a clearly
# higher prevalence than no bundles, and all three beat the earlier scheme built on generalised LDPC codes.

# %% tags=["parameters"]
effort = "default"  # or "quick" or "full"
seed = 1
out = "results"
store = ""  # a file that keeps the raw counts, so that a rerun resumes
scheduler = ""  # a Dask scheduler's address

# %%
import numpy as np

import qgt
from qgt.curves import crossing
from qgt.published import FIG_3, MARKERS, SCHEMES, N
from qgt.report import Run

run = Run("fig3", effort, seed, out, store, scheduler)

# %% [markdown]
# ## The four schemes
#
# Three are ensembles from [Table I](01_table1.ipynb). The fourth, GLDPC, is by Karimi and colleagues (2019). It
# groups tests into *nodes*. A node counts the defectives among its $d_c$ items, and also runs the parity checks
# of a BCH code on them, which locate up to $t$ defectives. That takes
#
# $$t\,\lceil \log_2 (d_c + 1) \rceil + 1$$
#
# tests. The paper gives only $t = 2$. Two nodes per item and $d_c = 840$ give exactly its rate.

# %%
SCHEMES

# %% [markdown]
# Decoding real BCH syndromes is slow, so the long runs only count the unknown defectives at each node. Here both
# ways run on the same populations.

# %%
real, shortcut = (run.simulate(SCHEMES["GLDPC"], N, [0.004], 4, decoder=way) for way in ("bch", "bounds"))
real.misdetection, shortcut.misdetection

# %% [markdown]
# ## The simulation
#
# A trial draws each item defective with probability $\gamma$, measures, and decodes. The *misdetection rate* is
#
# $$\frac{\text{defectives that are not proven defective}}{\text{all defectives}} .$$
#
# A trial tends to find nearly all defectives or hardly any, so the 95% intervals go across trials, not items.
# We simulate at the published values of $\gamma$.

# %%
trials = run.pick(quick=128, default=2000, full=20_000)
curves = {name: run.simulate(scheme, N, FIG_3[name][0], trials) for name, scheme in SCHEMES.items()}
thresholds = {name: qgt.threshold(scheme) for name, scheme in SCHEMES.items()}
run.save_figure("fig3", qgt.plots.misdetection(curves, published=FIG_3, thresholds=thresholds), curves)

# %% [markdown]
# Filled markers are ours, and hollow ones the paper's. A curve *agrees* if it crosses 0.1 and 0.5 within 0.02
# percentage points of the published one.

# %%
gaps = []
for name, curve in curves.items():
    theirs = 100 * np.array([crossing(*FIG_3[name], level) for level in (0.1, 0.5)])
    ours = 100 * np.array([curve.crossing(level) for level in (0.1, 0.5)])
    gaps.append(np.abs(ours - theirs).max())
    texts = (f"{first:.3f}%, {second:.3f}%" for first, second in (theirs, ours))
    run.check(f"Fig. 3, {name}: γ at 0.1 and 0.5", *texts, agrees=gaps[-1] <= 0.02)

# %%
for name, marker in MARKERS.items():
    literal = 100 * qgt.threshold(SCHEMES[name], method="paper")
    run.check(
        f"Fig. 3, {name}: threshold marker",
        f"{marker}%",
        f"{100 * thresholds[name]:.4f}%",
        agrees=abs(100 * thresholds[name] - marker) <= 0.003,
        unless=(abs(literal - marker) < 0.01, f"the literal reading gives {literal:.3f}%"),
    )

# %% [markdown]
# ## The tails of $q = 1$ and GLDPC
#
# These two published curves fall faster than ours. The number of defectives varies from trial to trial, by about
# $\sqrt{n\gamma}$, and at low $\gamma$ it is the crowded trials that fail. With *exactly* $n\gamma$ defectives
# a curve is steeper. We do not know how the published points were drawn, so we show both ways.

# %%
steep = ("GLDPC", "q = 1")
fixed = {name: run.simulate(SCHEMES[name], N, FIG_3[name][0][:7], trials, defectives="exact") for name in steep}
tails = {name: curves[name] for name in steep} | {f"{name}, exactly nγ": fixed[name] for name in steep}
figure = qgt.plots.misdetection(tails, published={name: FIG_3[name] for name in steep}, floor=1e-4)
run.save_figure("fig3_tail", figure, tails)

# %%
for name, at in {"GLDPC": 1, "q = 1": 2}.items():
    (gamma, rate), ours = (column[at] for column in FIG_3[name]), curves[name]
    low, high = ours.low[at], ours.high[at]
    run.check(
        f"Fig. 3, {name}: rate at γ = {gamma:.2%}",
        f"{rate:.4f}",
        f"{ours.misdetection[at]:.4f} ({low:.4f} to {high:.4f}); {fixed[name].misdetection[at]:.4f} with exactly nγ",
        agrees=low <= rate <= high,
        unless=(fixed[name].low[at] <= rate < low, "the printed tail is steeper than independent defectives allow"),
    )

# %% [markdown]
# ## What if?
#
# Choose a size and an ensemble, and press Run. You can stop at any time.

# %%
qgt.explore.finite_length(seed)

# %%
reach = ", ".join(f"{curve.crossing(0.1):.3%} for {name}" for name, curve in curves.items())
run.conclude(f"""
## What we found

With {trials:,} trials a point, the misdetection rate reaches 0.1 at a prevalence of {reach}. The largest gap to a
published crossing is {max(gaps):.3f} percentage points.
""")
