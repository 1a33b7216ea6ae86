"""The designs that the planner tries. docs/beyond.md explains the rules and their origin."""

import contextlib
import math
from collections import Counter

import numpy as np
from numpy.random import Generator

from qgt._core.checks import InputError
from qgt._soft.chains import Chain
from qgt.noise import Model, draw_readings

# Decoding time grows with the mean number of tests per item, so that goes no higher than this.
MAX_DEGREE = 32
FLOOR = 0.015  # the share of runs that the items of the lowest degree may spoil
# Irregular degrees pay from about this many defectives on, and coupling can from the second.
FOR_IRREGULAR, FOR_COUPLING = 15, 100


def candidates(n: int, gamma: float, tests: int, pool: int, confusion: float = 0) -> list[Chain]:
    """The designs worth trying, the simplest and most promising first."""
    # A pool of more than half the items says no more than its complement.
    pool = max(min(pool, n // 2, MAX_DEGREE * n // tests), math.ceil(n / tests))
    gamma = min(gamma, 1 - gamma)
    lowest = _lowest_degree(n, gamma, tests, confusion)
    irregular = [_fullest(n, tests, pool, degree) for degree in (lowest, lowest + 1)]
    regular = [_fullest(n, tests, pool * quarters // 4) for quarters in (4, 3, 2, 1)]
    if n * gamma < FOR_IRREGULAR:
        chains = [*regular, irregular[0]]
    elif n * gamma < FOR_COUPLING:
        # A regular design with full pools is slow to decode here, and loses to an irregular one.
        chains = [*irregular, regular[2]]
    else:
        # A wider spread keeps the wave going. But a position needs edges from each item, and
        # defectives.
        spread = min(max(round(pool * tests / n / 2), 3), 12)
        length = round(spread * max(0.11 * math.sqrt(n * gamma), 2.5))
        chains = [*irregular, _fullest(n, tests, pool, length=length, spread=spread)]
    return list(dict.fromkeys(filter(None, chains)))


def mix_of_degrees(mean: float, lowest: int) -> dict[int, float] | None:
    """Up to four degrees with at most this mean, or None if that leaves no room above the lowest.

    About a quarter of the items get the top degree, and are decoded first. Each degree below can
    be decoded once those above it are. Shares are worked out in thousandths.
    """
    if mean < 1.2 * lowest:
        return None
    at_bottom = round(300 + 450 * lowest / mean)
    between = 740 - at_bottom
    mean_above = (1000 * mean - at_bottom * lowest) / (1000 - at_bottom)
    at_third = between - 220 if between > 270 else 0
    mix = Counter({lowest: at_bottom})
    mix[max(min(3 * lowest, int(0.75 * mean_above)), lowest + 1)] += between - at_third
    mix[min(round(6.5 * lowest), int(mean_above))] += at_third
    top = (1000 * mean - sum(degree * share for degree, share in mix.items())) / 260
    # The top degree is rounded down, so it can take a few items from the bottom.
    at_top = int(260 * (top - lowest) / max(int(top) - lowest, 1))
    mix[int(top)] += at_top
    mix[lowest] -= at_top - 260
    return {degree: share / 1000 for degree, share in mix.items() if share}


def _lowest_degree(n: int, gamma: float, tests: int, confusion: float) -> int:
    """Items with few tests set an error floor: two may share all of them, or all may mislead."""
    items = n / 2  # about that many get the lowest degree
    for degree in range(3, MAX_DEGREE):
        by_twins = gamma * items**2 / max(math.comb(tests, degree), 1)
        by_noise = items * math.sqrt(gamma) * confusion**degree / 3
        if by_twins + by_noise < FLOOR:
            break
    return degree


def _fullest(
    n: int, tests: int, pool: int, lowest: int = MAX_DEGREE, length: int = 1, spread: int = 1
) -> Chain | None:
    """The chain of this shape with the most edges that the pools hold, if there is one."""
    # A test can hold no more than about half of the items within its reach.
    edges = tests * (pool if length == 1 else min(pool, n * spread // (2 * length)))
    with contextlib.suppress(InputError):  # a position has too few tests
        while edges >= n:
            # The wave runs one way, from the head, so the tail needs no extra tests.
            degrees = mix_of_degrees(edges / n, lowest)
            chain = Chain(
                n=n, tests=tests, edges=edges, degrees=degrees, length=length, spread=spread, tail=0
            )
            if chain.largest_pool <= pool:
                return chain
            edges -= max(edges // 400, 1)
    return None


def confusion_of(noise: Model, gamma: float, pool: int, rng: Generator) -> float:
    """Bhattacharyya's coefficient between the readings of a pool with one defective more or less.

    The chance that all d tests of an item mislead falls as its d-th power.
    """
    counts = rng.binomial(pool - 1, gamma, 2000)
    readings = draw_readings(noise, counts, rng)
    ratios = noise.likelihood(readings, counts + 1) / noise.likelihood(readings, counts)
    return np.sqrt(ratios).mean()


def most_telling_pool(noise: Model, gamma: float, largest: int, rng: Generator) -> int:
    """The pool size whose reading says most about its count. Under noise, a large one may not."""

    def information(pool: int) -> float:
        counts, others = rng.binomial(pool, gamma, (2, 2000))
        readings = draw_readings(noise, counts, rng)
        values, times = np.unique(np.append(counts, others), return_counts=True)
        overall = noise.likelihood(*np.broadcast_arrays(readings[:, None], values)) @ times
        return np.log(noise.likelihood(readings, counts) * times.sum() / overall).mean()

    sizes = np.unique(np.geomspace(1, largest, 30).round().astype(int))
    gains = np.array([information(size) for size in sizes])
    as_good = gains >= gains.max() - 0.04  # about the error of the estimates
    return int(sizes[as_good].max(initial=1))
