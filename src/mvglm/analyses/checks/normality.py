"""Whether the residuals are normal: Mardia's, Henze and Zirkler's, and Shapiro and Wilk's tests."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special, stats

from mvglm.analyses.checks import mardia
from mvglm.analyses.checks.mardia import NormalityTest
from mvglm.analyses.checks.residuals import Residuals, standardise
from mvglm.core import linalg
from mvglm.errors import listing
from mvglm.inference.fit import Fit
from mvglm.inference.tables import indexed
from mvglm.report import Analysis

JOINT_TESTS = ("mardia_skewness", "mardia_kurtosis", "henze_zirkler")
# Shapiro and Wilk's p-value is calibrated up to this size, and Henze and Zirkler's cost is its square.
MOST_CASES = 5000
# Past these, the lognormal approximation to Henze and Zirkler's statistic is far off: with 20 responses
# and 30 cases it rejects over half of all normal samples.
_MOST_RESPONSES = 20
_LEAST_DF_PER_RESPONSE = 2.5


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


def _henze_zirkler(cases: np.ndarray) -> NormalityTest:
    n, p = cases.shape
    z = standardise(cases, np.ones(n), np.full(p, linalg.NEGLIGIBLE))
    if z is None:
        return NormalityTest()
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
    return NormalityTest(statistic, statistic, math.nan, special.ndtr(-deviate))


def _joint_tests(fit: Fit, residuals: Residuals) -> tuple[list[NormalityTest], list[str]]:
    """The tests of all the responses together, and why any was not done."""
    counts, p = residuals.counts, len(fit.responses)
    standardised = None
    # With as many responses as error df, the standardised residuals depend on the design alone.
    if residuals.df > p and not fit.error.is_singular:
        standardised = standardise(residuals.values, counts, residuals.noise)
    if standardised is None:
        cause = fit.singularity(fit.error) or f"They need more than {p} error df, and residuals that vary."
        return [NormalityTest()] * len(JOINT_TESTS), [f"No Mardia or Henze-Zirkler tests. {cause}"]

    space, distances = mardia.ResidualSpace.of(residuals), linalg.norms(standardised.T) ** 2
    tests = [mardia.skewness(standardised, counts, space), mardia.kurtosis(distances, counts, p, space)]
    notes = [
        f"No test of Mardia's {name}: this design fixes its value, whatever the errors are."
        for name, test in zip(("skewness", "kurtosis"), tests, strict=True)
        if math.isnan(test.pvalue)
    ]
    henze_zirkler = NormalityTest()
    if p <= min(_MOST_RESPONSES, residuals.df / _LEAST_DF_PER_RESPONSE):
        tiebreak = standardised @ np.sqrt(np.arange(p) + np.pi)
        henze_zirkler = _henze_zirkler(standardised[_cases(counts, [distances, tiebreak])])
    if math.isnan(henze_zirkler.pvalue):
        notes.append(
            f"No Henze-Zirkler test: it needs at most {_MOST_RESPONSES} responses, "
            f"{_LEAST_DF_PER_RESPONSE} error df for each, and cases whose covariance has an inverse."
        )
    return [*tests, henze_zirkler], notes


def _shapiro_wilk(values: np.ndarray, counts: np.ndarray, noise: float) -> NormalityTest:
    standardised = standardise(values[:, None], counts, np.array([noise]))
    if standardised is None:
        return NormalityTest()
    cases = standardised[_cases(counts, [standardised[:, 0]]), 0]
    if len(cases) < 3 or np.ptp(cases) < linalg.NEGLIGIBLE:
        return NormalityTest()
    W, pvalue = stats.shapiro(cases)
    return NormalityTest(W, W, math.nan, pvalue)


def _single_tests(fit: Fit, residuals: Residuals) -> tuple[list[NormalityTest], list[str]]:
    """The test of each response alone, and why any was not done."""
    tests = [NormalityTest()] * len(fit.responses)
    if residuals.df > 1:
        columns = zip(residuals.values.T, residuals.noise, strict=True)
        tests = [_shapiro_wilk(values, residuals.counts, noise) for values, noise in columns]
    untested = [name for name, test in zip(fit.responses, tests, strict=True) if math.isnan(test.pvalue)]
    if not untested:
        return tests, []
    names = listing(untested, show=str)
    return tests, [f"No Shapiro-Wilk test for {names}: it needs 2 error df, and residuals that vary."]


def row_labels(fit: Fit) -> list[tuple[str, str]]:
    """The (test, response) of each row of the table."""
    return [*((test, "all") for test in JOINT_TESTS), *(("shapiro_wilk", name) for name in fit.responses)]


def normality(fit: Fit) -> Analysis:
    residuals = Residuals(fit, "A test of normality")
    (joint, joint_notes), (single, single_notes) = _joint_tests(fit, residuals), _single_tests(fit, residuals)
    n, notes = residuals.counts.sum(), [*fit.notes, *joint_notes, *single_notes]
    skewness, kurtosis, henze_zirkler = (not math.isnan(test.pvalue) for test in joint)
    rough = "Henze-Zirkler and Shapiro-Wilk tests" if henze_zirkler else "Shapiro-Wilk tests"
    if n > MOST_CASES:
        notes.append(
            f"The {rough} use a fixed random sample of {MOST_CASES:,} of the {n:,.0f} cases. "
            "At this size, a test detects departures too small to matter."
        )
    if residuals.df < 0.9 * n:
        notes.append(
            f"The {rough} take the {n:,.0f} residuals as independent, "
            f"but they have only {residuals.df:,.0f} df: those p-values are rough."
        )
    if skewness or kurtosis:
        notes.append(
            "Mardia's statistics are a chi-square for skewness and a z for kurtosis, "
            "from their moments in a sample of this size and design."
        )
    index = indexed(row_labels(fit), ["test", "response"])
    return Analysis(
        table=pd.DataFrame([*joint, *single], index, dtype=float),
        notes=tuple(notes),
        _title="Normality of the residuals",
        _facts=fit.facts(),
    )
