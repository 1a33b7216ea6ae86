"""The soft decoder, with one function for each rule. It is ours, and not the paper's.

Where `qgt.messages` passes bounds [L, U], this passes a weight for each value: 0 and 1 for an
item, and 0 to q for a bundle. The method is called sum-product, or belief propagation.
`qgt.decode_soft` reaches the same fixed point much faster, and `qgt.evolve(decoder="soft")` applies
these very rules to random messages.

A message's first axis is the value. Any further axes hold many messages side by side.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from qgt._core.checks import Array, fractions
from qgt._core.inputs import vector
from qgt.designs import Design, require_design
from qgt.noise import EXACT, Noise, as_model, impossible_reading


def pmf_of_sum(pmfs: Iterable[Array], highest: int) -> Array:
    """The chance that independent values add up to 0, 1, ..., `highest`.

    Write each pmf as a polynomial, P_i(t) = Σ_v p_i(v) t^v. Their product holds the answer.
    """
    total = np.zeros(highest + 1)
    total[0] = 1
    for pmf in pmfs:
        before = total.reshape(total.shape + (1,) * (pmf.ndim - total.ndim))
        total = pmf[0] * before
        for value in range(1, min(len(pmf), highest + 1)):
            total[value:] += pmf[value] * before[:-value]
    return total


def test_rule(others: Array, likelihood: Array, largest: int) -> Array:
    """Test to item or bundle: how likely the reading is, for each value v from 0 to `largest`.

        μ(v) = Σ_s P(the other members add up to s) P(the reading | the count is s + v).

    `others` is that pmf, and `likelihood` goes by the count. If a test reads exactly, its
    likelihood is 1 at the reading and 0 elsewhere, and one term is left: P(others = reading - v).
    """
    terms = len(others)
    shifted = (likelihood[value : value + terms] for value in range(largest + 1))
    return np.array([np.einsum("s...,s...->...", others, each) for each in shifted])


def item_rule(prior: Array, messages: Iterable[Array]) -> Array:
    """Item to test or bundle: Bayes' rule, with the messages from everywhere else.

    p(v) ∝ prior(v) Π μ(v).
    """
    belief = prior
    for message in messages:
        belief = belief * message
        belief = belief / belief.sum(axis=0)
    return belief


def bundle_to_test(items: list[Array], messages: Iterable[Array]) -> Array:
    """The bundle rule, upwards. A bundle is like an item whose prior is the sum of its items.

    p(z) ∝ P(its items add up to z) Π μ(z),  over its other tests.
    """
    return item_rule(pmf_of_sum(items, len(items)), messages)


def bundle_to_item(mates: list[Array], messages: Iterable[Array]) -> Array:
    """The bundle rule, downwards. A bundle is like a test whose likelihood comes from its tests.

    μ(v) = Σ_s P(the item's mates add up to s) Π μ(s + v),  over all its tests.
    """
    likelihood = np.ones(len(mates) + 2)
    for message in messages:
        likelihood = (likelihood.T * message.T).T
        likelihood = likelihood / likelihood.max(axis=0)
    return test_rule(pmf_of_sum(mates, len(mates)), likelihood, 1)


def iterate(design: Design, readings: Any, gamma: Any, noise: Noise = None) -> Iterator[Array]:
    """Apply the rules to a small design, one test after another. It is slow, and meant to be read.

    Args:
        design: The tests.
        readings: What each test read, and NaN if it failed.
        gamma: One prevalence, or a prior for each item.
        noise: A model from `qgt.noise`. Without one, the readings are exact counts.

    Yields:
        Each item's probability of being defective, after iteration 1, 2, and so on without end.

    Examples:
        >>> import qgt
        >>> steps = qgt.beliefs.iterate(qgt.Design.from_matrix([[1, 1]]), [1], gamma=[0.2, 0.5])
        >>> next(steps).round(3).tolist()
        [0.2, 0.8]
    """
    graph, model = require_design(design).graph, EXACT if noise is None else as_model(noise)
    readings = vector("readings", readings, design.m, "test", design.pool_labels).astype(float)
    prior = [np.array([1 - chance, chance]) for chance in priors(design, gamma)]
    likelihoods = []
    for test, reading in enumerate(readings):
        counts = np.arange(design.pool_sizes[test] + 1)
        likelihood = (
            np.ones(len(counts)) if np.isnan(reading) else model.likelihood(reading, counts)
        )
        if not np.any(likelihood > 0):
            raise impossible_reading(model, design, test, reading)
        likelihoods.append(likelihood)
    members = np.split(graph.members, graph.member_start[1:-1])
    # What each item x and each bundle z last heard, by test. At first that says nothing.
    tests_of_x = np.split(graph.item_tests, graph.item_start[1:-1])
    tests_of_z = np.split(graph.bundle_tests, graph.bundle_start[1:-1])
    to_x = [dict.fromkeys(tests, np.ones(2)) for tests in tests_of_x]
    to_z = [dict.fromkeys(tests_of_z[z], np.ones(len(xs) + 1)) for z, xs in enumerate(members)]

    def to_bundle(items: Iterable[int]) -> list[Array]:
        return [item_rule(prior[x], to_x[x].values()) for x in items]

    def from_item(x: int, test: int | None) -> Array:
        z = graph.bundle_of[x]
        of_bundle = bundle_to_item(to_bundle(members[z][members[z] != x]), to_z[z].values())
        return item_rule(prior[x], [of_bundle, *_all_but(to_x[x], test)])

    def from_bundle(z: int, test: int) -> Array:
        return bundle_to_test(to_bundle(members[z]), _all_but(to_z[z], test))

    while True:
        for test, likelihood in enumerate(likelihoods):
            # The test's members, each as its inbox and the pmf that it tells the test.
            inboxes = [inbox for inbox in (*to_x, *to_z) if test in inbox]
            told = [from_item(x, test) for x, inbox in enumerate(to_x) if test in inbox]
            told += [from_bundle(z, test) for z, inbox in enumerate(to_z) if test in inbox]
            for member, inbox in enumerate(inboxes):
                largest = len(told[member]) - 1
                of_others = told[:member] + told[member + 1 :]
                others = pmf_of_sum(of_others, design.pool_sizes[test] - largest)
                # A tiny floor avoids 0 / 0 once the decoder is sure of a wrong answer.
                inbox[test] = test_rule(others, likelihood, largest) + 1e-100
        yield np.array([from_item(x, None)[1] for x in range(design.n)])


def _all_but(messages: dict[int, Array], receiver: int | None) -> list[Array]:
    """A message leaves out what its receiver said."""
    return [message for sender, message in messages.items() if sender != receiver]


def priors(design: Design, gamma: Any) -> Array:
    """Each item's chance of being defective, from one prevalence or one for each item."""
    if np.iterable(gamma):
        gamma = vector("gamma", gamma, design.n, "item", design.item_labels)
    return np.broadcast_to(fractions("gamma", gamma), design.n)
