"""The null distribution of Wilks' Λ.

Problem: both tails of W = −ln Λ, each to a small *relative* error.

Method: Λ is a product of s independent beta variables, so L(z) = E[exp(−zW)] is a product of
ratios of gamma functions, whose poles all lie on the real axis at or left of −b. Then

    (1/2πi) ∫ exp(zw) L(z)/z dz

is P(W ≤ w) along a path that crosses the axis right of 0, and −P(W > w) along one that crosses
between −b and 0. We cross at the saddle point of the smaller tail, where the integrand is of the
size of the answer and so nothing cancels, and bend left along a hyperbola, on which it dies
quickly. The trapezoidal rule converges geometrically on such a path.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import optimize, special

from mvglm.distributions.shape import Shape

_STEP = 0.08
_BEND = math.pi / 7
_U = np.arange(0, 7, _STEP)
_PATH = 1j * math.cos(_BEND) * np.sinh(_U) - math.sin(_BEND) * (np.cosh(_U) - 1)
_WEIGHTS = (1j * math.cos(_BEND) * np.cosh(_U) - math.sin(_BEND) * np.sinh(_U)) * _STEP / math.pi
_WEIGHTS[0] /= 2


def _stirling_remainder(x: np.ndarray) -> np.ndarray:
    square = (1 / x) ** 2
    return (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square / 1680))) / x


def _log_gamma_ratio(x: np.ndarray, d: float) -> np.ndarray:
    """ln Γ(x) − ln Γ(x + d), without the cancellation of two huge logarithms at large x."""
    x = np.asarray(x, dtype=complex)
    ratio = np.empty_like(x)
    large = np.abs(x) > 30
    near, far = x[~large], x[large]
    ratio[~large] = special.loggamma(near) - special.loggamma(near + d)
    ratio[large] = (
        d * (1 - np.log(far + d))
        - (far - 0.5) * special.log1p(d / far)
        + _stirling_remainder(far)
        - _stirling_remainder(far + d)
    )
    return ratio


def tails(shape: Shape, w: float) -> tuple[float, float]:
    """P(W ≤ w) and P(W > w) for W = −ln Λ, where 0 < w < ∞ and s ≥ 2."""
    first = shape.b + np.arange(shape.s) / 2  # the betas are Beta(first, second)
    second = shape.half_df / shape.s
    if w < 1e-200:  # the lower tail is of the order of (b w)², at most
        return 0.0, 1.0
    if shape.b * w > 1e12:  # far beyond the mean of any supported distribution
        return 1.0, 0.0

    def tilted_mean(z: float) -> float:
        x = first + z
        direct = special.digamma(x + second) - special.digamma(x)
        return float(np.where(x > 1e5, np.log1p(second / np.maximum(x - 0.5, 1)), direct).sum())

    def slope(z: float) -> float:
        return w - tilted_mean(z) - 1 / z

    upper = w > tilted_mean(0)
    if upper:
        ends = -shape.b + 0.5 / (w + 2 / shape.b), -min(shape.b / 2, 0.5 / tilted_mean(-shape.b / 2))
    else:
        ends = 1 / w, 2 * (shape.half_df + shape.s + 1) / w
    saddle = optimize.brentq(slope, *ends, xtol=1e-3 / w, rtol=1e-15)

    # The reach of the saddle, 1/√(second derivative), taken in units of the saddle to stay in range.
    x = first + saddle
    bends = second * (saddle / x) * (saddle / (x + second)) + 0.5 * (saddle / x) ** 2
    z = saddle + abs(saddle) / math.sqrt(1 + bends.sum()) * _PATH
    log_transform = _log_gamma_ratio(first + z[:, None], second) - _log_gamma_ratio(first, second)
    exponent = z * w + log_transform.sum(axis=1)
    peak = exponent[0].real
    area = (np.exp(exponent - peak) * (saddle / z) * _WEIGHTS).sum().imag / math.sqrt(1 + bends.sum())
    tail = math.exp(peak) * float(area)
    return (1 - tail, tail) if upper else (tail, 1 - tail)
