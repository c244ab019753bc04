"""A sample from arrays. A constant column of ``exog`` is the intercept, and the rest are covariates."""

from __future__ import annotations

import numbers
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mvglm.design import limits
from mvglm.design.reading import columns, frames
from mvglm.design.reading.columns import Numbers
from mvglm.design.sample import Sample
from mvglm.design.sources.reducing import reduced
from mvglm.design.sources.review import Glimpse, finish
from mvglm.design.sources.table import Table
from mvglm.design.sources.wide import covariate, no_rows
from mvglm.design.spec import ArrayLayout, Design
from mvglm.errors import DataError, unknown


def as_matrix(values: Any, what: str) -> tuple[pd.DataFrame, bool]:
    """An array-like as a frame, and whether it came with labels of its own."""
    if isinstance(values, pd.Series):
        return values.to_frame(), values.name is not None
    if isinstance(values, (pd.DataFrame, Mapping)) or frames.is_foreign_table(values):
        frame = frames.as_frame(values)
        return frame, not isinstance(frame.columns, pd.RangeIndex)
    try:
        if np.ma.isMaskedArray(values):
            values = np.ma.filled(values.astype(float), np.nan)
        array = np.asarray(values)
    except (TypeError, ValueError) as error:
        raise DataError(f"{what} cannot be made into an array of numbers: {error}") from None
    if array.ndim not in (1, 2) or 0 in array.shape[1:]:
        hint = " For a formula, use MultivariateGLM.from_formula." if isinstance(values, str) else ""
        raise DataError(
            f"{what} must be a matrix with a row for each case, but has shape {array.shape}.{hint}"
        )
    frame = pd.DataFrame(np.array(array, order="F"), copy=False)
    names = getattr(getattr(values, "design_info", None), "column_names", None)
    return (frame.set_axis(names, axis=1), True) if names else (frame, False)


def from_arrays(
    endog: Any, exog: Any, *, missing: str, hasconst: bool | None, terms: Any, weights: Any, freq_weights: Any
) -> Sample:
    """The sample of two matrices."""
    (Y, y_labelled), (X, x_labelled) = as_matrix(endog, "endog"), as_matrix(exog, "exog")
    limits.check_responses(Y.shape[1])
    limits.check_columns({"exog": X.shape[1]})
    if len(Y) != len(X):
        raise DataError(f"endog has {len(Y):,} rows and exog {len(X):,}. They need one each for every case.")
    indexes = [given.index for given in (endog, exog) if isinstance(given, (pd.Series, pd.DataFrame))]
    if len(indexes) == 2 and not indexes[0].equals(indexes[1]):
        raise DataError("endog and exog have different indexes. Align them, or pass their .to_numpy().")
    table = Table(indexes[0] if indexes else Y.index, missing)

    y_names = list(map(str, Y.columns)) if y_labelled else _numbered("y", Y.shape[1])
    x_names = list(map(str, X.columns)) if x_labelled else [f"column {j} of exog" for j in range(X.shape[1])]
    _read_side(table, "endog", Y, y_names)
    _read_side(table, "exog", X, x_names)
    for role, name, vector in (("weights", "weights", weights), ("counts", "freq_weights", freq_weights)):
        if vector is not None:
            if np.ndim(vector) != 1:
                raise DataError(f"With arrays, {name} must be a vector with a value for each row.")
            table.add_weights(frames.align(vector, table.index, name), name, role)
    table.drop_incomplete(list(table.columns), responses=[(name, "endog") for name in y_names])
    if not len(table):
        raise no_rows(table.dropped)

    responses: list[Numbers] = [table.columns[name, "endog"] for name in y_names]
    predictors: list[Numbers] = [table.columns[name, "exog"] for name in x_names]
    constant = next((j for j, column in enumerate(predictors) if _is_constant(column)), None)
    if not x_labelled:
        x_names = [f"x{j + 1}" for j in range(len(predictors) - (constant is not None))]
        if constant is not None:
            x_names.insert(constant, "const")
    groups = _groups(terms, x_names)
    intercept = next((name for name, group in groups.items() if group == [constant]), None)
    slopes = {
        name: [(x_names[j], predictors[j]) for j in group]
        for name, group in groups.items()
        if name != intercept
    }
    counts = table.vector("counts")
    design = Design(
        None,
        tuple(y_names),
        (),
        tuple(covariate(name, None, named, counts) for name, named in slopes.items()),
        tuple(() if name == intercept else (name,) for name in groups),
        {},
        array=ArrayLayout(
            tuple(x_names),
            None if constant is None else x_names[constant],
            1.0 if constant is None else float(predictors[constant].values[0]),
            hasconst,
            terms is None,
        ),
        intercept_name=intercept or "Intercept",
    )
    inputs = [column for named in slopes.values() for _, column in named]
    glimpses = {
        name: Glimpse.of(column.values, counts, column.bounds)
        for name, column in zip([*x_names, *y_names], [*predictors, *responses], strict=True)
    }
    return finish(reduced(design, table, [], inputs, responses), glimpses=glimpses)


def _read_side(table: Table, side: str, frame: pd.DataFrame, names: list[str]) -> None:
    """Add the columns of ``endog`` or ``exog`` to the table."""
    name, times = Counter(names).most_common(1)[0]
    if times > 1:
        raise DataError(f"{times} columns of {side} are called {name!r}. Rename or drop all but one.")
    for name, (_, series) in zip(names, frame.set_axis(table.index).items(), strict=True):
        table.columns[name, side] = columns.read(series, name, "numbers", table.notes)


def _is_constant(column: Numbers) -> bool:
    low, high = column.bounds or columns.extremes(column.values)[:2]
    return low == high != 0


def _numbered(stem: str, count: int) -> list[str]:
    return [stem] if count == 1 else [f"{stem}{j + 1}" for j in range(count)]


def _groups(terms: Any, names: list[str]) -> dict[str, list[int]]:
    """Each term's columns. The given terms keep their order, in the places that their columns hold."""
    if not isinstance(terms, Mapping | None):
        raise DataError(f"terms must map each term to columns of exog, as in {{'a': [1, 2]}}, not {terms!r}.")
    given: dict[str, list[int]] = {}
    for term, group in (terms or {}).items():
        if isinstance(group, slice):
            group = range(len(names))[group]
        given[str(term)] = [
            _position(column, names, term) for column in np.atleast_1d(np.array(group, object))
        ]
        if not given[str(term)]:
            raise DataError(f"The term {term!r} has no columns.")
    used = Counter(j for group in given.values() for j in group)
    if used and max(used.values()) > 1:
        raise DataError(f"terms lists the column {names[used.most_common(1)[0][0]]!r} more than once.")
    places = dict(zip(sorted(map(min, given.values())), given.items(), strict=True))
    places |= {j: (name, [j]) for j, name in enumerate(names) if j not in used}
    for j in places.keys() - used.keys():
        if names[j] in given:
            raise DataError(
                f"The term {names[j]!r} has the name of a column that it does not hold. Rename it."
            )
    return dict(places[j] for j in sorted(places))


def _position(column: Any, names: list[str], term: Any) -> int:
    if isinstance(column, numbers.Integral) and not isinstance(column, bool):
        if -len(names) <= int(column) < len(names):
            return int(column) % len(names)
        raise DataError(f"The term {term!r} lists column {column}, but exog has only {len(names)} columns.")
    if column not in names:
        raise DataError(f"In the term {term!r}: {unknown('column', column, names)}")
    return names.index(column)
