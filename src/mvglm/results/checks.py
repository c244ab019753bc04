"""Checks of the assumptions."""

from __future__ import annotations

from collections.abc import Sequence

from mvglm.analyses.checks import covariance, diagnostics, influence, intraclass, levene, normality
from mvglm.errors import strict
from mvglm.report import Analysis
from mvglm.results.base import Fitted


class CheckMethods(Fitted):
    """Checks of the assumptions."""

    @strict
    def box_m(self, by: str | Sequence[str] | None = None) -> covariance.CovarianceTest:
        """Box's test that the cells of the factors ``by``, by default all, share one covariance."""
        return covariance.box_m(self._fit, by)

    @strict
    def compound_symmetry(self, *, measure: str | None = None) -> covariance.CovarianceTest:
        """Test that the responses, or those of one ``measure``, have one variance and one correlation."""
        return covariance.compound_symmetry(self._fit, measure)

    @strict
    def levene(self, *, center: str = "median") -> Analysis:
        """Levene's test of equal variance across the cells, about their ``"median"`` or ``"mean"``.

        Returns
        -------
        Analysis
            ``table`` by response: ``F, df_num, df_denom, pvalue``.
        """
        return levene.levene(self._fit, center)

    def normality(self) -> Analysis:
        """Mardia's, Henze and Zirkler's and, for each response, Shapiro and Wilk's tests of the residuals.

        Returns
        -------
        Analysis
            ``table`` by (test, response): ``value, statistic, df, pvalue``.
        """
        return normality.normality(self._fit)

    @strict
    def intraclass_correlation(self, term: str | None = None) -> Analysis:
        """How alike the cases within a term's groups are: ``icc`` by response."""
        return intraclass.intraclass_correlation(self._fit, term)

    def get_influence(self) -> Analysis:
        """How unusual each row is: its ``mahalanobis`` (squared), ``leverage`` and ``cooks_distance``."""
        return influence.get_influence(self._fit)

    @strict
    def diagnostics(self, *, alpha: float = 0.05) -> Analysis:
        """All the checks on one page, with the method to turn to where one fails at ``alpha``.

        Returns
        -------
        Analysis
            ``table`` by (check, of): ``statistic, pvalue, result``.
        """
        return diagnostics.diagnostics(self._fit, alpha)
