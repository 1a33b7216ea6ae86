"""A first line that states the shape of what follows, as coding theorists publish matrices."""

from qgt._core.checks import Labels, warn
from qgt._lab.formats.contents import Contents, Row
from qgt._lab.formats.entries import Records, design_of
from qgt._lab.formats.find_table import trimmed
from qgt._lab.formats.matrix import read_matrix


def read_below_sizes(rows: list[Row], items: str | None, base: int | None) -> Contents | None:
    """The design, if the first row has two sizes, in either order, that fit all the other rows.

    Those may be a table of 0s and 1s, or a list of numbers for each pool or for each item.
    """
    top, *body = rows
    sizes = trimmed(top.cells)
    if len(sizes) != 2 or not all(size.isdecimal() and len(size) < 10 for size in sizes):
        return None
    first, second = map(int, sizes)
    if len(body) not in (first, second) or not body:
        return None
    width = second if len(body) == first else first
    lists = [trimmed(row.cells) for row in body]
    cells = {cell for members in lists for cell in members}
    if not all(cell.isdecimal() and len(cell) < 10 for cell in cells):
        return None

    contents: Contents | None
    if width > 2 and cells <= {"0", "1"} and all(len(members) == width for members in lists):
        contents = read_matrix(body, items)
    else:
        contents = _read_lists([row.line for row in body], lists, width, items, base)
        if contents is None:
            return None
        if any(len(members) == 2 for members in lists):
            warn(
                f"The first line, '{first} {second}', is taken for the numbers of items and pools, "
                "as it fits the lines below. If it is a list like them, move it further down."
            )
    return contents._replace(form=f"{contents.form}, below a line with the two sizes")


def _read_lists(
    lines: list[int], lists: list[list[str]], width: int, items: str | None, base: int | None
) -> Contents | None:
    """None unless they are lists of different numbers that fill most of the stated `width`."""
    numbers = {int(cell) for members in lists for cell in members}
    if base is None:
        base = 0 if 0 in numbers else 1
    are_pairs = all(len(members) == 2 for members in lists)
    is_filled = max(numbers) == width - 1 + base
    is_nearly_filled = width / 2 < len(numbers) and max(numbers) < width + base and not are_pairs
    if not (is_filled or is_nearly_filled) or any(len({*each}) < len(each) for each in lists):
        return None
    if are_pairs and len(numbers) < width:
        return None
    # With the sizes stated, the longer side has the items, and there is no need for a warning.
    side = items or ("rows" if len(lists) > width else "columns")
    contents = design_of(Records(lines, [], lists), side, base)
    shape = (width, len(lists)) if side == "rows" else (len(lists), width)
    contents.matrix.resize(shape)  # the last items may be in no pool
    return _with_labels_up_to(contents, shape)


def _with_labels_up_to(contents: Contents, shape: tuple[int, int]) -> Contents:
    """A file that counts from 0, or pads its numbers, has them as its labels."""

    def extended(labels: Labels, count: int) -> Labels:
        if not labels:
            return None
        first, digits = int(labels[0]), len(labels[0])
        return [f"{first + place:0{digits}}" for place in range(count)]

    tests, items = shape
    return contents._replace(
        pool_labels=extended(contents.pool_labels, tests),
        item_labels=extended(contents.item_labels, items),
    )
