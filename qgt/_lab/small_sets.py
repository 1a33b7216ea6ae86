"""Sets of defectives: every set of a few items, and the distinct ones in a sample."""

import numpy as np
from scipy import sparse

from qgt._core.checks import Array


class SmallSets:
    """The sets are kept as `numbers`, in which bit j stands for item j."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        self.bits = 2 ** np.arange(matrix.shape[1], dtype=np.uint32)
        self.numbers = np.arange(2 ** len(self.bits), dtype=np.uint32)
        self.pools = (matrix @ self.bits).astype(np.uint32)

    def counts(self, pool: int) -> Array:
        """How many items each set shares with a pool, which is given as a number too."""
        return np.bitwise_count(self.numbers & pool)

    def keep(self, wanted: Array) -> None:
        self.numbers = self.numbers[wanted]

    def rows(self) -> Array:
        """Each set as a row of 0s and 1s."""
        return (self.numbers[:, None] & self.bits > 0).astype(np.int8)


def distinct_sets(sets: Array, weights: Array) -> tuple[Array, Array]:
    """Each row once, with the sum of its weights."""
    packed = np.ascontiguousarray(np.packbits(sets, axis=1))
    rows = packed.view(f"V{packed.shape[1]}").ravel()
    _, first, which = np.unique(rows, return_index=True, return_inverse=True)
    return sets[first], np.bincount(which, weights)
