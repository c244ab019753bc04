"""The tables that users hand over, as pandas frames whose columns can be found by name."""

from __future__ import annotations

import os
import sys
import unicodedata
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from mvglm.design.reading import arrow_text, headers
from mvglm.errors import DataError, unknown

_LARGEST_EXACT = 2**53  # floats hold every whole number up to here


def library(data: object) -> str:
    """The package that an object's type comes from, found without importing it."""
    return type(data).__module__.partition(".")[0]


def is_dask(data: object) -> bool:
    return library(data).startswith("dask") and hasattr(data, "to_delayed")


def _is_polars(data: object) -> bool:
    return library(data) == "polars" and hasattr(data, "collect_schema")


def _is_arrow(data: object) -> bool:
    return library(data) == "pyarrow" and hasattr(data, "column_names")


def is_foreign_table(data: object) -> bool:
    """Whether it is a polars or Arrow table, and not one of their columns."""
    return _is_polars(data) or _is_arrow(data)


def as_table(data: Any) -> Any:
    """A polars or Arrow table as it is, to be converted column by column; anything else as a frame."""
    return data if is_foreign_table(data) else as_frame(data)


def as_frame(data: Any, wanted: Collection[str] | None = None) -> pd.DataFrame:
    """A pandas frame. Of a polars or Arrow table, only the ``wanted`` columns are converted."""
    if isinstance(data, pd.DataFrame):
        return data
    if _is_polars(data):
        return _from_polars(data, wanted)
    if _is_arrow(data):
        return _from_arrow(data.select(_positions(data.column_names, wanted)))
    if isinstance(data, Mapping) or (isinstance(data, np.ndarray) and data.dtype.names):
        try:
            return pd.DataFrame(data)
        except ValueError as error:
            raise DataError(f"The data cannot be made into a table: {error}.") from None
    if is_dask(data):
        raise DataError(
            "This needs the whole table in memory, and the data are a Dask frame. "
            "Pass data.compute(), or data[columns].compute() for only the columns that the model uses."
        )
    message = (
        f"The data must be a pandas, polars or Arrow table, or a dict of columns, not {type(data).__name__}."
    )
    if isinstance(data, (str, os.PathLike)):
        message += " Read the file first, as with pd.read_csv."
    raise DataError(message)


def column_names(data: Any) -> list[Any]:
    """The columns of a table, found without converting it."""
    if _is_polars(data):
        return data.collect_schema().names()
    if _is_arrow(data):
        return data.column_names
    labels = as_frame(data).columns
    if arrow_text.is_arrow_text(labels.dtype):
        return labels.array.__arrow_array__().to_pylist()  # several times as fast as tolist()
    return labels.tolist()


def length(data: Any) -> int | None:
    """The number of rows, unless the table is lazy."""
    if is_foreign_table(data):
        return len(data) if hasattr(data, "__len__") else None
    return len(as_frame(data))


def _positions(names: list[str], wanted: Collection[str] | None) -> list[int]:
    return [position for position, name in enumerate(names) if wanted is None or name in wanted]


def _from_arrow(table: Any) -> pd.DataFrame:
    frame = table.to_pandas(split_blocks=True, ignore_metadata=True)
    for position, column in enumerate(table.columns):
        if column.null_count and sys.modules["pyarrow"].types.is_integer(column.type):
            frame.isetitem(position, _whole_numbers(column, frame.iloc[:, position].to_numpy()))
    return frame


def _whole_numbers(column: Any, floats: np.ndarray) -> Any:
    """A polars or Arrow column of integers and nulls: as floats, unless they would lose digits."""
    if not (np.abs(floats) >= _LARGEST_EXACT).any():
        return floats
    return pd.arrays.IntegerArray(np.array(column.fill_null(0).to_numpy()), np.isnan(floats))


def _from_polars(data: Any, wanted: Collection[str] | None) -> pd.DataFrame:
    """Column by column, since polars' own conversion needs pyarrow."""
    polars = sys.modules["polars"]
    data = data.lazy().select([polars.nth(i) for i in _positions(column_names(data), wanted)]).collect()
    return pd.DataFrame({column.name: _polars_column(column) for column in data}, copy=False)


def _polars_column(column: Any) -> Any:
    polars = sys.modules["polars"]
    kind = column.dtype.base_type()
    if kind in (polars.String, polars.Categorical, polars.Enum):
        levels = (
            column.dtype.categories if kind == polars.Enum else column.drop_nulls().unique().cast(str).sort()
        )
        codes = column.cast(str).cast(polars.Enum(levels)).to_physical().cast(int).fill_null(-1).to_numpy()
        if kind == polars.String:  # stays text, which may yet turn out to hold numbers
            return pd.Series(np.array([*levels, None], object)[codes], dtype=object)
        return pd.Categorical.from_codes(codes, levels.to_list(), ordered=kind == polars.Enum)
    if kind == polars.Datetime and column.dtype.time_zone:
        return pd.Series(column.to_numpy()).dt.tz_localize("UTC").dt.tz_convert(column.dtype.time_zone)
    if column.dtype.is_integer() and column.null_count():
        return _whole_numbers(column, column.cast(polars.Float64).to_numpy())
    if kind in (polars.Struct, polars.Array):  # to_numpy would give a matrix
        return pd.Series(column.to_list(), dtype=object)
    return column.to_numpy()


class Names:
    """Finds a column by the name that a formula gives it. ``data`` helps to say why there is none."""

    def __init__(self, labels: Collection[Any], data: Any = None) -> None:
        self.labels = list(labels)
        self._data = data
        self._positions: dict[str, list[int]] = {}
        for position, label in enumerate(self.labels):
            self._positions.setdefault(str(label), []).append(position)
        # Python normalises identifiers: the micro sign in a formula reaches us as a Greek mu.
        for name in [name for name in self._positions if not name.isascii()]:
            self._positions.setdefault(unicodedata.normalize("NFKC", name), self._positions[name])

    @classmethod
    def of(cls, data: Any) -> Names:
        """The names of a table's columns."""
        return cls(column_names(data), data)

    def __contains__(self, name: object) -> bool:
        return str(name) in self._positions

    def label(self, name: object) -> Any:
        """The frame's own label for the one column of this name."""
        positions = self._positions.get(str(name))
        if positions is None:
            raise self.unknown(name)
        if len(positions) > 1:
            raise DataError(f"{len(positions)} columns are called {name!r}. Rename or drop all but one.")
        return self.labels[positions[0]]

    def unknown(self, name: object) -> DataError:
        """The error for a name that no column has."""
        cause = headers.cause(str(name), self.labels, self._first_rows())
        if cause:
            return DataError(f"Unknown column {name!r}. {cause}")
        message = unknown("column", name, self.labels)
        if not all(str(label).isidentifier() for label in self.labels):
            message += " In a formula, put a name with spaces or signs in `backticks`."
        return DataError(message)

    def _first_rows(self) -> pd.DataFrame | None:
        if isinstance(self._data, pd.DataFrame):
            return self._data.head(headers.ROWS_SEARCHED)
        if is_foreign_table(self._data):
            return as_frame(self._data.slice(0, headers.ROWS_SEARCHED))
        return None


def select(frame: pd.DataFrame, subset: Any) -> np.ndarray:
    """The positions of the rows that ``subset`` picks: by a mask, or by index labels as ``.loc`` does."""
    positions = pd.Series(np.arange(len(frame)), frame.index)
    if library(subset) in ("polars", "pyarrow"):
        subset = np.asarray(subset.fill_null(False))
    if np.ndim(subset) == 1 and len(subset) == len(frame) > 2:
        values = np.asarray(subset)
        if values.dtype.kind in "iuf" and np.isin(values, (0, 1)).all():
            raise DataError(
                "subset holds 0s and 1s, which would be read as index labels. Give it as booleans."
            )
    try:
        if isinstance(subset, pd.Series) and pd.api.types.is_bool_dtype(subset.dtype):
            subset = subset.fillna(False).astype(bool)
        return np.atleast_1d(np.asarray(positions.loc[subset]))
    except (KeyError, IndexError, TypeError, ValueError, pd.errors.IndexingError) as error:
        raise DataError(
            f"subset must be a boolean mask of the rows, or their index labels: {error}"
        ) from None


def align(values: Any, index: pd.Index, name: str) -> pd.Series | pd.DataFrame:
    """A vector or a matrix from outside the frame, on the frame's rows. pandas objects match by index."""
    if isinstance(values, (pd.Series, pd.DataFrame)):
        if values.index.equals(index):
            return values
        if values.index.is_unique and index.isin(values.index).all():
            return values.reindex(index)
        raise DataError(f"The index of {name} is not the data's. Align it, or pass its .to_numpy().")
    if np.ndim(values) not in (1, 2) or len(values) != len(index):
        raise DataError(
            f"{name} needs one value for each of {len(index):,} rows, but has shape {np.shape(values)}."
        )
    if np.ma.isMaskedArray(values):
        values = np.ma.filled(values.astype(float), np.nan)
    return (pd.Series if np.ndim(values) == 1 else pd.DataFrame)(values, index, copy=True)
