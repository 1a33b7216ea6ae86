"""Choose the format to write a design in."""

from pathlib import Path
from typing import IO

from qgt._core.checks import FilePath, InputError, one_of
from qgt._core.files import replacing
from qgt._core.machine import require_memory
from qgt._lab.formats.alist import write_alist
from qgt._lab.formats.arrays import write_npy, write_npz
from qgt._lab.formats.matrix import table_rows
from qgt._lab.formats.matrix_market import write_matrix_market
from qgt._lab.formats.own_lists import pair_rows, sheet_rows
from qgt._simulation.tables import csv_text
from qgt.designs import Design

# A .csv or .tsv with more cells than this is written as pairs, unless a table is asked for.
LARGEST_TABLE = 2_000_000
_WRITERS = {"npz": write_npz, "npy": write_npy, "mtx": write_matrix_market, "alist": write_alist}
_ROWS = {"table": table_rows, "pairs": pair_rows, "sheet": sheet_rows}


def write_design(design: Design, path: FilePath, format: str | None) -> None:
    suffix, cells = Path(path).suffix.lower(), design.m * design.n
    text = "table" if cells <= LARGEST_TABLE else "pairs"
    usual = {".qgt": "npz", **{f".{name}": name for name in _WRITERS}, ".csv": text, ".tsv": text}
    if suffix == ".xlsx":
        raise InputError(f"Cannot write the workbook {path}. Save a .csv, which Excel opens too.")
    if format is None and suffix not in usual:
        raise InputError(
            f"Cannot write {path}. End its name in one of {', '.join(usual)}, or pass format=."
        )
    format = one_of("format", format or usual[suffix], [*_WRITERS, *_ROWS])
    if format in ("npy", "table"):
        require_memory(4 * cells, "A dense copy of this design")
    with replacing(path) as file:
        if format in _WRITERS:
            _WRITERS[format](file, design)
        else:
            write_text(file, csv_text(_ROWS[format](design), "\t" if suffix == ".tsv" else ","))


def write_text(file: IO[bytes], text: str) -> None:
    # Excel needs the byte-order mark to see that a file is UTF-8.
    file.write(text.encode("ascii" if text.isascii() else "utf-8-sig"))
