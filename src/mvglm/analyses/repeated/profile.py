"""Profile analysis: are the groups' profiles parallel, then coincident, then flat?"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mvglm.analyses.hypothesis_test import HypothesisTest, JointTests, answer
from mvglm.analyses.repeated.effects import RepeatedEffects
from mvglm.core.solution import Functions
from mvglm.errors import MvglmError, check_choice, check_probability
from mvglm.inference.covariate_notes import warn_of_covariates
from mvglm.inference.fit import Fit
from mvglm.inference.hypothesis import LinearHypothesis
from mvglm.inference.hypothesis_set import HypothesisSet
from mvglm.inference.options import StatisticOptions, check_typ
from mvglm.inference.term_notes import effect_notes
from mvglm.inference.terms import Effect, find_term
from mvglm.report import Section

# For each test in turn: the conclusion if it is the first to reject, and that in words.
_STEPS = {
    "parallel": ("not parallel", "are not parallel"),
    "coincident": ("parallel", "may be taken as parallel, but they differ in level"),
    "flat_given_coincident": ("coincident", "may be taken as one profile, which is not flat"),
}


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class ProfileAnalysis(JointTests):
    """The tests of a profile analysis. ``profile[hypothesis]`` is one of them as a `HypothesisTest`.

    Attributes
    ----------
    table : DataFrame
        A multivariate table by (hypothesis, statistic), for ``"parallel"``, ``"coincident"``, ``"flat"``
        and ``"flat_given_coincident"``.
    conclusion : {"not parallel", "parallel", "coincident", "flat"}
        How far the sequence got before Wilks' test, or the Wald test, first rejected.
    notes : tuple of str
        What was dropped, approximated or could not be tested, and why.
    """

    conclusion: str
    _tests: HypothesisSet

    def __getitem__(self, hypothesis: str) -> HypothesisTest:
        name = check_choice("hypothesis", hypothesis, self._tests.hypotheses)
        return answer(self._tests.hypotheses[name], self._tests.tests[name], f"Multivariate test: {name}")

    def __iter__(self) -> Iterator[str]:
        return iter(self._tests.hypotheses)

    def _t_squared(self) -> pd.DataFrame:
        sscps = {name: test.sscp for name, test in self._tests.tests.items() if test.sscp is not None}
        values = {name: sscp.error.df * sscp.roots[0] for name, sscp in sscps.items() if sscp.df == 1}
        return pd.DataFrame({"t_squared": values}).rename_axis("hypothesis")

    def _released_tables(self) -> list[pd.DataFrame]:
        return [self._tests.marked(), self._t_squared()]

    def _sections(self) -> list[Section]:
        section, t_squared = self._tests.section(), self._t_squared()["t_squared"]
        if len(t_squared):
            names = section.table.index.get_level_values("hypothesis")
            section.table.insert(1, "t_squared", t_squared.reindex(names).to_numpy())
        return [section]


def _change(effects: RepeatedEffects, t: int, typ: int) -> LinearHypothesis:
    """The hypothesis that a term's effect is the same at every occasion."""
    fit, within = effects.fit, effects.within
    if not effects.crossing:
        parts = [fit.hypotheses.get(g, typ).functions for g in _terms_over_occasions(effects, t)]
        functions = Functions(
            np.concatenate([part.coordinates for part in parts]),
            np.concatenate([part.constant for part in parts]),
        )
        return replace(LinearHypothesis.about(fit), functions=functions)
    k, slots = within.n_cells, [fit.responses[j] for j in within.columns]
    names = [f"{b} - {a}" for j, (a, b) in enumerate(itertools.pairwise(slots)) if (j + 1) % k]
    about = LinearHypothesis.about(fit, within.spread(np.diff(np.eye(k))), names)
    return replace(about.of_term(t, typ), within=tuple(within.factors))


def _terms_over_occasions(effects: RepeatedEffects, t: int) -> list[int]:
    """In a formula fitted as written, the terms that cross a term with within factors and nothing else."""
    design = effects.fit.design
    own = set(design.term_variables[t])
    alone = [g for g, names in enumerate(design.term_variables) if len(names) == 1]
    within = {design.term_variables[g][0] for g in alone if effects.is_within(Effect(g))}
    terms = [g for g, names in enumerate(design.term_variables) if own < set(names) <= own | within]
    if not terms or own & within:
        factor = next(iter(effects.within.factors))
        raise MvglmError(
            "Profile analysis needs a between term that the formula crosses with a within factor, as in "
            f"group * C({factor})."
        )
    return terms


def _level(effects: RepeatedEffects, t: int) -> LinearHypothesis:
    """The hypothesis that a term has no effect on the sum over the occasions."""
    fit, within = effects.fit, effects.within
    if not effects.crossing:
        return LinearHypothesis.about(fit).of_term(t, effects.typ)
    sums = [f"sum of {measure}" for measure in within.measures or ["the responses"]]
    about = LinearHypothesis.about(fit, within.spread(np.ones((within.n_cells, 1))), sums)
    return about.of_term(t, effects.typ)


def _flat_given_coincident(effects: RepeatedEffects, t: int) -> LinearHypothesis:
    """The hypothesis that the profile of the pooled groups is flat."""
    fit, design = effects.fit, effects.fit.design
    if fit.has_sandwich:
        # A sandwich has no error to pool. Type II weights the groups by their sizes, as pooling does.
        return _change(effects, 0, 2)
    kept = tuple(names for names in design.written if not set(names) >= set(design.term_variables[t]))
    pooled = Fit(replace(fit.sample, design=replace(design, written=kept)), fit.settled_options())
    return _change(replace(effects, fit=pooled), 0, effects.typ)


def _conclusion(tests: HypothesisSet, alpha: float) -> tuple[str, str]:
    for name, outcome in _STEPS.items():
        row = tests.tests[name].row("wilks")
        pvalue = row.get("pvalue_exact", row["pvalue"])
        if math.isnan(pvalue):
            raise MvglmError(
                f"The test {name!r} has no p-value, so there is no conclusion. {' '.join(tests.notes)}"
            )
        if pvalue <= alpha:
            return outcome
    return "flat", "may be taken as one flat profile"


def _find_groups(effects: RepeatedEffects, term: str | None) -> int:
    design = effects.fit.design
    if design.intercept is None:
        raise MvglmError("Profile analysis needs an intercept. Take the 0 or the -1 out of the formula.")
    between = [t for t in range(1, len(design.terms)) if not effects.is_within(Effect(t))]
    if term is None and len(between) == 1:
        return between[0]
    if not between or find_term(design, term) == design.intercept:
        raise MvglmError(
            "Profile analysis compares groups. For the flatness of one profile, use repeated_measures()."
        )
    return find_term(design, term)


def profile_analysis(
    fit: Fit, term: str | None, typ: Any, alpha: float, options: StatisticOptions
) -> ProfileAnalysis:
    typ, alpha = check_typ(typ), check_probability("alpha", alpha)
    effects = RepeatedEffects.of(fit, typ)
    t = _find_groups(effects, term)
    fit.functions(t, typ)
    hypotheses = {"parallel": _change(effects, t, typ), "coincident": _level(effects, t)}
    if fit.has_sscp:
        for hypothesis in hypotheses.values():
            fit.require_regular(hypothesis.error, hypothesis.columns)
    hypotheses["flat"] = _change(effects, 0, typ)
    hypotheses["flat_given_coincident"] = _flat_given_coincident(effects, t)
    tests = HypothesisSet.of("hypothesis", hypotheses, options)
    conclusion, words = _conclusion(tests, alpha)

    if effects.crossing:
        changes = [Effect(g, tuple(effects.within.factors)) for g in (0, t)]
    else:
        changes = [Effect(g) for each in (0, t) for g in _terms_over_occasions(effects, each)]
    notes = [*fit.notes, *effect_notes(fit, [Effect(t), *changes], typ)]
    notes += [*warn_of_covariates(fit, changes, typ), *tests.notes]
    if conclusion == "not parallel":
        notes.append("As the profiles are not parallel, the later tests only compare averages.")
    sentence = f"At alpha = {alpha:g}, the profiles of {fit.design.term_names[t]} {words}."
    return ProfileAnalysis(
        table=tests.table(),
        conclusion=conclusion,
        notes=tuple(notes),
        _title="Profile analysis",
        _facts=fit.facts(typ, Conclusion=sentence),
        _tests=tests,
    )
