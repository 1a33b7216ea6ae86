"""Table I as the paper's grid, with three lines for each bundle size."""

from collections.abc import Iterator

from IPython.display import Markdown
from pandas import DataFrame, Series

# The columns of the table, and what the grid calls them.
LINES = {"printed": "published", "reproduced": "literal", "exact": "exact"}
TOLERANCE = 0.003  # the paper gives three decimals, and does not always round them
UNEXPLAINED = "Neither method gives this published value."


def is_reproduced(table: DataFrame) -> Series:
    return (table.reproduced - table.printed).abs() <= TOLERANCE


def table_1_grid(table: DataFrame) -> Markdown:
    """Lay out `qgt.published.table_1()`, with its added columns `reproduced` and `exact`."""
    head = _head(table)
    rules = ["---:", "---:", ":---", *["---:"] * table.dv.nunique()]
    rows = [head, rules, *_rows(table, bold="**{}**", flagged="† {}")]
    grid = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    return Markdown(f"{grid}\nThresholds in percent, at Ω = 5%. Bold: the best. † {UNEXPLAINED}\n")


def table_1_latex(table: DataFrame) -> str:
    """A `tabular`, with the rules of the booktabs package."""
    head, body = _head(table), []
    for row in _rows(table, bold=r"\textbf{{{}}}", flagged=r"$^\dagger${}"):
        if row[0]:
            body.append(r"\midrule")
        body.append(" & ".join(row) + r" \\")
    note = rf"\multicolumn{{{len(head)}}}{{l}}{{\footnotesize"
    lines = [
        rf"\begin{{tabular}}{{rrl{'r' * table.dv.nunique()}}}",
        r"\toprule",
        " & ".join(head) + r" \\",
        *body,
        r"\bottomrule",
        rf"{note} Thresholds in percent, at $\Omega = 5\%$. Bold: the best.}} \\",
        rf"{note} $^\dagger${UNEXPLAINED}}} \\",
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


def _head(table: DataFrame) -> list[str]:
    return ["$q$", "$d_{v,x}$", "", *(f"$d_v = {dv}$" for dv in table.dv.unique())]


def _rows(table: DataFrame, bold: str, flagged: str) -> Iterator[list[str]]:
    cells = table[list(LINES)].map("{:.3f}".format)
    for line in LINES:
        best = table[line].idxmax()
        cells.loc[best, line] = bold.format(cells.loc[best, line])
    unexplained = ~is_reproduced(table)
    cells.loc[unexplained, "printed"] = cells.printed[unexplained].map(flagged.format)

    for q, group in table.groupby("q"):
        degrees = [str(q), str(group.dvx.iloc[0]) if q > 1 else "--"]
        for line in LINES:
            yield [*degrees, LINES[line], *cells.loc[group.index, line]]
            degrees = ["", ""]
