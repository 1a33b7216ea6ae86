from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import ensembles, problems, seeds
from scipy import sparse, stats

import qgt

PAPER = qgt.Ensemble(q=5, dv=7, dvx=2, dc=140)


@given(ensembles(), st.integers(1, 6), seeds)
def test_degrees_are_exact_even_in_the_densest_designs(ensemble, size, seed):
    n = size * ensemble.dc
    matrix = ensemble.sample(n, seed).matrix.toarray()
    assert set(np.unique(matrix)) <= {0, 1}
    assert (matrix.sum(axis=0) == ensemble.dv).all() and (matrix.sum(axis=1) == ensemble.dc).all()
    bundle_rows = matrix[: size * ensemble.dvz].reshape(-1, n // ensemble.q, ensemble.q)
    assert (bundle_rows == bundle_rows[:, :, :1]).all()


def test_without_bundles_dvx_follows_dv():
    assert replace(qgt.Ensemble(dv=6, dc=120), dv=4) == qgt.Ensemble(q=1, dv=4, dvx=4, dc=120)


def test_sampling_is_seeded_and_favours_no_test():
    assert (PAPER.sample(1400, 1).matrix != PAPER.sample(1400, 1).matrix).nnz == 0
    assert (PAPER.sample(1400, 1).matrix != PAPER.sample(1400, 2).matrix).nnz > 0
    total = sum(qgt.Ensemble(dv=3, dc=4).sample(8, seed).matrix.toarray() for seed in range(2000))
    assert stats.binom.ppf(1e-6, 2000, 0.5) < total.min() and total.max() < stats.binom.isf(
        1e-6, 2000, 0.5
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qgt.Ensemble(q=5, dv=7, dvx=2, dc=142), "dc = 140 or 145"),
        (lambda: qgt.Ensemble(q=5, dv=7, dvx=8, dc=140), "nearest that works is 7"),
        (lambda: qgt.Ensemble(q=5, dv=7, dc=140), "give dvx"),
        (lambda: qgt.Ensemble(dv=2.5, dc=10), "dv must be a whole number"),
        (lambda: qgt.Ensemble(dv=float("nan"), dc=10), "dv must be a whole number"),
        (lambda: PAPER.sample(1000), "n = 980 or 1120"),
        (lambda: qgt.Ensemble(dv=6, dc=120).sample(20), "n = 120"),
        (lambda: PAPER.sample(1400, seed=-1), "seed must be at least 0"),
        (lambda: PAPER.sample(140 * 10**10), "GB"),
        (lambda: PAPER.coupled(0, 1), "length must be at least 1"),
        (lambda: PAPER.sample(140).measure([1, 0]), "one value per item"),
        (lambda: PAPER.sample(140).measure([2] * 140), r"x\[0\] is 2"),
        (lambda: qgt.Design.from_matrix([[0, 2]]), "row 0, column 1"),
        (lambda: qgt.Design.from_matrix([[0, np.nan]]), "holds a missing value"),
        (lambda: qgt.Design.from_matrix([[1], [1, 0]]), "plain numbers"),
        (lambda: qgt.Design.from_matrix([1, 0]), "tests x items"),
        (lambda: qgt.Design.from_matrix([[1, 1]], item_labels="aa"), "more than once"),
        (
            lambda: qgt.Design.from_matrix(sparse.coo_array(([True, True], ([0, 0], [1, 1])))),
            "holds 2",
        ),
        (
            lambda: qgt.Design.from_matrix(sparse.csr_array(([1], [7], [0, 1]), shape=(1, 2))),
            "malformed",
        ),
        (lambda: qgt.Chain(n=100, tests=5, edges=1000), "too few tests"),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, message):
    with pytest.raises(qgt.InputError, match=message):
        call()


@given(problems())
def test_measure_is_the_matrix_product(problem):
    design, x = problem
    assert np.array_equal(design.measure(x), design.matrix.toarray() @ x.astype(int))


@pytest.mark.parametrize("dtype", [bool, np.float32, np.uint8])
def test_stored_zeros_and_unsorted_indices(dtype):
    messy = sparse.csr_array((np.array([1, 0, 1, 1], dtype), [2, 1, 0, 1], [0, 3, 4]), shape=(2, 3))
    assert qgt.Design.from_matrix(messy).matrix.toarray().tolist() == [[1, 0, 1], [0, 1, 0]]
    assert messy.indices.tolist() == [2, 1, 0, 1]


def test_a_design_names_its_flaws():
    design = qgt.Design.from_matrix([[1, 1, 0, 0, 0], [1, 1, 1, 0, 0]], item_labels="abcde")
    assert [group.tolist() for group in design.twin_items()] == [[0, 1]]
    assert "in no test: 2 ('d', 'e')" in repr(design) and "such as 'a', 'b'" in repr(design)
    assert qgt.published.example().flaws() == []


@given(ensembles(), st.integers(1, 5), st.integers(0, 3), seeds)
def test_coupled_designs_keep_to_their_window_and_rate(ensemble, length, memory, seed):
    chain, n = ensemble.coupled(length, memory), 2 * length * ensemble.dc
    design = chain.sample(n, seed)
    matrix = design.matrix.toarray()
    assert (
        matrix.max() == 1
        and (matrix.sum(axis=0) == ensemble.dv).all()
        and matrix.sum(axis=1).max() <= ensemble.dc
    )
    assert len(matrix) / n == pytest.approx(chain.rate)
    position = np.concatenate(
        [np.repeat(np.arange(length + memory), 2 * d) for d in (ensemble.dvz, ensemble.dvx)]
    )
    tests, items = matrix.nonzero()
    assert set(position[tests] - items // (2 * ensemble.dc)) <= set(range(memory + 1))


def test_results_show_a_summary_and_no_large_array():
    design = PAPER.sample(14_000)
    counts = design.measure(np.arange(14_000) % 110 == 0)
    results = [
        design,
        qgt.decode(design, counts),
        qgt.decode_soft(design, counts),
        qgt.trace(design, counts)[-1],
    ]
    results += [qgt.evolve(PAPER, 0.0076), qgt.min_rate(0.01), qgt.GLDPC().sample(8400)]
    assert all(30 < len(repr(result)) < 400 and "array" not in repr(result) for result in results)
