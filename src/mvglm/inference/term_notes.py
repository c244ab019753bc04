"""What a reader must know about the hypothesis that a term's test really has."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from mvglm.core.estimable import TermHypothesis
from mvglm.design.coding import empty_levels
from mvglm.design.spec import Design
from mvglm.errors import listing, warn
from mvglm.inference.covariate_notes import covariate_notes
from mvglm.inference.fit import Fit
from mvglm.inference.options import ROMAN
from mvglm.inference.terms import Effect


def parents(design: Design, f: int) -> set[int]:
    """The factors that a factor is nested in: no term has it without them, but some have them alone."""

    def companions(g: int) -> set[int]:
        return set.intersection(*(set(term.factors) for term in design.terms if g in term.factors))

    return {g for g in companions(f) if f not in companions(g)}


def empty_cells(fit: Fit) -> str | None:
    """The empty cells of the crossed terms, in words."""
    design, indicators = fit.design, fit.solution.indicators
    for t, term in enumerate(design.terms):
        count = math.prod(len(design.factors[f].levels) for f in term.factors) - len(indicators.levels[t])
        if count and not any(parents(design, f) for f in term.factors):
            first = empty_levels(design, indicators, t, 4)
            cells = listing((design.describe_cell(term.factors, cell) for cell in first), show=str)
            if count > len(first):
                cells += f" and {count - len(first):,} more"
            return f"{design.term_names[t]} has no rows in {cells}."
    return None


def term_notes(fit: Fit, terms: Iterable[int], typ: int, order: tuple[int, ...] | None = None) -> list[str]:
    """The notes for the tests of some terms, with no within factor."""
    return effect_notes(fit, [Effect(t) for t in terms], typ, order)


def effect_notes(
    fit: Fit, effects: Sequence[Effect], typ: int, order: tuple[int, ...] | None = None
) -> list[str]:
    """The notes for the tests of some effects."""
    hypotheses = {effect.term: fit.hypotheses.get(effect.term, typ, order) for effect in effects}
    return [
        *_estimability_notes(fit, hypotheses, typ),
        *_constant_notes(fit, hypotheses),
        *_array_notes(fit.design, typ),
        *covariate_notes(fit, effects, typ),
    ]


def _named(design: Design, terms: Iterable[int]) -> str:
    return listing((design.term_names[t] for t in terms), show=str)


def _estimability_notes(fit: Fit, hypotheses: dict[int, TermHypothesis], typ: int) -> list[str]:
    notes = []
    empty = empty_cells(fit)
    if empty and typ > 2:
        empty += " Types III and IV then differ; manova().estimable_functions(term) shows what is tested."
    if empty:
        notes.append(empty)

    aliased = _named(fit.design, (t for t, tested in hypotheses.items() if not len(tested.functions)))
    if aliased:
        notes.append(
            f"Not tested, being aliased with other terms and so without Type {ROMAN[typ]} "
            f"degrees of freedom: {aliased}."
        )
    not_unique = _named(fit.design, (t for t, tested in hypotheses.items() if not tested.unique))
    if not_unique:
        notes.append(
            f"The Type IV hypothesis is not unique for {not_unique}: "
            "another order of the levels would test another one."
        )
    inexact = _named(fit.design, (t for t, tested in hypotheses.items() if not tested.exact))
    if inexact:
        notes.append(
            f"No Type IV hypothesis balances {inexact} exactly. "
            "The nearest is used, and SAS may choose otherwise."
        )
        warn(notes[-1])
    return notes


def _constant_notes(fit: Fit, hypotheses: dict[int, TermHypothesis]) -> list[str]:
    design = fit.design
    if design.intercept is not None:
        return []
    if design.array:
        note = (
            "exog has no constant column, so the model has no intercept: each test asks whether means are 0, "
            "not whether they differ."
        )
        if design.array.hasconst is None:
            note += " Add one with statsmodels' add_constant(exog), or pass hasconst=False if this is meant."
            warn(note)
        return [note]
    of_means = [
        t
        for t, tested in hypotheses.items()
        if tested.functions.constant.any() and not design.terms[t].covariates
    ]
    if not of_means:
        return []
    return [
        f"With no intercept, the test of {_named(design, of_means)} asks whether the means are all 0, "
        "not whether they are equal."
    ]


def _array_notes(design: Design, typ: int) -> list[str]:
    if design.array and typ > 1 and any(":" in name or "*" in name for name in design.term_names):
        return [
            "With arrays no term contains another: each is tested after all the rest, in the coding given."
        ]
    return []
