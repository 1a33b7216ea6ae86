"""Find the bundles in a matrix whose rows and columns may be in any order.

The search is a heuristic, but any partition decodes correctly: a poor one only proves less. It
first looks for the paper's kind of bundle, in tests that hold nothing else. If that is not the
whole story, `mixed_bundles` has two more guesses, and the one that leaves the fewest edges wins.
"""

import numpy as np
from scipy import sparse

from qgt._core.checks import Array
from qgt._core.compiled import kernel
from qgt._core.graph import graph_of

# Ranking the tests takes the sum of the squared column weights in steps; this many take about a
# minute.
MAX_STEPS = 1e10
MOST_PASSES = 8


def find_bundles(matrix: sparse.csr_array) -> Array:
    """Each item's bundle. An item that is in no bundle gets one of its own."""
    columns = matrix.tocsc()
    if np.square(np.diff(columns.indptr), dtype=float).sum() > MAX_STEPS:
        return np.arange(matrix.shape[1])
    found = _in_bundle_tests(matrix, columns)
    sizes = np.bincount(found)
    if len(sizes) > 1 and 1 < sizes.min() == sizes.max():
        return found
    from qgt._core import mixed_bundles

    guesses = mixed_bundles.consecutive(columns), mixed_bundles.by_overlap(matrix, columns)
    rivals = [renumber(guess) for guess in guesses if guess is not None]
    if not rivals:
        return found
    return min([found, *rivals], key=lambda bundle_of: _edges_left(matrix, bundle_of))


def _edges_left(matrix: sparse.csr_array, bundle_of: Array) -> int:
    """The edges of the augmented graph, with one more for each bundle's own check."""
    graph = graph_of(matrix, bundle_of)
    real_bundles = np.count_nonzero(np.diff(graph.member_start) > 1)
    return len(graph.item_tests) + len(graph.bundle_tests) + int(real_bundles)


def _in_bundle_tests(matrix: sparse.csr_array, columns: sparse.csc_array) -> Array:
    """Choose tests that seem to hold whole bundles only. Items that they cannot part are one."""
    m, n = matrix.shape
    score = np.ones(m)
    # Each pass rules out some tests, which takes noise out of the others' scores.
    for _ in range(MOST_PASSES):
        candidates = np.count_nonzero(score)
        _score_tests(matrix.indptr, matrix.indices, columns.indptr, columns.indices, score)
        if np.count_nonzero(score) == candidates:
            break
    ranking = np.argsort(-score, kind="stable")[: np.count_nonzero(score)]
    _, chosen = _refine(matrix.indptr, matrix.indices, n, ranking, 2)
    # A bundle in a single test tells the decoder nothing, and any matrix has those by chance.
    while True:
        degree = chosen @ matrix
        weak = chosen & (matrix @ (degree == 1) > 0)
        if not weak.any():
            break
        chosen &= ~weak
    classes = identical_columns(matrix[chosen])
    return renumber(np.where(degree > 0, classes, -1 - np.arange(n)))


def identical_columns(matrix: sparse.csr_array) -> Array:
    """A class for each item, shared by the items that are in exactly the same tests."""
    m, n = matrix.shape
    return renumber(_refine(matrix.indptr, matrix.indices, n, np.arange(m), 1)[0])


def renumber(classes: Array) -> Array:
    """Number the classes from 0, in order of first appearance."""
    _, first, inverse = np.unique(classes, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[inverse]


@kernel
def _score_tests(
    row_start: Array, row_items: Array, column_start: Array, column_tests: Array, score: Array
) -> None:
    """Score each test by how often two of its items meet again. Bundle tests score highest.

    A test with an item that meets no other again cannot be a bundle test. It scores 0, and counts
    no more.
    """
    shared = np.zeros(len(score), np.int32)
    for test in np.flatnonzero(score):
        items = row_items[row_start[test] : row_start[test + 1]]
        for item in items:
            for edge in range(column_start[item], column_start[item + 1]):
                shared[column_tests[edge]] += 1
        meetings, lonely = 0, False
        for item in items:
            before = meetings
            for edge in range(column_start[item], column_start[item + 1]):
                other = column_tests[edge]
                meetings += (shared[other] - 1) * (other != test and score[other] > 0)
            lonely |= meetings == before
        for item in items:
            for edge in range(column_start[item], column_start[item + 1]):
                shared[column_tests[edge]] = 0
        score[test] = 0 if lonely else meetings / max(len(items), 1)


@kernel
def _refine(
    row_start: Array, row_items: Array, n: int, order: Array, smallest: int
) -> tuple[Array, Array]:
    """Split the items by each test in `order`, unless that leaves a class below `smallest`.

    This is partition refinement. It returns each item's class, and whether each test was used.
    """
    classes = np.zeros(n, np.int32)
    # For each class: its items, how many of them are in this test, and the class that those join.
    size, inside, moves_to = np.zeros((3, n + 1), np.int32)
    size[0], used = n, 1
    chosen = np.zeros(len(row_start) - 1, np.bool_)
    for test in order:
        items = row_items[row_start[test] : row_start[test + 1]]
        before = classes[items]
        for old in before:
            inside[old] += 1
        chosen[test] = True
        for old in before:
            if inside[old] < smallest or 0 < size[old] - inside[old] < smallest:
                chosen[test] = False
        for old in before:
            if inside[old] > 0:
                moves_to[old] = old
                if chosen[test] and inside[old] < size[old]:
                    moves_to[old], size[used] = used, inside[old]
                    size[old] -= inside[old]
                    used += 1
                inside[old] = 0
        classes[items] = moves_to[before]
    return classes, chosen
