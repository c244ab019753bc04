"""The population that a fit stands for.

A fit of rows stands for its fitted means and its residual covariance. A fit of a summary stands for the
means and the covariance that were given, so the sizes of its cells only set their shares: no degrees of
freedom are spent on the covariance, and what the formula leaves unfitted is not added to it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from mvglm.core import linalg
from mvglm.core.solution import Solution
from mvglm.core.sscp import ErrorTerm, Sscp
from mvglm.inference.fit import Fit
from mvglm.inference.hypothesis import LinearHypothesis


@dataclass(frozen=True)
class Population:
    """A fit with the population's design and means, and an error whose mean square is its covariance."""

    fit: Fit
    error: ErrorTerm
    notes: list[str]

    def sscp(self, hypothesis: LinearHypothesis) -> Sscp:
        """H for as many cases as the fit has, against the population's error."""
        return Sscp(hypothesis.sscp().deviations, self.error.transformed(hypothesis.M))


def _held_fixed(fit: Fit) -> str:
    held = ["means", "covariance"]
    if fit.design.covariates:
        held.append("covariate values")
    if "precision" in fit.sample.weighting:
        held.append("weights")
    return (
        f"The fit's {', '.join(held)} and cell proportions are taken as the population's. "
        "An effect estimated from a sample tends to overstate the power."
    )


def population_of(fit: Fit) -> Population:
    sample, reduction, notes = fit.sample, fit.sample.reduction, [_held_fixed(fit)]
    if sample.population_scatter is None or sample.given_scatter is None:
        if sample.source in ("summary", "pooled"):
            notes.append(
                "This summary lacks a covariance for a cell, or was saved by an older mvglm. "
                "So the covariance is cov_resid, which also holds what the formula leaves unfitted."
            )
        return Population(fit, fit.error, notes)

    whole = Fit(replace(sample, reduction=replace(reduction, scatter=sample.population_scatter)))
    # With every mean at 0, the model's error is the given scatter, less what the covariates in it explain.
    given = replace(
        reduction,
        origin=np.zeros_like(reduction.origin),
        means=np.zeros_like(reduction.means),
        scatter=sample.given_scatter,
    )
    triangle = Solution(given, fit.design.terms, sample.precision).error
    if (whole.error.sums_of_squares > 1.001 * linalg.norms(triangle) ** 2 + fit.error.noise**2).any():
        notes.append(
            "The formula does not reproduce the given means or slopes. The rest is ignored, "
            "though in a real study it would add to the error."
        )
    df = max(sample.nobs, len(fit.responses))  # any that are not too few for an inverse
    return Population(whole, ErrorTerm(triangle * math.sqrt(df / sample.nobs), df, fit.error.noise), notes)
