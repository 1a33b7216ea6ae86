"""One batch of trials: draw, measure, decode, score. This is all that a worker runs.

A batch's random numbers come from its seed, point and number alone. So it gives the same counts on
any worker and in any order, and a longer batch begins with a shorter one.
"""

import hashlib
from typing import NamedTuple

import numpy as np

from qgt._base.checks import Array
from qgt._decoders.interface import Trial
from qgt._simulation.tasks import Task

# The columns of a tally, which has one row per trial.
DEFECTIVES, MISSED, FALSE_ALARMS = range(3)


class Point(NamedTuple):
    """How the defectives are drawn: each with chance `value` ("gamma"), or `value` of them ("k").

    A "pilot" point is a "k" point with random numbers of its own.
    """

    kind: str
    value: float

    def __str__(self) -> str:
        return f"{self.kind}={self.value!r}"

    def draw(self, n: int, rng: np.random.Generator) -> Array:
        """The indices of one population's defectives."""
        k = rng.binomial(n, self.value) if self.kind == "gamma" else int(self.value)
        return rng.choice(n, k, replace=False, shuffle=False)


def run_batch(task: Task, point: Point, batch: int, trials: int) -> Array:
    """The tally of the first `trials` trials of a batch."""
    name = hashlib.sha256(f"{task.seed} {point} {batch}".encode()).digest()
    design_rng, rng = np.random.default_rng(int.from_bytes(name)).spawn(2)
    tally = np.zeros((trials, 3), np.int64)
    is_defective = np.zeros(task.n, bool)
    for first in range(0, trials, task.trials_per_design):
        sample = task.source.sample(task.n, design_rng)
        for row in tally[first : first + task.trials_per_design]:
            defectives = point.draw(task.n, rng)
            called = task.decoder.find(Trial(sample, defectives))
            is_defective[defectives] = True
            right = np.count_nonzero(is_defective[called])
            is_defective[defectives] = False
            row[:] = len(defectives), len(defectives) - right, len(called) - right
        del sample  # before the next one is drawn
    return tally


def failed(tally: Array) -> Array:
    """True for the trials that got any item wrong."""
    return tally[:, MISSED] + tally[:, FALSE_ALARMS] > 0
