"""statsmodels' ``drop_cols``: a formula's model without some of its coded columns."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import pandas as pd

from mvglm.design.coding import Coding
from mvglm.design.formula.plan import Plan
from mvglm.design.provenance import Provenance
from mvglm.design.sample import Sample
from mvglm.design.sources import arrays, wide
from mvglm.design.sources.review import finish
from mvglm.design.sources.table import Table, read_variables
from mvglm.errors import DataError, listing, unknown


def from_frame(
    plan: Plan, data: Any, drop_cols: Iterable[str], *, levels: Any, measures: Any, **options: Any
) -> Sample:
    """As `wide.from_frame`. The rows are those of the whole formula, as in statsmodels."""
    dropped = [drop_cols] if isinstance(drop_cols, str) else list(drop_cols)
    table = read_variables(plan, data, **options)
    whole = finish(wide.assemble(plan, table), levels, measures)
    coding = Coding(whole.design, whole.indicators())
    for name in dropped:
        if name not in coding.names:
            raise DataError(f"In drop_cols: {unknown('coded column', name, coding.names)}")
    kept = [name for name in coding.names if name not in dropped]
    if not kept:
        raise DataError("drop_cols leaves the model no column.")
    if len(kept) == len(coding.names):
        return whole
    terms = {
        term: [coding.names[j] for j in own if coding.names[j] in kept]
        for term, own in zip(whole.design.term_names, coding.term_columns, strict=True)
    }
    terms = {term: own for term, own in terms.items() if own}
    note = f"The coded columns {listing(dropped)} were left out."

    smaller = finish(wide.assemble(_with_terms(plan, terms), table), levels, measures)
    if Coding(smaller.design, smaller.indicators()).names == kept:
        return replace(smaller, notes=(*smaller.notes, note))
    if levels is not None:
        raise DataError("With within=, drop_cols can leave out only whole terms. Change the formula instead.")
    sample = _of_columns(whole, coding, table, kept, terms)
    note += " No formula has just the rest, so they are fitted as an array, and new data must be coded alike."
    return replace(sample, notes=(*whole.notes, note))


def _with_terms(plan: Plan, names: Iterable[str]) -> Plan:
    formula = plan.formula
    terms = [term for term in formula.terms if (":".join(map(formula.name, term)) or "Intercept") in names]
    variables = {formula.name(code) for term in terms for code in term}
    predictors = [expression for expression in plan.predictors if expression.name in variables]
    return replace(plan, formula=replace(formula, terms=tuple(terms)), predictors=predictors)


def _of_columns(
    whole: Sample, coding: Coding, table: Table, kept: list[str], terms: dict[str, list[str]]
) -> Sample:
    rows = whole.require_rows("drop_cols")
    sample = arrays.from_arrays(
        pd.DataFrame(rows.response_matrix(), table.index, list(whole.design.responses)),
        pd.DataFrame(coding.matrix(rows), table.index, coding.names)[kept],
        missing=table.missing,
        hasconst=None,
        terms=terms,
        weights=rows.weights,
        freq_weights=rows.counts,
    )
    return replace(sample, dropped=whole.dropped, provenance=Provenance(table.source_index, table.positions))
