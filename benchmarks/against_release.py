"""Compare with the released commit. `python benchmarks/against_release.py [NAME ...]`

The release and this checkout take turns, each in processes of its own. It needs a git clone.
"""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

RELEASE, CHECKOUT = "90c5928", Path(__file__).resolve().parents[1]

# Each program runs on both sides, so it uses only what the release has.
WARM_UP = """
import qgt, qgt.warm_up
qgt.warm_up.warm_up()
qgt.simulate(qgt.GLDPC(), 8400, [0.002], 1)
qgt.simulate(qgt.Ensemble(dv=3, dc=30).coupled(4, 1), 1200, [0.01], 1)
"""
# Each side decodes the design that its planner tries first for the paper's size and pools of 512.
SOFT = """
import sys, time, numpy as np, qgt.planning
design = qgt.planning.candidates(210_000, 0.015, 10_500, 512)[0]
design, rows = design.sample(seed=int(sys.argv[1])), []
qgt.decode_soft(design, design.measure(np.arange(design.n) % 80 == 0), max_sweeps=1)
for x in np.random.default_rng(int(sys.argv[1])).random((5, design.n)) < 0.021:
    counts, start = design.measure(x), time.perf_counter()
    estimate = qgt.decode_soft(design, counts).estimate
    rows.append([time.perf_counter() - start, int(np.array_equal(estimate, x))])
print(rows)
"""
EXACT = """
import sys, time, numpy as np, qgt
design, rows = qgt.Ensemble(dv=6, dc=48).sample(384), []
qgt.decode_exact(design, design.measure(np.arange(384) < 13))
for seed in range(20):
    x, start = np.random.default_rng(seed).permutation(384) < int(sys.argv[1]), time.perf_counter()
    estimate = qgt.decode_exact(design, design.measure(x)).estimate
    rows.append([time.perf_counter() - start, int(np.array_equal(estimate, x))])
print(rows)
"""
PLAN = """
import json, sys, time, qgt
n, gamma, pool = json.loads(sys.argv[1])
start = time.perf_counter()
design = qgt.plan(n, gamma, max_pool=pool, seed=1)
seconds = time.perf_counter() - start
fresh = qgt.simulate(design, None, [gamma], 200, seed=99, decoder="soft").recovery[0]
print(json.dumps([seconds, design.m, design.plan.success, fresh]))
"""
# Each line of work is timed at its best of five, after a first run that may compile.
SMALL = """
import json, sys, timeit, numpy as np, qgt
from qgt.published import SCHEMES, N
five, plain, plate = SCHEMES["q = 5"], SCHEMES["q = 1"], qgt.Ensemble(dv=6, dc=48).sample(384)
designs = {"q = 5": five.sample(N), "q = 1": plain.sample(N), "a plate": plate}
x = np.random.default_rng(1).random(N) < 0.007
counts, noise = designs["q = 5"].measure(x), qgt.noise.Gaussian(0.3)
readings = plate.measure(np.arange(384) % 45 == 0, noise=noise)
lengths, gammas = iter(range(30, 99)), iter(np.linspace(0.01, 0.011, 99))
work = {
    "sample": lambda: five.sample(N),
    "decode": lambda: qgt.decode(designs["q = 5"], counts),
    "trace": lambda: qgt.trace(designs["q = 5"], counts),
    "soft decode of a plate": lambda: qgt.decode_soft(plate, readings, 0.02, noise=noise),
    "sampled decode of a plate": lambda: qgt.decode_sampled(plate, readings, 0.02, noise=noise),
    "writing an alist": lambda: designs["q = 5"].save(sys.argv[1]),
    "min_rate": lambda: qgt.min_rate(next(gammas), 10),
    "min_rate, coupled": lambda: qgt.min_rate(next(gammas), 1, length=30, memory=4),
    "threshold, coupled, q = 1": lambda: qgt.threshold(plain.coupled(next(lengths), 4)),
    "threshold, coupled, q = 5": lambda: qgt.threshold(five.coupled(next(lengths), 4)),
    "soft evolve, q = 1": lambda: qgt.evolve(plain, 0.009, decoder="soft"),
    "soft evolve, q = 5": lambda: qgt.evolve(five, 0.01, decoder="soft"),
}
for name, design in designs.items():
    work[f"from_matrix, {name}"] = lambda design=design: qgt.Design.from_matrix(design.matrix)
best = {name: min(timeit.repeat(job, number=1, repeat=6)[1:]) for name, job in work.items()}
print(json.dumps(best))
"""


def python(side: Path, *arguments: Any) -> str:
    command, environment = [sys.executable, *map(str, arguments)], {"PYTHONPATH": str(side)}
    ran = subprocess.run(command, cwd=side, env=os.environ | environment, capture_output=True)
    if ran.returncode:
        sys.exit((ran.stdout + ran.stderr).decode())
    return ran.stdout.decode()


def calls(sides: list[Path]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        rounds = [
            [json.loads(python(side, "-c", SMALL, Path(folder, "a.alist"))) for side in sides]
            for _ in range(2)
        ]
    for name in rounds[0][0]:
        old, new = np.min([[times[name] for times in pair] for pair in rounds], axis=0)
        print(f"{name}: {1000 * old:.1f} ms before, and {new / old:.2f} times that now")


def soft(sides: list[Path]) -> None:
    _decodes(sides, SOFT, range(2))


def exact(sides: list[Path]) -> None:
    _decodes(sides, EXACT, (13, 16))


def _decodes(sides: list[Path], program: str, arguments: Any) -> None:
    rounds = [[json.loads(python(side, "-c", program, at)) for side in sides] for at in arguments]
    (old, was_right), (new, is_right) = np.concatenate(rounds, axis=1).transpose(0, 2, 1)
    print(f"{old.mean():.2f} s before, {new.mean():.2f} s now: {old.sum() / new.sum():.2f} times")
    print(f"of {len(new)} trials, {was_right.sum():.0f} recovered before, {is_right.sum():.0f} now")


def plan(sides: list[Path]) -> None:
    """Each request is the number of items, the prevalence and the largest pool."""
    plates = [96, 0.02, 24], [96, 0.05, 16], [384, 0.02, 48], [768, 0.025, 96]
    larger = [2000, 0.02, 64], [2000, 0.02, 256], [5000, 0.03, 256], [9000, 0.03, 96]
    larger += [10_000, 0.015, 128], [20_000, 0.015, 512]
    for requests in plates, larger:
        savings = []
        for request in requests:
            old, new = (json.loads(python(side, "-c", PLAN, request)) for side in sides)
            savings.append(1 - new[1] / old[1])
            print(f"n, γ, pool = {request}: {old[0] / new[0]:.1f} times as fast")
            for name, (seconds, tests, stated, fresh) in {"before": old, "now": new}.items():
                rates = f"{stated:.1%} stated, {fresh:.1%} in 200 other trials"
                print(f"  {name}: {seconds:.1f} s, {tests} tests, {rates}", flush=True)
        print(f"On average, {np.mean(savings):.0%} fewer tests")


def _reproduce(sides: list[Path], *options: str) -> None:
    seconds, widths = [], []
    for side in sides:
        with tempfile.TemporaryDirectory() as out:
            start = time.perf_counter()
            python(side, "-m", "qgt", "reproduce", "--out", out, *options)  # exits if a check fails
            seconds.append(time.perf_counter() - start)
            points = pd.read_csv(Path(out, "fig3.csv"), index_col=["curve", "gamma_percent"])
            widths.append(points.high - points.low)
    old, new = seconds
    print(f"{old:.0f} s before, {new:.0f} s now: {old / new:.1f} times as fast")
    ratios = (widths[1] / widths[0]).dropna()
    print(f"Fig. 3's intervals are {ratios.min():.2f} to {ratios.max():.2f} times as wide")


def paper(sides: list[Path]) -> None:
    _reproduce(sides, "--paper")


def everything(sides: list[Path]) -> None:
    _reproduce(sides)


if __name__ == "__main__":
    known = {job.__name__: job for job in (calls, soft, exact, plan, paper, everything)}
    if unknown := set(sys.argv[1:]) - known.keys():
        sys.exit(f"No benchmark {', '.join(unknown)}. Choose from {', '.join(known)}.")
    archive = subprocess.check_output(["git", "-C", CHECKOUT, "archive", RELEASE])
    with tempfile.TemporaryDirectory() as release, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(release, filter="data")
        for side in (both := [Path(release), CHECKOUT]):
            python(side, "-c", WARM_UP)
        for name in sys.argv[1:] or known:
            print(f"[{name}]", flush=True)
            known[name](both)
