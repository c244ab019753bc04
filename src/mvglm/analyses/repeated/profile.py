"""Profile analysis: are the groups' profiles parallel, then coincident, then flat?"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mvglm.analyses.hypothesis_test import Family, HypothesisTest
from mvglm.errors import MvglmError, check_probability
from mvglm.inference.fit import Fit, check_typ
from mvglm.inference.hypothesis import Question
from mvglm.inference.statistics import Options
from mvglm.inference.term_notes import term_notes
from mvglm.inference.terms import layout
from mvglm.report import Analysis, Section

# For each test in turn: the conclusion if it is the first to reject, and that in words.
_STEPS = {
    "parallel": ("not parallel", "are not parallel"),
    "coincident": ("parallel", "may be taken as parallel, but they differ in level"),
    "flat_given_coincident": ("coincident", "may be taken as one profile, which is not flat"),
}


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class ProfileAnalysis(Analysis):
    """The tests of a profile analysis. ``profile[hypothesis]`` is one of them as a `HypothesisTest`.

    Attributes
    ----------
    table : DataFrame
        A multivariate table by (hypothesis, statistic), for ``"parallel"``, ``"coincident"``, ``"flat"``
        and ``"flat_given_coincident"``.
    conclusion : {"not parallel", "parallel", "coincident", "flat"}
        How far the sequence got before Wilks' test first rejected.
    notes : tuple of str
        What was dropped, approximated or could not be tested, and why.
    """

    conclusion: str
    _family: Family

    def __getitem__(self, hypothesis: str) -> HypothesisTest:
        return self._family.test(hypothesis)

    def __iter__(self) -> Iterator[str]:
        return iter(self._family.questions)

    def _sections(self) -> list[Section]:
        single = {name: self[name].t_squared for name in self if self[name].df_hypothesis == 1}
        table = pd.DataFrame({"t_squared": single}).rename_axis("hypothesis")
        return [self._family.section(), Section(table, "Hotelling's T-squared, for the tests of one df")]


def profile_analysis(fit: Fit, term: str | None, typ: Any, alpha: float, options: Options) -> ProfileAnalysis:
    typ, alpha, within, design = check_typ(typ), check_probability("alpha", alpha), layout(fit), fit.design
    if design.intercept is None:
        raise MvglmError("Profile analysis needs an intercept. Take the 0 or the -1 out of the formula.")
    if len(design.terms) == 1 or design.find_term(term) == design.intercept:
        raise MvglmError(
            "Profile analysis compares groups. For the flatness of one profile, use repeated_measures()."
        )
    t = design.find_term(term)
    fit.functions(t, typ)

    k = within.n_cells
    steps = within.spread(np.diff(np.eye(k)))
    names = [f"{b} - {a}" for j, (a, b) in enumerate(itertools.pairwise(fit.responses)) if (j + 1) % k]
    sums = [f"sum of {measure}" for measure in within.measures or ["the responses"]]
    differences, level = (
        Question.about(fit, steps, names),
        Question.about(fit, within.spread(np.ones((k, 1))), sums),
    )
    for question in (differences, level):
        fit.require_regular(question.error, question.columns)

    # To pool the groups, fit again without their term and those that contain it.
    kept = tuple(names for names in design.written if not set(names) >= set(design.term_variables[t]))
    pooled = Fit(replace(fit.sample, design=replace(design, written=kept)))
    questions = {
        "parallel": differences.of_term(t, typ),
        "coincident": level.of_term(t, typ),
        "flat": differences.of_term(0, typ),
        "flat_given_coincident": Question.about(pooled, steps, names).of_term(0, typ),
    }
    family = Family.of("hypothesis", questions, options)
    pvalues = family.table.xs("wilks", level="statistic")["pvalue_exact" if options.exact else "pvalue"]
    conclusion, words = "flat", "may be taken as one flat profile"
    for name, outcome in _STEPS.items():
        if np.isnan(pvalues[name]):
            raise MvglmError(
                f"The test {name!r} has no p-value, so there is no conclusion. {' '.join(family.notes)}"
            )
        if pvalues[name] <= alpha:
            conclusion, words = outcome
            break
    notes = [*fit.notes, *term_notes(fit, [0, t], typ), *family.notes]
    if conclusion == "not parallel":
        notes.append("As the profiles are not parallel, the later tests only compare averages.")
    sentence = f"At alpha = {alpha:g}, the profiles of {design.term_names[t]} {words}."
    return ProfileAnalysis(
        table=family.table,
        conclusion=conclusion,
        notes=tuple(notes),
        _title="Profile analysis",
        _facts=fit.facts(typ, Conclusion=sentence),
        _family=family,
    )
