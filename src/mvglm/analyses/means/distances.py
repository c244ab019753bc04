"""Comparisons of means in pairs, on all the responses at once."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import special

from mvglm.analyses.means.family import Family, flat_table, within_each
from mvglm.analyses.means.pairs import Pairs
from mvglm.analyses.means.spread import score_covariance
from mvglm.core import linalg
from mvglm.core.estimands import Estimands
from mvglm.core.rows import margin, members
from mvglm.errors import check_choice
from mvglm.inference import multiplicity
from mvglm.inference.least_squares import LeastSquares
from mvglm.progress import progress_bar
from mvglm.report import Analysis

_COLUMNS = ("d_squared", "t_squared", "F", "df_num", "df_denom", "pvalue")


def distances(means: Family, adjust: str, by: Any) -> Analysis:
    check_choice("adjust", adjust, ("holm", "bonferroni", "sidak", "none"))
    pairs = Pairs(means, by)
    pairs.require_one_kind("T-squared does")
    family, grid = pairs.family, means.grid
    notes = list(family.notes)
    values = np.full((len(_COLUMNS), len(family)), np.nan)
    scores = np.stack(list(grid.scores().values()), axis=1)
    kind, kinds = margin(np.column_stack([grid.occasion[pairs.first], grid.occasion[pairs.second]]), (0, 1))
    for rows, (one, other) in zip(members(kind, len(kinds)), kinds, strict=True):
        M = scores[..., one] if one == other else scores[..., one] - scores[..., other]
        if isinstance(family.estimator, LeastSquares):
            values[:, rows] = _hotelling(family, family.estimator, rows, M)
        else:
            values[:, rows] = _wald(pairs, rows, M, notes)
    columns = dict(zip(_COLUMNS, values, strict=True))
    for scope in pairs.scopes:
        columns["pvalue"][scope.rows] = multiplicity.adjusted(adjust, columns["pvalue"][scope.rows])

    if np.isnan(columns["pvalue"]).any():
        notes.append("A comparison that is not estimable, or has no error variance, is NaN.")
    if "precision" in grid.fit.sample.weighting:
        notes.append("D-squared is on the covariance of a case of weight 1.")
    adjustment = "none"
    if adjust != "none":
        adjustment = f"{adjust.title()}, for all the pairs{within_each(grid, pairs.inside)}"
    return Analysis(
        table=flat_table(family.levels, {**family.labels, **columns}),
        notes=tuple(dict.fromkeys(notes)),
        _title="Distances between means",
        _facts=family.facts | {"Adjustment": adjustment},
    )


def _hotelling(family: Family, estimator: LeastSquares, rows: np.ndarray, M: np.ndarray) -> np.ndarray:
    """The columns for many pairs that share an error, all at once."""
    error = estimator.error.transformed(M)
    family.grid.fit.require_regular(error, family.responses)
    e, p = error.df, error.size
    differences, se = family.estimates.value[:, rows], family.estimates.se[0, rows]
    d_squared = e * linalg.norms(linalg.whiten(differences.T, error.triangle).T) ** 2
    # Each response's variance is the same multiple of its mean square.
    t_squared = d_squared * error.sums_of_squares[0] / e / np.where(se > 0, se, np.nan) ** 2
    F = t_squared * (e - p + 1) / (e * p)
    return np.array(
        np.broadcast_arrays(d_squared, t_squared, F, p, e - p + 1, special.fdtrc(p, e - p + 1, F))
    )


def _wald(pairs: Pairs, rows: np.ndarray, M: np.ndarray, notes: list[str]) -> np.ndarray:
    """The same from a joint test of each pair."""
    family, grid = pairs.family, pairs.family.grid
    notes.append("T-squared is the Wald statistic of the fit, with its F.")
    covariance = score_covariance(grid, M)
    values = np.full((len(_COLUMNS), len(rows)), np.nan)
    if not np.isnan(covariance).any():
        scale = linalg.nonzero(np.sqrt(covariance.diagonal()))[:, None]
        differences = family.estimates.value[:, rows] / scale
        inverse = np.linalg.pinv(covariance / scale / scale.T, hermitian=True)
        values[0] = (differences * (inverse @ differences)).sum(axis=0)
    transforms = np.stack(list(grid.transforms.values()), axis=1)
    with progress_bar(None, "Distances", "pairs", len(rows)) as bar:
        for i in np.flatnonzero(family.estimates.se[0, rows] > 0):
            means = [pairs.first[rows[i]], pairs.second[rows[i]]]
            (one, other), functions = grid.column[means], grid.functions[grid.row[means]]
            if one == other:
                K = Estimands(functions.combined(np.array([[1.0, -1.0]])), transforms[..., one])
            else:
                K = Estimands(functions[:1], transforms[..., one] - transforms[..., other])
            test = family.estimator.joint_test(K)
            values[1:, i] = [test.row()[name] for name in ("value", *_COLUMNS[2:])]
            notes += test.notes
            bar.update()
    return values
