"""Fill numba's cache, so that the first notebook cell and the first slider move are quick."""

from qgt._simulation.simulate import simulate
from qgt.designs import Design
from qgt.ensembles import Ensemble
from qgt.thresholds import threshold


def warm_up() -> None:
    ensemble = Ensemble(q=2, dv=4, dvx=2, dc=20)
    threshold(ensemble)
    design = Design.from_matrix(ensemble.sample(100).matrix)
    simulate(design, gammas=[0.2], trials=1, decoder="soft", progress=False)
    # A large problem takes wider indices, for which the kernels are compiled again.
    simulate(ensemble, 100_000, [0.2], trials=1, decoder="soft", progress=False)


if __name__ == "__main__":
    warm_up()
