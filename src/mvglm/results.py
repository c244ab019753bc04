"""The fitted object: its estimates, and a door to each analysis."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from statsmodels.iolib.smpickle import load_pickle, save_pickle

from mvglm.analyses import (
    comparison,
    covariance,
    diagnostics,
    dorr,
    estimates,
    heteroscedastic,
    hypothesis,
    influence,
    intraclass,
    levene,
    manova,
    means,
    mv_test,
    normality,
    overview,
    permutation,
    prediction,
    profile,
    question,
    repeated,
    resampling,
    stepdown,
)
from mvglm.analyses import power as planning
from mvglm.analyses.discriminant import Discriminant
from mvglm.analyses.fit import Fit, check_typ
from mvglm.analyses.hypothesis import HypothesisTest
from mvglm.analyses.statistics import Options
from mvglm.errors import MvglmError, strict
from mvglm.report import Analysis, Displayed, Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

if TYPE_CHECKING:
    pass

Typ = int | str


class MultivariateGLMResults(Displayed):
    """A fitted `MultivariateGLM`, from which every analysis starts.

    Several arguments recur. ``typ`` is the SSCP type, 1 to 4 or ``"I"`` to ``"IV"``. ``term`` names a
    term, and None stands for the only one besides the intercept. ``exact=True`` adds ``pvalue_exact``,
    from the exact null laws. ``hotelling`` picks the F of the Hotelling–Lawley trace: ``"mckeon"`` as
    in SAS, or ``"pillai-samson"`` as in R and SPSS. ``rng`` is a seed or a numpy ``Generator``,
    and ``progress`` shows or hides the bar that appears on long runs. A plot returns a matplotlib
    ``Figure``, and takes ``ax`` if it has one panel.

    Attributes
    ----------
    model : MultivariateGLM
        The model that was fitted.
    """

    __module__ = "mvglm"  # a saved fit names only the public path

    def __init__(self, model: Any, fit: Fit) -> None:
        self.model, self._fit = model, fit

    # Estimates

    @functools.cached_property
    def _estimates(self) -> estimates.Estimates:
        return estimates.Estimates(self._fit)

    def _by_response(self, values: np.ndarray, index: Any) -> pd.DataFrame:
        return pd.DataFrame(values, index, self._fit.responses, copy=False)

    @property
    def params(self) -> pd.DataFrame:
        """The coefficients, columns × responses. Of a rank-deficient design, the shortest solution."""
        return self._estimates.frame(self._estimates.params)

    @property
    def bse(self) -> pd.DataFrame:
        """Their standard errors; NaN for a coefficient that the data do not determine."""
        return self._estimates.frame(self._estimates.bse)

    @property
    def tvalues(self) -> pd.DataFrame:
        """Their t statistics."""
        return self._estimates.frame(self._estimates.tvalues)

    @property
    def pvalues(self) -> pd.DataFrame:
        """Their two-sided p-values."""
        return self._estimates.frame(self._estimates.pvalues)

    @strict
    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Their separate t intervals: ``lower`` and ``upper`` by (response, column)."""
        return self._estimates.conf_int(alpha)

    def cov_params(self) -> pd.DataFrame:
        """Their covariance, with (response, column) on both axes."""
        return self._estimates.cov_params()

    @property
    def error_sscp(self) -> pd.DataFrame:
        """E, the residual sums of squares and cross-products."""
        return self._by_response(self._fit.error.matrix, self._fit.responses)

    @property
    def cov_resid(self) -> pd.DataFrame:
        """The residual covariance, E over ``df_resid``."""
        return self.error_sscp / self.df_resid

    @property
    def fittedvalues(self) -> pd.DataFrame:
        """The fitted means of the rows used."""
        return prediction.predict(self._fit, None)

    @property
    def resid(self) -> pd.DataFrame:
        """The residuals of the rows used, unweighted."""
        return self._by_response(self._fit.residuals("resid"), self._fit.sample.labels())

    @property
    def resid_distance(self) -> pd.Series:
        """The squared Mahalanobis distance of each residual."""
        return pd.Series(
            estimates.distances(self._fit, self._fit.residuals("resid_distance")), self._fit.sample.labels()
        )

    @property
    def nobs(self) -> float:
        """The number of cases: the rows or subjects used, or the sum of their frequency weights."""
        return self._fit.sample.nobs

    @property
    def df_model(self) -> float:
        """The rank of the design, less the constant."""
        return float(self._fit.solution.rank - estimates.has_constant(self._fit))

    @property
    def df_resid(self) -> float:
        """The error degrees of freedom."""
        return self._fit.error.df

    @property
    def rsquared(self) -> pd.Series:
        """R² of each response; uncentred if the model spans no constant."""
        return pd.Series(estimates.rsquared(self._fit), self._fit.responses)

    @property
    def llf(self) -> float:
        """The maximum of the multivariate normal log-likelihood."""
        return estimates.log_likelihood(self._fit)

    @property
    def aic(self) -> float:
        """Akaike's criterion. As in ``OLS``, it counts the coefficients and not the covariance."""
        return estimates.criterion(self._fit, 2)

    @property
    def bic(self) -> float:
        """Schwarz's criterion, with the same count."""
        return estimates.criterion(self._fit, np.log(self.nobs))

    @property
    def dropped(self) -> dict[str, int]:
        """For each column with missing values, how many of the dropped rows lacked it."""
        return dict(self._fit.sample.dropped.by_column)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was dropped, converted or doubtful in the data, and which coefficients are not determined."""
        return (*self._fit.notes, *self._estimates.notes)

    @strict
    def predict(self, new: Any = None, *, exog: Any = None) -> pd.DataFrame:
        """The fitted means of new rows, given as the model's data were; NaN where a value is missing.

        ``exog`` is statsmodels' name for ``new``.
        """
        return prediction.predict(self._fit, exog if new is None else new)

    @strict
    def get_prediction(self, new: Any = None, *, alpha: float = 0.05) -> Analysis:
        """Predictions with intervals for the mean and for a new observation.

        Returns
        -------
        Analysis
            ``table`` by (row, response): ``mean, mean_se, mean_ci_lower, mean_ci_upper, obs_ci_lower,
            obs_ci_upper``.
        """
        return prediction.get_prediction(self._fit, new, alpha)

    @strict
    def summary(self, typ: Typ = 3, *, exact: bool = False, hotelling: str = "mckeon") -> Summary:
        """The design, the sample, the MANOVA table, any repeated-measures tables, and the notes."""
        return overview.overview(self._fit, typ, Options(exact, hotelling))

    # Tests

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
            Rows of weights on the coefficients, or constraints such as ``"x = 5"``.
        M : array_like, DataFrame, str or list of str, optional
            Columns of weights on the responses, or combinations such as ``"y1 - y2"``.
        C : array_like, optional
            A number, or a row for each row of L and a column for each of M. By default 0.
        error : str, optional
            A term whose Type III H serves as the error matrix.

        Returns
        -------
        HypothesisTest
        """
        asked = question.written(self._fit, L, M, C).against(error, 3)
        return hypothesis.ask(asked, Options(exact, hotelling), "Multivariate test of L B M = C")

    @strict
    def manova(
        self,
        typ: Typ = 3,
        *,
        M: Any = None,
        error: str | None = None,
        exact: bool = False,
        hotelling: str = "mckeon",
    ) -> manova.Manova:
        """Test every term on all the responses at once.

        Parameters
        ----------
        M : array_like, DataFrame, str or list of str, optional
            Test these combinations of the responses, as in `test`.
        error : str, optional
            A term whose H, of the same type, serves as the error matrix.

        Returns
        -------
        Manova
        """
        return manova.manova(self._fit, typ, M, error, Options(exact, hotelling))

    @strict
    def anova(self, typ: Typ = 3) -> Analysis:
        """Test every term on each response alone.

        Returns
        -------
        Analysis
            ``table`` by (response, term): ``ss, df_num, df_denom, F, pvalue, partial_eta_sq``.
        """
        return manova.anova(self._fit, typ)

    @strict
    def compare(
        self, smaller_fit: MultivariateGLMResults, *, exact: bool = False, hotelling: str = "mckeon"
    ) -> HypothesisTest:
        """Test a nested model, fitted to the same rows, against this one."""
        if not isinstance(smaller_fit, MultivariateGLMResults):
            raise MvglmError(f"compare() takes the result of .fit(), not {type(smaller_fit).__name__}.")
        return comparison.compare(self._fit, smaller_fit._fit, Options(exact, hotelling))

    @strict
    def mv_test(self, hypotheses: Any = None, skip_intercept_test: bool = False) -> Any:
        """Test hypotheses as statsmodels' ``MANOVA`` takes them.

        Parameters
        ----------
        hypotheses : list of tuple, optional
            Each is ``(name, L)``, ``(name, L, M)`` or ``(name, L, M, C)``. By default, each term's Type III
            hypothesis.
        skip_intercept_test : bool, default False
            Leave the intercept out of the default hypotheses.

        Returns
        -------
        statsmodels MultivariateTestResults
        """
        return mv_test.mv_test(self._fit, hypotheses, skip_intercept_test)

    @strict
    def repeated_measures(
        self, typ: Typ = 3, *, huynh_feldt: str = "lecoutre", exact: bool = False, hotelling: str = "mckeon"
    ) -> repeated.RepeatedMeasures:
        """Test the between and within terms. Without ``within``, the responses form one factor.

        Parameters
        ----------
        huynh_feldt : {"lecoutre", "original"}, default "lecoutre"
            Lecoutre's correction of the ε, as in car and SAS, or the original, as in SPSS.

        Returns
        -------
        RepeatedMeasures
        """
        return repeated.repeated_measures(self._fit, typ, huynh_feldt, Options(exact, hotelling))

    @strict
    def profile_analysis(
        self,
        term: str | None = None,
        *,
        typ: Typ = 3,
        alpha: float = 0.05,
        exact: bool = False,
        hotelling: str = "mckeon",
    ) -> profile.ProfileAnalysis:
        """Test whether the profiles of a term's groups are parallel, coincident and flat."""
        return profile.profile_analysis(self._fit, term, typ, alpha, Options(exact, hotelling))

    # Where the effect lies

    @strict
    def discriminant(self, term: str | None = None, *, typ: Typ = 3) -> Discriminant:
        """The discriminant functions of a term."""
        t, typ = self._fit.design.find_term(term), check_typ(typ)
        self._fit.functions(t, typ)
        return hypothesis.ask(
            question.Question.about(self._fit).of_term(t, typ), Options(), ""
        ).discriminant()

    @strict
    def marginal_means(
        self,
        by: str | Sequence[str] | None,
        *,
        at: Mapping[str, float] | None = None,
        weights: str = "equal",
        alpha: float = 0.05,
    ) -> means.MarginalMeans:
        """The model's means for the levels of some factors, ready to be compared.

        Parameters
        ----------
        by : str, list of str or None
            Between or within factors. The means are averaged over all the others.
        at : dict, optional
            Where to hold covariates, as in ``{"age": 40}``. By default at their means.
        weights : {"equal", "proportional"}, default "equal"
            Average over the other between factors equally, or by how often their levels occur.
        alpha : float, default 0.05
            One minus the confidence level, here and in the comparisons.

        Returns
        -------
        MarginalMeans
        """
        return means.marginal_means(self._fit, by, at, weights, alpha)

    @strict
    def stepdown(
        self, term: str | None = None, *, order: Sequence[str] | None = None, typ: Typ = 3
    ) -> Analysis:
        """Roy–Bargmann tests: each response in ``order``, with the earlier ones as covariates.

        Returns
        -------
        Analysis
            ``table`` by response: ``F, df_num, df_denom, pvalue``.
        """
        return stepdown.stepdown(self._fit, term, order, typ)

    # Whether to trust it

    @strict
    def box_m(self, by: str | Sequence[str] | None = None) -> covariance.CovarianceTest:
        """Box's test that the cells of the factors ``by``, by default all, share one covariance."""
        return covariance.box_m(self._fit, by)

    @strict
    def compound_symmetry(self, *, measure: str | None = None) -> covariance.CovarianceTest:
        """Test that the responses, or those of one ``measure``, have one variance and one correlation."""
        return covariance.compound_symmetry(self._fit, measure)

    @strict
    def levene(self, *, center: str = "median") -> Analysis:
        """Levene's test of equal variance across the cells, about their ``"median"`` or ``"mean"``.

        Returns
        -------
        Analysis
            ``table`` by response: ``F, df_num, df_denom, pvalue``.
        """
        return levene.levene(self._fit, center)

    def normality(self) -> Analysis:
        """Mardia's, Henze and Zirkler's and, for each response, Shapiro and Wilk's tests of the residuals.

        Returns
        -------
        Analysis
            ``table`` by (test, response): ``value, statistic, df, pvalue``.
        """
        return normality.normality(self._fit)

    @strict
    def intraclass_correlation(self, term: str | None = None) -> Analysis:
        """How alike the cases within a term's groups are: ``icc`` by response."""
        return intraclass.intraclass_correlation(self._fit, term)

    def get_influence(self) -> Analysis:
        """How unusual each row is: its ``mahalanobis`` (squared), ``leverage`` and ``cooks_distance``."""
        return influence.get_influence(self._fit)

    @strict
    def diagnostics(self, *, alpha: float = 0.05) -> Analysis:
        """All the checks on one page, with the method to turn to where one fails at ``alpha``.

        Returns
        -------
        Analysis
            ``table`` by (check, of): ``statistic, pvalue, result``.
        """
        return diagnostics.diagnostics(self._fit, alpha)

    @strict
    def permutation_test(
        self,
        term: str | None = None,
        *,
        typ: Typ = 3,
        statistic: str = "pillai",
        n_resamples: int = 9999,
        rng: Any = None,
        progress: bool | None = None,
    ) -> resampling.RobustTest:
        """Test a term without normality, by permuting the residuals under its null (Freedman–Lane).

        Parameters
        ----------
        statistic : {"pillai", "wilks", "hotelling", "roy"}, default "pillai"
            What to compare across the permutations.
        """
        return permutation.permutation_test(self._fit, term, typ, statistic, n_resamples, rng, progress)

    @strict
    def heteroscedastic_test(
        self,
        term: str | None = None,
        *,
        method: str = "johansen",
        n_resamples: int = 9999,
        rng: Any = None,
        progress: bool | None = None,
    ) -> resampling.RobustTest:
        """Test a term of a factorial design whose cells may differ in covariance.

        Here and in `permutation_test`, ``term`` may be a within effect such as ``"group:time"``.

        Parameters
        ----------
        method : {"johansen", "bootstrap"}, default "johansen"
            Refer the Welch–James statistic to Johansen's F, or to its parametric bootstrap.
        """
        return heteroscedastic.heteroscedastic_test(self._fit, term, method, n_resamples, rng, progress)

    @strict
    def dorr_test(
        self,
        term: str | None = None,
        *,
        n_resamples: int = 9999,
        rng: Any = None,
        progress: bool | None = None,
    ) -> resampling.RobustTest:
        """Dorr's U, which asks whether rows lie nearer their own group than the others, by permutation."""
        return dorr.dorr_test(self._fit, term, n_resamples, rng, progress)

    # How many subjects

    @strict
    def power(
        self, term: str | None = None, *, nobs: int | None = None, alpha: float = 0.05, typ: Typ = 3
    ) -> Analysis:
        """The power of each test of a term with ``nobs`` cases in all, taking this fit as the population.

        Returns
        -------
        Analysis
            ``table`` has ``power`` by statistic and, for a within effect such as ``"group:time"``, for the
            univariate tests with each correction.
        """
        return planning.power(self._fit, term, nobs, alpha, typ)

    @strict
    def sample_size(
        self, term: str | None = None, *, power: float = 0.8, alpha: float = 0.05, typ: Typ = 3
    ) -> Analysis:
        """The total number of cases that gives each test of a term this ``power``.

        Returns
        -------
        Analysis
            ``table`` has the rows of `power`, with ``nobs`` and the ``power`` that it reaches.
        """
        return planning.sample_size(self._fit, term, power, alpha, typ)

    # Plots, which load matplotlib only when they are called

    @strict
    def plot_profiles(
        self, by: str | Sequence[str] | None = None, *, alpha: float = 0.05, ax: Axes | None = None
    ) -> Figure:
        """Draw the marginal means with their intervals, across the responses or a within factor.

        The first factor of ``by``, by default all, gives the lines, and further factors give panels. The
        horizontal axis is the first within factor that is not in ``by``.
        """
        from mvglm.plots import profiles

        return profiles.plot_profiles(self._fit, by, alpha, ax)

    @strict
    def plot_ellipses(
        self,
        by: str | Sequence[str] | None = None,
        *,
        responses: Sequence[str] | None = None,
        alpha: float = 0.05,
        ax: Axes | None = None,
    ) -> Figure:
        """Draw the means of the factors ``by``, by default the cells, with their confidence ellipses.

        The axes are a pair of ``responses``, or of measures where there are several; by default all pairs.
        """
        from mvglm.plots import ellipses

        return ellipses.plot_ellipses(self._fit, by, responses, alpha, ax)

    @strict
    def plot_he(
        self,
        terms: str | Sequence[str] | None = None,
        *,
        responses: Sequence[str] | None = None,
        typ: Typ = 3,
        alpha: float = 0.05,
        ax: Axes | None = None,
    ) -> Figure:
        """Draw each term's H ellipse against E, for a pair of responses or all pairs.

        H is scaled so that it leaves E exactly when Roy's test of the two responses drawn rejects.
        """
        from mvglm.plots import he

        return he.plot_he(self._fit, terms, responses, typ, alpha, ax)

    @strict
    def plot_residuals(
        self, kind: str = "all", *, responses: Sequence[str] | None = None, ax: Axes | None = None
    ) -> Figure:
        """Draw the residuals.

        Parameters
        ----------
        kind : {"all", "scatter", "qq", "components", "distances"}, default "all"
            Scatter plots, normal QQ plots of each response or principal component, or a χ² QQ plot.
        """
        from mvglm.plots import residuals

        return residuals.plot_residuals(self._fit, kind, responses, ax)

    # Saving

    def remove_data(self) -> None:
        """Drop the rows from this fit. Every analysis that needs none still works."""
        self.__dict__ = vars(self._without_rows())

    def _without_rows(self) -> MultivariateGLMResults:
        return self.model._of(self._fit.sample.without_rows()).fit()

    @strict
    def save(self, fname: Any, remove_data: bool = False) -> None:
        """Pickle the fit to a path or an open binary file; with ``remove_data``, without its rows."""
        save_pickle(self._without_rows() if remove_data else self, fname)

    @classmethod
    def load(cls, fname: Any) -> MultivariateGLMResults:
        """Read a saved fit. A pickle can run any code, so load only files that you trust."""
        found = load_pickle(fname)
        if not isinstance(found, cls):
            raise MvglmError(f"The file holds a {type(found).__name__}, not a fit saved by mvglm.")
        return found

    def __getstate__(self) -> dict[str, Any]:
        return {"model": self.model}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        self.__dict__.update(vars(saved["model"].fit()))
