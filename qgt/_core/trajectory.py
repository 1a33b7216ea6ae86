"""The course of a density evolution, for either decoder."""

from dataclasses import dataclass

from qgt._core.checks import Array
from qgt._core.frames import DataFrame, frame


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
