"""Rare failures: simulate at fixed numbers of defectives k, and weight the results by Bino(n, γ).

Most of the spread between trials comes from k. Fixing it lets one set of runs serve every γ, and
puts the trials at the values of k that cause the rare failures. docs/simulation.md states the
assumptions.
"""

import math

import numpy as np
from scipy import optimize, special

from qgt._base.checks import Array, InputError
from qgt._simulation import intervals
from qgt._simulation.collection import Collector
from qgt._simulation.intervals import Estimate
from qgt._simulation.trials import MISSED, Point

SPACING = 0.4  # between strata, in standard deviations of k
NEGLIGIBLE = 1e-12  # strata with less weight are not run, and count as failures in the interval
PILOTS = (0.04, 0.08, 0.16)  # the shares of the trials spent by the end of each pilot round
DECAY = 7  # a guess at how fast a chance falls from stratum to stratum; it only steers the trials
STALL = 0.02  # a trial that misses more than this share of its defectives has stalled


def strata(n: int, gammas: Array) -> Array:
    """Values of k, evenly spaced in standard deviations. The spacing depends on n alone."""
    angles = np.linspace(0, np.pi / 2, int(np.pi * n**0.5 / SPACING) + 2)
    grid = np.unique(np.round(n * np.sin(angles) ** 2).astype(int))
    weight = np.maximum(weights(n, grid, gammas), weights(n, grid, gammas, given=1))
    return grid[weight.max(axis=0) > NEGLIGIBLE]


def weights(n: int, ks: Array, gammas: Array, given: int | None = None) -> Array:
    """Each stratum's chance, a row per γ. `given` 1 or 0: as a defective or clean item sees it."""
    others, among = ks - (given == 1), n - (given is not None)
    log_choose = -special.gammaln(others + 1) - special.gammaln(among - others + 1)
    logs = log_choose + special.xlogy(others.clip(0), gammas[:, None])
    logs += special.xlog1py((among - others).clip(0), -gammas[:, None])
    # A stratum stands for each k halfway to its neighbours, unless those belong to another γ.
    gaps = np.gradient(ks) if len(ks) > 1 else 1
    widths = np.minimum(gaps, 2 + SPACING * np.sqrt(ks * (1 - ks / n)))
    with np.errstate(invalid="ignore"):
        chances = np.nan_to_num(special.softmax(logs + np.log(widths), axis=1))
    # At γ = 0 there is no defective to see anything, and at γ = 1 no clean item.
    return chances if given is None else chances * (gammas != 1 - given)[:, None]


def collect(collector: Collector, gammas: Array, budget: int) -> tuple[Array, list[Array]]:
    """The strata and their tallies. Pilot rounds only steer, so the estimates are unbiased."""
    n = collector.task.n
    ks = strata(n, gammas)
    if budget < 2 * len(ks):
        least = math.ceil(2 * len(ks) / len(gammas))
        raise InputError(
            f"These values of gamma span {len(ks)} strata, which need trials >= {least}. "
            'Raise trials, or use method="plain".'
        )
    weight, likely = weights(n, ks, gammas, given=1), weights(n, ks, gammas).sum(axis=0)
    need, shares, spent = np.ones(len(ks)), [np.empty(0)] * len(ks), 0
    for stage, until in enumerate(PILOTS):
        trials = max(int(until * budget), len(ks)) - spent
        tallies = _run(collector, f"pilot{stage}", ks, _apportion(trials, need))
        for stratum, (k, tally) in enumerate(zip(ks, tallies, strict=True)):
            shares[stratum] = np.append(shares[stratum], tally[:, MISSED] / max(k, 1))
        need, spent = _need(weight, likely, shares), spent + trials
    return ks, _run(collector, "k", ks, 1 + _apportion(budget - spent - len(ks), need))


def _run(collector: Collector, kind: str, ks: Array, trials: Array) -> list[Array]:
    points = [Point(kind, int(k)) for k in ks]
    targets = {point: int(count) for point, count in zip(points, trials, strict=True) if count}
    tallies = collector.collect(targets) if targets else {}
    return [tallies.get(point, np.empty((0, 3))) for point in points]


def _apportion(total: int, need: Array) -> Array:
    return np.diff(np.round(total * np.cumsum(need) / need.sum()), prepend=0).astype(int)


def _need(weight: Array, likely: Array, shares: list[Array]) -> Array:
    """Neyman's allocation, for the least sum of relative variances over all γ."""
    counts = np.array([max(len(values), 1) for values in shares])
    mean = np.array([values.sum() for values in shares]) / counts
    square = np.array([(values**2).sum() for values in shares]) / counts
    rising = optimize.isotonic_regression(mean, weights=counts).x
    # Beyond the last failure and the last success that the pilots saw, guess a steady decay.
    fails, succeeds = np.maximum(rising, NEGLIGIBLE), 1 - rising
    fails[-1] = max(fails[-1], 1 / counts.sum())
    for stratum in range(1, len(fails)):
        fails[-1 - stratum] = max(fails[-1 - stratum], fails[-stratum] / DECAY)
        succeeds[stratum] = max(succeeds[stratum], succeeds[stratum - 1] / DECAY)
    variance = np.maximum(fails * np.maximum(succeeds, 1e-4), square - mean**2)
    relative_weight = weight / np.maximum(weight @ fails, NEGLIGIBLE)[:, None]
    neyman = np.sqrt((relative_weight**2).sum(axis=0) * variance) + NEGLIGIBLE
    # An eighth of the trials follow the weights alone, to catch a floor that the pilots missed.
    return 7 * neyman / neyman.sum() + likely / likely.sum()


def estimates(weight: Array, shares: list[Array], least: Array) -> list[Estimate]:
    """For each row of weights, the weighted mean of the strata's shares, with its interval.

    `least` is the smallest share above 0 that a trial of each stratum can have.
    """
    counts = np.array([len(values) for values in shares])
    mean = np.array([values.mean() for values in shares])
    variance = np.array([values.var() for values in shares]) / counts
    stalls = np.array([(values > STALL).sum() for values in shares])
    quiet = np.cumsum(stalls) == 0
    unseen = np.where(quiet, _stall_ceiling(stalls, counts), 0)
    # What one more failure would add. In a quiet stratum it is small: `unseen` covers the stalls.
    small = np.array([values.max() for values in shares])[quiet].max(initial=0)
    one_more = np.where(quiet, np.maximum(small, least), 1 - mean) / counts
    found = []
    for row in weight:
        value, spread = min(row @ mean, 1.0), row**2 @ variance
        up = (row * one_more).max() / max(1 - value, NEGLIGIBLE)
        down = (row * mean / counts).max() / max(value, NEGLIGIBLE)
        high = intervals.upper_limit(value, spread, up) + row @ unseen + len(row) * NEGLIGIBLE
        found.append(Estimate(value, intervals.lower_limit(value, spread, down), min(high, 1.0)))
    return found


def _stall_ceiling(stalls: Array, counts: Array) -> Array:
    """An upper limit on each stratum's chance of a stall, if that is rising and log-concave."""
    ceiling, floor = np.ones(len(counts)), np.zeros(len(counts))
    seen = np.flatnonzero(stalls)
    first = seen[0] if len(seen) else len(counts)
    # Rising: the quiet trials from a stratum upwards all speak for it.
    ceiling[:first] = 1 - intervals.TAIL ** (1 / np.cumsum(counts[:first][::-1])[::-1])
    floor[seen] = special.betaincinv(stalls[seen], counts[seen] - stalls[seen] + 1, intervals.TAIL)
    # Log-concave: below a stratum, the chance falls at least as fast as it rises above it.
    for stratum in range(len(counts) - 1, 0, -1):
        if stalls[stratum] < counts[stratum]:
            passes = counts[stratum] - stalls[stratum]
            own = special.betaincinv(stalls[stratum] + 1, passes, 1 - intervals.TAIL)
            above = seen[seen > stratum]
            fall = ((own / floor[above]) ** (1 / (above - stratum))).min(initial=1)
            ceiling[:stratum] = np.minimum(
                ceiling[:stratum], own * fall ** np.arange(stratum, 0, -1)
            )
    return ceiling
