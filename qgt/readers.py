"""Load designs and counts. A file is recognised by its content, and every error names it."""

import contextlib
import dataclasses
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from . import binary_formats, code_formats, pair_format
from .bounds import propagate
from .checks import Array, InputError, one_of, require_memory
from .count_format import read_counts
from .designs import CountError, Design, require_design
from .parsing import Fault, Parsed, Row, decode_text, number, text_rows
from .planning import Plan
from .table_format import read_table

FORMATS = ("alist", "mtx", "npz", "npy", "table", "pairs", "sheet")
TEXT_FORMATS = ("alist", "mtx", "table", "pairs", "sheet")


def load_design(
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    items: str | None = None,
    base: int | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Design:
    """Read alist, MatrixMarket, .npz, .npy, or a table or list of pairs in CSV, TSV or .xlsx.

    The options settle what a file leaves open. `items` is "rows" or "columns" (for pairs: the first or the
    second column), `base` is the number of the first pool and item in pairs, and `sheet` names a worksheet.
    """
    for name, value, options in (("format", format, FORMATS), ("items", items, ("rows", "columns"))):
        if value is not None:
            one_of(name, value, options)
    if base not in (None, 0, 1):
        raise InputError(f"base must be 0 or 1, not {base!r:.60}.")
    with _reading(path) as data:
        kind, header = binary_formats.binary_kind(data), dict[str, Any]()
        if kind == "xlsx":
            return _design(_read_cells(binary_formats.read_sheet(data, sheet), format, items, base))
        if kind == "npz":
            parsed, header = binary_formats.read_npz(data)
        elif kind == "npy":
            parsed = Parsed(binary_formats.read_npy(data))
        elif format not in (None, *TEXT_FORMATS):
            raise Fault(f"it is no .{format} file.")
        else:
            text = decode_text(data, encoding)
            if format == "mtx" or (not format and code_formats.is_matrix_market(text)):
                parsed = code_formats.read_matrix_market(text)
            elif format == "alist" or (not format and (Path(path).suffix == ".alist" or code_formats.is_alist(text))):
                parsed = code_formats.read_alist(text)
            else:
                quick = None if format == "table" else pair_format.read_plain_pairs(text, items, base)
                return _design(quick or _read_cells(text_rows(text), format, items, base))
        if items == "rows":
            return _design(parsed.transposed())
        return dataclasses.replace(_design(parsed), plan=Plan.from_record(header.get("plan")))


def _read_cells(rows: list[Row], format: str | None, items: str | None, base: int | None) -> Parsed:
    if format in ("pairs", "sheet") or (not format and pair_format.is_pairs(rows)):
        if not format and len(rows) <= 2 and all(number(cell) is not None for row in rows for cell in row.cells):
            raise Fault('this may be a truncated alist. If it is a list of pairs, pass format="pairs".', rows[-1].line)
        return pair_format.read_pairs(rows, items, base)
    return read_table(rows, items)


def _design(parsed: Parsed) -> Design:
    return Design.from_matrix(**parsed._asdict())


def load_counts(
    path: str | os.PathLike[str], design: Design, *, encoding: str | None = None, sheet: str | None = None
) -> Array:
    """Read one count per test from text, .xlsx or .npy: a row, a column, or pairs of a pool and its count.

    Counts on which the decoder's bounds cross are refused here, where the line is known.
    """
    require_design(design)
    with _reading(path) as data:
        kind, cells = binary_formats.binary_kind(data), []
        if kind == "npz":
            raise Fault("counts cannot come from a .npz file. Save them as text or .npy.")
        if kind == "npy":
            values = binary_formats.read_npy(data)
        else:
            rows = binary_formats.read_sheet(data, sheet) if kind else text_rows(decode_text(data, encoding))
            cells = read_counts(rows, design)
            for line, cell in cells:
                if number(cell) is None:
                    raise Fault(f"the count {cell!r:.40} is not a number." if cell else "a count is missing.", line)
            values = np.array([number(cell) for _, cell in cells], float)
        try:
            counts = design.check_counts(values)
            propagate(design, counts)
        except CountError as error:
            raise Fault(str(error), cells[error.test][0] if cells else None) from None
        return counts


@contextlib.contextmanager
def _reading(path: str | os.PathLike[str]) -> Iterator[bytes]:
    """The file's bytes. An `InputError` raised inside gains the file's name, and the line if it has one."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"Expected the path of a file, not {type(path).__name__}. For a matrix, use Design.from_matrix."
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
