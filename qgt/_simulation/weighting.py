"""Turn runs at fixed numbers of defectives k into estimates for any γ, with 95% intervals.

Low strata are *quiet*: none of their trials stalled. High ones are *saturated*: all did. What such
strata may hide is bounded by what their neighbours show. docs/simulation.md states the assumptions.
"""

import numpy as np
from scipy import special

from qgt._core.checks import Array
from qgt._simulation.intervals import STALL, TAIL, Trials, lower_limit, upper_limit

NEGLIGIBLE = 1e-12  # strata with less weight are not run, and count as failures in the interval
UNSEEN = -np.log(TAIL)  # the most events that one can expect, having seen none
# The falls that `_unseen` tries: their events as a part of the most allowed, and their steepness.
_EXPECTED, _RISES = np.linspace(0.05, 1, 20), np.geomspace(1, 1000, 100)


class Strata:
    """What the trials at each k showed of some share from 0 to 1, such as the defectives missed.

    `step` is the smallest share above 0 that a trial of each stratum can have.

    Attributes:
        trials: Their number.
        mean: Their mean share.
        variance: The variance of one trial, in two columns: see `Trials.variances`.
        stalls: The part of them that stalled.
        quiet: Whether none of them stalled, nor any at a lower k.
        small: The size of a failure that is no stall, as in an error floor.
        scatter: How far a stalled trial may lie from the others.
        inflation: See `Trials`.
    """

    def __init__(
        self, n: int, tallies: list[Array], shares: list[Array], step: Array | int
    ) -> None:
        sharing = [Trials.of(tally, n) for tally in tallies]
        self.inflation = np.array([own.inflation for own in sharing])
        self.trials = np.array([len(values) for values in shares], float)
        self.mean = np.array([values.mean() for values in shares])
        sums = [own.variances(s, s - s.mean()) for s, own in zip(shares, sharing, strict=True)]
        self.variance = sums / self.trials[:, None]
        self.stalls = np.array([np.mean(values > STALL) for values in shares])
        self.quiet = np.cumsum(self.stalls) == 0
        largest = np.array([values.max() for values in shares])
        self.small = np.maximum(largest[self.quiet].max(initial=0), step)
        self.scatter = np.maximum([np.ptp(values) for values in shares], step**0.5)


def estimates(weight: Array, strata: Strata) -> Array:
    """For each row of weights: the weighted mean of the strata, and its lower and upper limit."""
    trials, mean, stalls = strata.trials, strata.mean, strata.stalls
    saturated = _sums_from_above(1 - stalls) == 0
    value = np.minimum(weight @ mean, 1)
    variance = (weight**2 @ (strata.variance / trials[:, None])).max(axis=1)

    # As in `intervals.share`, each limit imagines one more trial on its side.
    reach = np.where(saturated, strata.scatter, 1)
    rise = ~strata.quiet * np.minimum(1 - mean, reach)  # the quiet strata's part comes below
    up = _typical(weight * rise / trials) / np.maximum(1 - value, NEGLIGIBLE)
    down = _typical(weight * np.minimum(mean, reach) / trials) / np.maximum(value, NEGLIGIBLE)
    above = upper_limit(value, variance, up) - value
    below = value - lower_limit(value, variance, down)

    # These causes of error are independent of the one above, so the margins add in squares.
    hidden_floor = 4 * weight**2 @ (_floor_variance(strata) / trials)
    hidden_stalls = _unseen(weight, stalls, trials)
    hidden_passes = _unseen(weight[:, ::-1] * mean[::-1], 1 - stalls[::-1], trials[::-1])
    high = value + np.sqrt(above**2 + hidden_stalls**2 + hidden_floor) + len(mean) * NEGLIGIBLE
    low = value - np.hypot(below, hidden_passes)
    return np.clip([value, low, high], 0, 1)


def _sums_from_above(values: Array) -> Array:
    return values[::-1].cumsum()[::-1]


def _typical(terms: Array) -> Array:
    """A size near the largest in each row, but one that all large terms have a say in."""
    return (terms**4).sum(axis=1) / np.maximum((terms**3).sum(axis=1), 1e-300)


def _floor_variance(strata: Strata) -> Array:
    """What a quiet stratum's variance may lack. Its floor is no higher than that of those above."""
    seen, quiet_trials = strata.variance[:, 0] + strata.mean**2, strata.quiet * strata.trials
    squares, trials = _sums_from_above(seen * quiet_trials), _sums_from_above(quiet_trials)
    imagined = (UNSEEN / 2) ** 2 * strata.small**2 * strata.inflation**2
    return strata.quiet * np.maximum((squares + imagined) / np.maximum(trials, 1) - seen, 0)


def _unseen(weight: Array, share: Array, trials: Array) -> Array:
    """A limit on the weighted chance of an event in the strata below the first that shows one.

    If the chance is rising and log-concave, the worst case is a geometric fall: low enough for the
    quiet trials to have missed it, and steep enough to clear the strata with events when continued
    upwards. This takes the worst of the falls that a likelihood-ratio test does not reject.
    """
    first = np.argmax(np.append(share, 1) > 0)
    if first == 0:
        return np.zeros(len(weight))
    # With no event at all there is nothing to compare with, and the limit is Clopper-Pearson's.
    allowed = UNSEEN if first == len(share) else special.ndtri(TAIL) ** 2 / 2
    expected, rise = (grid.reshape(-1, 1) for grid in np.meshgrid(_EXPECTED * allowed, _RISES))
    falls = rise ** np.minimum(np.arange(len(share)) - first + 1.0, 40)
    chances = np.minimum(expected * falls / (falls[:, :first] @ trials[:first])[:, None], 1)
    seen = share[first:]
    too_low = np.minimum(chances[:, first:], seen)
    misfit = special.rel_entr(seen, too_low) + special.rel_entr(1 - seen, 1 - too_low)
    possible = expected[:, 0] + misfit @ trials[first:] <= allowed + 1e-9
    return (weight[:, :first] @ chances[possible, :first].T).max(axis=1, initial=0)
