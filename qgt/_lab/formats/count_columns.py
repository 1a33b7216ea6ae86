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

# A column with a misspelt label still has its claim, and a remark on one pool has none. So a rival
# needs this share of the labels that the best column has, and at least this many.
RIVAL_SHARE, RIVAL_LABELS = 0.8, 2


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
    """Choose the column that names the pools. `counts` are those whose headings speak of counts.

    A column that holds the design's labels in most rows comes first. Next is a valid one with a
    heading such as "pool", and last any other valid one. Where several qualify, they must agree.
    """
    # On a pooling sheet, the items may have the same labels as the pools.
    cells = {at: table.column(at) for at, name in enumerate(headings) if name.lower() != "items"}
    labels = loose_texts(design.pool_labels or ())
    labels_in = {at: len(labels & loose_texts(cells[at])) for at in cells}
    most_labels = max(labels_in.values())
    not_counts = [at for at in cells if at not in counts]
    if len(not_counts) == 1 and not any(labels_in[at] for at in counts):
        return not_counts[0]

    headed_pool = [at for at in not_counts if role(headings[at]) == "pool"]
    valid = [at for at in cells if names_pools(cells[at], design)]
    if len(headings) == 2:
        if most_labels:
            return max(labels_in, key=labels_in.__getitem__)
        return _of_two_columns(table, headings, headed_pool, valid)

    counters = {at for at in cells if _counts_lines(cells[at], headings[at])}
    labels_decide = 2 * most_labels > len(table.body) or set(headed_pool).isdisjoint(valid)
    if most_labels and labels_decide:
        enough = min(max(RIVAL_SHARE * most_labels, RIVAL_LABELS), most_labels)
        rivals = [at for at in cells if labels_in[at] >= enough]
    else:
        rivals = [at for at in not_counts if at in valid]
        if headed_pool:
            favourites = [at for at in headed_pool if at in valid] or headed_pool[:1]
            others = [at for at in rivals if at not in counters and role(headings[at]) != "item"]
            rivals = [*favourites, *others]
    if not rivals:
        raise table.unclear("no column names the design's pools.", "count")

    valid_rivals = [at for at in rivals if at in valid]
    chosen = valid_rivals[0] if most_labels and valid_rivals else rivals[0]
    _require_agreement(table, design, chosen, rivals, counters)
    has_other_names = any(_are_names(cells[at]) and at not in counters for at in not_counts)
    if len(rivals) == 1 and not headed_pool and chosen in counters and has_other_names:
        warn(
            f"No column holds the design's labels, so the numbers under {headings[chosen]!r:.40} "
            "are taken for its pools. If they only count the lines, pass columns=."
        )
    return chosen


def _of_two_columns(
    table: Table, headings: list[str], headed_pool: list[int], valid: list[int]
) -> int:
    """Neither has the design's labels. The pools come first, unless something says not."""
    if headed_pool == [1] or not has_reading(table.column(1)):
        return 1
    if valid == [1] and all(headings):
        raise table.unclear("its first column does not name the pools.", "count", headings[1:])
    return 0


def _counts_lines(cells: list[str], heading: str) -> bool:
    """Whether a column may only number the lines: in order, or as pandas' index with no heading."""
    numbers = list(map(number, cells))
    is_in_order = numbers in ([*range(len(cells))], [*range(1, len(cells) + 1)])
    return is_in_order or (not heading and None not in numbers)


def _require_agreement(
    table: Table, design: Design, chosen: int, rivals: list[int], counters: set[int]
) -> None:
    pools_in = {at: places(table.column(at), design.pool_labels, design.m) for at in rivals}
    for rival in rivals:
        if pools_in[rival] != pools_in[chosen]:
            likelier_first = sorted((chosen, rival), key=counters.__contains__)
            pair = [table.headings[at] for at in likelier_first]
            cause = f"the columns {pair[0]!r:.40} and {pair[1]!r:.40} could both name the pools"
            raise table.unclear(f"{cause}, and they disagree.", "count", pair)


def _are_names(cells: list[str]) -> bool:
    """Whether most cells differ, and none is blank or a measurement."""
    texts = set(cells)
    are_whole = not any((number(text) or 0) % 1 for text in texts)
    return are_whole and "" not in texts and 2 * len(texts) > len(cells)
