"""The test of one hypothesis L B M = C, whoever chose the three."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from mvglm.analyses.discriminant.functions import Discriminant, discriminate
from mvglm.core.sscp import Sscp
from mvglm.distributions.approximate import bartlett_multiplier
from mvglm.errors import MvglmError, NotEstimableError, check_choice, check_probability, strict
from mvglm.inference import hypothesis_set, multiplicity
from mvglm.inference.estimator import needs_sscp
from mvglm.inference.hypothesis import LinearHypothesis
from mvglm.inference.options import StatisticOptions
from mvglm.inference.statistics import Statistics
from mvglm.report import Analysis, Section, apa

_MOST_WEIGHTS_SHOWN = 40


@dataclass(frozen=True)
class ChiSquare:
    """A chi-square test: its ``statistic``, ``df`` and ``pvalue``."""

    statistic: float
    df: int
    pvalue: float


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class JointTests(Analysis):
    """An answer whose table has a row for each multivariate statistic, or one Wald row, for each test."""

    @strict
    def apa(self, statistic: str = "pillai") -> pd.Series:
        """Each test as APA style writes it.

        Parameters
        ----------
        statistic : {"pillai", "wilks", "hotelling", "roy"}, default "pillai"
            Which to report. A fit by likelihood or with a sandwich has only its Wald F.

        Returns
        -------
        Series of str
            One for each hypothesis.

        See Also
        --------
        summary : The whole table, to print or to save.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> res = MultivariateGLM.from_formula("mpg + hp ~ cylinders", datasets.load("cars")).fit()
        >>> res.manova().apa("wilks")["cylinders"]
        'Λ = .18, F(4, 56) = 19.26, p < .001, η²ₚ = .58'
        """
        return apa.statements(apa.of_statistic(self._table, statistic))


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class HypothesisTest(JointTests):
    """The test of L B M = C.

    Attributes
    ----------
    table : DataFrame
        ``value, F, df_num, df_denom, pvalue, partial_eta_sq``, and ``pvalue_exact`` if it was asked for.
        The rows are ``wilks, pillai, hotelling, roy``; or ``wald`` alone, for a fit by likelihood or
        with a sandwich covariance. Such a fit has no ``H``, ``E`` or roots.
    notes : tuple of str
        What was dropped, approximated or could not be tested, and why.
    """

    _hypothesis: LinearHypothesis
    _statistics: Statistics

    def _sscp(self, purpose: str) -> Sscp:
        if self._statistics.sscp is None:
            raise needs_sscp(purpose)
        return self._statistics.sscp

    def _regular_sscp(self, purpose: str) -> Sscp:
        sscp = self._sscp(purpose)
        if not sscp.df:
            raise NotEstimableError("The hypothesis has no degrees of freedom.")
        self._hypothesis.fit.require_regular(sscp.error, self._hypothesis.columns)
        return sscp

    def _square(self, matrix: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(matrix, self._hypothesis.columns, self._hypothesis.columns)

    @property
    def H(self) -> pd.DataFrame:
        """The hypothesis sums of squares and cross-products."""
        return self._square(self._sscp(".H").matrix)

    @property
    def E(self) -> pd.DataFrame:
        """The error sums of squares and cross-products, M′EM."""
        return self._square(self._sscp(".E").error.matrix)

    @property
    def L(self) -> pd.DataFrame:
        """The weights on the coefficients, a row for each function tested."""
        coded = self._hypothesis.coded
        return pd.DataFrame(coded.weights, coded.labels, self._hypothesis.fit.coding.names, copy=True)

    @property
    def M(self) -> pd.DataFrame:
        """The weights on the responses, a column for each combination tested."""
        hypothesis = self._hypothesis
        return pd.DataFrame(hypothesis.estimands().M, hypothesis.fit.responses, hypothesis.columns, copy=True)

    @property
    def estimate(self) -> pd.DataFrame:
        """L B M."""
        hypothesis, coded = self._hypothesis, self._hypothesis.coded
        values = hypothesis.estimator.estimates(hypothesis.estimands(coded.functions))
        shape = len(coded.labels), len(hypothesis.columns)
        return pd.DataFrame(values.reshape(shape), coded.labels, hypothesis.columns)

    @property
    def df_hypothesis(self) -> int:
        """The rank of L."""
        return len(self._hypothesis.functions)

    @property
    def df_error(self) -> int:
        """The degrees of freedom of E."""
        return int(self._sscp(".df_error").error.df)

    @property
    def eigenvalues(self) -> np.ndarray:
        """The roots of E⁻¹H, largest first."""
        return self._regular_sscp(".eigenvalues").roots.copy()

    @property
    def t_squared(self) -> float:
        """Hotelling's T², for a hypothesis of one degree of freedom."""
        sscp = self._regular_sscp(".t_squared")
        if sscp.df > 1:
            raise MvglmError(f"T-squared needs a hypothesis of 1 df, and this has {sscp.df}. Use .table.")
        return float(sscp.error.df * sscp.roots[0])

    @property
    def bartlett(self) -> ChiSquare:
        """Bartlett's chi-square test of Wilks' Λ, with ``statistic``, ``df`` and ``pvalue``."""
        sscp = self._regular_sscp(".bartlett")
        p, h = sscp.error.size, sscp.df
        statistic = float(bartlett_multiplier(p, h, sscp.error.df) * np.log1p(sscp.roots).sum())
        return ChiSquare(statistic, p * h, float(special.chdtrc(p * h, statistic)))

    @strict
    def conf_int(self, alpha: float = 0.05, method: str = "roy") -> pd.DataFrame:
        """Confidence intervals for the entries of L B M.

        Parameters
        ----------
        alpha : float, default 0.05
            One minus the confidence level.
        method : {"roy", "bonferroni", "sidak", "scheffe", "none"}, default "roy"
            ``"roy"`` holds at once for every combination of rows and columns, by the exact distribution
            of the largest root; with one df these are the T² intervals. Where the test is a Wald F, they
            are the intervals that this F gives. ``"bonferroni"`` and ``"sidak"`` hold at once for the
            entries shown. ``"scheffe"`` holds for every combination of rows, within one column.
            ``"none"`` gives separate t intervals.

        Returns
        -------
        DataFrame
            ``estimate, se, lower, upper``, indexed by the row of L and the column of M.

        See Also
        --------
        mvglm.MultivariateGLMResults.marginal_means : Intervals for means and their contrasts.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> res = MultivariateGLM.from_formula("mpg + hp ~ wt", datasets.load("cars")).fit()
        >>> res.test("wt").conf_int().round(2)
                           estimate    se  lower  upper
        contrast response
        wt       mpg          -5.34  0.56  -6.81  -3.88
                 hp           46.16  9.63  20.90  71.42
        """
        alpha = check_probability("alpha", alpha)
        check_choice("method", method, ("roy", "bonferroni", "sidak", "scheffe", "none"))
        if not self.df_hypothesis:
            raise NotEstimableError("The hypothesis has no degrees of freedom.")
        hypothesis, coded = self._hypothesis, self._hypothesis.coded
        estimator, K = hypothesis.estimator, hypothesis.estimands(coded.functions)
        if method == "roy" and self._statistics.sscp is None:
            size = self._wald_multiple(alpha)
        else:
            if method == "roy":
                self._regular_sscp("method='roy'")
            size = multiplicity.critical_value(
                method,
                alpha,
                estimator.df(K),
                count=len(K),
                rank=self.df_hypothesis,
                p=len(hypothesis.columns),
            )
        centre, se = estimator.estimates(K), estimator.standard_errors(K)
        columns = {"estimate": centre, "se": se, "lower": centre - size * se, "upper": centre + size * se}
        labels = [coded.labels, hypothesis.columns]
        return pd.DataFrame(columns, pd.MultiIndex.from_product(labels, names=["contrast", "response"]))

    def _wald_multiple(self, alpha: float) -> float:
        """The root of the Wald statistic at which its F is just significant."""
        row = self._statistics.row()
        critical = special.fdtri(row["df_num"], row["df_denom"], 1 - alpha)
        scale = row["value"] / row["F"] if row["F"] else row["df_num"]
        return float(np.sqrt(critical * scale))

    def discriminant(self) -> Discriminant:
        """The discriminant functions of this hypothesis.

        Returns
        -------
        Discriminant

        See Also
        --------
        mvglm.MultivariateGLMResults.discriminant : The same for a term.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> res = MultivariateGLM.from_formula("mpg + hp ~ wt", datasets.load("cars")).fit()
        >>> res.test("wt").discriminant().canonical_correlations.round(3)
        array([0.868])
        """
        return discriminate(self._hypothesis, self._regular_sscp("discriminant()"))

    def _released_tables(self) -> list[pd.DataFrame]:
        return [hypothesis_set.marked(self._table, [self._statistics])]

    def _sections(self) -> list[Section]:
        sections = [hypothesis_set.section(self._table, [self._statistics])]
        stated = self._hypothesis.stated
        if stated is not None:
            rows = [_spelt_out(row, self._hypothesis.fit.coding.names) for row in stated.weights]
            if rows != stated.labels:  # short rows are their own labels, which the head lists
                table = pd.DataFrame({"weights": rows}, pd.Index(stated.labels, name="row", dtype=object))
                sections.append(Section(table, "L, by the names of the coefficients"))
        return sections


def _spelt_out(weights: np.ndarray, names: list[str]) -> str:
    """A row of L in full, such as ``Intercept + a[T.2] - 3 a[T.3]``."""
    used = weights.nonzero()[0]
    text = ""
    for j in used[:_MOST_WEIGHTS_SHOWN]:
        text += " - " if weights[j] < 0 else " + "
        text += names[j] if abs(weights[j]) == 1 else f"{abs(weights[j]):.4g} {names[j]}"
    if len(used) > _MOST_WEIGHTS_SHOWN:
        text += f" and {len(used) - _MOST_WEIGHTS_SHOWN:,} more"
    return text.removeprefix(" + ").strip() or "0"


def answer(hypothesis: LinearHypothesis, statistics: Statistics, title: str, **facts: Any) -> HypothesisTest:
    """The answer for a hypothesis that has been tested, or has turned out to have no test."""
    notes = [*hypothesis.all_notes(), *statistics.notes]
    if statistics.sscp is not None and statistics.sscp.error.is_singular:
        notes.append(str(hypothesis.fit.singularity(statistics.sscp.error, hypothesis.columns)))
    return HypothesisTest(
        table=statistics.table(),
        notes=tuple(notes),
        _title=title,
        _facts=hypothesis.facts() | {"Hypothesis df": len(hypothesis.functions)} | facts,
        _hypothesis=hypothesis,
        _statistics=statistics,
    )


def run_test(
    hypothesis: LinearHypothesis, options: StatisticOptions, title: str, **facts: Any
) -> HypothesisTest:
    """Test a hypothesis that the user asked for directly, so that having no test is an error."""
    statistics = hypothesis.test(options)
    if statistics.sscp is not None:
        hypothesis.fit.require_regular(statistics.sscp.error, hypothesis.columns)
    elif len(hypothesis.functions) and not statistics.is_tested:
        raise MvglmError(" ".join(["The hypothesis cannot be tested.", *statistics.notes]))
    return answer(hypothesis, statistics, title, **facts)
