"""Irregular degrees: the designs, their theory, and the planner that chooses them."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import seeds

import qgt
from qgt.noise import Gaussian

MIX = {4: 0.625, 12: 0.375}
IRREGULAR = qgt.IrregularEnsemble(degrees=MIX, dc=140)


@st.composite
def mixes(draw):
    weights = draw(st.dictionaries(st.integers(1, 12), st.integers(1, 9), min_size=1, max_size=4))
    return {degree: weight / sum(weights.values()) for degree, weight in weights.items()}


@given(mixes(), st.integers(1, 400), st.integers(1, 60), seeds)
def test_a_design_of_any_size_has_its_degrees_and_no_larger_pool(degrees, n, dc, seed):
    ensemble = qgt.IrregularEnsemble(degrees=degrees, dc=dc)
    matrix = ensemble.sample(n, seed).matrix.toarray()
    found = Counter(matrix.sum(axis=0).tolist())
    assert matrix.max() == 1 and matrix.sum(axis=1).max() <= dc and found.keys() <= degrees.keys()
    assert all(abs(found[degree] - n * share) <= 1 for degree, share in degrees.items())
    assert len(matrix) == max(-(-matrix.sum() // dc), max(found))


def test_bundles_share_all_but_their_item_tests():
    ensemble = qgt.IrregularEnsemble(degrees=MIX, dc=20, q=2, dvx={4: 1, 12: 5})
    columns = ensemble.sample(800, seed=1).matrix.toarray().T
    shared = (columns[::2] * columns[1::2]).sum(axis=1)
    assert (shared >= np.where(columns[::2].sum(axis=1) == 4, 3, 7)).all()


@given(mixes(), st.integers(1, 3), seeds)
def test_every_position_of_a_chain_has_the_mix(degrees, spread, seed):
    chain = qgt.Chain(n=600, tests=300, degrees=degrees, length=6, spread=spread)
    matrix = chain.sample(seed=seed).matrix.toarray()
    assert matrix.max() == 1 and matrix.sum(axis=1).max() == chain.largest_pool
    for position in matrix.sum(axis=0).reshape(6, 100):
        assert all(abs((position == d).sum() - 100 * share) <= 1 for d, share in degrees.items())


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"degrees": [4, 12]}, "share of items"),
        ({"degrees": {}}, "add up to 1"),
        ({"degrees": {4: 0.5, 12: 0.4}}, "add up to 1, not 0.9"),
        ({"degrees": {4: 62.5, 12: 37.5}}, "percent.* 0.625 for degree 4, 0.375 for degree 12"),
        ({"degrees": {4: 1.1, 12: -0.1}}, "share of degree 12"),
        ({"degrees": {4: 0.5, "4": 0.5}}, "more than once"),
        ({"degrees": {0: 1}}, "A degree"),
        ({"degrees": {4.5: 1}}, "A degree"),
        ({"dc": 0}, "dc"),
        ({"q": 2}, "for each degree a dvx"),
        ({"q": 2, "dvx": {4: 5, 12: 2}}, "for each degree a dvx"),
    ],
)
def test_bad_input_is_refused_with_its_cause(arguments, cause):
    with pytest.raises(qgt.InputError, match=cause):
        qgt.IrregularEnsemble(**{"degrees": MIX, "dc": 140} | arguments)


@pytest.mark.parametrize(
    "degrees",
    [
        {3: 0.333, 8: 0.333, 13: 0.333},
        {3: 0.33334, 8: 0.33334, 13: 0.33333},
        {3: 1 / 3, 5: -1e-17, 8: 1 / 3, 13: 1 / 3},
        {"3": 1 / 3, "8": 1 / 3, "13": 1 / 3},
        pd.Series(1 / 3, index=[3, 8, 13]),
    ],
    ids=["three digits", "five digits", "from linprog", "from JSON", "from pandas"],
)
def test_shares_are_taken_as_people_have_them(degrees):
    thirds = pytest.approx({3: 1 / 3, 8: 1 / 3, 13: 1 / 3}, abs=1e-5)
    assert qgt.IrregularEnsemble(degrees=degrees, dc=140).degrees == thirds
    assert qgt.Chain(n=900, tests=90, degrees=degrees).degrees == thirds


def test_nearest_n_fills_whole_bundles():
    bundled = qgt.IrregularEnsemble(degrees=MIX, dc=21, q=3, dvx={"4": 2, "12": 4})
    assert [bundled.nearest_n(n) for n in (1, 1000, 1001)] == [3, 999, 1002]
    assert IRREGULAR.nearest_n(1001) == 1001


def test_one_degree_evolves_as_the_regular_ensemble_does():
    same = qgt.IrregularEnsemble(degrees={7: 1}, dc=140), qgt.Ensemble(dv=7, dc=140)
    one, other = (qgt.evolve(each, 0.01, decoder="soft", max_iterations=4) for each in same)
    assert np.array_equal(one.errors, other.errors)


@pytest.mark.parametrize(("noise", "gamma"), [(None, 0.017), (Gaussian(0.3), 0.014)])
def test_the_theory_predicts_where_the_decoder_stalls(noise, gamma):
    predicted = qgt.evolve(IRREGULAR, gamma, decoder="soft", noise=noise)
    options = {"decoder": "soft", "noise": noise, "defectives": "exact"}
    measured = qgt.simulate(IRREGULAR, 100_000, [gamma], 2, **options)
    assert not predicted.decoded
    assert measured.misdetection[0] == pytest.approx(predicted.misdetection[-8:].mean(), abs=0.03)


def test_a_store_tells_mixes_apart_and_resumes_each(tmp_path):
    sources = [qgt.IrregularEnsemble(degrees=mix, dc=40) for mix in (MIX, {3: 0.5, 11: 0.5})]
    sources += [qgt.Chain(n=800, tests=140, degrees=MIX), qgt.Chain(n=800, tests=140, edges=5600)]
    store = tmp_path / "store.sqlite"
    for source in sources * 2:
        stored = qgt.simulate(source, 800, [0.06], 8, decoder="soft", store=store)
        afresh = qgt.simulate(source, 800, [0.06], 8, decoder="soft")
        assert stored.table().rows == afresh.table().rows
    assert len(qgt.load_store(store)) == len(sources)


def test_a_plan_has_irregular_degrees_and_keeps_them_in_its_file(tmp_path):
    design = qgt.plan(4000, 0.02, max_pool=128, tests=330, trials=20, seed=1)
    assert design.plan.chain.length == 1 and len(design.plan.chain.degrees) > 1
    regular = qgt.Chain(n=4000, tests=330, edges=330 * 128)
    planned, control = (
        qgt.simulate(each, None, [0.024], 20, seed=2, decoder="soft") for each in (design, regular)
    )
    assert planned.recovery[0] > control.recovery[0] + 0.3
    design.save(tmp_path / "planned.qgt")
    assert qgt.load_design(tmp_path / "planned.qgt").plan == design.plan


def test_under_noise_a_plan_raises_its_lowest_degree():
    options = {"max_pool": 128, "tests": 600, "trials": 10, "seed": 1}
    exact, noisy = (qgt.plan(4000, 0.01, noise=each, **options) for each in (None, Gaussian(0.3)))
    assert noisy.matrix.sum(axis=0).min() > exact.matrix.sum(axis=0).min()
