"""Turn the lines that `lists` has recognised into a design, and write a pooling sheet."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from qgt._lab.formats import entries
from qgt._lab.formats.contents import Contents, Fault, assume
from qgt._lab.formats.entries import Column
from qgt._lab.formats.lists import ALL_ITEMS, SHEET_HEADER, Line, Lists, has_one_line_each
from qgt._lab.formats.text import number


def read_lists(lists: Lists, items: str | None, base: int | None) -> Contents:
    lines = [line for line in lists.lines if line.owner != ALL_ITEMS]
    all_items = [item for line in lists.lines if line.owner == ALL_ITEMS for item in line.members]
    is_labelled = any(line.owner for line in lines)
    one_line_each = has_one_line_each(lines)
    for at, owner, members in lines:
        if (is_labelled and not owner) or not (members or one_line_each):
            found = [owner, *members]
            raise Fault(f"expected a pool and an item, but found {found!r:.60}.", at)
    side: str | None
    if all_items:
        pairs = ((at, owner, member) for at, owner, members in lines for member in members)
        contents = entries.declared([line.owner for line in lines], all_items, pairs)
        side = "columns"
    elif any(line.members for line in lines):
        contents, side = _assemble(lines, lists.roles, base)
    else:
        raise Fault("it lists no pairs.", lines[-1].number if lines else 1)

    side = items or side or _longer_side(contents)
    owner, member = ("item", "pool") if side == "rows" else ("pool", "item")
    form = f"a line for each {owner}, which lists its {member}s"
    if all(len(line.members) == 1 for line in lines):
        form = f"pairs, with the {owner} first"
    if lists.left_out:
        form += f", leaving out the column {' and '.join(map(repr, lists.left_out))}"
    return contents.with_items_in(side, form)


def _assemble(
    lines: list[Line], roles: tuple[str | None, str | None], base: int | None
) -> tuple[Contents, str | None]:
    cells = [member for line in lines for member in line.members]
    members = Column.of(cells, [line.number for line in lines for _ in line.members], roles[1])
    names = [line.owner.removesuffix(":") for line in lines]
    numbers = [line.number for line in lines]
    if not names[0]:  # number the lines as the members are numbered
        from_zero = base == 0 or (base is None and 0 in map(number, set(cells)))
        names = [str(place + (not from_zero)) for place in range(len(lines))]
    lengths = np.array([len(line.members) for line in lines])
    return entries.assemble(Column.of(names, numbers, roles[0]), members, lengths, base)


def _longer_side(contents: Contents) -> str:
    lines, members = contents.matrix.shape
    side, other = ("rows", "columns") if lines > members else ("columns", "rows")
    assume(
        f"No label says whether a line is a pool or an item. The {lines:,} lines are taken for "
        f"{'items' if side == 'rows' else 'pools'}, so that tests are no more than items. "
        f'For the other reading, pass items="{other}".'
    )
    return side


def sheet_rows(contents: Contents) -> Iterator[list[Any]]:
    yield SHEET_HEADER
    yield from ([pool, "", *items] for pool, items in entries.named_pools(contents))
    if not entries.names_say_it_all(contents):
        names = contents.item_names
        for first in range(0, len(names), 1000):  # a spreadsheet's line has an end
            yield [ALL_ITEMS, "", *names[first : first + 1000]]
