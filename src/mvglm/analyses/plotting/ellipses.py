"""Marginal means with their confidence regions: the values that the estimator's joint test would retain."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import stats

from mvglm.analyses.means.grid import Grid
from mvglm.analyses.plotting.means import caption, estimable_means
from mvglm.analyses.plotting.selection import chosen_responses, limited, require_regular_pairs
from mvglm.core import linalg
from mvglm.core.estimands import Estimands
from mvglm.errors import MvglmError, check_probability, listing
from mvglm.inference.estimator import Estimator, WaldEstimator
from mvglm.inference.fit import Fit
from mvglm.plots import labels, style
from mvglm.plots.ellipsoids import Ellipsoid, draw_regions, views

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_ellipses(fit: Fit, by: Any, responses: Any, alpha: float, ax: Axes | None) -> Figure:
    alpha, notes, measures = check_probability("alpha", alpha), list[str](), _measures(fit, responses)
    within = list(fit.design.within.factors) if fit.design.within else []
    if by is None:
        by = [factor.name for factor in fit.design.factors] + (within if measures else [])
    grid = Grid(fit, by)

    # For each combination of within levels, the M whose columns are the axes
    if measures:
        names = limited(measures, responses is None, notes)
        transforms = np.stack([grid.transforms[name].T for name in names], axis=2)
    elif any(grid.is_within):
        raise MvglmError(
            f"The axes are responses, each at one level of {listing(within)}, so by can name only "
            "between-subject factors. For the means of a within factor, use plot_profiles()."
        )
    else:
        chosen = chosen_responses(fit, responses, notes)
        names, transforms = [fit.responses[j] for j in chosen], fit.identity[None, :, chosen]
    drawn = np.flatnonzero(estimable_means(grid))
    style.check_groups(len(drawn), "means", "Name fewer factors in by.")
    if fit.likelihood is None:
        for M in transforms:
            require_regular_pairs(fit, M, names)

    keys = grid.labels(drawn, range(len(grid.names))) if grid.names else ["Mean"]
    regions = [
        _region(
            fit.estimator, Estimands(grid.functions[grid.row[[i]]], transforms[grid.column[i]]), key, alpha
        )
        for i, key in zip(drawn, keys, strict=True)
    ]
    lacking = [region.label for region in regions if np.isnan(region.radii).any()]
    if lacking:
        notes.append(f"Too few degrees of freedom for a region: {listing(lacking, show='({})'.format)}.")
    what = "ellipse of each pair of means" if len(names) > 1 else "interval of each mean"
    notes = [
        f"{labels.percent(alpha)} confidence {what}.",
        *caption(grid, () if measures else within),
        *notes,
    ]
    return draw_regions(regions, names, grid.names, notes, ax)


def _measures(fit: Fit, responses: Any) -> list[str]:
    """The measures that serve as the axes; none where the axes are the responses themselves."""
    measures = fit.design.within.measures if fit.design.within else ()
    if responses is None:
        return list(measures) if len(measures) > 1 else []
    names = [responses] if isinstance(responses, str) else responses
    if isinstance(names, (list, tuple)) and all(name in measures for name in names):
        return list(names)
    return []


def _region(estimator: Estimator, K: Estimands, label: Any, alpha: float) -> Ellipsoid:
    covariance = estimator.covariance(K)
    errors = linalg.nonzero(np.sqrt(covariance.diagonal()))
    values, vectors = np.linalg.eigh(covariance / errors / errors[:, None])  # the units may differ widely
    root = np.sqrt(np.maximum(values, 0))[:, None] * vectors.T * np.sqrt(covariance.diagonal())
    radii = [
        _radius(estimator, Estimands(K.functions, K.M[:, view]), linalg.triangle(root[:, view])[0], alpha)
        for view in views(len(K))
    ]
    return Ellipsoid(label, estimator.estimates(K), root, np.array(radii))


def _radius(estimator: Estimator, K: Estimands, unit: np.ndarray, alpha: float) -> float:
    """The Mahalanobis distance at which the test of K rejects. ``unit`` is a step of distance 1.

    F is proportional to the squared distance, so it is enough to know F at that step.
    """
    if isinstance(estimator, WaldEstimator):
        test = estimator.wald_test(K, unit).row()
        F, df_denom = test["F"], test["df_denom"]
    else:  # Hotelling's T²
        df = estimator.df(K)[0]
        df_denom = df - len(K) + 1
        F = df_denom / (len(K) * df)
    return float(np.sqrt(stats.f.isf(alpha, len(K), df_denom) / F))
