"""The two answers: the power with some number of cases, and the number of cases for some power."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd

from mvglm.analyses.power.curves import MultivariateCurves, PowerCurves, UnivariateCurves
from mvglm.analyses.power.multivariate import STUDIES
from mvglm.analyses.power.population import population_of
from mvglm.analyses.power.search import MOST_CASES
from mvglm.errors import MvglmError, SingularCovarianceError, check_count, check_probability, listing
from mvglm.inference.fit import Fit
from mvglm.inference.hypothesis import LinearHypothesis
from mvglm.inference.options import check_typ
from mvglm.inference.term_notes import effect_notes
from mvglm.inference.terms import find_effect
from mvglm.report import Analysis


class _Study:
    """All the tests of one effect, and what must be said of their power."""

    def __init__(self, fit: Fit, term: str | None, alpha: float, typ: Any) -> None:
        self.fit, self.alpha, self.typ = fit, check_probability("alpha", alpha), check_typ(typ)
        fit.require_sscp("A power analysis")
        self.effect = find_effect(fit.design, term, fit.design.within)
        self.name = self.effect.name(fit.design)
        self.population = population_of(fit)
        self.population.fit.functions(self.effect.term, self.typ)  # refuses a term with nothing to test
        self.families: list[PowerCurves] = [
            MultivariateCurves(self.population, self._hypothesis(), self.alpha)
        ]
        within = fit.design.within
        if within:
            for measure in range(within.n_measures):
                suffix = f" ({within.measures[measure]})" if within.n_measures > 1 else ""
                hypothesis = self._hypothesis(measure)
                self.families.append(UnivariateCurves(self.population, hypothesis, self.alpha, suffix))
        self.possible = [family for family in self.families if not family.obstacle]
        if not self.possible:
            raise SingularCovarianceError(
                f"The fit cannot stand for a population. {self.families[0].obstacle}"
            )

    def _hypothesis(self, measure: int | None = None) -> LinearHypothesis:
        """The effect's hypothesis as `repeated_measures` tests it, or with no within design as `manova`."""
        fit = self.population.fit
        if fit.design.within is None:
            hypothesis = LinearHypothesis.about(fit)
        else:
            hypothesis = LinearHypothesis.about_within(fit, fit.design.within, self.effect.within, measure)
        return hypothesis.of_term(self.effect.term, self.typ)

    @property
    def is_null(self) -> bool:
        return all(family.is_null for family in self.possible)

    def _notes(self) -> list[str]:
        multivariate, *univariate = self.families
        notes = [*self.fit.notes, *effect_notes(self.fit, [self.effect], self.typ)]
        for family in self.families:
            if family.obstacle:
                notes.append(f"No power for {listing(family.labels, show=str)}. {family.obstacle}")
        if multivariate.is_simulated:
            notes.append(
                "The power is that of the default F tests for Wilks, Pillai and Hotelling, "
                "and that of the exact test (exact=True) for Roy."
            )
        if any(family.is_simulated for family in univariate):
            notes.append(
                "The univariate tests estimate epsilon from each sample, Huynh-Feldt in Lecoutre's form. "
                "Without sphericity, the uncorrected test also rejects more than alpha of true nulls."
            )
        if any(family.is_simulated for family in self.possible):
            notes.append(
                "A power with no exact formula is simulated with a fixed seed. "
                f"Its standard error is at most {0.5 / math.sqrt(STUDIES):g}."
            )
        return [*notes, *self.population.notes]

    def answer(self, title: str, columns: dict[str, Any], notes: list[str], **facts: object) -> Analysis:
        index = pd.Index([label for family in self.families for label in family.labels], name="statistic")
        return Analysis(
            table=pd.DataFrame(columns, index),
            notes=(*notes, *self._notes()),
            _title=title,
            _facts=self.fit.facts(self.typ, Term=self.name, Alpha=f"{self.alpha:g}", **facts),
        )


def power(fit: Fit, term: str | None, nobs: int | None, alpha: float, typ: Any) -> Analysis:
    study = _Study(fit, term, alpha, typ)
    n = round(fit.sample.nobs) if nobs is None else check_count("nobs", nobs)
    least = min(family.least for family in study.possible)
    if not least <= n <= MOST_CASES:
        raise MvglmError(
            f"nobs is the total number of cases, and for a test of {study.name} "
            f"must be from {least:,} to {MOST_CASES:,}, not {n:,}."
        )
    powers, notes = [], []
    for family in study.families:
        own = family.powers(n, family.tests)
        powers += own
        if family.obstacle:
            continue
        missing = [label for label, value in zip(family.labels, own, strict=True) if math.isnan(value)]
        if n < family.least:
            notes.append(f"The multivariate tests need at least {family.least:,} cases.")
        elif missing:
            notes.append(f"No power for {listing(missing, show=str)}: the test is not defined at these df.")
    if study.is_null:
        notes.append(f"The effect of {study.name} is 0, so each power is that test's true level.")
    return study.answer("Power", {"power": powers}, notes, Planned_cases=f"{n:,}")


def sample_size(fit: Fit, term: str | None, power: float, alpha: float, typ: Any) -> Analysis:
    target, study = check_probability("power", power), _Study(fit, term, alpha, typ)
    if target <= study.alpha:
        raise MvglmError(f"power must exceed alpha, which is {study.alpha:g}, but is {target:g}.")
    if study.is_null:
        raise MvglmError(
            f"The effect of {study.name} is 0, so no number of cases gives a power of {target:g}. "
            "Give from_summary the means that the study should be able to tell apart."
        )
    sizes, powers = list[float](), list[float]()
    notes = ["nobs is the total over all cells. Round it up so that each cell gets a whole number of cases."]
    for family in study.families:
        missing = []
        for test, label, n in zip(family.tests, family.labels, family.sizes(target), strict=True):
            if n is None:
                missing.append(label)
                sizes.append(math.nan)
                powers.append(math.nan)
            else:
                sizes.append(n)
                powers += family.powers(n, [test])
        if missing and not family.obstacle:
            notes.append(
                f"No sample size for {listing(missing, show=str)}: the test is not defined for this design, "
                f"or falls short of that power with {MOST_CASES:,} cases."
            )
    if np.isnan(sizes).all():
        raise MvglmError(
            f"The effect of {study.name} is too small for a power of {target:g} with {MOST_CASES:,} cases."
        )
    return study.answer("Sample size", {"nobs": sizes, "power": powers}, notes, Target_power=f"{target:g}")
