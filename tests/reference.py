"""Brute force, and random small problems to try it on."""

import itertools

import numpy as np
from hypothesis import strategies as st

import qgt

seeds = st.integers(0, 2**32)


def solutions(matrix, counts):
    """Every 0/1 vector that fits the counts."""
    everything = np.array(list(itertools.product((0, 1), repeat=matrix.shape[1])))
    return everything[(everything @ matrix.T == counts).all(axis=1)]


def posterior(matrix, counts, prior):
    fits = solutions(matrix, counts)
    weight = np.where(fits, prior, 1 - prior).prod(axis=1)
    return weight @ fits / weight.sum()


@st.composite
def ensembles(draw):
    q, dv = draw(st.integers(1, 5)), draw(st.integers(2, 6))
    return qgt.Ensemble(q=q, dv=dv, dvx=draw(st.integers(1, dv)), dc=q * draw(st.integers(1, 8)))


@st.composite
def multi_edge_ensembles(draw):
    q, classes, kinds = draw(st.integers(1, 5)), draw(st.integers(1, 3)), draw(st.integers(1, 3))
    rng = np.random.default_rng(draw(seeds))
    dvx, dvz = rng.integers(3, size=(2, classes, kinds))
    dvx[0] += (dvx + dvz).sum(axis=0) == 0
    shares, pools = rng.dirichlet(np.full(classes, 4)), rng.integers(q, 8 * q, kinds)
    return qgt.MultiEdgeEnsemble(q=q, dvx=dvx, dvz=dvz, dc=pools, shares=shares)


@st.composite
def problems(draw, most_items=None):
    """A design and a population: regular, with mixed tests, or with uneven, scattered bundles."""
    rng = np.random.default_rng(draw(seeds))
    if most_items is None and draw(st.booleans()):
        ensemble = draw(ensembles())
        design = ensemble.sample(ensemble.dc * draw(st.integers(1, 20)), rng)
    elif most_items is None and draw(st.booleans()):
        ensemble = draw(multi_edge_ensembles())
        design = ensemble.sample(ensemble.nearest_n(draw(st.integers(1, 200))), rng)
    else:
        n = rng.integers(2, (most_items or 60) + 1)
        bundles = rng.integers(max(n // 2, 1), size=n)
        density = min(0.5, 6 / n)
        bundle_rows = (rng.random((rng.integers(n // 2 + 1), n)) < density)[:, bundles]
        item_rows = rng.random((rng.integers(1, n // 2 + 2), n)) < density
        design = qgt.Design.from_matrix(
            rng.permutation(np.vstack([bundle_rows, item_rows])), bundles=bundles
        )
    return design, rng.random(design.n) < draw(st.sampled_from([0.05, 0.15, 0.3, 0.6]))


def tree(rng):
    """A design whose augmented graph has no cycle: each new test joins parts that were apart."""
    n = rng.integers(3, 13)
    bundles = np.unique(rng.integers(n, size=n) // rng.integers(1, 4), return_inverse=True)[1]
    part, rows = bundles.copy(), []
    while len(parts := np.unique(part)) > 1 and (not rows or rng.random() < 0.9):
        joined = rng.choice(parts, rng.integers(1, min(len(parts), 4) + 1), replace=False)
        items = [rng.choice(np.flatnonzero(part == one)) for one in joined]
        rows.append(
            np.isin(bundles, bundles[items]) if rng.random() < 0.5 else np.isin(np.arange(n), items)
        )
        part[np.isin(part, joined)] = joined[0]
    return qgt.Design.from_matrix(rows or np.ones((1, n)), bundles=bundles)


def same_partition(one, other):
    return len(set(one)) == len(set(other)) == len(set(zip(one, other, strict=True)))


def weighted_sets(design, readings, prior, model):
    """Every set of defectives, and its posterior weight."""
    sets = np.array(list(itertools.product((0, 1), repeat=design.n)))
    is_read = ~np.isnan(readings)
    counts = sets @ design.matrix.toarray()[is_read].T
    weight = np.where(sets, prior, 1 - prior).prod(axis=1)
    weight *= model.likelihood(readings[is_read], counts).prod(axis=1)
    return sets, weight / weight.sum()


def grid_tested_twice(rows, columns):
    row, column = np.divmod(np.arange(rows * columns), columns)
    lines = [row == np.arange(rows)[:, None], column == np.arange(columns)[:, None]]
    return qgt.Design.from_matrix(np.vstack(lines * 2))
