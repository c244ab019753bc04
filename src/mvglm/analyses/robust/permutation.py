"""Freedman and Lane's permutation test.

The residuals of the model under L B = 0 are permuted, and the full model is fitted to them again. All
four statistics are unchanged by a linear map of the responses, so those residuals are made orthonormal
first. With G their coordinates in the null model and Z those in the hypothesis, a permutation then has
H = Z′Z and H + E = I − G′G, and costs one matrix product.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from mvglm.analyses.checks import mardia
from mvglm.analyses.checks.residuals import Residuals, standardise
from mvglm.analyses.robust.answer import NamedHypothesis, RobustTest, robust_test
from mvglm.analyses.robust.resampling import Resampler, cases
from mvglm.core import linalg
from mvglm.core.sscp import Sscp
from mvglm.design.limits import check_memory
from mvglm.distributions.approximate import STATISTICS, f_test
from mvglm.errors import check_choice, warn
from mvglm.inference.fit import Fit
from mvglm.inference.hypothesis import LinearHypothesis
from mvglm.inference.options import check_typ

_PURPOSE = "A permutation test"
# Far above the rounding in a squared canonical correlation, and far below its sampling error.
_BLUR = 1e-11
# A hypothesis whose cosine with the constant is below this is a contrast.
_ORTHOGONAL = 1e-7
# Skew is reported where Mardia's test finds it at this level, and the cases are too few to outweigh it:
# flipping signs rejects about b₁/(2np) more true nulls than it should.
_SKEW_ALPHA = 0.025
_HARMLESS_SKEW = 0.02
_SYMBOLS = {"wilks": "Λ", "pillai": "V", "hotelling": "T", "roy": "Θ"}


def _null_model(hypothesis: LinearHypothesis, sscp: Sscp, fitted: Residuals) -> tuple[np.ndarray, np.ndarray]:
    """For each case, orthonormal columns of the design, the hypothesis first; and of the null residuals."""
    which = cases(fitted.rows, _PURPOSE)
    check_memory(_PURPOSE, 3 * len(which) * hypothesis.fit.solution.rank, "With so many cases, use manova().")
    design, residuals = fitted.basis()[which], fitted.values[which]
    if hypothesis.M is not None:
        residuals = residuals @ hypothesis.M

    coordinates = hypothesis.functions.coordinates.T
    tested = linalg.whiten(coordinates, linalg.triangle(coordinates))  # the axes of the root of H
    # Add the effect back along its canonical axes, where a huge one cannot drown the other columns.
    left, sizes, right = np.linalg.svd(linalg.whiten(sscp.deviations, sscp.error.triangle))
    residuals = linalg.whiten(residuals, sscp.error.triangle) @ right.T
    residuals[:, : len(sizes)] += design @ (tested @ left[:, : len(sizes)] * sizes)
    axes = np.linalg.qr(tested, mode="complete")[0]
    return np.linalg.qr(design @ axes)[0], np.linalg.qr(residuals)[0]


def _correlations(coordinates: np.ndarray, h: int) -> np.ndarray:
    """The roots of (H + E)⁻¹H, from a stack of coordinates of orthonormal responses in the design."""
    tested, others = coordinates[:, :h], coordinates[:, h:]
    # Tied data can be permuted into the null model's own span. The blur gives that direction the root 0.
    total = (1 + _BLUR) * np.eye(coordinates.shape[2]) - others.swapaxes(1, 2) @ others
    white = np.linalg.solve(np.linalg.cholesky(total), tested.swapaxes(1, 2))
    return np.minimum(np.linalg.svd(white, compute_uv=False) ** 2, 1 - _BLUR)


def _skewness(hypothesis: LinearHypothesis, residuals: Residuals) -> float | None:
    """Mardia's b₁ of the tested residuals, if it is enough to spoil a test that flips their signs."""
    values, counts = residuals.values, residuals.counts
    if hypothesis.M is not None:
        values = values @ hypothesis.M
    n, p = counts.sum(), values.shape[1]
    standardised = standardise(values, counts, hypothesis.error.noise / np.sqrt(n))
    if standardised is None or residuals.df <= p:
        return None
    test = mardia.skewness(standardised, counts, mardia.ResidualSpace.of(residuals))
    if test.pvalue <= _SKEW_ALPHA and test.value / (n * p) > _HARMLESS_SKEW:
        return test.value
    return None


def _notes(effect: NamedHypothesis, residuals: Residuals, flips: bool) -> list[str]:
    """What the test assumes, with a warning where it needs a symmetry that the data lack."""
    errors, which = "errors", "residuals"
    if residuals.rows.weights is not None:
        errors, which = "errors, each times the root of its weight,", "weighted residuals"
    notes = [
        f"The test assumes that the {errors} share one distribution, and so one covariance. "
        'Where cells differ in covariance, use heteroscedastic_test() or fit(cov_type="HC2").'
    ]
    if not flips:
        return notes
    notes.append(
        f"Permutation leaves the mean of the {which} as it is, and this hypothesis involves that mean. "
        "So their signs are flipped too, which assumes symmetric errors."
    )
    # A comparison of weighted groups is flipped too, but skew in one group offsets that in another.
    if effect.hypothesis.functions.constant.any():
        skewness = _skewness(effect.hypothesis, residuals)
        if skewness is not None:
            notes.append(
                f"The permutation test of {effect.name} assumes symmetric errors, "
                f"but the residuals are skewed (Mardia's b1 = {skewness:.3g}), "
                "so its p-value is probably too small. Transform the responses, for instance by logarithms."
            )
            warn(notes[-1])
    return notes


def permutation_test(
    fit: Fit, term: str | None, typ: Any, statistic: str, n_resamples: int, rng: Any, progress: bool | None
) -> RobustTest:
    typ, statistic = check_typ(typ), check_choice("statistic", statistic, STATISTICS)
    resampler = Resampler(n_resamples, rng, progress)
    fit.require_sscp(_PURPOSE)
    fitted = Residuals(fit, _PURPOSE)
    effect = NamedHypothesis.named(fit, term, typ)
    hypothesis = effect.hypothesis
    fit.require_regular(hypothesis.error, hypothesis.columns)
    sscp = hypothesis.sscp()
    p, h, e = sscp.error.size, sscp.df, sscp.error.df
    design, residuals = _null_model(hypothesis, sscp, fitted)
    n = len(design)
    # No permutation moves the sum of the residuals, so a hypothesis that involves it needs more.
    flips = bool(np.linalg.norm(design[:, :h].sum(axis=0)) > _ORTHOGONAL * np.sqrt(n))

    def evidence(correlations: np.ndarray) -> np.ndarray:
        value, F, _, _ = f_test(statistic, correlations / (1 - correlations), p, h, e)
        return F if statistic == "wilks" else e * value  # Λ falls with the evidence; only its F always exists

    def draw(count: int) -> np.ndarray:
        permuted = residuals.take(resampler.shuffled(np.arange(n), count), axis=0)
        if flips:
            permuted *= resampler.generator.choice([-1.0, 1.0], (count, n, 1))
        return evidence(_correlations(design.T @ permuted, h))

    # Near a correlation of 1 a statistic magnifies rounding, so allow for ties before it is computed.
    observed = evidence(_correlations((design.T @ residuals)[None], h) * (1 - _BLUR))[0]
    pvalue = resampler.pvalue(observed, draw, n * p)

    with np.errstate(over="ignore", divide="ignore"):
        value = f_test(statistic, sscp.roots, p, h, e)[0]
    return robust_test(
        "Permutation test (Freedman-Lane)",
        effect.name,
        {"statistic": value, "pvalue": pvalue},
        fit.facts(typ, Statistic=statistic.capitalize()),
        [*effect.notes, *_notes(effect, fitted, flips), resampler.note(pvalue)],
        symbol=_SYMBOLS[statistic],
    )
