"""Choose the format to write a design in. A file appears whole or not at all."""

import contextlib
import os
import secrets
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from qgt._base.checks import InputError, one_of
from qgt._base.machine import require_memory
from qgt._base.tables import csv_text
from qgt._formats.alist import write_alist
from qgt._formats.arrays import write_npy, write_npz
from qgt._formats.contents import Contents
from qgt._formats.list_design import sheet_rows
from qgt._formats.matrix_market import write_matrix_market
from qgt._formats.pairs import pair_rows
from qgt._formats.table import table_rows

# A .csv or .tsv with more cells than this is written as pairs, unless a table is asked for.
LARGEST_TABLE = 2_000_000
_WRITERS = {"npz": write_npz, "npy": write_npy, "mtx": write_matrix_market, "alist": write_alist}
_ROWS = {"table": table_rows, "pairs": pair_rows, "sheet": sheet_rows}


def write_design(contents: Contents, path: str | os.PathLike[str], format: str | None) -> None:
    suffix, (m, n) = Path(path).suffix.lower(), contents.matrix.shape
    cells = "table" if m * n <= LARGEST_TABLE else "pairs"
    usual = {".qgt": "npz", **{f".{name}": name for name in _WRITERS}, ".csv": cells, ".tsv": cells}
    if suffix == ".xlsx" or (format is None and suffix not in usual):
        raise InputError(
            f"Cannot write {path}. End its name in one of {', '.join(usual)}, or pass format=."
        )
    format = one_of("format", format or usual[suffix], [*_WRITERS, *_ROWS])
    if format in ("npy", "table"):
        require_memory(4 * m * n, "A dense copy of this design")
    with replacing(path) as file:
        if format in _WRITERS:
            _WRITERS[format](file, contents)
        else:
            write_text(file, csv_text(_ROWS[format](contents), "\t" if suffix == ".tsv" else ","))


def write_text(file: IO[bytes], text: str) -> None:
    # Excel needs the byte-order mark to see that a file is UTF-8.
    file.write(text.encode("ascii" if text.isascii() else "utf-8-sig"))


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    """Write beside `path`, and take its place only when done."""
    target = Path(path).expanduser().resolve()
    draft = target.with_name(f".qgt-{secrets.token_hex(4)}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            yield file
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, f"Cannot write {path}: {error.strerror}") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
