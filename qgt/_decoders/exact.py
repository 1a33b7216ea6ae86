"""The exact decoder: the bounds first, then a search of every x that fits what is left."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse, special

from qgt._base.checks import Array, InputError, Seed
from qgt._base.tables import item_frame
from qgt._decoders.bounds import Bounds, decode
from qgt._decoders.soft import decode_soft, mean_prevalence, prior_odds, priors
from qgt._graphs.graph import matrix_of
from qgt._graphs.wiring import generator
from qgt.designs import NOISE_HINT, CountError, Design, require_design

if TYPE_CHECKING:
    from pandas import DataFrame

    from qgt._decoders.solver import Findings

# For each unit of `limit`: the edges that the soft decoder may update, and its fresh starts.
GUIDING_EDGES, GUIDING_STARTS = 4e7, 100
SHOWN_SOLUTIONS, SHOWN_VALUES = 1000, 20_000_000


@dataclass(frozen=True, eq=False, repr=False)
class ExactResult:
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

    @property
    def lower(self) -> Array:
        """1 for each item that is proven defective, and 0 for the others."""
        return self.bounds.lower

    @property
    def upper(self) -> Array:
        """0 for each item that is proven clean, and 1 for the others."""
        return self.bounds.upper

    @property
    def proven(self) -> Array:
        """True for the items whose value is proven."""
        return self.bounds.proven

    @property
    def status(self) -> Array:
        """For each item: "proven clean", "undecided" or "proven defective"."""
        return self.bounds.status

    @property
    def warning(self) -> str | None:
        """What keeps the probabilities from being the exact posterior, or None if they are."""
        if self.solution_count is not None:
            return None
        if self.complete:
            return "There are too many solutions to list, so the probabilities are approximate."
        state = "approximate" if self.consistent else "not to be trusted"
        found = "" if self.consistent else " before it found any solution"
        return (
            f"The search reached its limit{found}, so the probabilities are {state}. "
            "Raise limit=, or test more."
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
        columns = {"status": self.status, "probability": self.probability}
        columns["retest"] = np.isin(np.arange(len(self.estimate)), self.retest)
        return item_frame(self.bounds.item_labels, columns)

    def __repr__(self) -> str:
        count, labels = self.solution_count, self.bounds.item_labels
        lines = [repr(self.bounds)]
        if count is None:
            lines.append(
                f"Estimate: {np.count_nonzero(self.estimate):,} defectives. {self.warning}"
            )
        elif count == 1:
            lines.append("No other solution fits the counts.")
        else:
            number = f"{count:,}" if count < 1e12 else f"About 10^{math.log10(count):.0f}"
            names = [repr(labels[item]) if labels else f"item {item}" for item in self.retest[:8]]
            more = f" and {len(self.retest) - 8:,} more" if len(self.retest) > 8 else ""
            lines.append(f"{number} solutions fit. To settle it, retest {', '.join(names)}{more}.")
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
        limit: The most work, in units of one or two seconds. It counts steps and not time, so the
            result is the same on any machine.
        seed: Decides the first guesses. A complete search does not depend on them.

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
    from qgt._decoders import solver  # OR-Tools is slow to import

    counts, rng = require_design(design).check_counts(counts), generator(seed)
    if not isinstance(limit, numbers.Real) or not limit > 0:
        raise InputError(f"limit must be a number above 0, not {limit!r:.60}.")
    prior = priors(design, mean_prevalence(design, counts) if gamma is None else gamma)
    bounds, log_odds = decode(design, counts), np.log(prior_odds(prior))
    unshaken = probability = bounds.lower.astype(float)
    if not bounds.proven.all():
        unshaken, probability = _guess(design, counts, prior, min(float(limit), 100), rng)
    estimate = (probability > 0.5).astype(np.int8)

    budget, parts = solver.Budget(float(limit)), []
    for items, tests, matrix, rest in _linked_parts(design, counts, bounds):
        if len(tests):
            found = solver.explore(matrix, rest, log_odds[items], estimate[items], budget)
        else:
            found = solver.Findings(np.array([[0], [1]], np.int8), listed=True, settled=True)
        if found.listed and not len(found.solutions):
            raise CountError(
                "The counts contradict each other: no set of defectives fits "
                f"{design.name_test(tests[0])} and the tests linked to it. {NOISE_HINT}",
                int(tests[0]),
            )
        weights = found.solutions @ log_odds[items]
        order = np.argsort(-weights, kind="stable")
        found.solutions = found.solutions[order]
        parts.append((items, found))
        if len(order):
            estimate[items] = found.solutions[0]
        if found.listed:
            probability[items] = special.softmax(weights[order]) @ found.solutions
        elif len(order) > 1:  # shaken priors would favour one of them
            probability[items] = unshaken[items]
        if found.settled:
            bounds.lower[items] = found.solutions.min(axis=0)
            bounds.upper[items] = found.solutions.max(axis=0)

    consistent = np.array_equal(design.measure(estimate), counts)
    sizes = [len(found.solutions) for _, found in parts]
    return ExactResult(
        bounds=bounds,
        estimate=estimate,
        probability=probability.clip(bounds.lower, bounds.upper),
        complete=all(found.settled for _, found in parts),
        consistent=consistent,
        solution_count=math.prod(sizes) if all(found.listed for _, found in parts) else None,
        solutions=_combined(estimate, parts, log_odds) if consistent else estimate[None][:0],
        retest=_to_retest(parts, bounds),
    )


def _guess(
    design: Design, counts: Array, prior: Array, limit: float, rng: Any
) -> tuple[Array, Array]:
    """The soft decoder's probabilities, and those after shaking the priors until they fit."""
    sweeps = max(int(limit * GUIDING_EDGES / max(design.pool_sizes.sum(), 1)), 1)
    first = soft = decode_soft(design, counts, prior, max_sweeps=sweeps)
    log_odds = np.log(prior_odds(prior))
    for _ in range(int(limit * GUIDING_STARTS)):
        sweeps -= soft.sweeps
        if soft.consistent or sweeps < 30:
            break
        shaken = special.expit(log_odds + rng.normal(0, 2.2, design.n))
        soft = decode_soft(design, counts, shaken, max_sweeps=30)
    return first.probability, (soft if soft.consistent else first).probability


def _linked_parts(
    design: Design, counts: Array, bounds: Bounds
) -> Iterator[tuple[Array, Array, sparse.csr_array, Array]]:
    """The open items in groups that share no test, the smallest first.

    Each comes with its tests, its part of the matrix, and what is left of those tests' counts.
    """
    open_items = np.flatnonzero(~bounds.proven)
    if not len(open_items):
        return
    matrix, rest = matrix_of(design.graph, open_items), counts - design.measure(bounds.lower)
    links = sparse.block_array([[None, matrix.T], [matrix, None]], format="csr")
    group = sparse.csgraph.connected_components(links, directed=False)[1]
    of_item, of_test = np.split(group, [len(open_items)])
    item_order, test_order = np.argsort(of_item, kind="stable"), np.argsort(of_test, kind="stable")
    matrix = matrix[test_order][:, item_order]
    edges = np.arange(of_item.max() + 2)
    item_start = np.searchsorted(of_item[item_order], edges)
    test_start = np.searchsorted(of_test[test_order], edges)
    for part in np.argsort(np.diff(item_start), kind="stable"):
        across, down = slice(*item_start[part : part + 2]), slice(*test_start[part : part + 2])
        tests = test_order[down]
        block = matrix[down, across] if len(tests) else None
        yield open_items[item_order[across]], tests, block, rest[tests]


def _combined(estimate: Array, parts: list[tuple[Array, Findings]], log_odds: Array) -> Array:
    """Whole solutions, made of one solution of each part."""
    most = min(SHOWN_SOLUTIONS, max(SHOWN_VALUES // len(estimate), 1))
    rows, weights = estimate[None].copy(), np.zeros(1)
    # Ten parts with a choice already give more than are shown.
    for items, found in [part for part in parts if len(part[1].solutions) > 1][:10]:
        choices = found.solutions[:most]
        sums = weights[:, None] + choices @ log_odds[items]
        best = np.argsort(-sums, axis=None, kind="stable")[:most]
        old, new = np.unravel_index(best, sums.shape)
        rows, weights = rows[old], sums[old, new]
        rows[:, items] = choices[new]
    return rows


def _to_retest(parts: list[tuple[Array, Findings]], bounds: Bounds) -> Array:
    """Few items whose values tell all solutions apart. Without a list of those, every open item."""
    chosen = []
    for items, found in parts:
        if not found.listed:
            chosen += items[~bounds.proven[items]].tolist()
            continue
        solutions = found.solutions
        alike = np.zeros(len(solutions), int)  # solutions that agree on the chosen share a number
        while alike.max() + 1 < len(solutions):
            ones = np.zeros((alike.max() + 1, len(items)), int)
            np.add.at(ones, alike, solutions)
            pairs_told_apart = (ones * (np.bincount(alike)[:, None] - ones)).sum(axis=0)
            best = pairs_told_apart.argmax()
            chosen.append(items[best])
            alike = np.unique(2 * alike + solutions[:, best], return_inverse=True)[1]
    return np.sort(np.array(chosen, np.int64))
