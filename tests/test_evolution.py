"""The plain density evolution, against the compiled one. They share no code and no method."""

from itertools import islice

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import ensembles

import qgt
from qgt import evolution

METHODS = ["exact", "paper"]


def check_agreement(ensemble, gamma, method, iterations):
    compiled = qgt.evolve(ensemble, gamma, method=method, max_iterations=iterations)
    plain = np.array(list(islice(evolution.iterate(ensemble, gamma, method), compiled.iterations)))
    assert 1 - plain[:, 0] == pytest.approx(compiled.misdetection[1:], abs=1e-8)
    assert 1 - plain[:, 1] == pytest.approx(compiled.open_clean[1:], abs=1e-8)
    return compiled


@settings(max_examples=150)
@given(ensembles(), st.floats(0.001, 0.4), st.sampled_from(METHODS))
def test_the_two_agree_iteration_by_iteration(ensemble, gamma, method):
    check_agreement(ensemble, gamma, method, 6)


def test_they_agree_where_the_two_readings_part():
    ensemble = qgt.published.SCHEMES["q = 5"]
    exact, literal = (check_agreement(ensemble, 0.0075, method, 12) for method in METHODS)
    assert exact.open_clean[-1] < literal.open_clean[-1] - 1e-4


def test_the_listed_vectors_hold_all_the_probability():
    listed = evolution.other_bundles(5, 27, 0.0075)
    assert sum(chance for _, chance in listed) == pytest.approx(1, abs=1e-11)
    assert listed[0] == ([0] * 27, pytest.approx(0.9925**135))


@pytest.mark.parametrize(
    "ensemble", [qgt.Ensemble(q=10, dv=7, dvx=3, dc=500), qgt.Ensemble(dv=3, dc=9).coupled(3, 1)]
)
def test_what_it_cannot_do_is_left_to_evolve(ensemble):
    with pytest.raises(qgt.InputError, match=r"Use qgt\.evolve"):
        next(evolution.iterate(ensemble, 0.3))
