"""Check the soft decoder's density evolution. `python benchmarks/theory.py [NAME ...]`

Times are processor seconds on one core.
"""

import math
import time

import numpy as np
from jobs import run_named

import qgt
from qgt import Ensemble, IrregularEnsemble
from qgt._soft.evolve import FEW_WRONG
from qgt.noise import Dropout, Gaussian, Miscount

ITEMS = 1_000_000
CASES = [
    (Ensemble(dv=4, dc=80), None),
    (Ensemble(dv=7, dc=140), None),
    (Ensemble(dv=16, dc=320), None),
    (Ensemble(q=5, dv=7, dvx=2, dc=140), None),
    (Ensemble(q=4, dv=7, dvx=2, dc=140), None),
    (Ensemble(q=4, dv=15, dvx=4, dc=300), None),
    (Ensemble(q=10, dv=7, dvx=3, dc=140), None),
    (Ensemble(dv=7, dc=140), Gaussian(0.3)),
    (Ensemble(dv=6, dc=48), Dropout(0.05)),
    (Ensemble(q=5, dv=7, dvx=2, dc=140), Gaussian(0.2)),
    (Ensemble(q=4, dv=7, dvx=3, dc=140), Miscount(0.05)),
    (Ensemble(q=10, dv=7, dvx=3, dc=140), Gaussian(0.3)),
]
IRREGULAR = [
    (IrregularEnsemble(degrees={4: 0.625, 12: 0.375}, dc=140), None),
    (IrregularEnsemble(degrees={3: 0.48, 8: 0.24, 13: 0.28}, dc=140), None),
    (IrregularEnsemble(degrees={6: 0.625, 30: 0.375}, dc=300), None),
    (IrregularEnsemble(degrees={3: 0.5, 8: 0.5}, dc=64), None),
    (IrregularEnsemble(degrees={4: 0.625, 12: 0.375}, dc=140, q=2, dvx={4: 3, 12: 5}), None),
    (IrregularEnsemble(degrees={5: 0.7, 12: 0.3}, dc=140), Gaussian(0.3)),
    (IrregularEnsemble(degrees={5: 0.6, 12: 0.4}, dc=64), Miscount(0.05)),
]


def waterfall(ensemble: Ensemble, noise: object, near: float, seed: int) -> float:
    """Bisect on the number of defectives, for one design and one order in which items fall ill."""
    rng = np.random.default_rng(seed)
    n = ensemble.nearest_n(ITEMS + ensemble.dc) if isinstance(ensemble, Ensemble) else ITEMS
    design = ensemble.sample(n, rng)
    rank, good, bad = rng.permutation(design.n), 0.92 * near, 1.08 * near
    for _ in range(5):
        gamma = (good + bad) / 2
        x = rank < gamma * design.n
        readings = design.measure(x, noise=noise, seed=seed)
        wrong = qgt.decode_soft(design, readings, gamma, noise=noise).estimate != x
        good, bad = (gamma, bad) if wrong.sum() < FEW_WRONG * x.sum() else (good, gamma)
    return (good + bad) / 2


def regular() -> None:
    _against_simulation(CASES)


def irregular() -> None:
    _against_simulation(IRREGULAR)


def _against_simulation(cases: list) -> None:
    for ensemble, noise in cases:
        start = time.process_time()
        theory = qgt.threshold(ensemble, decoder="soft", noise=noise)
        seconds = time.process_time() - start
        found = np.array([waterfall(ensemble, noise, theory, seed) for seed in range(2)])
        print(
            f"{ensemble}, {noise}: theory {theory:.3%} in {seconds:.0f} s; simulated "
            f"{found[0]:.3%} and {found[1]:.3%}; theory is {theory / found.mean() - 1:+.1%} off",
            flush=True,
        )


def search() -> None:
    """Does any pair of degrees beat those of notebook 06 by 1%, at Ω = 5%?"""
    for q, (best_dv, best_dvx) in {1: (16, 16), 4: (15, 4), 5: (16, 5), 10: (17, 8)}.items():
        best = Ensemble(q=q, dv=best_dv, dvx=best_dvx, dc=20 * best_dv)
        limit, tried, better = qgt.threshold(best, decoder="soft"), 0, []
        for dv in range(4, 33):
            # Too few item tests stall the items, and too many the bundles. The best is between.
            ridge = dv * best_dvx / best_dv
            for dvx in sorted({math.floor(ridge), math.ceil(ridge)}):
                rival, tried = Ensemble(q=q, dv=dv, dvx=dvx, dc=20 * dv), tried + 1
                if qgt.evolve(rival, 1.01 * limit, decoder="soft").decoded:
                    better.append(f"{rival}: {qgt.threshold(rival, decoder='soft'):.3%}")
        print(f"{best}: {limit:.3%}. Of {tried} tried, better by 1%: {better}", flush=True)


def seeds() -> None:
    for ensemble, noise in [CASES[1], CASES[3], CASES[7]]:
        found = [qgt.threshold(ensemble, decoder="soft", noise=noise, seed=s) for s in range(6)]
        spread = np.std(found, ddof=1) / np.mean(found)
        print(f"{ensemble}, {noise}: {np.mean(found):.3%}, varying by {spread:.2%}", flush=True)


if __name__ == "__main__":
    run_named(regular, irregular, search, seeds)
