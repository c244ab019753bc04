"""The answer of a repeated-measures analysis."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mvglm.analyses import effect_sizes
from mvglm.analyses.effect_sizes import EffectSizes
from mvglm.analyses.hypothesis_test import HypothesisTest, answer
from mvglm.analyses.repeated import geisser_greenhouse, univariate
from mvglm.analyses.repeated.contrasts import WithinContrasts, within_contrasts
from mvglm.analyses.repeated.geisser_greenhouse import JointTest, ThreeSteps
from mvglm.analyses.repeated.tables import RepeatedTests
from mvglm.errors import check_choice, listing, strict
from mvglm.inference.estimator import needs_sscp
from mvglm.inference.fit import Fit
from mvglm.inference.options import StatisticOptions
from mvglm.inference.terms import find_effect, names_an_effect
from mvglm.report import Analysis, Section, apa


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class RepeatedMeasures(Analysis):
    """A repeated-measures analysis. ``rm[term]`` is that term's multivariate `HypothesisTest`.

    Attributes
    ----------
    table : DataFrame
        The univariate tests, by term: ``ss, df_num, ss_error, df_denom, F, pvalue, pvalue_gg,
        pvalue_hf, pvalue_lb, partial_eta_sq, generalized_eta_sq``. The df are uncorrected. With
        several measures, the measure is the outer index. A fit by likelihood or with a sandwich
        covariance needs no correction, and has ``F, df_num, df_denom, pvalue``.
    notes : tuple of str
        What was dropped, approximated or could not be tested, and why.
    """

    _tests: RepeatedTests

    @property
    def univariate(self) -> pd.DataFrame:
        """The same as ``table``."""
        return self.table

    @functools.cached_property
    def multivariate(self) -> pd.DataFrame:
        """The multivariate tests, which need no sphericity, by (term, statistic)."""
        return self._tests.joint.table()

    @functools.cached_property
    def sphericity(self) -> pd.DataFrame:
        """By within term: Mauchly's ``W, chi2, df, pvalue``, and ``eps_gg, eps_hf, eps_lb``."""
        if self._tests.sphericity is None:
            raise needs_sscp("Sphericity, which a Wald test does not assume,")
        return self._tests.sphericity.copy()

    def __iter__(self) -> Iterator[str]:
        return iter(self._tests.joint.hypotheses)

    def __contains__(self, term: object) -> bool:
        effects = self._tests.effects
        return names_an_effect(effects.fit.design, term, effects.crossing)

    def __getitem__(self, term: str) -> HypothesisTest:
        effects, joint = self._tests.effects, self._tests.joint
        name = find_effect(effects.fit.design, term, effects.crossing).name(effects.fit.design)
        return answer(joint.hypotheses[name], joint.tests[name], f"Multivariate test: {name}")

    @strict
    def apa(self, correction: str = "gg") -> pd.Series:
        """Each univariate test as APA style writes it, with its corrected df.

        Parameters
        ----------
        correction : {"gg", "hf", "lb", "none"}, default "gg"
            The ε: Greenhouse and Geisser's, Huynh and Feldt's, the lower bound, or none. A Wald test
            needs no correction, and gets none.

        Returns
        -------
        Series of str
            Indexed as ``table`` is.

        See Also
        --------
        HypothesisTest.apa : A multivariate test, as in ``rm["age"].apa()``.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> formula, growth = "age_8 + age_10 + age_12 + age_14 ~ sex", datasets.load("potthoff_roy")
        >>> res = MultivariateGLM.from_formula(formula, growth, within={"age": [8, 10, 12, 14]}).fit()
        >>> res.repeated_measures().apa()["sex:age"]
        'F(2.60, 65.04) = 2.36, p = .088, ε = .87, η²ₚ = .09, η²G = .03'
        """
        check_choice("correction", correction, (*univariate.CORRECTIONS, "none"))
        if self._tests.sphericity is None:
            return apa.statements(self._table)
        return apa.statements(univariate.corrected(self._tests.separate, correction))

    @strict
    def contrasts(self, kind: Any = "polynomial") -> WithinContrasts:
        """Test single-df within contrasts, alone and crossed with the between terms.

        Parameters
        ----------
        kind : str, array_like or dict, default "polynomial"
            ``"polynomial"`` (spaced by the levels' values where they are numbers or dates),
            ``"helmert"`` (each level against the later ones), ``"difference"`` (the earlier ones),
            ``"repeated"`` (the next), ``"simple"`` (the last) or ``"deviation"`` (the mean). Or your
            own: a matrix with a column for each contrast, or ``{"label": weights}``. With several
            factors, a dict of these by factor; the others are polynomial.

        Returns
        -------
        WithinContrasts
            ``table`` is indexed by (term, contrast): ``ss, df_num, ss_error, df_denom, F, pvalue,
            partial_eta_sq``. Each contrast has its own error, and is scaled to length 1.

        See Also
        --------
        MarginalMeans.factor_contrasts : The same contrasts as estimates, with signs and intervals.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> formula, growth = "age_8 + age_10 + age_12 + age_14 ~ sex", datasets.load("potthoff_roy")
        >>> res = MultivariateGLM.from_formula(formula, growth, within={"age": [8, 10, 12, 14]}).fit()
        >>> res.repeated_measures().contrasts().apa()["sex:age", "linear"]
        'F(1, 25) = 5.12, p = .033, η²ₚ = .17'
        """
        return within_contrasts(self._tests.effects, kind)

    @strict
    def effect_sizes(
        self, *, alpha: float = 0.05, observed: str | Sequence[str] | None = None
    ) -> EffectSizes:
        """Each effect's share of variance, with an interval.

        Parameters
        ----------
        alpha : float, default 0.05
            One minus the confidence level. The intervals are two-sided.
        observed : str or list of str, optional
            The factors that were measured and not manipulated, such as sex. Their variance counts in the
            denominator of generalised η², as a covariate's always does.

        Returns
        -------
        EffectSizes
            ``table`` has this table's index, with ``partial_eta_sq, lower, upper, partial_omega_sq,
            cohens_f, generalized_eta_sq``. The limits of a within effect assume sphericity.

        See Also
        --------
        PairwiseComparisons.effect_sizes : Cohen's d for pairs of means.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> formula, growth = "age_8 + age_10 + age_12 + age_14 ~ sex", datasets.load("potthoff_roy")
        >>> res = MultivariateGLM.from_formula(formula, growth, within={"age": [8, 10, 12, 14]}).fit()
        >>> sizes = res.repeated_measures().effect_sizes(observed="sex")
        >>> sizes.table.loc["age", ["partial_eta_sq", "generalized_eta_sq"]].round(3).tolist()
        [0.586, 0.235]
        """
        tests, fit, notes = self._tests, self._tests.effects.fit, list(self.notes)
        table, generalized = tests.separate, tests.generalized_eta_sq(observed)
        if tests.sphericity is None:
            cases = np.where(tests.is_within, np.nan, fit.sample.nobs)
            notes.append("Generalised eta-squared needs sums of squares, which this fit does not have.")
        else:
            cases = fit.sample.nobs * table["contrasts"].to_numpy()
            terms = table.index.get_level_values("term")[table["contrasts"] > 1].unique()
            if len(terms):
                notes.append(
                    f"The limits are approximate for {listing(terms, show=str)}: they assume sphericity, "
                    "and are too narrow without it."
                )
        return effect_sizes.of_f_tests(
            fit, table, cases, alpha, self._facts, notes, generalized_eta_sq=generalized
        )

    @strict
    def three_step(self, alpha: float = 0.05) -> ThreeSteps:
        """Decide each within effect by Greenhouse and Geisser's three steps.

        Parameters
        ----------
        alpha : float, default 0.05
            The level of the test.

        Returns
        -------
        ThreeSteps
            ``table`` has ``F, pvalue, pvalue_lb, pvalue_gg, step, significant``. Step 1 retains the null
            on the full df, step 2 rejects it on the lower bound, and step 3 decides by the estimated ε.
            An effect that cannot be tested has step 0.

        See Also
        --------
        apa : Each test with one correction throughout.

        References
        ----------
        Greenhouse and Geisser (1959), On methods in the analysis of profile data, Psychometrika 24.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> formula, growth = "age_8 + age_10 + age_12 + age_14 ~ sex", datasets.load("potthoff_roy")
        >>> res = MultivariateGLM.from_formula(formula, growth, within={"age": [8, 10, 12, 14]}).fit()
        >>> res.repeated_measures().three_step().table["step"].to_dict()
        {'age': 2, 'sex:age': 1}
        """
        tests = self._tests
        tests.effects.fit.require_sscp("three_step()")
        return geisser_greenhouse.three_step(tests.effects, tests.separate[tests.is_within], alpha)

    @strict
    def joint_test(self, term: str | None = None, *, measure: str | None = None) -> JointTest:
        """Test that a between term has no effect on any response, by the F₀ of Geisser and Greenhouse.

        It needs no inverse, so it serves with fewer subjects than levels.

        Parameters
        ----------
        term : str, optional
            By default, the only between term besides the intercept.
        measure : str, optional
            Which measure, where there are several.

        Returns
        -------
        JointTest
            ``table`` has ``F, df_num, df_denom, epsilon, pvalue, pvalue_lb``.

        See Also
        --------
        mvglm.MultivariateGLMResults.manova : The multivariate test of the same hypothesis.

        References
        ----------
        Geisser and Greenhouse (1958), An extension of Box's results on the use of the F distribution in
        multivariate analysis, Annals of Mathematical Statistics 29.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> formula, growth = "age_8 + age_10 + age_12 + age_14 ~ sex", datasets.load("potthoff_roy")
        >>> res = MultivariateGLM.from_formula(formula, growth, within={"age": [8, 10, 12, 14]}).fit()
        >>> round(res.repeated_measures().joint_test("sex").pvalue, 4)
        0.0024
        """
        self._tests.effects.fit.require_sscp("joint_test()")
        return geisser_greenhouse.joint_test(self._tests.effects, term, measure)

    def unequal_covariance_test(self) -> Analysis:
        """The conservative tests that hold when groups of one size n differ in covariance.

        Returns
        -------
        Analysis
            ``table`` refers the F of each term, and each joint F₀, to F(1, n − 1): ``F, df_num,
            df_denom, pvalue``.

        See Also
        --------
        mvglm.MultivariateGLMResults.heteroscedastic_test : A more powerful test, for any group sizes.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> growth = datasets.load("potthoff_roy").groupby("sex", observed=True).head(11)
        >>> res = MultivariateGLM.from_formula("age_8 + age_10 + age_12 + age_14 ~ sex", growth).fit()
        >>> res.repeated_measures().unequal_covariance_test().apa()["sex"]
        'F(1, 10) = 8.16, p = .017'
        """
        self._tests.effects.fit.require_sscp("unequal_covariance_test()")
        return geisser_greenhouse.unequal_covariance_test(self._tests.effects, self._tests.separate)

    def _released_tables(self) -> list[pd.DataFrame]:
        return self._tests.released_tables()

    def _sections(self) -> list[Section]:
        return self._tests.sections()


def repeated_measures(fit: Fit, typ: Any, huynh_feldt: str, options: StatisticOptions) -> RepeatedMeasures:
    tests = RepeatedTests.of(fit, typ, huynh_feldt, options)
    return RepeatedMeasures(
        table=tests.public,
        notes=tuple(tests.notes),
        _title="Repeated measures",
        _facts=tests.facts,
        _tests=tests,
    )
