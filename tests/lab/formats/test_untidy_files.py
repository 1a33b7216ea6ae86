"""Titles, remarks, totals and gaps: each is read rightly, warned of, or refused with its remedy."""

import io
import re

import numpy as np
import openpyxl
import pytest

import qgt
from qgt._lab.formats import workbook

pytestmark = pytest.mark.filterwarnings("error")

TUBES = {"columns": ("Tube", "Donor")}
CHAIN = {"P1": {"S1", "S2"}, "P2": {"S2", "S3"}}
WELLS = qgt.Design.from_matrix([[1, 1, 0], [0, 0, 1]], pool_labels=["A1", "A2"])


def pools_of(design):
    items = np.array(design.item_names)
    rows = zip(design.pool_names, design.matrix.toarray(), strict=True)
    return {pool: set(items[row > 0]) for pool, row in rows}


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Week 12\n\npool,samples\nP1,S1; S2\nP2,S2; S3\n", {}),
        ("P1,S1; S2\nP2,S2; S3\n", {"items": "columns"}),
        ("Lab,North\nBatch,12\n\nvial,person\nP1,S1\nP1,S2\nP2,S2\nP2,S3\n", {}),
        ("Tube,Donor,Vol\nP1,S1,5\nP1,S2,5\nTube,Donor,Vol\nP2,S2,5\nP2,S3,5\n", TUBES),
        ("pool,item\nP1,S1\nP1,S2\npool,item\nP2,S2\nP2,S3\nTotal,4\n", {}),
        ("S1,S2,P1\nS2,S3,P2\n", {"items": "columns"}),
        (",S1,S2,S3,remarks\nP1,1,1,0,\nP2,0,1,1,low volume\n", {}),
        (",S1,S2,S3,Bemerkung\nP1,1,1,0,neu\nP2,0,1,1,\n", {}),
        (",notes,S1,S2,S3\nP1,fine,1,1,\nP2,,,1,1\n", {}),
        (",S1,S2,S3\nP1,1,1,0\nP2,0,1,1\nTotal,1,2,1\n", {}),
    ],
)
def test_what_stands_around_a_design_is_left_out(write, text, options):
    assert pools_of(qgt.load_design(write(text), **options)) == CHAIN


@pytest.mark.parametrize(
    ("text", "options", "doubt"),
    [
        ("Tube,Donor\nT1,ann\nT1,NA\nT2,cy\nT2,NA\n", TUBES, r"'NA' \(line 3, 5\)"),
        ("Tube,Donor\nT1,ann\nT2,cy\nn/a,bo\n", TUBES, r"'n/a' \(line 4\)"),
        ("pool,count,items\nP1,,S1,S2,again\nP2,,S2,S3\n", {}, "'again' .*unlike the other labels"),
        ("pool,count,items\nP1,,ann,bo,redone\nP2,,bo,cy\n", {}, "'redone' .*unlike"),
        ("pool,count,items\nP1,,S1,S2\nsigned by Al\nP2,,S2,S3\n", {}, "'signed by Al' .*line 3"),
        ("pool,samples\nP1,S1,S2\nP2,S2,S3\nseen on 3 March\n", {}, "'seen on 3 March'"),
        ("sample,pools\nS1,A B\nS2,B C\nS3,A C\nS4,A B\n", {}, "'A B' is read as one label"),
        (
            "Donor,row Tube,column Tube\na,R1,C1\nb,R1,C2\n",
            {"columns": ("row Tube", "Donor")},
            "left",
        ),
    ],
)
def test_what_may_be_no_label_gets_a_warning(write, text, options, doubt):
    with pytest.warns(UserWarning) as caught:
        qgt.load_design(write(text), **options)
    assert any(re.search(doubt, str(each.message)) for each in caught)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Pool 1,Sample 7,checked\nPool 1,Sample 8,checked\nPool 2,Sample 8,checked\n", "heading"),
        ("Sample 7,Pool 1,ok\nSample 8,Pool 1,ok\nSample 9,Pool 2,ok\n", "heading"),
        ("sample,row pool,column pool\nann,1,2\nbo,2,1\ncy,2,3\n", "a name of its own"),
    ],
)
def test_an_ambiguous_design_is_refused_with_a_remedy(write, text, cause):
    with pytest.raises(qgt.InputError, match=cause):
        qgt.load_design(write(text))


@pytest.mark.parametrize("order", [slice(None), slice(None, None, -1)])
def test_a_grid_with_a_column_for_each_direction(write, order):
    rows = ["sample,row pool,column pool", "a,R1,C1", "b,R1,C2", "c,R2,C1", "d,R2,C2"]
    text = "\n".join(",".join(row.split(",")[order]) for row in rows)
    pools = {"R1": {"a", "b"}, "R2": {"c", "d"}, "C1": {"a", "c"}, "C2": {"b", "d"}}
    assert pools_of(qgt.load_design(write(text))) == pools


def test_long_barcodes_keep_every_digit(write):
    one, other = "9876543210987654321", "9876543210987654322"
    design = qgt.load_design(write(f"pool,sample\nA,{one}\nA,{other}\nB,{other}\n"))
    assert pools_of(design) == {"A": {one, other}, "B": {other}}


@pytest.mark.parametrize(
    "text",
    [
        "well,count\nA02,0\nA01,2\nTotal,2\n",
        "well,count\n,copies\nA1,2\nA2,0\n",
        "well,count,remarks\nA1,2,\nA2,0,redone\n",
        "count,remarks\n2,\n0,redone\n",
        "2,\n0,redone\n",
        "well,count\nA1,2\nwell,count\nA2,0\n",
    ],
)
def test_what_stands_around_the_counts_is_left_out(write, text):
    assert qgt.load_counts(write(text), WELLS).tolist() == [2, 0]


def test_a_pool_may_be_called_total(write):
    design = qgt.Design.from_matrix([[1, 0], [1, 1]], pool_labels=["Half", "Total"])
    assert qgt.load_counts(write("pool,count\nHalf,1\nTotal,2\n"), design).tolist() == [1, 2]
    for format in "table", "pairs", "sheet":
        design.save(write("", "design.csv"), format=format)
        assert qgt.load_design(write("").with_name("design.csv")).pool_labels == design.pool_labels


@pytest.mark.parametrize("text", ["pool,count\n1,\n2,\n3,\n", "pool;result\n1\n2\n3\n"])
def test_the_numbers_of_an_unfilled_template_are_no_counts(write, text):
    design = qgt.Design.from_matrix(np.repeat(np.eye(3), 5, axis=1))
    with pytest.raises(qgt.InputError, match="line 2: a count is missing"):
        qgt.load_counts(write(text), design)


@pytest.mark.parametrize(
    "text", ["well,ct\nA1,31.4\nA2,Undetermined\n", "well,Cq\nA1,No Ct\nA2,25\n"]
)
def test_ct_values_are_refused_with_the_way_to_turn_them_into_readings(write, text):
    with pytest.raises(qgt.InputError, match=r"line 2: .*Ct values.*cut-off"):
        qgt.load_counts(write(text), WELLS, noise=qgt.noise.Binary(0.01, 0.05))


def test_results_saved_as_a_workbook_keep_their_labels_as_text(tmp_path):
    design = qgt.Design.from_matrix(np.eye(3), item_labels=["007", "=1+1", "1e5"])
    qgt.save_results(tmp_path / "r.XLSX", design, qgt.decode_sampled(design, [0, 1, 0]))
    _, *rows = openpyxl.load_workbook(io.BytesIO((tmp_path / "r.XLSX").read_bytes())).active.rows
    assert [(row[0].value, row[0].data_type) for row in rows] == [
        (label, "s") for label in design.item_labels
    ]
    assert [row[2].value for row in rows] == [0, 1, 0]


def test_a_changed_openpyxl_is_blamed_and_not_the_file(write, monkeypatch):
    file = io.BytesIO()
    workbook.write_sheet(file, [[1, 1, 0], [0, 1, 1]])
    monkeypatch.delattr("openpyxl.worksheet._reader.WorkSheetParser.parse")
    with pytest.raises(ImportError, match="cannot read workbooks with openpyxl"):
        qgt.load_design(write(file.getvalue()))
