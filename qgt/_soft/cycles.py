"""Is a design large enough for sum-product? That rule takes a test's messages to be independent.

They are if the graph has no cycle, and nearly so if its cycles are long. Along a short cycle, a
reading comes back to where it started, and is counted again. docs/decoders.md has the measurements.
"""

import numpy as np
from scipy import sparse

from qgt._core.bounds_kernel import Survivors
from qgt._core.checks import Array
from qgt._core.graph import Graph, incidence

# The probabilities were calibrated from about this many items on.
ENOUGH_ITEMS = 5000
FEWEST_SAMPLED = 16  # tests
LUCKY_MEETINGS = 10  # so few say nothing of a sparse design
SAMPLED_EDGES = 100_000


def connected_parts(links: sparse.csr_array) -> tuple[int, Array]:
    """Their number, and the part of each row and then of each column."""
    return sparse.csgraph.connected_components(sparse.block_array([[None, links], [links.T, None]]))


def has_cycle(nodes: Survivors) -> bool:
    """Whether there is one among the nodes that are still open."""
    is_open, degrees = nodes.width > 0, np.diff(nodes.node_start)
    checks, edges = len(nodes.check_start) - 1, int(degrees[is_open].sum())
    if edges >= np.count_nonzero(is_open) + checks:
        return True
    links = incidence(nodes.node_start, nodes.node_edges[: nodes.node_start[-1]] >> 1, checks)
    links = links[is_open]
    parts, _ = connected_parts(links)
    return edges > sum(links.shape) - parts


def effective_items(graph: Graph) -> float:
    """The size of a random design in which tests overlap as often as here, or n if that is less.

    It is far below n where tests are repeated, or where many small designs lie side by side.
    """
    n = len(graph.bundle_of)
    kinds = (graph.item_start, graph.item_tests), (graph.bundle_start, graph.bundle_tests)
    return min(n, *(n * _share_within_reach(*kind, graph.m) for kind in kinds))


def _share_within_reach(start: Array, tests: Array, m: int) -> float:
    """Estimate the share of all tests that the members of one test choose their others from.

    Two such members meet again with a chance of 1 / (the tests in reach), so we count how often
    that happens in a sample of the tests.
    """
    sizes = np.bincount(tests, minlength=m)
    used = np.flatnonzero(sizes)
    if not len(used):
        return 1.0
    work_per_test = len(tests) ** 2 / (len(start) - 1) / len(used)
    count = min(len(used), max(int(SAMPLED_EDGES / work_per_test), FEWEST_SAMPLED))
    chosen = np.random.default_rng(0).choice(used, count, replace=False)
    links = incidence(start, tests, m)
    held, others = links[:, chosen].T.tocsr(), np.diff(start) - 1.0
    shared = (held @ links).data.astype(float)  # by each chosen test, with each test
    meetings = (shared * (shared - 1)).sum() - (sizes[chosen] * (sizes[chosen] - 1.0)).sum()
    # (Σd)² - Σd² counts the pairs of onward edges that leave from different members.
    pairs_of_edges = (np.square(held @ others) - held @ np.square(others)).sum()
    if meetings <= LUCKY_MEETINGS:
        return 1.0
    tests_in_reach = pairs_of_edges / meetings
    return tests_in_reach / len(used)
