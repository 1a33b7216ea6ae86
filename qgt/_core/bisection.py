"""Find where a condition stops holding."""

from collections.abc import Callable
from typing import Any


def bisect(
    holds: Callable[[Any], bool], low: Any, high: Any, precision: float = 0
) -> tuple[Any, Any]:
    """Move `low`, where the condition holds, and `high`, where it does not, towards each other.

    It ends when they are within the relative `precision`, or are neighbouring whole numbers.
    Fractions may span many powers of ten, so those are halved on a logarithmic scale.
    """
    while True:
        if isinstance(low, int):
            middle, is_close = (low + high) // 2, high - low <= max(high * precision, 1)
        else:
            middle, is_close = (low * high) ** 0.5, high <= low * (1 + precision)
        if is_close:
            return low, high
        if holds(middle):
            low = middle
        else:
            high = middle
