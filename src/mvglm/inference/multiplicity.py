"""Intervals and p-values for a family of estimates, adjusted for their number."""

from __future__ import annotations

import functools
import warnings

import numpy as np
from scipy import integrate, interpolate, special, stats
from statsmodels.stats.multitest import multipletests

from mvglm import distributions

_MOST_INTEGRALS = 300


@functools.lru_cache(maxsize=64)
def critical_value(
    adjust: str, alpha: float, df: float, *, count: int, rank: int, means: int = 2, p: int = 1
) -> float:
    """The multiple of a standard error that gives the family its coverage.

    The family has ``count`` estimates that span ``rank`` dimensions. Tukey's compares ``means`` means,
    and Roy's covers every combination of ``p`` responses too. Holm's method has no intervals of its
    own, and takes Bonferroni's.
    """
    if adjust == "tukey" and means > 2:
        return float(stats.studentized_range.isf(alpha, means, df) / np.sqrt(2))
    if adjust == "scheffe":
        return float(np.sqrt(rank * stats.f.isf(alpha, rank, df)))
    if adjust == "roy":
        return float(np.sqrt(df * distributions.roy(p, rank, int(df)).isf(alpha)))
    if adjust in ("bonferroni", "holm"):
        alpha /= count
    elif adjust == "sidak":
        alpha = -np.expm1(np.log1p(-alpha) / count)
    t = special.stdtrit(df, alpha / 2)
    # Older versions of scipy find the quantile to nine digits. A step of Newton's method gives the rest.
    return float((special.stdtr(df, t) - alpha / 2) / stats.t.pdf(t, df) - t)


def two_sided(t: np.ndarray, df: float) -> np.ndarray:
    return 2 * special.stdtr(df, -np.abs(t))


def adjusted(adjust: str, pvalues: np.ndarray) -> np.ndarray:
    """Bonferroni, Holm or Šidák p-values. A NaN is no member of the family."""
    known, result = ~np.isnan(pvalues), pvalues.copy()
    if adjust == "holm" and known.any():  # statsmodels' own collects garbage on each call, which is slow
        order = known.nonzero()[0][np.argsort(pvalues[known])]
        result[order] = np.minimum(np.maximum.accumulate(pvalues[order] * np.arange(len(order), 0, -1)), 1)
    elif adjust != "none" and known.any():
        with np.errstate(divide="ignore"):
            result[known] = multipletests(pvalues[known], method=adjust)[1]
    return result


def pvalues(adjust: str, t: np.ndarray, df: float, *, rank: int, means: int = 2, p: int = 1) -> np.ndarray:
    """The adjusted p-values of one family of t statistics. The sizes are as in `critical_value`."""
    if adjust == "scheffe":
        return special.fdtrc(rank, df, t**2 / rank)
    known, result = ~np.isnan(t), two_sided(t, df)
    if adjust == "roy":
        result[known] = distributions.roy(p, rank, int(df)).sf(t[known] ** 2 / df)
    elif adjust == "tukey":
        result[known] = _tukey(np.abs(t[known]), means, df) if means > 2 else result[known]
    else:
        result = adjusted(adjust, result)
    return result


def _tukey(t: np.ndarray, means: int, df: float) -> np.ndarray:
    """The tail of the studentised range.

    scipy integrates for each value and is good to about 1e-10. So many values are interpolated, and
    the far tail, where scipy has only noise, is Bonferroni's bound, which the true value nears there.
    """
    if len(t) > _MOST_INTEGRALS:
        grid = np.linspace(0, np.arcsinh(t.max()) + 1e-9, _MOST_INTEGRALS)
        logs = np.log(np.maximum(_tukey(np.sinh(grid), means, df), 1e-300))
        return np.minimum(np.exp(interpolate.CubicSpline(grid, logs)(np.arcsinh(t))), 1)
    single = two_sided(t, df)
    bound = np.minimum(single * means * (means - 1) / 2, 1)
    near = bound > 1e-9
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", integrate.IntegrationWarning)
        bound[near] = np.clip(
            stats.studentized_range.sf(t[near] * np.sqrt(2), means, df), single[near], bound[near]
        )
    return bound
