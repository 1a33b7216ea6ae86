"""Fill numba's cache, so that the first notebook cell and the first slider move are quick."""

from importlib.util import find_spec

from qgt._core.gldpc import GLDPC
from qgt._simulation.simulate import simulate
from qgt.designs import Design
from qgt.ensembles import Ensemble
from qgt.noise import Gaussian
from qgt.thresholds import threshold


def warm_up() -> None:
    ensemble = Ensemble(q=2, dv=4, dvx=2, dc=20)
    threshold(ensemble)
    design = Design.from_matrix(ensemble.sample(100).matrix)
    simulate(design, gammas=[0.2], trials=1, decoder="soft", progress=False)
    simulate(design, gammas=[0.2], trials=1, noise=Gaussian(0.3), progress=False)
    if find_spec("qgt._lab"):  # the paper runs without that folder
        simulate(design, None, [0.05], 1, decoder="sampled", noise=Gaussian(0.1), progress=False)
    simulate(GLDPC(), 8400, [0.002], trials=1, progress=False)
    simulate(ensemble.coupled(2, 1), 400, [0.2], trials=1, progress=False)
    # A large problem takes wider indices, for which the kernels are compiled again.
    simulate(ensemble, 100_000, [0.2], trials=1, decoder="soft", progress=False)
    simulate(ensemble, 100_000, [0.001], trials=1, noise=Gaussian(0.1), progress=False)


if __name__ == "__main__":
    warm_up()
