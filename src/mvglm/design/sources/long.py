"""A sample from long data: with each subject's occasions side by side, or with the formula as written."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mvglm.core.rows import first_rows
from mvglm.design import limits
from mvglm.design.formula.expressions import Expression
from mvglm.design.provenance import Provenance
from mvglm.design.reading import columns
from mvglm.design.reading.columns import Labels, Numbers
from mvglm.design.reading.levels import doubts
from mvglm.design.sample import Dropped, Sample
from mvglm.design.sources import between, review, wide
from mvglm.design.sources.reducing import reduced
from mvglm.design.sources.table import Key, Plan, Table, read_inputs
from mvglm.design.sources.visits import (
    Schedule,
    Subjects,
    Visits,
    as_levels_of,
    column_names,
    in_order,
    read_schedule,
)
from mvglm.design.spec import Design
from mvglm.design.within import Within
from mvglm.errors import DataError, counted, listing, warn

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
        return _crossed(plan, table, subjects, schedule, aggregate)
    return _written(plan, table, subjects, schedule, aggregate)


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


def _measures(plan: Plan, table: Table) -> list[Key]:
    return [key for response in plan.responses for key in table.outputs[response.name, "numbers"]]


def _warn_of_levels(visits: Visits, design: Design | None = None) -> list[str]:
    """Warn of slips among the occasions. The factors of a written formula are reviewed with the others."""
    reviewed = set() if design is None else set(map(design.within_name, design.factors))
    notes = []
    for name, levels in visits.levels.items():
        if name not in reviewed:
            notes += doubts(name, levels, as_meant=visits.schedule[name] is not None)
    for note in notes:
        warn(note)
    return notes


# The formula as written


def _written(plan: Plan, table: Table, subjects: Subjects, schedule: Schedule, aggregate: Any) -> Sample:
    table.compute_variables(plan.responses, plan.predictors)
    if not len(table):
        raise wide.no_rows(table.dropped)
    visits = Visits(table, subjects, list(schedule), aggregate)
    table.notes += visits.review(table)
    for name, levels in visits.levels.items():
        if len(levels) < 2:
            raise DataError(f"The within factor {name!r} needs at least two levels.")
    counts = [key for key in table.columns if key[1] == "counts"]
    if counts:
        between.require_steady(table, counts, visits, plan)
    measures = _measures(plan, table)
    n_slots = len(measures) * visits.n_occasions
    limits.check_responses(n_slots)
    limits.check_memory(
        f"Setting {visits.n_occasions:,} occasions side by side",
        len(subjects) * n_slots,
        "Round the times to fewer occasions.",
    )

    glimpses = review.glimpse(plan.expressions, table.columns, None)
    provenance = Provenance(table.source_index, table.positions)
    subject, occasion = visits.subject, visits.occasion
    if aggregate is not None:
        provenance = replace(provenance, target=_join_rows(plan, table, visits))
        subject, occasion = np.divmod(visits.attended, visits.n_occasions)
    is_seen = visits.rows_each > 0
    if not is_seen.all():
        subject = (is_seen.cumsum() - 1)[subject]

    design, codes, covariates, responses = wide.describe(plan, table)
    design = replace(design, occasions=Within(visits.levels, design.responses), schedule=visits.schedule)
    table.notes += _warn_of_levels(visits, design)
    sample = reduced(design, table, codes, covariates, responses, subject=subject, occasion=occasion)
    sample = replace(sample, source="long", subjects=subjects.ids[is_seen], provenance=provenance)
    return review.finish(sample, glimpses=glimpses)


def _join_rows(plan: Plan, table: Table, visits: Visits) -> np.ndarray:
    """Leave one row for each visit, in order. Returns the one that each old row went into."""
    target = visits.attended.searchsorted(visits.visit)
    first = first_rows(target)
    predictors = [key for e in plan.predictors for key in table.outputs[e.name, "either"]]
    for key in [*predictors, *(key for key in table.columns if key[1] in between.WEIGHTS)]:
        change = between.first_change(table.columns[key], first[target])
        if change:
            raise DataError(
                f"{key[0]!r} differs between the rows of subject "
                f"{visits.subjects.id_of(visits.subject[change.row])!r} at "
                f"{visits.describe(visits.occasion[change.row])}, and aggregate= joins only the responses. "
                "Join the rows beforehand, with groupby."
            )
    joined = {}
    for key in _measures(plan, table):
        observed, values = visits.joined(table.columns[key], key[0])
        column = np.full(len(first), np.nan)
        column[visits.attended.searchsorted(observed)] = values
        joined[key] = _numbers(column, table.columns[key].precision)
    table.take(first)
    table.columns.update(joined)
    return target


def _numbers(values: np.ndarray, precision: float) -> Numbers:
    gaps = np.isnan(values)
    return Numbers(values, gaps if gaps.any() else None, precision)


# Every term crossed with the occasions


def _crossed(plan: Plan, table: Table, subjects: Subjects, schedule: Schedule, aggregate: Any) -> Sample:
    keys = list(dict.fromkeys(key for expression in plan.predictors for key in expression.inputs))
    keys += [key for key in table.columns if key[1] in between.WEIGHTS]
    all_rows = {key: table.columns[key] for key in keys}
    table.compute_variables(plan.responses, [e for e in plan.predictors if e.code is None])
    if not len(table):
        raise wide.no_rows(table.dropped)
    visits = Visits(table, subjects, list(schedule), aggregate)
    between.require_steady(table, keys, visits, plan)
    used = np.arange(len(table)) if table.positions is None else table.positions

    # The formula's code sees a row for every subject, as it would in the wide table.
    people = Table(subjects.ids, table.missing)
    people.notes = [*table.notes, *visits.review(table), *_warn_of_levels(visits)]
    is_kept = _kept_subjects(visits, table.missing, people.notes)
    source = first_rows(subjects.of_row + 1)[1:]
    source[visits.subject] = used
    people.columns = {key: column.take(source) for key, column in all_rows.items()}
    _judge_text(people)
    groups = {key: column.levels for key, column in people.columns.items() if isinstance(column, Labels)}
    gaps = {name: getattr(column, "gaps", None) for (name, _), column in people.columns.items()}

    measures = _measures(plan, table)
    limits.check_responses(len(measures) * visits.n_occasions)
    for key in measures:
        people.columns |= _side_by_side(visits, key[0], table.columns[key])
    responses = [Expression(name, None, [(name, use)]) for name, use in people.columns if use == "numbers"]
    people.compute_variables(responses, plan.predictors, unused=None if is_kept.all() else ~is_kept)

    fitted_row = np.full(len(subjects), -1)
    fitted_row[slice(None) if people.positions is None else people.positions] = np.arange(len(people))
    people.dropped = table.dropped + _in_rows(
        people.dropped, gaps, visits.rows_each * (is_kept & (fitted_row < 0))
    )
    people.dropped = replace(people.dropped, lost=_lost_groups(groups, people))
    design, codes, covariates, values = wide.describe(replace(plan, responses=responses), people)
    design = replace(design, left=(), schedule=visits.schedule)

    target = fitted_row[visits.subject]
    if len(people) < len(subjects):
        used, target = used[target >= 0], target[target >= 0]
    provenance = Provenance(table.source_index, used, target)
    sample = replace(reduced(design, people, codes, covariates, values), source="long", provenance=provenance)
    glimpses = review.glimpse(plan.responses, table.columns, None)
    glimpses |= review.glimpse(plan.predictors, people.columns, None)
    return review.finish(sample, visits.levels, [name for name, _ in measures], glimpses)


def _kept_subjects(visits: Visits, missing: str, notes: list[str]) -> np.ndarray:
    """Which subjects are fitted. Those that lack an occasion get a note, or an error."""
    is_seen = visits.rows_each > 0
    if missing == "keep":
        return is_seen
    subject, occasion = np.divmod(visits.attended, visits.n_occasions)
    is_complete = np.bincount(subject, minlength=len(is_seen)) == visits.n_occasions
    is_short = is_seen & ~is_complete
    if not is_short.any():
        return is_complete
    if not is_complete.any():
        seen = np.bincount(occasion, minlength=visits.n_occasions)
        raise DataError(
            f"No subject has all {visits.n_occasions:,} occasions: {visits.describe(int(seen.argmin()))} was "
            f"seen in {seen.min():,} of {is_seen.sum():,} subjects. Check subject= and within=, or pass "
            'missing="keep" to fit the values that there are.'
        )
    ids = visits.subjects.listed(is_short)
    if missing != "drop":
        raise DataError(
            f"An occasion is missing for subject {ids}. Pass missing='drop' to leave them out, or "
            "missing='keep' to keep them."
        )
    notes.append(
        f"Dropped {counted(is_short.sum(), 'subject')} with a missing occasion: {ids}. "
        'missing="keep" would keep them.'
    )
    return is_complete


def _judge_text(people: Table) -> None:
    """Convert the text columns that, counted by subject, turn out to hold measurements."""
    cases = people.vector("counts")
    for (name, use), column in people.columns.items():
        is_undecided = use == "stored" and isinstance(column, Labels)
        if is_undecided and columns.is_measurement(column, cases, name, people.notes):
            people.columns[name, use] = columns.converted(column, people.index, name, people.notes)


def _side_by_side(visits: Visits, measure: str, column: Numbers) -> dict[Key, Numbers]:
    """A measure as a column for each occasion, with a row for every subject."""
    observed, values = visits.joined(column, measure)
    subject, occasion = np.divmod(observed, visits.n_occasions)
    matrix = np.full((visits.n_occasions, len(visits.subjects)), np.nan)
    matrix[occasion, subject] = values
    cells = itertools.product(*visits.levels.values())
    return {
        (f"{measure}[{', '.join(map(str, cell))}]", "numbers"): _numbers(row, column.precision)
        for cell, row in zip(cells, matrix, strict=True)
    }


def _in_rows(dropped: Dropped, gaps: Mapping[str, np.ndarray | None], lost_rows: np.ndarray) -> Dropped:
    """The subjects that went for a missing predictor, counted in long rows. ``lost_rows`` are each one's."""
    by_column = Counter[str]()
    for name in dropped.by_column:
        own = gaps.get(name)
        by_column[name] = int(lost_rows.sum() if own is None else lost_rows[own].sum())
    return Dropped(int(lost_rows.sum()), by_column)


def _lost_groups(before: Mapping[Key, tuple[Any, ...]], people: Table) -> dict[str, tuple[Any, ...]]:
    lost = {}
    for key, levels in before.items():
        kept = set(people.columns[key].levels)
        if len(kept) < len(levels):
            lost[key[0]] = tuple(level for level in levels if level not in kept)
    return lost
