"""What labels say: whether they name items, pools or counts, and how they are numbered."""

import re
from collections import Counter
from collections.abc import Sequence

_ROLES = {
    "item": {
        "item",
        "sample",
        "specimen",
        "patient",
        "person",
        "subject",
        "individual",
        "variable",
        "bit",
    },
    "pool": {"pool", "test", "group", "check"},
    "count": {"count", "result", "positive", "defective", "syndrome"},
}


def role(label: str) -> str | None:
    """Whether a label such as "Sample 3" or "pool_id" names an "item", "pool" or "count"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label)  # as in sampleID
    words = {word.removesuffix("s") for word in re.findall(r"[^\W\d_]+", spaced.lower())}
    roles = [kind for kind, names in _ROLES.items() if words & names]
    if "count" in roles:
        return "count"
    return roles[0] if len(roles) == 1 else None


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
