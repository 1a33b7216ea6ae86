"""The cells of an .xlsx workbook."""

import io
from collections.abc import Iterator
from typing import Any

from qgt._formats.binary import damage
from qgt._formats.contents import Fault, Row

MAX_SHEET_CELLS = 50_000_000


def read_sheet(data: bytes, sheet: str | None) -> list[Row]:
    """The rows of one sheet of a workbook, all of one width."""
    import openpyxl  # slow to import, and rarely needed

    with damage(".xlsx"):
        books = [
            openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only)
            for only in (True, False)
        ]
        if sheet is None:
            filled = [
                page.title for page in books[1].worksheets if any(map(_has_content, _values(page)))
            ]
            if len(filled) > 1:
                raise Fault(f"it has several sheets with data: {filled}. Choose one with sheet=.")
            sheet = (filled or books[0].sheetnames)[0]
        if sheet not in books[0].sheetnames:
            raise Fault(f"it has no sheet {sheet!r}, only {books[0].sheetnames}.")
        shown, typed = (_values(book[sheet]) for book in books)
        rows = [list(map(_cell_text, *pair)) for pair in zip(shown, typed, strict=True)]
    width = max(map(len, rows), default=0)
    return [Row(line, cells + [""] * (width - len(cells))) for line, cells in enumerate(rows, 1)]


def _cell_text(shown: Any, typed: Any) -> str:
    # A formula that was never computed has no value. It must not pass for a blank, which is 0.
    return "" if typed is None else str(typed if shown is None else shown).strip()


def _values(page: Any) -> Iterator[tuple[Any, ...]]:
    page.reset_dimensions()  # some programs write wrong ones
    width = 16  # what an empty row costs
    for line, row in enumerate(page.values, 1):
        width = max(width, len(row))
        if line * width > MAX_SHEET_CELLS:
            raise Fault(f"the sheet is past the limit of {MAX_SHEET_CELLS:,} cells.", line)
        yield row


def _has_content(row: tuple[Any, ...]) -> bool:
    return any(value is not None for value in row)
