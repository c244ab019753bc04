"""Totals and means that a spreadsheet left among the cases or the occasions."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from mvglm.core import linalg
from mvglm.core.rows import Rows
from mvglm.design.reading import columns, levels
from mvglm.design.sample import Sample
from mvglm.design.sources.review.rounding import last_place
from mvglm.design.within import Within
from mvglm.errors import listing

_MOST_ROWS = 20_000  # longer tables do not come from spreadsheets
_FOOT_ROWS = 4  # a foot may have a total, a mean, a standard deviation and a count
_FEWEST_CASES = 4
_FEWEST_FOR_INEXACT = 10
_COINCIDENCE = 1e-4  # a match that a real case would make more often than this is no evidence
_MOST_COMPARED = 20  # responses


def doubts(sample: Sample, layout: Within | None) -> list[str]:
    """The doubts about rows, subjects and occasions that summarise the others."""
    rows = sample.rows
    if rows is None or sample.index is None or len(rows) > _MOST_ROWS:
        return []
    if sample.subjects is not None:  # the rows are visits, which no summary adds up
        return _summary_labels(sample.subjects, is_long=True)
    messages = (
        _summary_row(sample, rows)
        or _total_with_dropped(sample, rows)
        or _summary_labels(sample.index, sample.source == "long")
    )
    return messages + _summary_occasions(rows, layout)


def _summary_labels(index: pd.Index, is_long: bool) -> list[str]:
    """The doubt about a subject's id, or the index label of a row at the foot, such as "Mean"."""
    if index.dtype.kind != "O":
        return []
    ids = (index if is_long else index[-_FOOT_ROWS:]).tolist()
    named = [own for own in ids if any(map(levels.names_a_summary, own if isinstance(own, tuple) else [own]))]
    named = [own for own in named if len(str(own)) > 3]  # fewer letters may be initials
    if not named or 2 * len(named) > len(index):
        return []
    what = "subject" if is_long else "row"
    return [f"The {what} {listing(named)} looks like a summary of the others. If so, drop it."]


def _total_with_dropped(sample: Sample, rows: Rows) -> list[str]:
    """The doubt about a last row that totals positive values, some of them in rows that were dropped."""
    assert sample.index is not None
    if not sample.dropped.rows or len(rows) < _FEWEST_FOR_INEXACT:
        return []
    for response in rows.responses[:_MOST_COMPARED]:
        value, rest = float(response[-1]), response[:-1].astype(float)
        total, largest = np.nansum(rest), np.fmax.reduce(rest)
        most = total + 2 * sample.dropped.rows * largest
        if not (value > 3 * largest > 0 and total - 0.5 <= value <= most):
            return []
    return [
        f"Row {columns.row_label(sample.index, len(rows) - 1)!r} is about the sum of the rows above it "
        "in every response, so it looks like a spreadsheet's total and not a case. If so, drop it."
    ]


def _summary_row(sample: Sample, rows: Rows) -> list[str]:
    """The doubt about a row at the foot or the head that is the sum or the mean of the rest."""
    assert sample.index is not None
    n = len(rows)
    if n <= _FEWEST_CASES:
        return []
    responses = rows.responses[:_MOST_COMPARED]
    candidates: list[tuple[int, slice | np.ndarray, str]] = [
        (row, slice(row), "the rows above it") for row in range(max(n - _FOOT_ROWS, _FEWEST_CASES), n)
    ]
    candidates.append((0, slice(1, n), "the rows below it"))
    if len(rows.cells) > 1:
        candidates.append(
            (n - 1, (rows.cell[:-1] == rows.cell[-1]).nonzero()[0], "the other rows of its group")
        )
    first = responses[0].astype(float)
    for row, others, where in candidates:
        if not _may_summarise(first[row], first[others]):
            continue
        statistic = _statistic_of(responses, row, others)
        if statistic:
            what = "Subject" if sample.source == "long" else "Row"
            return [
                f"{what} {columns.row_label(sample.index, row)!r} is the {statistic} of {where} "
                "in every response, so it looks like a spreadsheet's summary and not a case. "
                "If so, drop it and any others like it."
            ]
    return []


def _may_summarise(value: float, others: np.ndarray) -> bool:
    """A quick look at one response, which nearly every real case fails. A gap passes."""
    if len(others) < _FEWEST_CASES:
        return False
    value, total = float(value), float(np.add.reduce(others))
    distance = min(abs(value - total), abs(value - total / len(others)))
    return math.isnan(distance) or (distance <= 0.5 + 1e-6 * abs(value) and distance <= _tolerance(value))


def _tolerance(value: float) -> float:
    """How far a printed number may be from the one that was computed."""
    return max(0.5001 * last_place(value), 1e-6 * abs(value))


def _statistic_of(responses: Sequence[np.ndarray], row: int, others: slice | np.ndarray) -> str | None:
    """Whether the row is the "sum" or the "mean" of the others, more closely than chance allows."""
    values = np.array([response[row] for response in responses], float)
    rest = np.array([response[others] for response in responses], float).T
    usable = ~np.isnan(values) & (np.fmin.reduce(rest) < np.fmax.reduce(rest))
    values, rest = values[usable], rest[:, usable]
    tolerances = np.array([_tolerance(value) for value in values])
    if (np.abs(rest - values) <= tolerances).all(axis=1).any():  # it is no different from a real case
        return None
    targets = {"sum": np.nansum(rest, axis=0), "mean": np.nanmean(rest, axis=0)}
    for statistic, target in targets.items():
        if (np.abs(values - target) <= tolerances).all():
            deviations = np.nan_to_num(rest - targets["mean"])
            if _chance(values - targets["mean"], tolerances, deviations) < _COINCIDENCE:
                return statistic
    return None


def _chance(point: np.ndarray, tolerances: np.ndarray, deviations: np.ndarray) -> float:
    """Roughly the chance that a case like these deviations falls so near a point, if the tails are heavy.

    Each response counts by its spread given the earlier ones, since correlated responses coincide together.
    """
    given_earlier = np.abs(linalg.triangle(deviations).diagonal()) / np.sqrt(len(deviations))
    z, size = point / deviations.std(axis=0), len(given_earlier)
    chances = 0.8 * tolerances[:size] / np.maximum(given_earlier, 0.8 * tolerances[:size])
    return float(np.prod(chances / (1 + z[:size] ** 2)))


def _summary_occasions(rows: Rows, layout: Within | None) -> list[str]:
    """The doubt about a within level, such as "Total", that is the sum or the mean of the other levels."""
    if layout is None:
        return []
    messages = []
    slots = np.reshape(layout.columns, [layout.n_measures, *map(len, layout.factors.values())])
    for axis, (name, own_levels) in enumerate(layout.factors.items(), start=1):
        named = [i for i, level in enumerate(own_levels) if levels.names_a_summary(level)]
        if not named or len(own_levels) - len(named) < 2:
            continue
        along = np.moveaxis(slots, axis, 0).reshape(len(own_levels), -1)[:, 0]
        values = rows.response_matrix(slice(200))[:, along]
        values = values[~np.isnan(values).any(axis=1)]
        if len(values) < _FEWEST_CASES:
            continue
        others = np.delete(values, named, axis=1)
        for i in named:
            for statistic, target in (("sum", others.sum(axis=1)), ("mean", others.mean(axis=1))):
                if np.abs(values[:, i] - target).max() < 0.1 * others.std(axis=0).min():
                    messages.append(
                        f"The level {own_levels[i]!r} of {name} is the {statistic} of its other levels, "
                        "and not an occasion. Leave it out."
                    )
    return messages
