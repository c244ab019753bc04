"""Fitted means for new rows, and their intervals."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from mvglm.core import linalg
from mvglm.core.estimands import Estimands
from mvglm.design.formula import constraints
from mvglm.design.reading.columns import row_label
from mvglm.design.sources import new_data
from mvglm.design.sources.new_data import NewRows
from mvglm.design.spec import Design
from mvglm.errors import DataError, NotEstimableError, check_probability, counted, listing
from mvglm.inference import multiplicity
from mvglm.inference.fit import Fit
from mvglm.inference.likelihood_residuals import places
from mvglm.inference.stated import estimable_functions
from mvglm.report import Analysis


def _rows(fit: Fit, new: Any) -> NewRows:
    if new is not None:
        return new_data.predictors(fit.design, new)
    rows = fit.sample.require_rows("Prediction without new data")
    return NewRows(fit.sample.labels(), np.arange(len(rows)), rows.cells[rows.cell], rows.covariate_matrix())


def _blocks(fit: Fit, rows: NewRows) -> Iterator[tuple[slice, list[np.ndarray], np.ndarray]]:
    """The rows as `Indicators` takes them, once it is checked that the data determine their means."""
    solution, design = fit.solution, fit.design
    indicators = solution.indicators
    located = indicators.locate(rows.cells) if len(rows.kept) else []

    def refuse(position: int, cause: str) -> NotEstimableError:
        return NotEstimableError(
            f"Row {row_label(rows.index, rows.kept[position])!r} cannot be predicted: {cause}."
        )

    for term, level in zip(design.terms, located, strict=False):
        if level.min() < 0:
            cell = design.describe_cell(term.factors, rows.cells[level.argmin(), list(term.factors)])
            raise refuse(int(level.argmin()), f"the cell {cell} is empty in the fitted data")
    for which in linalg.blocks(len(rows.kept), indicators.size, least=256):
        levels = [level[which] for level in located]
        products = indicators.products.evaluate(rows.numbers[which] - solution.reduction.covariate_origin)
        estimable = solution.is_estimable(indicators.rows(levels, products))
        if not estimable.all():
            raise refuse(
                which.start + int(estimable.argmin()),
                "it needs the separate effects of terms that are collinear (aliased) in the fitted data",
            )
        yield which, levels, products


def predict(fit: Fit, new: Any) -> pd.DataFrame:
    if new is None:
        fitted = fit.sample.require_rows("Prediction without new data")
        blocks = (
            fit.fitted(*fit.working_rows(fitted, which))
            for which in linalg.blocks(len(fitted), len(fit.responses))
        )
        return pd.DataFrame(
            np.concatenate(list(blocks)) + fit.solution.origin, fit.sample.labels(), fit.responses
        )
    rows = _rows(fit, new)
    means = np.empty((len(rows.kept), len(fit.responses)))
    for which, levels, products in _blocks(fit, rows):
        means[which] = fit.fitted(levels, products) + fit.solution.origin
    return pd.DataFrame(rows.restore(means), rows.index.copy(), fit.responses)


def predict_coded(fit: Fit, exog: Any) -> pd.DataFrame:
    """The fitted means of rows of the coded design."""
    names = fit.coding.names
    index = exog.index.copy() if isinstance(exog, pd.DataFrame) else None
    if index is not None and set(exog.columns) == set(names):
        exog = exog[names]
    rows = np.atleast_2d(constraints.numbers(exog, "exog"))
    if rows.ndim != 2 or rows.shape[1] != len(names):
        raise DataError(
            f"With transform=False, exog needs the design's {len(names)} columns, {listing(names)}, "
            f"but has shape {rows.shape}."
        )
    functions = estimable_functions(fit, rows, [f"row {i}" for i in range(len(rows))])
    means = fit.estimator.estimates(Estimands(functions, fit.identity))
    return pd.DataFrame(means.reshape(len(rows), -1), index, fit.responses)


def _new_slots(design: Design, rows: NewRows) -> np.ndarray:
    """Rows × responses: each value's place in the error covariance, or -1 if its occasion is not known."""
    responses, layout = np.arange(len(design.responses)), design.occasions
    if layout is None:
        return np.tile(responses, (len(rows.kept), 1))
    occasion = np.zeros(len(rows.kept), np.intp)
    for name, levels in layout.factors.items():
        position = _level_positions(design, rows, name, levels)
        occasion = np.where((position < 0) | (occasion < 0), -1, occasion * len(levels) + position)
    return np.where(occasion[:, None] < 0, -1, occasion[:, None] + layout.n_cells * responses)


def _level_positions(design: Design, rows: NewRows, name: str, levels: tuple[Any, ...]) -> np.ndarray:
    """Each new row's level of a within factor that the formula has as a factor or a covariate, or -1."""
    known = pd.Index(levels, tupleize_cols=False)
    for f, factor in enumerate(design.factors):
        if design.within_name(factor) == name:
            return known.get_indexer(list(factor.levels))[rows.cells[:, f]]
    for covariate, columns in zip(design.covariates, design.products.inputs, strict=True):
        if covariate.name == name:
            return known.get_indexer(rows.numbers[:, columns.start])
    return np.full(len(rows.kept), -1)


def _error_variances(fit: Fit, rows: NewRows, is_new: bool) -> np.ndarray:
    """Rows × responses: the variance of an observation about its mean. NaN if it is not known."""
    sample, design, p = fit.sample, fit.design, len(fit.responses)
    variances = fit.estimator.error_covariances().diagonal(axis1=1, axis2=2)
    if not is_new:
        slots = places(sample)[1] if design.occasions else np.arange(p)
        weights = sample.require_rows("Prediction without new data").weights
        return variances[sample.row_groups()[:, None], slots] / (1 if weights is None else weights[:, None])

    group, factors = np.zeros(len(rows.kept), np.intp), [factor.name for factor in design.factors]
    if sample.grouping is not None:
        if sample.grouping.name not in factors:
            return np.full((len(group), p), np.nan)
        group = rows.cells[:, factors.index(sample.grouping.name)]
    by_measure, slots = variances.reshape(len(variances), p, -1), _new_slots(design, rows)
    common = np.where(np.ptp(by_measure, axis=2) <= 1e-12 * by_measure[..., 0], by_measure[..., 0], np.nan)
    return np.where(slots < 0, common[group], variances[group[:, None], slots])


def get_prediction(fit: Fit, new: Any, alpha: float) -> Analysis:
    alpha = check_probability("alpha", alpha)
    rows, solution, estimator, p = _rows(fit, new), fit.solution, fit.estimator, len(fit.responses)
    means, variances, df = np.empty((3, len(rows.kept), p))
    for which, levels, products in _blocks(fit, rows):
        K = Estimands(solution.functions(solution.indicators.rows(levels, products)), fit.identity)
        means[which] = estimator.estimates(K).reshape(-1, p)
        variances[which] = estimator.variances(K).reshape(-1, p)
        df[which] = estimator.df(K).reshape(-1, p)
    errors = _error_variances(fit, rows, new is not None)
    size = multiplicity.critical_value("none", alpha, df.ravel()).reshape(df.shape)
    half, half_new = size * np.sqrt(variances), size * np.sqrt(variances + errors)
    columns = {
        "mean": means,
        "mean_se": np.sqrt(variances),
        "mean_ci_lower": means - half,
        "mean_ci_upper": means + half,
        "obs_ci_lower": means - half_new,
        "obs_ci_upper": means + half_new,
    }
    labels = [rows.index.to_flat_index().repeat(p), np.tile(np.array(fit.responses, object), len(rows.index))]
    index = pd.MultiIndex.from_arrays(labels, names=["row", "response"])

    notes = ["Each interval holds for its own row and response."]
    lost = len(rows.index) - len(rows.kept)
    if lost:
        notes.append(f"A missing value leaves {counted(lost, 'new row')} without a prediction.")
    if new is not None and "precision" in fit.sample.weighting:
        notes.append("The intervals for an observation are for one of weight 1.")
    if np.isnan(errors).any():
        notes.append(
            "An observation has no interval where its variance depends on an occasion, or a level of cov_by, "
            "that the formula does not show to be a fitted one."
        )
    if fit.has_sandwich:
        notes.append("The intervals for an observation take the errors to share one variance.")
    return Analysis(
        table=pd.DataFrame({name: rows.restore(values).ravel() for name, values in columns.items()}, index),
        notes=(*fit.notes, *notes),
        _title="Predictions",
        _facts=fit.facts(Confidence=f"{100 * (1 - alpha):g}%"),
        _alpha=alpha,
    )
