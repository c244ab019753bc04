"""Long data in which every term is crossed with the occasions, by setting these side by side."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mvglm.core.rows import first_rows
from mvglm.design.formula.expressions import Expression
from mvglm.design.formula.plan import Plan
from mvglm.design.provenance import Provenance
from mvglm.design.reading import columns
from mvglm.design.reading.columns import Labels, Numbers
from mvglm.design.sample import Dropped, Sample
from mvglm.design.sources import between, review, wide
from mvglm.design.sources.reducing import reduced
from mvglm.design.sources.table import WEIGHTS, Key, Table
from mvglm.design.sources.visits import Schedule, Subjects, Visits, measure_keys, with_gaps
from mvglm.errors import DataError, counted


def side_by_side(plan: Plan, table: Table, subjects: Subjects, schedule: Schedule, aggregate: Any) -> Sample:
    """The sample of the wide table that a long one makes."""
    keys: list[Key] = [key for expression in plan.predictors for key in expression.inputs]
    keys += [key for key in table.columns if key[1] in WEIGHTS]
    undropped = {key: table.columns[key] for key in keys}
    table.compute_variables(plan.responses, [e for e in plan.predictors if e.code is None])
    if not len(table):
        raise wide.no_rows(table.dropped)
    visits, measures = Visits(table, subjects, list(schedule), aggregate), measure_keys(plan, table)
    between.require_steady(table, undropped, visits, plan)
    notes = [*table.notes, *visits.review(table), *visits.warn_of_levels()]
    is_kept = _kept_subjects(visits, table.missing, notes)
    visits.check_size(len(measures))

    people = _subject_table(table, undropped, visits, notes)
    responses: dict[Key, Numbers] = {}
    for key in measures:
        responses |= _by_occasion(visits, key[0], table.columns[key])
    people.columns |= responses
    wide_plan = replace(
        plan, responses=[Expression(name, None, [(name, "numbers")]) for name, _ in responses]
    )
    fitted_row = _compute(wide_plan, people, is_kept, visits, table.dropped)

    design, codes, covariates, values = wide.describe(wide_plan, people)
    design = replace(design, left=(), schedule=visits.schedule)
    sample = reduced(design, people, codes, covariates, values)
    sample = replace(sample, source="long", provenance=_provenance(table, fitted_row[visits.subject]))
    glimpses = review.glimpse(plan.responses, table.columns, None)
    glimpses |= review.glimpse(plan.predictors, people.columns, None)
    return review.finish(sample, visits.levels, [name for name, _ in measures], glimpses)


def _subject_table(table: Table, undropped: Mapping[Key, Any], visits: Visits, notes: list[str]) -> Table:
    """The between columns with a row for every subject, dropouts too, as code would see a wide table."""
    source = first_rows(visits.subjects.of_row + 1)[1:]
    if table.positions is not None:
        source[visits.subject] = table.positions  # a row that is used, where the subject has one
    people = Table(visits.subjects.ids, table.missing)
    people.columns, people.notes = {key: column.take(source) for key, column in undropped.items()}, notes
    _judge_text(people)
    return people


def _compute(plan: Plan, people: Table, is_kept: np.ndarray, visits: Visits, earlier: Dropped) -> np.ndarray:
    """Compute the predictors, and count what is dropped. Returns each subject's fitted row, or -1."""
    gaps = {name: column.gaps for (name, _), column in people.columns.items()}
    people.compute_variables(plan.responses, plan.predictors, unused=None if is_kept.all() else ~is_kept)
    fitted_row = np.full(len(is_kept), -1)
    fitted_row[slice(None) if people.positions is None else people.positions] = np.arange(len(people))
    dropped = _in_rows(people.dropped, gaps, visits.rows_each * (is_kept & (fitted_row < 0)))
    people.dropped = replace(earlier + dropped, lost=people.dropped.lost)
    return fitted_row


def _provenance(table: Table, target: np.ndarray) -> Provenance:
    if target.min() >= 0:
        return Provenance(table.source_index, table.positions, target)
    rows = (target >= 0).nonzero()[0]
    return Provenance(
        table.source_index, rows if table.positions is None else table.positions[rows], target[rows]
    )


def _kept_subjects(visits: Visits, missing: str, notes: list[str]) -> np.ndarray:
    """Which subjects are fitted. Those that lack an occasion get a note, or an error."""
    is_seen = visits.rows_each > 0
    if missing == "keep" or len(visits.attended) == is_seen.sum() * visits.n_occasions:
        return is_seen
    subject, occasion = np.divmod(visits.attended, visits.n_occasions)
    is_complete = np.bincount(subject, minlength=len(is_seen)) == visits.n_occasions
    is_short = is_seen & ~is_complete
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


def _by_occasion(visits: Visits, measure: str, column: Numbers) -> dict[Key, Numbers]:
    """A measure as a column for each occasion, with a row for every subject."""
    observed, values = visits.joined(column, measure)
    matrix = np.full((len(visits.subjects), visits.n_occasions), np.nan)
    matrix.ravel()[observed] = values
    cells = itertools.product(*visits.levels.values())
    return {
        (f"{measure}[{', '.join(map(str, cell))}]", "numbers"): with_gaps(row, column.precision)
        for cell, row in zip(cells, matrix.T.copy(), strict=True)
    }


def _in_rows(dropped: Dropped, gaps: Mapping[str, np.ndarray | None], lost_rows: np.ndarray) -> Dropped:
    """The subjects that went for a missing predictor, counted in long rows. ``lost_rows`` are each one's."""
    by_column = Counter[str]()
    for name in dropped.by_column:
        own = gaps.get(name)
        by_column[name] = int(lost_rows.sum() if own is None else lost_rows[own].sum())
    return Dropped(int(lost_rows.sum()), by_column)
