"""The intraclass correlation: the share of each response's variance that a term's groups account for."""

from __future__ import annotations

import numpy as np
import pandas as pd

from mvglm.analyses.checks.residuals import require_least_squares
from mvglm.core import linalg
from mvglm.errors import MvglmError, listing
from mvglm.inference.fit import Fit
from mvglm.inference.terms import find_term
from mvglm.report import Analysis

_TYPE = 2  # each term after those that do not contain it, as in Henderson's third method


def grouping_terms(fit: Fit) -> list[int]:
    """The terms that are made of factors alone."""
    return [t for t, term in enumerate(fit.design.terms) if term.factors and not term.covariates]


def intraclass_correlation(fit: Fit, term: str | None) -> Analysis:
    require_least_squares(fit, "An intraclass correlation")
    t, solution = find_term(fit.design, term), fit.solution
    name = fit.design.term_names[t]
    if t not in grouping_terms(fit):
        raise MvglmError(
            f"An intraclass correlation needs groups, and {name} is not made of factors alone. "
            "If a number labels the groups, write it in the formula as C(name)."
        )
    functions = fit.functions(t, _TYPE)
    if functions.constant.any():
        raise MvglmError(f"The intraclass correlation of {name} needs a model with an intercept.")
    sscp = fit.sscp(functions)
    between, within = sscp.sums_of_squares / sscp.df, fit.error.sums_of_squares / fit.error.df
    # The multiple of the groups' variance in the expected mean square: with equal groups, their size.
    indicators = solution.design[:, solution.indicators.columns[t]]
    size = ((np.linalg.qr(functions.coordinates.T)[0].T @ indicators) ** 2).sum() / sscp.df
    varies = (within > 0) | (linalg.norms(sscp.deviations) > fit.error.noise)
    total = between + (size - 1) * within
    icc = (between - within) / np.where(varies & (total > 0), total, np.nan)

    notes = list(fit.notes)
    if np.isnan(icc).any():
        names = listing((fit.responses[j] for j in np.flatnonzero(np.isnan(icc))), show=str)
        notes.append(f"No intraclass correlation for {names}: the estimated total variance is not positive.")
    if "precision" in fit.sample.weighting:
        notes.append("The intraclass correlation is that of two cases whose precision weight is 1.")
    return Analysis(
        table=pd.DataFrame({"icc": icc}, pd.Index(fit.responses, name="response")),
        notes=tuple(notes),
        _title="Intraclass correlations",
        _facts=fit.facts(_TYPE, Term=name, Effective_group_size=f"{size:,.6g}"),
    )
