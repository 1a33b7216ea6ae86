"""The words that labs write in place of a reading."""

import math
import re
from collections.abc import Iterable

from qgt._lab.formats.text import is_number, plain_minus

_POSITIVE = "positive pos detected det reactive react present"
_NEGATIVE = "negative neg absent n nd nr - -ve no false"
_FAILED = (
    "? na #na nan none null missing fail failed error void invalid inv inconclusive inc "
    "indeterminate ind equivocal noresult nottested notdone"
)
_VALUES = {
    **dict.fromkeys(f"{_POSITIVE} p d r + +ve yes y true".split(), 1.0),
    **dict.fromkeys(_NEGATIVE.split(), 0.0),
    **{no + yes: 0.0 for no in ("not", "non", "none", "un") for yes in _POSITIVE.split()},
    **dict.fromkeys(_FAILED.split(), math.nan),
}
_ONE_LETTER_READINGS = {"n", "y", "p", "d", "r"}  # no, yes, positive, detected, reactive
_PLAIN = {"yes", "no", "y", "n", "true", "false"}
KNOWN_WORDS = "Write positive, detected or reactive, their negations, or inconclusive."


def outcome(cell: str) -> float | None:
    """1 for "Detected", 0 for "non-reactive", NaN for a blank or "invalid", and else None."""
    text = plain_minus(cell.lower())
    return _VALUES.get(re.sub(r"[\s._/()]|(?<=\w)-(?=\w)", "", text)) if cell else math.nan


def is_failed(cell: str) -> bool:
    return math.isnan(outcome(cell) or 0)


def is_reading(cell: str) -> bool:
    return is_number(cell) or outcome(cell) is not None


def has_reading(cells: list[str]) -> bool:
    """Whether any cell that is not blank is a reading."""
    return any(is_reading(cell) for cell in cells if cell)


def is_heading_of(word: str, readings: Iterable[str]) -> bool:
    """Whether a word such as "positive" heads readings of another kind: numbers, or yes and no."""
    if outcome(word) not in (0, 1):
        return False
    words = {cell.lower() for cell in readings if outcome(cell) in (0, 1)}
    if word.lower() == "n":  # "number", unless the others are letters too
        return words.isdisjoint(_ONE_LETTER_READINGS)
    return not words or (len(word) > 1 and word.lower() not in _PLAIN and words <= _PLAIN)
