"""Designs for any number of items and tests, coupled or not, with no rules of divisibility."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .checks import Array, InputError, whole_number
from .designs import Design
from .graphs import INDEX, consecutive_graph
from .wiring import generator, require_room, wire_chain


@dataclass(frozen=True, kw_only=True)
class Chain:
    """`n` items at `length` positions, in exactly `tests` tests, and `edges` ones in the matrix.

    An item at position p spreads its edges evenly over the test positions p .. p + spread - 1. Positions get
    tests in proportion to their edges, and those at the two ends, which lack edges, get more. With `head` or
    `tail` at 1, that end has as many tests per position as the middle; at 0 it has no extra tests.
    """

    n: int
    tests: int
    edges: int
    length: int = 1
    spread: int = 1
    head: float = 1.0
    tail: float = 1.0

    def __post_init__(self) -> None:
        for name in ("n", "tests", "edges", "length", "spread"):
            object.__setattr__(self, name, whole_number(name, getattr(self, name)))
        for name in ("head", "tail"):
            value = getattr(self, name)
            if not isinstance(value, int | float) or not 0 <= value <= 100:
                raise InputError(f"{name} must be a number from 0 to 100, not {value!r:.60}.")
            object.__setattr__(self, name, float(value))
        if not self.spread <= self.length <= self.n <= self.edges:
            raise InputError(f"A chain needs spread <= length <= n <= edges, which {self} breaks.")
        most = -(-self.edges // self.n)
        if self.tests_by_position().min() < -(-most // self.spread):
            raise InputError(f"{self} has too few tests at a position. Shorten it, or give it fewer edges.")

    @property
    def rate(self) -> float:
        return self.tests / self.n

    @property
    def largest_pool(self) -> int:
        return int(np.ceil(self._edges_by_position() / self.tests_by_position()).max())

    def _first_edges(self, items: Array) -> Array:
        return items * self.edges // self.n

    def _first_items(self) -> Array:
        return np.arange(self.length + 1) * self.n // self.length

    def _edges_by_position(self) -> Array:
        first, loads = self._first_edges(self._first_items()), np.zeros(self.length + self.spread - 1, int)
        for offset in range(self.spread):  # edge e has the offset e % spread
            loads[offset : offset + self.length] += np.diff((first - offset - 1) // self.spread)
        return loads

    def tests_by_position(self) -> Array:
        weights = self._edges_by_position().astype(float)
        lack = np.arange(self.spread - 1, 0, -1) / self.spread * self.edges / self.length
        weights[: len(lack)] += self.head * lack
        weights[len(weights) - len(lack) :] += self.tail * lack[::-1]
        return np.diff(np.round(self.tests * np.cumsum(weights) / weights.sum()), prepend=0).astype(int)

    def check_n(self, n: int | None = None) -> int:
        if n is not None and n != self.n:
            raise InputError(f"This chain has n = {self.n}, not {n}. Leave n out.")
        require_room(self.n, self.edges, 28 * self.n + 36 * self.edges)
        return self.n

    def sample(self, n: int | None = None, seed: int | np.random.Generator = 0) -> Design:
        start = self._first_edges(np.arange(self.check_n(n) + 1)).astype(INDEX)
        position = np.repeat(np.arange(self.length, dtype=np.int32), np.diff(start[self._first_items()]))
        position += np.arange(self.edges, dtype=np.int32) % self.spread
        tests = wire_chain(start, position, self.tests_by_position(), generator(seed))
        return Design(consecutive_graph(self.tests, 1, start, tests, np.empty(0, INDEX)))
