"""The estimates at the maximum, and the tests of Satterthwaite and of Kenward and Roger (1997).

A row of weights on the coefficients is first *whitened*, so that its unadjusted variance is its squared
length. The covariance parameters are whitened too, so that their covariance W, the inverse of the observed
information, is the identity. A sum over pairs of parameters then becomes a plain sum of squares.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from mvglm.core import linalg
from mvglm.core.likelihood import contractions, triangles
from mvglm.core.likelihood.objective import Derivatives
from mvglm.core.likelihood.optimum import Optimum


@dataclass(frozen=True)
class Maximum:
    """All that later questions need from a fit. None of it grows with the number of subjects.

    Attributes
    ----------
    coefficients
        Rank × responses, in the solution's coordinates.
    root
        A triangle with ``root @ root.T`` = Φ, the unadjusted covariance of ``coefficients.ravel()``.
    covariances
        Groups × slots × slots, with NaN for a slot that nobody in the group fills.
    sensitivities
        Parameters × size × size: the derivatives of Φ, whitened.
    adjusted
        Kenward and Roger's Φ_A, whitened.
    deviance
        −2ℓ, with REML's determinant taken in the solution's coordinates.
    design_log_det
        ln|X′X| over the observed values, in the same coordinates.
    steps, has_rival
        As in `Optimum`.
    """

    coefficients: np.ndarray
    root: np.ndarray
    covariances: np.ndarray
    sensitivities: np.ndarray
    adjusted: np.ndarray
    deviance: float
    design_log_det: float
    steps: int
    has_rival: bool

    @classmethod
    def at(cls, optimum: Optimum) -> Maximum:
        """Gather the estimates from the derivatives at the maximum."""
        slope = optimum.derivatives
        point, stack = slope.point, slope.point.stack
        spread = triangles.inverse(np.linalg.cholesky(slope.observed).T)
        sensitivities = np.tensordot(spread.T, slope.sensitivities, 1)
        adjusted = np.eye(stack.size) + 2 * _adjustment(slope, spread @ spread.T, sensitivities)

        coefficients = stack.least_squares + point.coefficients.reshape(stack.least_squares.shape)
        covariances = np.full((len(point.groups), stack.n_slots, stack.n_slots), np.nan)
        for covariance, group, slots in zip(covariances, point.groups, stack.slots, strict=True):
            covariance[np.ix_(slots, slots)] = group.covariance
        return cls(
            coefficients,
            point.root,
            covariances,
            sensitivities,
            adjusted,
            point.deviance,
            stack.design_log_det,
            optimum.steps,
            optimum.has_rival,
        )

    @property
    def n_parameters(self) -> int:
        return len(self.sensitivities)

    def df(self, rows: np.ndarray) -> np.ndarray:
        """The degrees of freedom of each whitened row, under either method. A row of zeros has NaN."""
        count, size = self.sensitivities.shape[:2]
        lengths = linalg.norms(rows.T)
        rows, spread = rows / linalg.nonzero(lengths)[:, None], np.empty(len(rows))
        stacked = self.sensitivities.reshape(count * size, size).T
        for some in linalg.blocks(len(rows), count * size, least=32):
            gradients = (rows[some] @ stacked).reshape(len(rows[some]), count, size) @ rows[some, :, None]
            spread[some] = (gradients**2).sum(axis=(1, 2))
        return 2 / np.where(spread > 0, spread, np.nan)

    def satterthwaite(self, basis: np.ndarray) -> float:
        """The denominator df of a joint test of orthonormal whitened rows.

        The method combines the df of uncorrelated rows, and its answer depends on which ones. These are
        the principal axes of the uncertainty in the rows' covariance, which no coding or unit changes.
        """
        df = self.df(_principal_axes(basis @ self.sensitivities @ basis.T).T @ basis)
        # The sum of ν/(ν − 2) over the rows with ν > 2, less q, in a form that keeps its digits for large ν.
        excess = (2 / (df[df > 2] - 2)).sum() - (df <= 2).sum()
        if not excess > 0:  # no F distribution has so small a mean
            return float(df.min())
        return float(2 * (len(df) + excess) / excess)

    def kenward_roger(self, basis: np.ndarray) -> tuple[float, float]:
        """The scale of F and its denominator df for orthonormal whitened rows; NaN if the method fails."""
        q = len(basis)
        if q == 1:
            return 1.0, float(self.df(basis)[0])
        changes = basis @ self.sensitivities @ basis.T
        a1, a2 = (np.einsum("aii->a", changes) ** 2).sum(), (changes**2).sum()
        b = (a1 + 6 * a2) / (2 * q)
        g = ((q + 1) * a1 - (q + 4) * a2) / ((q + 2) * a2)
        c1, c2, c3 = np.array([g, q - g, q + 2 - g]) / (3 * q + 2 * (1 - g))
        # q V*/(2 E*²) is above/below, kept apart because an exact test on 4 df has an infinite V*.
        above, below = (1 + c1 * b) * (1 - a2 / q) ** 2, (1 - c2 * b) ** 2 * (1 - c3 * b)
        if a2 >= q * (1 - 1e-6) or above == below:
            return np.nan, np.nan
        df = 4 + (q + 2) * below / (above - below)
        if df <= 2:
            return np.nan, np.nan
        return float(df * (1 - a2 / q) / (df - 2)), float(df)

    def ml_shortfall(self) -> np.ndarray:
        """What REML would add to an ML fit's whitened Φ, by one Newton step from ML's maximum."""
        return np.tensordot(np.einsum("aii->a", self.sensitivities), self.sensitivities, 1) / 2

    def satterthwaite_level(self, basis: np.ndarray, df: float, reml: bool) -> float:
        """Roughly how often Satterthwaite's 5% test of these rows rejects a true null; NaN if unknown.

        It is the chance of passing that test's critical value under Kenward and Roger's distribution.
        """
        covariance, q = self.adjusted, len(basis)
        if not reml:
            covariance = covariance + self.ml_shortfall()
        scale, own_df = self.kenward_roger(basis)
        inflation = np.trace(basis @ covariance @ basis.T) / q
        return float(special.fdtrc(q, own_df, special.fdtri(q, df, 0.95) * scale / inflation))


def _principal_axes(changes: np.ndarray) -> np.ndarray:
    """As columns, the eigenvectors of the sum of the squares of some symmetric matrices.

    Complete data make the eigenvalues tie. The eigenvectors of any mixture of the matrices then settle the
    tie: each is one contrast of the groups on one combination of the responses, and all have the same df.
    """
    values, axes = np.linalg.eigh((changes @ changes).sum(axis=0))
    mixture = np.tensordot(np.random.default_rng(0).normal(size=len(changes)), changes, 1)
    ties = np.split(axes, np.flatnonzero(np.diff(values) > 1e-6 * values[-1]) + 1, axis=1)
    return np.hstack([tied @ np.linalg.eigh(tied.T @ mixture @ tied)[1] for tied in ties])


def _adjustment(slope: Derivatives, weights: np.ndarray, sensitivities: np.ndarray) -> np.ndarray:
    """The sum of Wₐᵦ (Qₐᵦ − PₐΦPᵦ − ¼Rₐᵦ), whitened. It needs no single Qₐᵦ."""
    point, size = slope.point, slope.point.stack.size
    flat = sensitivities.reshape(len(sensitivities) * size, size)
    total = -flat.T @ flat
    for g, group in enumerate(point.groups):
        own, changes = weights[slope.spans[g], slope.spans[g]], slope.changes[g]
        second = group.structure.second_sum(group.theta, group.covariance, changes @ own @ changes.T)
        for batch, projections, rows in point.weighted(g):
            middle = contractions.sandwiches(slope.directions[g], own, projections) - group.whiten(second) / 4
            weighted = middle[batch.pattern] @ rows
            total += (rows.reshape(-1, size + 1).T @ weighted.reshape(-1, size + 1))[:-1, :-1]
    return (total + total.T) / 2
