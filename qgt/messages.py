"""Section IV: the paper's decoder, with one function for each pair of message equations.

A message is a row [L, U], and an array of messages has one row per edge. Names follow the paper:
x is an item, z a bundle, c a test, and f the hidden check node that ties a bundle to its items.
`qgt.decode` reaches the same fixed point much faster.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from qgt._core.checks import Array
from qgt.decoder import Bounds, contradiction
from qgt.designs import Design, require_design

L, U = 0, 1


@dataclass(frozen=True, eq=False)
class Step(Bounds):
    """What is proven after one iteration of `trace`.

    Attributes:
        lower: Each item's lower bound.
        upper: Each item's upper bound.
        iteration: The iteration's number, from 0.
        bundle_lower: A lower bound on the number of defectives in each bundle.
        bundle_upper: An upper bound on it.

    Examples:
        >>> import qgt
        >>> qgt.trace(qgt.published.example(), [2, 1, 3, 0, 2, 1])[1].bundle_upper.tolist()
        [2, 0, 1, 0]
    """

    iteration: int
    bundle_lower: Array
    bundle_upper: Array

    def __repr__(self) -> str:
        return f"Iteration {self.iteration}. {super().__repr__()}"


def trace(design: Design, counts: Any) -> list[Step]:
    """Run the paper's decoder, equations (1) to (13), and keep every iteration.

    Args:
        design: The tests.
        counts: The number of defectives in each test.

    Returns:
        A `Step` for each iteration. Step 0 knows nothing, and the last is the fixed point.

    Examples:
        >>> import qgt
        >>> design = qgt.Design.from_matrix([[1, 1, 0], [0, 1, 1]])
        >>> [step.upper.tolist() for step in qgt.trace(design, [0, 1])][:2]
        [[1, 1, 1], [0, 0, 1]]
    """
    steps = list(_iterate(design, require_design(design).check_counts(counts)))
    while len(steps) > 1 and _widths(steps[-1]) == _widths(steps[-2]):
        steps.pop()  # the last iterations only carry known bounds along further edges
    return steps


def _widths(step: Step) -> int:
    return int((step.upper - step.lower).sum() + (step.bundle_upper - step.bundle_lower).sum())


def _iterate(design: Design, counts: Array) -> Iterator[Step]:
    """The paper's schedule: from the bundle tests down to the item tests, and back up."""
    graph = design.graph
    sizes = np.diff(graph.member_start).astype(int)
    bundle_of = design.bundles
    # The two ends of each bundle-test edge (z, cz) and of each item-test edge (x, cx).
    z, cz = np.repeat(np.arange(len(sizes)), np.diff(graph.bundle_start)), graph.bundle_tests
    x, cx = np.repeat(np.arange(design.n), np.diff(graph.item_start)), graph.item_tests

    any_bundle, any_item = _bounds(0 * sizes, sizes), np.tile([0, 1], (design.n, 1))
    z_to_c, x_to_c, c_to_x, x_to_f = any_bundle[z], any_item[x], any_item[x], any_item
    # The edges whose test holds both bundles and single items. The paper's designs have none.
    mixed_z, mixed_x = np.flatnonzero(np.isin(cz, cx)), np.flatnonzero(np.isin(cx, cz))
    yield _step(design, 0, any_item, any_bundle)

    for iteration in itertools.count(1):
        before = z_to_c, c_to_x, x_to_c[mixed_x]
        of_items = _sums(x_to_c[mixed_x], cx[mixed_x], design.m)
        c_to_z = test_to_node(counts, cz, z_to_c, sizes[z], of_items)
        z_to_f = tightest(c_to_z, z, any_bundle)
        f_to_x = bundle_to_item(z_to_f, bundle_of, x_to_f)
        x_to_c = node_to_test(c_to_x, x, f_to_x)
        of_bundles = _sums(z_to_c[mixed_z], cz[mixed_z], design.m)
        c_to_x = test_to_node(counts, cx, x_to_c, 1, of_bundles)
        x_to_f = tightest(c_to_x, x, any_item)
        f_to_z = items_to_bundle(x_to_f, bundle_of)
        z_to_c = node_to_test(c_to_z, z, f_to_z)

        items, bundles = _meet(x_to_f, f_to_x), _meet(z_to_f, f_to_z)
        for crossed in (cx[_crossed(items)[x]], cz[_crossed(bundles)[z] | _crossed(c_to_z)]):
            if len(crossed):
                raise contradiction(design, int(crossed[0]))
        yield _step(design, iteration, items, bundles)
        if all(map(np.array_equal, before, (z_to_c, c_to_x, x_to_c[mixed_x]))):
            return


def test_to_node(
    counts: Array, test: Array, incoming: Array, largest: Array | int, rest: Array | int = 0
) -> Array:
    """Test to bundle, (1)-(2), and test to item, (10)-(11), where `largest` is q or 1.

    L = max(s - sum of the other U, 0),  U = min(s - sum of the other L, largest).

    Where a test holds both bundles and single items, `rest` has the sums over the other kind.
    """
    others = (_sums(incoming, test, len(counts)) + rest)[test] - incoming
    lower = np.maximum(counts[test] - others[:, U], 0)
    upper = np.minimum(counts[test] - others[:, L], largest)
    return _bounds(lower, upper)


def node_to_test(incoming: Array, node: Array, from_hidden: Array) -> Array:
    """Bundle to test, (3)-(4), and item to test, (12)-(13).

    L = the largest L from the other tests and the hidden check node,  U = the smallest U.
    """
    outgoing = from_hidden[node]
    # A node's edges are neighbours in the array, so shifting pairs each with all the others.
    for shift in range(1, np.bincount(node).max(initial=0)):
        first = np.flatnonzero(node[:-shift] == node[shift:])
        second = first + shift
        outgoing[first] = _meet(outgoing[first], incoming[second])
        outgoing[second] = _meet(outgoing[second], incoming[first])
    return outgoing


def items_to_bundle(from_items: Array, bundle_of: Array) -> Array:
    """Hidden check node to bundle, (5): L = sum of its items' L,  U = sum of their U."""
    return _sums(from_items, bundle_of, bundle_of.max() + 1)


def tightest(incoming: Array, node: Array, widest: Array) -> Array:
    """Bundle, (6), or item, (9), to the hidden check node.

    L = the largest L from its tests,  U = the smallest U.
    """
    outgoing = widest.copy()
    np.maximum.at(outgoing[:, L], node, incoming[:, L])
    np.minimum.at(outgoing[:, U], node, incoming[:, U])
    return outgoing


def bundle_to_item(from_bundle: Array, bundle_of: Array, from_items: Array) -> Array:
    """Hidden check node to item, (7)-(8).

    L = max(the bundle's L - sum of the other items' U, 0),  U = min(its U - sum of their L, 1).
    """
    others = items_to_bundle(from_items, bundle_of)[bundle_of] - from_items
    bundle = from_bundle[bundle_of]
    lower = np.maximum(bundle[:, L] - others[:, U], 0)
    upper = np.minimum(bundle[:, U] - others[:, L], 1)
    return _bounds(lower, upper)


def _bounds(lower: Array, upper: Array) -> Array:
    return np.column_stack([lower, upper])


def _sums(messages: Array, group: Array, groups: int) -> Array:
    return _bounds(*(np.bincount(group, side, groups).astype(int) for side in messages.T))


def _meet(one: Array, other: Array) -> Array:
    return _bounds(np.maximum(one[:, L], other[:, L]), np.minimum(one[:, U], other[:, U]))


def _crossed(messages: Array) -> Array:
    return messages[:, L] > messages[:, U]


def _step(design: Design, iteration: int, items: Array, bundles: Array) -> Step:
    lower, upper = items.T.astype(np.int8)
    bundle_lower, bundle_upper = bundles.T.astype(np.int32)
    return Step(lower, upper, iteration, bundle_lower, bundle_upper, item_labels=design.item_labels)
