"""The four multivariate statistics and their F approximations.

Throughout, ``p`` counts the responses, ``h`` the hypothesis df and ``e`` the error df. Roots are those
of E⁻¹H, largest first along the last axis, so that one call serves a table or a whole simulation.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

STATISTICS = ("wilks", "pillai", "hotelling", "roy")
HOTELLING_FORMS = ("mckeon", "pillai-samson")


def bartlett_multiplier(p: float, h: float, e: float) -> float:
    """The multiplier that makes −ln Λ nearly χ² on p·h df."""
    return e - (p - h + 1) / 2


def rao_f(log_lambda: Any, p: float, h: float, e: float) -> tuple[Any, float, float]:
    """Rao's F for Wilks' Λ, with its two df. It is exact when p or h is at most 2."""
    t = math.sqrt((p * p * h * h - 4) / (p * p + h * h - 5)) if p * p + h * h > 5 else 1.0
    df_denom = bartlett_multiplier(p, h, e) * t - (p * h - 2) / 2
    return np.expm1(-log_lambda / t) * df_denom / (p * h), p * h, df_denom


def uses_mckeon(p: float, h: float, e: float, hotelling: str) -> bool:
    """Whether McKeon's form is both wanted and defined."""
    return hotelling == "mckeon" and min(p, h) > 1 and e - p > 1


def f_test(
    statistic: str, roots: np.ndarray, p: int, h: int, e: float, hotelling: str = "mckeon"
) -> tuple[Any, Any, float, float]:
    """A statistic's value, its F and the two df. F rises with the evidence for all four."""
    s, n = min(p, h), (e - p - 1) / 2
    if statistic == "wilks":
        log_lambda = -np.log1p(roots).sum(-1)
        return np.exp(log_lambda), *rao_f(log_lambda, p, h, e)
    if statistic == "roy":
        df_num = max(p, h)
        df_denom = e - df_num + h
        return roots[..., 0], roots[..., 0] * df_denom / df_num, df_num, df_denom
    if statistic == "pillai":
        rest = 1 / (1 + roots)  # sums to s − V without cancelling
        value, df_denom = (roots * rest).sum(-1), s * (2 * n + s + 1)
        return value, value / rest.sum(-1) * df_denom / (p * h), p * h, df_denom
    value = roots.sum(-1)
    if uses_mckeon(p, h, e, hotelling):
        above, below = (p + 2 * n) * (h + 2 * n), 2 * (2 * n + 1) * (n - 1)
        df_denom = 4 + (p * h + 2) * below / (above - below)
        return value, value * df_denom / (p * h) * 2 * n / (df_denom - 2), p * h, df_denom
    df_denom = 2 * (s * n + 1) if s * n > -1 else math.nan
    return value, value * df_denom / (s * p * h), p * h, df_denom


def partial_eta_sq(statistic: str, roots: np.ndarray) -> float:
    """The share of variance that a statistic credits to the hypothesis."""
    if statistic == "wilks":
        return -math.expm1(-np.log1p(roots).sum() / len(roots))
    if statistic == "pillai":
        return (roots / (1 + roots)).sum() / len(roots)
    size = roots[0] if statistic == "roy" else roots.sum() / len(roots)
    return size / (1 + size)


def f_kind(statistic: str, p: int, h: int) -> str:
    """Whether a statistic's F is exact, approximate or an upper bound."""
    if min(p, h) <= (2 if statistic == "wilks" else 1):
        return "exact"
    return "upper bound" if statistic == "roy" else "approximate"
