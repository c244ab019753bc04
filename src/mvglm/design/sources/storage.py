"""Code whose result depends on how a column is stored, which can differ from one chunk to the next.

``k.astype(str)`` is "2" where ``k`` is whole and "2.0" where a gap has made it floats, and ``a.cat.codes``
goes by the chunk's own categories. Such code is found by running it on the column stored the other way.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mvglm.design.formula.evaluation import Computed, Task
from mvglm.design.formula.expressions import Expression
from mvglm.design.formula.inputs import Stored
from mvglm.design.reading.columns import Numbers
from mvglm.errors import DataError

_MOST_TRIED = 1000


@dataclass(frozen=True)
class Storage:
    """How the chunks so far have stored an input of some code, and whether its result depends on that.

    A form is "whole numbers", "floats" or a tuple of categories.
    """

    forms: frozenset[Any]
    matters: bool


Storages = Mapping[tuple[str, str], Storage]  # by the names of the variable and of the column


def of_chunk(expressions: Iterable[Expression], table_columns: Mapping[Any, Any]) -> Storages:
    """The storage of each numeric or categorical column that code has read."""
    storages = {}
    for expression in expressions:
        if not expression.dtypes:
            continue
        inputs = [_as_seen(expression, key[0], table_columns[key]) for key in expression.inputs]
        for at, ((name, _), column) in enumerate(zip(expression.inputs, inputs, strict=True)):
            form = _form(column)
            if form is not None:
                matters = form != "floats" and _matters(expression, inputs, at)
                storages[expression.name, name] = Storage(frozenset([form]), matters)
    return storages


def _as_seen(expression: Expression, name: str, column: Any) -> Any:
    """A column in the type that the code saw."""
    if isinstance(column, Numbers) and name in expression.dtypes:
        return Stored(pd.Series(column.values)).like(name, expression.dtypes[name])
    return column


def _form(column: Any) -> Any:
    if not isinstance(column, Stored):
        return None
    if column.is_categorical:
        return tuple(column.series.dtype.categories)
    return {"i": "whole numbers", "u": "whole numbers", "f": "floats"}.get(column.kind)


def _matters(expression: Expression, inputs: list[Any], at: int) -> bool:
    """Whether the result changes if one input becomes floats, or gets another list of categories."""
    rows = np.flatnonzero(~inputs[at].series.duplicated())[:_MOST_TRIED]
    inputs = [column.take(rows) for column in inputs]

    def result(column: Stored) -> Computed | None:
        own = [*inputs[:at], column, *inputs[at + 1 :]]
        return Task(expression, own, pd.RangeIndex(len(rows)), np.ones(len(rows))).attempt()

    real = result(inputs[at])
    trials = map(result, _stored_otherwise(inputs[at]))
    return real is not None and any(trial is not None and not trial.agrees_with(real) for trial in trials)


def _stored_otherwise(column: Stored) -> list[Stored]:
    """The same values as floats; or with their categories reversed, and with one more in front."""
    if not column.is_categorical:
        return [Stored(pd.Series(column.floats()))]
    levels = column.series.cat.categories
    return [Stored(column.series.cat.set_categories(order)) for order in (levels[::-1], [object(), *levels])]


def merge(parts: Iterable[Storages]) -> Storages:
    """The storages of all the parts. A difference that changes a result is refused."""
    merged: dict[tuple[str, str], Storage] = {}
    for part in parts:
        for key, own in part.items():
            earlier = merged.get(key, own)
            merged[key] = Storage(earlier.forms | own.forms, earlier.matters or own.matters)
    for (variable, column), storage in merged.items():
        if not storage.matters or len(storage.forms) == 1:
            continue
        if any(isinstance(form, tuple) for form in storage.forms):
            raise DataError(
                f"{variable} uses the categories of {column!r}, which differ between chunks. "
                "Give it the same categories in all chunks, with a pd.CategoricalDtype."
            )
        raise DataError(
            f"{variable} depends on the type of {column!r}, which is whole numbers in one chunk and floats "
            "in another. Give it one dtype in all chunks, as with read_csv(dtype=...)."
        )
    return merged
