"""Results as pandas DataFrames. pandas is slow to import, and the mathematics never needs it."""

from typing import TYPE_CHECKING, Any, TypeAlias

from qgt._core.checks import Labels

if TYPE_CHECKING:
    import pandas

DataFrame: TypeAlias = "pandas.DataFrame"


def frame(data: Any, **options: Any) -> DataFrame:
    import pandas

    return pandas.DataFrame(data, **options)


def item_frame(labels: Labels, **columns: Any) -> DataFrame:
    """A row for each item, under its label, or else its index from 0."""
    return frame(columns, index=labels).rename_axis("item")
