"""The columns of long data that have one value for each subject."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mvglm.core.rows import first_rows
from mvglm.design.formula.expressions import Expression
from mvglm.design.formula.plan import Plan
from mvglm.design.reading.columns import Labels, Numbers
from mvglm.design.sources.table import WEIGHTS, Key, Table
from mvglm.design.sources.visits import Subjects, Visits
from mvglm.errors import DataError, counted


@dataclass(frozen=True)
class Change:
    """A row whose value differs from that of the first row of its group."""

    row: int
    before: Any
    after: Any


def first_change(column: Any, first: np.ndarray) -> Change | None:
    """Where a column first differs from its value in the rows ``first``. Two gaps are alike."""
    if isinstance(column, Labels):
        values = column.codes
    elif isinstance(column, Numbers):
        values = column.values
    else:
        series = column.series
        values = series.to_numpy() if series.ndim == 2 else series.factorize()[0]
    changed = values != values[first]
    if changed.any() and values.dtype.kind != "i":
        changed &= pd.notna(values) | pd.notna(values[first])
    if not changed.any():
        return None
    row = int(changed.reshape(len(values), -1).any(axis=1).argmax())
    return Change(row, _value_at(column, first[row]), _value_at(column, row))


def _value_at(column: Any, row: int) -> Any:
    if isinstance(column, Labels):
        return column.levels[column.codes[row]]
    if isinstance(column, Numbers):
        return column.values[row].item()
    return column.series.iloc[[row]].to_numpy(object).tolist()[0]


def fill_in(table: Table, plan: Plan, subjects: Subjects, within: Iterable[str], crossed: bool) -> None:
    """Complete the predictors and the weights that are written on only some of a subject's rows."""
    names = {name for expression in plan.predictors for name, _ in expression.inputs}
    names |= {name for name, use in table.columns if use in WEIGHTS}
    names -= {*within, *subjects.names, *(e.inputs[0][0] for e in plan.responses if e.code is None)}
    for key, column in table.columns.items():
        gaps = column.gaps
        if key[0] not in names or gaps is None:
            continue
        written = (~gaps & (subjects.of_row >= 0)).nonzero()[0]
        source = np.full(len(subjects) + 1, -1)
        source[subjects.of_row[written[::-1]]] = written[::-1]
        source = source[subjects.of_row]
        is_filled = gaps & (source >= 0)
        if not is_filled.any():
            continue
        if not crossed:
            is_steady = first_change(column.take(written), first_of_each(subjects.of_row[written])) is None
            if not is_steady or _code_reads_gaps(table, plan.predictors, key):
                continue
        table.columns[key] = column.take(np.where(is_filled, source, np.arange(len(table))))
        table.notes.append(
            f"{key[0]} is blank in {counted(is_filled.sum(), 'row')} of subjects who have it in another row, "
            "and was filled in from there."
        )


def first_of_each(group: np.ndarray) -> np.ndarray:
    """For each row, the first row of its group."""
    return first_rows(group)[group]


def _code_reads_gaps(table: Table, predictors: Sequence[Expression], key: Key) -> bool:
    """Whether the formula makes values of a column's gaps, as ``dose.fillna(0)`` does."""
    readers = [expression.copy() for expression in predictors if key in expression.inputs]
    if not readers or any(e.code is None or e.is_factor_of_column for e in readers):
        return False
    trial = Table(pd.RangeIndex(len(table)), "drop")
    trial.columns = {own: table.columns[own] for expression in readers for own in expression.inputs}
    trial.compute_variables([], readers)
    return bool(table.columns[key].gaps[trial.index].any())


def require_steady(table: Table, keys: Iterable[Key], visits: Visits, plan: Plan) -> None:
    """Refuse a column that changes within a subject, and say what to do instead."""
    first = first_of_each(visits.subject)
    changes = {key: first_change(table.columns[key], first) for key in keys}
    changing = {name for (name, _), change in changes.items() if change}
    for (name, use), change in changes.items():
        if change is None:
            continue
        subjects = visits.subjects
        where = (
            f"changes within {'/'.join(subjects.names)} {subjects.id_of(visits.subject[change.row])!r}, "
            f"from {change.before!r} to {change.after!r}."
        )
        if use == "counts":
            raise DataError(f"{name!r} {where} A frequency weight counts subjects, so each needs just one.")
        formula = _written_formula(plan, visits, changing)
        if use == "weights":
            raise DataError(
                f"{name!r} {where} For a precision weight on each row, fit the formula as written: "
                f"{formula!r}, with crossed=False."
            )
        problem = f"The between-subject variable {name!r} {where}"
        as_written = f"fit the formula as written: {formula!r}, with crossed=False."
        if isinstance(change.after, float) and not change.after.is_integer():  # a measurement, not a group
            raise DataError(f"{problem} If it does vary within subjects, {as_written}")
        raise DataError(
            f"{problem} If ids are reused across groups, pass subject={[name, *subjects.names]!r}. "
            f"If it does vary within subjects, list it in within=, or {as_written}"
        )


def _written_formula(plan: Plan, visits: Visits, changing: set[str]) -> str:
    """The long formula that crosses the between terms with the occasions, and adds those that change."""
    varying = {e.name for e in plan.predictors if any(name in changing for name, _ in e.inputs)}
    terms = [[plan.formula.name(code) for code in term] for term in plan.formula.terms if term]
    steady: list[str] = []
    added: list[str] = []
    for term in terms:
        spelt = ":".join(f"`{name}`" if name in plan.formula.quoted else name for name in term)
        if varying.isdisjoint(term):
            steady.append(spelt)
        else:
            added.append(spelt)
    crossed = [f"({' + '.join(steady)})"] if len(steady) > 1 else steady
    for name, levels in visits.levels.items():
        quoted = name if name.isidentifier() else f"`{name}`"
        crossed.append(quoted if isinstance(levels[0], str) else f"C({quoted})")
    left = plan.formula.text.partition("~")[0].strip()
    return f"{left} ~ {' + '.join([' * '.join(crossed), *added])}"
