"""Computed covariates that rounding has all but used up, as it does the powers of a date."""

from __future__ import annotations

import numpy as np

from mvglm.core import linalg
from mvglm.core.reduction import Reduction
from mvglm.design.reading.columns import DOUBLE
from mvglm.design.spec import Design
from mvglm.errors import listing

_FEWEST_DIGITS = 1e5
_FAR = 20  # a column is far from 0 when its mean is this many times its range


def lost_digits(design: Design, reduction: Reduction) -> list[str]:
    """A doubt, if a computed column far from 0 differs from the other covariates only in its last digits."""
    suspects = [
        (covariate.name, span.start + j, abs(covariate.mean[j]))
        for covariate, span in zip(design.covariates, design.products.inputs, strict=True)
        if covariate.expression and covariate.expression.code and covariate.expression.inputs
        for j in (np.abs(covariate.mean) > _FAR * (covariate.high - covariate.low)).nonzero()[0]
    ]
    if not suspects:
        return []
    spread = reduction.pooled(()).scatter[0][:, : sum(design.products.widths)]
    blurred = []
    for name, j, size in suspects:
        others = np.delete(spread, j, axis=1)
        beyond = linalg.Pivoted(others, 1e-14 * linalg.norms(others)).complement().T @ spread[:, j]
        rounding = DOUBLE * size * np.sqrt(reduction.weights.sum())
        if np.linalg.norm(beyond) < max(
            _FEWEST_DIGITS * rounding, linalg.NEGLIGIBLE * np.linalg.norm(spread[:, j])
        ):
            blurred.append(name)
    doubt = (
        f"Rounding has taken most or all of the digits that set {listing(dict.fromkeys(blurred), show=str)} "
        "apart "
        "from the other terms, so the tests may be wrong. Centre before you transform, as in I(center(x)**2)."
    )
    return [doubt] * bool(blurred)
