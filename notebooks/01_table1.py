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
# # Table I: the thresholds
#
# **The claim.** At a rate of $\Omega = 5\%$, bundles raise the highest prevalence that the decoder can handle,
# and Table I of the paper says by how much. We recompute its twenty entries.

# %% tags=["parameters"]
effort = "default"  # or "quick" or "full"
seed = 1
out = "results"
store = ""  # a file that keeps the raw counts, so that a rerun resumes
scheduler = ""  # a Dask scheduler's address

# %%
from dataclasses import replace

import numpy as np

import qgt
from qgt.report import Run
from qgt.tables import Table

run = Run("table1", effort, seed, out, store, scheduler)

# %% [markdown]
# ## Density evolution
#
# In a very large random design, the messages that meet at a node are independent. It is then enough to follow
# their distribution from one iteration to the next, which is called *density evolution*. Below a *threshold*
# $\gamma_\text{th}$ the share of open items goes to zero. Above it, the decoder stalls.
#
# Call the distance of a bound from the truth its *slack*. A test tells a bundle of value $Z$ the lower bound
#
# $$L = \max(Z - S,\ 0), \qquad S = \sum_{\text{other bundles}} (U' - Z') .$$
#
# The other $d_c/q - 1$ bundles are independent of $Z$ and of each other. So the distribution of $S$ is a power
# of one generating function, averaged over a bundle's value:
#
# $$E\,t^S = G(t)^{d_c/q - 1}, \qquad G(t) = \sum_z P(Z' = z)\; E\big[t^{U' - z} \mid Z' = z\big] .$$
#
# This is `method="exact"`. It predicts the real decoder, iteration by iteration:

# %%
ensemble, gamma = qgt.published.SCHEMES["q = 5"], 0.0073
design = ensemble.sample(n=run.pick(quick=210_000, default=840_000), seed=seed)
x = np.random.default_rng(seed).permutation(design.n) < gamma * design.n
measured = [1 - step.lower.sum() / x.sum() for step in qgt.trace(design, design.measure(x))]
paths = {method: qgt.evolve(ensemble, gamma, method=method) for method in ("exact", "paper")}
qgt.plots.evolution(paths, measured=measured)

# %% [markdown]
# ## Two methods
#
# The paper instead lists the vectors of bundle values that a test can see, and averages over them "for each
# distinct $z$" in the vector. Read literally, a vector then counts once for each value that it contains. But a
# random edge meets a vector in proportion to *how many* of its bundles have that value. `method="paper"` is the
# literal reading. We have not seen the authors' code, so all we can say is that it reproduces the print.

# %%
printed = qgt.published.TABLE_1
reproduced = {e: 100 * qgt.threshold(e, method="paper") for e in printed}
exact = {e: 100 * qgt.threshold(e) for e in printed}
rows = [[e.q, e.dvx, e.dv, printed[e], round(reproduced[e], 4), round(exact[e], 4)] for e in printed]
run.save_table("table1", Table(["q", "dvx", "dv", "printed [%]", "reproduced [%]", "exact [%]"], rows))

# %%
close = [e for e in printed if abs(reproduced[e] - printed[e]) <= 0.003]
run.check("Table I, by the literal reading", "20 thresholds", f"{len(close)} within 0.003", agrees=len(close) >= 18)
for e in (e for e in printed if e not in close):
    known = e.q == 10 and e.dv in (4, 8) and printed[e] < min(reproduced[e], exact[e])
    run.check(
        f"Table I, q = {e.q}, dv = {e.dv}",
        f"{printed[e]}%",
        f"{reproduced[e]:.3f}% (literal), {exact[e]:.3f}% (exact)",
        agrees=False,
        unless=(known, "neither method gives a value so low"),
    )

# %% [markdown]
# ## How many item tests?
#
# The paper says that $d_{v,x}$ is optimised for each $q$ and $d_v$. Here is the whole search, by the exact
# method, in percent.

# %%
search = {e: {k: 100 * qgt.threshold(replace(e, dvx=k)) for k in range(1, min(e.dv, 6))} for e in printed if e.q > 1}
best = {e: max(found, key=found.get) for e, found in search.items()}
rows = [[e.q, e.dv, *(found.get(k) for k in range(1, 6)), best[e], e.dvx] for e, found in search.items()]
run.save_table("table1_search", Table(["q", "dv", *(f"dvx = {k}" for k in range(1, 6)), "best", "printed"], rows))

# %%
better = [e for e in search if search[e][best[e]] > exact[e] + 0.001]
run.check(
    "Table I uses the best dvx",
    "in every entry",
    "; ".join(f"q = {e.q}, dv = {e.dv}: dvx = {best[e]} gives {search[e][best[e]]:.3f}%" for e in better) or "yes",
    agrees=not better,
    unless=(all(e.q == 10 for e in better), "the table keeps one dvx for a whole row"),
)

# %% [markdown]
# ## Which method is right?
#
# With millions of items, the step from success to failure is narrower than the gap between the two thresholds.
# So a simulation can decide. It starts at the printed threshold, and goes up in steps of half that gap.

# %%
n, trials = run.pick(quick=(4_200_000, 3), default=(8_400_000, 12), full=(8_400_000, 128))
pair = {name: qgt.published.SCHEMES[name] for name in ("q = 5", "q = 10")}
curves = {
    name: run.simulate(e, n, (printed[e] + (exact[e] - printed[e]) * np.arange(0, 2.5, 0.5)).round(4) / 100, trials)
    for name, e in pair.items()
}

# %%
figure = qgt.plots.recovery(curves)
for name, e in pair.items():
    qgt.plots.mark(figure, {f"printed, {name}": printed[e] / 100, f"exact, {name}": exact[e] / 100})
run.save_figure("table1_simulation", figure, curves)

# %%
halfway = {name: 100 * curve.crossing(0.4) for name, curve in curves.items()}
for name, e in pair.items():
    sides_with_exact = abs(halfway[name] - exact[e]) < abs(halfway[name] - printed[e])
    run.check(
        f"Threshold of {name}, dv = 7",
        f"{printed[e]}%",
        f"{exact[e]:.3f}% (exact), {halfway[name]:.3f}% (simulated, n = {n:,})",
        agrees=abs(exact[e] - printed[e]) <= 0.003,
        unless=(sides_with_exact, "the print underweights repeated bundle values"),
    )

# %% [markdown]
# ## What if?
#
# The prevalence below starts between the two thresholds, where the methods disagree about the outcome.

# %%
qgt.explore.evolution()

# %%
top, plain = max(exact, key=exact.get), max(exact[e] for e in exact if e.q == 1)
run.conclude(f"""
## What we found

The literal reading reproduces {len(close)} of the {len(printed)} printed thresholds. The best entry, q = {top.q}
with dv = {top.dv}, is printed as {printed[top]}%, and the exact method gives {exact[top]:.3f}%. That is
{exact[top] / plain - 1:.0%} above the best without bundles, where the print has {printed[top] / plain - 1:.0%}.
""")
