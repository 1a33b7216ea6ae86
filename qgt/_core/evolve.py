"""Density evolution: what a decoder does as n grows. `qgt.evolution` is its plain twin."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from qgt._core import evolution_kernel
from qgt._core.checks import Array, InputError, Seed, fraction, one_of, whole_number
from qgt._core.evolution_kernel import DECODED, LOWER, MAX_Q, REASONS, UPPER, Parameters
from qgt._core.frames import DataFrame, frame
from qgt._core.machine import require_memory
from qgt._core.source import Source
from qgt.ensembles import CoupledEnsemble, Ensemble

if TYPE_CHECKING:
    from qgt.noise import Noise

METHODS = ("exact", "paper")
MAX_ITERATIONS = 100_000


@dataclass(frozen=True, eq=False)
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
    ensemble: Source,
    gamma: float,
    *,
    method: str = "exact",
    max_iterations: int = MAX_ITERATIONS,
    decoder: str = "bounds",
    noise: Noise = None,
    seed: Seed = 0,
) -> Evolution:
    """Predict a decoder, iteration by iteration, as the number of items grows.

    For the bounds, this is equations (14) to (28), compiled. `qgt.evolution` has them in plain
    NumPy. For the soft decoder, it puts a sample of messages through the rules of `qgt.beliefs`.
    The shares of one iteration then have a sampling error of about 0.01.

    Args:
        ensemble: An `Ensemble`, a coupled one, or a `GLDPC`. The soft decoder takes an
            `Ensemble` or an `IrregularEnsemble`.
        gamma: The prevalence, as a fraction.
        method: "exact", or "paper" for the literal reading of (19) that reproduces Table I.
        max_iterations: When to give up. The soft decoder gets at most 400.
        decoder: "bounds" or "soft".
        noise: A model from `qgt.noise`, for the soft decoder.
        seed: A whole number or a NumPy generator, for the soft decoder's samples.

    Returns:
        An `Evolution`, with `.misdetection` by iteration, `.decoded` and `.reason`. That of the
        soft decoder also has the `.errors`, and the beliefs of `.clean` and `.defective` items.

    Examples:
        >>> import qgt
        >>> qgt.evolve(qgt.Ensemble(q=5, dv=7, dvx=2, dc=140), gamma=0.0075).reason
        'decoded'
    """
    gamma = fraction("gamma", gamma)
    limit = whole_number("max_iterations", max_iterations)
    if is_soft(decoder, noise):
        from qgt._soft.evolve import evolve_soft

        return evolve_soft(ensemble, gamma, method, limit, noise, seed)
    reason, shares = _run(ensemble, gamma, method, limit, record=True)
    open_clean = shares[:, :, UPPER].mean(axis=1)
    return Evolution(gamma, shares[:, :, LOWER], open_clean, REASONS[reason])


def is_soft(decoder: str, noise: object) -> bool:
    if one_of("decoder", decoder, ("bounds", "soft")) == "bounds" and noise is not None:
        raise InputError('The bounds decoder needs exact counts. With noise, pass decoder="soft".')
    return decoder == "soft"


def decodes(ensemble: Source, gamma: float, method: str) -> bool:
    reason, _ = _run(ensemble, gamma, method, MAX_ITERATIONS, record=False)
    return reason == DECODED


def _run(
    ensemble: Source, gamma: float, method: str, limit: int, *, record: bool
) -> tuple[int, Array]:
    as_printed = one_of("method", method, METHODS) == "paper"
    if hasattr(ensemble, "recursion"):  # a GLDPC has its own
        return ensemble.recursion(gamma, limit)
    chain = ensemble.coupled(1, 0) if isinstance(ensemble, Ensemble) else ensemble
    if not isinstance(chain, CoupledEnsemble):
        raise InputError(
            "Density evolution of the bounds decoder needs an Ensemble, a coupled one or a GLDPC, "
            f'not {type(ensemble).__name__}. For an IrregularEnsemble, pass decoder="soft". For '
            "anything else, use qgt.simulate."
        )
    if as_printed and chain.memory:
        raise InputError('The paper has no coupled density evolution. Use method="exact".')
    base = chain.base
    if base.q > MAX_Q:
        raise InputError(
            f"Density evolution takes q up to {MAX_Q}, not {base.q}. Use qgt.simulate."
        )
    recorded = min(limit, 50 * chain.length) if record else 0
    require_memory(32 * chain.length * (base.q**2 + recorded), "This chain")
    parameters = Parameters(
        base.q, base.dvx, base.dvz, base.dc, chain.length, chain.memory, gamma, as_printed
    )
    reason, shares = evolution_kernel.iterate(parameters, limit, record)
    return reason, shares.reshape(-1, chain.length, 2)
