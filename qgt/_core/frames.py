"""Results as pandas DataFrames."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pandas import DataFrame


def frame(columns: Mapping[str, Any]) -> DataFrame:
    import pandas  # slow to import, and the mathematics never needs it

    return pandas.DataFrame(columns)


def item_frame(labels: Sequence[str] | None, columns: Mapping[str, Any]) -> DataFrame:
    """A row for each item, under its label, or else its index from 0."""
    table = frame(columns)
    if labels:
        table.index = list(labels)
    return table.rename_axis("item")
