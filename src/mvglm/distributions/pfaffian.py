"""Integrals over all the roots at once, by de Bruijn's identity.

Problem: the s-fold integral of ∏ w(θᵢ) ∏ |θᵢ − θⱼ|, where w(θ) = θ^(a − 1) (1 − θ)^(b − 1) exp(γθ)
may be cut off above or given a complex γ. Roy's distribution and Pillai's both come from it.

Method: the product of differences is the determinant of any monic polynomials q₀ … q_{s−1} at the
roots. With fᵢ = w qᵢ, de Bruijn (1955) turns the integral into the Pfaffian of

    Aᵢⱼ = ∫∫ sign(y − x) fᵢ(x) fⱼ(y) dx dy,

bordered by ∫ fᵢ when s is odd. At s = 2, with q₀ = 1 and q₁ = θ, that is the single entry
∫∫ |y − x| w(x) w(y) over x < y, as it should be.

Monomials make A as ill-conditioned as a Hilbert matrix. We take the polynomials orthonormal for
w² θ(1 − θ), built by Stieltjes' recurrence on the quadrature grid, and keep the logarithm of their
leading coefficients. The grid is in the angle φ with θ = sin²φ, where the weight is
sin^(2a − 1) cos^(2b − 1): whole powers, so it is smooth at both ends. A range of roots is given
by its ends in t = ln l = logit θ, which keeps full precision near θ = 0 and θ = 1 alike.
"""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from mvglm.distributions.shape import Shape

_ORDER = 24


@functools.cache
def _rule() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Gauss–Legendre nodes and weights on (0, 1), and the matrix of integrals up to each node."""
    nodes, weights = legendre.leggauss(_ORDER)
    primitives = legendre.legval(nodes, legendre.legint(np.eye(_ORDER), lbnd=-1))
    running = np.linalg.solve(legendre.legvander(nodes, _ORDER - 1).T, primitives).T
    return (nodes + 1) / 2, weights / 2, running / 2


def _log_weight(shape: Shape, tilt: float, t: np.ndarray) -> np.ndarray:
    """The logarithm of the weight per unit of angle."""
    log_theta, log_rest = -np.logaddexp(0, -t), -np.logaddexp(0, t)
    return (shape.a - 0.5) * log_theta + (shape.b - 0.5) * log_rest + tilt * np.exp(log_theta)


def window(
    shape: Shape, tilt: float = 0.0, low: float = -np.inf, high: float = np.inf, depth: float = 40.0
) -> tuple[float, float]:
    """The part of (low, high), in t, outside which a root has a chance below about exp(−depth).

    The weight has one peak, and the polynomials offset less than 4s of its fall. Each end is found
    by narrowing a coarse scan, as the peak may be anywhere and of any width.
    """
    low, high = max(low, min(high, 0) - 400), min(high, max(low, 0) + 400)
    while True:
        t = np.linspace(low, high, 257)
        height = _log_weight(shape, tilt, t)
        inside = np.flatnonzero(height >= height.max() - depth - 4 * shape.s)
        first, last = max(inside[0] - 1, 0), min(inside[-1] + 1, 256)
        low, high = float(t[first]), float(t[last])
        if last - first > 128 or high - low < 1e-11:
            break
    # One end can be so far out that the scan is still coarse at the other, steep, end.
    t = np.linspace(low, high, 2049)
    height = _log_weight(shape, tilt, t)
    inside = np.flatnonzero(height >= height.max() - depth - 4 * shape.s)
    return float(t[max(inside[0] - 1, 0)]), float(t[min(inside[-1] + 1, 2048)])


class Quadrature(NamedTuple):
    """Quadrature nodes as (panel, node) arrays of t, and the width of each panel in angle."""

    t: np.ndarray
    widths: np.ndarray

    @classmethod
    def over(cls, ends: tuple[float, float], panels: int, *, crowded: bool = False) -> Quadrature:
        """Cover a window, with the panels ``crowded`` towards its ends if it cuts the weight off."""
        sign = 1 if ends[0] + ends[1] < 0 else -1  # measure the angle from the nearer end of its range
        start, stop = (math.atan(math.exp(min(sign * end / 2, 700))) for end in ends)
        breaks = np.linspace(0, 1, panels + 1)
        if crowded:
            breaks = np.sin(breaks * np.pi / 2) ** 2
        steps = (stop - start) * np.diff(breaks)[:, None]
        angle = start + (stop - start) * breaks[:-1, None] + steps * _rule()[0]
        return cls(2 * sign * np.log(np.tan(angle)), np.abs(steps))

    @property
    def theta(self) -> np.ndarray:
        return np.exp(-np.logaddexp(0, -self.t))

    def de_bruijn(self, f: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The matrix A and the integrals ∫ fᵢ, for functions laid out as (..., i, panel, node)."""
        _, weights, running = _rule()
        f = f * self.widths
        rows = f.reshape(-1, _ORDER)
        areas = (rows @ weights).reshape(f.shape[:-1])
        primitive = (rows @ running.T).reshape(f.shape)
        primitive += (np.cumsum(areas, axis=-1) - areas)[..., None]
        f *= weights
        flat = (*f.shape[:-2], -1)
        ordered = primitive.reshape(flat) @ f.reshape(flat).swapaxes(-1, -2)
        return ordered - ordered.swapaxes(-1, -2), areas.sum(axis=-1)


class Basis:
    """The functions fᵢ = w qᵢ for a weight that lives on a grid.

    Attributes
    ----------
    log_scale : float
        What to add to the logarithm of a Pfaffian in this basis to get that of the integral, up
        to a term that depends on s alone.
    mean, sd : float
        Close to the mean and standard deviation of Σθ under the weight, if the grid is nearer
        θ = 0 than θ = 1 or reaches well into both halves.
    """

    def __init__(self, shape: Shape, grid: Quadrature, tilt: float = 0.0) -> None:
        self._shape, self._tilt = shape, tilt
        log_weight = _log_weight(shape, tilt, grid.t)
        self._sign = 1 if grid.t.flat[log_weight.argmax()] < 0 else -1
        self._unit = 1.0
        self._unit = float(np.abs(self._variable(grid)).max())
        x = self._variable(grid).ravel()

        log_measure = np.log(grid.widths * _rule()[1]) - np.logaddexp(grid.t / 2, -grid.t / 2)
        log_start = (log_weight + log_measure / 2).ravel()
        current = np.exp(log_start - log_start.max())
        self._log_norm = float(log_weight.max())
        current, previous = current / np.linalg.norm(current), np.zeros_like(x)
        self._centres, self._norms = np.zeros(shape.s), np.zeros(shape.s + 1)
        for i in range(shape.s):
            self._centres[i] = current @ (x * current)
            following = (x - self._centres[i]) * current - self._norms[i] * previous
            self._norms[i + 1] = math.sqrt(following @ following)
            current, previous = following / self._norms[i + 1], current

        self._width = float(grid.widths.sum())
        leading = np.cumsum(np.log(self._norms[1:-1]) + math.log(self._unit)).sum()
        self.log_scale = float(shape.s * (self._log_norm + math.log(self._width)) + leading)
        self.mean = float(self._centres.sum()) * self._unit + (0 if self._sign > 0 else shape.s)
        self.sd = math.sqrt(2) * float(self._norms[-1]) * self._unit

    def _variable(self, grid: Quadrature) -> np.ndarray:
        """θ, or θ − 1 for a weight that peaks nearer 1, scaled to the grid of the basis."""
        return self._sign * np.exp(-np.logaddexp(0, -self._sign * grid.t)) / self._unit

    def on(self, grid: Quadrature) -> np.ndarray:
        """The functions at the nodes of any grid, as (i, panel, node)."""
        x = self._variable(grid)
        # Half of the weight goes in last, so that it cannot underflow before a polynomial lifts it.
        half = np.exp((_log_weight(self._shape, self._tilt, grid.t) - self._log_norm) / 2)
        values = [np.zeros_like(x), half]
        for i in range(self._shape.s - 1):
            following = (x - self._centres[i]) * values[-1] - self._norms[i] * values[-2]
            values.append(following / self._norms[i + 1])
        return np.array(values[1:]) * (half / self._width)


def bordered(matrix: np.ndarray, areas: np.ndarray) -> np.ndarray:
    """De Bruijn's matrix, with the border that an odd number of roots needs."""
    s = areas.shape[-1]
    if s % 2 == 0:
        return matrix
    full = np.zeros((*matrix.shape[:-2], s + 1, s + 1), dtype=matrix.dtype)
    full[..., :s, :s], full[..., :s, s], full[..., s, :s] = matrix, areas, -areas
    return full


def pfaffians(matrices: np.ndarray) -> np.ndarray:
    """The Pfaffian of each of a stack of skew-symmetric matrices, by elimination with pivoting."""
    rest = matrices.copy()
    each = np.arange(len(rest))
    product = np.ones(len(rest), dtype=rest.dtype)
    while rest.shape[-1]:
        best = 1 + np.abs(rest[:, 0, 1:]).argmax(axis=1)
        rest[each, 1], rest[each, best] = rest[each, best], rest[each, 1]
        rest[each, :, 1], rest[each, :, best] = rest[each, :, best], rest[each, :, 1]
        pivot = rest[:, 0, 1]
        product *= np.where(best == 1, pivot, -pivot)
        multipliers = rest[:, 0, 2:] / np.where(pivot == 0, 1, pivot)[:, None]
        update = rest[:, 1, 2:, None] * multipliers[:, None, :]
        rest = rest[:, 2:, 2:] + update - update.swapaxes(1, 2)
    return product


class Integral(NamedTuple):
    """The integral over roots below a limit, with the parts it was made from."""

    log_value: float
    basis: Basis
    matrix: np.ndarray
    areas: np.ndarray


def crowded_grid(shape: Shape, low: float = -np.inf, high: float = np.inf) -> Quadrature:
    """A grid for the untilted weight between two limits in t."""
    return Quadrature.over(window(shape, low=low, high=high), 10 + shape.s // 2, crowded=True)


def integral_below(shape: Shape, limit: float) -> Integral:
    """The integral over roots with t below ``limit``."""
    grid = crowded_grid(shape, high=limit)
    basis = Basis(shape, grid)
    matrix, areas = grid.de_bruijn(basis.on(grid))
    matrix = bordered(matrix, areas)
    return Integral(basis.log_scale + float(np.linalg.slogdet(matrix)[1]) / 2, basis, matrix, areas)


@functools.lru_cache(maxsize=64)
def whole_integral(shape: Shape) -> Integral:
    """The integral over all roots, which normalises their density."""
    return integral_below(shape, np.inf)
