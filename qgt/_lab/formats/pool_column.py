"""Which column of a table of counts names the pools. A wrong choice would prove the wrong items.

A column of the design's own labels wins over any column of numbers, since numbers may only count
the lines. Two columns with an equal claim must agree.
"""

from collections.abc import Sequence

from qgt._core.labels import loosely, places, role
from qgt._lab.formats.columns import unclear
from qgt._lab.formats.contents import Row, assume
from qgt._lab.formats.text import number

Cell = tuple[int, str]  # its line, and its text


def column(rows: list[Row], index: int) -> list[Cell]:
    return [(line, cells[index] if index < len(cells) else "") for line, cells in rows]


def own_labels(cells: list[Cell], labels: Sequence[str] | None) -> int:
    """How many of the design's labels are among these cells. Numbers are no evidence."""
    if not labels:
        return 0
    texts = {loosely(text) for text in {text for _, text in cells} if number(text) is None}
    return len(texts.intersection(map(loosely, labels))) if texts else 0


def are_pools(found: list[int | None]) -> bool:
    """Whether each cell of a column has been found among the pools, and none twice."""
    return len(set(found) - {None}) == len(found)


def pool_column(
    header: Row, body: list[Row], counts: list[int], labels: Sequence[str] | None, length: int
) -> int:
    """The column's index. `counts` are the columns whose headings speak of counts."""
    headings = header.cells
    # On a pooling sheet, the items may have the same labels as the pools.
    cells = {at: column(body, at) for at, name in enumerate(headings) if name.lower() != "items"}
    others = [at for at in cells if at not in counts]
    if len(others) == 1 and not any(own_labels(cells[at], labels) for at in counts):
        return others[0]
    found = {at: places([text for _, text in cells[at]], labels, length) for at in cells}
    own = {at: own_labels(cells[at], labels) for at in cells}
    headed = [at for at in others if role(headings[at]) == "pool"]

    def counts_lines(at: int) -> bool:
        numbers = [number(text) for _, text in cells[at]]
        is_in_order = numbers in ([*range(len(body))], [*range(1, len(body) + 1)])
        return is_in_order or (not headings[at] and None not in numbers)

    def names_pools(at: int) -> bool:
        return are_pools(found[at])

    if (most := max(own.values())) and (2 * most > len(body) or not any(map(names_pools, headed))):
        # A column with a misspelt label still has its claim. A remark on one pool has none.
        rivals = [at for at in cells if own[at] == most or own[at] >= max(0.8 * most, 2)]
    else:
        rivals = [at for at in others if names_pools(at)]
        if headed:
            rivals = [at for at in rivals if not counts_lines(at) and role(headings[at]) != "item"]
            rivals = [*([at for at in headed if names_pools(at)] or headed[:1]), *rivals]
    if not rivals:
        raise unclear("no column names the design's pools.", header, "count")
    first = max(rivals, key=names_pools) if most else rivals[0]
    for rival in rivals:
        if found[rival] != found[first]:
            pair = [headings[at] for at in sorted((first, rival), key=counts_lines)]
            cause = f"the columns {pair[0]!r:.40} and {pair[1]!r:.40} could both name the pools"
            raise unclear(f"{cause}, and they disagree.", header, "count", pair)
    unmatched = [at for at in others if _are_names(cells[at]) and not counts_lines(at)]
    if len(rivals) == 1 and not headed and counts_lines(first) and unmatched:
        assume(
            f"No column holds the design's labels, so the numbers under {headings[first]!r:.40} "
            "are taken for its pools. If they only count the lines, pass columns=."
        )
    return first


def _are_names(cells: list[Cell]) -> bool:
    """Whether most cells differ, and none is blank or a measurement."""
    texts = {text for _, text in cells}
    are_whole = not any((number(text) or 0) % 1 for text in texts)
    return are_whole and "" not in texts and 2 * len(texts) > len(cells)
