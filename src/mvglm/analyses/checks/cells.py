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
from mvglm.errors import DataError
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


def _reduction_by(fit: Fit, factors: Sequence[int], purpose: str) -> Reduction:
    """The fit's reduction, with scatters that are not pooled over these factors."""
    fit.require_least_squares(purpose)
    sample, reduction = fit.sample, fit.sample.reduction
    if sample.source == "pooled":
        raise DataError(f"{purpose} needs a covariance for each cell. Give from_summary one per row as cov.")
    if set(factors) <= set(reduction.by):
        return reduction
    return reduce(sample.require_rows(purpose), reduction.products, tuple(sorted({*factors, *reduction.by})))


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


def cell_errors(fit: Fit, factors: Sequence[int], purpose: str) -> list[Cell]:
    """Each observed cell of these factors, in order. ``purpose`` begins any error."""
    reduction = _reduction_by(fit, factors, purpose)
    raw = reduction.of_responses().collapsed(factors)
    scatters = [(scatter, 0.0) for scatter in raw.scatter]
    if fit.design.covariates:
        cell, group = margin(reduction.cells, factors)[0], margin(reduction.cells, reduction.by)[0]
        entries = int(np.bincount(cell).max()) * fit.solution.indicators.size
        check_memory(purpose, 3 * entries, "Name more factors in by=.")
        scatters = [
            _residual_scatter(fit, reduction, own, group[own]) for own in members(cell, len(raw.cells))
        ]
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
