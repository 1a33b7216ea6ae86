"""What labels say: what they name, how they are numbered, and which are meant to be the same."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from qgt._core.checks import Array, InputError, Labels, warn

_ROLES = {
    "item": "item sample specimen patient person subject individual variable bit",
    "pool": "pool test group check",
    "count": "count result positive defective syndrome reading",
}

_NUMBERED = re.compile(r"(\D*)(\d{1,40})(?:[.,]0+)?")


def has_repeats(values: Collection[Any]) -> bool:
    return len(set(values)) < len(values)


def words(label: str) -> set[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label)  # as in sampleID
    found = re.findall(r"[^\W\d_]+", spaced.lower())
    return {*found, *(word.removesuffix("s") for word in found)}


@lru_cache(maxsize=4096)
def role(label: str) -> str | None:
    """Whether a label such as "Sample 3" or "pool_id" names an "item", "pool" or "count"."""
    found = words(label)
    roles = [kind for kind, names in _ROLES.items() if found.intersection(names.split())]
    if "count" in roles:
        return "count"
    return roles[0] if len(roles) == 1 else None


def common_role(labels: Labels) -> str | None:
    """The role that most of the labels have, judged by the first few."""
    if not labels:
        return None
    kind, votes = Counter(map(role, labels[:50])).most_common(1)[0]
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


def roles_of_table(down: Labels, across: Labels, corner: str) -> tuple[str | None, str | None]:
    """What a table's rows and columns are, by their labels or by a corner such as "pool/item"."""
    above, _, beside = corner.replace("/", "\\").partition("\\")
    return common_role(down) or role(above), common_role(across) or role(beside)


def side_of_items(
    shape: tuple[int, ...],
    roles: tuple[str | None, str | None],
    what: str,
    *,
    may_turn: bool = True,
    is_doubtful: bool = False,
) -> str:
    """Whether the items of a matrix are its "rows" or its "columns".

    Args:
        shape: Its numbers of rows and columns.
        roles: What its labels say that the rows and the columns are.
        what: What a warning calls it.
        may_turn: Whether the longer side has the items, if no label says. If not, the columns do.
        is_doubtful: Whether to warn also if the columns are the longer side.
    """
    if roles[0] != roles[1] and {"item", "pool"}.intersection(roles):
        return "rows" if roles[0] == "item" or roles[1] == "pool" else "columns"
    rows, columns = shape
    side, other = ("rows", "columns") if may_turn and rows > columns else ("columns", "rows")
    if rows > columns or is_doubtful:
        result = "" if may_turn else ", which makes more tests than items"
        warn(
            f"No label says which side of this {rows:,} x {columns:,} {what} has the items. They "
            f'are taken to be its {side}{result}. For the other reading, pass items="{other}".'
        )
    return side


def as_seen(text: str) -> str:
    """One spelling for all texts that look the same, whatever their spaces and composed accents."""
    if text.isascii() and "  " not in text:
        return text.strip()
    visible = re.sub("[\u00ad\u200b\u200e\u200f\u2060\ufeff]", "", text)
    return re.sub(r"[^\S\n\t]+", " ", unicodedata.normalize("NFC", visible)).strip()


def loosely(label: str) -> str:
    """One spelling for "Well A01" and "well_a1"."""
    return re.sub(r"[\s_]|(?<![\d.,])0+(?=\d)", "", as_seen(label).casefold())


def names(labels: Labels, count: int) -> Sequence[str]:
    """What files call the items or the tests: their labels, or else their numbers from 1."""
    return labels or [str(number + 1) for number in range(count)]


def places(labels: Sequence[str], own: Labels, length: int) -> list[int | None]:
    """Where each label is among a design's `own` labels, or among its numbers if it has none.

    Labels match by their text, or else loosely, or by number where one side is plain numbers.
    """
    known = names(own, length)
    numbers = numbered(labels)
    if not own and numbers and 0 in numbers:  # these count from 0
        return [number if number < length else None for number in numbers]

    found: dict[str, int] = {}
    lacking = labels
    for spell in str, as_seen, loosely:
        found |= _matched(lacking, map(spell, lacking), list(map(spell, known)))
        lacking = [label for label in lacking if label not in found]
        if not lacking:
            return list(map(found.get, labels))

    ours, theirs = numbered(known), numbered(lacking)
    if ours and theirs and (known[0][:1].isdigit() or lacking[0][:1].isdigit()):
        found |= _matched(lacking, theirs, ours)
    return list(map(found.get, labels))


def _matched(
    labels: Sequence[str], keys: Iterable[object], known_keys: Sequence[object]
) -> dict[str, int]:
    """The place of each label whose key is known. None has one if the known keys repeat."""
    place = {key: index for index, key in enumerate(known_keys)}
    if len(place) < len(known_keys):
        return {}
    return {label: place[key] for label, key in zip(labels, keys, strict=True) if key in place}


class LabelError(InputError):
    """A label that is unknown or repeated. Its `args` are the cause, and the label's indices."""


def match(labels: Sequence[str], own: Labels, length: int, unit: str) -> Array:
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


def listing(indices: Any, name: Callable[[int], str], most: int = 8) -> str:
    more = f" and {len(indices) - most:,} more" if len(indices) > most else ""
    return ", ".join(map(name, indices[:most])) + more


def namer(labels: Labels) -> Callable[[int], str]:
    """A function that quotes the name that files have for an item or a pool."""
    return lambda index: repr(labels[index] if labels else str(index + 1))
