import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import problems, seeds, solutions

import qgt


def plain(design, counts):
    return qgt.trace(design, counts)[-1]


@settings(max_examples=300)
@given(problems())
def test_both_decoders_reach_one_fixed_point_round_the_truth(problem):
    design, x = problem
    fast, steps = qgt.decode(design, design.measure(x)), qgt.trace(design, design.measure(x))
    assert np.array_equal(fast.lower, steps[-1].lower) and np.array_equal(
        fast.upper, steps[-1].upper
    )
    z = np.bincount(design.bundles, x)
    for step in steps:
        assert (step.lower <= x).all() and (x <= step.upper).all()
        assert (step.bundle_lower <= z).all() and (z <= step.bundle_upper).all()


@pytest.mark.parametrize(
    ("n", "gamma"), [(70_000, 0.0074), (70_000, 0.0085), (70_000, 0.03), (1_400_000, 0.004)]
)
def test_the_decoders_agree_with_narrow_and_wide_indices(n, gamma):
    design = qgt.Ensemble(q=5, dv=7, dvx=2, dc=140).sample(n, 1)
    counts = design.measure(np.random.default_rng(1).random(n) < gamma)
    fast, slow = qgt.decode(design, counts), plain(design, counts)
    assert np.array_equal(fast.lower, slow.lower) and np.array_equal(fast.upper, slow.upper)


def test_a_count_beyond_16_bits():
    design = qgt.Design.from_matrix(np.ones((1, 70_000)))
    assert qgt.decode(design, [70_000]).lower.all()
    assert not qgt.decode(design, [69_999]).proven.any()


@given(st.integers(2, 5), st.integers(4, 12), st.floats(0.02, 0.4), seeds)
def test_without_bundles_it_is_peeling(dv, dc, gamma, seed):
    design = qgt.Ensemble(dv=dv, dc=dc).sample(10 * dc, seed)
    counts = design.measure(np.random.default_rng(seed).random(design.n) < gamma)
    pools, known, before = [set(np.flatnonzero(row)) for row in design.matrix.toarray()], {}, -1
    while len(known) > before:
        before = len(known)
        for pool, count in zip(pools, counts, strict=True):
            rest, unknown = count - sum(known.get(item, 0) for item in pool), pool - known.keys()
            if rest in (0, len(unknown)):
                known |= dict.fromkeys(unknown, int(rest > 0))
    result = qgt.decode(design, counts)
    assert {item: result.lower[item] for item in np.flatnonzero(result.proven)} == known


@settings(max_examples=200)
@given(problems(most_items=11))
def test_what_is_proven_holds_in_every_solution(problem):
    design, x = problem
    result, fits = (
        qgt.decode(design, design.measure(x)),
        solutions(design.matrix.toarray(), design.measure(x)),
    )
    assert (result.lower <= fits).all() and (fits <= result.upper).all()


@settings(max_examples=400)
@given(problems(most_items=10), seeds)
def test_on_any_counts_both_end_and_refuse_only_the_impossible(problem, seed):
    design, x = problem
    noise = np.random.default_rng(seed).choice([-1, 0, 0, 0, 1], design.m)
    counts, outcomes = np.clip(design.measure(x) + noise, 0, design.pool_sizes), []
    for decoder in (qgt.decode, plain):
        try:
            outcomes.append(decoder(design, counts).proven.tolist())
        except qgt.InputError as error:
            outcomes.append(None)
            assert (
                "cross at test" in str(error)
                and len(solutions(design.matrix.toarray(), counts)) == 0
            )
    assert outcomes[0] == outcomes[1]


def test_the_papers_matrix():
    design = qgt.published.example()
    assert design.matrix.toarray().tolist() == [
        [1, 1, 0, 0, 0, 0, 1, 1],
        [0, 0, 1, 1, 1, 1, 0, 0],
        [1, 1, 0, 0, 1, 1, 0, 0],
        [0, 0, 1, 1, 0, 0, 1, 1],
        [1, 0, 1, 0, 1, 0, 1, 0],
        [0, 1, 0, 1, 0, 1, 0, 1],
    ]
    for x in np.eye(8, dtype=int):
        assert np.array_equal(qgt.decode(design, design.measure(x)).upper, x)
        assert np.array_equal(plain(design, design.measure(x)).estimate, x)


@pytest.mark.parametrize("decoder", [qgt.decode, plain, qgt.decode_soft])
@pytest.mark.parametrize(
    ("counts", "message"),
    [
        ([0, 0, 1], r"cross at test [12] \('[BC]'\)"),
        ([0, -1, 0], "test 1 .*negative"),
        ([0, 0, 3], "test 2 .*larger than its pool"),
        ([0.5, 0, 0], "not a whole number"),
        ([np.nan, 0, 0], "missing"),
        ([0, 0], "one value per test"),
    ],
)
def test_impossible_counts_name_a_test(decoder, counts, message):
    design = qgt.Design.from_matrix([[1, 0, 0], [0, 1, 1], [0, 1, 1]], pool_labels="ABC")
    with pytest.raises(qgt.InputError, match=message):
        decoder(design, counts)
