"""Rare failures: simulate at fixed numbers of defectives k, and weight the results by Bino(n, γ).

Most of the spread between trials comes from k. Fixing it lets one set of runs serve every γ, and
puts the trials at the values of k that cause the rare failures. docs/simulation.md states the
assumptions.
"""

import math

import numpy as np
from scipy import optimize, special

from qgt._core.checks import Array, InputError
from qgt._core.shares import share_out
from qgt._simulation.collection import Collector
from qgt._simulation.trials import MISSED, Point
from qgt._simulation.weighting import BY_BOUND, NEGLIGIBLE, Strata

SPACING = 0.4  # between strata, in standard deviations of k
PILOTS = (0.04, 0.08, 0.16)  # the shares of the trials spent by the end of each pilot round
DECAY = 7  # a guess at how fast a chance falls from stratum to stratum; it only steers the trials
ROUNDS = (0.07, 0.3, 1)  # the shares spent by the end of each round of an adaptive run
# Widening the fitted curve sends trials to the strata just below the first stall, which tightens
# the upper limit of the rarest rates.
WIDENING = 1.35
# Rules of thumb, which steer the trials and never enter an estimate. An adaptive run gives each γ
# this many parts of them, and one more for each factor of ten by which its failures are rare.
BASE_PARTS, RAREST = 3, 1e-6
LEAST_SUCCESS = 1e-4  # the lowest chance of success that a stratum is guessed to have
NEYMAN_PARTS = 7  # against one that follows the weights alone, to catch a floor that pilots missed


def strata(n: int, gammas: Array) -> Array:
    """Values of k, evenly spaced in standard deviations. The spacing depends on n alone."""
    # The angle arcsin √(k / n) has the standard deviation 1 / (2√n) at every γ.
    steps = int(np.pi * n**0.5 / SPACING) + 1
    angles = np.linspace(0, np.pi / 2, steps + 1)
    grid = np.unique(np.round(n * np.sin(angles) ** 2).astype(int))
    weight = np.maximum(weights(n, grid, gammas), weights(n, grid, gammas, given=1))
    return grid[weight.max(axis=0) > NEGLIGIBLE]


def weights(n: int, ks: Array, gammas: Array, given: int | None = None) -> Array:
    """Each stratum's chance, a row per γ. `given` 1 or 0: as a defective or clean item sees it."""
    # Seen from one item, the other defectives lie among the n - 1 other items.
    others, among = (ks, n) if given is None else (ks - given, n - 1)
    # The softmax below supplies the binomial's missing factorial. An impossible k gets -inf here.
    log_choose = -special.gammaln(others + 1) - special.gammaln(among - others + 1)
    logs = log_choose + special.xlogy(others.clip(0), gammas[:, None])
    logs += special.xlog1py((among - others).clip(0), -gammas[:, None])
    # A stratum stands for each k halfway to its neighbours, unless those belong to another γ.
    gaps = np.gradient(ks) if len(ks) > 1 else 1
    deviation = np.sqrt(ks * (1 - ks / n))
    rounding = 2  # the strata are whole numbers, so their gaps may exceed the spacing a little
    widths = np.minimum(gaps, rounding + SPACING * deviation)
    with np.errstate(invalid="ignore"):
        chances = np.nan_to_num(special.softmax(logs + np.log(widths), axis=1))
    # At γ = 0 there is no defective to see anything, and at γ = 1 no clean item.
    if given is None:
        return chances
    has_such_items = gammas != (0 if given == 1 else 1)
    return chances * has_such_items[:, None]


def missed_shares(n: int, ks: Array, tallies: list[Array]) -> Strata:
    one_defective = 1 / np.maximum(ks, 1)
    shares = [tally[:, MISSED] * one for tally, one in zip(tallies, one_defective, strict=True)]
    return Strata(n, tallies, shares, one_defective)


def collect_adaptively(collector: Collector, ks: Array, gammas: Array, budget: int) -> list[Array]:
    """A tally for each k. Every trial counts, and also steers the rounds after it."""
    n = collector.task.n
    weight, trials = weights(n, ks, gammas, given=1), np.full(len(ks), 2)
    for until in ROUNDS:
        total = max(int(until * budget), trials.sum())
        wanted = total * _best_split(weight, missed_shares(n, ks, _run(collector, "k", ks, trials)))
        trials += share_out(total - trials.sum(), np.maximum(wanted - trials, NEGLIGIBLE))
        if until < 1:  # a part of a batch would be run again in the next round
            size = collector.task.batching.size
            trials = np.where(trials > size, trials // size * size, trials)
    return _run(collector, "k", ks, trials)


def _best_split(weight: Array, found: Strata) -> Array:
    """Give each γ a part of the trials, larger if failures are rare, and split it as Neyman did.

    Neyman's rule gives a stratum trials in proportion to its weight times its standard deviation.
    """
    stalls = _fitted_stalls(found)
    # A trial varies by whether it stalls, by how much a stall misses, and by the error floor. Few
    # trials of one stratum show the last two, so those are estimated from all strata together.
    by_floor = found.small.mean() ** 2 / found.trials.sum()
    among_stalls = np.median(found.variance[found.stalls == found.stalls.max(), BY_BOUND])
    variance = stalls * (1 - stalls) + (by_floor + stalls * among_stalls)
    split = weight * np.sqrt(variance) + 1e-300

    guessed_rate = weight @ (stalls + found.mean) / 2  # between the fit and what was seen
    parts = BASE_PARTS - np.log10(np.maximum(guessed_rate, RAREST))
    return parts / parts.sum() @ (split / split.sum(axis=1, keepdims=True))


def _fitted_stalls(found: Strata) -> Array:
    """The chance of a stall, as the likeliest normal distribution function on a grid, widened."""
    place = np.arange(len(found.trials))
    # Both are counted in strata. The centre may lie a little outside those that were run.
    centres_tried, widths_tried = np.arange(-4, len(place) + 4, 0.2), 1.2 ** np.arange(16)
    centres, widths = np.meshgrid(centres_tried, widths_tried)
    scores = (place - centres.reshape(-1, 1)) / widths.reshape(-1, 1)
    of_stalls = special.log_ndtr(scores) * found.stalls
    of_successes = special.log_ndtr(-scores) * (1 - found.stalls)
    log_likelihoods = (of_stalls + of_successes) @ found.trials
    return special.ndtr(scores[log_likelihoods.argmax()] / WIDENING)


def affordable_strata(n: int, gammas: Array, budget: int) -> Array:
    ks = strata(n, gammas)
    if budget < 2 * len(ks):
        least = math.ceil(2 * len(ks) / len(gammas))
        raise InputError(
            f"These values of gamma span {len(ks)} strata, which need trials >= {least}. "
            'Raise trials, or use method="plain".'
        )
    return ks


def collect(collector: Collector, ks: Array, gammas: Array, budget: int) -> list[Array]:
    """A tally for each k. Pilot rounds only steer, so each stratum's mean is unbiased."""
    n = collector.task.n
    weight, likely = weights(n, ks, gammas, given=1), weights(n, ks, gammas).sum(axis=0)
    need, shares, spent = np.ones(len(ks)), [np.empty(0)] * len(ks), 0
    for stage, until in enumerate(PILOTS):
        trials = max(int(until * budget), len(ks)) - spent
        tallies = _run(collector, f"pilot{stage}", ks, share_out(trials, need))
        for stratum, (k, tally) in enumerate(zip(ks, tallies, strict=True)):
            shares[stratum] = np.append(shares[stratum], tally[:, MISSED] / max(k, 1))
        need, spent = _need(weight, likely, shares), spent + trials
    return _run(collector, "k", ks, 1 + share_out(budget - spent - len(ks), need))


def _run(collector: Collector, kind: str, ks: Array, trials: Array) -> list[Array]:
    targets = {Point(kind, k): count for k, count in zip(ks.tolist(), trials.tolist(), strict=True)}
    return list(collector.collect(targets).values())


def _need(weight: Array, likely: Array, shares: list[Array]) -> Array:
    """Neyman's allocation, for the least sum of relative variances over all γ."""
    counts = np.array([max(len(values), 1) for values in shares])
    mean = np.array([values.sum() for values in shares]) / counts
    square = np.array([(values**2).sum() for values in shares]) / counts
    fails, succeeds = _guessed_chances(mean, counts)
    variance = np.maximum(fails * succeeds, square - mean**2)
    relative_weight = weight / np.maximum(weight @ fails, NEGLIGIBLE)[:, None]
    neyman = np.sqrt((relative_weight**2).sum(axis=0) * variance) + NEGLIGIBLE
    return NEYMAN_PARTS * neyman / neyman.sum() + likely / likely.sum()


def _guessed_chances(mean: Array, counts: Array) -> tuple[Array, Array]:
    """Of failure and of success. Beyond the last of each that the pilots saw, guess a decay."""
    rising = optimize.isotonic_regression(mean, weights=counts).x
    fails, succeeds = np.maximum(rising, NEGLIGIBLE), 1 - rising
    fails[-1] = max(fails[-1], 1 / counts.sum())
    for stratum in reversed(range(len(fails) - 1)):
        fails[stratum] = max(fails[stratum], fails[stratum + 1] / DECAY)
    for stratum in range(1, len(fails)):
        succeeds[stratum] = max(succeeds[stratum], succeeds[stratum - 1] / DECAY)
    return fails, np.maximum(succeeds, LEAST_SUCCESS)
