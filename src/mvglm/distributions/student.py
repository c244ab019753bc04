"""Student's t: its tails and quantiles, and confidence limits for its noncentrality."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import special, stats

from mvglm.distributions.numerics import evaluate_smooth, find_zeros

# Past this t²/df the numerator's own error moves a limit by less than a millionth of t.
_HUGE_EFFECT = 1e6


def two_sided(t: Any, df: Any) -> Any:
    """P(|T| > |t|)."""
    return 2 * special.stdtr(df, -np.abs(t))


def two_sided_quantile(alpha: Any, df: Any) -> Any:
    """The t for which P(|T| > t) is ``alpha``."""
    df = np.minimum(df, 1e15)
    t = special.stdtrit(df, alpha / 2)
    # Older versions of scipy find the quantile to nine digits. A step of Newton's method gives the rest.
    log_density = -(df + 1) / 2 * np.log1p(t * t / df) - np.log(df) / 2 - special.betaln(df / 2, 0.5)
    return (special.stdtr(df, t) - alpha / 2) / np.exp(log_density) - t


def noncentrality_limits(t: np.ndarray, df: np.ndarray, alpha: float) -> tuple[np.ndarray, np.ndarray]:
    """The noncentralities at which each t cuts off an upper, then a lower, tail of ``alpha / 2``."""
    lower, upper = np.full((2, len(t)), np.nan)
    known = np.isfinite(t) & (df > 0)
    t, df = t[known], df[known]
    lower[known], upper[known] = _lower_limits(t, df, alpha / 2), -_lower_limits(-t, df, alpha / 2)
    return lower, upper


def _lower_limits(t: np.ndarray, df: np.ndarray, tail: float) -> np.ndarray:
    if len(np.unique(df)) == 1:
        return evaluate_smooth(lambda x: _solve(np.sinh(x), np.full(len(x), df[0]), tail), np.arcsinh(t))
    return _solve(t, df, tail)


def _solve(t: np.ndarray, df: np.ndarray, tail: float) -> np.ndarray:
    """T = (Z + δ)/S exceeds t when tS − Z is below δ, so the limit is a quantile of tS − Z."""

    def scaled_quantile(q: float) -> np.ndarray:
        return t * np.sqrt(special.chdtri(df, np.where(t > 0, 1 - q, q)) / df)

    limits = scaled_quantile(tail)
    usual = t * t < _HUGE_EFFECT * df
    # Both parts fall below their quantiles at √tail with chance tail; either below that at tail/2, with less.
    low, high = ((scaled_quantile(q) + special.ndtri(q))[usual] for q in (tail / 2, np.sqrt(tail)))
    t, df = t[usual], df[usual]
    with np.errstate(divide="ignore"):  # older versions of scipy flag a harmless division
        limits[usual] = find_zeros(lambda x, i: stats.nct.sf(t[i], df[i], x) / tail - 1, low, high)
    return limits
