"""Box's test that the cells share one covariance matrix.

His chi-square and F both reject too often when a cell has few more cases than responses. The moments of
M are known exactly, so a saddlepoint approximation tells how far off each is in the design at hand.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import optimize, special

from mvglm.analyses.checks.cells import Cell, cell_errors
from mvglm.analyses.checks.covariance import BoxExpansion, CovarianceTest
from mvglm.analyses.checks.residuals import require_least_squares
from mvglm.core import linalg
from mvglm.errors import MvglmError, SingularCovarianceError, counted, listing, warn
from mvglm.inference.fit import Fit
from mvglm.inference.terms import read_by

_PURPOSE = "Box's M"
_ALPHA = 0.05
_WORST_LEVEL = 0.10  # an approximation that rejects more true nulls than this at _ALPHA has failed
_AMPLE_DF = 100  # with so many in each cell for each response, neither can fail


def saddlepoint_pvalue(M: float, dfs: np.ndarray, p: int) -> float:
    """The upper tail of M, by Barndorff-Nielsen's r*. The cumulant function is written in u = 1 − 2t."""
    dfs, signs = np.append(dfs, dfs.sum()), np.append(np.ones(len(dfs)), -1)

    def log_gammas(u: float, derivative: int) -> float:
        arguments = (dfs[:, None] * u - np.arange(p)) / 2
        terms = special.polygamma(derivative - 1, arguments) if derivative else special.gammaln(arguments)
        return signs * (-dfs) ** derivative @ terms.sum(axis=1)

    def tail(u: float) -> float:
        t = (1 - u) / 2
        cumulant = log_gammas(u, 0) - log_gammas(1, 0) + t * constant
        w = math.copysign(math.sqrt(2 * (t * (log_gammas(u, 1) + constant) - cumulant)), t)
        return float(special.ndtr(-w - math.log(t * math.sqrt(log_gammas(u, 2)) / w) / w))

    constant = p * (signs * dfs) @ np.log(dfs)
    lowest, highest = (p - 1) / dfs.min() + 1e-12, 1e4
    if log_gammas(highest, 1) + constant >= M:
        return 1.0
    u = optimize.brentq(lambda u: log_gammas(u, 1) + constant - M, lowest, highest)
    near = 0.05 / math.sqrt(log_gammas(1, 2))
    if abs(u - 1) < near:  # at the mean, the formula is 0/0
        return float(np.interp(u, [1 - near, 1 + near], [tail(1 - near), tail(1 + near)]))
    return tail(u)


def _find_factors(fit: Fit, by: Any) -> list[int]:
    if not fit.design.factors:
        raise MvglmError(
            "Box's M compares the cells of between-subject factors, and the model has none. "
            "Fit a formula with a factor."
        )
    if by is None:
        return list(range(len(fit.design.factors)))
    factors = sorted(named.position for named in read_by(fit.design, by, ["between"]))
    if not factors:
        raise MvglmError("by must name at least one factor, or be None for all of them.")
    return factors


def _check_cells(fit: Fit, cells: Sequence[Cell], can_pool: bool) -> None:
    """Raise unless there are cells to compare, and the covariance of each has an inverse."""
    p = len(fit.responses)
    fix = "Use fewer responses, or use levene()."
    if can_pool:
        fix = "Use fewer responses, pool cells with by=, or use levene()."
    if len(cells) < 2:
        raise MvglmError(f"Box's M compares cells, and there is only {cells[0].name}.")
    small = [cell for cell in cells if cell.count <= p]
    if small:
        sizes = listing(small, 4, lambda cell: f"{cell.name} has {cell.count:,.0f}")
        raise SingularCovarianceError(
            f"Box's M of {counted(p, 'response')} needs at least {p + 1} cases in each cell, "
            f"but {sizes}. {fix}"
        )
    for cell in cells:
        if cell.error.df <= p - 1:
            raise SingularCovarianceError(
                f"Box's M of {counted(p, 'response')} needs more than {p - 1} error df in each cell, "
                f"but the covariates leave {cell.name} with {cell.error.df:.3g}. {fix}"
            )
        if cell.error.dependent:
            raise SingularCovarianceError(
                "Box's M needs covariances with an inverse, "
                f"but in the cell {cell.name}, {fit.dependence(cell.error)}. {fix}"
            )


class BoxM:
    """The statistic for the cells of the factors ``by``, and what is known of its null distribution."""

    def __init__(self, fit: Fit, by: Any) -> None:
        require_least_squares(fit, _PURPOSE)
        self._fit, self._factors = fit, _find_factors(fit, by)
        cells = cell_errors(fit, self._factors, _PURPOSE)
        _check_cells(fit, cells, len(self._factors) > 1)
        p, g = len(fit.responses), len(cells)
        self._dfs = dfs = np.array([cell.error.df for cell in cells])
        e = dfs.sum()
        pooled = linalg.stacked_triangle((cell.error.triangle for cell in cells), p) / math.sqrt(e)
        # Each log-determinant is taken relative to the pooled one, so that the units cancel before the sum.
        relative = [cell.error.triangle / math.sqrt(cell.error.df) / pooled.diagonal() for cell in cells]
        self.M = max(-float(dfs @ [linalg.log_det(triangle) for triangle in relative]), 0.0)
        self.expansion = BoxExpansion(
            df=p * (p + 1) * (g - 1) / 2,
            first=((1 / dfs).sum() - 1 / e) * (2 * p * p + 3 * p - 1) / (6 * (p + 1) * (g - 1)),
            second=((1 / dfs**2).sum() - 1 / e**2) * (p - 1) * (p + 2) / (6 * (g - 1)),
        )
        self.prefers_f = min(cell.count for cell in cells) < 20 or max(p, g) > 5

    def saddlepoint(self, M: float) -> float:
        return saddlepoint_pvalue(M, self._dfs, len(self._fit.responses))

    def _level(self, form: Callable[[float], tuple[float, float]]) -> float:
        """The share of true nulls that one of Box's forms rejects at the 5% level."""
        if self._dfs.min() > _AMPLE_DF * len(self._fit.responses):
            return _ALPHA
        highest = 100 * self.expansion.df
        if not form(highest)[1] < _ALPHA:  # the correction has swallowed the statistic
            return 0.0
        return self.saddlepoint(optimize.brentq(lambda M: form(M)[1] - _ALPHA, 0, highest))

    def f_fails(self) -> bool:
        return not 0 < self._level(self.expansion.f) <= _WORST_LEVEL

    def notes(self) -> list[str]:
        """What is tested, and what the test assumes."""
        design, notes = self._fit.design, []
        ignored = [factor.name for f, factor in enumerate(design.factors) if f not in self._factors]
        if design.covariates:
            covariates = listing((covariate.name for covariate in design.covariates), show=str)
            notes.append(
                f"Box's M is of the model's residuals, which are adjusted for {covariates}. "
                "Each cell gives up its share of the df that the fit took."
            )
        elif ignored:
            notes.append(
                f"Box's M is of the raw responses in each cell: it ignores {listing(ignored, show=str)}."
            )
        return [*notes, "Box's M assumes normality: heavy tails alone can make it reject."]

    def _advice(self) -> list[str]:
        """Which p-value to read, with a warning where the chi-square fails."""
        level = self._level(self.expansion.chi2)
        if level > _WORST_LEVEL:
            advice = (
                f"With cells this small, the chi-square of Box's M rejects {level:.0%} of true nulls at 5%."
            )
            if self.f_fails():
                advice += (
                    f" His F fails too. A saddlepoint approximation gives p = {self.saddlepoint(self.M):.3g}."
                )
            else:
                advice += " Read pvalue_f."
            warn(advice)
            return [advice]
        if self.prefers_f:
            return [
                "With a cell under 20 cases, or over 5 cells or responses, prefer Box's F to the chi-square."
            ]
        return []

    def answer(self) -> CovarianceTest:
        fit = self._fit
        names = listing((fit.design.factors[f].name for f in self._factors), show=str)
        return self.expansion.test(
            self.M,
            notes=(*fit.notes, *self._advice(), *self.notes()),
            _title="Box's M test of equal covariances",
            _facts=fit.facts(Cells=f"{len(self._dfs):,}, of {names}"),
        )
