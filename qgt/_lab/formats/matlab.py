"""The matrices in a .mat file: MATLAB's versions 4 to 7.2, and Octave's text."""

import io
import re
import struct
import zlib
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.io import loadmat, whosmat

from qgt._lab.formats.arrays import choose_matrix
from qgt._lab.formats.binary import check_unpacked, damage
from qgt._lab.formats.contents import Fault, Variable, is_outside
from qgt._lab.formats.text import number_block

_HEADER_BYTES, _COMPRESSED = 128, 15
_NUMERIC_CLASSES = range(5, 16)  # sparse, double, single, and the integers
_OCTAVE_VARIABLE = re.compile(
    r"(?m)^[#%] name: (.*)\n[#%] type: (?:global )?(.*)\n((?:[#%] (?!name)\w+: .*\n)*)([^#%]*)"
)
_OCTAVE_MATRIX = re.compile(r"(sparse )?(bool |float |u?int\d+ )?matrix")


def read_matlab(data: bytes, variable: str | None) -> tuple[str, Any]:
    """The name of the design's variable, and its matrix."""
    with damage(".mat"):
        if data.startswith(b"MATLAB"):
            variables = dict(_version_5(data))
        else:
            variables = {
                name: Variable(shape, partial(_load, data, name))
                for name, shape, kind in whosmat(io.BytesIO(data))
                if kind != "char"
            }
        return choose_matrix(variables, variable)


def _version_5(data: bytes) -> Iterator[tuple[str, Variable]]:
    """SciPy gets one variable at a time. It fails on a file with an object, and checks no size."""
    header, at = data[:_HEADER_BYTES], _HEADER_BYTES
    order = "<" if header.endswith(b"IM") else ">"
    while at < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        element, at = memoryview(data)[at : at + 8 + size], at + 8 + size
        if at > len(data):
            raise Fault("it is a truncated .mat file: it ends within a variable.")
        start = _unpack(element, kind, 1024)
        _, unpacked_size, _, _, flags = struct.unpack_from(f"{order}5I", start.ljust(20, b"\0"))
        if flags & 0xFF in _NUMERIC_CLASSES:
            ((name, shape, _),) = whosmat(io.BytesIO(header + start))
            load = partial(_load_element, header, element, kind, 8 + unpacked_size, name)
            # MATLAB keeps the insides of objects in what SciPy calls __function_workspace__.
            if not name.startswith("__"):
                yield name, Variable(shape, load)


def _unpack(element: memoryview, kind: int, most: int) -> bytes:
    """The first bytes of a variable, as an uncompressed file would hold them."""
    if kind == _COMPRESSED:
        return zlib.decompressobj().decompress(element[8:], most)
    return bytes(element[:most])


def _load_element(header: bytes, element: memoryview, kind: int, size: int, name: str) -> Any:
    check_unpacked(size, copies=2)
    return _load(header + _unpack(element, kind, size), name)


def _load(data: bytes, name: str) -> Any:
    return loadmat(io.BytesIO(data), variable_names=[name])[name]


def is_octave(text: str) -> bool:
    return _OCTAVE_VARIABLE.search(text[:10_000]) is not None


def octave_variables(text: str) -> dict[str, Variable]:
    """Each has lines such as "# rows: 2", and then its numbers."""
    variables, line, counted = {}, 1, 0
    for match in _OCTAVE_VARIABLE.finditer(text):
        name, kind, sizes = match[1], match[2], dict(re.findall(r"(\w+): (\d+)", match[3]))
        if not _OCTAVE_MATRIX.fullmatch(kind) or name.startswith("<"):  # "<" marks a cell's part
            continue
        line, counted = line + text.count("\n", counted, match.start(4)), match.start(4)
        body = match[4]
        shape: tuple[int, ...] = int(sizes.get("rows", 0)), int(sizes.get("columns", 0))
        if "ndims" in sizes:  # its sizes fill a line, and its entries follow column by column
            sides, _, body = body.partition("\n")
            shape = tuple(map(int, re.findall(r"\d+", sides)))
        variables[name] = Variable(shape, partial(_octave_matrix, body, line, shape, sizes))
    return variables


def _octave_matrix(body: str, line: int, shape: Any, sizes: dict[str, str]) -> Any:
    tests, items = shape
    if "nnz" in sizes:
        lines, columns = int(sizes["nnz"]), 3
    else:
        lines, columns = (tests * items, 1) if "ndims" in sizes else shape
    block = number_block(body, line + ("ndims" in sizes), columns)
    if len(block) != lines:
        raise Fault(f"its header promises {lines:,} lines of numbers, not {len(block):,}.", line)
    if "nnz" not in sizes:
        return block.reshape(shape, order="F")
    places = block[:, :2]
    if is_outside(places, shape).any():
        raise Fault(f"an entry of its sparse matrix is outside {tests} x {items}.", line)
    return sparse.coo_array((block[:, 2], places.T.astype(np.int64) - 1), shape)
