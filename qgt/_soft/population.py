"""Density evolution of the soft decoder, by population dynamics.

A soft message is a real number, or a pmf, so its distribution is kept as a weighted sample. Each
iteration puts random messages through the rules of `qgt.beliefs`, to get the next sample. No design
is ever drawn, so this is independent of the simulations that check it.

One fact does most of the work. The check-node update's μ(v) is the chance of the reading if the
member's value is v. So list every reading of each drawn test: a member of value v then receives
each of those messages with a chance in proportion to its μ(v). No other member's true value is ever
drawn, and sampling errors cannot build up into messages that are too sure of themselves."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator
from scipy import special

from qgt import beliefs
from qgt._core.checks import Array
from qgt._core.description import Description, ItemClass
from qgt._core.shares import share_out
from qgt.noise import Model, draw_readings

# For each type of edge, a sample of messages with the axes: value, message.
Messages = dict[int, Array]

# In each iteration: the items that are followed, half of them defective, and the tests for each
# type of edge. An item in a bundle brings its mates along, so fewer of those are followed.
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
    posterior = likelihood / np.maximum(likelihood.sum(axis=0), 1e-300)
    # Merge neighbouring readings that say nearly the same. The distance between the square roots
    # of two pmfs (Hellinger's) measures how much they differ.
    steps = np.linalg.norm(np.diff(np.sqrt(posterior)), axis=0)
    bins = np.round(np.cumsum(np.append(0, steps)) / BIN_WIDTH)
    first_of_each_bin = np.flatnonzero(np.diff(bins, prepend=-1))
    chances = np.add.reduceat(posterior * times, first_of_each_bin, axis=1)
    return chances / chances.sum(axis=1, keepdims=True)


def iterate(
    description: Description, gamma: float, noise: Model | None, rng: Generator
) -> Iterator[tuple[Array, Array]]:
    """The beliefs of some clean items and some defective ones: first, and after each iteration."""
    prior = np.array([[1 - gamma], [gamma]])
    yield prior, prior
    q, classes, _ = description
    followed = ITEMS_IN_BUNDLES if q > 1 else ITEMS
    defectives = np.maximum(share_out(followed // 2, [each.share for each in classes]), 1)
    sizes = 2 * defectives
    groups = [_Group(each, size, q, prior, rng) for each, size in zip(classes, sizes, strict=True)]
    tests = _Tests(description, groups, gamma, noise, rng)
    item_types = sorted({edge_type for group in groups for edge_type in group.item_degrees})
    bundle_types = sorted(description.bundle_types)

    # What the tests say on each type of edge. At first that is nothing.
    answers = {edge_type: np.ones((2, 1)) for edge_type in item_types}
    answers |= {edge_type: np.ones((q + 1, 1)) for edge_type in bundle_types}
    is_defective = np.concatenate([group.is_defective for group in groups])
    while True:
        for group in groups:
            group.hear_item_tests(answers)
        if bundle_types:
            for group in groups:
                group.tell_tests_of_bundle(answers)
            answers |= tests.answers_on(bundle_types)
            for group in groups:
                group.hear_bundle_tests(answers)
        for group in groups:
            group.tell_tests_of_item()
        answers |= tests.answers_on(item_types)
        belief = np.hstack([group.verdict(answers) for group in groups])
        yield belief[:, ~is_defective], belief[:, is_defective]


class _Group:
    """The followed items of one class. Each is the first of its bundle, and the rest are its mates.

    Attributes:
        item_degrees: An item's number of edges of each type.
        bundle_degrees: The same for its bundle.
        told: What each item, or its bundle, last told a test on each type of edge.
    """

    def __init__(self, items: ItemClass, size: int, q: int, prior: Array, rng: Generator) -> None:
        self.size, self.q, self.prior, self.rng = size, q, prior, rng
        self.item_degrees = {edge_type: degree for degree, (edge_type,) in items.item_edges}
        self.bundle_degrees = {edge_type: degree for degree, (edge_type,) in items.bundle_edges}
        self.is_defective = np.arange(size) >= size // 2
        self.from_bundle = np.ones((2, 1))
        self.prior_of_each = prior * np.ones(size)
        self.told = dict.fromkeys(self.item_degrees, self.prior_of_each)

    def hear_item_tests(self, answers: Messages) -> None:
        """Draw new mates, and for each item of the bundle the messages from its own tests."""
        mate_is_defective = self.rng.random((self.q - 1, self.size)) < self.prior[1]
        members = np.vstack([self.is_defective, mate_is_defective])
        self.bundle_value = members.sum(axis=0)
        # Each message has the axes: value, member of the bundle, followed item.
        messages = self._hear(answers, members, self.item_degrees)
        self.heard = [message[:, 0] for message in messages]
        self.mates = [
            beliefs.item_rule(self.prior_of_each, (message[:, mate] for message in messages))
            for mate in range(1, self.q)
        ]

    def tell_tests_of_bundle(self, answers: Messages) -> None:
        own = beliefs.item_rule(self.prior_of_each, self.heard)
        for edge_type, degree in self.bundle_degrees.items():
            other_edges = self.bundle_degrees | {edge_type: max(degree - 1, 0)}
            heard = self._hear(answers, self.bundle_value, other_edges)
            self.told[edge_type] = beliefs.bundle_to_test([own, *self.mates], heard)

    def hear_bundle_tests(self, answers: Messages) -> None:
        if self.bundle_degrees:
            heard = self._hear(answers, self.bundle_value, self.bundle_degrees)
            self.from_bundle = beliefs.bundle_to_item(self.mates, heard)

    def tell_tests_of_item(self) -> None:
        """On each type of edge, the message leaves out the first one that was heard there."""
        first = 0
        for edge_type, degree in self.item_degrees.items():
            others = [*self.heard[:first], *self.heard[first + 1 :]]
            if self.bundle_degrees:
                others.append(self.from_bundle)
            self.told[edge_type] = beliefs.item_rule(self.prior_of_each, others)
            first += degree

    def verdict(self, answers: Messages) -> Array:
        """Each item's belief, with the new messages from all of its tests."""
        heard = self._hear(answers, self.is_defective, self.item_degrees)
        return beliefs.item_rule(self.prior_of_each, [*heard, self.from_bundle])

    def _hear(self, answers: Messages, values: Array, degrees: dict[int, int]) -> list[Array]:
        """A message on each edge of nodes with these true values, one type after the other."""
        heard: list[Array] = []
        for edge_type, degree in degrees.items():
            heard.extend(_received(answers[edge_type], values, degree, self.rng))
        return heard


class _Tests:
    """Draws tests whose members say what the followed items and their bundles have last told."""

    def __init__(
        self,
        description: Description,
        groups: list[_Group],
        gamma: float,
        noise: Model | None,
        rng: Generator,
    ) -> None:
        self.kinds, self.groups, self.gamma, self.rng = description.kinds, groups, gamma, rng
        self.highest = highest_count(description.largest_pool, gamma)
        self.likelihoods = channel(noise, self.highest + description.q + 1, rng)[:, :, None]

    def answers_on(self, edge_types: list[int]) -> Messages:
        """What tests send on these types of edge, for every reading."""
        answers = {}
        for edge_type in edge_types:
            # An edge meets a kind of test in proportion to that kind's edges of its type.
            edges = [rate * members.get(edge_type, 0) for rate, members in self.kinds]
            sums = [
                self._sum_of_others(kind.members, edge_type, tests)
                for kind, tests in zip(self.kinds, share_out(TESTS, edges), strict=True)
                if tests
            ]
            others = np.hstack(sums)[:, None]
            values = len(self._told_on(edge_type)[0])
            answer = beliefs.test_rule(others, self.likelihoods, values - 1)
            answers[edge_type] = answer.reshape(values, -1)
        return answers

    def _sum_of_others(self, members: dict[int, int], own_type: int, tests: int) -> Array:
        """For each of some tests, the pmf of the sum of all its members but one of `own_type`."""
        pmfs: list[Array] = []
        for edge_type, count in (members | {own_type: members[own_type] - 1}).items():
            told, weights = self._told_on(edge_type)
            chosen = _as_in_the_population(told, weights, self.gamma, (count, tests), self.rng)
            pmfs.extend(np.take(told, chosen, axis=1).swapaxes(0, 1))
        pmf = beliefs.pmf_of_sum(pmfs, self.highest).reshape(self.highest + 1, -1)
        # Tests with no other member give one column, but must still weigh as many tests.
        return np.broadcast_to(pmf, (self.highest + 1, tests))

    def _told_on(self, edge_type: int) -> tuple[Array, Array]:
        """The messages of all classes, and their weights: a test meets a node by its degree."""
        groups = [group for group in self.groups if edge_type in group.told]
        degrees = [(group.item_degrees | group.bundle_degrees)[edge_type] for group in groups]
        weights = np.repeat(np.divide(degrees, max(degrees)), [group.size for group in groups])
        return np.hstack([group.told[edge_type] for group in groups]), weights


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
    """Choose among pmfs that were drawn with half the items defective, as if γ of them were.

    This is importance sampling. By Bayes' rule, a message that gives an item the chance p is p / γ
    times as common among defectives as in the population, and (1 - p) / (1 - γ) times among clean
    items. The items of a bundle are interchangeable, so there p is its mean value over its size.
    """
    values, items = np.arange(len(pmfs))[:, None], len(pmfs) - 1
    item_chance = (values * pmfs).sum(axis=0) / items
    oversampling = item_chance / gamma + np.maximum(1 - item_chance, 0) / (1 - gamma)
    order = np.argsort(item_chance, kind="stable")  # so that the even choice is stratified
    return order[_evenly(weights[order] / oversampling[order], shape, rng)]


def _evenly(weights: Array, shape: tuple[int, int], rng: Generator) -> Array:
    """Indices in random order, each as often as its weight says, to within one."""
    size, running = shape[0] * shape[1], np.cumsum(weights)
    marks = np.minimum((running / running[-1] * size + rng.random()).astype(int), size)
    chosen = np.repeat(np.arange(len(weights)), np.diff(marks, prepend=0))
    rng.shuffle(chosen)
    return chosen.reshape(shape)
