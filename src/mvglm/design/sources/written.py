"""Long data whose formula is fitted as written."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from mvglm.core.rows import first_rows
from mvglm.design.formula.plan import Plan
from mvglm.design.provenance import Provenance
from mvglm.design.sample import Sample
from mvglm.design.sources import between, review, wide
from mvglm.design.sources.reducing import reduced
from mvglm.design.sources.table import WEIGHTS, Table
from mvglm.design.sources.visits import Schedule, Subjects, Visits, measure_keys, with_gaps
from mvglm.design.within import Within
from mvglm.errors import DataError


def as_written(plan: Plan, table: Table, subjects: Subjects, schedule: Schedule, aggregate: Any) -> Sample:
    """The sample of a long table whose rows are the rows of the design."""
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
    visits.check_size(len(measure_keys(plan, table)))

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
    table.notes += visits.warn_of_levels(design)
    sample = reduced(design, table, codes, covariates, responses, subject=subject, occasion=occasion)
    sample = replace(sample, source="long", subjects=subjects.ids[is_seen], provenance=provenance)
    return review.finish(sample, glimpses=glimpses)


def _join_rows(plan: Plan, table: Table, visits: Visits) -> np.ndarray:
    """Leave one row for each visit, in order. Returns the one that each old row went into."""
    target = visits.attended.searchsorted(visits.visit)
    first = first_rows(target)
    predictors = [key for e in plan.predictors for key in table.outputs[e.name, "either"]]
    for key in [*predictors, *(key for key in table.columns if key[1] in WEIGHTS)]:
        change = between.first_change(table.columns[key], first[target])
        if change:
            raise DataError(
                f"{key[0]!r} differs between the rows of subject "
                f"{visits.subjects.id_of(visits.subject[change.row])!r} at "
                f"{visits.describe(visits.occasion[change.row])}, and aggregate= joins only the responses. "
                "Join the rows beforehand, with groupby."
            )
    joined = {}
    for key in measure_keys(plan, table):
        observed, values = visits.joined(table.columns[key], key[0])
        column = np.full(len(first), np.nan)
        column[visits.attended.searchsorted(observed)] = values
        joined[key] = with_gaps(column, table.columns[key].precision)
    table.take(first)
    table.columns.update(joined)
    return target
