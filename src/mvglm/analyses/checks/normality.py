"""Whether the residuals are normal: Mardia's, Henze and Zirkler's, and Shapiro and Wilk's tests."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from mvglm.core import linalg
from mvglm.core.sscp import ErrorTerm
from mvglm.errors import listing
from mvglm.inference.fit import Fit
from mvglm.inference.statistics import indexed
from mvglm.report import Analysis

JOINT_TESTS = ("mardia_skewness", "mardia_kurtosis", "henze_zirkler")
# Shapiro and Wilk's p-value is calibrated up to this size, and Henze and Zirkler's cost is its square.
MOST_CASES = 5000
# Past these, the lognormal law of Henze and Zirkler's statistic is far off: with 20 responses and 30
# cases it rejects over half of all normal samples.
_MOST_RESPONSES = 20
_LEAST_DF_PER_RESPONSE = 2.5

Figures = tuple[float, float, float, float]  # value, statistic, df, pvalue
_UNTESTED: Figures = (math.nan,) * 4


def scaled_residuals(fit: Fit, purpose: str) -> tuple[np.ndarray, np.ndarray]:
    """The residuals on the scale of a precision weight of 1, and the cases that each row stands for."""
    rows, residuals = fit.sample.require_rows(purpose), fit.residuals(purpose)
    if rows.weights is not None:
        residuals *= np.sqrt(rows.weights)[:, None]
    return residuals, np.ones(len(rows)) if rows.counts is None else rows.counts


def _standardised(values: np.ndarray, counts: np.ndarray, noise: np.ndarray) -> np.ndarray | None:
    """The rows with mean 0 and, dividing by n, covariance I. None if their covariance is singular.

    ``noise`` is the rounding in one value of each column.
    """
    n = counts.sum()
    centred = values - counts @ values / n
    pieces = (centred[rows] * np.sqrt(counts[rows, None] / n) for rows in linalg.blocks(*values.shape))
    factor = linalg.stacked_triangle(pieces, values.shape[1])
    if ErrorTerm(factor, n - 1, noise).is_singular:
        return None
    return linalg.whiten(centred, factor) * np.sign(factor.diagonal())  # QR's signs vary with the row order


def _cases(counts: np.ndarray, keys: Sequence[np.ndarray]) -> np.ndarray:
    """The row of each case, or past `MOST_CASES`, of each in a simple random sample of that size.

    The sample takes fixed ranks in the order of ``keys``, so the order of the rows has no part in it.
    """
    n = int(counts.sum())
    if n <= MOST_CASES:
        return np.repeat(np.arange(len(counts)), counts.astype(int))
    order = np.lexsort([key.round(7) for key in reversed(keys)])  # rounded, so that ties stay ties
    ranks = np.random.default_rng(0).choice(n, MOST_CASES, replace=False)
    return order[np.searchsorted(counts[order].cumsum(), ranks, side="right")]


def _skewness(z: np.ndarray, counts: np.ndarray) -> Figures:
    """The mean cube of the products of two rows, which is also the sum of the squared third moments."""
    n, p = counts.sum(), z.shape[1]
    weighted = z * (counts / n)[:, None]
    if len(z) < p * p:
        blocks = linalg.blocks(len(z), len(z), least=16)
        b1 = sum(counts[rows] @ (z[rows] @ z.T) ** 3 @ counts for rows in blocks) / n**2
    else:
        b1 = sum((((weighted * column[:, None]).T @ z) ** 2).sum() for column in z.T)
    df = math.comb(p + 2, 3)
    return b1, n * b1 / 6, df, special.chdtrc(df, n * b1 / 6)


def _kurtosis(distances: np.ndarray, counts: np.ndarray, p: int) -> Figures:
    n = counts.sum()
    b2 = counts @ distances**2 / n
    z = (b2 - p * (p + 2)) / math.sqrt(8 * p * (p + 2) / n)
    return b2, z, math.nan, 2 * special.ndtr(-abs(z))


def _henze_zirkler(cases: np.ndarray) -> Figures:
    n, p = cases.shape
    z = _standardised(cases, np.ones(n), np.full(p, linalg.NEGLIGIBLE))
    if z is None:
        return _UNTESTED
    b = (n * (2 * p + 1) / 4) ** (2 / (p + 4)) / 2  # the square of the smoothing parameter
    half = np.einsum("ij,ij->i", z, z) / 2
    pairs = sum(
        np.exp(b * (z[rows] @ z.T - half[rows, None] - half)).sum() for rows in linalg.blocks(n, n, least=16)
    )
    a, w = 1 + 2 * b, (1 + b) * (1 + 3 * b)
    statistic = pairs / n - 2 * (1 + b) ** (-p / 2) * np.exp(-b / (1 + b) * half).sum() + n * a ** (-p / 2)

    mean = 1 - a ** (-p / 2) * (1 + p * b / a + p * (p + 2) * b**2 / (2 * a**2))
    variance = (
        2 * (1 + 4 * b) ** (-p / 2)
        + 2 * a**-p * (1 + 2 * p * b**2 / a**2 + 3 * p * (p + 2) * b**4 / (4 * a**4))
        - 4 * w ** (-p / 2) * (1 + 3 * p * b**2 / (2 * w) + p * (p + 2) * b**4 / (2 * w**2))
    )
    log_variance = math.log1p(variance / mean**2)
    deviate = (math.log(statistic / mean) + log_variance / 2) / math.sqrt(log_variance)
    return statistic, statistic, math.nan, special.ndtr(-deviate)


def _joint_tests(z: np.ndarray, counts: np.ndarray, e: float) -> list[Figures]:
    distances, p = np.einsum("ij,ij->i", z, z), z.shape[1]
    mardia = [_skewness(z, counts), _kurtosis(distances, counts, p)]
    if p > min(_MOST_RESPONSES, e / _LEAST_DF_PER_RESPONSE):
        return [*mardia, _UNTESTED]
    tiebreak = z @ np.sqrt(np.arange(p) + np.pi)
    return [*mardia, _henze_zirkler(z[_cases(counts, [distances, tiebreak])])]


def _shapiro_wilk(z: np.ndarray | None, counts: np.ndarray) -> Figures:
    from scipy import stats

    cases = np.empty(0) if z is None else z[_cases(counts, [z[:, 0]]), 0]
    if len(cases) < 3 or np.ptp(cases) < linalg.NEGLIGIBLE:
        return _UNTESTED
    W, pvalue = stats.shapiro(cases)
    return W, W, math.nan, pvalue


def row_labels(fit: Fit) -> list[tuple[str, str]]:
    """The (test, response) of each row of the table."""
    return [*((test, "all") for test in JOINT_TESTS), *(("shapiro_wilk", name) for name in fit.responses)]


def normality(fit: Fit) -> Analysis:
    residuals, counts = scaled_residuals(fit, "A test of normality")
    n, p, e = counts.sum(), len(fit.responses), fit.error.df
    noise, notes = fit.error.noise / math.sqrt(n), list(fit.notes)

    # With as many responses as error df, the standardised residuals depend on the design alone.
    z = _standardised(residuals, counts, noise) if e > p and not fit.error.is_singular else None
    joint = [_UNTESTED] * len(JOINT_TESTS) if z is None else _joint_tests(z, counts, e)
    if z is None:
        cause = fit.singularity(fit.error) or f"They need more than {p} error df, and residuals that vary."
        notes.append(f"No Mardia or Henze-Zirkler tests. {cause}")
    elif joint[-1] is _UNTESTED:
        notes.append(
            f"No Henze-Zirkler test: it needs at most {_MOST_RESPONSES} responses, "
            f"{_LEAST_DF_PER_RESPONSE} error df for each, and cases whose covariance has an inverse."
        )

    single = [
        _shapiro_wilk(_standardised(residuals[:, [j]], counts, noise[[j]]) if e > 1 else None, counts)
        for j in range(p)
    ]
    untested = [name for name, figures in zip(fit.responses, single, strict=True) if figures is _UNTESTED]
    if untested:
        notes.append(
            f"No Shapiro-Wilk test for {listing(untested, show=str)}: it needs 2 error df, and residuals "
            "that vary."
        )
    if n > MOST_CASES:
        notes.append(
            f"Henze-Zirkler and Shapiro-Wilk use a fixed random sample of {MOST_CASES:,} of the {n:,.0f} "
            "cases. Mardia's tests use all, and at this size detect departures too small to matter."
        )
    if e < 0.9 * n:
        notes.append(
            f"The tests of normality take the {n:,.0f} residuals as independent, but they have only {e:,.0f} "
            "df: the p-values are rough."
        )
    index, columns = indexed(row_labels(fit), ["test", "response"]), ["value", "statistic", "df", "pvalue"]
    return Analysis(
        table=pd.DataFrame([*joint, *single], index, columns, dtype=float),
        notes=(*notes, "Mardia's statistics are a chi-square for skewness and a z for kurtosis."),
        _title="Normality of the residuals",
        _facts=fit.facts(),
    )
