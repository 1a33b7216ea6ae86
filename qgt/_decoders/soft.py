"""The soft decoder: exact sum-product, starting from what the bounds prove."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from qgt._base.checks import Array, fractions, whole_number
from qgt._base.inputs import vector
from qgt._base.machine import require_memory
from qgt._base.tables import item_frame
from qgt._decoders import likelihoods, sumproduct
from qgt._decoders.bounds import Bounds, item_bounds, propagate
from qgt._decoders.likelihoods import Likelihoods
from qgt._decoders.propagation import Survivors, untightened
from qgt.designs import Design, require_design
from qgt.noise import Model, as_model

if TYPE_CHECKING:
    from pandas import DataFrame

# The decoder has stalled when this many sweeps have not lowered its uncertainty by 1%.
PATIENCE = 12
# Small problems get more: sweeps are cheap there, and they settle the probabilities' last digits.
PATIENT_EDGES = 300_000
LEAST_PRIOR = 1e-30
MISFIT = (
    "The estimate does not fit the counts, so the probabilities are not to be trusted. "
    "Use qgt.decode_exact, or pass noise= if a count may be wrong."
)


@dataclass(frozen=True, eq=False, repr=False)
class SoftResult:
    """What `decode_soft` returns: a probability for each item, beside what is proven.

    Attributes:
        probability: Each item's chance of being defective.
        estimate: That chance, rounded to 0 or 1.
        consistent: Whether the estimate fits every count. That is no proof, since another x may
            fit them too.
        bounds: What is proven. Under noise, that is nothing.
        gamma: The mean prior, given or estimated.
        sweeps: The work done, in updates of every open test.
        reason: Why it ended: "proven", "converged", "stalled" or "sweep limit".
        history: The probabilities after each sweep, if asked for.
        noise: The noise model, or None.
        suspects: The indices of the tests whose readings are probably wrong.
        pool_labels: The design's names for the tests, or None.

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
    noise: Model | None = None
    suspects: Array = field(default_factory=lambda: np.empty(0, np.int64))
    pool_labels: tuple[str, ...] | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"suspects": np.empty(0, np.int64)} | state)  # older pickles have none

    @property
    def proven(self) -> Array:
        """True for the items whose value the bounds prove."""
        return self.bounds.proven

    @property
    def status(self) -> Array:
        """For each item, what is proven. Under noise: "probably clean" or "probably defective"."""
        if self.noise is None:
            return self.bounds.status
        return np.array(["probably clean", "probably defective"])[self.estimate]

    @property
    def warning(self) -> str | None:
        """Why the probabilities are not to be trusted, if there is a reason to say so."""
        return MISFIT if self.noise is None and not self.consistent else None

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
        columns = {"status": self.status, "probability": self.probability}
        return item_frame(self.bounds.item_labels, columns)

    def __repr__(self) -> str:
        found = f"Estimate: {np.count_nonzero(self.estimate):,} defectives"
        work = f"({self.reason} after {self.sweeps} sweeps, γ = {self.gamma:.3%})"
        if self.noise is None:
            fit = "fits every count" if self.consistent else "does not fit the counts"
            lines = [f"{found}, which {fit} {work}.", repr(self.bounds), self.warning]
            return "\n".join(filter(None, lines))
        errors = np.minimum(self.probability, 1 - self.probability).sum()
        labels, suspects = self.pool_labels, self.suspects
        names = [repr(labels[test]) if labels else f"test {test}" for test in suspects[:8]]
        listed = f" ({', '.join(names)}{', ...' * (len(suspects) > 8)})" if names else ""
        return (
            f"{found}, under {self.noise!r:.80} {work}.\n"
            f"By its own probabilities, {errors:,.1f} items are wrong. "
            f"Readings that are probably wrong: {len(suspects):,}{listed}."
        )


def decode_soft(
    design: Design,
    counts: Any,
    gamma: Any = None,
    *,
    max_sweeps: int = 1000,
    history: bool = False,
    noise: Model | str | None = None,
) -> SoftResult:
    """Decode with probabilities: the bounds first, then sum-product on what they leave open.

    Let neighbour i of a test believe that its value is v with probability p_i(v), and write
    P_i(t) for the sum of p_i(v) t^v. A test that reads s tells neighbour j

        μ_j(v) ∝ the coefficient of t^(s - v) in the product of all the other P_i(t).

    Under noise, it sends the sum of these over s, each weighted by P(its reading | s). The bounds
    are then left out. The probabilities are exact on a cycle-free design, and otherwise an
    approximation.

    Args:
        design: The tests.
        counts: The number of defectives in each test, by position or by label. With `noise`, what
            each test read, and NaN if it failed.
        gamma: One prevalence, or a prior for each item. By default it is estimated from the counts.
        max_sweeps: A limit on the work. A sweep is the work of updating every open test once.
        history: Whether to keep the probabilities after each sweep.
        noise: A model from `qgt.noise`, for tests that can be wrong.

    Returns:
        A `SoftResult`, with `.probability`, `.estimate`, `.consistent`, `.proven` and `.suspects`.

    Examples:
        >>> import qgt
        >>> design = qgt.Design.from_matrix([[1, 1]])
        >>> qgt.decode_soft(design, [1], gamma=[0.2, 0.5]).probability.round(3).tolist()
        [0.2, 0.8]
    """
    require_design(design)
    max_sweeps = whole_number("max_sweeps", max_sweeps)
    if noise is not None:
        return _decode_noisy(design, counts, gamma, as_model(noise), max_sweeps, history)
    counts = design.check_counts(counts)
    prior = priors(design, mean_prevalence(design, counts) if gamma is None else gamma)
    survivors = propagate(design, counts)
    bounds = item_bounds(design, survivors)
    run = _Run(np.where(bounds.proven, bounds.lower, prior), history)
    if not bounds.proven.all():
        odds = prior_odds(prior[survivors.items])
        # With exact counts, tiny priors matter only by their ratios. This keeps them in range.
        odds *= max(1e-10 / odds.max(), 1)
        run.iterate(survivors, odds, Likelihoods.exact(survivors.slack[::2]), max_sweeps)
    return run.result(bounds, prior, np.array_equal(design.measure(run.estimate), counts))


def _decode_noisy(
    design: Design, readings: Any, gamma: Any, noise: Model, max_sweeps: int, history: bool
) -> SoftResult:
    readings, tests = likelihoods.of_readings(design, readings, noise)
    prior = priors(design, likelihoods.likeliest_gamma(design, tests) if gamma is None else gamma)
    nodes = untightened(design.graph, design.pool_sizes.copy())
    checks = tests.followed_by(Likelihoods.exact(nodes.slack[2 * design.m :: 2]))
    run = _Run(prior.copy(), history)
    state, scratch = run.iterate(nodes, prior_odds(prior[nodes.items]), checks, max_sweeps)

    sums = sumproduct.sum_pmfs(state, scratch, design.m)
    suspects = np.flatnonzero(likelihoods.chance_wrong(readings, noise, tests, sums) > 0.5)
    fits = noise.is_right(readings, design.measure(run.estimate)) | np.isnan(readings)
    lower, upper = np.zeros(design.n, np.int8), np.ones(design.n, np.int8)
    result = run.result(Bounds(lower, upper, item_labels=design.item_labels), prior, fits.all())
    return replace(result, noise=noise, suspects=suspects, pool_labels=design.pool_labels)


class _Run:
    """Sweeps until the probabilities have settled, or stall."""

    def __init__(self, probability: Array, history: bool) -> None:
        self.probability, self.sweeps, self.reason = probability, 0, "proven"
        self.frames = [probability.astype(np.float32)] if history else None

    @property
    def estimate(self) -> Array:
        return (self.probability > 0.5).astype(np.int8)

    def iterate(
        self, nodes: Survivors, odds: Array, checks: Likelihoods, max_sweeps: int
    ) -> tuple[sumproduct.State, sumproduct.Scratch]:
        # The largest check keeps a polynomial for each of its nodes.
        coefficients = np.diff(nodes.check_start) * np.diff(checks.start)
        needed = 8.0 * coefficients.max() + 24 * len(nodes.check_nodes)
        require_memory(needed, "Soft decoding of these counts")
        state, scratch = sumproduct.prepare(nodes, odds, *checks)
        is_open, edges = state.width[: len(nodes.items)] > 0, len(state.check_nodes)
        patience = PATIENCE + min(PATIENT_EDGES // max(edges, 1), 100)
        least, last_gain, self.reason = np.inf, 0, ""
        while not self.reason:
            converged = not edges or sumproduct.sweep(state, scratch)
            self.sweeps += 1
            chance = state.odds / (1 + state.odds)
            uncertainty = (chance * (1 - chance)).sum(where=is_open)
            if uncertainty < 0.99 * least:
                least, last_gain = uncertainty, self.sweeps
            if converged or uncertainty < 1e-10:
                self.reason = "converged"
            elif self.sweeps - last_gain >= patience:
                self.reason = "stalled"
            elif self.sweeps == max_sweeps:
                self.reason = "sweep limit"
            if self.reason or self.frames:
                self.probability[nodes.items[is_open]] = chance[is_open]
            if self.frames:
                self.frames.append(self.probability.astype(np.float32))
        return state, scratch

    def result(self, bounds: Bounds, prior: Array, consistent: Any) -> SoftResult:
        return SoftResult(
            probability=self.probability,
            estimate=self.estimate,
            consistent=bool(consistent),
            bounds=bounds,
            gamma=float(prior.mean()),
            sweeps=self.sweeps,
            reason=self.reason,
            history=np.array(self.frames) if self.frames else None,
        )


def prior_odds(prior: Array) -> Array:
    chance = np.clip(prior, LEAST_PRIOR, 1 - 2**-53)
    return chance / (1 - chance)


def mean_prevalence(design: Design, counts: Array) -> float:
    """The share of defectives in the pools. Half a defective more keeps it off 0 and 1."""
    edges = design.pool_sizes.sum()
    weight = max(edges / design.n, 1)
    return float((counts.sum() + weight / 2) / (edges + weight))


def priors(design: Design, gamma: Any) -> Array:
    """Each item's chance of being defective, from one prevalence or one for each item."""
    if isinstance(gamma, Mapping) or np.iterable(gamma):
        gamma = vector("gamma", gamma, design.n, "item", design.item_labels)
    return np.broadcast_to(fractions("gamma", gamma), design.n)
