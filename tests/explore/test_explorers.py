"""The callbacks as plain functions, so that an exception in one reaches the test."""

import numpy as np
import pytest

import qgt
from qgt import explore


def ends_of(control):
    if hasattr(control, "options"):
        values = [each[1] if isinstance(each, tuple) else each for each in control.options]
        return values[0], values[-1]
    return (control.min, control.max) if hasattr(control, "max") else (False, True)


def what_it_must_say(name, settings):
    """A number of each explorer's message, worked out from the public functions."""
    if name == "decoder":
        design = qgt.published.example()
        counts = design.measure([settings[f"item{item}"] for item in range(8)])
        steps = qgt.trace(design, counts)
        return repr(steps[min(1, len(steps) - 1)])
    if name == "tradeoff":
        return f"{qgt.min_rate(settings['gamma'] / 100, settings['q']).rate:.3%}"
    if name == "noise":
        return f"among {settings['n']:,} items"
    q, dv = settings["q"], settings["dv"]
    dc = q * max(round(100 * dv / settings["rate"] / q), 1)
    ensemble = qgt.Ensemble(q=q, dv=dv, dvx=min(settings["dvx"], dv), dc=dc)
    return f"{qgt.threshold(ensemble):.3%}" if name in ("evolution", "wave") else repr(ensemble)


@pytest.mark.parametrize("name", explore.__all__)
def test_an_explorer_is_right_at_the_ends_of_its_controls(name):
    explorer, rng = getattr(explore, name)(), np.random.default_rng(0)
    ends = {key: ends_of(control) for key, control in explorer.controls.items()}
    for sides in rng.integers(2, size=(2, len(ends))):
        for corner in sides, 1 - sides:
            settings = {key: ends[key][side] for key, side in zip(ends, corner, strict=True)}
            ax = qgt.plots.Figure().add_subplot()
            assert what_it_must_say(name, settings) in explorer.view(ax, **settings)
            assert ax.has_data()


def test_an_impossible_setting_snaps_and_says_so():
    explorer = explore.evolution()
    explorer.controls["dvx"].value, explorer.controls["q"].value = 12, 3
    assert "dvx=7, dc=141" in explorer.message
    assert "cannot exceed" in explorer.message and "nearest rate" in explorer.message


def test_the_finite_length_explorer_shows_what_simulate_gives():
    explorer = explore.finite_length(seed=2)
    explorer.controls["trials"].value = 256
    assert explorer.curve is None
    explorer.run_button.click()
    explorer.thread.join(120)
    expected = qgt.simulate(
        qgt.published.SCHEMES["q = 5"], 21_000, explorer.curve.gamma, 256, seed=2
    )
    assert "Done" in explorer.message and explorer.curve.table().rows == expected.table().rows


def test_moving_a_control_ends_a_run():
    explorer = explore.finite_length()
    explorer.controls["trials"].value = 16_384
    explorer.run_button.click()
    explorer.controls["dv"].value = 5
    explorer.thread.join(120)
    assert (
        not explorer.thread.is_alive()
        and explorer.curve is None
        and "Press Run" in explorer.message
    )


def test_labels_stay_text():
    labels = ["=1+1", r"$\nothing$", "<b>"]
    design = qgt.Design.from_matrix(np.eye(3), item_labels=labels, pool_labels=labels)
    assert explore.decoder(design).controls["item0"].description == "=1+1"
    curve = qgt.simulate(design, gammas=[0.1], trials=2)
    for figure in (
        qgt.plots.graph(design),
        qgt.plots.matrix(design),
        qgt.plots.recovery({labels[1]: curve}),
    ):
        figure.png()  # typesetting the second label would raise
        assert labels[1] in [
            text.get_text() for text in figure.findobj(lambda part: hasattr(part, "get_text"))
        ]


def test_a_large_design_is_not_drawn_as_a_graph():
    with pytest.raises(qgt.InputError, match=r"plots\.matrix"):
        explore.decoder(qgt.Ensemble(dv=3, dc=10).sample(100))


def test_the_prevalence_slider_follows_the_threshold():
    explorer = explore.evolution()
    prevalence = explorer.controls["gamma"]
    assert prevalence.min < 0.746 < 0.766 < prevalence.max < 2 * prevalence.min
    explorer.controls["rate"].value = 14
    assert prevalence.max > 100 * qgt.threshold(qgt.Ensemble(q=5, dv=7, dvx=2, dc=50))
