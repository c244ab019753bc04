"""Fitted means for new rows, and their intervals."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from mvglm.core import linalg
from mvglm.design.reading.columns import row_label
from mvglm.design.sources import new_data
from mvglm.design.sources.new_data import NewRows
from mvglm.errors import NotEstimableError, check_probability, counted
from mvglm.inference import multiplicity
from mvglm.inference.fit import Fit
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
                which.start + int(estimable.argmin()), "it parts terms that are aliased in the fitted data"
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


def get_prediction(fit: Fit, new: Any, alpha: float) -> Analysis:
    size = multiplicity.critical_value(
        "none", check_probability("alpha", alpha), fit.error.df, count=1, rank=1
    )
    rows, solution = _rows(fit, new), fit.solution
    means, leverage = np.empty((len(rows.kept), len(fit.responses))), np.empty(len(rows.kept))
    for which, levels, products in _blocks(fit, rows):
        functions = solution.functions(solution.indicators.rows(levels, products))
        means[which], leverage[which] = (
            solution.estimate(functions),
            linalg.norms(functions.coordinates.T) ** 2,
        )
    weights = fit.sample.rows.weights if new is None and fit.sample.rows else None
    variances, mean = fit.error.sums_of_squares / fit.error.df, rows.restore(means).ravel()
    se, se_new = (
        np.sqrt(np.outer(rows.restore(leverage + own), variances)).ravel()
        for own in (0, 1 if weights is None else 1 / weights)
    )
    columns = {
        "mean": mean,
        "mean_se": se,
        "mean_ci_lower": mean - size * se,
        "mean_ci_upper": mean + size * se,
    }
    columns |= {"obs_ci_lower": mean - size * se_new, "obs_ci_upper": mean + size * se_new}
    labels = [
        rows.index.to_flat_index().repeat(len(variances)),
        np.tile(np.array(fit.responses, object), len(rows.index)),
    ]
    notes = ["Each interval holds for its own row and response."]
    if len(rows.kept) < len(rows.index):
        notes.append(
            f"A missing value leaves {counted(len(rows.index) - len(rows.kept), 'new row')} without a "
            "prediction."
        )
    if new is not None and "precision" in fit.sample.weighting:
        notes.append("The intervals for an observation are for one of weight 1.")
    return Analysis(
        table=pd.DataFrame(columns, pd.MultiIndex.from_arrays(labels, names=["row", "response"])),
        notes=(*fit.notes, *notes),
        _title="Predictions",
        _facts=fit.facts(Confidence=f"{100 * (1 - alpha):g}%"),
    )
