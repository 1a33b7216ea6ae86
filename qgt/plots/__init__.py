"""Plots of results. Each draws on `ax`, or on a new figure, and returns the figure."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from qgt._base.checks import Array
from qgt._evolution.evolve import Evolution
from qgt._simulation.curves import Curve
from qgt.plots._canvas import BLACK, GREY, Figure, finish, new_axes, styles
from qgt.plots._designs import graph, matrix
from qgt.thresholds import MinRate, counting_rate

__all__ = [
    "comparison",
    "counting_curve",
    "evolution",
    "graph",
    "mark",
    "matrix",
    "misdetection",
    "recovery",
    "tradeoff",
    "wave",
]

GAMMA = "prevalence γ [%]"


def misdetection(
    curves: Curve | Mapping[str, Curve],
    *,
    published: Mapping[str, tuple[Array, Array]] | None = None,
    thresholds: Mapping[str, float] | None = None,
    floor: float = 1e-5,
    ax: Axes | None = None,
) -> Any:
    """Misdetection rates with their 95% bands. A point with no error has a band, and no marker."""
    # A figure of our own has room for the legend above it, where it hides no threshold.
    legend: dict[str, Any] = {
        "loc": "lower center",
        "bbox_to_anchor": (0.5, 1),
        "ncols": 3,
        "frameon": False,
    }
    legend = {"loc": "upper left"} if ax else legend
    ax, curves, published, thresholds = (
        new_axes(ax),
        _named(curves),
        published or {},
        thresholds or {},
    )
    names = list({**curves, **thresholds})
    for name, style in zip(names, styles(names), strict=True):
        colour = style["color"]
        if curve := curves.get(name):
            order = np.argsort(curve.gamma)
            gamma, rate = 100 * curve.gamma[order], curve.misdetection[order]
            low = np.maximum(curve.low[order], floor / 10)
            ax.fill_between(gamma, low, curve.high[order], color=colour, alpha=0.16, linewidth=0)
            ax.plot(
                gamma[rate > 0], rate[rate > 0], label=name, markersize=4.5, linewidth=1.4, **style
            )
        if name in published:
            gamma, rate = published[name]
            hollow = {
                "markerfacecolor": "none",
                "markersize": 8,
                "markeredgewidth": 0.9,
                "linestyle": "none",
            }
            ax.plot(100 * gamma[rate > 0], rate[rate > 0], **{**style, **hollow})
        if name in thresholds:
            ax.axvline(
                100 * thresholds[name],
                0,
                0.13,
                linewidth=2,
                markevery=[1],
                **{**style, "linestyle": "-"},
            )
    if published:
        ax.plot([], [], "o", color=GREY, markerfacecolor="none", markersize=8, label="published")
    if thresholds:
        ax.plot([], [], "|", color=GREY, markersize=11, markeredgewidth=2, label="exact threshold")
    _logarithmic(ax, floor)
    return finish(ax, GAMMA, "misdetection rate", **legend)


def recovery(curves: Curve | Mapping[str, Curve], *, ax: Axes | None = None) -> Any:
    """The share of trials with every item right, with 95% bands."""
    ax, curves = new_axes(ax), _named(curves)
    for (name, curve), style in zip(curves.items(), styles(list(curves)), strict=True):
        order = np.argsort(curve.gamma)
        gamma, value, low, high = (
            100 * part[order]
            for part in (curve.gamma, curve.recovery, curve.recovery_low, curve.recovery_high)
        )
        ax.fill_between(gamma, low, high, color=style["color"], alpha=0.16, linewidth=0)
        ax.plot(gamma, value, label=name, markersize=4.5, linewidth=1.4, **style)
    ax.set_ylim(-3, 103)
    return finish(ax, GAMMA, "trials with every item right [%]")


def comparison(
    curves: Mapping[str, Curve],
    *,
    notes: Mapping[str, str],
    bounds: Mapping[str, float],
    published: Mapping[str, tuple[Array, Array]] | None = None,
) -> Any:
    """Recovery above misdetection, with a note on each curve in the legend, and `bounds` on γ as lines."""
    figure = Figure((9.5, 7), dpi=100, layout="constrained")
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    recovery(curves, ax=top)
    misdetection(curves, published=published, floor=1e-3, ax=bottom)
    mark(figure, bounds)
    handles, names = bottom.get_legend_handles_labels()
    labels = [f"{name}: {notes[name]}" if name in notes else name for name in names]
    figure.legend(
        handles,
        labels,
        loc="outside lower center",
        ncols=2,
        fontsize=9,
        handlelength=3.2,
        frameon=False,
    )
    for ax in (top, bottom):
        ax.legend().remove()
        ax.label_outer()
    return figure


def mark(figure: Any, gammas: Mapping[str, float]) -> Any:
    """Add a named vertical line at each γ."""
    top = figure.axes[0]
    for name, gamma in gammas.items():
        for ax in figure.axes:
            ax.axvline(100 * gamma, color=GREY, linewidth=1, linestyle=(0, (6, 3)))
        place = {
            "xycoords": top.get_xaxis_transform(),
            "xytext": (-3, 0),
            "textcoords": "offset points",
        }
        place["bbox"] = {"facecolor": "white", "edgecolor": "none", "alpha": 0.7, "pad": 0.5}
        top.annotate(
            name,
            (100 * gamma, 0.08),
            rotation=90,
            ha="right",
            size=9,
            color=GREY,
            parse_math=False,
            **place,
        )
    return figure


def evolution(
    trajectories: Mapping[str, Evolution], *, measured: Array | None = None, ax: Axes | None = None
) -> Any:
    """The share of defectives still unproven, by iteration. `measured` is the same from a real decoder."""
    ax = new_axes(ax)
    for (name, path), style in zip(trajectories.items(), styles(list(trajectories)), strict=True):
        every = max(path.iterations // 12, 1)
        ax.plot(path.misdetection, label=name, markersize=4, markevery=every, **style)
    if measured is not None:
        ax.plot(measured, "x", color=BLACK, markersize=5, label="the decoder, on one population")
    ax.set_ylim(-0.03, 1.03)
    ax.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True))
    return finish(ax, "iteration", "share of defectives unproven", loc="lower left")


def tradeoff(
    curves: Mapping[str, Sequence[MinRate]],
    *,
    relative_to: str | None = None,
    ax: Axes | None = None,
) -> Any:
    """Ω_th against γ, with the bound of `counting_curve`.

    With `relative_to`, the name of a curve, it shows the tests that the others save on that one.
    """
    ax = new_axes(ax)
    for (name, points), style in zip(curves.items(), styles(list(curves)), strict=True):
        rates = np.array([point.rate for point in points])
        if relative_to:
            rates = 1 - rates / [point.rate for point in curves[relative_to]]
        gammas = [100 * point.gamma for point in points]
        ax.plot(
            gammas,
            100 * rates,
            label=name,
            markersize=4,
            markevery=max(len(points) // 12, 1),
            linewidth=1.3,
            **style,
        )
    if relative_to:
        return finish(ax, GAMMA, f"tests saved on {relative_to} [%]", loc="lower left")
    bound = counting_curve(curves)
    ax.plot(
        100 * np.array(list(bound)),
        100 * np.array(list(bound.values())),
        ":",
        color=BLACK,
        label="counting bound",
    )
    ax.set_ylim(bottom=0)
    return finish(ax, GAMMA, "lowest rate Ω [%]", loc="upper left")


def counting_curve(curves: Mapping[str, Sequence[MinRate]]) -> dict[float, float]:
    """The counting bound at each γ, for pools that hold as many defectives as the fullest of any curve."""
    points = [point for curve in curves.values() for point in curve]
    load = max(point.gamma * point.base.dc for point in points)
    return {
        gamma: counting_rate(gamma, math.ceil(load / gamma))
        for gamma in sorted({p.gamma for p in points})
    }


def wave(profile: Evolution | Array, *, ylabel: str = "iteration", ax: Axes | None = None) -> Any:
    """A heat map of the share of defectives still missed, by position and iteration."""
    ax = new_axes(ax)
    shares = profile.profile if isinstance(profile, Evolution) else profile
    extent = (0.5, shares.shape[1] + 0.5, -0.5, len(shares) - 0.5)
    image = ax.imshow(
        shares,
        cmap="cividis",
        vmin=0,
        vmax=1,
        origin="lower",
        aspect="auto",
        extent=extent,
        interpolation="nearest",
    )
    ax.figure.colorbar(image, ax=ax, label="share of defectives missed")
    ax.yaxis.set_major_locator(ticker.MaxNLocator(6, integer=True))
    ax.set(xlabel="position in the chain", ylabel=ylabel)
    return ax.figure


def _named(curves: Curve | Mapping[str, Curve]) -> Mapping[str, Curve]:
    return {"simulated": curves} if isinstance(curves, Curve) else curves


def _logarithmic(ax: Axes, floor: float) -> None:
    """Plain superscripts and no minor ticks: typesetting them would be most of a redraw's time."""
    ax.set(yscale="log", ylim=(floor, 1.5))
    raised = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
    ax.yaxis.set_major_formatter(
        lambda y, _: "1" if y == 1 else "10" + f"{np.log10(y):.0f}".translate(raised)
    )
    ax.yaxis.set_minor_locator(ticker.NullLocator())
