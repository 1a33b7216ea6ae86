from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import posterior, problems, seeds, solutions

import qgt
from qgt._lab import exact
from qgt._lab import exact_solver as solver

PLATE = qgt.Ensemble(dv=6, dc=48).sample(384, 1)


def population(k, seed, n=384):
    return (np.random.default_rng(seed).permutation(n) < k).astype(int)


@settings(max_examples=300)
@given(problems(most_items=11), seeds, st.booleans())
def test_it_equals_brute_force(problem, seed, equal_priors):
    design, x = problem
    matrix, counts = design.matrix.toarray(), design.measure(x)
    prior = np.random.default_rng(seed).uniform(0.01, 0.9, design.n)
    prior = np.full(design.n, prior[0]) if equal_priors else prior
    result, fits = qgt.decode_exact(design, counts, prior), solutions(matrix, counts)

    assert result.complete and result.consistent and result.solution_count == len(fits)
    assert np.array_equal(result.lower, fits.min(0)) and np.array_equal(result.upper, fits.max(0))
    assert result.probability == pytest.approx(posterior(matrix, counts, prior), abs=1e-9)
    log_odds = np.log(prior / (1 - prior))
    assert result.estimate @ log_odds == pytest.approx((fits @ log_odds).max())
    assert set(map(tuple, result.solutions)) <= set(map(tuple, fits))
    assert len(result.solutions) == min(len(fits), 1000)
    assert len(set(map(tuple, fits[:, result.retest]))) == len(fits)


@settings(max_examples=200)
@given(problems(most_items=9), seeds)
def test_it_refuses_exactly_the_counts_that_nothing_fits(problem, seed):
    design, x = problem
    nudge = np.random.default_rng(seed).choice([-1, 0, 0, 1], design.m)
    counts = np.clip(design.measure(x) + nudge, 0, design.pool_sizes)
    if len(solutions(design.matrix.toarray(), counts)):
        assert qgt.decode_exact(design, counts).consistent
    else:
        with pytest.raises(qgt.InputError, match="noise="):
            qgt.decode_exact(design, counts)


def test_an_odd_cycle_is_refused_though_the_bounds_do_not_cross():
    design = qgt.Design.from_matrix([[1, 1, 0], [0, 1, 1], [1, 0, 1]])
    assert not qgt.decode(design, [1, 1, 1]).proven.any()
    with pytest.raises(qgt.InputError, match="contradict"):
        qgt.decode_exact(design, [1, 1, 1])


def test_too_many_solutions_to_list_are_called_approximate():
    result = qgt.decode_exact(qgt.Design.from_matrix(np.ones((1, 60))), [30])
    assert result.complete and result.estimate.sum() == 30 and not result.proven.any()
    assert result.solution_count is None and "approximate" in repr(result)


def test_it_proves_13_defectives_on_a_plate():
    def proves(seed):
        x = population(13, seed)
        result = qgt.decode_exact(PLATE, PLATE.measure(x))
        return result.proven.all() and np.array_equal(result.lower, x)

    with ThreadPoolExecutor(2) as threads:
        assert sum(threads.map(proves, range(20))) >= 18


def test_an_unfinished_search_claims_only_the_truth_and_repeats_on_threads():
    x = population(26, 0)

    def search(_):
        return qgt.decode_exact(PLATE, PLATE.measure(x), limit=0.2)

    with ThreadPoolExecutor(3) as threads:
        first, *others = threads.map(search, range(3))
    assert not first.complete and "limit" in repr(first)
    assert (first.lower <= x).all() and (x <= first.upper).all()
    assert all(np.array_equal(first.probability, other.probability) for other in others)


def test_it_ends_at_the_papers_size():
    design = qgt.published.SCHEMES["q = 5"].sample(210_000, 1)
    x = population(4000, 0, design.n)
    result = qgt.decode_exact(design, design.measure(x), limit=0.5)
    assert not result.complete and (result.lower <= x).all() and (x <= result.upper).all()


def test_ctrl_c_stops_a_search_without_limit(interrupted):
    code = """
import numpy as np, qgt
design = qgt.Ensemble(dv=6, dc=48).sample(384, 1)
counts = design.measure(np.arange(384) < 40)
qgt.decode_exact(design, counts, limit=0.01)
print(flush=True)
qgt.decode_exact(design, counts, limit=1e9)
"""
    assert "KeyboardInterrupt" in interrupted(code)


def test_it_simulates_and_saves(tmp_path):
    options = {"gammas": [11 / 384], "trials": 6, "defectives": "exact"}
    assert qgt.simulate(PLATE, decoder="exact", **options).recovery[0] == 1
    assert qgt.simulate(PLATE, decoder="bounds", **options).recovery[0] < 1
    design = qgt.Design.from_matrix([[1, 1, 0], [0, 1, 1], [1, 1, 1]])
    table = qgt.save_results(tmp_path / "items.csv", design, qgt.decode_exact(design, [1, 1, 1]))
    assert [row[1] for row in table.rows] == ["proven clean", "proven defective", "proven clean"]


@pytest.fixture
def solver_only(monkeypatch):
    """Small groups go to CP-SAT too, and it may list only a few solutions."""
    monkeypatch.setattr(solver, "MOST_TRIED", 0)
    monkeypatch.setattr(exact, "SAMPLER_WORK", 0)
    return lambda most: monkeypatch.setattr(solver, "MOST_SOLUTIONS", most)


@pytest.mark.parametrize("most_solutions", [1, 10_000])
@pytest.mark.parametrize("limit", [0.004, 0.008, 2.5])
def test_the_solver_proves_only_what_brute_force_does(solver_only, most_solutions, limit):
    solver_only(most_solutions)
    for seed in range(25):
        rng = np.random.default_rng(seed)
        matrix = rng.random((rng.integers(3, 8), 13)) < 0.45
        design, prior = qgt.Design.from_matrix(matrix), rng.uniform(0.05, 0.6, 13)
        counts = design.measure(rng.random(13) < 0.35)
        result = qgt.decode_exact(design, counts, prior, limit=limit)
        fits = solutions(matrix * 1, counts)
        assert (result.lower <= fits.min(0)).all() and (result.upper >= fits.max(0)).all()
        assert result.solution_count in (None, len(fits)) and (result.complete or limit < 1)
        if result.complete:
            assert (result.lower == fits.min(0)).all() and (result.upper == fits.max(0)).all()
            weights = np.log(prior / (1 - prior))
            assert result.estimate @ weights == pytest.approx((fits @ weights).max())


def test_a_search_that_runs_out_does_not_take_its_one_solution_for_the_only_one():
    """Two copies of a hard plate's items share its tests, so every defective has a twin."""
    x = population(19, 0)
    design = qgt.Design.from_matrix(np.hstack([PLATE.matrix.toarray()] * 2))
    twin, hint = np.append(0 * x, x), np.append(x, 0 * x)
    counts = design.measure(hint)
    assert np.array_equal(design.measure(twin), counts)
    for work in (0.01, 0.06, 0.2):
        found = solver.explore(design.matrix, counts, np.zeros(768), hint, solver.Budget(work))
        assert len(found.solutions) and not found.listed
        varying = found.solutions.min(0) < found.solutions.max(0)
        assert not found.settled or varying[hint != twin].all()


def test_an_unfinished_result_agrees_with_itself_and_is_saved_whole(tmp_path):
    x = population(17, 48)
    result = qgt.decode_exact(PLATE, PLATE.measure(x))
    assert np.array_equal(result.estimate, x) and not result.complete
    assert np.array_equal(result.probability > 0.5, x)
    with pytest.warns(UserWarning, match="limit"):
        saved = qgt.save_results(tmp_path / "items.csv", PLATE, result).to_frame()
    assert np.array_equal(saved.estimate, x) and saved.warning[0] == result.warning


def test_many_small_groups_are_finished_and_the_limit_bounds_their_number():
    design = qgt.Design.from_matrix(np.kron(np.eye(300), np.ones(10)))
    assert qgt.decode_exact(design, [2] * 300).solution_count == 45**300
    cut_short = qgt.decode_exact(design, [2] * 300, limit=0.02)
    assert not cut_short.complete and cut_short.estimate.sum() <= 2 * 0.02 / solver.WORK_PER_PART
    assert cut_short.probability == pytest.approx(0.2)
