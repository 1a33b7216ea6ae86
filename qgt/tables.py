"""A small table that shows itself in a notebook, and writes itself as CSV, Markdown and LaTeX."""

import csv
import html
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

SHOWN_ROWS = 40
_LATEX = {"γ": r"$\gamma$", "Ω": r"$\Omega$", "\\": r"\textbackslash{}", **{c: "\\" + c for c in "%&_#${}"}}


class Table:
    """Rows of text and numbers under named columns. Floats get six significant digits, and None a blank."""

    def __init__(self, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        self.columns, self.rows = list(columns), [list(row) for row in rows]

    def to_csv(self) -> str:
        return csv_text([self.columns, *self.rows])

    def to_markdown(self) -> str:
        lines = [self.columns, ["---"] * len(self.columns), *self.rows]
        return "".join("| " + " | ".join(_text(cell).replace("|", r"\|") for cell in line) + " |\n" for line in lines)

    def to_latex(self) -> str:
        """A `tabular` with the rules of the booktabs package."""
        head, *body = (
            " & ".join("".join(_LATEX.get(c, c) for c in _text(cell)) for cell in line) + r" \\"
            for line in [self.columns, *self.rows]
        )
        opening = r"\begin{tabular}{" + "l" * len(self.columns) + "}"
        return "\n".join([opening, r"\toprule", head, r"\midrule", *body, r"\bottomrule", r"\end{tabular}", ""])

    def _shown(self) -> list[list[str]]:
        lines = [[_text(cell, digits=4) for cell in line] for line in [self.columns, *self.rows[:SHOWN_ROWS]]]
        if (hidden := len(self.rows) - SHOWN_ROWS) > 0:
            lines.append([f"... {hidden:,} more", *[""] * (len(self.columns) - 1)])
        return lines

    def __repr__(self) -> str:
        lines = self._shown()
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)

    def _repr_html_(self) -> str:
        def row(line: list[str], tag: str) -> str:
            return "<tr>" + "".join(f'<{tag} style="text-align:left">{html.escape(c)}</{tag}>' for c in line) + "</tr>"

        head, *body = self._shown()
        # The classes keep a label such as $x$ from being typeset.
        return (
            f'<table class="tex2jax_ignore mathjax_ignore"><thead>{row(head, "th")}</thead>'
            f"<tbody>{''.join(row(line, 'td') for line in body)}</tbody></table>"
        )


def _text(cell: Any, digits: int = 6) -> str:
    if isinstance(cell, float | np.floating):
        return f"{cell:.{digits}g}"
    return "" if cell is None else str(cell)


# Spreadsheets run a cell that starts like this as a formula, unless an apostrophe comes first.
_FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")


def csv_text(rows: Iterable[Sequence[Any]], delimiter: str = ",") -> str:
    """CSV in which text stays text when a spreadsheet opens it."""
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(
        ["'" + cell if isinstance(cell, str) and _FORMULA.match(cell) else _text(cell) for cell in row] for row in rows
    )
    return text.getvalue()


def unguard(cell: str) -> str:
    """Take off the apostrophe that `csv_text` puts before a formula."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
