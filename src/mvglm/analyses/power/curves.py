"""The power of the tests of one effect, four at a time, with any number of cases.

A study of N cases has the fit's design, each part of it in the same proportion, so its noncentrality is
N times that of one case.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from mvglm.analyses.power import multivariate, univariate
from mvglm.analyses.power.population import Population
from mvglm.analyses.power.search import MOST_CASES, crossing
from mvglm.core import linalg
from mvglm.distributions.approximate import STATISTICS
from mvglm.inference.hypothesis import LinearHypothesis


class PowerCurves:
    """Four tests of one hypothesis. ``suffix`` follows the name of each in a table.

    Attributes
    ----------
    least
        The fewest cases that they can be done with.
    is_simulated
        Whether their powers are simulated.
    obstacle
        Why the fit cannot stand for their population, if it cannot.
    """

    tests: Sequence[str]
    least: int
    is_simulated: bool
    obstacle: str | None

    def __init__(
        self, population: Population, hypothesis: LinearHypothesis, alpha: float, suffix: str = ""
    ) -> None:
        self.labels = [test + suffix for test in self.tests]
        self._alpha, self._sscp = alpha, population.sscp(hypothesis)
        self._rank = population.fit.solution.rank
        # Times this, H relative to E is the noncentrality of one case.
        self._per_case = self._sscp.error.df / population.fit.sample.nobs
        self._known: dict[int, dict[str, float]] = {}

    def _compute(self, n: int, wanted: Sequence[str]) -> dict[str, float]:
        """The power with n cases of at least the tests that are wanted."""
        raise NotImplementedError

    def _rough_power(self, n: int) -> float:
        """An approximation that costs little, to start a search from."""
        raise NotImplementedError

    @property
    def is_null(self) -> bool:
        """Whether the effect is nothing but rounding."""
        return bool((linalg.norms(self._sscp.deviations) <= self._sscp.error.noise).all())

    def powers(self, n: int, wanted: Sequence[str]) -> list[float]:
        """The power of some tests with n cases, and NaN for one that cannot be done."""
        if self.obstacle or n < self.least:
            return [math.nan] * len(wanted)
        known = self._known.setdefault(n, {})
        if not known.keys() >= set(wanted):
            known.update(self._compute(n, wanted))
        return [known[test] for test in wanted]

    def _size(self, test: str, target: float, start: int) -> int | None:
        def power(n: int) -> float:
            return self.powers(n, [test])[0]

        if math.isnan(power(max(start, self.least + 1))):
            return None
        return crossing(power, target, start)

    def sizes(self, target: float) -> list[int | None]:
        """The number of cases that gives each test this power, or None where there is none."""
        if self.obstacle or self.is_null:
            return [None] * len(self.tests)
        start = crossing(lambda n: self._rough_power(n) if n >= self.least else math.nan, target, self.least)
        start, sizes = start or MOST_CASES, []
        for test in self.tests:
            sizes.append(self._size(test, target, start))
            start = sizes[-1] or start
        return sizes


class MultivariateCurves(PowerCurves):
    """The tests of H against E."""

    tests = STATISTICS

    def __init__(self, population: Population, hypothesis: LinearHypothesis, alpha: float) -> None:
        super().__init__(population, hypothesis, alpha)
        fit, error = population.fit, self._sscp.error
        self.least, self.is_simulated = self._rank + error.size, min(error.size, self._sscp.df) > 1
        self.obstacle = fit.singularity(
            error, hypothesis.columns, "contrast" if fit.design.within else "response"
        )

    def _compute(self, n: int, wanted: Sequence[str]) -> dict[str, float]:
        sscp = self._sscp
        noncentrality = sscp.roots * self._per_case * n
        return multivariate.powers(
            sscp.error.size, sscp.df, n - self._rank, noncentrality, self._alpha, wanted
        )

    def _rough_power(self, n: int) -> float:
        sscp = self._sscp
        df_denom = min(sscp.error.size, sscp.df) * (n - self.least) + 1
        noncentrality = sscp.roots.sum() * self._per_case * n
        return multivariate.f_power(sscp.df * sscp.error.size, df_denom, noncentrality, self._alpha)


class UnivariateCurves(PowerCurves):
    """The repeated-measures F of one measure's orthonormal contrasts, with each correction."""

    tests = univariate.TESTS

    def __init__(
        self, population: Population, hypothesis: LinearHypothesis, alpha: float, suffix: str
    ) -> None:
        super().__init__(population, hypothesis, alpha, suffix)
        error = self._sscp.error
        self.least, self.is_simulated = self._rank + 1, error.size > 1
        if not error.sums_of_squares.any():
            self.obstacle = "The error sum of squares is 0."
            return
        self.obstacle = None
        # The tests depend only on traces, so work on the covariance's principal axes, with the first sd as 1.
        _, singular, axes = np.linalg.svd(error.triangle)
        self._variances = (np.pad(singular, (0, error.size - len(singular))) / singular[0]) ** 2
        self._shifts = linalg.norms(self._sscp.deviations @ axes.T / singular[0]) * math.sqrt(self._per_case)

    def _compute(self, n: int, wanted: Sequence[str]) -> dict[str, float]:
        if not self.is_simulated:  # with one contrast, the approximation is exact
            return dict.fromkeys(self.tests, self._rough_power(n))
        shifts = self._shifts * math.sqrt(n)
        return univariate.powers(self._variances, shifts, self._sscp.df, n - self._rank, self._alpha)

    def _rough_power(self, n: int) -> float:
        k, noncentrality = len(self._variances), n * self._shifts @ self._shifts / self._variances.mean()
        return multivariate.f_power(k * self._sscp.df, k * (n - self._rank), noncentrality, self._alpha)
