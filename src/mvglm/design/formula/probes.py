"""What can be learnt about a computed variable only by computing it again, on a few rows."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mvglm.design.formula import outputs
from mvglm.design.formula.arithmetic import widened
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


def _good_rows(computed: Computed) -> np.ndarray:
    """The rows that the model uses and that have a result."""
    return ((computed.task.cases > 0) & ~outputs.gaps(computed.output).any(axis=1)).nonzero()[0]


def _spread(rows: np.ndarray) -> np.ndarray:
    return rows[:: len(rows) // _SAMPLE + 1]


def is_rowwise(computed: Computed) -> bool:
    """Whether a row gets the same value in any company.

    It tries real rows apart from the rest, then beside made-up ones. Those catch what these data cannot
    show: a filling where there is no gap, or the mean of a single row.
    """
    good = _good_rows(computed)
    if not computed.task.inputs:
        return False
    for rows in _telling_rows(computed, good):
        apart = _result(computed, _inputs_at(computed, rows), len(rows))
        if apart is None or not outputs.same(apart, outputs.as_array(computed.output.take(rows))):
            return False
    if not len(good):  # as a lag gives for a single row
        good = np.arange(len(computed.task.index))
    return _ignores_made_up_rows(computed, good[0], good[-1])


def _telling_rows(computed: Computed, good: np.ndarray) -> Iterator[np.ndarray]:
    """A sample in reverse; then the last row and the extremes of each input, each around a row with a gap."""
    if not len(good):
        return
    if len(good) > 2:
        yield _spread(good)[:0:-1]
    extremes, gaps = {good[-1]}, []
    for column in computed.task.inputs:
        if column.gaps is not None:
            gaps += list((column.gaps & (computed.task.cases > 0)).nonzero()[0][:1])
        values = _sortable(column, good)
        if not np.isnan(values).all():
            extremes |= {good[np.nanargmin(values)], good[np.nanargmax(values)]}
    for row in sorted(extremes):
        yield np.array([row, *gaps, row])


def _sortable(column: Any, rows: np.ndarray) -> np.ndarray:
    """Numbers whose extremes mark telling rows. For labels these are the first to occur, and a later one."""
    if not isinstance(column, Stored) or column.series.ndim == 2:
        return np.zeros(0)
    if column.kind in "biuf":
        return column.floats()[rows]
    if column.kind in "Mm":
        dates = column.series.take(rows)
        return (dates - dates.min()).dt.total_seconds().to_numpy(float, na_value=np.nan)
    return column.series.take(rows[:1000]).astype(str).factorize()[0].astype(float)


def _ignores_made_up_rows(computed: Computed, first: int, last: int) -> bool:
    """Whether a real row, and copies of it with a gap in each input, keep their values as two others move.

    The code may refuse made-up values, which then shows nothing.
    """
    n_inputs = len(computed.task.inputs)
    rows = [last, *[first] * n_inputs, last, first]
    is_company = np.isin(np.arange(len(rows)), (0, n_inputs + 1))
    real = _inputs_at(computed, rows)
    gapped = [_with_gap(column, 1 + j) for j, column in enumerate(real)]
    for inputs in (gapped, real):
        results = []
        for direction in (1, -1):
            moved = [_moved(column, is_company, direction) for column in inputs]
            results.append(_result(computed, moved, len(rows)))
        alone = np.where(is_company, len(rows) - 1, np.arange(len(rows)))
        results.append(_result(computed, [column.take(alone) for column in inputs], len(rows)))
        shared = [result[~is_company] for result in results if result is not None]
        if shared:
            expected = outputs.as_array(computed.output.take(np.array([first])))
            return all(outputs.same(one, shared[0]) and outputs.same(one[-1:], expected) for one in shared)
    return True


def _with_gap(column: Any, row: int) -> Any:
    """With a gap in one row, if the column's type has a way to hold one."""
    if not isinstance(column, Stored) or column.series.ndim == 2:
        return column
    if column.kind in "biu" and isinstance(column.series.dtype, np.dtype):
        return column
    positions = np.arange(len(column.series))
    positions[row] = -1
    return replace(column, series=pd.Series(column.series.array.take(positions, allow_fill=True)))


def _moved(column: Any, rows: np.ndarray, direction: int) -> Any:
    """With the numbers or dates of some rows made larger or smaller, in the same type."""
    if not isinstance(column, Stored) or column.kind not in "iufMm":
        return column
    series = column.series.reset_index(drop=True)
    step: Any = pd.Timedelta(days=400)
    if column.kind in "iuf":
        size = np.nan_to_num(np.abs(column.floats()), posinf=0).max()
        step = (3 * size or 1.0) if column.kind == "f" else int(min(size, 2**40)) + 1
    try:
        with np.errstate(all="ignore"):
            moved = (widened(series) + direction * step).astype(series.dtype)
        return replace(column, series=series.mask(rows, moved))
    except (TypeError, ValueError, OverflowError):  # the type has no room
        return column


def with_rounding(computed: Computed, columns: list[Column]) -> list[Column]:
    """The columns of a result, each with the rounding that it inherits from the inputs.

    ``post - pre`` may be nothing but the rounding of the two. To see, move each input by a few units in
    its last place. An answer that moves in proportion shows rounding; one that jumps is a threshold.
    """
    if isinstance(columns[0], Labels):
        return columns
    rows = _spread(_good_rows(computed))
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
