"""Read counts: a row, a column, or labelled pairs in any order."""

import itertools
import os
import re
from collections.abc import Callable, Sequence

import numpy as np

from qgt._base.checks import Array
from qgt._base.labels import numbered, role
from qgt._decoders.bounds import propagate
from qgt._formats.arrays import read_npy
from qgt._formats.binary import binary_kind
from qgt._formats.contents import Fault, Row
from qgt._formats.reading import reading
from qgt._formats.text import decode_text, number, text_rows
from qgt._formats.workbook import read_sheet
from qgt.designs import CountError, Design, require_design

Cell = tuple[int, str]  # its line, and its text


def load_counts(
    path: str | os.PathLike[str],
    design: Design,
    *,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Array:
    r"""Read the result of every test. A count that cannot be right is refused with its line.

    Args:
        path: Text, .xlsx or .npy. It may hold a row, a column, or pairs of a pool and its count in
            any order.
        design: The design that was tested. Pools are matched to its labels.
        encoding: The text's code page, such as "cp1250".
        sheet: The worksheet's name, where several hold data.

    Returns:
        The counts, in the order of the design's tests.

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
    with reading(path) as data:
        kind, cells = binary_kind(data), []
        if kind == "npz":
            raise Fault("counts cannot come from a .npz file. Save them as text or .npy.")
        if kind == "npy":
            values = read_npy(data)
        else:
            rows = read_sheet(data, sheet) if kind else text_rows(decode_text(data, encoding))
            cells = read_counts(rows, design)
            for line, cell in cells:
                if number(cell) is None:
                    raise Fault(
                        f"the count {cell!r:.40} is not a number."
                        if cell
                        else "a count is missing.",
                        line,
                    )
            values = np.array([number(cell) for _, cell in cells], float)
        try:
            counts = design.check_counts(values)
            propagate(design, counts)
        except CountError as error:
            raise Fault(str(error), cells[error.test][0] if cells else None) from None
        return counts


def read_counts(rows: list[Row], design: Design) -> list[Cell]:
    """The cell that holds each test's count."""
    filled = [row for row in rows if any(row.cells) and not row.cells[0].startswith("# ")]
    used = list(map(any, itertools.zip_longest(*(row.cells for row in filled))))
    left = used.index(True) if any(used) else 0
    filled = [Row(line, _without_trailing_blanks(cells[left:])) for line, cells in filled]
    first = next(
        (index for index, row in enumerate(filled) if _holds_counts(row.cells, design)), None
    )
    if first is None:
        raise Fault("it holds no counts.", rows[0].line if rows else 1)
    above, body = filled[first - 1] if first else None, filled[first:]
    header = [role(cell) for cell in above.cells] if above else []

    if (
        "count" in header
        and len(header) > 1
        and len(body[0].cells) > 1
        and header[1:].count("pool") < 2
    ):
        if header.count("count") > 1:
            raise Fault("several columns may hold the counts. Keep one.", filled[first - 1].line)
        values = _column(body, header.index("count"))
        other = 0 if header.index("count") else 1
        return _match(
            _column(body, header.index("pool") if "pool" in header else other), values, design
        )
    if len(body) == 1 or (len(body) == 2 and min(len(row.cells) for row in body) > 2):
        return _read_across(body[0] if len(body) == 2 else above, body[-1], design)
    if wide := [row for row in body if len(row.cells) > 2]:
        raise Fault(
            "expected a count, or a pool and its count. "
            'With more columns, head them "pool" and "count".',
            wide[0].line,
        )
    if 2 * sum(len(row.cells) == 2 for row in body) <= len(body) or _are_decimals(
        body, len(header), design
    ):
        return _in_order([(line, ",".join(cells)) for line, cells in body], design)
    columns = _column(body, 0), _column(body, 1)
    counts_first = header[1:2] == ["pool"] or all(number(cell) is None for _, cell in columns[1])
    return _match(*(columns[::-1] if counts_first else columns), design)


def _without_trailing_blanks(cells: list[str]) -> list[str]:
    return cells[: max(index for index, cell in enumerate(cells) if cell) + 1]


def _holds_counts(cells: list[str], design: Design) -> bool:
    """False for a title or a header. A title may end in a year, but no count is that large."""
    values = [value for value in map(number, cells) if value is not None]
    if (
        not values and len(cells) <= 2 and cells[0] in design.pool_names
    ):  # a pool, with a count that is no number
        return len(cells) == 1 or cells[1] not in design.pool_names
    if len(values) == 1 and len(cells) > 1 and number(cells[0]) is None:
        is_pool = cells[0] in design.pool_names or (
            role(cells[0]) == "pool" and bool(numbered(cells[:1]))
        )
        return is_pool or (
            len(cells) == 2 and values[0] <= design.pool_sizes.max() and values[0] < 1900
        )
    return bool(values)


def _column(rows: list[Row], index: int) -> list[Cell]:
    return [(line, cells[index] if index < len(cells) else "") for line, cells in rows]


def _read_across(above: Row | None, row: Row, design: Design) -> list[Cell]:
    """Counts in a row, perhaps after a heading, and perhaps under a row of labels."""
    cells, labels = row.cells, above.cells if above else []
    labelled = len(labels) > 1 and (len(labels) >= design.m or len(labels) == len(cells))
    if (cells[0] and number(cells[0]) is None) or (
        labelled and len(cells) == design.m + 1 and not labels[0]
    ):
        cells, labels = cells[1:], labels[1:] if len(labels) >= len(cells) else labels
    values = [
        (row.line, cell) for cell in cells + [""] * (len(labels) - len(cells) if labelled else 0)
    ]
    if above and labelled and len(labels) == len(values) and design.m > 1:
        return _match([(above.line, label) for label in labels], values, design)
    if above and labelled and design.m > 1:
        raise Fault(f"there are {len(values)} counts under {len(labels)} labels.", row.line)
    return _in_order(values, design)


def _are_decimals(body: list[Row], headings: int, design: Design) -> bool:
    """Whether lines such as 2,0 are one number with a decimal comma, and not pool and count."""
    if headings > 1 or not all(re.fullmatch(r"-?\d+(,\d+)?", ",".join(row.cells)) for row in body):
        return False
    if len({row.cells[0] for row in body}) <= 0.9 * len(body):
        return 2 * sum(not "".join(row.cells[1:]).strip("0") for row in body) > len(body)
    if all(row.cells[1:] == ["0"] and int(row.cells[0]) <= design.pool_sizes.min() for row in body):
        raise Fault(
            "these may be counts with decimal commas, or pools with a count of 0. "
            'Add a header "pool,count", or drop the commas.',
            body[0].line,
        )
    return False


def _in_order(values: list[Cell], design: Design) -> list[Cell]:
    if len(values) != design.m:
        lines = [line for line, _ in values]
        gaps = [line + 1 for line, later in itertools.pairwise(lines) if later > line + 1]
        if gaps and len(values) < design.m:
            raise Fault(
                f"a count is missing: there are {len(values)} for {design.m} pools.", gaps[0]
            )
        cause = "few" if len(values) < design.m else "many"
        raise Fault(
            f"there are too {cause} counts: {len(values)} for {design.m} pools.",
            lines[-1] if lines else 1,
        )
    return values


def _match(labels: list[Cell], values: list[Cell], design: Design) -> list[Cell]:
    names = design.pool_names
    found: dict[int, Cell] = {}
    for test, (line, label), value in zip(
        _tests([text for _, text in labels], design), labels, values, strict=True
    ):
        if test is None:
            raise Fault(
                f"the design has no pool {label!r:.40}. Its pools are {', '.join(names[:3])}, ...",
                line,
            )
        if test in found:
            raise Fault(
                f"the pool {label!r:.40} already has a count, on line {found[test][0]}.", line
            )
        found[test] = value
    if missing := [name for test, name in enumerate(names) if test not in found]:
        raise Fault(
            f"there are too few counts: pool {missing[0]!r} has none ({len(missing)} missing).",
            labels[-1][0],
        )
    return [found[test] for test in range(design.m)]


def _tests(labels: list[str], design: Design) -> list[int | None]:
    """The test of each label: by its text, or loosely, or by number where one side is numbers."""
    names = design.pool_names

    def look_up(keys: Sequence[object], wanted: Sequence[object]) -> list[int | None]:
        place = {key: test for test, key in enumerate(keys)}
        return [place.get(key) if len(place) == len(keys) else None for key in wanted]

    spellings: list[Callable[[str], str]] = [
        str,
        lambda text: re.sub(r"[\s_]", "", text.casefold()),
    ]
    tries = [look_up([*map(spell, names)], [*map(spell, labels)]) for spell in spellings]
    ours, theirs = numbered(names), numbered(labels)
    if ours and theirs and (number(names[0]) is not None or number(labels[0]) is not None):
        from_zero = design.pool_labels is None and 0 in theirs
        tries.append(look_up(range(design.m) if from_zero else ours, theirs))
    return min(tries, key=lambda tests: tests.count(None))
