"""Every check of the assumptions on one page, led by a verdict on each assumption.

An assumption has several checks, and a check may have a row for each response. So that data which meet
an assumption fail it with a chance of alpha, the p-values of a check are adjusted by Holm's method, and
alpha is shared equally among the checks that could be done.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd
from scipy import special

from mvglm.analyses.checks import influence, intraclass, levene, normality
from mvglm.analyses.checks.box_m import BoxM
from mvglm.analyses.checks.residuals import require_least_squares
from mvglm.errors import MvglmError, check_probability, listing
from mvglm.inference import multiplicity, sphericity
from mvglm.inference.fit import Fit
from mvglm.inference.tables import indexed
from mvglm.report import Analysis, Section

_T = TypeVar("_T")
_INFLUENTIAL = 1.0  # the Cook's distance of a row that moves the fit to the edge of its 50% region
_CHECKS = {
    "equal covariances": ("box_m", "levene"),
    "normal errors": (*normality.JOINT_TESTS, "shapiro_wilk"),
    "sphericity": ("sphericity",),
    "no outlying row": ("outlier", "cooks_distance"),
}


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Diagnostics(Analysis):
    """The checks of the assumptions. The summary opens with a verdict on each, and what to turn to.

    Attributes
    ----------
    table : DataFrame
        By (check, of): ``statistic``, its own ``pvalue``, the ``result``, and ``pvalue_adjusted``, which
        allows for the other checks of the same assumption and decides the result.
    notes : tuple of str
        First what to do about each failure, then why any check was not done.

    See Also
    --------
    MultivariateGLMResults.diagnostics : The method that returns it.

    Examples
    --------
    >>> from mvglm import MultivariateGLM, datasets
    >>> formula = "petal_length + petal_width ~ species"
    >>> fit = MultivariateGLM.from_formula(formula, datasets.load("iris")).fit()
    >>> fit.diagnostics().table.result["box_m", "all"]
    'fails'
    """

    _verdicts: pd.DataFrame
    _tests: pd.DataFrame

    def _sections(self) -> list[Section]:
        shown = self._table[["statistic", "pvalue", "pvalue_adjusted", "result"]]
        return [Section(self._verdicts, "Verdicts"), Section(shown, "Checks")]

    def _released_tables(self) -> list[pd.DataFrame]:
        return [self._table]

    def _apa_table(self) -> pd.DataFrame:
        return self._tests


class _Row(NamedTuple):
    """One check of one thing."""

    statistic: float = math.nan
    pvalue: float = math.nan
    df: float = math.nan
    df_denom: float = math.nan


@dataclass
class _Checks:
    """The rows and the notes, as they are gathered."""

    fit: Fit
    rows: dict[tuple[str, str], _Row] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def attempt(self, keys: list[tuple[str, str]], analysis: Callable[[], _T]) -> _T | None:
        """What an analysis returns, or None if it refuses. Its rows stand as not done until filled."""
        self.rows |= dict.fromkeys(keys, _Row())
        try:
            return analysis()
        except MvglmError as error:
            self.notes.append(str(error))
            return None


def _box_m(checks: _Checks) -> None:
    key = ("box_m", "all")
    box = checks.attempt([key], lambda: BoxM(checks.fit, None))
    if box is None:
        return
    expansion = box.expansion
    if not box.prefers_f:
        checks.rows[key] = _Row(*expansion.chi2(box.M), expansion.df)
    elif box.f_fails():
        checks.rows[key] = _Row(box.M, box.saddlepoint(box.M))
        checks.notes.append("The cells are too small for Box's F, so his M has a saddlepoint p-value.")
    else:
        checks.rows[key] = _Row(*expansion.f(box.M), expansion.df, expansion.df_denom)
        checks.notes.append("Box's M is in its F form, which is more accurate here than the chi-square.")
    checks.notes += box.notes()


def _levene(checks: _Checks) -> None:
    keys = [("levene", name) for name in checks.fit.responses]
    answer = checks.attempt(keys, lambda: levene.levene(checks.fit, "median"))
    if answer is not None:
        for key, test in zip(keys, answer.table.itertuples(), strict=True):
            checks.rows[key] = _Row(test.F, test.pvalue, test.df_num, test.df_denom)
        checks.notes += answer.notes


def _normality(checks: _Checks) -> None:
    keys = normality.row_labels(checks.fit)
    answer = checks.attempt(keys, lambda: normality.normality(checks.fit))
    if answer is not None:
        for key, test in zip(keys, answer.table.itertuples(), strict=True):
            checks.rows[key] = _Row(test.statistic, test.pvalue, test.df)
        checks.notes += answer.notes


def _sphericity(checks: _Checks) -> None:
    fit, within = checks.fit, checks.fit.design.within
    if within is None:
        return
    for measure, term in itertools.product(range(within.n_measures), within.terms[1:]):
        name = ":".join(term)
        if within.n_measures > 1:
            name += f" ({within.measures[measure]})"
        error = fit.error.transformed(within.spread(within.orthonormal(term), measure))
        _, chi2, df, pvalue = sphericity.mauchly(error, within.n_cells)
        checks.rows["sphericity", name] = _Row(chi2, pvalue, df)
        if error.size == 1:
            checks.notes.append("A within term of one df is spherical by construction.")
        elif error.is_singular:
            checks.notes.append(
                f"No test of sphericity for {name}: its contrasts have a singular error matrix."
            )


def _influence(checks: _Checks) -> None:
    fit = checks.fit
    keys = [(check, "largest") for check in ("outlier", "leverage", "cooks_distance")]
    answer = checks.attempt(keys, lambda: influence.get_influence(fit))
    if answer is None:
        return
    checks.notes += answer.notes
    labels = answer.table.index
    distance, leverage, cooks = answer.table[["mahalanobis", "leverage", "cooks_distance"]].to_numpy().T
    checks.rows["leverage", "largest"] = _Row(leverage.max())
    if np.isnan(cooks).all():
        return
    row = int(np.nanargmax(cooks))
    checks.rows["cooks_distance", "largest"] = _Row(cooks[row])
    checks.notes.append(f"Row {labels[row]} has the largest Cook's distance; the check allows up to 1.")

    p, e = len(fit.responses), fit.error.df
    if e == p:
        checks.notes.append("The test for an outlier needs more error df than responses.")
        return
    studentised = distance / np.where(leverage < 1, 1 - leverage, np.nan)  # over e, it is a beta variable
    row = int(np.nanargmax(studentised))
    tail = special.betainc((e - p) / 2, p / 2, max(1 - studentised[row] / e, 0))
    checks.rows["outlier", "largest"] = _Row(studentised[row], min(fit.sample.nobs * tail, 1))
    checks.notes.append(
        f"Row {labels[row]} lies farthest from its fitted values, "
        "by its studentised squared Mahalanobis distance. "
        "The outlier test has Bonferroni's correction for the number of cases."
    )


def _intraclass(checks: _Checks, term: str) -> None:
    key = ("intraclass", term)
    answer = checks.attempt([key], lambda: intraclass.intraclass_correlation(checks.fit, term))
    if answer is not None:
        checks.rows[key] = _Row(answer.table["icc"].max())
        checks.notes += answer.notes
        checks.notes.append(
            "The intraclass correlation is the largest over the responses. "
            "It shows dependence only if the groups are clusters, not treatments: "
            "then test the terms above them with manova(error=...), "
            'or leave them out of the formula and use fit(cov_type="CR2", cov_kwds={"groups": ...}).'
        )


def _adjusted(names: np.ndarray, pvalues: np.ndarray) -> np.ndarray:
    """The p-values of the rows of these checks, each adjusted for all the tests of its assumption."""
    adjusted = np.full(len(pvalues), np.nan)
    for checks in _CHECKS.values():
        families = [(names == check) & ~np.isnan(pvalues) for check in checks]
        families = [family for family in families if family.any()]
        for family in families:
            adjusted[family] = np.minimum(len(families) * multiplicity.adjusted("holm", pvalues[family]), 1)
    return adjusted


def _result(check: str, statistic: float, adjusted: float, alpha: float) -> str:
    if math.isnan(statistic):
        return "not done"
    if check in ("leverage", "intraclass"):  # they only describe
        return ""
    if check == "cooks_distance":
        return "fails" if statistic > _INFLUENTIAL else "ok"
    return "fails" if adjusted <= alpha else "ok"


def _remedy(fit: Fit, assumption: str) -> tuple[str, str]:
    """What to turn to where an assumption fails: in a few words, and as a note."""
    if assumption == "normal errors":
        return (
            "plot_residuals(), permutation_test()",
            "The residuals do not seem normal. Look at plot_residuals(); then transform the responses, "
            "or use permutation_test(), which still assumes equal covariances.",
        )
    if assumption == "no outlying row":
        return (
            "get_influence()",
            "A row stands out. Check it in get_influence(), and report the fit with and without it.",
        )
    if not fit.has_sscp:
        return "nothing: the sandwich allows for it", f"The tests of this fit do not assume {assumption}."
    if assumption == "sphericity":
        return (
            "pvalue_gg or pvalue_hf",
            "Sphericity fails. In repeated_measures(), read pvalue_gg, pvalue_hf or the multivariate tests.",
        )
    sandwich = 'fit(cov_type="HC2")'
    if fit.design.covariates:
        short, advice = sandwich, f"Use {sandwich}, whose tests allow for that in a model with covariates"
    else:
        short, advice = f"heteroscedastic_test(), {sandwich}", f"Use heteroscedastic_test() or {sandwich}"
    return short, (
        f"The cells seem to differ in covariance. {advice}, above all if the cells differ in size too. "
        'If the cases come in clusters, use cov_type="CR2".'
    )


def _verdicts(fit: Fit, names: np.ndarray, results: np.ndarray) -> tuple[pd.DataFrame, list[str]]:
    """A row for each assumption, and the advice on those that fail."""
    verdicts, advice = {}, []
    for assumption, checks in _CHECKS.items():
        own = set(results[np.isin(names, checks)])
        if "fails" in own:
            remedy, note = _remedy(fit, assumption)
            verdicts[assumption] = ("fails", remedy)
            advice.append(note)
        elif own == {"ok", "not done"}:
            undone = dict.fromkeys(names[np.isin(names, checks) & (results == "not done")])
            verdicts[assumption] = ("ok in part", f"the notes on {listing(undone, show=str)}")
        elif own:
            verdicts[assumption] = (own.pop(), "")
    index = pd.Index(list(verdicts), name="assumption")
    return pd.DataFrame(list(verdicts.values()), index, ["verdict", "turn to"]), advice


def diagnostics(fit: Fit, alpha: float) -> Diagnostics:
    alpha, checks = check_probability("alpha", alpha), _Checks(fit)
    require_least_squares(fit, "diagnostics()")
    for check in (_box_m, _levene, _normality, _sphericity, _influence):
        check(checks)
    for t in intraclass.grouping_terms(fit):
        _intraclass(checks, fit.design.term_names[t])

    if fit.options.cov_type in ("cluster", "CR2"):
        checks.notes.append(
            "The checks take the cases as independent, but this fit has clusters: "
            "their p-values may be too small."
        )

    rows = pd.DataFrame(list(checks.rows.values()), indexed(list(checks.rows), ["check", "of"]))
    names = np.array([name for name, _ in checks.rows])
    adjusted = _adjusted(names, rows["pvalue"].to_numpy())
    results = [_result(*row, alpha) for row in zip(names, rows["statistic"], adjusted, strict=True)]
    verdicts, advice = _verdicts(fit, names, np.array(results))
    adjustment = (
        "Each result rests on pvalue_adjusted, which allows for all the responses and all the checks "
        "of the same assumption."
    )
    return Diagnostics(
        table=rows[["statistic", "pvalue"]].assign(result=results, pvalue_adjusted=adjusted),
        notes=tuple(dict.fromkeys([*advice, *fit.notes, adjustment, *checks.notes])),
        _title="Checks of the assumptions",
        _facts=fit.facts(Alpha=f"{alpha:g}"),
        _verdicts=verdicts,
        _tests=rows[rows["pvalue"].notna()],
    )
