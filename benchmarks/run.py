"""Measure speed. `python benchmarks/run.py [NAME ...]` runs the named benchmarks, or all of them.

The two sides of a ratio take turns within one run, so that a noisy machine slows both alike.
"""

import itertools
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
from qgt.planning import candidates

import qgt
from qgt.published import SCHEMES, TESTS, N

FIVE, GAMMA = SCHEMES["q = 5"], 0.00745


def seconds(work: Callable[[], Any], repeats: int = 1) -> float:
    start = time.perf_counter()
    for _ in range(repeats):
        work()
    return (time.perf_counter() - start) / repeats


def in_products(
    design: qgt.Design, work: Callable[[], Any], repeats: int, rounds: int = 9
) -> float:
    """The time of `work`, in SciPy products A @ x (CSR, int32) on the design's matrix."""
    matrix, x = design.matrix, np.ones(design.n, np.int32)
    work()
    return float(
        np.median([seconds(work, repeats) / seconds(lambda: matrix @ x, 30) for _ in range(rounds)])
    )


def measurements(design: qgt.Design, gamma: float, count: int) -> Any:
    rng = np.random.default_rng(1)
    return itertools.cycle([design.measure(rng.random(design.n) < gamma) for _ in range(count)])


def peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )


def in_a_new_process(work: Callable[..., None], *arguments: Any) -> None:
    """So that the peak memory is the work's own."""
    with ProcessPoolExecutor(1, get_context("forkserver")) as pool:
        pool.submit(work, *arguments).result()


def decode() -> None:
    design = FIVE.sample(N, 1)
    counts = measurements(design, GAMMA, 40)
    print(
        f"one decode: {in_products(design, lambda: qgt.decode(design, next(counts)), 40):.2f} products (target: 3)"
    )
    some = [next(counts) for _ in range(4)]
    ratios = [
        seconds(lambda c=c: qgt.trace(design, c)) / seconds(lambda c=c: qgt.decode(design, c), 20)
        for c in some
    ]
    print(f"the plain decoder takes {np.median(ratios):.0f} times as long")


def trial() -> None:
    def simulate(workers: int, trials: int) -> None:
        qgt.simulate(FIVE, N, [GAMMA], trials, workers=workers, progress=False)

    ratio = in_products(FIVE.sample(N, 1), lambda: simulate(1, 128), 1) / 128
    print(f"a whole trial on one core, sampling included: {ratio:.2f} products (target: 1.5)")
    gains = [
        seconds(lambda: simulate(1, 3072)) / seconds(lambda: simulate(2, 3072)) for _ in range(7)
    ]
    print(f"two cores give {np.median(gains):.2f} times the trials of one (target: 1.7)")


def _scale(n: int) -> None:
    qgt.simulate(FIVE, 14_000, [GAMMA], 1)
    before, repeats = peak_bytes(), max(4_200_000 // n, 2)
    design = FIVE.sample(n, 1)
    sampled = peak_bytes()
    rng = np.random.default_rng(1)
    counts = qgt.graphs.count_defectives(
        design.graph, rng.choice(n, round(n * GAMMA), replace=False)
    )
    qgt.decode(design, counts)
    decoded = peak_bytes()
    sampling = min(seconds(lambda: FIVE.sample(n, 1)) for _ in range(repeats))
    decoding = np.median([seconds(lambda: qgt.decode(design, counts)) for _ in range(2 * repeats)])
    print(
        f"n = {n:>10,}, per item: sampling {sampling / n * 1e9:.0f} ns and {(sampled - before) / n:.0f} bytes, "
        f"decoding {decoding / n * 1e9:.0f} ns and {(decoded - before) / n:.0f} bytes with the design",
        flush=True,
    )


def scale() -> None:
    for n in (N, 10 * N, 100 * N):
        in_a_new_process(_scale, n)


def _soft() -> None:
    design = candidates(N, 0.015, TESTS, 512)[0].sample(seed=1)  # the first choice of qgt.plan
    counts = measurements(design, 0.015, 7)
    ratio = in_products(design, lambda: qgt.decode_soft(design, next(counts), 0.015), 1, rounds=7)
    print(
        f"one soft decode: {ratio:.0f} products (target: 300), in a process of {peak_bytes() / 1e9:.2f} GB (target: 1)"
    )


def soft() -> None:
    in_a_new_process(_soft)


def stratified() -> None:
    gamma, decodes = 0.00685, 4000
    runs = [
        qgt.simulate(FIVE, N, [gamma], decodes, seed, method="stratified") for seed in range(30)
    ]
    values = np.array([run.misdetection[0] for run in runs])
    # A stalled trial misses nearly everything, so plain sampling has a variance of about p / decodes.
    stalls = qgt.simulate(FIVE, N, [0.0079], 500, defectives="exact")
    plain = values.mean() * stalls.misdetection[0] / (1 - stalls.recovery[0]) / decodes
    covered = sum(run.low[0] <= values.mean() <= run.high[0] for run in runs)
    print(
        f"at a rate of {values.mean():.1e}, the variance is {plain / values.var(ddof=1):.0f} times lower (target: 20)"
    )
    print(f"{covered} of {len(runs)} intervals cover the mean of all the runs")


def explorers() -> None:
    moves = [
        (qgt.explore.decoder, "item3", [True, False] * 3),
        (qgt.explore.evolution, "gamma", [0.5, 0.7, 0.76, 0.9, 2]),
        (qgt.explore.evolution, "q", range(2, 11)),
        (qgt.explore.tradeoff, "gamma", [0.2, 0.55, 1.3, 2.2, 4.1]),
        (qgt.explore.tradeoff, "q", range(2, 11)),
        (qgt.explore.wave, "gamma", [0.8, 0.9, 1.05, 1.1, 1.5]),
        (qgt.explore.finite_length, "dv", range(3, 10)),
    ]
    for make, name, values in moves:
        control = make().controls[name]
        times = [seconds(lambda v=v, control=control: setattr(control, "value", v)) for v in values]
        print(
            f"{make.__name__}, moving {name}: median {np.median(times):.2f} s, worst {max(times):.2f} s (guide: 0.3)"
        )


def formats() -> None:
    designs = FIVE.sample(N, 1), FIVE.sample(10 * N, 1)
    qgt.Design.from_matrix(FIVE.sample(1400).matrix)
    with tempfile.TemporaryDirectory() as folder:
        for suffix in ("qgt", "alist", "mtx", "csv"):
            path, times = Path(folder, f"design.{suffix}"), []
            for design in designs:
                design.save(path)
                times.append(seconds(lambda path=path: qgt.load_design(path)))
            print(
                f".{suffix}: loads in {times[0]:.1f} s; at ten times the size, {times[1] / times[0]:.1f} times that"
            )


if __name__ == "__main__":
    known = {
        job.__name__: job for job in (decode, trial, scale, soft, stratified, explorers, formats)
    }
    if unknown := set(sys.argv[1:]) - known.keys():
        sys.exit(f"No benchmark {', '.join(unknown)}. Choose from {', '.join(known)}.")
    for name in sys.argv[1:] or known:
        print(f"[{name}]", flush=True)
        known[name]()
