"""Read the text formats of coding and numerical tools: alist and MatrixMarket."""

import re

import numpy as np

from .checks import Array
from .parsing import Fault, Parsed, check_size, first_repeat, line_of, number_block, ones_at

_BANNER = re.compile(r"^[ \t\"]*%+MatrixMarket\b(.*)$", re.IGNORECASE | re.MULTILINE)
_FILLED_LINE = r"\S[^\n]*"


def is_matrix_market(text: str) -> bool:
    return _BANNER.search(text[:10_000]) is not None


def is_alist(text: str) -> bool:
    """Two lines of two numbers, then lines of other lengths. With two of each, only a full check tells."""
    lines = [line.split() for line in re.findall(_FILLED_LINE, _bare_alist(text[:100_000]))[:12]]
    if len(lines) < 3 or any(len(words) != 2 or not "".join(words).isdecimal() for words in lines[:2]):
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


def read_alist(text: str) -> Parsed:
    """Sizes, largest weights, column and row weights, then each column's rows and each row's columns."""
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
    if (wrong := np.flatnonzero(weights > np.repeat([m, n], [n, m]))).size:
        raise fault(f"a weight of {weights[wrong[0]]} cannot occur in a {m} x {n} matrix.", 4 + wrong[0])
    ones = int(weights[:n].sum())
    if ones != weights[n:].sum():
        raise fault(f"the two halves disagree: the weights add up to {ones} and {weights[n:].sum()}.", 4 + n)
    places = 4 + n + m + np.flatnonzero(numbers[4 + n + m :])  # zeros are padding
    if len(places) != 2 * ones:
        cause = "is truncated, or numbers from 0" if len(places) < 2 * ones else "has too many entries"
        at = places[2 * ones] if len(places) > 2 * ones else len(numbers)
        raise fault(f"the alist {cause}: its weights promise {2 * ones} entries, and it has {len(places)}.", at)

    entries = numbers[places] - 1
    if (wrong := np.flatnonzero(entries >= np.repeat([m, n], ones))).size:
        raise fault(f"the index {entries[wrong[0]] + 1} is outside the {m} x {n} matrix.", places[wrong[0]])
    items = np.repeat(np.arange(n), weights[:n])
    halves = entries[:ones] * n + items, np.repeat(np.arange(m), weights[n:]) * n + entries[ones:]
    for half, keys in enumerate(halves):
        if (repeat := first_repeat(keys)) is not None:
            raise fault("an index is listed twice, which makes an entry of 2.", places[half * ones + repeat])
    if not np.array_equal(np.sort(halves[0]), np.sort(halves[1])):
        at = int(np.isin(*halves, invert=True).argmax())
        row, column = entries[at] + 1, items[at] + 1
        raise fault(f"the two halves disagree: column {column} lists row {row}, which does not list it.", places[at])
    return Parsed(ones_at(entries[:ones], items, (m, n)))


def read_matrix_market(text: str) -> Parsed:
    # SciPy's reader passes over text that trails a number, so it reads an integer 1.5 or a real 0,5 wrongly.
    banner = _BANNER.search(text[:10_000])
    if not banner:
        raise Fault("the %%MatrixMarket banner is missing.", 1)
    line = text.count("\n", 0, banner.start()) + 1
    kind = re.findall(r"[a-z-]+", banner[1].lower())
    known = ({"matrix"}, {"coordinate", "array"}, {"pattern", "integer", "real", "double"}, {"general", "symmetric"})
    if len(kind) != 4 or any(word not in words for word, words in zip(kind, known, strict=True)):
        raise Fault(f"{banner[1].strip()!r:.80} is no kind of matrix that can hold a design.", line)
    _, layout, field, symmetry = kind
    body = re.sub(r"[%#].*", "", text[banner.end() :]).replace(";", " ").replace(",", ".")
    size_line = re.search(_FILLED_LINE, body)
    if not size_line:
        raise Fault("the file is truncated before its sizes.", line)
    line += body.count("\n", 0, size_line.start())
    sizes = number_block(size_line[0], line, 3 if layout == "coordinate" else 2)[0]
    if not (np.isfinite(sizes) & (sizes == np.floor(sizes))).all():
        raise Fault("the sizes must be whole numbers.", line)
    m, n, *listed = map(int, sizes)
    expected = listed[0] if listed else m * n if symmetry == "general" else n * (n + 1) // 2
    check_size(m, n, expected, line)
    if symmetry == "symmetric" and m != n:
        raise Fault(f"a symmetric matrix cannot be {m} x {n}.", line)
    body = body[size_line.end() :]
    block = number_block(body, line, 1 if layout == "array" else 2 if field == "pattern" else 3)

    def refuse(wrong: Array, cause: str) -> None:
        if wrong.any():
            entry = " ".join(f"{value:g}" for value in block[wrong.argmax()])
            raise Fault(f"the entry '{entry}' {cause}.", line_of(body, _FILLED_LINE, int(wrong.argmax()), line))

    if len(block) != expected:
        cause = "is truncated" if len(block) < expected else "has too many entries"
        where = line_of(body, _FILLED_LINE, expected, line)
        raise Fault(f"the file {cause}: its header promises {expected}, and it has {len(block)}.", where)
    values = np.ones(expected) if block.shape[1] == 2 else block[:, -1]
    refuse((values != 0) & (values != 1), "is neither 0 nor 1")
    if layout == "array":
        items, tests = np.divmod(np.arange(expected), m) if symmetry == "general" else np.triu_indices(n)
    else:
        places = block[:, :2]
        refuse(((places < 1) | (places > [m, n]) | (places != np.floor(places))).any(axis=1), f"is outside {m} x {n}")
        tests, items = places.T.astype(np.int64) - 1
    if symmetry == "symmetric":
        tests, items = np.maximum(tests, items), np.minimum(tests, items)
    keys = np.where(values == 1, tests * n + items, -1 - np.arange(expected))
    refuse(np.arange(expected) == first_repeat(keys), "is listed twice, which makes an entry of 2")
    tests, items = tests[values == 1], items[values == 1]
    if symmetry == "symmetric":
        tests, items = np.append(tests, items[tests != items]), np.append(items, tests[tests != items])
    return Parsed(ones_at(tests, items, (m, n)))
