"""Tests of terms, of hypotheses of one's own, and of nested models."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from mvglm.analyses import comparison, manova, mv_test, stepdown
from mvglm.analyses import hypothesis_test as hypothesis
from mvglm.analyses.hypothesis_test import HypothesisTest
from mvglm.errors import MvglmError, strict
from mvglm.inference import hypothesis as question
from mvglm.inference.statistics import Options
from mvglm.report import Analysis
from mvglm.results.base import Fitted, Typ


class HypothesisMethods(Fitted):
    """Tests of terms, of hypotheses of one's own, and of nested models."""

    @strict
    def test(
        self,
        L: Any,
        M: Any = None,
        C: Any = None,
        *,
        error: str | None = None,
        exact: bool = False,
        hotelling: str = "mckeon",
    ) -> HypothesisTest:
        """Test L B M = C.

        Parameters
        ----------
        L : array_like, DataFrame, str or list of str
            Rows of weights on the coefficients, or constraints such as ``"x = 5"``.
        M : array_like, DataFrame, str or list of str, optional
            Columns of weights on the responses, or combinations such as ``"y1 - y2"``.
        C : array_like, optional
            A number, or a row for each row of L and a column for each of M. By default 0.
        error : str, optional
            A term whose Type III H serves as the error matrix.

        Returns
        -------
        HypothesisTest
        """
        asked = question.written(self._fit, L, M, C).against(error, 3)
        return hypothesis.ask(asked, Options(exact, hotelling), "Multivariate test of L B M = C")

    @strict
    def manova(
        self,
        typ: Typ = 3,
        *,
        M: Any = None,
        error: str | None = None,
        exact: bool = False,
        hotelling: str = "mckeon",
    ) -> manova.Manova:
        """Test every term on all the responses at once.

        Parameters
        ----------
        M : array_like, DataFrame, str or list of str, optional
            Test these combinations of the responses, as in `test`.
        error : str, optional
            A term whose H, of the same type, serves as the error matrix.

        Returns
        -------
        Manova
        """
        return manova.manova(self._fit, typ, M, error, Options(exact, hotelling))

    @strict
    def anova(self, typ: Typ = 3) -> Analysis:
        """Test every term on each response alone.

        Returns
        -------
        Analysis
            ``table`` by (response, term): ``ss, df_num, df_denom, F, pvalue, partial_eta_sq``.
        """
        return manova.anova(self._fit, typ)

    @strict
    def compare(
        self, smaller_fit: Fitted, *, exact: bool = False, hotelling: str = "mckeon"
    ) -> HypothesisTest:
        """Test a nested model, fitted to the same rows, against this one."""
        if not isinstance(smaller_fit, Fitted):
            raise MvglmError(f"compare() takes the result of .fit(), not {type(smaller_fit).__name__}.")
        return comparison.compare(self._fit, smaller_fit._fit, Options(exact, hotelling))

    @strict
    def mv_test(self, hypotheses: Any = None, skip_intercept_test: bool = False) -> Any:
        """Test hypotheses as statsmodels' ``MANOVA`` takes them.

        Parameters
        ----------
        hypotheses : list of tuple, optional
            Each is ``(name, L)``, ``(name, L, M)`` or ``(name, L, M, C)``. By default, each term's Type III
            hypothesis.
        skip_intercept_test : bool, default False
            Leave the intercept out of the default hypotheses.

        Returns
        -------
        statsmodels MultivariateTestResults
        """
        return mv_test.mv_test(self._fit, hypotheses, skip_intercept_test)

    @strict
    def stepdown(
        self, term: str | None = None, *, order: Sequence[str] | None = None, typ: Typ = 3
    ) -> Analysis:
        """Roy–Bargmann tests: each response in ``order``, with the earlier ones as covariates.

        Returns
        -------
        Analysis
            ``table`` by response: ``F, df_num, df_denom, pvalue``.
        """
        return stepdown.stepdown(self._fit, term, order, typ)
