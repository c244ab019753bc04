"""Comparisons of means in pairs, on each response."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from mvglm.analyses.means import adjustments
from mvglm.analyses.means.effect_sizes import StandardizedDifferences, standardized_differences
from mvglm.analyses.means.family import Estimates, Family
from mvglm.analyses.means.pairs import Pairs
from mvglm.analyses.means.welch import welch
from mvglm.errors import MvglmError, check_choice, listing, strict, warn
from mvglm.report import Analysis


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class PairwiseComparisons(Analysis):
    """Differences between pairs of means or slopes.

    Attributes
    ----------
    table : DataFrame
        The ``by`` factors, then ``first, second, response, estimate, se, df, t, pvalue, lower, upper``.
    notes : tuple of str
        What was dropped or is not estimable, and why.
    """

    _pairs: Pairs
    _estimates: Estimates
    _adjust: str

    @strict
    def effect_sizes(self, *, standardizer: str = "residual") -> StandardizedDifferences:
        """Each difference in standard deviations: Cohen's d with its limits, and Hedges' g.

        The limits come from the noncentral t, at the ``alpha`` of the means and with no adjustment for
        their number. They are exact for least squares where both means are of one occasion, and with
        ``"difference"``. The summary and the notes mark the others as approximate.

        Parameters
        ----------
        standardizer : {"residual", "difference"}, default "residual"
            The residual standard deviation of the whole model, which for two within levels is the root
            of their mean variance. Or, for within levels only, that of a subject's difference.
            Where a within factor is averaged over, both are of a subject's mean over it. A crossover's
            treatments count as within levels, and take the mean variance over the periods.

        Returns
        -------
        StandardizedDifferences
            ``table`` has the ``by`` factors, then ``first, second, response, d, lower, upper, hedges_g``.
            Hedges' g is d without its small-sample bias.

        Raises
        ------
        MvglmError
            If the means have an ``error`` term, where no one standard deviation fits.

        See Also
        --------
        MarginalMeans.distances : The same on all the responses at once.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> fit = MultivariateGLM.from_formula("mpg ~ transmission", datasets.load("cars")).fit()
        >>> sizes = fit.marginal_means("transmission").pairwise().effect_sizes()
        >>> print(sizes.table[["d", "lower", "upper", "hedges_g"]].round(2))
              d  lower  upper  hedges_g
        0 -1.48  -2.27  -0.67     -1.44
        """
        is_pooled = self._adjust != "games-howell"
        return standardized_differences(self._pairs, self._estimates, standardizer, is_pooled)


def pairwise(means: Family, adjust: str, by: Any, control: Any) -> PairwiseComparisons:
    check_choice("adjust", adjust, adjustments.FOR_PAIRS)
    if adjust == "dunnett" and control is None:
        _, compared, sets = means.grid.split(by)
        levels = listing(means.grid.labels(sets[0], compared))
        raise MvglmError(
            f"Dunnett's method compares each level with a control. Pass one as control=: {levels}."
        )
    pairs = Pairs(means, by, control)
    if adjust == "roy":
        pairs.require_one_kind("Roy's intervals do")
    family = pairs.family
    estimates, notes = welch(family) if adjust == "games-howell" else (family.estimates, [])
    if control is not None and adjust == "tukey" and len(pairs.scopes[0].rows) > 1:
        notes.append("Tukey's method allows for all the pairs. For these alone, adjust='dunnett' is sharper.")
    notes += _liberal_warnings(pairs, estimates, adjust)
    table, more = adjustments.adjusted_table(family, estimates, adjust, pairs.scopes, pairs.inside)
    adjustment = adjustments.describe(family, adjust, "pair", pairs.scopes, pairs.inside)
    return PairwiseComparisons(
        table=table,
        notes=(*family.notes, *notes, *more),
        _title="Pairwise comparisons",
        _facts=family.facts | {"Adjustment": adjustment},
        _alpha=family.alpha,
        _pairs=pairs,
        _estimates=estimates,
        _adjust=adjust,
    )


def _liberal_warnings(pairs: Pairs, estimates: Estimates, adjust: str) -> list[str]:
    """Warn where a method that assumes one shared error meets many errors, each on few df."""
    df = estimates.df[estimates.df > 0]
    if adjust not in ("tukey", "dunnett", "games-howell") or not len(df):
        return []
    if np.median(df) >= _fewest_df(pairs, adjust):
        return []
    warning = (
        f"Each of these comparisons has its own error, and with so few df {adjust.title()}'s method rejects "
        "too often. Use adjust='holm'."
    )
    warn(warning)
    return [warning]


def _fewest_df(pairs: Pairs, adjust: str) -> float:
    """The df below which a 5% family rejects over 7.5% of true nulls, as fitted to simulations."""
    grid, means = pairs.family.grid, pairs.scopes[0].means
    occasions = len(np.unique(grid.occasion[means]))
    fewest = 3 * max(occasions - 2, 0) ** 0.8
    if adjust == "dunnett":
        return fewest / 2.7
    if adjust == "games-howell" or grid.fit.has_sandwich or grid.fit.options.cov_by is not None:
        return max(fewest, len(means) - 5)
    return fewest
