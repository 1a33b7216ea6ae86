"""From the names of pools and items to a matrix."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from qgt._core.checks import Array, warn
from qgt._core.inputs import ones_at
from qgt._core.labels import as_seen, common_role, has_repeats, numbered, side_of_items
from qgt._lab.formats.contents import Contents, Fault, check_filled, check_size, first_repeat
from qgt._lab.formats.doubts import check_labels, has_digit
from qgt._lab.formats.text import number

Roles = tuple[str | None, str | None]
_NO_PAIR = "expected a pool and an item, but found {!r:.60}."
EXACT_DIGITS = 15  # a number with more is a barcode, and would not survive as a float


class Records(NamedTuple):
    """For each line of a file: its number, its owner, and the members of that.

    Lists with no label in front have no `owners`. `roles` are what the header calls the two.
    """

    lines: list[int]
    owners: list[str]
    members: list[list[str]]
    roles: Roles = (None, None)

    @property
    def one_line_each(self) -> bool:
        return not has_repeats(self.owners)

    @property
    def all_members(self) -> list[str]:
        return [member for members in self.members for member in members]

    def require_pairs(self) -> None:
        for line, owner, members in zip(*self[:3], strict=True):
            if len(members) != 1:
                raise Fault(_NO_PAIR.format([owner, *members]), line)


class Names(NamedTuple):
    """One side of the matrix as a file names it, with the line of each name.

    `positions` are the names as numbers, if they are places in the matrix and not labels.
    """

    cells: Sequence[str]
    lines: Sequence[int]
    positions: Array | None


def design_of(records: Records, items: str | None, base: int | None) -> Contents:
    one_line_each = records.one_line_each
    for line, owner, members in zip(*records[:3], strict=False):
        if not owner or not (members or one_line_each):
            raise Fault(_NO_PAIR.format([owner, *members]), line)
        if not members and not has_digit(owner):
            warn(f"{owner!r:.40} (line {line}) lists nothing. If it is a remark, delete it.")
    lengths = np.array([len(members) for members in records.members])
    if not lengths.any():
        raise Fault("it lists no pairs.", records.lines[-1])
    cells = records.all_members
    of_members = _names(cells, np.repeat(records.lines, lengths).tolist(), base)
    owners = records.owners
    if not owners:  # number the lines as the members are numbered
        first = 0 if base == 0 or (base is None and 0 in map(number, set(cells))) else 1
        owners = [str(place) for place in range(first, first + len(lengths))]
    of_owners = _names(owners, records.lines, base)
    return assemble(of_owners, of_members, lengths, records.roles, items, base)


def _names(cells: list[str], lines: Sequence[int], base: int | None) -> Names:
    values = {cell: number(cell) for cell in dict.fromkeys(cells)}
    texts = [cell for cell, value in values.items() if value is None]
    numbers_repeat = len(cells) > 2 * len(values) > 4
    if len(texts) == 1 and cells.count(texts[0]) == 1 and numbers_repeat:
        raise Fault(f"{texts[0]!r:.40} stands among numbers.", lines[cells.index(texts[0])])
    if texts or any(len(cell) > EXACT_DIGITS and cell.isdecimal() for cell in values):
        return Names(cells, lines, None)
    numbers = np.fromiter(map(values.get, cells), float, len(cells))
    wrong = (numbers < 0) | (numbers != np.floor(numbers)) | (numbers > 2**53)
    if wrong.any():
        at = wrong.argmax()
        raise Fault(f"{cells[at]!r:.40} cannot number a pool or an item.", lines[at])
    if base is None and are_ids(numbers):
        digits = {cell: cell if cell.isdecimal() else f"{values[cell]:.0f}" for cell in values}
        return Names([digits[cell] for cell in cells], lines, None)
    return Names(list(values), lines, numbers)


def assemble(
    owners: Names,
    members: Names,
    lengths: Array | int,
    roles: Roles,
    items: str | None,
    base: int | None,
) -> Contents:
    """The design in which each owner goes with its next `lengths` members."""
    if base is None:
        lowest = [side.positions.min() for side in (owners, members) if side.positions is not None]
        base = 0 if 0 in lowest else 1
        if base == 0 and any(lowest):
            warn("Only one column of the pairs has a 0. Both are taken to count from 0.")
    rows, height, down = _places(owners, base, len(members.lines))
    columns, width, across = _places(members, base, len(members.lines))
    matrix = matrix_of_pairs(np.repeat(rows, lengths), columns, (height, width), members.lines)

    are_pairs = np.all(lengths == 1)
    if are_pairs and _is_one_to_one(rows, columns):
        warn(
            "Each line is read as a pool and its only item, so nothing is pooled. If the lines "
            'list the items of a pool, put a header "pool,items" above them, a label in front of '
            "each, and semicolons between the items."
        )
    roles = roles[0] or common_role(down), roles[1] or common_role(across)
    what = "list, whose rows are the first names of its lines,"
    side = items or side_of_items(matrix.shape, roles, what, is_doubtful=not are_pairs)
    owner, member = ("item", "pool") if side == "rows" else ("pool", "item")
    form = f"a line for each {owner}, which lists its {member}s"
    if are_pairs:
        form = f"pairs, with the {owner} first"
    return Contents(matrix, across, down).with_items_in(side, form)


def _is_one_to_one(rows: Array, columns: Array) -> bool:
    """Whether each of several pools has one item, and each item one pool."""
    return len(rows) > 2 and np.bincount(rows).max() == np.bincount(columns).max() == 1


def matrix_of_pairs(rows: Array, columns: Array, shape: tuple[int, int], lines: Any) -> Any:
    if (repeat := first_repeat(rows * np.int64(shape[1]) + columns)) is not None:
        raise Fault("this pair is listed twice, which makes an entry of 2.", lines[repeat])
    return ones_at(rows, columns, shape)


def _places(names: Names, base: int, entries: int) -> tuple[Array, int, list[str] | None]:
    """The place of each name, the number of places, and their labels."""
    cells, lines, numbers = names
    if numbers is None:
        # Spellings that look the same, as with a no-break space, are one label.
        spelling: dict[str, str] = {}
        label_of = {cell: spelling.setdefault(as_seen(cell), cell) for cell in dict.fromkeys(cells)}
        cells = [label_of[cell] for cell in cells]
        check_labels(cells, lines)
        place = {label: index for index, label in enumerate(label_order(spelling.values()))}
        return np.fromiter(map(place.get, cells), np.int32), len(place), list(place)
    if numbers.min() < base:
        raise Fault("there is a 0, but base=1.", lines[int(numbers.argmin())])
    size, line = int(numbers.max()) + 1 - base, lines[int(numbers.argmax())]
    check_size(size, 1, line=line)
    check_filled(size, entries, line)
    # An item keeps the name that the file gives it, also if that is 0 or 007.
    digits = max((len(cell) for cell in cells if cell.isdecimal() and cell[0] == "0"), default=1)
    own_names = None
    if digits > 1 or base == 0:
        own_names = [f"{place + base:0{digits}}" for place in range(size)]
    return numbers.astype(np.int32) - base, size, own_names


def are_ids(numbers: Array) -> bool:
    """Numbers such as barcodes start high and leave wide gaps. They are labels, not positions."""
    return numbers.min() > 1 and numbers.max() > 2 * len(np.unique(numbers))


def label_order(labels: Collection[str]) -> list[str]:
    """Labels such as "Pool 2" and "Pool 10" go by their numbers, and others as they appear."""
    numbers = numbered(list(map(as_seen, labels)))
    if not numbers:
        return list(labels)
    return [label for _, label in sorted(zip(numbers, labels, strict=True))]
