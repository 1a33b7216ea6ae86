import itertools
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from scipy import special, stats

import qgt
from qgt._simulation import intervals, stratified
from qgt._simulation.curves import stratified_curve
from qgt._simulation.tasks import make_task

SMALL = qgt.Ensemble(q=5, dv=7, dvx=2, dc=140)
RUN = {"n": 7000, "gammas": [0.006, 0.008], "trials": 150, "seed": 3}


def csv(**options):
    return qgt.simulate(SMALL, **RUN | options).table().to_csv()


@pytest.mark.parametrize("method", ["plain", "stratified"])
def test_the_numbers_depend_on_the_seed_alone(method):
    assert (
        csv(workers=1, method=method) == csv(workers=3, method=method) != csv(seed=4, method=method)
    )


def test_processes_give_the_same_numbers():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert csv(executor=pool) == csv()
        with pytest.raises(qgt.InputError, match="never a matrix"):
            qgt.simulate(SMALL.sample(140), gammas=[0.01], executor=pool)


def test_workers_get_no_matrices():
    sizes = []

    class Spy(ThreadPoolExecutor):
        def submit(self, *job):
            sizes.append(len(pickle.dumps(job)))
            return super().submit(*job)

    with Spy() as spy:
        csv(executor=spy)
    assert len(sizes) == 6 and max(sizes) < 1000


@pytest.mark.parametrize("method", ["plain", "stratified"])
def test_it_agrees_with_a_sum_over_all_populations(method):
    design, gamma = qgt.published.example(), 0.25
    populations = np.array(list(itertools.product((0, 1), repeat=8)))
    chance = np.where(populations, gamma, 1 - gamma).prod(axis=1)
    missed = np.array(
        [x.sum() - qgt.trace(design, design.measure(x))[-1].lower.sum() for x in populations]
    )
    curve = qgt.simulate(design, gammas=[gamma], trials=6000, seed=1, method=method)
    assert curve.low[0] < chance @ missed / (8 * gamma) < curve.high[0] < curve.low[0] + 0.04
    assert (
        curve.recovery_low[0]
        < chance @ (missed == 0)
        < curve.recovery_high[0]
        < curve.recovery_low[0] + 0.04
    )


@pytest.mark.parametrize("failures", [0, 1, 7, 50])
def test_all_or_nothing_trials_get_the_clopper_pearson_interval(failures):
    _, low, high = intervals.share(np.arange(50) < failures)
    assert (low, high) == pytest.approx(
        tuple(stats.binomtest(failures, 50).proportion_ci()), abs=1e-9
    )


@pytest.mark.filterwarnings("ignore:Most items will be defective")
def test_exactly_k_defectives_and_the_ends_of_the_range():
    design = qgt.Design.from_matrix([[1, 1, 1, 1]])
    curve = qgt.simulate(design, gammas=[0, 0.25, 1], trials=50, defectives="exact")
    assert curve.misdetection.tolist() == [0, 1, 0] and curve.recovery.tolist() == [1, 0, 1]
    curve = qgt.simulate(design, gammas=[0, 0.5, 1], trials=50, method="stratified")
    assert curve.misdetection == pytest.approx([0, 7 / 8, 0])


def test_a_point_stops_at_its_number_of_failures():
    curve = qgt.simulate(SMALL, 7000, [0.0001, 0.006], trials=2000, seed=1, failures=30)
    assert curve.trials[0] == 2000 > curve.trials[1]
    assert round((1 - curve.recovery[1]) * curve.trials[1]) == 30
    before = qgt.simulate(SMALL, 7000, [0.006], trials=curve.trials[1] - 1, seed=1)
    assert round((1 - before.recovery[0]) * before.trials[0]) == 29


def test_stratified_agrees_with_plain():
    gammas = [0.005, 0.0065, 0.008]
    plain, deep = (
        qgt.simulate(SMALL, 14_000, gammas, 1500, 1, method=way) for way in ("plain", "stratified")
    )
    assert (
        (deep.low < plain.high).all()
        and (plain.low < deep.high).all()
        and deep.trials.sum() == 4500
    )
    assert deep.high[0] - deep.low[0] < plain.high[0] - plain.low[0]


class KnownLaw:
    """Stands in for the decoder, with a chance of stalling that is known at every k."""

    task = make_task(SMALL, 210_000, "bounds", 0)

    def __init__(self, law, seed):
        self.law, self.rng, self.spent = law, np.random.default_rng(seed), 0

    def collect(self, targets):
        self.spent += sum(targets.values())
        stalls = {
            point: self.rng.random(trials) < self.law(point.value)
            for point, trials in targets.items()
        }
        return {
            p: np.column_stack([s * 0 + p.value, s * p.value, s * 0, np.arange(len(s))])
            for p, s in stalls.items()
        }


@pytest.mark.parametrize(
    "law", [lambda k: special.ndtr((k - 1609) / 24), lambda k: special.expit((k - 1609) / 11)]
)
def test_stratified_is_unbiased_covers_and_beats_plain_sampling(law):
    n, gammas, runs, budget = 210_000, np.array([0.0067, 0.0069, 0.0076]), 200, 6000
    every_k = np.arange(1000, 2200)
    truth = np.array(
        [stats.binom.pmf(every_k - 1, n - 1, gamma) @ law(every_k) for gamma in gammas]
    )
    ks, curves = stratified.affordable_strata(n, gammas, budget), []
    for seed in range(runs):
        source = KnownLaw(law, seed)
        tallies = stratified.collect(source, ks, gammas, budget)
        curves.append(stratified_curve(n, gammas, 2000, ks, tallies))
        assert source.spent == budget
    values = np.array([curve.misdetection for curve in curves])
    assert (abs(values.mean(axis=0) - truth) < 4 * values.std(axis=0) / runs**0.5).all()
    assert (np.mean([(c.low <= truth) & (truth <= c.high) for c in curves], axis=0) >= 0.92).all()
    assert 5e-5 < truth[1] < 3e-4 and values[:, 1].var() < truth[1] / (budget / len(gammas)) / 20


def test_strata_with_no_failure_still_count():
    curve = qgt.simulate(qgt.Ensemble(dv=6, dc=120), 12_000, [0.0005], 500, method="stratified")
    assert curve.misdetection[0] == 0 and curve.high[0] > 3 / 500


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n": 140 * 10**9}, r"about [\d,.]+ GB"),
        ({"trials": 10**13}, "GB"),
        ({"gammas": [0.7, 7]}, "fraction from 0 to 1"),
        ({"gammas": []}, "at least one"),
        ({"trials": 0}, "at least 1"),
        ({"decoder": "bch"}, "'bounds' or 'soft'"),
        ({"method": "stratified", "trials": 2}, "need trials >="),
        ({"method": "stratified", "failures": 2}, "neither"),
        ({"executor": "cluster"}, "Dask client"),
    ],
)
def test_bad_requests_are_refused_at_once(options, message):
    with pytest.raises(qgt.InputError, match=message):
        csv(**options)


def test_progress_is_shown_on_request(capsys):
    csv(progress=True)
    assert "/300" in capsys.readouterr().err
    csv()
    assert capsys.readouterr().err == ""
