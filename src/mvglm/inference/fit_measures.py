"""How well the model fits as a whole: R², the likelihood, and the size of each residual."""

from __future__ import annotations

import numpy as np

from mvglm.core import linalg
from mvglm.inference import likelihood_residuals
from mvglm.inference.fit import Fit


def total_sums_of_squares(fit: Fit) -> np.ndarray:
    """About each mean, or about 0 if the model spans no constant. NaN if it is only rounding."""
    noise = fit.require_least_squares("R-squared").error.noise
    reduction = fit.sample.reduction.of_responses()
    centre = reduction.grand_mean() if fit.has_constant else -reduction.response_origin
    total = reduction.sums_of_squares(centre)
    return np.where(np.sqrt(total) > noise, total, np.nan)


def rsquared(fit: Fit) -> np.ndarray:
    total = total_sums_of_squares(fit)
    return 1 - fit.error.sums_of_squares / total


def log_likelihood(fit: Fit) -> float:
    """At its maximum. Under least squares the error covariance is then E over the number of cases."""
    if fit.likelihood is not None:
        return fit.likelihood.log_likelihood()
    fit.require_regular()
    n, p = fit.sample.nobs, len(fit.responses)
    log_det = linalg.log_det(fit.error.triangle) - p * np.log(n)
    return float(p / 2 * fit.sample.reduction.log_weight - n / 2 * (p * np.log(2 * np.pi) + log_det + p))


def criterion(fit: Fit, penalty: float) -> float:
    """An information criterion, given its penalty for each parameter that it counts."""
    if fit.likelihood is not None:
        return fit.likelihood.criterion(penalty)
    return float(penalty * fit.solution.rank * len(fit.responses) - 2 * log_likelihood(fit))


def distances(fit: Fit, residuals: np.ndarray) -> np.ndarray:
    """The squared Mahalanobis length of each residual, on the scale that its precision weight gives it.

    A fit by likelihood has one for each subject, over the values that were observed.
    """
    if fit.likelihood is not None:
        return likelihood_residuals.distances(fit.sample, fit.likelihood.slot_covariances, residuals)
    fit.require_regular()
    white = linalg.whiten(residuals, fit.error.triangle)
    squares = np.einsum("ij,ij->i", white, white) * fit.error.df
    weights = fit.sample.require_rows("A distance").weights
    return squares if weights is None else squares * weights
