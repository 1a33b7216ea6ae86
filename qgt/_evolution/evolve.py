"""Density evolution: what the bounds decoder does as n grows without limit."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from qgt._base.checks import Array, InputError, fraction, one_of, whole_number
from qgt._base.endings import DECODED, REASONS
from qgt._base.machine import require_memory
from qgt._base.tables import frame
from qgt._evolution import recursion
from qgt._schemes.gldpc import GLDPC
from qgt.ensembles import CoupledEnsemble, Ensemble

if TYPE_CHECKING:
    from pandas import DataFrame

METHODS = ("exact", "paper")
MAX_ITERATIONS = 100_000
# An iteration takes q^2 steps and more, and binomial coefficients overflow not far beyond this.
MAX_Q = 200

AnyEnsemble = Ensemble | CoupledEnsemble | GLDPC


@dataclass(frozen=True, eq=False, repr=False)
class Evolution:
    """What `evolve` returns: the shares of items still open after each iteration, from 0.

    Attributes:
        gamma: The prevalence.
        profile: The share of defectives that are open, by iteration and position in the chain.
        open_clean: The share of clean items that are open, by iteration.
        reason: Why it ended: "decoded", "stalled" or "iteration limit".

    Examples:
        >>> import qgt
        >>> path = qgt.evolve(qgt.Ensemble(dv=6, dc=120), gamma=0.007)
        >>> path.reason, round(float(path.misdetection[-1]), 2)
        ('stalled', 0.99)
    """

    gamma: float
    profile: Array
    open_clean: Array
    reason: str

    @property
    def misdetection(self) -> Array:
        """The share of defectives not yet proven, after each iteration."""
        return self.profile.mean(axis=1)

    @property
    def iterations(self) -> int:
        """The number of iterations that were run."""
        return len(self.profile) - 1

    @property
    def decoded(self) -> bool:
        """Whether every item was proven in the end."""
        return self.reason == "decoded"

    def to_frame(self) -> DataFrame:
        """Tabulate the trajectory.

        Returns:
            A pandas DataFrame with the `misdetection` and `open_clean` of each iteration.

        Examples:
            >>> import qgt
            >>> qgt.evolve(qgt.Ensemble(dv=6, dc=120), 0.005).to_frame().loc[0].tolist()
            [1.0, 1.0]
        """
        columns = {"misdetection": self.misdetection, "open_clean": self.open_clean}
        return frame(columns).rename_axis("iteration")

    def __repr__(self) -> str:
        summary = f"At γ = {self.gamma:.4%}: {self.reason} after {self.iterations:,} iterations"
        if self.decoded:
            return f"{summary}."
        return f"{summary}, with {self.misdetection[-1]:.3%} of the defectives unproven."


def evolve(
    ensemble: AnyEnsemble,
    gamma: float,
    *,
    method: str = "exact",
    max_iterations: int = MAX_ITERATIONS,
) -> Evolution:
    """Predict the bounds decoder, iteration by iteration, as the number of items grows.

    This is equations (14) to (28), compiled. `qgt.evolution` has them in plain NumPy.

    Args:
        ensemble: An `Ensemble`, a coupled one, or a `GLDPC`.
        gamma: The prevalence, as a fraction.
        method: "exact", or "paper" for the literal reading of (19) that reproduces the print.
        max_iterations: When to give up.

    Returns:
        An `Evolution`, with `.misdetection` by iteration, `.decoded` and `.reason`.

    Examples:
        >>> import qgt
        >>> qgt.evolve(qgt.Ensemble(q=5, dv=7, dvx=2, dc=140), gamma=0.0075).reason
        'decoded'
    """
    gamma = fraction("gamma", gamma)
    limit = whole_number("max_iterations", max_iterations)
    ending, shares = _run(ensemble, gamma, method, limit, record=True)
    open_clean = shares[:, :, recursion.UPPER].mean(axis=1)
    return Evolution(gamma, shares[:, :, recursion.LOWER], open_clean, REASONS[ending])


def decodes(ensemble: AnyEnsemble, gamma: float, method: str) -> bool:
    return _run(ensemble, gamma, method, MAX_ITERATIONS, record=False)[0] == DECODED


def _run(
    ensemble: AnyEnsemble, gamma: float, method: str, limit: int, *, record: bool
) -> tuple[int, Array]:
    as_printed = one_of("method", method, METHODS) == "paper"
    if isinstance(ensemble, GLDPC):
        return ensemble.recursion(gamma, limit)
    chain = ensemble.coupled(1, 0) if isinstance(ensemble, Ensemble) else ensemble
    if not isinstance(chain, CoupledEnsemble):
        raise InputError(
            "Density evolution needs an Ensemble, a coupled one or a GLDPC, "
            f"not {type(ensemble).__name__}. For a single design, use qgt.simulate."
        )
    if as_printed and chain.memory:
        raise InputError('The paper has no coupled density evolution. Use method="exact".')
    base = chain.base
    if base.q > MAX_Q:
        raise InputError(
            f"Density evolution takes q up to {MAX_Q}, not {base.q}. Use qgt.simulate."
        )
    recorded = record * min(limit, 50 * chain.length)
    require_memory(32 * chain.length * (base.q**2 + recorded), "This chain")
    model = recursion.Model(
        base.q, base.dvx, base.dvz, base.dc, chain.length, chain.memory, gamma, as_printed
    )
    reason, shares = recursion.iterate(model, limit, record)
    return reason, shares.reshape(-1, chain.length, 2)
