"""Sum-product on the nodes that the bounds decoder leaves open, compiled.

Every check has a likelihood for the sum of its nodes: all on one value if it reads exactly, and
spread out under noise. Its exact update multiplies polynomials, cut at the degree from which the
likelihood is constant. Their last coefficient stands for that degree *or more*.

Most items are unlikely to be defective. Those are *light*: they share one product, and each is
divided out of it again. Division is unstable for the few *heavy* nodes, which get a backward and a
forward pass.

Checks are updated one at a time, and only where their inputs have moved. That skips the decided
items, and in a coupled chain it keeps the work near the wave.
"""

from typing import NamedTuple

import numpy as np

from qgt._core.bounds_kernel import Survivors
from qgt._core.checks import Array
from qgt._core.compiled import fast_helper, helper, int64, kernel, prefetch, uint32
from qgt._soft import simd

# A message never rules a value out by more than FLOOR, and a belief saturates at CEILING.
FLOOR, CEILING = 1e-60, 1e140
TINY = 1e-250  # anything smaller counts as 0, because subnormal numbers are slow
TOLERANCE = 1e-12
# A check is updated when it is this disturbed, as a share of the typical disturbance.
SELECT = 0.3
# A node's move reaches its checks when it is this large, as a share of the largest move.
ANNOUNCE = 0.04
# How disturbed the checks are at the start: far more than any move of a node can make them.
FIRST_OF_TESTS, FIRST_OF_BUNDLES = 1e9, 1e12
# The highest odds of a light item. If that proves unstable, the next limit is tried.
LIGHT = (0.3, 0.03, 0.0)
MOST_CANCELLED = 1e4  # unstable means that the terms of a difference exceed it by this factor
LEAST_CHANCE, MOST_CHANCE = 1e-100, 1e100  # of a reading, unscaled, that is safe to go on with
LAST_DIGIT = 1e-15  # a difference that is a smaller share of its terms has no digit left
SINGLE_RANGE, SETTLED = 1e36, 1e-4  # what a float32 holds; and a change that is not damped
MOST_TILT, TILT_HALVINGS = 600.0, 24  # exp(600) still fits in a float


class State(NamedTuple):
    """Nodes are numbered as in `Survivors`, and their values count from the lower bound.

    An item's belief is its `odds`, and a bundle's a slice of `beliefs`. An edge keeps the inverse
    of its last message, so belief times inverse is what the node knows from everywhere else. An
    item has one number per edge in `inverse`; a bundle's edge has a slice of `inverses`.
    """

    likelihood_start: Array
    likelihoods: Array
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


class Scratch(NamedTuple):
    """Room for the update of any one check.

    Attributes:
        cavity: Each item's odds, by all that it knows from elsewhere.
        light: The same, with 0 in place of the heavy items.
        message: The check's message to each item.
        heavy: Where the heavy items are in the check.
        degrees, pmfs: Each heavy node's highest value, and a row with its pmf. `_forward` turns
            that row into the check's message to the node.
        later: What `_backward` has worked out, a row for each heavy node.
        power_sums, product: The sums of the light odds' powers, and the polynomial that they give.
        shifted: The chance of the reading, if the check held 0, 1, 2, ... defectives more.
        spare: Room for any one polynomial.
        moved: How far each node's belief is from what it last announced.
    """

    cavity: Array
    light: Array
    message: Array
    heavy: Array
    degrees: Array
    pmfs: Array
    later: Array
    power_sums: Array
    product: Array
    shifted: Array
    spare: Array
    moved: Array


@kernel
def prepare(
    survivors: Survivors, prior_odds: Array, likelihood_start: Array, likelihoods: Array
) -> tuple[State, Scratch]:
    """Drop the decided nodes from the checks, and start from the priors."""
    items, bundles, _, width, _, node_start, node_edges, _, _ = survivors
    check_start, items_end, check_nodes, inverse_start = _open_edges(survivors)

    belief_start, most_values = np.zeros(len(bundles) + 1, np.int64), 2
    for bundle in range(len(bundles)):
        values = width[len(items) + bundle] + 1
        belief_start[bundle + 1] = belief_start[bundle] + values
        most_values = max(most_values, values)
    announced = np.zeros(len(items) + belief_start[-1])
    for item, odds in enumerate(prior_odds):
        announced[item] = odds / (1 + odds)

    checks = len(check_start) - 1
    pending = np.zeros(checks)
    most_nodes = most_terms = most_coefficients = 0
    for check in range(checks):
        nodes = int64(check_start[check + 1] - check_start[check])
        terms = likelihood_start[check + 1] - likelihood_start[check]
        most_nodes, most_terms = max(most_nodes, nodes), max(most_terms, terms)
        most_coefficients = max(most_coefficients, (nodes + 1) * terms)
        # Bundles first hear from their items, or tests would take them for half defective.
        is_test = check < checks - len(bundles)
        if nodes:
            pending[check] = FIRST_OF_TESTS if is_test else FIRST_OF_BUNDLES
    state = State(
        likelihood_start=likelihood_start,
        likelihoods=likelihoods,
        check_start=check_start,
        items_end=items_end,
        check_nodes=check_nodes,
        inverse=np.ones(len(check_nodes)),
        inverse_start=inverse_start,
        inverses=np.ones(inverse_start[-1]),
        odds=prior_odds.copy(),
        belief_start=belief_start,
        beliefs=np.ones(belief_start[-1]),
        width=width.astype(np.int64),
        node_start=node_start,
        node_edges=node_edges.astype(np.uint32),
        announced=announced,
        pending=pending,
    )
    scratch = Scratch(
        cavity=np.empty(most_nodes),
        light=np.empty(most_nodes + simd.WIDTH),
        message=np.empty(most_nodes + simd.WIDTH),
        heavy=np.empty(most_nodes + 1, np.uint32),
        degrees=np.empty(most_nodes, np.int64),
        pmfs=np.empty((most_nodes, most_values)),
        later=np.empty(most_coefficients),
        power_sums=np.empty(most_terms + 4),
        product=np.empty(most_terms),
        shifted=np.empty(most_terms),
        spare=np.empty(max(most_terms, most_values)),
        moved=np.empty(len(width)),
    )
    return state, scratch


@helper
def _open_edges(survivors: Survivors) -> tuple[Array, Array, Array, Array]:
    """`check_start`, `items_end`, `check_nodes` and `inverse_start`, for the open nodes alone."""
    items, width, all_start = len(survivors.items), survivors.width, survivors.check_start
    checks, edges = len(all_start) - 1, 0
    check_start, items_end = np.zeros(checks + 1, np.uint32), np.zeros(checks, np.uint32)
    check_nodes = np.empty(len(survivors.check_nodes) + 1, np.uint32)
    inverse_start = np.zeros(checks + 1, np.int64)
    for check in range(checks):
        open_items = bundle_values = 0
        for node in survivors.check_nodes[all_start[check] : all_start[check + 1]]:
            check_nodes[uint32(edges)] = node  # the next one overwrites it, unless it is open
            edges += width[node] > 0
            if node < items:
                open_items += width[node]
            elif width[node]:
                bundle_values += width[node] + 1
        check_start[check + 1] = edges
        items_end[check] = check_start[check] + open_items  # in a check, the bundles come last
        inverse_start[check + 1] = inverse_start[check] + bundle_values
    return check_start, items_end, check_nodes[:edges], inverse_start


@kernel
def sweep(state: State, scratch: Scratch) -> bool:
    """Update the most disturbed checks, for the work of one pass. True once nothing moves."""
    return _sweep(state, scratch)  # a helper, so that it counts no references to the many arrays


@fast_helper
def _sweep(state: State, scratch: Scratch) -> bool:
    check_start, pending = state.check_start, state.pending
    work = 0
    while work < len(state.check_nodes):
        total = squares = 0.0
        for disturbance in pending:
            total, squares = total + disturbance, squares + disturbance**2
        level = SELECT * squares / max(total, 1e-300)
        waiting = 0.0
        for check in range(len(pending)):
            if pending[check] > level:
                _update(state, check, scratch)
                pending[check] = 0
                work += int64(check_start[check + 1] - check_start[check])
            waiting = max(waiting, pending[check])
        work += len(state.announced) // 8  # to look at a node is cheaper than to update an edge
        if _announce(state, scratch.moved) < TOLERANCE and waiting < TOLERANCE**2:
            return True
    return False


@kernel
def sum_pmfs(state: State, scratch: Scratch, checks: int) -> Array:
    """For the first checks, the pmf of the nodes' sum by all that they know from elsewhere."""
    start, pmfs, degrees = state.likelihood_start, scratch.pmfs, scratch.degrees
    sums = np.zeros(start[checks])
    for check in range(checks):
        rows = 0
        for edge in range(state.check_start[check], state.items_end[check]):
            odds = state.odds[state.check_nodes[edge]] * state.inverse[edge]
            pmfs[rows, 0], pmfs[rows, 1], degrees[rows] = 1 / (1 + odds), odds / (1 + odds), 1
            rows += 1
        product = sums[start[check] : start[check + 1]]
        product[0] = 1
        for row in range(_load_bundles(state, check, pmfs, degrees, rows)):
            _multiply(product, pmfs[row], degrees[row])
    return sums


@fast_helper
def _announce(state: State, moved: Array) -> float:
    """Tell the checks of each node that has moved notably. Returns the largest move."""
    odds, beliefs, announced, pending = state.odds, state.beliefs, state.announced, state.pending
    node_start, node_edges, items = state.node_start, state.node_edges, len(odds)
    start = state.belief_start
    for node in range(items):
        moved[node] = abs(odds[node] / (1 + odds[node]) - announced[node])
    for node in range(items, len(moved)):
        moved[node] = 0
        for value in range(start[node - items], start[node - items + 1]):
            change = beliefs[uint32(value)] - announced[uint32(items + value)]
            moved[node] = max(moved[node], abs(change))
    largest = 0.0
    for move in moved:
        largest = max(largest, move)
    # Smaller moves are not lost: they add up until they count.
    notable = max(ANNOUNCE * largest, TOLERANCE / 2)
    for node in range(len(moved)):
        if moved[node] > notable:
            disturbance = moved[node] ** 2
            for edge in range(node_start[node], node_start[node + 1]):
                pending[uint32(node_edges[edge] >> 1)] += disturbance
            if node < items:
                announced[node] = odds[node] / (1 + odds[node])
                continue
            for value in range(start[node - items], start[node - items + 1]):
                announced[uint32(items + value)] = beliefs[uint32(value)]
    return largest


@fast_helper
def _update(state: State, check: int, scratch: Scratch) -> None:
    """Send a check's exact messages to all its nodes."""
    first, last = state.check_start[check], state.items_end[check]
    if first == state.check_start[check + 1]:
        return
    nodes, inverse, odds = state.check_nodes[first:last], state.inverse[first:last], state.odds
    likelihood = state.likelihoods[
        state.likelihood_start[check] : state.likelihood_start[check + 1]
    ]
    count, terms = len(nodes), len(likelihood)
    cavity, light, message = scratch.cavity[:count], scratch.light[:count], scratch.message[:count]
    product, shifted = scratch.product[:terms], scratch.shifted[:terms]
    unsigned = scratch.spare[:terms]
    heavy, pmfs, degrees, later = scratch.heavy, scratch.pmfs, scratch.degrees, scratch.later

    # 1. Take the check's last messages out of its items' beliefs.
    for edge in range(count):
        cavity[edge] = odds[nodes[edge]] * inverse[edge]
    for ahead in range(count, 2 * count, 8):  # the next check is likely to be updated next
        prefetch(inverse, ahead)
        prefetch(nodes, ahead)
    vectors = (count + simd.WIDTH - 1) // simd.WIDTH
    padded = scratch.light[: vectors * simd.WIDTH]
    padded[count:] = 0

    # 2. Multiply out the chance of the reading. If that is unstable, retry with fewer light items.
    heavy_items = rows = 0
    for limit in LIGHT:
        heavy_items = _split(cavity, limit, light, heavy)
        for row in range(heavy_items):
            clean = 1 / (1 + cavity[heavy[row]])
            pmfs[row, 0], pmfs[row, 1], degrees[row] = clean, clean * cavity[heavy[row]], 1
        rows = _load_bundles(state, check, pmfs, degrees, heavy_items)
        powers = scratch.message  # which is free until the messages are known
        _power_sums(padded, scratch.power_sums[: terms + 4], powers)
        _light_product(padded, scratch.power_sums, likelihood[-1] > 0, product, unsigned)
        _backward(likelihood, pmfs, degrees[:rows], later)
        # shifted[i] is the chance of the reading, if the test held i defectives more.
        for i in range(terms):
            shifted[i] = _expected(product, later[:terms], i)
        cancelled = _expected(unsigned, later[:terms], 0) / shifted[0]
        if LEAST_CHANCE < shifted[0] < MOST_CHANCE and cancelled < MOST_CANCELLED:
            break
    tilt = 0.0
    if not shifted[0] > LEAST_CHANCE:
        # All nodes are heavy by now, and even so the reading is too rare. No light item is left to
        # need `shifted`, so its memory can hold the tilted likelihood.
        tilted = shifted
        tilt = _tilt(likelihood, pmfs, degrees[:rows], tilted, scratch.spare)
        _backward(tilted, pmfs, degrees[:rows], later)

    # 3. Work out the messages: to the light items by division, and to the heavy nodes in one pass.
    _light_messages(shifted, light, message)
    _forward(product, pmfs, degrees[:rows], later, tilt, scratch.spare)
    for row in range(heavy_items):
        message[heavy[row]] = pmfs[row, 1] / pmfs[row, 0]

    # 4. Multiply the messages into the beliefs.
    _to_damped_beliefs(cavity, message, inverse)
    beliefs = message
    for edge in range(count):
        odds[nodes[edge]] = beliefs[edge]
    _store_bundles(state, check, pmfs, heavy_items)


@fast_helper
def _split(cavity: Array, limit: float, light: Array, heavy: Array) -> int:
    """List the heavy items, and copy the others' odds to `light`. Returns the number listed."""
    found = 0
    for edge in range(len(cavity)):
        heavy[uint32(found)] = edge
        found += cavity[edge] > limit
    for edge in range(len(cavity)):
        light[edge] = 0.0 if cavity[edge] > limit else cavity[edge]
    return found


@fast_helper
def _power_sums(odds: Array, sums: Array, powers: Array) -> None:
    """sums[k] is the sum of odds^k. They come four for each pass through memory."""
    for k in range(1, max(len(sums) - 5, 2), 4):
        first = second = third = fourth = simd.zeros()
        for edge in range(0, len(odds), simd.WIDTH):
            r = simd.load(odds, edge)
            power = r if k == 1 else simd.load(powers, edge) * r
            square = r * r
            first += power
            second += power * r
            power *= square
            third += power
            power *= r
            fourth += power
            simd.store(powers, edge, power)
        sums[k], sums[k + 1] = simd.total(first), simd.total(second)
        sums[k + 2], sums[k + 3] = simd.total(third), simd.total(fourth)


@fast_helper
def _light_product(
    odds: Array, sums: Array, with_top: bool, product: Array, unsigned: Array
) -> None:
    """The product of all (1 + odds z), by Newton's identities from the power sums.

    `unsigned` is the same with every sign a plus, which shows how much has cancelled.
    """
    top = len(product) - 1
    product[0] = unsigned[0] = 1
    product[top] = unsigned[top] = 0
    for k in range(1, top):
        signed = total = 0.0
        for i in range(k, 0, -1):
            signed = sums[uint32(i)] * product[uint32(k - i)] - signed
            total += sums[uint32(i)] * unsigned[uint32(k - i)]
        product[k], unsigned[k] = max(signed, 0.0) / k, total / k
    if with_top and sums[1] > 0:
        whole, below = 1.0, 0.0
        for edge in range(0, len(odds), 4):  # four at a time, so as not to wait for each product
            pair = (1 + odds[uint32(edge)]) * (1 + odds[uint32(edge + 1)])
            whole *= pair * ((1 + odds[uint32(edge + 2)]) * (1 + odds[uint32(edge + 3)]))
        for k in range(top):
            below += product[k]
        product[top], unsigned[top] = max(whole - below, 0.0), whole


@fast_helper
def _multiply(product: Array, factor: Array, degree: int) -> None:
    """Multiply by a polynomial, in place."""
    top = len(product) - 1
    beyond = reaching = 0.0
    for value in range(degree + 1):
        if value <= top:
            reaching += product[uint32(top - value)]
        beyond += factor[value] * reaching
    product[top] = beyond
    for k in range(top - 1, -1, -1):
        term = 0.0
        for value in range(min(degree, k) + 1):
            term += factor[value] * product[uint32(k - value)]
        product[uint32(k)] = term if term > TINY else 0.0


@fast_helper
def _expected(product: Array, likelihood: Array, extra: int) -> float:
    """The mean likelihood of a sum with this pmf, plus `extra`."""
    top, total = len(product) - 1, 0.0
    for k in range(top + 1 if likelihood[top] else top - extra):
        total += product[k] * likelihood[uint32(min(k + extra, top))]
    return total


@fast_helper
def _backward(likelihood: Array, pmfs: Array, degrees: Array, later: Array) -> None:
    """Row j of `later` is the chance of the reading, by the sum of those before heavy node j."""
    terms, rows = len(likelihood), len(degrees)
    for k in range(terms):
        later[uint32(rows * terms + k)] = likelihood[k]
    for row in range(rows - 1, -1, -1):
        here, after = row * terms, (row + 1) * terms
        for k in range(terms):
            term = pmfs[uint32(row), 0] * later[uint32(after + k)]
            term += pmfs[uint32(row), 1] * later[uint32(after + min(k + 1, terms - 1))]
            for value in range(2, degrees[row] + 1):
                term += pmfs[row, value] * later[uint32(after + min(k + value, terms - 1))]
            later[uint32(here + k)] = term if term > TINY else 0.0


@fast_helper
def _forward(
    product: Array, pmfs: Array, degrees: Array, later: Array, tilt: float, message: Array
) -> None:
    """Replace each pmf by its message: for each value, the chance of the reading."""
    terms = len(product)
    for row, degree in enumerate(degrees):
        after, peak = later[(row + 1) * terms : (row + 2) * terms], 1e-300
        if degree == 1:
            message[0], message[1] = _pass_item(product, pmfs[row, 0], pmfs[row, 1], after)
        else:
            for value in range(degree + 1):
                message[value] = _expected(product, after, value)
            _multiply(product, pmfs[row], degree)
        if tilt:
            _exponentiate(message, degree, tilt, message)
        for value in range(degree + 1):
            peak = max(peak, message[value])
        for value in range(degree + 1):
            pmfs[row, value] = max(message[value] / peak, FLOOR)


@fast_helper
def _pass_item(product: Array, clean: float, defective: float, after: Array) -> tuple[float, float]:
    """`_expected` for both values and `_multiply`, in one pass for the usual case."""
    top = len(product) - 1
    if_clean = if_defective = product[top] * after[top]
    below = 0.0
    for k in range(top):
        if_clean += product[k] * after[k]
        if_defective += product[k] * after[k + 1]
        term, below = clean * product[k] + defective * below, product[k]
        product[k] = term if term > TINY else 0.0
    product[top] += defective * below
    return if_clean, if_defective


@fast_helper
def _light_messages(shifted: Array, odds: Array, message: Array) -> None:
    """Divide each item out. Without one of odds r, `shifted` is e[i] = shifted[i] - r e[i+1]."""
    top = len(shifted) - 1
    if shifted[top]:
        for edge in range(len(odds)):
            message[edge] = shifted[top] / (1 + odds[edge])
    else:
        message[:] = 0
    # Four steps for each pass through memory, down to e[1]. The first pass may begin above `top`,
    # which does no harm: there a step leaves e = shifted[top] / (1 + r) as it is.
    for i in range((top - 2) // 4 * 4 + 1, 0, -4):
        a, b = shifted[uint32(i)], shifted[uint32(min(i + 1, top))]
        c, d = shifted[uint32(min(i + 2, top))], shifted[uint32(min(i + 3, top))]
        for edge in range(len(odds)):
            r = odds[edge]
            message[edge] = a - r * (b - r * (c - r * (d - r * message[edge])))
    coefficient = shifted[0]
    for edge in range(len(odds)):  # the message is e[1] / e[0]
        message[edge] = message[edge] / max(
            coefficient - odds[edge] * message[edge], LAST_DIGIT * coefficient
        )


@fast_helper
def _to_damped_beliefs(cavity: Array, message: Array, inverse: Array) -> None:
    """Turn messages into beliefs in place, keeping a quarter of each old message, in logarithms.

    Undamped, dense designs grow sure of wrong answers.
    """
    for edge in range(len(cavity)):
        new = min(max(message[edge], FLOOR), 1 / FLOOR)
        change = np.float32(min(max(new * inverse[edge], 1 / SINGLE_RANGE), SINGLE_RANGE))
        # Single precision will do for the damping, since the last digits settle without it.
        damping = np.float32(1) / np.sqrt(np.sqrt(change))
        belief = cavity[edge] * new * (damping if abs(change - np.float32(1)) > SETTLED else 1.0)
        message[edge] = belief = min(max(belief, 1 / CEILING), CEILING)
        inverse[edge] = cavity[edge] / belief


@fast_helper
def _is_complement(state: State, check: int, node: int) -> bool:
    """A bundle's last edge goes to its own check, where it counts its clean items."""
    return state.node_edges[state.node_start[node + 1] - 1] >> 1 == check


@fast_helper
def _load_bundles(state: State, check: int, pmfs: Array, degrees: Array, row: int) -> int:
    """Add a pmf for each bundle, from all that it knows elsewhere. Returns the next free row."""
    offset = state.inverse_start[check]
    for node in state.check_nodes[state.items_end[check] : state.check_start[check + 1]]:
        first, width = state.belief_start[node - len(state.odds)], state.width[node]
        flipped, mass = _is_complement(state, check, node), 0.0
        for value in range(width + 1):
            weight = state.beliefs[uint32(first + value)] * state.inverses[uint32(offset + value)]
            pmfs[uint32(row), uint32(width - value if flipped else value)] = weight
            mass += weight
        for value in range(width + 1):
            pmfs[uint32(row), value] /= mass
        degrees[row], offset, row = width, offset + width + 1, row + 1
    return row


@fast_helper
def _store_bundles(state: State, check: int, messages: Array, row: int) -> None:
    beliefs, inverses, offset = state.beliefs, state.inverses, state.inverse_start[check]
    for node in state.check_nodes[state.items_end[check] : state.check_start[check + 1]]:
        first, width = state.belief_start[node - len(state.odds)], state.width[node]
        flipped, mass, scale = _is_complement(state, check, node), 0.0, 0.0
        belief, inverse = beliefs[first : first + width + 1], inverses[offset : offset + width + 1]
        for value in range(width + 1):
            inverse[value] *= belief[value]  # for now, what it knows elsewhere
            scale += inverse[value]
        for value in range(width + 1):
            inverse[value] /= scale
            belief[value] = (
                inverse[value] * messages[uint32(row), uint32(width - value if flipped else value)]
            )
            mass += belief[value]
        for value in range(width + 1):
            belief[value] = max(belief[value] / mass, 1 / CEILING)
            inverse[value] /= belief[value]
        offset, row = offset + width + 1, row + 1


@fast_helper
def _tilt(likelihood: Array, pmfs: Array, degrees: Array, tilted: Array, spare: Array) -> float:
    """Weight each value by exp(tilt * value), so that the sum's mean is one that can be read.

    The likelihood takes the opposite weights, in `tilted`, so that no posterior moves.
    """
    lowest, highest = len(likelihood), 0
    for k in range(len(likelihood)):
        if likelihood[k] > 0:
            lowest, highest = min(lowest, k), k
    target = min(max(_tilted_mean(pmfs, degrees, 0, spare), lowest), highest)
    low, high = -MOST_TILT, MOST_TILT
    for _ in range(TILT_HALVINGS):
        tilt = (low + high) / 2
        if _tilted_mean(pmfs, degrees, tilt, spare) < target:
            low = tilt
        else:
            high = tilt
    for row, degree in enumerate(degrees):
        _exponentiate(pmfs[row], degree, tilt, pmfs[row])
    _exponentiate(likelihood, len(likelihood) - 1, -tilt, tilted)
    return tilt


@fast_helper
def _tilted_mean(pmfs: Array, degrees: Array, tilt: float, spare: Array) -> float:
    mean = 0.0
    for row, degree in enumerate(degrees):
        mean += _exponentiate(pmfs[row], degree, tilt, spare)
    return mean


@fast_helper
def _exponentiate(weights: Array, degree: int, tilt: float, pmf: Array) -> float:
    """Fill `pmf` in proportion to weight * exp(tilt * value), by logarithms. Returns its mean."""
    peak, mass, moment = -1e300, 1e-300, 0.0
    for value in range(degree + 1):
        pmf[value] = np.log(weights[value]) + tilt * value
        peak = max(peak, pmf[value])
    for value in range(degree + 1):
        pmf[value] = np.exp(pmf[value] - peak)
        mass += pmf[value]
        moment += value * pmf[value]
    for value in range(degree + 1):
        pmf[value] /= mass
    return moment / mass
