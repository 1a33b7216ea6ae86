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
# [Thresholds](01_table1.ipynb) describe infinitely many items. The paper's Fig. 3 simulates
# 210,000 items with 10,500 tests, for four schemes.
#
# > **Finding.** The figure reproduces. Bundles of 5 and of 10 handle a clearly higher prevalence than
# > no bundles, and all three beat the earlier scheme. We carry the curves on to the bottom of the
# > paper's axis. Two of the printed tails are steeper than independent defectives allow.

# %% tags=["parameters"]
effort = "default"  # or "quick" or "full"
seed = 1
out = "results"
store = ""  # a file that keeps the raw counts, so that a rerun resumes
scheduler = ""  # a Dask scheduler's address

# %% tags=["set-up"]
import qgt
from qgt import report
from qgt.published import FIG_3, SCHEMES, N

run = report.Run("fig3", effort, seed, out, store, scheduler)
gammas, trials = report.fig_3_plan(run)  # the paper's points, and lower ones

# %% [markdown]
# ## What is measured
#
# A trial makes each of the $n$ items defective with probability $\gamma$, runs the tests, and decodes. Over many
# trials, the *misdetection rate* is
#
# $$\frac{\text{defectives that are not proven defective}}{\text{all defectives}} .$$
#
# A trial tends to find nearly all defectives or hardly any. So our 95% intervals go across trials, not
# across items. Try it first at a tenth of the paper's size.

# %% alt="The explorer of finite sizes. The misdetection rate of 21,000 items rises through the threshold, with a wide band."
qgt.explore.finite_length(seed)

# %% [markdown]
# The mark on the axis is the threshold. A finite design starts to fail well before it, because some
# populations are more crowded than others. Press Run to narrow the band. Then raise the number of items,
# and watch the curve steepen.
#
# ## The four schemes
#
# Three are ensembles from Table I, named by their bundle size $q$. The fourth, GLDPC (generalised LDPC),
# is by Karimi and colleagues (2019). It groups tests into *nodes*. A node counts the defectives among
# its $d_c$ items, and runs further tests, taken from an error-correcting BCH code, which locate up to
# $t$ of them. That costs
#
# $$t\,\lceil \log_2 (d_c + 1) \rceil + 1$$
#
# tests a node. The paper gives only $t = 2$. Two nodes per item and $d_c = 840$ give exactly its rate.

# %%
SCHEMES

# %% [markdown]
# Decoding the BCH tests is slow. The long runs take a shortcut: a node is solved once at most $t$ of
# its defectives are unknown. Here both ways run on the same populations, and miss the same share.

# %%
for way in ("bch", "bounds"):
    curve = run.simulate(SCHEMES["GLDPC"], N, [0.0042], 2, decoder=way)
    print(f"{way}: {curve.misdetection[0]:.4f}")

# %% [markdown]
# ## Fig. 3
#
# The paper's axis goes down to $10^{-5}$, which would take millions of plain trials a point.
# `method="adaptive"` gets there with thousands. It simulates fixed numbers of defectives, and weights
# each by its binomial chance. [Rare failures](04_rare_failures.ipynb) explains why that works.

# %%
curves = {
    name: run.simulate(scheme, N, gammas[name], trials[name], method="adaptive")
    for name, scheme in SCHEMES.items()
}

# %% alt="Misdetection against prevalence for four schemes, from 1 down to one in 100,000. From left to right: GLDPC, no bundles, bundles of 5, bundles of 10. The published points lie on or near each curve."
thresholds = {name: qgt.threshold(each) for name, each in SCHEMES.items()}
figure = qgt.plots.misdetection(curves, published=FIG_3, thresholds=thresholds)
figure

# %% [markdown]
# Further right is better. Filled markers are ours, and hollow ones the paper's. The order of the
# schemes is the paper's, and the upper parts of the curves coincide. Each curve is about halfway up at
# its threshold. The 95% bands show only at the very bottom. There GLDPC levels off, because a few
# defectives now and then share both their nodes.
#
# ## The tails of GLDPC and $q = 1$
#
# These two published curves fall faster than ours. The number of defectives varies from trial to trial,
# by about $(n\gamma)^{1/2}$, and at low $\gamma$ it is the crowded trials that fail. With *exactly*
# $n\gamma$ defectives a curve is steeper. We have just simulated that too: it is a curve's `.strata`.

# %% alt="The curves of GLDPC and no bundles, each with independent defectives and with a fixed number. The fixed number gives much steeper curves."
printed = {name: FIG_3[name] for name in ("GLDPC", "q = 1")}
tails = {name: curves[name] for name in printed}
for name in printed:
    fixed = curves[name].strata
    well_measured = (fixed.trials >= 20) & (fixed.misdetection > 0.001)
    tails[f"{name}, exactly nγ"] = fixed.where(well_measured)
of_tails = qgt.plots.misdetection(tails, published=printed, floor=1e-4)
of_tails

# %% [markdown]
# The published GLDPC points follow the curve with exactly $n\gamma$ defectives. Those of $q = 1$ lie
# between the two ways. We do not know how they were drawn, so we show both, and tune nothing.

# %% jupyter={"source_hidden": true}
report.fig_3(run, curves, figure, tails, of_tails)
