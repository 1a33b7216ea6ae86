"""The controls that choose an ensemble, and the words that describe it."""

from typing import Any

from qgt.ensembles import Ensemble
from qgt.explore._frame import slider


def ensemble_controls() -> dict[str, Any]:
    return {
        "q": slider("items per bundle, q", 5, 1, 10),
        "dv": slider("tests per item, dv", 7, 2, 12),
        "dvx": slider("item tests, dvx", 2, 1, 12),
        "rate": slider("tests per 100 items, Ω", 5, 1, 30, 0.1),
    }


def nearest_ensemble(q: int, dv: int, dvx: int, rate: float) -> tuple[Ensemble, str]:
    """The ensemble nearest to the controls, and a sentence that says what was snapped."""
    bundles_per_test = max(round(100 * dv / rate / q), 1)
    ensemble = Ensemble(q=q, dv=dv, dvx=min(dvx, dv), dc=q * bundles_per_test)
    note = f"Pools of {ensemble.dc}, so Ω = {ensemble.rate:.2%}: {ensemble}."
    if q > 1 and dvx > dv:
        note += " dvx cannot exceed dv."
    if abs(100 * ensemble.rate - rate) > 0.005:
        note += " This is the nearest rate with whole bundles in a test."
    return ensemble, note
