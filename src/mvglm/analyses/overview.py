"""The one-page summary of a fit."""

from __future__ import annotations

from typing import Any

from mvglm.analyses.manova import anova, manova
from mvglm.analyses.repeated.measures import repeated_measures
from mvglm.errors import counted, listing
from mvglm.inference.fit import Fit, check_typ
from mvglm.inference.statistics import Options
from mvglm.report import Analysis, Section, Summary


def overview(fit: Fit, typ: Any, options: Options) -> Summary:
    typ, design, counts = check_typ(typ), fit.design, fit.sample.reduction.counts
    facts = fit.facts(typ, Error_df=f"{fit.error.df:,.0f}")
    if design.factors:
        facts["Factors"] = listing(design.factors, show=lambda f: f"{f.name} ({listing(f.levels, 6, str)})")
        sizes = f"{counts.min():,.0f}" + f" to {counts.max():,.0f}" * bool(counts.max() > counts.min())
        facts["Cells"] = f"{counted(len(counts), 'cell')} of {sizes} case{'s' * bool(counts.max() > 1)}"
    if design.covariates:
        facts["Covariates"] = listing((covariate.name for covariate in design.covariates), show=str)

    singular = fit.singularity(fit.error)
    parts: list[tuple[Analysis, str]] = []
    if not singular:
        parts.append((manova(fit, typ, None, None, options), "Multivariate tests of all the responses"))
    elif not design.within:
        parts.append((anova(fit, typ), "Univariate tests"))
    if design.within:
        parts.append((repeated_measures(fit, typ, "lecoutre", options), ""))
        facts |= parts[-1][0]._facts
    sections = [
        Section(section.table, heading or f"Repeated measures. {section.heading}")
        for part, heading in parts
        for section in part._sections()
    ]
    notes = [f"There is no multivariate test of all the responses. {singular}"] * bool(singular)
    return Summary(
        "Multivariate general linear model",
        facts,
        sections,
        notes + [n for part, _ in parts for n in part.notes],
    )
