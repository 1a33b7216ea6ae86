"""Load the counts that a design's tests gave."""

import os

import numpy as np

from qgt._base.checks import Array
from qgt._base.labels import role
from qgt._decoders.bounds import propagate
from qgt._decoders.likelihoods import of_readings
from qgt._formats.arrays import read_npy
from qgt._formats.binary import binary_kind
from qgt._formats.contents import Fault, Row
from qgt._formats.counts import MISSING, Cell, CountFinder
from qgt._formats.reading import reading
from qgt._formats.text import decode_text, number, text_rows
from qgt._formats.workbook import sheet_cells
from qgt.designs import NOISE_HINT, CountError, Design, require_design
from qgt.noise import Binary, Model, as_model

_OUTCOMES = dict.fromkeys(("positive", "pos", "+", "true", "yes"), "1")
_OUTCOMES |= dict.fromkeys(("negative", "neg", "-", "false", "no"), "0")


def load_counts(
    path: str | os.PathLike[str],
    design: Design,
    *,
    encoding: str | None = None,
    sheet: str | None = None,
    noise: Model | str | None = None,
) -> Array:
    r"""Read the result of every test. A count that cannot be right is refused with its line.

    Args:
        path: Text, .xlsx or .npy. It may hold a row, a column, or pairs of a pool and its count in
            any order.
        design: The design that was tested. Pools are matched to its labels.
        encoding: The text's code page, such as "cp1250".
        sheet: The worksheet's name, where several hold data.
        noise: A model from `qgt.noise`. The file may then hold any reading that the model can give,
            and a blank or NA for a test that failed.

    Returns:
        The counts, in the order of the design's tests. With `noise`, floats, and NaN for a
        failed test.

    Examples:
        >>> import pathlib, qgt, tempfile
        >>> design = qgt.Design.from_matrix([[1, 1, 0], [0, 1, 1]], pool_labels="AB")
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "counts.csv")
        ...     _ = path.write_text("B,2\nA,1\n")
        ...     qgt.load_counts(path, design).tolist()
        [1, 2]
    """
    require_design(design)
    model = None if noise is None else as_model(noise)
    with reading(path) as data:
        kind = binary_kind(data)
        if kind in ("npz", "mat"):
            raise Fault(f"counts cannot come from a .{kind} file. Save them as text or .npy.")
        if kind == "npy":
            return _checked(read_npy(data), design, model)
        if kind == "xlsx":
            with sheet_cells(data, sheet) as rows:
                return _from_rows(rows, design, model)
        return _from_rows(text_rows(decode_text(data, encoding)), design, model)


def _from_rows(rows: list[Row], design: Design, noise: Model | None) -> Array:
    if isinstance(noise, Binary):
        rows = [_outcomes_as_numbers(row) for row in rows]
    sizes = int(design.pool_sizes.min()), int(design.pool_sizes.max())
    finder = CountFinder(design.pool_names, design.pool_labels, *sizes, noisy=noise is not None)
    cells = finder.cells(rows)
    values = np.array([_value(cell, noise) for cell in cells])
    try:
        return _checked(values, design, noise)
    except CountError as error:
        raise Fault(str(error), cells[error.test][0]) from None


def _outcomes_as_numbers(row: Row) -> Row:
    is_header = any(cell.isalpha() and role(cell) == "pool" for cell in row.cells)
    return row if is_header else Row(row.line, [_OUTCOMES.get(c.lower(), c) for c in row.cells])


def _value(cell: Cell, noise: Model | None) -> float:
    line, text = cell
    value, is_missing = number(text), text.lower() in MISSING
    if value is not None:
        return value
    if is_missing and noise is not None:
        return np.nan
    cause = f"the count {text!r:.40} is not a number." if text else "a count is missing."
    has_remedy = noise is None and (is_missing or text.lower() in _OUTCOMES)
    raise Fault(f"{cause} {NOISE_HINT}" if has_remedy else cause, line)


def _checked(values: Array, design: Design, noise: Model | None) -> Array:
    if noise is not None:
        return of_readings(design, values, noise)[0]
    counts = design.check_counts(values)
    propagate(design, counts)
    return counts
