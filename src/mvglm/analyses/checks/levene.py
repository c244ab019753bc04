"""Levene's test: a one-way analysis of how far the residuals lie from the centre of their cell."""

from __future__ import annotations

import numpy as np
import pandas as pd

from mvglm.analyses.checks.residuals import Residuals
from mvglm.errors import DataError, MvglmError, check_choice, counted, listing
from mvglm.inference.fit import Fit
from mvglm.inference.statistics import f_ratio
from mvglm.report import Analysis


def _means(values: np.ndarray, cell: np.ndarray, counts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    return np.bincount(cell, values * counts) / sizes


def _medians(values: np.ndarray, cell: np.ndarray, counts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The median of each cell, where each row stands for ``counts`` cases."""
    order = np.lexsort((values, cell))
    middle = sizes.cumsum() - sizes + np.array([(sizes - 1) // 2, sizes // 2])
    return values[order[np.searchsorted(counts[order].cumsum(), middle, side="right")]].mean(axis=0)


_CENTRES = {"median": _medians, "mean": _means}


def levene(fit: Fit, center: str) -> Analysis:
    centres, design = _CENTRES[check_choice("center", center, _CENTRES)], fit.design
    residuals = Residuals(fit, "Levene's test")
    if not design.factors:
        raise MvglmError(
            "Levene's test compares the cells of between-subject factors, and the model has none. "
            "Fit a formula with a factor."
        )
    rows, counts = residuals.rows, residuals.counts
    cell, sizes = rows.cell, np.bincount(rows.cell, counts)
    if sizes.max() < 3:
        raise DataError(
            "Levene's test needs a cell of at least 3 cases: "
            "in a smaller one, all are equally far from its centre. Fit a model with fewer factors."
        )
    sums = []
    for values in residuals.values.T:
        spread = np.abs(values - centres(values, cell, counts, sizes)[cell])
        typical = _means(spread, cell, counts, sizes)
        overall = sizes @ typical / sizes.sum()
        sums.append((sizes @ (typical - overall) ** 2, counts @ (spread - typical[cell]) ** 2))
    between, within = np.array(sums).T
    within[np.sqrt(within) <= fit.error.noise] = 0
    df_num, df_denom = np.full(len(sums), len(sizes) - 1.0), sizes.sum() - len(sizes)
    test = f_ratio(between, df_num, within, df_denom)

    notes = list(fit.notes)
    if not within.all():
        names = listing((fit.responses[j] for j in np.flatnonzero(within == 0)), show=str)
        notes.append(f"No Levene test for {names}: within each cell, all are equally far from its centre.")
    if sizes.min() < 3:
        small = listing(rows.cells[sizes < 3], 4, lambda c: design.describe_cell(range(len(c)), c))
        notes.append(f"Levene's test is unreliable with cells of fewer than 3 cases: {small}.")
    columns = {"F": test["F"], "df_num": df_num, "df_denom": df_denom, "pvalue": test["pvalue"]}
    return Analysis(
        table=pd.DataFrame(columns, pd.Index(fit.responses, name="response")),
        notes=tuple(notes),
        _title="Levene's test of equal variances",
        _facts=fit.facts(Center=f"the {center} residual in each of {counted(len(sizes), 'cell')}"),
    )
