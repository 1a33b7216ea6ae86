"""A list of pool and item pairs, and the pooling sheet: such a list with one line per pool."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from qgt._base.checks import Array
from qgt._base.labels import common_role, numbered, role
from qgt._formats.contents import (
    Contents,
    Fault,
    Row,
    assume,
    check_size,
    first_repeat,
    ones_at,
)
from qgt._formats.table import CORNER, bit
from qgt._formats.text import number, number_block, text_rows

# After this line, a pool or an item may stand alone, and they keep the order in which they first
# appear.
DECLARED = "# qgt pairs version 1: lines with one entry declare the pools and items in order"
SHEET_HEADER = ["pool", "count", "items"]


def is_pairs(rows: list[Row]) -> bool:
    rows = [row for row in rows[:1000] if any(row.cells)]
    if any(row.cells[0] == CORNER for row in rows[:20]) or not rows:
        return False
    if any(row.cells[0] == DECLARED or row.cells[:3] == SHEET_HEADER for row in rows[:20]):
        return True
    header, body = _split(rows)
    if not body or 2 * sum(len(row.cells) == 2 for row in body) < len(body):
        return False
    if header and {*map(role, header)} == {"pool", "item"}:
        return True
    if any(bit(row.cells[-1]) is None for row in body[1:] or body):
        # Unless it is a narrow table with one wrong entry.
        return len({tuple(row.cells) for row in body}) > len(body) * 0.6
    unique = len({tuple(row.cells) for row in body}) == len(body)
    if (
        unique
        and not header
        and all(len(cells) == 2 and all(cells) and bit(cells[0]) is not None for _, cells in body)
    ):
        raise Fault(
            'two columns of 0s and 1s may be a table or pairs. Pass format="table" or "pairs".',
            body[0].line,
        )
    return (
        unique
        and not header
        and len({row.cells[0] for row in body}) < len(body)
        and all(body[0].cells)
    )


def _split(rows: list[Row]) -> tuple[list[str] | None, list[Row]]:
    """The header, if any, and the lines of pairs, without titles, comments and empty columns."""
    rows = [
        row
        for row in rows
        if any(row.cells) and not (row.cells[0].startswith("# ") and not any(row.cells[1:]))
    ]
    if not rows:
        return None, []
    while not any(row.cells[0] for row in rows):
        rows = [Row(line, cells[1:]) for line, cells in rows]
    if len(rows[-1].cells) > 2 and not any(cell for row in rows[-5:] for cell in row.cells[2:]):
        rows = [row if any(row.cells[2:]) else Row(row.line, row.cells[:2]) for row in rows]
    for index, (at, cells) in enumerate(rows[:20]):
        names = [cell for cell in cells if cell]
        if 2 < len(names) < 6 and {"pool", "item"} <= {name.lower() for name in names}:
            raise Fault(
                "a list of pairs takes only the two columns pool and item. Delete the others.", at
            )
        if (
            len(names) == 2
            and {*map(role, names)} == {"pool", "item"}
            and not re.search(r"\d", "".join(names))
        ):
            if len(cells) == 3 and not cells[0]:  # pandas writes an index column
                return names, [Row(line, cells[1:]) for line, cells in rows[index + 1 :]]
            return names, rows[index + 1 :]
    header = None
    while len(rows) > 1 and _is_heading(rows[0].cells, [row.cells for row in rows[1:1000]]):
        header, rows = (
            rows[0].cells if len(rows[0].cells) == 2 and all(rows[0].cells) else None,
            rows[1:],
        )
    return header, rows


def _is_heading(cells: list[str], below: list[list[str]]) -> bool:
    """Whether a line is a title, or a header in words that we do not know."""
    last = below[-1]
    if all(number(cell) is not None for cell in cells if cell):
        return False
    if len(cells) != 2 or not all(cells):
        return len(last) == 2
    if any(cell == other for line in below for cell, other in zip(cells, line, strict=False)):
        return False
    if all(number(cell) is not None for cell in last):
        return all(number(cell) is None for cell in cells)
    if re.search(r"\d", "".join(cells)):  # such as V1,V2, if it breaks the pattern of both columns
        columns = [[line[side] for line in below if len(line) == 2] for side in (0, 1)]
        return all(
            numbered(rest) and not numbered([top, *rest])
            for top, rest in zip(cells, columns, strict=True)
        )
    if not re.search(r"\d", "".join(last)):
        if len({line[0] for line in below}) == len(below):
            return False
        assume(f"The line {cells} is taken for a header, as neither word appears again.")
    return True


def read_plain_pairs(text: str, items: str | None, base: int | None) -> Contents | None:
    """The quick way for a long list of numbers. None if it is anything else, or has a fault."""
    cut = text.find("\n", 20_000)
    if cut < 0 or DECLARED in text[:cut] or re.search(r"[^0-9 \t,;\n]", text[cut:]):
        return None
    try:
        head = text_rows(text[:cut])
        header, body = _split(head)
        if not body or not is_pairs(head):
            return None
        numbers = text.split("\n", body[0].line - 1)[-1].translate(str.maketrans(",;", "  "))
        if re.search(r"[^0-9\s]", numbers[:cut]):
            return None
        return _assemble(list(number_block(numbers, 1, 2).T), None, header, items, base)
    except Fault:
        return None


def read_pairs(rows: list[Row], items: str | None, base: int | None) -> Contents:
    for index, row in enumerate(rows[:20]):
        if row.cells[:1] == [DECLARED]:
            return _read_declared([row for row in rows[index + 1 :] if any(row.cells)][1:], items)
        if row.cells[:3] == SHEET_HEADER:
            pairs = [
                Row(line, [cells[0], item])
                for line, cells in rows[index + 1 :]
                for item in cells[2:]
                if item
            ]
            return read_pairs([Row(row.line, ["pool", "item"]), *pairs], items, base)
    header, body = _split(rows)
    if not body:
        raise Fault("it lists no pairs.", rows[-1].line if rows else 1)
    for line, cells in body:
        if len(cells) != 2 or not all(cells):
            raise Fault(
                f"expected a pool and an item, but found {cells!r:.60}. Is the file truncated?",
                line,
            )
    lines = [row.line for row in body]
    return _assemble(
        [_column([row.cells[side] for row in body], lines) for side in (0, 1)],
        lines,
        header,
        items,
        base,
    )


def _column(cells: list[str], lines: list[int]) -> Array | list[str]:
    """Numbers if all cells are, and otherwise labels."""
    values = {cell: number(cell) for cell in set(cells)}
    texts = [cell for cell, value in values.items() if value is None]
    if texts:
        if len(texts) == 1 and cells.count(texts[0]) == 1 and len(cells) > 2 * len(values) > 4:
            raise Fault(f"{texts[0]!r:.40} stands among numbers.", lines[cells.index(texts[0])])
        return cells
    column = np.array([values[cell] for cell in cells], float)
    if (wrong := (column < 0) | (column != np.floor(column)) | (column > 2**53)).any():
        at = int(wrong.argmax())
        raise Fault(f"{cells[at]!r:.40} cannot number a pool or an item.", lines[at])
    return column


def _assemble(
    columns: list[Array | list[str]],
    lines: list[int] | None,
    header: list[str] | None,
    items: str | None,
    base: int | None,
) -> Contents:
    numbers = [
        column
        for column in columns
        if isinstance(column, np.ndarray) and (base is not None or not are_ids(column))
    ]
    if base is None:
        lowest = [column.min() for column in numbers]
        base = int(0 not in lowest)
        if base == 0 and any(lowest):
            assume("Only one column of the pairs has a 0. Both are taken to count from 0.")
    sides = []
    for column in columns:
        if isinstance(column, np.ndarray) and any(column is other for other in numbers):
            if column.min() < base:
                raise Fault(
                    "there is a 0, but base=1.", lines[int(column.argmin())] if lines else None
                )
            size = int(column.max()) + 1 - base
            check_size(size, 1, line=lines[int(column.argmax())] if lines else None)
            sides.append(
                (
                    column.astype(np.int64) - base,
                    size,
                    None if base else list(map(str, range(size))),
                )
            )
        else:
            cells = (
                [f"{value:.0f}" for value in column] if isinstance(column, np.ndarray) else column
            )
            place = {label: index for index, label in enumerate(label_order(cells))}
            sides.append((np.array([place[cell] for cell in cells]), len(place), list(place)))
    (first, m, first_labels), (second, n, second_labels) = sides
    if (repeat := first_repeat(first * n + second)) is not None:
        raise Fault(
            "this pair is listed twice, which makes an entry of 2.",
            lines[repeat] if lines else None,
        )
    contents = Contents(ones_at(first, second, (m, n)), second_labels, first_labels)
    roles = [role(name) for name in header or ["", ""]]
    roles = [
        known or common_role(labels or [])
        for known, (_, _, labels) in zip(roles, sides, strict=True)
    ]
    if items is None and roles[0] != roles[1]:
        items = "rows" if roles[0] == "item" or roles[1] == "pool" else "columns"
    if items is None and m > n:
        assume(
            "No header names the columns. "
            "The first has more values, so it holds the items, unless you pass items=."
        )
        items = "rows"
    return contents.transposed() if items == "rows" else contents


def are_ids(numbers: Array) -> bool:
    """Numbers such as barcodes start high and leave wide gaps. They are labels, not positions."""
    return bool(numbers.min() > 1 and numbers.max() > 2 * len(np.unique(numbers)))


def label_order(cells: Sequence[str]) -> list[str]:
    """Labels such as "Pool 2" and "Pool 10" go by their numbers, and others as they appear."""
    labels = list(dict.fromkeys(cells))
    numbers = numbered(labels)
    return [label for _, label in sorted(zip(numbers, labels, strict=True))] if numbers else labels


def _read_declared(body: list[Row], items: str | None) -> Contents:
    pools: dict[str, int] = {}
    names: dict[str, int] = {}
    pairs = []
    for line, cells in body:
        pool, item = [*cells, ""][:2]
        if pool and item and pool in pools and item in names:
            pairs.append((pools[pool], names[item], line))
        elif (pool and item) or pairs:
            raise Fault(f"expected a declared pool and item, but found {cells!r:.60}.", line)
        else:
            (pools if pool else names).setdefault(pool or item, len(pools if pool else names))
    check_size(len(pools), len(names))
    tests, columns, lines = np.array(pairs, np.int64).reshape(-1, 3).T
    if (repeat := first_repeat(tests * len(names) + columns)) is not None:
        raise Fault("this pair is listed twice, which makes an entry of 2.", lines[repeat])
    labels = [
        None if all(k == str(v + 1) for k, v in side.items()) else list(side)
        for side in (names, pools)
    ]
    contents = Contents(ones_at(tests, columns, (len(pools), len(names))), labels[0], labels[1])
    return contents.transposed() if items == "rows" else contents


def pair_rows(contents: Contents) -> Iterator[list[Any]]:
    declared = not _pairs_say_it_all(contents)
    if declared:
        yield [DECLARED]
    yield ["pool", "item"]
    if declared:
        yield from ([pool, ""] for pool in contents.pool_names)
        yield from (["", item] for item in contents.item_names)
    yield from ([pool, item] for pool, items in _pools(contents) for item in items)


def _pairs_say_it_all(contents: Contents) -> bool:
    """Pairs alone lose untested items, empty pools, and an order that the labels do not show."""
    matrix = contents.matrix
    if not (matrix.sum(axis=0).all() and matrix.sum(axis=1).all()):
        return False
    pools_in_order = range(matrix.shape[0])
    sides = (contents.item_labels, matrix.indices.tolist()), (contents.pool_labels, pools_in_order)
    for labels, order in sides:
        if labels:
            read_back = label_order([labels[index] for index in dict.fromkeys(order)])
            if read_back != list(labels) or any(number(label) is not None for label in labels):
                return False
    return True


def sheet_rows(contents: Contents) -> Iterator[list[Any]]:
    yield SHEET_HEADER
    yield from ([pool, "", *items] for pool, items in _pools(contents))


def _pools(contents: Contents) -> Iterator[tuple[str, list[str]]]:
    names, matrix = contents.item_names, contents.matrix
    members = np.split(matrix.indices, matrix.indptr[1:-1])
    for pool, items in zip(contents.pool_names, members, strict=True):
        yield pool, [names[item] for item in items.tolist()]
