"""alist, the format of LDPC tools: weights, then each column's rows and each row's columns."""

import re
from typing import IO

import numpy as np

from qgt._core.machine import require_memory
from qgt._lab.formats.contents import Contents, Fault, check_size, first_repeat, ones_at
from qgt._lab.formats.text import FILLED_LINE, line_of


def is_alist(text: str) -> bool:
    """Two lines of two numbers, then other lengths. If all have two, only a full check tells."""
    lines = [line.split() for line in re.findall(FILLED_LINE, _bare_alist(text[:100_000]))[:12]]
    if len(lines) < 3 or any(
        len(words) != 2 or not "".join(words).isdecimal() for words in lines[:2]
    ):
        return False
    if any(len(words) != 2 for words in lines[2:4]):
        return True
    try:
        return len(lines) < 12 and bool(read_alist(text))
    except Fault:
        return False


def _bare_alist(text: str) -> str:
    """Without comments and title lines, but with every line where it was."""
    text = re.sub(r"#.*", "", text).replace(";", " ")
    title = re.match(r"(?:(?:.*[^\W\d].*|[ \t]*)\n)*", text)
    return "\n" * title[0].count("\n") + text[title.end() :] if title else text


def read_alist(text: str) -> Contents:
    text = _bare_alist(text)
    if stray := re.search(r"[^0-9 \t\n]|[0-9]{19}", text):
        line = text.count("\n", 0, stray.start()) + 1
        raise Fault(f"an alist holds only whole numbers within its size, not {stray[0]!r}.", line)
    numbers = np.fromstring(text, np.int64, sep=" ") if text.strip() else np.empty(0, np.int64)

    def fault(cause: str, index: int) -> Fault:
        return Fault(cause, line_of(text, r"\d+", index))

    if len(numbers) < 2:
        raise fault("the alist is truncated before its sizes.", 2)
    n, m = numbers[:2].tolist()
    check_size(m, n, line=line_of(text, r"\d+", 0))
    if len(numbers) < 4 + n + m:
        raise fault(f"the alist is truncated: it ends within its {n} + {m} weights.", len(numbers))
    weights = numbers[4 : 4 + n + m]
    too_heavy = weights > np.repeat([m, n], [n, m])
    if too_heavy.any():
        at = int(too_heavy.argmax())
        raise fault(f"a weight of {weights[at]} cannot occur in a {m} x {n} matrix.", 4 + at)
    ones = int(weights[:n].sum())
    if ones != weights[n:].sum():
        sums = f"{ones} and {weights[n:].sum()}"
        raise fault(f"the two halves disagree: the weights add up to {sums}.", 4 + n)
    places = 4 + n + m + np.flatnonzero(numbers[4 + n + m :])  # zeros are padding
    if len(places) != 2 * ones:
        cause = (
            "is truncated, or numbers from 0" if len(places) < 2 * ones else "has too many entries"
        )
        at = places[2 * ones] if len(places) > 2 * ones else len(numbers)
        numbers_of_entries = f"its weights promise {2 * ones} entries, and it has {len(places)}"
        raise fault(f"the alist {cause}: {numbers_of_entries}.", at)

    entries = numbers[places] - 1
    outside = entries >= np.repeat([m, n], ones)
    if outside.any():
        at = int(outside.argmax())
        raise fault(f"the index {entries[at] + 1} is outside the {m} x {n} matrix.", places[at])
    items = np.repeat(np.arange(n), weights[:n])
    halves = entries[:ones] * n + items, np.repeat(np.arange(m), weights[n:]) * n + entries[ones:]
    for half, keys in enumerate(halves):
        if (repeat := first_repeat(keys)) is not None:
            raise fault(
                "an index is listed twice, which makes an entry of 2.", places[half * ones + repeat]
            )
    if not np.array_equal(np.sort(halves[0]), np.sort(halves[1])):
        at = int(np.isin(*halves, invert=True).argmax())
        row, column = entries[at] + 1, items[at] + 1
        mismatch = f"column {column} lists row {row}, which does not list it"
        raise fault(f"the two halves disagree: {mismatch}.", places[at])
    return Contents(ones_at(entries[:ones], items, (m, n)))


def write_alist(file: IO[bytes], contents: Contents) -> None:
    m, n = contents.matrix.shape
    halves = contents.matrix.tocsc(), contents.matrix
    weights = [np.diff(half.indptr) for half in halves]
    widths = [int(weight.max()) for weight in weights]
    lines = [[n, m], widths, *(weight.tolist() for weight in weights)]
    file.writelines(map(_line, lines))
    for half, weight, width in zip(halves, weights, widths, strict=True):
        require_memory(8 * len(weight) * width, "This alist")
        padded = np.zeros((len(weight), max(width, 1)), np.int32)
        padded[np.arange(padded.shape[1]) < weight[:, None]] = half.indices + 1
        file.writelines(_line(row.tolist()) for row in padded)


def _line(numbers: list[int]) -> bytes:
    return " ".join(map(str, numbers)).encode() + b"\n"
