"""A design in a table with headings of its own, such as Tube, Donor and Rack."""

from qgt._core.labels import numbered, role
from qgt._lab.formats import lists, pairs
from qgt._lab.formats.columns import Columns, find_header, has_row_names, unclear
from qgt._lab.formats.contents import Contents, Row
from qgt._lab.formats.list_design import read_lists
from qgt._lab.formats.text import bit, is_comment, number, without_trailing_blanks


def read_records(rows: list[Row], columns: Columns, base: int | None) -> Contents:
    """Keep the two columns, and read them as if they were headed "pool" and "item"."""
    rows = [row for row in rows if any(row.cells) and not is_comment(row)]
    at, pool, item = find_header(rows, columns, "item")
    header, body = Row(rows[at].line, without_trailing_blanks(rows[at].cells)), rows[at + 1 :]
    is_plural = columns[1].lower().endswith("s")
    runs_on = is_plural and item == len(header.cells) - 1
    if not runs_on and has_row_names(header, body):
        pool, item = pool + 1, item + 1
    kept = [Row(header.line, ["pool", "items" if is_plural else "item"])]
    for line, cells in body:
        members = cells[item : None if runs_on else item + 1]
        kept.append(Row(line, [*(cells[pool : pool + 1] or [""]), *members]))
    found = lists.under_header(kept)
    contents = read_lists(found, None, base) if found else pairs.read_pairs(kept, None, base)
    return contents._replace(form=f"pools under {columns[0]!r}, and items under {columns[1]!r}")


def refuse_unknown_headings(rows: list[Row]) -> None:
    """Three or more columns of names under a header would pass for lists, with it among them."""
    lines = [row for row in rows[:1000] if any(row.cells) and not is_comment(row)]
    lines = [Row(line, without_trailing_blanks(cells)) for line, cells in lines]
    at = next((at for at, row in enumerate(lines[:-1]) if _heads(row, lines[at + 1])), None)
    if at is None:
        return
    header, body = lines[at], [row.cells for row in lines[at + 1 :]]
    width, headings = len(header.cells), set(filter(None, header.cells))
    is_known = {*map(role, headings)} >= {"pool", "item"} and len(headings) == 2
    if is_known or numbered(header.cells[1:]) or any(len(row.cells) >= width for row in lines[:at]):
        return
    if any(len(cells) > width + 1 or not headings.isdisjoint(cells) for cells in body):
        return
    with_names = [
        2 * sum(bit(cells[at]) is None for cells in body if at < len(cells)) >= len(body)
        for at, heading in enumerate(header.cells)
        if heading
    ]
    if sum(with_names) >= 2 and 2 * sum(with_names) >= len(with_names):
        raise unclear("its header names no column of pools and of items.", header, "item")


def _heads(row: Row, below: Row) -> bool:
    """Whether three or more cells are words, and unlike the cells below them."""
    if min(len(row.cells), len(below.cells)) < 3 or any(map(number, row.cells)):
        return False
    return not any(numbered(pair) for pair in zip(row.cells, below.cells, strict=False))
