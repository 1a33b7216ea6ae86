"""Find each test's count in a file: a row, a column, or a table that names the pools."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass

from qgt._core.labels import LabelError, match, places, role
from qgt._lab.formats.columns import Columns, find_header, has_row_names, unclear, widest
from qgt._lab.formats.contents import Fault, Row, assume
from qgt._lab.formats.first_counts import first_counts, heads_columns
from qgt._lab.formats.outcomes import heads, is_failed, is_reading
from qgt._lab.formats.pool_column import Cell, are_pools, column, own_labels, pool_column
from qgt._lab.formats.text import number, without_trailing_blanks

# Up to this many readings may by chance have each pool's number before their commas.
_FEW = 9


@dataclass(frozen=True)
class CountFinder:
    """What to look for: a count for each of the `names`, which are `labels` if there are any.

    Attributes:
        noisy: Whether a reading may be missing.
        real: Whether it may be a fraction.
        commas: Whether the file's separator may have split a number such as 0,9.
        last_line: The file's last line, even if that is blank.
    """

    names: Sequence[str]
    labels: Sequence[str] | None
    smallest_pool: int
    largest_pool: int
    noisy: bool = False
    real: bool = False
    commas: bool = True
    last_line: int = 0

    def cells(self, rows: list[Row], columns: Columns | None = None) -> list[Cell]:
        """The cell that holds each test's count."""
        known = set(self.names)
        filled = [row for row in rows if any(row.cells)]
        filled = [row for row in filled if row.cells[0] in known or row.cells[0][:2] != "# "]
        if columns:
            at, pools, counts = find_header(filled, columns, "count")
            return self._table(_trimmed(filled[at]), filled[at + 1 :], (pools, counts))
        if len(filled) > 1 or not filled or len(filled[0].cells) != len(self.names):
            filled = _without_margins(filled)  # but a lone row may start with a failed test
        start = first_counts(filled, known, self.largest_pool, self.last_line)
        above, body = filled[start - 1] if start else None, filled[start:]
        header = _trimmed(above) if above else None
        widths = [len(_trimmed(row).cells) for row in body]
        has_columns = max(widths) > 1 or own_labels(column(body, 0), self.labels)
        if header and heads_columns(header.cells) and has_columns:
            return self._table(header, body)
        is_wide = len(body[0].cells) >= min(len(self.names), 3)
        if len(body) == 1 and (is_wide or (header and len(header.cells) > 1)):
            return self._across(header, body[0])
        is_headed = header is not None and len(header.cells) == max(widths)
        are_rows = len(body) == 2 and min(widths[0], len(body[1].cells)) > 2
        if are_rows and not (is_headed and len(self.names) == 2):
            return self._across(_trimmed(body[0]), body[1])
        if max(widths) > 2:
            if header and len(header.cells) > 1:
                return self._table(header, body)
            raise unclear("it has more than two columns.", widest(filled), "count")
        pairs = sum(len(row.cells) > 1 for row in body) if max(widths) == 2 else 0
        if 2 * pairs <= len(body) or self._are_decimals(header, body):
            values = [(row.line, ",".join(_trimmed(row).cells)) for row in body]
            return self._in_order(values, filled[:start])
        return self._two_columns(header, column(body, 0), column(body, 1))

    def _two_columns(self, header: Row | None, first: list[Cell], second: list[Cell]) -> list[Cell]:
        """The pools come first, unless the design's labels, a heading or the cells say not."""
        ahead, behind = (own_labels(cells, self.labels) for cells in (first, second))
        headings = header.cells if header else []
        if ahead or behind:
            counts_first = behind > ahead
        else:
            has_readings = any(is_reading(cell) for _, cell in second if cell)
            counts_first = not has_readings or [*map(role, headings[1:2])] == ["pool"]
        if counts_first:
            if len(headings) == 2:
                _doubt_leading_column(headings[0])
            return self._match(second, first)
        if len(headings) == 2 and self._are_pools(second) and not (ahead or self._are_pools(first)):
            raise unclear(
                "its first column does not name the pools.", header, "count", headings[1:]
            )
        return self._match(first, second)

    def _are_pools(self, cells: list[Cell]) -> bool:
        return are_pools(places([text for _, text in cells], self.labels, len(self.names)))

    def _table(
        self, header: Row, body: list[Row], named: tuple[int, int] | None = None
    ) -> list[Cell]:
        """The counts in columns under a header. `named` are the pools' column and the counts'."""
        if not body:
            raise Fault("it holds no counts.", header.line)
        if self._lacks_corner(header, body):
            header = Row(header.line, ["", *header.cells])
            named = named and (named[0] + 1, named[1] + 1)
        pools, counts = named or self._choose_columns(header, body)
        if named:  # an instrument lists its empty wells too
            body = [row for row in body if any(row.cells[pools : pools + 1])] or body
        if self.real and self.commas and counts == len(header.cells) - 1:
            for line, cells in body:
                split = ",".join(without_trailing_blanks(cells[counts:]))
                if any(cells[counts + 1 :]) and number(split) is not None:
                    raise Fault(
                        f"{split} may be a reading with a decimal comma, or two cells. Write a "
                        "decimal point, or give the last column a heading.",
                        line,
                    )
        return self._match(column(body, pools), column(body, counts))

    def _lacks_corner(self, header: Row, body: list[Row]) -> bool:
        """Whether the header must move one column on, for the pools to have a heading."""
        if not has_row_names(header, body) or header.cells[-1].lower() == "items":
            return False
        pools = [at for at in range(1, len(header.cells) + 1) if self._are_pools(column(body, at))]
        return bool(pools) and role([*header.cells, ""][pools[0]]) != "pool"

    def _choose_columns(self, header: Row, body: list[Row]) -> tuple[int, int]:
        headings = header.cells
        counts = [at for at, heading in enumerate(headings) if role(heading) == "count"]
        pools = pool_column(header, body, counts, self.labels, len(self.names))
        if not counts:
            counts = [at for at, heading in enumerate(headings) if heading]
        counts = [at for at in counts if at != pools]
        if len(counts) != 1:
            cause = "several columns may hold the counts." if counts else "no column holds counts."
            raise unclear(cause, header, "count", [headings[pools]])
        if counts[0] < pools:
            _doubt_leading_column(headings[counts[0]])
        return pools, counts[0]

    def _across(self, above: Row | None, row: Row) -> list[Cell]:
        """Counts in a row, perhaps after a heading, and perhaps under a row of labels."""
        cells, labels, tests = _trimmed(row).cells, above.cells if above else [], len(self.names)
        labelled = len(labels) > 1 and (len(labels) >= tests or len(labels) == len(cells))
        has_room = len(row.cells) > tests
        has_heading = not is_reading(cells[0]) or (has_room and heads(cells[0], cells[1:]))
        has_index = labelled and len(cells) <= len(labels) == tests + 1 and not labels[0]  # pandas
        if has_heading or has_index:
            cells, labels = cells[1:], labels[1:] if len(labels) >= len(cells) else labels
        if labelled:
            cells = cells + [""] * (len(labels) - len(cells))
        elif len(row.cells) == tests + has_heading:  # the blanks at its end are failed tests
            cells = row.cells[has_heading:]
        values = [(row.line, cell) for cell in cells]
        if above and labelled and tests > 1:
            if len(labels) != len(values):
                raise Fault(f"there are {len(values)} counts under {len(labels)} labels.", row.line)
            return self._match([(above.line, label) for label in labels], values)
        if len(values) != tests:
            raise self._wrong_number(values, row.cells[0] if has_heading else None, row.line)
        return values

    def _are_decimals(self, header: Row | None, body: list[Row]) -> bool:
        """Whether lines such as 2,0 are one number with a decimal comma, and not pool and count."""
        read = [cells for _, cells in body if not is_failed(cells[0])]
        if any(cells[1:2] == [""] for cells in read):  # no number ends in its comma
            return False
        lines = [",".join(without_trailing_blanks(cells)) for cells in read]
        has_two_headings = header is not None and len(header.cells) > 1
        if has_two_headings or not self.commas or None in map(number, lines):
            return False
        firsts = [row.cells[0] for row in body]
        if len(set(firsts)) <= 0.9 * len(body):  # pools would not repeat
            whole = sum(not line.partition(",")[2].strip("0") for line in lines)
            return self.noisy or 2 * whole > len(body)
        highest = max(number(cell) or 0 for cell in firsts)
        if self.real and len(body) <= _FEW and highest <= self.largest_pool + _FEW:
            is_headed = header is not None and not re.search(r"\d", header.cells[0])
            if is_headed or None in places(firsts, self.labels, len(self.names)):
                return True
        elif not all(
            (number(cells[0]) or 0) <= self.smallest_pool and cells[1:] == ["0"]
            for _, cells in body
        ):
            return False
        raise Fault(
            "these may be counts with decimal commas, or pools with their counts. "
            'Add a header "pool,count", or write decimal points.',
            body[0].line,
        )

    def _in_order(self, values: list[Cell], above: list[Row]) -> list[Cell]:
        """A column of counts. Where some are lacking, its blank lines are the failed tests."""
        tests, lines = len(self.names), [line for line, _ in values]
        if len(values) == tests:
            return values
        gaps = sorted(set(range(lines[0], lines[-1])) - set(lines))
        before = range(above[-1].line + 1 if above else 1, lines[0])
        after = range(lines[-1] + 1, self.last_line + 1)
        lacking = tests - len(values) - len(gaps)
        # Below a heading such as "result", what passed for a header may be a misspelt reading.
        roles = [role(" ".join(row.cells)) for row in above[-2:]]
        if lacking > 0 and roles == ["count", None]:
            raise self._wrong_number(values, above[-1].cells[0], above[-1].line)
        if self.noisy and 0 < lacking <= len(before) + len(after):
            if lacking < len(before) + len(after):
                if before and after:
                    raise Fault(
                        f"there are {len(values)} readings for {tests} pools, and blank lines "
                        "both above and below them. Write NA for each test that failed.",
                        before[0],
                    )
                assume(
                    f"There are too few readings. The blank lines {'above' if before else 'below'} "
                    f"them are taken to mean {lacking} more tests that failed."
                )
            gaps += [*before, *after][:lacking]
        if self.noisy and len(values) + len(gaps) == tests:
            return sorted(values + [(line, "") for line in gaps])
        if gaps and len(values) < tests:
            raise Fault(f"a count is missing: there are {len(values)} for {tests} pools.", gaps[0])
        raise self._wrong_number(values, above[-1].cells[0] if above else None, lines[-1])

    def _wrong_number(self, values: list[Cell], heading: str | None, line: int) -> Fault:
        too_few = len(values) < len(self.names)
        cause = f"there are too {'few' if too_few else 'many'} counts"
        cause += f": {len(values)} for {len(self.names)} pools."
        if too_few and heading and role(heading) != "count":
            cause += f" {heading!r:.40} is no known reading, so it is taken for a heading."
        return Fault(cause, line)

    def _match(self, labels: list[Cell], values: list[Cell]) -> list[Cell]:
        try:
            order = match([text for _, text in labels], self.labels, len(self.names), "pool")
        except LabelError as error:
            line, *earlier = (labels[index][0] for index in error.indices)
            where = f" The first is on line {earlier[0]}." if earlier else ""
            raise Fault(f"{error}{where}", line) from None
        last_line = labels[-1][0]
        if missing := [name for name, at in zip(self.names, order, strict=True) if at < 0]:
            absent = f"pool {missing[0]!r} has none ({len(missing)} missing)"
            if not self.noisy:
                raise Fault(f"there are too few counts: {absent}.", last_line)
            assume(f"There are too few readings: {absent}. Those tests are taken to have failed.")
        return [values[at] if at >= 0 else (last_line, "") for at in order]


def _doubt_leading_column(heading: str) -> None:
    """Numbers in front of the pools more often number the lines or the plates than count."""
    if role(heading) != "count":
        assume(
            f"No heading speaks of counts, so the column {heading!r:.40} in front of the pools is "
            "taken for them. If that is right, say so with columns=."
        )


def _without_margins(rows: list[Row]) -> list[Row]:
    """Drop the columns on the left that are blank throughout."""
    used = list(map(any, itertools.zip_longest(*(row.cells for row in rows))))
    left = used.index(True) if any(used) else 0
    return [Row(line, cells[left:]) for line, cells in rows] if left else rows


def _trimmed(row: Row) -> Row:
    return row if row.cells[-1] else Row(row.line, without_trailing_blanks(row.cells))
