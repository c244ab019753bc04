"""Where along a covariate an effect is tested.

Types III and IV test an effect where the covariates that it interacts with are 0. In a crossed within
design every covariate interacts with the within factors, so in ``y ~ age`` the change over time is
tested for a subject of age 0.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mvglm.design.spec import Covariate
from mvglm.errors import counted, listing, warn
from mvglm.inference.fit import Fit
from mvglm.inference.terms import Effect

# How many standard deviations from 0 a covariate's mean may lie: to need no note, and to need no fix.
_CENTRED = 1e-6
_NEARLY_CENTRED = 0.25
_MOST_NOTES = 5


def _offsets(fit: Fit) -> list[float]:
    """For each covariate, how many standard deviations its mean lies from 0, in its farthest column."""
    reduction = fit.sample.reduction
    deviations = np.sqrt(reduction.sums_of_squares(reduction.grand_mean()) / reduction.weights.sum())
    offsets = []
    for covariate, columns in zip(fit.design.covariates, reduction.products.inputs, strict=True):
        sizes = np.abs(covariate.mean) / np.maximum(deviations[columns], 1e-150)
        # With gaps, what center() learnt can differ a little from the mean over the observed values.
        was_centred = (
            covariate.expression and covariate.expression.transforms and sizes.max() <= _NEARLY_CENTRED
        )
        offsets.append(0.0 if covariate.scores or was_centred else float(sizes.max()))
    return offsets


def _tested_at_zero(fit: Fit, effects: Sequence[Effect], v: int) -> list[Effect]:
    terms = fit.design.terms
    with_covariate = [term for term in terms if v in term.covariates]
    return [
        effect
        for effect in effects
        if v not in terms[effect.term].covariates
        and any(term.contains(terms[effect.term]) for term in with_covariate)
    ]


def _zero_of(covariate: Covariate) -> str:
    """The point in words."""
    if len(covariate.columns) > 1:
        return f"at {covariate.name} = 0 in every column, which for a spline is one end of the data"
    if covariate.excludes_zero:
        return f"at {covariate.name} = 0, which lies outside the data"
    if covariate.low[0] == 0 or covariate.high[0] == 0:
        return f"at {covariate.name} = 0, the edge of the data"
    return f"at {covariate.name} = 0, while its mean is {covariate.mean[0]:.3g}"


def _as_code(covariate: Covariate) -> str:
    """The covariate as a formula must spell it."""
    is_computed = covariate.expression is not None and covariate.expression.code is not None
    return covariate.name if is_computed or covariate.name.isidentifier() else f"`{covariate.name}`"


def _note(fit: Fit, effects: Sequence[Effect], covariate: Covariate, offset: float) -> str:
    design = fit.design
    names = [effect.name(design) for effect in effects if effect.within or effect.term != design.intercept]
    note = f"The test of {listing(names or [design.intercept_name], show=str)} is {_zero_of(covariate)}."
    if 0 < len(names) < len(effects):
        note += " So is the intercept's."
    if offset > _NEARLY_CENTRED:
        fix = "Subtract its mean" if design.array else f"Use center({_as_code(covariate)})"
        note += f" {fix} to test at its mean."
    return note


def covariate_notes(fit: Fit, effects: Sequence[Effect], typ: int) -> list[str]:
    """A note for each covariate that is not centred, if some of these effects are tested where it is 0."""
    design = fit.design
    if not design.covariates:
        return []
    if typ < 3:
        if any(effect.within and effect.term == design.intercept for effect in effects):
            names = listing((covariate.name for covariate in design.covariates), show=str)
            return [f"The within main effects are tested at the mean of {names}."]
        return []
    notes: list[str] = []
    of_intercept: list[str] = []
    for v, offset in enumerate(_offsets(fit)):
        at_zero = _tested_at_zero(fit, effects, v) if offset > _CENTRED else []
        if at_zero:
            note = _note(fit, at_zero, design.covariates[v], offset)
            if at_zero == [Effect(0)] and design.intercept == 0:
                of_intercept.append(note)
            else:
                notes.append(note)
    notes += of_intercept  # these matter least, so they are the first to be cut
    if len(notes) > _MOST_NOTES + 1:
        notes[_MOST_NOTES:] = [f"The same holds for {len(notes) - _MOST_NOTES} more covariates."]
    return notes


def warn_of_covariates(fit: Fit, effects: Sequence[Effect], typ: int) -> list[str]:
    """Warn where a covariate makes these within effects other than a user would think. Returns the texts."""
    if not fit.design.covariates:
        return []
    warnings = []
    for v, offset in enumerate(_offsets(fit)):
        covariate = fit.design.covariates[v]
        if offset <= _NEARLY_CENTRED:
            continue
        at_zero = _tested_at_zero(fit, effects, v) if typ > 2 else []
        name, values = _as_code(covariate), covariate.values or ()
        is_coded = 0 < 2 * len(values) <= fit.sample.nobs and all(float(x).is_integer() for x in values)
        centre, group = f"write center({name})", f"write C({name})"
        if fit.design.array:
            centre, group = "subtract its mean", "give exog sum-coded columns"
        if is_coded and fit.design.occasions is None and (at_zero or len(values) > 2):
            warnings.append(
                f"{covariate.name} has {counted(len(values), 'distinct value')} and is read as a covariate. "
                f"For groups {group}; for a covariate {centre}."
            )
        elif at_zero:
            names = listing((effect.name(fit.design) for effect in at_zero), show=str)
            warnings.append(
                f"{covariate.name} is not centred, so {names} is tested for a subject with "
                f"{covariate.name} = 0. To test at its mean, {centre}."
            )
    for text in warnings:
        warn(text)
    return warnings
