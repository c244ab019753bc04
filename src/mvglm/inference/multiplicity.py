"""Intervals and p-values for a family of estimates, adjusted for their number.

Each estimate has its own df, which need not be whole. A family is described by ``count`` estimates that
span ``rank`` dimensions. Tukey's method compares all pairs of ``means`` means, and Dunnett's takes the
estimates' ``correlation``. Roy's covers each contrast on every combination of ``p`` responses, and
``"hotelling"`` also covers sums of different contrasts on different responses.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from mvglm.distributions import max_t, multivariate_t
from mvglm.distributions.roy_bound import RoyBound
from mvglm.distributions.student import two_sided, two_sided_quantile

__all__ = ["adjusted", "critical_value", "pvalues", "two_sided"]


def critical_value(
    adjust: str,
    alpha: float,
    df: Any,
    *,
    count: int = 1,
    rank: int = 1,
    means: int = 2,
    p: int = 1,
    correlation: np.ndarray | None = None,
) -> Any:
    """The multiple of a standard error that gives the family its coverage, in the shape of ``df``.

    Holm's method has no intervals of its own, and takes Bonferroni's.
    """
    df = np.asarray(df, float)
    usable, values = _has_enough_df(adjust, df, p), np.full(df.shape, np.nan)
    if not usable.any():
        return values[()]
    largest = _largest_t(adjust, rank, means, p, correlation)
    if largest is not None:
        values[usable] = largest.isf(alpha, df[usable])
        return values[()]
    if adjust in ("bonferroni", "holm"):
        alpha /= count
    elif adjust == "sidak":
        alpha = -np.expm1(np.log1p(-alpha) / count)
    distinct, position = np.unique(df[usable], return_inverse=True)
    values[usable] = two_sided_quantile(alpha, distinct)[position]
    return values[()]


def pvalues(
    adjust: str,
    t: np.ndarray,
    df: Any,
    *,
    rank: int = 1,
    means: int = 2,
    p: int = 1,
    correlation: np.ndarray | None = None,
) -> np.ndarray:
    """The adjusted p-values of t statistics. For Bonferroni, Holm and Šidák, the last axis is a family."""
    largest = _largest_t(adjust, rank, means, p, correlation)
    if largest is None:
        return adjusted(adjust, two_sided(t, df))
    df = np.broadcast_to(np.asarray(df, float), t.shape)
    usable, values = ~np.isnan(t) & _has_enough_df(adjust, df, p), np.full(t.shape, np.nan)
    if usable.any():
        values[usable] = largest.sf(np.minimum(np.abs(t[usable]), 1e150), df[usable])
    return values


def adjusted(adjust: str, pvalues: np.ndarray) -> np.ndarray:
    """Bonferroni, Holm or Šidák p-values along the last axis. A NaN is no member of the family."""
    count = (~np.isnan(pvalues)).sum(axis=-1, keepdims=True)
    if adjust == "bonferroni":
        return np.minimum(pvalues * count, 1)
    if adjust == "sidak":
        with np.errstate(divide="ignore"):
            return -np.expm1(count * np.log1p(-pvalues))
    if adjust == "holm":
        order = np.argsort(pvalues, axis=-1)  # NaN goes last
        stepped = np.take_along_axis(pvalues, order, -1) * (count - np.arange(pvalues.shape[-1]))
        result = np.empty_like(pvalues)
        np.put_along_axis(result, order, np.minimum(np.maximum.accumulate(stepped, axis=-1), 1), -1)
        return result
    return pvalues.copy()


def _has_enough_df(adjust: str, df: np.ndarray, p: int) -> np.ndarray:
    """Where a bound exists. That over p responses needs an error matrix with an inverse."""
    if adjust in ("roy", "hotelling") and p > 1:
        return df > p - 1e-3
    return df > 0


def _largest_t(
    adjust: str, rank: int, means: int, p: int, correlation: np.ndarray | None
) -> max_t.MaxT | RoyBound | None:
    """The distribution of the family's largest |t|, or None where a single t serves."""
    if adjust == "tukey" and means > 2:
        return max_t.all_pairs(means)
    if adjust == "dunnett" and correlation is not None and len(correlation) > 1:
        return multivariate_t.correlated(correlation)
    if adjust == "scheffe":
        return RoyBound(1, rank)
    if adjust == "roy":
        return RoyBound(p, rank)
    if adjust == "hotelling":
        return RoyBound(p, rank, "hotelling")
    return None
