"""Density evolution of the soft decoder, by population dynamics.

A soft message is a real number, or a pmf, so its distribution is kept as a weighted sample. Each
iteration puts random messages through the rules of `qgt.beliefs`, to get the next sample. No design
is ever drawn, so this is independent of the simulations that check it.

One fact does most of the work. The check-node update's μ(v) is the chance of the reading if the
member's value is v. So list every reading of each drawn test: a member of value v then receives
each of those messages with a chance in proportion to its μ(v). No other member's true value is ever
drawn, and sampling errors cannot build up into messages that are too sure of themselves."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import special

from qgt import beliefs
from qgt._core.checks import Array
from qgt._soft.irregular import IrregularEnsemble, share_out
from qgt.ensembles import Ensemble
from qgt.noise import Model, draw_readings

# In each iteration: the items that are followed, half of them defective, and the tests of each
# kind. An item in a bundle brings its mates along, so fewer of those are followed.
ITEMS, ITEMS_IN_BUNDLES, TESTS = 24_000, 10_000, 400
UNLIKELY = 1e-7  # a test's count is cut off where it has this chance to be higher
# Readings are drawn this often for each count. Those that say nearly the same share a bin: its
# width is an angle, and from being sure of one count to being sure of the next is π / 2.
DRAWS, BIN_WIDTH = 3000, 0.18


def highest_count(dc: int, gamma: float) -> int:
    """The highest sum of a test's other members that is followed."""
    return int(np.argmax(special.bdtrc(np.arange(dc), dc - 1, gamma) < UNLIKELY))


def channel(noise: Model | None, counts: int, rng: Generator) -> Array:
    """P(reading | count), with a row for each count from 0 and a column for each reading."""
    if noise is None:
        return np.eye(counts)
    drawn = draw_readings(noise, np.repeat(np.arange(counts), DRAWS), rng).astype(float)
    readings, times = np.unique(drawn, return_counts=True)
    pairs = np.broadcast_arrays(readings, np.arange(counts)[:, None])
    likelihood = np.asarray(noise.likelihood(*pairs), float)
    # Each reading was drawn in proportion to its likelihood summed over the counts. Undo that.
    says = likelihood / np.maximum(likelihood.sum(axis=0), 1e-300)
    steps = np.linalg.norm(np.diff(np.sqrt(says)), axis=0)
    bins = np.round(np.cumsum(np.append(0, steps)) / BIN_WIDTH)
    chances = np.add.reduceat(says * times, np.flatnonzero(np.diff(bins, prepend=-1)), axis=1)
    return chances / chances.sum(axis=1, keepdims=True)


def iterate(
    ensemble: Ensemble | IrregularEnsemble,
    gamma: float,
    noise: Model | None,
    rng: Generator,
) -> Iterator[tuple[Array, Array]]:
    """The beliefs of some clean items and some defective ones: first, and after each iteration."""
    prior = np.array([[1 - gamma], [gamma]])
    yield prior, prior
    shares, dvx, dvz = zip(*ensemble._classes(), strict=True)
    q, followed = (ensemble.q, ITEMS_IN_BUNDLES) if any(dvz) else (1, ITEMS)
    sizes = 2 * np.maximum(share_out(followed // 2, shares), 1)
    groups = [_Group(*each, q, prior, rng) for each in zip(sizes, dvx, dvz, strict=True)]
    highest = highest_count(ensemble.dc, gamma)
    likelihoods = channel(noise, highest + q + 1, rng)[:, :, None]

    def answers(messages: list[Array], degrees: Any, members: int) -> Array:
        """What tests send, for every reading, when their other members send these messages."""
        told = np.hstack(messages)
        largest = len(told) - 1
        # A test meets an item in proportion to its degree.
        weights = np.repeat(np.divide(degrees, max(degrees)), sizes)
        chosen = _as_in_the_population(told, weights, gamma, (members - 1, TESTS), rng)
        others = beliefs.pmf_of_sum(np.take(told, chosen, axis=1).swapaxes(0, 1), highest)
        others = others.reshape(highest + 1, 1, -1)
        return beliefs.test_rule(others, likelihoods, largest).reshape(largest + 1, -1)

    to_x, to_z = np.ones((2, 1)), np.ones((q + 1, 1))
    is_defective = np.concatenate([group.is_defective for group in groups])
    while True:
        for group in groups:
            group.hear_item_tests(to_x)
        if q > 1:
            to_z = answers([group.to_bundle_test(to_z) for group in groups], dvz, ensemble.dc // q)
            for group in groups:
                group.hear_bundle_tests(to_z)
        to_x = answers([group.to_test for group in groups], dvx, ensemble.dc)
        belief = np.hstack([group.verdict(to_x) for group in groups])
        yield belief[:, ~is_defective], belief[:, is_defective]


@dataclass
class _Group:
    """The followed items that have one degree. Each is the first of its bundle."""

    size: int
    dvx: int
    dvz: int
    q: int
    prior: Array
    rng: Generator

    def __post_init__(self) -> None:
        self.is_defective = np.arange(self.size) >= self.size // 2
        self.from_bundle = np.ones((2, 1))

    def hear_item_tests(self, to_x: Array) -> None:
        """Draw new mates, and for each item of the bundle its messages."""
        of_mates = self.rng.random((self.q - 1, self.size)) < self.prior[1]
        x = np.vstack([self.is_defective, of_mates])
        own, *by_mate = _received(to_x, x, self.dvx, self.rng).transpose(2, 0, 1, 3)
        self.z, self.last_message = x.sum(axis=0), own[0]
        self.mates = [beliefs.item_rule(self.prior, heard) for heard in by_mate]
        self.to_test = beliefs.item_rule(self.prior, own[1:]) * np.ones(self.size)

    def to_bundle_test(self, to_z: Array) -> Array:
        items = [beliefs.item_rule(self.to_test, [self.last_message]), *self.mates]
        return beliefs.bundle_to_test(
            items, _received(to_z, self.z, max(self.dvz - 1, 0), self.rng)
        )

    def hear_bundle_tests(self, to_z: Array) -> None:
        heard = _received(to_z, self.z, self.dvz, self.rng)
        self.from_bundle = beliefs.bundle_to_item(self.mates, heard)
        self.to_test = beliefs.item_rule(self.to_test, [self.from_bundle])

    def verdict(self, to_x: Array) -> Array:
        """Each item's belief, with the new messages from all of its tests."""
        heard = _received(to_x, self.is_defective, self.dvx, self.rng)
        return beliefs.item_rule(self.prior, [*heard, self.from_bundle])


def _received(messages: Array, values: Array, number: int, rng: Generator) -> Array:
    """For each node of these true values, `number` messages. The axes: message, value, node."""
    chosen = np.empty((number, values.size), int)
    for value in np.flatnonzero(np.bincount(values.ravel())):
        nodes = np.flatnonzero(values == value)
        chosen[:, nodes] = _evenly(messages[value], (number, len(nodes)), rng)
    return np.take(messages, chosen.reshape(number, *values.shape), axis=1).swapaxes(0, 1)


def _as_in_the_population(
    pmfs: Array, weights: Array, gamma: float, shape: tuple[int, int], rng: Generator
) -> Array:
    """Choose among pmfs that were drawn with half the items defective, as if γ of them were."""
    values = np.arange(len(pmfs))[:, None]
    share = (values * pmfs).sum(axis=0) / (len(pmfs) - 1)
    order = np.argsort(share, kind="stable")
    excess = share / gamma + np.maximum(1 - share, 0) / (1 - gamma)
    return order[_evenly(weights[order] / excess[order], shape, rng)]


def _evenly(weights: Array, shape: tuple[int, int], rng: Generator) -> Array:
    """Indices in random order, each as often as its weight says, to within one."""
    size, running = shape[0] * shape[1], np.cumsum(weights)
    marks = np.minimum((running / running[-1] * size + rng.random()).astype(int), size)
    chosen = np.repeat(np.arange(len(weights)), np.diff(marks, prepend=0))
    rng.shuffle(chosen)
    return chosen.reshape(shape)
