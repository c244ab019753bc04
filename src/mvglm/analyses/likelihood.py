"""Choosing among fits by likelihood: a table of covariance structures, and the likelihood-ratio test."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from mvglm.analyses import likelihood_nesting as nesting
from mvglm.errors import MvglmError
from mvglm.inference import likelihood_structures as structures
from mvglm.inference.fit import Fit
from mvglm.inference.likelihood import Likelihood
from mvglm.inference.likelihood_levels import inflated_level, level_notes
from mvglm.inference.likelihood_search import Search
from mvglm.report.analysis import Analysis


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class CovarianceComparison(Analysis):
    """The same model under several covariance structures.

    Attributes
    ----------
    table : DataFrame
        A row for each structure, with ``n_params`` (of the covariance), ``llf``, ``aic`` and ``bic``.
        A structure without an estimate has NaN, and a note says why.
    """


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class LikelihoodRatioTest(Analysis):
    """The test of a smaller fit by likelihood against a larger one.

    Attributes
    ----------
    table : DataFrame
        One row, ``likelihood_ratio``, with ``chi2`` (the drop in −2ℓ), ``df`` and ``pvalue``.
    """


def likelihood_of(fit: Fit, purpose: str) -> Likelihood:
    """The fit's likelihood, or an error that says how to get one."""
    if fit.likelihood is None:
        raise MvglmError(f"{purpose} needs a fit by likelihood. Call fit(cov_struct='unstructured') for one.")
    return fit.likelihood


def compare_covariances(fit: Fit, names: Any) -> CovarianceComparison:
    own = likelihood_of(fit, "compare_covariances()")
    notes = []
    if names is None:
        names = structures.suitable(fit.design) if fit.design.layout else ["unstructured", "cs", "csh"]
        if fit.design.layout and "ar1" not in names:
            warning = fit.design.order_warning(list(fit.design.layout.factors)[-1])
            notes.append(f"The structures with lags are left out. {warning}")
    names = structures.check_names(names, "structure")
    search = Search(fit.sample, fit.solution, fit.options)
    values = np.full((len(names), 4), np.nan)
    for row, name in zip(values, names, strict=True):
        try:
            row[0] = search.count_parameters(name)
            maximum = own.maximum if name == own.cov_struct else search.fit(name)
        except MvglmError as error:
            notes.append(str(error))
            continue
        criteria = [own.criterion(penalty, maximum) for penalty in (2, np.log(fit.sample.nobs))]
        row[1:] = own.log_likelihood(maximum), *criteria
    table = pd.DataFrame(values, pd.Index(names, name="structure"), ["n_params", "llf", "aic", "bic"])
    facts = {key: fact for key, fact in fit.facts().items() if key not in ("Covariance", "df method")}
    facts["Method"] = "REML" if own.reml else "ML"
    for criterion in ("aic", "bic"):
        if table[criterion].notna().any():
            facts[f"Lowest {criterion.upper()}"] = table[criterion].idxmin()
    notes = list(dict.fromkeys([*fit.notes, *notes]))
    return CovarianceComparison(table=table, notes=tuple(notes), _title="Covariance structures", _facts=facts)


def likelihood_ratio(fit: Fit, smaller: Fit) -> LikelihoodRatioTest:
    large, small = (likelihood_of(own, "A likelihood-ratio test") for own in (fit, smaller))
    if large.reml != small.reml:
        raise MvglmError("One fit is by REML and the other by ML. Fit both with reml=False.")
    nesting.require_same_data(fit, smaller)
    more_coefficients = large.projections.size - small.projections.size
    df = more_coefficients + large.maximum.n_parameters - small.maximum.n_parameters
    if large.reml and (more_coefficients or not nesting.nests_means(fit, smaller)):
        raise MvglmError(
            "REML likelihoods cannot be compared when the means differ. Fit both with reml=False, or test "
            "the terms in the larger fit with manova() or test()."
        )
    if df <= 0:
        raise MvglmError(
            "compare() takes a smaller model, but this one has no fewer parameters. Call it on the larger "
            "fit, or compare the two by aic."
        )
    if not large.reml and (more_coefficients < 0 or not nesting.nests_means(fit, smaller)):
        raise MvglmError("The smaller model's means are not nested in this one's. Compare the two by aic.")
    nesting.require_nested_covariance(fit, smaller, large, small)

    chi2 = small.maximum.deviance - large.maximum.deviance
    if large.reml:
        # The same means in two codings differ by ln|X′X|, which is no evidence for either.
        chi2 -= small.maximum.design_log_det - large.maximum.design_log_det
    if chi2 < -1e-6 - 1e-12 * abs(large.maximum.deviance):
        raise MvglmError(
            "The smaller model has the greater likelihood, so the larger fit is at a local maximum or the "
            "two have different data."
        )
    chi2 = max(chi2, 0.0)
    table = pd.DataFrame(
        {"chi2": chi2, "df": df, "pvalue": special.chdtrc(df, chi2)},
        pd.Index(["likelihood_ratio"], name="statistic"),
    )
    other = "the Kenward-Roger tests of a REML fit" if more_coefficients else "aic"
    caution = f"With so few subjects, the likelihood ratio's p-value is too small. Prefer {other}."
    notes = [*fit.notes, *level_notes(_expected_level(fit, large, df), caution)]
    if fit.has_sandwich or smaller.has_sandwich:
        notes.append("The likelihood ratio trusts the model's covariance, and makes no use of the sandwich.")
    facts = {key: fact for key, fact in fit.facts().items() if key != "df method"}
    facts["Against"] = f"{smaller.facts()['Model']}, {small.facts()['Covariance']}"
    return LikelihoodRatioTest(table=table, notes=tuple(notes), _title="Likelihood-ratio test", _facts=facts)


def _expected_level(fit: Fit, large: Likelihood, df: int) -> float:
    """Roughly how often the 5% test rejects a true null.

    The statistic is inflated by ML's small variances, and by about slots/(3 subjects), the leading term of
    Box's correction for tests of a covariance.
    """
    groups, slots = large.slot_covariances.shape[:2]
    return inflated_level(df, 1 + large.variance_shortfall + groups * slots / (3 * fit.sample.nobs))
