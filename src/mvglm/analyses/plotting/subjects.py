"""Each subject's own profile, to draw behind the means."""

from __future__ import annotations

import numpy as np

from mvglm.analyses.plotting.points import Points, read_variables
from mvglm.core.rows import Rows, margin
from mvglm.plots.profiles import Traces

_MOST_SUBJECTS = 400


def traces(points: Points, notes: list[str]) -> Traces:
    """The observed values, averaged over those of a subject that belong to one point."""
    rows = points.fit.sample.require_rows("subjects=True")
    notes.append("Behind the means: each subject’s observed values.")
    subject = np.arange(len(rows)) if rows.subject is None else rows.subject
    row, occasion, values = _observations(points, rows, _shown_rows(subject, rows.counts, notes))

    codes = _codes(points, rows.cells[rows.cell[row]], occasion)
    key, keys = margin(np.concatenate([points.codes, codes]), range(len(points.roles)))
    point_of_key = np.empty(len(keys), np.intp)
    point_of_key[key[: len(points.codes)]] = np.arange(len(points.codes))
    point = point_of_key[key[len(points.codes) :]]

    trace, owners = margin(np.column_stack([points.panel[point], points.line[point], subject[row]]), range(3))
    totals, counts = np.zeros((2, len(owners), len(points.roles[points.across].levels), values.shape[1]))
    np.add.at(totals, (trace, points.level[point]), np.nan_to_num(values))
    np.add.at(counts, (trace, points.level[point]), ~np.isnan(values))
    means = totals / np.where(counts > 0, counts, np.nan)
    return Traces(means.transpose(2, 0, 1), owners[:, 0], owners[:, 1])


def _shown_rows(subject: np.ndarray, counts: np.ndarray | None, notes: list[str]) -> np.ndarray:
    """The rows of all of few subjects, or of a sample of many that is the same at each call."""
    shown, first = np.unique(subject, return_index=True)
    if len(shown) > _MOST_SUBJECTS:
        notes.append(f"{_MOST_SUBJECTS} of the {len(shown):,} are shown, drawn at random.")
        chances = None if counts is None else counts[first] / counts[first].sum()
        shown = np.random.default_rng(0).choice(shown, _MOST_SUBJECTS, replace=False, p=chances)
    if counts is not None:
        notes.append("A row is shown once, whatever its frequency.")
    return np.flatnonzero(np.isin(subject, shown))


def _observations(points: Points, rows: Rows, shown: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Some rows in long form: the row and the occasion of each observation, and its value of each measure."""
    within = points.fit.design.within
    values = np.column_stack([np.asarray(column)[shown] for column in rows.responses]).astype(float)
    if within is None and not points.is_across_responses:
        return shown, np.zeros_like(shown) if rows.occasion is None else rows.occasion[shown], values
    if within is not None:
        values = values[:, within.columns]
    values = values.reshape(len(shown), len(points.measures), -1).transpose(0, 2, 1)
    row, occasion = np.indices(values.shape[:2]).reshape(2, -1)
    return shown[row], occasion, values[row, occasion]


def _codes(points: Points, cells: np.ndarray, occasion: np.ndarray) -> np.ndarray:
    """Each observation's level of each of the plot's factors."""
    design, columns = points.fit.design, []
    for variable, levels in zip(read_variables(design, points.grid.names), points.grid.levels, strict=True):
        if variable.kind == "between":
            columns.append(cells[:, variable.position])
            continue
        assert design.layout is not None
        factors, name = design.layout.factors, variable.name.strip("`")
        code = np.unravel_index(occasion, [len(own) for own in factors.values()])[list(factors).index(name)]
        columns.append(np.array([levels.index(level) for level in factors[name]])[code])
    if points.is_across_responses:
        columns.append(occasion)
    return np.column_stack(columns)
