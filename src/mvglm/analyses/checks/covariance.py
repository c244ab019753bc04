"""Box's likelihood-ratio tests of a covariance: equal across cells, or compound symmetric."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from mvglm.core import linalg
from mvglm.core.reduction import Reduction
from mvglm.core.sscp import ErrorTerm
from mvglm.errors import MvglmError, SingularCovarianceError, counted, listing
from mvglm.inference.fit import Fit
from mvglm.inference.terms import find_measure, layout
from mvglm.report import Analysis, Section


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class CovarianceTest(Analysis):
    """A likelihood-ratio test of covariances, with Box's two approximations.

    Attributes
    ----------
    M : float
        Minus twice the logarithm of the ratio, with degrees of freedom in place of sample sizes.
    statistic, df, pvalue : float
        The corrected chi-square test.
    table : DataFrame
        One row: these four, and the F form ``F, df_num, df_denom, pvalue_f``, which is the more
        accurate in small samples.
    """

    M: float
    statistic: float
    df: float
    pvalue: float

    def _sections(self) -> list[Section]:
        headings = {"statistic": "chi2", "pvalue_f": "pvalue"}
        return [Section(self.table.rename(columns=headings))]


def _f_form(M: float, df: float, first: float, second: float) -> tuple[float, float]:
    """Box's F and its denominator df, from the first two terms in the expansion of M's cumulants."""
    excess = second - first**2
    df_denom = (df + 2) / max(abs(excess), 1e-300)
    if excess >= 0:
        return M * (1 - first - df / df_denom) / df, df_denom
    room = df_denom / (1 - first + 2 / df_denom) - M
    return df_denom * M / (df * room) if room > 0 else math.inf, df_denom


def _test(M: float, df: float, first: float, second: float, **page: Any) -> CovarianceTest:
    M = max(float(M), 0.0)
    statistic = float(M * (1 - first))
    pvalue = float(special.chdtrc(df, statistic))
    figures: dict[str, Any] = {"M": M, "statistic": statistic, "df": df, "pvalue": pvalue}
    F, df_denom = _f_form(M, df, first, second)
    f_form = {"F": F, "df_num": df, "df_denom": df_denom, "pvalue_f": special.fdtrc(df, df_denom, F)}
    return CovarianceTest(table=pd.DataFrame([figures | f_form]), **figures, **page)


def _find_factors(fit: Fit, by: Any) -> list[int]:
    design = fit.design
    if not design.factors:
        raise MvglmError(
            "Box's M compares the cells of between-subject factors, and the model has none. "
            "Fit a formula with a factor."
        )
    if by is None:
        return list(range(len(design.factors)))
    names = list(by) if isinstance(by, Iterable) and not isinstance(by, str) else [by]
    if not names:
        raise MvglmError("by must name at least one factor, or be None for all of them.")
    return sorted({design.find_factor(name) for name in names})


def _check_cells(fit: Fit, factors: Sequence[int], cells: Reduction) -> None:
    """Raise unless the covariance of every cell has an inverse."""
    p = len(fit.responses)
    fix = "Use fewer responses, " + "pool cells with by=, " * (len(factors) > 1) + "or use levene()."

    def name(cell: int) -> str:
        return fit.design.describe_cell(factors, cells.cells[cell])

    small = np.flatnonzero(cells.counts <= p).tolist()
    if small:
        sizes = listing(small, 4, lambda cell: f"{name(cell)} has {cells.counts[cell]:,.0f}")
        raise SingularCovarianceError(
            f"Box's M of {counted(p, 'response')} needs at least {p + 1} cases in each cell, but {sizes}. "
            + fix
        )
    shares = np.sqrt(cells.weights / cells.weights.sum())
    for cell, factor in enumerate(cells.scatter):
        error = ErrorTerm(factor, cells.counts[cell] - 1, fit.error.noise * shares[cell])
        if error.dependent:
            raise SingularCovarianceError(
                f"Box's M needs covariances with an inverse, but in the cell {name(cell)}, "
                f"{fit.dependence(error)}. {fix}"
            )


def box_m(fit: Fit, by: str | Sequence[str] | None) -> CovarianceTest:
    design, factors = fit.design, _find_factors(fit, by)
    cells = fit.cell_scatter(factors, "Box's M")
    _check_cells(fit, factors, cells)
    p, g, dfs = len(fit.responses), len(cells.counts), cells.counts - 1
    e = dfs.sum()
    pooled = linalg.stacked_triangle(cells.scatter, p) / math.sqrt(e)
    # Each log-determinant is taken relative to the pooled one, so that the units cancel before the sum.
    M = -sum(
        df * linalg.log_det(factor / math.sqrt(df) / pooled.diagonal())
        for factor, df in zip(cells.scatter, dfs, strict=True)
    )
    first = ((1 / dfs).sum() - 1 / e) * (2 * p * p + 3 * p - 1) / (6 * (p + 1) * (g - 1))
    second = ((1 / dfs**2).sum() - 1 / e**2) * (p - 1) * (p + 2) / (6 * (g - 1))

    notes = list(fit.notes)
    ignored = [v.name for v in design.covariates]
    ignored += [factor.name for f, factor in enumerate(design.factors) if f not in factors]
    if ignored:
        notes.append(
            f"Box's M is of the raw responses in each cell: it ignores {listing(ignored, show=str)}."
        )
    if cells.counts.min() < 20 or max(p, g) > 5:
        notes.append(
            "With a cell under 20 cases, or over 5 cells or responses, prefer Box's F to the chi-square."
        )
    names = listing((design.factors[f].name for f in factors), show=str)
    return _test(
        M,
        p * (p + 1) * (g - 1) / 2,
        first,
        second,
        notes=(*notes, "Box's M assumes normality: heavy tails alone can make it reject."),
        _title="Box's M test of equal covariances",
        _facts=fit.facts(Cells=f"{g:,}, of {names}"),
    )


def compound_symmetry(fit: Fit, measure: str | None) -> CovarianceTest:
    within = layout(fit)
    p, e = within.n_cells, fit.error.df
    chosen = within.spread(np.eye(p), find_measure(within, measure))
    error = fit.error.transformed(chosen)
    fit.require_regular(error, [fit.responses[j] for j in chosen.argmax(axis=0)])
    # A compound symmetric matrix has one root for the sum of the responses, and one for all the contrasts.
    level = error.factor.mean(axis=1, keepdims=True)
    of_sum, of_contrasts = p * (level**2).sum(), ((error.factor - level) ** 2).sum() / (p - 1)
    M = e * (math.log(of_sum / of_contrasts) - linalg.log_det(error.factor / math.sqrt(of_contrasts)))
    df = (p * p + p - 4) / 2
    return _test(
        M,
        df,
        p * (p + 1) ** 2 * (2 * p - 3) / (12 * e * (p - 1) * df),
        (p - 1) * p * (p + 1) * (p + 2) / (12 * e * e * df),
        notes=(
            *fit.notes,
            "The univariate repeated-measures tests need only sphericity, which is a weaker condition.",
        ),
        _title="Box's test of compound symmetry",
        _facts=fit.facts() | ({} if measure is None else {"Measure": measure}),
    )
