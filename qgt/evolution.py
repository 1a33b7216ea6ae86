"""Density evolution: what the bounds decoder does as n grows without limit."""

from dataclasses import dataclass

from . import recursion
from .checks import Array, InputError, fraction, one_of, require_memory, whole_number
from .ensembles import CoupledEnsemble, Ensemble
from .gldpc import GLDPC

METHODS = ("exact", "paper")
MAX_ITERATIONS = 100_000
MAX_Q = 200  # an iteration takes q^2 steps and more, and binomial coefficients overflow not far beyond

AnyEnsemble = Ensemble | CoupledEnsemble | GLDPC


@dataclass(frozen=True, eq=False, repr=False)
class Evolution:
    """The shares still open after each iteration, from iteration 0.

    `profile[iteration, position]` is the share of the defectives, and `open_clean` that of the clean items.
    `reason` is "decoded", "stalled" or "iteration limit".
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
        return len(self.profile) - 1

    @property
    def decoded(self) -> bool:
        return self.reason == "decoded"

    def __repr__(self) -> str:
        rest = "" if self.decoded else f", with {self.misdetection[-1]:.3%} of the defectives unproven"
        return f"At γ = {self.gamma:.4%}: {self.reason} after {self.iterations:,} iterations{rest}."


def evolve(
    ensemble: AnyEnsemble, gamma: float, *, method: str = "exact", max_iterations: int = MAX_ITERATIONS
) -> Evolution:
    """Follow the decoder in the paper's schedule. `method="paper"` is the reading that reproduces the print.

    >>> evolve(Ensemble(q=5, dv=7, dvx=2, dc=140), 0.0075).reason
    'decoded'
    """
    gamma = fraction("gamma", gamma)
    reason, shares = _run(ensemble, gamma, method, whole_number("max_iterations", max_iterations), record=True)
    open_clean = shares[:, :, recursion.UPPER].mean(axis=1)
    reasons = {recursion.DECODED: "decoded", recursion.STALLED: "stalled"}
    return Evolution(gamma, shares[:, :, recursion.LOWER], open_clean, reasons.get(reason, "iteration limit"))


def decodes(ensemble: AnyEnsemble, gamma: float, method: str) -> bool:
    return _run(ensemble, gamma, method, MAX_ITERATIONS, record=False)[0] == recursion.DECODED


def _run(ensemble: AnyEnsemble, gamma: float, method: str, limit: int, *, record: bool) -> tuple[int, Array]:
    as_printed = one_of("method", method, METHODS) == "paper"
    if isinstance(ensemble, GLDPC):
        return ensemble.recursion(gamma, limit)
    chain = ensemble.coupled(1, 0) if isinstance(ensemble, Ensemble) else ensemble
    if not isinstance(chain, CoupledEnsemble):
        raise InputError(
            f"Density evolution needs an Ensemble, a coupled one or a GLDPC, not {type(ensemble).__name__}. "
            "For a single design, use qgt.simulate."
        )
    if as_printed and chain.memory:
        raise InputError('The paper has no coupled density evolution. Use method="exact".')
    base = chain.base
    if base.q > MAX_Q:
        raise InputError(f"Density evolution takes q up to {MAX_Q}, not {base.q}. Use qgt.simulate.")
    require_memory(32 * chain.length * (base.q**2 + record * min(limit, 50 * chain.length)), "This chain")
    model = recursion.Model(base.q, base.dvx, base.dvz, base.dc, chain.length, chain.memory, gamma, as_printed)
    reason, shares = recursion.iterate(model, limit, record)
    return reason, shares.reshape(-1, chain.length, 2)
