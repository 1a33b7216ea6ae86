"""Quantitative group testing with LDPC codes: an independent companion to arXiv 2409.19621.

γ and Ω are fractions in code, and percent in plots. docs/api.md lists the public names.
"""

import importlib
from typing import TYPE_CHECKING, Any

from .bounds import Bounds, decode
from .chains import Chain
from .checks import InputError
from .curves import Curve
from .designs import Design
from .ensembles import CoupledEnsemble, Ensemble
from .evolution import evolve
from .gldpc import GLDPC
from .messages import trace
from .planning import plan
from .simulation import simulate
from .soft import decode_soft
from .thresholds import counting_gamma, counting_rate, min_rate, threshold

if TYPE_CHECKING:
    from . import explore, plots, published
    from .readers import load_counts, load_design
    from .writers import save_results

__version__ = "0.1.0"
__all__ = [
    "GLDPC",
    "Bounds",
    "Chain",
    "CoupledEnsemble",
    "Curve",
    "Design",
    "Ensemble",
    "InputError",
    "counting_gamma",
    "counting_rate",
    "decode",
    "decode_soft",
    "evolve",
    "explore",
    "load_counts",
    "load_design",
    "min_rate",
    "plan",
    "plots",
    "published",
    "save_results",
    "simulate",
    "threshold",
    "trace",
]

# Plots, widgets and file formats load on first use, so that `import qgt` stays light.
_LAZY = {"load_design": "readers", "load_counts": "readers", "save_results": "writers"}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'qgt' has no attribute {name!r}")
    module = importlib.import_module(f".{_LAZY.get(name, name)}", __name__)
    return getattr(module, name) if name in _LAZY else module


def __dir__() -> list[str]:
    return __all__
