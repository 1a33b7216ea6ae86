"""Which items to test alone, to learn which of several sets of defectives is the true one."""

import numpy as np

from qgt._core.checks import Array

MOST_CHOSEN = 40  # if that many do not settle it, there is little to save on testing them all


def distinct_sets(sets: Array, weights: Array) -> tuple[Array, Array]:
    """Each row once, with the sum of its weights."""
    packed = np.ascontiguousarray(np.packbits(sets, axis=1))
    rows = packed.view(f"V{packed.shape[1]}").ravel()
    _, first, which = np.unique(rows, return_index=True, return_inverse=True)
    return sets[first], np.bincount(which, weights)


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
