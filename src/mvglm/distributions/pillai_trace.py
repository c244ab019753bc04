"""The null distribution of Pillai's trace.

Problem: both tails of V = Σθ, whose density on (0, s) has a kink at each whole number.

Method, for s = 2: in the sum and the product of the roots the density is elementary, and one
integral is left, of a positive function.

Method, for s > 2: M(z) = E[exp(zV)] is a Pfaffian (see ``pfaffian``), and along z = γ + iω

    (1/2π) ∫ M(z) exp(−zv)/z dω

is P(V > v) for γ > 0 and −P(V ≤ v) for γ < 0. With γ near the saddle point the integrand is of
the size of the answer, so a small tail keeps its leading digits. The trapezoidal rule with step
2π/T adds copies of the tilted tail from T away, and T is chosen to make them negligible or known.
The sum is tapered smoothly, which makes it converge fast away from the kinks, and lengthened until
it settles.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from mvglm.distributions.pfaffian import Basis, Quadrature, bordered, pfaffians, whole_integral, window
from mvglm.distributions.shape import Shape
from mvglm.errors import MvglmError

_RELATIVE, _ABSOLUTE = 1e-6, 1e-7  # both bound the change from one length of the sum to the next
_MOST_TERMS = 4000
_DEPTH = 24.0
_BLOCK = 30_000  # complex numbers in one working array, to stay in the cache


def _upper_tail_of_two(shape: Shape, v: float, rest: float) -> float:
    """P(V > v) for two roots, given also ``rest`` = 2 − v.

    With r² = θ₁θ₂, the tail is ∫ r^(2a − 1) (1 + r² − max(v, 2r))₊^b dr / B(2a, 2b + 1). Above
    r = v/2 this is an incomplete beta function. Below, the integrand rises to its value at v/2,
    perhaps steeply, and the tanh-sinh rule takes it as a multiple of that value.
    """
    from scipy.stats import beta

    a, b = 2 * shape.a, 2 * shape.b + 1
    if v < 1:
        shapes, point, tail = (a, b), v / 2, beta.sf
    else:  # work from the other end, where the point is small and so exact
        shapes, point, tail = (b, a), rest / 2, beta.cdf
    above = tail(point, *shapes)
    length = v / 2 if v <= 1 else (rest / 2) ** 2 / (v / 2 + math.sqrt(v - 1))

    step = 1 / 32
    u = np.arange(-3.5, 3.5, step)
    share = special.expit(np.pi * np.sinh(u))
    weights = step * np.pi * np.cosh(u) * share * (1 - share)
    drop = length * share  # v/2 − r
    height = special.xlog1py(a - 1, -np.minimum(2 * drop / v, 1))
    height += special.xlog1py(shape.b, -np.minimum(4 * drop * (v - drop) / rest**2, 1))
    return float(above + math.exp(beta.logpdf(point, *shapes)) * length * (weights @ np.exp(height)))


class _Tilted:
    """The distribution of the roots reweighted by exp(tilt·V)."""

    def __init__(self, shape: Shape, tilt: float) -> None:
        self.shape, self.tilt = shape, tilt
        self.ends = window(shape, tilt, depth=_DEPTH)
        self.panels = 4 + shape.s // 3
        self.basis = Basis(shape, Quadrature.over(self.ends, self.panels), tilt)

    def transform(self, frequencies: np.ndarray, centre: float) -> np.ndarray:
        """M(tilt + iω) exp(−iω·centre) in the units of the basis, for evenly spaced ω."""
        spread = float(np.diff(special.expit(self.ends))[0])
        grid = Quadrature.over(self.ends, self.panels + int(frequencies[-1] * spread / 24))
        functions, offset = self.basis.on(grid), grid.theta - centre / self.shape.s
        size = min(max(_BLOCK // functions.size, 1), len(frequencies))
        turns = np.exp(1j * (frequencies[:size] - frequencies[0])[:, None, None, None] * offset)
        matrices = []
        for start in range(0, len(frequencies), size):
            turned = functions * np.exp(1j * frequencies[start] * offset)
            matrices.append(bordered(*grid.de_bruijn(turns[: len(frequencies) - start] * turned)))
        return pfaffians(np.concatenate(matrices))


def _near_saddle(shape: Shape, v: float, sign: int, sd: float) -> _Tilted:
    """The tilt of the given sign at which the tilted mean is about v + 2/tilt.

    This is Newton's method on the logarithm of the tilt's size, within a bracket. The answer only
    conditions the sum, so it need not be precise.
    """
    low, high, size = 0.0, math.inf, 0.5 / sd if sign > 0 else max(0.5 / sd, 1 / v)
    for _ in range(200):
        tilted = _Tilted(shape, sign * size)
        excess = sign * (tilted.basis.mean - v) - 2 / size
        spread = math.hypot(tilted.basis.sd, math.sqrt(2) / size)
        if abs(excess) < 0.2 * spread:
            return tilted
        low, high = (low, size) if excess > 0 else (size, high)
        size *= math.exp(min(max(-(excess / spread) / (spread * size), -3), 3))
        if not low < size < high:
            size = math.sqrt(low) * math.sqrt(high)
    raise MvglmError(f"The exact distribution of Pillai's trace did not converge at {v!r}.")


def _invert(shape: Shape, v: float) -> tuple[float, float]:
    """Both tails for s > 2 and v ≤ s/2."""
    whole = whole_integral(shape)
    # V is skewed to the right unless its mean is above s/2, and a tilt to the left is then cheaper.
    sign = 1 if v > shape.s * shape.mean_theta + whole.basis.sd else -1
    tilted = _near_saddle(shape, v, sign, whole.basis.sd)
    tilt, basis = tilted.tilt, tilted.basis
    at_zero = tilted.transform(np.zeros(1), v).real
    log_bound = basis.log_scale + math.log(at_zero[0]) - whole.log_value - tilt * v  # Chernoff's
    if log_bound < -705:
        return (1.0, 0.0) if sign > 0 else (0.0, 1.0)

    period, copies = max(15 * basis.sd, 24 / abs(tilt)), 0.0
    if period > shape.s - v:  # then every copy lies outside the support, where the tail is 0 or 1
        period = shape.s - v
        copies = math.exp(-abs(tilt) * period) / -math.expm1(-abs(tilt) * period)
    step = 2 * math.pi / period

    def tapered(terms: np.ndarray) -> float:
        taper = special.erfc(12 * (np.arange(len(terms)) / len(terms) - 0.625)) / 2
        return math.exp(log_bound) * float(terms @ taper) / period - copies

    terms = np.array([1 / abs(tilt)])
    count = 8 + int(12 / (basis.sd * step))
    while count < _MOST_TERMS:
        frequencies = step * np.arange(len(terms), count)
        ratio = tilted.transform(frequencies, v) / at_zero
        terms = np.append(terms, 2 * sign * (ratio / (tilt + 1j * frequencies)).real)
        tail = tapered(terms)
        changes = [abs(tapered(terms[: int(count * part)]) - tail) for part in (0.7, 0.85)]
        if max(changes) <= min(_RELATIVE * tail, _ABSOLUTE):
            return (1 - tail, tail) if sign > 0 else (tail, 1 - tail)
        count = int(count * 1.4)
    raise MvglmError(f"The exact distribution of Pillai's trace did not converge at {v!r}.")


def tails(shape: Shape, v: float, rest: float) -> tuple[float, float]:
    """P(V ≤ v) and P(V > v), where 0 < v < s, ``rest`` = s − v to full precision, and s ≥ 2."""
    if rest < v:
        upper, lower = tails(shape.mirrored(), rest, v)
        return lower, upper
    if v < (1e-150 if shape.s == 2 else 1e-85):  # the lower tail is of the order of (b v)^(s²/2), at most
        return 0.0, 1.0
    if shape.s > 2:
        return _invert(shape, v)
    if v > 2 * shape.mean_theta:
        upper = _upper_tail_of_two(shape, v, rest)
        return 1 - upper, upper
    lower = _upper_tail_of_two(shape.mirrored(), rest, v)
    return lower, 1 - lower
