"""Read a table as counts: a row, a column, or a line for each pool."""

import itertools
from dataclasses import dataclass
from functools import cached_property

from qgt._core.checks import warn
from qgt._core.labels import LabelError, loosely, match, places, role
from qgt._lab.formats.contents import Fault, Row
from qgt._lab.formats.count_columns import choose_columns, loose_texts, names_pools
from qgt._lab.formats.doubts import FIRST_YEAR, has_digit, is_aside
from qgt._lab.formats.find_table import Columns, Table, find_table, trimmed
from qgt._lab.formats.outcomes import has_reading, is_failed, is_heading_of, is_reading
from qgt._lab.formats.text import is_number, number
from qgt.designs import Design

Cell = tuple[int, str]  # its line, and its text
# Up to this many readings may by chance have each pool's number before their commas.
_FEW_LINES = 9
READING_MARGIN = 9  # the most by which noise is taken to lift a reading above its pool's size
DISTINCT_POOLS = 0.9  # a column of pools has a larger share of different cells, even with typos


def heads_counts(cells: list[str]) -> bool:
    """Whether some cells are a header that names a column of counts, and no row of readings."""
    words = list(filter(None, cells))
    is_data = has_digit("".join(words)) or has_reading(words)
    return len(words) > 1 and not is_data and "count" in map(role, words)


@dataclass(frozen=True)
class CountFinder:
    """Finds the cell that holds the count of each of a design's tests.

    Attributes:
        design: The tests.
        noisy: Whether a reading may be missing.
        real: Whether it may be a fraction.
        commas: Whether the file's separator may have split a number such as 0,9.
        last_line: The file's last line, even if that is blank.
    """

    design: Design
    noisy: bool
    real: bool
    commas: bool
    last_line: int

    def cells(self, rows: list[Row], columns: Columns | None) -> list[Cell]:
        known = set(self.design.pool_names)
        rows = [row for row in rows if any(row.cells)]
        # A comment starts with "# ", but so may a label.
        rows = [row for row in rows if row.cells[0] in known or row.cells[0][:2] != "# "]
        if not rows:
            raise Fault("it holds no counts.", 1)
        table = find_table(rows, self._likeness, self._is_header, columns, "count")
        is_named = bool(columns) or self._is_header(table.headings)
        if not is_named and (across := self._across(table)):
            return across
        table = table.without_blank_columns()
        if table.has_row_numbers() and table.headings[-1:] != ["items"]:
            # The header must move on if the pools would otherwise have a wrong heading, or none.
            moved = range(1, len(table.headings) + 1)
            pools = [at for at in moved if names_pools(table.column(at), self.design)]
            if pools and role(table.heading(pools[0])) != "pool":
                table = table.with_corner()
        if columns:
            return self._in_columns(table, columns)
        table = self._without_remarks(table)
        width = max(map(len, table.lists))
        with_two_cells = sum(len(cells) > 1 for _, cells in table.body)
        are_pairs = width > 1 and 2 * with_two_cells > len(table.body)
        is_headed = len(table.headings) > 1 and (is_named or width > 1)
        if is_headed or width > 2 or (are_pairs and not self._are_decimals(table)):
            return self._in_columns(table, None)
        return self._in_order(table)

    @cached_property
    def _labels(self) -> set[str]:
        return loose_texts(self.design.pool_labels or ())

    def _is_header(self, cells: list[str]) -> bool:
        return heads_counts(cells) and sum(loosely(cell) in self._labels for cell in cells) < 2

    def _likeness(self, row: Row) -> float:
        cells = [cell for cell in row.cells if cell]
        pools = sum(loosely(cell) in self._labels for cell in cells)
        readings = [cell for cell in cells if is_reading(cell)]
        if pools > 2 or (pools == 2 and not readings):  # the labels above a row of counts
            return 0
        if pools:
            return 1
        share = sum(is_reading(cell) or has_digit(cell) for cell in cells) / len(cells)
        if len(readings) == 1 and share <= 0.5:
            # "Run,17" may be a pool with its count, but not if no pool is that large.
            value = number(readings[0])
            largest_count = min(self.design.pool_sizes.max(), FIRST_YEAR - 1)
            is_small = value is not None and value <= largest_count
            return 0.5 if is_small and len(cells) == 2 else 0
        return share if readings else 0

    def _without_remarks(self, table: Table) -> Table:
        """A last column of words is remarks if its heading says so, or if it has gaps."""
        last = max(table.used_columns())
        cells, heading = table.column(last), table.heading(last)
        if not last or has_reading(cells) or self._labels & loose_texts(cells):
            return table
        has_readings = any(has_reading(row.cells) for row in table.body)
        is_remarks = is_aside(heading) if heading else has_readings and not all(cells)
        return table.with_columns(range(last)) if is_remarks else table

    def _in_columns(self, table: Table, columns: Columns | None) -> list[Cell]:
        """A line for each pool. `columns` are the headings of the pools and of the counts."""
        pool, count = map(table.place, columns) if columns else choose_columns(table, self.design)
        may_be_split = self.real and self.commas and count == len(table.headings) - 1
        found = []
        for row in table.body:
            label, text = row.cell(pool), row.cell(count)
            split = ",".join(trimmed(row.cells[count:]))
            if may_be_split and split != text and is_number(split):
                raise Fault(
                    f"{split} may be a reading with a decimal comma, or two cells. Write a "
                    "decimal point, or give the last column a heading.",
                    row.line,
                )
            if label or not columns:  # an instrument lists its empty wells too
                found.append((row.line, label, text))
        return self._match(found or [(table.body[0].line, "", "")])

    def _across(self, table: Table) -> list[Cell] | None:
        """Read counts that stand in one row, or return None if they do not.

        The row may be bare (2,0,1), follow a heading (count,2,0,1), or lie under labels (A,B,C).
        """
        tests, (*above, (line, cells)) = self.design.m, table.body
        labels = trimmed(above[0].cells) if above else table.headings
        # Two short lines, such as "A,1" and "B,0", are a line for each of two pools.
        may_be_two_pools = len(labels) <= 2 or (table.header and tests == 2)
        is_lone_reading = len(cells) < min(tests, 3) and len(labels) < 2
        if len(above) > 1 or (above and may_be_two_pools) or is_lone_reading:
            return None
        while len(cells) > tests and not cells[0] and not any(labels[:1]):  # a margin
            cells, labels = cells[1:], labels[1:]
        first, *rest = cells
        has_heading = not is_reading(first) or (len(cells) > tests and is_heading_of(first, rest))
        counts = trimmed(cells)
        if tests > 1 and len(labels) >= min(tests, max(len(counts), 2)):
            return self._under_labels(Row(line, counts), labels, has_heading)

        heading, cells = (first, rest) if has_heading else (None, cells)
        if len(cells) != tests:  # or else the blanks at its end are failed tests
            cells = trimmed(cells)
        if len(cells) != tests:
            raise self._wrong_number(len(cells), heading, line)
        return [(line, cell) for cell in cells]

    def _under_labels(self, row: Row, labels: list[str], has_heading: bool) -> list[Cell]:
        line, counts = row
        has_index = len(labels) == self.design.m + 1 and not labels[0]  # as pandas writes one
        if has_heading or has_index:
            labels = labels[1:] if len(labels) >= len(counts) else labels
            counts = counts[1:]
        if len(counts) > len(labels):
            raise Fault(f"there are {len(counts)} counts under {len(labels)} labels.", line)
        pairs = itertools.zip_longest(labels, counts, fillvalue="")
        return self._match([(line, label, text) for label, text in pairs])

    def _are_decimals(self, table: Table) -> bool:
        """Whether lines such as 2,0 are one number with a decimal comma, and not pool and count.

        Lines that may be either, such as 1,0 2,0 3,0 for pools of five, are refused.
        """
        body, sizes = table.body, self.design.pool_sizes
        read = [cells for _, cells in body if not is_failed(cells[0])]
        lines = [",".join(trimmed(cells)) for cells in read]
        ends_in_comma = any(cells[1:2] == [""] for cells in read)
        if ends_in_comma or not self.commas or None in map(number, lines):  # as in 2, or A,0
            return False

        firsts = table.column(0)
        if len(set(firsts)) <= DISTINCT_POOLS * len(body):  # as in 2,0 0,0 2,0: no pools
            whole = sum(not line.partition(",")[2].strip("0") for line in lines)
            return self.noisy or 2 * whole > len(body)

        highest = max(number(cell) or 0 for cell in firsts)
        is_short = len(body) <= _FEW_LINES
        if self.real and is_short and highest <= sizes.max() + READING_MARGIN:
            # A few readings, such as 1,3 2,1 0,9, may all differ before their commas.
            has_one_heading = table.above and not has_digit(table.above[-1].cells[0])
            names_no_pool = None in places(firsts, self.design.pool_labels, self.design.m)
            if has_one_heading or names_no_pool:
                return True
        else:
            may_be_whole_counts = highest <= sizes.min() and set(table.column(1)) == {"0"}
            if not may_be_whole_counts:  # as in 1,2 2,0 3,1: pools with their counts
                return False
        raise Fault(
            "these may be counts with decimal commas, or pools with their counts. "
            'Add a header "pool,count", or write decimal points.',
            body[0].line,
        )

    def _in_order(self, table: Table) -> list[Cell]:
        """A column of counts. Where some are lacking, its blank lines are the failed tests."""
        values = [(line, ",".join(trimmed(cells))) for line, cells in table.body]
        above = [*table.above, table.header] if table.header else table.above
        tests, (line, word) = self.design.m, values[0]
        has_room = len(values) > 1 and self.last_line - line >= tests
        if has_room and is_heading_of(word, [text for _, text in values[1:]]):
            # A heading such as "positive" is replaced by one that `role` knows to head counts.
            values, above = values[1:], [Row(line, ["result"])]
        lines = [line for line, _ in values]
        gaps = sorted(set(range(lines[0], lines[-1])) - set(lines))
        if len(values) == tests:
            if self.noisy and len(gaps) == 1 and not above and role(word) == "count":
                warn(
                    f"The first line, {word!r}, is taken for a reading, and the blank line "
                    f"{gaps[0]} for nothing. If that is a failed test, write NA there, and "
                    'head the column "result".'
                )
            return values

        lacking = tests - len(values) - len(gaps)
        heading = " ".join(filter(None, above[-1].cells)) if above else None
        # Below a heading such as "result", what passed for a header may be a misspelt reading.
        if lacking > 0 and [role(" ".join(row.cells)) for row in above[-2:]] == ["count", None]:
            raise self._wrong_number(len(values), heading, above[-1].line)
        if self.noisy and lacking > 0:
            gaps += self._blank_lines_around(lines, above[-1].line if above else 0, lacking)
        if self.noisy and len(values) + len(gaps) == tests:
            return sorted(values + [(line, "") for line in gaps])
        if gaps and len(values) < tests:
            raise Fault(f"a count is missing: there are {len(values)} for {tests} pools.", gaps[0])
        raise self._wrong_number(len(values), heading, lines[-1])

    def _blank_lines_around(self, lines: list[int], heading_line: int, lacking: int) -> list[int]:
        """The blank lines above or below the readings that stand for the `lacking` ones, if any."""
        before = range(heading_line + 1, lines[0])
        after = range(lines[-1] + 1, self.last_line + 1)
        around = [*before, *after]
        if len(around) < lacking:
            return []
        if len(around) > lacking:
            if before and after:
                raise Fault(
                    f"there are {len(lines)} readings for {self.design.m} pools, and blank lines "
                    "both above and below them. Write NA for each test that failed.",
                    before[0],
                )
            warn(
                f"There are too few readings. The blank lines {'above' if before else 'below'} "
                f"them are taken to mean {lacking} more tests that failed."
            )
        return around[:lacking]

    def _wrong_number(self, found: int, heading: str | None, line: int) -> Fault:
        too_few = found < self.design.m
        cause = f"there are too {'few' if too_few else 'many'} counts: "
        cause += f"{found} for {self.design.m} pools."
        if too_few and heading and role(heading) != "count":
            cause += f" {heading!r:.40} is no known reading, so it is taken for a heading."
        return Fault(cause, line)

    def _match(self, found: list[tuple[int, str, str]]) -> list[Cell]:
        """Sort some (line, pool, count) by the design's tests."""
        lines, labels, texts = zip(*found, strict=True)
        try:
            order = match(labels, self.design.pool_labels, self.design.m, "pool")
        except LabelError as error:
            cause, index, *earlier = error.args
            where = f" The first is on line {lines[earlier[0]]}." if earlier else ""
            raise Fault(cause + where, lines[index]) from None
        if missing := sum(order < 0):
            first = self.design.pool_names[int(order.argmin())]
            absent = f"pool {first!r} has none ({missing} missing)"
            if not self.noisy:
                raise Fault(f"there are too few counts: {absent}.", lines[-1])
            warn(f"There are too few readings: {absent}. Those tests are taken to have failed.")
        return [(lines[at], texts[at] if at >= 0 else "") for at in order]
