"""The residuals of a least-squares fit as the checks and the permutation test need them."""

from __future__ import annotations

import math

import numpy as np

from mvglm.core import linalg
from mvglm.core.sscp import ErrorTerm
from mvglm.errors import MvglmError
from mvglm.inference.fit import Fit

_FITTED_EXACTLY = 1 - 1e-10  # a leverage above this is 1 but for rounding


def require_least_squares(fit: Fit, purpose: str) -> None:
    """Refuse a fit by likelihood, and say how to check one."""
    try:
        fit.require_least_squares(purpose)
    except MvglmError:
        raise MvglmError(
            f"{purpose} needs the complete residuals of a fit by least squares, "
            "and this fit is by likelihood. "
            "To check it, use plot_residuals() and compare_covariances(). "
            "Or fit the model with missing='drop' and no within factor in the formula, "
            "and call fit() without cov_struct or cov_by."
        ) from None


class Residuals:
    """The rows of a fit, on the scale of a precision weight of 1. ``purpose`` begins any error.

    Attributes
    ----------
    values
        Rows × responses.
    counts
        The cases that each row stands for.
    df
        The error degrees of freedom.
    noise
        The rounding in one value of each response.
    """

    def __init__(self, fit: Fit, purpose: str) -> None:
        require_least_squares(fit, purpose)
        self._fit, self._purpose = fit, purpose
        self.rows = fit.sample.require_rows(purpose)
        ones = np.ones(len(self.rows))
        self.counts = ones if self.rows.counts is None else self.rows.counts
        self._scales = (ones if self.rows.weights is None else np.sqrt(self.rows.weights))[:, None]
        self.values = fit.residuals(purpose)
        self.values *= self._scales
        self.df = fit.error.df
        self.noise = fit.error.noise / math.sqrt(self.counts.sum())

    def basis(self) -> np.ndarray:
        """Each row's place in an orthonormal basis of the design."""
        return np.concatenate([block for _, block in self._fit.basis(self._purpose)]) * self._scales

    def leverage(self) -> np.ndarray:
        """The diagonal of the hat matrix, with exactly 1 for a row that is fitted exactly."""
        leverage = np.empty(len(self.rows))
        for which, block in self._fit.basis(self._purpose):
            leverage[which] = linalg.norms((block * self._scales[which]).T) ** 2
        leverage[leverage > _FITTED_EXACTLY] = 1
        return leverage


def standardise(values: np.ndarray, counts: np.ndarray, noise: np.ndarray) -> np.ndarray | None:
    """The rows with mean 0 and, dividing by n, covariance I. None if their covariance is singular.

    ``noise`` is the rounding in one value of each column.
    """
    n = counts.sum()
    centred = values - counts @ values / n
    pieces = (centred[rows] * np.sqrt(counts[rows, None] / n) for rows in linalg.blocks(*values.shape))
    triangle = linalg.stacked_triangle(pieces, values.shape[1])
    if ErrorTerm(triangle, n - 1, noise).is_singular:
        return None
    signs = np.sign(triangle.diagonal())  # QR's signs vary with the order of the rows
    return linalg.whiten(centred, triangle) * signs
