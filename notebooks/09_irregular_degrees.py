# ---
# jupyter:
#   jupytext:
#     formats: ipynb,py:percent
#     notebook_metadata_filter: -jupytext.text_representation
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Irregular degrees
#
# So far, every item has been in the same number of tests. That number is the item's *degree*. The best-known
# way to improve an LDPC code is to let the degrees differ, as [Luby and colleagues (2001)](references.ipynb)
# and [Richardson, Shokrollahi and Urbanke (2001)](references.ipynb) showed. We try that with the
# [soft decoder](06_soft_decoding.ipynb).
#
# > **The question.** How many defectives can the paper's 10,500 tests find if the degrees may differ? And do
# > bundles still add anything then?

# %% tags=["parameters"]
effort = "default"  # or "quick" or "full"
seed = 1
out = "results"
store = ""  # a file that keeps the raw counts, so that a rerun resumes
scheduler = ""  # a Dask scheduler's address

# %% tags=["set-up"]
import itertools

import numpy as np
import pandas as pd
import qgt
from qgt import report
from qgt.published import SCHEMES, TESTS, N
from scipy import optimize, special

from failure_point import failure_point

run = report.Run("irregular_degrees", effort, seed, out, store, scheduler)

# %% [markdown]
# ## Some items go first
#
# For an item, the other members of its pool are noise: their unknown defectives blur the count. Near the
# threshold, seven such blurred counts are not enough, and so nothing gets decoded.
#
# Now give three items in eight 12 tests each, and the rest only 4. The average is still 7, so the pools and the
# number of tests stay the same. We try both designs at a prevalence of 1.3%, and follow the defectives of each
# degree through the iterations.

# %% alt="The mean probability of the defectives by iteration. Those of degree 12 rise first, and those of degree 4 follow. In the regular design they level off."
regular = qgt.Ensemble(dv=7, dc=140)
irregular = qgt.IrregularEnsemble(degrees={4: 5 / 8, 12: 3 / 8}, dc=140)
x = np.random.default_rng(seed).permutation(70_000) < 0.013 * 70_000

progress = pd.DataFrame(index=pd.RangeIndex(1, 15, name="iteration"))
for name, ensemble in {"regular": regular, "irregular": irregular}.items():
    design = ensemble.sample(len(x), seed)
    degree, counts = design.matrix.sum(axis=0), design.measure(x)
    for iteration in progress.index:
        soft = qgt.decode_soft(design, counts, 0.013, max_sweeps=iteration)
        for d in np.unique(degree):
            belief = soft.probability[x & (degree == d)].mean()
            progress.loc[iteration, f"{name}, degree {d}"] = belief
qgt.plots.lines(progress, "mean probability of the true defectives")

# %% [markdown]
# The regular design stalls. In the irregular one, the items with 12 tests have enough evidence to be
# decoded first. They fill most of the places in every pool, so once they are known, most of the blur is
# gone. Four tests are then enough for each of the others.
#
# ## A recursion in one line
#
# To choose the degrees, we want a theory that is simpler than population dynamics. Suppose that the pools are
# large, and let $v$ be the mean squared error of the probabilities that items send to their tests. At the start
# they send the prior, so $v \approx \gamma$.
#
# 1. The errors of a pool's $d_c$ members add up to nearly Gaussian noise, with variance $d_c\, v$. So one test
#    measures an item with a signal-to-noise ratio of $1 / (d_c\, v)$.
# 2. An item of degree $d$ combines $d - 1$ tests for each message, which gives the ratio $s = (d - 1) / (d_c\, v)$.
# 3. Its best estimate then has the *minimum mean squared error* $\operatorname{mmse}(s)$, which falls from about
#    $\gamma$ to 0 as $s$ grows.
#
# To compute that error, take a defective item. The evidence about it is a log-likelihood ratio, which is
# Gaussian with mean $s/2$ and variance $s$. Adding the prior log-odds gives its posterior probability of
# being clean, and the error is $\gamma$ times the mean of that probability. We take the mean by
# Gauss–Hermite quadrature. (In this notebook, $s$ is not a count.)

# %%
noise, weights = np.polynomial.hermite_e.hermegauss(61)


def mmse(s, gamma):
    s = np.asarray(s)[..., None]
    log_odds = (
        special.logit(gamma) + s / 2 + np.sqrt(s) * noise
    )  # of a defective
    return gamma * np.average(special.expit(-log_odds), -1, weights)


# %% [markdown]
# Let $f_d$ be the share of the items that have degree $d$. Each of them sends $d$ messages, so one iteration is
#
# $$v_\text{next} = \frac{\sum_d f_d \, d \; \operatorname{mmse}\!\left(\frac{d - 1}{d_c\, v}\right)}{\sum_d f_d \, d} .$$
#
# We take large pools, with $d_c = 500$. The paper's rate of 5% then allows a mean degree of 25. In the code,
# `error` is $v / \gamma$, so that it starts at 1.

# %% alt="Three panels for the regular design. The tunnel between the curve and the diagonal is open at 0.9%, closes near 1.06%, and is shut at 2%."
POOL = 500


def recursion(degrees, dc=POOL):
    messages = {d: d * share for d, share in degrees.items()}

    def one_iteration(error, gamma):
        v = gamma * np.maximum(error, 1e-9)
        errors = [mmse((d - 1) / (dc * v), gamma) / gamma for d in messages]
        return np.average(errors, axis=0, weights=list(messages.values()))

    return one_iteration


qgt.plots.tunnel(recursion({25: 1}), gammas=[0.009, 0.0106, 0.02])

# %% [markdown]
# This is the tunnel of [Table I](01_table1.ipynb) again. Coding theory calls such a picture an *EXIT
# chart*, for extrinsic information transfer. Both axes show the error $v / \gamma$. The decoder starts at
# the top right, and has to reach the bottom left. With every degree equal to 25, the tunnel closes just
# above 1%.
#
# Look at the middle panel. The tunnel is tight in one place only, and wide open lower down, where the items
# have far more tests than they need. Irregular degrees move those spare tests to where they are needed.
#
# ## Open the tunnel with a linear program
#
# The tunnel is open if $v_\text{next} < v$ for every $v$. Multiplied out, that reads
#
# $$\sum_d f_d \, d \left( \frac{1}{v} \operatorname{mmse}\!\left(\frac{d - 1}{d_c\, v}\right) - 1 \right) < 0 ,$$
#
# which is *linear* in the shares $f_d$. So is the mean degree $\sum_d f_d\, d$, which sets the number of
# tests. A linear program can therefore find the fewest tests that keep the tunnel open. We ask for a
# prevalence of 2%, and leave a little room for the decoder to move.


# %%
def best_degrees(gamma, lowest=4, highest=100, room=0.03):
    d = np.arange(lowest, highest + 1)
    v = gamma * np.geomspace(1e-3, 1, 80)[:, None]
    excess = d * (mmse((d - 1) / (POOL * v), gamma) / v - (1 - room))
    shares = optimize.linprog(
        c=d,  # minimise the mean degree,
        A_ub=excess,  # keep the tunnel open at every v,
        b_ub=np.zeros(len(v)),
        A_eq=[np.ones(len(d))],  # and let the shares add up to 1
        b_eq=[1],
    ).x
    return dict(zip(d[shares > 0].tolist(), shares[shares > 0], strict=True))


degrees = best_degrees(gamma=0.02)
found = qgt.IrregularEnsemble(degrees=degrees, dc=POOL)
print(*(f"degree {d}: {share:.1%}" for d, share in degrees.items()), sep="\n")
print(f"That takes {100 * found.rate:.2f} tests per 100 items.")

# %% alt="Three panels for the irregular design. The tunnel is wide at 1.06%, narrow but open at 2%, and shut at 2.5%."
qgt.plots.tunnel(recursion(degrees), gammas=[0.0106, 0.02, 0.025])

# %% [markdown]
# The tunnel is wide open where the regular design failed. It is still open at 2%, with no more tests than
# before. There it is narrow nearly all the way, so little is wasted. The program picked three groups of
# degrees where our first design had two.
#
# **Question.** Allow `lowest=2`, and the program saves a few more tests. Why would that be a bad design?
#
# <details><summary>Answer</summary>
#
# Among many items with only two tests each, some pairs will share both. No decoder can tell those two items
# apart, so the design has an [error floor](04_rare_failures.ipynb). The recursion describes infinitely many
# items, and cannot see that. Noisy tests call for a higher lowest degree still.
#
# </details>
#
# ## Check it, and see where the Gaussian picture fails
#
# The recursion is an approximation. For our two designs, the one with pools of 140 and the one with pools
# of 500, we compare its threshold with that of population dynamics, and with the real decoder's *failure
# point*, which is the prevalence at which it starts to fail as we add defectives.

# %% jupyter={"source_hidden": true}
n, runs = run.pick(quick=(14_000, 3), default=(N, 4), full=(N, 16))
precision = run.pick(quick=0.05, default=0.01, full=0.004)


def soft_threshold(ensemble):
    options = {"decoder": "soft", "precision": precision, "seed": seed}
    return qgt.threshold(ensemble, **options)


def gaussian_threshold(ensemble):
    one_iteration = recursion(ensemble.degrees, ensemble.dc)
    errors = np.geomspace(1e-3, 1, 200)
    return optimize.brentq(
        lambda gamma: max(one_iteration(errors, gamma) / errors) - 1,
        0.005,
        0.05,
    )


# A threshold describes many items, so even a quick run needs 35,000 here.
size, rows = max(n // 3, 35_000), {}
for name, each in {"pools of 140": irregular, "pools of 500": found}.items():
    theory = soft_threshold(each)
    point = failure_point(each, size, theory, runs, seed)
    rows[name] = [
        gaussian_threshold(each),
        theory,
        point["mean"],
        point["margin"],
    ]
columns = ["Gaussian", "population dynamics", "real decoder", "± (95%)"]
checked = 100 * pd.DataFrame(rows, index=columns).T
checked.round(2)

# %% [markdown]
# All values are in percent. Population dynamics, whose own error is about 1% of its value, is close to the
# real decoder. But the Gaussian recursion is too pessimistic, and more so for small pools. A pool of 140
# holds only about two defectives, so its noise is far from Gaussian: a count of 0, for instance, clears the
# whole pool at once. So use the recursion to propose degrees, and population dynamics to state a threshold.
# `qgt.plan` proposes such degrees for you, and tests them by simulation.
#
# ## Do bundles add anything now?
#
# In [Soft decoding](06_soft_decoding.ipynb), bundles helped because they were decoded before the items.
# Irregular degrees do the same job, so perhaps the two gains do not add up.
#
# To find out, `benchmarks/irregular.py` searches for the best three degrees, with pools of 140 and a rate
# of 5%. It starts from the same degrees for each bundle size, and tries 50 candidates for each. Here are
# the winners, with their thresholds computed afresh. With bundles, `dvx` says how many tests of each degree
# are item tests.

# %%
winners = [
    qgt.IrregularEnsemble(degrees={3: 0.49, 8: 0.22, 13: 0.29}, dc=140),
    qgt.IrregularEnsemble(
        degrees={3: 0.48, 8: 0.24, 13: 0.28},
        dc=140,
        q=2,
        dvx={3: 2, 8: 4, 13: 6},
    ),
    qgt.IrregularEnsemble(
        degrees={3: 0.48, 8: 0.24, 13: 0.28},
        dc=140,
        q=4,
        dvx={3: 2, 8: 5, 13: 6},
    ),
]
with_bundles = {each.q: soft_threshold(each) for each in winners}
for q, threshold in with_bundles.items():
    print(f"q = {q}: the threshold is {threshold:.2%}")

# %% [markdown]
# These thresholds are about equal, given a sampling error of around 1% of their value. So once the degrees
# may be irregular, we find no gain from bundles under soft decoding. That does not prove that there is
# none: our search is local, and it started from degrees that were chosen without bundles.
#
# Does the same trick make bundles unnecessary for the paper's own decoder? Its density evolution without
# bundles is exact, and takes irregular degrees just as ours did: average the recursion of Table I over the
# messages. We try every pair of degrees up to 20, with every pool size that gives a rate of 5%.


# %%
def peeling_decodes(low, high, mean_degree, gamma):
    dc = 20 * mean_degree
    share_high = (mean_degree - low) / (high - low)
    from_high = share_high * high / mean_degree  # its share of the messages

    def undecided(proven):
        fails = 1 - proven
        return from_high * fails ** (high - 1) + (1 - from_high) * fails ** (
            low - 1
        )

    a = 1.0
    for _ in range(2000):
        b = undecided((1 - gamma * a) ** (dc - 1))
        a = undecided((1 - (1 - gamma) * b) ** (dc - 1))
    return a < 1e-6


grid = itertools.product(range(2, 21), range(2, 21), np.arange(60, 200) / 20)
mixes = np.array([mix for mix in grid if mix[0] <= mix[2] < mix[1]])
best_regular = qgt.threshold(SCHEMES["q = 1"])
better = peeling_decodes(*mixes.T, gamma=1.005 * best_regular).sum()
nearly = peeling_decodes(*mixes.T, gamma=0.995 * best_regular).sum()
print(
    f"Of {len(mixes):,} designs, {nearly} come within 0.5% of the best regular"
)
print(
    f"threshold, which is {best_regular:.3%}, and {better} beat it by as much."
)

# %% [markdown]
# No such mix of two degrees helps the bounds decoder, so the paper's result stands: for its decoder,
# bundles are a real gain.
#
# ## How far each idea gets
#
# Finally, we give every scheme the paper's 210,000 items and 10,500 tests, with independent defectives. For
# each, we measure the prevalence at which it recovers *every* item in 9 runs out of 10.
#
# For the paper's schemes, we read that off a simulated curve. The soft decoder is too slow for that. So we
# measure its failure point in a few runs. Both that point and the share of defectives vary from run to run,
# and we add their variances. The decoder then succeeds 9 times in 10 at 1.28 standard deviations below the
# mean failure point, since that is the tenth percentile of a normal distribution. A few fresh trials serve
# as a rough check.
#
# The irregular designs come from `qgt.plan`, and their degrees are printed below. They go further than the
# one from our linear program, because they use all the tests, have a lowest degree of 3, and were tuned by
# simulation.

# %% jupyter={"source_hidden": true}
tests = n // 20
planned = {
    pool: qgt.plan(n, 0.01, max_pool=pool, tests=tests, trials=2, seed=seed)
    for pool in (140, 512)
}
length = run.pick(quick=8, default=23)
shape = {"length": length, "spread": 4, "tail": 0}
chain = qgt.Chain(n=n, tests=tests, edges=round(6.55 * n), **shape)
soft_schemes = {  # each with a prevalence at which the search starts
    "no bundles": (regular, 0.010),
    "bundles of 4": (qgt.Ensemble(q=4, dv=7, dvx=2, dc=140), 0.012),
    "spatial coupling": (chain, 0.014),
    "irregular degrees": (planned[140].plan.chain, 0.016),
    "irregular degrees, larger pools": (planned[512].plan.chain, 0.026),
}

rows = []
names = {"GLDPC": "GLDPC", "q = 1": "no bundles", "q = 10": "bundles of 10"}
for key, name in names.items():
    scheme = SCHEMES[key]
    gammas = qgt.threshold(scheme) * np.linspace(0.88, 1, 9)
    trials = run.pick(quick=30, default=150, full=2000)
    curve = run.simulate(scheme, N, gammas, trials, method="adaptive")
    shares = curve.recovery, curve.recovery_low, curve.recovery_high
    located = [np.interp(0.1, 1 - share, gammas) for share in shares]
    decoder = "its own" if key == "GLDPC" else "bounds"
    rows.append([name, decoder, scheme.dc, *located])

for name, (scheme, start) in soft_schemes.items():
    pool = scheme.size(n).pool
    count = runs if pool > 140 else 3 * runs // 2  # small pools decode faster
    point = failure_point(scheme, n, start, count, seed)
    spread = np.sqrt(point["deviation"] ** 2 + point["mean"] / n)
    gamma = point["mean"] - 1.28 * spread
    # The deviation is itself an estimate, which widens the interval.
    from_deviation = 1.28 * point["deviation"] / spread
    inflation = np.sqrt(1 + from_deviation**2 * count / (2 * count - 2))
    margin = inflation * point["margin"]
    rows.append([name, "soft", pool, gamma, gamma - margin, gamma + margin])
    fresh = run.simulate(scheme, n, [gamma], count, decoder="soft")
    run.claim(
        f"Soft decoder, {name}: fresh trials fit 9 in 10 at γ = {gamma:.2%}",
        f"{fresh.recovery[0]:.0%} of {count} recover every item",
        holds=fresh.recovery_high[0] >= 0.9,
    )

columns = ["scheme", "decoder", "largest pool", "γ [%]", "low", "high"]
reach = pd.DataFrame(rows, columns=columns)
for pool in planned:
    bound = qgt.counting_gamma(TESTS / N, pool)
    reach.loc[len(reach)] = ["counting bound", "any", pool, *[bound] * 3]
reach[columns[3:]] = (100 * reach[columns[3:]]).round(3)
reach = reach.sort_values("γ [%]", ignore_index=True)
for pool, design in planned.items():
    print(f"pools of {pool}: degrees = {design.plan.chain.degrees}")

# %% jupyter={"source_hidden": true} alt="Horizontal bars of the prevalence that each scheme handles. They grow from GLDPC at 0.37%, through the paper's bundles at 0.77%, to irregular degrees with the soft decoder at about 2.6%, below the counting bound."
figure = qgt.plots.Figure((8, 4.8), dpi=100, layout="constrained")
ax = figure.add_subplot()
looks = {
    "its own": ("GLDPC decoder", "#CC79A7"),
    "bounds": ("the paper's bounds decoder", "#E69F00"),
    "soft": ("soft decoder", "#0072B2"),
    "any": ("the limit for any decoder", "0.8"),
}
for decoder, (label, colour) in looks.items():
    bars = reach[reach.decoder == decoder]
    value = bars["γ [%]"]
    errors = None if decoder == "any" else [value - bars.low, bars.high - value]
    drawn = ax.barh(bars.index, value, xerr=errors, color=colour, label=label)
    ax.bar_label(drawn, fmt="%.2f%%", padding=4)
labels = reach.scheme.str.removesuffix(", larger pools")
labels += reach["largest pool"].map(", pools of {}".format)
ax.set_yticks(reach.index, labels)
ax.set(xlim=(0, 3.5), ylim=(len(reach) - 0.4, -0.6))
ax.set_xlabel("prevalence at which 9 runs in 10 recover every item [%]")
ax.set_title(f"{n:,} items, {tests:,} tests")
ax.spines[["top", "right"]].set_visible(False)
ax.legend(loc="upper right", frameon=False)
figure

# %% [markdown]
# Longer is better, and the black lines are 95% intervals. GLDPC is the earlier scheme of
# [Fig. 3](03_fig3.ipynb). The grey bars are the [counting bounds](02_fig2.ipynb), which no design with
# pools of that size can pass. Irregular degrees gain more than bundles or coupling do, and they also let
# the soft decoder profit from larger pools.

# %% jupyter={"source_hidden": true}
run.save_figure("reach", figure, reach)
gaps = (checked["real decoder"] / checked["population dynamics"] - 1).abs()
margins = checked["± (95%)"] / checked["population dynamics"]
run.claim(
    "The failure points are within 3% of the thresholds, plus their margins",
    f"the largest gap is {gaps.max():.1%}, "
    f"with margins up to {margins.max():.1%}",
    holds=all(gaps <= 0.03 + margins),
)
gain = max(with_bundles[2], with_bundles[4]) / with_bundles[1] - 1
run.claim(
    "Bundles add nothing to irregular degrees, "
    "beyond the thresholds' precision",
    f"the best with bundles differs by {gain:+.1%}",
    holds=gain <= 2 * precision,
)
run.claim(
    "No pair of degrees beats the regular design under the bounds decoder",
    f"{better} of {len(mixes):,} do",
    holds=better == 0 < nearly,
)
at = reach.set_index("scheme")["γ [%]"]
best, papers = at["irregular degrees, larger pools"], at["bundles of 10"]
run.found(
    f"The paper's best scheme recovers every item in 9 runs of 10 up to a "
    f"prevalence of {papers:.2f}%. With the same number of tests, irregular "
    f"degrees and the soft decoder reach **{at['irregular degrees']:.2f}%** "
    f"in the same pools of 140, and **{best:.2f}%** in pools of 512. That is "
    f"{best / papers:.1f} times as many defectives.",
    f"With irregular degrees, our best design with bundles has a threshold "
    f"that differs by {gain:+.1%} from our best without them.",
)
