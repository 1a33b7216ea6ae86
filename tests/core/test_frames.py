"""Results as pandas DataFrames, and labels as text."""

import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin
from qgt.tables import Table

import qgt

LAB = qgt.Design.from_matrix([[1, 1, 0], [0, 1, 1]], item_labels=["007", "=1+1", "$x$<b>"])


def test_decoded_items_keep_their_labels_as_text():
    for result in (
        qgt.decode(LAB, [0, 1]),
        qgt.decode_soft(LAB, [0, 1]),
        qgt.trace(LAB, [0, 1])[-1],
    ):
        status = result.to_frame().status
        assert status.index.tolist() == ["007", "=1+1", "$x$<b>"]
        assert status.tolist() == ["proven clean", "proven clean", "proven defective"]


@pytest.mark.filterwarnings("ignore:Most items will be defective")
def test_a_curve_and_a_trajectory():
    curve = qgt.simulate(LAB, gammas=[0, 1], trials=3)
    assert curve.to_frame()[["gamma", "recovery", "trials"]].values.tolist() == [
        [0, 1, 3],
        [1, 1, 3],
    ]
    assert isinstance(qgt.evolve(qgt.Ensemble(dv=3, dc=6), 0.1).to_frame(), pd.DataFrame)


def test_a_table_in_every_form():
    table = Table(["label", "γ [%]"], [["007", 0.123456789], ["=a|b_", None], ["$x$<b>", 2.0]])
    assert table.to_frame().label.tolist() == ["007", "=a|b_", "$x$<b>"]
    assert table.to_csv().split() == ["label,γ", "[%]", "007,0.123457", "'=a|b_,", "$x$<b>,2"]
    assert r"| =a\|b_ |  |" in table.to_markdown()
    assert r"label & $\gamma$ [\%] \\" in table.to_latex()
    page = table._repr_html_()
    assert ">007<" in page and "$x$&lt;b&gt;" in page and "mathjax_ignore" in page
    assert "None" not in page and "NaN" not in page


MARKUP = ["<b>", "</b>", "[a]", "(b)", "&amp;", "x", "1", " ", "é", *"*_`~$|\\!#^[]"]


@given(st.lists(st.sampled_from(MARKUP), max_size=9).map("".join).map(str.strip).filter(bool))
@example("<b>x</b>")
@example("*z* __z__")
@example("![a](b)")
def test_a_label_stays_text_in_markdown(label):
    reader = MarkdownIt("commonmark").enable(["table", "strikethrough"]).use(dollarmath_plugin)
    tokens = reader.parse(Table(["label", "next"], [[label, "end"]]).to_markdown())
    cells = [token.children for token in tokens if token.type == "inline"]
    assert {part.type for cell in cells for part in cell} == {"text"}
    assert ["".join(part.content for part in cell) for cell in cells[2:]] == [label, "end"]


@pytest.mark.parametrize(
    ("label", "typeset"),
    [
        ("[1]", "{[}1]"),
        ("*a", "{*}a"),
        ("a^2~b", r"a\textasciicircum{}2\textasciitilde{}b"),
        ("<a|b>", r"\textless{}a\textbar{}b\textgreater{}"),
        ("a--b", "a{-}-b"),
        ("a\n\nb", "a  b"),
    ],
)
def test_a_label_stays_text_in_latex(label, typeset):
    assert Table(["label"], [[label]]).to_latex().splitlines()[4] == typeset + r" \\"
