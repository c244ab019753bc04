"""The covariance structures, in the parameters of SAS PROC MIXED, with their exact derivatives.

In eight of the nine, every entry of the covariance Σ is a product of powers of the parameters. With
``arh1``, for example, Σ₁₃ = v₁^½ v₃^½ ρ². So a structure is just a table of exponents, one matrix for each
parameter, and one rule differentiates them all. ``exponential`` multiplies such a product by
exp(−distance/range).

The choice of parameters matters, because Kenward and Roger's adjustment uses the second derivatives.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

STRUCTURES = ("unstructured", "cs", "csh", "ar1", "arh1", "toep", "toeph", "ante", "exponential")
# Those that depend on the order of the occasions, and those with a variance for each slot.
LAGGED = ("ar1", "arh1", "toep", "toeph", "ante", "exponential")
HETEROGENEOUS = ("csh", "arh1", "toeph", "ante")

# Stands in for a parameter of exactly 0, so that a product can be divided by any of its parts.
_NEAR_ZERO = 1e-60


@dataclass(frozen=True)
class Layout:
    """Where the slots lie.

    Attributes
    ----------
    series
        Each slot's series, such as its measure. The structure runs along each series, and the series are
        correlated with each other freely: a direct product, like SAS's ``UN@AR(1)``.
    position
        Its place along the series: the number of its occasion, or for ``exponential`` its time.
    """

    series: np.ndarray
    position: np.ndarray

    def __getitem__(self, slots: np.ndarray) -> Layout:
        return Layout(self.series[slots], self.position[slots])

    @property
    def lags(self) -> np.ndarray:
        return np.abs(self.position[:, None] - self.position).astype(float)


@dataclass(frozen=True)
class Moments:
    """Rough estimates to start from, and the number of subjects who fill each pair of slots."""

    variances: np.ndarray
    correlations: np.ndarray
    shared: np.ndarray

    def variance(self, slots: np.ndarray) -> float:
        """The variance, pooled over some slots."""
        return float(np.average(self.variances[slots], weights=self.shared.diagonal()[slots]))

    def correlation(self, pairs: np.ndarray) -> float:
        """The correlation, pooled over some pairs of slots, or a middling one if nobody fills them."""
        weights = self.shared[pairs]
        if not weights.any():
            return 0.5
        return float(self.correlations[pairs] @ weights / weights.sum())


def count_parameters(name: str, layout: Layout) -> int:
    """The number of parameters, found without building the structure."""
    slots, series = len(layout.series), len(np.unique(layout.series))
    if name == "unstructured":
        return slots * (slots + 1) // 2
    positions = np.unique(layout.position)
    if name in ("toep", "toeph"):
        along = len(np.unique(np.abs(positions[:, None] - positions))) - 1
    elif name == "ante":
        along = len(positions) - 1
    else:
        along = min(len(positions) - 1, 1)
    variances = slots if name in HETEROGENEOUS else series
    return variances + series * (series - 1) // 2 + along


class Structure:
    """Σ(θ), as the product over the parameters of θₐ raised to ``exponents[a]``.

    Attributes
    ----------
    exponents
        Parameters × slots × slots. For the range of ``exponential``, which comes last, the distances.
    """

    def __init__(self, name: str, layout: Layout, moments: Moments) -> None:
        if name == "unstructured":
            self.exponents, self._start = _unstructured(moments)
        else:
            parameters = list(_parameters(name, layout, moments))
            self.exponents = np.array([exponents for exponents, _ in parameters], dtype=float)
            self._start = np.array([start for _, start in parameters])
        self.size = len(self._start)
        self._has_range = name == "exponential" and bool(layout.lags.any())
        self._is_variance = np.einsum("aii->a", self.exponents) > 0
        self._is_linear = not self._has_range and _one_parameter_in_each_entry(self.exponents)

    def start(self, shrinkage: float) -> np.ndarray:
        """Moment estimates, with the correlations shrunk toward 0 by this share."""
        return np.where(self._is_variance, self._start, self._start * (1 - shrinkage))

    def covariance(self, theta: np.ndarray) -> np.ndarray | None:
        """Σ, or None where a variance or the range is not positive."""
        if (theta[self._is_variance] <= 0).any() or (self._has_range and theta[-1] <= 0):
            return None
        theta = _divisible(theta)
        if self._is_linear:
            return (theta * self.exponents).sum(axis=0)
        if self._has_range:
            return (theta[:-1] ** self.exponents[:-1]).prod(axis=0) * np.exp(-self.exponents[-1] / theta[-1])
        return (theta**self.exponents).prod(axis=0)

    def has_lost_range(self, theta: np.ndarray) -> bool:
        """Whether the range has shrunk until no two occasions are correlated."""
        distances = self.exponents[-1]
        return self._has_range and bool(distances[distances > 0].min() > 20 * theta[-1])

    def first(self, theta: np.ndarray, covariance: np.ndarray) -> np.ndarray:
        """The derivatives Σₐ, parameters × slots × slots."""
        if self._is_linear:
            return self.exponents
        return covariance * self._relative(theta)[0]

    def second_traces(self, theta: np.ndarray, covariance: np.ndarray, matrix: np.ndarray) -> np.ndarray:
        """tr(matrix Σₐᵦ) for each pair of parameters."""
        if self._is_linear:
            return np.zeros((self.size, self.size))
        once, twice = (part.reshape(self.size, -1) for part in self._relative(theta))
        weights = (covariance * matrix).ravel()
        traces = (once * weights) @ once.T
        np.fill_diagonal(traces, twice @ weights)
        return traces

    def second_sum(self, theta: np.ndarray, covariance: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The sum of weights[a, b] Σₐᵦ."""
        if self._is_linear:
            return np.zeros_like(covariance)
        once, twice = self._relative(theta)
        own = weights.diagonal()
        mixed = (once * np.tensordot(weights - np.diag(own), once, 1)).sum(axis=0)
        return covariance * (mixed + np.tensordot(own, twice, 1))

    def _relative(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Σₐ/Σ and Σₐₐ/Σ, entry by entry. For two different parameters, Σₐᵦ/Σ is (Σₐ/Σ)(Σᵦ/Σ)."""
        theta = _divisible(theta)
        once = self.exponents / theta
        twice = once * (self.exponents - 1) / theta
        if self._has_range:
            once[-1] /= theta[-1]
            twice[-1] = once[-1] * (once[-1] - 2 / theta[-1])
        return once, twice


def _divisible(theta: np.ndarray) -> np.ndarray:
    return np.where(theta == 0, _NEAR_ZERO, theta)[:, None, None]


def _one_parameter_in_each_entry(exponents: np.ndarray) -> bool:
    return bool((exponents.sum(axis=0) == 1).all() and (exponents.max(axis=0) == 1).all())


def _unstructured(moments: Moments) -> tuple[np.ndarray, np.ndarray]:
    size = len(moments.variances)
    rows, columns = np.triu_indices(size)
    exponents, each = np.zeros((len(rows), size, size)), np.arange(len(rows))
    exponents[each, rows, columns] = exponents[each, columns, rows] = 1
    deviations = np.sqrt(moments.variances)
    return exponents, deviations[rows] * deviations[columns] * moments.correlations[rows, columns]


def _parameters(name: str, layout: Layout, moments: Moments) -> Iterator[tuple[np.ndarray, float]]:
    """Each parameter's exponents and starting value."""
    members = [layout.series == series for series in np.unique(layout.series)]
    same_time = layout.lags == 0
    if name in ("cs", "toep") and len(members) == 1:
        variance = moments.variance(members[0])
        yield same_time, variance
        for pairs, correlation in _along(name, layout, moments):
            yield pairs, variance * correlation
        return

    if name in HETEROGENEOUS:
        for own, variance in zip(np.eye(len(layout.series)), moments.variances, strict=True):
            yield (own[:, None] + own) / 2, variance
    for i, one in enumerate(members):
        if name not in HETEROGENEOUS:
            yield np.outer(one, one), moments.variance(one)
        for other in members[:i]:
            pairs = np.outer(one, other) | np.outer(other, one)
            start = moments.correlation(pairs & same_time)
            if name not in HETEROGENEOUS:
                start *= np.sqrt(moments.variance(one) * moments.variance(other))
            yield pairs, start
    yield from _along(name, layout, moments)


def _along(name: str, layout: Layout, moments: Moments) -> Iterator[tuple[np.ndarray, float]]:
    """The parameters of the correlation along a series."""
    lags, position = layout.lags, layout.position
    same_series = layout.series[:, None] == layout.series
    if not lags.any():
        return
    if name in ("cs", "csh"):
        yield lags > 0, moments.correlation(same_series & (lags > 0))
    elif name in ("toep", "toeph"):
        for lag in np.unique(lags)[1:]:
            yield lags == lag, moments.correlation(same_series & (lags == lag))
    elif name == "ante":
        times = np.unique(position)
        for time, step in zip(times[:-1], np.diff(times), strict=True):
            spans = (position[:, None] <= time) != (position <= time)
            yield spans, moments.correlation(same_series & spans & (lags == step))
    else:
        yield lags, _decay(name, lags, same_series, moments)


def _decay(name: str, lags: np.ndarray, same_series: np.ndarray, moments: Moments) -> float:
    """A start for ρ or the range, from each slot's nearest neighbour."""
    usable = np.where(same_series & (lags > 0) & (moments.shared > 0), lags, np.inf)
    nearest = np.isfinite(usable) & (usable == usable.min(axis=1, keepdims=True))
    if not nearest.any():
        return 0.5
    lag, correlation = (
        np.average(lags[nearest], weights=moments.shared[nearest]),
        moments.correlation(nearest),
    )
    if name == "exponential":
        return float(-lag / np.log(np.clip(correlation, 0.1, 1 - 1e-9)))
    if lag == 1:
        return correlation
    if correlation < 0 and (lags[nearest] % 2).any():
        return -((-correlation) ** (1 / lag))
    return max(correlation, 0.1) ** (1 / lag)
