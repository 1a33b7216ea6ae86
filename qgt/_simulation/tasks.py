"""A task is everything that decides a trial, apart from its point: source, size, decoder, seed."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from qgt._base.checks import InputError, whole_number
from qgt._decoders.interface import USUAL_DECODERS, Calling, Decoder
from qgt._graphs.source import Size, Source
from qgt._simulation.fingerprint import fingerprint
from qgt.designs import Design

# Raise this when a change to sampling or decoding alters any count, so that stores keep old and
# new apart.
ALGORITHM = 1


@dataclass(frozen=True)
class OneDesign(Source):
    """The source that always gives the same design."""

    design: Design
    _portable = False

    def size(self, n: int | None) -> Size:
        design, graph = self.design, self.design.graph
        if n is not None and whole_number("n", n) != design.n:
            raise InputError(f"This Design has n = {design.n}, not {n}. Leave n out.")
        return Size(design.n, design.m, len(graph.item_tests) + len(graph.bundle_tests))

    def sample(self, n: int, seed: int | np.random.Generator = 0) -> Design:
        return self.design

    def _parameters(self) -> dict[str, Any]:
        digest = hashlib.sha256(str(self.design.m).encode())
        for part in self.design.graph[2:]:
            digest.update(np.append(part, len(part)).astype("<u4").tobytes())
        return {"type": "Design", "sha256": digest.hexdigest()}


@dataclass(frozen=True)
class Task:
    """Make one with `make_task`, which checks the parts."""

    source: Source
    size: Size
    decoder: Decoder
    seed: int

    @property
    def n(self) -> int:
        return self.size.items

    @property
    def batch_size(self) -> int:
        return 4 if self.decoder.slow and self.n > 20_000 else 64

    @property
    def trials_per_design(self) -> int:
        """Sampling costs several decodes. Large designs are all but alike, so trials share one."""
        return min(max(self.n // 3000, 1), self.batch_size)

    def label(self) -> str:
        return f"{self.n:,} items, {self.size.tests:,} tests, {self.decoder.name}"

    def memory(self) -> float:
        """About the most bytes that one worker needs."""
        return self.size.bytes + self.size.edges * self.decoder.bytes_per_edge

    def key(self) -> str:
        """The task as JSON, for a store."""
        decoder = self.decoder
        fields = {"algorithm": ALGORITHM, "source": self.source._parameters(), "n": self.n}
        fields |= {"decoder": decoder.name, "seed": self.seed}
        if decoder.own_function is not None:
            fields["function"] = fingerprint(decoder.own_function)
        return json.dumps(fields, sort_keys=True)


def make_task(source: Any, n: Any, decoder: str | Callable[..., Any], seed: int) -> Task:
    if isinstance(source, Design):
        source = OneDesign(source)
    if not isinstance(source, Source):
        raise InputError(
            f"Can simulate an Ensemble, a Chain, a GLDPC or a Design, not {type(source).__name__}."
        )
    return Task(source, source.size(n), _decoder(source, decoder), whole_number("seed", seed, 0))


def _decoder(source: Source, choice: Any) -> Decoder:
    if callable(choice):
        find = Calling(choice)
        return Decoder(find.name, find)
    named = source._own_decoders() or USUAL_DECODERS
    if not isinstance(choice, str) or choice not in named:
        raise InputError(
            f"decoder must be {' or '.join(map(repr, named))}, "
            f"or a function of a design and its counts, not {choice!r:.60}."
        )
    return named[choice]
