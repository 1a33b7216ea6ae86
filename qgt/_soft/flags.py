"""Items whose probability must not pass for a decision: untested ones, and contradicted retests."""

import numpy as np

from qgt._core.checks import Array, Labels
from qgt._core.graph import matrix_of
from qgt._core.labels import listing, namer
from qgt._soft.model_check import surprise_of
from qgt.designs import Design
from qgt.noise import EXACT, Model

# A status, with the indices of the items that have it.
Flags = dict[str, Array]
UNTESTED, CONTRADICTED = "untested", "contradicted"
# Under noise, a retest is contradicted if its opposite makes the readings this much likelier.
EVIDENCE = 100


def flags_of(design: Design, prior: Array, estimate: Array, readings: Array, noise: Model) -> Flags:
    """An item with the prior 0 or 1 is one that was retested."""
    retested = np.flatnonzero((prior == 0) | (prior == 1))
    untested = np.setdiff1d(design.untested_items(), retested)
    is_contradicted = estimate[retested] != prior[retested]
    if len(retested) and not is_contradicted.any():
        is_read = ~np.isnan(readings)
        readings, counts = readings[is_read], design.measure(estimate)[is_read]
        pools = matrix_of(design.graph, retested)[is_read]

        def misfit(change: int) -> Array:
            return surprise_of(noise, readings, np.maximum(counts + change, 0)) @ pools

        if_opposite = np.where(prior[retested], misfit(-1), misfit(1))
        is_contradicted = misfit(0) - if_opposite > np.log(EVIDENCE)
        if noise == EXACT and not is_contradicted.any() and (counts != readings).any():
            is_contradicted[:] = True  # the fault has spread, so any of them may be its cause
    return {UNTESTED: untested, CONTRADICTED: retested[is_contradicted]}


def warning_of(flags: Flags | None, labels: Labels) -> str | None:
    if not flags or not len(flags[CONTRADICTED]):
        return None
    return (
        f"The counts contradict the retest of {listing(flags[CONTRADICTED], namer(labels))}. Look "
        "for a mix-up of samples, a typing error or a wrong test before you decide on any item."
    )
