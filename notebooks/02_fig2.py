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
# # Fig. 2: the fewest tests for a given prevalence
#
# **The claims.** The paper says three things about this figure:
#
# 1. $q = 10$ is the best at low prevalence.
# 2. $q = 10$ is poor at high prevalence.
# 3. $q = 5$ beats $q = 1$ at every prevalence.
#
# Its source holds no data for the figure, so we check the claims, and not the points.

# %% tags=["parameters"]
effort = "default"
seed = 1
out = "results"

# %%
import numpy as np

import qgt
from qgt.report import Run
from qgt.tables import Table

run = Run("fig2", effort, seed, out)

# %% [markdown]
# ## The threshold in $\Omega$
#
# [Table I](01_table1.ipynb) fixes the rate and asks for the highest prevalence. Now fix the prevalence, and
# grow the pools until density evolution stalls:
#
# $$\Omega_\text{th}(\gamma) = \min\ \{\, d_v / d_c \;:\; \gamma < \gamma_\text{th}(q, d_v, d_{v,x}, d_c) \,\}.$$
#
# The paper does not give its degrees. We try $d_v$ from 3 to 10, $d_{v,x}$ from 1 to 5, and every $d_c$ that is
# a multiple of $q$.

# %%
gammas = np.arange(1, 51) / 1000
curves = {f"q = {q}": [qgt.min_rate(gamma, q) for gamma in gammas] for q in (1, 4, 5, 10)}
curves["q = 5"][9]

# %% [markdown]
# No scheme can do with arbitrarily few tests. The items hold $n\,h(\gamma)$ bits, where $h$ is the binary
# entropy, and a test reveals at most the entropy of its count. That is the *counting bound*:
#
# $$\Omega \;\ge\; \frac{h(\gamma)}{H\big(\mathrm{Bino}(d_c, \gamma)\big)} .$$
#
# It falls as pools grow. The figure shows it for $d_c \gamma$ as large as at any point of the curves.

# %%
bound = qgt.plots.counting_curve(curves)
points = [point for curve in curves.values() for point in curve]
rows = [[100 * p.gamma, p.base.q, 100 * p.rate, p.base.dv, p.base.dvx, p.base.dc, 100 * bound[p.gamma]] for p in points]
numbers = Table(["gamma_percent", "q", "rate_percent", "dv", "dvx", "dc", "counting_bound_percent"], rows)
run.save_figure("fig2", qgt.plots.tradeoff(curves), numbers)

# %% [markdown]
# The curves lie close together, so here is what each bundle size saves. The steps are real: a pool holds whole
# bundles, and at high prevalence it holds only a few.

# %%
qgt.plots.tradeoff(curves, relative_to="q = 1")

# %% [markdown]
# These are the degrees behind some of the points. The figure's CSV has them all.

# %%
Table(numbers.columns, sorted(row for row in rows if round(row[0], 3) in (0.1, 0.5, 1, 3, 5)))

# %% [markdown]
# ## The three claims
#
# We take "low" to mean up to 0.3%, and "high" to mean from 4%.

# %%
rate = {name: np.array([point.rate for point in points]) for name, points in curves.items()}
saved = {name: 1 - rate[name] / rate["q = 1"] for name in rate}
low, high = gammas <= 0.003, gammas >= 0.04
run.check(
    "Fig. 2: q = 10 at low γ",
    "the best",
    f"saves {saved['q = 10'][low].mean():.1%} of q = 1's tests; q = 5 saves {saved['q = 5'][low].mean():.1%}",
    agrees=all((rate["q = 10"] <= other)[low].all() for other in rate.values()),
)
run.check(
    "Fig. 2: q = 10 at high γ",
    "poor",
    f"needs {-saved['q = 10'][high].mean():.1%} more tests than q = 1",
    agrees=all(rate["q = 10"][high].mean() >= other[high].mean() for other in rate.values()),
)

# %%
ties, losses = np.isclose(saved["q = 5"], 0), saved["q = 5"] < -1e-9
run.check(
    "Fig. 2: q = 5 against q = 1",
    "better at every γ",
    f"better at {(~ties & ~losses).sum()} of {len(gammas)} points, equal at {ties.sum()}, worse at {losses.sum()}",
    agrees=not (ties | losses).any(),
    unless=(not losses.any(), "pools of whole bundles make the rate move in steps"),
)

# %% [markdown]
# ## What if?

# %%
qgt.explore.tradeoff()

# %%
run.conclude(f"""
## What we found

Bundles of 5 save {saved["q = 5"].mean():.1%} of the tests on average, and from {saved["q = 5"].min():.1%} to
{saved["q = 5"].max():.1%} at single points. Bundles of 10 first need more tests than no bundles at
γ = {gammas[saved["q = 10"] < -1e-9][0]:.1%}. The notebook on [coupling](05_coupling.ipynb) takes up the paper's
conjecture about that.
""")
