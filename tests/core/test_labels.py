"""Labels that come with data are matched, and nothing is taken by position in silence."""

import numpy as np
import pandas as pd
import pytest

import qgt

MATRIX, ITEMS = [[1, 1, 0], [0, 1, 1]], ["ann", "bo", "cy"]
LAB = qgt.Design.from_matrix(MATRIX, item_labels=ITEMS, pool_labels="AB")
DECODERS = [qgt.decode, qgt.decode_soft, qgt.decode_exact, lambda *given: qgt.trace(*given)[-1]]


@pytest.mark.parametrize("decoder", DECODERS)
@pytest.mark.parametrize("wrap", [dict, pd.Series, lambda values: pd.Series(values).to_frame()])
def test_counts_are_matched_by_label(decoder, wrap):
    assert decoder(LAB, wrap({"B": 1, "A": 0})).estimate.tolist() == [0, 0, 1]
    for wrong in ({"B": 1, "C": 0}, {"B": 1}, {"A": 0, "B": 1, "C": 0}):
        with pytest.raises(qgt.InputError):
            decoder(LAB, wrap(wrong))


def test_populations_and_priors_are_matched_by_label():
    assert LAB.measure(pd.Series({"cy": 1, "bo": 0, "ann": 0})).tolist() == [0, 1]
    prior = pd.Series({"bo": 0.01, "cy": 0.5, "ann": 0.5})
    for decoder in (qgt.decode_soft, qgt.decode_exact):
        assert decoder(LAB, [1, 1], prior).probability == pytest.approx([0.99, 0.01, 0.99])


@pytest.mark.parametrize("labels", [None, "012", "210"])
def test_an_index_that_may_be_left_over_gets_a_warning(labels):
    design = qgt.Design.from_matrix([[1, 0, 0], [1, 1, 0], [0, 1, 1]], pool_labels=labels)
    table = pd.DataFrame({"pool": [3, 2, 1], "count": [0, 1, 1]})
    counts = table["count"] if labels == "210" else table.sort_values("pool")["count"]
    for given in counts, counts.to_frame():
        with pytest.warns(UserWarning, match=r"left over.*to_numpy"):
            design.check_counts(given)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("labels", [None, "123", ["P1", "P2", "P3"]])
def test_numbers_that_surely_name_the_pools_get_none(labels):
    design = qgt.Design.from_matrix([[1, 0, 0], [1, 1, 0], [0, 1, 1]], pool_labels=labels)
    table = pd.DataFrame({"pool": [3, 2, 1], "count": [0, 1, 1]})
    in_order = table.sort_values("pool", ignore_index=True)["count"]
    for counts in table.set_index("pool")["count"], {3: 0, 2: 1, 1: 1}, in_order:
        assert design.check_counts(counts).tolist() == [1, 1, 0]


def test_a_frame_may_have_its_labels_last():
    frame = pd.DataFrame({"A": [1, 1, 0], "B": [0, 1, 1], "sample": ITEMS})
    design = qgt.Design.from_matrix(frame)
    assert design.matrix.toarray().tolist() == MATRIX and design.item_labels == tuple(ITEMS)


def test_a_repeated_label_is_refused():
    with pytest.raises(qgt.InputError, match="'A'"):
        qgt.decode(LAB, pd.Series([0, 1], index=["A", "A"]))


@pytest.mark.parametrize(
    "counts",
    [np.ma.array([0, 1], mask=[1, 0]), pd.array([None, 1], "Int64"), [None, 1], [np.nan, 1]],
)
def test_a_missing_count_is_missing(counts):
    with pytest.raises(qgt.InputError, match="missing"):
        qgt.decode(LAB, counts)


def test_true_and_false_are_counts_only_with_a_warning():
    with pytest.warns(UserWarning, match="True and False"):
        assert qgt.decode(LAB, np.array([0, 1]) > 0).estimate.tolist() == [0, 0, 1]


@pytest.mark.parametrize("types", ["int64", "Int64", "boolean", {"Pool 1": bool}])
def test_a_frame_reads_like_its_file(tmp_path, types):
    names = [f"Sample {number}" for number in (1, 2, 3)]
    frame = pd.DataFrame(np.transpose(MATRIX), index=names, columns=["Pool 1", "Pool 2"])
    frame.to_csv(tmp_path / "design.csv")
    from_file = qgt.load_design(tmp_path / "design.csv")
    for design in (qgt.Design.from_matrix(frame.astype(types)), from_file):
        assert design.matrix.toarray().tolist() == MATRIX
        assert design.item_labels == tuple(names) and design.pool_labels == ("Pool 1", "Pool 2")


def test_a_generator_is_a_seed_everywhere():
    def results():
        rng = np.random.default_rng(1)
        curve = qgt.simulate(qgt.Ensemble(dv=3, dc=10), 100, [0.1], 20, seed=rng)
        return curve.table().rows, qgt.plan(40, 0.02, max_pool=9, tests=25, seed=rng).plan

    assert results() == results()
