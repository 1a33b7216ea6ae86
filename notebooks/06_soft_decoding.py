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
# # Beyond the paper: more than twice the prevalence, with the same tests
#
# **The claim.** The paper passes bounds because it judges the optimal rule at a test infeasible. We claim that
# the optimal rule is cheap, and that with a [coupled](05_coupling.ipynb) design it handles twice the paper's
# prevalence with the same 10,500 tests for 210,000 items.
#
# Soft decoding of binary LDPC designs is prior art (Xhemrishi, Östman and Graell i Amat, arXiv 2501.12167). Here
# it also runs on bundles, and on chains.

# %% tags=["parameters"]
effort = "default"  # or "quick" or "full"
seed = 1
out = "results"
store = ""  # a file that keeps the raw counts, so that a rerun resumes
scheduler = ""  # a Dask scheduler's address

# %%
import numpy as np

import qgt
from qgt.published import FIG_3, SCHEMES, TESTS, N
from qgt.report import Run
from qgt.tables import Table

run = Run("soft_decoding", effort, seed, out, store, scheduler)

# %% [markdown]
# ## The optimal rule is a product of polynomials
#
# Let neighbour $i$ of a test believe that its value is $v$ with probability $p_i(v)$, and write
# $P_i(t) = \sum_v p_i(v)\, t^v$. If the test reads $s$, its exact message to neighbour $j$ is the chance that the
# others make up the rest:
#
# $$\mu_j(v) \;\propto\; [t^{\,s - v}] \prod_{i \ne j} P_i(t) .$$
#
# Pools are large, but counts are small, and no term above degree $s$ is needed. So a test costs about
# $d_c \cdot s$ steps. Here is a population on which the bounds stall:

# %%
design = SCHEMES["q = 5"].sample(N, seed)
x = np.random.default_rng(seed).random(N) < 0.01
qgt.decode_soft(design, design.measure(x), gamma=0.01)

# %% [markdown]
# The first line is an estimate, and the second is what is proven. An estimate that fits every count is almost
# surely right in a design this large, but that is evidence and not proof.
#
# ## Let `plan` choose the design
#
# `qgt.plan` tries chains that fit a limit on the pool size, keeps the best, and measures it on fresh trials. We
# give it the paper's pools of 140, and pools of 512.

# %%
trials = run.pick(quick=4, default=100, full=400)
planned = {
    pool: qgt.plan(N, gamma, tests=TESTS, max_pool=pool, seed=seed, trials=trials)
    for pool, gamma in {140: 0.013, 512: 0.015}.items()
}
planned[512]

# %% [markdown]
# These chains put their spare tests at one end only. The wave starts there, and runs the whole length.

# %%
x = np.random.default_rng(seed).random(N) < 0.018
soft = qgt.decode_soft(planned[512], planned[512].measure(x), history=True)
positions = np.array_split(np.arange(N), 30)
missed = np.transpose([1 - soft.history[:, items[x[items]]].mean(axis=1) for items in positions])
qgt.plots.wave(missed, ylabel="sweep")

# %% [markdown]
# ## All on one axis
#
# Every curve has $n = 210{,}000$, $m = 10{,}500$ and independent defectives. A point stops early once more than a
# tenth of its planned trials have failed, as it can no longer reach 90%.

# %%
sources = {name: SCHEMES[name] for name in ("GLDPC", "q = 1", "q = 5", "q = 10")}
curves = {
    name: run.simulate(e, N, FIG_3[name][0], run.pick(quick=32, default=256, full=2000)) for name, e in sources.items()
}
highest = run.pick(quick=[1.8], default=[2.1, 2.3], full=np.arange(36, 48) / 20)
soft_runs = {
    "q = 5, soft": (SCHEMES["q = 5"], [1.0, 1.05, 1.1, 1.15, 1.2]),
    "q = 10, soft": (SCHEMES["q = 10"], [1.0, 1.05, 1.1, 1.15, 1.2]),
    "coupled (140), soft": (planned[140].plan.chain, [1.3, 1.35, 1.4, 1.45, 1.5]),
    "coupled (512), soft": (planned[512].plan.chain, highest),
}

# %%
for name, (source, percents) in soft_runs.items():
    gammas = np.array(percents)[:: run.pick(quick=4, default=1)] / 100
    curves[name] = run.simulate(source, N, gammas, trials, decoder="soft", failures=trials // 10 + 1)
    sources[name] = source

# %% [markdown]
# The gain has a price: larger pools, and more tests for each item to take part in. The legend states both.

# %%
samples = {name: source.sample(N, seed) for name, source in sources.items()}
sizes = {name: getattr(sample, "tests", sample).pool_sizes for name, sample in samples.items()}
notes = {name: f"pools ≤ {pools.max()}, {pools.sum() / N:.3g} tests per item" for name, pools in sizes.items()}
bounds = {f"counting bound, pools of {pool}": qgt.counting_gamma(TESTS / N, pool) for pool in planned}
run.save_figure("headline", qgt.plots.comparison(curves, notes=notes, bounds=bounds, published=FIG_3), curves)

# %%
reach, rows = {}, []
for name, curve in curves.items():
    for at in np.flatnonzero(curve.recovery >= 0.9)[-1:]:
        reach[name] = curve.gamma[at]
        rows.append(
            [name, notes[name], 100 * reach[name], 100 * curve.recovery[at], curve.trials[at], curve.false_alarm[at]]
        )
columns = ["scheme", "price", "highest γ tried with 90% recovery [%]", "recovered [%]", "trials", "false alarm rate"]
run.save_table("headline_table", Table(columns, rows))

# %%
measured = {f"{name}, at γ = 1%": curves[name].recovery[0] for name in ("q = 5, soft", "q = 10, soft")}
measured["planned, pools of 512, at γ = 1.5%"] = planned[512].plan.success
for name, success in measured.items():
    # A handful of trials cannot show 90%, so a quick run asks only for half.
    enough = success >= run.pick(quick=0.5, default=0.9)
    run.check(f"Beyond the paper: {name}", "none", f"every item in {success:.0%} of {trials} trials", agrees=enough)

# %%
listing = "\n".join(f"- {name}: {100 * gamma:.3g}%" for name, gamma in reach.items())
run.conclude(f"""
## What we found

The highest prevalence tried at which at least 90% of the trials recovered every item:

{listing}

The {" and the ".join(f"{name} is {gamma:.2%}" for name, gamma in bounds.items()).replace("bound, ", "bound for ")}.
""")
