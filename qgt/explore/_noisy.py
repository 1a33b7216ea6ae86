"""The explorer of wrong readings: one population, measured with noise and decoded softly."""

from functools import lru_cache

import numpy as np
from matplotlib.axes import Axes

from qgt._core.checks import Array
from qgt._soft.decoder import decode_soft
from qgt.designs import Design
from qgt.ensembles import Ensemble
from qgt.explore._frame import Explorer, choice, slider
from qgt.noise import Binary, Dropout, Gaussian, Miscount
from qgt.plots._canvas import BLUE, GAMMA, VERMILION, finish

SIZES = (21_000, 700)
# Each takes the slider's strength, from 0 to 1.
MODELS = {
    "a normal error": lambda strength: Gaussian(round(0.6 * strength, 4)),
    "missed defectives": lambda strength: Dropout(round(0.2 * strength, 4)),
    "miscounts": lambda strength: Miscount(round(0.2 * strength, 4)),
    "only yes or no": lambda strength: Binary(*[round(0.05 * strength, 4)] * 2),
}
ENSEMBLES = {
    "no bundles": Ensemble(dv=7, dc=140),
    "bundles of 5": Ensemble(q=5, dv=7, dvx=2, dc=140),
}


def noisy_explorer(seed: int) -> Explorer:
    def view(ax: Axes, kind: str, strength: float, scheme: str, n: int, gamma: float) -> str:
        design, model = _design(scheme, n, seed), MODELS[kind](strength)
        # Defectives join in one order as γ rises, so that the picture changes smoothly.
        x = np.random.default_rng(seed).permutation(n) < n * gamma / 100
        readings = design.measure(x, noise=model, seed=seed)
        soft = decode_soft(design, readings, gamma / 100, noise=model, max_sweeps=150)
        _draw(ax, soft.probability, x)
        is_wrong = ~model.is_right(readings, design.measure(x))
        caught = is_wrong[soft.suspects].sum()
        missed, blamed = (soft.estimate < x).sum(), (soft.estimate > x).sum()
        is_sure = soft.probability > 0.99
        warning = (
            f"\nWarning: {soft.warning.partition('. ')[0].rstrip('.')}." if soft.warning else ""
        )
        return (
            f"{model}: {is_wrong.sum():,} of {design.m:,} readings are wrong. "
            f"The decoder suspects {len(soft.suspects):,}, and is right about {caught:,}.\n"
            f"Of {x.sum():,} defectives among {n:,} items it misses {missed:,}, "
            f"and it blames {blamed:,} clean items. It gives {is_sure.sum():,} items over 99%, and "
            f"{(is_sure & ~x).sum():,} of those are clean.{warning}"
        )

    controls = {
        "kind": choice("kind of noise", "a normal error", list(MODELS)),
        "strength": slider("strength of the noise", 0.5, 0.05, 1, 0.05),
        "scheme": choice("design", "no bundles", list(ENSEMBLES)),
        "n": choice("items, n", SIZES[0], [(f"{n:,}", n) for n in SIZES]),
        "gamma": slider(GAMMA, 0.7, 0.1, 1.3, 0.02),
    }
    return Explorer(view, controls, left=0.11)


@lru_cache(maxsize=4)
def _design(scheme: str, n: int, seed: int) -> Design:
    return ENSEMBLES[scheme].sample(n, seed)


def _draw(ax: Axes, probability: Array, x: Array) -> None:
    edges = np.linspace(0, 1, 21)
    for name, items, colour, side in (("clean", ~x, BLUE, -1), ("defective", x, VERMILION, 1)):
        heights = np.histogram(probability[items], edges)[0]
        middles = edges[:-1] + 0.025 + 0.011 * side
        ax.vlines(
            middles, 0.5, np.maximum(heights, 0.5), colour, linewidth=10, label=f"{name} items"
        )
    ax.set(yscale="log", ylim=(0.5, 2 * len(x)), xlim=(0, 1))
    ax.minorticks_off()
    ax.yaxis.set_major_formatter("{x:,.0f}")
    finish(ax, "the decoder's probability that the item is defective", "items", loc="upper center")
