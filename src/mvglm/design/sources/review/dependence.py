"""Responses that are linearly dependent but for rounding, as shares to three places are.

Their error matrix has an inverse, but one direction of it holds only rounding error, which every
multivariate test would count as a response. A high correlation alone is no sign of this. The sign is that
what a response has beyond the earlier ones varies no more than the rounding of their digits would make it.
Whole numbers may be exact, as years are, so they count as rounded only in a sum or a mean.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy.linalg import lapack

from mvglm.core import linalg
from mvglm.core.products import Products
from mvglm.core.reduction import Reduction, reduce
from mvglm.core.rows import Rows, combine
from mvglm.design.sample import Sample
from mvglm.design.sources.review.glimpses import FIRST_VALUES, Glimpse
from mvglm.design.sources.review.rounding import rounding_variance
from mvglm.errors import listing

_LEAST_CANCELLATION = 7  # some response in the relation must vary this many times as much as what is left
_FEWEST_DF = 8
_LEAST_T = 4  # a response with a smaller t in the relation is not named
_MOST_RELATIONS = 10
_WHOLE = 0.08  # rounding to whole numbers adds a variance of 1/12
_ALIKE = 1.5  # the greatest ratio of two estimates of one weight


def rounded_dependence(sample: Sample, glimpses: Mapping[str, Glimpse]) -> list[str]:
    """A doubt for each such relation, which names the response to leave out."""
    names = sample.design.responses
    judged = _reduction_to_judge(sample)
    if judged is None:
        return []
    reduction, n_rows = judged
    df, total_weight = n_rows - len(reduction.cells), reduction.weights.sum()
    root, q = reduction.scatter[0], reduction.n_products
    if q or len(reduction.scatter) > 1:
        root = linalg.triangle(np.concatenate([part[:, q:] for part in reduction.scatter]))

    messages: list[str] = []
    kept = list(range(len(names)))
    while len(root) == len(kept) > max(1, len(names) - _MOST_RELATIONS):
        # Column j of the inverse weights the responses up to j so as to leave a sum of squares of 1.
        inverse, is_singular = lapack.dtrtri(root)
        sizes = linalg.norms(root)
        contributions = np.abs(inverse) * sizes[:, None]
        if is_singular or not contributions.max() > _LEAST_CANCELLATION:
            break
        offsets = np.abs(reduction.response_origin[kept]) * np.sqrt(total_weight)
        float_error = 2 * sample.precision[-len(names) :][kept] * (offsets + sizes) + linalg.ROUNDING * sizes
        if not (float_error @ np.abs(inverse)).max() < 1:  # singular outright, which the tests refuse
            break
        variances = np.array([_rounding(sample, glimpses, j) for j in kept])
        j = _first_relation(inverse, contributions, variances * total_weight, df, n_rows)
        if j is None:
            break
        t_values = np.abs(inverse[:j, j]) / linalg.norms(inverse[:j, :j].T) * np.sqrt(df - j)
        involved = [*(t_values > _LEAST_T).nonzero()[0], j]
        if _is_credible(np.abs(inverse[involved, j]), variances[involved]):
            messages.append(_doubt([names[kept[i]] for i in involved]))
        del kept[j]
        root = linalg.triangle(np.delete(root, j, axis=1))
    return messages


def _reduction_to_judge(sample: Sample) -> tuple[Reduction, int] | None:
    """A reduction of complete rows, with their number; or None if there is too little to judge."""
    reduction, n_rows, p = sample.reduction, sample.n_rows, len(sample.design.responses)
    if p < 2 or sample.source in ("summary", "pooled"):
        return None
    if sample.needs_likelihood:
        complete = _complete_rows(sample.rows)
        if complete is None:
            return None
        reduction, n_rows = reduce(complete, Products([], []), ()), len(complete)
    # Rows that frequency weights repeat have one rounding error between them, so rows count and not cases.
    if n_rows - len(reduction.cells) < p + _FEWEST_DF:
        reduction = reduction.pooled(())
    if n_rows - len(reduction.cells) < p - 1 + _FEWEST_DF:
        return None
    return reduction, n_rows


def _doubt(names: list[str]) -> str:
    return (
        f"{listing(names, show=str)} are linearly dependent but for rounding, as shares of a whole are. "
        f"A multivariate test would count the rounding error as a response, so leave out {names[-1]}."
    )


def _is_credible(weights: np.ndarray, variances: np.ndarray) -> bool:
    """Whether a relation rests on the rounding of fractions, or else has the weights of a sum or a mean."""
    shares = weights**2 * variances
    if shares[variances > _WHOLE].sum() < shares.sum() / 2:
        return True
    *parts, largest = np.sort(weights)
    if len(parts) < 2 or parts[-1] > _ALIKE * parts[0]:
        return False
    return bool(largest < _ALIKE * parts[0] or 1 / _ALIKE < largest / sum(parts) < _ALIKE)


def _complete_rows(rows: Rows | None) -> Rows | None:
    """The responses of the rows that have them all, as one cell; or None if there are none."""
    if rows is None:
        return None
    kept = (~np.logical_or.reduce([np.isnan(response) for response in rows.responses])).nonzero()[0]
    if not len(kept):
        return None
    return Rows(*combine([], [], len(kept)), [], [response[kept] for response in rows.responses])


def _rounding(sample: Sample, glimpses: Mapping[str, Glimpse], j: int) -> float:
    """The variance of the rounding in a response, or 0 if its values are not at hand."""
    if sample.rows is not None:
        return rounding_variance(sample.rows.responses[j][:: len(sample.rows) // FIRST_VALUES + 1])
    seen = glimpses.get(sample.design.responses[j])
    return 0.0 if seen is None else rounding_variance(seen.first)


def _first_relation(
    inverse: np.ndarray, contributions: np.ndarray, rounding: np.ndarray, df: int, n_rows: int
) -> int | None:
    """The first response that has only rounding beyond the earlier ones.

    ``rounding`` is the sum of squares that rounding gives each response over all the rows.
    """
    left = df - np.arange(len(inverse))
    expected = rounding @ inverse**2 * left / n_rows  # against the 1 that is observed
    largest = contributions.max(axis=0)
    is_rounding = expected * (1.2 + 3.5 * np.sqrt(2 / left)) >= 1
    # Two yes-or-no items that nearly always agree differ by less than their unit, but were never rounded.
    is_fine = largest**2 > _LEAST_CANCELLATION**2 * np.maximum(expected / 2, 1)
    relations = (is_rounding & is_fine).nonzero()[0]
    return int(relations[0]) if len(relations) else None
