"""Rows that the model has not seen, read as the fitted ones were."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mvglm.design.formula.expressions import Expression
from mvglm.design.reading import columns, frames
from mvglm.design.reading.columns import Labels
from mvglm.design.sources import arrays
from mvglm.design.sources.table import Table, read_inputs
from mvglm.design.spec import Design
from mvglm.errors import DataError, listing


@dataclass(frozen=True)
class NewRows:
    """The complete rows of new data: their positions, their factors' codes and their numeric columns."""

    index: pd.Index
    kept: np.ndarray
    cells: np.ndarray
    numbers: np.ndarray

    def restore(self, values: np.ndarray) -> np.ndarray:
        """Values for all the rows, with NaN for the incomplete ones."""
        full = np.full((len(self.index), *values.shape[1:]), np.nan)
        full[self.kept] = values
        return full


def _frame(data: Any) -> pd.DataFrame:
    if isinstance(data, pd.Series):
        return pd.DataFrame([data.to_dict()], [0 if data.name is None else data.name])
    if isinstance(data, dict) and all(np.ndim(value) == 0 for value in data.values()):
        return pd.DataFrame([data])
    return frames.as_frame(data)


def _computed(wanted: Sequence[Expression], frame: pd.DataFrame, use: columns.Use) -> Table:
    """A table of the variables, indexed by the position of the row."""
    for expression in wanted:
        if not expression.is_rowwise:
            raise DataError(
                f"{expression.name} was computed from all the fitted rows together, so it has no value for "
                "new "
                "ones. Use center() or standardize(), which remember the fitted data, or add it as a column."
            )
    table = read_inputs(wanted, frame, {}, missing="drop", positional=True)
    table.drop_inputs(wanted)
    for expression in wanted:
        for name, declared in expression.categories.items() if expression.code else ():
            labels = table.columns[name, "labels"]
            if not expression.is_factor_of_column:
                _codes(labels, declared, name)
            table.columns[name, "labels"] = replace(labels, declared=declared)
    table.compute([expression.copy() for expression in wanted], use)
    return table


def _codes(labels: Any, levels: Sequence[Any], name: str) -> np.ndarray:
    if not isinstance(labels, Labels):
        raise DataError(f"{name} was a factor in the fit, but the new data make it a number.")
    code = {level: i for i, level in enumerate(levels)}
    unseen = [level for level in labels.levels if level not in code]
    if unseen:
        raise DataError(
            f"{name} has the level {listing(unseen)}, which the fit never saw. It knows "
            f"{listing(levels, 20)}."
        )
    return np.array([code[level] for level in labels.levels], np.intp)[labels.codes]


def _numbers(table: Table, name: str, use: str) -> list[np.ndarray]:
    found = [table.columns[key] for key in table.outputs[name, use]]
    if isinstance(found[0], Labels):
        raise DataError(f"{name} was a number in the fit, but the new data make it a factor.")
    return [column.values for column in found]


def covariate_values(design: Design, v: int, table: Table) -> list[np.ndarray]:
    """The columns of one covariate."""
    covariate = design.covariates[v]
    if covariate.scores is None:
        return _numbers(table, covariate.name, "either")
    labels = table.columns[table.outputs[covariate.name, "either"][0]]
    return list(
        np.array(list(covariate.scores.values()))[_codes(labels, list(covariate.scores), covariate.name)].T
    )


def covariate_at(design: Design, v: int, inputs: dict[str, Any]) -> np.ndarray:
    """One covariate's value, given the values of the columns that it is computed from."""
    covariate = design.covariates[v]
    assert covariate.expression is not None
    table = _computed([covariate.expression], pd.DataFrame([inputs]), "either")
    if not len(table):
        raise DataError(f"{covariate.name} has no value at {inputs}.")
    return np.concatenate(covariate_values(design, v, table), dtype=float)


def predictors(design: Design, data: Any) -> NewRows:
    """The right side of the model for new rows."""
    if design.array:
        layout = design.array
        found = matrix(data, layout.names, "exog")
        constant = [j for j, name in enumerate(layout.names) if name == layout.constant]
        if design.intercept is not None and (found.numbers[:, constant] != layout.value).any():
            raise DataError(
                f"The column {layout.constant!r} of exog must be {layout.value:g}, as in the fit."
            )
        position = {name: j for j, name in enumerate(layout.names)}
        return replace(
            found, numbers=found.numbers[:, [position[n] for v in design.covariates for n in v.columns]]
        )
    frame = _frame(data)
    table = _computed([v.expression for v in design.variables if v.expression], frame, "either")
    codes, numbers = [], []
    if len(table):
        codes = [
            _codes(table.columns[table.outputs[f.name, "either"][0]], f.levels, f.name)
            for f in design.factors
        ]
        numbers = [
            column for v in range(len(design.covariates)) for column in covariate_values(design, v, table)
        ]
    return NewRows(
        frame.index,
        table.index.to_numpy(),
        np.array(codes, np.intp).reshape(len(design.factors), len(table)).T,
        np.array(numbers, float).reshape(sum(design.products.widths), len(table)).T,
    )


def responses(design: Design, data: Any) -> NewRows:
    """The left side of the model for new rows: from a frame by name, or from an array in order."""
    is_table = isinstance(data, (pd.DataFrame, pd.Series, dict)) or frames.library(data) in (
        "polars",
        "pyarrow",
    )
    if not design.left or not is_table:
        return matrix(data, design.responses, "the responses")
    frame = _frame(data)
    table = _computed(design.left, frame, "numbers")
    numbers = (
        [column for e in design.left for column in _numbers(table, e.name, "numbers")] if len(table) else []
    )
    shaped = np.array(numbers, float).reshape(len(design.responses), len(table)).T
    return NewRows(frame.index, table.index.to_numpy(), np.zeros((len(table), 0), np.intp), shaped)


def matrix(data: Any, names: Sequence[str], what: str) -> NewRows:
    """Numeric columns: by their names where the data have labels, and otherwise in order."""
    if isinstance(data, dict) or (isinstance(data, pd.Series) and set(names) <= set(map(str, data.index))):
        data = _frame(data)
    elif np.ndim(data) == 1 and len(names) > 1:
        data = [data]
    frame, labelled = arrays.as_matrix(data, what)
    if labelled:
        known = frames.Names(frame.columns.tolist())
        frame = frame[[known.label(name) for name in names]]
    if frame.shape[1] != len(names):
        raise DataError(
            f"The new rows need {len(names)} columns for {what} ({listing(names)}), not {frame.shape[1]}."
        )
    read = [
        columns.read(series, name, "numbers", [])
        for name, (_, series) in zip(names, frame.items(), strict=True)
    ]
    values = np.array([column.values for column in read if isinstance(column, columns.Numbers)], float).T
    kept = (~np.isnan(values).any(axis=1)).nonzero()[0]
    return NewRows(frame.index, kept, np.zeros((len(kept), 0), np.intp), values[kept])
