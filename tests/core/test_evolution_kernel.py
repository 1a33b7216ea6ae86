import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import qgt
from qgt._core import evolution_kernel

PAPER = qgt.Ensemble(q=5, dv=7, dvx=2, dc=140)
# From an independent prototype of the same recursion, in percent, for dv = 4 .. 8.
REFERENCE = {
    1: (0.5983, 0.6416, 0.6464, 0.6353, 0.6178),
    4: (0.6062, 0.6748, 0.7095, 0.7208, 0.7153),
    5: (0.6095, 0.6923, 0.7459, 0.7660, 0.7617),
    10: (0.5983, 0.6570, 0.7229, 0.8106, 0.7080),
}


def test_exact_thresholds():
    for ensemble in qgt.published.TABLE_1:
        assert 100 * qgt.threshold(ensemble) == pytest.approx(
            REFERENCE[ensemble.q][ensemble.dv - 4], abs=2e-4
        )


def test_the_literal_reading_reproduces_the_print():
    table = qgt.published.TABLE_1
    misses = [
        (e.q, e.dv) for e in table if abs(100 * qgt.threshold(e, method="paper") - table[e]) > 0.003
    ]
    assert misses == [(10, 4), (10, 8)]


@pytest.mark.parametrize("as_printed", [False, True])
@pytest.mark.parametrize(("q", "dcz", "gamma"), [(3, 4, 0.2), (2, 7, 0.05), (4, 3, 0.5)])
def test_the_closed_forms_equal_the_enumeration(as_printed, q, dcz, gamma):
    rng, chance = np.random.default_rng(q), stats.binom.pmf(range(q + 1), q, gamma)
    # Any pmf of the slack will do, for each side and each value of the bundle.
    pmfs = [
        [rng.dirichlet(np.ones(1 + (q - z if side else z))) for z in range(q + 1)]
        for side in (0, 1)
    ]
    incoming = np.array([[pmf[1:].sum() for pmf in side] for side in pmfs])
    outgoing = np.empty_like(incoming)
    model = evolution_kernel.Parameters(q, 1, 2, q * dcz, gamma, as_printed)
    evolution_kernel._test_to_bundle(model, chance, incoming, outgoing)

    for side, z in itertools.product((0, 1), range(q + 1)):
        loose, mass = 0, 0
        for vector in itertools.product(range(q + 1), repeat=dcz):
            if z in vector:
                weight = chance[list(vector)].prod() * (1 if as_printed else vector.count(z))
                others, total = list(vector), np.ones(1)
                others.remove(z)
                for value in others:
                    total = np.convolve(total, pmfs[1 - side][value])
                can_be_loose = z < q if side else z > 0
                loose += weight * total[1:].sum() * can_be_loose
                mass += weight
        assert outgoing[side, z] == pytest.approx(loose / mass, abs=1e-12)


@pytest.mark.parametrize(
    ("ensemble", "gamma"),
    [
        (qgt.Ensemble(q=3, dv=4, dvx=2, dc=12), 0.09),
        (qgt.Ensemble(q=3, dv=4, dvx=2, dc=12), 0.16),
        (qgt.Ensemble(dv=3, dc=12), 0.07),
        (qgt.Ensemble(q=2, dv=4, dvx=2, dc=14).coupled(5, 2), 0.115),
    ],
)
def test_it_predicts_the_plain_decoder_iteration_by_iteration(ensemble, gamma):
    design = ensemble.sample(210_000, 1)
    # Each fifth gets exactly its share of defectives: the limit that density evolution describes.
    x = (
        np.random.default_rng(1)
        .permuted(np.tile(np.arange(42_000) < gamma * 42_000, (5, 1)), axis=1)
        .ravel()
    )
    path, steps = qgt.evolve(ensemble, gamma), qgt.trace(design, design.measure(x))
    count = min(len(steps), path.iterations + 1)
    assert count > 5
    assert [1 - step.lower[x].mean() for step in steps[:count]] == pytest.approx(
        path.misdetection[:count], abs=0.02
    )
    assert [step.upper[~x].mean() for step in steps[:count]] == pytest.approx(
        path.open_clean[:count], abs=0.01
    )


def test_it_says_why_it_stopped():
    reasons = [
        qgt.evolve(PAPER, g, max_iterations=limit).reason
        for g, limit in ((0.007, 99), (0.01, 99), (0.007, 3))
    ]
    assert reasons == ["decoded", "stalled", "iteration limit"]


def test_degenerate_ensembles():
    assert qgt.threshold(qgt.Ensemble(dv=1, dc=10)) == 0
    assert qgt.threshold(qgt.Ensemble(dv=1, dc=1)) == 1
    assert qgt.threshold(replace(PAPER, dvx=7)) == pytest.approx(
        qgt.threshold(qgt.Ensemble(dv=7, dc=140)), rel=1e-4
    )


@pytest.mark.parametrize(
    ("gamma", "percents"),
    [(0.001, (1.125, 1.034, 0.972)), (0.01, (6.944, 6.087, 6.364)), (0.03, (15.385, 14.286, 16))],
)
def test_min_rate_matches_the_prototype(gamma, percents):
    assert [100 * qgt.min_rate(gamma, q=q).rate for q in (1, 5, 10)] == pytest.approx(
        percents, abs=1e-3
    )


def test_min_rate_with_given_degrees_sits_on_the_threshold():
    best = qgt.min_rate(0.004, q=4, dv=6, dvx=3).ensemble
    assert (best.dv, best.dvx) == (6, 3)
    assert qgt.threshold(replace(best, dc=best.dc + 4)) < 0.004 < qgt.threshold(best)


def test_a_chain_of_one_is_the_uncoupled_ensemble():
    chain = PAPER.coupled(length=1, memory=0)
    assert chain.rate == 0.05 and 100 * qgt.threshold(chain) == pytest.approx(
        REFERENCE[5][3], abs=2e-4
    )


def test_coupled_threshold_matches_the_prototype_and_simulation():
    assert 100 * qgt.threshold(qgt.Ensemble(dv=7, dc=140).coupled(30, 4)) == pytest.approx(
        1.20, abs=0.01
    )
    chain = PAPER.coupled(8, 2)
    limit = qgt.threshold(chain)
    assert qgt.simulate(
        chain, 1_120_000, [0.93 * limit, 1.07 * limit], 3
    ).misdetection.round().tolist() == [0, 1]


def test_counting_bound():
    assert qgt.counting_rate(0.3, 1) == pytest.approx(1)
    assert qgt.counting_rate(0.5, 2) == pytest.approx(1 / 1.5)
    assert 100 * qgt.counting_gamma(0.05, 140) == pytest.approx(1.85, abs=0.005)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qgt.evolve(PAPER, 7), "Write 0.7% as 0.007"),
        (lambda: qgt.threshold(PAPER, method="printed"), "'exact' or 'paper'"),
        (lambda: qgt.threshold(PAPER.coupled(5, 1), method="paper"), "no coupled"),
        (lambda: qgt.threshold(PAPER.sample(140)), "use qgt.simulate"),
        (lambda: qgt.min_rate(0), "strictly between"),
        (lambda: qgt.min_rate(0.01, q=5, dv=3, dvx=4), "dvx must lie"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(qgt.InputError, match=message):
        call()


@pytest.mark.parametrize("gamma", [0.005, 0.02])
def test_the_smooth_rate_joins_the_points_of_two_ensembles(gamma):
    family = [qgt.Ensemble(q=5, dv=7, dvx=2, dc=dc) for dc in range(250, 45, -5)]
    thresholds, rates = np.log([(qgt.threshold(each), each.rate) for each in family]).T
    smooth = qgt.min_rate(gamma, 5, dv=7, dvx=2, smooth=True).rate
    assert smooth == pytest.approx(np.exp(np.interp(np.log(gamma), thresholds, rates)), rel=2e-3)
    each_pair = [
        qgt.min_rate(gamma, 5, dv=dv, dvx=dvx, smooth=True).rate
        for dv in range(4, 11)
        for dvx in (2, 3)
    ]
    assert qgt.min_rate(gamma, 5, smooth=True).rate == pytest.approx(min(each_pair), rel=2e-3)
