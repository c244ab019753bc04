"""Rows that the model has not seen, read as the fitted ones were."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mvglm.design.formula.expressions import Expression
from mvglm.design.formula.inputs import Stored
from mvglm.design.reading import columns, frames
from mvglm.design.reading.columns import Labels
from mvglm.design.sources import arrays
from mvglm.design.sources.table import Table, read_inputs
from mvglm.design.spec import ArrayLayout, Design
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


def _frame(data: Any, names: Collection[str]) -> pd.DataFrame:
    """New data as a frame. Of anything but a pandas frame, only the columns with these names are read."""
    if isinstance(data, pd.Series):
        return pd.DataFrame([data.to_dict()], [0 if data.name is None else data.name])
    if isinstance(data, dict):
        if names and all(name in frames.Names(data) for name in names):
            data = {label: data[label] for label in map(frames.Names(data).label, names)}
        if all(np.ndim(value) == 0 for value in data.values()):
            return pd.DataFrame([data])
    if not frames.is_foreign_table(data):
        return frames.as_frame(data)
    if not names:
        data = data.lazy().collect() if frames.length(data) is None else data
        return pd.DataFrame(index=pd.RangeIndex(len(data)))
    return frames.as_frame(data, set(map(frames.Names.of(data).label, names)))


def _input_names(wanted: Sequence[Expression]) -> list[str]:
    return [name for expression in wanted for name, _ in expression.inputs]


def _computed(wanted: Sequence[Expression], frame: pd.DataFrame, use: columns.Use) -> Table:
    """A table of the variables in the complete rows."""
    for expression in wanted:
        if not expression.is_rowwise:
            raise DataError(
                f"{expression.name} was computed from all the fitted rows together, "
                "so it has no value for new ones. "
                "Use center() or standardize(), which remember the fitted data, or add it as a column."
            )
    table = read_inputs(wanted, frame, {}, missing="drop")
    table.is_new = True
    table.drop_incomplete([key for e in wanted if not e.sees_gaps for key in e.inputs])
    copies = [_with_fitted_types(expression, table) for expression in wanted]
    if use == "numbers":
        table.compute_variables(copies, [])
    else:
        table.compute_variables([], copies)
    return table


def _with_fitted_types(expression: Expression, table: Table) -> Expression:
    """A copy of an expression that reads its own columns, added to the table in the types of the fit."""
    copy = expression.copy()
    if expression.code is None:
        return copy
    for at, (name, use) in enumerate(expression.inputs):
        column, categories = table.columns[name, use], expression.categories.get(name)
        dtype = expression.dtypes.get(name)
        if isinstance(column, Labels) and categories is not None:
            if not expression.is_factor_of_column:
                _codes(column, categories, name)
            table.columns[name, use] = replace(column, declared=categories)
        elif use == "code" and dtype is not None:
            if dtype in ("category", "ordered"):
                column = _categorical(column, name, expression.categories[name], dtype == "ordered")
            else:
                column = column.like(name, dtype)
            copy.inputs[at] = (f"{name} in {expression.name}", use)
            table.columns[copy.inputs[at]] = column
    return copy


def _categorical(column: Stored, name: str, categories: Sequence[Any], is_ordered: bool) -> Stored:
    labels = columns.labels(column.series, name)
    levels = pd.Index(categories, tupleize_cols=False)
    return Stored(pd.Series(pd.Categorical.from_codes(_codes(labels, categories, name), levels, is_ordered)))


def _codes(labels: Any, levels: Sequence[Any], name: str) -> np.ndarray:
    if not isinstance(labels, Labels):
        raise DataError(f"{name} was a factor in the fit, but the new data make it a number.")
    code = {level: i for i, level in enumerate(levels)}
    unseen = [level for level in labels.levels if level not in code]
    if unseen:
        raise DataError(
            f"{name} has the level {listing(unseen)}, which the fit never saw. "
            f"It knows {listing(levels, 20)}."
        )
    return np.array([*(code[level] for level in labels.levels), -1], np.intp)[labels.codes]


def _first_column(table: Table, name: str) -> Any:
    return table.columns[table.outputs[name, "either"][0]]


def _numbers(table: Table, name: str, use: str) -> list[np.ndarray]:
    own = [table.columns[key] for key in table.outputs[name, use]]
    if isinstance(own[0], Labels):
        raise DataError(f"{name} was a number in the fit, but the new data make it a factor.")
    return [column.values for column in own]


def _kept(table: Table) -> np.ndarray:
    return np.arange(len(table)) if table.positions is None else table.positions


def covariate_values(design: Design, v: int, table: Table) -> list[np.ndarray]:
    """The columns of one covariate."""
    covariate = design.covariates[v]
    if covariate.scores is None:
        return _numbers(table, covariate.name, "either")
    codes = _codes(_first_column(table, covariate.name), list(covariate.scores), covariate.name)
    return list(np.array(list(covariate.scores.values()))[codes].T)


def covariate_at(design: Design, v: int, inputs: dict[str, Any]) -> np.ndarray:
    """One covariate's value, given the values of the columns that it is computed from."""
    covariate = design.covariates[v]
    assert covariate.expression is not None
    for name, value in inputs.items():
        if pd.isna(value) or value in (np.inf, -np.inf):
            raise DataError(f"{name} has no mean at which to compute {covariate.name}. Give it a value too.")
    table = _computed([covariate.expression], pd.DataFrame([inputs]), "either")
    if not len(table):
        raise DataError(f"{covariate.name} has no value at {inputs}.")
    return np.concatenate(covariate_values(design, v, table), dtype=float)


def has_value_at_means(design: Design, v: int) -> bool:
    """Whether a covariate can be computed from the means of its columns.

    ``x.fillna(0)`` cannot if x has gaps, and so no mean; nor can ``table[k]``, which needs a whole number.
    """
    expression = design.covariates[v].expression
    if expression is None or expression.code is None:
        return True
    try:
        covariate_at(design, v, {name: design.input_means.get(name) for name, _ in expression.inputs})
    except DataError:
        return False
    return True


def predictors(design: Design, data: Any) -> NewRows:
    """The right side of the model for new rows."""
    if design.array:
        return _array_predictors(design, design.array, data)
    wanted = [variable.expression for variable in design.variables if variable.expression]
    frame = _frame(data, _input_names(wanted))
    table = _computed(wanted, frame, "either")
    codes, numbers = [], []
    if len(table):
        codes = [_codes(_first_column(table, f.name), f.levels, f.name) for f in design.factors]
        for v in range(len(design.covariates)):
            numbers += covariate_values(design, v, table)
    return NewRows(
        frame.index,
        _kept(table),
        np.array(codes, np.intp).reshape(len(design.factors), len(table)).T,
        np.array(numbers, float).reshape(sum(design.products.widths), len(table)).T,
    )


def _array_predictors(design: Design, layout: ArrayLayout, data: Any) -> NewRows:
    rows = matrix(data, layout.names, "exog")
    constant = [j for j, name in enumerate(layout.names) if name == layout.constant]
    if design.intercept is not None and (rows.numbers[:, constant] != layout.value).any():
        raise DataError(f"The column {layout.constant!r} of exog must be {layout.value:g}, as in the fit.")
    position = {name: j for j, name in enumerate(layout.names)}
    order = [position[name] for covariate in design.covariates for name in covariate.columns]
    return replace(rows, numbers=rows.numbers[:, order])


def responses(design: Design, data: Any) -> NewRows:
    """The left side of the model for new rows: from a frame by name, or from an array in order."""
    is_table = isinstance(data, (pd.DataFrame, pd.Series, dict)) or frames.is_foreign_table(data)
    if not design.left or not is_table:
        return matrix(data, design.responses, "the responses")
    frame = _frame(data, _input_names(design.left))
    table = _computed(design.left, frame, "numbers")
    numbers = []
    if len(table):
        numbers = [column for e in design.left for column in _numbers(table, e.name, "numbers")]
    shaped = np.array(numbers, float).reshape(len(design.responses), len(table)).T
    return NewRows(frame.index, _kept(table), np.zeros((len(table), 0), np.intp), shaped)


def matrix(data: Any, names: Sequence[str], what: str) -> NewRows:
    """Numeric columns: by their names where the data have labels, and otherwise in order."""
    is_row = isinstance(data, pd.Series) and set(names) <= set(map(str, data.index))
    if is_row or isinstance(data, dict) or frames.is_foreign_table(data):
        data = _frame(data, names)
    elif np.ndim(data) == 1 and len(names) > 1:
        data = [data]
    frame, labelled = arrays.as_matrix(data, what)
    if labelled:
        known = frames.Names.of(frame)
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
