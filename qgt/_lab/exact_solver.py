"""The questions that the exact decoder puts to OR-Tools' CP-SAT about A x = s.

CP-SAT reasons in integers, so its "infeasible" is a proof. It runs on one thread and counts its
work, not its seconds, so the same question always gets the same answer.
"""

from concurrent import futures
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from qgt._core.checks import Array
from qgt._lab.or_tools import importing_or_tools
from qgt._lab.small_sets import SmallSets

with importing_or_tools():
    from ortools.sat.python import cp_model

# What the solver does not count itself, in its units of about a second.
WORK_PER_PART, WORK_PER_CALL, WORK_PER_ENTRY = 5e-4, 2e-3, 1e-5
WORK_PER_SOLUTION, WORK_PER_VALUE, WORK_PER_TRIED = 2e-5, 4e-7, 1e-9
MOST_SOLUTIONS = 10_000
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


@dataclass
class Findings:
    """What is known of one set of linked items.

    Attributes:
        solutions: Those found, one in each row.
        listed: Whether there are no others.
        settled: Whether they include a likeliest one, and both values of each item that has both.
    """

    solutions: Array
    listed: bool = False
    settled: bool = False


def explore(
    matrix: sparse.csr_array, counts: Array, log_odds: Array, hint: Array, budget: Budget
) -> Findings:
    """List the solutions. If there are too many, find the likeliest and the items that vary."""
    if matrix.shape[1] <= MOST_TRIED:
        return Findings(_try_all(matrix, counts, budget), listed=True, settled=True)
    question = _Question(matrix, counts, hint, budget)
    found, listed = question.list_solutions()
    if np.array_equal(matrix @ hint, counts):
        found = np.vstack([hint, found])
    solutions = np.unique(found, axis=0)
    if listed or len(solutions) < 2:
        return Findings(solutions, listed, listed)

    likeliest, settled = question.likeliest(log_odds)
    solutions = np.vstack([solutions, likeliest])
    while (agreed := np.flatnonzero((solutions == solutions[0]).all(axis=0))).size:
        other, finished = question.one_that_differs(agreed, solutions[0])
        if not len(other):
            settled = settled and finished
            break
        solutions = np.vstack([solutions, other])
    return Findings(np.unique(solutions, axis=0), False, settled)


def _try_all(matrix: sparse.csr_array, counts: Array, budget: Budget) -> Array:
    sets = SmallSets(matrix)
    for pool, count in zip(sets.pools, counts, strict=True):
        budget.work -= WORK_PER_TRIED * (len(sets.numbers) + 3000)
        sets.keep(sets.counts(pool) == count)
    budget.work -= WORK_PER_VALUE / 4 * len(sets.numbers) * len(sets.bits)
    return sets.rows()


@dataclass
class _Question:
    """Each method returns the solutions that it found, and whether the solver finished."""

    matrix: sparse.csr_array
    counts: Array
    hint: Array
    budget: Budget

    def list_solutions(self) -> tuple[Array, bool]:
        return self._ask(lambda model, x: None, list_all=True)

    def likeliest(self, log_odds: Array) -> tuple[Array, bool]:
        weights = np.round(1e9 * log_odds).astype(np.int64).tolist()
        return self._ask(
            lambda model, x: model.maximize(cp_model.LinearExpr.weighted_sum(x, weights))
        )

    def one_that_differs(self, items: Array, solution: Array) -> tuple[Array, bool]:
        return self._ask(
            lambda model, x: model.add_bool_or(~x[i] if solution[i] else x[i] for i in items)
        )

    def _ask(self, add_goal: Any, *, list_all: bool = False) -> tuple[Array, bool]:
        n = self.matrix.shape[1]
        if not self.budget.spend(WORK_PER_CALL + WORK_PER_ENTRY * self.matrix.nnz):
            return np.empty((0, n), np.int8), False
        model = cp_model.CpModel()
        x = [model.new_bool_var("") for _ in range(n)]
        pools = np.split(self.matrix.indices, self.matrix.indptr[1:-1])
        for items, count in zip(pools, self.counts.tolist(), strict=True):
            model.add(cp_model.LinearExpr.sum([x[item] for item in items]) == count)
        for variable, value in zip(x, self.hint.tolist(), strict=True):
            model.add_hint(variable, value)
        add_goal(model, x)

        solver, keeper = _solver(self.budget.work, list_all), _Keeper(n, self.budget.work, list_all)
        status = _interruptibly(solver, model, keeper)
        found = np.array(keeper.solutions, np.int8).reshape(-1, n)
        self.budget.work -= solver.response_proto.deterministic_time + keeper.listing_work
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
        if self.listing and (found > MOST_SOLUTIONS or (found > 20 and spent > self.work / 2)):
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
