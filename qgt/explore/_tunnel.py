"""The part of the tunnel's wall that a stalled decoder never reaches."""

import copy
from functools import lru_cache

import numpy as np

from qgt._core import evolution_kernel as kernel
from qgt._core.checks import Array
from qgt.ensembles import Ensemble
from qgt.thresholds import threshold

JUST_BELOW = 0.995  # times the threshold: the steps are small there, but they get through
MOST_STEPS = 100


def beyond_the_stall(ensemble: Ensemble, gamma: float, stall: float) -> Array:
    """Shares of proven defectives above `stall`, and in a second row the same two iterations later.

    It takes the messages of a run that does get through, and goes on from each at this prevalence.
    """
    given = _parameters(ensemble, gamma)
    work, points = kernel.workspace(given), []
    for messages in copy.deepcopy(_way_through(ensemble)):
        # The first two iterations still bear the mark of the lower prevalence.
        before = _proven_after_two(given, work, messages)
        after = _proven_after_two(given, work, messages)
        if before > stall:
            points.append((before, after))
    return np.reshape(sorted(points), (-1, 2)).T


@lru_cache(maxsize=16)
def _way_through(ensemble: Ensemble) -> list[kernel.Messages]:
    given = _parameters(ensemble, JUST_BELOW * threshold(ensemble))
    work, messages, steps = kernel.workspace(given), kernel.first_messages(given), []
    for _ in range(MOST_STEPS):
        proven = _proven_after_two(given, work, messages)
        steps.append(copy.deepcopy(messages))
        if proven > 1 - 1e-6:
            break
    return steps


def _parameters(ensemble: Ensemble, gamma: float) -> kernel.Parameters:
    return kernel.Parameters(ensemble.q, ensemble.dvx, ensemble.dvz, ensemble.dc, gamma, False)


def _proven_after_two(
    given: kernel.Parameters, work: tuple[Array, Array, Array], messages: kernel.Messages
) -> float:
    for _ in range(2):
        kernel.one_iteration(given, work, messages)
    return 1 - kernel.open_share(given, messages, kernel.LOWER)
