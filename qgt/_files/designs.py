"""Load a design from a file in any format."""

import dataclasses
import os
from pathlib import Path

from qgt._base.checks import InputError, one_of
from qgt._formats.reading import FORMATS, read_design, reading
from qgt._simulation.planning import Plan
from qgt.designs import Design


def load_design(
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    items: str | None = None,
    base: int | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Design:
    r"""Read a design. The file is recognised by its content, and every error names its line.

    Args:
        path: An alist, MatrixMarket, .qgt, .npz or .npy file, or a table, list of pairs or pooling
            sheet in CSV, TSV or .xlsx. docs/formats.md describes them.
        format: "alist", "mtx", "npz", "npy", "table", "pairs" or "sheet", where the content leaves
            a doubt.
        items: "rows" or "columns", to say where the items are. For pairs, that is the first or the
            second column.
        base: 0 or 1, the number of the first pool and item in a list of pairs.
        encoding: The text's code page, such as "cp1250".
        sheet: The worksheet's name, where several hold data.

    Returns:
        The design, with the file's labels.

    Examples:
        >>> import pathlib, qgt, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "pairs.csv")
        ...     _ = path.write_text("pool,sample\nA,ann\nA,bo\nB,bo\nB,cy\n")
        ...     qgt.load_design(path).item_labels
        ('ann', 'bo', 'cy')
    """
    for name, value, options in (
        ("format", format, FORMATS),
        ("items", items, ("rows", "columns")),
    ):
        if value is not None:
            one_of(name, value, options)
    if base not in (None, 0, 1):
        raise InputError(f"base must be 0 or 1, not {base!r:.60}.")
    with reading(path) as data:
        contents = read_design(data, Path(path).suffix, format, items, base, encoding, sheet)
        design = Design.from_matrix(
            contents.matrix,
            bundles=contents.bundles,
            item_labels=contents.item_labels,
            pool_labels=contents.pool_labels,
        )
        return dataclasses.replace(design, plan=Plan.from_record(contents.plan))
