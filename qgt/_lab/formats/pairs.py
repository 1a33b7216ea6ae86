"""A list of pairs: a pool and one of its items on each line."""

import re
from collections.abc import Iterator
from typing import Any

from qgt._core.labels import numbered, role
from qgt._lab.formats import entries, lists
from qgt._lab.formats.contents import Contents, Fault, Row, assume
from qgt._lab.formats.entries import Column
from qgt._lab.formats.list_design import read_lists
from qgt._lab.formats.text import bit, is_comment, number, number_block, text_rows

# After this line, a pool or an item may stand alone, and they keep the order in which they first
# appear.
DECLARED = "# qgt pairs version 1: lines with one entry declare the pools and items in order"


def is_declared(rows: list[Row]) -> bool:
    return any(row.cells[:1] == [DECLARED] for row in rows[:20])


def is_pairs(rows: list[Row]) -> bool:
    header, body = _split(rows[:1000])
    lines = [tuple(row.cells) for row in body]
    if not lines or 2 * sum(len(cells) == 2 for cells in lines) < len(lines):
        return False
    if header and _names_both(header):
        return True
    if any(bit(cells[-1]) is None for cells in lines[1:] or lines):
        # Lines that repeat are those of a narrow table with one wrong entry.
        return len(set(lines)) > 0.6 * len(lines)
    if header or len(set(lines)) < len(lines):
        return False
    if all(len(cells) == 2 and all(cells) and bit(cells[0]) is not None for cells in lines):
        raise Fault(
            'two columns of 0s and 1s may be a table or pairs. Pass format="table" or "pairs".',
            body[0].line,
        )
    # A table would have a label only once.
    return len({cells[0] for cells in lines}) < len(lines) and all(lines[0])


def _names_both(headings: list[str]) -> bool:
    return {role(heading) for heading in headings} == {"pool", "item"}


def _split(rows: list[Row]) -> tuple[list[str] | None, list[Row]]:
    """The header, if any, and the lines of pairs, without titles, comments and empty columns."""
    rows = [row for row in rows if any(row.cells) and not is_comment(row)]
    if not rows:
        return None, []
    while not any(row.cells[0] for row in rows):
        rows = [Row(line, cells[1:]) for line, cells in rows]
    is_padded = len(rows[-1].cells) > 2 and not any(any(row.cells[2:]) for row in rows[-5:])
    if is_padded:
        rows = [row if any(row.cells[2:]) else Row(row.line, row.cells[:2]) for row in rows]

    for index, (_, cells) in enumerate(rows[:20]):
        names, body = [cell for cell in cells if cell], rows[index + 1 :]
        if len(names) == 2 and _names_both(names) and not _has_digit(names):
            if len(cells) == 3 and not cells[0]:  # pandas writes an index column
                body = [Row(line, cells[1:]) for line, cells in body]
            return names, body
    header = None
    while len(rows) > 1 and _is_heading(rows[0].cells, [row.cells for row in rows[1:1000]]):
        top, rows = rows[0].cells, rows[1:]
        header = top if len(top) == 2 and all(top) else None
    return header, rows


def _has_digit(cells: list[str]) -> bool:
    return re.search(r"\d", "".join(cells)) is not None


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
    if _has_digit(cells):  # such as V1,V2, if it breaks the pattern of both columns
        columns = [[line[side] for line in below if len(line) == 2] for side in (0, 1)]
        return all(
            numbered(rest) and not numbered([top, *rest])
            for top, rest in zip(cells, columns, strict=True)
        )
    if not _has_digit(last):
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
        block, roles = number_block(numbers, 1, 2), _roles(header)
        first, second = (Column(block[:, at], range(len(block)), roles[at]) for at in (0, 1))
        return _oriented(*entries.assemble(first, second, 1, base), items)
    except Fault:  # the slow way names its line
        return None


def read_pairs(rows: list[Row], items: str | None, base: int | None) -> Contents:
    if is_declared(rows):
        return _oriented(_read_declared(rows), "columns", items)
    header, body = _split(rows)
    if not body:
        raise Fault("it lists no pairs.", rows[-1].line if rows else 1)
    for line, cells in body:
        if len(cells) != 2 or not all(cells):
            raise Fault(
                f"expected a pool and an item, but found {cells!r:.60}. Is the file truncated?",
                line,
            )
    roles = _roles(header)
    for at in 1, 0:
        if len({cells[1 - at] for _, cells in body}) < len(body):  # a list would have one line
            continue
        lines = [lists.Line(line, cells[1 - at], [cells[at]]) for line, cells in body]
        if in_one_cell := lists.split_cells(lines):
            return read_lists(lists.Lists(in_one_cell, (roles[1 - at], roles[at])), items, base)
    numbers = [row.line for row in body]
    first, second = (
        Column.of([row.cells[at] for row in body], numbers, roles[at]) for at in (0, 1)
    )
    return _oriented(*entries.assemble(first, second, 1, base), items)


def _roles(header: list[str] | None) -> list[str | None]:
    return [role(heading) for heading in header] if header else [None, None]


def _oriented(contents: Contents, by_labels: str | None, items: str | None) -> Contents:
    side, (first, second) = items or by_labels, contents.matrix.shape
    if side is None and first > second:
        assume(
            "No header names the columns. "
            "The first has more values, so it holds the items, unless you pass items=."
        )
        side = "rows"
    form = f"pairs, with the {'item' if side == 'rows' else 'pool'} first"
    return contents.with_items_in(side or "columns", form)


def _read_declared(rows: list[Row]) -> Contents:
    rows = [row for row in rows if any(row.cells)]
    start = next(index for index, row in enumerate(rows) if row.cells[0] == DECLARED)
    pools, items = [], []
    pairs: list[tuple[int, str, str]] = []
    for line, cells in rows[start + 2 :]:
        pool, item = [*cells, ""][:2]
        if (pool and item) or pairs:
            pairs.append((line, pool, item))
        elif pool:
            pools.append(pool)
        else:
            items.append(item)
    return entries.declared(pools, items, pairs)


def pair_rows(contents: Contents) -> Iterator[list[Any]]:
    declared = not entries.names_say_it_all(contents)
    if declared:
        yield [DECLARED]
    yield ["pool", "item"]
    if declared:
        yield from ([pool, ""] for pool in contents.pool_names)
        yield from (["", item] for item in contents.item_names)
    yield from ([pool, item] for pool, items in entries.named_pools(contents) for item in items)
