"""The soft decoder: exact sum-product, starting from what the bounds prove."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from qgt._base.checks import Array, InputError, fractions, whole_number
from qgt._base.machine import require_memory
from qgt._base.tables import item_frame
from qgt._decoders import sumproduct
from qgt._decoders.bounds import Bounds, item_bounds, propagate
from qgt._decoders.propagation import Survivors
from qgt.designs import Design, require_design

if TYPE_CHECKING:
    from pandas import DataFrame

# The decoder has stalled when this many sweeps have not lowered its uncertainty by 1%.
PATIENCE = 12
# Small problems get more: sweeps are cheap there, and they settle the probabilities' last digits.
PATIENT_EDGES = 300_000


@dataclass(frozen=True, eq=False, repr=False)
class SoftResult:
    """What `decode_soft` returns: a probability for each item, beside what is proven.

    Attributes:
        probability: Each item's chance of being defective.
        estimate: That chance, rounded to 0 or 1.
        consistent: Whether the estimate fits every count. That is no proof, since another x may
            fit them too.
        bounds: What is proven.
        gamma: The mean prior, given or estimated.
        sweeps: The work done, in updates of every open test.
        reason: Why it ended: "proven", "converged", "stalled" or "sweep limit".
        history: The probabilities after each sweep, if asked for.

    Examples:
        >>> import qgt
        >>> soft = qgt.decode_soft(qgt.Design.from_matrix([[1, 1]]), [1], gamma=[0.2, 0.5])
        >>> soft.estimate.tolist(), soft.consistent, soft.proven.tolist()
        ([0, 1], True, [False, False])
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

    def to_frame(self) -> DataFrame:
        """Tabulate the result.

        Returns:
            A pandas DataFrame with each item's `status` and `probability`, under its label.

        Examples:
            >>> import qgt
            >>> design = qgt.Design.from_matrix([[1, 1]], item_labels=["ann", "bo"])
            >>> qgt.decode_soft(design, [1]).to_frame().round(2)
                     status  probability
            item
            ann   undecided          0.5
            bo    undecided          0.5
        """
        columns = {"status": self.bounds.status, "probability": self.probability}
        return item_frame(self.bounds.item_labels, columns)

    def __repr__(self) -> str:
        return (
            f"Estimate: {np.count_nonzero(self.estimate):,} defectives, which "
            f"{'fits every count' if self.consistent else 'does not fit the counts'} "
            f"({self.reason} after {self.sweeps} sweeps, γ = {self.gamma:.3%}).\n{self.bounds!r}"
        )


def decode_soft(
    design: Design, counts: Any, gamma: Any = None, *, max_sweeps: int = 1000, history: bool = False
) -> SoftResult:
    """Decode with probabilities: the bounds first, then sum-product on what they leave open.

    Let neighbour i of a test believe that its value is v with probability p_i(v), and write
    P_i(t) for the sum of p_i(v) t^v. A test that reads s tells neighbour j

        μ_j(v) ∝ the coefficient of t^(s - v) in the product of all the other P_i(t).

    The probabilities are exact on a cycle-free design, and otherwise an approximation.

    Args:
        design: The tests.
        counts: The number of defectives in each test.
        gamma: One prevalence, or a prior for each item. By default it is estimated from the counts.
        max_sweeps: A limit on the work. A sweep is the work of updating every open test once.
        history: Whether to keep the probabilities after each sweep.

    Returns:
        A `SoftResult`, with `.probability`, `.estimate`, `.consistent` and `.proven`.

    Examples:
        >>> import qgt
        >>> design = qgt.Design.from_matrix([[1, 1]])
        >>> qgt.decode_soft(design, [1], gamma=[0.2, 0.5]).probability.round(3).tolist()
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
        state = _prepare(survivors, prior)
        is_open = state.width[: len(survivors.items)] > 0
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
            uncertainty = (chance * (1 - chance)).sum()
            if uncertainty < 0.99 * least:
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
    return SoftResult(
        probability, estimate, consistent, bounds, float(prior.mean()), sweeps, reason, recorded
    )


def _prepare(survivors: Survivors, prior: Array) -> sumproduct.State:
    # The largest check keeps a polynomial per node.
    coefficients = np.diff(survivors.check_start) * (survivors.slack[::2] + 1.0)
    needed = 8 * coefficients.max() + 24 * len(survivors.check_nodes)
    require_memory(needed, "Soft decoding of these counts")
    chance = np.clip(prior[survivors.items], sumproduct.FLOOR, 1 - 2**-53)
    return sumproduct.prepare(survivors, chance / (1 - chance))


def _prior(design: Design, counts: Array, gamma: Any) -> Array:
    if gamma is None:
        # Half a defective more keeps an untested item's probability off 0 and 1.
        edges = design.pool_sizes.sum()
        weight = max(edges / design.n, 1)
        gamma = (counts.sum() + weight / 2) / (edges + weight)
    prior = fractions("gamma", gamma)
    if prior.shape not in {(), (design.n,)}:
        raise InputError(
            f"gamma must be one number or one per item, {design.n:,} in all, not {prior.shape}."
        )
    return np.broadcast_to(prior, design.n)
