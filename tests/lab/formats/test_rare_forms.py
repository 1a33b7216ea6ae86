"""Forms of file that are met less often, and the options and refusals that go with them."""

import io

import numpy as np
import openpyxl
import pytest
from scipy import io as scipy_io
from scipy import sparse

import qgt

pytestmark = pytest.mark.filterwarnings("error")

SYMMETRIC = np.array([[1, 1, 0], [1, 0, 1], [0, 1, 0]])
TWO_POOLS = qgt.Design.from_matrix([[1, 1, 0], [0, 1, 1]], pool_labels="AB")
BANNER = "%%MatrixMarket matrix coordinate pattern"
DECLARED = "# qgt pairs version 1: lines with one entry declare the pools and items in order"


def saved(save, *arguments, **options):
    buffer = io.BytesIO()
    save(buffer, *arguments, **options)
    return buffer.getvalue()


@pytest.mark.parametrize("stored_as", [np.array, sparse.coo_array])
def test_half_of_a_symmetric_matrix_gives_all_of_it(write, stored_as):
    content = saved(scipy_io.mmwrite, stored_as(SYMMETRIC), symmetry="symmetric")
    assert b"symmetric" in content
    assert np.array_equal(qgt.load_design(write(content)).matrix.toarray(), SYMMETRIC)


@pytest.mark.parametrize(
    ("content", "options", "pools"),
    [
        ("sep=:\npool:item\nA:x\nA:y\nB:y\nB:z\n", {}, ("A", "B")),
        ("pool,item\nŁ,x\nŁ,y\nŚ,y\nŚ,z\n".encode("cp1250"), {"encoding": "cp1250"}, ("Ł", "Ś")),
        ("pool,items\nA,\"['x', 'y']\"\nB,\"['y', 'z']\"\n", {}, ("A", "B")),
        (",x,y,z\nA,1,1,0\nB,0,1,1\n", {"format": "table"}, ("A", "B")),
    ],
)
def test_a_design_is_read_as_it_was_meant(write, content, options, pools):
    design = qgt.load_design(write(content), **options)
    assert (design.pool_labels, design.item_labels) == (pools, ("x", "y", "z"))
    assert design.matrix.toarray().tolist() == [[1, 1, 0], [0, 1, 1]]


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ('"group"items"patient","volume"\n"1",', {}, "at least one of each"),
        ("pool,item\nA,x\nA,#N/A\nB,y\n", {}, "line 3: the label '#N/A' is a spreadsheet's error"),
        ("pool,item\n1,0\n1,2\n2,3\n", {"base": 1}, "line 2: there is a 0, but base=1"),
        (",x,y,z\nA,1,1,0\nB,,,\nC,0,1,1\n", {}, "line 3: the row 'B' has no entries"),
        ("0 1\n1 1\n1 0\n", {}, "may be a table or pairs"),
        ('pool,item\nA,"x\nA,y\nB,y\n', {}, "line 2: a quote opens here"),
        ("pool,item,used\nA,x,yes\nA,y,no\nB,y,yes\n", {}, "'used' may say that some are not"),
        (f"{BANNER} symmetric\n2 3 1\n1 1\n", {}, "line 2: a symmetric matrix cannot be 2 x 3"),
        (f"{BANNER} symmetric\n2 2 2\n1 2\n2 1\n", {}, "line 4: .* listed twice"),
        (f"{BANNER} general\n2 3 1\n1.5 1\n", {}, "line 3: .* outside 2 x 3"),
        (f"{BANNER} general\n2 3 1\n3 1\n", {}, "line 3: .* outside 2 x 3"),
        (f"{DECLARED}\npool,item\nA,\n,x\nA,y\n", {}, "line 5: expected a declared pool and item"),
        (f"{DECLARED}\npool,item\nA,\n,x\nA,x\nA,x\n", {}, "line 6: this pair is listed twice"),
        ("A,x\n", {"format": "npz"}, "it is no .npz file"),
        ("A,x\n", {"format": "mat"}, "it is no .mat file"),
        ("A,x\n", {"encoding": "klingon"}, "encoding 'klingon' is unknown"),
        (b"A,\xff\n", {"encoding": "utf-8"}, "is not text in utf-8"),
        (saved(np.savez, a=SYMMETRIC), {"variable": "b"}, r"no matrix 'b', only \['a'\]"),
        (saved(openpyxl.Workbook().save), {"sheet": "Plate"}, "no sheet 'Plate', only"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_design_is_refused_with_its_cause(write, content, options, cause):
    with pytest.raises(qgt.InputError, match=cause):
        qgt.load_design(write(content), **options)


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("pool,count\nA,1\n", {}, r"too few counts: pool 'B' has none \(1 missing\)"),
        (saved(np.savez, a=[1, 2]), {}, "counts cannot come from a .npz file"),
        (saved(np.save, [1, 2]), {"columns": ("pool", "count")}, "a .npy file has no headings"),
    ],
    ids=["missing", "npz", "npy"],
)
def test_counts_are_refused_with_their_cause(write, content, options, cause):
    with pytest.raises(qgt.InputError, match=cause):
        qgt.load_counts(write(content), TWO_POOLS, **options)


def test_an_edit_to_the_matrix_of_a_design_is_not_saved(tmp_path):
    design = qgt.Design.from_matrix(SYMMETRIC)
    design.matrix.data[:] = 0
    design.save(tmp_path / "design.qgt")
    assert np.array_equal(sparse.load_npz(tmp_path / "design.qgt").toarray(), SYMMETRIC)
