"""What the readers share: text and cells however they were saved, size limits, and faults with a line."""

import codecs
import contextlib
import csv
import io
import itertools
import re
import warnings
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .checks import Array, InputError
from .tables import unguard

# Limits on what a file may claim, far above any real design. docs/formats.md states them.
MAX_SIDE = 50_000_000
MAX_ONES = 1_000_000_000

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_ROLES = {
    "item": {"item", "sample", "specimen", "patient", "person", "subject", "individual", "variable", "bit"},
    "pool": {"pool", "test", "group", "check"},
    "count": {"count", "result", "positive", "defective", "syndrome"},
}


class Fault(InputError):
    """A fault at a line of a file. Whoever opened the file adds its name."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.line = line


class Row(NamedTuple):
    line: int
    cells: list[str]


class Parsed(NamedTuple):
    """The arguments of `Design.from_matrix`."""

    a: Any
    item_labels: Sequence[str] | None = None
    pool_labels: Sequence[str] | None = None
    bundles: Array | None = None

    def transposed(self) -> "Parsed":
        return Parsed(self.a.T, self.pool_labels, self.item_labels)


def check_size(tests: int, items: int, ones: int = 0, line: int | None = None) -> None:
    if min(tests, items) < 1 or ones < 0:
        raise Fault(f"it claims {tests} tests and {items} items, and a design needs at least one of each.", line)
    if max(tests, items) > MAX_SIDE or ones > MAX_ONES:
        raise Fault(
            f"it claims {tests:,} tests, {items:,} items and {ones:,} entries. The limit is {MAX_SIDE:,} tests "
            f"or items, and {MAX_ONES:,} entries.",
            line,
        )


def number(cell: str) -> float | None:
    """The value of a cell, with a decimal point or comma, or None if it is text."""
    return float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else None


def decode_text(data: bytes, encoding: str | None) -> str:
    """The text, with \\n for every line end."""
    encoding = encoding or _guess_encoding(data)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"encoding {encoding!r} is unknown. Use a name such as 'utf-8' or 'cp1250'.") from None
    except UnicodeError:
        raise Fault(f"it is cut short, or is not text in {encoding}. If it is text, pass encoding=.") from None
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if (at := text.find("\0")) >= 0:
        raise Fault("it holds binary data in no known format.", text.count("\n", 0, at) + 1)
    return text


def _guess_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:400]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(head) // 4:
            return encoding
    try:
        data.decode()
    except UnicodeError:
        # Numbers read the same in every code page, but a label's letters may not.
        assume("The file is not UTF-8, so it is read as Windows-1252. If labels look wrong, pass encoding=.")
        return "cp1252" if set(data).isdisjoint(b"\x81\x8d\x8f\x90\x9d") else "latin-1"
    return "utf-8"


def text_rows(text: str) -> list[Row]:
    """The rows that hold anything, with trimmed cells. A line of bare separators gives a row of blanks."""
    declared = re.match(r'"?sep=(.)"?\n', text)
    if declared:
        text = text[declared.end() - 1 :]
    delimiter = declared[1] if declared else _guess_delimiter(text)
    if delimiter == " ":
        text = re.sub(r"(?m)^ +| +$", "", text.replace("\t", " "))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = []
    try:
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            if len(cells) > 1 or any(cells):
                rows.append(Row(reader.line_num, cells))
    except csv.Error as error:
        raise Fault(f"it is not valid CSV ({error}).", reader.line_num) from None
    if "'" in text:
        rows = [Row(line, [unguard(cell) for cell in cells]) for line, cells in rows]
    return rows


def _guess_delimiter(text: str) -> str:
    """The first separator that most lines have. A comma comes late, since it may be a decimal mark."""
    head = re.sub(r'"[^"]*"', "x", text[:10_000_000]).split("\n", 200)[:200]
    lines = [line for line in head if line.strip() and not line.startswith("# ")]
    for delimiter in "\t;,|":
        found = [line for line in lines if delimiter in line]
        # A separator that only ever trails is padding, unless nothing else divides the cells.
        padding = all(delimiter not in line.rstrip(delimiter) for line in found) and delimiter == "\t"
        if 2 * len(found) > len(lines) and not padding:
            return delimiter
    if lines and any(delimiter in lines[-1] for delimiter in "\t;,"):
        return next(delimiter for delimiter in "\t;," if delimiter in lines[-1])
    return " " if lines and len(lines[-1].split()) > 1 else ";"


def number_block(text: str, first_line: int, columns: int) -> Array:
    """Lines of `columns` numbers, parted by blanks, as an array. `text` starts at line `first_line`."""
    if not text.strip():
        return np.empty((0, columns))
    with contextlib.suppress(ValueError):
        block = np.loadtxt(io.BytesIO(text.encode()), ndmin=2, comments=None)
        if block.shape[1] == columns:
            return block
    for line, words in enumerate(map(str.split, text.split("\n")), first_line):
        if words and (len(words) != columns or any(number(word) is None for word in words)):
            raise Fault(f"expected {columns} numbers, but found {' '.join(words)!r:.60}.", line)
    raise Fault("its numbers cannot be read.", first_line)


def line_of(text: str, pattern: str, index: int, first_line: int = 1) -> int:
    """The line of match number `index` of `pattern`, or the last line if there are fewer."""
    match = next(itertools.islice(re.finditer(pattern, text), index, None), None)
    return first_line + text.count("\n", 0, match.start() if match else len(text.rstrip()))


def first_repeat(keys: Array) -> int | None:
    """The index of the first entry that equals an earlier one."""
    ordered = np.sort(keys)
    if (ordered[1:] != ordered[:-1]).all():
        return None
    order = np.argsort(keys, kind="stable")
    return int(order[1:][keys[order][1:] == keys[order][:-1]].min())


def ones_at(tests: Array, items: Array, shape: tuple[int, int]) -> sparse.coo_array:
    return sparse.coo_array((np.ones(len(tests), np.int8), (tests.astype(np.int32), items.astype(np.int32))), shape)


def role(label: str) -> str | None:
    """Whether a label such as "Sample 3" or "pool_id" speaks of an "item", a "pool" or a "count"."""
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label).lower())
    roles = {kind for kind, names in _ROLES.items() for word in words if word.removesuffix("s") in names}
    return "count" if "count" in roles else roles.pop() if len(roles) == 1 else None


def common_role(labels: Sequence[str]) -> str | None:
    """The role that most of the labels have, judged by the first few."""
    kind, votes = Counter(map(role, labels[:50])).most_common(1)[0] if labels else (None, 0)
    return kind if 2 * votes > len(labels[:50]) else None


def numbered(labels: Sequence[str]) -> list[int] | None:
    """The numbers in labels such as "Pool 1" and "Pool 12", if that is all they differ by."""
    parts = [re.fullmatch(r"(\D*)(\d{1,18})(?:[.,]0+)?", label) for label in labels]
    if all(parts) and len({part[1].lower().strip() for part in parts if part}) == 1:
        return [int(part[2]) for part in parts if part]
    return None


def assume(what: str) -> None:
    """Say so when the file leaves a choice open and one reading is much the likelier."""
    warnings.warn(what, UserWarning, stacklevel=2)
