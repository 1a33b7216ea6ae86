import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import posterior, problems, seeds, tree

import qgt


@settings(max_examples=400)
@given(seeds, st.sampled_from([(0.05, 0.95), (0.001, 0.04), (1e-7, 1e-5), (0.99, 0.9999)]))
def test_on_a_tree_it_equals_brute_force(seed, priors):
    rng = np.random.default_rng(seed)
    design = tree(rng)
    prior, counts = rng.uniform(*priors, design.n), design.measure(rng.random(design.n) < 0.4)
    result = qgt.decode_soft(design, counts, prior)
    assert result.probability == pytest.approx(
        posterior(design.matrix.toarray(), counts, prior), abs=1e-8
    )
    assert result.reason in ("proven", "converged")


@settings(max_examples=200)
@given(problems(), st.sampled_from([None, 0, 1e-12, 0.1, 1]))
def test_it_keeps_to_the_bounds_whatever_the_prior(problem, gamma):
    design, x = problem
    counts = design.measure(x)
    result, bounds = qgt.decode_soft(design, counts, gamma), qgt.decode(design, counts)
    assert (bounds.lower <= result.probability).all() and (result.probability <= bounds.upper).all()
    assert np.array_equal(result.proven, bounds.proven)
    assert result.consistent == np.array_equal(design.matrix @ result.estimate.astype(int), counts)


@pytest.mark.parametrize(
    ("pool", "count"), [(3, 2), (300, 7), (3000, 1500), (3000, 2999), (3000, 1), (40_000, 30)]
)
@pytest.mark.parametrize("gamma", [0, 1e-30, 1e-9, 0.01, 0.5, 0.999])
def test_one_large_pool_shares_its_count_evenly(pool, count, gamma):
    design = qgt.Design.from_matrix(np.ones((1, pool)))
    assert qgt.decode_soft(design, [count], gamma).probability == pytest.approx(
        count / pool, rel=1e-7
    )


def test_fitting_the_counts_is_not_proof():
    result = qgt.decode_soft(qgt.Design.from_matrix([[1, 1]]), [1], [0.1, 0.3])
    assert result.consistent and result.estimate.tolist() == [0, 1] and not result.proven.any()


@pytest.mark.parametrize("name", ["q = 5", "q = 10"])
def test_it_decodes_the_papers_designs_where_the_bounds_stall(name):
    design = qgt.published.SCHEMES[name].sample(210_000, 3)
    x = np.random.default_rng(3).random(design.n) < 0.01
    result = qgt.decode_soft(design, design.measure(x))
    assert np.array_equal(result.estimate, x) and result.consistent and not result.proven.all()
    assert result.gamma == pytest.approx(x.mean(), rel=1e-3)


def test_it_stops_when_stalled_and_simulations_count_false_alarms():
    ensemble = qgt.Ensemble(dv=7, dc=140)
    design = ensemble.sample(7000, 1)
    counts = design.measure(np.random.default_rng(1).random(7000) < 0.03)
    result = qgt.decode_soft(design, counts, history=True)
    assert (
        result.reason == "stalled"
        and not result.consistent
        and len(result.history) == result.sweeps + 1 < 200
    )
    assert qgt.decode_soft(design, counts, max_sweeps=2).reason == "sweep limit"
    curve = qgt.simulate(ensemble, 7000, [0.003, 0.018], 8, decoder="soft")
    assert curve.recovery.tolist() == [1, 0] and curve.false_alarm[0] == 0 < curve.false_alarm[1]


@pytest.mark.parametrize("gamma", [[0.1], 2, "low", [0.1, np.nan]])
def test_bad_priors(gamma):
    with pytest.raises(qgt.InputError, match="gamma"):
        qgt.decode_soft(qgt.Design.from_matrix([[1, 1]]), [1], gamma)


def test_an_estimate_that_does_not_fit_says_so_in_the_summary_and_on_saving(tmp_path):
    design = qgt.Design.from_matrix([[1, 1, 1]])
    result = qgt.decode_soft(design, [1])
    assert "not to be trusted" in repr(result) and "decode_exact" in repr(result)
    with pytest.warns(UserWarning, match="not to be trusted.*decode_exact"):
        qgt.save_results(tmp_path / "items.csv", design, result)


@pytest.mark.parametrize(
    ("q", "gamma", "model"), [(5, 0.0105, qgt.noise.Gaussian(0.2)), (4, 0.0116, None)], ids=repr
)
def test_with_bundles_it_comes_close_to_the_threshold_of_density_evolution(q, gamma, model):
    """Those are 1.07% and 1.22%. A decoder that starts its bundles wrongly fails at these."""
    design = qgt.Ensemble(q=q, dv=7, dvx=2, dc=140).sample(280_000, 1)
    x = np.random.default_rng(0).permutation(design.n) < gamma * design.n
    result = qgt.decode_soft(design, design.measure(x, noise=model), noise=model)
    assert (result.estimate != x).sum() < 5
