"""A column of any dtype to checked numbers or coded labels. Every constructor reads data through here."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from mvglm.design import limits
from mvglm.design.reading import strings
from mvglm.errors import DataError

# How a column is wanted. "either" lets its contents decide; "stored" goes by its dtype alone.
Use = Literal["numbers", "labels", "either", "stored"]

DOUBLE = float(np.finfo(float).eps)
_LARGEST = 1e100
_COPY_ON_WRITE = int(pd.__version__.split(".")[0]) >= 3
_NUMERIC_OBJECTS = {"floating", "integer", "mixed-integer-float", "decimal", "empty"}


@dataclass(frozen=True)
class Numbers:
    """Finite numbers of any width, with NaN where ``gaps`` says so.

    ``precision`` is the relative rounding of the dtype that they came in. ``owner`` is the Series
    that they are a view of: while it lives, pandas copies the user's frame before changing it.
    """

    values: np.ndarray
    gaps: np.ndarray | None = None
    precision: float = DOUBLE
    is_whole: bool = False
    owner: object = None

    def take(self, rows: np.ndarray) -> Numbers:
        return Numbers(self.values[rows], _taken(self.gaps, rows), self.precision, self.is_whole)


@dataclass(frozen=True)
class Labels:
    """Codes into the levels that occur, with -1 where ``gaps`` says so.

    ``declared`` is the order that the user gave, with any unused levels. ``holds`` says what kind of
    values the levels are when their dtype does not make them a factor beyond doubt.
    """

    codes: np.ndarray
    levels: tuple[Any, ...]
    gaps: np.ndarray | None = None
    declared: tuple[Any, ...] | None = None
    holds: Literal["text", "dates", None] = None
    contrast: Any = None

    def take(self, rows: np.ndarray) -> Labels:
        return replace(self, codes=self.codes[rows], gaps=_taken(self.gaps, rows)).compact()

    def counts(self, cases: np.ndarray | None = None) -> np.ndarray:
        """How many rows, or cases, have each level."""
        weights = None if cases is None else np.nan_to_num(cases)
        return np.bincount(self.codes.astype(np.intp) + 1, weights, len(self.levels) + 1)[1:]

    def compact(self) -> Labels:
        """Without the levels that no row has."""
        if (
            len(self.levels) < 64
            and np.bincount(self.codes[:2000] + 1, minlength=len(self.levels) + 1)[1:].all()
        ):
            return self
        return self.arranged(self.counts().nonzero()[0].tolist())

    def arranged(self, order: Sequence[int]) -> Labels:
        """With these levels, in this order."""
        if list(order) == list(range(len(self.levels))):
            return self
        renumber = np.full(len(self.levels) + 1, -1, np.min_scalar_type(-len(self.levels) - 1))
        renumber[list(order)] = np.arange(len(order))
        return replace(self, codes=renumber.take(self.codes), levels=tuple(self.levels[i] for i in order))

    def sorted(self, key: Callable[[Any], Any] | None = None) -> Labels:
        return self.arranged(sort_order(self.levels, key))


Column = Numbers | Labels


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


def plain(values: Any) -> tuple[Any, ...]:
    """Values as Python's own scalars, which print and compare as users expect."""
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
    if kind in "fiu" and use != "labels" or kind == "b" and use == "numbers":
        return numbers(series, name)
    if series.dtype == object and use != "labels" and _holds_numbers(series):
        return numbers(pd.Series(series.to_numpy(object, na_value=np.nan).astype(float), series.index), name)
    found = labels(series, name, use if limited and use != "numbers" else None)
    if use == "numbers" or (use == "either" and is_measurement(found, cases, name, notes)):
        return converted(found, series.index, name, notes)
    return found


def _holds_numbers(objects: pd.Series) -> bool:
    kind = pd.api.types.infer_dtype(objects)
    # pandas skips most missing values here, but counts NaT as a kind of its own.
    return (kind if kind == "string" else pd.api.types.infer_dtype(objects.dropna())) in _NUMERIC_OBJECTS


def is_measurement(found: Labels, cases: np.ndarray | None, name: str, notes: list[str]) -> bool:
    """Whether a predictor that came as labels is really a number; an error where that is unclear."""
    if found.holds == "dates":
        convert = f"convert it to a number, as in ({name} - {name}.min()).dt.days"
        strings.check_replicated(name, "dates or times", found.levels, found.counts(cases), convert, notes)
    if found.holds != "text" or strings.has_no_numbers(found.levels):
        return False
    return strings.is_measurement(found.levels, found.counts(cases), name, notes)


def numbers(series: pd.Series, name: str) -> Numbers:
    """Read a numeric or boolean column. numpy's own types are not widened, which would take memory."""
    dtype = series.dtype
    size = getattr(dtype, "itemsize", 8)
    precision = float(np.finfo(f"f{size}").eps) if dtype.kind == "f" and size < 8 else DOUBLE
    if isinstance(dtype, np.dtype) and dtype.kind in "fiu" and dtype.isnative and size <= 8:
        values = series.to_numpy()
        values = np.ascontiguousarray(values) if _COPY_ON_WRITE else values.copy()
    else:
        values = series.to_numpy(float, na_value=np.nan, copy=True)
    gaps = _check_finite(values, series, name) if values.dtype.kind == "f" else None
    if precision > DOUBLE and not any(
        ((v % 1 > 0) | (np.abs(v) > 2 / precision)).any() for v in (values[:99], values)
    ):
        precision = DOUBLE  # whole numbers that the type holds exactly
    return Numbers(values, gaps, precision, dtype.kind in "iu", series)


def _check_finite(values: np.ndarray, series: pd.Series, name: str) -> np.ndarray | None:
    """Refuse infinities, naming the row. Returns where the NaNs are."""
    if float(np.einsum("i,i->", values, values)) < _LARGEST**2:
        return None
    wild = (np.abs(values) > min(_LARGEST, float(np.finfo(values.dtype).max))).nonzero()[0]
    if len(wild):
        value, row = values[wild[0]], row_label(series.index, wild[0])
        fix = "Correct it, or replace it by NaN to drop the row" if np.isinf(value) else "Rescale it"
        raise DataError(f"{name!r} is {value} in row {row!r}. {fix}.")
    gaps = np.isnan(values)
    return gaps if gaps.any() else None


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
        return Labels(codes, levels, _gaps(codes), declared=levels).compact()
    try:
        codes, distinct = series.array.factorize()
    except (TypeError, NotImplementedError):
        example = series.dropna().iloc[0]
        raise DataError(
            f"Column {name!r} holds values such as {example!r}, which cannot be levels."
        ) from None
    far_too_many = limited and len(distinct) > 4 * limits.MOST_COLUMNS
    if far_too_many and not (limited == "either" and strings.has_fractions(plain(distinct[:1000]))):
        raise limits.too_wide(name, len(distinct))
    levels = plain(distinct)
    holds: Any = None
    if series.dtype.kind in "OUSMm":
        kind = pd.api.types.infer_dtype(np.fromiter(levels[:1000], object))
        dated = kind.startswith(("date", "time", "period"))
        holds = "dates" if dated else "text" if kind.startswith(("string", "mixed")) else None
    # Arrow keeps a float NaN apart from its nulls, and would make a level of it.
    real = [i for i, level in enumerate(levels) if level == level]
    found = Labels(codes, levels, holds=holds)
    found = found.arranged([real[i] for i in sort_order([levels[i] for i in real])])
    return replace(found, gaps=_gaps(found.codes))


def _gaps(codes: np.ndarray) -> np.ndarray | None:
    return codes < 0 if codes.min(initial=0) < 0 else None


def converted(found: Labels, index: pd.Index, name: str, notes: list[str]) -> Numbers:
    """The numbers that the labels spell."""
    is_boolean = all(isinstance(level, bool) for level in found.levels)
    if found.holds == "dates" or not is_boolean and strings.has_no_numbers(found.levels):
        raise NotNumericError(
            f"Column {name!r} should hold numbers, but holds {found.holds or 'labels'} such as "
            f"{str(found.levels[0])!r}. Code it as numbers first."
        )
    values = np.append(strings.to_numbers(found.levels, name), np.nan)[found.codes]
    if any(isinstance(level, str) for level in found.levels):
        notes.append(f"{name} holds numbers as text, which were converted.")
    return numbers(pd.Series(values, index), name)


class NotNumericError(DataError):
    """A column that is wanted as numbers holds none at all."""
