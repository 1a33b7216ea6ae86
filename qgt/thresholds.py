"""Thresholds in γ and in Ω, and the counting bound that no scheme can pass."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from scipy import optimize, special

from .checks import InputError, fraction, whole_number
from .ensembles import CoupledEnsemble, Ensemble
from .evolution import AnyEnsemble, decodes

SMALLEST_GAMMA = 1e-8


def threshold(ensemble: AnyEnsemble, *, method: str = "exact") -> float:
    """γ_th, the highest prevalence at which the bounds decoder proves everything as n grows.

    It is found to a relative 1e-5, or 1e-3 for a coupled chain, whose wave crawls near the threshold.

    >>> round(100 * threshold(Ensemble(dv=6, dc=120)), 4)
    0.6464
    """
    if decodes(ensemble, 0.5, method):  # the hardest case: γ and 1 - γ mirror each other
        return 1.0
    return _bisect_gamma(ensemble, method)


@lru_cache(maxsize=4096)
def _bisect_gamma(ensemble: AnyEnsemble, method: str) -> float:
    if not decodes(ensemble, SMALLEST_GAMMA, method):
        return 0.0
    precision = 1e-3 if isinstance(ensemble, CoupledEnsemble) and ensemble.memory else 1e-5
    good, bad = SMALLEST_GAMMA, 0.5
    while bad > good * (1 + precision):
        middle = (good * bad) ** 0.5
        good, bad = (middle, bad) if decodes(ensemble, middle, method) else (good, middle)
    return (good * bad) ** 0.5


@dataclass(frozen=True, repr=False)
class MinRate:
    """The lowest rate that decodes at `gamma`, and the `ensemble` that reaches it."""

    gamma: float
    ensemble: Ensemble | CoupledEnsemble

    @property
    def rate(self) -> float:
        return self.ensemble.rate

    @property
    def base(self) -> Ensemble:
        """The ensemble without its coupling, which holds the degrees."""
        return self.ensemble if isinstance(self.ensemble, Ensemble) else self.ensemble.base

    def __repr__(self) -> str:
        return f"At γ = {self.gamma:.3%}, Ω_th = {self.rate:.3%}, with {self.ensemble}."


def min_rate(
    gamma: float,
    q: int = 1,
    *,
    dv: int | Iterable[int] = range(3, 11),
    dvx: int | Iterable[int] = range(1, 6),
    method: str = "exact",
    length: int = 1,
    memory: int = 0,
) -> MinRate:
    """Ω_th, over the given degrees and every `dc` that is a multiple of q. `length` and `memory` couple it.

    >>> min_rate(0.01, q=5).ensemble
    Ensemble(q=5, dv=7, dvx=2, dc=115)
    """
    gamma, q = fraction("gamma", gamma, strict=True), whole_number("q", q)
    if min(gamma, 1 - gamma) < SMALLEST_GAMMA:
        raise InputError(f"gamma = {gamma} is closer to 0 or 1 than the {SMALLEST_GAMMA} that can be resolved.")
    dvs, dvxs = _degrees("dv", dv), _degrees("dvx", dvx)
    pairs = [(total, alone) for total in dvs for alone in dvxs if alone < total]
    if q == 1 or not pairs:  # dvx = dv has no bundle tests, so it counts only when nothing else is offered
        pairs = [(total, total) for total in dvs if q == 1 or total in dvxs]
    if not pairs:
        raise InputError(f"No dvx of {dvxs} fits a dv of {dvs}. dvx must lie from 1 to dv.")

    def member(total: int, alone: int, dcz: int) -> Ensemble | CoupledEnsemble:
        base = Ensemble(q=q, dv=total, dvx=alone, dc=q * dcz)
        return base if (length, memory) == (1, 0) else base.coupled(length, memory)

    def works(total: int, alone: int, dcz: int) -> bool:
        return decodes(member(total, alone, dcz), gamma, method)

    best = (1, 1, 0)
    for total, alone in pairs:
        # Only pools that would beat the best rate so far are worth trying.
        if dcz := _largest(partial(works, total, alone), total * best[2] // best[0] + 1):
            best = total, alone, dcz
    if not best[2]:
        raise InputError(f"No ensemble with q = {q} and these degrees decodes at γ = {gamma}. Lower q or raise dv.")
    return MinRate(gamma, member(*best))


def _degrees(name: str, values: int | Iterable[int]) -> list[int]:
    return [whole_number(name, value) for value in (values if isinstance(values, Iterable) else [values])]


def _largest(works: Callable[[int], bool], smallest: int) -> int | None:
    """The largest integer from `smallest` on that works, given that all below it do too."""
    if not works(smallest):
        return None
    good, bad = smallest, 2 * smallest
    while works(bad):
        good, bad = bad, 2 * bad
    while bad - good > 1:
        middle = (good + bad) // 2
        good, bad = (middle, bad) if works(middle) else (good, middle)
    return good


def counting_rate(gamma: float, pool: int) -> float:
    """The counting bound on Ω: with pools of at most `pool` items, h(γ) <= Ω H(Bino(pool, γ))."""
    gamma, pool = fraction("gamma", gamma, strict=True), whole_number("pool", pool)
    return _binomial_entropy(1, gamma) / _binomial_entropy(pool, gamma)


def counting_gamma(rate: float, pool: int) -> float:
    """The highest γ that the counting bound allows at this rate.

    >>> round(100 * counting_gamma(0.05, pool=140), 2)
    1.85
    """
    rate = fraction("rate", rate)
    if counting_rate(0.5, pool) <= rate:
        return 1.0
    if counting_rate(SMALLEST_GAMMA, pool) > rate:
        return 0.0
    return float(optimize.brentq(lambda gamma: counting_rate(gamma, pool) - rate, SMALLEST_GAMMA, 0.5))


def _binomial_entropy(trials: int, chance: float) -> float:
    from scipy import stats  # takes as long to import as all the rest

    reach = 12 * (trials * chance) ** 0.5 + 30
    counts = np.arange(max(int(trials * chance - reach), 0), min(int(trials * chance + reach), trials) + 1)
    return float(special.entr(stats.binom.pmf(counts, trials, chance)).sum())
