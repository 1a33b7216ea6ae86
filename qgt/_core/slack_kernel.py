"""The density evolution of the bounds decoder for any `Description`, compiled.

A bound's *slack* is its distance from the true value. A message is known by the tails of its two
slacks: `tails[side, k, edge type]` is the chance that the slack on that side exceeds k. Only k < q
matters, and for an item only k = 0. docs/mathematics.md has the five rules that are used here.

The schedule is the paper's: tests answer their bundles, and then their items.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from qgt._core.checks import Array
from qgt._core.compiled import fast_helper, helper, kernel
from qgt._core.description import Description, Edges
from qgt._core.evolution_kernel import (
    LOWER,
    OUT_OF_ITERATIONS,
    UPPER,
    multiply_by_power,
    reason_to_stop,
)


class Average(NamedTuple):
    """Weighted means, as a list of terms: result[target] is the sum of weight * values[source]."""

    target: Array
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
    """A `Description` in arrays.

    `leads_to_bundles` says which ports of the tests do, and `by_position` averages over the
    classes at each position of a chain.
    """

    q: int
    edge_types: int
    positions: int
    items: Ports
    bundles: Ports
    tests: Ports
    leads_to_bundles: Array
    by_position: Average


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
        leads_to_bundles=np.isin(tests.receive.source, list(description.bundle_types)),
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
    totals = np.bincount(target, amounts)
    return Average(target, source, np.array(amounts, float) / totals[target])


@kernel
def iterate(model: Model, gamma: float, limit: int, record: bool) -> tuple[int, Array, Array]:
    """Run the recursion.

    Returns:
        Why it ended. If `record`, the open shares by iteration, position and side, flat. And for
        each class, the chance that a bundle's lower bound is still too low at the end.
    """
    q, items, bundles = model.q, model.items, model.bundles
    classes = len(items.start) - 1
    # With nothing known, a defective has a lower slack of 1, and a clean item an upper slack of 1.
    prior = np.array([gamma, 1 - gamma])
    to_tests = np.zeros((2, q, model.edge_types))
    items_hear = np.ones((2, len(items.degree)))
    bundles_hear = np.ones((2, q, len(bundles.degree)))
    # By side and class, the chance that an item is left open by its own tests, and by its bundle.
    by_tests, by_bundle = np.ones((2, classes)), np.ones((2, classes))

    _items_send(items, prior, by_bundle, items_hear, to_tests)
    history = [1.0] * (2 * model.positions)
    reason, previous = OUT_OF_ITERATIONS, np.inf
    for _ in range(limit):
        if len(bundles.degree):
            _bundles_send(bundles, prior, by_tests, bundles_hear, to_tests)
            _tests_answer_bundles(model, to_tests, bundles_hear)
            _bundles_answer_items(bundles, prior, bundles_hear, by_tests, by_bundle)
        _items_send(items, prior, by_bundle, items_hear, to_tests)
        _tests_answer_items(model, to_tests, items_hear)
        for side in range(2):
            _product_of_all(items, items_hear[side], by_tests[side])

        undecided = by_tests * by_bundle
        if record:
            _record(model, undecided, history)
        progress = undecided.sum() + items_hear.sum() + bundles_hear[:, 0].sum()
        reason = reason_to_stop(undecided.max(), previous - progress)
        if reason != OUT_OF_ITERATIONS:
            break
        previous = progress

    too_low = np.empty(classes)
    _product_of_all(bundles, bundles_hear[LOWER, 0], too_low)
    too_low *= _sum_of_members(q, gamma, by_tests[LOWER])[0]
    return reason, np.array(history), too_low


@helper
def _items_send(items: Ports, prior: Array, by_bundle: Array, hear: Array, to_tests: Array) -> None:
    """An item keeps the smallest slack that it hears, so the tails multiply."""
    says = np.empty(len(items.degree))
    for side in range(2):
        _product_of_others(items, prior[side] * by_bundle[side], hear[side], says)
        _take_average(items.send, says, to_tests[side, 0])


@helper
def _bundles_send(
    bundles: Ports, prior: Array, by_tests: Array, hear: Array, to_tests: Array
) -> None:
    """So does a bundle, which also hears from its own items."""
    q, says = hear.shape[1], np.empty(len(bundles.degree))
    for side in range(2):
        from_members = _sum_of_members(q, prior[side], by_tests[side])
        for k in range(q):
            _product_of_others(bundles, from_members[k], hear[side, k], says)
            _take_average(bundles.send, says, to_tests[side, k])


@helper
def _sum_of_members(q: int, prior: float, by_tests: Array) -> Array:
    """From its items, a bundle hears the sum of their slacks. Returns its tails, by k and class."""
    tails = np.empty((q, len(by_tests)))
    total, of_item = np.empty(q + 1), np.empty(q + 1)
    for own, left_open in enumerate(by_tests):
        _set_to_zero_slack(total)
        of_item[:] = 0
        of_item[0], of_item[1] = 1 - prior * left_open, prior * left_open
        multiply_by_power(total, of_item, q)
        _write_tails(total[:q], tails[:, own])
    return tails


@helper
def _bundles_answer_items(
    bundles: Ports, prior: Array, hear: Array, by_tests: Array, by_bundle: Array
) -> None:
    """A bundle proves an item if its own bound is tight, and so are its mates' opposite bounds."""
    mates, is_loose = hear.shape[1] - 1, np.empty(by_bundle.shape[1])
    for side in range(2):
        _product_of_all(bundles, hear[side, 0], is_loose)
        for own in range(len(is_loose)):
            mate_is_tight = 1 - prior[1 - side] * by_tests[1 - side, own]
            by_bundle[side, own] = 1 - (1 - is_loose[own]) * mate_is_tight**mates


@helper
def _tests_answer_items(model: Model, to_tests: Array, items_hear: Array) -> None:
    """A test proves an item if the opposite bounds of all its other members are tight."""
    tests = model.tests
    hears, proves = np.empty(len(tests.degree)), np.empty(len(tests.degree))
    to_nodes, certain = np.empty(model.edge_types), np.ones(len(tests.start) - 1)
    for side in range(2):
        _take_average(tests.receive, to_tests[1 - side, 0], hears)
        _product_of_others(tests, certain, 1 - hears, proves)
        _take_average(tests.send, 1 - proves, to_nodes)
        _take_average(model.items.receive, to_nodes, items_hear[side])


@helper
def _tests_answer_bundles(model: Model, to_tests: Array, bundles_hear: Array) -> None:
    """A test's slack is the sum of its other members' opposite slacks, so their pmfs convolve."""
    q, tests = model.q, model.tests
    pmfs, says = np.empty((len(tests.degree), q)), np.zeros((q, len(tests.degree)))
    to_nodes, total, factor = np.empty(model.edge_types), np.empty(q), np.empty(q)
    for side in range(2):
        for port, edge_type in enumerate(tests.receive.source):
            _write_pmf(to_tests[1 - side, :, edge_type], pmfs[port])
        for kind in range(len(tests.start) - 1):
            first, last = tests.start[kind], tests.start[kind + 1]
            for receiver in range(first, last):
                if model.leads_to_bundles[receiver]:
                    _set_to_zero_slack(total)
                    for port in range(first, last):
                        for k in range(q):
                            factor[k] = pmfs[port, k]
                        others = tests.degree[port] - (port == receiver)
                        multiply_by_power(total, factor, others)
                    _write_tails(total, says[:, receiver])
        for k in range(q):
            _take_average(tests.send, says[k], to_nodes)
            _take_average(model.bundles.receive, to_nodes, bundles_hear[side, k])


@helper
def _record(model: Model, undecided: Array, history: list[float]) -> None:
    shares = np.empty((2, model.positions))
    for side in range(2):
        _take_average(model.by_position, undecided[side], shares[side])
    for position in range(model.positions):
        history.append(shares[LOWER, position])
        history.append(shares[UPPER, position])


@fast_helper
def _take_average(average: Average, values: Array, result: Array) -> None:
    """Entries of `result` that the average does not name stay as they are."""
    targets, sources, weights = average
    for target in targets:
        result[target] = 0
    for term in range(len(targets)):
        result[targets[term]] += weights[term] * values[sources[term]]


@fast_helper
def _product_of_all(ports: Ports, values: Array, result: Array) -> None:
    """For each node, the product of the values on all its edges."""
    for node in range(len(result)):
        result[node] = 1
        for port in range(ports.start[node], ports.start[node + 1]):
            result[node] *= values[port] ** ports.degree[port]


@fast_helper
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


@fast_helper
def _set_to_zero_slack(pmf: Array) -> None:
    for k in range(len(pmf)):
        pmf[k] = k == 0


@fast_helper
def _write_pmf(tails: Array, pmf: Array) -> None:
    above = 1.0
    for k in range(len(pmf)):
        pmf[k] = max(above - tails[k], 0.0)
        above = tails[k]


@fast_helper
def _write_tails(pmf: Array, tails: Array) -> None:
    tail = 1.0
    for k in range(len(pmf)):
        tail = max(tail - pmf[k], 0.0)
        tails[k] = tail
