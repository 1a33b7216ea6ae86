"""Explorers for a notebook. Each is one line to call, such as `qgt.explore.evolution()`."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import ipywidgets
import numpy as np
from matplotlib.axes import Axes

from qgt import plots, published
from qgt._core.checks import InputError, whole_number
from qgt._core.evolve import METHODS, evolve
from qgt.designs import Design
from qgt.explore._beliefs import beliefs_explorer
from qgt.explore._ensembles import ensemble_controls, nearest_ensemble
from qgt.explore._finite_length import FiniteLength
from qgt.explore._frame import Explorer, player, slider
from qgt.explore._noisy import noisy_explorer
from qgt.messages import trace
from qgt.plots._canvas import BLACK, GAMMA
from qgt.plots._designs import require_drawable
from qgt.thresholds import counting_rate, min_rate, threshold

__all__ = ["beliefs", "decoder", "evolution", "finite_length", "noise", "tradeoff", "wave"]

_cached_evolve, _cached_min_rate = lru_cache(16)(evolve), lru_cache(4096)(min_rate)


def decoder(design: Design | None = None, defectives: Iterable[int] = (0,)) -> Explorer:
    """Choose the defectives of a small design, and step through the decoder's iterations.

    Args:
        design: The tests, with at most 40 items. By default, the paper's example.
        defectives: The indices of the items that start out defective.

    Returns:
        The widget.

    Examples:
        >>> import qgt
        >>> print(qgt.explore.decoder(defectives=[0, 1, 4]).message)
        Iteration 1. Of 8 items, 2 are proven defective, ...
    """
    shown = require_drawable(design or published.example())
    chosen = {whole_number("A defective's index", item, 0) for item in defectives}
    if max(chosen, default=0) >= shown.n:
        raise InputError(
            f"The design has items 0 to {shown.n - 1}, so {max(chosen)} cannot be defective."
        )
    buttons = {}
    for item, name in enumerate(shown.item_labels or [f"x{item + 1}" for item in range(shown.n)]):
        button = ipywidgets.ToggleButton(item in chosen, description=name, layout={"width": "auto"})
        buttons[f"item{item}"] = button
    iteration = slider("iteration", 1, 0, 1)

    def view(ax: Axes, **values: Any) -> str:
        counts = shown.measure([values[name] for name in buttons])
        steps = trace(shown, counts)
        iteration.max = max(len(steps) - 1, 1)
        step = steps[min(iteration.value, len(steps) - 1)]
        plots.graph(shown, counts, step, ax)
        state = "The decoder has stopped." if step is steps[-1] else "The bounds are still moving."
        hint = "Press an item's button to make it defective. Yellow nodes are still open."
        return f"{step!r} {state}\n{hint}"

    return Explorer(view, {**buttons, "iteration": iteration}, (player(iteration, 900),), left=0.14)


def evolution() -> Explorer:
    """Choose an ensemble and a prevalence, and see whether density evolution gets through.

    Returns:
        The widget. It shows the exact method beside the literal reading of the paper.

    Examples:
        >>> import qgt
        >>> explorer = qgt.explore.evolution()
        >>> explorer.controls["gamma"].value = 0.7
        >>> "stalled" in explorer.message
        False
    """
    prevalence = slider(GAMMA, 0.755, 0.6, 0.9, 0.001)

    def view(ax: Axes, gamma: float, **degrees: Any) -> str:
        ensemble, note = nearest_ensemble(**degrees)
        lines, paths = [note], {}
        for method in METHODS:
            paths[method] = evolve(ensemble, gamma / 100, method=method, max_iterations=1000)
            limit = threshold(ensemble, method=method)
            lines.append(f"{method}: γ_th = {limit:.3%}. {paths[method]!r}")
        plots.evolution(paths, ax=ax)
        _centre(prevalence, threshold(ensemble), 0.75, 1.2)
        return "\n".join(lines)

    return Explorer(view, {**ensemble_controls(), "gamma": prevalence})


def tradeoff() -> Explorer:
    """Choose a bundle size and a prevalence, and see how few tests will do.

    Returns:
        The widget. Its curves are the smooth ones, and its circle is the best single ensemble.

    Examples:
        >>> import qgt
        >>> qgt.explore.tradeoff().message
        'At γ = 1.000%, Ω_th = 6.087%, ...'
    """
    grid = np.array([0.1, 0.25, 0.5, 0.75, 1, 1.5, 2, 2.5, 3, 4, 5]) / 100

    def view(ax: Axes, q: int, gamma: float) -> str:
        curves = {
            f"q = {size}": [_cached_min_rate(at, size, smooth=True) for at in grid]
            for size in (1, q)
        }
        best, plain = _cached_min_rate(gamma / 100, q), _cached_min_rate(gamma / 100, 1)
        circle: dict[str, Any] = {"color": BLACK, "markersize": 11, "markerfacecolor": "none"}
        ax.plot(gamma, 100 * best.rate, "o", label="the best single ensemble", **circle)
        plots.tradeoff(curves, ax=ax)
        ax.set_ylim(0, 23)
        return (
            f"{best!r}\nThat is {best.base.dv} tests per item, in pools of {best.base.dc}. "
            f"Without bundles: {plain.rate:.3%}. "
            f"The counting bound for these pools: {counting_rate(gamma / 100, best.base.dc):.3%}."
        )

    controls = {"q": ensemble_controls()["q"], "gamma": slider(GAMMA, 1, 0.1, 5, 0.05)}
    return Explorer(view, controls)


def wave() -> Explorer:
    """Choose a coupled chain and a prevalence, and watch the decoding wave by density evolution.

    Returns:
        The widget.

    Examples:
        >>> import qgt
        >>> "decoded" in qgt.explore.wave().message
        True
    """
    prevalence = slider(GAMMA, 1.0, 0.6, 1.5, 0.01)

    def view(ax: Axes, length: int, memory: int, gamma: float, **degrees: Any) -> str:
        ensemble, note = nearest_ensemble(**degrees)
        chain = ensemble.coupled(length, memory)
        path = _cached_evolve(chain, gamma / 100, max_iterations=500)
        plots.wave(path, ax=ax)
        _centre(prevalence, threshold(ensemble), 0.8, 2)
        return (
            f"{note} Uncoupled, its threshold is {threshold(ensemble):.3%}.\n"
            f"With the loss at the ends, Ω = {chain.rate:.2%}. {path!r}"
        )

    controls = ensemble_controls()
    controls["length"] = slider("chain length", 30, 1, 50)
    controls["memory"] = slider("memory, w", 4, 0, 8)
    return Explorer(view, {**controls, "gamma": prevalence})


def finite_length(seed: int = 0) -> FiniteLength:
    """Choose an ensemble and a number of items, press Run, and watch the curve fill in.

    Args:
        seed: Decides every design and population.

    Returns:
        The widget. Its `.curve` is the latest result.

    Examples:
        >>> import qgt
        >>> int(qgt.explore.finite_length(seed=1).curve.trials[0])
        64
    """
    return FiniteLength(seed)


def beliefs(seed: int = 0) -> Explorer:
    """Watch the soft decoder's beliefs move apart, or stall, by density evolution.

    Args:
        seed: Decides the sample of messages.

    Returns:
        The widget.

    Examples:
        >>> import qgt
        >>> "decoded" in qgt.explore.beliefs().message
        True
    """
    return beliefs_explorer(whole_number("seed", seed, 0))


def noise(seed: int = 0) -> Explorer:
    """Choose a kind of noise and its strength, and see whether the soft decoder is rightly sure.

    Args:
        seed: Decides the design, the population and the noise.

    Returns:
        The widget.

    Examples:
        >>> import qgt
        >>> qgt.explore.noise().message
        'Gaussian(sigma=0.3): ... of 1,050 readings are wrong. ...'
    """
    return noisy_explorer(whole_number("seed", seed, 0))


def _centre(prevalence: Any, limit: float, below: float, above: float) -> None:
    """Spend a slider's length where things happen: within these factors of a threshold."""
    percent = float(np.clip(100 * limit, 0.01, 50))
    prevalence.cover(below * percent, above * percent)
