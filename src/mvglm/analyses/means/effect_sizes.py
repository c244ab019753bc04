"""Cohen's d and Hedges' g for pairs of means."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import special

from mvglm.analyses.means.family import Estimates, Family
from mvglm.analyses.means.forest import draw_intervals
from mvglm.analyses.means.pairs import Pairs
from mvglm.analyses.means.spread import crossover_variances, score_covariance
from mvglm.distributions.student import noncentrality_limits
from mvglm.errors import MvglmError, check_choice, listing, strict
from mvglm.report import Analysis, Section

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_STANDARDIZERS = {
    "residual": "the residual standard deviation",
    "difference": "the residual standard deviation of a subject's difference",
}


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class StandardizedDifferences(Analysis):
    """Differences between means in standard deviations.

    Attributes
    ----------
    table : DataFrame
        The ``by`` factors, then ``first, second, response, d, lower, upper, hedges_g``. The limits are
        those of d, and each pair holds for its own comparison.
    notes : tuple of str
        What was dropped or is not estimable, and which limits are approximate.
    """

    _family: Family
    _is_exact: np.ndarray

    def _sections(self) -> list[Section]:
        kinds = np.where(self._is_exact, "exact", "approx")
        return [Section(self._table.assign(**{"limits are": np.where(self._table.d.isna(), "", kinds)}))]

    def _released_tables(self) -> list[pd.DataFrame]:
        return [self._table]

    @strict
    def plot(self, *, ax: Axes | None = None) -> Figure:
        """Draw each d with its interval, in a panel for each response.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw, if there is one response.

        Returns
        -------
        matplotlib Figure

        See Also
        --------
        apa : The same values for the running text.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> fit = MultivariateGLM.from_formula("mpg + hp ~ cylinders", datasets.load("cars")).fit()
        >>> figure = fit.marginal_means("cylinders").pairwise().effect_sizes().plot()
        """
        return draw_intervals(self._family, self._table, "d", "Cohen's d", ax, bool(self._is_exact.all()))


def standardized_differences(
    pairs: Pairs, estimates: Estimates, standardizer: str, is_pooled: bool
) -> StandardizedDifferences:
    """d for each pair. ``is_pooled`` says that the estimates have the errors of the fit, not Welch's."""
    check_choice("standardizer", standardizer, _STANDARDIZERS)
    family, grid, fit = pairs.family, pairs.family.grid, pairs.family.grid.fit
    if family.estimator is not fit.estimator:
        raise MvglmError(
            "With error= the cases vary at two levels, and the residual deviation would overstate d. Average "
            "the cases of each unit of the error term, and fit those averages."
        )
    averaged = grid.averaged_occasions()
    is_crossover = bool(averaged) and all(grid.is_crossed_over[j] for j in pairs.compared)
    if standardizer == "difference" and not (pairs.is_within or is_crossover):
        raise MvglmError(
            "standardizer='difference' is for pairs of within levels, where each subject has a difference. "
            "Use 'residual', or put the between factors in by."
        )
    one, other = grid.occasion[pairs.first], grid.occasion[pairs.second]
    variance, gain = np.ones((2, *estimates.value.shape))
    for i, scores in enumerate(grid.scores().values()):
        S = score_covariance(grid, scores)
        first, second, cross = S[one, one], S[other, other], S[one, other]
        if standardizer == "difference" and is_crossover:
            variance[i] = crossover_variances(grid, scores)[one]
        elif standardizer == "difference":
            variance[i] = first + second - 2 * cross
        else:
            variance[i] = (first + second) / 2
            # Satterthwaite's df of the mean of two variances, as a multiple of the df of either.
            squares = first**2 + second**2 + 2 * cross**2
            np.divide((first + second) ** 2, squares, out=gain[i], where=squares > 0)

    is_known = (estimates.se > 0) & (variance > 0)
    deviation, se = np.sqrt(np.where(is_known, variance, np.nan)), np.where(is_known, estimates.se, np.nan)
    df = _deviation_df(family) * gain
    limits = noncentrality_limits((estimates.value / se).ravel(), df.ravel(), family.alpha)
    lower, upper = (limit.reshape(se.shape) * se / deviation for limit in limits)
    d = estimates.value / deviation
    if fit.has_sandwich:  # its df are those of the standard error, and d's bias comes from the deviation
        df = _deviation_df(replace(family, estimator=fit.model_based)) * gain
    table = family.table({"d": d, "lower": lower, "upper": upper, "hedges_g": d * _unbiasing(df)})

    same_score = (one == other) | (standardizer == "difference")
    notes = list(family.notes)
    if not same_score.all():
        notes.append(
            "Across occasions the standard deviation is the root of the two occasions' mean variance, and "
            "the limits are approximate."
        )
    names = listing(averaged, show=str)
    if averaged and any(grid.is_crossed_over):
        notes.append(f"The standard deviation is the root of the mean variance over {names}.")
    elif averaged:
        notes.append(
            f"The standard deviation is that of a subject's mean over {names}, so d is larger than at one "
            f"occasion. For d at each, add {names} to the means and to by."
        )
    if not (fit.has_sscp and is_pooled):
        notes.append("The limits are approximate, as the standard errors are not those of least squares.")
    if fit.options.cov_by is not None:
        notes.append("The variances of the groups of cov_by are averaged, with equal weights.")
    if "precision" in fit.sample.weighting:
        notes.append("The standard deviation is that of a case of weight 1.")
    if grid.slope is not None:
        notes.append(f"For slopes, d is in standard deviations per unit of {grid.slope}.")
    if not is_known.all():
        notes.append("A comparison that is not estimable, or has no error variance, is NaN.")
    if (df <= 1).any():
        notes.append("Hedges' g is NaN where the standard deviation has no more than 1 df.")
    return StandardizedDifferences(
        table=table,
        notes=tuple(notes),
        _title="Standardised differences",
        _facts=family.facts | {"Standardised by": _STANDARDIZERS[standardizer], "Adjustment": "none"},
        _alpha=family.alpha,
        _family=family,
        _is_exact=np.tile(same_score & fit.has_sscp & is_pooled, len(family.responses)),
    )


def _deviation_df(family: Family) -> np.ndarray:
    """Those of each t, but a structured covariance can give a t more than the subjects give a deviation."""
    return np.minimum(family.estimates.df, family.grid.fit.sample.nobs - 1)


def _unbiasing(df: np.ndarray) -> np.ndarray:
    """Hedges' multiplier Γ(df/2)/(√(df/2) Γ((df − 1)/2)). At one df, d has no mean to correct."""
    df = np.where(df > 1, df, np.nan)
    return special.poch((df - 1) / 2, 0.5) / np.sqrt(df / 2)
