"""Which items to test alone, to learn which of several sets of defectives is the true one."""

from typing import Any

import numpy as np
from scipy import special

from qgt._core.bundles import identical_columns
from qgt._core.checks import Array
from qgt._lab.small_sets import distinct_sets
from qgt._lab.tempering import Posterior, Problem

RISK = 0.01
NEARBY_SETS = 16
MOST_CHOSEN = 40  # if that many do not settle it, there is little to save on testing them all


def twin_means(problem: Problem, values: Array) -> Array:
    """Give each item the mean value of its twins, which have the same tests and the same prior.

    Twins differ only by the luck of the sample.
    """
    signatures = identical_columns(problem.matrix) + 1j * problem.item_cost
    _, twins = np.unique(signatures, return_inverse=True)
    return (np.bincount(twins, values) / np.bincount(twins))[twins]


def retest_list(problem: Problem, posterior: Posterior) -> Array:
    """The items to retest, so that any item at all is wrong afterwards with a chance of RISK.

    Half of the risk goes to the items that are nearly sure. Many small doubts add up, so only the
    surest are let off. The other half goes to the rest, of which a few often settle the others.
    """
    seen = posterior.shares
    doubt = twin_means(problem, np.minimum(seen, 1 - seen))
    is_open = doubt > RISK
    if posterior.samples:
        doubt = np.maximum(
            doubt, twin_means(problem, _doubt_nearby(problem, posterior, seen > 0.5))
        )
    rising = np.sort(doubt)
    too_much = rising[np.cumsum(rising) > RISK / 2].min(initial=np.inf)
    is_untested = problem.matrix.sum(axis=0) == 0
    to_retest = ((doubt >= too_much) & ~is_open) | is_untested

    open_items = np.flatnonzero(is_open & ~is_untested)
    one_sample = 1 / posterior.samples if posterior.samples else 0
    telling = telling_items(posterior.sets[:, open_items], posterior.weights, RISK / 2, one_sample)
    to_retest[open_items[telling]] = True
    # A twin that was never drawn is no less open than one that was.
    return np.flatnonzero(twin_means(problem, to_retest))


def _doubt_nearby(problem: Problem, posterior: Posterior, verdict: Array) -> Array:
    """Each item's chance to differ from its verdict, where that is too small to show in a sample.

    From a few of the sampled sets, take out one defective or none. Then weigh every item that could
    be put in, against leaving it at that.
    """
    marks = (np.arange(NEARBY_SETS) + 0.5) / NEARBY_SETS
    doubt, by_item = np.zeros(len(verdict)), problem.matrix.T.tocsr()
    for x in posterior.sets[np.searchsorted(np.cumsum(posterior.weights), marks)]:
        none_or_one: list[Any] = [[], *np.flatnonzero(x)[:, None]]
        for taken_out in none_or_one:
            rest = x.astype(int)
            rest[taken_out] = 0
            place, size = problem.cost_start + problem.matrix @ rest, rest.sum()
            if size == len(x):
                continue
            cost = by_item @ (problem.test_cost[place + 1] - problem.test_cost[place])
            cost += problem.item_cost + problem.size_cost[size + 1] - problem.size_cost[size]
            chances = special.softmax(np.append(np.where(rest, -np.inf, -cost), 0))
            doubt += chances[:-1] * ~verdict * (x == 0)
            doubt[taken_out] += chances[-1] * verdict[taken_out]
    return doubt / NEARBY_SETS


def telling_items(sets: Array, weights: Array, risk: float = 0, one_sample: float = 0) -> Array:
    """Few columns of `sets` whose values name the true row, but for a chance of `risk`.

    Each is the one that parts the most pairs of rows that are still alike. If the rows are samples,
    each outcome's likeliest row is counted `one_sample` short: else a few columns would seem to
    settle any number of sets, by telling apart those that happened to be drawn.
    """
    varying = np.flatnonzero(sets.any(axis=0) & ~sets.all(axis=0))
    if not len(varying):
        return varying
    sets, weights = distinct_sets(sets[:, varying], weights)
    chosen: list[int] = []
    outcome = np.zeros(len(sets), int)  # rows that agree on the chosen columns share a number
    while len(chosen) <= MOST_CHOSEN:
        first = np.flatnonzero(np.diff(outcome, prepend=-1))
        named_rightly = (np.maximum.reduceat(weights, first) - one_sample).sum()
        if named_rightly >= (1 - risk - 1e-12) * weights.sum():
            return varying[sorted(chosen)]
        if len(first) == len(sets):  # the samples are too few to show that these will do
            break
        ones = np.add.reduceat(sets * weights[:, None], first)
        parted = (ones * (np.add.reduceat(weights, first)[:, None] - ones)).sum(axis=0)
        parted[chosen] = -1
        chosen.append(int(np.argmax(parted >= parted.max() * (1 - 1e-9))))  # the first, at a tie
        outcome = 2 * outcome + sets[:, chosen[-1]]
        order = np.argsort(outcome, kind="stable")
        sets, weights, outcome = sets[order], weights[order], outcome[order]
    return varying
