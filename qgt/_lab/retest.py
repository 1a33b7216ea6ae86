"""Which items to test alone, to learn which of several sets of defectives is the true one."""

from typing import Any

import numpy as np
from scipy import special

from qgt._core.checks import Array
from qgt._lab.small_sets import distinct_sets
from qgt._lab.tempering import Posterior, Problem

RISK = 0.01  # that any item is wrong after the retests
NEARBY_SETS = 16  # the sampled sets whose neighbours are weighed
MOST_CHOSEN = 40  # if that many do not settle it, there is little to save on testing them all


def retest_list(problem: Problem, posterior: Posterior) -> Array:
    """The items to retest, so that any item at all is wrong afterwards with a chance of RISK.

    Half of the risk goes to the items that are nearly sure. Many small doubts add up, so only the
    surest are let off. The other half goes to the rest, of which a few often settle the others.
    """
    shares = posterior.shares
    doubt = problem.twin_means(np.minimum(shares, 1 - shares))
    is_open = doubt > RISK
    if posterior.samples:
        unseen_doubt = _doubt_nearby(problem, posterior, is_called_defective=shares > 0.5)
        doubt = np.maximum(doubt, problem.twin_means(unseen_doubt))
    is_untested = problem.matrix.sum(axis=0) == 0
    to_retest = is_untested | (~is_open & ~_can_be_let_off(doubt, RISK / 2))

    open_items = np.flatnonzero(is_open & ~is_untested)
    one_sample = 1 / posterior.samples if posterior.samples else 0
    telling = telling_items(posterior.sets[:, open_items], posterior.weights, RISK / 2, one_sample)
    to_retest[open_items[telling]] = True
    # A twin that was never drawn is no less open than one that was.
    return np.flatnonzero(problem.twin_means(to_retest))


def _can_be_let_off(doubt: Array, risk: float) -> Array:
    """True for the surest items, as long as their doubts add up to no more than `risk`."""
    rising = np.sort(doubt)
    beyond_the_risk = rising[np.cumsum(rising) > risk]
    return doubt < beyond_the_risk.min(initial=np.inf)


def _doubt_nearby(problem: Problem, posterior: Posterior, is_called_defective: Array) -> Array:
    """Each item's chance to be called wrongly, where that is too small to show in a sample.

    From a few of the sampled sets, take out one defective or none. Then weigh every item that could
    be put in, against leaving it at that.
    """
    quantiles = (np.arange(NEARBY_SETS) + 0.5) / NEARBY_SETS
    typical_sets = posterior.sets[np.searchsorted(np.cumsum(posterior.weights), quantiles)]
    doubt, by_item = np.zeros(len(is_called_defective)), problem.matrix.T.tocsr()
    for x in typical_sets:
        none_or_one: list[Any] = [[], *([item] for item in np.flatnonzero(x))]
        for taken_out in none_or_one:
            rest = x.astype(int)
            rest[taken_out] = 0
            if rest.all():
                continue
            put_in, left_at_that = _chances_to_add(problem, by_item, rest)
            doubt += put_in * (~is_called_defective & (x == 0))
            doubt[taken_out] += left_at_that * is_called_defective[taken_out]
    return doubt / NEARBY_SETS


def _chances_to_add(problem: Problem, by_item: Any, rest: Array) -> tuple[Array, float]:
    """Of the set `rest` and those with one more defective: each item's chance, and that of none."""
    now, size = problem.cost_start + problem.matrix @ rest, rest.sum()
    cost = by_item @ (problem.test_cost[now + 1] - problem.test_cost[now])
    cost += problem.item_cost + problem.size_cost[size + 1] - problem.size_cost[size]
    log_weights = np.where(rest, -np.inf, -cost)
    chances = special.softmax(np.append(log_weights, 0))
    return chances[:-1], chances[-1]


def telling_items(sets: Array, weights: Array, risk: float = 0, one_sample: float = 0) -> Array:
    """Few items whose retests say which of the `sets` is true, but for a chance of `risk`.

    Each set is a row of 0s and 1s. The sets that the retests so far cannot tell apart form a group,
    and the next item is the one that parts the most pairs within the groups.

    If the sets are samples, each group's likeliest is counted `one_sample` short. Otherwise a few
    retests would seem to settle any number of sets, by telling apart those that were drawn.
    """
    varying = np.flatnonzero(sets.any(axis=0) & ~sets.all(axis=0))
    if not len(varying):
        return varying
    sets, weights = distinct_sets(sets[:, varying], weights)
    chosen: list[int] = []
    group = np.zeros(len(sets), int)  # the sets are kept in the order of this
    while len(chosen) <= MOST_CHOSEN:
        group_start = np.flatnonzero(np.diff(group, prepend=-1))
        likeliest_in_group = np.maximum.reduceat(weights, group_start)
        named_rightly = (likeliest_in_group - one_sample).sum()
        if named_rightly >= (1 - risk - 1e-12) * weights.sum():
            return varying[sorted(chosen)]
        if len(group_start) == len(sets):  # the samples are too few to show that these will do
            break
        item = _most_parting(sets, weights, group_start, besides=chosen)
        chosen.append(item)
        group = 2 * group + sets[:, item]
        order = np.argsort(group, kind="stable")
        sets, weights, group = sets[order], weights[order], group[order]
    return varying


def _most_parting(sets: Array, weights: Array, group_start: Array, besides: list[int]) -> int:
    """The item on which two sets of one group most often differ. At a tie, the first."""
    with_item = np.add.reduceat(sets * weights[:, None], group_start)  # by group and item
    without_item = np.add.reduceat(weights, group_start)[:, None] - with_item
    parted = (with_item * without_item).sum(axis=0)
    parted[besides] = -1
    is_best = parted >= parted.max() * (1 - 1e-9)
    return int(is_best.argmax())
