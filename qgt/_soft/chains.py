"""Designs for any number of items and tests, coupled or not, with no rules of divisibility."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from qgt._core.checks import Array, InputError, Seed, check_fields, generator, whole_number
from qgt._core.graph import INDEX, consecutive_graph, even_starts, starts
from qgt._core.source import Size, Source
from qgt._core.wiring import wire_chain
from qgt._soft.irregular import check_degrees, share_out
from qgt.designs import Design


def _extra_tests(name: str, value: object) -> float:
    if not isinstance(value, int | float) or not 0 <= value <= 100:
        raise InputError(f"{name} must be a number from 0 to 100, not {value!r:.60}.")
    return float(value)


@dataclass(frozen=True, kw_only=True)
class Chain(Source):
    """A recipe for designs with any numbers of items and tests, without bundles. `plan` uses it.

    Items sit at `length` positions. An item at position p spreads its edges evenly over the test
    positions p to p + spread - 1. Positions get tests in proportion to their edges, and those at
    the two ends, which lack edges, get more.

    Args:
        n: The number of items.
        tests: The number of tests.
        edges: The number of ones in the matrix, which the items share evenly.
        length: The number of positions. With 1, the design is not coupled.
        spread: The number of positions that an item's tests lie at.
        head: At 1, the first positions have as many tests as those in the middle. At 0, they have
            no extra tests.
        tail: The same for the last positions.
        degrees: In place of `edges`, the share of the items that has each degree, such as
            {4: 0.6, 12: 0.4}. Every position gets that mix.

    Examples:
        >>> import qgt
        >>> qgt.Chain(n=997, tests=100, edges=4000).largest_pool
        40
    """

    n: int
    tests: int
    edges: int = 0
    length: int = 1
    spread: int = 1
    head: float = 1.0
    tail: float = 1.0
    degrees: Mapping[int, float] | None = None

    def __post_init__(self) -> None:
        check_fields(self, whole_number, "n", "tests", "length", "spread")
        check_fields(self, _extra_tests, "head", "tail")
        if self.degrees is not None:
            check_fields(self, check_degrees, "degrees")
            object.__setattr__(self, "edges", self._first_edges_by_position()[-1])
        check_fields(self, whole_number, "edges")
        if not self.spread <= self.length <= self.n <= self.edges:
            raise InputError(f"A chain needs spread <= length <= n <= edges, which {self} breaks.")
        highest = max(self.degrees or [self.edges / self.n])
        if self.tests_by_position().min() < np.ceil(highest / self.spread):
            raise InputError(
                f"{self} has too few tests at a position. Shorten it, or give it fewer edges."
            )

    @property
    def rate(self) -> float:
        """Ω, the number of tests divided by the number of items."""
        return self.tests / self.n

    @property
    def largest_pool(self) -> int:
        """The most items in any test."""
        return int(np.ceil(self._edges_by_position() / self.tests_by_position()).max())

    def _in_words(self) -> str:
        return f"{'coupled, ' if self.length > 1 else ''}pools of up to {self.largest_pool}"

    def _first_items(self) -> Array:
        return np.arange(self.length + 1) * self.n // self.length

    def _mixes(self, degrees: Mapping[int, float]) -> Array:
        """For each position, the number of items that has each degree."""
        return np.array([share_out(n, [*degrees.values()]) for n in np.diff(self._first_items())])

    def _first_edges_by_position(self) -> Array:
        if self.degrees is None:
            return self._first_items() * self.edges // self.n
        return starts(self._mixes(self.degrees) @ list(self.degrees), int)

    def _edges_by_position(self) -> Array:
        first = self._first_edges_by_position()
        loads = np.zeros(self.length + self.spread - 1, int)
        for offset in range(self.spread):  # edge e has the offset e % spread
            loads[offset : offset + self.length] += np.diff((first - offset - 1) // self.spread)
        return loads

    def tests_by_position(self) -> Array:
        """Share out the tests.

        Returns:
            The number of tests at each of the length + spread - 1 positions.

        Examples:
            >>> import qgt
            >>> chain = qgt.Chain(n=900, tests=100, edges=3600, length=4, spread=2)
            >>> chain.tests_by_position().tolist()
            [20, 20, 20, 20, 20]
        """
        weights = self._edges_by_position().astype(float)
        lack = np.arange(self.spread - 1, 0, -1) / self.spread * self.edges / self.length
        weights[: len(lack)] += self.head * lack
        weights[self.length :] += self.tail * lack[::-1]
        return share_out(self.tests, weights)

    def size(self, n: int | None = None) -> Size:
        if n is not None and whole_number("n", n) != self.n:
            raise InputError(f"This Chain has n = {self.n}, not {n}. Leave n out.")
        return Size(
            self.n, self.tests, self.edges, chained=True, pool=self.largest_pool
        ).require_room()

    def sample(self, n: int | None = None, seed: Seed = 0) -> Design:
        """Draw a design.

        Args:
            n: The chain's own n, or None.
            seed: A whole number or a NumPy generator. The same seed gives the same design.

        Returns:
            The design, with its items in order of position.

        Examples:
            >>> import qgt
            >>> qgt.Chain(n=997, tests=100, edges=4000).sample(seed=1).matrix.nnz
            4000
        """
        n = self.check_n(n)
        if self.degrees is None:
            start = (np.arange(n + 1) * self.edges // n).astype(INDEX)
        else:
            degrees = np.tile(list(self.degrees), self.length)
            start = starts(np.repeat(degrees, self._mixes(self.degrees).ravel()))
        edges_from = np.diff(self._first_edges_by_position())
        position = np.repeat(np.arange(self.length, dtype=np.int32), edges_from)
        position += np.arange(self.edges, dtype=np.int32) % self.spread
        tests = wire_chain(start, position, self.tests_by_position(), generator(seed))
        no_bundles = even_starts(n, 0), np.empty(0, INDEX), 0
        return Design(consecutive_graph(no_bundles, (start, tests, self.tests)))
