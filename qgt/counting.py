"""The counting bound: what no design and no decoder can beat, for a given pool size."""

import numpy as np
from scipy import optimize, special

from qgt._core.checks import SMALLEST_GAMMA, fraction, whole_number


def counting_rate(gamma: float, pool: int) -> float:
    """Find the counting bound on the rate, for pools of at most a given size.

    An item holds h(γ) bits, and a test reveals at most the entropy of its count, so

        Ω >= h(γ) / H(Bino(pool, γ)).

    It binds every design that is fixed in advance and has no larger pools, if the defectives are
    independent and all of them are to be found as n grows. Larger pools have a lower bound.

    Args:
        gamma: The prevalence, as a fraction.
        pool: The most items in a test.

    Returns:
        The lowest Ω that the bound allows.

    Examples:
        >>> import qgt
        >>> round(qgt.counting_rate(0.5, pool=2), 4)  # two bits, and 1.5 bits a test
        0.6667
    """
    gamma, pool = fraction("gamma", gamma, strict=True), whole_number("pool", pool)
    return _binomial_entropy(1, gamma) / _binomial_entropy(pool, gamma)


def counting_gamma(rate: float, pool: int) -> float:
    """Find the counting bound on the prevalence, by solving Ω H(Bino(pool, γ)) = h(γ) for γ.

    Args:
        rate: Ω, as a fraction.
        pool: The most items in a test.

    Returns:
        The highest γ that the bound allows.

    Examples:
        >>> import qgt
        >>> round(100 * qgt.counting_gamma(0.05, pool=140), 2)
        1.85
    """
    rate = fraction("rate", rate)
    if counting_rate(0.5, pool) <= rate:
        return 1.0
    if counting_rate(SMALLEST_GAMMA, pool) > rate:
        return 0.0
    return optimize.brentq(lambda gamma: counting_rate(gamma, pool) - rate, SMALLEST_GAMMA, 0.5)


def _binomial_entropy(trials: int, chance: float) -> float:
    from scipy import stats  # takes as long to import as all the rest

    mean = trials * chance
    reach = 12 * mean**0.5 + 30
    counts = np.arange(max(int(mean - reach), 0), min(int(mean + reach), trials) + 1)
    return float(special.entr(stats.binom.pmf(counts, trials, chance)).sum())
