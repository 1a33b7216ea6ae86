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
# The paper makes three claims about this figure, where $q$ is the number of items in a bundle:
# $q = 10$ is the best at low prevalence, $q = 10$ is poor at high prevalence, and $q = 5$ beats $q = 1$
# everywhere. It gives neither the figure's data nor its degrees, so we check the claims.
#
# > **Finding.** All three hold. Bundles of 5 save 8% to 15% of the tests at every prevalence from 0.1%
# > to 5%. Bundles of 10 save more at first, but only 2% at the end.

# %% tags=["parameters"]
effort = "default"  # or "quick" or "full"
seed = 1
out = "results"

# %% tags=["set-up"]
import numpy as np
import pandas as pd
import qgt
from qgt import report

run = report.Run("fig2", effort, seed, out)

# %% [markdown]
# ## Each ensemble is one point
#
# [Table I](01_table1.ipynb) fixes the rate $\Omega$, the number of tests divided by the number of
# items. It asks for the threshold $\gamma_\text{th}$, the highest prevalence $\gamma$ that the decoder can
# handle. Now let the rate vary too. Keep $d_v = 7$ tests per item, and grow the pools $d_c$ a bundle at
# a time.

# %%
family = [qgt.Ensemble(q=5, dv=7, dvx=2, dc=dc) for dc in range(30, 55, 5)]
points = {
    "pool size": [each.dc for each in family],
    "rate Ω [%]": [100 * each.rate for each in family],
    "threshold [%]": [100 * qgt.threshold(each) for each in family],
}
pd.DataFrame(points).round(2)

# %% [markdown]
# Larger pools need fewer tests, and tolerate fewer defectives. Joining these points gives a curve for
# one choice of degrees. We draw such a curve for every $d_v$ from 3 to 10, with $d_{v,x} = 1$ to 5 of
# those tests on single items, and take the lowest. That is the smooth $\Omega_\text{th}(\gamma)$.

# %%
gammas = np.arange(1, 51) / 1000
curves = {
    f"q = {q}": [qgt.min_rate(gamma, q, smooth=True) for gamma in gammas]
    for q in (1, 4, 5, 10)
}

# %% [markdown]
# ## Fig. 2
#
# For scale, we add a limit that no scheme can pass. An item's state $x_j$ holds $H(x_j)$ bits, where
# $H$ is the entropy. A test reveals at most $H(s_i)$, where its count $s_i$ is binomial. That gives the
# *counting bound*
#
# $$\Omega \;\ge\; \frac{H(x_j)}{H(s_i)} .$$
#
# It falls as pools grow. We draw it for pools with as many defectives as the fullest on any curve.

# %% alt="Above, the lowest rate rises with prevalence for four bundle sizes, well above the counting bound. Below, the share of tests that each size saves."
figure = qgt.plots.tradeoff_with_saving(curves, relative_to="q = 1")
figure

# %% [markdown]
# Above, lower is better, and the curves lie close together. The lower panel pulls them apart: it shows
# the share of the tests of $q = 1$ that each bundle size saves. The kinks are where the best degrees
# change.
#
# 1. On the far left, $q = 10$ saves the most.
# 2. On the right it saves the least. A pool there holds only about three bundles of 10.
# 3. $q = 5$ stays well above zero all the way.
#
# All the curves are far from the counting bound. [Soft decoding](06_soft_decoding.ipynb) closes much
# of that gap.

# %% alt="The explorer of rates, with the curves for no bundles and bundles of 5, and a circle at the best single ensemble."
qgt.explore.tradeoff()

# %% [markdown]
# The circle is the best single ensemble at the chosen prevalence. Take bundles of 10, and move the
# prevalence past 3%. The circle lifts off its curve. Why?
#
# ## What a single ensemble can do
#
# A real design needs a whole number of bundles in each pool. Between two points of a curve, it has to
# take the smaller pools, and pay for tests that it does not need.

# %% alt="The rate of the best single ensemble with bundles of 10 is a staircase above its smooth curve, and at times above that without bundles."
fine = np.arange(10, 501, 2) / 10_000
steps = {
    "q = 1": curves["q = 1"],
    "q = 10": curves["q = 10"],
    "q = 10, one ensemble": [qgt.min_rate(gamma, 10) for gamma in fine],
}
staircase = qgt.plots.tradeoff(steps)
staircase

# %% [markdown]
# The staircase touches the smooth curve at each ensemble's own threshold. Where pools hold few bundles
# its steps are tall, and rise above $q = 1$. So judge a bundle size by its smooth curve, but choose a
# design from its staircase.

# %% jupyter={"source_hidden": true}
report.fig_2(run, curves, figure, steps, staircase)
