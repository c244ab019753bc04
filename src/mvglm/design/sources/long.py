"""A sample from long data, by setting each subject's occasions side by side."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mvglm.core.rows import combine
from mvglm.design import limits
from mvglm.design.formula.expressions import Expression
from mvglm.design.reading import columns, strings
from mvglm.design.reading.columns import Labels, Numbers
from mvglm.design.sample import Sample
from mvglm.design.sources.review import finish
from mvglm.design.sources.table import Plan, Table, read
from mvglm.design.sources.wide import assemble, no_rows
from mvglm.errors import DataError, counted, listing, warn

_AGGREGATES = ("mean", "median", "sum", "min", "max", "first", "last")


def _subjects(ids: Sequence[Labels], names: list[str]) -> tuple[np.ndarray, pd.Index]:
    """Each row's subject, and the subjects' ids."""
    subject, codes = combine([c.codes for c in ids], [len(c.levels) for c in ids], len(ids[0].codes))
    arrays = [pd.Index(c.levels, tupleize_cols=False)[code] for c, code in zip(ids, codes.T, strict=True)]
    return subject, pd.MultiIndex.from_arrays(arrays, names=names) if names[1:] else arrays[0].rename(
        names[0]
    )


class _Long:
    """The subject and the occasion of each complete row."""

    def __init__(self, table: Table, subject: list[str], within: list[str]) -> None:
        self.table, self.subject_names = table, subject
        self.subject, self.ids = _subjects([table.columns[name, "key"] for name in subject], subject)
        factors: list[Labels] = [table.columns[name, "key"] for name in within]
        factors = [c.sorted(strings.natural_key) if c.holds == "text" else c for c in factors]
        self.levels = {name: factor.levels for name, factor in zip(within, factors, strict=True)}
        self.schedule = {name: factor.declared for name, factor in zip(within, factors, strict=True)}
        self.n_occasions = math.prod(len(factor.levels) for factor in factors)
        if self.n_occasions > limits.MOST_RESPONSES:
            raise DataError(
                f"{listing(within)} make {self.n_occasions:,} occasions, and the limit is "
                f"{limits.MOST_RESPONSES:,}. A within factor has levels that all subjects share."
            )
        self.occasion = np.ravel_multi_index([c.codes for c in factors], [len(c.levels) for c in factors])
        self.slot = self.subject * self.n_occasions + self.occasion

    def id_of(self, row: int) -> Any:
        return columns.row_label(self.ids, self.subject[row])

    def describe(self, occasion: int) -> str:
        at = np.unravel_index(occasion, [len(levels) for levels in self.levels.values()])
        return ", ".join(
            f"{name}={levels[i]}" for (name, levels), i in zip(self.levels.items(), at, strict=True)
        )

    def between(self, keys: Sequence[Any]) -> np.ndarray:
        """A row of each subject, once it is checked that these columns do not change within one."""
        first = np.empty(len(self.ids), np.intp)
        first[self.subject[::-1]] = np.arange(len(self.table))[::-1]
        for key in keys:
            column = self.table.columns[key]
            values = column.codes if isinstance(column, Labels) else np.asarray(column.values)
            expected = values[first][self.subject]
            changed = ((values != expected) & (pd.notna(values) | pd.notna(expected))).reshape(
                len(values), -1
            )
            if changed.any():
                row = int(changed.any(axis=1).argmax())
                pair = [
                    column.levels[v] if isinstance(column, Labels) else v.tolist()
                    for v in (expected[row], values[row])
                ]
                raise DataError(
                    f"The between-subject variable {key[0]!r} changes within {'/'.join(self.subject_names)} "
                    f"{self.id_of(row)!r}, from {pair[0]!r} to {pair[1]!r}. If ids are reused across groups, "
                    "pass "
                    f"subject={[key[0], *self.subject_names]!r}. If it does vary within subjects, list it in "
                    "within=."
                )
        return first

    def losses(self) -> list[str]:
        """Notes on the subjects and the within levels that went whole with the dropped rows."""
        if not self.table.dropped.rows:
            return []
        ids = [self.table.all_keys[name] for name in self.subject_names]
        named = np.logical_and.reduce([column.codes >= 0 for column in ids]).nonzero()[0]
        everyone = _subjects([column.take(named) for column in ids], self.subject_names)[1]
        lost = columns.plain(everyone[~everyone.isin(self.ids)])
        notes = [f"Dropped {counted(len(lost), 'subject')} with no complete row: {listing(lost, 5)}."] * bool(
            lost
        )
        for name, levels in self.levels.items():
            gone = [level for level in self.table.all_keys[name].levels if level not in levels]
            notes += [f"{name} loses the level {listing(gone)}, at which no row is complete."] * bool(gone)
        return notes

    def refuse_repeats(self) -> None:
        repeated = pd.Index(self.slot).duplicated()
        row = int(repeated.argmax())
        raise DataError(
            f"Subject {self.id_of(row)!r} has more than one row for {self.describe(self.occasion[row])} "
            f"({counted(repeated.sum(), 'surplus row')} in all). Pass aggregate='mean' to average them, add "
            "the "
            "factor that tells them apart to within=, or make the ids unique if groups reuse them."
        )


def _names(value: Any, argument: str) -> list[str]:
    names = list(value) if isinstance(value, (list, tuple)) else [value]
    if not names or not all(isinstance(name, (str, int)) for name in names):
        raise DataError(f"{argument} must be a column name or a list of them, not {value!r}.")
    return list(map(str, names))


def from_long(plan: Plan, data: Any, *, subject: Any, within: Any, aggregate: Any, missing: str) -> Sample:
    """The sample of the subjects that have every occasion."""
    subject, within = _names(subject, "subject"), _names(within, "within")
    if len({*subject, *within}) < len(subject) + len(within):
        raise DataError(f"subject and within must name different columns, not {listing(subject + within)}.")
    if not (aggregate is None or callable(aggregate) or aggregate in _AGGREGATES):
        raise DataError(f"aggregate must be a function or one of {listing(_AGGREGATES)}, not {aggregate!r}.")
    for expression in plan.predictors:  # what a text column holds is judged later, by subject
        expression.defer()
    between = list(dict.fromkeys(key for expression in plan.predictors for key in expression.inputs))
    for name in {name for name, _ in between} & set(within):
        raise DataError(
            f"{name!r} is a within factor, so leave it out of the formula, whose right side takes "
            "between-subject "
            "terms or 1. It is crossed with all of them."
        )
    table = read(plan, data, missing=missing, keys=[*subject, *within])
    if not len(table):
        raise no_rows(table.dropped)
    long = _Long(table, subject, within)
    first = long.between(between)
    notes = [*table.notes, *long.losses()]
    for doubt in (doubt for name, levels in long.levels.items() for doubt in strings.doubts(name, levels)):
        notes.append(doubt)
        warn(doubt)

    size = len(long.ids) * long.n_occasions
    slots = (
        np.bincount(long.slot, minlength=size).nonzero()[0] if size < 4 * len(table) else np.unique(long.slot)
    )
    if len(slots) < len(table):
        if aggregate is None:
            long.refuse_repeats()
        how = getattr(aggregate, "__name__", aggregate)
        notes.append(f"{len(table):,} rows were joined into {len(slots):,} subject-occasions by their {how}.")
    complete = np.bincount(slots // long.n_occasions, minlength=len(long.ids)) == long.n_occasions
    if not complete.all():
        notes.append(_dropouts(long, slots, complete, missing))

    wide = Table(long.ids[complete], missing)
    wide.notes, wide.dropped = notes, table.dropped
    wide.columns = {key: table.columns[key].take(first[complete]) for key in between}
    measures = [key for e in plan.responses for key in table.outputs[e.name, "numbers"]]
    limits.check_responses(len(measures) * long.n_occasions)
    responses = [name for key in measures for name in _widen(long, key, complete, wide, aggregate)]
    for name, use in between:
        column = wide.columns[name, use]
        if (
            use == "stored"
            and isinstance(column, Labels)
            and columns.is_measurement(column, None, name, notes)
        ):
            wide.columns[name, use] = columns.converted(column, wide.index, name, notes)
            wide.drop_incomplete([(name, use)])
    wide.compute(plan.predictors, "either")
    sample = assemble(replace(plan, responses=[Expression(name, None, []) for name in responses]), wide)
    sample = replace(sample, source="long", design=replace(sample.design, schedule=long.schedule))
    return finish(sample, long.levels, [name for name, _ in measures])


def _dropouts(long: _Long, slots: np.ndarray, complete: np.ndarray, missing: str) -> str:
    """The note on the subjects that lack an occasion, or the error where they cannot be dropped."""
    ids = listing(columns.plain(long.ids[~complete]), 5)
    seen = np.bincount(slots % long.n_occasions, minlength=long.n_occasions)
    rarest = f"{long.describe(int(seen.argmin()))} was seen in {seen.min():,} of {len(complete):,} subjects"
    if not complete.any():
        raise DataError(
            f"No subject has all {long.n_occasions:,} occasions: {rarest}. Check subject= and within=."
        )
    if missing != "drop":
        raise DataError(f"An occasion is missing for subject {ids}. Pass missing='drop' to leave them out.")
    return f"Dropped {counted((~complete).sum(), 'subject')} with a missing occasion: {ids}."


def _widen(long: _Long, key: Any, complete: np.ndarray, wide: Table, aggregate: Any) -> list[str]:
    """Add a measure to the wide table, as a column for each occasion. Returns their names."""
    column: Numbers = long.table.columns[key]
    slots, values = long.slot, column.values
    if aggregate is not None:
        joined = pd.Series(values, dtype=float).groupby(slots).agg(aggregate)
        if joined.dtype.kind not in "fiub" or not np.isfinite(joined).all():
            raise DataError(
                f"aggregate must give one finite number for each subject and occasion of {key[0]!r}."
            )
        slots, values = joined.index.to_numpy(), joined.to_numpy(float)
    subject, occasion = np.divmod(slots, long.n_occasions)
    kept = complete[subject]
    matrix = np.empty((long.n_occasions, len(wide)))
    matrix[occasion[kept], (complete.cumsum() - 1)[subject[kept]]] = values[kept]
    names = [f"{key[0]}[{', '.join(map(str, cell))}]" for cell in itertools.product(*long.levels.values())]
    for name, row in zip(names, matrix, strict=True):
        wide.columns[name, "response"] = Numbers(row, precision=column.precision)
        wide.outputs[name, "numbers"] = [(name, "response")]
    return names
