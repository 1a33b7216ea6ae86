"""The frame that all explorers share: controls, a line of text and a picture."""

import base64
import html
import math
import threading
from collections.abc import Callable, Mapping
from typing import Any

import ipywidgets
import traitlets
from matplotlib.axes import Axes

from qgt._core.checks import InputError
from qgt.plots._canvas import Figure

WIDTH, HEIGHT = 760, 400  # in pixels, and fixed, so that nothing jumps on a redraw


class Explorer(ipywidgets.VBox):
    """Controls, a few lines of text and a picture.

    Every change calls `view(ax, **values of the controls)`, which draws, and returns the text. A
    program can set `controls[name].value`, and read `message` and `picture`.
    """

    def __init__(
        self,
        view: Callable[..., str],
        controls: Mapping[str, Any],
        extras: tuple[Any, ...] = (),
        left: float = 0.09,
    ) -> None:
        self.view, self.controls, self._left = view, dict(controls), left
        self.text = ipywidgets.HTML(layout={"min_height": "60px", "max_width": f"{WIDTH}px"})
        self.text.add_class("qgt-text")
        self.picture = ipywidgets.Image(
            format="png", layout={"width": f"{WIDTH}px", "height": f"{HEIGHT}px"}
        )
        self.message, self._drawing = "", threading.RLock()
        panel = ipywidgets.HBox(
            [*controls.values(), *extras],
            layout={"flex_flow": "row wrap", "max_width": f"{WIDTH}px"},
        )
        super().__init__([panel, self.text, self.picture])
        self.redraw()
        for control in controls.values():
            control.observe(lambda change: self.redraw(), "value")

    def settings(self) -> dict[str, Any]:
        return {name: control.value for name, control in self.controls.items()}

    def redraw(self) -> None:
        self.show(lambda ax: self.view(ax, **self.settings()))

    def show(self, draw: Callable[[Axes], str]) -> None:
        with self._drawing:
            figure = Figure((WIDTH / 100, HEIGHT / 100), dpi=100)
            # Fixed margins: an automatic layout would draw everything twice.
            ax = figure.add_axes((self._left, 0.12, 0.98 - self._left, 0.85))
            try:
                self.message = draw(ax)
            except InputError as error:
                self.message = str(error)
                figure.clear()
            self.picture.value = figure.png(compression=1)
            lines = html.escape(self.message).replace("\n", "<br>")
            self.text.value = (
                f'<div class="tex2jax_ignore mathjax_ignore" style="line-height:1.5">{lines}</div>'
            )

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        """Viewers with no kernel, such as GitHub, show the picture as it is now."""
        still = {
            "image/png": base64.b64encode(self.picture.value).decode(),
            "text/plain": self.message,
        }
        return {**super()._repr_mimebundle_(**options), **still}


class Slider(ipywidgets.FloatSlider):
    """A slider whose range follows the ensemble. A program may still set any value."""

    min: float
    max: float

    @traitlets.validate("value")
    def _validate_value(self, proposal: Mapping[str, float]) -> float:
        value = proposal["value"]
        self.min, self.max = min(self.min, value), max(self.max, value)
        return value

    def cover(self, low: float, high: float) -> None:
        """Span this range in a few hundred round steps, without moving the value."""
        digits = max(math.ceil(2 - math.log10(high - low)), 1)
        step = 10.0**-digits
        low = min(round(low, digits), round(math.floor(self.value / step + 1e-6) * step, digits))
        with self.hold_sync():
            self.min, self.max = min(low, self.value), max(round(high, digits), self.value)
            self.step, self.readout_format = step, f".{digits}f"


def slider(label: str, value: float, low: float, high: float, step: float = 1) -> Any:
    """A slider that redraws on release."""
    options = {
        "description": label,
        "continuous_update": False,
        "layout": {"width": f"{WIDTH // 2 - 6}px"},
        "style": {"description_width": "150px"},
    }
    if isinstance(step, int):
        return ipywidgets.IntSlider(value, low, high, step, **options)
    digits = len(f"{step:g}".partition(".")[2])
    return Slider(value, min=low, max=high, step=step, readout_format=f".{digits}f", **options)


def choice(label: str, value: Any, options: list[Any]) -> Any:
    layout, style = {"width": f"{WIDTH // 2 - 6}px"}, {"description_width": "150px"}
    return ipywidgets.Dropdown(
        options=options, value=value, description=label, layout=layout, style=style
    )


def player(steps: Any, interval: int) -> Any:
    """Play and pause buttons that drive a slider."""
    play = ipywidgets.Play(value=steps.value, max=steps.max, interval=interval, show_repeat=False)
    ipywidgets.link((steps, "max"), (play, "max"))
    ipywidgets.link((steps, "value"), (play, "value"))
    return play
