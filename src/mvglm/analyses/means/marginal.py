"""Marginal means, and the door to their comparisons."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mvglm.analyses.means import comparisons
from mvglm.analyses.means.comparisons import Comparer, flat_table
from mvglm.analyses.means.grid import Grid
from mvglm.core import linalg
from mvglm.errors import check_probability, listing, strict
from mvglm.inference import multiplicity
from mvglm.inference.fit import Fit
from mvglm.inference.term_notes import empty_cells
from mvglm.report import Analysis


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

    _comparer: Comparer

    @strict
    def pairwise(self, adjust: str = "tukey", *, by: str | list[str] | None = None) -> Analysis:
        """Compare every pair of means, in level order: the first minus the second.

        A comparison of within levels has its own error, as in a paired t test.

        Parameters
        ----------
        adjust : {"tukey", "bonferroni", "holm", "sidak", "scheffe", "roy", "none"}, default "tukey"
            A family is the pairs of one response, within one level of ``by``. Roy's intervals hold for
            all the responses, and their combinations, at once. Holm's intervals are Bonferroni's.
        by : str or list of str, optional
            Compare only within the levels of these factors, which are among those of the means.

        Returns
        -------
        Analysis
            ``table`` has the ``by`` factors, then ``first, second, response, estimate, se, df, t,
            pvalue, lower, upper``.
        """
        return comparisons.pairwise(self._comparer, adjust, by)

    @strict
    def contrast(self, weights: Any, *, adjust: str = "none") -> Analysis:
        """Test combinations of the means.

        Parameters
        ----------
        weights : array_like, dict or str
            A weight for each mean of one response, in the order of ``table``; or ``{level: weight}``;
            or a string such as ``"A - B"``. For several: the rows of a matrix, or ``{"label": weights}``.
        adjust : {"none", "bonferroni", "holm", "sidak", "scheffe", "roy"}, default "none"
            As in `pairwise`.

        Returns
        -------
        Analysis
            ``table`` has ``contrast, response, estimate, se, df, t, pvalue, lower, upper``.
        """
        return comparisons.contrast(self._comparer, weights, adjust)

    @strict
    def distances(self, adjust: str = "holm", *, by: str | list[str] | None = None) -> Analysis:
        """Compare every pair on all the responses at once, by Mahalanobis' D² and Hotelling's T².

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
        """
        return comparisons.distances(self._comparer, adjust, by)


def marginal_means(
    fit: Fit, by: Any, at: Mapping[str, Any] | None, weights: str, alpha: float
) -> MarginalMeans:
    alpha, grid = check_probability("alpha", alpha), Grid(fit, by, at, weights)
    facts = fit.facts()
    if grid.averaged:
        facts["Averaged over"] = f"{listing(grid.averaged, show=str)}, with {weights} weights"
    if grid.at:
        facts["Held at"] = listing(grid.at.items(), show=lambda pair: f"{pair[0]} = {pair[1]:.6g}")
    facts["Confidence"] = f"{100 * (1 - alpha):g}%"

    size = multiplicity.critical_value("none", alpha, fit.error.df, count=1, rank=1)
    known = np.where(grid.estimable, 1, np.nan)[grid.row]
    lengths = linalg.norms(grid.functions.coordinates.T)[grid.row]
    figures = {}
    for response, M in grid.transforms.items():
        mean = fit.solution.estimate(grid.functions, M)[grid.row, grid.column] * known
        se = lengths * np.sqrt(fit.error.transformed(M).sums_of_squares / fit.error.df)[grid.column] * known
        figures[response] = {
            "mean": mean,
            "se": se,
            "df": fit.error.df,
            "lower": mean - size * se,
            "upper": mean + size * se,
        }
    every = np.arange(len(grid.codes))
    notes = [*fit.notes, *grid.notes]
    if not grid.estimable.all():
        lost = listing(grid.labels(every[np.isnan(known)], range(len(grid.names))), show="({})".format)
        notes.append(f"Not estimable: the mean of {lost}. {empty_cells(fit) or 'Some terms are aliased.'}")
    table: pd.DataFrame = flat_table(
        {name: grid.labels(every, [j]) for j, name in enumerate(grid.names)}, {}, figures
    )
    return MarginalMeans(
        table=table,
        notes=tuple(notes),
        _title="Marginal means",
        _facts=facts,
        _comparer=Comparer(grid, alpha, facts, tuple(notes)),
    )
