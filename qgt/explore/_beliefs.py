"""The explorer of the soft decoder's density evolution."""

from functools import lru_cache
from typing import Any

from matplotlib.axes import Axes

from qgt import plots
from qgt._core.evolve import evolve
from qgt.explore._ensembles import ensemble_controls, nearest_ensemble
from qgt.explore._frame import Explorer, player, slider
from qgt.noise import Gaussian
from qgt.plots._canvas import GAMMA

MOST_ITERATIONS = 40
_cached_evolve: Any = lru_cache(16)(evolve)


def beliefs_explorer(seed: int) -> Explorer:
    iteration = slider("iteration", 8, 0, MOST_ITERATIONS)

    def view(ax: Axes, gamma: float, sigma: float, iteration: int, **degrees: Any) -> str:
        ensemble, note = nearest_ensemble(**degrees)
        options = {"noise": Gaussian(sigma) if sigma else None, "max_iterations": MOST_ITERATIONS}
        path = _cached_evolve(ensemble, gamma / 100, decoder="soft", seed=seed, **options)
        shown = min(iteration, path.iterations)
        plots.beliefs(path, shown, ax=ax)
        return (
            f"{note}\nAfter iteration {shown}, {path.misdetection[shown]:.0%} of the defectives "
            f"are still below 50%.\n{path!r}"
        )

    controls = ensemble_controls()
    controls["q"].value = 1
    controls["gamma"] = slider(GAMMA, 1.0, 0.1, 3, 0.02)
    controls["sigma"] = slider("noise, σ", 0, 0, 0.5, 0.05)
    return Explorer(view, {**controls, "iteration": iteration}, (player(iteration, 400),))
