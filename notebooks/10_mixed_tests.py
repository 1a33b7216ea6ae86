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
# # Mixed tests: beating the paper with its own decoder
#
# With 5 tests per 100 items, the paper's best scheme has a threshold of 0.811%, by our calculation. Here we keep its
# decoder and its number of tests, and change only what goes into each test. You need the
# [tour](00_tour.ipynb) and [Table I](01_table1.ipynb).
#
# > **The question.** Bundles of 10 are better than bundles of 5. Why are larger ones not better still, and
# > what can we do about it?
#
# The answer is *mixed tests*, and it is complete by the end of "How much to mix", which is a good place to stop. The
# second half is for readers who want to do research of their own. It adds *classes* of items, redraws the paper's figures,
# puts the result to three objections, and ends with an idea that the library does not have.
#
# As before, $\gamma$ is the prevalence, a bundle has $q$ items, and a pool has $d_c$. An item is in
# $d_{v,x}$ tests on its own, and in $d_{v,z}$ tests together with its bundle.

# %% tags=["parameters"]
effort = "default"  # or "quick" or "full"
seed = 1
out = "results"
store = ""  # a file that keeps the raw counts, so that a rerun resumes
scheduler = ""  # a Dask scheduler's address

# %% tags=["set-up"]
import itertools
import math
from functools import partial

import numba
import numpy as np
import pandas as pd
import qgt
from qgt import MultiEdgeEnsemble, report
from qgt.published import SCHEMES, TESTS, N
from scipy import sparse

run = report.Run("mixed_tests", effort, seed, out, store, scheduler)

# %% [markdown]
# ## Where large bundles get stuck
#
# The decoder has two jobs. First it finds out *how many* defectives each bundle holds, mostly from the bundle
# tests. Then it finds out *which* items of the bundle they are, from the item tests.
#
# Take bundles of 14, with the paper's 7 tests per item in pools of 140, of which 2 are item tests. (The paper's best has
# 3. With 2 the trouble is easier to see, and its remedy will need no more.) We run the
# decoder at a prevalence of 0.9%, which is above every threshold in Table I, and watch both jobs.

# %% alt="Two curves by iteration. The share of bundles whose count is known rises to one. The share of defectives that are found stays near zero."
large_bundles = qgt.Ensemble(q=14, dv=7, dvx=2, dc=140)
design = large_bundles.sample(n=70_000, seed=seed)
x = np.random.default_rng(seed).permutation(design.n) < 0.009 * design.n
z = x.reshape(-1, 14).sum(axis=1)  # the number of defectives in each bundle

progress = pd.DataFrame(columns=["bundles counted", "defectives found"])
for step in qgt.trace(design, design.measure(x)):
    is_counted = step.bundle_lower == step.bundle_upper
    progress.loc[step.iteration] = [is_counted.mean(), step.lower[x].mean()]
qgt.plots.lines(progress.rename_axis("iteration"), "share")

# %% [markdown]
# The first job is done after a few iterations: the decoder knows the count of every bundle. But it finds hardly
# any of the defectives themselves.
#
# To see why, look at an item test. About one bundle in eight holds a defective, and all 14 items of such a bundle
# are suspects. So a pool of 140 single items holds about 17 suspects, and on average 1.3 defectives. Its count
# helps only if it is 0, which happens about one time in four. With two such tests each, about half of the clean suspects
# are cleared. But a defective is found only once all 13 others in its bundle are cleared. Meanwhile, the bundle tests make up five sevenths of all the tests, and
# they have nothing more to say.
#
# **Question.** The items need smaller pools, but that takes more item tests, and the bundles need theirs too.
# Can you get smaller item pools, while each bundle stays in five tests?
#
# <details><summary>Answer</summary>
#
# Let one test do both jobs, one after the other. Put some whole bundles *and* some single items into it. At first
# it helps to count its bundles. Once their counts are known, the decoder subtracts them, and what is left is an
# item test with a small pool. We call this a *mixed test*.
#
# </details>
#
# ## A mixed test by hand
#
# Here are nine items in three bundles: $z_1 = x_1 + x_2 + x_3$, $z_2 = x_4 + x_5 + x_6$ and
# $z_3 = x_7 + x_8 + x_9$. Two tests hold only bundles, and three are mixed. Try to decode them on paper.
#
# | test | holds | reads |
# | --- | --- | --- |
# | $c_1$ | $z_1 + z_2$ | 1 |
# | $c_2$ | $z_2 + z_3$ | 1 |
# | $c_3$ | $z_2 + x_2 + x_8$ | 0 |
# | $c_4$ | $z_1 + x_4 + x_7$ | 2 |
# | $c_5$ | $z_3 + x_3 + x_5$ | 1 |
#
# 1. The mixed test $c_3$ first acts like a bundle test. It reads 0, so $z_2 = 0$, and items 2 and 8 are clean.
# 2. Then $c_1$ gives $z_1 = 1$, and $c_2$ gives $z_3 = 1$. All the bundles are counted.
# 3. Now $c_4$ acts like an item test. Subtract $z_1 = 1$, and $x_4 + x_7 = 1$ is left. Item 4 is clean, so item 7
#    is defective, and item 9 is clean. For this we did not need to know *which* item of $z_1$ is the defective.
# 4. Likewise $c_5$ leaves $x_3 + x_5 = 0$. So item 3 is clean, and the defective in $z_1$ is item 1.
#
# Each step was the tour's one rule, for some values that add up to a count. So the decoder needs no change.

# %% alt="The nine items as a graph. Green lines lead from the three mixed tests to their bundles. Items 1 and 7 are defective, and all others are clean."
rows = ["111111000", "000111111", "010111010", "111100100", "001010111"]
matrix = [[int(entry) for entry in row] for row in rows]
small = qgt.Design.from_matrix(matrix, bundles=np.arange(9) // 3)
qgt.plots.graph(small, counts=[1, 1, 0, 2, 1])

# %% [markdown]
# The library agrees. In its picture, the green lines join the mixed tests to their bundles.
#
# ## Design your own scheme
#
# Before you read on, try to beat the paper yourself. The explorer keeps 7 tests per item and pools of 140, and
# opens on the paper's best scheme. The strips show what a test of each kind holds, with bundles in green and
# single items in blue. The curve is the threshold for each bundle size, and its colour says which of the decoder's
# two jobs fails first.

# %% alt="Two strips show a bundle test and an item test. Below, the threshold rises with the bundle size up to 10, where it meets the paper's best, and then falls."
qgt.explore.scheme()

# %% [markdown]
# Lower an item's own tests to 2, and then raise the number of a bundle's tests that are mixed. Try larger bundles too.
# Can you pass 1%?
#
# ## Density evolution, by slacks
#
# Where do those thresholds come from? In Table I, a message about a bundle took a whole table of probabilities.
# There is a much shorter way, which also covers mixed tests.
#
# Call the distance between a bound and the true value its *slack*. If a bundle holds 1 defective and has the bounds
# 0 and 3, then its lower slack is 1, and its upper slack is 2. The decoder only ever does two things to slacks:
#
# - **A test adds them.** Its lower bound on one member is the count, less the upper bounds of the others. So that
#   lower slack is the sum of their upper slacks. The same holds with "lower" and "upper" exchanged.
# - **An item or a bundle takes the smallest,** since it keeps the best bound that it has heard.
#
# A bound is *tight* if its slack is 0, and *loose* otherwise. A sum of slacks is 0 only if all of them are, and
# the smallest is 0 if any of them is. So we never need to know *how* loose a bound is. Nor do we need a table for
# each true value, because the slack that a test sends to a member depends only on its *other* members. Each message
# takes just two probabilities: that its lower bound is loose, and that its upper bound is. (The tour's "at most one" is
# still in there: it is a tight upper bound on a bundle that holds one defective.) These are the rules:
#
# 1. At first, an item's lower bound of 0 is loose if it is defective, and its upper bound of 1 if it is clean.
# 2. An item or a bundle sends a loose bound only if all the bounds that it has from elsewhere are loose.
# 3. A test sends a tight bound only if the opposite bounds of all its other members are tight.
# 4. From its $q$ items, a bundle gets a tight bound only if theirs are all tight.
# 5. From its bundle, an item gets a tight bound only if the bundle's bound from its tests is tight, and so are the
#    opposite bounds of the other $q - 1$ items. That was step 4 by hand: the lower bound of item 1 became tight because
#    $z_1 \ge 1$ was tight, and so were the upper bounds $x_2 \le 0$ and $x_3 \le 0$.
#
# An *edge* is a line of the graph. Rules 2 and 3 both multiply the probabilities on all of a node's edges but one, so one
# function serves both. Take a test of 56 items and 6 bundles, whose upper bounds are tight with the probabilities $a$ and
# $b$. By rule 3, its lower bound is tight with the probability $a^{55} b^6$ for an item, and $a^{56} b^5$ for a bundle. We get
# both from the whole product $a^{56} b^6$, by dividing it by $a$ or by $b$. In the code, `chances` would be $(a, b)$, and
# `edges` would be $(56, 6)$.


# %%
def all_but_one(chances, edges, axis):
    """The product over all the edges, leaving out one of each sort in turn."""
    chances = np.maximum(chances, 1e-12)  # so that we can divide by them
    of_all = np.prod(chances**edges, axis=axis, keepdims=True)
    return np.minimum(of_all / chances, 1)


# %% [markdown]
# An ensemble may now have several *kinds* of test, and it has two *levels*, items and bundles. Two tables describe
# it, with a row for each level and a column for each kind. `degrees` says how many tests a node is in, and `members`
# how many nodes a test holds. The list `sizes` has the number of items in a node.
#
# As an example, take the scheme that got stuck, and move 3 of a bundle's 5 tests in among the item tests:
#
# | level | `sizes` | `degrees`, in bundle tests | `degrees`, in mixed tests | `members` of a bundle test | `members` of a mixed test |
# | --- | --- | --- | --- | --- | --- |
# | items | 1 | 0 | 2 | 0 | 56 |
# | bundles | 14 | 2 | 3 | 10 | 6 |
#
# Each item takes 2 places in the mixed tests on its own, and 3 with its bundle. So 2/5 of a mixed test's 140 items are single, which makes 56,
# and the other 84 are 6 bundles. Before, an item test held 140 single items.
#
# The state of the recursion is `heard[side, level, kind]`, the probability that a test sends a loose bound. Side 0
# is the lower bound and side 1 the upper, so `[::-1]` gives the opposite bounds.
#
# To write out rules 4 and 5, let $i_L$ and $i_U$ be the probabilities that an item's bounds are loose after all its tests, and
# $b_L$ that a bundle's lower bound from its tests is. Then the lower bound that a bundle gets from its items is loose with
# the probability $1 - (1 - i_L)^q$, and the one that an item gets from its bundle with $1 - (1 - b_L)(1 - i_U)^{q-1}$. For upper
# bounds, exchange $L$ and $U$. In the code, `item` is $(i_L, i_U)$ and `bundle` is $(b_L, b_U)$.


# %%
def one_iteration(heard, gamma, sizes, degrees, members):
    q = sizes[1]
    by_tests = np.prod(heard**degrees, axis=2)  # loose in all its tests
    at_first = np.array([gamma, 1 - gamma])  # rule 1
    item, bundle = at_first * by_tests[:, 0], by_tests[:, 1]

    from_items = 1 - (1 - item) ** q  # rule 4
    from_bundle = 1 - (1 - bundle) * (1 - item[::-1]) ** (q - 1)  # rule 5
    # How likely each level's bounds are loose, before it hears from its tests.
    without_tests = np.column_stack([at_first * from_bundle, from_items])

    # How likely a node sends its test a loose bound, and then gets one back.
    told = without_tests[..., None] * all_but_one(heard, degrees, 2)  # rule 2
    opposite_is_tight = 1 - told[::-1]
    return 1 - all_but_one(opposite_is_tight, members, axis=1)  # rule 3


# %% [markdown]
# The threshold comes by bisection, as in Table I. Decoding has succeeded once the tests send the items tight bounds.


# %%
def find_threshold(iteration, sizes, degrees, members):
    def decodes(gamma):
        heard = np.ones((2, *degrees.shape))
        for _ in range(2000):
            before = heard.sum()
            heard = iteration(heard, gamma, sizes, degrees, members)
            if before - heard.sum() < 1e-7:  # nothing moves any more
                break
        return heard[:, degrees > 0].max() < 1e-4

    good, bad = 0.0, 0.02
    while bad - good > 5e-7:
        gamma = (good + bad) / 2
        good, bad = (gamma, bad) if decodes(gamma) else (good, gamma)
    return good


# %% [markdown]
# The library has the same ensembles, as `MultiEdgeEnsemble`. (Coding theory calls them *multi-edge-type*
# ensembles; see [Richardson and Urbanke (2008)](references.ipynb).) Its `dvx` and `dvz` are the two rows of our
# `degrees`. The paper's schemes have one kind of test for bundles, and one for items. Here is our example.

# %%
mixed = MultiEdgeEnsemble(q=14, dvx=[0, 2], dvz=[2, 3], dc=140)
print(mixed)

# %% [markdown]
# Let us check our recursion against the library's: on three ensembles of Table I, on the one that got stuck, and on
# the new one.

# %%
ensembles = {
    "q = 1": MultiEdgeEnsemble(q=1, dvx=[6], dvz=[0], dc=120),
    "q = 5": MultiEdgeEnsemble(q=5, dvx=[0, 2], dvz=[5, 0], dc=140),
    "q = 10": MultiEdgeEnsemble(q=10, dvx=[0, 3], dvz=[4, 0], dc=140),
    "q = 14": MultiEdgeEnsemble(q=14, dvx=[0, 2], dvz=[5, 0], dc=140),
    "q = 14, mixed": mixed,
}
checked = pd.DataFrame(columns=["our recursion", "qgt.threshold", "Table I"])
for name, each in ensembles.items():
    sizes, degrees = np.array([1, each.q]), np.array([each.dvx, each.dvz])
    members = each.dc * degrees / degrees.sum(axis=0) / sizes[:, None]
    ours = find_threshold(one_iteration, sizes, degrees, members)
    exact = qgt.threshold(SCHEMES[name]) if name in SCHEMES else np.nan
    checked.loc[name] = 100 * np.array([ours, qgt.threshold(each), exact])
checked.map("{:.3f}%".format).replace("nan%", "")

# %% [markdown]
# All three agree. The last column has the exact values of Table I, which come from the paper's recursion with
# [our corrected weight](01_table1.ipynb). Mixing frees the scheme that got stuck, and takes it well past the
# paper's best. It gains about as much over that as the paper's best gains over no bundles.
#
# ## How much to mix
#
# Keep 2 tests of an item's own, and 5 of its bundle's. Here is the threshold for each bundle size, as more and more
# of those 5 are mixed.


# %% alt="Threshold against bundle size, with one curve for each number of mixed tests. Each curve rises to a peak and falls. The peak is highest, above 1%, with three mixed tests and bundles of 15."
def two_kinds(q, own, pure, shared, dc):
    """A bundle has `pure` bundle tests, and `shared` mixed ones."""
    return MultiEdgeEnsemble(q=q, dvx=[0, own], dvz=[pure, shared], dc=dc)


by_size = pd.DataFrame(index=pd.RangeIndex(2, 27, name="items per bundle, q"))
for shared in range(5):
    family = [two_kinds(q, 2, 5 - shared, shared, 140) for q in by_size.index]
    found = [qgt.threshold(each, precision=1e-3) for each in family]
    by_size[f"{shared} of 5 mixed"] = 100 * np.array(found)

landscape = qgt.plots.lines(by_size, "threshold [%]")
landscape.axes[0].axhline(checked["Table I"].max(), color="grey", linewidth=1)
landscape

# %% [markdown]
# The grey line is the paper's best. Its bundles of 10 need 3 item tests, so it lies on none of these curves. Each curve has a peak. Left of it the decoder stalls on the bundles, and right
# of it on the items. Mixing makes the items easier, so the peak moves to larger bundles, and rises. But it also
# makes the bundles harder, because a mixed test is blurred by its undecided single items. With 4 of 5 mixed, that
# outweighs the gain.
#
# **Question.** Bundles of 15 beat bundles of 14 here. Why did we choose 14?
#
# <details><summary>Answer</summary>
#
# A pool of 140 holds 9⅓ bundles of 15, so some tests get 9 and others 10. Those pools have 150 items, which is more
# than the paper's. With bundles of 14, every test holds exactly 140. The argument `dc` is only the *mean* pool
# size.
#
# </details>
#
# Let us give the real decoder the population on which it got stuck at the start, this time with mixed tests.

# %%
remedied = mixed.sample(n=70_000, seed=seed)
qgt.decode(remedied, remedied.measure(x))

# %% [markdown]
# That answers our question. Large bundles fail because their item tests are too crowded, and mixed tests make room in them.
#
# ## Search with your own limit on the pools
#
# Larger pools allow more tests per item at the same rate. This search tries bundles of 2 to 32 items, with 2 or 3
# tests of an item's own. A bundle has 1 to 5 bundle tests, and any number of mixed tests that your limit allows. The best design need not
# use the largest pools. Change
# `largest_pool`, and run it again.

# %%
largest_pool = 256
rate = 0.05

best, highest = None, 0.001
most_tests = int(largest_pool * rate)  # per item
choices = range(2, 33), range(2, 4), range(1, 6), range(most_tests)
for q, own, pure, shared in itertools.product(*choices):
    dc = (own + pure + shared) / rate
    single_items = dc * own / (own + shared)  # in a mixed test
    fullest_pure = q * math.ceil(dc / q)
    fullest_mixed = q * math.ceil((dc - single_items) / q) + single_items
    if q <= dc and max(fullest_pure, fullest_mixed) <= largest_pool:
        rival = two_kinds(q, own, pure, shared, dc)
        if qgt.evolve(rival, highest).decoded:  # quicker than a threshold
            best, highest = rival, qgt.threshold(rival)
print(best)
print(f"Its mean pool size is {best.dc:.0f}, and its threshold {highest:.3%}.")

# %% [markdown]
# ## Classes of items
#
# There is a second way past the paper, which combines with mixing. The items need not be all alike: we can split them into *classes*, which are
# [irregular degrees](09_irregular_degrees.ipynb) for a design with bundles. The hope is that a
# small class with many tests is decoded first. It then drops out of all its pools, which makes them smaller for everyone
# else.
#
# With classes, `dvx` and `dvz` each get a row for every class, and `shares` divides the items among them. All the items of a
# bundle are in the same class. The columns are still the kinds of test, and `dc` may give each its own pool size. Here is
# a design with three classes and three kinds of test.

# %%
three_classes = MultiEdgeEnsemble(
    q=8,
    shares=[0.605, 0.066, 0.329],
    dvx=[[1, 0, 1], [1, 6, 3], [0, 0, 3]],
    dvz=[[1, 1, 4], [2, 4, 0], [0, 0, 0]],
    dc=[133, 139, 139],
)
print(three_classes)

# %% [markdown]
# Read the first inner list of `dvx` and of `dvz`. An item of that class is on its own in 1 + 0 + 1 tests, and with its bundle in 1 + 1 + 4.
# So it has 8 tests in all, where the other two classes have 16 and 3. Let us watch the decoder find the defectives of each
# class, at a prevalence of 1%.

# %% alt="The share of defectives found, by iteration, for three classes. The class with 16 tests is done first, then that with 8, and last that with 3."
classed = three_classes.sample(n=24_000, seed=seed)
y = np.random.default_rng(seed).permutation(classed.n) < 0.01 * classed.n
degree = classed.matrix.sum(axis=0)

by_class = pd.DataFrame(columns=[f"in {tests} tests" for tests in (16, 8, 3)])
for step in qgt.trace(classed, classed.measure(y)):
    found = [step.lower[y & (degree == tests)].mean() for tests in (16, 8, 3)]
    by_class.loc[step.iteration] = found
qgt.plots.lines(by_class.rename_axis("iteration"), "share of defectives found")

# %% [markdown]
# The classes do go one after the other. Three tests per item would be far too few on their own, but that class can wait
# until its pools hold little else that is undecided.
#
# There are too many such designs to list, so `benchmarks/mixed.py` searches them by simulated annealing. That one is its
# winner for pools of at most 140. As a control, it searches just as long with classes but *no* mixed tests. It does the
# same for pools of up to 512, where it also searches with mixed tests and one class. The folded cell has the winners, and this
# table has their thresholds. (The 1.277% comes from one further search, which the control did not get. Without it, the best is 1.269%.)

# %% jupyter={"source_hidden": true}
MIXING, CLASSES, BOTH = "mixing alone", "classes alone", "mixing and classes"
winners = {
    140: {
        MIXING: mixed,
        CLASSES: MultiEdgeEnsemble(
            q=20,
            shares=[0.617, 0.272, 0.111],
            dvx=[[0, 0, 2], [0, 0, 8], [0, 0, 4]],
            dvz=[[2, 0, 0], [3, 1, 0], [4, 2, 0]],
            dc=[137, 140, 137],
        ),
        BOTH: three_classes,
    },
    512: {
        MIXING: MultiEdgeEnsemble(q=20, dvx=[0, 2], dvz=[1, 6], dc=[144, 186]),
        CLASSES: MultiEdgeEnsemble(
            q=25,
            shares=[0.293, 0.053, 0.55, 0.104],
            dvx=[[0, 0, 7], [0, 0, 47], [0, 0, 2], [0, 0, 18]],
            dvz=[[1, 3, 0], [2, 4, 0], [0, 2, 0], [7, 4, 0]],
            dc=[204, 184, 248],
        ),
        BOTH: MultiEdgeEnsemble(
            q=48,
            shares=[0.51, 0.293, 0.057, 0.14],
            dvx=[[0, 2], [0, 5], [0, 20], [0, 10]],
            dvz=[[1, 7], [1, 8], [4, 16], [8, 15]],
            dc=[240, 340],
        ),
    },
}
by_idea = pd.DataFrame(winners).map(qgt.threshold)
bundle_sizes = pd.DataFrame(winners).map(lambda each: f" (q = {each.q})")
described = by_idea.map("{:.3%}".format) + bundle_sizes
described.rename(columns="pools of up to {}".format)

# %% [markdown]
# Compare these with the paper's 0.811%. Classes beat it without any mixing, and by even more than mixing does alone.
#
# It may surprise you that "classes alone" has bundles of 20, when unmixed bundles of 14 got stuck. Classes cure the same
# fault, the crowded item tests. In that design, the largest class has 2 item tests, but takes only 44 of the 137 places in each.
# The rest go to classes with more tests, which are decoded first and leave small pools behind. So both ideas relieve the
# item tests, which may be why their gains do not add up. With classes, mixing raises the threshold by only about 4% of its
# value.
#
# ## Fig. 2 again
#
# The paper's [Fig. 2](02_fig2.ipynb) asks how few tests a given prevalence needs. It finds bundles of 10 poor at high
# prevalence, and conjectures that it takes *spatial coupling* to rescue them. (A [coupled](05_coupling.ipynb) design
# lines its items up in a chain, and is decoded in a wave from the ends.) Does mixing rescue them too? For each
# prevalence, the folded cell searches for the largest pools that decode, with two kinds of test and one class.

# %% jupyter={"source_hidden": true}
percents = run.pick(quick=[1, 3, 5], default=[0.2, 0.5, 1, 2, 3, 4, 5])


def lowest_rate(gamma, q):
    lowest = 0.25
    for own, pure, shared in itertools.product((2, 3), (1, 2, 3), range(8)):
        tests = own + pure + shared
        while (dc := 1.005 * tests / lowest) >= q:
            rival = two_kinds(q, own, pure, shared, dc)
            if not qgt.evolve(rival, gamma).decoded:
                break
            # Try a long step first, and otherwise take the short one.
            bolder = two_kinds(q, own, pure, shared, 1.1 * dc)
            is_bolder_fine = qgt.evolve(bolder, gamma).decoded
            lowest = bolder.rate if is_bolder_fine else rival.rate
    return lowest


rates = pd.DataFrame(index=pd.Index(percents, name="prevalence γ [%]"))
for q in 1, 5, 10:
    points = [qgt.min_rate(p / 100, q, smooth=True) for p in percents]
    rates[f"q = {q}"] = [100 * point.rate for point in points]
for q in 10, 20:
    found = [100 * lowest_rate(p / 100, q) for p in percents]
    rates[f"mixed, q = {q}"] = found
saved = 100 * (1 - rates.div(rates["q = 1"], axis=0))

# %% alt="Above, the lowest rate against prevalence for five schemes. Below, the share of tests that each saves. Mixed bundles of 10 keep saving over a fifth of the tests, where the paper's fade away. Mixed bundles of 20 start higher, and fall to about an eighth."
fig2 = qgt.plots.Figure((7, 6.6), dpi=100, layout="constrained")
upper, lower = fig2.subplots(2, sharex=True)
qgt.plots.lines(rates, "lowest rate Ω [%]", ax=upper)
qgt.plots.lines(saved, "tests saved vs q = 1 [%]", ax=lower)
lower.legend().remove()
upper.label_outer()
fig2

# %% [markdown]
# Lower is better in the upper panel, and higher in the lower one. Without mixing, the saving of bundles of 10 fades
# away at high prevalence. With mixing it does not: from 1% to 5% they save about a quarter of the tests, where the paper's
# bundles of 5 save 8% to 15%. ([Fig. 2](02_fig2.ipynb) explains the peaks in the paper's curves.) So bundles of 10 can be rescued without coupling. Bundles of 20 still fade, even when they are mixed.
#
# ## Fig. 3 again
#
# Thresholds describe infinitely many items. Here is the real decoder on the paper's 210,000 items and 10,500 tests. As in
# [Fig. 3](03_fig3.ipynb), the *misdetection rate* is the share of the defectives that it does not find. Plain
# trials would seldom meet a rare failure, so the [adaptive method](04_rare_failures.ipynb) draws populations with unusually
# many defectives more often, and then weights them by their true probability. The bands are 95% intervals.

# %% alt="Misdetection against prevalence. The curve of the mixed scheme has the same shape as the paper's three, and lies well to their right."
schemes = {name: SCHEMES[name] for name in ("q = 1", "q = 5", "q = 10")}
schemes["mixed, q = 14"] = mixed
limits = {name: qgt.threshold(each) for name, each in schemes.items()}
trials = run.pick(quick=20, default=40, full=1000)

curves = {}
for name, each in schemes.items():
    gammas = (limits[name] * np.linspace(0.9, 1.05, 11)).round(6)
    curves[name] = run.simulate(each, N, gammas, trials, method="adaptive")
fig3 = qgt.plots.misdetection(curves, thresholds=limits, floor=1e-4)
fig3

# %% [markdown]
# Further right is better. The paper's bundles gain about a quarter over no bundles, and mixing gains about as much again.
#
# ## Three objections
#
# **Would coupling do as well?** Coupling is the best-known way to raise a threshold, and it needs no bundles at
# all. So `benchmarks/mixed.py` also tunes coupled chains without bundles: their length, their degree and their
# ends. It simulates each of 300 candidates for each limit on the pools, since a chain's threshold says too little
# about 210,000 items. Here are its two winners. The items stand at `length` places along a line, and each is tested only within `spread` places of
# its own. The tests at the start of the line have smaller pools, so decoding begins there, and moves along.
# (`head` and `tail` set that for the two ends, and `edges` is the number of ones in the matrix.) For coupling *with* bundles,
# see [Coupling](05_coupling.ipynb).
#
# We now give the chains and our winners the same populations, and count the runs in which they recover *every* item. Each
# table ends at the highest prevalence that we claim for the best design in [All the schemes](11_all_the_schemes.ipynb).

# %%
size = {"n": N, "tests": TESTS, "tail": 0}
chains = {
    140: qgt.Chain(edges=1_374_000, length=20, spread=4, head=0.9, **size),
    512: qgt.Chain(edges=2_706_000, length=30, spread=7, head=0.9, **size),
}
runs = run.pick(quick=16, default=400, full=1000)


def contest(pool, percents):
    rows = {}
    for name, each in {"coupling": chains[pool], **winners[pool]}.items():
        one = each.sample(N, seed)
        rows[name] = {"tests": one.m, "largest pool": one.pool_sizes.max()}
        for percent in percents:
            share = run.simulate(each, N, [percent / 100], runs).recovery[0]
            rows[name][f"γ = {percent}%"] = round(runs * share)
            if share < 0.2:  # it has given out
                break
    return pd.DataFrame(rows).T.astype("Int64")


counted = {140: contest(140, [0.9, 1.0, 1.05])}
print(f"In pools of up to 140, runs with every item right, of {runs}:")
counted[140].astype("string").fillna("not run")

# %% [markdown]
# The paper's best has given out before the first column, so coupling is a real rival. But in these pools mixing alone beats
# it, and the designs with classes get further still. Only mixing and classes together succeed 9 times in 10 at 1.05%.

# %%
counted[512] = contest(512, [1.0, 1.1, 1.19])
print(f"In pools of up to 512, runs with every item right, of {runs}:")
counted[512].astype("string").fillna("not run")

# %% [markdown]
# In larger pools, neither coupling nor mixing alone wins outright. Coupling does worse at 1.0%, and better at 1.1%, where
# both mostly fail. Here it takes classes to beat coupling clearly. None of the winners uses all the room that the limit allows.
#
# **What about the error floor?** With only two tests of
# their own, two items of a bundle will now and then share both. Nothing can then tell them apart, however low the
# prevalence. Among the $m_x$ tests that take single items, an item can have $\binom{m_x}{d_{v,x}}$ sets of
# tests, and each of its $q - 1$ mates may have drawn the same set. So the decoder misses a share of about
# $(q - 1) / \binom{m_x}{d_{v,x}}$ of the defectives. That is the *error floor*. With a tenth of the
# items it is high enough to measure.

# %%
trials = run.pick(quick=1000, default=6000, full=100_000)
defectives = trials * 0.004 * N / 10  # in all the trials together
by_formula = ["floor at n = 210,000", "floor at n = 21,000"]
floors = pd.DataFrame(columns=[*by_formula, "misses expected", "misses seen"])
for name in "q = 5", "q = 10", "q = 14, mixed":
    each = ensembles[name]
    own, places = each.dvx[1], each.dvx[1] + each.dvz[1]
    m_x = [n * places // each.dc for n in (N, N // 10)]
    at_full, at_tenth = ((each.q - 1) / math.comb(m, own) for m in m_x)
    seen = run.simulate(each, N // 10, [0.004], trials).misdetection[0]
    misses = round(defectives * at_tenth, 1), round(defectives * seen)
    floors.loc[name] = [f"{at_full:.1e}", f"{at_tenth:.1e}", *misses]
floors

# %% [markdown]
# The first two columns come from the formula, and the last two check it with 21,000 items. The formula fits the two designs with
# two item tests. For bundles of 10 it is only a lower estimate: a full run expects 5 misses and sees 12. The formula counts just one
# way to fail, and we have not looked into the others.
#
# The mixed
# scheme has more items in a bundle to confuse than bundles of 5 have, but also more tests that take single items,
# and its floor is lower than theirs. The paper's bundles of 10 have three item tests, and a far lower floor, even by
# the misses that we saw. So if one miss in two million is too many for you, give each item a
# third test of its own. The explorer shows what that costs in threshold.
#
# **Does mixing help the soft decoder?** That [decoder](06_soft_decoding.ipynb) passes probabilities in place of
# bounds. With 7 tests per item and pools of 140, it does best without mixing on bundles of 4. `benchmarks/mixed.py`
# tries 49 mixed schemes against that, and here is the best of them.

# %%
for_soft = {
    "q = 4, unmixed": two_kinds(4, 2, 5, 0, 140),
    "q = 14, mixed": mixed,
}
precision = run.pick(quick=0.1, default=0.02, full=0.004)
options = {"decoder": "soft", "precision": precision, "seed": seed}
soft = {name: qgt.threshold(each, **options) for name, each in for_soft.items()}
for name, limit in soft.items():
    print(f"{name}: the soft decoder's threshold is {limit:.2%}")

# %% [markdown]
# So mixing helps the soft decoder too, and with the very same scheme. It gains less there, and less than
# [irregular degrees](09_irregular_degrees.ipynb) do, which reach 1.60% in the same pools.
#
# ## Your own idea: bundles of bundles
#
# If bundles help to decode items, then larger bundles should help to decode bundles. The library does not have
# that, which makes it a good example of how to try any idea of your own. It takes three steps: predict, build and
# count.
#
# **Step 1: predict.** We now have a list of `sizes`, such as 1, 8 and 48, and each level's bundles are made of the level
# below. Rule 4 has to climb through all the levels, and rule 5 has to come down through them. So each becomes a loop, and
# the rest stays as it was.


# %%
def nested_iteration(heard, gamma, sizes, degrees, members):
    parts = sizes[1:] // sizes[:-1]  # of a bundle, at each level above 0
    by_tests = np.prod(heard**degrees, axis=2)
    from_below, from_above = np.ones((2, *by_tests.shape))
    from_below[:, 0] = gamma, 1 - gamma  # rule 1

    for level, q in enumerate(parts):  # rule 4, upwards
        part = from_below[:, level] * by_tests[:, level]
        from_below[:, level + 1] = 1 - (1 - part) ** q
    for level, q in reversed(list(enumerate(parts))):  # rule 5, downwards
        part = from_below[:, level] * by_tests[:, level]
        whole = from_above[:, level + 1] * by_tests[:, level + 1]
        from_above[:, level] = 1 - (1 - whole) * (1 - part[::-1]) ** (q - 1)

    without_tests = from_below * from_above
    told = without_tests[..., None] * all_but_one(heard, degrees, 2)  # rule 2
    opposite_is_tight = 1 - told[::-1]
    return 1 - all_but_one(opposite_is_tight, members, axis=1)  # rule 3


# %% [markdown]
# This scheme has three levels, four kinds of test, and one class of items. It is the best of that form that
# `benchmarks/mixed.py` has found for pools of up to 512.

# %%
sizes = np.array([1, 8, 48])
degrees = np.array(
    [
        [0, 0, 0, 2],  # an item is in 2 tests of the last kind
        [0, 0, 1, 3],  # a bundle of 8
        [1, 1, 2, 4],  # a bundle of 48
    ]
)
tests = np.array([1155, 975, 2625, 5745])  # of each kind, for N items

members = N * degrees / sizes[:, None] / tests
predicted = find_threshold(nested_iteration, sizes, degrees, members)
print(f"{tests.sum():,} tests, and a predicted threshold of {predicted:.3%}")

# %% [markdown]
# The control is "mixing alone" in pools of up to 512, which also has one class, but only one level of bundles. Its threshold
# was 1.073%. The gain does not come from having four kinds of test: given those, but only one level, the same search reaches
# 1.067%, and so small a difference is down to the luck of a search. So the idea looks promising.
#
# **Step 2: build.** `qgt.simulate` takes any function `draw(n, rng)` that returns a matrix or a design. Ours deals
# out the bundles of each level evenly among the tests of each kind. If an item lands in a test twice, it simply
# counts once.


# %%
def grouping(n, size):
    """The matrix that adds up each run of `size` consecutive entries."""
    return sparse.kron(sparse.eye_array(n // size), [[1] * size], format="csr")


def deal(n, sizes, degrees, tests, rng):
    """The matrix of n items that all have the same degrees."""
    kinds = []
    for kind, count in enumerate(tests):
        pools = sparse.csr_array((count, n))
        for size, degree in zip(sizes, degrees[:, kind], strict=True):
            bundle = np.arange(n // size).repeat(degree)  # one for each edge
            dealt = rng.permutation(len(bundle)) % count  # evenly, at random
            test = rng.permutation(count)[dealt]  # so any test may get a spare
            edges = np.ones(len(bundle)), (test, bundle)
            held = sparse.csr_array(edges, shape=(count, n // size))
            pools += held @ grouping(n, size)
        kinds.append(pools > 0)
    return sparse.vstack(kinds)


def draw(n, rng):
    matrix = deal(n, sizes, degrees, tests * n // N, rng)
    # Our own decoder knows the bundles, so the library need not look for any.
    return qgt.Design.from_matrix(matrix, bundles=np.arange(n))


# %% [markdown]
# The library's decoder knows only one level of bundles, so we need our own. It is `my_decoder` from the tour: a list of
# sums, and one rule. The only news is that `numba` compiles its loops, so that it can take 210,000 items.


# %%
@numba.njit(nogil=True)
def tighten(start, all_parts, L, U):
    """Node i is the sum of the nodes all_parts[start[i] : start[i + 1]]."""
    before = -1
    while before != (U - L).sum():
        before = (U - L).sum()
        for total in np.flatnonzero(np.diff(start)):
            parts = all_parts[start[total] : start[total + 1]]
            least = most = 0
            for part in parts:
                least, most = least + L[part], most + U[part]
            L[total], U[total] = max(L[total], least), min(U[total], most)
            for part in parts:
                others_least, others_most = least - L[part], most - U[part]
                L[part] = max(L[part], L[total] - others_most)
                U[part] = min(U[part], U[total] - others_least)


# %% [markdown]
# It remains to list the sums. Suppose that we had only 8 items, in pairs and in fours, and that a test held the items 1 to 6
# and item 8. The sums would be:
#
# | node | is the sum of |
# | --- | --- |
# | each pair $y_1, \dots, y_4$ | its two items, as in $y_1 = x_1 + x_2$ |
# | each four $z_1, z_2$ | its two pairs, as in $z_1 = y_1 + y_2$ |
# | the test | $z_1 + y_3 + x_8$ |
#
# So we read a test from the top down: first the largest bundles that it holds whole, then smaller ones among what is left,
# and last single items.


# %%
def parts_of_tests(matrix, sizes):
    """For each level, a matrix that says which of its nodes each test holds."""
    left, held = matrix, []
    for size in sizes[::-1]:
        bundles = grouping(matrix.shape[1], size)
        is_whole = left @ bundles.T == size
        left = left - is_whole @ bundles
        held.append(is_whole)
    return held[::-1]


# %% [markdown]
# All the sums go into one matrix, with a row and a column for each node: first the items, then the bundles of each level,
# and last the tests. A node's row marks its parts. We build it in blocks, where `None` is a block of zeros.


# %%
def nested_decoder(design, counts, sizes=sizes):
    n, levels = design.n, len(sizes)
    blocks = [[None] * (levels + 1) for _ in range(levels)]
    blocks[0][-1] = sparse.csr_array((n, design.m))  # an item has no parts
    for level in range(1, levels):  # a bundle's parts are one level down
        size, below = sizes[level], sizes[level - 1]
        blocks[level][level - 1] = grouping(n // below, size // below)
    blocks.append([*parts_of_tests(design.matrix, sizes), None])
    graph = sparse.block_array(blocks, format="csr")

    # An item or a bundle starts between 0 and its size, a test at its count.
    largest = np.repeat(sizes, n // sizes)
    L, U = np.append(0 * largest, counts), np.append(largest, counts)
    tighten(graph.indptr, graph.indices, L, U)
    return L[:n]


# %% [markdown]
# **Step 3: count.** If the prediction is right, then exactly $n\gamma$ defectives should be decoded a little below the
# threshold, and not a little above it.

# %%
n, trials = run.pick(quick=(42_000, 2), default=(N, 4), full=(N, 16))
gap = run.pick(quick=0.15, default=0.05)  # a share of the threshold
gammas = predicted * np.array([1 - gap, 1 + gap])
options = {"decoder": nested_decoder, "defectives": "exact"}
around = run.simulate(draw, n, gammas, trials, **options)
around.to_frame()[["gamma", "trials", "recovery"]].round(4)

# %% [markdown]
# The prediction holds. "Mixing alone", which has one level, had already given out at 1.1%, so a second level is a real gain.
#
# Does it still gain if we also have classes? `benchmarks/mixed.py` offers our best design a second level, and searches on
# from there. Here is its winner, which is made for exactly 210,000 items. To draw it, we deal each class into the same tests, and put the matrices side by side.

# %%
three_sizes, two_kinds_of_test = np.array([1, 6, 48]), [1750, 8750]
classes = {  # by the number of bundles of 48, with a row for each level
    2231: [[0, 2], [0, 0], [1, 9]],
    1357: [[0, 4], [0, 1], [1, 9]],
    612: [[0, 10], [0, 0], [4, 18]],
    175: [[0, 16], [0, 4], [36, 3]],
}


def draw_classes(n, rng):
    matrices = [
        deal(48 * bundles, three_sizes, np.array(rows), two_kinds_of_test, rng)
        for bundles, rows in classes.items()
    ]
    return qgt.Design.from_matrix(sparse.hstack(matrices), bundles=np.arange(n))


pools = draw_classes(N, np.random.default_rng(seed)).pool_sizes
print(f"{len(pools):,} tests, with pools of up to {pools.max()} items")

# %% [markdown]
# We count runs with independent defectives, as we did for the other designs. Each takes about a second, so by default there
# are only a few. Set `effort = "full"` for 400.

# %%
stated, trials = 0.012, run.pick(quick=2, default=4, full=400)
decoder = partial(nested_decoder, sizes=three_sizes)
nested = run.simulate(draw_classes, N, [stated], trials, decoder=decoder)
recovered = round(trials * nested.recovery[0])
print(f"At γ = {stated:.1%}, {recovered} of {trials} runs recover every item.")

control_runs = run.pick(quick=4, default=100, full=1000)
control = run.simulate(winners[512][BOTH], N, [stated], control_runs)
share = control.recovery[0]
print(f'With "{BOTH}", {share:.0%} of {control_runs} runs do.')

# %% [markdown]
# So few runs cannot separate the two, and neither can the full run. With the second level, 89% of its 400 runs
# succeed, give or take 3 points at 95% confidence. Without it, 88% of 1,000 do, give or take 2. So we have found no gain once
# there are classes. The search was not exhaustive, and perhaps you can do better.
#
# Bounds that pass through several layers go back to the *counter braids* of
# [Lu and colleagues (2008)](references.ipynb), from which the paper takes its decoder. We have not seen mixed tests
# in the literature on group testing, but we have not searched it widely.

# %% jupyter={"source_hidden": true}
run.save_figure("mixed_thresholds", landscape, by_size.reset_index())
run.save_figure("mixed_fig2", fig2, rates.reset_index())
run.save_figure("mixed_fig3", fig3, curves)
both_limits = pd.concat(counted, names=["limit on the pools", "design"])
blank_if_not_run = both_limits.astype(object).where(both_limits.notna(), None)
run.save_table("mixed_counts", blank_if_not_run.reset_index())

gaps = checked.sub(checked["qgt.threshold"], axis=0).abs().max(axis=None)
run.claim(
    "The notebook's recursion, the library's and Table I's agree to 0.001",
    f"the largest gap is {gaps:.4f}",
    holds=gaps <= 0.001,
)
at_5 = saved.loc[5]
run.claim(
    "At γ = 5%, mixing makes bundles of 10 save more tests than bundles of 5",
    f"{at_5['mixed, q = 10']:.0f}% against {at_5['q = 5']:.0f}%, "
    f"and {at_5['q = 10']:.0f}% without mixing",
    holds=at_5["mixed, q = 10"] > at_5["q = 5"] > at_5["q = 10"],
)
wins, unmixed = {}, {}
for pool, column in {140: "γ = 1.05%", 512: "γ = 1.19%"}.items():
    wins[pool], unmixed[pool] = counted[pool].loc[[BOTH, CLASSES], column]
    largest = counted[pool].loc[BOTH, "largest pool"]
    if effort != "quick":  # which has too few runs to tell
        run.claim(
            f"In pools of up to {pool}, mixing and classes succeed 9 times in "
            f"10 at {column}, and classes alone do not",
            f"{wins[pool]} of {runs} runs, against {unmixed[pool]}",
            holds=wins[pool] >= 0.9 * runs > unmixed[pool] and largest <= pool,
        )
if effort != "quick":
    run.claim(
        f"Bundles of bundles give out within {gap:.0%} of their threshold: "
        "3 runs in 4 succeed below it, and 3 in 4 fail above",
        f"{around.recovery[0]:.0%} and {around.recovery[1]:.0%} succeed",
        holds=around.recovery[0] >= 0.75 and around.recovery[1] <= 0.25,
    )
if effort == "full":
    difference = nested.recovery[0] - control.recovery[0]
    run.claim(
        "With classes, a second level of bundles changes the success rate at "
        f"γ = {stated:.1%} by less than 5 percentage points",
        f"{recovered} of {trials} runs, against {control.recovery[0]:.0%}",
        holds=abs(difference) < 0.05,
    )
unmixed_soft, mixed_soft = soft.values()
run.found(
    "Large bundles fail because their item tests are too crowded, and mixed "
    "tests relieve those. With the paper's decoder, its 7 tests per item and "
    f"its pools of 140, they raise the threshold from {limits['q = 10']:.3%} "
    f"to **{limits['mixed, q = 14']:.3%}**.",
    "Classes of items do even more. In the same pools they raise it to "
    f"{by_idea.loc[CLASSES, 140]:.3%} alone, and to "
    f"**{by_idea.loc[BOTH, 140]:.3%}** with mixing. With both ideas, "
    f"{wins[140]} of {runs} runs recover every one of {N:,} items at a "
    f"prevalence of 1.05%. In pools of up to 512, {wins[512]} of {runs} do at "
    "1.19%. Tuned coupled chains without bundles mostly fail at 1.0% in the "
    "smaller pools, and at 1.1% in the larger.",
    f"At a prevalence of 5%, bundles of 10 save {at_5['q = 10']:.0f}% of the "
    f"tests without mixing, and {at_5['mixed, q = 10']:.0f}% with it.",
    "The soft decoder's best threshold that we found is "
    f"{unmixed_soft:.2%} without mixing, and {mixed_soft:.2%} with it.",
    "Bundles of bundles, which we built outside the library, have a threshold "
    f"of {predicted:.2%} with one class, against "
    f"{by_idea.loc[MIXING, 512]:.2%} with one level of bundles. With classes "
    "they gained nothing that we could measure.",
)
