"""The largest |t| of a family that shares one estimate of the standard deviation.

Problem: the tail of max |Zᵢ|/S, for standard normal Zᵢ and df·S² an independent χ², to a small
*relative* error and for many values and df at once. Tukey's and Dunnett's methods both need it.

Method: the tail for a known deviation, G(c) = P(max |Zᵢ| > c), lies between that of one Z and that
times the size of the family. The logarithm of its ratio to the first, the *inflation*, is smooth and
bounded, and is tabulated once for a family. Then the tail is the mean of G(tS), an integral over
u = ln S. Since G(c) falls like exp(−c²/2), the integrand has nearly the shape of the density of u,
moved to ½ ln(df/(df + t²)). The trapezoidal rule about that point converges geometrically.
"""

from __future__ import annotations

import functools
import math

import numpy as np
from scipy import interpolate, special

from mvglm.distributions.numerics import evaluate_smooth, find_zeros
from mvglm.distributions.student import two_sided_quantile

# The square roots of the values of c at which an inflation is tabulated. Past the last, G underflows.
KNOTS = np.linspace(0, math.sqrt(37), 801)
_DEPTH = 36.0  # the integrand is followed until it has fallen by exp(−36)
_BLOCK = 1 << 16
_LARGEST_DF = 1e13


def log_normal_tails(c: np.ndarray) -> np.ndarray:
    """ln P(|Z| > c)."""
    return math.log(2) + special.log_ndtr(-c)


class MaxT:
    """The distribution of the largest of ``count`` values of |t|, given its inflation at the `KNOTS`.

    Attributes
    ----------
    error : float
        An estimated bound on the absolute error of a tail, where the inflation comes from sampling.
    """

    def __init__(self, count: int, inflation: np.ndarray, error: float = 0.0) -> None:
        self.count, self.error = count, error
        self._inflation = interpolate.PPoly.from_spline(interpolate.make_interp_spline(KNOTS, inflation, k=5))
        self._quantile = functools.lru_cache(maxsize=64)(self._one_quantile)

    def sf(self, t: np.ndarray, df: np.ndarray) -> np.ndarray:
        """P(max |T| > t) for finite t ≥ 0, each with its own df."""
        if len(t) > 200 and (df == df[0]).all():
            logs = evaluate_smooth(lambda x: self._log_sf(np.sinh(x), np.full(len(x), df[0])), np.arcsinh(t))
        else:
            logs = self._log_sf(t, df)
        return np.exp(np.minimum(logs, 0))

    def isf(self, alpha: float, df: np.ndarray) -> np.ndarray:
        """For each df, the t at which `sf` is ``alpha``."""
        if (df == df[0]).all():
            return np.full(len(df), self._quantile(alpha, float(df[0])))
        log_df = np.log(np.minimum(df, _LARGEST_DF))
        return np.exp(evaluate_smooth(lambda x: self._log_quantiles(alpha, np.exp(x)), log_df))

    def _one_quantile(self, alpha: float, df: float) -> float:
        return math.exp(self._log_quantiles(alpha, np.array([df]))[0])

    def _log_quantiles(self, alpha: float, df: np.ndarray) -> np.ndarray:
        alone, bonferroni = (np.log(two_sided_quantile(level, df)) for level in (alpha, alpha / self.count))
        return find_zeros(lambda x, i: self._log_sf(np.exp(x), df[i]) - math.log(alpha), alone, bonferroni)

    def _log_sf(self, t: np.ndarray, df: np.ndarray) -> np.ndarray:
        df = np.minimum(df, _LARGEST_DF)
        fall = (_DEPTH + math.log(self.count)) / df
        left, right = -fall - np.sqrt(fall), np.log1p(2 * fall + 2 * np.sqrt(fall)) / 2
        # The step resolves both the peak of the density and the drop of G, which is steep in a large family.
        nodes_per_unit = np.hypot(np.sqrt(5 * df), 8 + 4 * math.log(self.count))
        nodes = 16 * np.ceil((right - left) * nodes_per_unit / 16).astype(int)
        logs = np.empty(len(t))
        for size in np.unique(nodes):
            rows = np.flatnonzero(nodes == size)
            for block in np.array_split(rows, min(1 + len(rows) * size // _BLOCK, len(rows))):
                offsets = np.linspace(left[block], right[block], size)
                logs[block] = self._integrate(t[block], df[block], offsets)
        return logs

    def _integrate(self, t: np.ndarray, df: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        def log_density(u: np.ndarray) -> np.ndarray:
            return df * (u - np.expm1(2 * u) / 2)

        u = offsets - np.log1p(t * t / df) / 2
        c = t * np.exp(u)
        heights = log_density(u) + log_normal_tails(c) + self._inflation(np.minimum(np.sqrt(c), KNOTS[-1]))
        peak = heights.max(axis=0)
        return peak + np.log(np.exp(heights - peak).sum(axis=0) / np.exp(log_density(offsets)).sum(axis=0))


@functools.lru_cache(maxsize=64)
def all_pairs(means: int) -> MaxT:
    """The largest |t| among all pairs of independent means: the studentised range over √2.

    With the largest mean at z, the range exceeds w unless all the others lie above z − w. That chance is
    taken through ``log1p`` and ``expm1``, so nothing cancels in the tail.
    """

    def inflation(root: np.ndarray) -> np.ndarray:
        c, step = root * root, 1 / 16
        width = math.sqrt(2) * c
        z = width / 2 + np.arange(-9, 9, step)[:, None]
        log_below = special.log_ndtr(z)
        share_outside = np.minimum(np.exp(special.log_ndtr(z - width) - log_below), 1)
        some_outside = -np.expm1(special.xlog1py(means - 1, -share_outside))
        largest_at_z = np.exp((means - 1) * log_below - z * z / 2 - log_normal_tails(c) / 2)
        area = means * step / math.sqrt(2 * math.pi) * (largest_at_z * some_outside).sum(axis=0)
        return np.log(area) - log_normal_tails(c) / 2

    return MaxT(means * (means - 1) // 2, evaluate_smooth(inflation, KNOTS))
