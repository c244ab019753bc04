"""The null distribution of the Hotelling–Lawley trace.

Problem: both tails of U = Σl. The upper one falls only as a power, so U has no moment generating
function to invert.

Method: the density of U solves a linear differential equation of order s (Davis 1968). Let
J_k(x) be that density times the mean of the k-th elementary symmetric function of the roots given
U = x, so that J₀ is the density, J₁ = x J₀ and J_{s+1} = 0. Integrating by parts against the joint
density of the roots gives, for k = 1 … s and H_k = (x + k) J_k − (k + 1) J_{k+1},

    H_k′ = (s − k + 1)(a + (s − k)/2) J_{k−1} − k (b + (k − 3)/2) J_k.

At s = 1 this is solved by x^(a − 1) (1 + x)^(−a − b), the density of a scaled F. The solution we
want rises fastest from 0 and falls slowest to infinity, so stepping upward damps errors and keeps
*relative* accuracy. We step in t = ln x by Radau collocation, as the system is stiff, and carry
ln H, which is nearly straight. One pass gives the whole density; each tail is then a sum of
positive areas from its own end.

There is one exception. Far in the upper tail, a large trace stops coming from all the roots together
and comes from one alone, and with many roots the solution for that case rises from below the rounding
error. So we carry a probe of how much errors have grown, and stop before they matter. The tail beyond
that point, which is vanishingly small, is returned as 0.
"""

from __future__ import annotations

import functools
import math

import numpy as np
from numpy.polynomial import legendre
from scipy import optimize, special

from mvglm.distributions.shape import Shape
from mvglm.errors import MvglmError

_STAGES = 10
_TOLERANCE = 1e-9  # on the last Legendre coefficients of a step
_NEGLIGIBLE = 780.0  # a density this far below its peak, in logarithms, adds nothing to any double
_MOST_GROWTH = 1e6  # of a rounding error
_MOST_STEPS = 3000


@functools.cache
def _radau() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """0 and the Radau nodes in (0, 1], with the maps from values there to slopes and to coefficients."""
    inner = special.roots_jacobi(_STAGES - 1, 1, 0)[0]
    nodes = np.concatenate([[-1], inner, [1]])
    to_series = np.linalg.inv(legendre.legvander(nodes, _STAGES))
    slopes = 2 * legendre.legval(nodes, legendre.legder(to_series)).T
    return (nodes + 1) / 2, slopes, to_series


class _Equation:
    """The system for H in t = ln x, with each H_k measured against a trial value."""

    def __init__(self, shape: Shape) -> None:
        s, a, b = shape
        self.k = k = np.arange(1.0, s + 1)
        self.gain = (s - k + 1) * (a + (s - k) / 2)
        self.loss = k * (b + (k - 3) / 2)
        self.triangle = np.where(k[:, None] <= k, 0, -np.inf)
        self.derivative = np.kron(_radau()[1][1:, 1:], np.eye(s))

    def _solver(self, t: np.ndarray, log_h: np.ndarray) -> np.ndarray:
        """Logarithms of the share of H_j in J_k, as (node, k, j)."""
        log_diagonal = np.logaddexp(t[:, None], np.log(self.k))
        run = np.cumsum(np.log(self.k) - log_diagonal, axis=1)
        return (run + log_h)[:, None, :] - (run + log_diagonal)[:, :, None] + self.triangle

    def log_density(self, t: np.ndarray, log_h: np.ndarray) -> np.ndarray:
        """ln J₁, which is the logarithm of the density of t."""
        return np.logaddexp.reduce(self._solver(t, log_h)[:, 0], axis=1)

    def step(
        self, t: np.ndarray, log_trial: np.ndarray, rates: np.ndarray, length: float, probe: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Take one step, along which the trial grows at ``rates`` from H itself.

        Returns H over the trial at the start and at each node ``t``, and what a relative error
        ``probe`` in H at the start has become at the end.
        """
        shares = self._solver(t, log_trial)
        before = np.concatenate([shares[:, :1] - t[:, None, None], shares[:, :-1]], axis=1)
        unit = (t[:, None] - log_trial)[:, :, None]
        blocks = self.gain[:, None] * np.exp(before + unit) - self.loss[:, None] * np.exp(shares + unit)
        blocks -= np.diag(rates)
        system = self.derivative / length
        stage = np.arange(_STAGES)
        system.reshape(_STAGES, len(rates), _STAGES, -1)[stage, :, stage] -= blocks
        starts = np.column_stack([np.ones_like(probe), probe])
        changes = np.linalg.solve(system, (blocks @ starts).reshape(-1, 2)).reshape(_STAGES, -1, 2)
        return np.vstack([starts[:, 0], 1 + changes[..., 0]]), probe + changes[-1, :, 1]


def _start(shape: Shape, equation: _Equation) -> tuple[float, np.ndarray, np.ndarray, float]:
    """Where to start: t, ln H, its slopes, and a first step.

    Near x = 0 only the leading power of x matters, and H is known. With many df the density is
    negligible until far beyond that, and slow to follow there. We then start later, from the H
    that equal roots would give, yet early enough for the error of that guess to die out.
    """
    s, k, power = shape.s, equation.k, shape.half_df
    total = s * (shape.a + shape.b + s - 1)

    def height(t: float) -> float:  # of the log density, were the roots equal
        return power * t - total * float(np.logaddexp(0, t - math.log(s)))

    t, mode = math.log(1e-12 * s / total), math.log(s * power / (total - power))
    floor = height(mode) - _NEGLIGIBLE - 25 * s
    rates = power + k - 1
    if height(t) > floor:
        return t, np.log(k) + np.cumsum(np.log(equation.gain / (k * rates)) + t), rates, 4.0
    t = optimize.brentq(lambda t: height(t) - floor, t, mode)
    rates -= total * special.expit(t - math.log(s))
    return t, np.log(k) + np.cumsum(np.log((s - k + 1) / (k * s)) + t), rates, 1 / rates[0]


def _solve(shape: Shape) -> tuple[np.ndarray, np.ndarray]:
    """The ends of the steps in t, and on each the Legendre series of the log density plus a constant."""
    nodes, slopes, to_series = _radau()
    equation = _Equation(shape)
    t, log_h, rates, length = _start(shape, equation)
    ends, logs, levels = [t], [], []
    level, peak, probe = 0.0, -math.inf, np.zeros(shape.s)
    for _ in range(_MOST_STEPS):
        times = t + length * nodes
        # A multiplier common to all of H drops out of the equation, so it is kept aside, in `level`.
        trial = log_h + np.outer(length * nodes, rates - rates[0])
        ratio, grown = equation.step(times[1:], trial[1:], rates, length, probe)
        error = np.abs(to_series[-2:] @ ratio).max() / ratio.min() if ratio.min() > 0 else math.inf
        if error < _TOLERANCE:
            solved = trial + np.log(ratio)
            logs.append(equation.log_density(times, solved) + rates[0] * length * nodes)
            levels.append(level)
            height = level + logs[-1][-1]
            level += rates[0] * length + solved[-1, 0]
            t, log_h, peak = times[-1], solved[-1] - solved[-1, 0], max(peak, height)
            rates = rates + slopes[-1] @ ratio / (length * ratio[-1])
            ends.append(t)
            fresh_error = np.sin(equation.k**2 * len(ends))  # in no set direction
            probe = grown / ratio[-1] + fresh_error
            if height < peak - _NEGLIGIBLE or (height < peak - 50 and np.abs(probe).max() > _MOST_GROWTH):
                series = np.array(logs) @ to_series.T
                series[:, 0] += np.array(levels) - peak
                return np.array(ends), series
        length *= min(max(0.8 * (_TOLERANCE / max(error, 1e-16)) ** (1 / _STAGES), 0.3), 2)
    raise MvglmError("The exact distribution of the Hotelling–Lawley trace did not converge.")


class _Density:
    """The density of t = ln U, cut into pieces over which it changes little, and their areas."""

    def __init__(self, shape: Shape) -> None:
        self._ends, self._series = _solve(shape)
        self._nodes, self._weights = legendre.leggauss(16)
        self._power = shape.half_df
        heights = np.append(self._series @ (-1.0) ** np.arange(_STAGES + 1), self._series[-1].sum())
        matters = np.maximum(heights[:-1], heights[1:]) > -_NEGLIGIBLE
        counts = 1 + np.where(matters, np.abs(np.diff(heights)) // 8, 0).astype(int)
        self._steps = np.repeat(np.arange(len(counts)), counts)
        whole = np.append(0, np.cumsum(counts))
        self._cuts = np.interp(np.arange(whole[-1] + 1), whole, self._ends)
        areas = self._area(self._steps, self._cuts[:-1], self._cuts[1:])
        self._log_start = heights[0] - math.log(self._power)  # the area before the first step
        self._below = np.cumsum(np.append(math.exp(self._log_start), areas))
        self._above = np.cumsum(np.append(areas, 0)[::-1])[::-1]
        self._least = 1e7 * math.exp(heights[-1])  # beside a smaller tail, what lies past the end would show

    def _area(self, steps: np.ndarray, start: np.ndarray, stop: np.ndarray) -> np.ndarray:
        t = start + (stop - start) * (self._nodes[:, None] + 1) / 2
        position = 2 * (t - self._ends[steps]) / (self._ends[steps + 1] - self._ends[steps]) - 1
        height = legendre.legval(position, self._series[steps].T, tensor=False)
        return self._weights @ np.exp(height) * (stop - start) / 2

    def tails(self, t: float) -> tuple[float, float]:
        total = float(self._below[-1])
        if t >= self._cuts[-1]:
            return 1.0, 0.0
        if t <= self._cuts[0]:
            lower = math.exp(self._log_start + self._power * (t - self._cuts[0])) / total
            return lower, 1 - lower
        piece = int(np.searchsorted(self._cuts, t)) - 1
        points = np.array([self._cuts[piece], t, self._cuts[piece + 1]])
        left, right = self._area(self._steps[[piece, piece]], points[:-1], points[1:])
        lower = float(self._below[piece] + left) / total
        upper = float(self._above[piece + 1] + right)
        upper = upper / total if upper > self._least else 0.0
        return (lower, 1 - lower) if lower < upper else (1 - upper, upper)


_density = functools.lru_cache(maxsize=64)(_Density)


def tails(shape: Shape, trace: float) -> tuple[float, float]:
    """P(U ≤ trace) and P(U > trace), where 0 < trace < ∞."""
    return _density(shape).tails(math.log(trace))
