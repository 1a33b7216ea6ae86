"""The plain soft decoder against brute force, and the compiled one against the plain one."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from reference import seeds, tree, weighted_sets

import qgt
from qgt.noise import Binary, Dropout, Gaussian, Miscount

MODELS = [None, Gaussian(0.3), Dropout(0.2), Miscount(0.1), Binary(0.05, 0.1)]


def after(iterations, *problem):
    return next(itertools.islice(qgt.beliefs.iterate(*problem), iterations - 1, None))


@pytest.mark.parametrize("model", MODELS, ids=repr)
@settings(max_examples=25)
@given(seed=seeds)
def test_on_a_tree_it_equals_brute_force(model, seed):
    rng = np.random.default_rng(seed)
    design = tree(rng)
    prior = rng.uniform(0.02, 0.9, design.n)
    readings = design.measure(rng.random(design.n) < 0.3, noise=model, seed=rng).astype(float)
    readings[rng.random(design.m) < 0.1] = np.nan
    sets, weight = weighted_sets(design, readings, prior, model or Miscount(0))
    assert after(14, design, readings, prior, model) == pytest.approx(weight @ sets, abs=1e-9)


@pytest.mark.parametrize("model", MODELS, ids=repr)
@pytest.mark.parametrize("q", [1, 2])
def test_with_cycles_the_compiled_decoder_reaches_the_same_fixed_point(model, q, monkeypatch):
    """So few tests leave most items in doubt, where a wrong rule would show."""
    monkeypatch.setattr(qgt._soft.decoder, "PATIENCE", 1000)
    design = qgt.Ensemble(q=q, dv=3, dvx=1, dc=18).sample(90, 1)
    readings = design.measure(np.arange(90) % 3 == 0, noise=model, seed=1)
    plain = after(60, design, readings, 0.3, model)
    assert (np.abs(plain - 0.5) < 0.45).sum() > 20
    compiled = qgt.decode_soft(design, readings, 0.3, noise=model).probability
    assert compiled == pytest.approx(plain, abs=1e-4)
