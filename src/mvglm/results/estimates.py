"""The coefficients, the measures of the whole fit, and predictions."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
import pandas as pd

from mvglm.analyses import prediction
from mvglm.analyses.estimates import Coefficients
from mvglm.errors import strict
from mvglm.inference import fit_measures
from mvglm.inference.likelihood_residuals import subjects_of
from mvglm.inference.options import check_flag
from mvglm.report import Analysis
from mvglm.results.base import Fitted


class EstimatesMethods(Fitted):
    """The coefficients, the measures of the whole fit, and predictions."""

    @functools.cached_property
    def _coefficients(self) -> Coefficients:
        return Coefficients(self._fit)

    def _by_response(self, values: np.ndarray, index: Any) -> pd.DataFrame:
        return pd.DataFrame(values, index, self._fit.responses, copy=False)

    @property
    def params(self) -> pd.DataFrame:
        """The coefficients, columns × responses. Of a rank-deficient design, the solution of least norm."""
        return self._coefficients.frame(self._coefficients.params)

    @property
    def bse(self) -> pd.DataFrame:
        """Their standard errors; NaN for a coefficient that the data do not determine."""
        return self._coefficients.frame(self._coefficients.bse)

    @property
    def tvalues(self) -> pd.DataFrame:
        """Their t statistics."""
        return self._coefficients.frame(self._coefficients.tvalues)

    @property
    def pvalues(self) -> pd.DataFrame:
        """Their two-sided p-values."""
        return self._coefficients.frame(self._coefficients.pvalues)

    @strict
    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """A separate t interval for each coefficient.

        Parameters
        ----------
        alpha : float, default 0.05
            One minus the confidence level.

        Returns
        -------
        DataFrame
            ``lower`` and ``upper`` by (response, column).

        See Also
        --------
        HypothesisTest.conf_int : Intervals that hold all at once.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> res = MultivariateGLM.from_formula("mpg + hp ~ cylinders + wt", datasets.load("cars")).fit()
        >>> res.conf_int().loc["mpg", "wt"].round(2).tolist()
        [-4.75, -1.66]
        """
        return self._coefficients.conf_int(alpha)

    def cov_params(self) -> pd.DataFrame:
        """The covariance of all the coefficients. It is refused if it would take more than 2 GiB.

        Returns
        -------
        DataFrame
            With (response, column) on both axes.

        See Also
        --------
        bse : The roots of its diagonal, at any size.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> res = MultivariateGLM.from_formula("mpg + hp ~ cylinders + wt", datasets.load("cars")).fit()
        >>> res.cov_params().shape
        (8, 8)
        """
        return self._coefficients.cov_params()

    @property
    def error_sscp(self) -> pd.DataFrame:
        """E, the residual sums of squares and cross-products."""
        return self._by_response(
            self._fit.require_least_squares("error_sscp").error.matrix, self._fit.responses
        )

    @property
    def cov_resid(self) -> pd.DataFrame:
        """The covariance of the errors: E over ``df_resid``, or the likelihood's estimate.

        With ``cov_by``, the groups' matrices are stacked one under another.
        """
        if self._fit.likelihood is not None:
            return self._fit.likelihood.cov_resid()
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
        """The squared Mahalanobis distance of each subject's residuals, over the values observed."""
        distances = fit_measures.distances(self._fit, self._fit.residuals("resid_distance"))
        return pd.Series(distances, subjects_of(self._fit.sample))

    @property
    def nobs(self) -> float:
        """The number of cases: the rows or subjects used, or the sum of their frequency weights."""
        return self._fit.sample.nobs

    @property
    def df_model(self) -> float:
        """The rank of the design, less the constant."""
        return float(self._fit.solution.rank - self._fit.has_constant)

    @property
    def df_resid(self) -> float:
        """The cases less the rank of the design. Under least squares, these are the error df."""
        return self._fit.solution.df_error

    @property
    def rsquared(self) -> pd.Series:
        """R² of each response; uncentred if the model spans no constant."""
        return pd.Series(fit_measures.rsquared(self._fit), self._fit.responses)

    @property
    def llf(self) -> float:
        """The maximum of the multivariate normal log-likelihood; of the restricted one, under REML."""
        return fit_measures.log_likelihood(self._fit)

    @property
    def aic(self) -> float:
        """Akaike's criterion.

        Under least squares it counts the coefficients alone, as ``OLS`` does. A fit by likelihood counts the
        covariance parameters, and under ML the coefficients too.
        """
        return fit_measures.criterion(self._fit, 2)

    @property
    def bic(self) -> float:
        """Schwarz's criterion, with the same count."""
        return fit_measures.criterion(self._fit, np.log(self.nobs))

    @property
    def dropped(self) -> dict[str, int]:
        """For each column with missing values, how many of the dropped rows lacked it."""
        return dict(self._fit.sample.dropped.by_column)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was dropped, converted or doubtful in the data, and which coefficients are not determined."""
        return (*self._fit.notes, *self._coefficients.notes)

    @strict
    def predict(self, new: Any = None, transform: bool = True, *, exog: Any = None) -> pd.DataFrame:
        """The fitted means of new rows.

        Parameters
        ----------
        new : DataFrame or array_like, optional
            The predictors, given as the model's data were. By default, the fitted rows.
        transform : bool, default True
            With False, ``new`` holds the coded columns of the design, as ``model.exog`` does.
        exog : DataFrame or array_like, optional
            statsmodels' name for ``new``.

        Returns
        -------
        DataFrame
            Rows × responses. A row that lacks a predictor is NaN.

        See Also
        --------
        get_prediction : With standard errors and intervals.
        marginal_means : The means of a factor's levels, averaged over the others.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> res = MultivariateGLM.from_formula("mpg + hp ~ cylinders + wt", datasets.load("cars")).fit()
        >>> res.predict({"cylinders": ["six"], "wt": [3.0]}).round(1)
            mpg     hp
        0  20.1  122.2
        """
        new = exog if new is None else new
        if new is not None and not check_flag("transform", transform):
            return prediction.predict_coded(self._fit, new)
        return prediction.predict(self._fit, new)

    @strict
    def get_prediction(self, new: Any = None, *, alpha: float = 0.05) -> Analysis:
        """Predictions with intervals for the mean and for a new observation.

        Parameters
        ----------
        new : DataFrame or array_like, optional
            The predictors, given as the model's data were. By default, the fitted rows.
        alpha : float, default 0.05
            One minus the confidence level.

        Returns
        -------
        Analysis
            ``table`` by (row, response): ``mean, mean_se, mean_ci_lower, mean_ci_upper, obs_ci_lower,
            obs_ci_upper``.

        See Also
        --------
        predict : The means alone.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> res = MultivariateGLM.from_formula("mpg + hp ~ cylinders + wt", datasets.load("cars")).fit()
        >>> table = res.get_prediction({"cylinders": ["six"], "wt": [3.0]}).table
        >>> table.loc[(0, "mpg"), ["obs_ci_lower", "obs_ci_upper"]].round(1).tolist()
        [14.5, 25.7]
        """
        return prediction.get_prediction(self._fit, new, alpha)
