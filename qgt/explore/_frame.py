"""The frame that all explorers share in Jupyter: the controls, and a view of the scene."""

import base64
import math
import threading
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import anywidget
import ipywidgets
import traitlets

from qgt._core.checks import InputError
from qgt.explore._scenes import Scene, draw
from qgt.plots._canvas import new_figure

SCRIPT = Path(__file__).with_name("views.js").read_text(encoding="utf-8")
STYLE = Path(__file__).with_name("views.css").read_text(encoding="utf-8")
_LOOK = {"layout": {"width": "100%", "max_width": "620px"}, "style": {"description_width": "160px"}}


class _View(anywidget.AnyWidget):
    _esm, _css = SCRIPT, STYLE
    scene: Any = traitlets.List().tag(sync=True)


class Explorer(ipywidgets.VBox):
    """Controls, a caption and a picture.

    Every change calls `view(**values of the controls)`, which returns the scene to show. A program
    can set `controls[name].value`, and read `message` and `picture`.
    """

    def __init__(self, view: Callable[..., Scene], controls: dict[str, Any], *extras: Any) -> None:
        self.view, self.controls = view, controls
        self._drawing = threading.RLock()
        self._shown, self._picture = _View(), None
        # A click on an item of the graph stands in for that item's button.
        self._shown.on_msg(lambda _, name, __: self._toggle(name))
        super().__init__([*controls.values(), *extras, self._shown])
        self.redraw()
        for control in controls.values():
            control.observe(lambda change: self.redraw(), "value")

    def _toggle(self, name: str) -> None:
        self.controls[name].value = not self.controls[name].value

    def settings(self) -> dict[str, Any]:
        return {name: control.value for name, control in self.controls.items()}

    def redraw(self) -> None:
        self.show(lambda: self.view(**self.settings()))

    def show(self, draw: Callable[[], Scene]) -> None:
        """Show the scene that `draw` computes, or else why it refuses."""
        with self._drawing:
            try:
                scene = draw()
            except InputError as error:
                scene = [{"kind": "caption", "text": str(error)}]
            self.message, self._shown.scene = scene[0]["text"], scene
            if self._picture:
                self._picture.value = self._png(compression=1)  # for speed

    @property
    def picture(self) -> Any:
        """The scene as a PNG widget. That is slow, so it is kept up to date only once asked for."""
        self._picture = self._picture or ipywidgets.Image(value=self._png(), format="png")
        return self._picture

    def _png(self, **options: int) -> bytes:
        figure = new_figure(7.6, 4.2)
        if len(self._shown.scene) > 1:
            draw(figure.add_subplot(), self._shown.scene)
        return figure.png(**options)

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        """Viewers with no kernel, such as GitHub, show the picture as it is now."""
        still = {"image/png": base64.b64encode(self._png()).decode(), "text/plain": self.message}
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
        with self.hold_sync():
            self.min = min(round(low, digits), self.value)
            self.max = max(round(high, digits), self.value)
            self.step, self.readout_format = 10.0**-digits, f".{digits}f"


def slider(label: str, value: float, low: float, high: float, step: float = 1) -> Any:
    kind = ipywidgets.IntSlider if isinstance(step, int) else Slider
    return kind(value, min=low, max=high, step=step, description=label, **_LOOK)


def choice(label: str, value: Any, options: list[Any]) -> Any:
    return ipywidgets.Dropdown(options=options, value=value, description=label, **_LOOK)


def ensemble_controls(q: int = 5) -> dict[str, Any]:
    return {
        "q": slider("items per bundle, q", q, 1, 10),
        "dv": slider("tests per item, dv", 7, 2, 12),
        "dvx": slider("item tests, dvx", 2, 1, 12),
        "rate": slider("tests per 100 items, Ω", 5, 1, 30, 0.1),
    }


def player(steps: Any, interval: int) -> Any:
    """Play and pause buttons that drive a slider."""
    play = ipywidgets.Play(interval=interval, show_repeat=False)
    ipywidgets.link((steps, "max"), (play, "max"))  # first, or the value would be cut to fit
    ipywidgets.link((steps, "value"), (play, "value"))
    return play
