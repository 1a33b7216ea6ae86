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
# # Table I: the thresholds
#
# The paper's Table I gives the highest prevalence that its decoder can handle at a rate of 5%, for
# twenty ensembles. We build the theory behind it from scratch, and recompute every entry.
#
# > **The question.** Do the twenty published thresholds follow from the paper's equations, and does a real
# > decoder start to fail where they say?
#
# As in the [tour](00_tour.ipynb), $\gamma$ is the prevalence, each item is in $d_v$ tests, each test
# holds $d_c$ items, and the rate is $\Omega = d_v / d_c$. The decoder passes lower bounds $L$ and
# upper bounds $U$, and an item is *undecided* until its two bounds meet. The other symbols are in the
# [table of notation](notation.ipynb).

# %% tags=["parameters"]
effort = "default"  # or "quick" or "full"
seed = 1
out = "results"
store = ""  # a file that keeps the raw counts, so that a rerun resumes
scheduler = ""  # a Dask scheduler's address

# %% tags=["set-up"]
import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import qgt
from qgt import evolution, report

run = report.Run("table1", effort, seed, out, store, scheduler)

# %% [markdown]
# ## The decoder as message passing
#
# In the tour, each node had one pair of bounds. The paper writes the same decoder as *message passing*:
# along each line of the graph, a node sends its neighbour a pair $(L, U)$. A test or a hidden check applies
# the tour's rule for sums, which coding theory calls the *check-node update*. An item or a bundle passes on
# the tightest bounds that it has heard, which is the *variable-node update*.
#
# <details><summary>The eight messages of one iteration, with the paper's equation numbers</summary>
#
# One iteration goes down the graph in four steps, and up again in four. Sums, maxima and minima run over
# the messages from the sender's other neighbours. In step 3, $(L_z, U_z)$ is the message of step 2. The file
# `qgt/messages.py` is this table in NumPy.
#
# | step | message | its $L$ | its $U$ | equations |
# | --- | --- | --- | --- | --- |
# | 1 ↓ | test to bundle | $\max(s - \sum U,\ 0)$ | $\min(s - \sum L,\ q)$ | (1), (2) |
# | 2 ↓ | bundle to hidden check | $\max L$ | $\min U$ | (6) |
# | 3 ↓ | hidden check to item | $\max(L_z - \sum U,\ 0)$ | $\min(U_z - \sum L,\ 1)$ | (7), (8) |
# | 4 ↓ | item to test | $\max L$ | $\min U$ | (12), (13) |
# | 5 ↑ | test to item | $\max(s - \sum U,\ 0)$ | $\min(s - \sum L,\ 1)$ | (10), (11) |
# | 6 ↑ | item to hidden check | $\max L$ | $\min U$ | (9) |
# | 7 ↑ | hidden check to bundle | $\sum L$ | $\sum U$ | (5) |
# | 8 ↑ | bundle to test | $\max L$ | $\min U$ | (3), (4) |
#
# </details>
#
# A message uses only what the sender has heard from its *other* neighbours. This is called *extrinsic
# information*. It makes no difference to the final bounds, but it matters as soon as we compute with
# probabilities, as this example shows.
#
# Take a test that holds three items, and that can decide an item once it knows the other two. Each item has
# one more test elsewhere, which decides it with probability $1/2$, independently. How likely is item 1 to
# end up decided?
#
# - **Count the eight cases.** In four of them, item 1 is decided elsewhere. In one more it is not, but
#   items 2 and 3 are. That makes $5/8$.
# - **Multiply extrinsic messages.** Items 2 and 3 each report "decided elsewhere" with probability $1/2$, so
#   our test decides item 1 with probability $1/4$. Item 1 stays undecided with probability
#   $1/2 \times 3/4$, which again leaves $5/8$.
# - **Multiply everything that the items know.** Items 2 and 3 now report "decided" with probability $5/8$.
#   Our test seems to decide item 1 with probability $25/64$, and the answer comes out near $0.70$.
#
# The last answer is wrong. The extra $1/8$ in item 2's report is the case in which our own test decided it,
# and for that, the test had to know item 1 already. Extrinsic messages avoid this, since they reach a node
# from separate parts of the graph. Those parts are independent, unless a *short cycle* joins them, as when two
# items share two tests.
#
# ## Density evolution without bundles
#
# A very large random design has hardly any short cycles, so we may multiply probabilities. We need not
# follow each message, only the probability that it is still undecided. This method is called *density
# evolution*, after [Richardson and Urbanke (2001)](references.ipynb). Start with peeling, which is the
# decoder without bundles, and let
#
# - $a$ be the chance that a **defective** item tells a test "I am still undecided",
# - $b$ be the same for a **clean** item.
#
# A test proves an item clean if none of its $d_c - 1$ other items is an undecided defective. It proves an
# item defective if none of them is an undecided clean one. An item stays undecided if all of its $d_v - 1$
# other tests fail to prove it:
#
# $$b = \left(1 - (1 - \gamma a)^{d_c - 1}\right)^{d_v - 1}, \qquad
# a_{\text{next}} = \left(1 - (1 - (1 - \gamma) b)^{d_c - 1}\right)^{d_v - 1}.$$


# %%
def one_iteration(a, gamma, dv=6, dc=120):
    proves_clean = (1 - gamma * a) ** (dc - 1)
    b = (1 - proves_clean) ** (dv - 1)
    proves_defective = (1 - (1 - gamma) * b) ** (dc - 1)
    return (1 - proves_defective) ** (dv - 1)


# %% [markdown]
# Start from $a = 1$, and repeat. If $a$ goes to 0, the decoder succeeds. The highest prevalence at which
# it does is the *threshold*, $\gamma_\text{th}$. Bisection finds it.


# %%
def find_threshold(dv):
    good, bad = 0.0, 0.1
    while bad - good > 1e-7:
        gamma, a = (good + bad) / 2, 1.0
        for _ in range(5000):
            a = one_iteration(a, gamma, dv)
        good, bad = (gamma, bad) if a < 1e-9 else (good, gamma)
    return good


limit = find_threshold(dv=6)
print(f"The threshold is {limit:.3%}.")

# %% [markdown]
# That is the best entry in the first row of Table I.
#
# **Question.** Suppose that an item also told a test what it had heard from that test. What would change in
# the two equations, and would the threshold still be right?
#
# <details><summary>Answer</summary>
#
# The exponent $d_v - 1$ would become $d_v$, so try `find_threshold(dv=7)`. It is higher: the equations now
# describe a design in which each item has a seventh test, with the same pools. The real decoder has six, and
# learns nothing from hearing its own conclusions again. In [Fig. 3](03_fig3.ipynb), it fails at the threshold
# for $d_v = 6$.
#
# </details>
#
# ## The tunnel
#
# Why is there a sharp threshold? Plot $a$ after an iteration against $a$ before it. All that matters
# happens near $a = 1$.

# %% alt="Three panels. The gap between the curve of one iteration and the diagonal is open at 0.63%, just closes at the threshold, and is shut at 0.66%."
qgt.plots.tunnel(one_iteration, [0.0063, limit, 0.0066], lowest=0.85)

# %% [markdown]
# The decoder starts at the top right, and steps down between the curve and the diagonal. On the left,
# the tunnel between them is open, and it gets through. In the middle, at the threshold, the curve
# touches the diagonal and the steps shrink to nothing. On the right, it stalls with most defectives
# still undecided. That is why decoding tends to find all of them or hardly any.
#
# ## What bundles add
#
# Peeling can only say "clean", "defective" or "I don't know" of an item. A bundle can also say "at most one
# of my items is defective". That decides none of its own items, but it helps the *other* bundles.
#
# Take a test that reads 2, in which only two bundles of five, $A$ and $B$, are still undecided. Suppose that
# $A$ is also in a second test, which reads 1.
#
# | | what $A$ can tell the first test | the lower bound on $B$ |
# | --- | --- | --- |
# | peeling | Any of my five items may be defective. | $\max(2 - 5,\ 0) = 0$ |
# | with bundles | At most one of them is. | $2 - 1 = 1$ |
#
# Now $B$ is known to hold a defective. If $B$ is in another test that reads 1, it uses up that whole count,
# and every other bundle in that test is proven clean. That is well over a hundred items, cleared by tests
# from which peeling learns nothing.
#
# Density evolution tells us how often this happens. We follow its first iteration for bundles of $q = 5$, at a
# prevalence of 0.72%, which is too high for peeling. Of each item's 7 tests, $d_{v,x} = 2$ are item tests. The
# other $d_{v,z} = 5$ are bundle tests, which hold $d_{c,z} = d_c / q = 28$ bundles each. The equation numbers
# are the paper's, and `qgt/evolution.py` has a function for each step.

# %%
ensemble = qgt.Ensemble(q=5, dv=7, dvx=2, dc=140)
q, gamma = ensemble.q, 0.0072
nothing = evolution.Proven(defective=0, clean=0)


def upper_bounds(message):
    """P(U | Z), for bundles with up to two defectives."""
    table = pd.DataFrame(message[evolution.U, :3]).map("{:.3f}".format)
    return table.rename(index="Z = {}".format, columns="U = {}".format)


# %% [markdown]
# **From a test to a bundle: equations (14), (15) and (19).** A bundle holds $Z = 0$ to $q$ defectives, so one
# probability no longer describes a message. It takes a table, $P(U \mid Z)$, and another for $L$. At
# first nothing is proven, so a test's upper bound is simply its count.

# %%
bundle_to_test = evolution.items_to_bundle(nothing, q)
from_test = evolution.test_to_bundle(
    bundle_to_test, gamma, ensemble.dcz, method="exact"
)
upper_bounds(from_test)

# %% [markdown]
# Each row is a true number of defectives $Z$, and each column an upper bound $U$. The diagonal holds the
# probability that the bound is exact. Peeling has only the top left entry, which is a test that reads 0.
#
# **The tightest bound wins: (16) to (18).** A bundle hears from five tests, and keeps the
# smallest $U$ and the largest $L$.

# %%
from_bundle = evolution.tightest([from_test] * ensemble.dvz, q)
upper_bounds(from_bundle)

# %% [markdown]
# The top left entry is no gain, because peeling clears the same items by the same tests. The gain is in the
# column $U = 1$. Most of the bundles with one defective can already say "at most one", as $A$ did above.
#
# **From the bundle to its items: (20) to (22).** A clean item is proven if its bundle has
# $U = Z$ and the bundle's defectives are all proven. A defective is proven if $L = Z$ and the clean
# ones are all proven. We are back to two probabilities, now those of being *proven*.

# %%
from_hidden_check = evolution.bundle_to_item(from_bundle, nothing, gamma)
print(f"{from_hidden_check.clean:.1%} of the clean items are proven.")

# %% [markdown]
# That is a little less than the top left entry above, because some clean items share a bundle with a defective.
#
# **The item tests, and back up: (23) to (28).** The item tests peel, just as in `one_iteration`.
# What they prove is added up into new bounds on the bundle, and the next iteration begins.
#
# <details><summary>Two misprints, if you are following in the paper</summary>
#
# We correct a binomial coefficient after (22), and "proven" where "undecided" is meant in (25) and (26).
#
# </details>
#
# `qgt.evolve` repeats these steps. Does that predict the real decoder, on one population?

# %% alt="Unproven defectives by iteration. The real decoder follows the exact curve, and the curve of the paper's equation takes longer to reach zero."
design = ensemble.sample(n=210_000, seed=seed)
x = np.random.default_rng(seed).permutation(design.n) < gamma * design.n
steps = qgt.trace(design, design.measure(x))
measured = [1 - step.lower.sum() / x.sum() for step in steps]

methods = "exact", "paper"
paths = {way: qgt.evolve(ensemble, gamma, method=way) for way in methods}
qgt.plots.evolution(paths, measured=measured)

# %% [markdown]
# The crosses are the real decoder. They fall slowly while it is in the tunnel, and then quickly, as the curve
# "exact" predicts. The curve "paper" follows the paper's equations to the letter, and is too slow. The two
# curves differ in just one weight.
#
# ## The weight that equation (19) leaves out
#
# The message from a test to a bundle averages over the values of the test's bundles. For a receiving bundle
# with the value $z$, equation (19) sums over all the vectors of values that contain a $z$, and counts each
# such vector *once*. But a vector in which three bundles have the value $z$ sends three such messages, so
# it should count *three times*. To see the difference, shrink the test to three bundles, each 0 or 1 on the
# toss of a coin. A bundle has the value 0. What is the chance that the test reads 0, and so clears it?
#
# The other two are independent of it, so the answer is $1/2 \times 1/2 = 1/4$. Now count vectors.

# %%
vectors = pd.DataFrame(itertools.product([0, 1], repeat=3), columns=[*"ABC"])
zeros = (vectors == 0).sum(axis=1)
vectors.assign(has_a_zero=zeros.clip(upper=1), number_of_zeros=zeros)

# %% [markdown]
# Only the first vector reads 0. Seven vectors have a zero, so counting each once gives $1/7$. But the
# first one clears *three* bundles. Weighted by their number of zeros, the vectors give $3/12 = 1/4$,
# which is right. The literal reading undercounts the most helpful vectors, so it is pessimistic.
#
# `method="exact"` has the weight, and `method="paper"` does not. We have not seen the authors' code.
# All we can say is that the literal reading reproduces the published table.

# %% alt="Steps climb through a narrow tunnel between a curve and the diagonal, and reach the top right corner."
qgt.explore.evolution()

# %% [markdown]
# This is the tunnel again, now with bundles. It shows the share of the defectives that are *proven*, on
# logarithmic axes, so the decoder climbs upwards. Bundle tests and item tests take turns in making
# progress, so each step is two iterations. The prevalence is 0.755%. That is above the literal reading's
# threshold of 0.746%, but below the exact one of 0.766%, so the decoder gets through. Set the bundle size
# to 1, and the two thresholds agree.
#
# ## Table I
#
# `qgt.threshold` is the bisection from above, for any ensemble.

# %%
table = qgt.published.table_1()
for column, method in {"reproduced": "paper", "exact": "exact"}.items():
    found = [qgt.threshold(each, method=method) for each in table.ensemble]
    table[column] = 100 * np.array(found)
report.table_1_grid(table)

# %% [markdown]
# The literal reading matches the published values to within 0.003, except at the two daggers (†), which we
# cannot explain. The exact thresholds are the same without bundles, and as high or higher with them.
#
# **Question.** The first dagger, with $q = 10$, $d_v = 4$ and $d_{v,x} = 3$, lies below the entry without
# bundles in its column. Why is that impossible for this decoder?
#
# <details><summary>Answer</summary>
#
# Each item has $d_v - d_{v,x} = 1$ bundle test. So a bundle has no other bundle test to which it could pass
# "at most one", and the test acts on its items like any other. This is peeling with $d_v = 4$, and its
# exact threshold is that of $q = 1$. (Some other published entries in that column also lie a little below it.
# The literal reading explains those, since it is pessimistic, but it does not go as low as this one.)
#
# </details>
#
# ## How many item tests?
#
# The paper says that $d_{v,x}$ is optimised for each $q$ and $d_v$. Here is the search from 1 to 5, by
# the exact method, in percent.

# %%
rows = []
for each in table.ensemble[table.q > 1]:
    for dvx in range(1, min(each.dv, 6)):
        precision = 1e-3 if dvx == 1 else 1e-5  # dvx = 1 converges slowly
        found = qgt.threshold(replace(each, dvx=dvx), precision=precision)
        rows.append((each.q, each.dv, dvx, 100 * found))

search = pd.DataFrame(rows, columns=["q", "dv", "dvx", "threshold"])
search = search.pivot(index=["q", "dv"], columns="dvx", values="threshold")
best = search.idxmax(axis=1)
search.map("{:.3f}".format).replace("nan", "").assign(best=best)

# %% [markdown]
# One item test is too few to tell a bundle's items apart, and each further one takes a test away from
# the bundles. The paper's choices are the best, except for $q = 10$ with $d_v = 4$ or 5.
#
# ## Which method is right?
#
# A simulation can decide. With millions of items, and exactly $n\gamma$ of them defective, the step
# from success to failure is narrower than the gap between the two thresholds. We start at the published
# threshold, and go on past the exact one. `run.simulate` is `qgt.simulate` with this
# notebook's seed.

# %%
n = run.pick(quick=1_400_000, default=2_100_000, full=8_400_000)
trials = run.pick(quick=4, default=12, full=128)
curves, marks = {}, {}
for name in ("q = 5", "q = 10"):
    scheme = qgt.published.SCHEMES[name]
    paper, exact = qgt.published.TABLE_1[scheme] / 100, qgt.threshold(scheme)
    way = np.linspace(0, 1.6, 7)  # 0 at the paper's threshold, 1 at the exact
    gammas = (paper + way * (exact - paper)).round(6)
    curves[name] = run.simulate(scheme, n, gammas, trials, defectives="exact")
    marks |= {f"published, {name}": paper, f"exact, {name}": exact}

# %% alt="Recovery against prevalence for bundles of 5 and of 10. Both are at 100% at the published threshold, and fall at the exact one."
figure = qgt.plots.mark(qgt.plots.recovery(curves), marks)
figure

# %% [markdown]
# At the published thresholds the decoder still succeeds every time. Its success rate falls to zero close to
# the exact ones, so bundles are better than the paper claims.

# %% jupyter={"source_hidden": true}
report.table_1(run, table, search, curves, figure, n)
