"""Readings as R, pandas, instruments and people save them."""

import ast
import io
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import qgt

pytestmark = pytest.mark.filterwarnings("error")

MATRIX, NAN = [[1, 0, 0], [1, 1, 0], [0, 1, 1]], np.nan
LAB = qgt.Design.from_matrix(MATRIX, pool_labels=["P1", "P2", "P3"])
BARE = qgt.Design.from_matrix(MATRIX)
NUMBERED = qgt.Design.from_matrix(MATRIX, pool_labels="123")
REAL, YES_OR_NO = qgt.noise.Gaussian(0.3), qgt.noise.Binary(0.01, 0.05)


@pytest.fixture
def load(write):
    def load(content, design=LAB, noise=None, **options):
        counts = qgt.load_counts(write(content), design, noise=noise, **options)
        return pytest.approx(counts.tolist(), nan_ok=True)

    return load


@pytest.mark.parametrize(
    "text",
    [
        '"","well","count"\n"1","P3",0\n"2","P2",1\n"3","P1",1\n',
        '"well" "count"\n"1" "P3" 0\n"2" "P2" 1\n"3" "P1" 1\n',
        ",tube,value\n0,P3,0\n1,P2,1\n2,P1,1\n",
        "plate,well,count\n1,P3,0\n2,P2,1\n3,P1,1\n",
        "plate,well,count\n1,P3,0,\n2,P2,1,\n3,P1,1,\n",
        "plate,pool,count\n1,P3,0,7\n2,P2,1,8\n3,P1,1,9\n",
        "test,count,well\n1,0,p3\n2,1,p2\n3,1,p1\n",
        "plate,well,count,copy of\nx,P3,0,P1\ny,P2,1,\nz,P1,1,\n",
        "Run,17\nBlock,96\n\nplate,well,count\n1,P3,0\n2,P2,1\n3,P1,1\n",
        "0,P3\n1,P2\n1,P1\n",
    ],
)
def test_the_designs_own_labels_win_over_numbers(load, text):
    assert load(text) == [1, 1, 0]


@pytest.mark.parametrize("design", [LAB, BARE, NUMBERED])
@pytest.mark.parametrize("header", [",pool,count", "plate,pool,count", "pool,count"])
def test_a_heading_wins_over_row_numbers(load, design, header):
    assert load(f"{header}\n1,3,0\n2,2,1\n3,1,1\n", design) == [1, 1, 0]


@pytest.mark.parametrize(
    ("text", "design"),
    [
        ("first,well,count\nP1,P3,0\nP2,P2,1\nP3,P1,1\n", LAB),
        ("pool,well,count\nP1,P3,0\nP2,P2,1\nP3,P1,1\n", LAB),
        ("row,well,count\n1,3,0\n2,2,1\n3,1,1\n", LAB),
        ("row,well,count\n1,3,0\n2,2,1\n3,1,1\n", NUMBERED),
        ("row,well,count\n1,P3,0\n2,P2,1\n3,P1,1\n", NUMBERED),
        ("row,well,count\n0,3,0\n1,2,1\n2,1,1\n", BARE),
        ("test,well,count\n1,3,0\n2,2,1\n3,1,1\n", BARE),
    ],
)
def test_two_columns_that_disagree_are_both_named(load, text, design):
    with pytest.raises(qgt.InputError, match="could both name the pools") as refusal:
        load(text, design)
    cause = str(refusal.value).partition("could both")[0]
    assert all(repr(heading) in cause for heading in text.split(",")[:2])
    assert load(text, design, columns=("well", "count")) == [1, 1, 0]


@pytest.mark.parametrize(
    "text",
    [
        "plate,well\n1,P1\n1,P2\n1,P3\n",
        ",pool\n0,P1\n1,P2\n2,P3\n",
        ",plate,well\n0,1,P1\n1,1,P2\n2,1,P3\n",
    ],
)
def test_a_file_without_its_counts_does_not_pass_off_plates_or_lines_as_them(load, text):
    with pytest.warns(UserWarning, match="in front of the pools.*columns="):
        load(text, noise=REAL)


def test_a_misspelt_label_does_not_hand_the_pools_to_the_row_numbers(load):
    with pytest.raises(qgt.InputError, match=r"line 3: .* no pool 'PX'"):
        load(",well,count\n1,P3,0\n2,PX,1\n3,P1,1\n")
    with pytest.warns(UserWarning, match="only count the lines"):
        load(",well,count\n1,C,1\n2,B,1\n3,A,0\n")


@settings(max_examples=40)
@given(data=st.data(), index=st.booleans(), separator=st.sampled_from(",;\t"))
def test_a_frame_in_any_order_of_rows_and_columns(load, data, index, separator):
    readings = data.draw(st.lists(st.sampled_from([NAN, -0.25, 0, 1, 2.5]), min_size=3, max_size=3))
    assume(not np.isnan(readings).all())  # which gets a warning
    frame = pd.DataFrame({"run": [2, 3, 1], "well": LAB.pool_labels, "reading": readings})
    frame = frame.iloc[data.draw(st.permutations(range(3))), data.draw(st.permutations(range(3)))]
    text = frame.to_csv(index=index, sep=separator, decimal="," if separator == ";" else ".")
    assert load(text, noise=REAL) == readings


EXPORT = """Instrument;Cycler 7, bench 2
Started;2024-03-01;9:30;1
[Results]
Well;Sample Name;Target;Ct;Copies
A1;P3;N1;;0
A2;P1;N1;31,2;1
A3;;;;
A4;P2;N1;30,9;1
"""


def test_columns_picks_two_of_an_export(load):
    assert load(EXPORT, columns=("Sample Name", "copies")) == [1, 1, 0]
    for wrong in None, ("Sample Name", "Count"):
        with pytest.raises(qgt.InputError, match=r"'Well', 'Sample Name', .*'Copies'.*columns=\("):
            load(EXPORT, columns=wrong)
    for wrong in "Well", ("Well",), ("Well", "Well"), (0, 1):
        with pytest.raises(qgt.InputError, match="two different headings"):
            load(EXPORT, columns=wrong)
    with pytest.raises(qgt.InputError, match="several columns are headed 'n'"):
        load("well,n,n\nP1,1,0\n", columns=("well", "n"))


@pytest.mark.parametrize(
    "text",
    [
        "well,count,result\nP3,0,x\nP2,1,x\nP1,1,x\n",
        "value,well\n0,3\n1,2\n1,1\n",
        ",well,count\n1,3,0\n2,2,1\n3,1,1\n",
    ],
)
def test_the_call_that_a_refusal_shows_works(load, text):
    with pytest.raises(qgt.InputError, match="The headings are") as refusal:
        load(text)
    columns = ast.literal_eval(re.search(r"columns=(\(.*\))", str(refusal.value))[1])
    assert load(text, columns=columns) == [1, 1, 0]


@pytest.mark.parametrize(
    ("text", "readings"),
    [
        ("reading\n1,1\n2,2\n3,1\n", [1.1, 2.2, 3.1]),
        ("signal\n0,9\n2,2\n1,1\n", [0.9, 2.2, 1.1]),
        ("−0,1\n2,2\n1,5e-1\n", [-0.1, 2.2, 0.15]),
        ("1;1\n2;2\n3;1\n", [1, 2, 1]),
        ("pool,reading\n1,1\n2,2\n3,1\n", [1, 2, 1]),
        ("pool,reading\nP1,0.9\nP2,1.1\nP3,−0.1\n", [0.9, 1.1, -0.1]),
        ("reading\n\n1.1\n0.1\n", [NAN, 1.1, 0.1]),
        ("\n1.1\n0.1\n", [NAN, 1.1, 0.1]),
        ("reading\r\n0.9\r\n1.1\r\n\r\n", [0.9, 1.1, NAN]),
        ('reading\n""\n1,1\n""\n', [NAN, 1.1, NAN]),
        (",1.1,0.1\n", [NAN, 1.1, 0.1]),
        ("reading,0.9,1.1,\n", [0.9, 1.1, NAN]),
        ("1,\n2,\n3,1\n", [NAN, NAN, 1]),
        ("well,value\np1,invalid\np2,1.1\np3,\n", [NAN, 1.1, NAN]),
        ("reading\n\n0.9\n1.1\n0.1\n\n", [0.9, 1.1, 0.1]),
    ],
)
def test_real_readings(load, text, readings):
    assert load(text, noise=REAL) == readings


def test_a_sheet_that_is_not_filled_in(load):
    with pytest.warns(UserWarning, match="Every reading is blank"):
        assert load("pool,count\nP1,\nP2,\nP3,\n", noise=REAL) == [NAN] * 3


@pytest.mark.parametrize("readings", [[NAN, 1.1, 0.1], [0.9, 1.1, NAN]])
def test_a_blank_at_either_end_of_a_workbooks_column(load, readings):
    file = io.BytesIO()
    pd.DataFrame({"reading": readings}).to_excel(file, index=False, engine="openpyxl")
    assert load(file.getvalue(), noise=REAL) == readings


def test_a_workbook_that_has_no_trace_of_its_last_blank_is_refused(load):
    """XlsxWriter, which pandas prefers where it is installed, leaves such a row out."""
    file = io.BytesIO()
    pd.DataFrame({"reading": [0.9, 1.1]}).to_excel(file, index=False)
    with pytest.raises(qgt.InputError, match="too few"):
        load(file.getvalue(), noise=REAL)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,1\n2,2\n3,1\n", "decimal commas"),
        ("pool,reading\nP1,0,9\nP2,1,1\nP3,0,1\n", "line 2: 0,9 may be a reading"),
        ("reading\n\n1.1\n0.1\n\n", "both above and below"),
        ("reading\n0.9\n1.1\n", "too few"),
        ("P1,0.9\nP2,positive\nP3,1\n", "line 2: .*Binary"),
    ],
)
def test_doubtful_real_readings_are_refused(load, text, cause):
    with pytest.raises(qgt.InputError, match=cause):
        load(text, noise=REAL)


@pytest.mark.parametrize(
    ("yes", "no", "failed"),
    [
        ("Detected", "Not detected", "Inconclusive"),
        ("DET", "N.D.", "INC"),
        ("detected", "undetected", "indeterminate"),
        ("Reactive", "Non-reactive", "Invalid"),
        ("R", "NR", "n/a"),
        ("Pos.", "Neg.", "equivocal"),
        ("+ve", "−ve", "no result"),
        ("P", "N", "?"),
    ],
)
@pytest.mark.parametrize(
    "layout",
    [
        "pool,result\nP1,{0}\nP2,{1}\nP3,{2}\n",
        "well,positive\nP1,{0}\nP2,{1}\nP3,{2}\n",
        "P1\t{0}\nP2\t{1}\nP3\t{2}",
        ",well,call\n0,P3,{2}\n1,P2,{1}\n2,P1,{0}\n",
        "{0}\n{1}\n{2}\n",
        "result;{0};{1};{2}\n",
        "P3,P2,P1\n{2},{1},{0}\n",
    ],
)
def test_the_words_that_labs_use(load, layout, yes, no, failed):
    assert load(layout.format(yes, failed, no), noise=YES_OR_NO) == [1, NAN, 0]
    assert load(layout.format(failed, no, yes), noise=YES_OR_NO) == [NAN, 0, 1]


@pytest.mark.parametrize(
    "text", ["well,positive\nP1,1\nP2,1\nP3,0\n", "detected\n1\n1\n0\n", "positive\nyes\nyes\nno\n"]
)
def test_such_a_word_may_be_a_heading(load, text):
    assert load(text, noise=YES_OR_NO) == [1, 1, 0]


@pytest.mark.parametrize(
    "text",
    [
        "P1,maybe\nP2,pos\nP3,neg\n",
        "pool,result\nP1,pos\nP2,maybe\nP3,neg\n",
        "maybe\npos\nneg\n",
        "result\nmaybe\npos\nneg\n\n",
        "pos\nneg\nmaybe\n",
        "maybe,pos,neg\n",
        "pos,maybe,neg\n",
    ],
)
def test_an_unknown_word_is_refused_by_name(load, text):
    with pytest.raises(qgt.InputError, match="'maybe'"):
        load(text, noise=YES_OR_NO)
