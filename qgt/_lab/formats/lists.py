"""Recognise a line for each pool that lists its items, or for each item that lists its pools.

The members may stand in cells of their own, as on a pooling sheet, or together in one cell. Pairs
with more columns beside them are read here too: they are lists of one.
"""

import re
import sys
from collections import Counter
from typing import NamedTuple

from qgt._core.labels import is_aside, numbered, role
from qgt._lab.formats.columns import unclear
from qgt._lab.formats.contents import Fault, Row, assume
from qgt._lab.formats.text import bit, is_comment, number, without_trailing_blanks

SHEET_HEADER = ["pool", "count", "items"]
# Lines that start with this end a sheet whose pools alone would lose an item, or the order.
ALL_ITEMS = "# qgt sheet version 1: all items in order"
# What pandas, Excel and R call a column that had no heading.
_NO_HEADING = re.compile(r"|Unnamed: \d+|Column ?\d+|X(\.\d+)?|\.\.\.\d+|\d+")
# Labels often hold the rare ones, so it takes more evidence to split a cell there.
_USUAL_SEPARATORS, _RARE_SEPARATORS = r"[,;|\n]", r"[\s/+]"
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
    # On a sheet that declares its items, "a;b" is one label, and "# 2," is an empty pool.
    is_declared = any(row.cells[0] == ALL_ITEMS for row in rows)
    body = [
        row
        for row in rows[at + 1 :]
        if row.cells[0] == ALL_ITEMS or not is_comment(row) or (is_declared and len(row.cells) == 2)
    ]
    owner, named = _headed_columns(header.cells) or (0, [])
    headings = {at: text for at, text in enumerate(header.cells) if not _NO_HEADING.fullmatch(text)}
    others = [column for column in headings if column not in (owner, *named)]

    def members(cells: list[str]) -> list[str]:
        beyond = (at for at in range(max(named[0], owner), len(cells)) if at not in headings)
        return [cells[at] for at in sorted({*named, *beyond}) if at < len(cells) and cells[at]]

    is_plural = headings[named[0]].lower().endswith("s")
    is_narrow = all(len(row.cells) <= 2 for row in rows)
    if is_narrow and not is_plural and len({_cell(cells, owner) for _, cells in body}) < len(body):
        return None  # a long list of pairs is not worth a copy
    lines = [Line(line, _cell(cells, owner), members(cells)) for line, cells in body]
    is_sheet = [cell.lower() for cell in header.cells[:3]] == SHEET_HEADER
    in_one_cell = split_cells(lines, is_plural) if len(named) == 1 and not is_declared else None
    if len(named) > 1 and not is_sheet:
        if not _are_names([line.members for line in lines]):
            return None
        if not _are_alike([headings[column] for column in named]):
            cause = f"several columns may hold the {role(headings[named[0]])}s."
            raise unclear(cause, header, "item")
    elif not (is_sheet or others or in_one_cell or _are_many(lines)):
        return None

    # Under a heading such as "items", the members run on to the end of their line.
    may_run_on = _are_many(lines) or (is_plural and has_one_line_each(lines))
    runs_on = may_run_on and len(named) == 1 and not in_one_cell
    for column in others:
        if runs_on and column > named[0]:
            raise Fault(
                f"the column {headings[column]!r:.40} cannot be told from the "
                f"{headings[named[0]]} that run on beside it. Delete it, or move it before them.",
                header.line,
            )
        _check_aside(headings[column], [_cell(cells, column) for _, cells in body], lines, header)
    left_out = tuple(headings[at] for at in others if role(headings[at]) != "count")
    roles = role(headings[owner]), role(headings[named[0]])
    return Lists(in_one_cell or lines, roles, left_out)


def _cell(cells: list[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


def has_one_line_each(lines: list[Line]) -> bool:
    return len({line.owner for line in lines}) == len(lines)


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
        cause = (
            f"a list of pairs takes only pairs that are in the design, and the column "
            f"{heading!r:.40} may say that some are not. If so, delete those lines and the column."
        )
        raise unclear(cause, header, "item")
    if not is_aside(heading) and len(values) > 1:
        assume(
            f"The column {heading!r:.40} is left out. "
            "If it tells pools or items apart, join it to their labels."
        )


def split_cells(lines: list[Line], is_plural: bool = False) -> list[Line] | None:
    """If each line's one cell holds a list, such as "S1, S2, S3", the lines with those members."""
    cells = [line.members[0] for line in lines if line.members]
    one_line_each = has_one_line_each(lines)
    if any(len(line.members) > 1 for line in lines) or not (one_line_each or is_plural):
        return None
    are_whole = all(value is not None and value % 1 == 0 for value in map(number, cells))
    are_numbered_labels = numbered(cells) and not any(map(number, cells))
    if are_whole or are_numbered_labels:  # the comma in 2,0 and the space in "Sample 1" stay
        return None

    none_repeat, most_differ = len(set(cells)) == len(cells), len(set(cells)) > 0.6 * len(cells)
    for separators in (_USUAL_SEPARATORS, _RARE_SEPARATORS):
        parts = {cell: _split(cell, separators) for cell in cells}
        members = Counter(member for cell in cells for member in parts[cell])
        if members.total() == len(cells) and not any(cell[0] in "[{" for cell in cells):
            continue
        are_shared, of_one_kind = len(members) < members.total(), bool(numbered(list(members)))
        if not one_line_each:  # so these are more likely pairs, with names such as "Doe, Jo"
            signs = [of_one_kind and separators == _USUAL_SEPARATORS]
        elif separators == _USUAL_SEPARATORS:
            signs = [is_plural, of_one_kind, none_repeat, most_differ and are_shared]
        else:
            signs = [of_one_kind and (most_differ or is_plural), none_repeat and are_shared]
        if any(signs):
            return [
                line._replace(members=parts[line.members[0]] if line.members else [])
                for line in lines
            ]
    return None


def _split(cell: str, separators: str) -> list[str]:
    """Python writes a list with brackets and quotes, and those go too."""
    bracketed = re.fullmatch(r"[\[({](.*)[\])}]", cell, re.DOTALL)
    parts = re.split(separators, bracketed[1] if bracketed else cell)
    names = (part.strip().strip("'\"" if bracketed else "") for part in parts)
    return [sys.intern(name) for name in names if name]


def without_header(rows: list[Row]) -> Lists | None:
    """Lists that no header announces, with or without a label in front. None if it is a table."""
    rows = [_apart_from_label(row) for row in rows if any(row.cells) and not is_comment(row)]
    rows = [Row(line, without_trailing_blanks(cells)) for line, cells in rows]
    while len(rows) > 2 and _starts_with_title(rows):
        rows = rows[1:]
    if len(rows) < 2 or not all(cell for _, cells in rows for cell in cells):
        return None

    whole = [cells for _, cells in rows]
    first, rest = [cells[0] for cells in whole], [cells[1:] for cells in whole]
    members = Counter(cell for cells in rest for cell in cells)
    are_names = _are_names(rest) or (number(first[0]) is not None and _are_names(whole))
    if not (are_names and _belong_together(members)):
        return None
    if _are_labels(first, rest, list(members)):
        return Lists([Line(line, cells[0], cells[1:]) for line, cells in rows])
    return Lists([Line(line, "", cells) for line, cells in rows]) if _are_names(whole) else None


def _starts_with_title(rows: list[Row]) -> bool:
    top = rows[0].cells
    if numbered([top[0], rows[1].cells[0]]):
        return False
    numbers_below = all(number(cell) is not None for cell in rows[-1].cells[1:])
    is_a_few_words = len(top) < 3 and not any(map(number, top))
    return not any(top[1:]) or (numbers_below and is_a_few_words)


def _belong_together(members: Counter[str]) -> bool:
    """Members are numbered alike, or are words of which about half recur. Prose is neither."""
    are_words = all(number(cell) is None for cell in members)
    recurring = sum(times > 1 for times in members.values())
    often_recur = recurring > 0 and 2 * recurring >= len(members) - 1
    return bool(numbered(list(members))) or (are_words and often_recur)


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
