"""What a decoder that works with probabilities returns, and how that is put together."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

import numpy as np

from qgt._core.checks import Array, Labels
from qgt._core.frames import DataFrame, item_frame
from qgt._core.labels import listing, namer
from qgt._soft import likelihoods, model_check
from qgt._soft.flags import UNTESTED, Flags, flags_of, warning_of
from qgt.decoder import Bounds
from qgt.noise import EXACT, Model

Result = TypeVar("Result", bound="SoftResult")
no_indices = partial(np.empty, 0, np.int64)
MISFIT = (
    "The estimate does not fit the counts, so the probabilities are not to be trusted. "
    "Use qgt.decode_exact, or pass noise= if a count may be wrong."
)


class Decisions:
    """What the results of the soft, the sampled and the exact decoder have in common."""

    bounds: Bounds
    probability: Array
    flags: Flags | None

    @property
    def proven(self) -> Array:
        """True for the items whose value is proven."""
        return self.bounds.proven

    @property
    def status(self) -> Array:
        """For each item: its flag, or what is proven, or under noise what it probably is."""
        status = self._verdicts().astype("U18")
        for flag, items in (self.flags or {}).items():
            status[items] = flag
        return status

    def _verdicts(self) -> Array:
        return self.bounds.status

    def _frame(self, **more: Array) -> DataFrame:
        labels = self.bounds.item_labels
        return item_frame(labels, status=self.status, probability=self.probability, **more)

    def _is_among(self, items: Array) -> Array:
        return np.isin(np.arange(len(self.probability)), items)

    def _untested_line(self) -> Iterator[str]:
        if self.flags and len(self.flags[UNTESTED]):
            names = listing(self.flags[UNTESTED], namer(self.bounds.item_labels))
            yield f"In no pool, and so untested: {names}."


@dataclass(frozen=True, eq=False)
class SoftResult(Decisions):
    """What `decode_soft` returns: a probability for each item, beside what is proven.

    Attributes:
        probability: Each item's chance of being defective.
        estimate: That chance, rounded to 0 or 1.
        consistent: Whether the estimate fits every count. That is no proof, since another x may
            fit them too.
        bounds: What is proven. Under noise, that is nothing.
        gamma: The mean prior, given or estimated.
        sweeps: The number of iterations. Each is the work of one pass through the undecided tests.
        reason: Why it ended: "proven", "converged", "stalled" or "sweep limit".
        history: The probabilities after each iteration, if asked for.
        noise: The noise model, or None.
        suspects: The indices of the tests whose readings are probably wrong.
        pool_labels: The design's names for the tests, or None.
        unexplained: The indices of the tests that read positive, but hold no item of the estimate.
        warning: Why not to trust this result, or None.
        flags: The indices of the items that are "untested", being in no pool, and of those whose
            prior of 0 or 1, as from a retest, is "contradicted" by the counts.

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
    suspects: Array = field(default_factory=no_indices)
    pool_labels: Labels = None
    unexplained: Array = field(default_factory=no_indices)
    warning: str | None = None
    flags: Flags | None = field(default=None, kw_only=True)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Pickles of earlier releases lack the last fields."""
        warning = None if state["consistent"] or state.get("noise") is not None else MISFIT
        vars(self).update(suspects=no_indices(), unexplained=no_indices(), warning=warning)
        vars(self).update(state)

    def _verdicts(self) -> Array:
        if self.noise is None:
            return self.bounds.status
        return np.array(["probably clean", "probably defective"])[self.estimate]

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
        return self._frame()

    def __repr__(self) -> str:
        work = f"{self.reason} after {self.sweeps} iterations, γ = {self.gamma:.3%}"
        return "\n".join(self._summary(work))

    def _summary(self, work: str) -> Iterator[str]:
        if self.warning:
            yield f"Warning: {self.warning}"
        found = f"Estimate: {np.count_nonzero(self.estimate):,} defectives"
        if self.noise is None:
            fits = "fits every count" if self.consistent else "does not fit the counts"
            yield f"{found}, which {fits} ({work})."
            yield repr(self.bounds)
        else:
            yield f"{found}, under {self.noise!r:.80} ({work})."
        yield from self._untested_line()
        for title, tests in {
            "Pools whose readings are probably wrong": self.suspects,
            "Positive pools that the estimate leaves unexplained": self.unexplained,
        }.items():
            if len(tests):
                yield f"{title}: {listing(tests, namer(self.pool_labels), most=5)}."


def assemble(
    kind: type[Result],
    run: Any,
    prior: Array,
    count_pmfs: Array | None,
    doubt: str | None,
    is_rough: bool = False,
    **fields: Any,
) -> Result:
    """Compare a finished `SoftRun` or `SampledRun` with its readings, and make its result.

    Args:
        kind: The class of the result.
        run: The decoder.
        prior: Each item's prior.
        count_pmfs: The posterior of each test's count, or None if the counts are known.
        doubt: What the decoder itself has to warn of.
        is_rough: Whether the estimate has too many errors to judge the readings by.
        fields: The rest of the result.
    """
    design, readings, model = run.design, run.readings, run.noise or EXACT
    counts = design.measure(run.estimate)
    is_right = np.asarray(model.is_right(readings, counts), bool)
    consistent = bool((is_right | np.isnan(readings)).all())
    if count_pmfs is None:
        misfit = None if consistent else MISFIT
    else:
        judged = None if is_rough else counts
        misfit = model_check.misfit(design, readings, model, run.tests, prior, count_pmfs, judged)
        fields["suspects"] = likelihoods.suspects(readings, model, run.tests, count_pmfs)
    flags = flags_of(design, prior, run.estimate, readings, model)
    warnings = getattr(model, "_doubt", None), warning_of(flags, design.item_labels), misfit, doubt
    return kind(
        flags=flags,
        estimate=run.estimate,
        consistent=consistent,
        bounds=run.bounds,
        gamma=float(prior.mean()),
        noise=run.noise,
        pool_labels=design.pool_labels,
        unexplained=np.flatnonzero((counts == 0) & (readings > 0) & ~is_right),
        warning=" ".join(filter(None, warnings)) or None,
        **fields,
    )
