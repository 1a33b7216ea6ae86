"""Run by the released code, to leave what its users would have: pickles, a store, designs."""

import pickle
import sys
from pathlib import Path

import numpy as np
from qgt.tables import Table

import qgt

ENSEMBLE = qgt.Ensemble(q=5, dv=7, dvx=2, dc=140)
LABELS = {"item_labels": ["ann", "bo", "cy", "di"], "pool_labels": "AB"}
RUNS = [
    (ENSEMBLE, 7000, {}),
    (ENSEMBLE, 7000, {"method": "stratified"}),
    (ENSEMBLE, 7000, {"defectives": "exact", "failures": 9}),
    (ENSEMBLE, 21_000, {"decoder": "soft"}),
    (ENSEMBLE.coupled(2, 1), 7000, {}),
    (ENSEMBLE.sample(1400, 1), None, {}),
    (qgt.Ensemble(dv=2, dc=4), 24_000, {}),
    (qgt.Chain(n=1000, tests=80, edges=5000, length=4, spread=2), None, {}),
    (qgt.GLDPC(), 8400, {}),
    (qgt.GLDPC(), 1680, {"decoder": "bch"}),
]


def curve(store, source, n, options):
    return qgt.simulate(source, n, [0.004, 0.008], 70, seed=3, store=store, **options)


def objects():
    lab = qgt.Design.from_matrix([[1, 1, 0, 0], [0, 1, 1, 0]], **LABELS)
    assert lab.matrix.nnz == 4  # a design is pickled with whatever it has cached
    graph = qgt.GLDPC().sample(840 * 2, 1)
    graph.decode(graph.tests.measure(np.arange(1680) < 2))
    return {
        "sources": [source for source, _, _ in RUNS],
        "designs": [lab, qgt.published.example(), graph],
        "decoded": [qgt.decode(lab, [1, 1]), qgt.decode_soft(lab, [0, 1]), *qgt.trace(lab, [1, 1])],
        "theory": [qgt.evolve(ENSEMBLE, 0.007), qgt.min_rate(0.01, q=5)],
        "others": [Table(["a"], [["=1"], [0.5]]), qgt.InputError("a cause")],
    }


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    assert Path(qgt.__file__).is_relative_to(Path.cwd()), "this must import the released code"
    planned = qgt.plan(n=60, gamma=0.02, tests=30, max_pool=10, seed=4, trials=50)
    planned.save(folder / "planned.qgt")
    curves = [curve(folder / "store.sqlite", *run) for run in RUNS]
    everything = objects() | {"curves": curves, "planned": planned}
    everything["figure"] = qgt.plots.matrix(planned)
    everything["designs"][0].save(folder / "pairs.csv", format="pairs")
    (folder / "objects.pickle").write_bytes(pickle.dumps(everything))
