"""The power of the four multivariate tests.

With one root, all four are the same exact F test. Otherwise studies are simulated, always with the same
seed, because the usual noncentral F approximations are several points off in small samples.

No study needs its roots. With E = T T′, H = Z Z′ and A = T⁻¹Z, they are those of R = A A′. So the
Hotelling-Lawley trace is tr R, Wilks' Λ is 1/|I + R|, Pillai's trace is s − tr (I + R)⁻¹, and Roy's root
is below c where cI − R is positive definite. Stacks of matrices have the study along their last axis,
so that each step of an elimination is one operation on long arrays.
"""

from __future__ import annotations

import math
from collections.abc import Collection

import numpy as np
from scipy import special, stats

from mvglm.distributions import roy
from mvglm.distributions.approximate import STATISTICS, f_test
from mvglm.distributions.simulation import draw_studies
from mvglm.errors import MvglmError
from mvglm.progress import progress_bar

STUDIES = 40_000
SEED = 0
# A larger root adds no power, and would drown the others in rounding.
_MOST_NONCENTRALITY = 1e10


def f_power(df_num: float, df_denom: float, noncentrality: float, alpha: float) -> float:
    """The power of an exact F test."""
    if noncentrality < 1e-12:  # some versions of scipy are wrong at 0
        return alpha
    critical = stats.f.isf(alpha, df_num, df_denom)
    if noncentrality > 1e7:  # scipy's series would not end, but the numerator is by now all but constant
        return float(special.chdtr(df_denom, (noncentrality + df_num) / df_num * df_denom / critical))
    with np.errstate(all="ignore"):  # scipy 1.11 raises flags on its way to the right answer
        return float(stats.ncf.sf(critical, df_num, df_denom, noncentrality))


def _ratios(error: np.ndarray, effect: np.ndarray) -> np.ndarray:
    """R for each study, from stacks of T and Z."""
    error, whitened = np.moveaxis(error, 0, -1).copy(), np.moveaxis(effect, 0, -1).copy()
    for i, row in enumerate(error):
        whitened[i] -= np.einsum("kn,kjn->jn", row[:i], whitened[:i])
        whitened[i] /= row[i]
    return np.einsum("ikn,jkn->ijn", whitened, whitened)


def _eliminate(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pivots of symmetric matrices, and the traces of their inverses. The matrices are overwritten."""
    pivots = np.empty(matrices.shape[1:])
    for j in range(len(matrices)):
        pivots[j] = matrices[j, j]
        matrices[j, j] = 1
        row = matrices[j] / pivots[j]
        # Below the diagonal, this builds L⁻¹ of the factorisation L D L′.
        multipliers = matrices[j + 1 :, j].copy()
        matrices[j + 1 :, j] = 0
        matrices[j + 1 :] -= multipliers[:, None] * row
    traces = sum((matrices[j, : j + 1] ** 2).sum(axis=0) / pivots[j] for j in range(len(pivots)))
    return pivots, np.asarray(traces)


def _f_rejections(ratios: np.ndarray, p: int, h: int, e: int, alpha: float) -> dict[str, float]:
    """How many of some studies each F test rejects; NaN where its df are undefined."""
    s = len(ratios)
    pivots, inverse_traces = _eliminate(ratios + np.eye(s)[:, :, None])
    # Each statistic has the value that it would have if all s roots were equal to this one.
    equivalent_roots = {
        "wilks": np.expm1(np.log(pivots).mean(axis=0)),
        "pillai": s / inverse_traces - 1,
        "hotelling": np.trace(ratios) / s,
    }
    rejections: dict[str, float] = {}
    for statistic, root in equivalent_roots.items():
        _, F, df_num, df_denom = f_test(statistic, np.tile(root, (s, 1)).T, p, h, e)
        critical = stats.f.isf(alpha, df_num, df_denom)
        rejections[statistic] = math.nan if math.isnan(critical) else int((critical <= F).sum())
    return rejections


def _roy_rejections(ratios: np.ndarray, critical: float) -> int:
    with np.errstate(all="ignore"):  # what follows a pivot that is not positive plays no part
        pivots, _ = _eliminate(critical * np.eye(len(ratios))[:, :, None] - ratios)
    return int(np.count_nonzero(~(pivots > 0).all(axis=0)))


def _roy_critical(p: int, h: int, e: int, alpha: float) -> float:
    try:
        return float(roy(p, h, e).isf(alpha))
    except MvglmError:  # outside the range of the exact distribution
        return math.nan


def powers(
    p: int, h: int, e: int, noncentrality: np.ndarray, alpha: float, wanted: Collection[str]
) -> dict[str, float]:
    """The power of each test. Roy's critical value is slow to find, so his may be left out unless wanted."""
    if min(p, h) == 1:
        return dict.fromkeys(STATISTICS, f_power(p * h, e - p + 1, noncentrality[0], alpha))
    critical = _roy_critical(p, h, e, alpha) if "roy" in wanted else math.nan
    rejections = dict.fromkeys(STATISTICS[:3], 0.0)
    if "roy" in wanted:
        rejections["roy"] = math.nan if math.isnan(critical) else 0.0
    shifts = np.sqrt(np.minimum(noncentrality, _MOST_NONCENTRALITY))
    with progress_bar(None, "Simulating", "studies", STUDIES) as bar:
        for error, effect in draw_studies(np.random.default_rng(SEED), STUDIES, p, h, e, shifts):
            ratios = _ratios(error, effect)
            for statistic, count in _f_rejections(ratios, p, h, e, alpha).items():
                rejections[statistic] += count
            if not math.isnan(critical):
                rejections["roy"] += _roy_rejections(ratios, critical)
            bar.update(len(error))
    return {statistic: count / STUDIES for statistic, count in rejections.items()}
