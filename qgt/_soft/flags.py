"""Items whose probability must not pass for a decision: untested ones, and contradicted retests."""

import numpy as np
from scipy import sparse

from qgt._core.checks import Array, InputError, Labels
from qgt._core.graph import matrix_of
from qgt._core.labels import listing, namer
from qgt._soft.model_check import surprise_of
from qgt.decoder import decode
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
        is_contradicted = _disputed(design, retested, estimate, readings, noise)
    return {UNTESTED: untested, CONTRADICTED: retested[is_contradicted]}


def _disputed(
    design: Design, retested: Array, estimate: Array, readings: Array, noise: Model
) -> Array:
    """Which retests the readings speak against, although the estimate has accepted them all."""
    outcomes, is_read = estimate[retested], ~np.isnan(readings)
    counts, read = design.measure(estimate)[is_read], readings[is_read]
    pools = matrix_of(design.graph, retested)[is_read]

    def misfit(change: int) -> Array:
        return surprise_of(noise, read, np.maximum(counts + change, 0)) @ pools

    if_opposite = np.where(outcomes, misfit(-1), misfit(1))
    is_disputed = misfit(0) - if_opposite > np.log(EVIDENCE)
    if noise != EXACT or (counts == read).all():
        return is_disputed
    # A tie or a stall also leaves an estimate that misses a count. That is no fault of a retest.
    if not _bounds_cross(design, readings, retested, outcomes):
        return np.zeros(len(retested), bool)
    # If none stands out, the fault has spread, and any of them may be its cause.
    return is_disputed if is_disputed.any() else np.ones(len(retested), bool)


def _bounds_cross(design: Design, counts: Array, retested: Array, outcomes: Array) -> bool:
    """Whether the bounds decoder proves that nothing fits both the counts and the retests."""
    is_read = ~np.isnan(counts)
    retests = sparse.eye_array(design.n, dtype=int, format="csr")[retested]
    matrix = sparse.vstack([design.matrix[is_read], retests])
    all_tests = Design.from_matrix(matrix, bundles=design.bundles)
    try:
        decode(all_tests, np.append(counts[is_read], outcomes))
    except InputError:
        return True
    return False


def warning_of(flags: Flags | None, labels: Labels) -> str | None:
    if not flags or not len(flags[CONTRADICTED]):
        return None
    return (
        f"The counts contradict the retest of {listing(flags[CONTRADICTED], namer(labels))}. Look "
        "for a mix-up of samples, a typing error or a wrong test before you decide on any item."
    )
