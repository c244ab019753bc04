"""Which columns of a table name its rows."""

from __future__ import annotations

from typing import Any

import pandas as pd

# The labels of a flat table end with one of these. Those before it may be numbers, under any name.
_LAST_LABELS = ("response", "second", "term", "contrast")


def is_flat(table: pd.DataFrame) -> bool:
    """Whether the index only counts the rows."""
    return table.index.names == [None] and table.index.dtype.kind in "iu"


def count_labels(table: pd.DataFrame) -> int:
    """How many of the leading columns are labels."""
    if not is_flat(table):
        return 0
    count = max((j + 1 for j, name in enumerate(table.columns) if name in _LAST_LABELS), default=0)
    while count < table.shape[1] and table.dtypes.iloc[count].kind == "O":
        count += 1
    return count


def labels_as_index(table: pd.DataFrame) -> pd.DataFrame:
    """The table with its label columns, if it has any, as its index."""
    count = count_labels(table)
    if count == 0:
        return table
    if count == 1:
        index = pd.Index(table.iloc[:, 0])
    else:
        index = pd.MultiIndex.from_arrays([table.iloc[:, j] for j in range(count)])
    return table.iloc[:, count:].set_axis(index)


def index_levels(table: pd.DataFrame) -> list[tuple[str, list[Any]]]:
    """The name and the values of each level of the index that a reader needs."""
    index = table.index
    if isinstance(index, pd.RangeIndex) and index.name is None:
        return []
    return [
        ("" if name is None else str(name), index.get_level_values(depth).tolist())
        for depth, name in enumerate(index.names)
    ]
