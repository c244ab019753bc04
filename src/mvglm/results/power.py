"""Power and sample size."""

from __future__ import annotations

from mvglm.analyses import power as planning
from mvglm.errors import strict
from mvglm.report import Analysis
from mvglm.results.base import Fitted, Typ


class PowerMethods(Fitted):
    """Power and sample size."""

    @strict
    def power(
        self, term: str | None = None, *, nobs: int | None = None, alpha: float = 0.05, typ: Typ = 3
    ) -> Analysis:
        """The power of each test of a term with ``nobs`` cases in all, taking this fit as the population.

        Returns
        -------
        Analysis
            ``table`` has ``power`` by statistic and, for a within effect such as ``"group:time"``, for the
            univariate tests with each correction.
        """
        return planning.power(self._fit, term, nobs, alpha, typ)

    @strict
    def sample_size(
        self, term: str | None = None, *, power: float = 0.8, alpha: float = 0.05, typ: Typ = 3
    ) -> Analysis:
        """The total number of cases that gives each test of a term this ``power``.

        Returns
        -------
        Analysis
            ``table`` has the rows of `power`, with ``nobs`` and the ``power`` that it reaches.
        """
        return planning.sample_size(self._fit, term, power, alpha, typ)
