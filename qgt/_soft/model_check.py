"""Do the readings fit the model? Every probability assumes so, and is worthless if they do not.

If the model is right, counts drawn from the posterior are as good as the true ones: they follow the
prior, and the readings scatter around them as the model says. These checks look for the opposite.
"""

import numpy as np
from scipy import optimize, special

from qgt._core.checks import Array
from qgt._core.graph import matrix_of
from qgt._core.labels import listing
from qgt._soft.likelihoods import Likelihoods, count_pmfs, positions
from qgt.designs import Design
from qgt.noise import Model, draw_readings

# Bounds on the chance of a false alarm in one decode: on some reading, and on the noise level.
ODD_READING, ODD_LEVEL = 0.003, 0.02
FEW = 3  # up to this many wild readings are taken for slips, and more for a wrong model
# Readings to simulate for each real one, and in all, to learn what the model expects.
DRAWS, FEWEST_DRAWS, MOST_DRAWS = 10, 5_000, 200_000
LEAST_LIKELIHOOD = 1e-30
BINS, STEEPEST = 200, 20  # for Chernoff's bound: of the simulated values, and the slopes tried

WILD = (
    "The readings do not fit the model. Far from anything that {noise!r:.80} and this prevalence "
    "allow: {readings}. Look for a typing error, and correct it or replace it with NaN. If there "
    "is none, change gamma or the noise model."
)
NOTHING_FITS = (
    "No set of defectives was found that fits all the readings under {noise!r:.80}: the estimate "
    "cannot give {readings}. Check those readings, or allow for more errors, as with "
    "noise=qgt.noise.Miscount(0.05) or a larger noise level."
)
TOO_NOISY = (
    "The readings do not fit the model: they scatter more than {noise!r:.80} allows, so its noise "
    "level is too small. The worst are {readings}. Check those, or try twice the level."
)
TOO_CLEAN = (
    "The readings do not fit the model: they are cleaner than {noise!r:.80} would make them, so "
    "its noise level is too large. Try half of it."
)


def misfit(
    design: Design,
    readings: Array,
    noise: Model,
    tests: Likelihoods,
    prior: Array,
    count_posteriors: Array,
    estimated_counts: Array | None,
) -> str | None:
    """Say how the readings fail to fit, or nothing if they do.

    `count_posteriors` has the pmf of each test's count, laid out as `tests`. `estimated_counts` are
    those of the estimate, unless that is too rough to judge.

    Three scores are used, each minus the logarithm of a chance. *Rarity* says how unlikely a count
    is under the prior. *Surprise* says how much less likely a reading is than is usual for its
    count. *Oddness* combines them, and a reading is *wild* if that passes a limit which allows for
    the number of tests (Bonferroni's correction).

    The verdict that names the most specific cause comes first: a few readings that no likely count
    explains, then readings that the estimate cannot give, then a wrong noise level, and last any
    other wild readings.
    """
    test, count = positions(tests.start)
    is_read = ~np.isnan(readings)
    if not (read := is_read.sum()):
        return None

    def complaint(text: str, at_fault: Array) -> str:
        listed = listing(at_fault, lambda at: f"{readings[at]:.4g} in {design.name_test(at)}", FEW)
        return text.format(noise=noise, readings=listed)

    prior_pmf, rarity = _prior_of_counts(design, tests, prior)
    by_own_reading = count_pmfs(tests, prior_pmf)  # the pmf of a count, given no other test
    matters = is_read[test] & (np.maximum(count_posteriors, by_own_reading) > 1e-9)
    test, count, rarity = test[matters], count[matters], rarity[matters]
    posterior, by_own_reading = count_posteriors[matters], by_own_reading[matters]

    def mean_by_test(pmf: Array, values: Array) -> Array:
        return np.bincount(test, pmf * values)

    usual_surprise, simulated = _simulated_surprise(noise, np.bincount(count, posterior), read)
    surprise = surprise_of(noise, readings[test], count) - usual_surprise[count]
    # Halved, because a model with typing errors gives very surprising readings now and then.
    oddness = rarity + surprise / 2
    limit = np.log(read / ODD_READING)

    # A reading that is far too high bends the decode around it, so each is judged on its own first.
    wild = highest_first(mean_by_test(by_own_reading, oddness), limit)
    are_few = len(wild) <= FEW
    # If half of its oddness is that the count is rare, a higher noise level is not the remedy.
    has_rare_count = (mean_by_test(by_own_reading, rarity)[wild] >= limit / 2).any()
    if are_few and has_rare_count:
        return complaint(WILD, wild)

    if not len(wild) and estimated_counts is not None:
        fits = tests.at(np.arange(design.m), estimated_counts)
        if len(broken := np.flatnonzero(fits == 0)):
            return complaint(NOTHING_FITS, broken)

    surprise_by_test = mean_by_test(posterior, surprise)
    if are_few:
        surprise_by_test[wild] = 0  # slips say nothing of the noise level
    excess = surprise_by_test.sum() / read
    if _is_unusual(excess, simulated, read):
        worst = highest_first(surprise_by_test, 0)[:FEW] if are_few else wild
        return complaint(TOO_NOISY if excess > 0 else TOO_CLEAN, worst)

    if not len(wild):
        wild = highest_first(mean_by_test(posterior, oddness), limit)
    return complaint(WILD, wild) if len(wild) else None


def highest_first(scores: Array, above: float) -> Array:
    """The indices of the scores above a limit."""
    order = np.argsort(-scores, kind="stable")
    return order[scores[order] > above]


def _prior_of_counts(design: Design, tests: Likelihoods, prior: Array) -> tuple[Array, Array]:
    """Each count's chance before any reading, and minus the logarithm of its nearer tail."""
    test, count = positions(tests.start)
    sizes = design.pool_sizes
    gamma = prior[0]
    if np.ptp(prior):  # each test has the mean prior of its items
        gamma = (matrix_of(design.graph) @ prior / np.maximum(sizes, 1))[test]
    size, gamma = sizes[test], gamma.clip(1e-12, 1 - 1e-12)
    at_least = special.bdtrc(count - 1, size, gamma)
    beyond = np.roll(at_least, -1)
    beyond[tests.start[1:] - 1] = 0  # a test's last entry stands for all higher counts too
    tail = np.minimum(at_least, 1 - beyond)
    return np.maximum(at_least - beyond, 1e-200), -np.log(np.maximum(tail, 1e-200))


def surprise_of(noise: Model, readings: Array, counts: Array) -> Array:
    """Minus the logarithm of each reading's likelihood."""
    likelihood = np.asarray(noise.likelihood(readings, counts), float)
    return -np.log(np.maximum(likelihood, LEAST_LIKELIHOOD))


def _simulated_surprise(noise: Model, tests_by_count: Array, tests: int) -> tuple[Array, Array]:
    """The model's mean surprise for each count, and the excess over it of simulated readings."""
    draws = np.clip(DRAWS * tests, FEWEST_DRAWS, MOST_DRAWS)
    times = np.ceil(draws * tests_by_count / max(tests_by_count.sum(), 1e-300) + 1e-9).astype(int)
    counts = np.repeat(np.arange(len(times)), times)
    # A fixed seed, so that the same readings always get the same verdict.
    readings = draw_readings(noise, counts, np.random.default_rng(0)).astype(float)
    surprise = surprise_of(noise, readings, counts)
    mean = np.bincount(counts, surprise) / times
    return mean, surprise - mean[counts]


def _is_unusual(seen: float, simulated: Array, tests: int) -> bool:
    """Whether the mean of that many `simulated` values would rarely lie as far out as `seen`.

    By Chernoff's bound, that chance is at most E[exp(slope (value - seen))] ^ tests, for any slope
    on the side of `seen`. It also holds where errors are rare and the mean is far from normal.
    """
    times, edges = np.histogram(simulated, BINS)
    sums, _ = np.histogram(simulated, edges, weights=simulated)
    means = sums / np.maximum(times, 1)
    # Two rules of thumb allow for the simulation being finite. The variances of the two means add
    # up to that of `tests_worth` tests. And an imagined value stands for an event too rare to show.
    tests_worth = 1 / (1 / tests + 1 / len(simulated))
    unseen_surprise = np.log(len(simulated))  # that of an event which happens once in so many
    unseen_times = 1 if seen > 0 else 0  # it could only explain too much surprise
    values = np.append(means, unseen_surprise)
    shares = np.append(times, unseen_times) / len(simulated)

    def log_bound(slope: float) -> float:
        return special.logsumexp(slope * (values - seen), b=shares)

    bounds = (0, STEEPEST) if seen > 0 else (-STEEPEST, 0)
    least = optimize.minimize_scalar(log_bound, bounds=bounds).fun
    return tests_worth * least < np.log(ODD_LEVEL)
