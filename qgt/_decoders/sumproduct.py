"""Sum-product on the nodes that the bounds leave open, compiled.

Every check says "these nodes sum to s", so its exact update multiplies polynomials cut at degree s.
Most items are unlikely to be defective. Those are *light*: they share one product, and each is
divided out of it again. Division is unstable for the few *heavy* nodes, which get a forward and a
backward pass.

Checks are updated one at a time, and only where their inputs have moved. That skips the decided
items, and in a coupled chain it keeps the work near the wave.
"""

from typing import NamedTuple

import numpy as np

from qgt._base.checks import Array
from qgt._base.compiled import helper, int64, kernel, u
from qgt._decoders.propagation import Survivors

# A message never rules a value out by more than FLOOR, and a belief saturates at CEILING.
FLOOR, CEILING = 1e-30, 1e120
TOLERANCE = 1e-12
# A check is updated when it is this disturbed, as a share of the typical disturbance.
SELECT = 0.3
# A node's move reaches its checks when it is this large, as a share of the largest move.
ANNOUNCE = 0.01


class State(NamedTuple):
    """Nodes are numbered as in `Survivors`, and their values count from the lower bound.

    An item's belief is its `odds`, and a bundle's a slice of `beliefs`. An edge keeps the inverse
    of its last message, so belief times inverse is what the node knows from everywhere else. An
    item has one number per edge in `inverse`; a bundle's edge has a slice of `inverses`.
    """

    total: Array
    check_start: Array
    items_end: Array
    check_nodes: Array
    inverse: Array
    inverse_start: Array
    inverses: Array
    odds: Array
    belief_start: Array
    beliefs: Array
    width: Array
    node_start: Array
    node_edges: Array
    announced: Array
    pending: Array


@kernel
def prepare(survivors: Survivors, prior_odds: Array) -> State:
    """Drop the decided nodes from the checks, and start from the priors."""
    items, bundles, _, width, slack, node_start, node_edges, all_start, all_nodes = survivors
    checks = len(all_start) - 1
    check_start, items_end = np.zeros(checks + 1, np.uint32), np.zeros(checks, np.uint32)
    check_nodes, inverse_start = (
        np.empty(len(all_nodes) + 1, np.uint32),
        np.zeros(checks + 1, np.int64),
    )
    edges = 0
    for check in range(checks):
        open_items = room = 0
        for entry in range(all_start[check], all_start[check + 1]):
            node = check_nodes[u(edges)] = all_nodes[entry]
            if node < len(items):
                open_items += width[node]
            elif width[node]:
                room += width[node] + 1
            edges += width[node] > 0
        check_start[check + 1], items_end[check] = edges, check_start[check] + open_items
        inverse_start[check + 1] = inverse_start[check] + room
    belief_start = np.zeros(len(bundles) + 1, np.int64)
    for bundle in range(len(bundles)):
        belief_start[bundle + 1] = belief_start[bundle] + width[len(items) + bundle] + 1
    announced = np.zeros(len(items) + belief_start[-1])
    for node, odds in enumerate(prior_odds):
        announced[node] = odds / (1 + odds)
    return State(
        slack[::2].astype(np.int64),
        check_start,
        items_end,
        check_nodes[:edges],
        np.ones(edges),
        inverse_start,
        np.ones(inverse_start[-1]),
        prior_odds.copy(),
        belief_start,
        np.ones(belief_start[-1]),
        width.astype(np.int64),
        node_start,
        node_edges.astype(np.uint32),
        announced,
        (check_start[1:] > check_start[:-1]) * 1e9,
    )


@kernel
def sweep(state: State) -> bool:
    """Update the most disturbed checks, for the work of one pass. True once nothing moves."""
    check_start, pending = state.check_start, state.pending
    longest = np.diff(check_start).max()
    light, spare = np.empty((3, longest)), np.empty(longest, np.uint32)
    work = 0
    while work < len(state.check_nodes):
        level = (pending**2).sum() / max(pending.sum(), 1e-300)
        for check in range(len(pending)):
            if pending[check] > SELECT * level:
                _update(state, check, light, spare)
                pending[check] = 0
                work += int64(check_start[check + 1] - check_start[check])
        work += len(state.announced) // 8
        if _announce(state) < TOLERANCE and pending.max() < TOLERANCE**2:
            return True
    return False


@helper
def _announce(state: State) -> float:
    """Tell the checks of each node that has moved notably. Returns the largest move."""
    odds, announced, pending = state.odds, state.announced, state.pending
    node_start, node_edges, items = state.node_start, state.node_edges, len(state.odds)
    now, moved = np.empty(len(announced)), np.zeros(len(state.width))
    for node in range(items):
        now[node] = odds[node] / (1 + odds[node])
        moved[node] = abs(now[node] - announced[node])
    for node in range(items, len(moved)):
        first, last = state.belief_start[node - items], state.belief_start[node - items + 1]
        mass = 0.0
        for value in range(first, last):
            mass += state.beliefs[value]
        for value in range(first, last):
            now[items + value] = state.beliefs[value] / mass
            moved[node] = max(moved[node], abs(now[items + value] - announced[items + value]))
    largest = moved.max()
    # Smaller moves are not lost: they add up until they count.
    notable = max(ANNOUNCE * largest, TOLERANCE / 2)
    for node in range(len(moved)):
        if moved[node] > notable:
            for edge in range(node_start[node], node_start[node + 1]):
                pending[u(node_edges[edge] >> 1)] += moved[node] ** 2
            if node < items:
                announced[node] = now[node]
            else:
                for value in range(
                    state.belief_start[node - items], state.belief_start[node - items + 1]
                ):
                    announced[items + value] = now[items + value]
    return largest


@helper
def _update(state: State, check: int, light: Array, heavy: Array) -> None:
    """Send a check's exact messages to all its nodes."""
    first, middle, last = (
        state.check_start[check],
        state.items_end[check],
        state.check_start[check + 1],
    )
    if first == last:
        return
    nodes, inverse, odds = state.check_nodes[first:middle], state.inverse[first:middle], state.odds
    s, count = state.total[check], len(nodes)
    cavity, small, message = light[0, :count], light[1, :count], light[2, :count]
    for edge in range(count):
        cavity[edge] = odds[nodes[edge]] * inverse[edge]

    limit, tilt = 0.05, 0.0
    for attempt in range(4):
        found, largest = 0, 0.0
        for edge in range(count):
            is_heavy = cavity[edge] > limit
            heavy[u(found)] = edge
            found += is_heavy
            small[edge] = 0.0 if is_heavy else cavity[edge]
            largest = max(largest, small[edge])
        weights, degrees = _heavy_weights(state, check, cavity, heavy[:found])
        if limit == 0:
            tilt = _tilt(weights, degrees, s)
        forward = _forward(_light_product(small, s), weights, degrees)
        product = forward[-1]
        if limit == 0:
            break
        if not 1e-100 < product[s] < 1e100 or attempt == 2:
            limit = 0.0  # out of range: make every node heavy, and tilt them towards the count
        elif largest * product[s - 1] > 0.5 * product[s]:
            limit = 0.2 * product[s] / product[s - 1]  # a light item would end up likely
        else:
            break

    # Without a light item of odds r, the coefficients are e[k] = product[k] - r e[k - 1].
    message[:] = product[0]
    for k in range(1, s):
        coefficient = product[k]
        for edge in range(count):
            message[edge] = coefficient - small[edge] * message[edge]
    coefficient = product[s]
    for edge in range(count):
        message[edge] = message[edge] / (coefficient - small[edge] * message[edge])

    _backward(forward, weights, degrees, tilt)
    for place in range(found):
        message[heavy[place]] = weights[place, 1] / weights[place, 0]
    for edge in range(count):
        new = min(max(message[edge], FLOOR), 1 / FLOOR)
        # Keep a quarter of the old message, in logarithms. Undamped, dense designs grow sure of
        # wrong answers.
        belief = cavity[edge] * new / np.sqrt(np.sqrt(new * inverse[edge]))
        message[edge] = belief = min(max(belief, 1 / CEILING), CEILING)
        inverse[edge] = cavity[edge] / belief
    for edge in range(count):
        odds[nodes[edge]] = message[edge]
    if middle < last:
        _store_bundles(state, check, weights[found:])


@helper
def _light_product(odds: Array, s: int) -> Array:
    """The coefficients of the product of (1 + odds z), up to degree s."""
    # Eight interleaved products fill the processor's vector registers.
    lanes = np.zeros((s + 1, 8))
    lanes[0] = 1
    whole = len(odds) // 8 * 8 if len(odds) > 64 else 0
    for first in range(0, whole, 8):
        for k in range(s, 0, -1):
            for lane in range(8):
                lanes[u(k), lane] += odds[u(first + lane)] * lanes[u(k - 1), lane]
    product = lanes[:, 0].copy()
    for lane in range(1, 8 if whole else 0):
        for k in range(s, 0, -1):
            term = product[k]
            for j in range(1, k + 1):
                term += product[u(k - j)] * lanes[j, lane]
            product[k] = term
    for edge in range(whole, len(odds)):
        for k in range(s, 0, -1):
            product[u(k)] += odds[edge] * product[u(k - 1)]
    return product


@helper
def _slices(state: State, check: int, node: int) -> tuple[int, int, bool]:
    """Where a bundle's belief starts, its width, and whether it enters as a complement here."""
    own_check = state.node_edges[state.node_start[node + 1] - 1] >> 1
    return state.belief_start[node - len(state.odds)], state.width[node], own_check == check


@helper
def _heavy_weights(state: State, check: int, cavity: Array, heavy: Array) -> tuple[Array, Array]:
    """A pmf for each heavy item and bundle, from all it knows elsewhere, and their degrees."""
    bundles = state.check_nodes[state.items_end[check] : state.check_start[check + 1]]
    degrees = np.ones(len(heavy) + len(bundles), np.int64)
    widest = 1
    for place, node in enumerate(bundles):
        degrees[len(heavy) + place] = state.width[node]
        widest = max(widest, state.width[node])
    weights = np.zeros((len(degrees), widest + 1))
    for place, edge in enumerate(heavy):
        weights[place, 0], weights[place, 1] = (
            1 / (1 + cavity[edge]),
            cavity[edge] / (1 + cavity[edge]),
        )
    offset = state.inverse_start[check]
    for place, node in enumerate(bundles):
        row, mass = len(heavy) + place, 0.0
        first, width, flipped = _slices(state, check, node)
        for value in range(width + 1):
            weight = state.beliefs[first + value] * state.inverses[offset + value]
            weights[row, width - value if flipped else value] = weight
            mass += weight
        for value in range(width + 1):
            weights[row, value] /= mass
        offset += width + 1
    return weights, degrees


@helper
def _store_bundles(state: State, check: int, messages: Array) -> None:
    beliefs, inverses, offset = state.beliefs, state.inverses, state.inverse_start[check]
    for place in range(len(messages)):
        first, width, flipped = _slices(
            state, check, state.check_nodes[state.items_end[check] + place]
        )
        peak = scale = 0.0
        for value in range(width + 1):
            inverses[offset + value] *= beliefs[first + value]
            scale = max(scale, inverses[offset + value])
        for value in range(width + 1):
            inverses[offset + value] /= scale
            beliefs[first + value] = (
                inverses[offset + value] * messages[place, width - value if flipped else value]
            )
            peak = max(peak, beliefs[first + value])
        for value in range(width + 1):
            beliefs[first + value] = max(beliefs[first + value] / peak, 1 / CEILING)
            inverses[offset + value] /= beliefs[first + value]
        offset += width + 1


@helper
def _tilt(weights: Array, degrees: Array, s: int) -> float:
    """Weight each value by exp(tilt * value), so that the sum's mean is s. No posterior moves."""
    logs, low, high = np.log(weights), -600.0, 600.0
    for _ in range(24):
        exponent, mean = (low + high) / 2, 0.0
        for row, degree in enumerate(degrees):
            peak, mass, moment = -np.inf, 0.0, 0.0
            for value in range(degree + 1):
                peak = max(peak, logs[row, value] + exponent * value)
            for value in range(degree + 1):
                weights[row, value] = np.exp(logs[row, value] + exponent * value - peak)
                mass += weights[row, value]
                moment += value * weights[row, value]
            for value in range(degree + 1):
                weights[row, value] /= mass
            mean += moment / mass
        low, high = (exponent, high) if mean < s else (low, exponent)
    return exponent


@helper
def _forward(start: Array, weights: Array, degrees: Array) -> Array:
    """Row j is `start` times the first j pmfs."""
    forward = np.empty((len(degrees) + 1, len(start)))
    for k in range(len(start)):
        forward[0, k] = start[k]
    for row, degree in enumerate(degrees):
        for k in range(len(start)):
            term = 0.0
            for value in range(min(degree, k) + 1):
                term += weights[row, value] * forward[row, u(k - value)]
            forward[row + 1, k] = term if term > 1e-250 else 0.0  # subnormal numbers are slow
    return forward


@helper
def _backward(forward: Array, weights: Array, degrees: Array, tilt: float) -> None:
    """Replace each pmf by its message: by value, the chance that the others make up the rest."""
    s = forward.shape[1] - 1
    later, message = np.zeros(s + 1), np.empty(weights.shape[1])
    later[0] = 1
    for row in range(len(degrees) - 1, -1, -1):
        degree, peak = degrees[row], 1e-300
        for value in range(degree + 1):
            message[value] = 0
            for k in range(s - value + 1):
                message[value] += forward[row, k] * later[u(s - value - k)]
        if tilt:
            top = -np.inf
            for value in range(degree + 1):
                message[value] = np.log(message[value] + 1e-300) + tilt * value
                top = max(top, message[value])
            for value in range(degree + 1):
                message[value] = np.exp(message[value] - top)
        for k in range(s, -1, -1):
            term = 0.0
            for value in range(min(degree, k) + 1):
                term += weights[row, value] * later[u(k - value)]
            later[k] = term if term > 1e-250 else 0.0
        for value in range(degree + 1):
            peak = max(peak, message[value])
        for value in range(degree + 1):
            weights[row, value] = max(message[value] / peak, FLOOR)
