"""`qgt.decode`: the paper's bounds decoder, at full speed. `qgt.messages` is its plain twin."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qgt._core.bounds_kernel import Survivors, tighten, untightened
from qgt._core.checks import Array, Labels
from qgt._core.frames import DataFrame, item_frame
from qgt.designs import NOISE_HINT, CountError, Design, require_design


@dataclass(frozen=True, eq=False)
class Bounds:
    """What a decoder has proven: lower <= x <= upper for every x that fits the counts.

    Attributes:
        lower: 1 for each item that is proven defective, and 0 for the others.
        upper: 0 for each item that is proven clean, and 1 for the others.
        item_labels: The design's names for the items, or None.

    Examples:
        >>> import qgt
        >>> bounds = qgt.decode(qgt.Design.from_matrix([[1, 1, 0], [0, 0, 1]]), [1, 1])
        >>> bounds.lower.tolist(), bounds.upper.tolist()
        ([0, 0, 1], [1, 1, 1])
    """

    lower: Array
    upper: Array
    item_labels: Labels = field(default=None, kw_only=True)

    @property
    def estimate(self) -> Array:
        """1 for the items that are proven defective, and 0 for all others."""
        return self.lower

    @property
    def proven(self) -> Array:
        """True for the items whose value is proven."""
        return self.lower == self.upper

    @property
    def status(self) -> Array:
        """For each item: "proven clean", "undecided" or "proven defective"."""
        return np.array(["proven clean", "undecided", "proven defective"])[self.lower + self.upper]

    def to_frame(self) -> DataFrame:
        """Tabulate the bounds.

        Returns:
            A pandas DataFrame with each item's `status`, `lower` and `upper`, under its label.

        Examples:
            >>> import qgt
            >>> design = qgt.Design.from_matrix([[1, 0], [1, 1]], item_labels=["ann", "bo"])
            >>> qgt.decode(design, [0, 1]).to_frame().status["bo"]
            'proven defective'
        """
        return item_frame(self.item_labels, status=self.status, lower=self.lower, upper=self.upper)

    def __repr__(self) -> str:
        defective, possible = np.count_nonzero(self.lower), np.count_nonzero(self.upper)
        return (
            f"Of {len(self.lower):,} items, {defective:,} are proven defective, "
            f"{len(self.lower) - possible:,} proven clean and {possible - defective:,} undecided."
        )


def decode(design: Design, counts: Any) -> Bounds:
    """Prove as many items as the paper's decoder can.

    The decoder has one rule. If some items or bundles add up to s, then each of them has

        L >= s - (the sum of the others' U),    U <= s - (the sum of the others' L).

    It applies the rule until no bound moves. It never guesses, so it gives no false positive.

    Args:
        design: The tests.
        counts: The number of defectives in each test. A pandas Series or a dict is matched to the
            tests by its labels.

    Returns:
        The bounds on each item: `.lower`, `.upper`, `.proven` and `.estimate`.

    Raises:
        InputError: If a count is impossible, or the bounds cross.

    Examples:
        >>> import qgt
        >>> qgt.decode(qgt.Design.from_matrix([[1, 1, 0], [0, 1, 1]]), [0, 1])
        Of 3 items, 1 are proven defective, 2 proven clean and 0 undecided.
    """
    counts = require_design(design).check_counts(counts)
    return item_bounds(design, propagate(design, counts))


def propagate(design: Design, counts: Array) -> Survivors:
    """The survivors at the fixed point, for counts that are already checked."""
    survivors = untightened(design.graph, counts)
    crossed = tighten(survivors)
    if crossed >= design.m:
        bundle = survivors.bundles[crossed - design.m]
        crossed = design.graph.bundle_tests[design.graph.bundle_start[bundle]]
    if crossed >= 0:
        raise contradiction(design, int(crossed))
    return survivors


def item_bounds(design: Design, survivors: Survivors) -> Bounds:
    lower, upper = np.zeros((2, design.n), np.int8)
    items = survivors.items
    lower[items] = survivors.lower[: len(items)]
    upper[items] = (survivors.lower + survivors.width)[: len(items)]
    return Bounds(lower, upper, item_labels=design.item_labels)


def contradiction(design: Design, test: int) -> CountError:
    return CountError(
        f"The counts contradict each other: the bounds cross at {design.name_test(test)}. "
        f"Check its count, and those of the tests that share items with it. {NOISE_HINT}",
        test,
    )
