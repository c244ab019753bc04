"""Whether one fit by likelihood is a special case of another, in its data, means and covariance."""

from __future__ import annotations

import numpy as np

from mvglm.core import linalg
from mvglm.core.likelihood.structures import count_parameters
from mvglm.errors import MvglmError
from mvglm.inference import likelihood_structures as structures
from mvglm.inference.fit import Fit
from mvglm.inference.likelihood import Likelihood
from mvglm.inference.likelihood_residuals import by_subject, places, subjects_of
from mvglm.inference.patterns import slot_moments

_PURPOSE = "A comparison with a model that has other terms"


def require_same_data(fit: Fit, smaller: Fit) -> None:
    """Raise unless each slot has the same weight, mean and spread in both fits."""
    counts = [(own.sample.nobs, own.sample.n_values) for own in (fit, smaller)]
    if not np.allclose(counts[0], counts[1], rtol=1e-12, atol=0):
        sizes = " and ".join(
            f"{values:,.0f} values of {subjects:,.0f} subjects" for subjects, values in counts
        )
        raise MvglmError(
            f"The fits have {sizes}. Fit both to the same rows, dropping first those that lack a predictor "
            "of either."
        )
    ours, theirs = slot_moments(fit.sample), slot_moments(smaller.sample)
    if ours.shape == theirs.shape:
        weight, mean, squares = ours
        spread = np.sqrt(squares / linalg.nonzero(weight)) + 1e-6 * np.abs(mean)
        if (np.abs(ours - theirs) <= 1e-8 * np.array([weight, spread, weight * spread**2])).all():
            return
    raise MvglmError("The fits have different responses, occasions or weights. Fit both to the same data.")


def require_nested_covariance(fit: Fit, smaller: Fit, large: Likelihood, small: Likelihood) -> None:
    """Raise unless every covariance of the smaller fit is open to the larger one."""
    if smaller.options.cov_by is not None and _grouping(fit) != _grouping(smaller):
        raise MvglmError(
            f"The smaller model has cov_by={smaller.options.cov_by!r} and this one does not, so they are not "
            "nested. Compare the two by aic."
        )
    ours = structures.layout_of(fit.design, large.cov_struct)
    theirs = structures.layout_of(smaller.design, small.cov_struct)
    if count_parameters(large.cov_struct, ours) >= count_parameters("unstructured", ours):
        return
    name = small.cov_struct
    if name == "exponential" and large.cov_struct != name and structures.is_evenly_spaced(smaller.design):
        name, theirs = "ar1", structures.layout_of(smaller.design, "ar1")
    is_special_case = name == large.cov_struct or name in structures.SPECIAL_CASES[large.cov_struct]
    if large.cov_struct == "ante":
        steps = np.diff(theirs.position[theirs.series == 0])
        has_same_lags = (steps > 0).all() or (steps < 0).all()
    else:
        has_same_lags = name in ("cs", "csh") or np.allclose(ours.lags, theirs.lags, rtol=1e-9, atol=0)
    if not (is_special_case and has_same_lags and np.array_equal(ours.series, theirs.series)):
        raise MvglmError(
            f"cov_struct={small.cov_struct!r} is not nested in {large.cov_struct!r} here. Compare the two by "
            "aic, or with compare_covariances()."
        )


def _grouping(fit: Fit) -> str | None:
    """The name of ``cov_by``, spelled alike in ``dose`` and ``C(dose)``."""
    name = fit.options.cov_by
    for factor in fit.design.factors:
        if factor.name == name and factor.expression.is_factor_of_column:
            return factor.expression.inputs[0][0]
    return name


def nests_means(fit: Fit, smaller: Fit) -> bool:
    """Whether the larger model can take every mean that the smaller one can."""
    if fit.sample.rows is not None and smaller.sample.rows is not None:
        ours, theirs = subjects_of(fit.sample), subjects_of(smaller.sample)
        if ours.equals(theirs):
            return _spans(fit, _any_means(smaller))
        if ours.is_unique and theirs.is_unique and ours.isin(theirs).all():
            return _spans(fit, _any_means(smaller)[theirs.get_indexer(ours)])
    is_same_kind = (fit.design.occasions is None) == (smaller.design.occasions is None)
    if is_same_kind and all(len(fit.design.terms_called(own)) == 1 for own in smaller.design.term_variables):
        return True
    for own in (fit, smaller):
        own.sample.require_rows(_PURPOSE)
    raise MvglmError(f"{_PURPOSE} needs the subjects of both fits under the same labels.")


def _any_means(fit: Fit) -> np.ndarray:
    """Subjects × slots: the means at arbitrary coefficients, which lie in no smaller model."""
    coefficients = np.random.default_rng(0).normal(size=(fit.solution.rank, len(fit.responses)))
    return by_subject(fit.sample, np.concatenate([basis @ coefficients for _, basis in fit.basis(_PURPOSE)]))


def _spans(fit: Fit, means: np.ndarray) -> bool:
    """Whether the model fits these means exactly at the observed values."""
    rows, means = fit.sample.require_rows(_PURPOSE), means[places(fit.sample)]
    is_observed = ~np.isnan(rows.response_matrix())
    if np.isnan(means[is_observed]).any():
        return False
    for j in range(means.shape[1]):
        pieces = (
            np.column_stack([basis, means[which, j]])[is_observed[which, j]]
            for which, basis in fit.basis(_PURPOSE)
        )
        triangle = linalg.stacked_triangle(pieces, fit.solution.rank + 1)
        if np.linalg.norm(triangle[fit.solution.rank :, -1]) > 1e-7 * np.linalg.norm(triangle[:, -1]):
            return False
    return True
