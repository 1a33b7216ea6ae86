"""Fill numba's cache, so that the first notebook cell and the first slider move are quick."""

from functools import partial
from importlib.util import find_spec

import qgt


def warm_up() -> None:
    simulate = partial(qgt.simulate, gammas=0.2, trials=1, progress=False)
    ensemble, noise = qgt.Ensemble(q=2, dv=4, dvx=2, dc=20), qgt.noise.Gaussian(0.1)
    qgt.threshold(ensemble)
    mixed = qgt.MultiEdgeEnsemble(q=2, dvx=[2], dvz=[2], dc=20)
    qgt.threshold(mixed)
    qgt.Design.from_matrix(mixed.sample(100).matrix)
    design = qgt.Design.from_matrix(ensemble.sample(100).matrix)
    simulate(design, decoder="soft")
    simulate(design, noise=noise)
    if find_spec("qgt._lab"):  # the paper runs without that folder
        simulate(design, gammas=0.05, decoder="sampled", noise=noise)
    simulate(qgt.GLDPC(), 8400)
    simulate(ensemble.coupled(2, 1), 400)
    # A large problem takes wider indices, for which the kernels are compiled again.
    simulate(ensemble, 100_000, decoder="soft")
    simulate(ensemble, 100_000, gammas=0.001, noise=noise)


if __name__ == "__main__":
    warm_up()
