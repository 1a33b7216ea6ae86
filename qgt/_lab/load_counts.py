"""Load the counts that a design's tests gave."""

import contextlib
import re

import numpy as np

from qgt._core.checks import Array, FilePath, warn
from qgt._lab.formats.arrays import read_npy
from qgt._lab.formats.binary import binary_kind
from qgt._lab.formats.contents import Fault, Row
from qgt._lab.formats.counts import Cell, CountFinder, heads_counts
from qgt._lab.formats.find_table import Columns, check_columns
from qgt._lab.formats.outcomes import KNOWN_WORDS, is_failed, is_reading, outcome
from qgt._lab.formats.reading import reading
from qgt._lab.formats.text import decode_text, number, text_rows
from qgt._lab.formats.workbook import sheet_cells
from qgt._soft.likelihoods import of_readings
from qgt.decoder import propagate
from qgt.designs import NOISE_HINT, CountError, Design, require_design
from qgt.noise import Binary, Model, Noise, model_or_none


def load_counts(
    path: FilePath,
    design: Design,
    *,
    encoding: str | None = None,
    sheet: str | None = None,
    noise: Noise = None,
    columns: tuple[str, str] | None = None,
) -> Array:
    r"""Read the result of every test. A count that cannot be right is refused with its line.

    Args:
        path: Text, .xlsx or .npy. It may hold a row, a column, or pairs of a pool and its count in
            any order.
        design: The design that was tested. Pools are matched to its labels.
        encoding: The text's code page, such as "cp1250".
        sheet: The worksheet's name, where several hold data.
        noise: A model from `qgt.noise`. The file may then hold any reading that the model can give,
            and a blank, NA or "invalid" for a test that failed. Under `Binary`, it may hold words
            such as "positive" and "not detected".
        columns: The heading of the pools and that of the counts, such as `("well", "Ct")`. The
            other columns, and the lines above the header, are left out.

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
    model = model_or_none(noise)
    named = check_columns(columns, "count")
    with reading(path) as data:
        kind = binary_kind(data)
        if kind in ("npz", "mat"):
            raise Fault(f"counts cannot come from a .{kind} file. Save them as text or .npy.")
        if kind == "npy":
            if named:
                raise Fault("a .npy file has no headings. Leave out columns=.")
            return _checked(read_npy(data), design, model)
        if kind == "xlsx":
            with sheet_cells(data, sheet) as rows:
                return _from_rows(rows, design, model, named, commas=False, last_line=len(rows))
        text = decode_text(data, encoding)
        commas, last_line = bool(re.search(r"\d,\d", text)), text.removesuffix("\n").count("\n") + 1
        is_header = named.are_among if named else heads_counts
        rows = text_rows(text, is_header, is_phrase=is_reading)
        return _from_rows(rows, design, model, named, commas, last_line)


def _from_rows(
    rows: list[Row],
    design: Design,
    noise: Model | None,
    columns: Columns | None,
    commas: bool,
    last_line: int,
) -> Array:
    is_real = noise is not None and _reads_fractions(noise)
    cells = CountFinder(design, noise is not None, is_real, commas, last_line).cells(rows, columns)
    values = np.array([_value(cell, noise) for cell in cells])
    if np.isnan(values).all():
        warn("Every reading is blank or failed. Have they been filled in?")
    try:
        return _checked(values, design, noise)
    except CountError as error:
        cause = str(error).replace(design.name_test(error.test), design._name_in_a_file(error.test))
        line, _ = cells[error.test]
        raise Fault(cause, line) from None


def _reads_fractions(noise: Model) -> bool:
    # A user's model may raise at a reading that it never gives.
    with contextlib.suppress(Exception):
        nearly_one = np.array([[1 + 1e-9]])  # a model of whole numbers gives this no chance
        return bool(np.any(noise.likelihood(nearly_one, np.array([[1]]))))
    return False


def _value(cell: Cell, noise: Model | None) -> float:
    line, text = cell
    value, takes_words = number(text), isinstance(noise, Binary)
    if value is not None and (value in (0, 1) or not takes_words):
        return value
    said = outcome(text)
    if said is not None and noise is not None and (takes_words or is_failed(text)):
        return said
    if takes_words:
        raise Fault(
            f"under Binary noise, {text!r:.40} is no known reading. {KNOWN_WORDS} For Ct values, "
            "add a column with 1 where the Ct is below your cut-off, and 0 where it is above or "
            "there is none, and name that column with columns=.",
            line,
        )
    cause = f"the count {text!r:.40} is not a number." if text else "a count is missing."
    if said in (0, 1):
        cause += " For tests that read positive or negative, pass noise=qgt.noise.Binary(...)."
    elif said is not None:
        cause += f" {NOISE_HINT}"
    raise Fault(cause, line)


def _checked(values: Array, design: Design, noise: Model | None) -> Array:
    if noise is not None:
        return of_readings(design, values, noise)[0]
    counts = design.check_counts(values)
    propagate(design, counts)  # raises if the counts contradict each other
    return counts
