"""The density evolution, compiled. docs/mathematics.md derives its closed forms.

A bound is described by its slack, its distance from the true value. `tail[side, z, k]` is the
probability that the slack exceeds k, for a bundle of value z. The tightest of independent bounds
has the smallest slack, so tails multiply at a variable node. For an item, the one slack that can
be open is the lower slack of a defective or the upper slack of a clean item, so a single
probability per side describes it.

Arrays have a leading axis for the position in a coupled chain.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from qgt._core.checks import Array
from qgt._core.compiled import helper, kernel

LOWER, UPPER = 0, 1
# Why a density evolution ends, as numbers that a kernel can return, and in words.
DECODED, STALLED, OUT_OF_ITERATIONS = 0, 1, 2
REASONS = "decoded", "stalled", "iteration limit"
# An iteration takes q^2 steps and more, and binomial coefficients overflow not far beyond this.
MAX_Q = 200
CHOOSE = np.fromfunction(special.comb, (MAX_Q + 1, MAX_Q + 1)).round()


class Parameters(NamedTuple):
    """The ensemble, its chain and the prevalence. `as_printed` stands for method="paper"."""

    q: int
    dvx: int
    dvz: int
    dc: int
    length: int
    memory: int
    gamma: float
    as_printed: bool


@kernel
def iterate(given: Parameters, limit: int, record: bool) -> tuple[int, Array]:
    """Why it ended, and if `record`, the open shares by iteration, position and side, flat."""
    q, dvx, dvz, _, length, _, gamma, _ = given
    bundle_pmf, mates_pmf = _binomial_pmf(q, gamma), _binomial_pmf(q - 1, gamma)
    z_to_c, c_to_z = np.zeros((2, length, 2, q + 1, q))
    if dvz:
        c_to_z[:] = 1  # no test has bounded anything yet
    c_to_x, f_to_x, x_to_c = np.ones((3, length, 2))
    history = [1.0] * (2 * length)
    previous = np.inf
    for _ in range(limit):
        if dvz:
            for position in range(length):
                _bundle_to_test(given, c_to_z[position], c_to_x[position], z_to_c[position])
            _bundle_tests(given, bundle_pmf, z_to_c, c_to_z)
            for position in range(length):
                _bundle_to_item(
                    given, mates_pmf, c_to_z[position], c_to_x[position], f_to_x[position]
                )
        for position, side in np.ndindex(length, 2):
            x_to_c[position, side] = f_to_x[position, side] * c_to_x[position, side] ** (dvx - 1)
        _item_tests(given, x_to_c, c_to_x)

        # Every message improves or stays, so their sum stops falling only at a fixed point.
        worst = progress = 0.0
        for position, side in np.ndindex(length, 2):
            undecided = float(f_to_x[position, side] * c_to_x[position, side] ** dvx)
            worst = max(worst, undecided)
            progress += undecided + c_to_x[position, side] + c_to_z[position, side, 1 - side, 0]
            if record:
                history.append(undecided)
        if worst < 1e-11:
            return DECODED, np.array(history)
        if previous - progress < 1e-8 * worst:
            return STALLED, np.array(history)
        previous = progress
    return OUT_OF_ITERATIONS, np.array(history)


@helper
def _binomial_pmf(n: int, chance: float) -> Array:
    return np.array([CHOOSE[n, k] * chance**k * (1 - chance) ** (n - k) for k in range(n + 1)])


@helper
def _bundle_tests(given: Parameters, bundle_pmf: Array, z_to_c: Array, c_to_z: Array) -> None:
    """A test's slack is the sum S of its other bundles' opposite slacks, cut to what fits."""
    q, length, memory = given.q, given.length, given.memory
    pmf, scratch = np.empty((q + 1, q)), np.empty((4, q))
    mixture, total = np.empty(q), np.empty(q)
    c_to_z[:] = 0
    for test in range(length + memory):
        first, last = max(test - memory, 0), min(test + 1, length)
        degree = given.dc // q * (last - first) / (memory + 1)
        for side in range(2):
            mixture[:] = 0
            for z in range(q + 1):
                above = 1.0
                for k in range(q):
                    tail = 0.0
                    for position in range(first, last):
                        tail += z_to_c[position, 1 - side, z, k] / (last - first)
                    pmf[z, k], above = max(above - tail, 0.0), tail
                    mixture[k] += bundle_pmf[z] * pmf[z, k]
            for z in range(q + 1):
                terms = z if side == LOWER else q - z  # the widest slack that fits
                if given.as_printed:
                    _sum_as_printed(
                        mixture, pmf[z], bundle_pmf[z], given.dc // q, total[:terms], scratch
                    )
                elif z == 0:
                    _sum_of_others(mixture, degree, total)
                tail = 1.0
                for k in range(terms):
                    tail = max(tail - total[k], 0.0)
                    for position in range(first, last):
                        c_to_z[position, side, z, k] += tail / (memory + 1)


@helper
def _split_degree(degree: float) -> tuple[int, float]:
    """Tests of mean `degree` have d or d + 1 edges. Returns d - 1, and the larger ones' share."""
    if degree <= 1:
        return 0, 0.0
    smaller = int(degree)
    return smaller - 1, (degree - smaller) * (smaller + 1) / degree


@helper
def _sum_of_others(mixture: Array, degree: float, total: Array) -> None:
    """The pmf of S: the slack's pmf, averaged over z, convolved dcz - 1 times.

    That is done by squaring `mixture` in place, again and again.
    """
    others, share = _split_degree(degree)
    for k in range(len(total)):
        total[k] = share * mixture[k] + (1 - share) * (k == 0)
    while others:
        if others & 1:
            _convolve(total, mixture)
        _convolve(mixture, mixture)
        others >>= 1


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


@helper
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
def _item_tests(given: Parameters, x_to_c: Array, c_to_x: Array) -> None:
    """A test proves a defective once no other clean item is open. And vice versa."""
    length, memory = given.length, given.memory
    c_to_x[:] = 0
    for test in range(length + memory):
        first, last = max(test - memory, 0), min(test + 1, length)
        others, share = _split_degree(given.dc * (last - first) / (memory + 1))
        for side in range(2):
            chance = 1 - given.gamma if side == LOWER else given.gamma
            free = 1.0
            for position in range(first, last):
                free -= chance * x_to_c[position, 1 - side] / (last - first)
            blocked = 1 - free**others * (1 - share + share * free)
            for position in range(first, last):
                c_to_x[position, side] += blocked / (memory + 1)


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
