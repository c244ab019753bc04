"""The last step of every constructor: the checks that only all the data can show."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from mvglm.design import coding, within
from mvglm.design.formula import contrasts
from mvglm.design.sample import Sample
from mvglm.design.sources.review import codes, dependence, digits, factors, totals
from mvglm.design.sources.review.glimpses import Glimpse, glimpse, glimpse_rows, merge_glimpses
from mvglm.design.spec import Design
from mvglm.errors import DataError, counted, warn

__all__ = ["Glimpse", "finish", "glimpse", "merge_glimpses"]


def finish(
    sample: Sample, levels: Any = None, measures: Any = None, glimpses: Mapping[str, Glimpse] | None = None
) -> Sample:
    """Check what only all the data can show, and lay the responses out over the within factors.

    ``glimpses`` are of the columns that the formula reads. By default they are taken from the rows.
    """
    design = sample.design
    _refuse_repeated_names(design)
    if glimpses is None:
        glimpses = glimpse_rows(sample)
    doubts = [*factors.doubts(sample), *codes.doubts(glimpses, design.array is None)]

    layout = within.layout(levels, measures, design.responses, [v.name for v in design.variables])
    notes = _few_values(sample)
    if layout is not None and sample.source != "long":
        layout, placed, contradictions = within.by_names(layout, design.responses)
        notes += placed
        doubts += contradictions
    if layout is not None or any(factor.contrast is not None for factor in design.factors):
        coded = tuple(
            factor if factor.contrast is None else replace(factor, contrast=contrasts.Contrast.of(factor))
            for factor in design.factors
        )
        design = replace(design, factors=coded, within=layout)
        coding.check_spans(design)

    doubts += totals.doubts(sample, layout)
    doubts += digits.lost_digits(design, sample.reduction)
    doubts += dependence.rounded_dependence(sample, glimpses)
    for doubt in doubts:
        warn(doubt)
    return replace(sample, design=design, notes=(*sample.notes, *doubts, *notes))


def _refuse_repeated_names(design: Design) -> None:
    for what, names in (("response", design.responses), ("term", design.term_names)):
        if len(set(names)) < len(names):
            name = Counter(names).most_common(1)[0][0]
            raise DataError(f"Two {what}s are called {name!r}. Rename or drop one.")


def _few_values(sample: Sample) -> list[str]:
    """A note on each covariate whose few values may be the codes of groups."""
    notes = []
    for covariate in sample.design.covariates:
        name, values = covariate.name, covariate.values
        if not values or not 2 <= len(values) <= sample.nobs / 2:
            continue
        if sample.design.array is None:
            written = name if name.isidentifier() or name.startswith("Q(") else f"`{name}`"
            fix = f"write C({written})"
        elif values <= {-1, 0, 1}:  # a column that is coded already
            continue
        else:
            fix = "give exog an indicator for each and group them in terms=, or use from_formula with C()"
        notes.append(
            f"{name} has only {counted(len(values), 'distinct value')} and is used as a covariate. "
            f"If they are groups, {fix}."
        )
    return notes
