"""The density evolution of the bounds decoder for any `Description`, compiled.

A bound's *slack* is its distance from the true value, and the bound is *loose* if that is above 0.
A test adds up slacks, and an item or a bundle keeps the smallest. So whether a bound is loose
depends only on which other bounds are, and a message is known by two chances: that its lower bound
is loose, and that its upper bound is. docs/mathematics.md has the rules.

The schedule is the paper's: tests answer their bundles, and then their items.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from qgt._core.checks import Array
from qgt._core.compiled import helper, inlined_helper, kernel
from qgt._core.description import Description, Edges
from qgt._core.evolution_kernel import KEEP_GOING, LOWER, UPPER, reason_to_stop


class Average(NamedTuple):
    """Weighted means: result[target[i]] is the sum of some terms, weight * values[source].

    Its terms are those from start[i] to start[i + 1].
    """

    target: Array
    start: Array
    source: Array
    weight: Array


class Ports(NamedTuple):
    """How the items, the bundles or the tests meet the edges.

    A *port* is a group of edges of one node that all carry the same distribution of messages.

    Attributes:
        start: Class or kind i has the ports from start[i] to start[i + 1].
        degree: The number of edges in each port.
        receive: From the message on each edge type, what each port hears.
        send: From what each port says, the message on each edge type.
    """

    start: Array
    degree: Array
    receive: Average
    send: Average


class Model(NamedTuple):
    """A `Description` in arrays. `by_position` averages over the classes at each position."""

    q: int
    edge_types: int
    positions: int
    items: Ports
    bundles: Ports
    tests: Ports
    by_position: Average


class State(NamedTuple):
    """The chances that bounds are loose. Each array has a row for each side.

    Attributes:
        prior: With nothing known, a defective's lower bound is loose, and a clean item's upper one.
        to_tests: The messages to the tests, by edge type.
        items_hear, bundles_hear: The messages from the tests, by port.
        item_best, bundle_best: By class, the best bound from an item's tests, and from a bundle's.
        from_bundle: By class, the bound that an item gets from its bundle.
        undecided: By class, an item's best bound of all.
    """

    prior: Array
    to_tests: Array
    items_hear: Array
    bundles_hear: Array
    item_best: Array
    bundle_best: Array
    from_bundle: Array
    undecided: Array


class Scratch(NamedTuple):
    """Arrays that each iteration reuses, since to allocate them would take most of its time."""

    own: Array  # a node's bound before it hears any test
    nodes_say: Array
    tight: Array
    tests_say: Array
    to_nodes: Array
    ones: Array


def model_of(description: Description) -> Model:
    q, classes, kinds = description
    shares = [each.share for each in classes]
    members = [
        [Edges.of_type(count, edge_type) for edge_type, count in kind.members.items()]
        for kind in kinds
    ]
    tests = _ports([kind.rate for kind in kinds], members)
    return Model(
        q,
        edge_types=int(tests.send.target.max()) + 1,
        positions=description.positions,
        items=_ports(shares, [each.item_edges for each in classes]),
        bundles=_ports(shares, [each.bundle_edges for each in classes]),
        tests=tests,
        by_position=_average([each.position for each in classes], range(len(classes)), shares),
    )


def _ports(shares: list[float], edges_by_node: Iterable[Iterable[Edges]]) -> Ports:
    start = [0]
    degrees: list[int] = []
    # For each port and each of its edge types, the number of such edges in the whole graph.
    ports, flows = [], []
    edge_types: list[int] = []
    for share, node in zip(shares, edges_by_node, strict=True):
        for degree, types in node:
            if degree:
                ports += [len(degrees)] * len(types)
                edge_types += types
                flows += [share * degree / len(types)] * len(types)
                degrees.append(degree)
        start.append(len(degrees))
    receive, send = _average(ports, edge_types, flows), _average(edge_types, ports, flows)
    return Ports(np.array(start, np.uint32), np.array(degrees, np.int64), receive, send)


def _average(targets: Iterable[int], sources: Iterable[int], amounts: list[float]) -> Average:
    target, source = np.array(targets, np.uint32), np.array(sources, np.uint32)
    weight = np.array(amounts, float) / np.bincount(target, amounts)[target]
    by_target, terms = np.argsort(target, kind="stable"), np.bincount(target)
    named = np.flatnonzero(terms).astype(np.uint32)
    start = np.append(0, terms[named].cumsum()).astype(np.uint32)
    return Average(named, start, source[by_target], weight[by_target])


@kernel
def iterate(model: Model, gamma: float, limit: int, record: bool) -> tuple[int, Array, Array]:
    """Run the recursion.

    Returns:
        Why it ended. If `record`, the open shares by iteration, position and side, flat. And for
        each class, the chance that a bundle's lower bound is still too low at the end.
    """
    items, bundles, classes = model.items, model.bundles, len(model.items.start) - 1
    state = State(
        prior=np.array([gamma, 1 - gamma]),
        to_tests=np.zeros((2, model.edge_types)),
        items_hear=np.ones((2, len(items.degree))),
        bundles_hear=np.ones((2, len(bundles.degree))),
        item_best=np.ones((2, classes)),
        bundle_best=np.ones((2, classes)),
        from_bundle=np.ones((2, classes)),
        undecided=np.empty((2, classes)),
    )
    scratch = Scratch(
        own=np.empty((2, classes)),
        nodes_say=np.empty(max(len(items.degree), len(bundles.degree))),
        tight=np.empty(len(model.tests.degree)),
        tests_say=np.empty(len(model.tests.degree)),
        to_nodes=np.empty(model.edge_types),
        ones=np.ones(len(model.tests.start) - 1),
    )
    _items_tell_tests(model, state, scratch)

    history = [1.0] * (2 * model.positions)
    reason, progress = KEEP_GOING, np.inf
    # To record allocates, which `_advance` may not. Otherwise it is quicker to stay in its loop.
    at_once = 1 if record else max(limit, 1)
    for _ in range(0, limit, at_once):
        reason, progress = _advance(model, state, scratch, at_once, progress)
        if record:
            _record(model, state.undecided, history)
        if reason != KEEP_GOING:
            break

    too_low = np.empty(classes)
    for group in range(classes):
        items_too_low = 1 - (1 - gamma * state.item_best[LOWER, group]) ** model.q
        too_low[group] = state.bundle_best[LOWER, group] * items_too_low
    return reason, np.array(history), too_low


@inlined_helper
def _advance(
    model: Model, state: State, scratch: Scratch, iterations: int, progress: float
) -> tuple[int, float]:
    """Iterate until there is a reason to stop. `progress` is the sum of the messages so far."""
    _, to_tests, items_hear, bundles_hear, item_best, _, from_bundle, undecided = state
    reason = KEEP_GOING
    for _ in range(iterations):
        if len(model.bundles.degree):
            _update_bundles(model, state, scratch)
        _items_tell_tests(model, state, scratch)
        _hear_tests(model.items, model.tests, to_tests, items_hear, item_best, scratch)

        worst = 0.0
        for side, group in np.ndindex(undecided.shape):
            undecided[side, group] = item_best[side, group] * from_bundle[side, group]
            worst = max(worst, float(undecided[side, group]))
        previous, progress = progress, undecided.sum() + items_hear.sum() + bundles_hear.sum()
        reason = reason_to_stop(worst, previous - progress)
        if reason != KEEP_GOING:
            break
    return reason, progress


@inlined_helper
def _update_bundles(model: Model, state: State, scratch: Scratch) -> None:
    """From the items up to the bundles and their tests, and back down to the items."""
    prior, to_tests, _, bundles_hear, item_best, bundle_best, from_bundle, _ = state
    q, own = model.q, scratch.own
    # The sum of a bundle's items is tight if all of them are.
    for side, group in np.ndindex(own.shape):
        own[side, group] = 1 - (1 - prior[side] * item_best[side, group]) ** q
    _tell_tests(model.bundles, own, bundles_hear, to_tests, scratch)
    _hear_tests(model.bundles, model.tests, to_tests, bundles_hear, bundle_best, scratch)
    # A bundle proves an item if its own bound is tight, and its other items' opposite ones.
    for side, group in np.ndindex(own.shape):
        mates_tight = (1 - prior[1 - side] * item_best[1 - side, group]) ** (q - 1)
        from_bundle[side, group] = 1 - (1 - bundle_best[side, group]) * mates_tight


@inlined_helper
def _items_tell_tests(model: Model, state: State, scratch: Scratch) -> None:
    own = scratch.own
    for side, group in np.ndindex(own.shape):
        own[side, group] = state.prior[side] * state.from_bundle[side, group]
    _tell_tests(model.items, own, state.items_hear, state.to_tests, scratch)


@inlined_helper
def _tell_tests(nodes: Ports, own: Array, heard: Array, to_tests: Array, scratch: Scratch) -> None:
    """A node tells a test a loose bound if its own is loose, and so are its other tests'."""
    says = scratch.nodes_say
    for side in range(2):
        _product_of_others(nodes, own[side], heard[side], says)
        _take_average(nodes.send, says, to_tests[side])


@inlined_helper
def _hear_tests(
    nodes: Ports, tests: Ports, to_tests: Array, heard: Array, best: Array, scratch: Scratch
) -> None:
    """A test's bound is tight if its other members' opposite bounds all are.

    This fills in what the nodes have `heard`, and the `best` of it.
    """
    _, _, tight, says, to_nodes, ones = scratch
    for side in range(2):
        for port, edge_type in enumerate(tests.receive.source):  # a test's port has one type
            tight[port] = 1 - to_tests[1 - side, edge_type]
        _product_of_others(tests, ones, tight, says)
        for port in range(len(says)):
            says[port] = 1 - says[port]
        _take_average(tests.send, says, to_nodes)
        _take_average(nodes.receive, to_nodes, heard[side])
        _product_of_all(nodes, heard[side], best[side])


@helper
def _record(model: Model, undecided: Array, history: list[float]) -> None:
    shares = np.empty((2, model.positions))
    for side in range(2):
        _take_average(model.by_position, undecided[side], shares[side])
    for position in range(model.positions):
        history.append(shares[LOWER, position])
        history.append(shares[UPPER, position])


@inlined_helper
def _take_average(average: Average, values: Array, result: Array) -> None:
    """Entries of `result` that the average does not name stay as they are."""
    targets, start, sources, weights = average
    for place, target in enumerate(targets):
        total = 0.0
        for term in range(start[place], start[place + 1]):
            total += weights[term] * values[sources[term]]
        result[target] = total


@inlined_helper
def _product_of_all(ports: Ports, values: Array, result: Array) -> None:
    """For each node, the product of the values on all its edges."""
    for node in range(len(result)):
        result[node] = 1
        for port in range(ports.start[node], ports.start[node + 1]):
            result[node] *= values[port] ** ports.degree[port]


@inlined_helper
def _product_of_others(ports: Ports, own: Array, values: Array, result: Array) -> None:
    """For one edge of each port: its node's `own` value, times those on the node's other edges."""
    for node in range(len(own)):
        first, last = ports.start[node], ports.start[node + 1]
        before = own[node]
        for port in range(first, last):
            result[port] = before * values[port] ** (ports.degree[port] - 1)
            before = result[port] * values[port]
        after = 1.0
        for port in range(last - 1, first, -1):
            after *= values[port] ** ports.degree[port]
            result[port - 1] *= after
