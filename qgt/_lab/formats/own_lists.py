"""The pairs and the pooling sheet that we write, and how they declare what a list would lose."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from qgt._core.labels import loosely
from qgt._lab.formats.contents import Contents, Fault, Row, check_size, first_repeat, ones_at
from qgt._lab.formats.doubts import is_missing, odd_labels
from qgt._lab.formats.entries import TWICE, label_order
from qgt._lab.formats.text import number

# After this line, a pool or an item may stand alone, and they keep the order of those lines.
DECLARED = "# qgt pairs version 1: lines with one entry declare the pools and items in order"
# Lines that start with this end a sheet whose pools alone would lose an item, or the order.
ALL_ITEMS = "# qgt sheet version 1: all items in order"
SHEET_HEADER = ["pool", "count", "items"]


def read_declared(rows: list[Row]) -> Contents | None:
    """The design, if the file is one of ours that declares its pools and items."""
    rows = [row for row in rows if any(row.cells)]
    firsts = [cells[0] for _, cells in rows]
    pools, items = [], []
    pairs: list[tuple[int, str, str]] = []
    if DECLARED in firsts[:20]:
        for line, cells in rows[firsts.index(DECLARED) + 2 :]:
            pool, item = [*cells, ""][:2]
            if (pool and item) or pairs:
                pairs.append((line, pool, item))
            elif pool:
                pools.append(pool)
            else:
                items.append(item)
        return _declared(pools, items, pairs)._replace(form="pairs, with the pool first")
    if ALL_ITEMS not in firsts:
        return None
    headers = (
        at for at, row in enumerate(rows) if [*map(str.lower, row.cells[:3])] == SHEET_HEADER
    )
    for line, (pool, *cells) in rows[next(headers, -1) + 1 :]:
        if pool == ALL_ITEMS:
            items += filter(None, cells[1:])
        elif cells or not pool.startswith("# "):
            pools.append(pool)
            pairs += [(line, pool, item) for item in cells[1:] if item]
    form = "a line for each pool, which lists its items"
    return _declared(pools, items, pairs)._replace(form=form)


def _declared(
    pools: Sequence[str], items: Sequence[str], pairs: list[tuple[int, str, str]]
) -> Contents:
    """From a file that lists its pools and items in order. A pair is (line, pool, item)."""
    rows, columns = (
        {name: at for at, name in enumerate(dict.fromkeys(side))} for side in (pools, items)
    )
    check_size(len(rows), len(columns))
    for line, pool, item in pairs:
        if pool not in rows or item not in columns:
            raise Fault(f"expected a declared pool and item, but found {[pool, item]!r:.60}.", line)
    down = np.array([rows[pool] for _, pool, _ in pairs], np.int64)
    across = np.array([columns[item] for _, _, item in pairs], np.int64)
    if (repeat := first_repeat(down * len(columns) + across)) is not None:
        raise Fault(TWICE, pairs[repeat][0])
    matrix = ones_at(down, across, (len(rows), len(columns)))
    return Contents(matrix, _unless_plain_numbers(list(columns)), _unless_plain_numbers(list(rows)))


def _unless_plain_numbers(labels: list[str]) -> list[str] | None:
    is_plain = all(label == str(place) for place, label in enumerate(labels, 1))
    return None if is_plain else labels


def _names_say_it_all(contents: Contents) -> bool:
    """Whether these contents would be read back from their pairs alone.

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
        is_doubted = odd_labels(labels) or any(map(is_missing, labels))
        if is_doubted or not (in_order and distinct and plain):
            return False
    return True


def _named_pools(contents: Contents) -> Iterator[tuple[str, list[str]]]:
    """The name of each pool, with those of its items."""
    names, matrix = contents.item_names, contents.matrix
    members = np.split(matrix.indices, matrix.indptr[1:-1])
    for pool, items in zip(contents.pool_names, members, strict=True):
        yield pool, [names[item] for item in items.tolist()]


def pair_rows(contents: Contents) -> Iterator[list[Any]]:
    if _names_say_it_all(contents):
        yield ["pool", "item"]
    else:
        yield from ([DECLARED], ["pool", "item"])
        yield from ([pool, ""] for pool in contents.pool_names)
        yield from (["", item] for item in contents.item_names)
    yield from ([pool, item] for pool, items in _named_pools(contents) for item in items)


def sheet_rows(contents: Contents) -> Iterator[list[Any]]:
    yield SHEET_HEADER
    yield from ([pool, "", *items] for pool, items in _named_pools(contents))
    if not _names_say_it_all(contents):
        names = contents.item_names
        for first in range(0, len(names), 1000):  # a spreadsheet's line has an end
            yield [ALL_ITEMS, "", *names[first : first + 1000]]
