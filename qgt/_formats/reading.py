"""Open a file, and recognise the format of a design by its content."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from qgt._base.checks import InputError
from qgt._base.machine import require_memory
from qgt._formats import pairs
from qgt._formats.alist import is_alist, read_alist
from qgt._formats.arrays import read_npy, read_npz
from qgt._formats.binary import binary_kind
from qgt._formats.contents import Contents, Fault, Row
from qgt._formats.matrix_market import is_matrix_market, read_matrix_market
from qgt._formats.table import read_table
from qgt._formats.text import decode_text, number, text_rows
from qgt._formats.workbook import read_sheet

FORMATS = ("alist", "mtx", "npz", "npy", "table", "pairs", "sheet")
TEXT_FORMATS = ("alist", "mtx", "table", "pairs", "sheet")


@contextlib.contextmanager
def reading(path: str | os.PathLike[str]) -> Iterator[bytes]:
    """The file's bytes. An `InputError` raised inside gains the file's name and its line."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"Expected the path of a file, not {type(path).__name__}. "
            "For a matrix, use Design.from_matrix."
        )
    try:
        try:
            file = Path(path).expanduser()
            require_memory(8 * file.stat().st_size, "Reading it")
            data = file.read_bytes()
        except OSError as error:
            raise Fault(f"it cannot be read: {error.strerror}.") from None
        if not data.strip():
            raise Fault("it is empty.")
        yield data
    except InputError as error:
        line = getattr(error, "line", None)
        raise InputError(f"{path}{f', line {line}' if line else ''}: {error}") from None


def read_design(
    data: bytes,
    suffix: str,
    format: str | None,
    items: str | None,
    base: int | None,
    encoding: str | None,
    sheet: str | None,
) -> Contents:
    """The options are those of `load_design`."""
    kind = binary_kind(data)
    if kind == "xlsx":
        return _read_cells(read_sheet(data, sheet), format, items, base)
    if kind == "npz":
        contents = read_npz(data)
    elif kind == "npy":
        contents = Contents(read_npy(data))
    elif format not in (None, *TEXT_FORMATS):
        raise Fault(f"it is no .{format} file.")
    else:
        text = decode_text(data, encoding)
        if format == "mtx" or (not format and is_matrix_market(text)):
            contents = read_matrix_market(text)
        elif format == "alist" or (not format and (suffix == ".alist" or is_alist(text))):
            contents = read_alist(text)
        else:
            quick = None if format == "table" else pairs.read_plain_pairs(text, items, base)
            return quick or _read_cells(text_rows(text), format, items, base)
    return contents.transposed() if items == "rows" else contents


def _read_cells(
    rows: list[Row], format: str | None, items: str | None, base: int | None
) -> Contents:
    if format in ("pairs", "sheet") or (not format and pairs.is_pairs(rows)):
        if (
            not format
            and len(rows) <= 2
            and all(number(cell) is not None for row in rows for cell in row.cells)
        ):
            raise Fault(
                'this may be a truncated alist. If it is a list of pairs, pass format="pairs".',
                rows[-1].line,
            )
        return pairs.read_pairs(rows, items, base)
    return read_table(rows, items)
