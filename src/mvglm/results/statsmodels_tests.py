"""The tests that code written for statsmodels' ``MANOVA`` and ``MultivariateLS`` calls."""

from __future__ import annotations

from typing import Any

from mvglm.analyses import restrictions
from mvglm.analyses.mv_test import MvTest, mv_test
from mvglm.errors import strict
from mvglm.results.base import Fitted


class StatsmodelsMethods(Fitted):
    """Tests with statsmodels' arguments and results."""

    @strict
    def mv_test(self, hypotheses: Any = None, skip_intercept_test: bool = False) -> MvTest:
        """Test hypotheses as statsmodels' ``MANOVA`` takes them.

        Parameters
        ----------
        hypotheses : list of tuple, optional
            Each is ``(name, L)``, ``(name, L, M)`` or ``(name, L, M, C)``. By default, each term's Type III
            hypothesis, where statsmodels tests the term's coded columns.
        skip_intercept_test : bool, default False
            Leave the intercept out of the default hypotheses.

        Returns
        -------
        MvTest
            statsmodels' ``MultivariateTestResults``, with ``notes``.

        See Also
        --------
        manova, test : The same tests, with tidy tables and follow-ups.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> res = MultivariateGLM.from_formula("mpg + hp ~ cylinders + wt", datasets.load("cars")).fit()
        >>> round(float(res.mv_test()["wt"]["stat"].loc["Wilks' lambda", "Value"]), 3)
        0.58
        """
        return mv_test(self._fit, hypotheses, skip_intercept_test)

    @strict
    def t_test(self, r_matrix: Any, *, use_t: bool | None = None) -> Any:
        """Test each row of R b = q alone, where b holds every response's coefficients in turn.

        Parameters
        ----------
        r_matrix : array_like, str or tuple
            R, with a column for each row of `cov_params`; or ``(R, q)``; or constraints on statsmodels'
            names for the coefficients, ``y<response>_<column>``.
        use_t : bool, optional
            With False, refer the statistics to the normal distribution.

        Returns
        -------
        statsmodels ContrastResults

        See Also
        --------
        wald_test : The rows together.
        test : Hypotheses in the form L B M = C.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> res = MultivariateGLM.from_formula("mpg + hp ~ cylinders + wt", datasets.load("cars")).fit()
        >>> res.t_test("ympg_wt = -2").tvalue.round(2)
        array([[-1.6]])
        """
        return restrictions.t_test(self._fit, r_matrix, use_t)

    @strict
    def wald_test(self, r_matrix: Any, *, use_f: bool | None = None, scalar: bool = True) -> Any:
        """Test the rows of R b = q together.

        Under least squares this is statsmodels' F on the error df. That is exact within one response, but
        only a large-sample test across several, and warns where the df are few. Other fits give their Wald F.

        Parameters
        ----------
        r_matrix : array_like, str or tuple
            As in `t_test`.
        use_f : bool, optional
            With False, refer the Wald statistic to χ².
        scalar : bool, default True
            With False, the statistic is a 1 × 1 array.

        Returns
        -------
        statsmodels ContrastResults

        See Also
        --------
        test : The multivariate test of L B M = C.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> res = MultivariateGLM.from_formula("mpg + hp ~ cylinders + wt", datasets.load("cars")).fit()
        >>> round(res.wald_test("ympg_cylinders[T.six], ympg_cylinders[T.eight]").fvalue, 2)
        7.29
        """
        return restrictions.wald_test(self._fit, r_matrix, use_f, scalar)
