import numpy as np
import pytest
from scipy import stats

import qgt
from qgt._soft import population
from qgt.noise import Binary, Dropout, Gaussian, Miscount

PLAIN, BUNDLED = qgt.Ensemble(dv=7, dc=140), qgt.Ensemble(q=5, dv=7, dvx=2, dc=140)


@pytest.mark.parametrize(("is_fine", "error"), [(True, 0.01), (False, 0.05)])
def test_one_noisy_test_for_each_item_has_a_closed_form(monkeypatch, is_fine, error):
    """The worst case for the binning of readings, as no second test averages it out."""
    if is_fine:
        monkeypatch.setattr(population, "DRAWS", 100_000)
        monkeypatch.setattr(population, "BIN_WIDTH", 0.02)
    gamma, sigma = 0.2, 0.5
    path = qgt.evolve(qgt.Ensemble(dv=1, dc=1), gamma, decoder="soft", noise=Gaussian(sigma))
    cut = 0.5 + sigma**2 * np.log((1 - gamma) / gamma)
    missed, blamed = stats.norm.cdf(cut, 1, sigma), stats.norm.sf(cut, 0, sigma)
    assert path.final_errors == pytest.approx(missed + blamed * (1 - gamma) / gamma, rel=error)


def test_one_exact_test_for_each_item_has_a_closed_form():
    """An item's probability is its pool's count / 5, so a defective needs two more with it."""
    path = qgt.evolve(qgt.Ensemble(dv=1, dc=5), 0.3, decoder="soft", max_iterations=1)
    assert path.misdetection == pytest.approx([1, stats.binom.cdf(1, 4, 0.3)], abs=1e-3)
    assert path.open_clean[1] == pytest.approx(stats.binom.sf(2, 4, 0.3), abs=1e-3)


@pytest.mark.parametrize("model", [Dropout(0.2), Binary(0.05, 0.1)], ids=repr)
def test_whole_readings_keep_their_chances(model):
    found = population.channel(model, 4, np.random.default_rng(0))
    readings = np.arange(found.shape[1])
    assert found == pytest.approx(model.likelihood(readings, np.arange(4)[:, None]), abs=0.015)


@pytest.mark.parametrize(
    ("ensemble", "gamma", "model"),
    [
        (PLAIN, 0.013, None),
        (BUNDLED, 0.014, None),
        (PLAIN, 0.004, Binary(0.01, 0.05)),
        (qgt.Ensemble(q=3, dv=4, dvx=2, dc=24), 0.05, Miscount(0.1)),
    ],
    ids=repr,
)
def test_it_predicts_the_errors_at_which_a_real_decoder_ends(ensemble, gamma, model):
    design = ensemble.sample(ensemble.nearest_n(1500 // gamma), 1)
    x = np.random.default_rng(1).permutation(design.n) < gamma * design.n
    result = qgt.decode_soft(design, design.measure(x, noise=model), gamma, noise=model)
    path = qgt.evolve(ensemble, gamma, decoder="soft", noise=model)
    assert path.final_errors == pytest.approx((result.estimate != x).sum() / x.sum(), abs=0.05)
    assert path.clean.sum(axis=1) == pytest.approx(1) == path.defective.sum(axis=1)


def test_the_threshold_is_where_the_decoder_gives_out_and_draws_no_design(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(qgt.CoupledEnsemble, "sample", None)
        limit = qgt.threshold(PLAIN, decoder="soft", precision=0.02)
    gammas = [0.95 * limit, 1.05 * limit]
    curve = qgt.simulate(PLAIN, 420_000, gammas, 2, decoder="soft", defectives="exact")
    assert curve.recovery.tolist() == [1, 0]


def test_the_seed_decides_it():
    def path(seed):
        return qgt.evolve(BUNDLED, 0.01, decoder="soft", seed=seed, max_iterations=3).errors

    assert np.array_equal(path(1), path(1)) and not np.array_equal(path(1), path(2))


def test_errors_that_rise_without_a_jump_warn_and_the_extremes_are_0_and_1():
    with pytest.warns(UserWarning, match="without a jump"):
        qgt.threshold(
            qgt.Ensemble(dv=6, dc=24), decoder="soft", noise=Binary(0.1, 0.1), precision=0.02
        )
    with pytest.warns(UserWarning, match="at every prevalence"):
        assert qgt.threshold(qgt.Ensemble(dv=2, dc=8), decoder="soft", noise=Binary(0.2, 0.2)) == 0
    assert qgt.threshold(qgt.Ensemble(dv=1, dc=20), decoder="soft") == 0
    assert qgt.threshold(qgt.Ensemble(dv=1, dc=1), decoder="soft") == 1


@pytest.mark.parametrize(
    ("ensemble", "options", "cause"),
    [
        (PLAIN.coupled(8, 2), {"decoder": "soft"}, "without coupling"),
        (qgt.GLDPC(), {"decoder": "soft"}, "GLDPC"),
        (PLAIN, {"decoder": "soft", "method": "paper"}, "no soft decoder"),
        (PLAIN, {"noise": Gaussian(0.3)}, 'decoder="soft"'),
        (PLAIN, {"decoder": "exact"}, "'bounds' or 'soft'"),
    ],
)
def test_refusals(ensemble, options, cause):
    for function, arguments in (qgt.threshold, ()), (qgt.evolve, (0.01,)):
        with pytest.raises(qgt.InputError, match=cause):
            function(ensemble, *arguments, **options)


def test_the_soft_decoder_gets_through_wherever_the_bounds_do():
    ensemble = qgt.Ensemble(dv=2, dc=20)
    of_bounds = qgt.threshold(ensemble)
    assert qgt.threshold(ensemble, decoder="soft", precision=0.05) >= of_bounds
    assert qgt.evolve(ensemble, 0.99 * of_bounds, decoder="soft").decoded


def test_tests_with_one_member_weigh_as_much_as_the_others():
    # Half of the items are alone in their one test, which decides them. The others are in pairs,
    # and a defective whose partner is clean is left at one half.
    gamma, ensemble = 0.2, qgt.MultiEdgeEnsemble(dvx=[1], dvz=[0], q=1, dc=4 / 3)
    path = qgt.evolve(ensemble, gamma, decoder="soft")
    in_pairs = qgt.evolve(qgt.Ensemble(dv=1, dc=2), gamma, decoder="soft")
    assert path.final_errors == pytest.approx(in_pairs.final_errors / 2, rel=0.1)
