"""Mardia's skewness and kurtosis of residuals, judged by their moments in a sample of this size and design.

Let G be the projection on the span of the p columns of residuals, and M the projection on the e
dimensions that the model leaves. For n cases, skewness is b₁ = n Σᵢⱼ Gᵢⱼ³ and kurtosis is b₂ = n Σᵢ Gᵢᵢ².
With normal errors, G is a uniformly random projection of rank p inside M. So Gᵢᵢ/Mᵢᵢ has the distribution
Beta(p/2, (e − p)/2), and what two cases share depends only on the correlation of their residuals. That
gives the mean of b₁, and the mean and variance of b₂, as sums of powers of the entries of M. With an
intercept alone they are Mardia's own small-sample moments.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from mvglm.analyses.checks.residuals import Residuals
from mvglm.core import linalg

# With more rows, the sums over pairs of cases are taken from the leverages alone.
_MOST_PAIRED_ROWS = 3000


class NormalityTest(NamedTuple):
    """A row of the table of `normality`. By default it is a test that could not be done."""

    value: float = math.nan
    statistic: float = math.nan
    df: float = math.nan
    pvalue: float = math.nan


@dataclass(frozen=True)
class ResidualSpace:
    """What the moments need to know of M, whose diagonal is m.

    Attributes
    ----------
    df
        Its rank, e.
    diagonal
        Σ mᵢ².
    linear, squares, cubes, fourths
        Over all pairs of cases: Σ mᵢmⱼMᵢⱼ, Σ mᵢmⱼMᵢⱼ², Σ Mᵢⱼ³ and Σ Mᵢⱼ⁴.
    """

    df: float
    diagonal: float
    linear: float
    squares: float
    cubes: float
    fourths: float

    @classmethod
    def of(cls, residuals: Residuals) -> ResidualSpace:
        counts, leverage = residuals.counts, residuals.leverage()
        m = 1 - leverage
        if len(m) <= _MOST_PAIRED_ROWS:
            basis = residuals.basis()
            hat = basis @ basis.T
            squared = hat * hat
            centred = m - np.average(m, weights=counts)  # as the residuals are, before they are tested
            linear = counts @ centred**2 - (counts * centred) @ hat @ (counts * centred)
            hat_sums = [
                (counts * m) @ squared @ (counts * m),
                counts @ (squared * hat) @ counts,
                counts @ (squared * squared) @ counts,
            ]
        else:
            # These are exact where the model has a mean for each cell, and a small part of M's in any other.
            linear, hat_sums = 0.0, [counts @ (m**2 * leverage), counts @ leverage**2, counts @ leverage**3]
        # Off the diagonal, M is minus the hat matrix.
        return cls(
            df=residuals.df,
            diagonal=counts @ m**2,
            linear=linear,
            squares=counts @ (m**4 - (m * leverage) ** 2) + hat_sums[0],
            cubes=counts @ (m**3 + leverage**3) - hat_sums[1],
            fourths=counts @ (m**4 - leverage**4) + hat_sums[2],
        )

    def beta_moment(self, p: int, order: int) -> float:
        """The mean of a power of Gᵢᵢ/Mᵢᵢ."""
        return math.prod((p + 2 * i) / (self.df + 2 * i) for i in range(order))


def _b1(standardised: np.ndarray, counts: np.ndarray) -> float:
    """The mean cube of the products of two rows, which is also the sum of the squared third moments."""
    (n_rows, p), shares = standardised.shape, counts / counts.sum()
    if n_rows < p * p:
        blocks = linalg.blocks(n_rows, n_rows, least=16)
        return sum(shares[rows] @ (standardised[rows] @ standardised.T) ** 3 @ shares for rows in blocks)
    weighted = standardised * shares[:, None]
    return sum((((weighted * column[:, None]).T @ standardised) ** 2).sum() for column in standardised.T)


def skewness(standardised: np.ndarray, counts: np.ndarray, space: ResidualSpace) -> NormalityTest:
    """b₁, scaled to the mean of its chi-square. There is no test where the design leaves it no room."""
    n, p = counts.sum(), standardised.shape[1]
    b1 = _b1(standardised, counts)
    if space.cubes < linalg.NEGLIGIBLE * n:  # as in cells of two, whose residuals are mirror images
        return NormalityTest(b1)
    second, third = space.beta_moment(p, 2), space.beta_moment(p, 3)
    crossed = 3 * (second - third) / (space.df - 1)
    mean = n * ((third - crossed) * space.cubes + crossed * space.linear)
    df = math.comb(p + 2, 3)
    statistic = df * b1 / mean
    return NormalityTest(b1, statistic, df, special.chdtrc(df, statistic))


def kurtosis(distances: np.ndarray, counts: np.ndarray, p: int, space: ResidualSpace) -> NormalityTest:
    """b₂ from the squared Mahalanobis distances, with a two-sided z."""
    n, e = counts.sum(), space.df
    b2 = counts @ distances**2 / n
    first, second, third, fourth = (space.beta_moment(p, order) for order in range(1, 5))
    # As a function of a case's direction, (Gᵢᵢ/Mᵢᵢ)² is a constant plus spherical harmonics of degrees 2
    # and 4. Between two cases, each has its own variance times a polynomial in their correlation.
    quadratic = (third - first * second) ** 2 / (second - first**2)
    quartic = fourth - second**2 - quadratic
    quadratic_sum = (e * space.squares - space.diagonal**2) / (e - 1)
    quartic_sum = (e + 2) * ((e + 4) * space.fourths - 6 * space.squares) + 3 * space.diagonal**2
    variance = n**2 * (quadratic * quadratic_sum + quartic * quartic_sum / (e * e - 1))
    if n * variance < linalg.NEGLIGIBLE:  # a tiny design can fix b₂
        return NormalityTest(b2)
    z = (b2 - n * second * space.diagonal) / math.sqrt(variance)
    return NormalityTest(b2, z, math.nan, 2 * special.ndtr(-abs(z)))
