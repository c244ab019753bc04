"""Marginal means and slopes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from mvglm.analyses.means.family import family_of_means
from mvglm.analyses.means.grid import Grid
from mvglm.analyses.means.marginal import MarginalMeans, MarginalSlopes, marginal
from mvglm.errors import MvglmError, strict
from mvglm.results.base import Fitted


class MeansMethods(Fitted):
    """Marginal means and slopes."""

    @strict
    def marginal_means(
        self,
        by: str | Sequence[str] | None,
        *,
        at: Mapping[str, float | Sequence[float]] | None = None,
        weights: str = "equal",
        alpha: float = 0.05,
        error: str | None = None,
    ) -> MarginalMeans:
        """The model's means for the levels of some factors, ready to be compared.

        Parameters
        ----------
        by : str, list of str or None
            Between or within factors, and covariates for which ``at`` lists values. The means are
            averaged over all the other factors. A numeric within factor that a long formula uses as a
            covariate gives the means at its occasions.
        at : dict, optional
            Where to hold covariates, as in ``{"age": 40}``, or ``{"age": [30, 50]}`` for one in ``by``.
            By default a column is held at its mean, and then transformed.
        weights : {"equal", "proportional"}, default "equal"
            Average over the other between factors equally, or by how often their levels occur.
        alpha : float, default 0.05
            One minus the confidence level, here and in the comparisons.
        error : str, optional
            A term whose Type III mean square replaces the residual, here and in the comparisons: for the
            whole-plot factor of a split plot, the term of the whole plots.

        Returns
        -------
        MarginalMeans
            ``table`` has the factors, then ``response, mean, se, df, lower, upper``. Its methods are
            ``pairwise``, ``contrast``, ``factor_contrasts``, ``simple_effects`` and ``distances``.

        See Also
        --------
        marginal_slopes : The same for the slope of a covariate.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> fit = MultivariateGLM.from_formula("mpg ~ transmission * hp", datasets.load("cars")).fit()
        >>> means = fit.marginal_means(["transmission", "hp"], at={"hp": [100, 200]})
        >>> print(means.table.iloc[:, :5].round(1))
          transmission     hp response  mean   se
        0    automatic  100.0      mpg  20.7  1.0
        1    automatic  200.0      mpg  14.8  0.9
        2       manual  100.0      mpg  26.0  0.9
        3       manual  200.0      mpg  20.1  1.1
        """
        return marginal(MarginalMeans, family_of_means(Grid(self._fit, by, at, weights), alpha, error))

    @strict
    def marginal_slopes(
        self,
        covariate: str,
        by: str | Sequence[str] | None = None,
        *,
        at: Mapping[str, float | Sequence[float]] | None = None,
        weights: str = "equal",
        alpha: float = 0.05,
        error: str | None = None,
    ) -> MarginalSlopes:
        """The change in the marginal means per unit of a covariate, ready to be compared as means are.

        Parameters
        ----------
        covariate : str
            A numeric column. The slope is the derivative through every transform or spline of it, at the
            point where it is held. For the slope on a transform itself, name that: ``"np.log(x)"``.
        by : str or list of str, optional
            As in `marginal_means`. It may hold the covariate itself, with its values in ``at``.
        at : dict, optional
            Where to hold covariates, this one included. By default at their means.
        weights : {"equal", "proportional"}, default "equal"
            Average over the other between factors equally, or by how often their levels occur.
        alpha : float, default 0.05
            One minus the confidence level, here and in the comparisons.
        error : str, optional
            A term whose Type III mean square replaces the residual.

        Returns
        -------
        MarginalSlopes
            ``table`` has the factors, then ``response, slope, se, df, lower, upper``. It has the methods
            of `MarginalMeans`, and ``plot``.

        See Also
        --------
        marginal_means : The means at several values of the covariate.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> fit = MultivariateGLM.from_formula("mpg ~ transmission * hp", datasets.load("cars")).fit()
        >>> print(fit.marginal_slopes("hp", "transmission").table.iloc[:, :4].round(4))
          transmission response   slope      se
        0    automatic      mpg -0.0591  0.0129
        1       manual      mpg -0.0587  0.0102
        """
        if covariate is None:
            raise MvglmError("Name the covariate whose slope is wanted.")
        grid = Grid(self._fit, by, at, weights, covariate)
        return marginal(MarginalSlopes, family_of_means(grid, alpha, error))
