"""alist, the format of LDPC tools: weights, then each column's rows and each row's columns."""

import re
from typing import IO, Any

import numpy as np

from qgt._core.checks import Array
from qgt._core.inputs import ones_at
from qgt._core.machine import require_memory
from qgt._lab.formats.contents import Contents, Fault, check_size, first_repeat
from qgt._lab.formats.text import FILLED_LINE, line_of
from qgt.designs import Design

NUMBERS_AT_ONCE = 100_000  # in writing
_TITLE = re.compile(r"(?:(?:.*[^\W\d].*|[ \t]*)\n)*")


def is_alist(text: str) -> bool:
    """Two lines of two numbers, then other lengths. If all have two, only a full check tells."""
    lines = [line.split() for line in re.findall(FILLED_LINE, _bare_alist(text[:100_000]))[:12]]
    has_sizes = all(len(words) == 2 and "".join(words).isdecimal() for words in lines[:2])
    if len(lines) < 3 or not has_sizes:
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
    return _TITLE.sub(lambda title: "\n" * title[0].count("\n"), text, count=1)


def read_alist(text: str) -> Contents:
    text = _bare_alist(text)
    if stray := re.search(r"[^0-9 \t\n]|[0-9]{19}", text):
        line = text.count("\n", 0, stray.start()) + 1
        raise Fault(f"an alist holds only whole numbers within its size, not {stray[0]!r}.", line)
    numbers = np.fromstring(text.strip(), np.int64, sep=" ")

    def fault(cause: str, index: Any) -> Fault:
        return Fault(cause, line_of(text, r"\d+", index))

    if len(numbers) < 2:
        raise fault("the alist is truncated before its sizes.", 2)
    n, m = numbers[:2].tolist()
    check_size(m, n, line=line_of(text, r"\d+", 0))
    first_entry = 4 + n + m
    if len(numbers) < first_entry:
        raise fault(f"the alist is truncated: it ends within its {n} + {m} weights.", len(numbers))
    weights = numbers[4:first_entry]
    too_heavy = weights > np.repeat([m, n], [n, m])
    if too_heavy.any():
        at = too_heavy.argmax()
        raise fault(f"a weight of {weights[at]} cannot occur in a {m} x {n} matrix.", 4 + at)
    column_weights, row_weights = weights[:n], weights[n:]
    ones = column_weights.sum()
    if ones != row_weights.sum():
        sums = f"{ones} and {row_weights.sum()}"
        raise fault(f"the two halves disagree: the weights add up to {sums}.", 4 + n)
    places = first_entry + np.flatnonzero(numbers[first_entry:])  # zeros are padding
    promise = f"its weights promise {2 * ones} entries, and it has {len(places)}"
    if len(places) < 2 * ones:
        raise fault(f"the alist is truncated, or numbers from 0: {promise}.", len(numbers))
    if len(places) > 2 * ones:
        raise fault(f"the alist has too many entries: {promise}.", places[2 * ones])

    entries = numbers[places] - 1
    outside = entries >= np.repeat([m, n], ones)
    if outside.any():
        at = outside.argmax()
        raise fault(f"the index {entries[at] + 1} is outside the {m} x {n} matrix.", places[at])
    tests, items = entries[:ones], np.repeat(np.arange(n), column_weights)
    halves = tests * n + items, np.repeat(np.arange(m), row_weights) * n + entries[ones:]
    for half, keys in enumerate(halves):
        if (repeat := first_repeat(keys)) is not None:
            raise fault(
                "an index is listed twice, which makes an entry of 2.", places[half * ones + repeat]
            )
    if not np.array_equal(*np.sort(halves)):
        at = np.isin(*halves, invert=True).argmax()
        row, column = entries[at] + 1, items[at] + 1
        mismatch = f"column {column} lists row {row}, which does not list it"
        raise fault(f"the two halves disagree: {mismatch}.", places[at])
    return Contents(ones_at(tests, items, (m, n)))


def write_alist(file: IO[bytes], design: Design) -> None:
    halves = design.matrix.tocsc(), design.matrix
    weights = [np.diff(half.indptr) for half in halves]
    widest = [weight.max() for weight in weights]
    for line in [design.n, design.m], widest, *weights:
        file.write(_lines_of(np.array([line])))
    for half, weight in zip(halves, weights, strict=True):
        width = max(int(weight.max()), 1)
        require_memory(8 * len(weight) * width, "This alist")
        padded = np.zeros((len(weight), width), np.int32)
        padded[np.arange(width) < weight[:, None]] = half.indices + 1
        lines_at_once = max(NUMBERS_AT_ONCE // width, 1)
        for first in range(0, len(padded), lines_at_once):
            file.write(_lines_of(padded[first : first + lines_at_once]))


def _lines_of(rows: Array) -> bytes:
    """One format for many lines is much quicker than one for each."""
    line = " ".join(["%d"] * rows.shape[1]) + "\n"
    return (line * len(rows) % tuple(rows.ravel().tolist())).encode()
