"""The test of a smaller model against a larger one, as a hypothesis within the larger."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mvglm.analyses.hypothesis_test import run_test
from mvglm.analyses.likelihood import likelihood_ratio
from mvglm.core import linalg
from mvglm.errors import MvglmError, listing
from mvglm.inference.estimator import needs_sscp
from mvglm.inference.fit import Fit
from mvglm.inference.hypothesis import LinearHypothesis
from mvglm.inference.options import StatisticOptions
from mvglm.report import Analysis


def compare(fit: Fit, smaller: Fit, options: StatisticOptions) -> Analysis:
    if fit.likelihood is not None or smaller.likelihood is not None:
        if options.exact:
            raise needs_sscp("exact=True")
        return likelihood_ratio(fit, smaller)
    if smaller.responses != fit.responses:
        raise MvglmError(
            f"The fits have different responses: {listing(fit.responses)} and {listing(smaller.responses)}."
        )
    if smaller.sample.nobs != fit.sample.nobs:
        raise MvglmError(
            f"The fits have {fit.sample.nobs:,.0f} and {smaller.sample.nobs:,.0f} cases. "
            "Fit both to the same rows, dropping first those with a missing value in any column of either."
        )
    if smaller.solution.rank >= fit.solution.rank:
        raise MvglmError(
            f"compare() takes a smaller model, but its rank is {smaller.solution.rank} and this one's "
            f"{fit.solution.rank}. Call it on the larger fit."
        )
    for find in (_span_by_terms, _span_by_rows):
        span = find(fit, smaller)
        if span is not None and span.shape[1] == smaller.solution.rank:
            functions = fit.hypotheses.beyond(
                span, np.eye(len(span)), smaller.solution.indicators.constant is not None
            )
            hypothesis = replace(LinearHypothesis.about(fit), functions=functions)
            if _adds_up(hypothesis, smaller):
                return run_test(
                    hypothesis, options, "Comparison of two models", Against=smaller.facts()["Model"]
                )
    raise MvglmError("The smaller model is not nested in this one, or was fitted to other rows or weights.")


def _span_by_terms(fit: Fit, smaller: Fit) -> np.ndarray | None:
    """An orthonormal basis of the smaller model, if its terms are among the larger one's."""
    matches = [fit.design.terms_called(names) for names in smaller.design.term_variables]
    if any(len(terms) != 1 for terms in matches):
        return None
    return fit.hypotheses.span(tuple(sorted({terms[0] for terms in matches})))


def _span_by_rows(fit: Fit, smaller: Fit) -> np.ndarray | None:
    """The same for any nested model, from the angles between the two designs."""
    purpose = "A comparison with a model that has other terms"
    rows, others = fit.sample.require_rows(purpose), smaller.sample.require_rows(purpose)
    if len(rows) != len(others):
        return None
    weights, cosines = rows.total_weights(), np.zeros((fit.solution.rank, smaller.solution.rank))
    for which, basis in fit.basis(purpose):
        working = smaller.solution.indicators.rows(*smaller.working_rows(others, which))
        weighted = basis if weights is None else basis * weights[which, None]
        cosines += weighted.T @ smaller.solution.functions(working).coordinates
    return cosines if np.allclose(cosines.T @ cosines, np.eye(cosines.shape[1]), rtol=0, atol=1e-9) else None


def _adds_up(hypothesis: LinearHypothesis, smaller: Fit) -> bool:
    """Whether E + H is the smaller model's error, as it must be for the same data."""
    scale = linalg.nonzero(linalg.norms(smaller.error.triangle) + 1e7 * smaller.error.noise)
    sscp = hypothesis.fit.sscp(hypothesis.functions)
    gap = sscp.error.matrix + sscp.matrix - smaller.error.matrix
    return bool(np.abs(gap / scale / scale[:, None]).max() < 1e-7)
