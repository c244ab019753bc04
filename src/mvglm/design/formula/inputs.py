"""A column as the code in a formula sees it."""

from __future__ import annotations

import functools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mvglm.design.formula.arithmetic import widened
from mvglm.design.reading import columns
from mvglm.design.reading.columns import Labels, Numbers


def floats_of(values: pd.Series | pd.DataFrame) -> np.ndarray:
    """Numbers or booleans as floats, with NaN for a gap. They may be a view."""
    if values.ndim == 1 and isinstance(values.dtype, np.dtype):
        return values.to_numpy(float)
    return values.to_numpy(float, na_value=np.nan)


def gaps_of(values: pd.Series | pd.DataFrame) -> np.ndarray:
    """Where values are missing, in their shape. Arrow keeps NaN apart from its nulls; here both count."""
    if isinstance(values, pd.DataFrame):
        return np.column_stack([gaps_of(column) for _, column in values.items()])
    if values.dtype.kind == "f":
        return np.isnan(floats_of(values))
    return values.isna().to_numpy()


@dataclass(frozen=True)
class Stored:
    """A column, or a matrix of the caller's, in its own type and with its gaps.

    ``is_array`` says that the caller gave it as a numpy array, which is then how code gets it.
    ``is_narrow`` keeps code from getting it in 64 bits.
    """

    series: pd.Series | pd.DataFrame
    is_array: bool = False
    is_narrow: bool = False

    @functools.cached_property
    def gaps(self) -> np.ndarray | None:
        gaps = gaps_of(self.series)
        if not gaps.any():
            return None
        return gaps if gaps.ndim == 1 else np.asarray(gaps.any(axis=1))

    @property
    def kind(self) -> str:
        """numpy's letter for the type, with ``"O"`` for a matrix."""
        return self.series.dtype.kind if self.series.ndim == 1 else "O"

    @property
    def is_categorical(self) -> bool:
        return self.series.ndim == 1 and isinstance(self.series.dtype, pd.CategoricalDtype)

    def take(self, rows: np.ndarray) -> Stored:
        return replace(self, series=self.series.take(rows))

    def astype(self, dtype: Any) -> Stored:
        return replace(self, series=self.series.astype(dtype))

    def in_32_bits(self) -> Stored:
        """Whole numbers in a type that overflows sooner."""
        is_plain = isinstance(self.series.dtype, np.dtype)
        return replace(self.astype(np.int32 if is_plain else "Int32"), is_narrow=True)

    def floats(self) -> np.ndarray:
        """The values of a numeric or boolean column."""
        return floats_of(self.series)

    def numbers(self, name: str, seen_as: str | None) -> Numbers | None:
        """The column as numbers, if it holds them or code has taken its text for them."""
        if self.series.ndim == 2 or self.is_categorical or self.kind == "b":
            return None
        if self.kind in "iuf":
            return Numbers(self.floats(), self.gaps)
        if seen_as == "float64" or columns.holds_number_objects(self.series):
            return self.like(name, "float64").numbers(name, None)
        return None

    def as_numbers(self, name: str, notes: list[str]) -> Stored:
        """In floats, if it holds or spells numbers. A categorical of other levels becomes an ordered one."""
        if self.series.ndim == 2 or self.kind in "Mm":
            return Stored(self.series)
        if self.kind == "f" and isinstance(self.series.dtype, np.dtype):
            return Stored(self.series)
        if self.kind in "biuf":
            return Stored(pd.Series(self.floats(), self.series.index))
        column = columns.read(self.series, name, "either", notes)
        return Stored(_series_of(column, self.series.index, keep_integers=False))

    def like(self, name: str, dtype: str) -> Stored:
        """New data in the type that the fitted column had, as far as that changes no value."""
        if self.series.ndim == 2 or str(self.series.dtype) == dtype:
            return self
        wanted = pd.api.types.pandas_dtype(dtype)
        if wanted.kind in "biuf":
            return self._like_numbers(name, wanted)
        column = self.astype(object) if self.is_categorical else self
        try:
            return column if wanted == np.dtype(object) else column.astype(wanted)
        except (TypeError, ValueError):
            return column

    def _like_numbers(self, name: str, wanted: Any) -> Stored:
        column = self
        if column.kind not in "biuf":
            column = Stored(pd.Series(columns.read(self.series, name, "numbers", []).values))  # type: ignore[union-attr]
        values = column.floats()
        values = values[~np.isnan(values)]
        is_nullable = not isinstance(wanted, np.dtype)
        if wanted.kind == "f":
            if is_nullable:
                return Stored(pd.Series(column.floats()).astype("Float64"))
            return column.astype(wanted if (values.astype(wanted) == values).all() else float)
        is_nullable = is_nullable or column.gaps is not None
        if wanted.kind == "b" and np.isin(values, (0, 1)).all():
            return column.astype("boolean" if is_nullable else bool)
        if (values % 1 == 0).all() and (np.abs(values) < 2**53).all():
            return column.astype("Int64" if is_nullable else np.int64)
        return column


class Input:
    """What ``_column[i]`` is in an expression's code.

    ``C()`` takes ``column``, already coded. Everything else takes a copy of its own: ``series``, in 64 bits,
    or ``compared`` in a comparison. Fits saved in format 1 hold code for columns that are not `Stored`.
    """

    def __init__(self, column: Any, index: pd.Index, keep_integers: bool) -> None:
        self.column, self._index, self._keep_integers = column, index, keep_integers

    @property
    def series(self) -> Any:
        if isinstance(self.column, Stored) and self.column.is_narrow:
            return self.compared
        return widened(self.compared)

    @property
    def compared(self) -> Any:
        if not isinstance(self.column, Stored):
            return _series_of(self.column, self._index, self._keep_integers)
        values = self.column.series.copy()
        values.index = self._index
        return values.to_numpy(copy=True) if self.column.is_array else values


def _series_of(column: Numbers | Labels, index: pd.Index, keep_integers: bool) -> pd.Series:
    """A column that has been read, as a Series again."""
    if isinstance(column, Numbers):
        is_whole = keep_integers and column.is_whole and column.gaps is None
        return pd.Series(column.values.astype(np.int64 if is_whole else float), index)
    if not column.levels:
        return pd.Series(np.nan, index)
    levels = pd.Index(column.levels, tupleize_cols=False)
    if column.declared is not None and levels.dtype.kind not in "fiub":
        declared = pd.Index(column.declared, tupleize_cols=False)
        codes = declared.get_indexer(levels)[column.codes]
        series = pd.Series(pd.Categorical.from_codes(codes, declared, ordered=True), index)
    else:
        series = pd.Series(levels.take(column.codes), index)
    if levels.dtype.kind in "iub" and not keep_integers:
        series = series.astype(float)
    return series if column.gaps is None else series.mask(column.gaps)
