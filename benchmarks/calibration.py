"""Do probabilities mean what they say? `python benchmarks/calibration.py [NAME ...]`

Each run draws a population and its readings from the very model that the decoder is told. Times
are processor seconds on one core.
"""

import itertools
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from jobs import run_named

import qgt
from qgt._lab import tempering
from qgt.noise import Binary, Dropout, Gaussian, Miscount, Model

BINS = [0, 0.01, 0.1, 0.3, 0.7, 0.9, 0.99, 1]


def regular(n: int, dv: int, dc: int, **bundles: int) -> qgt.Design:
    ensemble = qgt.Ensemble(dv=dv, dc=dc, **bundles)
    return ensemble.sample(ensemble.nearest_n(n), seed=1)


def master_pools(pools: int, size: int) -> qgt.Design:
    return qgt.Design.from_matrix(np.repeat(np.eye(pools), size, axis=1))


def grid(rows: int, columns: int, times_tested: int = 1) -> qgt.Design:
    row, column = np.divmod(np.arange(rows * columns), columns)
    lines = [row == np.arange(rows)[:, None], column == np.arange(columns)[:, None]]
    return qgt.Design.from_matrix(np.vstack(lines * times_tested))


def populations(design: qgt.Design, noise: Any, gamma: float, runs: int) -> Iterator[Any]:
    for seed in range(1000, 1000 + runs):  # none that the decoders were tuned on
        rng = np.random.default_rng(seed)
        x = rng.random(design.n) < gamma
        yield x, design.measure(x, noise=noise, seed=rng)


def clean_among_sure(results: list[Any], truths: list[Any]) -> str:
    sure = [x[result.probability > 0.99] for result, x in zip(results, truths, strict=True)]
    return f"{sum((~x).sum() for x in sure)} of {sum(map(len, sure)):,}"


def reliability(results: list[Any], truths: list[Any]) -> str:
    """For each bin: defectives seen and expected, and the gap in standard errors across runs."""
    seen, expected = np.zeros((2, len(results), len(BINS) - 1))
    for run, (result, x) in enumerate(zip(results, truths, strict=True)):
        seen[run] = np.histogram(result.probability[x], BINS)[0]
        expected[run] = np.histogram(result.probability, BINS, weights=result.probability)[0]
    scores = (seen - expected).sum(0) / np.sqrt(np.maximum(((seen - expected) ** 2).sum(0), 1))
    cells = zip(seen.sum(0), expected.sum(0), scores, strict=True)
    return ", ".join(f"{got:.0f}/{due:.0f} ({score:+.1f})" for got, due, score in cells)


def right_after_retests(design: qgt.Design, case: Any, noise: Any, gamma: float) -> bool:
    """Whether every item comes out right, once the retests have told the truth."""
    result, x, readings = case
    if len(result.retest):
        prior = np.full(design.n, gamma)
        prior[result.retest] = x[result.retest]
        result = qgt.decode_sampled(design, readings, prior, noise=noise, effort=0.3)
    return np.array_equal(result.estimate, x)


def sampled() -> None:
    plate = regular(384, 6, 48)
    cases = [
        ("plate", plate, Gaussian(0.3), 0.02, 200),
        ("plate", plate, Miscount(0.05), 0.025, 200),
        ("96 in 24", regular(96, 3, 12), Gaussian(0.3), 0.06, 200),
        ("8 x 12, twice", grid(8, 12, times_tested=2), Gaussian(0.3), 0.03, 200),
        ("plate", plate, Dropout(0.1), 0.02, 100),
        ("plate", plate, Binary(0.02, 0.05), 0.01, 100),
        ("plate", plate, None, 0.025, 100),
        ("384 in 72, q = 4", regular(384, 6, 32, q=4, dvx=3), Miscount(0.03), 0.04, 100),
        ("1,536 in 192", regular(1536, 6, 48), Gaussian(0.3), 0.02, 20),
        ("plate, γ not told", plate, Gaussian(0.3), 0.02, 100),
        ("4 master pools of 200", master_pools(4, 200), None, 0.001, 100),
        ("4 master pools of 96", master_pools(4, 96), Binary(0.02, 0.05), 0.002, 100),
        ("8 x 12", grid(8, 12), None, 0.03, 200),
        ("8 x 12", grid(8, 12), Binary(0.02, 0.05), 0.02, 100),
    ]
    qgt.decode_sampled(plate, plate.measure(np.arange(384) < 5), noise=Gaussian(0.3))
    print(f"bins: {BINS}")
    pooled: list[Any] = []
    for name, design, noise, gamma, runs in cases:
        told = None if "not told" in name else gamma
        done, soft, times = [], [], []
        for seed, (x, readings) in enumerate(populations(design, noise, gamma, runs)):
            start = time.process_time()
            result = qgt.decode_sampled(design, readings, told, noise=noise, seed=seed)
            times.append(time.process_time() - start)
            done.append((result, x, readings))
            soft.append(qgt.decode_soft(design, readings, told, noise=noise))
        results, truths, _ = zip(*done, strict=True)
        right = [
            sum(np.array_equal(one.estimate, x) for one, x in zip(way, truths, strict=True))
            for way in (results, soft)
        ]
        quiet = [case for case in done if not case[0].warning]
        trusted = [*zip(*quiet, strict=True)][:2]
        settled = sum(right_after_retests(design, case, noise, gamma) for case in quiet)
        retests = np.mean([len(case[0].retest) for case in quiet])
        pooled += quiet
        print(
            f"{name}, {noise}, γ = {gamma:.1%}, {runs} runs: {runs - len(quiet)} warn\n"
            f"  over 0.99 but clean: {clean_among_sure(*trusted)}; "
            f"soft {clean_among_sure(soft, truths)}\n"
            f"  all right: {right[0]}; soft {right[1]}\n"
            f"  by bin: {reliability(*trusted)}\n"
            f"  after {retests:.1f} retests, all right in {settled} of {len(quiet)}\n"
            f"  mean {np.mean(times):.2f} s, most {max(times):.2f} s",
            flush=True,
        )
    print(f"all, by bin: {reliability(*[*zip(*pooled, strict=True)][:2])}")


def brute_force() -> None:
    """The sampler itself on 14 items, with the enumeration switched off."""
    everything = np.array(list(itertools.product((0, 1), repeat=14)))
    most_listed, tempering.MOST_LISTED = tempering.MOST_LISTED, 0
    for noise in (Gaussian(0.3), Dropout(0.1), Miscount(0.05), Binary(0.02, 0.05)):
        errors, rng = [], np.random.default_rng(1)
        for _ in range(25):
            matrix = rng.random((rng.integers(4, 11), 14)) < 0.35
            design = qgt.Design.from_matrix(matrix)
            readings = design.measure(rng.random(14) < 0.2, noise=noise, seed=rng)
            weight = noise.likelihood(readings, everything @ matrix.T).prod(axis=1)
            weight *= 0.25 ** everything.sum(axis=1)
            found = qgt.decode_sampled(design, readings, 0.2, noise=noise, seed=rng).probability
            errors.append(np.abs(found - weight @ everything / weight.sum()).max())
        print(f"{noise}: the largest error in 25 designs is {max(errors):.3f}", flush=True)
    tempering.MOST_LISTED = most_listed


def size() -> None:
    """From which size on is the soft decoder calibrated? Stalled runs are left out."""
    for dv, dc, noise, gamma in [
        (7, 140, Gaussian(0.3), 0.009),
        (6, 48, Miscount(0.05), 0.025),
        (3, 12, Gaussian(0.3), 0.03),
    ]:
        cells = []
        for n in (500, 1000, 2000, 5000, 10_000):
            design, results, truths = regular(n, dv, dc), [], []
            for x, readings in populations(design, noise, gamma, int(6000 / gamma / n)):
                result = qgt.decode_soft(design, readings, gamma, noise=noise)
                chance = result.probability
                if np.minimum(chance, 1 - chance).sum() < 0.1 * chance.sum():
                    results.append(result)
                    truths.append(x)
            cells.append(f"n = {design.n:,}: {clean_among_sure(results, truths)}")
        print(f"dv = {dv}, dc = {dc}, {noise}, over 0.99 but clean: {'; '.join(cells)}", flush=True)


def scaled(noise: Model, factor: float) -> Model:
    return replace(noise, **{name: factor * value for name, value in vars(noise).items()})


def fit() -> None:
    """On 30,000 items: how often are sound runs flagged, and those that do not fit?"""
    design = regular(30_000, 7, 140)
    for noise, gamma in [
        (Gaussian(0.3), 0.007),
        (Dropout(0.05), 0.007),
        (Miscount(0.05), 0.007),
        (Binary(0.02, 0.05), 0.002),
    ]:
        cells = []
        for factor, runs in {1: 100, 0.5: 20, 2: 20, 1 / 3: 20, 3: 20}.items():
            told = scaled(noise, factor)
            cases = populations(design, noise, gamma, runs)
            warnings = [qgt.decode_soft(design, r, noise=told).warning or "" for _, r in cases]
            hint = "level is too small" if factor < 1 else "level is too large"
            named = f", {sum(hint in text for text in warnings)} rightly" * (factor != 1)
            cells.append(f"×{factor:.2g}: {sum(map(bool, warnings))} of {runs}{named}")
        print(f"{noise}, warnings by stated level: {'; '.join(cells)}", flush=True)

    mistyped = impossible = 0
    for _, readings in populations(design, Gaussian(0.3), 0.007, 20):
        test = np.abs(readings - 1.2).argmin()
        readings[test] *= 10
        warning = qgt.decode_soft(design, readings, noise=Gaussian(0.3)).warning
        mistyped += f"test {test}" in (warning or "")
    for _, readings in populations(design, None, 0.007, 20):
        readings[0] += 1
        impossible += bool(qgt.decode_soft(design, readings, noise=Miscount(0)).warning)
    print(f"12 typed for 1.2 is named in {mistyped} of 20 runs")
    print(f"one wrong count under Miscount(0) is flagged in {impossible} of 20 runs")


if __name__ == "__main__":
    run_named(sampled, brute_force, size, fit)
