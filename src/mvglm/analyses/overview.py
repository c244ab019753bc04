"""The one-page summary of a fit."""

from __future__ import annotations

from typing import Any

from mvglm.analyses.anova import anova_sections, anova_table
from mvglm.analyses.manova import manova_tests
from mvglm.analyses.repeated.tables import RepeatedTests
from mvglm.errors import counted, listing
from mvglm.inference.error_terms import TermTests
from mvglm.inference.fit import Fit
from mvglm.inference.options import StatisticOptions
from mvglm.inference.patterns import observed_counts
from mvglm.report import Section, Summary

_TITLE = "Multivariate general linear model"


def _design_facts(fit: Fit) -> dict[str, object]:
    design, counts = fit.design, fit.sample.reduction.counts
    facts: dict[str, object] = {}
    if fit.has_sscp:
        facts["Error df"] = f"{fit.error.df:,.0f}"
    between = [factor for factor in design.factors if design.within_name(factor) is None]
    if between:
        facts["Factors"] = listing(between, show=lambda f: f"{f.name} ({listing(f.levels, 6, str)})")
    if between and design.occasions is None:
        sizes = counted(counts.max(), "case")
        if counts.min() < counts.max():
            sizes = f"{counts.min():,.0f} to {sizes}"
        facts["Cells"] = f"{counted(len(counts), 'cell')} of {sizes}"
    if design.covariates:
        facts["Covariates"] = listing((covariate.name for covariate in design.covariates), show=str)
    return facts


def _sample_sections(fit: Fit) -> list[Section]:
    """For a fit by likelihood, how many values were observed where."""
    if fit.likelihood is None:
        return []
    return [Section(observed_counts(fit.sample), "Values observed", verbatim=True)]


def overview(fit: Fit, typ: Any, options: StatisticOptions) -> Summary:
    terms = TermTests.read(fit, typ, None, None)
    singular = fit.singularity(fit.error) if fit.likelihood is None else None

    if fit.design.layout:
        repeated = RepeatedTests.of(fit, typ, "lecoutre", options)
        tables = repeated.released_tables()
        if fit.has_sscp and not singular:  # not shown, as its terms have the names of the between tests
            tables.insert(0, manova_tests(terms, None, options)[0].marked())
        sections = [*repeated.sections(), *_sample_sections(fit)]
        return Summary(_TITLE, repeated.facts | _design_facts(fit), sections, repeated.notes, tables=tables)

    facts = fit.facts(terms.typ) | _design_facts(fit)
    if singular:
        table, notes = anova_table(terms)
        notes.insert(0, f"There is no multivariate test of all the responses. {singular}")
        return Summary(_TITLE, facts, anova_sections(terms, table), notes, tables=[table])
    tests, notes = manova_tests(terms, None, options)
    if len(fit.responses) == 1:
        sections = anova_sections(terms, anova_table(terms)[0])
    else:
        sections = [tests.section("Tests of all the responses")]
    return Summary(_TITLE, facts, [*sections, *_sample_sections(fit)], notes, tables=[tests.marked()])
