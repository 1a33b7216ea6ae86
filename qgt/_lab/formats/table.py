"""A table of 0s and 1s, with or without a title, a header and a column of labels."""

import itertools
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from qgt._core.labels import is_aside, numbered, role, side_of_items
from qgt._lab.formats.contents import Contents, Fault, Row, assume, check_labels, ones_at
from qgt._lab.formats.text import bit, is_comment, number, without_trailing_blanks

# Our own tables start their header with this, so that labels of any kind are safe.
CORNER = "pool\\item"


def is_ours(rows: list[Row]) -> bool:
    return any(row.cells[:1] == [CORNER] for row in rows[:20])


def read_table(rows: list[Row], items: str | None) -> Contents:
    header, body = _split(_labels_first(rows))
    has_zeros = any(cell and bit(cell) == 0 for row in body for cell in row.cells[1:])
    header, body = _trim_columns(header, body, has_zeros)
    filled = [row for row in body if any(row.cells)]
    width = max(len(row.cells) for row in filled)
    if header and len(header.cells) == width - 1:  # R leaves the corner out
        header = Row(header.line, ["", *header.cells])
    labelled = _has_label_column(header, filled)
    if len(filled) < len(body) and not (labelled or has_zeros):
        line = next(row.line for row in body if not any(row.cells))
        raise Fault(
            "this blank row may be a spacer, or a row of zeros. Delete it, or write its zeros.",
            line,
        )

    width = len(header.cells) if header else width
    matrix = _entries(filled, width, labelled, has_zeros)
    corner = header.cells[0] if header and labelled else ""
    across = [(header.line, cell) for cell in header.cells[labelled:]] if header else []
    down = [(row.line, row.cells[0]) for row in filled] if labelled else []
    contents = Contents(matrix, _labels(across, corner), _labels(down, corner))
    side = items or _orientation(contents, corner)
    return contents.with_items_in(side, f"a table of 0s and 1s, with the items in its {side}")


def _labels_first(rows: list[Row]) -> list[Row]:
    """Move a last column of labels to the front, and drop row numbers that stand beside labels."""
    filled = [row.cells for row in rows if any(row.cells) and not is_comment(row)]
    full = [cells for cells in filled if len(cells) == len(filled[-1]) > 2]
    if len(full) < 2 or is_ours(rows):
        return rows
    first = [cells[0] for cells in full[2:] or full[1:]]  # below any title and header
    is_index = all(map(str.isdecimal, first)) and len(set(first)) == len(first)
    last = max(len(without_trailing_blanks(cells)) for cells in full[-200:]) - 1
    if is_index and _are_labels(full, 1):
        dropped, at = 1, 1
    elif all(bit(cell) is not None for cell in first) and _are_labels(full, last):
        dropped, at = 0, last
    else:
        return rows

    def moved(cells: list[str]) -> list[str]:
        if dropped and len(cells) == len(full[0]) - 1:  # R leaves the corner out
            cells = ["", *cells]
        if not any(cells[1:]) or len(cells) < at:
            return cells
        return [*(cells[at : at + 1] or [""]), *cells[dropped:at], *cells[at + 1 :]]

    return [Row(line, moved(cells)) for line, cells in rows]


def _are_labels(rows: list[list[str]], column: int) -> bool:
    """Texts, barcodes, or numbers under a heading such as "sample". Totals are none of these."""
    cells = [row[column] for row in rows if row[column]]
    heading, below = cells[0] if cells else "", cells[1:]
    if bit(heading) is not None or is_aside(heading):
        return False
    is_named = role(heading) in ("pool", "item") and not re.search(r"\d", heading)
    if is_named and len(set(below)) == len(below) and any(bit(cell) is None for cell in below):
        return True
    are_texts = all(bit(cell) is None and (number(cell) or 1000) >= 1000 for cell in below)
    is_no_typo = len(below) > 1 or bool(numbered(cells))
    return are_texts and is_no_typo and 2 * len(set(below)) > len(below)


def _entries(rows: list[Row], width: int, labelled: bool, has_zeros: bool) -> Any:
    # Where blanks stand for 0, a writer may drop the trailing ones. But if only the last row is
    # short, it was cut off.
    ragged = not has_zeros and any(len(row.cells) < width for row in rows[:-1])
    tests, columns = [], []
    for index, (line, cells) in enumerate(rows):
        if len(cells) > width or (len(cells) < width and not ragged):
            raise Fault(
                f"this row has {len(cells)} cells where {width} belong. Is the file truncated?",
                line,
            )
        if has_zeros and not any(cells[labelled:]):
            raise Fault(
                f"the row {cells[0]!r:.40} has no entries. Delete it, or write its zeros.", line
            )
        bits = list(map(bit, cells[labelled:]))
        if None in bits:
            column = bits.index(None) + labelled
            raise Fault(
                f"the entry {cells[column]!r:.40} in column {column + 1} is neither 0 nor 1.", line
            )
        columns.append(np.flatnonzero(np.array(bits)))
        tests.append(np.full(len(columns[-1]), index))
    return ones_at(np.concatenate(tests), np.concatenate(columns), (len(rows), width - labelled))


def _split(rows: list[Row]) -> tuple[Row | None, list[Row]]:
    """The header, if any, and the body. Whatever stands above both is a title."""
    while rows and not any(rows[-1].cells):
        rows = rows[:-1]
    own = next((index for index, row in enumerate(rows[:20]) if row.cells[:1] == [CORNER]), None)
    if own is not None and own + 1 < len(rows):
        return rows[own], rows[own + 1 :]
    width = max((len(row.cells) for row in rows[-3:]), default=0)
    first = next((index for index, row in enumerate(rows) if _is_data(row.cells, width)), None)
    if first is None:
        raise Fault(
            "it holds no table of 0s and 1s, and no other known format.",
            rows[0].line if rows else 1,
        )
    body = [row for row in rows[first:] if not is_comment(row)]
    columns = sum(map(any, itertools.zip_longest(*(row.cells for row in body[:200]))))
    labelled = _has_label_column(None, [row for row in body[:200] if any(row.cells)])
    for index in range(first - 1, -1, -1):
        cells = rows[index].cells
        names = sum(map(bool, cells))
        if any(cells[1:]) and names >= columns - (labelled or not cells[0]):
            return rows[index], [row for row in rows[index + 1 : first] if any(row.cells)] + body
        if len(cells) >= columns and names > max(columns / 2, 2):
            raise Fault(
                "this looks like a header, but some of its labels are missing.", rows[index].line
            )
    # A lone label above labels of the same kind is a row of zeros, and no title.
    for row in reversed(rows[:first]):
        if not row.cells or not numbered([row.cells[0], body[0].cells[0]]):
            break
        body.insert(0, row)
    return None, body


def _is_data(cells: list[str], width: int) -> bool:
    """A row with a stray entry counts, so that it is reported, and cannot pass for a header."""
    has_label = bool(cells) and bit(cells[0]) is None
    values = [cell for cell in cells[has_label:] if cell]
    if not values or _is_index(values):
        return False
    if len(cells) == 3 and not cells[0] and values == ["0", "1"]:  # as pandas heads two columns
        return False
    bits, is_full_width = sum(bit(cell) is not None for cell in values), len(cells) >= width
    if bits == 0:  # a lone wrong entry among blanks, unless it is a year in a title
        is_small_number = len(values[0]) < 4 and number(values[0]) is not None
        return len(values) == 1 and is_small_number and is_full_width
    return 2 * bits >= len(values) and (len(values) > 1 or is_full_width or not has_label)


def _is_index(cells: list[str]) -> bool:
    """Numbers that serve as labels: all different, and rising or too large to be typos."""
    values = [value for value in map(number, cells) if value is not None]
    if len(values) < max(len(cells), 2) or len(set(values)) < len(values):
        return False
    return len(values) > 3 or min(values) > 1 or (len(values) == 3 and values == sorted(values))


def _trim_columns(
    header: Row | None, body: list[Row], has_zeros: bool
) -> tuple[Row | None, list[Row]]:
    """Drop the columns that are wholly blank, unless they can stand for zeros."""
    rows = [header, *body] if header else body
    used = list(map(any, itertools.zip_longest(*(row.cells for row in rows))))
    if all(used):
        return header, body
    if not (header or has_zeros):
        assume(
            "The table has wholly blank columns, which are read as zeros. "
            "Delete them if they are spacers."
        )
        return header, body
    rows = [Row(line, list(itertools.compress(cells, used))) for line, cells in rows]
    return (rows[0], rows[1:]) if header else (None, rows)


def _has_label_column(header: Row | None, body: list[Row]) -> bool:
    first = [row.cells[0] for row in body]
    if header:
        corner, second = [*header.cells, ""][:2]
        names_the_rows = role(corner) not in (None, role(second)) and not numbered([corner])
        if corner in ("", CORNER) or names_the_rows:
            return True
    texts = sum(bit(cell) is None and number(cell) is None for cell in first)
    return 2 * texts > len(first) or _is_index(first)


def _labels(cells: list[tuple[int, str]], corner: str) -> list[str] | None:
    line_of: dict[str, int] = {}
    for line, label in cells:
        if not label:
            raise Fault("a label is missing.", line)
        if label in line_of:
            raise Fault(f"the label {label!r:.40} is used twice.", line)
        line_of[label] = line
    if corner != CORNER:
        check_labels(list(line_of), list(line_of.values()))
    return list(line_of) or None


def _orientation(contents: Contents, corner: str) -> str:
    """Whether the items are the table's "rows" or its "columns"."""
    if corner == CORNER:
        return "columns"
    if side := side_of_items(contents.pool_labels or [], contents.item_labels or [], corner):
        return side
    rows, columns = contents.matrix.shape
    if rows >= columns:
        side = "rows" if rows > columns else "columns"
        assume(
            f"No label says which side of this {rows} x {columns} table has the items. "
            f"They are taken to be its {side}; pass items= to choose."
        )
        return side
    return "columns"


def table_rows(contents: Contents) -> Iterator[list[Any]]:
    rows = (row.tolist() for row in contents.matrix.astype(np.uint8).toarray())
    m, n = contents.matrix.shape
    # Bare numbers serve other tools best, but a tall or narrow table needs labels to be read back.
    if not (contents.item_labels or contents.pool_labels) and n > max(m, 2):
        yield from rows
    else:
        yield [CORNER, *contents.item_names]
        yield from ([pool, *row] for pool, row in zip(contents.pool_names, rows, strict=True))
