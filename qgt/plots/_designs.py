"""Pictures of a design: its augmented graph with the decoder's bounds, and its matrix."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from qgt._core.checks import Array, InputError
from qgt._core.graph import Graph, incidence
from qgt.designs import Design, require_design
from qgt.messages import Step, trace
from qgt.plots._canvas import BLUE, GREY, VERMILION, new_axes

LARGEST_GRAPH = 40
OPEN, CLEAN, DEFECTIVE, TEST = "#F0E442", "white", VERMILION, "#DDEBF5"
# The height of each row of nodes.
ITEM_TESTS, ITEMS, SUMS, BUNDLES, BUNDLE_TESTS = 0, 1.2, 2.05, 2.75, 4


def graph(
    design: Design, counts: Any = None, step: Step | None = None, ax: Axes | None = None
) -> Any:
    """Draw a small design as the augmented graph of the paper's Fig. 1.

    Args:
        design: The tests, with at most 40 items.
        counts: Their results. Each item and bundle then shows its bounds: yellow if it is open,
            white if it is clean, and red if it holds defectives.
        step: Which of the steps of `qgt.trace` to show. By default, the last.
        ax: Where to draw. By default, on a new figure.

    Returns:
        The figure.

    Examples:
        >>> import qgt
        >>> figure = qgt.plots.graph(qgt.published.example(), counts=[2, 1, 3, 0, 2, 1])
    """
    edges = require_drawable(design).graph
    ax, size = new_axes(ax, (8, 4.2)), min(26, 330 / max(design.n, design.m))
    if counts is not None:
        counts = design.check_counts(counts)
        step = step or trace(design, counts)[-1]

    item_x = np.argsort(edges.members).astype(float)
    bundle_x = np.bincount(edges.bundle_of, item_x) / np.bincount(edges.bundle_of)
    bundles = np.flatnonzero(np.diff(edges.bundle_start))
    on_top = np.isin(np.arange(design.m), edges.bundle_tests)
    test_x = np.empty(design.m)
    for side in (on_top, ~on_top):
        test_x[side] = (np.arange(side.sum()) + 0.5) * design.n / max(side.sum(), 1) - 0.5
    _draw_edges(ax, edges, item_x, bundle_x, test_x)

    rows = {ITEMS: "items"}
    values = _as_bounds(step.lower, step.upper) if step else None
    _draw_row(ax, item_x, ITEMS, size, _names("x", design.item_labels, design.n), values)
    if len(bundles):
        rows |= {SUMS: "hidden checks", BUNDLES: "bundles"}
        if step:
            values = _as_bounds(step.bundle_lower[bundles], step.bundle_upper[bundles])
        _draw_row(ax, bundle_x[bundles], BUNDLES, size, _names("z", None, len(bundles)), values)
        sums = bundle_x[bundles], np.full(len(bundles), SUMS)
        ax.scatter(*sums, s=(size / 2.5) ** 2, c="white", marker="s", edgecolors="black")
    names = np.array(_names("c", design.pool_labels, design.m))
    for side, y, title in (
        (on_top, BUNDLE_TESTS, "bundle tests"),
        (~on_top, ITEM_TESTS, "item tests"),
    ):
        if side.any():
            rows[y] = title
            values = None if counts is None else [(str(count), TEST) for count in counts[side]]
            _draw_row(ax, test_x[side], y, size, list(names[side]), values)

    ax.set(xlim=(-0.8, design.n - 0.3), ylim=(-0.55, max(rows) + 0.55), xticks=[], frame_on=False)
    ax.set_yticks(list(rows), list(rows.values()))
    ax.tick_params(length=0)
    return ax.figure


def _draw_edges(ax: Axes, edges: Graph, item_x: Array, bundle_x: Array, test_x: Array) -> None:
    lines = []
    for item, test in np.transpose(
        incidence(edges.item_start, edges.item_tests, edges.m).nonzero()
    ):
        lines.append([(item_x[item], ITEMS), (test_x[test], ITEM_TESTS)])
    bundles, tests = incidence(edges.bundle_start, edges.bundle_tests, edges.m).nonzero()
    for bundle, test in zip(bundles, tests, strict=True):
        lines.append([(bundle_x[bundle], BUNDLES), (test_x[test], BUNDLE_TESTS)])
    for item in np.flatnonzero(np.isin(edges.bundle_of, bundles)):
        x = bundle_x[edges.bundle_of[item]]
        lines.append([(item_x[item], ITEMS), (x, SUMS), (x, BUNDLES)])
    ax.add_collection(LineCollection(lines, colors=GREY, linewidths=0.8, zorder=1))


def _as_bounds(lower: Array, upper: Array) -> list[tuple[str, str]]:
    """The text and the colour of each node."""
    return [
        (f"{low}–{high}", OPEN) if low < high else (f"{low}", DEFECTIVE if low else CLEAN)
        for low, high in zip(lower, upper, strict=True)
    ]


def _draw_row(
    ax: Axes,
    xs: Array,
    y: float,
    size: float,
    names: Sequence[str],
    values: Sequence[tuple[str, str]] | None,
) -> None:
    """Nodes with their names inside, or else with a value inside and the name next to it."""
    are_tests = y in (ITEM_TESTS, BUNDLE_TESTS)
    texts, fills = zip(*values, strict=True) if values else (names, TEST if are_tests else CLEAN)
    marker = "s" if are_tests else "o"
    ax.scatter(xs, np.full(len(xs), y), size**2, fills, marker=marker, edgecolors="black", zorder=2)
    for x, text, name in zip(xs, texts, names, strict=True):
        ax.text(x, y, text, ha="center", va="center_baseline", size=size / 2.8, parse_math=False)
        if values:
            ax.annotate(
                name,
                (x, y),
                xytext=(0, size * (-0.75 if y == ITEM_TESTS else 0.72)),
                textcoords="offset points",
                ha="center",
                va="center",
                size=size / 3.6,
                color=BLUE,
                bbox={"facecolor": "white", "edgecolor": "none", "pad": 0.3},
                parse_math=False,
            )


def require_drawable(design: Design) -> Design:
    if max(require_design(design).n, design.m) > LARGEST_GRAPH:
        raise InputError(
            f"A graph is legible up to {LARGEST_GRAPH} items and tests. "
            "Use plots.matrix for this design."
        )
    return design


def _names(letter: str, labels: tuple[str, ...] | None, count: int) -> list[str]:
    if labels:
        return [label[:10] for label in labels]
    return [f"{letter}{number + 1}" for number in range(count)]


def matrix(design: Design, ax: Axes | None = None) -> Any:
    """Draw the test matrix: with labels if it is small, and as a density if it is large.

    Args:
        design: The tests.
        ax: Where to draw. By default, on a new figure.

    Returns:
        The figure.

    Examples:
        >>> import qgt
        >>> figure = qgt.plots.matrix(qgt.published.example())
    """
    ax = new_axes(ax, (8, 4))
    m, n = require_design(design).matrix.shape
    rows, columns = min(m, 300), min(n, 600)
    tests, items = design.matrix.nonzero()
    cells = tests.astype(np.int64) * rows // m * columns + items.astype(np.int64) * columns // n
    density = np.bincount(cells, minlength=rows * columns).reshape(rows, columns)
    ax.imshow(
        density,
        cmap="Blues",
        vmin=0,
        aspect="auto",
        interpolation="nearest",
        extent=(0.5, n + 0.5, m + 0.5, 0.5),
    )
    if n <= 60:
        ax.set_xticks(range(1, n + 1), design.item_names, rotation=90, size=7, parse_math=False)
    if m <= 40:
        ax.set_yticks(range(1, m + 1), design.pool_names, size=7, parse_math=False)
    ax.set(xlabel="item", ylabel="test")
    return ax.figure
