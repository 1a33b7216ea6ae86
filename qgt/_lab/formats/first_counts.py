"""Find where a file's counts begin, below its title, its preamble and its header."""

import re

from qgt._core.labels import loosely, numbered, role
from qgt._lab.formats.contents import Fault, Row
from qgt._lab.formats.outcomes import heads, is_reading, outcome
from qgt._lab.formats.text import number, without_trailing_blanks


def first_counts(rows: list[Row], pools: set[str], largest_pool: int, last_line: int) -> int:
    """The index of the first row that holds counts. `pools` are the names of the design's."""
    lines = [without_trailing_blanks(row.cells) for row in rows]
    for at in range(_preamble(lines, pools), len(rows)):
        cells, above = lines[at], lines[at - 1] if at else []
        if _is_under_header(cells, above, pools):
            return at
        if _holds_counts(cells, pools, largest_pool):
            below = [cell for line in lines[at + 1 :] for cell in line]
            has_room = below and last_line - rows[at].line >= len(pools)
            if not (has_room and all(heads(cell, below) for cell in cells)):
                return at
    last = lines[-1] if lines else [""]
    if any(map(is_reading, last[1:])):  # a row of words, after its heading
        return len(rows) - 1
    cause = f" {last[-1]!r:.40} is no number, and no known word." if lines else ""
    raise Fault(f"it holds no counts.{cause}", rows[-1].line if rows else 1)


def heads_columns(cells: list[str]) -> bool:
    """Whether a header names a column of counts, and is no row of pools."""
    roles = [role(cell) for cell in cells]
    return "count" in roles and len(roles) > 1 and roles[1:].count("pool") < 2


def _preamble(lines: list[list[str]], pools: set[str]) -> int:
    """The number of lines such as "Run,17" that an instrument has written above a wider table."""
    wide = [at for at, cells in enumerate(lines) if len(cells) > 2]
    if len(wide) <= max(len(pools) / 2, 2):
        return 0
    top = lines[wide[0]]
    return wide[0] if pools.isdisjoint(top) and all(number(cell) is None for cell in top) else 0


def _is_under_header(cells: list[str], above: list[str], pools: set[str]) -> bool:
    if heads_columns(above) and "pool" in map(role, above):
        return len(cells) > 2 or any(map(is_reading, cells))
    if min(len(cells), len(above)) <= 2 or any(number(cell) is not None for cell in above):
        return False
    labels = [cell for cell in cells if cell in pools and number(cell) is None]
    has_number = any(number(cell) is not None for cell in cells)
    has_word = any(outcome(cell) is not None for cell in cells if cell)
    return (
        len(labels) == 1
        or (len(cells) == len(above) and has_number)
        or (has_word and heads_columns(above))
    )


def _holds_counts(cells: list[str], pools: set[str], largest_pool: int) -> bool:
    """False for a title or a header. A title may end in a year, but no count is that large."""
    values = [value for value in map(number, cells) if value is not None]
    others = [cell for cell in cells if not is_reading(cell)]
    if len(values) == 1 and others[:1] == cells[:1] and len(cells) > 1:
        is_pool = cells[0] in pools or (role(cells[0]) == "pool" and bool(numbered(cells[:1])))
        is_small = len(cells) == 2 and values[0] <= min(largest_pool, 1899)
        return is_pool or is_small
    if values or (len(cells) <= 2 and cells[0] in pools and pools.isdisjoint(cells[1:])):
        return True
    if len(cells) == 2 and len(others) == 1:
        # Beside a pool, "positive" is a reading. Beside "well", it is a heading.
        return bool(re.search(r"\d", others[0])) or loosely(others[0]) in map(loosely, pools)
    return not others
