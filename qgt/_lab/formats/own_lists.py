"""The pairs and the pooling sheet that we write, and how they declare what a list would lose."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from qgt._core.labels import has_repeats, loosely, names
from qgt._lab.formats.contents import Contents, Fault, Row, check_size
from qgt._lab.formats.doubts import is_missing, odd_labels
from qgt._lab.formats.entries import label_order, matrix_of_pairs
from qgt._lab.formats.text import is_number
from qgt.designs import Design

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
        return _declared(pools, items, pairs, "pairs, with the pool first")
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
    return _declared(pools, items, pairs, "a line for each pool, which lists its items")


def _declared(
    pools: list[str], items: list[str], pairs: list[tuple[int, str, str]], form: str
) -> Contents:
    """From a file that lists its pools and items in order. A pair is (line, pool, item)."""
    rows, columns = (
        {name: at for at, name in enumerate(dict.fromkeys(side))} for side in (pools, items)
    )
    check_size(len(rows), len(columns))
    places = []
    for line, pool, item in pairs:
        if pool not in rows or item not in columns:
            raise Fault(f"expected a declared pool and item, but found {[pool, item]!r:.60}.", line)
        places.append((line, rows[pool], columns[item]))
    lines, down, across = np.array(places, int).reshape(-1, 3).T
    matrix = matrix_of_pairs(down, across, (len(rows), len(columns)), lines)
    return Contents(matrix, _unless_plain_numbers(columns), _unless_plain_numbers(rows), form=form)


def _unless_plain_numbers(labels: Collection[str]) -> list[str] | None:
    return None if list(labels) == names(None, len(labels)) else list(labels)


def _names_say_it_all(design: Design) -> bool:
    """Whether a design would be read back from its pairs alone.

    Pairs lose untested items, empty pools, and an order that the labels do not show. And a label
    may look like a number, a list or another label.
    """
    if len(design.untested_items()) or not design.pool_sizes.all():
        return False
    items = design.item_labels, dict.fromkeys(design.matrix.indices.tolist())
    pools = design.pool_labels, range(design.m)
    for labels, order in items, pools:
        if not labels:
            continue
        in_order = label_order([labels[index] for index in order]) == list(labels)
        distinct = not has_repeats(list(map(loosely, labels)))
        plain = all(not is_number(label) and not set(",;|/+#\n") & set(label) for label in labels)
        is_doubted = odd_labels(labels) or any(map(is_missing, labels))
        if is_doubted or not (in_order and distinct and plain):
            return False
    return True


def _named_pools(design: Design) -> Iterator[tuple[str, list[str]]]:
    """The name of each pool, with those of its items."""
    labels = design.item_names
    for pool, items in zip(design.pool_names, design.matrix.tolil().rows, strict=True):
        yield pool, [labels[item] for item in items]


def pair_rows(design: Design) -> Iterator[list[Any]]:
    if _names_say_it_all(design):
        yield ["pool", "item"]
    else:
        yield from ([DECLARED], ["pool", "item"])
        yield from ([pool, ""] for pool in design.pool_names)
        yield from (["", item] for item in design.item_names)
    yield from ([pool, item] for pool, items in _named_pools(design) for item in items)


def sheet_rows(design: Design) -> Iterator[list[Any]]:
    yield SHEET_HEADER
    yield from ([pool, "", *items] for pool, items in _named_pools(design))
    if not _names_say_it_all(design):
        labels = design.item_names
        for first in range(0, design.n, 1000):  # a spreadsheet's line has an end
            yield [ALL_ITEMS, "", *labels[first : first + 1000]]
