"""The coefficients in the formula's own coding, and the measures of the whole fit."""

from __future__ import annotations

import functools

import numpy as np
import pandas as pd

from mvglm.core import linalg
from mvglm.errors import check_probability, listing
from mvglm.inference import multiplicity
from mvglm.inference.fit import Fit
from mvglm.inference.hypothesis import coded_functions
from mvglm.inference.statistics import crossed


class Estimates:
    """B and its uncertainty.

    Where the design is rank deficient, B is the shortest solution, as in statsmodels. A coefficient
    that the data do not determine then has NaN for its standard error and all that follows from it.
    """

    def __init__(self, fit: Fit) -> None:
        self._fit, self.names = fit, fit.coding.names
        self._functions, self.estimable = coded_functions(fit, np.eye(len(self.names)))

    def frame(self, values: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(values, self.names, self._fit.responses, copy=True)

    @functools.cached_property
    def params(self) -> np.ndarray:
        solution, coding = self._fit.solution, self._fit.coding
        params, free = solution.estimate(self._functions), ~self.estimable
        if free.any():
            unreached = np.eye(len(self.names)) - coding.to_raw @ coding.from_raw
            unreached[np.abs(unreached) < linalg.NEGLIGIBLE] = 0
            raw_null = solution.raw_null / solution.units[:, None]
            null = np.hstack([unreached, linalg.product(coding.to_raw, raw_null, linalg.NEGLIGIBLE)])[free]
            basis = linalg.Pivoted(null, linalg.NEGLIGIBLE * linalg.norms(null)).basis()
            params[free] -= basis @ (basis.T @ params[free])
        return params

    @functools.cached_property
    def bse(self) -> np.ndarray:
        error = self._fit.error
        sizes = np.where(self.estimable, linalg.norms(self._functions.coordinates.T), np.nan)
        return np.outer(sizes, np.sqrt(error.sums_of_squares / error.df))

    @property
    def tvalues(self) -> np.ndarray:
        return self.params / np.where(self.bse > 0, self.bse, np.nan)

    @property
    def pvalues(self) -> np.ndarray:
        return multiplicity.two_sided(self.tvalues, self._fit.error.df)

    @property
    def notes(self) -> list[str]:
        free = [name for name, known in zip(self.names, self.estimable, strict=True) if not known]
        note = (
            f"The design is rank deficient, so the data do not determine {listing(free, show=str)}. "
            "params holds the shortest solution, with NaN for their standard errors."
        )
        return [note] * bool(free)

    def _index(self) -> pd.MultiIndex:
        return crossed(self._fit.responses, self.names, ["response", "column"])

    def conf_int(self, alpha: float) -> pd.DataFrame:
        size = multiplicity.critical_value(
            "none", check_probability("alpha", alpha), self._fit.error.df, count=1, rank=1
        )
        centre, half = self.params.T.ravel(), size * self.bse.T.ravel()
        return pd.DataFrame({"lower": centre - half, "upper": centre + half}, self._index())

    def cov_params(self) -> pd.DataFrame:
        coordinates = np.where(self.estimable[:, None], self._functions.coordinates, np.nan)
        error = self._fit.error
        return pd.DataFrame(
            np.kron(error.matrix / error.df, coordinates @ coordinates.T), self._index(), self._index()
        )


def has_constant(fit: Fit) -> bool:
    """Whether the model spans the constant, perhaps only through the sum of some covariates."""
    if fit.design.array and fit.design.array.hasconst is not None:
        return bool(fit.design.array.hasconst)
    solution = fit.solution
    if solution.indicators.constant is not None:
        return True
    ones = solution.constant_coordinates()
    return bool(ones @ ones > (1 - 1e-12) * solution.reduction.weights.sum())


def rsquared(fit: Fit) -> np.ndarray:
    reduction = fit.sample.reduction.of_responses()
    total = reduction.sums_of_squares(
        reduction.grand_mean() if has_constant(fit) else -reduction.response_origin
    )
    return 1 - fit.error.sums_of_squares / np.where(np.sqrt(total) > fit.error.noise, total, np.nan)


def log_likelihood(fit: Fit) -> float:
    """At its maximum, where the error covariance is E over the number of cases."""
    fit.require_regular()
    n, p = fit.sample.nobs, len(fit.responses)
    log_det = linalg.log_det(fit.error.factor) - p * np.log(n)
    return float(p / 2 * fit.sample.reduction.log_weight - n / 2 * (p * np.log(2 * np.pi) + log_det + p))


def criterion(fit: Fit, penalty: float) -> float:
    """An information criterion, given its penalty for each coefficient."""
    return float(penalty * fit.solution.rank * len(fit.responses) - 2 * log_likelihood(fit))


def distances(fit: Fit, residuals: np.ndarray) -> np.ndarray:
    """The squared Mahalanobis length of each residual, on the scale that its precision weight gives it."""
    fit.require_regular()
    weights = fit.sample.require_rows("A distance").weights
    white = linalg.whiten(residuals, fit.error.factor)
    return np.einsum("ij,ij->i", white, white) * fit.error.df * (1 if weights is None else weights)
