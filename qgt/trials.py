"""One batch of trials: draw, measure, decode, score. This is all that a worker runs.

A batch's random numbers come from its task, point and number alone. So it gives the same counts on any
worker and in any order, and a longer batch begins with a shorter one.
"""

import dataclasses
import hashlib
import json
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .bounds import propagate
from .chains import Chain
from .checks import Array
from .designs import Design
from .ensembles import CoupledEnsemble, Ensemble
from .gldpc import GLDPC, GLDPCDesign
from .graphs import count_defectives
from .soft import decode_soft

Source = Ensemble | CoupledEnsemble | Chain | GLDPC | Design

# Raise this when a change to sampling or decoding alters any count, so that stores keep old and new apart.
ALGORITHM = 1
# The columns of a tally, which has one row per trial.
DEFECTIVES, MISSED, FALSE_ALARMS = range(3)


class Point(NamedTuple):
    """How the defectives are drawn: each with chance `value` ("gamma"), or exactly `value` of them ("k").

    A "pilot" point is a "k" point with random numbers of its own.
    """

    kind: str
    value: float

    def __str__(self) -> str:
        return f"{self.kind}={self.value!r}"


@dataclass(frozen=True)
class Task:
    """Everything that affects a trial, apart from its point."""

    source: Source
    n: int
    decoder: str
    seed: int

    @property
    def batch_size(self) -> int:
        return 4 if self.decoder in ("soft", "bch") and self.n > 20_000 else 64

    @property
    def trials_per_design(self) -> int:
        """Sampling costs several decodes. Large designs are all but alike, so trials may share one."""
        return min(max(self.n // 3000, 1), self.batch_size)

    def label(self) -> str:
        tests = self.source.m if isinstance(self.source, Design) else round(self.n * self.source.rate)
        return f"{self.n:,} items, {tests:,} tests, {self.decoder}"

    def memory(self) -> float:
        """About the most bytes that one worker needs."""
        return self.n * 40 + self._edges() * (50 if self.decoder in ("soft", "bch") else 20)

    def _edges(self) -> float:
        source = self.source.base if isinstance(self.source, CoupledEnsemble) else self.source
        if isinstance(source, Design):
            return len(source.graph.item_tests) + len(source.graph.bundle_tests)
        if isinstance(source, GLDPC):
            return self.n * source.dv * (source.tests_per_node if self.decoder == "bch" else 1)
        return source.edges if isinstance(source, Chain) else self.n * (source.dvx + source.dvz / source.q)

    def key(self) -> str:
        """The task as JSON. A design stands for itself by a hash of its graph."""
        if isinstance(self.source, Design):
            digest = hashlib.sha256(str(self.source.m).encode())
            for part in self.source.graph[2:]:
                digest.update(np.append(part, len(part)).astype("<u4").tobytes())
            parameters = {"sha256": digest.hexdigest()}
        else:
            parameters = dataclasses.asdict(self.source)
        source = {"type": type(self.source).__name__, **parameters}
        fields = {"algorithm": ALGORITHM, "source": source, "n": self.n, "decoder": self.decoder}
        return json.dumps({**fields, "seed": self.seed}, sort_keys=True)


def run_batch(task: Task, point: Point, batch: int, trials: int) -> Array:
    """The tally of the first `trials` trials of a batch."""
    name = hashlib.sha256(f"{task.seed} {point} {batch}".encode()).digest()
    design_rng, rng = np.random.default_rng(int.from_bytes(name)).spawn(2)
    tally = np.zeros((trials, 3), np.int64)
    source = task.source
    for first in range(0, trials, task.trials_per_design):
        design = source if isinstance(source, Design) else source.sample(task.n, design_rng)
        for trial in range(first, min(first + task.trials_per_design, trials)):
            k = rng.binomial(task.n, point.value) if point.kind == "gamma" else int(point.value)
            defectives = rng.choice(task.n, k, replace=False, shuffle=False)
            tally[trial] = k, *_errors(design, defectives, task.decoder)
        del design  # before the next one is sampled
    return tally


def _errors(design: Design | GLDPCDesign, defectives: Array, decoder: str) -> tuple[int, int]:
    """The numbers of missed defectives and of false alarms."""
    if isinstance(design, GLDPCDesign):
        if decoder != "bch":
            return len(design.missed(defectives)), 0
        estimate = design.decode(count_defectives(design.tests.graph, defectives)).estimate
    elif decoder == "soft":
        estimate = decode_soft(design, count_defectives(design.graph, defectives)).estimate
    else:
        # What the bounds prove is true, so counting the proven defectives scores the trial.
        survivors = propagate(design, count_defectives(design.graph, defectives))
        return len(defectives) - int(np.count_nonzero(survivors.lower[: len(survivors.items)])), 0
    found = int(np.count_nonzero(estimate[defectives]))
    return len(defectives) - found, int(np.count_nonzero(estimate)) - found


def failed(tally: Array) -> Array:
    """True for the trials that got any item wrong."""
    return tally[:, MISSED] + tally[:, FALSE_ALARMS] > 0
