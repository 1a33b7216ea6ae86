"""Density evolution of the soft decoder, by population dynamics.

A soft message is a real number, or a pmf, so its distribution is kept as a weighted sample. Each
iteration puts random messages through the rules of `qgt.beliefs`, to get the next sample. No design
is ever drawn, so this is independent of the simulations that check it.

One fact does most of the work. The test rule's μ(v) is the chance of the reading if the member's
value is v. So list every reading of each drawn test: a member of value v then receives each of
those messages with a chance in proportion to its μ(v). No other member's true value is ever drawn,
and sampling errors cannot build up into messages that are too sure of themselves.
"""

from collections.abc import Iterator

import numpy as np
from scipy import special

from qgt import beliefs
from qgt._core.checks import Array
from qgt.ensembles import Ensemble
from qgt.noise import Model, draw_readings

# In each iteration: the items that are followed, half of them defective, and the tests of each
# kind. An item in a bundle brings its mates along, so fewer of those are followed.
ITEMS, ITEMS_IN_BUNDLES, TESTS = 24_000, 10_000, 400
UNLIKELY = 1e-7  # a test's count is cut off where it has this chance to be higher
# Readings are drawn this often for each count. Those that say nearly the same share a bin: its
# width is an angle, and from being sure of one count to being sure of the next is π / 2.
DRAWS, BIN_WIDTH = 3000, 0.18


def highest_count(ensemble: Ensemble, gamma: float) -> int:
    """The highest sum of a test's other members that is followed."""
    sums = np.arange(ensemble.dc)
    return int(np.argmax(special.bdtrc(sums, ensemble.dc - 1, gamma) < UNLIKELY))


def channel(noise: Model | None, counts: int, rng: np.random.Generator) -> Array:
    """P(reading | count), with a row for each count from 0 and a column for each reading."""
    if noise is None:
        return np.eye(counts)
    drawn = draw_readings(noise, np.repeat(np.arange(counts), DRAWS), rng).astype(float)
    readings, times = np.unique(drawn, return_counts=True)
    pairs = np.broadcast_arrays(readings, np.arange(counts)[:, None])
    likelihood = np.asarray(noise.likelihood(*pairs), float)
    # Each reading was drawn in proportion to its likelihood summed over the counts. Undo that.
    says = likelihood / np.maximum(likelihood.sum(axis=0), 1e-300)
    steps = np.sqrt(np.square(np.diff(np.sqrt(says), axis=1)).sum(axis=0))
    bins = np.round(np.cumsum(np.append(0, steps)) / BIN_WIDTH)
    chances = np.add.reduceat(says * times, np.flatnonzero(np.diff(bins, prepend=-1)), axis=1)
    return chances / chances.sum(axis=1, keepdims=True)


def iterate(
    ensemble: Ensemble, gamma: float, noise: Model | None, rng: np.random.Generator
) -> Iterator[tuple[Array, Array]]:
    """After each iteration, the beliefs of a sample of clean items and of defective ones."""
    has_bundles = ensemble.dvz > 0
    q, dvx, dvz = ensemble.q if has_bundles else 1, ensemble.dvx, ensemble.dvz
    highest = highest_count(ensemble, gamma)
    likelihoods = channel(noise, highest + q + 1, rng)[:, :, None]
    prior = np.array([[1 - gamma], [gamma]])

    def answers(told: Array, members: int) -> Array:
        """What tests send, for every reading, when their other members say what `told` holds."""
        largest = len(told) - 1
        chosen = _as_in_the_population(told, gamma, (members - 1, TESTS), rng)
        others = beliefs.pmf_of_sum(np.take(told, chosen, axis=1).swapaxes(0, 1), highest)
        others = others.reshape(highest + 1, 1, -1)
        return beliefs.test_rule(others, likelihoods, largest).reshape(largest + 1, -1)

    # Each followed item is the first of its bundle. Its mates are defective with the chance γ.
    followed = ITEMS_IN_BUNDLES if has_bundles else ITEMS
    is_defective = np.arange(followed) >= followed // 2
    to_x, to_z, from_bundle = np.ones((2, 1)), np.ones((q + 1, 1)), np.ones((2, 1))
    while True:
        x = np.vstack([is_defective, rng.random((q - 1, followed)) < gamma]).astype(int)
        (first, *rest), *of_mates = _received(to_x, x, dvx, rng).transpose(2, 1, 0, 3)
        mates = [beliefs.item_rule(prior, heard) for heard in of_mates]
        to_test = beliefs.item_rule(prior, rest) * np.ones(followed)
        if has_bundles:
            z = x.sum(axis=0)
            items = [beliefs.item_rule(to_test, [first]), *mates]
            heard = _received(to_z, z, dvz - 1, rng).swapaxes(0, 1)
            to_z = answers(beliefs.bundle_to_test(items, heard), ensemble.dcz)
            heard = _received(to_z, z, dvz, rng).swapaxes(0, 1)
            from_bundle = beliefs.bundle_to_item(mates, heard)
            to_test = beliefs.item_rule(to_test, [from_bundle])
        to_x = answers(to_test, ensemble.dc)
        # The item's verdict takes in the new messages from all of its tests.
        heard = _received(to_x, x[0], dvx, rng).swapaxes(0, 1)
        belief = beliefs.item_rule(prior, [*heard, from_bundle])
        yield belief[:, ~is_defective], belief[:, is_defective]


def _received(messages: Array, values: Array, number: int, rng: np.random.Generator) -> Array:
    """For each node of these true values, `number` messages. The axes: value, message, node."""
    chosen = np.empty((number, values.size), np.intp)
    for value in np.flatnonzero(np.bincount(values.ravel())):
        nodes = np.flatnonzero(values.ravel() == value)
        chosen[:, nodes] = _evenly(messages[value], (number, len(nodes)), rng)
    return np.take(messages, chosen.reshape(number, *values.shape), axis=1)


def _as_in_the_population(
    pmfs: Array, gamma: float, shape: tuple[int, int], rng: np.random.Generator
) -> Array:
    """Choose among pmfs that were drawn with half the items defective, as if γ of them were."""
    values = np.arange(len(pmfs))[:, None]
    share = (values * pmfs).sum(axis=0) / (len(pmfs) - 1)
    order = np.argsort(share, kind="stable")
    excess = share / gamma + np.maximum(1 - share, 0) / (1 - gamma)
    return order[_evenly(1 / excess[order], shape, rng)]


def _evenly(weights: Array, shape: tuple[int, int], rng: np.random.Generator) -> Array:
    """Indices in random order, each as often as its weight says, to within one."""
    size, running = shape[0] * shape[1], np.cumsum(weights)
    marks = np.minimum((running / running[-1] * size + rng.random()).astype(np.intp), size)
    chosen = np.repeat(np.arange(len(weights)), np.diff(marks, prepend=0))
    rng.shuffle(chosen)
    return chosen.reshape(shape)
