"""Which columns of a table hold the pools and the counts. A wrong choice proves the wrong items.

A column of the design's own labels wins over any column of numbers, since numbers may only count
the lines. Two columns with an equal claim must agree.
"""

from collections.abc import Iterable

from qgt._core.checks import warn
from qgt._core.labels import loosely, places, role
from qgt._lab.formats.find_table import Table
from qgt._lab.formats.outcomes import has_reading
from qgt._lab.formats.text import is_number, number
from qgt.designs import Design


def loose_texts(cells: Iterable[str]) -> set[str]:
    """The cells that are evidence of a label, in one spelling. Numbers are none."""
    return {loosely(cell) for cell in set(cells) if not is_number(cell)}


def names_pools(cells: list[str], design: Design) -> bool:
    """Whether each cell is one of the design's pools, and none comes twice."""
    return len(set(places(cells, design.pool_labels, design.m)) - {None}) == len(cells)


def choose_columns(table: Table, design: Design) -> tuple[int, int]:
    """The column of the pools, and that of the counts."""
    headings = table.headings
    counts = [at for at, heading in enumerate(headings) if role(heading) == "count"]
    if len(headings) < 2:
        if max(table.used_columns()) > 1:
            raise table.unclear("it has more than two columns.", "count")
        headings = ["", ""]
    pools = _pool_column(table, headings, counts, design)
    counts = counts or [at for at, heading in enumerate(headings) if heading or len(headings) == 2]
    counts = [at for at in counts if at != pools]
    if len(counts) != 1:
        cause = "several columns may hold the counts." if counts else "no column holds counts."
        raise table.unclear(cause, "count", [headings[pools]])
    # Numbers in front of the pools more often number the lines or the plates than count.
    if counts[0] < pools and any(headings) and role(headings[counts[0]]) != "count":
        warn(
            f"No heading speaks of counts, so the column {headings[counts[0]]!r:.40} in front of "
            "the pools is taken for them. If that is right, say so with columns=."
        )
    return pools, counts[0]


def _pool_column(table: Table, headings: list[str], counts: list[int], design: Design) -> int:
    """`counts` are the columns whose headings speak of counts."""
    lines = len(table.body)
    # On a pooling sheet, the items may have the same labels as the pools.
    cells = {at: table.column(at) for at, name in enumerate(headings) if name.lower() != "items"}
    labels = loose_texts(design.pool_labels or ())
    own = {at: len(labels & loose_texts(cells[at])) for at in cells}
    most, others = max(own.values()), [at for at in cells if at not in counts]
    headed = [at for at in others if role(headings[at]) == "pool"]
    if len(others) == 1 and not any(own[at] for at in counts):
        return others[0]
    naming = [at for at in cells if names_pools(cells[at], design)]
    if len(headings) == 2:  # the pools come first, unless something says not
        if most:
            return max(own, key=own.__getitem__)
        if headed == [1] or not has_reading(table.column(1)):
            return 1
        if naming == [1] and all(headings):
            raise table.unclear("its first column does not name the pools.", "count", headings[1:])
        return 0

    def counts_lines(at: int) -> bool:
        numbers = list(map(number, cells[at]))
        is_in_order = numbers in ([*range(lines)], [*range(1, lines + 1)])
        return is_in_order or (not headings[at] and None not in numbers)

    if most and (2 * most > lines or set(headed).isdisjoint(naming)):
        # A column with a misspelt label still has its claim. A remark on one pool has none.
        rivals = [at for at in cells if own[at] == most or own[at] >= max(0.8 * most, 2)]
    else:
        rivals = [at for at in others if at in naming]
        if headed:
            rivals = [at for at in rivals if not counts_lines(at) and role(headings[at]) != "item"]
            rivals = [*([at for at in headed if at in naming] or headed[:1]), *rivals]
    if not rivals:
        raise table.unclear("no column names the design's pools.", "count")
    found = {at: places(cells[at], design.pool_labels, design.m) for at in rivals}
    first = max(rivals, key=naming.__contains__) if most else rivals[0]
    for rival in rivals:
        if found[rival] != found[first]:
            pair = [headings[at] for at in sorted((first, rival), key=counts_lines)]
            cause = f"the columns {pair[0]!r:.40} and {pair[1]!r:.40} could both name the pools"
            raise table.unclear(f"{cause}, and they disagree.", "count", pair)
    has_other_names = any(_are_names(cells[at]) and not counts_lines(at) for at in others)
    if len(rivals) == 1 and not headed and counts_lines(first) and has_other_names:
        warn(
            f"No column holds the design's labels, so the numbers under {headings[first]!r:.40} "
            "are taken for its pools. If they only count the lines, pass columns=."
        )
    return first


def _are_names(cells: list[str]) -> bool:
    """Whether most cells differ, and none is blank or a measurement."""
    texts = set(cells)
    are_whole = not any((number(text) or 0) % 1 for text in texts)
    return are_whole and "" not in texts and 2 * len(texts) > len(cells)
