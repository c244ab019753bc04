"""Every check of the assumptions on one page, with the method to turn to where one fails."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import special

from mvglm.analyses.checks import covariance, influence, intraclass, levene, normality
from mvglm.errors import MvglmError, check_probability
from mvglm.inference import sphericity
from mvglm.inference.fit import Fit
from mvglm.inference.statistics import indexed
from mvglm.report import Analysis

_INFLUENTIAL = 1.0  # the Cook's distance of a row that moves the fit to the edge of its 50% region
_ADVICE = {
    ("box_m", "levene"): (
        "The cells seem to differ in covariance. Use heteroscedastic_test(), above all if they differ in "
        "size too."
    ),
    (*normality.JOINT_TESTS, "shapiro_wilk"): (
        "The residuals do not seem normal. Look at plot_residuals(); then transform the responses, or use "
        "permutation_test(), which still assumes equal covariances."
    ),
    ("sphericity",): (
        "Sphericity fails. In repeated_measures(), read pvalue_gg, pvalue_hf or the multivariate tests."
    ),
    ("outlier", "cooks_distance"): (
        "A row stands out. Check it in get_influence(), and report the fit with and without it."
    ),
}


@dataclass
class _Page:
    """The rows and the notes, as they are gathered."""

    fit: Fit
    alpha: float
    rows: dict[tuple[str, str], tuple[float, float, str]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def attempt(self, keys: list[tuple[str, str]], analysis: Callable[[], Analysis]) -> pd.DataFrame | None:
        """The table of an analysis, or None. Its rows stand as not done until they are filled."""
        self.rows |= dict.fromkeys(keys, (math.nan, math.nan, "not done"))
        try:
            found = analysis()
        except MvglmError as error:
            self.notes.append(str(error))
            return None
        self.notes += found.notes
        return found.table

    def add(self, key: tuple[str, str], statistic: float, pvalue: float, result: str) -> None:
        self.rows[key] = (statistic, pvalue, "not done" if math.isnan(statistic) else result)

    def add_test(self, key: tuple[str, str], statistic: float, pvalue: float) -> None:
        self.add(key, statistic, pvalue, "fails" if pvalue <= self.alpha else "ok")


def _equal_covariances(page: _Page) -> None:
    fit, key = page.fit, ("box_m", "all")
    table = page.attempt([key], lambda: covariance.box_m(fit, None))
    if table is not None:
        page.add_test(key, table["statistic"].iloc[0], table["pvalue"].iloc[0])
    keys = [("levene", name) for name in fit.responses]
    table = page.attempt(keys, lambda: levene.levene(fit, "median"))
    if table is not None:
        for key, F, pvalue in zip(keys, table["F"], table["pvalue"], strict=True):
            page.add_test(key, F, pvalue)


def _normality(page: _Page) -> None:
    keys = normality.row_labels(page.fit)
    table = page.attempt(keys, lambda: normality.normality(page.fit))
    if table is not None:
        for key, statistic, pvalue in zip(keys, table["statistic"], table["pvalue"], strict=True):
            page.add_test(key, statistic, pvalue)


def _sphericity(page: _Page) -> None:
    fit, within = page.fit, page.fit.design.within
    if within is None:
        return
    for measure, term in itertools.product(range(within.n_measures), within.terms[1:]):
        name = ":".join(term) + (f" ({within.measures[measure]})" if within.n_measures > 1 else "")
        error = fit.error.transformed(within.spread(within.orthonormal(term), measure))
        _, chi2, _, pvalue = sphericity.mauchly(error, within.n_cells)
        page.add_test(("sphericity", name), chi2, pvalue)
        if error.size == 1:
            page.notes.append("A within term of one df is spherical by construction.")
        elif error.is_singular:
            page.notes.append(
                f"No test of sphericity for {name}: its contrasts have a singular error matrix."
            )


def _influence(page: _Page) -> None:
    fit = page.fit
    outlier, lever, cook = keys = [(check, "largest") for check in ("outlier", "leverage", "cooks_distance")]
    table = page.attempt(keys, lambda: influence.get_influence(fit))
    if table is None:
        return
    distance, leverage, cooks = table[["mahalanobis", "leverage", "cooks_distance"]].to_numpy().T
    page.add(lever, leverage.max(), math.nan, "")
    if np.isnan(cooks).all():
        return
    row = int(np.nanargmax(cooks))
    page.add(cook, cooks[row], math.nan, "fails" if cooks[row] > _INFLUENTIAL else "ok")
    page.notes.append(f"Row {table.index[row]} has the largest Cook's distance, which fails above 1.")
    p, e = len(fit.responses), fit.error.df
    if e == p:
        page.notes.append("The test for an outlier needs more error df than responses.")
        return
    studentised = distance / np.where(leverage < 1, 1 - leverage, np.nan)  # over e, it has a beta law
    row = int(np.nanargmax(studentised))
    tail = special.betainc((e - p) / 2, p / 2, max(1 - studentised[row] / e, 0))
    page.add_test(outlier, studentised[row], min(fit.sample.nobs * tail, 1))
    page.notes.append(
        f"Row {table.index[row]} is the farthest outlier, by its studentised squared Mahalanobis distance. "
        "Its p-value has Bonferroni's correction for the number of cases; no other p-value is adjusted."
    )


def _intraclass(page: _Page, term: str) -> None:
    key = ("intraclass", term)
    table = page.attempt([key], lambda: intraclass.intraclass_correlation(page.fit, term))
    if table is not None:
        page.add(key, table["icc"].max(), math.nan, "")
        page.notes.append(
            "The intraclass correlation is the largest over the responses. It shows dependence only if the "
            "groups are clusters, not treatments: then test the terms above them with manova(error=...)."
        )


def diagnostics(fit: Fit, alpha: float) -> Analysis:
    page = _Page(fit, check_probability("alpha", alpha))
    for check in (_equal_covariances, _normality, _sphericity, _influence):
        check(page)
    for t in intraclass.grouping_terms(fit):
        _intraclass(page, fit.design.term_names[t])
    failed = {check for (check, _), (*_, result) in page.rows.items() if result == "fails"}
    advice = [text for checks, text in _ADVICE.items() if failed.intersection(checks)]
    index = indexed(list(page.rows), ["check", "of"])
    return Analysis(
        table=pd.DataFrame(list(page.rows.values()), index, ["statistic", "pvalue", "result"]),
        notes=tuple(dict.fromkeys([*advice, *fit.notes, *page.notes])),
        _title="Checks of the assumptions",
        _facts=fit.facts(Alpha=f"{page.alpha:g}"),
    )
