"""Pictures of a design: its augmented graph with the decoder's bounds, and its matrix."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from qgt._base.checks import Array, InputError
from qgt._graphs.graph import incidence
from qgt.designs import Design, require_design
from qgt.messages import Step, trace
from qgt.plots._canvas import BLUE, GREY, VERMILION, new_axes

LARGEST_GRAPH = 40
OPEN, CLEAN, DEFECTIVE = "#F0E442", "white", VERMILION


def graph(
    design: Design, counts: Any = None, step: Step | None = None, ax: Axes | None = None
) -> Any:
    """The augmented graph of Fig. 1. With `counts`, each node shows its bounds at `step` (default: the last)."""
    require_drawable(design)
    ax, edges = new_axes(ax, (8, 4.2)), design.graph
    if counts is not None:
        counts = design.check_counts(counts)
        step = step or trace(design, counts)[-1]
    item_x = np.argsort(edges.members).astype(float)
    bundle_x = np.bincount(edges.bundle_of, item_x) / np.bincount(edges.bundle_of)
    bundles = np.flatnonzero(np.diff(edges.bundle_start))
    on_top = np.isin(np.arange(design.m), edges.bundle_tests)
    test_x, size = np.empty(design.m), min(26, 330 / max(design.n, design.m))
    for side in (on_top, ~on_top):
        test_x[side] = (np.arange(side.sum()) + 0.5) * design.n / max(side.sum(), 1) - 0.5

    nodes, tests = incidence(edges.bundle_start, edges.bundle_tests, design.m).nonzero()
    lines = [[(bundle_x[b], 2.75), (test_x[t], 4)] for b, t in zip(nodes, tests, strict=True)]
    lines += [[(bundle_x[b], 2.75), (bundle_x[b], 2.05)] for b in bundles]
    lines += [
        [(bundle_x[b], 2.05), (x, 1.2)]
        for b, x in zip(edges.bundle_of, item_x, strict=True)
        if b in bundles
    ]
    nodes, tests = incidence(edges.item_start, edges.item_tests, design.m).nonzero()
    lines += [[(item_x[i], 1.2), (test_x[t], 0)] for i, t in zip(nodes, tests, strict=True)]
    ax.add_collection(LineCollection(lines, colors=GREY, linewidths=0.8, zorder=1))

    def draw(
        xs: Array, y: float, marker: str, texts: list[str], fills: Any, names: list[str]
    ) -> None:
        ax.scatter(xs, [y] * len(xs), size**2, fills, marker=marker, edgecolors="black", zorder=2)
        for x, text, name in zip(xs, texts, names, strict=True):
            ax.text(
                x,
                y,
                text or name,
                ha="center",
                va="center_baseline",
                size=size / 2.8,
                parse_math=False,
            )
            if text:  # the name moves out of the node, to make room for its value
                place: dict[str, Any] = {
                    "xytext": (0, size * (0.72 if y else -0.75)),
                    "textcoords": "offset points",
                }
                backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.3}
                place |= {
                    "size": size / 3.6,
                    "color": BLUE,
                    "ha": "center",
                    "va": "center",
                    "bbox": backing,
                }
                ax.annotate(name, (x, y), parse_math=False, **place)

    def draw_nodes(
        xs: Array, y: float, bounds: tuple[Array, Array] | None, names: list[str]
    ) -> None:
        texts, fills = [""] * len(xs), [CLEAN] * len(xs)
        if bounds:
            texts = [f"{a}" if a == b else f"{a}–{b}" for a, b in zip(*bounds, strict=True)]
            fills = [
                OPEN if a < b else DEFECTIVE if a else CLEAN for a, b in zip(*bounds, strict=True)
            ]
        draw(xs, y, "o", texts, fills, names)

    rows = {1.2: "items"}
    draw_nodes(
        item_x,
        1.2,
        (step.lower, step.upper) if step else None,
        _names("x", design.item_labels, design.n),
    )
    if len(bundles):
        known = (step.bundle_lower[bundles], step.bundle_upper[bundles]) if step else None
        draw_nodes(bundle_x[bundles], 2.75, known, _names("z", None, len(bundles)))
        ax.scatter(
            bundle_x[bundles],
            [2.05] * len(bundles),
            (size / 2.5) ** 2,
            "white",
            marker="s",
            edgecolors="black",
        )
        rows |= {2.05: "sums", 2.75: "bundles"}
    names = np.array(_names("c", design.pool_labels, design.m))
    for side, y, title in ((on_top, 4, "bundle tests"), (~on_top, 0, "item tests")):
        if side.any():
            texts = [""] * side.sum() if counts is None else list(map(str, counts[side]))
            draw(test_x[side], y, "s", texts, "#DDEBF5", list(names[side]))
            rows[y] = title
    ax.set(xlim=(-0.8, design.n - 0.3), ylim=(-0.55, max(rows) + 0.55), xticks=[], frame_on=False)
    ax.set_yticks(list(rows), list(rows.values()))
    ax.tick_params(length=0)
    return ax.figure


def require_drawable(design: Design) -> Design:
    if max(require_design(design).n, design.m) > LARGEST_GRAPH:
        raise InputError(
            f"A graph is legible up to {LARGEST_GRAPH} items and tests. "
            "Use plots.matrix for this design."
        )
    return design


def _names(letter: str, labels: tuple[str, ...] | None, count: int) -> list[str]:
    return (
        [label[:10] for label in labels]
        if labels
        else [f"{letter}{number + 1}" for number in range(count)]
    )


def matrix(design: Design, ax: Axes | None = None) -> Any:
    """The test matrix, with labels if it is small, and as a density if it is large."""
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
