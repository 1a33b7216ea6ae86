import itertools
import pickle
from collections import Counter, defaultdict

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import grid_tested_twice, problems, seeds, weighted_sets
from scipy import integrate, stats

import qgt
from qgt._lab import retest, tempering
from qgt.noise import Binary, Dropout, Gaussian, Miscount

PLATE = qgt.Ensemble(dv=6, dc=48).sample(384, 1)


class Saturating(qgt.noise.Model):
    def likelihood(self, reading, count):
        return reading == np.minimum(count, 2)

    def draw(self, counts, rng):
        return np.minimum(counts, 2)


MODELS = [None, Gaussian(0.3), Dropout(0.2), Miscount(0.1), Binary(0.05, 0.1), Saturating()]
each_model = pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)


@each_model
@settings(max_examples=30)
@given(problem=problems(most_items=10), seed=seeds, some_fail=st.booleans())
def test_the_enumeration_equals_brute_force(model, problem, seed, some_fail):
    (design, x), rng = problem, np.random.default_rng(seed)
    prior = rng.uniform(0.01, 0.9, design.n)
    readings = design.measure(x, noise=model, seed=rng).astype(float)
    readings[rng.random(design.m) < 0.2 * some_fail] = np.nan
    result = qgt.decode_sampled(design, readings, prior, noise=model)

    sets, weight = weighted_sets(design, readings, prior, model or Miscount(0))
    assert result.reason == "enumerated"
    assert result.probability == pytest.approx(weight @ sets, abs=1e-7)
    assert weight[(sets == result.estimate).all(axis=1)] == pytest.approx(weight.max())
    is_right = (model or Miscount(0)).is_right(readings, sets @ design.matrix.toarray().T)
    wrong = (weight @ ~is_right) * ~np.isnan(readings)
    suspected = np.isin(np.arange(design.m), result.suspects)
    assert ((wrong > 0.5) == suspected)[np.abs(wrong - 0.5) > 1e-6].all()

    # After the retests, the likeliest outcome for the items in doubt is right 99 times in 100.
    outcomes = defaultdict(Counter)
    for row, chance in zip(sets, weight, strict=True):
        outcomes[row[result.retest].tobytes()][row[result.doubtful].tobytes()] += chance
    assert sum(max(each.values()) for each in outcomes.values()) >= 0.99 - 1e-9


@each_model
@pytest.mark.parametrize("seed", range(2))
def test_the_sampler_itself_equals_brute_force(model, seed, monkeypatch):
    monkeypatch.setattr(tempering, "MOST_LISTED", 0)
    rng = np.random.default_rng(seed)
    design = qgt.Design.from_matrix(rng.random((6, 14)) < 0.4)
    prior = rng.uniform(0.05, 0.5, 14)
    readings = design.measure(rng.random(14) < 0.3, noise=model, seed=rng)
    result = qgt.decode_sampled(design, readings, prior, noise=model, seed=seed)
    sets, weight = weighted_sets(design, readings, prior, model or Miscount(0))
    assert result.reason == "runs agree"
    assert result.probability == pytest.approx(weight @ sets, abs=0.05)
    assert weight[(sets == result.estimate).all(axis=1)] == pytest.approx(weight.max(), rel=0.02)


@pytest.mark.parametrize(("most_listed", "tolerance"), [(18, 1e-6), (0, 0.04)])
def test_an_unknown_prevalence_is_averaged_over(most_listed, tolerance, monkeypatch):
    monkeypatch.setattr(tempering, "MOST_LISTED", most_listed)
    matrix = np.array([[1, 1, 1, 0, 0, 0], [0, 0, 1, 1, 1, 0]])
    sets, model = np.array(list(itertools.product((0, 1), repeat=6))), Binary(0.05, 0.1)
    chance_of_size = [
        integrate.quad(lambda g, k=k: g**k * (1 - g) ** (6 - k) * stats.arcsine.pdf(g), 0, 1)[0]
        for k in range(7)
    ]
    weight = model.likelihood(np.array([1, 0]), sets @ matrix.T).prod(axis=1)
    weight *= np.take(chance_of_size, sets.sum(axis=1))
    result = qgt.decode_sampled(qgt.Design.from_matrix(matrix), [1, 0], noise=model)
    assert result.probability == pytest.approx(weight @ sets / weight.sum(), abs=tolerance)


@pytest.mark.parametrize("side", [3, 8])
def test_a_tie_on_a_grid_is_a_tie_and_the_estimate_is_one_side_of_it(side):
    grid, corners = grid_tested_twice(side, side), [0, 1, side, side + 1]
    readings = grid.measure(np.isin(np.arange(grid.n), [0, side + 1]))
    result = qgt.decode_sampled(grid, readings, 0.05, noise=Miscount(0.01))
    assert result.probability[corners] == pytest.approx(0.495, abs=0.03)
    assert result.consistent and not result.warning
    assert result.doubtful.tolist() == corners and len(result.retest) == 1
    assert f"retest '{result.retest[0] + 1}'." in repr(result)

    prior = np.full(grid.n, 0.05)
    prior[0] = 1
    after = qgt.decode_sampled(grid, readings, prior, noise=Miscount(0.01))
    assert np.flatnonzero(after.probability > 0.98).tolist() == [0, side + 1]


def test_a_plate_repeats_saves_and_pickles(tmp_path):
    labels = [f"S{item}" for item in range(384)]
    design = qgt.Design.from_matrix(PLATE.matrix, item_labels=labels)
    x = np.random.default_rng(4).permutation(384) < 7
    readings = design.measure(x, noise=Gaussian(0.3), seed=4)
    readings[5] = np.nan
    result, again = (qgt.decode_sampled(design, readings, noise="Gaussian(0.3)") for _ in "12")
    assert np.array_equal(result.estimate, x) and result.warning is None
    assert np.array_equal(result.probability, again.probability)
    assert result.probability.min() > 0 and result.probability.max() < 1
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
    qgt.save_results(tmp_path / "items.csv", design, result)
    saved = pd.read_csv(tmp_path / "items.csv")
    assert list(saved) == ["item", "status", "probability", "estimate", "warning", "retest"]
    assert saved.item.tolist() == labels == result.to_frame().index.tolist()
    assert np.array_equal(saved.estimate, x) and saved.warning.isna().all()


def test_runs_that_disagree_say_so():
    readings = PLATE.measure(np.arange(384) % 12 == 0, noise=Gaussian(0.2))
    result = qgt.decode_sampled(PLATE, readings, 0.08, noise=Gaussian(0.2), effort=0.1)
    assert result.reason == "runs disagree" and "effort=" in result.warning
    assert repr(result).startswith("Warning") and "99%" not in repr(result)


def test_few_samples_never_pass_for_an_answer():
    """With every item defective, each sample is costly, and the runs agree from the start."""
    readings, model = PLATE.pool_sizes, Miscount(0.05)
    hurried = qgt.decode_sampled(PLATE, readings, noise=model, effort=0.1)
    assert "samples" in hurried.warning and len(hurried.retest) == len(hurried.doubtful)
    patient = qgt.decode_sampled(PLATE, readings, noise=model, effort=4)
    assert patient.probability.min() > 0.99 and not patient.warning


def test_samples_that_all_differ_do_not_make_a_few_retests_look_enough():
    sets = (np.random.default_rng(0).random((500, 30)) < 0.5).astype(np.int8)
    assert len(retest.telling_items(sets, np.full(500, 1 / 500), 0.01, 1 / 500)) == 30


def test_it_simulates_and_refuses_what_is_too_large():
    """With a test for each item and γ = 1/2, the decoder can only believe each reading."""
    design, model = qgt.Design.from_matrix(np.eye(12)), Binary(0.02, 0.02)
    curve = qgt.simulate(design, None, [0.5], 100, decoder="sampled", noise=model)
    assert curve.recovery_low[0] < 0.98**12 < curve.recovery_high[0]
    large = qgt.Ensemble(dv=7, dc=140)
    with pytest.raises(qgt.InputError, match="decode_soft"):
        qgt.decode_sampled(large.sample(21_000), np.zeros(1050))
    with pytest.raises(qgt.InputError, match="decode_soft"):
        qgt.simulate(large, 21_000, [0.01], decoder="sampled")


@pytest.mark.parametrize(
    "options", [{"effort": 0}, {"seed": -1}, {"gamma": 2}, {"noise": "loud"}, {"readings": [0.5]}]
)
def test_bad_arguments(options):
    with pytest.raises(qgt.InputError):
        qgt.decode_sampled(qgt.Design.from_matrix([[1, 1]]), **{"readings": [1]} | options)


def test_ctrl_c_stops_a_long_run_that_shows_progress(interrupted):
    code = """
import numpy as np, qgt
design = qgt.Ensemble(dv=6, dc=48).sample(384, 1)
counts = design.measure(np.arange(384) % 12 == 0)
qgt.decode_sampled(design, counts, effort=0.01)
print(flush=True)
qgt.decode_sampled(design, counts, effort=200, progress=True)
"""
    shown = interrupted(code)
    assert "KeyboardInterrupt" in shown and "Sampling" in shown
