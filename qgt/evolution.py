"""Section V: density evolution, with one function for each group of equations.

In a very large design, the messages that meet at a node are independent. So it is enough to follow
their distributions. Names follow `qgt.messages`: x is an item, z a bundle, c a test, and f the
hidden check node that ties a bundle to its items.

A message about a bundle is an array with `message[L, z, i]` = P(L = i | Z = z), and likewise for
U. A message about an item is a `Proven`. `qgt.evolve` gives the same numbers much faster.
"""

import math
from collections.abc import Iterator
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np
from scipy import special

from qgt._core.checks import Array, InputError, fraction, one_of
from qgt.ensembles import Ensemble
from qgt.theory import METHODS, Evolution, decodes, evolve  # noqa: F401  (released here)

L, U = 0, 1
# The paper's ε: counts so high that they have less than this chance in all are left out of (19).
EPSILON = 1e-12
MOST_VECTORS = 50_000


class Proven(NamedTuple):
    """The chances that a message proves an item's value.

    Attributes:
        defective: P(L = 1 | X = 1).
        clean: P(U = 0 | X = 0).
    """

    defective: float
    clean: float


def iterate(ensemble: Ensemble, gamma: float, method: str = "exact") -> Iterator[Proven]:
    """Follow the decoder's schedule: from the bundle tests down to the item tests, and back up.

    Args:
        ensemble: The paper's ensemble, without coupling.
        gamma: The prevalence, as a fraction.
        method: "exact", or "paper" for the literal reading of (19) that reproduces Table I.

    Yields:
        The shares of the defective and of the clean items that are proven after iteration 1, 2,
        and so on without end.

    Examples:
        >>> import qgt
        >>> steps = qgt.evolution.iterate(qgt.Ensemble(q=2, dv=4, dvx=2, dc=20), gamma=0.03)
        >>> [round(next(steps).defective, 2) for _ in range(3)]
        [0.03, 0.58, 0.96]
    """
    if not isinstance(ensemble, Ensemble):
        raise InputError(f"Expected an Ensemble, not {type(ensemble).__name__}. Use qgt.evolve.")
    gamma, method = fraction("gamma", gamma), one_of("method", method, METHODS)
    q, dvx, dvz = ensemble.q, ensemble.dvx, ensemble.dvz

    c_to_x = x_to_f = Proven(0, 0)
    z_to_c = items_to_bundle(x_to_f, q)  # so L = 0 and U = q
    while True:
        c_to_z = test_to_bundle(z_to_c, gamma, ensemble.dcz, method)
        z_to_f = tightest([c_to_z] * dvz, q)
        f_to_x = bundle_to_item(z_to_f, x_to_f, gamma)
        x_to_c = any_proves([c_to_x] * (dvx - 1) + [f_to_x])
        c_to_x = test_to_item(x_to_c, gamma, ensemble.dc)
        x_to_f = any_proves([c_to_x] * dvx)
        f_to_z = items_to_bundle(x_to_f, q)
        z_to_c = tightest([c_to_z] * (dvz - 1) + [f_to_z], q)
        yield any_proves([x_to_f, f_to_x])


def test_to_bundle(z_to_c: Array, gamma: float, dcz: int, method: str) -> Array:
    """Test to bundle: (14) and (15), averaged over the test's other bundles as in (19).

    An edge meets a vector of bundle values in proportion to how many of them have its own value
    z. Read literally, (19) counts the vector once "for each distinct z", however many there are.
    """
    q = z_to_c.shape[1] - 1
    c_to_z = np.zeros_like(z_to_c)
    for others, chance in other_bundles(q, dcz - 1, gamma):
        sum_of_lowers = _pmf_of_sum(z_to_c[L, others])
        sum_of_uppers = _pmf_of_sum(z_to_c[U, others])
        sums = np.arange(len(sum_of_uppers))
        for z in range(q + 1):
            count = z + sum(others)
            weight = chance if method == "exact" else chance / (1 + others.count(z))
            c_to_z[L, z] += weight * np.bincount((count - sums).clip(0, q), sum_of_uppers, q + 1)
            c_to_z[U, z] += weight * np.bincount((count - sums).clip(0, q), sum_of_lowers, q + 1)
    return c_to_z / c_to_z.sum(axis=2, keepdims=True)


@lru_cache(maxsize=8)
def other_bundles(q: int, bundles: int, gamma: float) -> list[tuple[list[int], float]]:
    """The vectors of (19), with their multinomial chances.

    Order does not matter, so each is listed once, with its entries in descending order.
    """
    items = q * bundles
    highest = next(s for s in range(items + 1) if special.bdtrc(s, items, gamma) < EPSILON)
    vectors: list[list[int]] = [[]]
    for _ in range(bundles):
        vectors = [
            [*vector, z]
            for vector in vectors
            for z in range(min([q, highest - sum(vector), *vector]) + 1)
        ]
        if len(vectors) > MOST_VECTORS:
            raise InputError("There are too many vectors of bundle values to list. Use qgt.evolve.")

    bundle_pmf = _binomial(q, gamma)
    listed = []
    for vector in vectors:
        repeats = math.prod(math.factorial(vector.count(z)) for z in range(q + 1))
        orders = math.factorial(bundles) // repeats
        listed.append((vector, orders * bundle_pmf[vector].prod()))
    return listed


def tightest(messages: list[Array], q: int) -> Array:
    """Bundle to test, (16) to (18), or to its hidden check node: the largest L and the smallest U.

    P(max L <= i) = the product of P(L <= i),  P(min U > i) = the product of P(U > i).
    """
    lower_cdf, upper_tail = np.ones((2, q + 1, q + 1))
    upper_tail[:, q] = 0
    for message in messages:
        lower_cdf *= message[L].cumsum(axis=1)
        upper_tail *= 1 - message[U].cumsum(axis=1)
    return np.diff([lower_cdf, 1 - upper_tail], prepend=0)


def bundle_to_item(z_to_f: Array, x_to_f: Proven, gamma: float) -> Proven:
    """Hidden check node to item, (20) to (22).

    A defective is proven if its bundle has L = z and all q - z clean items are proven. A clean
    item is proven if its bundle has U = z and all z defectives are proven.
    """
    q = z_to_f.shape[1] - 1
    defective = clean = 0.0
    # The item's q - 1 mates hold k defectives. The paper has C(q-1, q-z) here for C(q-1, z).
    for k, chance in enumerate(_binomial(q - 1, gamma)):
        defective += chance * z_to_f[L, k + 1, k + 1] * x_to_f.clean ** (q - 1 - k)
        clean += chance * z_to_f[U, k, k] * x_to_f.defective**k
    return Proven(defective, clean)


def any_proves(messages: list[Proven]) -> Proven:
    """Item to hidden check node, (23)-(24), and to test, (27)-(28): one proof is enough."""
    defective = 1 - math.prod(1 - message.defective for message in messages)
    clean = 1 - math.prod(1 - message.clean for message in messages)
    return Proven(float(defective), float(clean))


def items_to_bundle(x_to_f: Proven, q: int) -> Array:
    """Hidden check node to bundle, after (24).

    L = the number of its z defectives that are proven,  U = z + its clean items that are not.
    """
    f_to_z = np.zeros((2, q + 1, q + 1))
    for z in range(q + 1):
        f_to_z[L, z, : z + 1] = _binomial(z, x_to_f.defective)
        f_to_z[U, z, z:] = _binomial(q - z, 1 - x_to_f.clean)
    return f_to_z


def test_to_item(x_to_c: Proven, gamma: float, dc: int) -> Proven:
    """Test to item, (25)-(26).

    A test proves a defective if none of its other items is clean and open, and a clean item if
    none is defective and open. The paper has the chance of being proven here for that of being
    open.
    """
    open_clean = (1 - gamma) * (1 - x_to_c.clean)
    open_defective = gamma * (1 - x_to_c.defective)
    return Proven((1 - open_clean) ** (dc - 1), (1 - open_defective) ** (dc - 1))


def _binomial(trials: int, chance: float) -> Array:
    k = np.arange(trials + 1)
    return special.comb(trials, k) * chance**k * (1 - chance) ** (trials - k)


def _pmf_of_sum(pmfs: Array) -> Array:
    return reduce(np.convolve, pmfs, np.ones(1))
