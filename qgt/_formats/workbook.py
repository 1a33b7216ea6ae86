"""The cells of an .xlsx workbook, as someone who opens it would see them."""

import contextlib
import io
import itertools
import re
from collections.abc import Iterator
from typing import Any

from qgt._formats.binary import damage, open_archive
from qgt._formats.contents import UNCOMPUTED, Fault, Row
from qgt._formats.text import bit, number

MAX_SHEET_CELLS = 50_000_000


@contextlib.contextmanager
def sheet_cells(data: bytes, sheet: str | None) -> Iterator[list[Row]]:
    """The rows of one sheet. If reading them fails, formulas without values are blamed first."""
    rows = read_sheet(data, sheet)
    try:
        yield rows
    except Fault:
        for line, cells in rows:
            if UNCOMPUTED in cells:
                raise Fault(
                    "its formulas have no computed values. Open the workbook in a spreadsheet "
                    "program, let it recalculate, and save it again.",
                    line,
                ) from None
        raise


def read_sheet(data: bytes, sheet: str | None) -> list[Row]:
    """The rows of one sheet of a workbook, all of one width."""
    import openpyxl  # slow to import, and rarely needed

    with damage(".xlsx"):
        shown, typed = (
            openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only)
            for only in (True, False)
        )
        sheet, archive = _choose_sheet(typed, sheet), open_archive(data)
        # openpyxl reports this flag even where it is absent, and reads no merged ranges.
        flag = re.search(rb"fullCalcOnLoad=.(1|true)", archive.read("xl/workbook.xml"))
        table = _texts(shown[sheet], typed[sheet], awaits_calculation=bool(flag))
        markup = archive.read(typed[sheet]._worksheet_path)
        merged = re.findall(rb"mergeCell\s+ref=.([A-Z0-9:]+)", markup)
        _fill_merged(table, [openpyxl.utils.range_boundaries(name.decode()) for name in merged])
    return [Row(line, cells) for line, cells in enumerate(table, 1)]


def _choose_sheet(book: Any, sheet: str | None) -> str:
    if sheet is None:
        filled = [page.title for page in book.worksheets if any(map(_has_content, _rows(page)))]
        if len(filled) > 1:
            raise Fault(f"it has several sheets with data: {filled}. Choose one with sheet=.")
        return str((filled or book.sheetnames)[0])
    if sheet not in book.sheetnames:
        raise Fault(f"it has no sheet {sheet!r}, only {book.sheetnames}.")
    return sheet


def _texts(shown: Any, typed: Any, awaits_calculation: bool) -> list[list[str]]:
    """Each cell's text. A formula that has no value must not pass for a blank, or for 0."""
    table, formulas = [], []
    for values, entries in zip(_rows(shown), _rows(typed), strict=True):
        table.append(["" if cell.value is None else str(cell.value).strip() for cell in values])
        for column, (value, entry) in enumerate(zip(values, entries, strict=True)):
            if entry.data_type == "f":
                formulas.append((table[-1], column, value))
    # Programs that write formulas without computing them store a 0 for each.
    placeholders = awaits_calculation and not any(value.value for _, _, value in formulas)
    for cells, column, value in formulas:
        if placeholders or (value.value is None and value.data_type != "str"):
            cells[column] = UNCOMPUTED
    width = max(map(len, table), default=0)
    return [cells + [""] * (width - len(cells)) for cells in table]


def _fill_merged(table: list[list[str]], ranges: list[Any]) -> None:
    """A merged value holds for each row and column that it covers, unless that is only for looks.

    Text that is merged across columns is a title, and a row or column with nothing else is padding.
    """
    used_rows = [any(cells) for cells in table]
    used_columns = [any(cells) for cells in zip(*table, strict=True)]
    for left, top, right, bottom in ranges:
        if top > len(used_rows) or left > len(used_columns):
            continue
        value = table[top - 1][left - 1]
        is_entry = bit(value) is not None or (number(value) or 1900) < 1900  # and no year
        rows = range(top - 1, min(bottom, len(used_rows)))
        columns = range(left - 1, min(right, len(used_columns)) if is_entry else left)
        for row, column in itertools.product(rows, columns):
            if used_rows[row] and used_columns[column]:
                table[row][column] = value


def _rows(page: Any) -> Iterator[tuple[Any, ...]]:
    page.reset_dimensions()  # some programs write wrong ones
    width = 16  # what an empty row costs
    for line, row in enumerate(page.rows, 1):
        width = max(width, len(row))
        if line * width > MAX_SHEET_CELLS:
            raise Fault(f"the sheet is past the limit of {MAX_SHEET_CELLS:,} cells.", line)
        yield row


def _has_content(row: tuple[Any, ...]) -> bool:
    return any(cell.value is not None for cell in row)
