"""The way back from the fitted rows to the user's table, for columns that the formula does not read."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mvglm.design.reading import frames
from mvglm.errors import DataError


@dataclass(frozen=True)
class Provenance:
    """Which rows of the user's table went into each fitted row.

    Attributes
    ----------
    index
        The index of the table as it was passed.
    used
        The positions there of the rows that were used, or None for all of them.
    target
        The fitted row that each of those went into, or None where they are the fitted rows.
    data
        The table itself, which is not saved.
    """

    index: pd.Index
    used: np.ndarray | None = None
    target: np.ndarray | None = None
    data: Any = None

    def select(self, values: Any, name: str) -> pd.Series:
        """The values of the rows that were used, given a column's name or a vector.

        A Series is matched by index, and needs only those rows.
        """
        if isinstance(values, str):
            values = self._column(values, name)
        if np.ndim(values) != 1:
            raise DataError(f"{name} must be a vector with a value for each row of the data.")
        used = slice(None) if self.used is None else self.used
        if isinstance(values, pd.Series) and not values.index.equals(self.index):
            return frames.align(values, self.index[used], name)
        return frames.align(values, self.index, name).iloc[used]

    def _column(self, column: str, name: str) -> pd.Series:
        if self.data is None:
            raise DataError(
                f"{name} names the column {column!r}, but this model does not hold a table, as one from "
                "arrays or from a saved file does not. Build the model from the table."
            )
        label = frames.Names.of(self.data).label(column)
        return frames.as_frame(self.data, {label})[label]
