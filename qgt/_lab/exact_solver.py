"""The questions that the exact decoder puts to OR-Tools' CP-SAT about A x = s.

CP-SAT reasons in integers, so its "infeasible" is a proof. It runs on one thread and counts its
work, not its seconds, so the same question always gets the same answer.
"""

from concurrent import futures
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from qgt._core.checks import Array
from qgt._lab.or_tools import import_error
from qgt._lab.small_sets import SmallSets

try:
    from ortools.sat.python import cp_model
except Exception as error:  # a protobuf of the wrong version raises an error of its own
    raise import_error(error) from error

# What the solver does not count itself, in its own units of work, which are those of `limit`.
WORK_PER_PART, WORK_PER_CALL, WORK_PER_ENTRY = 5e-4, 2e-3, 1e-5
WORK_PER_SOLUTION, WORK_PER_VALUE, WORK_PER_TRIED = 2e-5, 4e-7, 1e-9
CALL_OF_NUMPY = 3000  # costs as much as trying this many sets
FEWEST_SOLUTIONS, MOST_SOLUTIONS = 20, 10_000  # that a listing finds before it may give up
MOST_TRIED = 15  # up to this many items, trying every set is quicker than asking


@dataclass
class Budget:
    work: float

    def spend(self, work: float) -> bool:
        """Take this much off, if that leaves any."""
        if work >= self.work:
            return False
        self.work -= work
        return True


class Findings(NamedTuple):
    """What is known of one set of linked items.

    Attributes:
        solutions: Those found, one in each row.
        listed: Whether there are no others.
        settled: Whether they include a likeliest one, and both values of each item that has both.
    """

    solutions: Array
    listed: bool
    settled: bool


def explore(
    matrix: sparse.csr_array, counts: Array, log_odds: Array, hint: Array, budget: Budget
) -> Findings:
    """List the solutions. If there are too many, find the likeliest and the items that vary."""
    if matrix.shape[1] <= MOST_TRIED:
        return Findings(_try_all(matrix, counts, budget), listed=True, settled=True)
    ask = partial(_ask, matrix, counts, hint, budget)
    found, listed = ask()
    if np.array_equal(matrix @ hint, counts):
        found = np.vstack([hint, found])
    solutions = np.unique(found, axis=0)
    if listed or len(solutions) < 2:
        return Findings(solutions, listed, listed)

    likeliest, settled = ask(gains=np.round(1e9 * log_odds).astype(np.int64).tolist())
    solutions = np.vstack([solutions, likeliest])
    while (agreed := np.flatnonzero((solutions == solutions[0]).all(axis=0))).size:
        other, finished = ask(not_all={item: solutions[0, item] for item in agreed})
        if not len(other):
            settled = settled and finished
            break
        solutions = np.vstack([solutions, other])
    return Findings(np.unique(solutions, axis=0), False, settled)


def _try_all(matrix: sparse.csr_array, counts: Array, budget: Budget) -> Array:
    sets = SmallSets(matrix)
    for pool, count in zip(sets.pools, counts, strict=True):
        budget.work -= WORK_PER_TRIED * (len(sets.numbers) + CALL_OF_NUMPY)
        sets.keep(sets.counts(pool) == count)
    budget.work -= WORK_PER_VALUE / 4 * len(sets.numbers) * len(sets.bits)
    return sets.rows()


def _ask(
    matrix: sparse.csr_array,
    counts: Array,
    hint: Array,
    budget: Budget,
    gains: list[int] | None = None,
    not_all: dict[Any, int] | None = None,
) -> tuple[Array, bool]:
    """The solutions that the solver finds, and whether it finished.

    It lists them all, unless it is asked for the one with the most `gains`, or for any one in
    which `not_all` of some items have the given values.
    """
    n = matrix.shape[1]
    if not budget.spend(WORK_PER_CALL + WORK_PER_ENTRY * matrix.nnz):
        return np.empty((0, n), np.int8), False
    model = cp_model.CpModel()
    x = [model.new_bool_var("") for _ in range(n)]
    for items, count in zip(matrix.tolil().rows, counts.tolist(), strict=True):
        model.add(cp_model.LinearExpr.sum([x[item] for item in items]) == count)
    for variable, value in zip(x, hint.tolist(), strict=True):
        model.add_hint(variable, value)
    if gains:
        model.maximize(cp_model.LinearExpr.weighted_sum(x, gains))
    if not_all:
        model.add_bool_or(~x[item] if value else x[item] for item, value in not_all.items())

    list_all = not (gains or not_all)
    solver, keeper = _solver(budget.work, list_all), _Keeper(n, budget.work, list_all)
    status = _interruptibly(solver, model, keeper)
    found = np.array(keeper.solutions, np.int8).reshape(-1, n)
    budget.work -= solver.response_proto.deterministic_time + keeper.listing_work
    return found, status in (cp_model.OPTIMAL, cp_model.INFEASIBLE) and not keeper.gave_up


def _solver(work: float, list_all: bool) -> Any:
    solver = cp_model.CpSolver()
    options = solver.parameters
    options.num_workers, options.max_deterministic_time = 1, work
    options.enumerate_all_solutions = list_all
    options.catch_sigint_signal = False  # its own handler is not safe on threads
    # The linear relaxation does nearly all the work. Cuts and presolving do not pay.
    options.linearization_level, options.add_lp_constraints_lazily = 2, False
    options.cut_level = options.cp_model_probing_level = options.symmetry_level = 0
    options.cp_model_presolve = False
    return solver


class _Keeper(cp_model.CpSolverSolutionCallback):
    """Keeps the solutions. A long list is given up while half of the work is left."""

    def __init__(self, n: int, work: float, listing: bool) -> None:
        super().__init__()
        self.n, self.work, self.listing, self.gave_up = n, work, listing, False
        self.solutions: list[list[int]] = []

    @property
    def listing_work(self) -> float:
        return len(self.solutions) * (WORK_PER_SOLUTION + WORK_PER_VALUE * self.n)

    def on_solution_callback(self) -> None:
        self.solutions.append(list(self.response_proto.solution)[: self.n])
        found = len(self.solutions)
        spent = self.deterministic_time + self.listing_work
        is_too_slow = found > FEWEST_SOLUTIONS and spent > self.work / 2
        if self.listing and (found > MOST_SOLUTIONS or is_too_slow):
            self.gave_up = True
            self.stop_search()


def _interruptibly(solver: Any, model: Any, keeper: _Keeper) -> Any:
    """Solve on a thread, because Ctrl-C does not reach Python while it is in compiled code."""
    with futures.ThreadPoolExecutor(1) as thread:
        solving = thread.submit(solver.solve, model, keeper)
        try:
            while not futures.wait([solving], timeout=0.1).done:
                pass
        finally:
            while not solving.done():  # it may not have started yet
                solver.stop_search()
                futures.wait([solving], timeout=0.05)
        return solving.result()
