"""Files as labs and other projects write them: read right, or refused for the right cause."""

import io
import warnings
import zipfile

import numpy as np
import openpyxl
import pytest
from scipy import io as scipy_io
from scipy import sparse

import qgt

MATRIX = [[1, 1, 0], [0, 1, 1]]
LAB = qgt.Design.from_matrix(MATRIX, item_labels=["ann", "bo", "cy"], pool_labels="AB")
POOLS = {"P1": {"S1", "S2", "S4"}, "P2": {"S2", "S3", "S5"}, "P3": {"S1", "S3", "S4", "S5"}}


def saved(save, *arguments):
    file = io.BytesIO()
    save(file, *arguments)
    return file.getvalue()


def workbook(rows, merge=None, edit=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    if merge:
        book.active.merge_cells(merge)
    old, new = zipfile.ZipFile(io.BytesIO(saved(book.save))), io.BytesIO()
    with zipfile.ZipFile(new, "w") as file:
        for name in old.namelist():
            text = old.read(name).decode()
            file.writestr(name, edit(text) if edit else text)
    return new.getvalue()


def pools_of(design):
    items = np.array(design.item_names)
    rows = zip(design.pool_names, design.matrix.toarray(), strict=True)
    return {pool: set(items[row > 0]) for pool, row in rows}


@pytest.mark.parametrize(
    "text",
    [
        'pool,samples\nP1,"S1, S2, S4"\nP2,"S2, S3, S5"\nP3,"S1, S3, S4, S5"\n',
        "pool,samples\nP1,S1 S2 S4\nP2,S2 S3 S5\nP3,S1 S3 S4 S5\n",
        "Sample,Pools\nS1,P1;P3\nS2,P1;P2\nS3,P2;P3\nS4,P1;P3\nS5,P2;P3\n",
        "sample\tpool 1\tpool 2\nS1\tP1\tP3\nS2\tP1\tP2\nS3\tP2\tP3\nS4\tP1\tP3\nS5\tP2\tP3\n",
        "Pool,Count,Items\nP1,,S1,S2,S4\nP2,,S2,S3,S5\nP3,,S1,S3,S4,S5\n",
        "P1: S1, S2, S4\nP2: S2, S3, S5\nP3: S1, S3, S4, S5\n",
        "pool,sample,volume\n" + "".join(f"{p},{s},5\n" for p in POOLS for s in sorted(POOLS[p])),
    ],
)
@pytest.mark.filterwarnings("ignore:.*No label says")
def test_lists_in_any_form(write, text):
    design = qgt.load_design(write(text))
    assert pools_of(design) == POOLS
    assert (
        "3 pools" in design.origin and "5 items" in design.origin and design.origin in repr(design)
    )


def test_bare_lists_take_the_reading_with_fewer_tests_and_warn(write):
    with pytest.warns(UserWarning, match="items="):
        design = qgt.load_design(write("1 2 4 6\n2 3 5\n1 3 4 5 6\n"))
    assert design.matrix.toarray().tolist() == [
        [1, 1, 0, 1, 0, 1],
        [0, 1, 1, 0, 1, 0],
        [1, 0, 1, 1, 1, 1],
    ]


def blank_formulas(text):
    """As Excel stores a formula that gave the empty text."""
    text = text.replace("<v></v>", "<v/>").replace("<v />", "<v/>")
    return text.replace('"><f>', '" t="str"><f>').replace('fullCalcOnLoad="1"', "")


@pytest.mark.parametrize(
    "content",
    [
        "H = [1 1 0;\n     0 1 1];\n",
        "[[1, 1, 0], [0, 1, 1]]",
        'Pools,Samples\nA,"Ng, Al"\nA,"Li, Bo"\nB,"Li, Bo"\nB,"Wu, Cy"\n',
        "pool,item\nA,ann\nA,bo b\nB,bo\N{NO-BREAK SPACE}b\nB,cy\n",
        saved(scipy_io.savemat, {"H": MATRIX}),
        saved(scipy_io.savemat, {"H": sparse.csc_array(np.array(MATRIX, float))}),
        saved(scipy_io.mmwrite, sparse.coo_array(np.array(MATRIX, np.uint32))),
        workbook([["pool", "item"], ["A", "ann"], [None, "bo"], ["B", "bo"], ["B", "cy"]], "A2:A3"),
        workbook([[None, "ann", "bo", "cy"], ["A", 1, None, 0], ["B", 0, 1, 1]], "B2:C2"),
        workbook(
            [[None, "x", "y", "z"], ["A", 1, 1, '=""'], ["B", '=""', 1, 1]], edit=blank_formulas
        ),
    ],
    ids=range(10),
)
def test_other_ordinary_files(write, content):
    assert qgt.load_design(write(content)).matrix.toarray().tolist() == MATRIX


def test_one_of_several_matlab_variables(write):
    path = write(saved(scipy_io.savemat, {"G": np.eye(2), "H": MATRIX}))
    assert qgt.load_design(path, variable="H").matrix.toarray().tolist() == MATRIX
    with pytest.raises(qgt.InputError, match="variable="):
        qgt.load_design(path)


def open_document():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('pool,item\nA,ann\nA,"bo\nB,bo\nB,cy\n', "line 3: .*quot"),
        ("pool,count,items,,remark\nA,,ann,bo,\nB,,bo,cy,again\n", "'remark'"),
        (open_document(), r"OpenDocument.*xlsx"),
        ("4 2 8\n\n0 -1 3 5\n-1 2 0 7\n", "quasi-cyclic.*Expand"),
    ],
    ids=range(4),
)
def test_designs_are_refused_for_the_right_cause(write, content, cause):
    with pytest.raises(qgt.InputError, match=cause):
        qgt.load_design(write(content))


def never_computed(text):
    """As XlsxWriter stores a formula: with the value 0, and a request to compute all on opening."""
    for empty in ("<v></v>", "<v/>", "<v />"):
        text = text.replace(empty, "<v>0</v>")
    return text


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (workbook([["A", "=0+1"], ["B", "=1+1"]], edit=never_computed), "no computed values"),
        ("pool,count,items\nA,,ann,bo\nB,1,bo,cy\n", "line 2: a count is missing"),
    ],
    ids=range(2),
)
def test_counts_are_refused_for_the_right_cause(write, content, cause):
    with pytest.raises(qgt.InputError, match=cause):
        qgt.load_counts(write(content), LAB)


@pytest.mark.parametrize(
    ("content", "doubt"),
    [
        ("pool,item\nA,ann\nA,Bo\nB,bo\nB,cy\n", "case"),
        (saved(np.save, np.transpose(MATRIX)), "items="),
    ],
    ids=range(2),
)
def test_a_doubt_gets_a_warning(write, content, doubt):
    with pytest.warns(UserWarning, match=doubt):
        qgt.load_design(write(content))


def test_noisy_readings_may_be_real_missing_or_words(write):
    def load(text, noise):
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            return qgt.load_counts(write(text), LAB, noise=noise).tolist()

    gaussian, binary = qgt.noise.Gaussian(0.3), qgt.noise.Binary(0.01, 0.05)
    assert load("B;1,25\nA;-0,2\n", gaussian) == [-0.2, 1.25]
    assert load("pool,count\nA,\nB,1\n", gaussian) == pytest.approx([np.nan, 1], nan_ok=True)
    assert load("A,negative\nB,POS\n", binary) == [0, 1]
    with pytest.raises(qgt.InputError, match=r"line 2: .*Binary"):
        load("A,0\nB,2\n", binary)
    with pytest.raises(qgt.InputError, match="noise="):
        load("A,0\nB,2\n", None)
