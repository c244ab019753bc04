"""All the tests of a repeated-measures analysis, and how a summary lays them out."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mvglm.analyses.repeated import univariate
from mvglm.analyses.repeated.effects import RepeatedEffects
from mvglm.errors import MvglmError, check_choice, unknown
from mvglm.inference import sphericity
from mvglm.inference.covariate_notes import warn_of_covariates
from mvglm.inference.fit import Fit
from mvglm.inference.hypothesis_set import HypothesisSet
from mvglm.inference.options import StatisticOptions, check_typ
from mvglm.report import Section


@dataclass(frozen=True, eq=False)
class RepeatedTests:
    """The tests of each effect.

    Attributes
    ----------
    joint
        The multivariate or Wald tests, on all the measures together.
    separate, sphericity
        The two `least_squares_tables`; or the `wald_table`, and None.
    """

    effects: RepeatedEffects
    joint: HypothesisSet
    separate: pd.DataFrame
    sphericity: pd.DataFrame | None
    notes: list[str]
    facts: dict[str, object]

    @classmethod
    def of(cls, fit: Fit, typ: Any, huynh_feldt: str, options: StatisticOptions) -> RepeatedTests:
        effects = RepeatedEffects.of(fit, check_typ(typ))
        check_choice("huynh_feldt", huynh_feldt, sphericity.HUYNH_FELDT_FORMS)
        joint, facts = HypothesisSet.of("term", effects.hypotheses(), options), effects.facts()
        within_effects = [effect for effect in effects.by_name.values() if effects.is_within(effect)]
        notes = [*effects.notes(), *warn_of_covariates(fit, within_effects, effects.typ)]
        if fit.design.intercept is None and effects.crossing:
            notes.append("With no intercept, the within factors have no tests of their own.")
        if not fit.has_sscp:
            table, more = univariate.wald_table(effects, joint)
            return cls(effects, joint, table, None, list(dict.fromkeys([*notes, *more, *joint.notes])), facts)
        size = fit.error.df + 1
        if huynh_feldt == "original":
            size, facts["Huynh-Feldt"] = fit.sample.nobs, "original form"
        table, spherical = univariate.least_squares_tables(effects, size)
        notes += _untested_notes(effects, joint, table)
        return cls(effects, joint, table, spherical, [*notes, *joint.notes], facts)

    @property
    def public(self) -> pd.DataFrame:
        """The univariate table as the user gets it."""
        if self.sphericity is None:
            return self.separate.copy()
        return self.separate.loc[:, :"generalized_eta_sq"].copy()

    @property
    def is_within(self) -> np.ndarray:
        """For each univariate test, whether it involves a within factor."""
        effects = self.effects
        return np.tile(
            [effects.is_within(each) for each in effects.by_name.values()], effects.within.n_measures
        )

    def generalized_eta_sq(self, observed: Any) -> np.ndarray:
        """Olejnik and Algina's, where the covariates and the factors ``observed`` were not manipulated."""
        design, within = self.effects.fit.design, self.effects.within
        names = [observed] if isinstance(observed, str) else list(observed or ())
        variables = {covariate.name for covariate in design.covariates}
        for name in names:
            if not isinstance(name, str) or not (name in within.factors or design.variables_called(name)):
                valid = [*(variable.name for variable in design.variables), *within.factors]
                raise MvglmError(f"In observed: {unknown('factor', name, valid)}")
            variables |= {name, *design.variables_called(name)}
        if self.sphericity is None:
            return np.full(len(self.separate), np.nan)
        is_observed = np.array(
            [
                not variables.isdisjoint([*design.term_variables[effect.term], *effect.within])
                for effect in self.effects.by_name.values()
            ]
        )
        ss, error, F = (
            self.separate[name].to_numpy().reshape(within.n_measures, -1) for name in ("ss", "all_error", "F")
        )
        total = ss * ~is_observed + error + (ss * is_observed).sum(axis=1, keepdims=True)
        return (ss / np.where(np.isnan(F), np.nan, total)).ravel()

    def released_tables(self) -> list[pd.DataFrame]:
        """The frames of ``summary().tables``."""
        if self.sphericity is None:
            return [section.table for section in self.sections()]
        corrected = ["pvalue_gg", "pvalue_hf", "pvalue_lb"]
        return [
            self.public.drop(columns=corrected),
            self.sphericity,
            self.separate.loc[self.is_within, ["F", *corrected]],
            self.joint.marked(),
        ]

    def sections(self) -> list[Section]:
        """The table that people report, and then only the tests that are not already in it."""
        if self.sphericity is None:
            sections = [Section(self.separate, "Wald tests")]
            if self.effects.within.n_measures > 1:
                sections.append(self.joint.section("Wald tests of all the measures together"))
            return sections
        if (self.separate["contrasts"] > 1).any():
            table = univariate.corrected(self.separate, "gg")
            sections = [
                Section(table, "Univariate tests, with Greenhouse and Geisser's correction of the df"),
                Section(
                    self.sphericity[self.sphericity["df"] > 0],
                    "Mauchly's test of sphericity (p to second order, as in R)",
                ),
            ]
        else:
            sections = [Section(univariate.corrected(self.separate, "none"), "Univariate tests")]
        names = [name for name, hypothesis in self.joint.hypotheses.items() if len(hypothesis.columns) > 1]
        if names:
            sections.append(self.joint.section("Multivariate tests", names))
        return sections


def _untested_notes(effects: RepeatedEffects, joint: HypothesisSet, table: pd.DataFrame) -> list[str]:
    """Why some least-squares tests or epsilons are missing."""
    fit, notes = effects.fit, []
    for hypothesis in joint.hypotheses.values():
        if hypothesis.term == 0 and hypothesis.error.is_singular:
            tests = "multivariate"
            if hypothesis.within and effects.within.n_measures == 1:
                tests += " or Mauchly"
            cause = fit.singularity(hypothesis.error, hypothesis.columns, "contrast")
            notes.append(f"No {tests} test for {':'.join(hypothesis.within) or 'the mean'}. {cause}")
    if any(len(levels) == 2 for levels in effects.within.factors.values()):
        notes.append("A within term of one df is spherical by construction, and has no Mauchly test.")
    if (table["ss_error"] == 0).any():
        notes.append("A term whose error sum of squares is 0 is not tested.")
    if fit.error.df == 1:
        notes.append("The Huynh-Feldt epsilon is undefined with one error df.")
    return notes
