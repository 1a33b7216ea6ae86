"""A line for each pool that lists its items, or for each item that lists its pools.

The members may stand in cells of their own, as on a pooling sheet, or together in one cell. Pairs
with more columns beside them are read here too: they are lists of one.
"""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from qgt._base.labels import is_aside, numbered, role
from qgt._formats import entries
from qgt._formats.contents import Contents, Fault, Row, assume
from qgt._formats.entries import Column
from qgt._formats.text import bit, is_comment, number, without_trailing_blanks

SHEET_HEADER = ["pool", "count", "items"]
# Lines that start with this end a sheet whose pools alone would lose an item, or the order.
ALL_ITEMS = "# qgt sheet version 1: all items in order"
# What pandas, Excel and R call a column that had no heading.
_NO_HEADING = re.compile(r"|Unnamed: \d+|Column ?\d+|X(\.\d+)?|\.\.\.\d+|\d+")
_YES, _NO = {"1", "x", "y", "yes", "true"}, {"n", "no", "false"}


class Line(NamedTuple):
    number: int
    owner: str
    members: list[str]


class Lists(NamedTuple):
    """The lines of a file. The roles are those in its header, and `left_out` its other columns."""

    lines: list[Line]
    roles: tuple[str | None, str | None] = (None, None)
    left_out: tuple[str, ...] = ()


def under_header(rows: list[Row]) -> Lists | None:
    """The lists below a header that names a pool and an item. None for plain pairs, or a table."""
    rows = [row for row in rows if any(row.cells)]
    at = next((at for at, row in enumerate(rows[:20]) if _headed_columns(row.cells)), None)
    if at is None:
        return None
    header = rows[at]
    body = [row for row in rows[at + 1 :] if row.cells[0] == ALL_ITEMS or not is_comment(row)]
    owner, named = _headed_columns(header.cells) or (0, [])
    headings = {at: text for at, text in enumerate(header.cells) if not _NO_HEADING.fullmatch(text)}
    others = [column for column in headings if column not in (owner, *named)]

    def members(cells: list[str]) -> list[str]:
        beyond = (at for at in range(max(named[0], owner), len(cells)) if at not in headings)
        return [cells[at] for at in sorted({*named, *beyond}) if at < len(cells) and cells[at]]

    lines = [Line(line, _cell(cells, owner), members(cells)) for line, cells in body]
    is_sheet = [cell.lower() for cell in header.cells[:3]] == SHEET_HEADER
    is_plural = headings[named[0]].lower().endswith("s")
    in_one_cell = split_cells(lines, is_plural) if len(named) == 1 else None
    if len(named) > 1 and not is_sheet:
        if not _are_names([line.members for line in lines]):
            return None
        if not _are_alike([headings[column] for column in named]):
            raise Fault(
                f"several columns may hold the {role(headings[named[0]])}s. Keep one.", header.line
            )
    elif not (is_sheet or others or in_one_cell or _are_many(lines)):
        return None

    # Under a heading such as "items", the members run on to the end of their line.
    one_line_each = len({line.owner for line in lines}) == len(lines)
    runs_on = (
        len(named) == 1 and not in_one_cell and (_are_many(lines) or (is_plural and one_line_each))
    )
    for column in others:
        if runs_on and column > named[0]:
            raise Fault(
                f"the column {headings[column]!r:.40} cannot be told from the "
                f"{headings[named[0]]} that run on beside it. Delete it, or move it before them.",
                header.line,
            )
        _check_aside(headings[column], [_cell(cells, column) for _, cells in body], lines, header)
    roles = role(headings[owner]), role(headings[named[0]])
    return Lists(in_one_cell or lines, roles, tuple(headings[column] for column in others))


def _cell(cells: list[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


def _headed_columns(cells: list[str]) -> tuple[int, list[int]] | None:
    """If this is a header: the column of the owners, and the columns named for their members."""
    roles = [None if is_aside(cell) else role(cell) for cell in cells]
    if not {"pool", "item"} <= set(roles):
        return None
    owner = min(roles.index("pool"), roles.index("item"))
    if re.search(r"\d", cells[owner]):  # such as "Pool 1", which is no heading
        return None
    wanted = "item" if roles[owner] == "pool" else "pool"
    return owner, [column for column, kind in enumerate(roles) if kind == wanted]


def _are_alike(headings: list[str]) -> bool:
    """Whether headings differ only by a number or a letter, as "pool A" and "pool B" do."""
    stems = {
        re.sub(r"\d+|[\W_]\w$|\b(first|second|third)\b", "", text.lower()) for text in headings
    }
    return len({stem.strip(" ._s") for stem in stems}) == 1


def _are_many(lines: list[Line]) -> bool:
    """Whether lines have several members. On a few only, the second is more likely a remark."""
    return 2 * sum(len(line.members) > 1 for line in lines) > len(lines)


def _are_names(lists: list[list[str]]) -> bool:
    """Whether cells name members, and are not a table's entries with a typing error."""
    with_names = sum(any(bit(cell) is None for cell in cells) for cells in lists)
    with_repeats = sum(len(set(cells)) < len(cells) for cells in lists)
    distinct = {cell for cells in lists for cell in cells}
    return 2 * with_names > len(lists) and 10 * with_repeats < len(lists) and len(distinct) > 2


def _check_aside(heading: str, cells: list[str], lines: list[Line], header: Row) -> None:
    """A column can be left out, unless it may say that a pair is not in the design."""
    values = {cell.lower() for cell in cells}
    if role(heading) == "count":
        by_owner = {(line.owner, cell) for line, cell in zip(lines, cells, strict=True)}
        by_member = {(str(line.members), cell) for line, cell in zip(lines, cells, strict=True)}
        if any(len(dict(pairs)) == len(pairs) for pairs in (by_owner, by_member)):
            return
    denies = any(value in _NO or number(value) == 0 for value in values)
    if denies or ("" in values and values - {""} and values <= {"", *_YES}):
        raise Fault(
            f"a list of pairs takes only pairs that are in the design, and the column "
            f"{heading!r:.40} may say that some are not. Delete those lines, or the column.",
            header.line,
        )
    if not is_aside(heading) and len(values) > 1:
        assume(
            f"The column {heading!r:.40} is left out. If it tells pools or items apart, join it to their labels."
        )


def split_cells(lines: list[Line], is_plural: bool = False) -> list[Line] | None:
    """If each line's one cell holds a list, such as "S1, S2, S3", the lines with those members."""
    cells = [line.members[0] for line in lines if line.members]
    one_line_each = len({line.owner for line in lines}) == len(lines)
    if any(len(line.members) > 1 for line in lines) or not (one_line_each or is_plural):
        return None
    # A decimal comma, or a space as in "Sample 1", divides no list.
    if all((number(cell) or 0.5) % 1 == 0 or number(cell) == 0 for cell in cells) or (
        numbered(cells) and not any(number(cell) for cell in cells)
    ):
        return None
    all_differ = len(set(cells)) > 0.6 * len(cells)
    for separators, is_usual in (r"[,;|\n]", True), (r"[\s/+]", False):
        parts = {cell: _split(cell, separators) for cell in cells}
        members = Counter(member for cell in cells for member in parts[cell])
        if members.total() == len(cells) and not any(cell[0] in "[{" for cell in cells):
            continue
        are_shared, of_one_kind = len(members) < members.total(), bool(numbered(list(members)))
        if is_usual:
            is_list = (
                is_plural
                or of_one_kind
                or (all_differ and are_shared)
                or len(set(cells)) == len(cells)
            )
        else:
            is_list = one_line_each and (
                (of_one_kind and (all_differ or is_plural))
                or (are_shared and len(set(cells)) == len(cells))
            )
        if is_list:
            return [
                line._replace(members=parts[line.members[0]] if line.members else [])
                for line in lines
            ]
    return None


def _split(cell: str, separators: str) -> list[str]:
    """Python writes a list with brackets and quotes, and those go too."""
    bracketed = re.fullmatch(r"[\[({](.*)[\])}]", cell, re.DOTALL)
    parts = re.split(separators, bracketed[1] if bracketed else cell)
    return [name for part in parts if (name := part.strip().strip("'\"" if bracketed else ""))]


def without_header(rows: list[Row]) -> Lists | None:
    """Lists that no header announces, with or without a label in front. None if it is a table."""
    rows = [_apart_from_label(row) for row in rows if any(row.cells) and not is_comment(row)]
    rows = [Row(line, without_trailing_blanks(cells)) for line, cells in rows]
    numbers_below = bool(rows) and all(number(cell) is not None for cell in rows[-1].cells[1:])
    while len(rows) > 2 and (
        not any(rows[0].cells[1:])
        or (numbers_below and not any(map(number, rows[0].cells)) and len(rows[0].cells) < 3)
    ):
        if numbered([rows[0].cells[0], rows[1].cells[0]]):
            break
        rows = rows[1:]  # a title
    if len(rows) < 2 or not all(cell for _, cells in rows for cell in cells):
        return None
    first, rest = [cells[0] for _, cells in rows], [cells[1:] for _, cells in rows]
    members = Counter(cell for cells in rest for cell in cells)
    of_one_kind = bool(numbered(list(members)))
    are_words = not any(number(cell) is not None for cell in members)
    are_shared = (
        2 * sum(times > 1 for times in members.values()) >= len(members) - 1
        and len(members) < members.total()
    )
    whole_lines = [cells for _, cells in rows] if number(first[0]) is not None else rest
    if not (of_one_kind or (are_words and are_shared)) or not (
        _are_names(rest) or _are_names(whole_lines)
    ):
        return None
    if _are_labels(first, rest, list(members)):
        return Lists([Line(line, cells[0], cells[1:]) for line, cells in rows])
    if not _are_names([cells for _, cells in rows]):
        return None
    return Lists([Line(line, "", cells) for line, cells in rows])


def _apart_from_label(row: Row) -> Row:
    """A label may end in a colon, as in "Pool 1: 4, 7, 9"."""
    for at, cell in enumerate(row.cells[:2]):
        label, colon, member = cell.partition(":")
        if colon and not member[:1].strip():
            members = filter(None, [member.strip(), *row.cells[at + 1 :]])
            return Row(row.line, [" ".join([*row.cells[:at], label]) + ":", *members])
    return row


def _are_labels(first: list[str], rest: list[list[str]], members: list[str]) -> bool:
    """Whether the first cell of each line is its label, and not a member like the others."""
    if len(set(first)) < len(first):
        return False
    numbers = numbered(first + members)
    if not numbers:
        return set(first).isdisjoint(members)
    labels, others = numbers[: len(first)], numbers[len(first) :]
    if any(label in cells for label, cells in zip(first, rest, strict=True)):
        return True
    if min(labels) > max(others):
        return True
    counts_lines = labels[0] <= 1 and labels == list(range(labels[0], labels[0] + len(labels)))
    if counts_lines:
        assume(
            "The first number of each line counts the lines, so it is taken for a label. "
            "If it is a member, put a label such as P1 in front of each line."
        )
    return counts_lines


def read_lists(lists: Lists, items: str | None, base: int | None) -> Contents:
    lines = [line for line in lists.lines if line.owner != ALL_ITEMS]
    all_items = [item for line in lists.lines if line.owner == ALL_ITEMS for item in line.members]
    is_labelled = any(line.owner for line in lines)
    one_line_each = len({line.owner for line in lines}) == len(lines)
    for at, owner, members in lines:
        if (is_labelled and not owner) or not (members or one_line_each):
            found = [owner, *members]
            raise Fault(f"expected a pool and an item, but found {found!r:.60}.", at)
    pairs = [(at, owner, member) for at, owner, members in lines for member in members]
    if all_items:
        contents, side = (
            entries.declared([line.owner for line in lines], all_items, pairs),
            "columns",
        )
    elif pairs:
        contents, side = _assemble(lines, pairs, lists.roles, base)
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
    lines: list[Line],
    pairs: list[tuple[int, str, str]],
    roles: tuple[str | None, str | None],
    base: int | None,
) -> tuple[Contents, str | None]:
    members = Column.of([pair[2] for pair in pairs], [pair[0] for pair in pairs], roles[1])
    names, numbers = (
        [line.owner.removesuffix(":") for line in lines],
        [line.number for line in lines],
    )
    if not names[0]:  # number the lines as the members are numbered
        from_zero = base == 0 or (base is None and any(number(pair[2]) == 0 for pair in pairs))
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
