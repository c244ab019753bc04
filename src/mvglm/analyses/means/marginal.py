"""Marginal means and slopes, and the doors to their comparisons."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

from mvglm.analyses.means import contrasts, distances, pairwise, simple_effects
from mvglm.analyses.means.contrasts import ContrastsOfMeans
from mvglm.analyses.means.family import Family
from mvglm.analyses.means.forest import draw_intervals
from mvglm.analyses.means.pairwise import PairwiseComparisons
from mvglm.analyses.means.simple_effects import SimpleEffects
from mvglm.errors import strict
from mvglm.report import Analysis

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class MarginalMeans(Analysis):
    """The model's means for the levels of some factors, averaged over the others.

    Attributes
    ----------
    table : DataFrame
        The factors, then ``response, mean, se, df, lower, upper``. Each interval holds for its own mean.
    notes : tuple of str
        What was dropped or is not estimable, and why.
    """

    _family: Family

    @strict
    def pairwise(
        self, adjust: str = "tukey", *, by: str | Sequence[str] | None = None, control: Any = None
    ) -> PairwiseComparisons:
        """Compare every pair of means, or each mean with a control: the first minus the second.

        A comparison of within levels has its own error, as in a paired t test.

        Parameters
        ----------
        adjust : str, default "tukey"
            How to hold the error rate of a family: the pairs of one response, within one level of ``by``.

            - ``"tukey"``: for all pairs.
            - ``"games-howell"``: for all pairs, with each cell's own variance. It takes no covariates.
            - ``"dunnett"``: for the comparisons with ``control``.
            - ``"bonferroni"``, ``"sidak"``, ``"holm"``: for the pairs shown. Holm's intervals are
              Bonferroni's.
            - ``"scheffe"``: for every contrast of the means.
            - ``"roy"``: for every contrast and every combination of the responses, over all the levels
              of a within factor in ``by``.
            - ``"none"``: for each pair alone.
        by : str or list of str, optional
            Compare only within the levels of these factors, which are among those of the means.
        control : level or tuple of levels, optional
            Compare each other level, as ``first``, with this one only.

        Returns
        -------
        PairwiseComparisons
            ``table`` has the ``by`` factors, then ``first, second, response, estimate, se, df, t,
            pvalue, lower, upper``. Its ``effect_sizes()`` gives Cohen's d.

        See Also
        --------
        contrast : Other combinations of the means.
        distances : Each pair on all the responses at once.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> fit = MultivariateGLM.from_formula("mpg ~ cylinders", datasets.load("cars")).fit()
        >>> pairs = fit.marginal_means("cylinders").pairwise("dunnett", control="six")
        >>> print(pairs.table[["first", "second", "estimate", "pvalue"]].round(4))
           first second  estimate  pvalue
        0   four    six    6.9208  0.0002
        1  eight    six   -4.6429  0.0076
        """
        return pairwise.pairwise(self._family, adjust, by, control)

    @strict
    def contrast(
        self, weights: Any, *, adjust: str = "none", by: str | Sequence[str] | None = None
    ) -> ContrastsOfMeans:
        """Test weighted sums of the means.

        Parameters
        ----------
        weights : array_like, dict or str
            A weight for each mean of one response, in the order of ``table``; or ``{level: weight}``;
            or a string such as ``"A - B"``. For several: the rows of a matrix, or ``{"label": weights}``.
            Weights by position warn if the order of the levels comes only from the alphabet.
        adjust : {"none", "bonferroni", "holm", "sidak", "scheffe", "roy"}, default "none"
            As in `pairwise`. Scheffé's and Roy's methods allow for every contrast that could have been
            chosen, however few are given.
        by : str or list of str, optional
            Apply the weights to the other factors' means within each level of these.

        Returns
        -------
        ContrastsOfMeans
            ``table`` has the ``by`` factors, then ``contrast, response, estimate, se, df, t, pvalue,
            lower, upper``. Its ``joint_test()`` tests them together on all the responses.

        See Also
        --------
        factor_contrasts : Trends and other named contrasts, and their products.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> fit = MultivariateGLM.from_formula("mpg ~ cylinders", datasets.load("cars")).fit()
        >>> weights = {"eight vs rest": {"four": -0.5, "six": -0.5, "eight": 1}}
        >>> print(fit.marginal_means("cylinders").contrast(weights).table.iloc[:, :6].round(2))
                contrast response  estimate    se    df     t
        0  eight vs rest      mpg      -8.1  1.16  29.0 -6.98
        """
        return contrasts.contrast(self._family, weights, adjust, by)

    @strict
    def factor_contrasts(
        self, kinds: Mapping[str, Any], *, by: str | Sequence[str] | None = None, adjust: str = "none"
    ) -> ContrastsOfMeans:
        """Test a factor's trends or other named contrasts, or the products of several factors' contrasts.

        The means' factors that are neither named nor in ``by`` are averaged over, with equal weights.

        Parameters
        ----------
        kinds : dict
            For each factor, its weights as in `contrast`, which must add up to 0, or one of these kinds.

            - ``"polynomial"``: orthonormal trends, spaced by the levels if they are numbers or dates.
            - ``"helmert"``, ``"difference"``: each level against the mean of the later, or earlier, ones.
            - ``"repeated"``, ``"simple"``: each level against the next, or against the last.
            - ``"deviation"``: each level but the last against the mean of all.
        by : str or list of str, optional
            Take the contrasts within each level of these factors.
        adjust : {"none", "bonferroni", "holm", "sidak", "scheffe", "roy"}, default "none"
            As in `contrast`.

        Returns
        -------
        ContrastsOfMeans
            As from `contrast`. A product is labelled like ``linear x quadratic``.

        See Also
        --------
        simple_effects : All of a factor's contrasts in one test.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> formula, ages = "age_8 + age_10 + age_12 + age_14 ~ sex", {"age": [8, 10, 12, 14]}
        >>> fit = MultivariateGLM.from_formula(formula, datasets.load("potthoff_roy"), within=ages).fit()
        >>> means = fit.marginal_means(["sex", "age"])
        >>> trends = means.factor_contrasts({"sex": "simple", "age": "polynomial"})
        >>> print(trends.table[["contrast", "t", "pvalue"]].round(3))
                             contrast      t  pvalue
        0     female vs male x linear -2.262   0.033
        1  female vs male x quadratic -1.073   0.293
        2      female vs male x cubic  0.519   0.608
        """
        return contrasts.factor_contrasts(self._family, kinds, adjust, by)

    @strict
    def simple_effects(
        self, *, by: str | Sequence[str] | None = None, multivariate: bool = False, statistic: str = "pillai"
    ) -> SimpleEffects:
        """Test each effect of the means' other factors within each level of ``by``.

        A test uses the error of the whole model, and is not adjusted for the others. That of a within
        factor is the multivariate test of its contrasts, which needs no sphericity. With an empty cell
        the estimable part of an effect is tested, with a note.

        Parameters
        ----------
        by : str or list of str, optional
            Factors among those of the means. By default the effects are tested once, overall.
        multivariate : bool, default False
            Test all the responses or measures together. ``response`` is then ``"all"``.
        statistic : {"pillai", "wilks", "hotelling", "roy"}, default "pillai"
            The statistic in ``value``, whose F is given. A fit by likelihood or with a sandwich
            covariance gives its Wald test instead.

        Returns
        -------
        SimpleEffects
            ``table`` has the ``by`` factors, then ``term, response, value, F, df_num, df_denom, pvalue,
            partial_eta_sq``.

        See Also
        --------
        pairwise : Which levels differ, with the same ``by``.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> fit = MultivariateGLM.from_formula("mpg ~ cylinders * transmission", datasets.load("cars")).fit()
        >>> effects = fit.marginal_means(["cylinders", "transmission"]).simple_effects(by="cylinders")
        >>> print(effects.table[["cylinders", "term", "F", "pvalue"]].round(3))
          cylinders          term      F  pvalue
        0      four  transmission  6.355   0.018
        1       six  transmission  0.388   0.539
        2     eight  transmission  0.023   0.881
        """
        return simple_effects.simple_effects(self._family, by, multivariate, statistic)

    @strict
    def distances(self, adjust: str = "holm", *, by: str | Sequence[str] | None = None) -> Analysis:
        """Compare every pair on all the responses at once, by Mahalanobis' D² and Hotelling's T².

        In a fit by likelihood or with a sandwich covariance, T² is the Wald statistic.

        Parameters
        ----------
        adjust : {"holm", "bonferroni", "sidak", "none"}, default "holm"
            For the number of pairs, within one level of ``by``.
        by : str or list of str, optional
            As in `pairwise`.

        Returns
        -------
        Analysis
            ``table`` has the ``by`` factors, then ``first, second, d_squared, t_squared, F, df_num,
            df_denom, pvalue``.

        See Also
        --------
        pairwise : Each pair on each response.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> fit = MultivariateGLM.from_formula("mpg + hp ~ cylinders", datasets.load("cars")).fit()
        >>> print(fit.marginal_means("cylinders").distances().table.iloc[:, :5].round(1))
          first second  d_squared  t_squared     F
        0  four    six        4.8       20.6  10.0
        1  four  eight       18.7      115.4  55.7
        2   six  eight        5.9       27.7  13.4
        """
        return distances.distances(self._family, adjust, by)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class MarginalSlopes(MarginalMeans):
    """The model's slopes along a covariate for the levels of some factors. They are compared as means are.

    Attributes
    ----------
    table : DataFrame
        The factors, then ``response, slope, se, df, lower, upper``.
    notes : tuple of str
        What was dropped or is not estimable, and why.
    """

    @strict
    def plot(self, *, ax: Axes | None = None) -> Figure:
        """Draw each slope with its interval, in a panel for each response.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw, if there is one response.

        Returns
        -------
        matplotlib Figure

        See Also
        --------
        pairwise : Whether two slopes differ, which overlapping intervals do not tell.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> fit = MultivariateGLM.from_formula("mpg ~ transmission * hp", datasets.load("cars")).fit()
        >>> figure = fit.marginal_slopes("hp", "transmission").plot()
        """
        return draw_intervals(self._family, self._table, "slope", f"Slope of {self._family.grid.slope}", ax)


_Answer = TypeVar("_Answer", bound=MarginalMeans)


def marginal(kind: type[_Answer], family: Family) -> _Answer:
    """The answer for a family of means or of slopes."""
    name = "mean" if family.grid.slope is None else "slope"
    value, se, df = family.estimates
    lower, upper = family.limits()
    return kind(
        table=family.table({name: value, "se": se, "df": df, "lower": lower, "upper": upper}),
        notes=family.notes,
        _title=f"Marginal {name}s",
        _facts=family.facts,
        _alpha=family.alpha,
        _family=family,
    )
