"""Computed covariates that rounding has all but used up, as it does the powers of a date."""

from __future__ import annotations

import numpy as np

from mvglm.core import linalg
from mvglm.core.reduction import Reduction
from mvglm.design.reading.columns import DOUBLE
from mvglm.design.spec import Covariate, Design
from mvglm.errors import listing

_FEWEST_DIGITS = 1e5
_FAR = 20  # a column is far from 0 when its mean is this many times its range


def lost_digits(design: Design, reduction: Reduction) -> list[str]:
    """A doubt, if a computed column far from 0 differs from the other covariates only in its last digits."""
    suspects = [
        (covariate.name, span.start + j, abs(covariate.mean[j]))
        for covariate, span in zip(design.covariates, design.products.inputs, strict=True)
        for j in _far_computed_columns(covariate)
    ]
    if not suspects:
        return []
    spread = reduction.pooled(()).scatter[0][:, : sum(design.products.widths)]
    blurred = []
    for name, j, size in suspects:
        others = np.delete(spread, j, axis=1)
        beyond = linalg.Pivoted(others, 1e-14 * linalg.norms(others)).complement().T @ spread[:, j]
        rounding = DOUBLE * size * np.sqrt(reduction.weights.sum())
        least = max(_FEWEST_DIGITS * rounding, linalg.NEGLIGIBLE * np.linalg.norm(spread[:, j]))
        if np.linalg.norm(beyond) < least:
            blurred.append(name)
    if not blurred:
        return []
    example = "(x - x.mean())**2" if design.array else "I(center(x)**2)"
    return [
        f"Rounding has taken most or all of the digits that set {listing(dict.fromkeys(blurred), show=str)} "
        f"apart from the other terms, so the tests may be wrong. "
        f"Centre before you transform, as in {example}."
    ]


def _far_computed_columns(covariate: Covariate) -> list[int]:
    """A computed covariate's columns that lie far from 0. Any column of an array may have been computed."""
    expression = covariate.expression
    if expression is not None and not (expression.code and expression.inputs):
        return []
    is_far = np.abs(covariate.mean) > _FAR * (covariate.high - covariate.low)
    if expression is None:
        is_far &= covariate.high > covariate.low  # a second constant is aliased, and has lost nothing
    return is_far.nonzero()[0].tolist()
