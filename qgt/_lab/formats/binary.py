"""Recognise a binary file by its first bytes, and open a zip archive within limits."""

import contextlib
import io
import re
import warnings
import zipfile
from collections.abc import Iterator

from qgt._core.checks import InputError
from qgt._core.machine import require_memory
from qgt._lab.formats.contents import MAX_ONES, Fault

_SAVE_IT = "Save it as .xlsx or CSV."
_REFUSED = {
    b"\xd0\xcf\x11\xe0": f"an old .xls workbook, or one with a password. {_SAVE_IT}",
    b"\x1f\x8b": "compressed with gzip. Unpack it.",
    b"\xfd7zXZ": "compressed with xz. Unpack it.",
    b"MATLAB 7.3": "a MATLAB 7.3 file. Save it again with the option -v7.",
    b"Octave-1-": "in Octave's binary format. Save it again with the option -v7 or -text.",
    b"\x89HDF": "an HDF5 file. Save its matrix as .npy or CSV.",
    b"PAR1\x15": f"a Parquet file. {_SAVE_IT}",
    b"%PDF-": f"a PDF. Open the table that it was made from. {_SAVE_IT}",
    b"\x80\x04\x95": "a pickle, which is never loaded. Save it as .npy or CSV.",
    b"\x80\x05\x95": "a pickle, which is never loaded. Save it as .npy or CSV.",
}
# MATLAB 4 has no mark. A variable starts with five int32: its type, its two sizes, whether it is
# complex, and the length of the name that follows.
_MATLAB_4 = re.compile(
    rb"(?s)(.\0{3}.{8}[\0\1]\0{3}.\0{3}|\0\0[\3\4].{9}\0{3}[\0\1]\0{3}.)[A-Za-z]\w*\0"
)
# Zip archives, by a file that they hold.
_REFUSED_ARCHIVES = {
    "mimetype": "an OpenDocument file, such as .ods",
    "xl/workbook.bin": "an .xlsb workbook",
    "Index/Document.iwa": "a Numbers file",
    "word/document.xml": "a Word document",
}


def binary_kind(data: bytes) -> str | None:
    """One of "npy", "npz", "xlsx" or "mat", or None for what may be text."""
    for mark, cause in _REFUSED.items():
        if data.startswith(mark):
            raise Fault(f"it is {cause}")
    if data.startswith(b"\x93NUMPY"):
        return "npy"
    if data.startswith(b"MATLAB 5.0 MAT-file") or _MATLAB_4.match(data):
        return "mat"
    if not data.startswith(b"PK\x03\x04"):
        return None
    members = open_archive(data).namelist()
    if "xl/workbook.xml" in members:
        return "xlsx"
    for member, name in _REFUSED_ARCHIVES.items():
        if member in members:
            raise Fault(f"it is {name}. {_SAVE_IT}")
    if not any(member.endswith(".npy") for member in members):
        raise Fault(f"it is a zip archive of {members!r:.80}. Unpack it.")
    return "npz"


@contextlib.contextmanager
def damage(kind: str) -> Iterator[None]:
    """The zip, zlib, XML and NumPy parsers each have errors of their own for a damaged file."""
    try:
        with warnings.catch_warnings():
            # They are about styles and old headers, which do not matter here.
            warnings.simplefilter("ignore")
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise Fault(f"it is a damaged or truncated {kind} file ({error!s:.120}).") from None


def open_archive(data: bytes) -> zipfile.ZipFile:
    with damage("zip"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    check_unpacked(sum(member.file_size for member in archive.infolist()))
    return archive


def check_unpacked(size: int, copies: int = 1) -> None:
    if size > 16 * MAX_ONES:
        raise Fault(f"it claims to unpack to {size:,} bytes. The limit is {16 * MAX_ONES:,}.")
    require_memory(copies * size, "Unpacking it")
