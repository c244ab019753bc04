"""The covariance of a subject's scores, against which a difference of means is measured."""

from __future__ import annotations

import numpy as np

from mvglm.analyses.means.grid import Grid


def score_covariance(grid: Grid, scores: np.ndarray) -> np.ndarray:
    """That of some columns of `Grid.scores`, or of their differences.

    A crossover shows each treatment at single occasions. So where the scores average over occasions, it
    takes the mean of the occasions' covariances, not the covariance of the mean.
    """
    covariance, layout = _pooled(grid), grid.fit.design.layout
    if layout is not None and any(grid.is_crossed_over):
        averaged = grid.averaged_occasions()
        same: np.ndarray = np.ones((layout.n_measures,) * 2)
        for name, levels in layout.factors.items():
            size = len(levels)
            same = np.kron(same, size * np.eye(size) if name in averaged else np.ones((size, size)))
        return _transformed(np.where(same > 0, same * covariance, 0), scores)
    return _transformed(covariance, scores)


def crossover_variances(grid: Grid, scores: np.ndarray) -> np.ndarray:
    """For each score, the mean variance of the difference between two of the occasions that it averages."""
    count = np.count_nonzero(scores, axis=0)
    excess = score_covariance(grid, scores) - _transformed(_pooled(grid), scores)
    return 2 * excess.diagonal() * count / (count - 1)


def _pooled(grid: Grid) -> np.ndarray:
    """The errors' covariance. Each entry is the mean over the groups of ``cov_by`` that have it."""
    covariances = grid.fit.estimator.error_covariances()
    count = (~np.isnan(covariances)).sum(axis=0)
    return np.nansum(covariances, axis=0) / np.where(count > 0, count, np.nan)


def _transformed(covariance: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """``scores′ covariance scores``, with NaN only where an unknown entry is needed."""
    is_unknown = np.isnan(covariance)
    transformed = scores.T @ np.where(is_unknown, 0, covariance) @ scores
    if is_unknown.any():
        transformed[np.abs(scores.T) @ is_unknown @ np.abs(scores) > 0] = np.nan
    return transformed
