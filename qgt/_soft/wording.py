"""Lists of items and tests, as summaries and warnings give them."""

from collections.abc import Callable, Sequence

from qgt._core.checks import Array


def listing(indices: Array, name: Callable[[int], str], most: int = 8) -> str:
    more = f" and {len(indices) - most:,} more" if len(indices) > most else ""
    return ", ".join(name(int(index)) for index in indices[:most]) + more


def namer(kind: str, labels: Sequence[str] | None) -> Callable[[int], str]:
    """Names an item or a test by its label, or else by its index."""
    return lambda index: repr(labels[index]) if labels else f"{kind} {index}"
