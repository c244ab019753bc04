"""The errors in each cell of some factors: a root of their scatter, and its degrees of freedom.

Without covariates, these are the responses about the cell's mean. With them, they are the model's
residuals about the cell's mean, and each cell gives up its share of the degrees of freedom that the
slopes took. Both come from the reduction, so chunks and summaries serve as well as rows.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mvglm.core import linalg
from mvglm.core.reduction import Reduction, reduce
from mvglm.core.rows import margin, members
from mvglm.core.sscp import ErrorTerm
from mvglm.design.limits import check_memory
from mvglm.inference.fit import Fit


@dataclass(frozen=True)
class Cell:
    """A cell's name, its cases, their total weight and weighted mean, and its error.

    The mean is of the raw responses, measured from the origin of the fit's solution.
    """

    name: str
    count: float
    weight: float
    mean: np.ndarray
    error: ErrorTerm


def _residual_scatter(
    fit: Fit, reduction: Reduction, cells: np.ndarray, groups: np.ndarray
) -> tuple[np.ndarray, float]:
    """A root of the residuals' scatter over some cells of the reduction, and the df that the fit took.

    ``groups`` holds each of those cells' position among the reduction's scatters.
    """
    indicators, q = fit.solution.indicators, reduction.n_products

    def with_design(which: np.ndarray, constant: float, rows: np.ndarray) -> np.ndarray:
        """The working columns beside the residuals."""
        levels = [level_of[which] for level_of in indicators.level_of]
        products = np.column_stack([np.full(len(rows), constant), rows[:, :q]])
        return np.hstack([indicators.rows(levels, products), rows[:, q:] - fit.fitted(levels, products)])

    means, weights = with_design(cells, 1, reduction.means[cells]), reduction.weights[cells]
    pieces = [(means - np.average(means, axis=0, weights=weights)) * np.sqrt(weights)[:, None]]
    # The cells of a group share their slopes, so any one of them stands for it.
    for group, first in zip(*np.unique(groups, return_index=True), strict=True):
        scatter = reduction.scatter[group]
        pieces.append(with_design(np.full(len(scatter), cells[first]), 0, scatter))
    design, residuals = np.hsplit(np.concatenate(pieces), [indicators.size])
    return linalg.triangle(residuals), float((fit.solution.functions(design).coordinates ** 2).sum())


def _residual_scatters(fit: Fit, factors: Sequence[int], purpose: str) -> list[tuple[np.ndarray, float]]:
    """The same for each observed cell of these factors."""
    reduction = fit.sample.reduction
    if not set(factors) <= set(reduction.by):
        finer = tuple(sorted({*factors, *reduction.by}))
        reduction = reduce(fit.sample.require_rows(purpose), reduction.products, finer)
    (cell, cells), group = margin(reduction.cells, factors), margin(reduction.cells, reduction.by)[0]
    entries = int(np.bincount(cell).max()) * fit.solution.indicators.size
    check_memory(purpose, 3 * entries, "Name more factors in by=.")
    return [_residual_scatter(fit, reduction, own, group[own]) for own in members(cell, len(cells))]


def cell_errors(fit: Fit, factors: Sequence[int], purpose: str) -> list[Cell]:
    """Each observed cell of these factors, in order. ``purpose`` begins any error."""
    raw = fit.cell_scatter(factors, purpose)
    if fit.design.covariates:
        scatters = _residual_scatters(fit, factors, purpose)
    else:
        scatters = [(scatter, 0.0) for scatter in raw.scatter]
    means = raw.means + (raw.response_origin - fit.solution.origin)
    noises = np.outer(np.sqrt(raw.weights / raw.weights.sum()), fit.error.noise)
    return [
        Cell(
            fit.design.describe_cell(factors, raw.cells[j]),
            raw.counts[j],
            raw.weights[j],
            means[j],
            ErrorTerm(root, round(raw.counts[j] - 1 - spent, 9), noises[j]),
        )
        for j, (root, spent) in enumerate(scatters)
    ]
