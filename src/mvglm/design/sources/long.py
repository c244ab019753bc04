"""A sample from long data: with each subject's occasions side by side, or with the formula as written."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from mvglm.design.formula.plan import Plan
from mvglm.design.reading.columns import Labels
from mvglm.design.sample import Sample
from mvglm.design.sources import between
from mvglm.design.sources.crossed import side_by_side
from mvglm.design.sources.table import Table, read_inputs
from mvglm.design.sources.visits import (
    Schedule,
    Subjects,
    as_levels_of,
    column_names,
    in_order,
    read_schedule,
)
from mvglm.design.sources.written import as_written
from mvglm.errors import DataError, listing

_AGGREGATES = ("mean", "median", "sum", "min", "max", "first", "last")


def from_long(
    plan: Plan,
    data: Any,
    *,
    subject: Any,
    within: Any,
    crossed: bool | None,
    aggregate: Any,
    missing: str,
    vectors: Mapping[str, tuple[str, Any]],
) -> Sample:
    """The sample of a table with a row for each subject and occasion."""
    ids, schedule = column_names(subject, "subject"), read_schedule(within)
    keys = [*ids, *column_names(within, "within")]
    if len(set(keys)) < len(keys):
        raise DataError(f"subject and within must name different columns, not {listing(keys)}.")
    if not (aggregate is None or callable(aggregate) or aggregate in _AGGREGATES):
        raise DataError(f"aggregate must be a function or one of {listing(_AGGREGATES)}, not {aggregate!r}.")
    crossed = _is_crossed(plan, schedule, crossed)
    if crossed:
        for expression in plan.predictors:  # what a text column holds is judged later, by subject
            expression.defer()
    elif missing == "drop":
        missing = "keep"

    table = read_inputs(plan.expressions, data, plan.scope, missing=missing, keys=keys, vectors=vectors)
    _order_occasions(table, schedule)
    subjects = Subjects(table, ids, schedule)
    between.fill_in(table, plan, subjects, schedule, crossed)
    if crossed:
        return side_by_side(plan, table, subjects, schedule, aggregate)
    return as_written(plan, table, subjects, schedule, aggregate)


def _is_crossed(plan: Plan, schedule: Schedule, crossed: bool | None) -> bool:
    if not (crossed is None or isinstance(crossed, (bool, np.bool_))):
        raise DataError(f"crossed must be True, False or None, not {crossed!r}.")
    named = [name for expression in plan.predictors for name, _ in expression.inputs if name in schedule]
    if crossed and named:
        raise DataError(
            f"{named[0]!r} is a within factor, which crossed=True crosses with every term. Leave it out of "
            "the formula, or pass crossed=False to fit the formula as written."
        )
    return not named if crossed is None else bool(crossed)


def _order_occasions(table: Table, schedule: Schedule) -> None:
    """Put the levels of the within factors in order, also where the formula reads them."""
    schedule = {name: as_levels_of(table.all_keys[name], declared) for name, declared in schedule.items()}
    for (name, use), column in table.columns.items():
        if name in schedule and isinstance(column, Labels):
            table.columns[name, use] = in_order(column, name, schedule[name])
    for name, declared in schedule.items():
        seen = set(table.all_keys[name].levels)
        absent = [level for level in declared or () if level not in seen]
        if absent and table.missing != "keep":
            raise DataError(
                f"within= lists the level {listing(absent)} of {name!r}, which no row has. Leave it out, or "
                'pass missing="keep" if it is an occasion that nobody attended.'
            )
        if absent:
            table.notes.append(f"Nobody attended {name} {listing(absent)}, which counts only towards lags.")
