"""How far a within term's error is from spherical: the epsilons and Mauchly's test."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from mvglm.core import linalg
from mvglm.core.sscp import ErrorTerm

HUYNH_FELDT_FORMS = ("lecoutre", "original")


def greenhouse_geisser(error: ErrorTerm) -> float:
    """(tr V)² / (k tr V²), for the error V of k orthonormal contrasts."""
    trace = error.sums_of_squares.sum()
    if error.size == 1 or not trace:
        return 1.0 if error.size == 1 else math.nan
    return float(1 / (error.size * ((error.matrix / trace) ** 2).sum()))


def huynh_feldt(epsilon: float, k: int, e: float, size: float) -> float:
    """Uncapped, from the GG value. ``size`` is e + 1 in Lecoutre's form and N in the original."""
    if k == 1 or e == 1:
        return 1.0 if k == 1 else math.nan
    room = e - k * epsilon
    return math.inf if room <= 0 else (size * k * epsilon - 2) / (k * room)


def mauchly(error: ErrorTerm, levels: int) -> tuple[float, float, float, float]:
    """W, its chi-square, the df and the p-value. ``levels`` counts the responses of one measure.

    The p-value has the second-order term in the form that R and car use, with 3·levels where Box's
    expansion has 3·k.
    """
    k, e = error.size, error.df
    df = k * (k + 1) / 2 - 1
    if k == 1 or error.is_singular:
        return (1.0, 0.0, 0.0, math.nan) if k == 1 else (math.nan, math.nan, df, math.nan)
    log_w = min(linalg.log_det(error.factor) - k * math.log(error.sums_of_squares.mean()), 0.0)
    rho = 1 - (2 * k * k + k + 2) / (6 * k * e)
    chi2 = -e * rho * log_w
    weight = (
        (k + 2) * (k - 1) * (k - 2) * (2 * k**3 + 6 * k * k + 3 * levels + 2) / (288 * (e * k * rho) ** 2)
    )
    first, second = special.chdtrc([df, df + 4], chi2)
    return math.exp(log_w), chi2, df, float(np.clip(first + weight * (second - first), 0, 1))
