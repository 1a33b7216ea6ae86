"""A design: which items go into which test, with its bundles and the user's labels."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from .bundles import find_bundles, identical_columns, renumber
from .checks import Array, InputError, numeric_array, require_memory
from .graphs import Graph, count_defectives, graph_of, matrix_of

if TYPE_CHECKING:
    from .planning import Plan


class CountError(InputError):
    """Counts that cannot be right. `test` is the row at fault, so that a reader can name its line."""

    def __init__(self, message: str, test: int = 0) -> None:
        super().__init__(message)
        self.test = test


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """A test matrix. Get one from `Ensemble.sample`, `Design.from_matrix`, `load_design` or `plan`.

    `item_labels` and `pool_labels` are tuples of text, or None. `plan` is set on designs from `qgt.plan`.
    """

    graph: Graph
    item_labels: tuple[str, ...] | None = None
    pool_labels: tuple[str, ...] | None = None
    plan: Plan | None = None

    @classmethod
    def from_matrix(
        cls,
        a: Any,
        *,
        bundles: Any = None,
        item_labels: Iterable[Any] | None = None,
        pool_labels: Iterable[Any] | None = None,
    ) -> Design:
        """Wrap a dense or sparse 0/1 matrix, tests x items.

        `bundles` gives each item's bundle number. Without it, the bundles are found.

        >>> Design.from_matrix([[1, 1, 0], [0, 1, 1]]).measure([0, 1, 1]).tolist()
        [1, 2]
        """
        matrix = _clean_matrix(a)
        m, n = matrix.shape
        labels = _clean_labels("item", item_labels, n), _clean_labels("pool", pool_labels, m)
        if bundles is None:
            bundle_of = find_bundles(matrix)
        else:
            bundle_of = renumber(_vector("bundles", bundles, n, "item"))
        return cls(graph_of(matrix, bundle_of), *labels)

    @property
    def n(self) -> int:
        """The number of items."""
        return len(self.graph.bundle_of)

    @property
    def m(self) -> int:
        """The number of tests."""
        return self.graph.m

    @property
    def rate(self) -> float:
        """Ω, the number of tests divided by the number of items."""
        return self.m / self.n

    @property
    def bundles(self) -> Array:
        """Each item's bundle number."""
        return self.graph.bundle_of.astype(np.int64)

    @cached_property
    def q(self) -> int:
        """The bundle size that most items have: 1 without bundles."""
        sizes = np.diff(self.graph.member_start)
        return int(np.bincount(sizes, weights=sizes).argmax())

    @cached_property
    def matrix(self) -> sparse.csr_array:
        """The 0/1 matrix, tests x items, in int32. Editing it does not change the design."""
        require_memory(32 * int(self.pool_sizes.sum()), "This design's matrix")
        return matrix_of(self.graph)

    @cached_property
    def pool_sizes(self) -> Array:
        """The number of items in each test."""
        sizes = count_defectives(self.graph, np.arange(self.n))
        sizes.flags.writeable = False
        return sizes

    @property
    def item_names(self) -> Sequence[str]:
        """What files call the items: their labels, or else their numbers from 1."""
        return self.item_labels or [str(number + 1) for number in range(self.n)]

    @property
    def pool_names(self) -> Sequence[str]:
        """What files call the tests: their labels, or else their numbers from 1."""
        return self.pool_labels or [str(number + 1) for number in range(self.m)]

    def measure(self, x: Any) -> Array:
        """Every test's count, given a 0/1 or bool for each item."""
        x = _vector("x", x, self.n, "item")
        defectives = np.flatnonzero(x)
        wrong = defectives[x[defectives] != 1]
        if len(wrong):
            raise InputError(f"x must hold only 0 and 1, but x[{wrong[0]}] is {x[wrong[0]]}.")
        return count_defectives(self.graph, defectives)

    def check_counts(self, counts: Any) -> Array:
        """Return `counts` as int32, or name the first test whose count cannot be right."""
        counts = _vector("counts", counts, self.m, "test")
        faults = [("is negative", counts < 0), ("is larger than its pool", counts > self.pool_sizes)]
        if counts.dtype.kind == "f":
            faults += [("is missing", np.isnan(counts)), ("is not a whole number", counts != np.floor(counts))]
        for cause, wrong in faults:
            if wrong.any():
                test = int(wrong.argmax())
                raise CountError(
                    f"The count of {self.name_test(test)}, {counts[test]:.15g}, {cause}. "
                    f"It must be a whole number from 0 to {self.pool_sizes[test]}.",
                    test,
                )
        return counts.astype(np.int32)

    def name_test(self, test: int) -> str:
        """How messages refer to the test in row `test`, counted from 0."""
        return f"test {test}" + (f" ({self.pool_labels[test]!r})" if self.pool_labels else "")

    def untested_items(self) -> Array:
        """The indices of the items that are in no test."""
        graph = self.graph
        return np.flatnonzero(np.diff(graph.item_start) + np.diff(graph.bundle_start)[graph.bundle_of] == 0)

    def twin_items(self) -> list[Array]:
        """The groups of tested items that are in exactly the same tests, so no test tells them apart."""
        classes = identical_columns(matrix_of(self.graph))
        is_twin = np.bincount(classes)[classes] > 1
        is_twin[self.untested_items()] = False
        twins = np.flatnonzero(is_twin)
        twins = twins[np.argsort(classes[twins], kind="stable")]
        return np.split(twins, np.flatnonzero(np.diff(classes[twins])) + 1) if len(twins) else []

    def flaws(self) -> list[str]:
        """A sentence for each kind of item that no decoder can be sure of. Empty for a sound design."""
        found = []
        if len(untested := self.untested_items()):
            found.append(f"Items in no test: {len(untested):,} ({self._name_items(untested)}).")
        if twins := self.twin_items():
            found.append(
                f"Items that no test can tell from another: {sum(map(len, twins)):,}, "
                f"in groups such as {self._name_items(twins[0])}."
            )
        return found

    def _name_items(self, items: Array) -> str:
        names = [repr(self.item_labels[item]) if self.item_labels else f"item {item}" for item in items[:4]]
        return ", ".join(names) + (", ..." if len(items) > 4 else "")

    def save(self, path: str | os.PathLike[str], *, format: str | None = None) -> None:
        """Write the design in `format`, or in the one that the extension names (docs/formats.md)."""
        from .writers import save_design  # keeps file handling out of `import qgt`

        save_design(self, path, format=format)

    def __repr__(self) -> str:
        pools = " to ".join(f"{size:,}" for size in sorted({self.pool_sizes.min(), self.pool_sizes.max()}))
        bundles = f"bundles of {self.q}" if self.q > 1 else "no bundles"
        if self.q == 1 and len(self.graph.member_start) <= self.n:
            bundles = "some bundles"
        summary = (
            f"Design: {self.n:,} items in {self.m:,} tests (Ω = {self.rate:.2%}), pools of {pools}, "
            f"{self.pool_sizes.sum() / self.n:.3g} tests per item, {bundles}"
        )
        # Finding twins takes a pass over the matrix, which is too slow to do unasked on a huge design.
        notes = self.flaws() if self.pool_sizes.sum() < 2e7 else []
        return "\n".join([summary, *notes, *([repr(self.plan)] if self.plan else [])])


def require_design(design: Any) -> Design:
    if not isinstance(design, Design):
        raise InputError(
            f"Expected a qgt.Design, not {type(design).__name__}. "
            "Use ensemble.sample(n, seed) or qgt.Design.from_matrix(a)."
        )
    return design


def _vector(name: str, values: Any, length: int, unit: str) -> Array:
    array = numeric_array(name, values)
    if array.shape not in {(length,), (length, 1), (1, length)}:
        raise InputError(f"{name} needs one value per {unit}, {length:,} in all, but has shape {array.shape}.")
    return array.ravel()


def _clean_labels(kind: str, labels: Iterable[Any] | None, length: int) -> tuple[str, ...] | None:
    if labels is None:
        return None
    texts: Sequence[str] = [str(label).strip() for label in labels] if isinstance(labels, Iterable) else ()
    if len(texts) != length:
        raise InputError(f"{kind}_labels needs one label per {kind}, {length:,} in all, but has {len(texts):,}.")
    if not all(texts):
        raise InputError(f"The label of {kind} {texts.index('')} (counted from 0) is blank. Give it one.")
    if len(set(texts)) < length:
        repeated = Counter(texts).most_common(1)[0][0]
        raise InputError(f"The {kind} label {repeated!r} is used more than once. Give each {kind} its own.")
    return tuple(texts)


def _clean_matrix(a: Any) -> sparse.csr_array:
    """A canonical int32 CSR copy of `a`, whose indices are safe to hand to a kernel."""
    if not sparse.issparse(a):
        a = numeric_array("The matrix", a)
    if a.ndim != 2 or 0 in a.shape:
        raise InputError(f"The matrix must be tests x items, with at least one of each, not of shape {a.shape}.")
    require_memory(64 * sum(a.shape), f"A matrix of shape {a.shape}")
    try:
        if hasattr(a, "check_format"):
            a = a.copy()
            # SciPy's own conversions trust the indices, and its check skips the pointers of an empty matrix.
            a.check_format(full_check=True)
            if (np.diff(a.indptr) < 0).any():
                raise ValueError("its index pointers decrease")
        entries = sparse.coo_array(a.astype(np.float32) if a.dtype == np.float16 else a)
        entries = sparse.coo_array((entries.data, entries.coords), shape=a.shape)
    except (ValueError, TypeError) as error:
        raise InputError(f"The sparse matrix is malformed: {error}.") from None
    stored = entries.data != 0
    values, rows, columns = entries.data[stored], entries.row[stored], entries.col[stored]
    if (values == 1).all():
        coords = rows.astype(np.int32), columns.astype(np.int32)
        matrix = sparse.coo_array((np.ones(len(rows), np.int32), coords), shape=a.shape).tocsr()
        if matrix.nnz == len(rows):
            return matrix
        summed = matrix.tocoo()
        values, rows, columns = summed.data, summed.row, summed.col
    at = int((values != 1).argmax())
    raise InputError(
        f"The matrix must hold only 0 and 1, but row {rows[at]}, column {columns[at]} "
        f"(counted from 0) holds {values[at]}."
    )
