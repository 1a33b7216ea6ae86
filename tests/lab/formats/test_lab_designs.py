"""Designs under other headings, with their labels last, and from MATLAB and Octave."""

import io
import struct
import zlib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from reference import problems
from scipy import io as scipy_io
from scipy import sparse

import qgt

pytestmark = pytest.mark.filterwarnings("error")

MATRIX = [[1, 1, 0], [0, 1, 1]]
RECORDS = "Tube,Donor,Rack\nA,ann,R1\nA,bo,R1\nB,bo,R2\nB,cy,R2\n"


def workbook(text):
    file = io.BytesIO()
    pd.read_csv(io.StringIO(text)).to_excel(file)
    return file.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        RECORDS,
        "Study of 2024\nOperator;Al\n" + RECORDS.replace(",", ";"),
        "Rack,Donor,Tube\n1,ann,A\n1,bo,A\n2,bo,B\n2,cy,B\n",
        '"Tube" "Donor" "Rack"\n"1" "A" "ann" 7\n"2" "A" "bo" 7\n"3" "B" "bo" 7\n"4" "B" "cy" 7\n',
        'Tube,Donor,Rack\nA,"ann, bo",R1\nB,"bo, cy",R2\n',
        workbook(RECORDS),
    ],
    ids=range(6),
)
def test_other_headings_are_listed_and_columns_reads_them(write, content):
    design = qgt.load_design(write(content), columns=("Tube", "Donor"))
    assert design.matrix.toarray().tolist() == MATRIX
    assert (design.pool_labels, design.item_labels) == (("A", "B"), ("ann", "bo", "cy"))
    for columns in None, ("Tube", "Patient"):
        with pytest.raises(qgt.InputError, match=r"headings are .*'Donor'.*columns=\("):
            qgt.load_design(write(content), columns=columns)


def test_columns_is_refused_where_it_has_no_meaning(write):
    with pytest.raises(qgt.InputError, match="no headings"):
        qgt.load_design(write(mat({"A": MATRIX})), columns=("Tube", "Donor"))
    with pytest.raises(qgt.InputError, match="Leave out items"):
        qgt.load_design(write(RECORDS), columns=("Tube", "Donor"), items="rows")


@pytest.mark.parametrize(
    ("text", "items"),
    [
        ("A,B,sample\n1,0,ann\n1,1,bo\n0,1,cy\n", ("ann", "bo", "cy")),
        ("Plan;;\nA;B;sample\n1;;ann\n1;1;bo\n;1;cy\n", ("ann", "bo", "cy")),
        ("ann,bo,cy,pool\n1,1,0,A\n0,1,1,B\n", ("ann", "bo", "cy")),
        ("A,B,sample\n1,0,7\n1,1,8\n0,1,9\n", ("7", "8", "9")),
        (",sample,A,B\n1,ann,1,0\n2,bo,1,1\n3,cy,0,1\n", ("ann", "bo", "cy")),
        ("1 1 0 P1\n0 1 1 P2\n", None),
    ],
)
def test_labels_in_the_last_column_or_beside_row_numbers(write, text, items):
    design = qgt.load_design(write(text))
    assert design.matrix.toarray().tolist() == MATRIX and design.item_labels == items


@pytest.mark.parametrize("text", ["1,0,1,1\n0,1,1,x\n", "a,b,c,total\n1,1,0,2\n1,1,1,3\n"])
def test_a_wrong_last_column_is_no_column_of_labels(write, text):
    with pytest.raises(qgt.InputError, match="in column 4 is neither 0 nor 1"):
        qgt.load_design(write(text))


def mat(variables, **options):
    file = io.BytesIO()
    scipy_io.savemat(file, variables, **options)
    return file.getvalue()


def element(kind, content):
    return struct.pack("<II", kind, len(content)) + content + b"\0" * (-len(content) % 8)


def matlab_object():
    """As MATLAB saves a string or a table: class 17, with no sizes, and a nameless workspace."""
    number = mat({"x": np.ones((6, 1), np.uint32)})[128:]
    texts = b"".join(element(1, text) for text in (b"title", b"MCOS", b"string"))
    workspace = element(6, struct.pack("<II", 9, 0)) + element(5, struct.pack("<ii", 2, 4))
    workspace += element(1, b"") + element(2, bytes([1] * 8))
    flags = element(6, struct.pack("<II", 17, 0))
    return element(14, flags + texts + number) + element(14, workspace)


OCTAVE = "# Created by Octave 9.2.0, Mon Jan 06 2025\n"
BESIDE = (
    "# name: title\n# type: string\n# elements: 1\n# length: 4\nplan\n\n\n"
    "# name: n\n# type: scalar\n3\n\n\n"
    "# name: ct\n# type: matrix\n# rows: 2\n# columns: 2\n 0.5 NaN\n 3 1\n\n\n"
)
DENSE = "# name: A\n# type: matrix\n# rows: 2\n# columns: 3\n 1 1 0\n 0 1 1\n\n\n"
SPARSE = "# name: A\n# type: sparse matrix\n# nnz: 4\n# rows: 2\n# columns: 3\n"
SPARSE += "1 1 1\n1 2 1\n2 2 1\n2 3 1\n"
BOOLS = "# name: A\n# type: bool matrix\n# ndims: 2\n 2 3\n 1\n 0\n 1\n 1\n 0\n 1\n"
OTHERS = {"n": 3, "ct": [[0.5, 2], [3, 1]], "title": "plan"}


def npz(**arrays):
    file = io.BytesIO()
    np.savez(file, **arrays)
    return file.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        OCTAVE + DENSE,
        (OCTAVE + BESIDE + DENSE).replace("\n", "\r\n"),
        OCTAVE + SPARSE + "\n\n" + BESIDE,
        BOOLS,
        BOOLS.replace("bool", "uint8"),
        mat({"A": np.array(MATRIX, float)}, format="4"),
        mat(OTHERS | {"A": sparse.csc_array(np.array(MATRIX, float))}, format="4"),
        struct.pack(">5i2s6d", 1000, 2, 3, 0, 2, b"A", 1, 0, 1, 1, 0, 1),
        mat(OTHERS | {"A": np.array(MATRIX, bool), "s": {"x": 1}}, do_compression=True),
        mat({"A": MATRIX}) + matlab_object(),
        mat({})[:128] + matlab_object() + mat({"A": MATRIX})[128:],
        npz(A=MATRIX, row=[0.5], **OTHERS),
    ],
    ids=range(12),
)
def test_a_matrix_among_other_variables(write, content):
    for options in {}, {"variable": "A"}:
        design = qgt.load_design(write(content), **options)
        assert design.matrix.toarray().tolist() == MATRIX
        assert design.item_labels is None and design.pool_labels is None


@settings(max_examples=15)
@given(problems(most_items=14))
@pytest.mark.parametrize("options", [{"format": "4"}, {}, {"do_compression": True}])
def test_what_scipy_saves_for_matlab_comes_back(write, options, problem):
    matrix = problem[0].matrix.astype(float)
    for saved in matrix, matrix.toarray():
        design = qgt.load_design(write(mat({"H": saved}, **options)), items="columns")
        assert np.array_equal(design.matrix.toarray(), matrix.toarray())


def packed(content):
    content = zlib.compress(content)
    return mat({})[:128] + struct.pack("<II", 15, len(content)) + content


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (mat({"s": {"A": MATRIX}}) + matlab_object(), "no matrix of numbers.*structs"),
        (mat({"A": MATRIX})[:-9], "truncated"),
        (mat({"A": MATRIX}, format="4")[:-9], "truncated"),
        (packed(mat({"A": np.ones((40, 40))})[128:-2000]), "truncated"),
        (mat({"A": [[1, 2], [0, 1]]}), "only 0 and 1"),
        (OCTAVE + DENSE[:-9], "line 6: .*promises 2 lines"),
        (OCTAVE + DENSE.replace("0 1 1", "0 1"), "line 7: expected 3 numbers"),
        (SPARSE.replace("2 3 1", "2 4 1"), "outside 2 x 3"),
        (b"Octave-1-L\0\1\0\0\0A", "Octave's binary format.*-v7"),
    ],
    ids=range(9),
)
def test_a_refusal_names_the_real_cause(write, content, cause):
    with pytest.raises(qgt.InputError, match=cause):
        qgt.load_design(write(content))
