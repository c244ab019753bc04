"""Partial η² with its limits, partial ω² and Cohen's f, from F tests.

All three are functions of the ratio r = h F / e of hypothesis to error: η² = r / (1 + r). The limits
put λ / (h + e + 1) for r, where λ is a limit of the noncentrality of F. ω² puts h (F − 1) / N.
"""

from __future__ import annotations

import numpy as np
from scipy import special, stats

_LARGE = 1e4  # past this noncentrality Patnaik's central F is good to five digits of a limit, and quick
_HALVINGS = 52


def _noncentral_cdf(F: np.ndarray, h: np.ndarray, e: np.ndarray, shift: np.ndarray) -> np.ndarray:
    cdf = special.fdtr((h + shift) ** 2 / (h + 2 * shift), e, F * h / (h + shift))
    small = (shift < _LARGE) & (cdf > 1e-30)
    # special.ncfdtr is the same function, but in scipy 1.11 it can be wrong in the third place.
    exact = stats.ncf.cdf(F[small], h[small], e[small], shift[small])
    cdf[small] = np.where(np.isnan(exact), cdf[small], exact)  # scipy gives NaN in some far tails
    return cdf


def noncentrality_limit(F: np.ndarray, h: np.ndarray, e: np.ndarray, probability: float) -> np.ndarray:
    """The λ under which F lies at this quantile. It is 0 where even the central F lies lower."""
    limits = np.where(np.isfinite(F + h + e), 0.0, np.nan)
    rows = np.flatnonzero(special.fdtr(h, e, F) + limits > probability)
    F, h, e = F[rows], h[rows], e[rows]
    low, high = np.zeros(len(rows)), 2 * h * F + 10
    while (short := _noncentral_cdf(F, h, e, high) > probability).any():
        high[short] *= 4
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        is_below = _noncentral_cdf(F, h, e, middle) > probability
        low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
    limits[rows] = (low + high) / 2
    return limits


def variance_shares(
    F: np.ndarray,
    h: np.ndarray,
    e: np.ndarray,
    cases: np.ndarray,
    alpha: float,
    power: np.ndarray | float = 1.0,
) -> dict[str, np.ndarray]:
    """The columns of a table of effect sizes.

    ``cases`` is N, or NaN to take h + e + 1. With ``power``, η² is 1 − (1 + r)^−power, as Wilks' is.
    """

    def share(ratio: np.ndarray) -> np.ndarray:
        return -np.expm1(-power * np.log1p(ratio))

    size = h + e + 1
    ratio = h * F / e
    return {
        "partial_eta_sq": share(ratio),
        "lower": share(noncentrality_limit(F, h, e, 1 - alpha / 2) / size),
        "upper": share(noncentrality_limit(F, h, e, alpha / 2) / size),
        "partial_omega_sq": share(h * (F - 1) / np.where(np.isnan(cases), size, cases)),
        "cohens_f": np.sqrt(np.expm1(power * np.log1p(ratio))),
    }
