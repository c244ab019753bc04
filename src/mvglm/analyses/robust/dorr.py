"""Dorr's U: whether the rows lie nearer the mean of their own group than that of all the other rows."""

from __future__ import annotations

from typing import Any

import numpy as np

from mvglm.analyses.robust.answer import RobustTest, robust_test
from mvglm.analyses.robust.resampling import Resampler, cases
from mvglm.core import linalg
from mvglm.core.sscp import ErrorTerm
from mvglm.errors import DataError, MvglmError, counted, listing
from mvglm.inference.fit import Fit
from mvglm.inference.terms import find_term

_PURPOSE = "Dorr's test"


def _whitened(fit: Fit, responses: np.ndarray) -> np.ndarray:
    """The responses with mean 0 and the identity as their total covariance."""
    n, p = responses.shape
    if n < p + 2:
        raise DataError(
            f"{_PURPOSE} needs at least {p + 2} cases for {counted(p, 'response')}, and there are {n}. "
            "Use fewer responses."
        )
    centred = responses - responses[0]  # first, so that an offset costs the mean no digits
    centred -= centred.mean(axis=0)
    total = ErrorTerm(linalg.triangle(centred), n - 1, fit.error.noise)
    fit.require_regular(total)
    return linalg.whiten(centred, total.triangle) * np.sqrt(total.df)


def _statistics(white: np.ndarray, labels: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """U for each row of ``labels``, a way to deal the cases into groups of these sizes.

    The cases keep their order, so that the same groups give the same U to the last digit.
    """
    (n, p), count = white.shape, len(labels)
    group = labels + len(sizes) * np.arange(count)[:, None]
    own = sizes[labels]
    near, far = np.zeros((2, count, n))
    for column in white.T:
        sums = np.bincount(group.ravel(), np.tile(column, count))[group]
        near += (column - (sums - column) / (own - 1)) ** 2
        far += (column + sums / (n - own)) ** 2  # the other groups add up to minus this one
    differences = far - near - p / (n - own) + p / (own - 1)
    spread = linalg.cancelled(differences.std(axis=1, ddof=1), (far + near).mean(axis=1), 1e-14)
    with np.errstate(divide="ignore", invalid="ignore"):
        return differences.mean(axis=1) / spread * np.sqrt(n)


def _notes(fit: Fit, t: int) -> list[str]:
    design, notes = fit.design, list(fit.notes)
    factors = design.terms[t].factors
    ignored = [v.name for v in design.variables if v.name not in design.term_variables[t]]
    if ignored:
        notes.append(
            f"U compares the groups as they are, with no adjustment for {listing(ignored, show=str)}. "
            "permutation_test() adjusts for the other terms."
        )
    if len(factors) > 1:
        notes.append(
            f"The groups are the cells of {design.term_names[t]}. "
            "U tests whether they differ at all, not whether the factors interact."
        )
    return [*notes, "The null is that all the groups share one distribution, and so one covariance."]


def dorr_test(fit: Fit, term: str | None, n_resamples: int, rng: Any, progress: bool | None) -> RobustTest:
    fit.require_sscp(_PURPOSE)
    design, resampler = fit.design, Resampler(n_resamples, rng, progress)
    rows, t = fit.sample.require_rows(_PURPOSE), find_term(design, term)
    name, factors = design.term_names[t], design.terms[t].factors
    if design.terms[t].covariates or not factors:
        raise MvglmError(
            f"{_PURPOSE} compares groups, and {name} is not a term of factors alone. Use permutation_test()."
        )
    if rows.weights is not None:
        raise MvglmError(f"{_PURPOSE} is not defined for precision weights. Use permutation_test().")
    groups, which = rows.grouped(factors), cases(rows, _PURPOSE)
    labels = groups.cell[which]
    sizes = np.bincount(labels).astype(float)
    if sizes.min() < 2:
        alone = [design.describe_cell(factors, cell) for cell in groups.cells[sizes < 2]]
        raise DataError(
            f"{_PURPOSE} needs at least 2 cases in each group, but there is only 1 in "
            f"{listing(alone, show=str)}. Drop or merge such groups."
        )
    white = _whitened(fit, rows.response_matrix()[which])
    U = _statistics(white, labels[None], sizes)[0]
    if not np.isfinite(U):
        raise DataError(
            "Dorr's U is undefined: the two distances differ by the same amount for every case, so their "
            "difference has no standard error."
        )
    pvalue = resampler.pvalue(
        U, lambda count: _statistics(white, resampler.shuffled(labels, count), sizes), 4 * len(labels)
    )
    return robust_test(
        "Dorr's U, by permutation",
        name,
        {"statistic": U, "pvalue": pvalue},
        fit.facts(Groups=f"{len(sizes):,}"),
        [*_notes(fit, t), resampler.note(pvalue)],
        symbol="U",
    )
