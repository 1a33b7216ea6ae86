"""Read the cells of an .xlsx workbook as someone who opens it would see them, and write one."""

import contextlib
import io
import itertools
import re
import sys
from collections.abc import Iterator
from importlib import metadata
from typing import IO, Any

from qgt._core.machine import require_memory
from qgt._lab.formats.binary import damage, open_archive
from qgt._lab.formats.contents import Fault, Row
from qgt._lab.formats.doubts import FIRST_YEAR, UNCOMPUTED
from qgt._lab.formats.text import is_bit, number

Place = tuple[int, int]  # a cell's row and column, from 1
MAX_SHEET_CELLS = 50_000_000
_ONLY_FORMATTING = re.compile(rb'<c r="[A-Z]+\d+"[^<>/]*(?:/>|></c>)(?=<c r=|</row>)')
_FORMULA = re.compile(rb"<(?:\w+:)?f[ />]")


@contextlib.contextmanager
def sheet_cells(data: bytes, sheet: str | None) -> Iterator[list[Row]]:
    """The rows of one sheet. If reading them fails, formulas without values are suspected first."""
    try:
        rows = read_sheet(data, sheet)
    except Fault:
        _check_openpyxl()
        raise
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


def _check_openpyxl() -> None:
    """Before calling a file damaged, see that a sound one reads. `_parser` is openpyxl's own."""
    sound = io.BytesIO()
    write_sheet(sound, [["a", 1]])
    with contextlib.suppress(Fault):
        if read_sheet(sound.getvalue(), None) == [(1, ["a", "1"])]:
            return
    raise ImportError(
        f"qgt cannot read workbooks with openpyxl {metadata.version('openpyxl')}. Install a "
        'version that it knows, with pip install "openpyxl>=3.1,<3.2", or save the sheet as CSV.'
    ) from None


def write_sheet(file: IO[bytes], rows: list[list[Any]]) -> None:
    import openpyxl

    book = openpyxl.Workbook()
    for line, cells in enumerate(rows, 1):
        for column, value in enumerate(cells, 1):
            cell = book.active.cell(line, column, value)
            if isinstance(value, str):  # so that =1+1 is no formula, and 007 no number
                cell.data_type, cell.number_format = "s", "@"
    book.save(file)


def read_sheet(data: bytes, sheet: str | None) -> list[Row]:
    """The rows of one sheet of a workbook, all as wide as its data."""
    import openpyxl  # slow to import, and rarely needed

    with damage(".xlsx"):
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True)
        page = _choose_sheet(book, sheet)
        # openpyxl reports this flag even where it is absent.
        flag = re.search(rb"fullCalcOnLoad=.(1|true)", open_archive(data).read("xl/workbook.xml"))
        markup = _markup(page)
        shown, formulas = _parser(page, markup, values=True), set()
        if _FORMULA.search(markup):
            typed = _cells(_parser(page, markup, values=False))
            formulas = {(cell["row"], cell["column"]) for cell in typed if cell["data_type"] == "f"}
        table = _table(_texts(shown, formulas, awaits_calculation=bool(flag)))
        # One blank row below the data may be a test that failed. More of them are formatting.
        if table and shown.row_counter == len(table) + 1:
            table.append([""] * len(table[0]))
        if shown.merged_cells:
            _fill_merged(table, shown.merged_cells.mergeCell)
    return [Row(line, cells) for line, cells in enumerate(table, 1)]


def _choose_sheet(book: Any, sheet: str | None) -> Any:
    if sheet is None:
        pages = book.worksheets
        filled = [page.title for page in pages if len(pages) == 1 or _has_content(page)]
        if len(filled) > 1:
            raise Fault(f"it has several sheets with data: {filled}. Choose one with sheet=.")
        return book[(filled or book.sheetnames)[0]]
    if sheet not in book.sheetnames:
        raise Fault(f"it has no sheet {sheet!r}, only {book.sheetnames}.")
    return book[sheet]


def _has_content(page: Any) -> bool:
    cells = _cells(_parser(page, _markup(page), values=False))
    return any(cell["value"] is not None for cell in cells)


def _markup(page: Any) -> bytes:
    with page._get_source() as source:
        return _ONLY_FORMATTING.sub(b"", source.read())


def _parser(page: Any, markup: bytes, *, values: bool) -> Any:
    """openpyxl's parser, which gives formulas or their `values`, and only for cells that exist.

    Its public `rows` fills in every gap, up to the last cell that has a colour or a border.
    """
    from openpyxl.worksheet._reader import WorkSheetParser

    book = page.parent
    dates = book.epoch, book._date_formats, book._timedelta_formats
    return WorkSheetParser(io.BytesIO(markup), page._shared_strings, values, *dates)


def _cells(parser: Any) -> Iterator[dict[str, Any]]:
    return (cell for _, cells in parser.parse() for cell in cells)


def _texts(shown: Any, formulas: set[Place], awaits_calculation: bool) -> dict[Place, str]:
    """Each filled cell's text. A formula that has no value must not pass for a blank, or for 0."""
    texts, has_results = {}, False
    for cell in _cells(shown):
        place, value = (cell["row"], cell["column"]), cell["value"]
        if value is not None:
            texts[place] = sys.intern(str(value).strip())
            has_results |= bool(value) and place in formulas
        elif place in formulas:
            texts[place] = "" if cell["data_type"] == "str" else UNCOMPUTED
    # Programs that write formulas without computing them store a 0 for each.
    if awaits_calculation and not has_results:
        texts |= dict.fromkeys(formulas, UNCOMPUTED)
    return texts


def _table(texts: dict[Place, str]) -> list[list[str]]:
    height, width = (max((place[side] for place in texts), default=0) for side in (0, 1))
    cells = height * max(width, 16)  # what an empty row costs
    if cells > MAX_SHEET_CELLS:
        raise Fault(f"the sheet is past the limit of {MAX_SHEET_CELLS:,} cells.", height)
    require_memory(24 * cells, f"A sheet of {height:,} x {width:,} cells")
    table = [[""] * width for _ in range(height)]
    for (line, column), text in texts.items():
        table[line - 1][column - 1] = text
    return table


def _fill_merged(table: list[list[str]], ranges: list[Any]) -> None:
    """A merged value holds for each row and column that it covers, unless that is only for looks.

    Text that is merged across columns is a title, and a row or column with nothing else is padding.
    """
    used_rows = [any(cells) for cells in table]
    used_columns = [any(cells) for cells in zip(*table, strict=True)]
    for merged in ranges:
        left, top, right, bottom = merged.bounds
        if top > len(used_rows) or left > len(used_columns):
            continue
        value = table[top - 1][left - 1]
        as_number = number(value)
        is_entry = is_bit(value) or (as_number is not None and as_number < FIRST_YEAR)
        rows = range(top - 1, min(bottom, len(used_rows)))
        columns = range(left - 1, min(right, len(used_columns)) if is_entry else left)
        for row, column in itertools.product(rows, columns):
            if used_rows[row] and used_columns[column]:
                table[row][column] = value
