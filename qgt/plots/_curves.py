"""Plots of simulations."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import ticker, transforms
from matplotlib.axes import Axes

from qgt._core.checks import Array
from qgt._simulation.curves import Curve
from qgt.plots._canvas import GAMMA, GREY, Figure, finish, mark, new_axes, styles

Published = Mapping[str, tuple[Array, Array]]

LINE: dict[str, Any] = {"markersize": 4.5, "linewidth": 1.4}
BAND: dict[str, Any] = {"alpha": 0.16, "linewidth": 0}
HOLLOW: dict[str, Any] = {"markerfacecolor": "none", "markersize": 8, "linestyle": "none"}
LETTER = 0.008  # about the width of one in a flag, as a share of the axis
ABOVE = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "ncols": 3, "frameon": False}


def misdetection(
    curves: Curve | Mapping[str, Curve],
    *,
    published: Published | None = None,
    thresholds: Mapping[str, float] | None = None,
    floor: float = 1e-5,
    ax: Axes | None = None,
) -> Any:
    """Plot misdetection rates with their 95% bands, as in the paper's Fig. 3.

    A point at which no defective was missed has a band, and no marker.

    Args:
        curves: What `qgt.simulate` returned, or several of those by name.
        published: Points to draw hollow, as (γ, rate) arrays under a curve's name.
        thresholds: A γ to mark on the axis, under a curve's name.
        floor: The bottom of the logarithmic axis.
        ax: Where to draw. By default, on a new figure.

    Returns:
        The figure.

    Examples:
        >>> import qgt
        >>> curve = qgt.simulate(qgt.Ensemble(dv=6, dc=120), 12_000, [0.005, 0.007], trials=10)
        >>> figure = qgt.plots.misdetection({"q = 1": curve}, thresholds={"q = 1": 0.00646})
    """
    # A figure of our own has room for the legend above it, where it hides no threshold.
    legend: dict[str, Any] = {"loc": "upper left"} if ax else ABOVE
    ax, curves = new_axes(ax), _named(curves)
    published, thresholds = published or {}, thresholds or {}
    for name, style in styles({**curves, **thresholds}).items():
        if name in curves:
            gamma, rate, low, high = _rising(curves[name], "misdetection", "low", "high")
            ax.fill_between(gamma, np.maximum(low, floor / 10), high, color=style["color"], **BAND)
            ax.plot(gamma[rate > 0], rate[rate > 0], label=name, **LINE, **style)
        if name in published:
            gamma, rate = published[name]
            ax.plot(100 * gamma[rate > 0], rate[rate > 0], markeredgewidth=0.9, **style | HOLLOW)
        if name in thresholds:
            solid = style | {"linestyle": "-", "linewidth": 2}
            ax.axvline(100 * thresholds[name], 0, 0.13, markevery=[1], **solid)
    if published:
        ax.plot([], [], "o", color=GREY, label="published", **HOLLOW)
    if thresholds:
        ax.plot([], [], "|", color=GREY, markersize=11, markeredgewidth=2, label="exact threshold")
    _logarithmic(ax, floor)
    return finish(ax, GAMMA, "misdetection rate", **legend)


def recovery(curves: Curve | Mapping[str, Curve], *, ax: Axes | None = None) -> Any:
    """Plot the share of trials with every item right, with 95% bands.

    Args:
        curves: What `qgt.simulate` returned, or several of those by name.
        ax: Where to draw. By default, on a new figure.

    Returns:
        The figure.

    Examples:
        >>> import qgt
        >>> curve = qgt.simulate(qgt.Ensemble(dv=6, dc=120), 12_000, [0.005, 0.007], trials=10)
        >>> figure = qgt.plots.recovery(curve)
    """
    ax, curves = new_axes(ax), _named(curves)
    for name, style in styles(curves).items():
        gamma, share, low, high = _rising(curves[name], "recovery", "recovery_low", "recovery_high")
        ax.fill_between(gamma, 100 * low, 100 * high, color=style["color"], **BAND)
        ax.plot(gamma, 100 * share, label=name, **LINE, **style)
    ax.set_ylim(-3, 103)
    return finish(ax, GAMMA, "trials with every item right [%]")


def lines(table: Any, ylabel: str, *, ax: Axes | None = None) -> Any:
    """Plot each column of a table against its index, in the styles of the other plots.

    Args:
        table: A pandas DataFrame. The name of its index labels the x axis.
        ylabel: What the values are.
        ax: Where to draw. By default, on a new figure.

    Returns:
        The figure.

    Examples:
        >>> import qgt
        >>> table = qgt.published.table_1().pivot(index="dv", columns="q", values="printed")
        >>> figure = qgt.plots.lines(table, "printed threshold [%]")
    """
    ax = new_axes(ax)
    for name, style in styles(table.columns).items():
        ax.plot(table.index, table[name], label=str(name), **LINE, **style)
    ax.set_ylim(bottom=0)
    return finish(ax, table.index.name or "", ylabel)


def comparison(
    curves: Mapping[str, Curve],
    *,
    notes: Mapping[str, str],
    bounds: Mapping[str, float],
    published: Published | None = None,
    thresholds: Mapping[str, float] | None = None,
) -> Any:
    """Plot recovery above misdetection for many schemes, each labelled where it gives out.

    Args:
        curves: What `qgt.simulate` returned, by name.
        notes: A few words to write after a curve's name.
        bounds: Prevalences to draw as named vertical lines.
        published: Points to draw hollow, as (γ, rate) arrays under a curve's name.
        thresholds: A predicted γ to mark on the lower axis, under a curve's name.

    Returns:
        The figure.

    Examples:
        >>> import qgt
        >>> curve = qgt.simulate(qgt.Ensemble(dv=6, dc=120), 12_000, [0.005, 0.007], trials=10)
        >>> figure = qgt.plots.comparison({"q = 1": curve}, notes={}, bounds={"limit": 0.018})
    """
    figure = Figure((9.5, 7.2), dpi=100, layout="constrained")
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    recovery(curves, ax=top)
    marks = {name: gamma for name, gamma in (thresholds or {}).items() if name in curves}
    misdetection(curves, published=published, thresholds=marks, floor=1e-3, ax=bottom)
    mark(figure, bounds)
    top.legend().remove()
    keys = [line for line in bottom.lines if not len(np.asarray(line.get_xdata()))]
    keys = [line for line in keys if line.get_label() not in curves]
    labels = [str(line.get_label()).replace("exact", "predicted") for line in keys]
    bottom.legend(keys, labels, loc="lower right", fontsize=9, framealpha=1, edgecolor="white")

    # On a logarithmic axis, equal gains in prevalence are equally wide.
    gammas = 100 * np.concatenate([list(bounds.values()), *(c.gamma for c in curves.values())])
    bottom.set(xscale="log", xlim=(0.93 * gammas[gammas > 0].min(), 1.2 * gammas.max()))
    bottom.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)))
    bottom.xaxis.set_major_formatter("{x:g}")
    bottom.xaxis.set_minor_locator(ticker.NullLocator())
    top.label_outer()
    _label_above(top, curves, notes)
    return figure


def _label_above(ax: Axes, curves: Mapping[str, Curve], notes: Mapping[str, str]) -> None:
    """Fly each name as a flag from the curve's shoulder, above the flags to its right."""
    left, right = np.log(ax.get_xlim())
    shoulders = {name: _shoulder(curve) for name, curve in curves.items()}
    style = styles(curves)
    flags: list[tuple[float, float]] = []  # the place of each pole, and its height in points
    for name in sorted(curves, key=lambda name: shoulders[name], reverse=True):
        gamma, share = shoulders[name]
        place = (np.log(gamma) - left) / (right - left)
        text = f"{name}: {notes[name]}" if name in notes else name
        if place + LETTER * len(text) > 1:
            text = text.replace(": ", ":\n", 1)
        rows = text.split("\n")
        end = place + LETTER * max(map(len, rows))
        base = max((height for pole, height in flags if pole < end), default=4)
        flags.append((place, base + 12 * len(rows) + 1))
        colour = style[name]["color"]
        above = ax.get_xaxis_transform() + _raised(ax, base)
        ax.annotate(
            text,
            (gamma, share),
            (gamma, 1),
            textcoords=above,
            va="bottom",
            size=9.5,
            color=colour,
            parse_math=False,
            arrowprops={"arrowstyle": "-", "color": colour, "relpos": (0, 0.5), "linewidth": 0.8},
        )


def _raised(ax: Axes, points: float) -> Any:
    return transforms.ScaledTranslation(0, points / 72, ax.figure.dpi_scale_trans)


def _shoulder(curve: Curve) -> tuple[float, float]:
    """The last point with at least 90% recovery, or else the first, both in percent."""
    gamma, share = _rising(curve, "recovery")
    at = np.flatnonzero(share >= 0.9).max(initial=np.argmax(gamma > 0))
    return gamma[at], 100 * share[at]


def _named(curves: Curve | Mapping[str, Curve]) -> Mapping[str, Curve]:
    return {"simulated": curves} if isinstance(curves, Curve) else curves


def _rising(curve: Curve, *fields: str) -> list[Array]:
    """γ in percent and some of a curve's fields, in order of γ."""
    order = np.argsort(curve.gamma)
    return [100 * curve.gamma[order], *(getattr(curve, field)[order] for field in fields)]


def _logarithmic(ax: Axes, floor: float) -> None:
    """Plain superscripts and no minor ticks: typesetting them would be most of a redraw's time."""
    ax.set(yscale="log", ylim=(floor, 1.5))
    ax.yaxis.set_major_formatter(_power_of_ten)
    ax.yaxis.set_minor_locator(ticker.NullLocator())


def _power_of_ten(value: float, _: float) -> str:
    raised = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
    return "1" if value == 1 else "10" + f"{np.log10(value):.0f}".translate(raised)
