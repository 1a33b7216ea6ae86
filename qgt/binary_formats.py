"""Read .npy, .npz and .xlsx files. Sizes are checked before anything is allocated, and nothing is unpickled."""

import contextlib
import io
import json
import math
import warnings
import zipfile
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
from scipy import sparse

from .checks import Array, InputError, require_memory
from .parsing import MAX_ONES, Fault, Parsed, Row, check_size

VERSION = 1  # of our own format: a SciPy .npz with two more entries, "qgt" and "bundles"
MAX_SHEET_CELLS = 50_000_000


def binary_kind(data: bytes) -> str | None:
    if data.startswith(b"\x93NUMPY"):
        return "npy"
    if data.startswith(b"PK\x03\x04"):
        return "xlsx" if "xl/workbook.xml" in _archive(data).namelist() else "npz"
    for mark, name in ((b"\xd0\xcf\x11\xe0", "an old .xls workbook"), (b"\x1f\x8b", "compressed with gzip")):
        if data.startswith(mark):
            raise Fault(f"it is {name}. Unpack it, or save it as .xlsx or CSV.")
    return None


@contextlib.contextmanager
def _damage(kind: str) -> Iterator[None]:
    """The zip, zlib, XML and NumPy parsers each have errors of their own for a damaged file."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and old headers, which do not matter here
            yield
    except InputError:
        raise
    except Exception as error:
        raise Fault(f"it is a damaged or truncated {kind} file ({error!s:.120}).") from None


def _archive(data: bytes) -> zipfile.ZipFile:
    with _damage("zip"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    size = sum(member.file_size for member in archive.infolist())
    if size > 16 * MAX_ONES:
        raise Fault(f"it claims to unpack to {size:,} bytes. The limit is {16 * MAX_ONES:,}.")
    require_memory(size, "Unpacking it")
    return archive


def _check_header(file: IO[bytes], size: int) -> np.dtype[Any]:
    version = np.lib.format.read_magic(file)
    read = np.lib.format.read_array_header_1_0 if version == (1, 0) else np.lib.format.read_array_header_2_0
    shape, _, dtype = read(file)
    if dtype.hasobject:
        raise Fault("it holds pickled Python objects, which are never loaded. Save a plain numeric array.")
    if len(shape) == 2 and all(shape):
        check_size(*shape)
    if math.prod(shape) * dtype.itemsize > size - file.tell():
        raise Fault(f"it is truncated: its header claims shape {shape}, in {size:,} bytes.")
    return dtype


def read_npy(data: bytes) -> Array:
    with _damage(".npy"):
        _check_header(io.BytesIO(data), len(data))
        return np.load(io.BytesIO(data), allow_pickle=False)


def read_npz(data: bytes) -> tuple[Parsed, dict[str, Any]]:
    """The design, and our own header if it has one."""
    archive = _archive(data)
    with _damage(".npz"):
        for member in archive.infolist():
            dtype = _check_header(archive.open(member), member.file_size)
            is_index = member.filename.removesuffix(".npy") in ("indices", "indptr", "row", "col", "coords", "shape")
            if is_index and dtype.kind not in "iu":
                raise Fault(f"its {member.filename} holds {dtype}, where whole numbers belong.")
        arrays = np.load(io.BytesIO(data), allow_pickle=False)
        if "format" not in arrays:
            if len(arrays.files) != 1:
                raise Fault(f"it holds {arrays.files}, not one matrix. Save it with scipy.sparse.save_npz.")
            return Parsed(arrays[arrays.files[0]]), {}
        tests, items = arrays["shape"].tolist()
        check_size(tests, items)
        if "qgt" not in arrays:
            return Parsed(sparse.load_npz(io.BytesIO(data))), {}
        header = json.loads(arrays["qgt"].tobytes())
        if header["version"] != VERSION:
            raise Fault(f"it has design format {header['version']}, from a later qgt. Upgrade qgt.")
        matrix = sparse.load_npz(io.BytesIO(data))
        return Parsed(matrix, header["item_labels"], header["pool_labels"], arrays["bundles"]), header


def read_sheet(data: bytes, sheet: str | None) -> list[Row]:
    """The rows of one sheet of a workbook, all of one width."""
    import openpyxl  # slow to import, and rarely needed

    with _damage(".xlsx"):
        books = [openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only) for only in (True, False)]
        if sheet is None:
            filled = [page.title for page in books[1].worksheets if any(map(_has_content, _values(page)))]
            if len(filled) > 1:
                raise Fault(f"it has several sheets with data: {filled}. Choose one with sheet=.")
            sheet = (filled or books[0].sheetnames)[0]
        if sheet not in books[0].sheetnames:
            raise Fault(f"it has no sheet {sheet!r}, only {books[0].sheetnames}.")
        # A formula that no spreadsheet has computed has no value. It must not pass for a blank, which is 0.
        rows = [
            ["" if typed is None else str(typed if shown is None else shown).strip() for shown, typed in zip(*pair)]  # noqa: B905
            for pair in zip(*(_values(book[sheet]) for book in books), strict=True)
        ]
    width = max(map(len, rows), default=0)
    return [Row(line, cells + [""] * (width - len(cells))) for line, cells in enumerate(rows, 1)]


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
