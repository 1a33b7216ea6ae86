"""Turn the user's matrices, vectors and labels into clean arrays, or say what is wrong."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from qgt._base.checks import Array, InputError, numeric_array
from qgt._base.machine import require_memory


def vector(name: str, values: Any, length: int, unit: str) -> Array:
    """One number for each item or test, from a list, a row or a column."""
    array = numeric_array(name, values)
    if array.shape not in {(length,), (length, 1), (1, length)}:
        raise InputError(
            f"{name} needs one value per {unit}, {length:,} in all, but has shape {array.shape}."
        )
    return array.ravel()


def clean_labels(kind: str, labels: Iterable[Any] | None, length: int) -> tuple[str, ...] | None:
    if labels is None:
        return None
    texts = [str(label).strip() for label in labels] if isinstance(labels, Iterable) else []
    if len(texts) != length:
        raise InputError(
            f"{kind}_labels needs one label per {kind}, {length:,} in all, but has {len(texts):,}."
        )
    if not all(texts):
        raise InputError(
            f"The label of {kind} {texts.index('')} (counted from 0) is blank. Give it one."
        )
    if len(set(texts)) < length:
        repeated = Counter(texts).most_common(1)[0][0]
        raise InputError(
            f"The {kind} label {repeated!r} is used more than once. Give each {kind} its own."
        )
    return tuple(texts)


def names(labels: Sequence[str] | None, count: int) -> Sequence[str]:
    """What files call the items or the tests: their labels, or else their numbers from 1."""
    return labels or [str(number + 1) for number in range(count)]


def clean_matrix(a: Any) -> sparse.csr_array:
    """A canonical int32 CSR copy of `a`, whose indices are safe to hand to a kernel."""
    if not sparse.issparse(a):
        a = numeric_array("The matrix", a)
    if a.ndim != 2 or 0 in a.shape:
        raise InputError(
            f"The matrix must be tests x items, with at least one of each, not of shape {a.shape}."
        )
    require_memory(64 * sum(a.shape), f"A matrix of shape {a.shape}")
    values, rows, columns = _nonzero_entries(a)
    if (values == 1).all():
        coords = rows.astype(np.int32), columns.astype(np.int32)
        matrix = sparse.coo_array((np.ones(len(rows), np.int32), coords), shape=a.shape).tocsr()
        if matrix.nnz == len(rows):
            return matrix
        values, rows, columns = _nonzero_entries(matrix)  # an entry was stored twice
    at = int((values != 1).argmax())
    raise InputError(
        f"The matrix must hold only 0 and 1, but row {rows[at]}, column {columns[at]} "
        f"(counted from 0) holds {values[at]}."
    )


def _nonzero_entries(a: Any) -> tuple[Array, Array, Array]:
    """Their values, rows and columns."""
    try:
        if hasattr(a, "check_format"):
            # SciPy's conversions trust the indices, and its check skips an empty matrix's pointers.
            a = a.copy()
            a.check_format(full_check=True)
            if (np.diff(a.indptr) < 0).any():
                raise ValueError("its index pointers decrease")
        entries = sparse.coo_array(a.astype(np.float32) if a.dtype == np.float16 else a)
        entries = sparse.coo_array((entries.data, entries.coords), shape=a.shape)
    except (ValueError, TypeError) as error:
        raise InputError(f"The sparse matrix is malformed: {error}.") from None
    stored = entries.data != 0
    return entries.data[stored], entries.row[stored], entries.col[stored]
