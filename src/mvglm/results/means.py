"""Marginal means and slopes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from mvglm.analyses.means import marginal as means
from mvglm.errors import strict
from mvglm.results.base import Fitted


class MeansMethods(Fitted):
    """Marginal means and slopes."""

    @strict
    def marginal_means(
        self,
        by: str | Sequence[str] | None,
        *,
        at: Mapping[str, float] | None = None,
        weights: str = "equal",
        alpha: float = 0.05,
    ) -> means.MarginalMeans:
        """The model's means for the levels of some factors, ready to be compared.

        Parameters
        ----------
        by : str, list of str or None
            Between or within factors. The means are averaged over all the others.
        at : dict, optional
            Where to hold covariates, as in ``{"age": 40}``. By default at their means.
        weights : {"equal", "proportional"}, default "equal"
            Average over the other between factors equally, or by how often their levels occur.
        alpha : float, default 0.05
            One minus the confidence level, here and in the comparisons.

        Returns
        -------
        MarginalMeans
        """
        return means.marginal_means(self._fit, by, at, weights, alpha)
