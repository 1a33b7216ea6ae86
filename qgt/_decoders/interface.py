"""What a simulation asks of a decoder, and how ours and a researcher's own provide it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from qgt._base.checks import Array, InputError
from qgt._decoders.bounds import propagate
from qgt._decoders.soft import decode_soft
from qgt._graphs.graph import count_defectives
from qgt.designs import Design


class Trial(NamedTuple):
    """One population, given by the indices of its `defectives`, on what a source has sampled."""

    sample: Any
    defectives: Array

    @property
    def design(self) -> Design:
        """The tests. A GLDPC's graph builds them only when they are asked for."""
        return getattr(self.sample, "tests", self.sample)

    @property
    def counts(self) -> Array:
        return count_defectives(self.design.graph, self.defectives)


@dataclass(frozen=True)
class Decoder:
    """`find(trial)` returns the indices of the items that the decoder calls defective.

    `bytes_per_edge` is the memory that it works in. A `slow` one gets shorter batches.
    """

    name: str
    find: Callable[[Trial], Array]
    bytes_per_edge: float = 15
    slow: bool = False

    @property
    def own_function(self) -> Callable[..., Any] | None:
        """The researcher's function, if it is one. Its name alone does not say what it does."""
        return self.find.function if isinstance(self.find, Calling) else None


def _found_by_bounds(trial: Trial) -> Array:
    # This skips the arrays of n bounds, which would cost a good part of the decode.
    survivors = propagate(trial.design, trial.counts)
    return survivors.items[survivors.lower[: len(survivors.items)] > 0]


def _found_by_probabilities(trial: Trial) -> Array:
    return np.flatnonzero(decode_soft(trial.design, trial.counts).estimate)


@dataclass(frozen=True)
class Calling:
    """A decoder's `find`, made of any `function(design, counts)`."""

    function: Callable[[Design, Array], Any]

    @property
    def name(self) -> str:
        return getattr(self.function, "__name__", type(self.function).__name__)

    def __call__(self, trial: Trial) -> Array:
        result = self.function(trial.design, trial.counts)
        return np.flatnonzero(self._estimate(result, trial.design.n))

    def _estimate(self, result: Any, n: int) -> Array:
        answer = getattr(result, "estimate", result)
        try:
            estimate = np.asarray(answer)
        except (ValueError, TypeError):
            estimate = np.array(None)
        if estimate.dtype.kind not in "biuf" or estimate.ndim == 0:
            fault = f"{answer!r:.60}"
        elif estimate.shape != (n,):
            fault = f"an array of shape {estimate.shape}"
        elif np.ma.is_masked(answer):
            fault = "masked values"
        else:
            wrong = (estimate != 0) & (estimate != 1)
            if not wrong.any():
                return estimate
            fault = f"{estimate[wrong][0]} for item {wrong.argmax()}"
        raise InputError(
            f"The decoder {self.name} returned {fault}. It must return a 0 or a 1 for each of the "
            f"{n:,} items, or a result with those as its .estimate. Round any probabilities."
        )

    def __reduce__(self) -> tuple[Any, ...]:
        # Plain pickle cannot send a lambda, or a function from a notebook, to another process.
        import cloudpickle

        try:
            return _unpickle, (cloudpickle.dumps(self.function),)
        except Exception as error:
            raise InputError(
                f"The decoder {self.name} cannot be sent to other processes: {error}. "
                "Create that object inside the function, or leave out executor."
            ) from None


def _unpickle(function: bytes) -> Calling:
    import cloudpickle

    return Calling(cloudpickle.loads(function))


USUAL_DECODERS = {
    "bounds": Decoder("bounds", _found_by_bounds),
    "soft": Decoder("soft", _found_by_probabilities, bytes_per_edge=45, slow=True),
}
