"""The seam: all that an analysis may ask of a fit, however it was fitted."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from mvglm.core.estimands import Estimands
from mvglm.errors import MvglmError
from mvglm.inference.options import StatisticOptions
from mvglm.inference.statistics import Statistics


class Estimator(ABC):
    """Estimates of the coefficients and their uncertainty, as an operator on rows of weights K.

    The caller has checked that the design determines each row of K.

    Attributes
    ----------
    projections, origin
        The coefficients in the orthonormal coordinates of `Solution`, and where they are measured from.
    """

    projections: np.ndarray
    origin: np.ndarray

    def estimates(self, K: Estimands) -> np.ndarray:
        """One estimate for each row."""
        return K.values(self.projections, self.origin)

    @abstractmethod
    def variances(self, K: Estimands) -> np.ndarray:
        """The diagonal of `covariance`, without the rest. It is exactly 0 where only rounding is left."""

    def standard_errors(self, K: Estimands) -> np.ndarray:
        return np.sqrt(self.variances(K))

    @abstractmethod
    def covariance(self, K: Estimands) -> np.ndarray:
        """The covariance of the estimates, rows × rows."""

    @abstractmethod
    def df(self, K: Estimands) -> np.ndarray:
        """The degrees of freedom of each row's t, whole or not."""

    @abstractmethod
    def joint_test(
        self, K: Estimands, null: np.ndarray | None = None, options: StatisticOptions | None = None
    ) -> Statistics:
        """Test that independent rows equal ``null``, by default 0. It is NaN if that cannot be done."""

    @abstractmethod
    def error_covariances(self) -> np.ndarray:
        """The covariance of the errors of a subject of weight 1, for each level of ``cov_by`` or for all.

        Its rows and columns are the responses. For a long formula fitted as written they are each
        measure's occasions in turn.
        """

    def facts(self) -> dict[str, object]:
        """The lines that the head of every summary gets."""
        return {}

    @property
    def notes(self) -> tuple[str, ...]:
        """What every answer must say of how the model was fitted."""
        return ()

    def state(self) -> dict[str, Any] | None:
        """The numbers, strings and arrays to save, or None if the reduction gives the estimates at once."""
        return None


class WaldEstimator(Estimator):
    """An estimator with no H and E, whose joint test is a Wald F."""

    def joint_test(
        self, K: Estimands, null: np.ndarray | None = None, options: StatisticOptions | None = None
    ) -> Statistics:
        if options is not None and options.exact:
            raise needs_sscp("exact=True")
        if not len(K):
            return Statistics.wald(np.nan, np.nan, np.nan, np.nan)
        distance = self.estimates(K)
        if null is not None:
            distance = distance - null
        return self.wald_test(K, distance)

    @abstractmethod
    def wald_test(self, K: Estimands, distance: np.ndarray) -> Statistics:
        """`Statistics.wald` for rows whose estimates lie ``distance`` from their null values."""


def needs_sscp(purpose: str) -> MvglmError:
    """The error for what only H and E can give."""
    return MvglmError(
        f"{purpose} needs the H and E matrices, which only a fit by least squares has. Fit the model with "
        "missing='drop' and no within factor in the formula, and call fit() without cov_struct, cov_by "
        "or cov_type."
    )
