"""The baseline of Fig. 3: generalised LDPC codes with BCH component codes (Karimi et al., 2019)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse, special

from .bch import BCH
from .bounds import Bounds, contradiction
from .checks import Array, InputError, whole_number
from .designs import Design
from .ensembles import check_multiple
from .graphs import even_starts
from .recursion import DECODED, OUT_OF_ITERATIONS, STALLED
from .wiring import generator, require_room, wire


@dataclass(frozen=True, kw_only=True)
class GLDPC:
    """Each item is in `dv` nodes of `dc` items. A node resolves them all once at most `t` defectives are unknown.

    The paper gives only t. The defaults have its rate, and reproduce its threshold and its curve.

    >>> GLDPC().rate
    0.05
    """

    t: int = 2
    dv: int = 2
    dc: int = 840

    def __post_init__(self) -> None:
        for name in ("t", "dv", "dc"):
            object.__setattr__(self, name, whole_number(name, getattr(self, name)))
        if not 2 * self.t < self.dc < 2**20:
            raise InputError(f"With t = {self.t}, dc must lie from {2 * self.t + 1} to {2**20 - 1}, not {self.dc}.")

    @property
    def tests_per_node(self) -> int:
        """One count of all its items, and the rows of the BCH parity-check matrix."""
        return self.t * self.dc.bit_length() + 1

    @property
    def rate(self) -> float:
        return self.dv * self.tests_per_node / self.dc

    def recursion(self, gamma: float, limit: int) -> tuple[int, Array]:
        """p <- γ P[Bino(dc - 1, p) >= t]^(dv - 1), with results as `recursion.iterate` gives them."""
        shares, p, reason = [(1.0, 1.0)], gamma, OUT_OF_ITERATIONS
        while len(shares) <= limit and reason == OUT_OF_ITERATIONS:
            # A defective counts towards its node's t, and a clean item does not.
            blocked = special.bdtrc([self.t - 1, self.t], self.dc - 1, p)
            shares.append(tuple(blocked**self.dv))
            p = gamma * blocked[0] ** (self.dv - 1)
            if shares[-1][0] < 1e-11:
                reason = DECODED
            elif shares[-1][0] > shares[-2][0] * (1 - 1e-8):
                reason = STALLED
        return reason, np.array(shares)[:, None, :]

    def check_n(self, n: int) -> int:
        """Return `n` if `sample` accepts it, and raise `InputError` if not."""
        n = whole_number("n", n)
        require_room(n, n * self.dv, 8 * n * (self.dv + 1))
        return check_multiple(n, self.dc // math.gcd(self.dc, self.dv), self.dc)

    def sample(self, n: int, seed: int | np.random.Generator = 0) -> GLDPCDesign:
        n = self.check_n(n)
        nodes = wire(even_starts(n, self.dv), n * self.dv // self.dc, generator(seed))
        return GLDPCDesign(self, nodes.reshape(n, self.dv))


@dataclass(frozen=True, eq=False, repr=False)
class GLDPCDesign:
    """A sampled GLDPC graph: `nodes[item]` lists the item's nodes. `tests` holds the real test rows."""

    ensemble: GLDPC
    nodes: Array

    @cached_property
    def _code(self) -> BCH:
        return BCH(self.ensemble.dc, self.ensemble.t)

    @cached_property
    def _rows(self) -> Array:
        return np.vstack([np.ones(self.ensemble.dc, int), self._code.parity_checks()])

    @cached_property
    def _items(self) -> Array:
        """One row of items for each node."""
        return np.argsort(self.nodes, axis=None, kind="stable").reshape(-1, self.ensemble.dc) // self.ensemble.dv

    @cached_property
    def tests(self) -> Design:
        """The tests as an ordinary design, node after node."""
        n, edges = len(self.nodes), len(self._items) * self._rows.sum()
        require_room(n, edges, 60 * edges)
        blocks = sparse.kron(sparse.eye_array(len(self._items)), sparse.coo_array(self._rows), format="coo")
        coords = blocks.row, self._items.ravel()[blocks.col]
        return Design.from_matrix(sparse.coo_array((blocks.data, coords), (blocks.shape[0], n)), bundles=np.arange(n))

    def decode(self, counts: Any) -> Bounds:
        """Peel with real syndrome decoding, from the counts of `tests` alone."""
        t, per_node = self.ensemble.t, self.ensemble.tests_per_node
        counts = self.tests.check_counts(counts).reshape(-1, per_node)
        lower, upper = np.zeros(len(self.nodes), np.int8), np.ones(len(self.nodes), np.int8)
        unknown, done = counts[:, 0].copy(), np.zeros(len(counts), bool)
        while len(ready := np.flatnonzero(~done & (unknown <= t))):
            for node in ready:
                items = self._items[node]
                remaining = counts[node] - self._rows @ lower[items]
                found = items[self._code.locate(remaining[1:] % 2)]
                lower[found] += 1
                if (self._rows @ lower[items] != counts[node]).any() or (lower[found] > upper[found]).any():
                    raise contradiction(self.tests, int(node) * per_node)
                upper[items], done[node] = lower[items], True
                np.subtract.at(unknown, self.nodes[found], 1)
        return Bounds(lower, upper)

    def missed(self, defectives: Array) -> Array:
        """The defectives that `decode` leaves unproven. A shortcut for simulations: it only counts them."""
        while True:
            nodes = self.nodes[defectives]
            stuck = (np.bincount(nodes.ravel())[nodes] > self.ensemble.t).all(axis=1)
            if stuck.all():
                return defectives
            defectives = defectives[stuck]

    def __repr__(self) -> str:
        n = len(self.nodes)
        return f"{self.ensemble} on {n:,} items, with {round(n * self.ensemble.rate):,} tests"
