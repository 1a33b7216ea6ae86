"""Figures with no global state, and line styles that survive colour blindness and greyscale."""

import io
from typing import Any

from matplotlib import figure
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg

# Okabe and Ito's colours. Each also has a marker and a dash pattern of its own.
BLUE, GREEN, VERMILION, PURPLE, ORANGE, SKY, BLACK = (
    "#0072B2",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
    "#000000",
)
GREY = "#666666"
_STYLES = [
    (BLUE, "o", "-"),
    (GREEN, "s", "--"),
    (VERMILION, "^", "-."),
    (PURPLE, "D", ":"),
    (ORANGE, "v", (0, (5, 1, 1, 1, 1, 1))),
    (SKY, "P", (0, (7, 2))),
    (GREY, "X", (0, (2, 1))),
    (BLACK, "h", "-"),
]
# The paper's schemes keep one style in every figure.
_FIXED = {"q = 1": 0, "q = 5": 1, "q = 10": 2, "GLDPC": 3, "q = 4": 4}


def styles(names: list[str]) -> list[dict[str, Any]]:
    taken = [_FIXED.get(name) for name in names]
    free = [index for index in range(len(_STYLES) * len(names)) if index not in taken]
    chosen = [free.pop(0) if index is None else index for index in taken]
    return [
        dict(zip(("color", "marker", "linestyle"), _STYLES[i % len(_STYLES)], strict=True))
        for i in chosen
    ]


class Figure(figure.Figure):
    """A figure that shows itself in a notebook without pyplot."""

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self._agg = FigureCanvasAgg(self)

    def png(self, *, compression: int = 6) -> bytes:
        buffer = io.BytesIO()
        self._agg.print_png(
            buffer, metadata={"Software": None}, pil_kwargs={"compress_level": compression}
        )
        return buffer.getvalue()

    def _repr_png_(self) -> bytes:
        return self.png()


def new_axes(ax: Axes | None, size: tuple[float, float] = (7, 4.4)) -> Axes:
    return ax or Figure(size, dpi=100, layout="constrained").add_subplot()


def finish(ax: Axes, xlabel: str, ylabel: str, **legend: Any) -> Any:
    """Label the axes, and return their figure."""
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.grid(color="0.9", linewidth=0.7)
    ax.set_axisbelow(True)
    if ax.get_legend_handles_labels()[0]:
        for text in ax.legend(fontsize=9, handlelength=3.2, framealpha=0.95, **legend).get_texts():
            text.set_parse_math(False)
    return ax.figure
