"""Least squares: the covariance of the coefficients is Σ ⊗ (X′X)⁻¹, and every row has the error's df."""

from __future__ import annotations

import numpy as np

from mvglm.core import linalg
from mvglm.core.estimands import Estimands
from mvglm.core.solution import Solution
from mvglm.core.sscp import ErrorTerm, Sscp
from mvglm.errors import MvglmError
from mvglm.inference.estimator import Estimator
from mvglm.inference.options import StatisticOptions
from mvglm.inference.statistics import Statistics


class LeastSquares(Estimator):
    """Σ is estimated from ``error``: the residual, or the H of the term called ``error_name``."""

    def __init__(self, solution: Solution, error: ErrorTerm, error_name: str | None = None) -> None:
        self.projections, self.origin = solution.projections, solution.origin
        self.error, self.error_name = error, error_name
        self._latest: tuple[np.ndarray | None, ErrorTerm] = (None, error)

    def error_of(self, M: np.ndarray) -> ErrorTerm:
        """M′EM. The terms of one table share their M, so the latest is remembered."""
        latest, error = self._latest
        if M is not latest:
            error = self.error if linalg.is_identity(M) else self.error.transformed(M)
            self._latest = M, error
        return error

    def variances(self, K: Estimands) -> np.ndarray:
        if K.is_crossed:
            lengths = linalg.norms(K.functions.coordinates.T)
            return np.outer(lengths**2, self.error_of(K.M).sums_of_squares).ravel() / self.error.df
        root, noise = self.error.triangle @ K.M, self.error.noise @ np.abs(K.M)
        squares = np.empty(len(K))
        for span, pieces in K.pieces():
            left, right = pieces.coordinates, pieces.steps(root)
            if left.shape[1] > 2:
                total = ((left.transpose(0, 2, 1) @ right) ** 2).sum(axis=(1, 2))
            else:  # the same, without an array of rank × responses for each row
                total = (np.einsum("nsr,ntr->nst", left, left) * np.einsum("nsp,ntp->nst", right, right)).sum(
                    axis=(1, 2)
                )
            rounding = (np.sqrt(np.einsum("nsr,nsr->ns", left, left)) * noise[pieces.columns]).sum(axis=1)
            squares[span] = np.where(total > rounding**2, total, 0)
        return squares / self.error.df

    def covariance(self, K: Estimands) -> np.ndarray:
        if K.is_crossed:
            coordinates = K.functions.coordinates
            return np.kron(coordinates @ coordinates.T, self.error_of(K.M).matrix / self.error.df)
        root = linalg.triangle(self.error.triangle @ K.M)
        loadings = Estimands(K.functions, root, K.mixing).dense().reshape(len(K), -1)
        return loadings @ loadings.T / self.error.df

    def df(self, K: Estimands) -> np.ndarray:
        return np.full(len(K), float(self.error.df))

    def sscp(self, K: Estimands, null: np.ndarray | None = None) -> Sscp:
        """H and E for L B M = ``null``, where the rows of L are independent."""
        if not K.is_crossed:
            raise MvglmError("H and E test only hypotheses that are a product of between and within weights.")
        error = self.error_of(K.M)
        distance = K.functions.values(self.projections, self.origin, None if error is self.error else K.M)
        if null is not None:
            distance = distance - null.reshape(distance.shape)
        return Sscp.of(K.functions, distance, error)

    def joint_test(
        self, K: Estimands, null: np.ndarray | None = None, options: StatisticOptions | None = None
    ) -> Statistics:
        return Statistics.of(self.sscp(K, null), options or StatisticOptions())

    def error_covariances(self) -> np.ndarray:
        return self.error.matrix[None] / self.error.df
