"""A design as a user's own decoder gets it. Other trials share it, so nothing in it can change."""

import contextlib
import copy
import re
from collections.abc import Iterator
from functools import cached_property
from weakref import WeakKeyDictionary

from scipy import sparse

from qgt._core.checks import InputError
from qgt.designs import Design


class ReadOnlyDesign(Design):
    @cached_property
    def _matrix(self) -> sparse.csr_array:
        matrix = self._new_matrix()
        matrix.sum_duplicates()  # or SciPy would try to, in place, on first use
        for part in matrix.data, matrix.indices, matrix.indptr:
            part.flags.writeable = False
        return matrix

    @property
    def matrix(self) -> sparse.csr_array:  # type: ignore[override]
        # A new shell round the same arrays, because some methods would swap them for others.
        return copy.copy(self._matrix)


# One for each design, so that its matrix is built once, and a decoder can keep work for it.
_made: WeakKeyDictionary[Design, Design] = WeakKeyDictionary()


def read_only(design: Design) -> Design:
    if design not in _made:
        parts = design.graph, design.item_labels, design.pool_labels, design.plan, design.origin
        _made[design] = ReadOnlyDesign(*parts)
    return _made[design]


@contextlib.contextmanager
def explaining_writes(decoder: str) -> Iterator[None]:
    """NumPy, SciPy and numba each have their own error for a write to a read-only array."""
    try:
        yield
    except Exception as error:
        if isinstance(error, OSError) or not re.search(r"(?i)read-?only|writeable", str(error)):
            raise
        raise InputError(
            f"The decoder {decoder} needs to write into an array that is read-only, as a design's "
            "arrays are, because other trials share them. Work on a copy, such as "
            f"design.matrix.copy(). ({str(error).splitlines()[0]:.100})"
        ) from error
