"""Estimates of a share, with 95% intervals across trials.

Failures come a whole trial at a time, and a run may have seen none. So the upper limit adds one
imagined trial that fails wholly, and the lower limit one that succeeds. Each is a quantile of the
beta distribution with the resulting mean and variance. For all-or-nothing trials, that is
Clopper-Pearson exactly.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from qgt._base.checks import Array

TAIL = 0.025


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


def share(hits: Array, totals: Array | None = None) -> Estimate:
    """Estimate sum(hits) / sum(totals), with one entry per trial. Without `totals`, each is 1."""
    totals = np.ones(len(hits)) if totals is None else totals.astype(float)
    if not totals.any():
        return Estimate(0.0, 0.0, 1.0)
    value = hits.sum() / totals.sum()
    variance = ((hits - value * totals) ** 2).sum() / totals.sum() ** 2
    one_trial = (totals**2).sum() / totals.sum() ** 2
    low, high = lower_limit(value, variance, one_trial), upper_limit(value, variance, one_trial)
    return Estimate(value, low, high)


def upper_limit(value: float, variance: float, weight: float) -> float:
    """`weight` is that of the imagined trial, where all real trials together weigh 1."""
    mean = (value + weight) / (1 + weight)
    spread = variance + weight * (value - mean) ** 2 + weight**2 * (1 - mean) ** 2
    spread /= (1 + weight) * (1 + 2 * weight)
    if value >= 1 or spread <= 0:
        return min(value, 1.0)
    size = max(mean * (1 - mean) / spread - 1, 1e-9)
    return max(float(special.betaincinv(mean * size, (1 - mean) * size, 1 - TAIL)), value)


def lower_limit(value: float, variance: float, weight: float) -> float:
    return min(1 - upper_limit(1 - value, variance, weight), value)
