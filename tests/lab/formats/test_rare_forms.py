"""Forms of file that are met less often, and the options and refusals that go with them."""

import io
import itertools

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


LISTS = ["1 2 3 4", "3 4 5 6", "5 6 7 8", "1 2 7 8"]
OF_LISTS = [[int(str(item) in line.split()) for item in range(1, 9)] for line in LISTS]


def loaded(tmp_path, lines):
    (tmp_path / "design.txt").write_text("\n".join(lines) + "\n")
    return qgt.load_design(tmp_path / "design.txt")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("sizes", ["8 4", "4 8"])
@pytest.mark.parametrize(
    "body",
    [
        LISTS,
        ["0 1 2 3", "2 3 4 5", "4 5 6 7", "0 1 6 7"],
        [" ".join(map(str, row)) for row in OF_LISTS],
    ],
    ids=["from 1", "from 0", "a table"],
)
def test_a_line_of_sizes_is_no_pool(tmp_path, sizes, body):
    assert loaded(tmp_path, [sizes, *body]).matrix.toarray().tolist() == OF_LISTS


def test_a_line_of_sizes_that_could_be_a_list_is_said_to_be(tmp_path):
    by_item = ["1 4", "1 4", "1 2", "1 2", "2 3", "2 3", "3 4", "3 4"]
    with pytest.warns(UserWarning, match="first line, '8 4'"):
        assert loaded(tmp_path, ["8 4", *by_item]).matrix.toarray().tolist() == OF_LISTS
    with pytest.warns(UserWarning, match="first line, '5 3'"):  # it begins like an alist
        assert loaded(tmp_path, ["5 3", "1 2", "2 3 4", "1 4 5"]).matrix.shape == (3, 5)


def test_the_sizes_keep_an_untested_last_item_and_others_are_a_pool(tmp_path):
    assert loaded(tmp_path, ["9 4", *LISTS]).untested_items().tolist() == [8]
    with pytest.warns(UserWarning, match="which side"):
        assert loaded(tmp_path, ["8 3", *LISTS]).m == 5


@pytest.mark.parametrize(
    ("lines", "doubt"),
    [
        (["S1,S4", "S2,S5", "S3,S6"], "nothing is pooled"),
        (["pool,items", "A,an,bo,cy,di,ed,flo,see Al", "B,an,gus,hal,ida,jo,kim"], "'see Al'"),
    ],
)
def test_a_file_that_may_mean_something_else_is_read_with_a_warning(tmp_path, lines, doubt):
    with pytest.warns(UserWarning, match=doubt):
        loaded(tmp_path, lines)


def test_a_heading_that_may_be_a_reading_beside_a_gap_gets_a_warning(tmp_path):
    (tmp_path / "counts.txt").write_text("positive\nDetected\n\nNot detected\n")
    design, noise = qgt.Design.from_matrix(np.eye(3)), qgt.noise.Binary(0.01, 0.05)
    with pytest.warns(UserWarning, match="first line, 'positive'"):
        qgt.load_counts(tmp_path / "counts.txt", design, noise=noise)


def test_an_error_counts_unlabelled_pools_as_files_do(tmp_path):
    (tmp_path / "counts.txt").write_text("pool,count\n1,0\n2,0\n3,9\n4,0\n")
    with pytest.raises(qgt.InputError, match=r"line 4: The count of pool 3 \(counted from 1\)"):
        qgt.load_counts(tmp_path / "counts.txt", qgt.Design.from_matrix(OF_LISTS))
    with pytest.raises(qgt.InputError, match=r"pool 3 \(counted from 1\)"):
        qgt.decode(loaded(tmp_path, ["8 4", *LISTS]), [0, 0, 9, 0])


def test_a_column_of_units_costs_no_rows(tmp_path):
    lines = [f"{pool},{pool % 2},copies" for pool in range(1, 7)]
    (tmp_path / "counts.csv").write_text("\n".join(["pool,count,unit", *lines]))
    counts = qgt.load_counts(tmp_path / "counts.csv", qgt.Design.from_matrix(np.eye(6)))
    assert counts.tolist() == [1, 0, 1, 0, 1, 0]


def test_a_last_pair_with_a_unit_beside_it_is_kept(tmp_path):
    lines = ["pool,item,unit", "P1,S1,ml", "P1,S2,ml", "P2,S2,ml", "P2,S3,ml", "P3,zoe,ml"]
    (tmp_path / "pairs.csv").write_text("\n".join(lines))
    with pytest.warns(UserWarning, match="'zoe'|The column"):
        design = qgt.load_design(tmp_path / "pairs.csv")
    assert design.item_names == ("S1", "S2", "S3", "zoe")


def test_a_size_line_above_many_lists_of_two_is_no_pair(tmp_path):
    pairs = list(itertools.combinations(range(1, 101), 2))
    lines = [f"{len(pairs)} 100", *(f"{one} {other}" for one, other in pairs)]
    (tmp_path / "long.txt").write_text("\n".join(lines))
    with pytest.warns(UserWarning, match="taken for the numbers of items and pools"):
        design = qgt.load_design(tmp_path / "long.txt")
    assert (design.m, design.n) == (100, len(pairs))
