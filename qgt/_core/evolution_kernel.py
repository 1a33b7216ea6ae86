"""The paper's density evolution, compiled. docs/mathematics.md derives its closed forms.

A bound is described by its slack, its distance from the true value. `tail[side, z, k]` is the
probability that the slack exceeds k, for a bundle of value z. The tightest of independent bounds
has the smallest slack, so tails multiply at a variable node. For an item, the one slack that can
be open is the lower slack of a defective or the upper slack of a clean item, so a single
probability per side describes it.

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
REASONS = "decoded", "stalled", "iteration limit"
# It has decoded below this open share, and has stalled if it gains less than this part of that.
NONE_OPEN, NO_GAIN = 1e-11, 1e-8
# An iteration takes q^2 steps and more, and binomial coefficients overflow not far beyond this.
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


@kernel
def iterate(given: Parameters, limit: int, record: bool) -> tuple[int, Array]:
    """Why it ended, and if `record`, the open shares by iteration and side, flat."""
    q, dvx, dvz, dc, gamma, _ = given
    bundle_pmf, mates_pmf = _binomial_pmf(q, gamma), _binomial_pmf(q - 1, gamma)
    z_to_c, c_to_z = np.zeros((2, 2, q + 1, q))
    if dvz:
        c_to_z[:] = 1  # no test has bounded anything yet
    c_to_x, f_to_x, x_to_c = np.ones((3, 2))
    history = [1.0, 1.0]
    reason, previous = OUT_OF_ITERATIONS, np.inf
    for _ in range(limit):
        if dvz:
            _bundle_to_test(given, c_to_z, c_to_x, z_to_c)
            _test_to_bundle(given, bundle_pmf, z_to_c, c_to_z)
            _bundle_to_item(given, mates_pmf, c_to_z, c_to_x, f_to_x)
        for side in range(2):
            x_to_c[side] = f_to_x[side] * c_to_x[side] ** (dvx - 1)
        # A test proves a defective once no other clean item is open. And vice versa.
        c_to_x[LOWER] = 1 - (1 - (1 - gamma) * x_to_c[UPPER]) ** (dc - 1)
        c_to_x[UPPER] = 1 - (1 - gamma * x_to_c[LOWER]) ** (dc - 1)

        worst = progress = 0.0
        for side in range(2):
            undecided = float(f_to_x[side] * c_to_x[side] ** dvx)
            worst = max(worst, undecided)
            # A lower bound can be loose from z = 1 on, and an upper bound from z = 0.
            progress += undecided + c_to_x[side] + c_to_z[side, 1 - side, 0]
            if record:
                history.append(undecided)
        reason = reason_to_stop(worst, previous - progress)
        if reason != OUT_OF_ITERATIONS:
            break
        previous = progress
    return reason, np.array(history)


@fast_helper
def reason_to_stop(worst: float, gain: float) -> int:
    """From the largest open share, and the fall in the sum of the messages.

    Every message improves or stays, so their sum stops falling only at a fixed point. If there is
    no reason to stop, only running out of iterations will end it.
    """
    if worst < NONE_OPEN:
        return DECODED
    return STALLED if gain < NO_GAIN * worst else OUT_OF_ITERATIONS


@helper
def _binomial_pmf(n: int, chance: float) -> Array:
    return np.array([CHOOSE[n, k] * chance**k * (1 - chance) ** (n - k) for k in range(n + 1)])


@helper
def _test_to_bundle(given: Parameters, bundle_pmf: Array, z_to_c: Array, c_to_z: Array) -> None:
    """A test's slack is the sum S of its other bundles' opposite slacks, cut to what fits."""
    q, dcz = given.q, given.dc // given.q
    pmf, scratch = np.empty((q + 1, q)), np.empty((4, q))
    mixture, total = np.empty(q), np.empty(q)
    c_to_z[:] = 0
    for side in range(2):
        mixture[:] = 0  # the pmf of one bundle's slack, averaged over its value
        for z in range(q + 1):
            above = 1.0
            for k in range(q):
                tail = z_to_c[1 - side, z, k]
                pmf[z, k] = max(above - tail, 0.0)
                mixture[k] += bundle_pmf[z] * pmf[z, k]
                above = tail
        if not given.as_printed:  # S is then the same for every z
            total[:] = 0
            total[0] = 1
            multiply_by_power(total, mixture, dcz - 1)
        for z in range(q + 1):
            terms = z if side == LOWER else q - z  # the widest slack that fits
            if given.as_printed:
                _sum_as_printed(mixture, pmf[z], bundle_pmf[z], dcz, total[:terms], scratch)
            tail = 1.0
            for k in range(terms):
                tail = max(tail - total[k], 0.0)
                c_to_z[side, z, k] = tail


@fast_helper
def multiply_by_power(series: Array, factor: Array, power: int) -> None:
    """Convolve `series` with `factor` so many times. `factor` is squared in place on the way."""
    while power:
        if power & 1:
            _convolve(series, factor)
        power >>= 1
        if power:
            _convolve(factor, factor)


@helper
def _sum_as_printed(
    mixture: Array, own: Array, chance: float, dcz: int, total: Array, scratch: Array
) -> None:
    """The pmf of S when a vector of bundle values counts once if it contains z at all.

    Let G be the `mixture`, and H its part without the value z. Taking out the first bundle of
    value z leaves the sum of H^j G^(dcz-1-j) over j, which is built here by doubling. It is
    normalised by its mass.
    """
    terms = len(total)
    without, both, g_power, h_power = scratch[0], scratch[1], scratch[2, :terms], scratch[3, :terms]
    for k in range(terms):
        without[k] = max(mixture[k] - chance * own[k], 0.0)
        total[k], g_power[k], h_power[k] = 0, k == 0, k == 0
    mass, mass_power = 0.0, 1.0
    for bit in range(int(np.log2(dcz)), -1, -1):
        for k in range(terms):
            both[k] = g_power[k] + h_power[k]
        _convolve(total, both)
        _convolve(g_power, g_power)
        _convolve(h_power, h_power)
        mass, mass_power = mass * (1 + mass_power), mass_power**2
        if (dcz >> bit) & 1:
            _convolve(total, mixture)
            for k in range(terms):
                total[k] += h_power[k]
            _convolve(g_power, mixture)
            _convolve(h_power, without)
            mass, mass_power = mass + mass_power, mass_power * (1 - chance)
    for k in range(terms):
        total[k] /= mass


@fast_helper
def _convolve(series: Array, factor: Array) -> None:
    """Multiply power series in place, keeping the leading terms. They may be the same array."""
    for k in range(len(series) - 1, -1, -1):
        term = 0.0
        for j in range(k + 1):
            term += series[j] * factor[k - j]
        series[k] = term if term > 1e-100 else 0.0  # subnormal numbers are slow


@helper
def _bundle_to_item(
    given: Parameters, mates_pmf: Array, c_to_z: Array, c_to_x: Array, f_to_x: Array
) -> None:
    """A defective is proven if its bundle's L is tight and its clean mates are. And vice versa."""
    q, dvz = given.q, given.dvz
    defective_known, clean_known = 1 - c_to_x[LOWER] ** given.dvx, 1 - c_to_x[UPPER] ** given.dvx
    f_to_x[:] = 0
    for mates, chance in enumerate(mates_pmf):
        lower_tight = 1 - c_to_z[LOWER, mates + 1, 0] ** dvz
        upper_tight = 1 - c_to_z[UPPER, mates, 0] ** dvz
        f_to_x[LOWER] += chance * (1 - lower_tight * clean_known ** (q - 1 - mates))
        f_to_x[UPPER] += chance * (1 - upper_tight * defective_known**mates)


@helper
def _bundle_to_test(given: Parameters, c_to_z: Array, c_to_x: Array, z_to_c: Array) -> None:
    """The items' own slack is the number of open items, which is binomial."""
    q = given.q
    for side in range(2):
        open_share = min(c_to_x[side], 1.0) ** given.dvx
        for z in range(q + 1):
            items, tail = z if side == LOWER else q - z, 0.0
            for k in range(items - 1, -1, -1):
                ways = CHOOSE[items, k + 1]
                tail += ways * open_share ** (k + 1) * (1 - open_share) ** (items - k - 1)
                z_to_c[side, z, k] = min(tail, 1.0) * c_to_z[side, z, k] ** (given.dvz - 1)
