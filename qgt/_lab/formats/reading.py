"""Open a file, and recognise the format of a design by its content."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from scipy import sparse

from qgt._core.checks import InputError
from qgt._core.machine import require_memory
from qgt._lab.formats import lists, pairs, records, table
from qgt._lab.formats.alist import is_alist, read_alist
from qgt._lab.formats.arrays import choose_matrix, read_npy, read_npz
from qgt._lab.formats.binary import binary_kind
from qgt._lab.formats.columns import Columns
from qgt._lab.formats.contents import Contents, Fault, Row, Variable, assume, check_filled
from qgt._lab.formats.list_design import read_lists
from qgt._lab.formats.matlab import is_octave, matlab_variables, octave_variables
from qgt._lab.formats.matrix_market import is_matrix_market, read_matrix_market
from qgt._lab.formats.text import bit, decode_text, is_comment, number, text_rows
from qgt._lab.formats.workbook import sheet_cells

TEXT_FORMATS = ("alist", "mtx", "table", "pairs", "sheet")
FORMATS = (*TEXT_FORMATS, "npz", "npy", "mat")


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
        if not data or data.isspace():
            raise Fault("it is empty.")
        yield data
    except MemoryError:  # the estimates of memory are made for usual files
        raise InputError(f"{path}: it needs more memory than this process may use.") from None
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
    variable: str | None = None,
    columns: Columns | None = None,
) -> Contents:
    """The options are those of `load_design`."""
    kind = binary_kind(data)
    if kind == "xlsx":
        with sheet_cells(data, sheet) as rows:
            if columns:
                return records.read_records(rows, columns, base)
            return _read_cells(rows, format, items, base)
    if kind and columns:
        raise Fault(f"a .{kind} file has no headings. Leave out columns=.")
    if kind == "npz":
        return _as_matrix(read_npz(data, variable), "a saved matrix", items)
    if kind == "npy":
        return _as_matrix(Contents(read_npy(data)), "a NumPy array", items)
    if kind == "mat":
        return _as_variable(matlab_variables(data), variable, "MATLAB", items)
    if format not in (None, "mat", *TEXT_FORMATS):
        raise Fault(f"it is no .{format} file.")
    text = decode_text(data, encoding)
    if is_octave(text):
        return _as_variable(octave_variables(text), variable, "Octave", items)
    if format == "mat":
        raise Fault("it is no .mat file.")
    if columns:
        return records.read_records(text_rows(text, columns), columns, base)
    if format == "mtx" or (not format and is_matrix_market(text)):
        return _as_matrix(read_matrix_market(text), "MatrixMarket", items)
    if format == "alist" or (not format and (suffix == ".alist" or is_alist(text))):
        return _as_matrix(read_alist(text), "an alist", items)
    quick = None if format == "table" else pairs.read_plain_pairs(text, items, base)
    return quick or _read_cells(text_rows(text), format, items, base)


def _as_variable(
    variables: dict[str, Variable], name: str | None, program: str, items: str | None
) -> Contents:
    name, matrix = choose_matrix(variables, name)
    return _as_matrix(Contents(matrix), f"the {program} variable {name}", items)


def _as_matrix(contents: Contents, form: str, items: str | None) -> Contents:
    """These formats are tests x items, though not every program writes them so."""
    shape, is_ours = contents.matrix.shape, contents.bundles is not None
    if sparse.issparse(contents.matrix) and not is_ours:
        check_filled(max(shape), contents.matrix.nnz)
    if items is None and not is_ours and len(shape) == 2 and shape[0] > shape[1]:
        assume(
            f"This design has more tests ({shape[0]:,}) than items ({shape[1]:,}). "
            'If it is the other way round, pass items="rows".'
        )
    side = items or "columns"
    return contents.with_items_in(side, f"{form}, with the items in its {side}")


def _read_cells(
    rows: list[Row], format: str | None, items: str | None, base: int | None
) -> Contents:
    if format == "table" or (not format and table.is_ours(rows)):
        return table.read_table(rows, items)
    if pairs.is_declared(rows):
        return pairs.read_pairs(rows, items, base)
    if found := lists.under_header(rows):
        return read_lists(found, items, base)
    if not format:
        _refuse_base_matrix(rows)
    records.refuse_unknown_headings(rows)
    if format == "pairs" or pairs.is_pairs(rows):
        all_numbers = all(number(cell) is not None for row in rows[:3] for cell in row.cells)
        if not format and len(rows) <= 2 and all_numbers:
            raise Fault(
                'this may be a truncated alist. If it is a list of pairs, pass format="pairs".',
                rows[-1].line,
            )
        return pairs.read_pairs(rows, items, base)
    if found := lists.without_header(rows):
        return read_lists(found, items, base)
    return pairs.read_pairs(rows, items, base) if format else table.read_table(rows, items)


def _refuse_base_matrix(rows: list[Row]) -> None:
    """A quasi-cyclic code is often given by its shifts, perhaps below a line with three sizes."""
    rows = [row for row in rows[:200] if any(row.cells) and not is_comment(row)]
    body = [row.cells for row in rows[1:]]
    if not body or any(number(cell) is None for cells in body for cell in cells):
        return
    entries = [cell for cells in body for cell in cells]
    top, height, width = rows[0].cells, len(body), len(body[0])
    is_block = width > 2 and all(len(cells) == width for cells in body)
    has_sizes = len(top) == 3 and {*top[:2]} == {str(height), str(width)}
    has_shifts = any(bit(cell) is None and cell != "-1" for cell in entries)
    empty_blocks = (entries + top).count("-1")
    signs = [
        has_sizes and width > 3,
        empty_blocks > 0 and (has_shifts or has_sizes),
        empty_blocks > 1 and "0" in entries,
    ]
    if is_block and any(signs):
        raise Fault(
            "this looks like the base matrix of a quasi-cyclic code, with shifts and with -1 for "
            "empty blocks. Expand it to its 0s and 1s, and save those, as an alist for example.",
            rows[0].line,
        )
