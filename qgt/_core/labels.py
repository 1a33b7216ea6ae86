"""What labels say: what they name, how they are numbered, and which are meant to be the same."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from qgt._core.checks import Array, InputError

_ROLES = {
    "item": "item sample specimen patient person subject individual variable bit",
    "pool": "pool test group check",
    "count": "count result positive defective syndrome reading",
}
# Columns that people keep beside a design, and that are no part of it.
_ASIDES = "note comment remark redone redo repeat done checked ok status flag date total sum volume"

_NUMBERED = re.compile(r"(\D*)(\d{1,18})(?:[.,]0+)?")


def _words(label: str) -> set[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label)  # as in sampleID
    words = re.findall(r"[^\W\d_]+", spaced.lower())
    return {*words, *(word.removesuffix("s") for word in words)}


def is_aside(label: str) -> bool:
    return not _words(label).isdisjoint(_ASIDES.split())


def role(label: str) -> str | None:
    """Whether a label such as "Sample 3" or "pool_id" names an "item", "pool" or "count"."""
    words = _words(label)
    roles = [kind for kind, names in _ROLES.items() if words.intersection(names.split())]
    if "count" in roles:
        return "count"
    return roles[0] if len(roles) == 1 else None


def common_role(labels: Sequence[str]) -> str | None:
    """The role that most of the labels have, judged by the first few."""
    kind, votes = Counter(map(role, labels[:50])).most_common(1)[0] if labels else (None, 0)
    return kind if 2 * votes > len(labels[:50]) else None


def numbered(labels: Sequence[str]) -> list[int] | None:
    """The numbers in labels such as "Pool 1" and "Pool 12", if that is all they differ by."""
    numbers, stems = [], set()
    for label in labels:
        if not (parts := _NUMBERED.fullmatch(label)):
            return None
        stems.add(parts[1].lower().strip())
        numbers.append(int(parts[2]))
    return numbers if len(stems) == 1 else None


def side_of_items(down: Sequence[str], across: Sequence[str], corner: str = "") -> str | None:
    """Whether the labels of a table put its items in the "rows" or the "columns", if they say."""
    above, _, beside = re.sub(r"/", r"\\", corner).partition("\\")
    rows, columns = common_role(down) or role(above), common_role(across) or role(beside)
    if rows == columns or not {rows, columns} & {"item", "pool"}:
        return None
    return "rows" if rows == "item" or columns == "pool" else "columns"


def as_seen(text: str) -> str:
    """One spelling for all texts that look the same, whatever their spaces and composed accents."""
    if text.isascii() and "  " not in text:
        return text.strip()
    visible = re.sub("[\u00ad\u200b\u200e\u200f\u2060\ufeff]", "", text)
    return re.sub(r"[^\S\n\t]+", " ", unicodedata.normalize("NFC", visible)).strip()


def loosely(label: str) -> str:
    return re.sub(r"[\s_]", "", as_seen(label).casefold())


def names(labels: Sequence[str] | None, count: int) -> Sequence[str]:
    """What files call the items or the tests: their labels, or else their numbers from 1."""
    return labels or [str(number + 1) for number in range(count)]


def places(labels: Sequence[str], own: Sequence[str] | None, length: int) -> list[int | None]:
    """Where each label is among a design's `own` labels, or among its numbers if it has none.

    Labels match by their text, or else loosely, or by number where one side is plain numbers.
    """
    known = names(own, length)

    def look_up(keys: Sequence[object], wanted: Sequence[object]) -> list[int | None]:
        place = {key: index for index, key in enumerate(keys)}
        return [place.get(key) if len(place) == len(keys) else None for key in wanted]

    tries = []
    spellings: tuple[Callable[[str], str], ...] = str, as_seen, loosely
    for spell in spellings:
        tries.append(look_up([*map(spell, known)], [*map(spell, labels)]))
        if None not in tries[-1]:
            return tries[-1]
    ours, theirs = numbered(known), numbered(labels)
    if ours and theirs and (known[0][:1].isdigit() or labels[0][:1].isdigit()):
        counts_from_zero = not own and 0 in theirs
        tries.append(look_up(range(length) if counts_from_zero else ours, theirs))
    return min(tries, key=lambda found: found.count(None))


class LabelError(InputError):
    """A label that is unknown or repeated. A reader names the lines of its `indices`."""

    def __init__(self, message: str, *indices: int) -> None:
        super().__init__(message)
        self.indices = indices


def match(labels: Sequence[str], own: Sequence[str] | None, length: int, unit: str) -> Array:
    """For each of a design's items or pools, the index of the label that names it, or -1."""
    order = np.full(length, -1)
    for index, place in enumerate(places(labels, own, length)):
        if place is None:
            some = ", ".join(names(own, length)[:3])
            cause = f"the design has no {unit} {labels[index]!r:.40}. Its {unit}s are {some}, ..."
            raise LabelError(cause, index)
        if order[place] >= 0:
            cause = f"the {unit} {labels[index]!r:.40} has several values."
            raise LabelError(cause, index, order[place])
        order[place] = index
    return order
