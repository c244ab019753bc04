"""The effect sizes of a table of F tests, with their intervals."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mvglm.distributions import approximate
from mvglm.errors import MvglmError, check_choice, check_probability, listing, strict
from mvglm.inference.fit import Fit
from mvglm.inference.hypothesis_set import HypothesisSet
from mvglm.inference.statistics import Statistics
from mvglm.inference.variance_shares import variance_shares
from mvglm.report import Analysis, apa

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class EffectSizes(Analysis):
    """The share of variance that each test of a table accounts for.

    Attributes
    ----------
    table : DataFrame
        With the index of the tests: ``partial_eta_sq`` and its limits ``lower`` and ``upper``, from the
        noncentral F; ``partial_omega_sq``, which is less biased and is negative where F < 1; and
        ``cohens_f``. Repeated measures add ``generalized_eta_sq``.
    notes : tuple of str
        Those of the tests, and which limits are approximate.
    """

    _intercept: str

    def _of_statistic(self, statistic: str) -> pd.DataFrame:
        check_choice("statistic", statistic, approximate.STATISTICS)
        return apa.of_statistic(self._table, statistic)[self._table.columns]

    @strict
    def apa(self, statistic: str = "pillai") -> pd.Series:
        """Each effect size as APA style writes it.

        Parameters
        ----------
        statistic : {"pillai", "wilks", "hotelling", "roy"}, default "pillai"
            Whose effect sizes to report, where the tests are multivariate.

        Returns
        -------
        Series of str
            One for each test.

        See Also
        --------
        plot : The same as a picture.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> res = MultivariateGLM.from_formula("mpg + hp ~ transmission", datasets.load("cars")).fit()
        >>> res.anova().effect_sizes(alpha=0.1).apa()["mpg", "transmission"]
        'η²ₚ = .36, 90% CI [.13, .52], ω²ₚ = .33, f = 0.75'
        """
        return apa.statements(self._of_statistic(statistic), self._alpha)

    @strict
    def plot(self, *, statistic: str = "pillai", ax: Axes | None = None) -> Figure:
        """Draw each term's partial η² with its interval, in a panel for each response or measure.

        Parameters
        ----------
        statistic : {"pillai", "wilks", "hotelling", "roy"}, default "pillai"
            Whose effect sizes to draw, where the tests are multivariate.
        ax : matplotlib Axes, optional
            Where to draw, if there is one panel.

        Returns
        -------
        matplotlib Figure

        See Also
        --------
        apa : The same in words.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> res = MultivariateGLM.from_formula("mpg + hp ~ cylinders + wt", datasets.load("cars")).fit()
        >>> figure = res.anova().effect_sizes().plot()
        """
        from mvglm.plots.forest import draw_forest

        table = self._of_statistic(statistic).rename(columns={"partial_eta_sq": "estimate"})
        is_effect = table.index.get_level_values("term") != self._intercept
        if is_effect.any():
            table = table[is_effect]
        panels = table.index.names[0] if table.index.nlevels > 1 else None
        return draw_forest(
            table[["estimate", "lower", "upper"]],
            "Partial η²",
            alpha=self._alpha or 0.05,
            panels=panels,
            same_scale=True,
            ax=ax,
        )


def _answer(
    fit: Fit, table: pd.DataFrame, alpha: float, facts: dict[str, object], notes: Iterable[str]
) -> EffectSizes:
    if fit.has_sandwich:
        raise MvglmError(
            "A sandwich's F gives no limits for a share of variance, which takes the errors to have one "
            "variance. Call effect_sizes() on the fit without cov_type, or report differences of means."
        )
    notes = list(notes)
    if not fit.has_sscp:
        notes.append("The limits are approximate, being converted from each Wald F.")
    if (table["partial_eta_sq"] > table["upper"]).any():
        notes.append(
            "Partial eta-squared is biased upwards, and where F is small it can lie above its interval."
        )
    return EffectSizes(
        table=table,
        notes=tuple(notes),
        _title="Effect sizes",
        _facts=facts | {"Confidence": f"{100 * (1 - alpha):g}%, two-sided"},
        _alpha=alpha,
        _intercept=fit.design.intercept_name,
    )


def of_f_tests(
    fit: Fit,
    tests: pd.DataFrame,
    cases: np.ndarray,
    alpha: float,
    facts: dict[str, object],
    notes: Iterable[str],
    **more: np.ndarray,
) -> EffectSizes:
    """From a table of univariate tests. ``cases`` is as in `variance_shares`, and ``more`` are columns."""
    alpha = check_probability("alpha", alpha)
    F, h, e = tests[["F", "df_num", "df_denom"]].to_numpy().T
    table = pd.DataFrame(variance_shares(F, h, e, cases, alpha) | more, tests.index.copy())
    return _answer(fit, table, alpha, facts, notes)


def _equivalent_f(test: Statistics, statistic: str, nobs: float) -> tuple[float, ...]:
    """The F, the two df, the cases and the power through which a statistic gives its η²."""
    if test.sscp is None or not test.is_tested:
        row = test.row()
        return row["F"], row["df_num"], row["df_denom"], nobs, 1.0
    roots, p, h, e = test.sscp.roots, test.sscp.error.size, test.sscp.df, test.sscp.error.df
    _, F, df_num, df_denom = approximate.f_test(statistic, roots, p, h, e, "pillai-samson")
    s = len(roots)
    if statistic == "wilks":
        exponent = math.sqrt((p * p * h * h - 4) / (p * p + h * h - 5)) if s > 1 else 1.0
        return F, df_num, df_denom, nobs * exponent, exponent / s
    return F, df_num, df_denom, nobs * s, 1.0


def of_joint_tests(
    tests: HypothesisSet, alpha: float, facts: dict[str, object], notes: Iterable[str]
) -> EffectSizes:
    """From a table of multivariate tests."""
    fit, alpha, table = tests.fit, check_probability("alpha", alpha), tests.table()
    rows, several_roots = [], []
    for name, test in tests.tests.items():
        by_case = fit.design.occasions is None and tests.hypotheses[name].estimator is fit.estimator
        rows += [_equivalent_f(test, each, fit.sample.nobs if by_case else math.nan) for each in test.names]
        if test.sscp is not None and test.is_tested and len(test.sscp.roots) > 1:
            several_roots.append(name)
    F, h, e, cases, power = np.array(rows, float).T
    shares = pd.DataFrame(variance_shares(F, h, e, cases, alpha, power), table.index)
    eta = table["partial_eta_sq"]
    shares["partial_eta_sq"] = eta
    shares["cohens_f"] = shares["cohens_f"].fillna(np.sqrt(eta / (1 - eta)))
    notes = list(notes)
    if several_roots:
        shares.loc[[(name, "roy") for name in several_roots], ["lower", "upper", "partial_omega_sq"]] = np.nan
        notes.append(
            f"The limits are approximate for {listing(several_roots, show=str)}, with more than one root. "
            "Roy's statistic then has none, since its F is only a bound."
        )
    return _answer(fit, shares, alpha, facts, notes)
