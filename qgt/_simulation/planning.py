"""Find a design for a given n, γ and largest pool, by trying candidates in simulations."""

from __future__ import annotations

import dataclasses
import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from qgt._base.checks import InputError, fraction, whole_number
from qgt._base.machine import require_memory
from qgt._schemes.chains import Chain
from qgt._simulation.curves import Curve
from qgt._simulation.simulate import simulate
from qgt.designs import Design
from qgt.thresholds import counting_rate

GOAL = 0.95
# Decoding time grows with the tests per item, so the search goes no higher than this.
MAX_DEGREE = 32
# The edges that a candidate may decode in all. It sets the trials, so small problems get many.
WORK = 6e7


@dataclass(frozen=True, repr=False)
class Plan:
    """How a planned design fared on fresh trials. It is the `.plan` of what `qgt.plan` returns.

    Attributes:
        chain: The recipe that the design was drawn from.
        gamma: The prevalence that it was planned for.
        decoder: The name of the function in `qgt` to decode it with.
        success: The share of trials with every item right.
        low: The lower end of that share's 95% interval.
        high: The upper end.
        trials: The number of trials.

    Examples:
        >>> import qgt
        >>> qgt.plan(200, 0.02, max_pool=32, tests=60, seed=1, trials=50).plan.trials
        50
    """

    chain: Chain
    gamma: float
    decoder: str
    success: float
    low: float
    high: float
    trials: int

    @classmethod
    def from_record(cls, record: Any) -> Plan | None:
        """Rebuild a plan as a saved design holds it.

        Args:
            record: What `dataclasses.asdict` gave for it, or None.

        Returns:
            The plan, or None.

        Examples:
            >>> import dataclasses, qgt
            >>> plan = qgt.plan(200, 0.02, max_pool=32, tests=60, seed=1, trials=50).plan
            >>> plan.from_record(dataclasses.asdict(plan)) == plan
            True
        """
        try:
            return None if record is None else cls(**{**record, "chain": Chain(**record["chain"])})
        except (TypeError, KeyError):
            raise InputError("its record of the plan is damaged.") from None

    def __repr__(self) -> str:
        summary = (
            f"Decode with qgt.{self.decoder}. At γ = {self.gamma:.3%} it recovered every item in "
            f"{self.success:.1%} of {self.trials:,} fresh trials "
            f"(95% interval: {self.low:.1%} to {self.high:.1%})."
        )
        if self.success < GOAL:
            summary += f" {GOAL:.0%} is out of reach here: allow more tests or larger pools."
        return summary


def plan(
    n: int,
    gamma: float,
    *,
    max_pool: int,
    tests: int | None = None,
    seed: int = 0,
    trials: int | None = None,
    workers: int | None = None,
    progress: bool | None = None,
) -> Design:
    """Find a good design for your own number of items, prevalence and largest pool.

    Args:
        n: The number of items.
        gamma: The prevalence, as a fraction.
        max_pool: The most items that one test may hold.
        tests: The number of tests to use. By default, about the fewest that get every item right
            95 times in 100.
        seed: Decides the search, and the design.
        trials: The fresh trials that measure the result. By default, from 100 to 1000.
        workers: The number of threads. By default, one for each core.
        progress: Whether to show a bar. By default, in a terminal or a notebook.

    Returns:
        The design. Its `.plan` names the decoder to use, and gives the measured success rate. If
        that is below 95% with the given `tests`, there is a warning.

    Raises:
        InputError: If `tests` is past the counting bound.

    Examples:
        >>> import qgt
        >>> qgt.plan(n=200, gamma=0.02, max_pool=32, tests=50, seed=1).m
        50
    """
    n, gamma = whole_number("n", n), fraction("gamma", gamma, strict=True)
    seed = whole_number("seed", seed, 0)
    pool = min(whole_number("max_pool", max_pool), n)
    require_memory(100 * n, f"A plan for n = {n:,}")
    fewest = min(max(math.ceil(n * counting_rate(gamma, pool) - 1e-9), -(-n // pool)), n)
    trials = None if trials is None else whole_number("trials", trials)
    search = _Search(n, gamma, pool, np.random.default_rng(seed), trials, workers, progress)
    if tests is None:
        return search.fewest(fewest)
    tests = whole_number("tests", tests)
    if tests < fewest:
        raise InputError(
            f"{tests:,} tests are past the counting bound: at γ = {gamma:.3%}, with pools of at "
            f"most {pool:,}, {n:,} items need at least {fewest:,}. "
            "Leave tests out to find a number that works."
        )
    design = search.measured(*search.best(min(tests, n))[:2])
    if design.plan and design.plan.success < GOAL:
        warnings.warn(repr(design.plan), stacklevel=2)
    return design


def candidates(n: int, gamma: float, tests: int, pool: int) -> list[Chain]:
    """The chains worth trying, the most promising first. docs/beyond.md explains the shapes."""
    # A pool of more than half the items says no more than its complement.
    pool = max(min(pool, n // 2, MAX_DEGREE * n // tests), -(-n // tests)) if tests < n else 1
    degree, defectives = pool * tests / n, n * min(gamma, 1 - gamma)
    # A wider spread keeps the wave going. But a position needs edges from each item, and
    # defectives.
    spread = min(max(round(degree / 2), 3), 12)
    span = max(defectives**0.5 * 0.11, 2.5)
    shapes = [(round(spread * span * stretch), spread, pool) for stretch in (1, 0.7, 1.4)]
    plain = [(1, 1, size) for size in (pool, pool * 3 // 4, pool // 2, pool // 4)]
    # Coupling pays from about a hundred defectives on.
    shapes = shapes + plain[:1] if defectives > 100 else plain + shapes[:1]
    return list(dict.fromkeys(chain for shape in shapes for chain in _fullest(n, tests, *shape)))


def _fullest(n: int, tests: int, length: int, spread: int, pool: int) -> Iterator[Chain]:
    """The chain of this shape with the most edges that the pools hold, if there is one."""
    # A test can hold no more than about half of the items within its reach.
    edges = tests * (pool if length == 1 else min(pool, n * spread // (2 * length)))
    while edges >= n:
        try:
            # The wave runs one way, from the head, so the tail needs no extra tests.
            chain = Chain(n=n, tests=tests, edges=edges, length=length, spread=spread, tail=0)
        except InputError:
            return
        if chain.largest_pool <= pool:
            yield chain
            return
        edges -= max(edges // 400, 1)


@dataclass
class _Search:
    n: int
    gamma: float
    pool: int
    rng: np.random.Generator
    trials: int | None
    workers: int | None
    progress: bool | None

    def best(self, tests: int, *, good_enough: float = 1.0) -> tuple[Chain, Design, float]:
        """The best candidate, a design drawn from it, and its success rate in the search."""
        chains = candidates(self.n, self.gamma, tests, self.pool)
        chains = chains or [Chain(n=self.n, tests=tests, edges=self.n)]
        trials = int(np.clip(WORK / chains[0].edges, 12, 200))
        # Small designs differ from draw to draw, and are cheap to try.
        chains *= 2 if trials == 200 else 1
        trials = min(trials, self.trials or trials)
        seed, found = self._fresh_seed(), []
        for chain in chains:
            design = chain.sample(seed=self._fresh_seed())
            curve = self._simulate(design, trials, seed, failures=max(trials // 4, 4))
            found.append(((curve.recovery[0], -curve.misdetection[0]), chain, design))
            found = [max(found, key=lambda entry: entry[0])]
            if curve.recovery[0] >= good_enough:
                break
        (success, _), chain, design = found[0]
        return chain, design, float(success)

    def fewest(self, bound: int) -> Design:
        """Bisect on the number of tests, then add tests until fresh trials confirm the goal."""
        # Aiming above the goal makes up for picking the luckiest candidate.
        aim, too_few, enough = 0.975, bound - 1, min(2 * bound, self.n)
        while (found := self.best(enough, good_enough=aim))[2] < aim:
            too_few, enough = enough, min(enough * 3 // 2 + 1, self.n)
        while enough - too_few > max(enough // 40, 1):
            middle = (too_few + enough) // 2
            if (attempt := self.best(middle, good_enough=aim))[2] >= aim:
                enough, found = middle, attempt
            else:
                too_few = middle
        while (design := self.measured(*found[:2])).plan and design.plan.success < GOAL:
            enough = min(enough + max(enough // 30, 1), self.n)
            found = self.best(enough)
        return design

    def measured(self, chain: Chain, design: Design) -> Design:
        trials, seed = (
            self.trials or int(np.clip(WORK / chain.edges, 100, 1000)),
            self._fresh_seed(),
        )
        curve, decoder = self._simulate(design, trials, seed), "decode_soft"
        # Where the bounds do as well, they are the better choice: they prove their answer.
        if (
            0
            < curve.recovery[0]
            <= self._simulate(design, trials, seed, decoder="bounds").recovery[0]
        ):
            decoder = "decode"
        rates = curve.recovery, curve.recovery_low, curve.recovery_high
        success, low, high = (float(rate[0]) for rate in rates)
        record = Plan(chain, self.gamma, decoder, success, low, high, trials)
        return dataclasses.replace(design, plan=record)

    def _simulate(
        self,
        design: Design,
        trials: int,
        seed: int,
        decoder: str = "soft",
        failures: int | None = None,
    ) -> Curve:
        return simulate(
            design,
            None,
            self.gamma,
            trials,
            seed,
            decoder=decoder,
            failures=failures,
            workers=self.workers,
            progress=self.progress,
        )

    def _fresh_seed(self) -> int:
        return int(self.rng.integers(2**62))
