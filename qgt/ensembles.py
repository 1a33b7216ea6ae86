"""The paper's regular ensemble, and its spatially coupled version."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .checks import Array, InputError, whole_number
from .designs import Design
from .graphs import INDEX, consecutive_graph, even_starts
from .wiring import generator, require_room, wire, wire_chain


@dataclass(frozen=True, kw_only=True)
class Ensemble:
    """Items come in bundles of `q`. Each is in `dv` tests of `dc` items: `dvx` alone, the rest bundled.

    With q = 1 there are no bundles, and `dvx` is `dv`.

    >>> Ensemble(q=5, dv=7, dvx=2, dc=140).rate
    0.05
    """

    q: int = 1
    dv: int
    dvx: int = 0
    dc: int

    def __post_init__(self) -> None:
        for name, minimum in (("q", 1), ("dv", 1), ("dvx", 0), ("dc", 1)):
            object.__setattr__(self, name, whole_number(name, getattr(self, name), minimum))
        if self.q == 1:
            object.__setattr__(self, "dvx", self.dv)
        if self.dvx > self.dv:
            raise InputError(f"dvx = {self.dvx} exceeds dv = {self.dv}. The nearest that works is {self.dv}.")
        if self.dvx == 0:
            raise InputError(
                f"With q = {self.q}, give dvx from 1 to {self.dv}: only item tests tell a bundle's items apart."
            )
        if self.dc % self.q:
            raise InputError(
                f"dc = {self.dc} must be a multiple of q = {self.q}. "
                f"Nearest values that work: dc = {nearest_multiples(self.dc, self.q, self.q)}."
            )

    @property
    def dvz(self) -> int:
        """The number of bundle tests per item."""
        return self.dv - self.dvx

    @property
    def dcz(self) -> int:
        """The number of bundles in a bundle test."""
        return self.dc // self.q

    @property
    def rate(self) -> float:
        """Ω, the number of tests divided by the number of items."""
        return self.dv / self.dc

    def coupled(self, length: int, memory: int) -> CoupledEnsemble:
        """A chain of `length` copies, each with its edges spread over `memory + 1` positions."""
        return CoupledEnsemble(base=self, length=length, memory=memory)

    def nearest_n(self, n: int) -> int:
        """The number of items nearest to `n` that `sample` accepts."""
        return self.coupled(1, 0).nearest_n(n)

    def check_n(self, n: int) -> int:
        """Return `n` if `sample` accepts it, and raise `InputError` if not."""
        return self.coupled(1, 0).check_n(n)

    def sample(self, n: int, seed: int | np.random.Generator = 0) -> Design:
        """A random design on `n` items, with exact degrees. The bundle tests come first."""
        return self.coupled(1, 0).sample(n, seed)


@dataclass(frozen=True, kw_only=True)
class CoupledEnsemble:
    """Items at `length` positions, and tests at `length + memory`.

    An edge from position p goes to a random one of p .. p + memory. Every position has the same number of
    tests, so those at the chain's ends have smaller pools, and the decoding starts there.
    """

    base: Ensemble
    length: int
    memory: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "length", whole_number("length", self.length))
        object.__setattr__(self, "memory", whole_number("memory", self.memory, 0))

    @property
    def rate(self) -> float:
        """Ω, with the loss at the chain's ends."""
        return self.base.rate * ((self.length + self.memory) / self.length)

    def _sizes(self) -> tuple[int, int]:
        """The step between the values of n that give whole numbers of tests, and the smallest n."""
        base = self.base
        step = self.length * math.lcm(base.q, base.dc // math.gcd(base.dc, base.dvx, base.dvz))
        return step, step * math.ceil(self.length * base.dc / step)

    def nearest_n(self, n: int) -> int:
        """The number of items nearest to `n` that `sample` accepts."""
        step, smallest = self._sizes()
        return max(smallest, step * round(whole_number("n", n) / step))

    def check_n(self, n: int) -> int:
        """Return `n` if `sample` accepts it, and raise `InputError` if not."""
        n = whole_number("n", n)
        edges = n * (self.base.dvx + self.base.dvz / self.base.q)
        require_room(n, edges, 28 * n + (36 if self.length + self.memory > 1 else 5) * edges)
        return check_multiple(n, *self._sizes())

    def sample(self, n: int, seed: int | np.random.Generator = 0) -> Design:
        """A random design on `n` items, in order of position. The bundle tests come first."""
        n, rng, base = self.check_n(n), generator(seed), self.base
        bundle_tests, mz = self._wire(n // base.q, base.dvz, base.dcz, rng)
        item_tests, mx = self._wire(n, base.dvx, base.dc, rng)
        item_tests += INDEX(mz)
        return Design(consecutive_graph(mz + mx, base.q, even_starts(n, base.dvx), item_tests, bundle_tests))

    def _wire(self, nodes: int, degree: int, pool: int, rng: np.random.Generator) -> tuple[Array, int]:
        """The test of each edge, and the number of tests."""
        start, positions = even_starts(nodes, degree), self.length + self.memory
        edges = nodes * degree // self.length
        if positions == 1 or degree == 0:
            return wire(start, edges // pool, rng), edges // pool
        offsets = np.arange(edges, dtype=np.int32) % (self.memory + 1)
        edge_position = np.concatenate([position + rng.permutation(offsets) for position in range(self.length)])
        tests = np.full(positions, edges // pool)
        return wire_chain(start, edge_position, tests, rng), int(tests.sum())


def nearest_multiples(value: int, step: int, smallest: int) -> str:
    below = value // step * step
    return " or ".join(map(str, sorted({max(below, smallest), max(below + step, smallest)})))


def check_multiple(n: int, step: int, smallest: int) -> int:
    if n % step or n < smallest:
        raise InputError(
            f"n = {n} does not fill whole tests: it must be a multiple of {step}, and at least {smallest}. "
            f"Nearest values that work: n = {nearest_multiples(n, step, smallest)}."
        )
    return n
