"""Open a file, and recognise the format of a design by its content."""

import contextlib
import gc
import os
import re
from collections.abc import Iterator
from pathlib import Path

from scipy import sparse

from qgt._core.checks import FilePath, InputError
from qgt._core.labels import side_of_items
from qgt._core.machine import require_memory
from qgt._lab.formats import entries, matrix, records
from qgt._lab.formats.alist import is_alist, read_alist
from qgt._lab.formats.arrays import choose_matrix, read_npy, read_npz
from qgt._lab.formats.binary import binary_kind
from qgt._lab.formats.contents import Contents, Fault, Row, check_filled
from qgt._lab.formats.find_table import Columns, with_content
from qgt._lab.formats.matlab import is_octave, octave_variables, read_matlab
from qgt._lab.formats.matrix_market import find_banner, read_matrix_market
from qgt._lab.formats.own_lists import read_declared
from qgt._lab.formats.size_line import read_below_sizes
from qgt._lab.formats.text import decode_text, is_number, number_block, text_rows
from qgt._lab.formats.workbook import sheet_cells

FORMATS = ("alist", "mtx", "table", "pairs", "sheet", "npz", "npy", "mat")
SAMPLE_LENGTH = 20_000  # characters


@contextlib.contextmanager
def reading(path: FilePath) -> Iterator[bytes]:
    """The file's bytes. An `InputError` raised inside gains the file's name and its line."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"Expected the path of a file, not {type(path).__name__}. "
            "For a matrix, use Design.from_matrix."
        )
    # A file's rows hold no cycles, and searching millions of them for some takes quadratic time.
    collects_garbage = gc.isenabled()
    gc.disable()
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
    finally:
        if collects_garbage:
            gc.enable()


def read_design(
    data: bytes,
    suffix: str,
    format: str | None,
    items: str | None,
    base: int | None,
    encoding: str | None,
    sheet: str | None,
    variable: str | None,
    columns: Columns | None,
) -> Contents:
    """The options are those of `load_design`."""
    kind = binary_kind(data)
    if kind == "xlsx":
        with sheet_cells(data, sheet) as rows:
            return _read_cells(rows, format, items, base, columns)
    if kind and columns:
        raise Fault(f"a .{kind} file has no headings. Leave out columns=.")
    if kind == "npz":
        return _as_matrix(read_npz(data, variable), "a saved matrix", items)
    if kind == "npy":
        return _as_matrix(Contents(read_npy(data)), "a NumPy array", items)
    if kind == "mat":
        name, array = read_matlab(data, variable)
        return _as_matrix(Contents(array), f"the MATLAB variable {name}", items)
    if format in ("npz", "npy"):
        raise Fault(f"it is no .{format} file.")
    text = decode_text(data, encoding)
    if is_octave(text):
        name, array = choose_matrix(octave_variables(text), variable)
        return _as_matrix(Contents(array), f"the Octave variable {name}", items)
    if format == "mat":
        raise Fault("it is no .mat file.")
    if columns:
        rows = text_rows(text, columns.are_among)
        return _read_cells(rows, format, items, base, columns)
    if format == "mtx" or (not format and find_banner(text)):
        return _as_matrix(read_matrix_market(text), "MatrixMarket", items)
    if format == "alist" or (not format and suffix == ".alist"):
        return _as_matrix(read_alist(text), "an alist", items)
    if not format and is_alist(text):
        return _read_alist_or_lists(text, items, base)
    quick = None if format == "table" else _read_plain_pairs(text, items, base)
    return quick or _read_cells(text_rows(text, records.names_both), format, items, base)


def _read_alist_or_lists(text: str, items: str | None, base: int | None) -> Contents:
    """Lists below a line of sizes look like an alist, if the first of them has two members."""
    try:
        return _as_matrix(read_alist(text), "an alist", items)
    except Fault:
        rows = with_content(text_rows(text, records.names_both))
        if sized := read_below_sizes(rows, items, base):
            return sized
        raise


def _as_matrix(contents: Contents, form: str, items: str | None) -> Contents:
    """These formats are tests x items, though not every program writes them so."""
    shape, is_ours = contents.matrix.shape, contents.bundles is not None
    if sparse.issparse(contents.matrix) and not is_ours:
        check_filled(max(shape), contents.matrix.nnz)
    side = items or "columns"
    if items is None and not is_ours and len(shape) == 2:
        side = side_of_items(shape, (None, None), "matrix", may_turn=False)
    return contents.with_items_in(side, f"{form}, with the items in its {side}")


def _read_cells(
    rows: list[Row],
    format: str | None,
    items: str | None,
    base: int | None,
    columns: Columns | None = None,
) -> Contents:
    """Find the table among the rows, and read it as a matrix or as records."""
    if not (filled := with_content(rows)):
        raise Fault(matrix.UNKNOWN, 1)
    if format == "table" or (not format and any(matrix.is_ours(row.cells) for row in rows[:20])):
        return matrix.read_matrix(rows, items)
    if ours := read_declared(rows):
        form = f"{ours.form}, with its pools and items exchanged" if items == "rows" else ours.form
        return ours.with_items_in(items or "columns", form)
    if not (format == "pairs" or columns) and (sized := read_below_sizes(filled, items, base)):
        return sized
    table = records.find_records(filled, columns)
    if not (format or columns):
        matrix.refuse_base_matrix(filled)
        if records.is_matrix(table):
            return matrix.read_matrix(rows, items)
        if _may_be_start_of_alist(filled):
            cause = 'this may be a truncated alist. If it is a list of pairs, pass format="pairs".'
            raise Fault(cause, filled[-1].line)
    return records.read_records(table, columns, items, base)


def _may_be_start_of_alist(rows: list[Row]) -> bool:
    """An alist begins with two lines of two numbers."""
    if len(rows) > 2:
        return False
    cells = [cell for row in rows for cell in row.cells]
    return len(cells) == 2 * len(rows) and all(map(is_number, cells))


def _read_plain_pairs(text: str, items: str | None, base: int | None) -> Contents | None:
    """The quick way for a long list of numbers. None if it is anything else, or has a fault."""
    cut = text.find("\n", SAMPLE_LENGTH)  # the start is read the slow way, to learn the layout
    if cut < 0 or "# qgt" in text[:cut] or re.search(r"[^0-9 \t,;\n]", text[cut:]):
        return None
    with contextlib.suppress(Fault):  # the slow way names its line
        table = records.find_records(with_content(text_rows(text[:cut], records.names_both)))
        numbers = text.split("\n", table.body[0].line - 1)[-1].translate(str.maketrans(",;", "  "))
        # Zeros in front and long barcodes are labels, which only the slow way keeps.
        is_plain = not re.search(r"[^0-9\s]|\b0\d|\d{16}", numbers[:cut])
        if not is_plain or len(table.headings) > 2 or records.is_matrix(table):
            return None
        if any(re.search(rf"{gap}0\d", numbers) for gap in " \t\n"):  # such zeros further down
            return None
        block = number_block(numbers, 1, 2)
        if len(block) - 1 in block[0]:  # the first line may state the sizes of the rest
            return None
        if base is None and any(map(entries.are_ids, block.T)):
            return None
        first, second = (entries.Names([], range(len(block)), column) for column in block.T)
        return entries.assemble(first, second, 1, records.roles_of(table), items, base)
    return None
