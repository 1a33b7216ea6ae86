"""From the names of pools and items to a matrix. Pairs and lists both end here."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qgt._core.checks import Array
from qgt._core.labels import as_seen, common_role, loosely, numbered
from qgt._lab.formats.contents import (
    Contents,
    Fault,
    assume,
    check_filled,
    check_labels,
    check_size,
    first_repeat,
    ones_at,
)
from qgt._lab.formats.text import number

TWICE = "this pair is listed twice, which makes an entry of 2."


class Column(NamedTuple):
    """Names as a file gives them: all numbers, or else text. `role` is what their heading says."""

    names: Array | list[str]
    lines: Sequence[int]
    role: str | None = None

    @classmethod
    def of(cls, cells: list[str], lines: Sequence[int], role: str | None = None) -> "Column":
        values = {cell: number(cell) for cell in dict.fromkeys(cells)}
        texts = [cell for cell, value in values.items() if value is None]
        numbers_repeat = len(cells) > 2 * len(values) > 4
        if len(texts) == 1 and cells.count(texts[0]) == 1 and numbers_repeat:
            raise Fault(f"{texts[0]!r:.40} stands among numbers.", lines[cells.index(texts[0])])
        if texts:
            return cls(cells, lines, role)
        numbers = np.fromiter(map(values.get, cells), float, len(cells))
        wrong = (numbers < 0) | (numbers != np.floor(numbers)) | (numbers > 2**53)
        if wrong.any():
            at = int(wrong.argmax())
            raise Fault(f"{cells[at]!r:.40} cannot number a pool or an item.", lines[at])
        return cls(numbers, lines, role)

    def positions(self, base: int | None) -> Array | None:
        """The names, if they are places in the matrix and not labels."""
        if isinstance(self.names, np.ndarray) and (base is not None or not are_ids(self.names)):
            return self.names
        return None


class Side(NamedTuple):
    """One side of the matrix: the place of each name, the number of places, and their labels."""

    places: Array
    size: int
    labels: list[str] | None


def assemble(
    owners: Column, members: Column, repeats: Array | int, base: int | None
) -> tuple[Contents, str | None]:
    """The matrix with a row for each owner, and where the labels say that its items are.

    Each name in `owners` goes with the next `repeats` names in `members`.
    """
    positions = [column.positions(base) for column in (owners, members)]
    if base is None:
        lowest = [numbers.min() for numbers in positions if numbers is not None]
        base = 0 if 0 in lowest else 1
        if base == 0 and any(lowest):
            assume("Only one column of the pairs has a 0. Both are taken to count from 0.")
    entries = len(members.names)
    down, across = (
        _labelled(column) if numbers is None else _numbered(numbers, column.lines, base, entries)
        for column, numbers in zip((owners, members), positions, strict=True)
    )
    rows = np.repeat(down.places, repeats)
    if (repeat := first_repeat(rows * np.int64(across.size) + across.places)) is not None:
        raise Fault(TWICE, members.lines[repeat])
    matrix = ones_at(rows, across.places, (down.size, across.size))

    owner_role = owners.role or common_role(down.labels or [])
    member_role = members.role or common_role(across.labels or [])
    side = "rows" if owner_role == "item" or member_role == "pool" else "columns"
    return Contents(matrix, across.labels, down.labels), None if owner_role == member_role else side


def _numbered(numbers: Array, lines: Sequence[int], base: int, entries: int) -> Side:
    if numbers.min() < base:
        raise Fault("there is a 0, but base=1.", lines[int(numbers.argmin())])
    size = int(numbers.max()) + 1 - base
    line = lines[int(numbers.argmax())]
    check_size(size, 1, line=line)
    check_filled(size, entries, line)
    labels = None if base else [str(place) for place in range(size)]
    return Side(numbers.astype(np.int32) - base, size, labels)


def _labelled(column: Column) -> Side:
    cells = column.names
    if isinstance(cells, np.ndarray):
        cells = [f"{value:.0f}" for value in cells]
    # Spellings that look the same, as with a no-break space, are one label.
    spelling: dict[str, str] = {}
    label_of = {cell: spelling.setdefault(as_seen(cell), cell) for cell in dict.fromkeys(cells)}
    labels = list(spelling.values())
    line_of = dict(zip(reversed(cells), reversed(column.lines), strict=True))
    check_labels(labels, [line_of[label] for label in labels])
    place = {label: index for index, label in enumerate(label_order(labels))}
    places = np.fromiter((place[label_of[cell]] for cell in cells), np.int32, len(cells))
    return Side(places, len(place), list(place))


def are_ids(numbers: Array) -> bool:
    """Numbers such as barcodes start high and leave wide gaps. They are labels, not positions."""
    return bool(numbers.min() > 1 and numbers.max() > 2 * len(np.unique(numbers)))


def label_order(cells: Sequence[str]) -> list[str]:
    """Labels such as "Pool 2" and "Pool 10" go by their numbers, and others as they appear."""
    labels = list(dict.fromkeys(cells))
    numbers = numbered([as_seen(label) for label in labels])
    return [label for _, label in sorted(zip(numbers, labels, strict=True))] if numbers else labels


def declared(
    pools: Sequence[str], items: Sequence[str], pairs: Iterable[tuple[int, str, str]]
) -> Contents:
    """From a file that lists its pools and items in order. A pair is (line, pool, item)."""
    rows, columns = (
        {name: at for at, name in enumerate(dict.fromkeys(side))} for side in (pools, items)
    )
    check_size(len(rows), len(columns))
    found = array("q")
    for line, pool, item in pairs:
        if pool not in rows or item not in columns:
            raise Fault(f"expected a declared pool and item, but found {[pool, item]!r:.60}.", line)
        found.extend((line, rows[pool], columns[item]))
    lines, down, across = np.reshape(found, (-1, 3)).T
    if (repeat := first_repeat(down * len(columns) + across)) is not None:
        raise Fault(TWICE, int(lines[repeat]))
    matrix = ones_at(down, across, (len(rows), len(columns)))
    return Contents(matrix, _unless_plain_numbers(list(columns)), _unless_plain_numbers(list(rows)))


def _unless_plain_numbers(labels: list[str]) -> list[str] | None:
    is_plain = all(label == str(place) for place, label in enumerate(labels, 1))
    return None if is_plain else labels


def names_say_it_all(contents: Contents) -> bool:
    """Whether `assemble` would give these contents back from their pairs alone.

    Pairs lose untested items, empty pools, and an order that the labels do not show. And a label
    may look like a number, a list or another label.
    """
    matrix = contents.matrix
    if not (matrix.sum(axis=0).all() and matrix.sum(axis=1).all()):
        return False
    items = contents.item_labels, dict.fromkeys(matrix.indices.tolist())
    pools = contents.pool_labels, range(matrix.shape[0])
    for labels, order in items, pools:
        if not labels:
            continue
        in_order = label_order([labels[index] for index in order]) == list(labels)
        distinct = len({loosely(label) for label in labels}) == len(labels)
        plain = all(number(label) is None and not set(",;|/+#\n") & set(label) for label in labels)
        if not (in_order and distinct and plain):
            return False
    return True


def named_pools(contents: Contents) -> Iterator[tuple[str, list[str]]]:
    """The name of each pool, with those of its items."""
    names, matrix = contents.item_names, contents.matrix
    members = np.split(matrix.indices, matrix.indptr[1:-1])
    for pool, items in zip(contents.pool_names, members, strict=True):
        yield pool, [names[item] for item in items.tolist()]
