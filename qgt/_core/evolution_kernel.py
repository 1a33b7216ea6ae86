"""The paper's density evolution, compiled. docs/mathematics.md derives its closed forms.

A bound is *tight* if it equals the true value, and *loose* otherwise. A test's bound is tight if
the opposite bounds of all its other members are, and a node's if any that it hears is. So it never
matters how loose a bound is, and of the paper's tables P(L = i | Z = z) only the diagonal is
needed. `z_to_c[side, z]` is the chance that the bound on that side is loose, given Z = z.

Of an item, only a defective's lower bound and a clean item's upper bound can be loose, and
`c_to_x[side]` is the chance that it is.

`slack_kernel` serves every other ensemble. It has no table by z, so it cannot do method="paper".
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from qgt._core.checks import Array
from qgt._core.compiled import fast_helper, helper, kernel

LOWER, UPPER = 0, 1
# Why a density evolution ends, as numbers that a kernel can return, and in words.
DECODED, STALLED, OUT_OF_ITERATIONS = 0, 1, 2
KEEP_GOING = OUT_OF_ITERATIONS  # which is what it means if no iteration is left
REASONS = "decoded", "stalled", "iteration limit"
# It has decoded below this open share, and has stalled if it gains less than this part of that.
NONE_OPEN, NO_GAIN = 1e-11, 1e-8
# Binomial coefficients overflow not far beyond this.
MAX_Q = 200
CHOOSE = np.fromfunction(special.comb, (MAX_Q + 1, MAX_Q + 1)).round()


class Parameters(NamedTuple):
    """The ensemble and the prevalence. `as_printed` stands for method="paper"."""

    q: int
    dvx: int
    dvz: int
    dc: int
    gamma: float
    as_printed: bool


class Messages(NamedTuple):
    """All that one iteration hands on to the next."""

    c_to_z: Array
    f_to_x: Array
    c_to_x: Array


@helper
def first_messages(given: Parameters) -> Messages:
    """No test has bounded anything yet."""
    c_to_z = np.full((2, given.q + 1), 1.0 if given.dvz else 0.0)
    return Messages(c_to_z, np.ones(2), np.ones(2))


@helper
def workspace(given: Parameters) -> tuple[Array, Array, Array]:
    """The pmfs of a bundle's value and of an item's defective mates, and room for `z_to_c`."""
    q, gamma = given.q, given.gamma
    return _binomial_pmf(q, gamma), _binomial_pmf(q - 1, gamma), np.zeros((2, q + 1))


@fast_helper
def one_iteration(given: Parameters, work: tuple[Array, Array, Array], messages: Messages) -> None:
    (bundle_pmf, mates_pmf, z_to_c), (c_to_z, f_to_x, c_to_x) = work, messages
    if given.dvz:
        _bundle_to_test(given, c_to_z, c_to_x, z_to_c)
        _test_to_bundle(given, bundle_pmf, z_to_c, c_to_z)
        _bundle_to_item(given, mates_pmf, c_to_z, c_to_x, f_to_x)
    open_defective = f_to_x[LOWER] * c_to_x[LOWER] ** (given.dvx - 1)
    open_clean = f_to_x[UPPER] * c_to_x[UPPER] ** (given.dvx - 1)
    # A test proves a defective once no other clean item is open. And vice versa.
    c_to_x[LOWER] = 1 - (1 - (1 - given.gamma) * open_clean) ** (given.dc - 1)
    c_to_x[UPPER] = 1 - (1 - given.gamma * open_defective) ** (given.dc - 1)


@fast_helper
def open_share(given: Parameters, messages: Messages, side: int) -> float:
    """Of the defectives, on the lower side, or of the clean items, on the upper."""
    return messages.f_to_x[side] * messages.c_to_x[side] ** given.dvx


@kernel
def iterate(given: Parameters, limit: int, record: bool) -> tuple[int, Array]:
    """Why it ended, and if `record`, the open shares by iteration and side, flat."""
    work, messages = workspace(given), first_messages(given)
    c_to_z, c_to_x = messages.c_to_z, messages.c_to_x
    history = [1.0, 1.0]
    reason, previous = KEEP_GOING, np.inf
    for _ in range(limit):
        one_iteration(given, work, messages)
        worst = progress = 0.0
        for side in range(2):
            undecided = open_share(given, messages, side)
            worst = max(worst, undecided)
            # A test's slack comes from its other members, so one z shows whether it has moved.
            # A lower bound can be loose from z = 1 on, and an upper bound from z = 0.
            progress += undecided + c_to_x[side] + c_to_z[side, 1 - side]
            if record:
                history.append(undecided)
        reason = reason_to_stop(worst, previous - progress)
        if reason != KEEP_GOING:
            break
        previous = progress
    return reason, np.array(history)


@fast_helper
def reason_to_stop(worst: float, gain: float) -> int:
    """From the largest open share, and the fall in the sum of the messages.

    Every message improves or stays, so their sum stops falling only at a fixed point.
    """
    if worst < NONE_OPEN:
        return DECODED
    return STALLED if gain < NO_GAIN * worst else KEEP_GOING


@helper
def _binomial_pmf(n: int, chance: float) -> Array:
    return np.array([CHOOSE[n, k] * chance**k * (1 - chance) ** (n - k) for k in range(n + 1)])


@fast_helper
def _bundle_to_test(given: Parameters, c_to_z: Array, c_to_x: Array, z_to_c: Array) -> None:
    """A bundle's bound is loose if that of any of its items is, and those of its other tests."""
    for side in range(2):
        item_is_tight = 1 - c_to_x[side] ** given.dvx
        for z in range(given.q + 1):
            items = z if side == LOWER else given.q - z  # those that can be loose on this side
            z_to_c[side, z] = (1 - item_is_tight**items) * c_to_z[side, z] ** (given.dvz - 1)


@fast_helper
def _test_to_bundle(given: Parameters, bundle_pmf: Array, z_to_c: Array, c_to_z: Array) -> None:
    """A test's bound is tight if the opposite bounds of its dcz - 1 other bundles all are."""
    q, dcz = given.q, given.dc // given.q
    for side in range(2):
        tight = 0.0  # for one other bundle, averaged over its value
        for z in range(q + 1):
            tight += bundle_pmf[z] * (1 - z_to_c[1 - side, z])
        all_tight = tight ** (dcz - 1)
        for z in range(q + 1):
            if given.as_printed:
                tight_with_z = bundle_pmf[z] * (1 - z_to_c[1 - side, z])
                of_vectors = _sum_of_products(tight, max(tight - tight_with_z, 0.0), dcz)
                all_tight = of_vectors / _sum_of_products(1.0, 1 - bundle_pmf[z], dcz)
            c_to_z[side, z] = max(1 - all_tight, 0.0)
    c_to_z[LOWER, 0] = c_to_z[UPPER, q] = 0  # L = 0 and U = q are then tight from the start


@fast_helper
def _sum_of_products(g: float, h: float, terms: int) -> float:
    """The sum of h^j g^(terms-1-j) over j, which counts each vector of (19) once if it has a z.

    There j is the place of its first z. The sum is built by doubling the number of terms, since the
    closed form (g^terms - h^terms) / (g - h) loses all its digits for a rare z.
    """
    total, g_power, h_power = 0.0, 1.0, 1.0
    for bit in range(int(np.log2(terms)), -1, -1):
        total *= g_power + h_power
        g_power, h_power = g_power**2, h_power**2
        if (terms >> bit) & 1:
            total = total * g + h_power
            g_power, h_power = g_power * g, h_power * h
    return total


@fast_helper
def _bundle_to_item(
    given: Parameters, mates_pmf: Array, c_to_z: Array, c_to_x: Array, f_to_x: Array
) -> None:
    """A defective is proven if its bundle's L is tight and its clean mates are. And vice versa."""
    q, dvz = given.q, given.dvz
    defective_known, clean_known = 1 - c_to_x[LOWER] ** given.dvx, 1 - c_to_x[UPPER] ** given.dvx
    f_to_x[:] = 0
    for mates, chance in enumerate(mates_pmf):  # the number of the item's mates that are defective
        lower_tight = 1 - c_to_z[LOWER, mates + 1] ** dvz
        upper_tight = 1 - c_to_z[UPPER, mates] ** dvz
        f_to_x[LOWER] += chance * (1 - lower_tight * clean_known ** (q - 1 - mates))
        f_to_x[UPPER] += chance * (1 - upper_tight * defective_known**mates)
