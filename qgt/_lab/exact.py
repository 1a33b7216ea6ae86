"""The exact decoder: the bounds decoder first, then a search of every x that fits what is left."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse, special

from qgt._core.checks import Array, Seed, generator, positive_number
from qgt._core.frames import DataFrame
from qgt._core.graph import matrix_of, starts
from qgt._core.labels import listing, namer
from qgt._core.portable_math import log
from qgt._lab import tempering
from qgt._lab.retest import telling_items
from qgt._soft.cycles import connected_parts
from qgt._soft.decoder import SoftRun, prior_odds
from qgt._soft.flags import Flags, flags_of, warning_of
from qgt._soft.result import Decisions
from qgt.decoder import Bounds
from qgt.designs import NOISE_HINT, CountError, Design, require_design
from qgt.noise import EXACT

# For each unit of `limit`: the numbers that the soft decoder, and then the sampler, may handle to
# find a first guess.
SOFT_WORK, SAMPLER_WORK = 1e8, 6e8
MOST_FOR_GUESSES = 100  # units; a higher `limit` goes to the search alone
MOST_SWEEPS = 1000
EXTRA_TERMS = 5.0  # about the work of a sweep on one edge, beyond a term for each defective
# The weight of the solutions that an unfinished search has found, against the soft decoder's view.
# It is over a half, so that the probabilities side with them, and too low to look like certainty.
TRUST_IN_UNFINISHED = 2 / 3
SHOWN_SOLUTIONS, SHOWN_VALUES = 1000, 20_000_000
COMBINED_PARTS = 10  # that many with a choice already give more solutions than are shown
EITHER_VALUE = np.array([[0], [1]])  # the solutions for an item that is in no test


@dataclass(frozen=True, eq=False)
class ExactResult(Decisions):
    """What `decode_exact` returns.

    Attributes:
        bounds: What is proven. Its `lower`, `upper` and `proven` are at hand here too.
        estimate: A likeliest x that fits the counts, or the best that an unfinished search found.
        probability: Each item's chance of being defective.
        complete: Whether the search finished. Then the bounds are the tightest possible.
        consistent: Whether the estimate fits every count. After a complete search, it does.
        solution_count: The number of x that fit, or None if they could not all be listed.
        solutions: Up to 1000 of them, one in each row, the likelier first.
        retest: The indices of items that, tested alone, settle which solution is the true one.
        flags: The indices of the items that are "untested", being in no pool, and of those whose
            prior of 0 or 1, as from a retest, is "contradicted" by the counts.

    Examples:
        >>> import qgt
        >>> result = qgt.decode_exact(qgt.Design.from_matrix([[1, 1]]), [1], gamma=[0.2, 0.5])
        >>> result.solutions.tolist(), result.retest.tolist()
        ([[0, 1], [1, 0]], [0])
    """

    bounds: Bounds
    estimate: Array
    probability: Array
    complete: bool
    consistent: bool
    solution_count: int | None
    solutions: Array
    retest: Array
    flags: Flags | None = None

    @property
    def lower(self) -> Array:
        """1 for each item that is proven defective, and 0 for the others."""
        return self.bounds.lower

    @property
    def upper(self) -> Array:
        """0 for each item that is proven clean, and 1 for the others."""
        return self.bounds.upper

    @property
    def warning(self) -> str | None:
        """A contradicted retest, or what keeps the probabilities from being exact, or None."""
        warnings = warning_of(self.flags, self.bounds.item_labels), self._shortfall()
        return " ".join(filter(None, warnings)) or None

    def _shortfall(self) -> str | None:
        if self.solution_count is not None:
            return None
        if self.complete:
            return "There are too many solutions to list, so the probabilities are approximate."
        if self.consistent:
            return (
                "The search reached its limit. The estimate fits every count, but others may too, "
                "and the probabilities are approximate. Raise limit=, or test more."
            )
        return (
            "The search reached its limit before it found any solution, so the probabilities are "
            "not to be trusted. Raise limit=, or test more."
        )

    def to_frame(self) -> DataFrame:
        """Tabulate the result.

        Returns:
            A pandas DataFrame with each item's `status` and `probability`, under its label, and
            whether to `retest` it.

        Examples:
            >>> import qgt
            >>> design = qgt.Design.from_matrix([[1, 1]], item_labels=["ann", "bo"])
            >>> qgt.decode_exact(design, [1]).to_frame()
                     status  probability  retest
            item
            ann   undecided          0.5    True
            bo    undecided          0.5   False
        """
        return self._frame(retest=self._is_among(self.retest))

    def __repr__(self) -> str:
        count = self.solution_count
        lines = [repr(self.bounds), *self._untested_line()]
        if contradiction := warning_of(self.flags, self.bounds.item_labels):
            lines.insert(0, f"Warning: {contradiction}")
        if count is None:
            lines.append(
                f"Estimate: {np.count_nonzero(self.estimate):,} defectives. {self._shortfall()}"
            )
        elif count == 1:
            lines.append("No other solution fits the counts.")
        else:
            number = f"{count:,}" if count < 1e12 else f"About 10^{math.log10(count):.0f}"
            names = listing(self.retest, namer(self.bounds.item_labels))
            lines.append(f"{number} solutions fit. To settle it, retest {names}.")
        return "\n".join(lines)


def decode_exact(
    design: Design, counts: Any, gamma: Any = None, *, limit: float = 2.5, seed: Seed = 0
) -> ExactResult:
    """Search every x with A x = s. It suits designs of up to a few thousand items.

    An item is proven when it has the same value in every solution. Its probability is

        P(x_j = 1 | s) = (the sum of P(x) over the solutions with x_j = 1) / (that over all).

    Args:
        design: The tests.
        counts: The number of defectives in each test, by position or by label.
        gamma: One prevalence, or a prior for each item. By default it is estimated from the counts.
        limit: The most work, in units of about two seconds. It counts steps and not time, so the
            result does not depend on the machine's speed.
        seed: Decides the first guesses. What a complete search proves does not depend on them.

    Returns:
        An `ExactResult`, with `.lower`, `.upper`, `.proven`, `.estimate`, `.probability` and
        `.complete`. Where several solutions fit, see its `.solutions` and `.retest`.

    Raises:
        InputError: If no x fits the counts.

    Examples:
        >>> import qgt
        >>> design = qgt.Design.from_matrix([[1, 1, 0], [0, 1, 1], [1, 1, 1]])
        >>> qgt.decode_exact(design, [1, 1, 1])
        Of 3 items, 1 are proven defective, 2 proven clean and 0 undecided.
        No other solution fits the counts.
    """
    from qgt._lab import exact_solver

    limit, rng = positive_number("limit", limit), generator(seed)
    # Before its first sweep, the soft decoder has checked the input and run the bounds decoder.
    start = SoftRun(require_design(design), counts, gamma, max_sweeps=0)
    counts, prior, bounds = start.readings, start.prior, start.bounds
    log_odds = log(prior_odds(prior))
    rest = counts - design.measure(bounds.lower)  # the defectives that are left to find

    guess_limit = min(limit, MOST_FOR_GUESSES)
    probability = _first_guess(start, rest, SOFT_WORK * guess_limit)
    estimate = (probability > 0.5).astype(np.int8)

    untested = design.untested_items()
    to_retest = ~bounds.proven
    to_search = ~bounds.proven
    to_search[untested] = False
    budget, sampler_work = exact_solver.Budget(limit), SAMPLER_WORK * guess_limit
    parts, are_listed = [], True
    for items, tests, matrix in _linked_parts(design, np.flatnonzero(to_search)):
        if not budget.spend(exact_solver.WORK_PER_PART):
            break
        hint, sums, gains = estimate[items], rest[tests], log_odds[items]
        if len(items) > exact_solver.MOST_TRIED and not np.array_equal(matrix @ hint, sums):
            sampled, sampler_work = tempering.solution(matrix, sums, -gains, sampler_work, rng)
            if sampled is not None:
                hint = sampled
        solutions, listed, settled = exact_solver.explore(matrix, sums, gains, hint, budget)
        if not len(solutions):
            if not listed:
                continue
            raise CountError(
                "The counts contradict each other: no set of defectives fits "
                f"{design.name_test(tests[0])} and the tests linked to it. {NOISE_HINT}",
                int(tests[0]),
            )

        weights = _log_weights(solutions, gains)
        order = np.argsort(-weights, kind="stable")
        solutions = solutions[order]
        parts.append((items, solutions))
        are_listed &= listed
        estimate[items], to_search[items] = solutions[0], not settled
        among_found = special.softmax(weights[order]) @ solutions
        if listed:
            probability[items] = among_found
            to_retest[items] = False
            to_retest[items[telling_items(solutions, np.ones(len(solutions)))]] = True
        if settled:  # if there were too many solutions to list, the soft probabilities stay
            bounds.lower[items], bounds.upper[items] = solutions.min(axis=0), solutions.max(axis=0)
        else:
            probability[items] *= 1 - TRUST_IN_UNFINISHED
            probability[items] += TRUST_IN_UNFINISHED * among_found

    consistent, complete = np.array_equal(design.measure(estimate), counts), not to_search.any()
    count = math.prod(len(solutions) for _, solutions in parts) * 2 ** len(untested)
    parts += [(item, EITHER_VALUE) for item in untested[:COMBINED_PARTS, None]]
    no_solution = np.empty((0, design.n), np.int8)
    return ExactResult(
        bounds=bounds,
        estimate=estimate,
        probability=probability.clip(bounds.lower, bounds.upper),
        complete=complete,
        consistent=consistent,
        solution_count=count if complete and are_listed else None,
        solutions=_combined(estimate, parts, log_odds) if consistent else no_solution,
        retest=np.flatnonzero(to_retest & ~bounds.proven),
        flags=flags_of(design, prior, estimate, counts, EXACT),
    )


def _log_weights(solutions: Array, log_odds: Array) -> Array:
    """Added up as integers, so that sets with the same prior tie exactly."""
    return solutions @ np.round(1e12 * log_odds).astype(np.int64) / 1e12


def _first_guess(start: SoftRun, rest: Array, work: float) -> Array:
    """The soft decoder's probabilities, or the prior if not even one sweep is affordable."""
    design = start.design
    undecided = design.measure(~start.bounds.proven)  # in each test
    work_per_sweep = (undecided * (rest + EXTRA_TERMS)).sum()
    sweeps = min(int(work / max(work_per_sweep, 1)), MOST_SWEEPS)
    return SoftRun(design, start.readings, start.prior, max_sweeps=sweeps).probability


def _linked_parts(design: Design, items: Array) -> Iterator[tuple[Array, Array, sparse.csr_array]]:
    """Some items in groups that share no test, the smallest first, with their tests and matrix."""
    if not len(items):
        return
    matrix = matrix_of(design.graph, items)
    _, group = connected_parts(matrix.T)
    # Sorted by group, the matrix falls into blocks along its diagonal.
    of_item, of_test = np.split(group, [len(items)])
    columns, tests = np.argsort(of_item, kind="stable"), np.argsort(of_test, kind="stable")
    matrix, sizes = matrix[tests][:, columns], np.bincount(of_item)
    item_start, test_start = starts(sizes), starts(np.bincount(of_test))
    for part in np.argsort(sizes, kind="stable"):
        across, down = slice(*item_start[part : part + 2]), slice(*test_start[part : part + 2])
        yield items[columns[across]], tests[down], matrix[down, across]


def _combined(estimate: Array, parts: list[tuple[Array, Array]], log_odds: Array) -> Array:
    """Whole solutions, made of one solution of each part."""
    most = min(SHOWN_SOLUTIONS, max(SHOWN_VALUES // len(estimate), 1))
    rows, weights = estimate[None].copy(), np.zeros(1)
    with_a_choice = [(items, solutions[:most]) for items, solutions in parts if len(solutions) > 1]
    for items, choices in with_a_choice[:COMBINED_PARTS]:
        sums = weights[:, None] + _log_weights(choices, log_odds[items])
        best = np.argsort(-sums, axis=None, kind="stable")[:most]
        old, new = np.unravel_index(best, sums.shape)
        rows, weights = rows[old], sums[old, new]
        rows[:, items] = choices[new]
    return rows
