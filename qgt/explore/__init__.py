"""Explorers for a notebook. Each is one line to call, such as `qgt.explore.evolution()`."""

import threading
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import ipywidgets
import numpy as np
from matplotlib.axes import Axes

from qgt import plots, published
from qgt._base.checks import InputError, whole_number
from qgt._evolution.evolve import METHODS, evolve
from qgt._simulation.collection import Collector
from qgt._simulation.curves import Curve, plain_curve
from qgt._simulation.tasks import make_task
from qgt._simulation.trials import Point
from qgt.designs import Design
from qgt.ensembles import Ensemble
from qgt.explore._frame import Explorer, player, slider
from qgt.messages import trace
from qgt.plots._canvas import BLACK
from qgt.plots._designs import require_drawable
from qgt.thresholds import counting_rate, min_rate, threshold

__all__ = ["decoder", "evolution", "finite_length", "tradeoff", "wave"]

_cached_evolve, _cached_min_rate = lru_cache(16)(evolve), lru_cache(4096)(min_rate)


def decoder(design: Design | None = None, defectives: Iterable[int] = (0,)) -> Explorer:
    """Choose the defectives, and step through the iterations. The default design is the paper's example."""
    shown = require_drawable(design or published.example())
    chosen = {whole_number("A defective's index", item, 0) for item in defectives}
    if max(chosen, default=0) >= shown.n:
        raise InputError(
            f"The design has items 0 to {shown.n - 1}, so {max(chosen)} cannot be defective."
        )
    names = shown.item_labels or [f"x{item + 1}" for item in range(shown.n)]
    items = {
        f"item{item}": ipywidgets.ToggleButton(
            item in chosen, description=name, layout={"width": "auto"}
        )
        for item, name in enumerate(names)
    }
    iteration = slider("iteration", 1, 0, 1)

    def view(ax: Axes, **values: Any) -> str:
        counts = shown.measure([values[name] for name in items])
        steps = trace(shown, counts)
        iteration.max = max(len(steps) - 1, 1)
        step = steps[min(iteration.value, len(steps) - 1)]
        plots.graph(shown, counts, step, ax)
        ending = (
            "The bounds are still moving." if step is not steps[-1] else "The decoder has stopped."
        )
        return f"{step!r} {ending}\nPress an item's button to make it defective. Yellow nodes are still open."

    return Explorer(view, {**items, "iteration": iteration}, (player(iteration, 900),), left=0.13)


def _ensemble_controls() -> dict[str, Any]:
    return {
        "q": slider("q", 5, 1, 10),
        "dv": slider("dv", 7, 2, 12),
        "dvx": slider("dvx", 2, 1, 12),
        "rate": slider("Ω [%]", 5, 1, 30, 0.1),
    }


def _nearest_ensemble(q: int, dv: int, dvx: int, rate: float) -> tuple[Ensemble, str]:
    """The ensemble nearest to the controls, and a sentence that says what was snapped."""
    ensemble = Ensemble(q=q, dv=dv, dvx=min(dvx, dv), dc=q * max(round(100 * dv / rate / q), 1))
    note = f"{ensemble}, Ω = {ensemble.rate:.2%}."
    if q > 1 and dvx > dv:
        note += " dvx cannot exceed dv."
    if abs(100 * ensemble.rate - rate) > 0.005:
        note += " This is the nearest rate with whole bundles in a test."
    return ensemble, note


def evolution() -> Explorer:
    """Density evolution by both methods: the trajectory at γ, and the threshold."""

    def view(ax: Axes, gamma: float, **degrees: Any) -> str:
        ensemble, note = _nearest_ensemble(**degrees)
        paths = {
            method: evolve(ensemble, gamma / 100, method=method, max_iterations=1000)
            for method in METHODS
        }
        plots.evolution(paths, ax=ax)
        lines = [
            f"{method}: γ_th = {threshold(ensemble, method=method):.3%}. {path!r}"
            for method, path in paths.items()
        ]
        return "\n".join([note, *lines])

    return Explorer(view, {**_ensemble_controls(), "gamma": slider("γ [%]", 0.755, 0.05, 5, 0.005)})


def tradeoff() -> Explorer:
    """The lowest rate against γ, and the degrees that reach it at the chosen γ."""
    grid = np.array([0.1, 0.25, 0.5, 0.75, 1, 1.5, 2, 2.5, 3, 3.5, 4, 4.5, 5]) / 100

    def view(ax: Axes, q: int, gamma: float) -> str:
        sizes = dict.fromkeys((1, q))
        plots.tradeoff(
            {f"q = {size}": [_cached_min_rate(at, size) for at in grid] for size in sizes}, ax=ax
        )
        best, plain = (_cached_min_rate(gamma / 100, size) for size in (q, 1))
        ax.plot(gamma, 100 * best.rate, "o", color=BLACK, markersize=13, markerfacecolor="none")
        return (
            f"{best!r}\nWithout bundles: {plain.rate:.3%}. "
            f"The counting bound for these pools: {counting_rate(gamma / 100, best.base.dc):.3%}."
        )

    return Explorer(view, {"q": slider("q", 5, 1, 10), "gamma": slider("γ [%]", 1, 0.1, 5, 0.05)})


def wave() -> Explorer:
    """The decoding wave of a coupled chain, by density evolution."""

    def view(ax: Axes, length: int, memory: int, gamma: float, **degrees: Any) -> str:
        ensemble, note = _nearest_ensemble(**degrees)
        chain = ensemble.coupled(length, memory)
        path = _cached_evolve(chain, gamma / 100, max_iterations=500)
        plots.wave(path, ax=ax)
        return f"{note} With the loss at the ends, Ω = {chain.rate:.2%}.\n{path!r}"

    chain = {"length": slider("length", 30, 1, 50), "memory": slider("memory", 4, 0, 8)}
    return Explorer(
        view, {**_ensemble_controls(), **chain, "gamma": slider("γ [%]", 1.0, 0.05, 5, 0.01)}
    )


class _Stopped(Exception):
    pass


class FiniteLength(Explorer):
    """Simulates on a thread, so that the Stop button stays alive. `curve` is the latest result."""

    def __init__(self, seed: int) -> None:
        self.seed, self._stop = whole_number("seed", seed, 0), threading.Event()
        self.curve: Curve | None = None
        self.thread: threading.Thread | None = None
        self.run_button = ipywidgets.Button(description="Run", button_style="primary")
        self.stop_button = ipywidgets.Button(description="Stop")
        self.run_button.on_click(lambda _: self.start())
        self.stop_button.on_click(lambda _: self._stop.set())
        sizes = [(f"{n:,}", n) for n in (2_100, 7_000, 21_000, 70_000, 210_000, 700_000)]
        controls = {
            **_ensemble_controls(),
            "n": ipywidgets.Dropdown(options=sizes, value=21_000, description="n"),
            "trials": ipywidgets.Dropdown(
                options=[64, 256, 1024, 16_384], value=1024, description="trials"
            ),
        }
        super().__init__(
            self._waiting, controls, (ipywidgets.HBox([self.run_button, self.stop_button]),)
        )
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

    def _problem(
        self, q: int, dv: int, dvx: int, rate: float, n: int, trials: int
    ) -> tuple[Ensemble, int, Any, str]:
        ensemble, note = _nearest_ensemble(q, dv, dvx, rate)
        n = ensemble.nearest_n(n)
        centre = float(np.clip(threshold(ensemble), 1 / n, 0.4))
        # The waterfall is about as wide as the spread of the number of defectives.
        reach = min(4.5 / (n * centre) ** 0.5, 0.9)
        return ensemble, n, centre * np.linspace(1 - reach, 1 + reach / 2, 8), f"{note} n = {n:,}."

    def _draw(self, ax: Axes, settings: dict[str, Any], state: str) -> str:
        ensemble, _, gammas, note = self._problem(**settings)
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
            ensemble, n, gammas, _ = self._problem(**settings)
            points = [Point("gamma", gamma) for gamma in gammas.tolist()]
            collector = Collector(make_task(ensemble, n, "bounds", self.seed))
            collector.on_batch = check
            while trials < settings["trials"]:
                publish("Running.", curve)
                trials = min(max(2 * trials, 64) if trials else 8, trials + 256, settings["trials"])
                curve = plain_curve(
                    n, gammas, list(collector.collect(dict.fromkeys(points, trials)).values())
                )
            publish("Done.", curve)
        except _Stopped:
            publish("Stopped.", curve)
        except InputError as error:
            publish(str(error), curve)


def finite_length(seed: int = 0) -> FiniteLength:
    """Choose n and an ensemble, run, and watch the curve and its interval fill in."""
    return FiniteLength(seed)
