"""How far a within term's error is from spherical: the epsilons and Mauchly's test."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import special

from mvglm.core import linalg
from mvglm.core.sscp import ErrorTerm

HUYNH_FELDT_FORMS = ("lecoutre", "original")


def greenhouse_geisser_of(matrices: np.ndarray) -> np.ndarray:
    """(tr V)² / (k tr V²) for each error matrix V of k orthonormal contrasts, along the last two axes."""
    scaled = matrices / np.einsum("...ii->...", matrices)[..., None, None]
    return 1 / (matrices.shape[-1] * np.einsum("...ij,...ij->...", scaled, scaled))


def greenhouse_geisser(error: ErrorTerm) -> float:
    """The same for one error, or NaN if it is 0."""
    if error.size == 1:
        return 1.0
    if not error.sums_of_squares.any():
        return math.nan
    return float(greenhouse_geisser_of(error.matrix))


def huynh_feldt(epsilon: Any, k: int, e: float, size: float) -> Any:
    """Uncapped, from one GG value or an array. ``size`` is e + 1 in Lecoutre's form and N in the original."""
    if k == 1:
        return 1.0
    if e == 1:
        return epsilon * math.nan
    with np.errstate(divide="ignore"):
        return (size * k * epsilon - 2) / (k * np.maximum(e - k * epsilon, 0.0))


def mauchly(error: ErrorTerm, levels: int) -> tuple[float, float, float, float]:
    """W, its chi-square, the df and the p-value. ``levels`` counts the responses of one measure.

    The p-value has the second-order term in the form that R and car use, with 3·levels where Box's
    expansion has 3·k.
    """
    k, e = error.size, error.df
    df = k * (k + 1) / 2 - 1
    if k == 1:
        return 1.0, 0.0, 0.0, math.nan
    if error.is_singular:
        return math.nan, math.nan, df, math.nan
    log_w = min(linalg.log_det(error.triangle) - k * math.log(error.sums_of_squares.mean()), 0.0)
    rho = 1 - (2 * k * k + k + 2) / (6 * k * e)
    chi2 = -e * rho * log_w
    weight = (
        (k + 2) * (k - 1) * (k - 2) * (2 * k**3 + 6 * k * k + 3 * levels + 2) / (288 * (e * k * rho) ** 2)
    )
    first, second = special.chdtrc([df, df + 4], chi2)
    return math.exp(log_w), chi2, df, float(np.clip(first + weight * (second - first), 0, 1))
