"""What can be learnt about a computed variable only by computing it again, on a few rows."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mvglm.design.formula import expressions
from mvglm.design.formula.expressions import Expression
from mvglm.design.reading.columns import Column, Labels, Numbers, Use
from mvglm.errors import MvglmError

_SAMPLE = 48


def _computed(
    expression: Expression, inputs: list[Any], use: Use, like: Sequence[Column]
) -> list[Any] | None:
    """The columns that some rows give, or None if they fail or are not of the same kinds."""
    first = inputs[0]
    index = pd.RangeIndex(len(first.codes if isinstance(first, Labels) else first.values))
    inputs = [column.set_axis(index) if isinstance(column, pd.DataFrame) else column for column in inputs]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found = expressions.result(expression.evaluate(inputs, index), expression.name, use, index, [])
    except MvglmError:
        return None
    columns = [column for _, column in found]
    return columns if list(map(type, columns)) == list(map(type, like)) else None


def _spread_rows(size: int) -> np.ndarray:
    return np.arange(0, size, size // _SAMPLE + 1)


def _values(column: Column) -> np.ndarray:
    return (
        column.values
        if isinstance(column, Numbers)
        else np.fromiter([*column.levels, None], object)[column.codes]
    )


def is_rowwise(
    expression: Expression, inputs: list[Any], use: Use, whole: Sequence[Column], size: int
) -> bool:
    """Whether rows get the same value apart from the others.

    It tries a sample in reverse, and alone the rows most likely to tell: the last, the extremes of each
    input, and one with a gap.
    """
    telling = {size - 1}
    for column in (column for column in inputs if not isinstance(column, pd.DataFrame)):
        values = column.codes if isinstance(column, Labels) else column.values
        values = values if column.gaps is None else np.nan_to_num(values)
        telling |= {
            int(values.argmin()),
            int(values.argmax()),
            0 if column.gaps is None else int(column.gaps.argmax()),
        }
    for rows in (*(np.array([row]) for row in telling), _spread_rows(size)[:0:-1]):
        if len(rows):
            apart = (
                _computed(expression, [column.take(rows) for column in inputs], use, whole)
                if inputs
                else None
            )
            if apart is None or not all(
                _same(one, other.take(rows)) for one, other in zip(apart, whole, strict=True)
            ):
                return False
    return True


def _same(one: Column, other: Column) -> bool:
    if isinstance(one, Numbers):
        return bool(np.allclose(one.values, _values(other), rtol=1e-9, atol=1e-13, equal_nan=True))
    return bool((_values(one) == _values(other)).all())


def with_rounding(
    expression: Expression, inputs: list[Any], use: Use, whole: list[Column], size: int
) -> list[Column]:
    """The columns, each with the rounding that it inherits from the inputs.

    ``post - pre`` may be nothing but the rounding of the two. To see, move each input by a few units in
    its last place. An answer that moves in proportion shows rounding; one that jumps is a threshold.
    """
    rows = _spread_rows(size)
    sample = [column.take(rows) for column in inputs]
    inexact = [j for j, c in enumerate(sample) if isinstance(c, Numbers) and (c.values % 1 > 0).any()]
    base = _computed(expression, sample, use, whole) if inexact and isinstance(whole[0], Numbers) else None
    if base is None:
        return whole
    values = np.array([column.values for column in base], float)
    known = ~np.isnan(values).any(axis=0)
    noise = np.zeros(len(whole))
    for j in inexact if known.any() else ():
        x, changes = sample[j].values.astype(float), []
        # Inwards, since a spline has no value beyond the data.
        step = sample[j].precision * np.abs(x) * np.sign(np.nanmean(x) - x)
        for units in (8, 64):
            nudged = [*sample[:j], replace(sample[j], values=x + units * step), *sample[j + 1 :]]
            moved = np.array([c.values for c in _computed(expression, nudged, use, whole) or base], float)
            changes.append(np.median(np.nan_to_num(np.abs(moved - values)[:, known]), axis=1) / units)
        noise += np.where(changes[0] < 3 * changes[1], changes[1], 0)
    sizes = np.abs(values[:, known]).max(axis=1, initial=0)
    relative = noise / np.where(sizes > 0, sizes, np.inf)
    return [
        replace(column, precision=max(column.precision, float(own)))
        if isinstance(column, Numbers)
        else column
        for column, own in zip(whole, relative, strict=True)
    ]
