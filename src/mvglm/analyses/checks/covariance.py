"""Box's approximations for a likelihood-ratio test of covariances, and his test of compound symmetry."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from mvglm.analyses.checks.residuals import require_least_squares
from mvglm.core import linalg
from mvglm.inference.fit import Fit
from mvglm.inference.terms import find_measure, within_layout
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
    notes : tuple of str
        What was tested, and which form to read.

    See Also
    --------
    MultivariateGLMResults.box_m, MultivariateGLMResults.compound_symmetry : The tests that return it.

    Examples
    --------
    >>> from mvglm import MultivariateGLM, datasets
    >>> fit = MultivariateGLM.from_formula("mpg + hp ~ transmission", datasets.load("cars")).fit()
    >>> test = fit.box_m()
    >>> test.df, round(test.pvalue, 2)
    (3.0, 0.08)
    """

    M: float
    statistic: float
    df: float
    pvalue: float

    def _sections(self) -> list[Section]:
        return [Section(self._table.rename(columns={"statistic": "chi2", "pvalue_f": "pvalue"}))]


@dataclass(frozen=True)
class BoxExpansion:
    """The df of a statistic M, and the first two terms in Box's expansion of its cumulants."""

    df: float
    first: float
    second: float

    def chi2(self, M: float) -> tuple[float, float]:
        """The corrected chi-square and its p-value."""
        statistic = M * (1 - self.first)
        return float(statistic), float(special.chdtrc(self.df, statistic))

    @property
    def df_denom(self) -> float:
        return (self.df + 2) / max(abs(self.second - self.first**2), 1e-300)

    def f(self, M: float) -> tuple[float, float]:
        """Box's F and its p-value."""
        df, df_denom = self.df, self.df_denom
        if self.second >= self.first**2:
            F = M * (1 - self.first - df / df_denom) / df
        else:
            room = df_denom / (1 - self.first + 2 / df_denom) - M
            F = df_denom * M / (df * room) if room > 0 else math.inf
        return F, float(special.fdtrc(df, df_denom, F))

    def test(self, M: float, **fields: Any) -> CovarianceTest:
        """The answer for this value of M, with these other fields."""
        (statistic, pvalue), (F, pvalue_f) = self.chi2(M), self.f(M)
        chi2_form: dict[str, Any] = {"M": M, "statistic": statistic, "df": self.df, "pvalue": pvalue}
        f_form = {"F": F, "df_num": self.df, "df_denom": self.df_denom, "pvalue_f": pvalue_f}
        return CovarianceTest(table=pd.DataFrame([chi2_form | f_form]), **chi2_form, **fields)


def compound_symmetry(fit: Fit, measure: str | None) -> CovarianceTest:
    require_least_squares(fit, "The test of compound symmetry")
    within = within_layout(fit.design)
    p, e = within.n_cells, fit.error.df
    chosen = within.spread(np.eye(p), find_measure(within, measure))
    error = fit.error.transformed(chosen)
    fit.require_regular(error, [fit.responses[j] for j in chosen.argmax(axis=0)])

    # A compound symmetric matrix has one eigenvalue for the responses' sum, and one for all contrasts.
    means = error.triangle.mean(axis=1, keepdims=True)
    of_sum, of_contrasts = p * (means**2).sum(), ((error.triangle - means) ** 2).sum() / (p - 1)
    M = e * (math.log(of_sum / of_contrasts) - linalg.log_det(error.triangle / math.sqrt(of_contrasts)))
    df = (p * p + p - 4) / 2
    expansion = BoxExpansion(
        df,
        first=p * (p + 1) ** 2 * (2 * p - 3) / (12 * e * (p - 1) * df),
        second=(p - 1) * p * (p + 1) * (p + 2) / (12 * e * e * df),
    )
    facts = fit.facts()
    if measure is not None:
        facts["Measure"] = measure
    note = "The univariate repeated-measures tests need only sphericity, which is a weaker condition."
    return expansion.test(
        max(float(M), 0.0), notes=(*fit.notes, note), _title="Box's test of compound symmetry", _facts=facts
    )
