"""Save designs and decoded items. A file appears whole or not at all."""

import contextlib
import dataclasses
import io
import json
import os
import secrets
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
from scipy import io as scipy_io
from scipy import sparse

from .binary_formats import VERSION
from .checks import InputError, one_of, require_memory
from .designs import Design, require_design
from .graphs import matrix_of
from .pair_format import DECLARED, SHEET_HEADER, label_order
from .parsing import number
from .soft import SoftResult
from .table_format import CORNER
from .tables import Table, csv_text

# A .csv or .tsv with more cells than this is written as pairs, unless a table is asked for.
LARGEST_TABLE = 2_000_000
_EXTENSIONS = {".qgt": "npz", ".npz": "npz", ".npy": "npy", ".alist": "alist", ".mtx": "mtx", ".csv": "", ".tsv": ""}


def save_design(design: Design, path: str | os.PathLike[str], *, format: str | None = None) -> None:
    suffix = Path(path).suffix.lower()
    if suffix == ".xlsx" or (format is None and suffix not in _EXTENSIONS):
        raise InputError(f"Cannot write {path}. End its name in one of {', '.join(_EXTENSIONS)}, or pass format=.")
    format = format or _EXTENSIONS[suffix] or ("table" if design.m * design.n <= LARGEST_TABLE else "pairs")
    one_of("format", format, [*_BINARY, *_CELLS])
    if format in ("npy", "table"):
        require_memory(4 * design.m * design.n, "A dense copy of this design")
    matrix = matrix_of(design.graph)
    with replacing(path) as file:
        if format in _BINARY:
            _BINARY[format](file, design, matrix)
        else:
            _write_text(file, csv_text(_CELLS[format](design, matrix), "\t" if suffix == ".tsv" else ","))


def save_results(path: str | os.PathLike[str], design: Design, result: SoftResult) -> Table:
    """Write a CSV of every item with its status and its probability, and return it as a table."""
    if not isinstance(result, SoftResult) or len(result.estimate) != require_design(design).n:
        raise InputError("result must come from qgt.decode_soft on this design.")
    status = np.array(["proven clean", "undecided", "proven defective"])[result.bounds.lower + result.bounds.upper]
    table = Table(["item", "status", "probability"], zip(design.item_names, status, result.probability, strict=True))
    with replacing(path) as file:
        _write_text(file, table.to_csv())
    return table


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


def _write_text(file: IO[bytes], text: str) -> None:
    # Excel needs the byte-order mark to see that a file is UTF-8.
    file.write(text.encode("ascii" if text.isascii() else "utf-8-sig"))


def _npz(file: IO[bytes], design: Design, matrix: sparse.csr_array) -> None:
    header = {
        "version": VERSION,
        "item_labels": design.item_labels,
        "pool_labels": design.pool_labels,
        "plan": design.plan and dataclasses.asdict(design.plan),
    }
    buffer = io.BytesIO()
    sparse.save_npz(buffer, matrix)
    with zipfile.ZipFile(buffer, "a", zipfile.ZIP_DEFLATED) as archive:
        for name, array in (("qgt", np.frombuffer(json.dumps(header).encode(), np.uint8)), ("bundles", design.bundles)):
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array)
    file.write(buffer.getbuffer())


def _npy(file: IO[bytes], design: Design, matrix: sparse.csr_array) -> None:
    np.save(file, matrix.astype(np.uint8).toarray())


def _mtx(file: IO[bytes], design: Design, matrix: sparse.csr_array) -> None:
    scipy_io.mmwrite(file, matrix, field="integer", symmetry="general")


def _alist(file: IO[bytes], design: Design, matrix: sparse.csr_array) -> None:
    halves = matrix.tocsc(), matrix
    weights = [np.diff(half.indptr) for half in halves]
    widths = [int(weight.max()) for weight in weights]
    lines = [[design.n, design.m], widths, *(weight.tolist() for weight in weights)]
    file.writelines(" ".join(map(str, line)).encode() + b"\n" for line in lines)
    for half, weight, width in zip(halves, weights, widths, strict=True):
        require_memory(8 * len(weight) * width, "This alist")
        padded = np.zeros((len(weight), max(width, 1)), np.int32)
        padded[np.arange(padded.shape[1]) < weight[:, None]] = half.indices + 1
        file.writelines(" ".join(map(str, row.tolist())).encode() + b"\n" for row in padded)


def _table(design: Design, matrix: sparse.csr_array) -> Iterator[list[Any]]:
    rows = (row.tolist() for row in matrix.astype(np.uint8).toarray())
    # Bare numbers serve other tools best, but a tall or two-column table needs labels to be read back.
    if not (design.item_labels or design.pool_labels) and design.n > max(design.m, 2):
        yield from rows
    else:
        yield [CORNER, *design.item_names]
        yield from ([pool, *row] for pool, row in zip(design.pool_names, rows, strict=True))


def _pools(design: Design, matrix: sparse.csr_array) -> Iterator[tuple[str, list[str]]]:
    names = design.item_names
    for pool, items in zip(design.pool_names, np.split(matrix.indices, matrix.indptr[1:-1]), strict=True):
        yield pool, [names[item] for item in items.tolist()]


def _pairs(design: Design, matrix: sparse.csr_array) -> Iterator[list[Any]]:
    # Pairs alone lose the items in no test, the empty pools, and an order that the labels do not show.
    plain = design.pool_sizes.all() and not len(design.untested_items())
    for labels, order in ((design.item_labels, matrix.indices), (design.pool_labels, range(design.m))):
        if plain and labels:
            appearing = [labels[index] for index in dict.fromkeys(np.asarray(order).tolist())]
            plain = label_order(appearing) == list(labels) and all(number(label) is None for label in labels)
    if not plain:
        yield [DECLARED]
    yield ["pool", "item"]
    if not plain:
        yield from ([pool, ""] for pool in design.pool_names)
        yield from (["", item] for item in design.item_names)
    yield from ([pool, item] for pool, items in _pools(design, matrix) for item in items)


def _sheet(design: Design, matrix: sparse.csr_array) -> Iterator[list[Any]]:
    yield SHEET_HEADER
    yield from ([pool, "", *items] for pool, items in _pools(design, matrix))


_BINARY: dict[str, Callable[..., None]] = {"npz": _npz, "npy": _npy, "mtx": _mtx, "alist": _alist}
_CELLS: dict[str, Callable[..., Iterator[list[Any]]]] = {"table": _table, "pairs": _pairs, "sheet": _sheet}
