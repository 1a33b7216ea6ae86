"""Matrices of other projects. QGT_DESIGNS names their folder, whose SOURCES.md has their sizes."""

import os
import re
from pathlib import Path

import numpy as np
import pytest

import qgt


@pytest.mark.skipif(
    "QGT_DESIGNS" not in os.environ, reason="QGT_DESIGNS names no folder of published designs"
)
def test_each_loads_and_decodes():
    folder, rng = Path(os.environ["QGT_DESIGNS"]), np.random.default_rng(0)
    listed = re.findall(
        r"\| `(.+?)` \|.*?\| (\d+) x (\d+) \| (\d+) \|", (folder / "SOURCES.md").read_text()
    )
    assert {name for name, *_ in listed} == {file.name for file in folder.iterdir()} - {
        "SOURCES.md"
    }
    for name, *sizes in listed:
        design = qgt.load_design(folder / name)
        matrix = design.matrix.toarray()
        assert [*matrix.shape, matrix.sum()] == list(map(int, sizes))
        repeats = design.n - np.unique(matrix, axis=1).shape[1]
        assert sum(len(group) - 1 for group in design.twin_items()) == repeats
        for k in (1, 1, 2, 3, 10, 30):
            x = (rng.permutation(design.n) < k).astype(int)
            bounds, soft = qgt.decode(design, matrix @ x), qgt.decode_soft(design, matrix @ x)
            assert (
                (bounds.lower <= x).all()
                and (x <= bounds.upper).all()
                and np.isfinite(soft.probability).all()
            )
            if k == 1 and not repeats:
                assert np.array_equal(bounds.estimate, x) and np.array_equal(soft.estimate, x)
