"""Freedman and Lane's permutation test.

The residuals of the model under L B = 0 are permuted, and the full model is fitted to them again. All
four statistics are unchanged by a linear map of the responses, so those residuals are made orthonormal
first. With G their coordinates in the null model and Z those in the hypothesis, a permutation then has
H = Z′Z and H + E = I − G′G, and costs one matrix product.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from mvglm.analyses.robust.resampling import Resampler, RobustTest, cases, effect
from mvglm.core import linalg
from mvglm.core.sscp import Sscp
from mvglm.distributions.approximate import STATISTICS, f_test
from mvglm.errors import check_choice
from mvglm.inference.fit import Fit, check_typ
from mvglm.inference.hypothesis import Question

_PURPOSE = "A permutation test"
# Far above the rounding in a squared canonical correlation, and far below its sampling error.
_BLUR = 1e-11
# A hypothesis whose cosine with the constant is below this is a contrast.
_ORTHOGONAL = 1e-7


def _null_model(question: Question, sscp: Sscp) -> tuple[np.ndarray, np.ndarray]:
    """For each case, orthonormal columns of the design, the hypothesis first; and of the null residuals."""
    fit = question.fit
    rows = fit.sample.require_rows(_PURPOSE)
    which = cases(rows, _PURPOSE)
    root = 1.0 if rows.weights is None else np.sqrt(rows.weights[which])[:, None]
    design = np.concatenate([block for _, block in fit.basis(_PURPOSE)])[which] * root
    residuals = fit.residuals(_PURPOSE)[which] * root
    residuals = residuals if question.M is None else residuals @ question.M

    coordinates = question.functions.coordinates.T
    tested = linalg.whiten(coordinates, linalg.triangle(coordinates))  # the axes of the factor of H
    # Add the effect back along its canonical axes, where a huge one cannot drown the other columns.
    left, sizes, right = np.linalg.svd(linalg.whiten(sscp.factor, sscp.error.factor))
    residuals = linalg.whiten(residuals, sscp.error.factor) @ right.T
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


def permutation_test(
    fit: Fit, term: str | None, typ: Any, statistic: str, n_resamples: int, rng: Any, progress: bool | None
) -> RobustTest:
    typ, statistic = check_typ(typ), check_choice("statistic", statistic, STATISTICS)
    resampler = Resampler(n_resamples, rng, progress)
    fit.sample.require_rows(_PURPOSE)
    question, name, notes = effect(fit, term, typ)
    fit.require_regular(question.error, question.columns)
    sscp = question.sscp()
    p, h, e = sscp.error.size, sscp.df, sscp.error.df
    design, residuals = _null_model(question, sscp)
    n = len(design)
    # No permutation moves the sum of the residuals, so a hypothesis that involves it needs more.
    flips = np.linalg.norm(design[:, :h].sum(axis=0)) > _ORTHOGONAL * np.sqrt(n)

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

    weighted = "precision" in fit.sample.weighting
    errors = "errors, each times the root of its weight," if weighted else "errors"
    notes.append(
        f"The test assumes that the {errors} share one distribution, and so one covariance. Where cells "
        "differ in covariance, use heteroscedastic_test()."
    )
    if flips:
        notes.append(
            f"Permutation leaves the mean of the {'weighted ' * weighted}residuals as it is, and this "
            "hypothesis involves that mean. So their signs are flipped too, which assumes symmetric errors."
        )
    with np.errstate(over="ignore", divide="ignore"):
        value = f_test(statistic, sscp.roots, p, h, e)[0]
    return RobustTest._of(
        "Permutation test (Freedman-Lane)",
        name,
        {"statistic": value, "pvalue": pvalue},
        fit.facts(typ, Statistic=statistic.capitalize()),
        [*notes, resampler.note(pvalue)],
    )
