"""What every format shares: the contents of a design file, its limits, and faults with a line."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from qgt._core.checks import Array, InputError, Labels

# Limits on what a file may claim, far above any real design. docs/formats.md states them.
MAX_SIDE = 50_000_000
MAX_ONES = 1_000_000_000
# Two lines can claim any number of items, and each costs memory. So a file must fill its size.
FREE_SIDE, SIDE_PER_ENTRY = 1_000_000, 100

IsHeader = Callable[[list[str]], Any]  # whether some cells are a header, by their words alone


class Contents(NamedTuple):
    """What a design file holds, and as what `form` it was read.

    The matrix is tests x items, and `plan` is plain JSON data.
    """

    matrix: Any
    item_labels: Labels = None
    pool_labels: Labels = None
    bundles: Array | None = None
    plan: Any = None
    form: str = ""

    def with_items_in(self, side: str, form: str) -> "Contents":
        """Turn what was read as it stands, so that its "rows" or "columns" are the items."""
        if side == "rows":
            return Contents(self.matrix.T, self.pool_labels, self.item_labels, form=form)
        return self._replace(form=form)


class Fault(InputError):
    """A fault at a line of a file. Whoever opened the file adds its name."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.line = line


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, at: int) -> str:
        """A row that is too short has blanks."""
        return self.cells[at] if at < len(self.cells) else ""


class Variable(NamedTuple):
    """One of several arrays in a file, before it is unpacked."""

    shape: tuple[int, ...]
    load: Callable[[], Any]


def check_size(tests: int, items: int, ones: int = 0, line: int | None = None) -> None:
    if min(tests, items) < 1 or ones < 0:
        raise Fault(
            f"it claims {tests} tests and {items} items, and a design needs at least one of each.",
            line,
        )
    if max(tests, items) > MAX_SIDE or ones > MAX_ONES:
        raise Fault(
            f"it claims {tests:,} tests, {items:,} items and {ones:,} entries. "
            f"The limit is {MAX_SIDE:,} tests or items, and {MAX_ONES:,} entries.",
            line,
        )


def check_filled(side: int, entries: int, line: int | None = None) -> None:
    if side > max(FREE_SIDE, SIDE_PER_ENTRY * entries):
        raise Fault(
            f"it numbers pools or items up to {side:,}, but has only {entries:,} entries. Past "
            f"{FREE_SIDE:,}, the limit is {SIDE_PER_ENTRY} for each entry. If the numbers are "
            "labels, put a letter in front of them.",
            line,
        )


def first_repeat(keys: Array) -> int | None:
    """The index of the first entry that equals an earlier one."""
    is_repeat = np.diff(np.sort(keys)) == 0
    if not is_repeat.any():
        return None
    return np.argsort(keys, kind="stable")[1:][is_repeat].min()


def is_outside(places: Array, shape: tuple[int, int]) -> Array:
    """For each pair of a row and a column, counted from 1, whether the matrix has no such entry."""
    return (places != places.round().clip(1, shape)).any(axis=1)
