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
    head, *body = _rows(table, bold="**{}**", flagged="† {}")
    rules = ["---:", "---:", ":---", *["---:"] * table.dv.nunique()]
    grid = "".join(f"| {' | '.join(row)} |\n" for row in [head, rules, *body])
    return Markdown(f"{grid}\nThresholds in percent, at Ω = 5%. Bold: the best. † {UNEXPLAINED}\n")


def table_1_latex(table: DataFrame) -> str:
    """A `tabular`, with the rules of the booktabs package."""
    head, *rows = _rows(table, bold=r"\textbf{{{}}}", flagged=r"$^\dagger${}")
    body = []
    for row in rows:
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


def _rows(table: DataFrame, bold: str, flagged: str) -> Iterator[list[str]]:
    """The cells of each row, beginning with the head."""
    cells = table[list(LINES)].map("{:.3f}".format)
    for line in LINES:
        best = table[line].idxmax()
        cells.loc[best, line] = bold.format(cells.loc[best, line])
    cells.loc[~is_reproduced(table), "printed"] = cells.printed.map(flagged.format)

    yield ["$q$", "$d_{v,x}$", "", *(f"$d_v = {dv}$" for dv in table.dv.unique())]
    for q, group in table.groupby("q"):
        degrees = [str(q), str(group.dvx.iloc[0]) if q > 1 else "--"]
        for line in LINES:
            yield [*degrees, LINES[line], *cells.loc[group.index, line]]
            degrees = ["", ""]
