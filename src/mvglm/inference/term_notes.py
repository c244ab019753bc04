"""What a reader must know about the hypothesis that a term's test really has."""

from __future__ import annotations

import math
from collections.abc import Iterable

from mvglm.design.coding import empty_levels
from mvglm.design.spec import Design
from mvglm.errors import listing, warn
from mvglm.inference.fit import ROMAN, Fit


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
            cells = [
                design.describe_cell(term.factors, cell) for cell in empty_levels(design, indicators, t, 4)
            ]
            more = f" and {count - len(cells):,} more" if count > len(cells) else ""
            return f"{design.term_names[t]} has no rows in {listing(cells, show=str)}{more}."
    return None


def term_notes(fit: Fit, terms: Iterable[int], typ: int) -> list[str]:
    """The notes for the tests of some terms."""
    design, terms = fit.design, list(terms)
    found = {design.term_names[t]: (t, fit.hypotheses.get(t, typ)) for t in terms}
    notes = []

    def about(names: list[str], text: str) -> None:
        notes.extend([text.replace("{}", listing(names, show=str), 1)] if names else [])

    empty = empty_cells(fit)
    if empty and typ > 2:
        notes.append(
            f"{empty} Types III and IV then differ; manova().estimable_functions(term) shows what is tested."
        )
    elif empty:
        notes.append(empty)
    about(
        [name for name, (_, h) in found.items() if not len(h.functions)],
        f"Not tested, being aliased with other terms and so without Type {ROMAN[typ]} degrees of freedom: "
        f"{{}}.",
    )
    about(
        [name for name, (_, h) in found.items() if not h.unique],
        "The Type IV hypothesis is not unique for {}: another order of the levels would test another one.",
    )
    inexact = [name for name, (_, h) in found.items() if not h.exact]
    about(
        inexact,
        "No Type IV hypothesis balances {} exactly. The nearest is used, and SAS may choose otherwise.",
    )
    if inexact:
        warn(notes[-1])
    if design.intercept is None:
        about(
            [
                name
                for name, (t, h) in found.items()
                if not design.terms[t].covariates and h.functions.constant.any()
            ],
            "With no intercept, the test of {} asks whether the means are all 0, not whether they are equal.",
        )
    if design.array and typ > 1 and any(":" in name or "*" in name for name in design.term_names):
        notes.append(
            "With arrays no term contains another: each is tested after all the rest, in the coding given."
        )
    for v, covariate in enumerate(design.covariates if typ > 2 else ()):
        if covariate.excludes_zero and not covariate.scores:
            with_it = [term for term in design.terms if v in term.covariates]
            at_zero = [t for t in terms if v not in design.terms[t].covariates]
            about(
                [
                    design.term_names[t]
                    for t in at_zero
                    if any(term.contains(design.terms[t]) for term in with_it)
                ],
                f"The test of {{}} is at {covariate.name} = 0, which lies outside the data. "
                + (
                    f"Use center({covariate.name})"
                    if covariate.expression and not covariate.expression.code
                    else "Centre it, or what it is computed from,"
                )
                + " to test at its mean.",
            )
    return (
        notes
        if len(notes) < 12
        else [*notes[:10], f"{len(notes) - 10} more notes of these kinds are left out."]
    )
