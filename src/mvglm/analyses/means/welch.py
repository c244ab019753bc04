"""Welch's standard errors and degrees of freedom, from each cell's own variance."""

from __future__ import annotations

import itertools

import numpy as np
from scipy import sparse

from mvglm.analyses.means.family import Estimates, Family
from mvglm.core import linalg
from mvglm.design.limits import check_memory
from mvglm.errors import DataError, MvglmError, listing

_PURPOSE = "Games and Howell's method"


def welch(family: Family) -> tuple[Estimates, list[str]]:
    """The family's estimates with Welch's errors, and any note.

    Without covariates an estimate is a weighted sum of the cells' means. Each cell adds a part to its
    variance, and Satterthwaite's df follow from the parts.
    """
    grid, fit = family.grid, family.grid.fit
    _check(family)
    factors = range(len(fit.design.factors))
    cells = fit.cell_scatter(factors, _PURPOSE)
    indicators = fit.solution.indicators
    entries = len(cells.cells) * (2 * indicators.size + len(grid.functions) + grid.n_columns**2)
    check_memory(_PURPOSE, entries, "Fit with cov_type='HC2' and use adjust='tukey'.")
    own_rows = indicators.rows(indicators.locate(cells.cells), np.ones((len(cells.cells), 1)))
    on_cells = grid.functions.coordinates @ fit.solution.functions(own_rows).coordinates.T * cells.weights
    on_cells = sparse.csr_array(linalg.cancelled(on_cells, np.abs(on_cells).max(axis=1, keepdims=True)))
    by_column = [
        family.weights[:, means] @ on_cells[grid.row[means]]
        for means in (np.flatnonzero(grid.column == column) for column in range(grid.n_columns))
    ]

    cell_df = np.where(cells.counts > 1, cells.counts - 1, np.inf)
    single = (cells.counts <= 1).astype(float)
    unknown = np.sum([abs(weights) @ single for weights in by_column], axis=0) > linalg.NEGLIGIBLE
    se, df = np.full((2, len(family.responses), len(family)), np.nan)
    for i, M in enumerate(grid.transforms.values()):
        roots = [triangle @ M for triangle in cells.scatter]
        covariances = np.array([root.T @ root for root in roots]) / (cell_df * cells.weights)[:, None, None]
        parts = sparse.csr_array(by_column[0].shape)
        for a, b in itertools.product(range(grid.n_columns), repeat=2):
            parts = parts + by_column[a].multiply(by_column[b]) @ sparse.diags(covariances[:, a, b])
        variance = np.maximum(parts @ np.ones(len(cell_df)), 0)
        # What is left of cells that do not vary is rounding, far below the pooled variance.
        variance[variance <= (linalg.ROUNDING * family.estimates.se[i]) ** 2] = 0
        variance[family.estimates.se[i] == 0] = 0
        se[i] = np.where(family.estimable & ~unknown, np.sqrt(variance), np.nan)
        shares = sparse.diags(1 / linalg.nonzero(variance)) @ parts
        np.divide(1, shares.multiply(shares) @ (1 / cell_df), out=df[i], where=se[i] > 0)

    notes = []
    if unknown.any():
        names = listing((fit.design.describe_cell(factors, cell) for cell in cells.cells[single > 0]), 4, str)
        notes.append(
            f"{_PURPOSE} needs two cases in each cell for its variance, and there is one in {names}."
        )
        if unknown.all():
            raise DataError(notes[0])
    return Estimates(family.estimates.value, se, df), notes


def _check(family: Family) -> None:
    fit = family.grid.fit
    if not fit.has_sscp:
        raise MvglmError(
            f"{_PURPOSE} takes each cell's own variance, and this fit has its own standard errors. With "
            "cov_type or cov_by they already allow for unequal variances, so use adjust='tukey'."
        )
    if family.estimator is not fit.estimator:
        raise MvglmError(f"{_PURPOSE} takes each cell's own variance, so it cannot take error= as well.")
    if fit.design.covariates:
        raise MvglmError(
            f"{_PURPOSE} compares the means of cells, so it cannot adjust for covariates. Fit with "
            "cov_type='HC2' and use adjust='tukey', which allows for unequal variances too."
        )
