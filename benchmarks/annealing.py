"""The random search that the benchmarks share."""

from collections.abc import Callable
from typing import Any

import numpy as np

# A candidate may be about this much worse than the current one, at the start and at the end.
FIRST_TOLERANCE, LAST_TOLERANCE = 0.02, 0.001


def anneal(
    start: Any,
    change: Callable[[Any, np.random.Generator], Any],
    score_above: Callable[[Any, float], float | None],
    candidates: int,
    rng: np.random.Generator,
    first_tolerance: float = FIRST_TOLERANCE,
) -> tuple[float, Any]:
    """Simulated annealing. Returns the highest score that it met, and who had it.

    `change` makes a neighbour, or None if that breaks a rule. `score_above(candidate, bar)` gives
    None for a score below the bar, which is much quicker to find out than the score.
    """
    current, score = start, score_above(start, 1e-4) or 1e-4
    best = score, start
    for tolerance in np.geomspace(first_tolerance, LAST_TOLERANCE, candidates):
        while (candidate := change(current, rng)) is None:
            pass
        bar = score * np.exp(-tolerance * rng.exponential())
        if new_score := score_above(candidate, bar):
            current, score = candidate, new_score
            best = max(best, (score, current), key=lambda pair: pair[0])
    return best


def threshold_above(decodes: Callable[[float], bool], bar: float) -> float | None:
    """The highest prevalence that decodes, to 0.05% of itself, if `bar` decodes."""
    if not decodes(bar):
        return None
    good, step = bar, 0.008
    while decodes(good * (1 + step)):
        good, step = good * (1 + step), 2 * step
    while (step := step / 2) > 0.0004:
        if decodes(good * (1 + step)):
            good *= 1 + step
    return good
