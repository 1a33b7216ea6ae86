"""Text and its cells, however they were saved."""

import codecs
import contextlib
import csv
import io
import itertools
import re
from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np

from qgt._core.checks import Array, InputError, warn
from qgt._core.machine import require_memory
from qgt._lab.formats.contents import Fault, IsHeader, Row
from qgt._simulation.tables import unguard

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# How much of a file is looked at to guess its separator: in characters, lines and cells.
_MOST_LOOKED_AT, _LINES_FOR_HEADER, _LINES_FOR_MAJORITY = 10_000_000, 1000, 200
_CELLS_FOR_HEADER = 100
_ONE_COLUMN = ";"  # any separator that the file lacks will do
# The files that we write show their separator at once, whatever their labels hold.
_OWN_HEADER = re.compile(r"(?:# qgt .*\n)?pool(?:\\item|(?=.item\n|.count.items\n))([,\t])")
# About the most memory that reading takes, up to the finished design.
BYTES_PER_LINE, BYTES_PER_CELL = 300, 16
FILLED_LINE = r"\S[^\n]*"
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
# A matrix as MATLAB, Python or JSON write it, perhaps after comments and a name.
_LITERAL = re.compile(
    r"(?:[ \t]*(?:[%#].*)?\n)*(?:\s*\w+ *= *)?(?:[\w.]+\()?\s*(\[[\d\s.,;e+\-\[\]]*\])\)?[\s;]*"
)


@lru_cache(maxsize=4096)  # a matrix has the same two cells a million times
def number(cell: str) -> float | None:
    """The value of a cell, with a decimal point or comma, or None if it is text."""
    cell = cell if cell.isascii() else plain_minus(cell)
    return float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else None


def is_number(cell: str) -> bool:
    return number(cell) is not None


def plain_minus(text: str) -> str:
    """Word processors and some locales write another dash for the hyphen."""
    return re.sub("[\u2010-\u2013\u2212\ufe63\uff0d]", "-", text)


@lru_cache(maxsize=4096)
def bit(cell: str) -> int | None:
    """0 or 1 for a cell that holds either, or is blank, and None for any other."""
    value = {"": 0, "false": 0, "true": 1}.get(cell.lower(), number(cell))
    return int(value) if value in (0, 1) else None


def is_bit(cell: str) -> bool:
    return bit(cell) is not None


def decode_text(data: bytes, encoding: str | None) -> str:
    """The text, with \\n for every line end."""
    encoding = encoding or _guess_encoding(data)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(
            f"encoding {encoding!r} is unknown. Use a name such as 'utf-8' or 'cp1250'."
        ) from None
    except UnicodeError:
        raise Fault(
            f"it is cut short, or is not text in {encoding}. If it is text, pass encoding=."
        ) from None
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise Fault("it holds binary data in no known format.", line_of(text, "\0", 0))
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
        is_windows = set(data).isdisjoint(b"\x81\x8d\x8f\x90\x9d")  # which it leaves unused
        # Numbers read the same in every code page, but a label's letters may not.
        warn(
            f"The file is not UTF-8, so it is read as {'Windows-1252' if is_windows else 'Latin-1'}"
            ". If labels look wrong, pass encoding=."
        )
        return "cp1252" if is_windows else "latin-1"
    return "utf-8"


def text_rows(
    text: str, is_header: IsHeader, is_phrase: Callable[[str], bool] | None = None
) -> list[Row]:
    """The rows that hold anything, with trimmed cells. Bare separators give a row of blanks.

    A line that `is_header` shows the separator. A last line that `is_phrase`, such as
    "not detected", shows that blanks are none.
    """
    if literal := _LITERAL.fullmatch(text):
        return _literal_rows(literal[1], text.count("\n", 0, literal.start(1)) + 1)
    if declared := re.match(r'"?sep=(.)"?\n', text):
        text, delimiter = text[declared.end() - 1 :], declared[1]
    else:
        delimiter = _guess_delimiter(text, is_header, is_phrase)
    size = BYTES_PER_LINE * text.count("\n") + BYTES_PER_CELL * text.count(delimiter)
    require_memory(size, "Reading it")
    if delimiter == " ":
        text = re.sub(r"(?m)^ +| +$", "", text.replace("\t", " "))
    # One more line shows whether the last quote was closed.
    lines = [*text.removesuffix("\n").split("\n"), "end"]
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    rows, start = [], 0
    # An item is named in several pools, and with a cache one copy of its name will do.
    tidy = cache(lambda cell: unguard(cell.strip()))
    try:
        for cells in reader:
            if reader.line_num > start + 1:
                _check_quotes(lines, start, reader.line_num, delimiter)
            cells = list(map(tidy, cells))
            start = reader.line_num
            if start < len(lines) and (len(cells) > 1 or any(cells)):
                rows.append(Row(start, cells))
    except csv.Error as error:
        raise Fault(f"it is not valid CSV ({error}). Is a quote not closed?", start + 1) from None
    return rows


def _check_quotes(lines: list[str], start: int, end: int, delimiter: str) -> None:
    """A cell may span lines. But if those look like rows, a stray quote has swallowed them."""
    separators = {line.count(delimiter) for line in lines[max(start - 1, 0) : end]}
    if end == len(lines) or (len(separators) == 1 and 0 not in separators):
        raise Fault("a quote opens here, and is not closed on this line.", start + 1)


def _literal_rows(literal: str, line: int) -> list[Row]:
    """A row ends with its bracket if they are nested, and else with its line or a semicolon."""
    ends = "]" if literal.count("[") > 1 else ("]", ";", "\n")
    rows: list[Row] = []
    cells: list[str] = []
    for token in re.findall(r"\.\.\.[ \t]*\n|[\];\n]|[^\s,;\[\]]+", literal):
        if token[-1] not in "];\n":
            cells.append(token)
        elif token in ends and cells:
            rows.append(Row(line, cells))
            cells = []
        line += token[-1] == "\n"
    return rows


def _guess_delimiter(
    text: str, is_header: IsHeader, is_phrase: Callable[[str], bool] | None
) -> str:
    """The first separator that most lines have. A comma comes late: it may be a decimal mark."""
    if own := _OWN_HEADER.match(text):
        return own[1]
    head = text[:_MOST_LOOKED_AT].split("\n", _LINES_FOR_HEADER)[:_LINES_FOR_HEADER]
    unquoted = re.sub(r'"[^"]*"', "x", "\n".join(head[:_LINES_FOR_MAJORITY])).split("\n")
    lines = [line for line in unquoted if line.strip() and not line.startswith("# ")]
    return (
        _delimiter_of_header(head, is_header)
        or _delimiter_of_most(lines)
        or _delimiter_of_last(lines[-1] if lines else "", is_phrase)
    )


def _delimiter_of_header(lines: list[str], is_header: IsHeader) -> str | None:
    """A header tells, whatever divides the lists in the cells below it."""
    for at, delimiter in itertools.product(range(len(lines) - 1), "\t;,|"):
        cells = lines[at].replace('"', "").split(delimiter, _CELLS_FOR_HEADER)
        next_three_lines = lines[at + 1 : at + 4]
        if len(cells) > 1 and delimiter in "".join(next_three_lines) and is_header(cells):
            return delimiter
    return None


def _delimiter_of_most(lines: list[str]) -> str | None:
    for delimiter in "\t;,|":
        found = [line for line in lines if delimiter in line]
        # A separator that only ever trails is padding, unless nothing else divides the cells.
        padding = delimiter == "\t" and all("\t" not in line.rstrip("\t") for line in found)
        if 2 * len(found) > len(lines) and not padding:
            return delimiter
    return None


def _delimiter_of_last(line: str, is_phrase: Callable[[str], bool] | None) -> str:
    """Below a long title, only the last line may be data."""
    for delimiter in "\t;,":
        if delimiter in line:
            return delimiter
    has_blanks = len(line.split()) > 1 and not (is_phrase and is_phrase(line))
    return " " if has_blanks else _ONE_COLUMN


def number_block(text: str, first_line: int, columns: int) -> Array:
    """Lines of `columns` numbers between blanks, as an array. `text` starts at `first_line`."""
    if not text.strip():
        return np.empty((0, columns))
    with contextlib.suppress(ValueError):
        block = np.loadtxt(io.BytesIO(text.encode()), ndmin=2, comments=None)
        if block.shape[1] == columns:
            return block
    for line, words in enumerate(map(str.split, text.split("\n")), first_line):
        if words and (len(words) != columns or not all(map(is_number, words))):
            raise Fault(f"expected {columns} numbers, but found {' '.join(words)!r:.60}.", line)
    raise Fault("its numbers cannot be read.", first_line)


def line_of(text: str, pattern: str, index: int, first_line: int = 1) -> int:
    """The line of match number `index` of `pattern`, or the last line if there are fewer."""
    match = next(itertools.islice(re.finditer(pattern, text), index, None), None)
    return first_line + text.count("\n", 0, match.start() if match else len(text.rstrip()))
