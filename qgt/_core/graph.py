"""The augmented graph in the form that the kernels read."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from qgt._core.checks import Array
from qgt._core.compiled import kernel

# Unsigned, so that numba emits no check for negative indices.
INDEX = np.uint32
# The tests of each item or of each bundle: where each one's list starts, and all the lists.
Ragged = tuple[Array, Array]
# The same where items and bundles have separate tests, and then the number of those tests.
Side = tuple[Array, Array, int]


class Graph(NamedTuple):
    """Three ragged lists: item i is in `item_tests[item_start[i] : item_start[i + 1]]`, and so on.

    Every item is a member of one bundle, if only of its own. A test may hold single items, whole
    bundles, or both, but no item twice. The decoder is bound by cache misses, so `regular` lets it
    work out the starts instead of reading them: it is (q, dvx, dvz) if the bundles are consecutive
    and all degrees equal, and (0, 0, 0) otherwise.
    """

    m: int
    regular: tuple[int, int, int]
    item_start: Array
    item_tests: Array
    bundle_start: Array
    bundle_tests: Array
    member_start: Array
    members: Array
    bundle_of: Array


def starts(lengths: Array, dtype: Any = INDEX) -> Array:
    """Where each list of a ragged array begins, and where the last one ends."""
    start = np.zeros(len(lengths) + 1, dtype)
    np.cumsum(lengths, out=start[1:], dtype=dtype)
    return start


def even_starts(lists: int, length: int) -> Array:
    return np.arange(lists + 1, dtype=INDEX) * length


def index_type(size: int) -> type[np.unsignedinteger]:
    """16 bits where they reach, which keeps a paper-size problem in the processor's cache."""
    return np.uint16 if size < 2**16 else INDEX


def graph_with_separate_tests(of_bundles: Side, of_items: Side) -> Graph:
    """The item tests are renumbered in place, to follow the bundle tests."""
    bundle_start, bundle_tests, mz = of_bundles
    item_start, item_tests, mx = of_items
    item_tests += mz
    return consecutive_graph(mz + mx, (item_start, item_tests), (bundle_start, bundle_tests))


def consecutive_graph(m: int, of_items: Ragged, of_bundles: Ragged) -> Graph:
    """The graph in which all bundles have q items, and bundle b is items b*q .. b*q+q-1."""
    (item_start, item_tests), (bundle_start, bundle_tests) = of_items, of_bundles
    dvx, dvz = np.diff(item_start), np.diff(bundle_start)
    items, q = np.arange(len(dvx), dtype=INDEX), len(dvx) // len(dvz)
    is_regular = np.ptp(dvx) == np.ptp(dvz) == 0
    return Graph(
        m,
        (q, int(dvx[0]), int(dvz[0])) if is_regular else (0, 0, 0),
        item_start,
        item_tests.astype(index_type(m), copy=False),
        bundle_start,
        bundle_tests.astype(index_type(m), copy=False),
        even_starts(len(dvz), q),
        items,
        items // q,
    )


def graph_of(matrix: sparse.csr_array, bundle_of: Array) -> Graph:
    """The graph of a clean 0/1 matrix. A test that holds all of a bundle gets one edge to it."""
    m, n = matrix.shape
    sizes = np.bincount(bundle_of)
    membership = sparse.csr_array((np.ones(n, np.int32), bundle_of, np.arange(n + 1)))
    held = matrix @ membership  # how many of each bundle's items each test holds
    # For each entry of `held`: is that all of the bundle, and is it more than a lone item?
    is_whole = held.data == sizes[held.indices]
    is_real_bundle = is_whole & (held.data > 1)
    # For each test: with no real bundle it is an item test, and with parts of others it is mixed.
    has_bundles = _rows_with(held, is_real_bundle)
    is_mixed = has_bundles & _rows_with(held, ~is_whole)
    is_bundle_test = has_bundles & ~is_mixed
    single_edges, bundle_edges = matrix, held
    if is_mixed.any():
        # Among whole bundles, an item that is in no bundle counts as a bundle of one.
        in_bundle_test = np.repeat(is_bundle_test, np.diff(held.indptr))
        is_bundle_edge = (is_real_bundle | in_bundle_test).astype(np.int32)
        bundle_edges = sparse.csr_array((is_bundle_edge, held.indices, held.indptr), held.shape)
        bundle_edges.eliminate_zeros()
        single_edges = matrix - bundle_edges @ membership.T
    return Graph(
        m,
        (0, 0, 0),
        *_columns(single_edges, ~is_bundle_test),
        *_columns(bundle_edges, has_bundles),
        starts(sizes),
        np.argsort(bundle_of, kind="stable").astype(INDEX),
        bundle_of.astype(INDEX),
    )


def _rows_with(matrix: sparse.csr_array, entries: Array) -> Array:
    """Whether each row has an entry that is marked in `entries`, by a running count of marks."""
    return np.diff(starts(entries)[matrix.indptr]) > 0


def _columns(matrix: sparse.csr_array, keep_row: Array) -> tuple[Array, Array]:
    rows = np.flatnonzero(keep_row).astype(index_type(len(keep_row)))
    columns = matrix[rows].tocsc()
    return columns.indptr.astype(INDEX), rows[columns.indices]


def incidence(start: Array, tests: Array, m: int) -> sparse.csr_array:
    """A ragged list of tests as a sparse array, one row for each item or bundle."""
    parts = np.ones(len(tests), np.int32), tests.astype(np.int32), start.astype(np.int32)
    return sparse.csr_array(parts, shape=(len(start) - 1, m))


def matrix_of(graph: Graph, items: Array | slice = slice(None)) -> sparse.csr_array:
    """The test matrix, or its columns for some items."""
    direct = incidence(graph.item_start, graph.item_tests, graph.m)
    of_bundles = incidence(graph.bundle_start, graph.bundle_tests, graph.m)
    return (direct[items] + of_bundles[graph.bundle_of[items]]).T.tocsr()


@kernel
def count_defectives(graph: Graph, defectives: Array) -> Array:
    """Every test's count, given the indices of the defective items."""
    counts = np.zeros(graph.m, np.int32)
    for item in defectives:
        for edge in range(graph.item_start[item], graph.item_start[item + 1]):
            counts[graph.item_tests[edge]] += 1
        bundle = graph.bundle_of[item]
        for edge in range(graph.bundle_start[bundle], graph.bundle_start[bundle + 1]):
            counts[graph.bundle_tests[edge]] += 1
    return counts
