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
# # Soft decoding
#
# The paper passes bounds because it judges the optimal rule at a test infeasible. That rule passes
# probabilities, and is called *soft* decoding, or belief propagation.
#
# > **Finding.** The optimal rule is cheap. With a [coupled](05_coupling.ipynb) design and larger pools,
# > it handles well over twice the paper's prevalence with the same 10,500 tests for 210,000 items.
#
# Zhang, Krzakala, Mézard and Zdeborová (2013) already combine sparse, coupled pools with belief
# propagation on counts. Tan, Pascual Cobo and Venkataramanan do so with dense pools and approximate
# message passing, and Xhemrishi, Östman and Graell i Amat (arXiv 2501.12167) decode LDPC designs softly.
# Here it also runs on bundles.

# %% tags=["parameters"]
effort = "default"  # or "quick" or "full"
seed = 1
out = "results"
store = ""  # a file that keeps the raw counts, so that a rerun resumes
scheduler = ""  # a Dask scheduler's address

# %% tags=["set-up"]
import numpy as np
import qgt
from qgt import report
from qgt.published import FIG_3, SCHEMES, TESTS, N

run = report.Run("soft_decoding", effort, seed, out, store, scheduler)
trials = run.pick(quick=4, default=100, full=400)

# %% [markdown]
# ## The optimal rule is a product of polynomials
#
# Let item or bundle $i$ in a test believe that its value is $v$ with probability $p_i(v)$. Write that
# as a polynomial, $P_i(t) = \sum_v p_i(v)\, t^v$. Multiplying such polynomials gives the distribution of
# a sum. If the test reads $s$, it tells its member $j$ how likely the others are to make up the rest:
#
# $$\mu_j(v) \;=\; \text{the coefficient of } t^{\,s - v} \text{ in } \prod_{i \ne j} P_i(t) .$$
#
# Member $j$ multiplies its prior by the $\mu_j$ of its tests. Pools are large, but counts are small, and
# no term above degree $s$ is needed. So a test of $d_c$ items costs only about $d_c \cdot s$ steps.
#
# Here is the paper's design with bundles of 5, at a prevalence $\gamma$ of 1%.

# %%
design = SCHEMES["q = 5"].sample(N, seed)
x = np.random.default_rng(seed).random(N) < 0.01
qgt.decode_soft(design, design.measure(x), gamma=0.01)

# %% [markdown]
# The second line is what the bounds prove: they stall. The first is the soft estimate. One that fits
# every count is almost surely right in a design this large, but that is evidence and not proof.
#
# ## Let `plan` choose the design
#
# `qgt.plan` tries chains that fit a limit on the pool size, keeps the best, and measures it on fresh
# trials. We give it the paper's pools of 140, and pools of 512.

# %%
budget = {"tests": TESTS, "seed": seed, "trials": max(trials // 3, 2)}
small_pools = qgt.plan(N, gamma=0.013, max_pool=140, **budget)
large_pools = qgt.plan(N, gamma=0.015, max_pool=512, **budget)
large_pools

# %% [markdown]
# To see it work, follow the defectives in 30 stretches of the chain. A *sweep* is the work of updating
# every test once.

# %% alt="A heat map of missed defectives by position and sweep. One front crosses the chain from left to right."
x = np.random.default_rng(seed).random(N) < 0.018
soft = qgt.decode_soft(large_pools, large_pools.measure(x), history=True)

stretches = np.array_split(np.flatnonzero(x), 30)
missed = [1 - soft.history[:, items].mean(axis=1) for items in stretches]
qgt.plots.wave(np.transpose(missed), ylabel="sweep")

# %% [markdown]
# These chains put their spare tests at one end only, which costs half as much. The wave starts there,
# and runs the whole length.
#
# ## All on one axis
#
# Every scheme now gets 210,000 items, 10,500 tests and independent defectives. A point stops early once
# more than a tenth of its trials have failed, as it can no longer reach 90% recovery.


# %%
def soft_curve(source, percents, give_up=0.1):
    gammas, failures = np.divide(percents, 100), int(give_up * trials) + 1
    return run.simulate(
        source, N, gammas, trials, decoder="soft", failures=failures
    )


# %%
curves = {}
for name in ("q = 5", "q = 10"):
    percents = [1.0, 1.05, 1.1, 1.15, 1.2]
    curves[f"{name}, soft"] = soft_curve(SCHEMES[name], percents)

percents = [1.3, 1.35, 1.4, 1.45, 1.5]
chain = small_pools.plan.chain
curves["coupled (140), soft"] = soft_curve(chain, percents)

# %% [markdown]
# With pools of 512 a decode takes seconds, so this is the long cell, and it gives up sooner.

# %%
percents = run.pick(quick=[1.8, 2.5], default=[2.1, 2.25, 2.3, 2.35, 2.4])
chain = large_pools.plan.chain
curves["coupled (512), soft"] = soft_curve(chain, percents, give_up=0.05)

# %% [markdown]
# The paper's schemes are those of [Fig. 3](03_fig3.ipynb).

# %%
gammas, counts = report.fig_3_plan(run)
paper = {
    name: run.simulate(scheme, N, gammas[name], counts[name], method="adaptive")
    for name, scheme in SCHEMES.items()
}
curves = paper | curves

# %% [markdown]
# The gain has a price: larger pools, and more tests for each item to take part in. We write both after
# each name, and add the [counting bound](02_fig2.ipynb), which no decoder can pass.

# %%
designs = {name: scheme.sample(N, seed) for name, scheme in SCHEMES.items()}
designs["GLDPC"] = designs["GLDPC"].tests
designs |= {f"{name}, soft": designs[name] for name in ("q = 5", "q = 10")}
designs["coupled (140), soft"] = small_pools
designs["coupled (512), soft"] = large_pools

prices = {}
for name, design in designs.items():
    largest, per_item = design.pool_sizes.max(), design.pool_sizes.sum() / N
    prices[name] = f"pools ≤ {largest}, {per_item:.3g} tests per item"

# %% alt="Recovery and misdetection of eight schemes against prevalence. The paper's give out below 0.8%, soft decoding near 1.1%, and the coupled designs near 1.4% and 2.3%."
bounds = {
    f"counting bound, pools of {pool}": qgt.counting_gamma(TESTS / N, pool)
    for pool in (140, 512)
}
figure = qgt.plots.comparison(
    curves, notes=prices, bounds=bounds, published=FIG_3
)
figure

# %% [markdown]
# Further right is better, and equal distances are equal factors. The four curves on the left are the
# paper's. The next two are its own designs with the soft decoder. Coupling adds another step with the
# same pools. Larger pools add the last, and end not far from their counting bound.

# %% jupyter={"source_hidden": true}
report.soft_decoding(run, curves, figure, prices, large_pools)
