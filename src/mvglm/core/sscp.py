"""The one routine behind every test: from L B M = C to H, E and the roots of E⁻¹H."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from mvglm.core import linalg
from mvglm.core.solution import Functions, Solution


@dataclass(frozen=True, eq=False)
class ErrorTerm:
    """An error SSCP matrix by its triangle, its df, and the rounding in each column."""

    triangle: np.ndarray
    df: float
    noise: np.ndarray

    @classmethod
    def residual(cls, solution: Solution) -> ErrorTerm:
        """The error of the full model."""
        return cls(np.asfortranarray(solution.error), solution.df_error, solution.response_noise)

    def transformed(self, M: np.ndarray | None) -> ErrorTerm:
        """M′EM."""
        if M is None:
            return self
        return ErrorTerm(linalg.triangle(self.triangle @ M), self.df, self.noise @ np.abs(M))

    @property
    def size(self) -> int:
        return self.triangle.shape[1]

    @property
    def matrix(self) -> np.ndarray:
        return self.triangle.T @ self.triangle

    @property
    def sums_of_squares(self) -> np.ndarray:
        """The diagonal, with exactly 0 where a column holds nothing but rounding."""
        sizes = linalg.norms(self.triangle)
        return np.where(sizes > self.noise, sizes, 0.0) ** 2

    @functools.cached_property
    def dependent(self) -> list[np.ndarray]:
        """The sets of columns that make the matrix singular; none if it is not."""
        if len(self.triangle) == self.size and (np.abs(self.triangle.diagonal()) > self.noise).all():
            inverse = lapack.dtrtri(self.triangle)[0]
            if (self.noise @ np.abs(inverse)).max() < 1:
                return []
        null = linalg.Pivoted(self.triangle, self.noise).null(linalg.norms(self.triangle))
        return [vector.nonzero()[0] for vector in null.T]

    @property
    def is_singular(self) -> bool:
        return self.df < self.size or bool(self.dependent)


@dataclass(frozen=True, eq=False)
class Sscp:
    """A hypothesis and its error.

    ``deviations`` are those of L B M from C, made uncorrelated: a row for each df. Their SSCP is H.
    """

    deviations: np.ndarray
    error: ErrorTerm

    @classmethod
    def of(cls, functions: Functions, distance: np.ndarray, error: ErrorTerm) -> Sscp:
        """From independent functions L, the distance L B M − C, and the error of M."""
        return cls(linalg.whiten(distance.T, linalg.triangle(functions.coordinates.T)).T, error)

    @property
    def df(self) -> int:
        return len(self.deviations)

    @property
    def matrix(self) -> np.ndarray:
        return self.deviations.T @ self.deviations

    @property
    def sums_of_squares(self) -> np.ndarray:
        return np.einsum("ij,ij->j", self.deviations, self.deviations)

    @functools.cached_property
    def roots(self) -> np.ndarray:
        """The min(p, h) roots of E⁻¹H, largest first. E must not be singular."""
        return lapack.dgesdd(linalg.whiten(self.deviations, self.error.triangle), compute_uv=False)[1] ** 2

    def vectors(self) -> np.ndarray:
        """A column v for each root, scaled so that v′Ev is the error df."""
        right = np.linalg.svd(linalg.whiten(self.deviations, self.error.triangle), full_matrices=False)[2]
        return linalg.solve(self.error.triangle, right.T) * np.sqrt(self.error.df)

    def as_error(self) -> ErrorTerm:
        """This hypothesis as the error of another."""
        return ErrorTerm(linalg.triangle(self.deviations), self.df, self.error.noise)
