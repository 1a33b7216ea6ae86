"""Find each test's count in a file: a row, a column, or labelled pairs in any order."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass

from qgt._base.labels import numbered, places, role
from qgt._formats.contents import Fault, Row, assume
from qgt._formats.text import number, without_trailing_blanks

Cell = tuple[int, str]  # its line, and its text
# How people write that a test gave no reading.
MISSING = {"", "na", "n/a", "#n/a", "nan", "none", "null", "missing", "failed", "invalid", "?"}


@dataclass(frozen=True)
class CountFinder:
    """What to look for: a count for each of the `names`, which are `labels` if there are any.

    With `noisy`, readings may be missing or fractional.
    """

    names: Sequence[str]
    labels: Sequence[str] | None
    smallest_pool: int
    largest_pool: int
    noisy: bool = False

    def cells(self, rows: list[Row]) -> list[Cell]:
        """The cell that holds each test's count."""
        above, body = self._split(rows)
        header = [role(cell) for cell in above.cells] if above else []
        if above and _heads_columns(header) and max(len(row.cells) for row in body) > 1:
            if header.count("count") > 1:
                raise Fault("several columns may hold the counts. Keep one.", above.line)
            counts = header.index("count")
            pools = header.index("pool") if "pool" in header else int(counts == 0)
            return self._match(_column(body, pools), _column(body, counts))
        if len(body) == 1:
            return self._across(above, body[0])
        if len(body) == 2 and min(len(row.cells) for row in body) > 2:
            return self._across(*body)
        if wide := [row for row in body if len(row.cells) > 2]:
            raise Fault(
                "expected a count, or a pool and its count. "
                'With more columns, head them "pool" and "count".',
                wide[0].line,
            )
        mostly_single = 2 * sum(len(row.cells) == 2 for row in body) <= len(body)
        if mostly_single or (len(header) <= 1 and self._are_decimals(body)):
            return self._in_order([(line, ",".join(cells)) for line, cells in body])
        first, second = _column(body, 0), _column(body, 1)
        counts_first = header[1:2] == ["pool"] or all(number(cell) is None for _, cell in second)
        return self._match(second, first) if counts_first else self._match(first, second)

    def _split(self, rows: list[Row]) -> tuple[Row | None, list[Row]]:
        """The line above the counts, and the lines that hold them."""
        known = set(self.names)
        filled = [row for row in rows if any(row.cells)]
        filled = [row for row in filled if row.cells[0] in known or row.cells[0][:2] != "# "]
        used = list(map(any, itertools.zip_longest(*(row.cells for row in filled))))
        left = used.index(True) if any(used) else 0
        filled = [Row(line, without_trailing_blanks(cells[left:])) for line, cells in filled]
        for index, row in enumerate(filled):
            above = filled[index - 1] if index else None
            roles = [role(cell) for cell in above.cells] if above else []
            is_under_header = "pool" in roles and _heads_columns(roles) and len(row.cells) > 2
            if is_under_header or self._holds_counts(row.cells, known):
                return above, filled[index:]
        raise Fault("it holds no counts.", rows[0].line if rows else 1)

    def _holds_counts(self, cells: list[str], known: set[str]) -> bool:
        """False for a title or a header. A title may end in a year, but no count is that large."""
        values = [value for value in map(number, cells) if value is not None]
        if not values and len(cells) <= 2:  # perhaps a pool, with a count that is no number
            is_pool = cells[0] in known and known.isdisjoint(cells[1:])
            return is_pool or (len(cells) == 1 and cells[0].lower() in MISSING)
        if len(values) == 1 and len(cells) > 1 and number(cells[0]) is None:
            is_pool = cells[0] in known or (role(cells[0]) == "pool" and bool(numbered(cells[:1])))
            return is_pool or (len(cells) == 2 and values[0] <= min(self.largest_pool, 1899))
        return bool(values)

    def _across(self, above: Row | None, row: Row) -> list[Cell]:
        """Counts in a row, perhaps after a heading, and perhaps under a row of labels."""
        cells, labels, tests = row.cells, above.cells if above else [], len(self.names)
        labelled = len(labels) > 1 and (len(labels) >= tests or len(labels) == len(cells))
        has_heading = number(cells[0]) is None and cells[0].lower() not in MISSING
        has_index = labelled and len(cells) == tests + 1 and not labels[0]  # as pandas writes
        if has_heading or has_index:
            cells, labels = cells[1:], labels[1:] if len(labels) >= len(cells) else labels
        if labelled:
            cells = cells + [""] * (len(labels) - len(cells))
        values = [(row.line, cell) for cell in cells]
        if not (above and labelled and tests > 1):
            return self._in_order(values)
        if len(labels) != len(values):
            raise Fault(f"there are {len(values)} counts under {len(labels)} labels.", row.line)
        return self._match([(above.line, label) for label in labels], values)

    def _are_decimals(self, body: list[Row]) -> bool:
        """Whether lines such as 2,0 are one number with a decimal comma, and not pool and count."""
        lines = [",".join(row.cells) for row in body if row.cells[0].lower() not in MISSING]
        if not all(re.fullmatch(r"-?\d+(,\d+)?", line) for line in lines):
            return False
        if len({row.cells[0] for row in body}) <= 0.9 * len(body):  # pools would not repeat
            whole = sum(not line.partition(",")[2].strip("0") for line in lines)
            return self.noisy or 2 * whole > len(body)
        could_be_counts = all((number(row.cells[0]) or 0) <= self.smallest_pool for row in body)
        if could_be_counts and all(row.cells[1:] == ["0"] for row in body):
            raise Fault(
                "these may be counts with decimal commas, or pools with a count of 0. "
                'Add a header "pool,count", or drop the commas.',
                body[0].line,
            )
        return False

    def _in_order(self, values: list[Cell]) -> list[Cell]:
        tests, lines = len(self.names), [line for line, _ in values]
        if len(values) == tests:
            return values
        gaps = sorted(set(range(lines[0], lines[-1])) - set(lines)) if lines else []
        if self.noisy and len(values) + len(gaps) == tests:
            return sorted(values + [(line, "") for line in gaps])
        found = f"{len(values)} for {tests} pools"
        if gaps and len(values) < tests:
            raise Fault(f"a count is missing: there are {found}.", gaps[0])
        cause = "few" if len(values) < tests else "many"
        raise Fault(f"there are too {cause} counts: {found}.", lines[-1] if lines else 1)

    def _match(self, labels: list[Cell], values: list[Cell]) -> list[Cell]:
        tests = places([text for _, text in labels], self.labels, len(self.names))
        found: dict[int, Cell] = {}
        for test, (line, label), value in zip(tests, labels, values, strict=True):
            if test is None:
                some = ", ".join(self.names[:3])
                raise Fault(
                    f"the design has no pool {label!r:.40}. Its pools are {some}, ...", line
                )
            if test in found:
                raise Fault(
                    f"the pool {label!r:.40} already has a count, on line {found[test][0]}.", line
                )
            found[test] = value
        last_line = labels[-1][0]
        if missing := [name for test, name in enumerate(self.names) if test not in found]:
            absent = f"pool {missing[0]!r} has none ({len(missing)} missing)"
            if not self.noisy:
                raise Fault(f"there are too few counts: {absent}.", last_line)
            assume(f"There are too few readings: {absent}. Those tests are taken to have failed.")
        return [found.get(test, (last_line, "")) for test in range(len(self.names))]


def _heads_columns(roles: list[str | None]) -> bool:
    """Whether a header names a column of counts, and is no row of pools."""
    return "count" in roles and len(roles) > 1 and roles[1:].count("pool") < 2


def _column(rows: list[Row], index: int) -> list[Cell]:
    return [(line, cells[index] if index < len(cells) else "") for line, cells in rows]
