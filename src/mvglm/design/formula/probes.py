"""What can be learnt about a computed variable only by computing it again, on a few rows."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mvglm.design.formula import outputs
from mvglm.design.formula.evaluation import Computed, Task
from mvglm.design.formula.inputs import Stored
from mvglm.design.reading.columns import Column, Labels, Numbers

_SAMPLE = 48


def _result(computed: Computed, inputs: Sequence[Any], size: int) -> np.ndarray | None:
    """What the code gives for these few rows, with what it has learnt; None if it fails."""
    trial = Task(computed.expression, inputs, pd.RangeIndex(size), np.ones(size)).attempt()
    return None if trial is None else trial.array


def _inputs_at(computed: Computed, rows: Any) -> list[Any]:
    return [column.take(np.asarray(rows)) for column in computed.task.inputs]


def _spread(rows: np.ndarray) -> np.ndarray:
    return rows[:: len(rows) // _SAMPLE + 1]


def is_rowwise(computed: Computed) -> bool:
    """Whether a row gets the same value in any company.

    It tries real rows apart from the rest, then beside made-up ones. Those catch what these data cannot
    show: a filling where there is no gap, a trimming where there is no outlier, or the mean of a single row.
    """
    if not computed.task.inputs:
        return False
    good = computed.good_rows
    if not len(good):  # as a lag gives for a single row
        return _ignores_made_up_rows(computed, 0, len(computed.task.index) - 1)
    extremes = _extreme_rows(computed)
    gaps = _rows_with_gaps(computed)
    trials = [_spread(good)[:0:-1]] if len(good) > 2 else []
    trials += [np.array([row, *gaps, row]) for row in dict.fromkeys(extremes)]
    for rows in trials:
        apart = _result(computed, _inputs_at(computed, rows), len(rows))
        if apart is None or not outputs.same(apart, outputs.as_array(computed.output.take(rows))):
            return False
    return _ignores_made_up_rows(computed, extremes[0], extremes[1]) and _ignores_outliers(computed)


def _extreme_rows(computed: Computed) -> list[int]:
    """The rows with the least and the greatest value of each input, and the last row. At least two."""
    good, extremes = computed.good_rows, []
    for column in computed.task.inputs:
        values = _sortable(column, good)
        if not np.isnan(values).all():
            extremes += [good[np.nanargmin(values)], good[np.nanargmax(values)]]
    return [*extremes, good[-1]] if extremes else [good[-1], good[0]]


def _rows_with_gaps(computed: Computed) -> list[int]:
    """For each input that has gaps, one such row."""
    masks = (column.gaps for column in computed.task.inputs if column.gaps is not None)
    return [row for gaps in masks for row in (gaps & (computed.task.cases > 0)).nonzero()[0][:1]]


def _sortable(column: Any, rows: np.ndarray) -> np.ndarray:
    """Numbers whose extremes mark telling rows. For labels these are the first to occur, and a later one."""
    if not isinstance(column, Stored) or column.series.ndim == 2:
        return np.zeros(0)
    if column.kind in "biuf":
        return column.floats() if len(rows) == len(column.series) else column.floats()[rows]
    if column.kind in "Mm":
        dates = column.series.take(rows)
        return (dates - dates.min()).dt.total_seconds().to_numpy(float, na_value=np.nan)
    return column.series.take(rows[:1000]).astype(str).factorize()[0].astype(float)


def _ignores_made_up_rows(computed: Computed, row: int, other: int) -> bool:
    """Whether a row, and copies of it with a gap in each input, keep their values in any place and company.

    The company is another row, with its numbers moved up or down. The code may refuse made-up values, which
    then shows nothing.
    """
    gapped = list(range(len(computed.task.inputs)))
    own, company = len(gapped), len(gapped) + 1
    real = _inputs_at(computed, [*[row] * company, other])
    expected = outputs.as_array(computed.output.take(np.array([row])))
    for inputs in ([_with_gap(column, j) for j, column in enumerate(real)], real):
        trials = [(inputs, [*gapped, own]), (inputs, [own, *gapped])]
        for direction in (1, -1):
            trials.append(([_moved(c, [direction]) for c in inputs], [company, *gapped, company, own]))
        results = []
        for columns, order in trials:
            result = _result(computed, [column.take(np.array(order)) for column in columns], len(order))
            if result is not None:
                results.append(result[np.argsort(order)[:company]])
        if results:
            return all(outputs.same(one, results[0]) and outputs.same(one[-1:], expected) for one in results)
    return True


def _ignores_outliers(computed: Computed) -> bool:
    """Whether two made-up outliers get the same values among real rows as they do by themselves."""
    rows = np.resize(_spread(computed.good_rows), _SAMPLE + 2)
    real = _inputs_at(computed, rows)
    inputs = [_moved(column, [1, -1]) for column in real]
    if all(moved is column for moved, column in zip(inputs, real, strict=True)):
        return True
    among = _result(computed, inputs, len(rows))
    apart = _result(computed, [column.take(np.array([-2, -1, -2, -1])) for column in inputs], 4)
    return among is None or apart is None or outputs.same(among[-2:], apart[-2:])


def _with_gap(column: Any, row: int) -> Any:
    """With a gap in one row, if the column's type has a way to hold one."""
    if not isinstance(column, Stored) or column.series.ndim == 2:
        return column
    if column.kind in "biu" and isinstance(column.series.dtype, np.dtype):
        return column
    positions = np.arange(len(column.series))
    positions[row] = -1
    return replace(column, series=pd.Series(column.series.array.take(positions, allow_fill=True)))


def _moved(column: Any, directions: Sequence[int]) -> Any:
    """With the numbers or dates of the last rows moved far up or down, in the same type."""
    if not isinstance(column, Stored) or column.kind not in "iufMm":
        return column
    values = column.series.array.copy()
    for row, direction in enumerate(directions, -len(directions)):
        # The type may have no room for the value.
        with contextlib.suppress(TypeError, ValueError, ArithmeticError), np.errstate(all="raise"):
            if column.kind in "Mm":
                values[row] += direction * pd.Timedelta(days=400)
                continue
            floats = np.nan_to_num(column.floats(), posinf=0, neginf=0)
            moved = floats[row] + direction * (3 * np.abs(floats).max() or 1.0)
            if column.kind != "f":
                limits = np.iinfo(np.asarray(column.series.dropna()).dtype)
                moved = min(max(int(moved), limits.min), limits.max)
            values[row] = moved
    return replace(column, series=pd.Series(values))


def with_rounding(computed: Computed, columns: list[Column]) -> list[Column]:
    """The columns of a result, each with the rounding that it inherits from the inputs.

    ``post - pre`` may be nothing but the rounding of the two. To see, move each input by a few units in
    its last place. An answer that moves in proportion shows rounding; one that jumps is a threshold.
    """
    if isinstance(columns[0], Labels):
        return columns
    rows = _spread(computed.good_rows)
    sample = _inputs_at(computed, rows)
    inexact = [j for j, column in enumerate(sample) if _has_fractions(column)]
    base = _result(computed, sample, len(rows)) if inexact else None
    if base is None or base.dtype.kind != "f" or base.shape[1] != len(columns):
        return columns
    known = np.isfinite(base).all(axis=1)
    if not known.any():
        return columns
    noise = np.zeros(len(columns))
    for j in inexact:
        x, changes = sample[j].floats(), []
        finite = np.isfinite(x)
        eps = float(np.finfo(f"f{min(getattr(sample[j].series.dtype, 'itemsize', 8), 8)}").eps)
        # Inwards, since a spline has no value beyond the data.
        step = np.where(finite, eps * np.abs(x), 0) * np.sign(x[finite].mean() - x)
        for units in (8, 64):
            nudged = [*sample[:j], replace(sample[j], series=pd.Series(x + units * step)), *sample[j + 1 :]]
            moved = _result(computed, nudged, len(rows))
            if moved is None or moved.dtype.kind != "f" or moved.shape != base.shape:
                moved = base
            changes.append(np.median(np.nan_to_num(np.abs(moved[known] - base[known])), axis=0) / units)
        noise += np.where(changes[0] < 3 * changes[1], changes[1], 0)
    sizes = np.abs(base[known]).max(axis=0)
    relative = noise / np.where(sizes > 0, sizes, np.inf)
    return [
        replace(column, precision=max(column.precision, float(own)))
        if isinstance(column, Numbers)
        else column
        for column, own in zip(columns, relative, strict=True)
    ]


def _has_fractions(column: Any) -> bool:
    if not isinstance(column, Stored) or column.kind != "f":
        return False
    values = column.floats()
    return bool((values[np.isfinite(values)] % 1 > 0).any())
