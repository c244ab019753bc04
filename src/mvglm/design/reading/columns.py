"""A column of any dtype to checked numbers or coded labels. Every constructor reads data through here."""

from __future__ import annotations

import decimal
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from mvglm.design import limits
from mvglm.design.reading import arrow_text, numerals, predictors
from mvglm.errors import DataError

# How a column is wanted. "either" lets its contents decide; "stored" goes by its dtype alone.
Use = Literal["numbers", "labels", "either", "stored"]

DOUBLE = float(np.finfo(float).eps)
LARGEST = 1e100
_MOST_HEADER_ROWS = 3
_SHORT = 4000
_CACHED = 1 << 16
COPY_ON_WRITE = int(pd.__version__.split(".")[0]) >= 3
_NUMERIC_OBJECTS = {"floating", "integer", "mixed-integer-float", "decimal", "empty"}


@dataclass(frozen=True)
class Numbers:
    """Finite numbers of any width, with NaN where ``gaps`` says so.

    ``precision`` is the relative rounding of the dtype that they came in. ``owner`` is the Series
    that they are a view of: while it lives, pandas copies the user's frame before changing it.
    ``bounds`` are the least and the greatest value, where reading has found them.
    """

    values: np.ndarray
    gaps: np.ndarray | None = None
    precision: float = DOUBLE
    is_whole: bool = False
    owner: object = None
    bounds: tuple[float, float] | None = None

    def take(self, rows: np.ndarray) -> Numbers:
        return Numbers(self.values[rows], _taken(self.gaps, rows), self.precision, self.is_whole)


@dataclass(frozen=True)
class Labels:
    """Codes into the levels that occur, with -1 where ``gaps`` says so.

    ``declared`` is the order that the user gave, with any unused levels. ``holds`` says what kind of
    values the levels are when their dtype does not make them a factor beyond doubt. ``is_ordered`` marks an
    ordered categorical.
    """

    codes: np.ndarray
    levels: tuple[Any, ...]
    gaps: np.ndarray | None = None
    declared: tuple[Any, ...] | None = None
    holds: Literal["text", "dates", None] = None
    contrast: Any = None
    is_ordered: bool = False

    def take(self, rows: np.ndarray) -> Labels:
        return replace(self, codes=self.codes[rows], gaps=_taken(self.gaps, rows)).compact()

    def counts(self, cases: np.ndarray | None = None) -> np.ndarray:
        """How many rows, or cases, have each level."""
        weights = None if cases is None else np.nan_to_num(cases)
        return np.bincount(self.codes.astype(np.intp) + 1, weights, len(self.levels) + 1)[1:]

    def compact(self) -> Labels:
        """Without the levels that no row has."""
        size = len(self.levels)
        if size < 64 and np.bincount(self.codes[:2000] + 1, minlength=size + 1)[1:].all():
            return self  # the first rows have them all
        return self.arranged(self.counts().nonzero()[0].tolist())

    def arranged(self, order: Sequence[int]) -> Labels:
        """With these levels, in this order."""
        if list(order) == list(range(len(self.levels))):
            return self
        codes = _renumbered(self.codes, order, len(self.levels))
        return replace(self, codes=codes, levels=tuple(self.levels[i] for i in order))

    def sorted(self, key: Callable[[Any], Any] | None = None) -> Labels:
        return self.arranged(sort_order(self.levels, key))


Column = Numbers | Labels


def _renumbered(codes: np.ndarray, order: Sequence[int], size: int) -> np.ndarray:
    """The codes of ``size`` levels in this order, in the narrowest type. A level left out becomes -1."""
    narrowest = np.min_scalar_type(-size - 1)
    if order == list(range(size)):
        return codes.astype(narrowest)
    renumber = np.full(size + 1, -1, narrowest)
    renumber[list(order)] = np.arange(len(order))
    return renumber.take(codes)


def _taken(gaps: np.ndarray | None, rows: np.ndarray) -> np.ndarray | None:
    kept = None if gaps is None else gaps[rows]
    return kept if kept is not None and kept.any() else None


def sort_order(levels: Sequence[Any], key: Callable[[Any], Any] | None = None) -> list[int]:
    """The positions of the levels in sorted order. Mixed types sort by type, then as text."""
    keys = levels if key is None else [key(level) for level in levels]
    try:
        return sorted(range(len(levels)), key=keys.__getitem__)
    except TypeError:
        return sorted(range(len(levels)), key=lambda i: (type(levels[i]).__name__, str(levels[i])))


def _is_numeric_array(values: Any) -> bool:
    dtype = getattr(values, "dtype", None)
    return isinstance(dtype, np.dtype) and dtype.kind in "fiub"


def plain(values: Any) -> tuple[Any, ...]:
    """Values as Python's own scalars, which print and compare as users expect."""
    if _is_numeric_array(values):
        return tuple(values.tolist())
    values = values.tolist() if hasattr(values, "tolist") else values
    return tuple(v.item() if isinstance(v, (np.number, np.bool_, np.str_)) else v for v in values)


def read(
    series: pd.Series,
    name: str,
    use: Use,
    notes: list[str],
    limited: bool = False,
    cases: np.ndarray | None = None,
) -> Column:
    """Read a column for this use. What had to be decided is added to ``notes``.

    ``limited`` says that labels would become a factor, so that an identifier can be refused at once.
    ``cases`` are frequency weights, by which a value counts as repeated.
    """
    kind = "O" if isinstance(series.dtype, pd.CategoricalDtype) else series.dtype.kind
    if kind == "c":
        raise DataError(f"Column {name!r} holds complex numbers. Use its real and imaginary parts.")
    if use != "labels":
        if kind in "fiu" or (kind == "b" and use == "numbers"):
            return numbers(series, name)
        if holds_number_objects(series):
            values = series.to_numpy(object, na_value=np.nan).astype(float)
            return numbers(pd.Series(values, series.index), name)
    column = labels(series, name, use if limited and use != "numbers" else None)
    if use == "numbers" or (use == "either" and is_measurement(column, cases, name, notes)):
        return converted(column, series.index, name, notes)
    return column


def holds_number_objects(series: pd.Series) -> bool:
    """Whether a column without a numeric dtype holds numbers: Python's own, or Arrow's decimals."""
    if isinstance(series.dtype, pd.ArrowDtype):
        return series.dtype.type is decimal.Decimal
    if series.dtype != object or pd.api.types.infer_dtype(series) == "string":
        return False
    # pandas skips most missing values here, but counts NaT as a kind of its own.
    return pd.api.types.infer_dtype(series.dropna()) in _NUMERIC_OBJECTS


def is_measurement(column: Labels, cases: np.ndarray | None, name: str, notes: list[str]) -> bool:
    """Whether a predictor that came as labels is really a number; an error where that is unclear."""
    if column.holds == "dates":
        convert = f"convert it to a number, as in I(({name} - {name}.min()).dt.days)"
        predictors.check_replicated(
            name, "dates or times", column.levels, column.counts(cases), convert, notes
        )
    if column.holds != "text" or numerals.has_no_numbers(column.levels):
        return False
    return predictors.is_measurement(column.levels, column.counts(cases), name, notes, _header_rows(column))


def _header_rows(column: Labels) -> int:
    """How many rows at the top hold words, if no other row does. Otherwise 0."""
    top = column.codes[: _MOST_HEADER_ROWS + 1].tolist()
    if all(code < 0 or numerals.is_numeral(column.levels[code]) for code in top):
        return 0
    is_word = np.array([*(not numerals.is_numeral(level) for level in column.levels), False])
    rows = int(is_word[column.codes].nonzero()[0][-1]) + 1
    has_numbers_above = any(code >= 0 and not is_word[code] for code in top[:rows])
    return 0 if rows > _MOST_HEADER_ROWS or has_numbers_above else rows


def numbers(series: pd.Series, name: str) -> Numbers:
    """Read a numeric or boolean column. numpy's own types are not widened, which would take memory."""
    dtype = series.dtype
    size = getattr(dtype, "itemsize", 8)
    if isinstance(dtype, np.dtype) and dtype.kind in "fiu" and dtype.isnative and size <= 8:
        values = series.to_numpy()
        values = np.ascontiguousarray(values) if COPY_ON_WRITE else values.copy()
    else:
        values = series.to_numpy(float, na_value=np.nan, copy=True)
    low, high, has_gaps = extremes(values)
    if max(-low, high) > LARGEST:
        _refuse_huge(values, series.index, name)
    precision = DOUBLE
    if dtype.kind == "f" and size < 8:
        precision = _narrow_precision(values, float(np.finfo(f"f{size}").eps))
    gaps = np.isnan(values) if has_gaps else None
    return Numbers(values, gaps, precision, dtype.kind in "iu", series, (low, high))


def extremes(values: np.ndarray) -> tuple[float, float, bool]:
    """The least and the greatest value, which are NaN if there is none, and whether any value is NaN."""
    if not len(values):
        return np.nan, np.nan, False
    if len(values) < _SHORT:  # quicker to call, but they copy an array that is read-only
        low, high = values.item(values.argmin()), values.item(values.argmax())
    else:  # piece by piece, so that the second pass finds the values in the cache
        pieces = (values[start : start + _CACHED] for start in range(0, len(values), _CACHED))
        bounds = np.array([(piece.min(), piece.max()) for piece in pieces])
        low, high = bounds.min(), bounds.max()
    if low == low:  # either way, a NaN wins
        return float(low), float(high), False
    return float(np.fmin.reduce(values)), float(np.fmax.reduce(values)), True


def _narrow_precision(values: np.ndarray, epsilon: float) -> float:
    """The rounding of a narrow float type, unless the values are whole numbers that it holds exactly."""
    for part in (values[:99], values):
        if ((part % 1 > 0) | (np.abs(part) > 2 / epsilon)).any():
            return epsilon
    return DOUBLE


def _refuse_huge(values: np.ndarray, index: pd.Index, name: str) -> None:
    position = int((np.abs(values, dtype=float) > LARGEST).argmax())
    value = values[position]
    fix = "Correct it, or replace it by NaN to drop the row" if np.isinf(value) else "Rescale it"
    raise DataError(f"{name!r} is {value} in row {row_label(index, position)!r}. {fix}.")


def row_label(index: pd.Index, position: int) -> Any:
    """The label of a row, for a message."""
    return plain(index[position : position + 1])[0]


def labels(series: pd.Series, name: str, limited: Use | None = None) -> Labels:
    """Code a column by its distinct values: in a categorical's order, else sorted.

    With ``limited``, the use of a would-be factor, far too many values are refused before they are sorted.
    """
    if isinstance(series.dtype, pd.ArrowDtype) and hasattr(series.dtype.pyarrow_dtype, "ordered"):
        series = series.array.__arrow_array__().to_pandas()
    if isinstance(series.dtype, pd.CategoricalDtype):
        codes, levels = series.array.codes.copy(), plain(series.dtype.categories)
        return Labels(
            codes, levels, _gaps(codes), declared=levels, is_ordered=bool(series.dtype.ordered)
        ).compact()
    try:
        codes, distinct = _factorized(series.array)
    except (TypeError, NotImplementedError):
        example = series.dropna().iloc[0]
        raise DataError(
            f"Column {name!r} holds values such as {example!r}, which cannot be levels."
        ) from None
    far_too_many = limited and len(distinct) > 4 * limits.MOST_COLUMNS
    if far_too_many and not (limited == "either" and numerals.has_fractions(plain(distinct[:1000]))):
        raise limits.too_wide(name, len(distinct))
    levels = plain(distinct)
    if _is_numeric_array(distinct):
        order = np.argsort(distinct).tolist()
    else:  # Arrow keeps a float NaN apart from its nulls, and would make a level of it
        real = [i for i, level in enumerate(levels) if level == level]
        order = [real[i] for i in sort_order([levels[i] for i in real])]
    codes = _renumbered(codes, order, len(levels))
    holds = _holds(levels) if series.dtype.kind in "OUSMm" else None
    return Labels(codes, tuple(levels[i] for i in order), _gaps(codes), holds=holds)


def _factorized(array: Any) -> tuple[np.ndarray, Any]:
    """Each value's code, with -1 for a gap, and the distinct values."""
    if arrow_text.is_arrow_text(array.dtype):
        return arrow_text.factorize(array)
    codes, distinct = array.factorize()
    is_numpy = isinstance(distinct, pd.arrays.NumpyExtensionArray) and distinct.dtype.kind in "fiub"
    return codes, distinct.to_numpy() if is_numpy else distinct


def _holds(levels: Sequence[Any]) -> Literal["text", "dates", None]:
    if levels and isinstance(levels[0], str):
        return "text"
    kind = pd.api.types.infer_dtype(np.fromiter(levels[:1000], object))
    if kind.startswith(("date", "time", "period")):
        return "dates"
    return "text" if kind.startswith(("string", "mixed")) else None


def _gaps(codes: np.ndarray) -> np.ndarray | None:
    return codes < 0 if codes.min(initial=0) < 0 else None


def converted(column: Labels, index: pd.Index, name: str, notes: list[str]) -> Numbers:
    """The numbers that the labels spell."""
    is_boolean = all(isinstance(level, bool) for level in column.levels)
    if column.holds == "dates" or (not is_boolean and numerals.has_no_numbers(column.levels)):
        problem = (
            f"Column {name!r} should hold numbers, "
            f"but holds {column.holds or 'labels'} such as {str(column.levels[0])!r}."
        )
        unit = numerals.shared_unit(column.levels)
        if unit:
            raise DataError(
                f"{problem} Remove the unit, as with .str.replace({unit!r}, ''), "
                "then convert it with pd.to_numeric."
            )
        raise NotNumericError(f"{problem} Code it as numbers first.")
    values = np.append(numerals.to_numbers(column.levels, name, _header_rows(column)), np.nan)[column.codes]
    if any(isinstance(level, str) for level in column.levels):
        notes.append(f"{name} holds numbers as text, which were converted.")
    return numbers(pd.Series(values, index), name)


class NotNumericError(DataError):
    """A column that is wanted as numbers holds none at all."""
