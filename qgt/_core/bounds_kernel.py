"""The kernels of the bounds decoder.

The paper's messages are bounds propagation, whose fixed point does not depend on the schedule. So
these kernels keep one interval per node instead of a message per edge, and revisit a test only
when it can tighten something. Tests that read zero clear most items, and the rest skips those.
"""

from typing import Any, NamedTuple

import numpy as np

from qgt._core.checks import Array
from qgt._core.compiled import helper, int64, kernel, prefetch, uint32
from qgt._core.graph import Graph, index_type

FAR, MIDWAY, NEAR = 12, 7, 3  # steps ahead, at which `tighten` fetches into the cache


class Survivors(NamedTuple):
    """What the zero tests leave, as integer nodes under checks that say "these nodes sum to s".

    Nodes are the surviving `items`, then the surviving `bundles`. Each lies from `lower` to
    `lower + width`. Checks are the m tests, then one per bundle. If a bundle's value z is at most
    `largest`, its check says that its items and its *complement*, `largest` - z, sum to `largest`.

    Check c has two slacks: `slack[2c]` = s - the sum of the lower bounds, and `slack[2c + 1]` =
    the sum of the upper bounds - s. A node's edge holds 2c, or 2c + 1 if it enters as a
    complement, which swaps the two.
    """

    items: Array
    bundles: Array
    lower: Array
    width: Array
    slack: Array
    node_start: Array
    node_edges: Array
    check_start: Array
    check_nodes: Array


def untightened(graph: Graph, counts: Array) -> Survivors:
    """With the pools' sizes for `counts`, this is the whole graph with nothing known."""
    items, bundles, homes = _survive(graph, counts)
    index = index_type(2 * max(graph.m + len(bundles), len(items), int(counts.max())))
    value = np.int16 if index is np.uint16 else np.int32
    types = np.empty(0, index), np.empty(0, value)
    return _connect(graph, items, bundles, homes, counts, *types)


# The kernels below write always and advance conditionally (`found += alive`): the branches that
# this replaces are unpredictable, and cost more than the work.


@helper
def _span(graph_is_regular: bool, degree: int, start: Array, node: Any) -> tuple[int, int]:
    if graph_is_regular:
        return uint32(node * degree), uint32(node * degree + degree)
    return start[node], start[node + 1]


@kernel
def _survive(graph: Graph, counts: Array) -> tuple[Array, Array, Array]:
    """The items in no zero test, the tested bundles that hold any, and each item's bundle."""
    q, dvx, dvz = graph.regular
    bundle_start, member_start, members = graph.bundle_start, graph.member_start, graph.members
    positive = (counts > 0).view(np.uint8)
    bundles = np.arange(len(bundle_start) - 1, dtype=np.uint32)
    if q == 1 and dvz == 0:  # no bundles to speak of
        items = _in_no_zero_test(bundles, True, dvx, graph.item_start, graph.item_tests, positive)
        return items, bundles[:0], np.full(len(items), -1, np.int32)
    bundles = _in_no_zero_test(bundles, q > 0, dvz, bundle_start, graph.bundle_tests, positive)

    items, found = np.empty(len(members), np.uint32), 0
    for bundle in bundles:
        for member in range(*_span(q > 0, q, member_start, bundle)):
            items[uint32(found)] = member if q else members[member]
            found += 1
    items = _in_no_zero_test(
        items[:found], q > 0, dvx, graph.item_start, graph.item_tests, positive
    )

    # Keep the bundles that have a surviving item and a test, at the front of `bundles`. An item's
    # home is its bundle's place among those, or -1.
    homes, found, previous = np.empty(len(items), np.int32), 0, -1
    for place, item in enumerate(items):
        bundle = item // uint32(q) if q else graph.bundle_of[item]
        first, last = _span(q > 0, dvz, bundle_start, bundle)
        has_tests = last > first
        found += has_tests & (bundle != previous)
        homes[place], previous = -1, int64(bundle)
        if has_tests:
            homes[place], bundles[uint32(found - 1)] = found - 1, bundle
    return items, bundles[:found], homes


@helper
def _in_no_zero_test(
    nodes: Array, regular: bool, degree: int, start: Array, tests: Array, positive: Array
) -> Array:
    """Filter `nodes` in place."""
    if regular:  # by all first tests, then by the second tests of those that are left, and so on
        for slot in range(degree):
            found = 0
            for node in nodes:
                nodes[uint32(found)] = node
                found += positive[tests[uint32(node * degree + slot)]]
            nodes = nodes[:found]
        return nodes
    found = 0
    for node in nodes:
        alive = 1
        for edge in range(start[node], start[node + 1]):
            alive &= positive[tests[edge]]
        nodes[uint32(found)] = node
        found += alive
    return nodes[:found]


@kernel
def _connect(
    graph: Graph,
    items: Array,
    bundles: Array,
    homes: Array,
    counts: Array,
    index: Array,
    value: Array,
) -> Survivors:
    """Build the survivors' own small graph. The empty `index` and `value` lend their types."""
    m, (q, dvx, dvz), item_start, item_tests, bundle_start, bundle_tests, _, _, _ = graph
    is_regular = q > 0
    nodes, checks = len(items) + len(bundles), m + len(bundles)
    room = nodes
    for item in items:
        room += dvx if is_regular else int64(item_start[item + 1] - item_start[item])
    for bundle in bundles:
        room += dvz if is_regular else int64(bundle_start[bundle + 1] - bundle_start[bundle])
    node_start, node_edges = np.zeros(nodes + 1, np.uint32), np.empty(room, index.dtype)
    width = np.ones(nodes, value.dtype)
    slack, degree = np.zeros(2 * checks, value.dtype), np.zeros(checks + 1, np.uint32)

    edges = 0
    for node in range(len(items)):
        item = items[node]
        for edge in range(*_span(is_regular, dvx, item_start, item)):
            node_edges[uint32(edges)] = 2 * item_tests[edge]
            edges += 1
        node_edges[uint32(edges)] = 2 * (m + homes[node])
        edges += homes[node] >= 0
        node_start[node + 1] = edges
    for edge in range(edges):
        degree[uint32(node_edges[edge] >> 1)] += 1
    for check in range(checks):
        count = counts[check] if check < m else 0
        slack[2 * check], slack[2 * check + 1] = count, degree[check] - count

    for place in range(len(bundles)):
        node, own = len(items) + place, m + place
        first, last = _span(is_regular, dvz, bundle_start, bundles[place])
        largest = int64(degree[own])
        for edge in range(first, last):
            largest = min(largest, counts[bundle_tests[edge]])
        for edge in range(first, last):
            test = bundle_tests[edge]
            node_edges[uint32(edges)] = 2 * test
            edges += 1
            degree[test] += 1
            slack[2 * test + 1] += largest
        node_edges[edges] = 2 * own + 1
        edges += 1
        degree[own] += 1
        width[node], node_start[node + 1] = largest, edges
        # Its own check has to sum to `largest`, and all the lower bounds are 0. In the other slack,
        # that sum and the complement's upper bound cancel.
        slack[2 * own] = largest

    # Filling each check's list from its end leaves the starts behind, and the nodes in rising
    # order.
    check_start, check_nodes = degree, np.empty(edges, index.dtype)
    for check in range(checks):
        check_start[check + 1] += check_start[check]
    for node in range(nodes - 1, -1, -1):
        for edge in range(node_start[node], node_start[node + 1]):
            check = uint32(node_edges[edge] >> 1)
            check_start[check] -= 1
            check_nodes[check_start[check]] = node
    lower = np.zeros(nodes, value.dtype)
    return Survivors(
        items, bundles, lower, width, slack, node_start, node_edges, check_start, check_nodes
    )


@kernel
def tighten(survivors: Survivors) -> int:
    """Narrow each node that is wider than a slack of its checks. Returns a crossed check, or -1."""
    items, bundles, lower, width, slack = survivors[:5]
    node_start, node_edges, check_start, check_nodes = survivors[5:]
    m = len(slack) // 2 - len(bundles)
    # A slack is due for a visit when it falls below `trigger`, the widest node that its check may
    # hold.
    trigger = np.ones_like(slack)
    for node in range(len(items), len(width)):
        if width[node] > 1:
            for edge in range(node_start[node], node_start[node + 1]):
                half = node_edges[edge]
                trigger[half] = trigger[uint32(half ^ 1)] = max(trigger[half], width[node])
    due, waiting = np.empty(len(slack) + 1, node_edges.dtype), 0
    for half in range(len(slack)):
        due[uint32(waiting)] = half
        waiting += slack[half] < trigger[half]
    wide = np.empty((2 * len(check_nodes) + 1, 2), node_edges.dtype)
    # Past the cache, it pays to fetch ahead what the next steps will need. Each fetch needs the
    # result of the one before, so they go FAR, MIDWAY and NEAR ahead.
    large = slack.itemsize > 2

    while waiting:
        # 1. Choose the slacks to visit. After a visit, no node of that check is wider than it.
        visits = 0
        for place in range(waiting):
            half = due[place]
            if slack[half] < 0:
                return int64(half >> 1)
            trigger[half] = slack[half]
            due[uint32(visits)] = half
            # The two slacks add up to the check's total width, so with one at 0 no node exceeds the
            # other.
            visits += slack[uint32(half ^ 1)] > 0

        # 2. List the nodes that are too wide for those slacks.
        found = 0
        for place in range(visits):
            if large and place + FAR < visits:
                prefetch(check_start, due[place + FAR] >> 1)
                prefetch(check_nodes, check_start[due[place + MIDWAY] >> 1])
                ahead = due[place + NEAR] >> 1
                for entry in range(check_start[ahead], check_start[ahead + 1]):
                    prefetch(width, check_nodes[entry])
            half = due[place]
            allowed = slack[half]
            check = uint32(half >> 1)
            for entry in range(check_start[check], check_start[uint32(check + 1)]):
                node = check_nodes[entry]
                wide[uint32(found), 0], wide[uint32(found), 1] = node, half
                found += width[node] > allowed

        # 3. Narrow them, and note the slacks that fall due by it.
        waiting = 0
        for place in range(found):
            if large and place + FAR < found:
                prefetch(node_start, wide[place + FAR, 0])
                prefetch(lower, wide[place + FAR, 0])
                prefetch(width, wide[place + FAR, 0])
                prefetch(slack, wide[place + FAR, 1])
                prefetch(node_edges, node_start[wide[place + MIDWAY, 0]])
                ahead = wide[place + NEAR, 0]
                for edge in range(node_start[ahead], node_start[ahead + 1]):
                    prefetch(slack, node_edges[edge])
                    prefetch(trigger, node_edges[edge])
            node, half = wide[place, 0], wide[place, 1]
            cut = width[node] - max(slack[half], 0)
            if cut > 0:
                # In its own check, a bundle counts its clean items, so the two bounds swap roles.
                is_complement = (half >= 2 * m) & (node >= len(items))
                raises = (half & 1) ^ is_complement  # 1 raises the lower bound, 0 lowers the upper
                width[node] -= cut
                lower[node] += cut * raises
                for edge in range(node_start[node], node_start[uint32(node + 1)]):
                    # Of each check's two slacks, this picks the one that the moved bound spends.
                    other = uint32(node_edges[edge] ^ raises ^ 1)
                    margin = slack[other] - trigger[other]
                    slack[other] -= cut
                    due[uint32(waiting)] = other
                    # As unsigned numbers, this is 0 <= margin < cut: it falls below just now.
                    waiting += uint32(margin) < uint32(cut)
    return -1
