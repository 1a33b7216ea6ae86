"""Seeded Monte Carlo: the same seed gives the same numbers on any number of cores or machines."""

import os
from typing import Any

import numpy as np

from . import stratified
from .chains import Chain
from .checks import Array, InputError, fractions, one_of, require_memory, whole_number
from .collection import Collector
from .curves import Curve, plain_curve, stratified_curve
from .designs import Design
from .gldpc import GLDPC
from .progress import progress_bar
from .trials import Point, Source, Task, failed


def simulate(
    ensemble: Source,
    n: int | None = None,
    gammas: Any = None,
    trials: int = 100,
    seed: int = 0,
    *,
    decoder: str = "bounds",
    method: str = "plain",
    defectives: str = "independent",
    failures: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    store: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> Curve:
    """Measure the misdetection rate of an ensemble, a chain, a GLDPC or one design, at each of `gammas`.

    trials: per value of γ. `method="stratified"` spends the same total, where it matters most.
    decoder: "bounds" or "soft". A GLDPC takes "bounds" (the counting shortcut) or "bch" (real syndromes).
    defectives: "independent", or "exact" for exactly round(nγ) of them.
    failures: ends a point early, at the trial that brings its failed trials to this number.
    workers, executor: threads here (default: all cores), or a `concurrent.futures` executor or Dask client.
    store: a file that keeps the raw counts, so that a rerun resumes and tops up.

    >>> from qgt import Ensemble
    >>> simulate(Ensemble(dv=6, dc=120), n=12_000, gammas=[0.002], trials=20, seed=1).recovery.tolist()
    [1.0]
    """
    task, trials = make_task(ensemble, n, decoder, seed), whole_number("trials", trials)
    gammas = np.atleast_1d(fractions("gammas", gammas))
    if gammas.ndim != 1 or not len(gammas):
        raise InputError(f"gammas must be a list of at least one prevalence, not of shape {gammas.shape}.")
    exact = one_of("defectives", defectives, ("independent", "exact")) == "exact"
    is_stratified = one_of("method", method, ("plain", "stratified")) == "stratified"
    if is_stratified and (exact or failures is not None):
        raise InputError('method="stratified" takes neither defectives="exact" nor failures. Use method="plain".')
    if failures is None:
        require_memory(72 * trials * len(gammas), f"Keeping the counts of {trials:,} trials a point")
    else:
        failures = whole_number("failures", failures)

    collector = Collector(task, workers=workers, executor=executor, store=store)
    with progress_bar(trials * len(gammas), task.label(), progress) as bar:
        collector.on_batch = bar.update
        if is_stratified:
            ks, tallies = stratified.collect(collector, gammas, trials * len(gammas))
            return stratified_curve(task.n, gammas, trials, ks, tallies)
        points = [Point("k", round(task.n * g)) if exact else Point("gamma", g) for g in gammas.tolist()]
        if failures is None:
            found = collector.collect(dict.fromkeys(points, trials))
        else:
            found = _until_failures(collector, points, trials, failures)
    return plain_curve(task.n, gammas, [found[point] for point in points])


def make_task(source: Source, n: int | None, decoder: str, seed: int) -> Task:
    if not isinstance(source, Source):
        raise InputError(f"Can simulate an Ensemble, a Chain, a GLDPC or a Design, not {type(source).__name__}.")
    if isinstance(source, Design | Chain):
        if n is not None and whole_number("n", n) != source.n:
            raise InputError(f"This {type(source).__name__} has n = {source.n}, not {n}. Leave n out.")
        n = source.n
    n = source.n if isinstance(source, Design) else source.check_n(whole_number("n", n))
    decoders = ("bounds", "bch") if isinstance(source, GLDPC) else ("bounds", "soft")
    return Task(source, n, one_of("decoder", decoder, decoders), whole_number("seed", seed, 0))


def _until_failures(collector: Collector, points: list[Point], trials: int, failures: int) -> dict[Point, Array]:
    """Run in growing rounds, and cut each tally at the deciding trial, so that the rounds leave no trace."""
    size, found = collector.task.batch_size, {}
    batches = -(-failures // size)
    while open_points := [point for point in points if point not in found]:
        target = min(batches * size, trials)
        for point, tally in collector.collect(dict.fromkeys(open_points, target)).items():
            failing = np.flatnonzero(failed(tally))
            if len(failing) >= failures:
                found[point] = tally[: failing[failures - 1] + 1]
            elif target == trials:
                found[point] = tally
        batches += max(batches // 3, 2)
    return found
