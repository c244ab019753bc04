"""Checks of the assumptions."""

from __future__ import annotations

from collections.abc import Sequence

from mvglm.analyses.checks import covariance, diagnostics, influence, intraclass, levene, normality
from mvglm.analyses.checks.box_m import BoxM
from mvglm.errors import strict
from mvglm.report import Analysis
from mvglm.results.base import Fitted


class CheckMethods(Fitted):
    """Checks of the assumptions. They rest on least-squares residuals, with or without a sandwich."""

    @strict
    def diagnostics(self, *, alpha: float = 0.05) -> diagnostics.Diagnostics:
        """A verdict on each assumption, what to turn to where one fails, and all the checks behind it.

        The assumptions are equal covariances (`box_m` and `levene`), normal errors (`normality`),
        sphericity where there are within factors (Mauchly's test), and no outlying row (`get_influence`).
        A check that cannot be done is NaN, with a note. A fit by likelihood is refused.

        Parameters
        ----------
        alpha : float, default 0.05
            The chance that data which meet an assumption fail it, over all its checks and responses.

        Returns
        -------
        Diagnostics
            ``table`` by (check, of): ``statistic``, its own ``pvalue``, the ``result`` (``"ok"``,
            ``"fails"``, ``"not done"``, or blank for a row that only describes), and
            ``pvalue_adjusted``, which decides the result.

        See Also
        --------
        plot_residuals : The same questions, by eye.
        heteroscedastic_test, permutation_test : Tests that assume less.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> formula = "sepal_length + sepal_width ~ species"
        >>> fit = MultivariateGLM.from_formula(formula, datasets.load("iris")).fit()
        >>> fit.diagnostics().table.result["levene"].to_dict()
        {'sepal_length': 'fails', 'sepal_width': 'ok'}
        """
        return diagnostics.diagnostics(self._fit, alpha)

    @strict
    def box_m(self, by: str | Sequence[str] | None = None) -> covariance.CovarianceTest:
        """Box's test that the cells share one covariance matrix.

        With covariates, it tests the model's residuals. Each cell needs more cases than responses. The
        test assumes normality, and heavy tails alone can make it reject.

        Parameters
        ----------
        by : str or list of str, optional
            The between factors whose cells to compare, as ``"a"``, ``"a:b"`` or ``["a", "b"]``. By
            default all.

        Returns
        -------
        CovarianceTest
            ``table`` has one row: ``M``; the chi-square ``statistic, df, pvalue``; and the F form
            ``F, df_num, df_denom, pvalue_f``, which is better with a cell under 20 cases, or over 5
            cells or responses.

        Warns
        -----
        MvglmWarning
            If the cells are so small that the chi-square rejects over 10% of true nulls at 5%.

        See Also
        --------
        levene : Each response alone, and less sensitive to heavy tails.
        heteroscedastic_test : A test of the means that allows unequal covariances.

        References
        ----------
        C. J. Anderson (2017), *MANOVA: Part 2*, lecture slides, University of Illinois.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> cells = datasets.load("shorthand")
        >>> formula = "speed + accuracy ~ method * practice"
        >>> fit = MultivariateGLM.from_summary(formula, cells, nobs="n", cov=cells.attrs["cov"]).fit()
        >>> test = fit.box_m()
        >>> round(test.statistic, 1), test.df, round(test.pvalue, 2)
        (21.2, 15.0, 0.13)
        """
        return BoxM(self._fit, by).answer()

    @strict
    def compound_symmetry(self, *, measure: str | None = None) -> covariance.CovarianceTest:
        """Box's test that the responses have one variance and one correlation.

        This is stronger than the sphericity that the univariate repeated-measures tests need.

        Parameters
        ----------
        measure : str, optional
            Whose occasions to test, if there are several measures.

        Returns
        -------
        CovarianceTest
            ``table`` has one row: ``M``; the chi-square ``statistic, df, pvalue``; and the F form
            ``F, df_num, df_denom, pvalue_f``.

        See Also
        --------
        repeated_measures : Its ``sphericity`` table has Mauchly's test.

        References
        ----------
        S. W. Greenhouse and S. Geisser (1959), On methods in the analysis of profile data,
        *Psychometrika* 24.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> formula = "age_8 + age_10 + age_12 + age_14 ~ sex"
        >>> fit = MultivariateGLM.from_formula(formula, datasets.load("potthoff_roy")).fit()
        >>> test = fit.compound_symmetry()
        >>> test.df, test.pvalue > 0.05
        (8.0, True)
        """
        return covariance.compound_symmetry(self._fit, measure)

    @strict
    def levene(self, *, center: str = "median") -> Analysis:
        """Levene's test that each response has one error variance across the cells of all the factors.

        It is a one-way analysis of how far the model's residuals lie from the centre of their cell, so
        covariates are adjusted for. It needs the rows.

        Parameters
        ----------
        center : {"median", "mean"}, default "median"
            The centre of a cell. The median, Brown and Forsythe's form, is less sensitive to skew.

        Returns
        -------
        Analysis
            ``table`` by response: ``F, df_num, df_denom, pvalue``, not adjusted for the other responses.

        See Also
        --------
        box_m : All the variances and covariances at once.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> formula = "sepal_length + sepal_width ~ species"
        >>> fit = MultivariateGLM.from_formula(formula, datasets.load("iris")).fit()
        >>> fit.levene().table.pvalue.round(3).to_dict()
        {'sepal_length': 0.002, 'sepal_width': 0.556}
        """
        return levene.levene(self._fit, center)

    def normality(self) -> Analysis:
        """Mardia's, Henze and Zirkler's and, for each response, Shapiro and Wilk's tests of the residuals.

        Mardia's skewness and kurtosis are judged by their moments in a sample of this size and design.
        Past 5,000 cases, the other two use a fixed random sample. It needs the rows.

        Returns
        -------
        Analysis
            ``table`` by (test, response): the measure's ``value``, the test's ``statistic`` (a chi-square
            for skewness, a z for kurtosis), its ``df``, and a ``pvalue`` that is not adjusted for the
            other rows.

        See Also
        --------
        diagnostics : One verdict from all these rows.
        plot_residuals : QQ plots.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> formula = "sepal_length + petal_width ~ species"
        >>> fit = MultivariateGLM.from_formula(formula, datasets.load("iris")).fit()
        >>> fit.normality().table.pvalue["shapiro_wilk"].round(3).to_dict()
        {'sepal_length': 0.219, 'petal_width': 0.004}
        """
        return normality.normality(self._fit)

    @strict
    def intraclass_correlation(self, term: str | None = None) -> Analysis:
        """How alike the cases within a term's groups are.

        For each response it is (MS_between - MS_error) / (MS_between + (n - 1) MS_error), with the Type II
        mean square and the groups' effective size n. It may be negative. It shows dependence only if the
        groups are clusters, such as classes or litters; on a treatment it measures the effect.

        Parameters
        ----------
        term : str, optional
            A term made of factors alone. By default the only one besides the intercept.

        Returns
        -------
        Analysis
            ``table`` by response: ``icc``.

        See Also
        --------
        manova : Its ``error=`` tests the terms above the clusters against them.

        References
        ----------
        C. J. Anderson (2017), *MANOVA: Part 2*, lecture slides, University of Illinois.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> fit = MultivariateGLM.from_formula("petal_length ~ species", datasets.load("iris")).fit()
        >>> fit.intraclass_correlation().table.icc.round(2).to_dict()
        {'petal_length': 0.96}
        """
        return intraclass.intraclass_correlation(self._fit, term)

    def get_influence(self) -> influence.Influence:
        """How unusual each row is: in its residual, in its place in the design, and in its pull on the fit.

        Returns
        -------
        Influence
            ``table`` has the index of the data. ``mahalanobis`` is D², the squared distance of the residual
            in the metric of ``cov_resid``. ``leverage`` is h, the diagonal of the hat matrix.
            ``cooks_distance`` is D² h / ((1 - h)² r p) for a design of rank r and p responses, and is NaN
            where h is 1.

        See Also
        --------
        diagnostics : Tests the farthest row as an outlier.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> fit = MultivariateGLM.from_formula("mpg + hp ~ wt", datasets.load("cars")).fit()
        >>> fit.get_influence().table.leverage.nlargest(2).round(3).tolist()
        [0.195, 0.184]
        """
        return influence.get_influence(self._fit)
