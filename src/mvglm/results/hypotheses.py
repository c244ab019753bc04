"""Tests of terms, of hypotheses of one's own, and of nested models."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from mvglm.analyses import comparison, stepdown
from mvglm.analyses.anova import Anova, anova
from mvglm.analyses.hypothesis_test import HypothesisTest, run_test
from mvglm.analyses.manova import Manova, manova
from mvglm.errors import MvglmError, strict
from mvglm.inference.options import StatisticOptions
from mvglm.inference.stated import stated_hypothesis
from mvglm.report import Analysis
from mvglm.results.base import Fitted, Typ, fit_of


class HypothesisMethods(Fitted):
    """Tests of terms, of hypotheses of one's own, and of nested models."""

    @strict
    def test(
        self,
        L: Any,
        M: Any = None,
        C: Any = None,
        *,
        error: str | None = None,
        exact: bool = False,
        hotelling: str = "mckeon",
    ) -> HypothesisTest:
        """Test L B M = C.

        Parameters
        ----------
        L : array_like, DataFrame, str or list of str
            Rows of weights on the coefficients, or constraints such as ``"x = 5"``. Weights on the levels
            of a factor are something else: give those to ``marginal_means(...).contrast``.
        M : array_like, DataFrame, str or list of str, optional
            Columns of weights on the responses, or combinations such as ``"y1 - y2"``. By default each
            response as it is.
        C : array_like, optional
            A number, or a row for each row of L and a column for each of M. By default 0.
        error : str, optional
            A term whose Type III H serves as the error matrix.
        exact : bool, default False
            Add ``pvalue_exact``, from the statistics' exact null distributions.
        hotelling : {"mckeon", "pillai-samson"}, default "mckeon"
            The F of the Hotelling–Lawley trace: McKeon's as in SAS, or Pillai and Samson's as in R and SPSS.

        Returns
        -------
        HypothesisTest
            ``table`` by statistic: ``value, F, df_num, df_denom, pvalue, partial_eta_sq``.

        See Also
        --------
        manova : The hypothesis of each term.
        marginal_means : Contrasts of levels, and their joint test.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> res = MultivariateGLM.from_formula("mpg + hp ~ cylinders + wt", datasets.load("cars")).fit()
        >>> res.test("wt").apa().item()
        'V = 0.42, F(2, 27) = 9.78, p < .001, η²ₚ = .42'
        """
        hypothesis = stated_hypothesis(self._fit, L, M, C)
        hypothesis = replace(hypothesis, estimator=self._fit.estimator_with_error(error))
        return run_test(hypothesis, StatisticOptions(exact, hotelling), "Multivariate test of L B M = C")

    @strict
    def manova(
        self,
        typ: Typ = 3,
        *,
        M: Any = None,
        error: str | Mapping[str, str] | None = None,
        order: Sequence[str] | None = None,
        exact: bool = False,
        hotelling: str = "mckeon",
    ) -> Manova:
        """Test every term on all the responses at once.

        Parameters
        ----------
        typ : {1, 2, 3, 4, "I", "II", "III", "IV"}, default 3
            The type of hypothesis (of sums of squares), as SAS defines them.
        M : array_like, DataFrame, str or list of str, optional
            Test these combinations of the responses, as in `test`.
        error : str or dict, optional
            A term whose H, of the same type, serves as the error of every other. Or an error for each term
            named, as in ``{"variety": "block:variety"}``, with the residual for the rest.
        order : list of str, optional
            For Type I, the order in which the terms enter. Those not listed follow, by degree and then as
            written.
        exact : bool, default False
            Add ``pvalue_exact``, from the statistics' exact null distributions.
        hotelling : {"mckeon", "pillai-samson"}, default "mckeon"
            The F of the Hotelling–Lawley trace: McKeon's as in SAS, or Pillai and Samson's as in R and SPSS.

        Returns
        -------
        Manova
            ``table`` by (term, statistic): ``value, F, df_num, df_denom, pvalue, partial_eta_sq``. The
            statistics are ``wilks, pillai, hotelling, roy``; or ``wald`` alone, for a fit by likelihood or
            with a sandwich covariance.

        See Also
        --------
        anova : Each response alone.
        repeated_measures : The tests of within factors.
        discriminant : Which combination of the responses carries an effect.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> res = MultivariateGLM.from_formula("mpg + hp ~ cylinders + wt", datasets.load("cars")).fit()
        >>> res.manova().apa()["cylinders"]
        'V = 0.65, F(4, 56) = 6.81, p < .001, η²ₚ = .33'
        """
        return manova(self._fit, typ, M, error, order, StatisticOptions(exact, hotelling))

    @strict
    def anova(
        self,
        typ: Typ = 3,
        *,
        error: str | Mapping[str, str] | None = None,
        order: Sequence[str] | None = None,
    ) -> Anova:
        """Test every term on each response alone.

        Parameters
        ----------
        typ : {1, 2, 3, 4, "I", "II", "III", "IV"}, default 3
            The type of hypothesis (of sums of squares), as SAS defines them.
        error : str or dict, optional
            A term whose H, of the same type, serves as the error of every other. Or an error for each term
            named, as in ``{"variety": "block:variety"}``, with the residual for the rest.
        order : list of str, optional
            For Type I, the order in which the terms enter. Those not listed follow, by degree and then as
            written.

        Returns
        -------
        Anova
            ``table`` by (response, term): ``ss, df_num, df_denom, F, pvalue, partial_eta_sq``. Its summary
            adds mean squares, the model, error and total rows, R² and the root mean square error.

        See Also
        --------
        manova : All the responses at once.
        stepdown : Each response after those before it.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> res = MultivariateGLM.from_formula("mpg + hp ~ cylinders + wt", datasets.load("cars")).fit()
        >>> res.anova().apa()["mpg", "cylinders"]
        'F(2, 28) = 7.29, p = .003, η²ₚ = .34'
        """
        return anova(self._fit, typ, error, order)

    @strict
    def compare(self, smaller_fit: Fitted, *, exact: bool = False, hotelling: str = "mckeon") -> Analysis:
        """Test a nested model, fitted to the same rows, against this one.

        Parameters
        ----------
        smaller_fit : MultivariateGLMResults
            The fit of a model that this one contains. Fits by likelihood may differ in their covariance
            structure, and with ``reml=False`` in their means too.
        exact : bool, default False
            Add ``pvalue_exact``, from the statistics' exact null distributions.
        hotelling : {"mckeon", "pillai-samson"}, default "mckeon"
            The F of the Hotelling–Lawley trace: McKeon's as in SAS, or Pillai and Samson's as in R and SPSS.

        Returns
        -------
        HypothesisTest or LikelihoodRatioTest
            The test of what this model adds. For fits by likelihood, ``table`` has ``chi2, df, pvalue``.

        See Also
        --------
        compare_covariances : Every covariance structure at once, by AIC and BIC.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> res = MultivariateGLM.from_formula("mpg + hp ~ cylinders + wt", datasets.load("cars")).fit()
        >>> smaller = MultivariateGLM.from_formula("mpg + hp ~ 1", datasets.load("cars")).fit()
        >>> res.compare(smaller).apa().item()
        'V = 1.17, F(6, 56) = 13.03, p < .001, η²ₚ = .58'
        """
        if not isinstance(smaller_fit, Fitted):
            raise MvglmError(f"compare() takes the result of .fit(), not {type(smaller_fit).__name__}.")
        return comparison.compare(self._fit, fit_of(smaller_fit), StatisticOptions(exact, hotelling))

    @strict
    def stepdown(
        self, term: str | None = None, *, order: Sequence[str] | None = None, typ: Typ = 3
    ) -> Analysis:
        """Roy–Bargmann tests: each response in turn, with the earlier ones as covariates.

        Parameters
        ----------
        term : str, optional
            By default, the only term besides the intercept.
        order : list of str, optional
            The responses, from the most important down. By default all, as the formula lists them.
        typ : {1, 2, 3, 4, "I", "II", "III", "IV"}, default 3
            The type of hypothesis (of sums of squares), as SAS defines them.

        Returns
        -------
        Analysis
            ``table`` by response: ``F, df_num, df_denom, pvalue``.

        See Also
        --------
        anova : Each response with no regard to the others.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> res = MultivariateGLM.from_formula("mpg + hp ~ cylinders + wt", datasets.load("cars")).fit()
        >>> res.stepdown("cylinders", order=["hp", "mpg"]).apa()["mpg"]
        'F(2, 27) = 2.88, p = .074'
        """
        return stepdown.stepdown(self._fit, term, order, typ)
