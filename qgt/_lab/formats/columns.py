"""Columns that the user names with `columns=`, and the refusal that asks for them."""

from collections.abc import Sequence
from typing import Any

from qgt._core.checks import InputError
from qgt._core.labels import loosely, role
from qgt._lab.formats.contents import Fault, Row

Columns = tuple[str, str]
_SHOWN_HEADINGS = 60


def check_columns(columns: Any, second: str) -> Columns | None:
    if columns is None:
        return None
    is_pair = isinstance(columns, tuple | list) and len(columns) == 2
    if not (is_pair and all(isinstance(name, str) for name in columns)) or len({*columns}) < 2:
        raise InputError(
            f"columns must be two different headings, that of the pools and that of the {second}s, "
            f"not {columns!r:.60}."
        )
    return columns[0], columns[1]


def find_header(rows: list[Row], columns: Columns, second: str) -> tuple[int, int, int]:
    """The first row that has both headings, and the two columns."""
    wanted = {*map(loosely, columns)}
    for index, row in enumerate(rows):
        if wanted <= {*map(loosely, row.cells)}:
            return index, _place(columns[0], row), _place(columns[1], row)
    raise unclear(f"no line has both {columns[0]!r} and {columns[1]!r}.", widest(rows), second)


def _place(heading: str, header: Row) -> int:
    for spell in str, loosely:
        found = [at for at, cell in enumerate(header.cells) if spell(cell) == spell(heading)]
        if len(found) == 1:
            return found[0]
    raise Fault(f"several columns are headed {heading!r}. Rename all but one.", header.line)


def widest(rows: list[Row]) -> Row | None:
    """The likeliest header: the first of the rows with the most words."""

    def words(row: Row) -> int:
        return sum(any(map(str.isalpha, cell)) for cell in row.cells)

    best = max(rows[:1000], key=words, default=None)
    return best if best and words(best) else None


def has_row_names(header: Row, body: list[Row]) -> bool:
    """R's write.table numbers the lines, and gives that column no place in the header."""
    firsts = {row.cells[0] for row in body}
    are_longer = all(len(row.cells) == len(header.cells) + 1 for row in body)
    are_longer = are_longer and any(row.cells[-1] for row in body)  # and no trailing separator
    return are_longer and len(firsts) == len(body) and all(map(str.isdecimal, firsts))


def unclear(cause: str, header: Row | None, second: str, guess: Sequence[str] = ()) -> Fault:
    """A refusal that lists the headings, and shows the call that settles the matter.

    `second` is what the other column holds, "item" or "count". `guess` may head the pools.
    """
    headings = header.cells if header else []
    named = [heading for heading in dict.fromkeys(headings) if heading]
    if header is None or len(named) < 2:
        call = f'columns=("pool", "{second}")'
        return Fault(f"{cause} Give each column a heading, and name two of them, as in {call}.")
    others = [name for name in named if role(name) == second and name not in guess]
    by_role = [name for name in named if role(name) == "pool"]
    pools = next(name for name in (*guess, *by_role, *named) if name and name not in others[:1])
    other = next(name for name in (*others, *named) if name != pools)
    shown = ", ".join(f"{heading!r:.40}" for heading in headings[:_SHOWN_HEADINGS])
    return Fault(
        f"{cause} The headings are {shown}{', ...' * (len(headings) > _SHOWN_HEADINGS)}. "
        f"To read just two columns, name that of the pools and then that of the {second}s, "
        f'as in columns=("{pools}", "{other}").',
        header.line,
    )
