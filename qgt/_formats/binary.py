"""Recognise a binary file by its first bytes, and open a zip archive within limits."""

import contextlib
import io
import warnings
import zipfile
from collections.abc import Iterator

from qgt._base.checks import InputError
from qgt._base.machine import require_memory
from qgt._formats.contents import MAX_ONES, Fault

_REFUSED = {b"\xd0\xcf\x11\xe0": "an old .xls workbook", b"\x1f\x8b": "compressed with gzip"}


def binary_kind(data: bytes) -> str | None:
    if data.startswith(b"\x93NUMPY"):
        return "npy"
    if data.startswith(b"PK\x03\x04"):
        return "xlsx" if "xl/workbook.xml" in open_archive(data).namelist() else "npz"
    for mark, name in _REFUSED.items():
        if data.startswith(mark):
            raise Fault(f"it is {name}. Unpack it, or save it as .xlsx or CSV.")
    return None


@contextlib.contextmanager
def damage(kind: str) -> Iterator[None]:
    """The zip, zlib, XML and NumPy parsers each have errors of their own for a damaged file."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter(
                "ignore"
            )  # about styles and old headers, which do not matter here
            yield
    except InputError:
        raise
    except Exception as error:
        raise Fault(f"it is a damaged or truncated {kind} file ({error!s:.120}).") from None


def open_archive(data: bytes) -> zipfile.ZipFile:
    with damage("zip"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    size = sum(member.file_size for member in archive.infolist())
    if size > 16 * MAX_ONES:
        raise Fault(f"it claims to unpack to {size:,} bytes. The limit is {16 * MAX_ONES:,}.")
    require_memory(size, "Unpacking it")
    return archive
