"""Turn runs at fixed numbers of defectives k into estimates for any γ, with 95% intervals.

Low strata are *quiet*: none of their trials stalled. High ones are *saturated*: all did. What such
strata may hide is bounded by what their neighbours show. docs/simulation.md states the assumptions.
"""

import numpy as np
from scipy import special

from qgt._core.checks import Array
from qgt._simulation.intervals import STALL, TAIL, Sharing, lower_limit, upper_limit

NEGLIGIBLE = 1e-12  # strata with less weight are not run, and count as failures in the interval
UNSEEN = -np.log(TAIL)  # the most events that one can expect, having seen none
# The falls that `_unseen` tries: their events as a part of the most allowed, and their steepness.
_EXPECTED, _RATIOS = np.linspace(0.05, 1, 20), np.geomspace(1, 1000, 100)
_MOST_STEPS = 40  # keeps a power of the ratio from overflowing
BY_BOUND = 0  # the column of `Strata.variance` that does not rest on comparing designs
TWO_DEVIATIONS = 2  # the margin of a 95% interval, in standard deviations


class Strata:
    """What the trials at each k showed of some share from 0 to 1, such as the defectives missed.

    `step` is the smallest share above 0 that a trial of each stratum can have.

    Attributes:
        trials: Their number.
        mean: Their mean share.
        variance: The variance of one trial, in two columns: see `Sharing.variances`.
        stalls: The part of them that stalled.
        quiet: Whether none of them stalled, nor any at a lower k.
        small: The size of a failure that is no stall, as in an error floor.
        scatter: How far a stalled trial may lie from the others.
        inflation: See `Sharing`.
    """

    def __init__(
        self, n: int, tallies: list[Array], shares: list[Array], step: Array | int
    ) -> None:
        sharing = [Sharing.of(tally, n) for tally in tallies]
        self.inflation = np.array([own.inflation for own in sharing])
        self.trials = np.array([len(values) for values in shares], float)
        self.mean = np.array([values.mean() for values in shares])
        sums = [own.variances(s, s - s.mean()) for s, own in zip(shares, sharing, strict=True)]
        self.variance = sums / self.trials[:, None]
        self.stalls = np.array([np.mean(values > STALL) for values in shares])
        self.quiet = np.cumsum(self.stalls) == 0
        largest = np.array([values.max() for values in shares])
        self.small = np.maximum(largest[self.quiet].max(initial=0), step)
        # Of k defectives, about √k more or fewer are missed by chance, which is a share of √step.
        self.scatter = np.maximum([np.ptp(values) for values in shares], step**0.5)


def estimates(weight: Array, strata: Strata) -> Array:
    """For each row of weights: the weighted mean of the strata, and its lower and upper limit."""
    value = np.minimum(weight @ strata.mean, 1)
    above, below = _sampling_margins(weight, strata, value)

    # What the trials may have missed altogether: a floor, stalls at low k, and successes at high k.
    floor_variance = TWO_DEVIATIONS**2 * weight**2 @ (_floor_variance(strata) / strata.trials)
    hidden_stalls = _unseen(weight, strata.stalls, strata.trials)
    hidden_successes = _unseen_successes(weight, strata)
    strata_not_run = len(strata.mean) * NEGLIGIBLE

    # These causes of error are independent, so their margins add in squares.
    high = value + np.sqrt(above**2 + hidden_stalls**2 + floor_variance) + strata_not_run
    low = value - np.hypot(below, hidden_successes)
    return np.clip([value, low, high], 0, 1)


def _sampling_margins(weight: Array, strata: Strata, value: Array) -> tuple[Array, Array]:
    """Above and below the value. As in `intervals.share`, each imagines one more trial there."""
    trials, mean = strata.trials, strata.mean
    variance_of_means = strata.variance / trials[:, None]
    variance = (weight**2 @ variance_of_means).max(axis=1)  # the larger of the two estimates

    # How far the imagined trial may lie from its stratum's mean. `_unseen` covers the quiet strata.
    is_saturated = _sums_from_above(1 - strata.stalls) == 0
    furthest = np.where(is_saturated, strata.scatter, 1)
    rise = np.where(strata.quiet, 0, np.minimum(1 - mean, furthest))
    fall = np.minimum(mean, furthest)
    # A wholly failed trial of weight w raises the value by about w (1 - value). Solve for the w
    # that raises it as much as the imagined trial would, and likewise for a success.
    imagined_failure = _soft_maximum(weight * rise / trials) / np.maximum(1 - value, NEGLIGIBLE)
    imagined_success = _soft_maximum(weight * fall / trials) / np.maximum(value, NEGLIGIBLE)
    above = upper_limit(value, variance, imagined_failure) - value
    below = value - lower_limit(value, variance, imagined_success)
    return above, below


def _sums_from_above(values: Array) -> Array:
    """For each stratum, the sum over it and all those of higher k."""
    return values[::-1].cumsum()[::-1]


def _soft_maximum(terms: Array) -> Array:
    """Each row's mean, weighted by the cubes: near its largest term, but not set by one alone.

    The power is a choice and not derived. The tests of the intervals' coverage check it.
    """
    return (terms**4).sum(axis=1) / np.maximum((terms**3).sum(axis=1), 1e-300)


def _floor_variance(strata: Strata) -> Array:
    """What a quiet stratum's variance may lack. Its floor is no higher than that of those above."""
    mean_square = strata.variance[:, BY_BOUND] + strata.mean**2
    quiet_trials = np.where(strata.quiet, strata.trials, 0)
    squares_above = _sums_from_above(mean_square * quiet_trials)
    trials_above = np.maximum(_sums_from_above(quiet_trials), 1)
    # With no failure seen at all, this makes the margin that of UNSEEN small ones.
    imagined_squares = (UNSEEN / TWO_DEVIATIONS) ** 2 * strata.small**2 * strata.inflation**2
    most_mean_square = (squares_above + imagined_squares) / trials_above
    return np.where(strata.quiet, np.maximum(most_mean_square - mean_square, 0), 0)


def _unseen_successes(weight: Array, strata: Strata) -> Array:
    """The mirror image of unseen stalls: going down from the highest k, successes begin."""
    from_the_top = slice(None, None, -1)
    saved_by_a_success = (weight * strata.mean)[:, from_the_top]
    successes = 1 - strata.stalls[from_the_top]
    return _unseen(saved_by_a_success, successes, strata.trials[from_the_top])


def _unseen(weight: Array, share: Array, trials: Array) -> Array:
    """A limit on the weighted chance of an event in the strata below the first that shows one.

    If the chance is rising and log-concave, the worst case is a geometric fall: low enough for the
    quiet trials to have missed it, and steep enough to clear the strata with events when continued
    upwards. This takes the worst of the falls that a likelihood-ratio test does not reject.
    """
    has_events = share > 0
    first = int(has_events.argmax()) if has_events.any() else len(share)
    if first == 0:
        return np.zeros(len(weight))
    quiet, eventful = slice(first), slice(first, None)
    # The most that the log-likelihood may drop. With no event at all there is nothing to compare
    # with, and the limit is Clopper-Pearson's.
    allowed = special.ndtri(TAIL) ** 2 / 2 if has_events.any() else UNSEEN

    # A row is one fall: the events that it expects in the quiet trials, and its ratio per step.
    expected, ratio = (grid.reshape(-1, 1) for grid in np.meshgrid(_EXPECTED * allowed, _RATIOS))
    steps_above_last_quiet = np.minimum(np.arange(len(share)) - first + 1.0, _MOST_STEPS)
    shapes = ratio**steps_above_last_quiet
    events_of_shape = shapes[:, quiet] @ trials[quiet]
    chances = np.minimum(expected * shapes / events_of_shape[:, None], 1)

    # Higher up, the true chance may bend below the fall, so only a fall that is too low misfits.
    seen = share[eventful]
    too_low = np.minimum(chances[:, eventful], seen)
    divergence = special.rel_entr(seen, too_low) + special.rel_entr(1 - seen, 1 - too_low)
    drop = expected[:, 0] + divergence @ trials[eventful]
    possible = chances[drop <= allowed + 1e-9, quiet]
    return (weight[:, quiet] @ possible.T).max(axis=1, initial=0)
