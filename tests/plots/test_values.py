"""Each plot draws the values that it was given, in the units that its axes name."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import qgt
from qgt import plots

ENSEMBLE = qgt.Ensemble(dv=6, dc=120)
# Out of order, and with a point at which nothing was missed.
CURVE = qgt.Curve(
    gamma=np.array([0.008, 0.004, 0.006]),
    misdetection=np.array([0.9, 0, 0.1]),
    low=np.array([0.8, 0, 0.05]),
    high=np.array([0.95, 0.01, 0.2]),
    trials=np.array([100, 100, 100]),
    false_alarm=np.zeros(3),
    recovery=np.array([0.02, 1, 0.75]),
    recovery_low=np.array([0.01, 0.96, 0.6]),
    recovery_high=np.array([0.07, 1, 0.8]),
)


def points(figure, label, panel=0):
    (line,) = [line for line in figure.axes[panel].lines if line.get_label() == label]
    return line.get_xydata()


def band(figure, x):
    """The lower and the upper edge of the first band, at one place."""
    corners = figure.axes[0].collections[0].get_paths()[0].vertices
    heights = corners[np.isclose(corners[:, 0], x), 1]
    return heights.min(), heights.max()


def close(values):
    return pytest.approx(np.array(values, float))


def test_misdetection_with_its_band_the_published_points_and_the_threshold():
    published = {"ours": (np.array([0.005, 0.007]), np.array([0, 0.3]))}
    figure = plots.misdetection({"ours": CURVE}, published=published, thresholds={"ours": 0.0065})
    assert points(figure, "ours") == close([[0.6, 0.1], [0.8, 0.9]])
    assert band(figure, 0.6) == close([0.05, 0.2]) and band(figure, 0.4)[1] == 0.01
    _, hollow, threshold, *_ = figure.axes[0].lines
    assert hollow.get_xydata() == close([[0.7, 0.3]])
    assert threshold.get_xdata() == close([0.65, 0.65])
    assert figure.axes[0].get_yscale() == "log"


def test_recovery_and_a_mark_are_in_percent():
    figure = plots.mark(plots.recovery({"ours": CURVE}), {"limit": 0.007})
    assert points(figure, "ours") == close([[0.4, 100], [0.6, 75], [0.8, 2]])
    assert band(figure, 0.6) == close([60, 80])
    assert figure.axes[0].lines[-1].get_xdata() == close([0.7, 0.7])


def test_comparison_has_recovery_above_misdetection():
    figure = plots.comparison({"ours": CURVE}, notes={}, bounds={"limit": 0.018})
    assert points(figure, "ours", 0)[:, 1] == close([100, 75, 2])
    assert points(figure, "ours", 1)[:, 1] == close([0.1, 0.9])


def test_lines():
    figure = plots.lines(pd.DataFrame({"a": [3, 4], "b": [5, 7]}, index=[1, 2]), "y")
    assert points(figure, "b") == close([[1, 5], [2, 7]])


def test_evolution_follows_the_plain_recursion():
    steps = qgt.evolution.iterate(ENSEMBLE, 0.006)
    expected = [1] + [1 - next(steps).defective for _ in range(5)]
    figure = plots.evolution({"path": qgt.evolve(ENSEMBLE, 0.006)})
    assert points(figure, "path")[:6] == close(list(enumerate(expected)))


def test_a_tunnel_steps_between_the_curve_and_the_diagonal():
    _, curve, steps = plots.tunnel(lambda a, gamma: gamma * a**2, [0.5]).axes[0].lines
    assert curve.get_ydata() == close(0.5 * curve.get_xdata() ** 2)
    assert steps.get_xydata()[:4] == close([[1, 1], [1, 0.5], [0.5, 0.5], [0.5, 0.125]])


def test_the_tradeoff_its_saving_and_its_counting_bound():
    curves = {f"q = {q}": [qgt.min_rate(0.01, q)] for q in (1, 5)}
    plain, bundled = (curves[name][0].ensemble for name in curves)
    figure = plots.tradeoff_with_saving(curves, relative_to="q = 1")
    assert points(figure, "q = 5") == close([[1, 100 * bundled.dv / bundled.dc]])
    assert points(figure, "q = 5", 1) == close([[1, 100 * (1 - bundled.rate / plain.rate)]])
    pool = max(plain.dc, bundled.dc)
    bound = stats.bernoulli.entropy(0.01) / stats.binom.entropy(pool, 0.01)
    assert figure.axes[0].lines[-1].get_xydata() == pytest.approx(
        np.array([[1, 100 * bound]]), 1e-2
    )


def test_the_wave_has_its_first_iteration_at_the_bottom():
    shares = np.array([[1, 1, 1], [0.2, 0.9, 0.4]])
    (image,) = plots.wave(shares).axes[0].images
    assert np.array_equal(image.get_array(), shares) and image.origin == "lower"


def test_the_matrix():
    matrix = [[1, 1, 0], [0, 1, 1]]
    (image,) = plots.matrix(qgt.Design.from_matrix(matrix)).axes[0].images
    assert image.get_array().tolist() == matrix


def test_the_graph_shows_each_count_and_each_bound():
    design = qgt.Design.from_matrix([[1, 1, 0], [0, 0, 1]], bundles=[0, 1, 2])
    texts = [text.get_text() for text in plots.graph(design, [1, 1]).axes[0].texts]
    shown = dict(text.split("\n") for text in texts)
    assert shown == {"x1": "0–1", "x2": "0–1", "x3": "1", "c1": "1", "c2": "1"}


def test_reliability_has_the_share_of_defectives_in_each_bin():
    stated, truths = [[0.2] * 4 + [0.8] * 2], [[1, 0, 0, 0, 1, 0]]
    (bars,) = plots.reliability({"mine": stated}, truths).axes[0].containers
    assert special.expit(bars.lines[0].get_xydata()) == close([[0.2, 0.25], [0.8, 0.5]])


def test_beliefs_start_with_every_item_at_the_prior():
    path = qgt.evolve(ENSEMBLE, 0.01, decoder="soft", max_iterations=1)
    for patch in plots.beliefs(path, 0).axes[0].patches:
        heights, edges, _ = patch.get_data()
        at = heights.argmax()
        assert heights[at] == 100 and edges[at] <= special.logit(0.01) < edges[at + 1]
