"""The explorer that simulates. It does so on a thread, so that its Stop button stays alive."""

import threading
from typing import Any, NamedTuple

import ipywidgets
import numpy as np
from matplotlib.axes import Axes

from qgt import plots
from qgt._core.checks import Array, InputError, whole_number
from qgt._simulation.collection import Collector
from qgt._simulation.curves import Curve, plain_curve
from qgt._simulation.tasks import make_task
from qgt._simulation.trials import Point
from qgt.ensembles import Ensemble
from qgt.explore._ensembles import ensemble_controls, nearest_ensemble
from qgt.explore._frame import Explorer, choice
from qgt.thresholds import threshold

SIZES = (2_100, 7_000, 21_000, 70_000, 210_000, 700_000)


class _Stopped(Exception):
    pass


class _Problem(NamedTuple):
    ensemble: Ensemble
    n: int
    gammas: Array
    note: str


def _problem(q: int, dv: int, dvx: int, rate: float, n: int, trials: int) -> _Problem:
    ensemble, note = nearest_ensemble(q, dv, dvx, rate)
    n = ensemble.nearest_n(n)
    centre = float(np.clip(threshold(ensemble), 1 / n, 0.4))
    # The waterfall is about as wide as the spread of the number of defectives.
    reach = min(4.5 / (n * centre) ** 0.5, 0.9)
    gammas = centre * np.linspace(1 - reach, 1 + reach / 2, 8)
    return _Problem(ensemble, n, gammas, f"{note} n = {n:,}.")


class FiniteLength(Explorer):
    """`curve` is the latest result."""

    def __init__(self, seed: int) -> None:
        self.seed, self._stop = whole_number("seed", seed, 0), threading.Event()
        self.curve: Curve | None = None
        self.thread: threading.Thread | None = None
        self.run_button = ipywidgets.Button(description="Run", button_style="primary")
        self.stop_button = ipywidgets.Button(description="Stop")
        self.run_button.on_click(lambda _: self.start())
        self.stop_button.on_click(lambda _: self._stop.set())
        controls = ensemble_controls()
        controls["n"] = choice("items, n", 21_000, [(f"{n:,}", n) for n in SIZES])
        controls["trials"] = choice("trials at each γ", 1024, [64, 256, 1024, 16_384])
        buttons = ipywidgets.HBox([self.run_button, self.stop_button])
        super().__init__(self._waiting, controls, (buttons,))
        self._simulate({**self.settings(), "trials": 64}, self._stop)  # something to see at once

    def start(self) -> None:
        self._stop.set()
        self._stop = threading.Event()
        self.thread = threading.Thread(
            target=self._simulate, args=(self.settings(), self._stop), daemon=True
        )
        self.thread.start()

    def close(self) -> None:
        self._stop.set()
        super().close()

    def _waiting(self, ax: Axes, **settings: Any) -> str:
        self._stop.set()
        self._stop, self.curve = threading.Event(), None
        return self._draw(ax, settings, "Press Run.")

    def _draw(self, ax: Axes, settings: dict[str, Any], state: str) -> str:
        ensemble, _, gammas, note = _problem(**settings)
        curves = {"simulated": self.curve} if self.curve else {}
        plots.misdetection(curves, thresholds={"simulated": threshold(ensemble)}, floor=1e-4, ax=ax)
        ax.set_xlim(98 * gammas[0], 102 * gammas[-1])
        if self.curve:
            state += (
                f" {self.curve.trials[0]:,} trials a point. "
                f"At γ = {gammas[4]:.3%}, the misdetection rate is "
                f"{self.curve.misdetection[4]:.4f}."
            )
        return f"{note}\n{state}"

    def _simulate(self, settings: dict[str, Any], stop: threading.Event) -> None:
        def publish(state: str, curve: Curve | None) -> None:
            with self._drawing:
                if stop is self._stop:  # or else the controls have moved on
                    self.curve = curve
                    self.show(lambda ax: self._draw(ax, settings, state))

        def check(_: int) -> None:
            if stop.is_set():
                raise _Stopped

        curve, trials = None, 0
        try:
            ensemble, n, gammas, _ = _problem(**settings)
            points = [Point("gamma", gamma) for gamma in gammas.tolist()]
            collector = Collector(make_task(ensemble, n, "bounds", self.seed))
            collector.on_batch = check
            while trials < settings["trials"]:
                publish("Running.", curve)
                trials = min(max(2 * trials, 64) if trials else 8, trials + 256, settings["trials"])
                tallies = collector.collect(dict.fromkeys(points, trials))
                curve = plain_curve(n, gammas, list(tallies.values()))
            publish("Done.", curve)
        except _Stopped:
            publish("Stopped.", curve)
        except InputError as error:
            publish(str(error), curve)
