"""The Welch–James statistic for cells that differ in covariance, with Johansen's F or a bootstrap.

Cell j has the mean mⱼ, whose covariance is estimated by Vⱼ on fⱼ df. A hypothesis is a set of weights
cⱼ on the cells. Its estimate d = Σ cⱼ ⊗ mⱼ has q entries and the covariance W = Σ cⱼcⱼ′ ⊗ Vⱼ. With
Pⱼ = W⁻¹(cⱼcⱼ′ ⊗ Vⱼ), the share of W that comes from cell j, Johansen's approximation is

    A = ½ Σ (tr Pⱼ² + (tr Pⱼ)²)/fⱼ,    d′W⁻¹d/(q + 2A − 6A/(q + 2)) ~ F(q, q(q + 2)/(3A)).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from mvglm.analyses.checks.cells import Cell, cell_errors
from mvglm.analyses.robust.answer import NamedHypothesis, RobustTest, robust_test
from mvglm.analyses.robust.resampling import Resampler
from mvglm.core import linalg
from mvglm.core.solution import Functions
from mvglm.design.limits import check_memory
from mvglm.distributions.simulation import wishart_triangles
from mvglm.errors import DataError, MvglmError, SingularCovarianceError, check_choice, counted, listing, warn
from mvglm.inference.cell_weights import cell_weights
from mvglm.inference.fit import Fit
from mvglm.inference.hypothesis import LinearHypothesis

_PURPOSE = "The Welch-James test"
_TITLES = {
    "johansen": "Welch-James test (Johansen's F)",
    "bootstrap": "Welch-James test (parametric bootstrap)",
}
# These three limits come from simulation. With fewer cases in a cell than this for each response,
# Johansen's F is somewhat liberal.
_JOHANSEN_CASES = 4
# His F neglects terms in A²/q. Past this, it rejects about 8% or more of true nulls at the 5% level.
_JOHANSEN_REMAINDER = 0.2
# So can the bootstrap, with no more cases in a cell than this for each response.
_BOOTSTRAP_CASES = 2


@dataclass(frozen=True)
class _Cells:
    """The cells that a hypothesis uses: its weights (h, cells), a root of each Vⱼ, each fⱼ, and d."""

    weights: np.ndarray
    roots: np.ndarray
    df: np.ndarray
    estimate: np.ndarray

    def statistics(self, estimates: np.ndarray, roots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The F and its denominator df, for stacks of estimates and of the cells' roots."""
        (count, cells, p, _), q = roots.shape, self.estimate.size
        stacked = roots[:, :, :, None, :] * self.weights.T[:, None, :, None]
        basis, triangle = np.linalg.qr(stacked.reshape(count, cells * p, q))  # a root of W
        white = np.linalg.solve(triangle.swapaxes(1, 2), estimates.reshape(count, q, 1))
        blocks = basis.reshape(count, cells, p, q)
        shares = blocks @ blocks.swapaxes(2, 3)  # with the nonzero roots of each Pⱼ
        A = ((shares**2).sum(axis=(2, 3)) + np.trace(shares, axis1=2, axis2=3) ** 2) @ (0.5 / self.df)
        return (white**2).sum(axis=(1, 2)) / (q + 2 * A - 6 * A / (q + 2)), q * (q + 2) / (3 * A)

    def simulated(self, generator: np.random.Generator, count: int) -> np.ndarray:
        """The F of normal samples with these covariances and a true null."""
        cells, p, _ = self.roots.shape
        means = (generator.standard_normal((count, cells, 1, p)) @ self.roots)[:, :, 0]
        noise = np.stack([wishart_triangles(generator, count, p, df) / np.sqrt(df) for df in self.df], axis=1)
        return self.statistics(self.weights @ means, noise.swapaxes(2, 3) @ self.roots)[0]


def _mean_roots(hypothesis: LinearHypothesis, cells: Sequence[Cell]) -> np.ndarray:
    """For each cell, a root of the covariance of its mean, which must have an inverse."""
    fit, p = hypothesis.fit, len(hypothesis.columns)
    small = [cell for cell in cells if cell.count <= p]
    if small:
        columns = counted(p, "response" if hypothesis.M is None else "contrast")
        sizes = listing(small, show=lambda cell: f"{cell.name} has {cell.count:.0f}")
        raise DataError(
            f"{_PURPOSE} needs at least {p + 1} cases in each cell, "
            f"to estimate the covariance of {columns} there, but {sizes}. "
            "Use fewer responses, or merge levels."
        )
    roots = []
    for cell in cells:
        error = cell.error.transformed(hypothesis.M)
        if error.is_singular:
            raise SingularCovarianceError(
                f"{_PURPOSE} needs a covariance with an inverse in each cell, and {cell.name} has none. "
                f"{fit.singularity(error, hypothesis.columns)} Use fewer responses, or merge levels."
            )
        # With a positive diagonal the triangle is unique, so a seed's draws do not depend on the row order.
        signs = np.sign(error.triangle.diagonal())[:, None]
        roots.append(signs * error.triangle / np.sqrt(error.df * cell.weight))
    return np.array(roots)


def _cells(hypothesis: LinearHypothesis) -> _Cells:
    fit, M, p = hypothesis.fit, hypothesis.M, len(hypothesis.columns)
    n_cells, q = len(fit.sample.reduction.cells), len(hypothesis.functions) * p
    check_memory(
        f"{_PURPOSE} of {counted(q, 'contrast')} over {counted(n_cells, 'cell')}",
        n_cells * (4 * p * q + fit.solution.indicators.size),
        "Use fewer responses at a time, or merge levels.",
    )
    cells = cell_errors(fit, range(len(fit.design.factors)), _PURPOSE)
    if len(cells) == 1:
        fit.require_regular(hypothesis.error, hypothesis.columns)
    weights = cell_weights(hypothesis).to_numpy()
    used = weights.any(axis=0).nonzero()[0]
    weights, cells = weights[:, used], [cells[j] for j in used]
    roots = _mean_roots(hypothesis, cells)

    # The means are measured from an origin, which counts only where the weights are no contrast.
    means = np.array([cell.mean for cell in cells])
    if M is not None:
        means = means @ M
    totals = linalg.cancelled(weights.sum(axis=1), np.abs(weights).sum(axis=1))
    origin = Functions(np.zeros((len(weights), fit.solution.rank)), totals)
    estimate = weights @ means + fit.estimator.estimates(hypothesis.estimands(origin)).reshape(-1, p)

    rows = roots.reshape(-1, p)
    unit = linalg.triangle(rows)  # the statistic is the same in any units, so take well-scaled ones
    roots = linalg.whiten(rows, unit).reshape(roots.shape)
    dfs = np.array([cell.error.df for cell in cells])
    return _Cells(weights, roots, dfs, linalg.whiten(estimate, unit))


def _small_cell_notes(cells: _Cells, method: str, df_denom: float) -> list[str]:
    """A warning where the method rejects too many true nulls, and a note where it begins to."""
    (n_cells, p, _), q, least = cells.roots.shape, cells.estimate.size, cells.df.min() + 1
    if q == 1:  # Welch's t test holds its level
        return []
    smallest = f"The smallest cell has {counted(least, 'case')}"
    bootstrap_fails = n_cells > 1 and least <= _BOOTSTRAP_CASES * p
    fewer = "Use fewer responses, or merge levels."
    A = q * (q + 2) / (3 * df_denom)
    if method == "bootstrap" and bootstrap_fails:
        note = (
            f"{smallest}. With {_BOOTSTRAP_CASES * p} or fewer, the bootstrap's p-value can be too small, "
            f"above all if that cell has the largest spread. {fewer}"
        )
    elif method == "johansen" and A**2 / q > _JOHANSEN_REMAINDER:
        fix = fewer if bootstrap_fails else "Use method='bootstrap'."
        note = (
            f"{smallest}, too few for Johansen's F of {q} contrasts: its p-value is probably too small. {fix}"
        )
    elif method == "johansen" and least < _JOHANSEN_CASES * p:
        return [
            f"{smallest}. With fewer than {_JOHANSEN_CASES * p}, Johansen's p-value tends to be too small: "
            "prefer method='bootstrap'."
        ]
    else:
        return []
    warn(note)
    return [note]


def heteroscedastic_test(
    fit: Fit, term: str | None, method: str, n_resamples: int, rng: Any, progress: bool | None
) -> RobustTest:
    method, resampler = check_choice("method", method, _TITLES), Resampler(n_resamples, rng, progress)
    fit.require_sscp(_PURPOSE)
    design = fit.design
    if design.covariates:
        fix = "fit a formula with factors" if design.array else "write C(name)"
        raise MvglmError(
            f"{_PURPOSE} compares the cells of factors and takes no covariate, "
            f"but the model has {listing(v.name for v in design.covariates)}. "
            f'With covariates, use fit(cov_type="HC2"). If a number labels groups, {fix}.'
        )
    effect = NamedHypothesis.named(fit, term, 3)
    cells, notes = _cells(effect.hypothesis), list(effect.notes)
    (F,), (df_denom,) = cells.statistics(cells.estimate[None], cells.roots[None])
    (n_cells, p, _), q = cells.roots.shape, cells.estimate.size

    if fit.solution.rank < len(fit.sample.reduction.cells):
        notes.append(
            "Each cell keeps its own mean and covariance, "
            "and the hypothesis weights the cells as evenly as it can. "
            "Leaving an interaction out of the formula does not pool them."
        )
    notes += _small_cell_notes(cells, method, df_denom)
    if method == "johansen":
        row = {"statistic": F, "df_num": q, "df_denom": df_denom, "pvalue": special.fdtrc(q, df_denom, F)}
    else:
        pvalue = resampler.pvalue(
            F, lambda count: cells.simulated(resampler.generator, count), n_cells * p * q
        )
        row = {"statistic": F, "pvalue": pvalue}
        notes += [
            "The resamples are normal, with each cell's own size and covariance.",
            resampler.note(pvalue),
        ]
    return robust_test(
        _TITLES[method], effect.name, row, fit.facts(3, Cells=f"{n_cells:,}"), notes, symbol="F"
    )
