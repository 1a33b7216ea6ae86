"""NumPy's .npy and .npz, MATLAB's .mat, and our own .qgt.

Sizes are checked first, and nothing is unpickled.
"""

import io
import json
import math
import zipfile
from typing import IO, Any

import numpy as np
from scipy import sparse

from qgt._base.checks import Array
from qgt._formats.binary import damage, open_archive
from qgt._formats.contents import Contents, Fault, check_size

VERSION = 1  # of our own format: a SciPy .npz with two more entries, "qgt" and "bundles"
_INDEX_ARRAYS = ("indices", "indptr", "row", "col", "coords", "shape")


def _check_header(file: IO[bytes], size: int) -> np.dtype[Any]:
    version = np.lib.format.read_magic(file)
    if version == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    if dtype.hasobject:
        raise Fault(
            "it holds pickled Python objects, which are never loaded. Save a plain numeric array."
        )
    if len(shape) == 2 and all(shape):
        check_size(*shape)
    if math.prod(shape) * dtype.itemsize > size - file.tell():
        raise Fault(f"it is truncated: its header claims shape {shape}, in {size:,} bytes.")
    return dtype


def read_npy(data: bytes) -> Array:
    with damage(".npy"):
        _check_header(io.BytesIO(data), len(data))
        return np.load(io.BytesIO(data), allow_pickle=False)


def read_npz(data: bytes) -> Contents:
    archive = open_archive(data)
    with damage(".npz"):
        for member in archive.infolist():
            dtype = _check_header(archive.open(member), member.file_size)
            is_index = member.filename.removesuffix(".npy") in _INDEX_ARRAYS
            if is_index and dtype.kind not in "iu":
                raise Fault(f"its {member.filename} holds {dtype}, where whole numbers belong.")
        arrays = np.load(io.BytesIO(data), allow_pickle=False)
        if "format" not in arrays:
            if len(arrays.files) != 1:
                raise Fault(
                    f"it holds {arrays.files}, not one matrix. Save it with scipy.sparse.save_npz."
                )
            return Contents(arrays[arrays.files[0]])
        tests, items = arrays["shape"].tolist()
        check_size(tests, items)
        if "qgt" not in arrays:
            return Contents(sparse.load_npz(io.BytesIO(data)))
        header = json.loads(arrays["qgt"].tobytes())
        if header["version"] != VERSION:
            raise Fault(f"it has design format {header['version']}, from a later qgt. Upgrade qgt.")
        matrix = sparse.load_npz(io.BytesIO(data))
        labels = header["item_labels"], header["pool_labels"]
        return Contents(matrix, *labels, arrays["bundles"], header.get("plan"))


def read_mat(data: bytes, variable: str | None) -> tuple[str, Any]:
    """The name and the value of one matrix in a MATLAB file."""
    from scipy.io import loadmat, whosmat

    with damage(".mat"):
        shapes = {
            name: shape
            for name, shape, kind in whosmat(io.BytesIO(data))
            if len(shape) == 2 and kind not in ("char", "cell", "struct", "object", "function")
        }
        if variable is None:
            # Sizes and vectors are often saved beside the design.
            names = [name for name, shape in shapes.items() if min(shape) > 1] or list(shapes)
            if len(names) != 1:
                advice = "Choose one with variable=." if names else "Save the design on its own."
                raise Fault(f"it holds {len(names)} matrices, {names}. {advice}")
            variable = names[0]
        if variable not in shapes:
            raise Fault(f"it has no matrix {variable!r}, only {list(shapes)}.")
        check_size(*shapes[variable])
        return variable, loadmat(io.BytesIO(data), variable_names=[variable])[variable]


def write_npy(file: IO[bytes], contents: Contents) -> None:
    np.save(file, contents.matrix.astype(np.uint8).toarray())


def write_npz(file: IO[bytes], contents: Contents) -> None:
    header = {
        "version": VERSION,
        "item_labels": contents.item_labels,
        "pool_labels": contents.pool_labels,
        "plan": contents.plan,
    }
    ours: dict[str, Any] = {"qgt": np.frombuffer(json.dumps(header).encode(), np.uint8)}
    ours["bundles"] = contents.bundles
    buffer = io.BytesIO()
    sparse.save_npz(buffer, contents.matrix)
    with zipfile.ZipFile(buffer, "a", zipfile.ZIP_DEFLATED) as archive:
        for name, array in ours.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array)
    file.write(buffer.getbuffer())
