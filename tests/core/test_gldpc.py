import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import seeds

import qgt
from qgt._core.bch import BCH


@pytest.mark.parametrize(("length", "t"), [(7, 1), (15, 2), (20, 3), (12, 4)])
def test_bch_locates_every_pattern_up_to_t(length, t):
    code = BCH(length, t)
    rows = code.parity_checks()
    for ones in itertools.chain(*(itertools.combinations(range(length), k) for k in range(t + 1))):
        assert tuple(code.locate(rows[:, list(ones)].sum(axis=1) % 2)) == ones


@settings(max_examples=40)
@given(st.integers(1, 3), st.integers(2, 3), st.floats(0.01, 0.2), seeds)
def test_the_counting_shortcut_equals_syndrome_decoding(t, dv, gamma, seed):
    design = qgt.GLDPC(t=t, dv=dv, dc=30).sample(600, seed)
    x = np.random.default_rng(seed).random(600) < gamma
    result = design.decode(design.tests.matrix @ x.astype(int))
    assert (result.lower <= x).all() and (x <= result.upper).all()
    assert np.array_equal(np.flatnonzero(x > result.lower), design.missed(np.flatnonzero(x)))


def test_the_papers_baseline():
    baseline = qgt.GLDPC()
    assert baseline.sample(8400).tests.matrix.shape == (420, 8400)
    assert 100 * qgt.threshold(baseline) == pytest.approx(0.398, abs=0.002)
    assert qgt.evolve(baseline, 0.005).misdetection[-1] == pytest.approx(0.781, abs=0.005)
    real, shortcut = (
        qgt.simulate(baseline, 16_800, [0.004], 8, decoder=way) for way in ("bch", "bounds")
    )
    assert 0 < real.misdetection[0] == shortcut.misdetection[0]


def test_wrong_counts_are_refused():
    design = qgt.GLDPC(dc=30).sample(60)
    with pytest.raises(qgt.InputError, match="test 0"):
        design.decode([1] + [0] * (design.tests.m - 1))
