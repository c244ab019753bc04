"""Two ways to work on many points at once: interpolating a costly function, and finding zeros."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.polynomial import Chebyshev

_DEGREE = 32
_TOLERANCE = 1e-11
_MOST_STEPS = 100


def evaluate_smooth(function: Callable[[np.ndarray], np.ndarray], points: np.ndarray) -> np.ndarray:
    """A smooth function at many finite points, to about 1e-11, from few calls of it.

    A Chebyshev series stands in for the function wherever it converges. Where it does not, the range is
    halved, until so few points are left that the function itself is cheaper.
    """

    def on_sorted(x: np.ndarray) -> np.ndarray:
        if len(x) <= 2 * _DEGREE or x[-1] - x[0] < 1e-9 * abs(x[0]):
            return function(x)
        series = Chebyshev.interpolate(function, _DEGREE, (x[0], x[-1]))
        if np.abs(series.coef[-3:]).max() < _TOLERANCE:
            return series(x)
        middle = np.searchsorted(x, (x[0] + x[-1]) / 2)
        return np.concatenate([on_sorted(x[:middle]), on_sorted(x[middle:])])

    distinct, position = np.unique(points, return_inverse=True)
    return on_sorted(distinct)[position]


def find_zeros(
    function: Callable[[np.ndarray, np.ndarray], np.ndarray], low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """For each pair of bounds, the zero between them, by Anderson and Björck's false position.

    ``function(x, which)`` gives the values at ``x`` of the problems at the positions ``which``.
    """
    which = np.arange(len(low))
    old, new = np.array(low, float), np.array(high, float)
    at_old, at_new = function(old, which), function(new, which)
    zeros = np.where(np.abs(at_old) < np.abs(at_new), old, new)  # right where a bound is the zero
    unsolved = at_old * at_new < 0
    for _ in range(_MOST_STEPS):
        which, old, new, at_old, at_new = (part[unsolved] for part in (which, old, new, at_old, at_new))
        if not len(which):
            break
        zeros[which] = x = new - at_new * (new - old) / (at_new - at_old)
        at_x = function(x, which)
        unsolved = (np.abs(at_x) > 1e-13) & (np.abs(x - new) > 1e-13 * np.abs(x))
        crossed = at_x * at_new < 0
        damping = 1 - at_x / at_new
        old = np.where(crossed, new, old)
        at_old = np.where(crossed, at_new, at_old * np.where(damping > 0, damping, 0.5))
        new, at_new = x, at_x
    return zeros
