"""The coefficients, the measures of the whole fit, and predictions."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
import pandas as pd

from mvglm.analyses import estimates, prediction
from mvglm.errors import strict
from mvglm.report import Analysis
from mvglm.results.base import Fitted


class EstimatesMethods(Fitted):
    """The coefficients, the measures of the whole fit, and predictions."""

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
