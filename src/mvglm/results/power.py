"""Power and sample size."""

from __future__ import annotations

from mvglm.analyses.power import planning
from mvglm.errors import strict
from mvglm.report import Analysis
from mvglm.results.base import Fitted, Typ


class PowerMethods(Fitted):
    """Power and sample size."""

    @strict
    def power(
        self, term: str | None = None, *, nobs: int | None = None, alpha: float = 0.05, typ: Typ = 3
    ) -> Analysis:
        """The power of each test of a term, taking this fit as the population.

        The population has the fitted means, the residual covariance, and the fit's cell proportions and
        covariate values. For a fit by ``from_summary`` the covariance is the one given, and the cell sizes
        only set the allocation. A power with no exact formula is simulated with a fixed seed, and has a
        standard error of at most 0.0025. It needs a fit by least squares.

        Parameters
        ----------
        term : str, optional
            A term, or a within effect such as ``"group:time"``. By default the only one besides the
            intercept.
        nobs : int, optional
            The number of cases in all. By default as many as the fit has.
        alpha : float, default 0.05
            The level of the tests.
        typ : {1, 2, 3, 4}, default 3
            The SSCP type.

        Returns
        -------
        Analysis
            ``table`` has ``power`` for ``wilks``, ``pillai``, ``hotelling`` and ``roy`` (his exact test).
            With within factors it adds ``uncorrected``, ``greenhouse_geisser``, ``huynh_feldt`` and
            ``lower_bound``.

        See Also
        --------
        sample_size : The number of cases for a given power.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> formula, growth = "age_8 + age_10 + age_12 + age_14 ~ sex", datasets.load("potthoff_roy")
        >>> pilot = MultivariateGLM.from_formula(formula, growth, within={"age": 4}).fit()
        >>> pilot.power("sex:age", nobs=40).table.power[["wilks", "greenhouse_geisser"]].round(2).tolist()
        [0.83, 0.73]
        """
        return planning.power(self._fit, term, nobs, alpha, typ)

    @strict
    def sample_size(
        self, term: str | None = None, *, power: float = 0.8, alpha: float = 0.05, typ: Typ = 3
    ) -> Analysis:
        """The number of cases that each test of a term needs, taking this fit as the population.

        The population is that of `power`. To plan a study, give ``from_summary`` the means that it should
        tell apart, the covariance that you expect, and cell sizes in the intended proportions.

        Parameters
        ----------
        term : str, optional
            A term, or a within effect such as ``"group:time"``. By default the only one besides the
            intercept.
        power : float, default 0.8
            The power to reach.
        alpha : float, default 0.05
            The level of the tests.
        typ : {1, 2, 3, 4}, default 3
            The SSCP type.

        Returns
        -------
        Analysis
            ``table`` has the rows of `power`, with ``nobs``, the total over all cells, and the ``power`` that
            it reaches. One case fewer falls short.

        Raises
        ------
        MvglmError
            If the effect is 0, or too small for a billion cases to detect.

        See Also
        --------
        power : The power with a given number of cases.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> formula, growth = "age_8 + age_10 + age_12 + age_14 ~ sex", datasets.load("potthoff_roy")
        >>> pilot = MultivariateGLM.from_formula(formula, growth, within={"age": 4}).fit()
        >>> int(pilot.sample_size("sex:age").table.nobs["wilks"])
        38
        """
        return planning.sample_size(self._fit, term, power, alpha, typ)
