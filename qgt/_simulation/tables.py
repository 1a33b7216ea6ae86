"""Tables as DataFrames, CSV, Markdown and LaTeX. In each of them a label stays text."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from qgt._core.frames import DataFrame, frame

Rows = Iterable[Sequence[Any]]

SHOWN_ROWS = 40
# Spreadsheets run a cell that starts like this as a formula, unless an apostrophe comes first.
_FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")
_LATEX = {"γ": r"$\gamma$", "Ω": r"$\Omega$", "≤": r"$\le$", "\\": r"\textbackslash{}"}
_LATEX |= {special: "\\" + special for special in "%&_#${}"}
_LATEX |= {"^": r"\textasciicircum{}", "~": r"\textasciitilde{}", "|": r"\textbar{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "`": r"\textasciigrave{}"}
# After the end of a row, LaTeX takes [ or * for an option. And it joins -- or '' into one sign.
_LATEX_JOINS = re.compile(r"^ *[\[*]|-(?=-)|'(?=')|,(?=,)")
# What can open markup. A lone [%] or x_1 cannot, and stays easy to read in the file.
_MARKDOWN = re.compile(r"[\\`*<>&|~$]|(?<![^\W_])_|(?<=\])[(\[]|(?<=\[)\^")


def csv_text(rows: Rows, delimiter: str = ",") -> str:
    """CSV in which text stays text when a spreadsheet opens it."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter)
    writer.writerows(map(_guard, row) for row in rows)
    return text.getvalue()


def _guard(cell: Any) -> str:
    return "'" + cell if isinstance(cell, str) and _FORMULA.match(cell) else _text(cell)


def unguard(cell: str) -> str:
    """Take off the apostrophe that `csv_text` puts before a formula."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _text(cell: Any, digits: int = 6) -> str:
    if isinstance(cell, float | np.floating):
        return f"{cell:.{digits}g}"
    return "" if cell is None else str(cell)


def _one_line(cell: Any) -> str:
    return " ".join(_text(cell).splitlines())


def _latex(cell: Any) -> str:
    return _LATEX_JOINS.sub(r"{\g<0>}", _one_line(cell).translate(str.maketrans(_LATEX)))


class Table:
    """Rows under named columns, as text for a file. To compute with them, use `to_frame()`.

    Floats are written with six significant digits, and None as a blank.

    Args:
        columns: The names of the columns.
        rows: One sequence of cells for each row.

    Examples:
        >>> from qgt.tables import Table
        >>> float(Table(["item", "count"], [["ann", 1], ["bo", 2]]).to_frame()["count"].mean())
        1.5
    """

    def __init__(self, columns: Sequence[str], rows: Rows) -> None:
        self.columns, self.rows = list(columns), [list(row) for row in rows]

    def to_frame(self) -> DataFrame:
        """The table as a pandas DataFrame."""
        return frame(self.rows, columns=self.columns)

    def to_csv(self) -> str:
        """The table as CSV, with an apostrophe before any label that looks like a formula."""
        return csv_text([self.columns, *self.rows])

    def to_markdown(self) -> str:
        """The table as Markdown."""
        text = ""
        for line in [self.columns, ["---"] * len(self.columns), *self.rows]:
            cells = [_MARKDOWN.sub(r"\\\g<0>", _one_line(cell)) for cell in line]
            text += f"| {' | '.join(cells)} |\n"
        return text

    def to_latex(self) -> str:
        """The table as a `tabular`, with the rules of the booktabs package."""
        head, *body = (
            " & ".join(map(_latex, line)) + r" \\" for line in [self.columns, *self.rows]
        )
        opening = r"\begin{tabular}{" + "l" * len(self.columns) + "}"
        lines = [opening, r"\toprule", head, r"\midrule", *body, r"\bottomrule", r"\end{tabular}"]
        return "\n".join(lines) + "\n"

    def __repr__(self) -> str:
        shown = [self.columns, *self.rows[:SHOWN_ROWS]]
        lines = [[_text(cell, digits=4) for cell in line] for line in shown]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        text = "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
        hidden = len(self.rows) - SHOWN_ROWS
        return text + (f"\n... {hidden:,} more" if hidden > 0 else "")

    def _repr_html_(self) -> str:
        # The classes keep a label such as $x$ from being typeset.
        return self.to_frame().to_html(
            index=False,
            border=0,
            na_rep="",
            max_rows=SHOWN_ROWS,
            float_format="{:.4g}".format,
            classes="tex2jax_ignore mathjax_ignore",
        )
