"""A probability means what it says, or the result says that it may not."""

import numpy as np
import pandas as pd
import pytest
from reference import grid_tested_twice, tree
from scipy import sparse

import qgt
from qgt.noise import Binary, Dropout, Gaussian, Miscount

PLATE = qgt.Ensemble(dv=6, dc=48).sample(384, 1)
LARGE = qgt.Ensemble(dv=7, dc=140).sample(30_000, 1)
both = pytest.mark.parametrize("decode", [qgt.decode_soft, qgt.decode_sampled])


def readings_of(design, gamma, model, seed=0):
    x = np.random.default_rng(seed).permutation(design.n) < gamma * design.n
    return design.measure(x, noise=model, seed=seed)


@pytest.mark.parametrize(
    "design",
    [
        PLATE,
        grid_tested_twice(3, 3),
        qgt.Design.from_matrix(sparse.block_diag([PLATE.matrix] * 40)),
        qgt.Design.from_matrix(sparse.vstack([qgt.Ensemble(dv=3, dc=60).sample(9000).matrix] * 2)),
    ],
    ids=["a plate", "a grid", "40 plates", "every test twice"],
)
def test_the_soft_decoder_warns_on_small_and_loopy_designs(design):
    result = qgt.decode_soft(design, readings_of(design, 0.003, Gaussian(0.3)), noise=Gaussian(0.3))
    assert "decode_sampled" in result.warning and repr(result).startswith("Warning")


def test_it_does_not_warn_of_loops_where_there_are_none():
    for seed in range(20):
        design = tree(np.random.default_rng(seed))
        result = qgt.decode_soft(design, np.ones(design.m), 0.3, noise=Gaussian(0.5))
        assert "decode_sampled" not in (result.warning or "")


@pytest.mark.parametrize(
    ("gamma", "model"),
    [
        (0.008, None),
        (0.007, Gaussian(0.3)),
        (0.007, Dropout(0.05)),
        (0.007, Miscount(0.05)),
        (0.002, Binary(0.02, 0.05)),
    ],
    ids=repr,
)
def test_a_sound_run_is_quiet_and_a_wrong_level_is_named(gamma, model):
    readings = readings_of(LARGE, gamma, model)
    assert qgt.decode_soft(LARGE, readings, noise=model).warning is None
    for factor, verdict in {0.4: "too small", 2.5: "too large"}.items() if model else ():
        stated = type(model)(*(factor * value for value in vars(model).values()))
        assert f"level is {verdict}" in qgt.decode_soft(LARGE, readings, noise=stated).warning


def test_a_noisy_stall_warns_and_states_no_number_of_errors():
    result = qgt.decode_soft(LARGE, readings_of(LARGE, 0.014, Gaussian(0.3)), noise=Gaussian(0.3))
    assert result.warning.startswith("The decoder has stalled")
    assert "items are wrong." not in repr(result).partition("\n")[2]


@both
@pytest.mark.parametrize("typed", [12, -3])
def test_a_mistyped_reading_is_named_and_the_warning_is_saved(decode, typed, tmp_path):
    readings = readings_of(PLATE, 6 / 384, Gaussian(0.2), seed=1)
    readings[1] = typed
    result = decode(PLATE, readings, noise=Gaussian(0.2))
    assert f"allow: {typed} in test 1. " in result.warning and "NaN" in result.warning
    with pytest.warns(UserWarning, match="do not fit"):
        qgt.save_results(tmp_path / "items.csv", PLATE, result)
    saved = pd.read_csv(tmp_path / "items.csv")
    assert list(saved)[:5] == ["item", "status", "probability", "estimate", "warning"]
    assert saved.warning[0] == result.warning
    assert (saved.warning[saved.estimate == 1] == result.warning).all()


@both
def test_readings_that_nothing_fits(decode):
    design = qgt.Design.from_matrix([[1, 1, 0], [1, 1, 0], [0, 1, 1]])
    assert "No set of defectives" in decode(design, [1, 0, 1], noise=Miscount(0)).warning


@both
def test_a_typing_error_is_no_misfit_where_the_model_allows_for_it(decode):
    readings = readings_of(PLATE, 4 / 384, None)
    readings[7] = 21
    result = decode(PLATE, readings, noise=Miscount(0.05))
    assert result.suspects.tolist() == [7] and "do not fit" not in (result.warning or "")


@both
def test_the_summary_names_a_positive_pool_that_is_left_unexplained(decode):
    design = qgt.Design.from_matrix(np.ones((1, 8)), pool_labels=["A1"])
    result = decode(design, [1], 0.01, noise=Binary(0.05, 0.05))
    assert not result.estimate.any() and "unexplained: 'A1'" in repr(result)
