"""The soft decoder: exact sum-product, starting from what the bounds prove."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from . import sumproduct
from .bounds import Bounds, item_bounds, propagate
from .checks import Array, InputError, fractions, require_memory, whole_number
from .designs import Design, require_design

# The decoder has stalled when this many sweeps have not lowered its uncertainty by 1%.
PATIENCE = 12
# Small problems get more: sweeps are cheap there, and they settle the probabilities' last digits.
PATIENT_EDGES = 300_000


@dataclass(frozen=True, eq=False, repr=False)
class SoftResult:
    """`probability` is each item's chance of being defective, and `estimate` rounds it to 0 or 1.

    `consistent` says that the estimate fits every count. That is no proof, since another x may fit them too:
    `bounds` and `proven` hold what is proven. `reason` is "proven", "converged", "stalled" or "sweep limit".
    `gamma` is the mean prior, given or estimated. `history` has the probabilities after each sweep, if asked.
    """

    probability: Array
    estimate: Array
    consistent: bool
    bounds: Bounds
    gamma: float
    sweeps: int
    reason: str
    history: Array | None = None

    @property
    def proven(self) -> Array:
        """True for the items whose value the bounds prove."""
        return self.bounds.proven

    def __repr__(self) -> str:
        return (
            f"Estimate: {np.count_nonzero(self.estimate):,} defectives, which "
            f"{'fits every count' if self.consistent else 'does not fit the counts'} "
            f"({self.reason} after {self.sweeps} sweeps, γ = {self.gamma:.3%}).\n{self.bounds!r}"
        )


def decode_soft(
    design: Design, counts: Any, gamma: Any = None, *, max_sweeps: int = 1000, history: bool = False
) -> SoftResult:
    """Decode with probabilities. `gamma` is one prevalence, one prior per item, or None to estimate it.

    The probabilities are exact on a cycle-free design, and otherwise the usual approximation. A sweep is
    the work of updating every open test once.

    >>> decode_soft(Design.from_matrix([[1, 1]]), [1], gamma=[0.2, 0.5]).probability.round(3).tolist()
    [0.2, 0.8]
    """
    counts = require_design(design).check_counts(counts)
    max_sweeps, prior = whole_number("max_sweeps", max_sweeps), _prior(design, counts, gamma)
    survivors = propagate(design, counts)
    bounds = item_bounds(design, survivors)
    probability = np.where(bounds.proven, bounds.lower, prior)
    frames = [probability.astype(np.float32)] if history else []
    sweeps, reason = 0, "proven"

    if not bounds.proven.all():
        # The largest check keeps a polynomial per node.
        polynomials = float((np.diff(survivors.check_start) * (survivors.slack[::2] + 1.0)).max())
        require_memory(8 * polynomials + 24 * len(survivors.check_nodes), "Soft decoding of these counts")
        chance = np.clip(prior[survivors.items], sumproduct.FLOOR, 1 - 2**-53)
        state = sumproduct.prepare(survivors, chance / (1 - chance))
        is_open = state.width[: len(chance)] > 0
        open_items = survivors.items[is_open]
        patience = PATIENCE + min(PATIENT_EDGES // max(len(state.check_nodes), 1), 100)
        least, last_gain, reason = np.inf, 0, ""
        while not reason:
            converged = not len(state.check_nodes) or sumproduct.sweep(state)
            sweeps += 1
            odds = state.odds[is_open]
            chance = odds / (1 + odds)
            probability[open_items] = chance
            if history:
                frames.append(probability.astype(np.float32))
            if (uncertainty := (chance * (1 - chance)).sum()) < 0.99 * least:
                least, last_gain = uncertainty, sweeps
            if converged:
                reason = "converged"
            elif sweeps - last_gain >= patience:
                reason = "stalled"
            elif sweeps == max_sweeps:
                reason = "sweep limit"

    estimate = (probability > 0.5).astype(np.int8)
    consistent = bool(np.array_equal(design.measure(estimate), counts))
    recorded = np.array(frames) if history else None
    return SoftResult(probability, estimate, consistent, bounds, float(prior.mean()), sweeps, reason, recorded)


def _prior(design: Design, counts: Array, gamma: Any) -> Array:
    if gamma is None:
        # Half a defective more keeps an untested item's probability off 0 and 1.
        edges = design.pool_sizes.sum()
        weight = max(edges / design.n, 1)
        gamma = (counts.sum() + weight / 2) / (edges + weight)
    prior = fractions("gamma", gamma)
    if prior.shape not in {(), (design.n,)}:
        raise InputError(f"gamma must be one number or one per item, {design.n:,} in all, not {prior.shape}.")
    return np.broadcast_to(prior, design.n)
