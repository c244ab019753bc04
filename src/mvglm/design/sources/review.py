"""The last step of every constructor: the checks that only all the data can show."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from mvglm.design import within
from mvglm.design.formula import contrasts
from mvglm.design.reading import strings
from mvglm.design.sample import Sample
from mvglm.design.sources import digits
from mvglm.errors import DataError, counted, warn


def finish(sample: Sample, levels: Any = None, measures: Any = None) -> Sample:
    """Check what only all the data can show, and lay the responses out over the within factors."""
    design, notes = sample.design, list(sample.notes)
    for what, names in (("response", design.responses), ("term", design.term_names)):
        if len(set(names)) < len(names):
            raise DataError(
                f"Two {what}s are called {Counter(names).most_common(1)[0][0]!r}. Rename or drop one."
            )
    for f, factor in enumerate(design.factors):
        if len(factor.levels) < 2:
            raise DataError(
                " ".join(
                    [f"The factor {factor.name!r} has only the level {factor.levels[0]!r}."]
                    + [*sample.dropped.notes(), "Leave it out of the formula."]
                )
            )
        counts = np.bincount(sample.reduction.cells[:, f], sample.reduction.counts)
        for doubt in [
            *strings.doubts(factor.name, factor.levels),
            *strings.unreplicated(factor.name, factor.levels, counts),
        ]:
            notes.append(doubt)
            warn(doubt)
    for doubt in digits.lost_digits(design, sample.reduction):
        notes.append(doubt)
        warn(doubt)
    for v in design.covariates:
        if v.values and len(v.values) > 1 and sample.nobs >= 2 * len(v.values):
            name = v.name if v.name.isidentifier() or v.name.startswith("Q(") else f"`{v.name}`"
            notes.append(
                f"{v.name} has only {counted(len(v.values), 'distinct value')} and is used as a covariate. "
                f"If they are groups, write C({name})."
            )
    variables = [variable.name for variable in design.variables]
    layout = within.layout(levels, measures, design.responses, variables)
    if layout is not None or any(factor.contrast is not None for factor in design.factors):
        factors = tuple(
            factor if factor.contrast is None else replace(factor, contrast=contrasts.Contrast.of(factor))
            for factor in design.factors
        )
        design = replace(design, factors=factors, within=layout)
        contrasts.check_spans(design)
    return replace(sample, design=design, notes=tuple(notes))
