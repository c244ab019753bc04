"""The Welch–James statistic for cells that differ in covariance, with Johansen's F or a bootstrap.

Cell j has the mean mⱼ, whose covariance is estimated by Vⱼ on fⱼ df. A hypothesis is a set of weights
cⱼ on the cells. Its estimate d = Σ cⱼ ⊗ mⱼ has q entries and the covariance W = Σ cⱼcⱼ′ ⊗ Vⱼ. With
Pⱼ = W⁻¹(cⱼcⱼ′ ⊗ Vⱼ), the share of W that comes from cell j, Johansen's approximation is

    A = ½ Σ (tr Pⱼ² + (tr Pⱼ)²)/fⱼ,    d′W⁻¹d/(q + 2A − 6A/(q + 2)) ~ F(q, q(q + 2)/(3A)).
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from mvglm.analyses.robust.resampling import Resampler, RobustTest, effect
from mvglm.core import linalg
from mvglm.core.reduction import Reduction
from mvglm.core.solution import Functions
from mvglm.core.sscp import ErrorTerm
from mvglm.distributions.simulation import wishart_factor
from mvglm.errors import DataError, MvglmError, SingularCovarianceError, check_choice, counted, listing
from mvglm.inference.cell_weights import cell_weights
from mvglm.inference.fit import Fit
from mvglm.inference.hypothesis import Question

_PURPOSE = "The Welch-James test"
_TITLES = {
    "johansen": "Welch-James test (Johansen's F)",
    "bootstrap": "Welch-James test (parametric bootstrap)",
}
# With fewer cases in a cell than this for each response, Johansen's F is liberal.
_CASES_PER_RESPONSE = 4


@dataclass(frozen=True)
class _Cells:
    """The cells that a hypothesis uses: its weights (h, cells), a factor of each Vⱼ, each fⱼ, and d."""

    weights: np.ndarray
    factors: np.ndarray
    df: np.ndarray
    estimate: np.ndarray

    def statistics(self, estimates: np.ndarray, factors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The F and its denominator df, for stacks of estimates and of the cells' factors."""
        (count, cells, p, _), q = factors.shape, self.estimate.size
        stacked = factors[:, :, :, None, :] * self.weights.T[:, None, :, None]
        basis, triangle = np.linalg.qr(stacked.reshape(count, cells * p, q))  # a factor of W
        white = np.linalg.solve(triangle.swapaxes(1, 2), estimates.reshape(count, q, 1))
        blocks = basis.reshape(count, cells, p, q)
        shares = blocks @ blocks.swapaxes(2, 3)  # with the nonzero roots of each Pⱼ
        A = ((shares**2).sum(axis=(2, 3)) + np.trace(shares, axis1=2, axis2=3) ** 2) @ (0.5 / self.df)
        return (white**2).sum(axis=(1, 2)) / (q + 2 * A - 6 * A / (q + 2)), q * (q + 2) / (3 * A)

    def simulated(self, generator: np.random.Generator, count: int) -> np.ndarray:
        """The F of normal samples with these covariances and a true null."""
        cells, p, _ = self.factors.shape
        means = (generator.standard_normal((count, cells, 1, p)) @ self.factors)[:, :, 0]
        noise = np.stack([wishart_factor(generator, count, p, df) / np.sqrt(df) for df in self.df], axis=1)
        return self.statistics(self.weights @ means, noise.swapaxes(2, 3) @ self.factors)[0]


def _mean_factors(question: Question, cells: Reduction, used: np.ndarray) -> np.ndarray:
    """For each cell in use, a factor of the covariance of its mean, which must have an inverse."""
    fit, p = question.fit, question.error.size

    def named(j: int) -> str:
        return fit.design.describe_cell(range(len(fit.design.factors)), cells.cells[j])

    small = [j for j in used if cells.counts[j] <= p]
    if small:
        raise DataError(
            f"{_PURPOSE} needs at least {p + 1} cases in each cell, to estimate the covariance of "
            f"{counted(p, 'response' if question.M is None else 'contrast')} there, but "
            f"{listing(small, show=lambda j: f'{named(j)} has {cells.counts[j]:.0f}')}. "
            "Use fewer responses, or merge levels."
        )
    factors, shares = [], cells.weights / cells.weights.sum()
    for j in used:
        noise = fit.error.noise * np.sqrt(shares[j])
        error = ErrorTerm(cells.scatter[j], cells.counts[j] - 1, noise).transformed(question.M)
        if error.is_singular:
            raise SingularCovarianceError(
                f"{_PURPOSE} needs a covariance with an inverse in each cell, and {named(j)} has none. "
                f"{fit.singularity(error, question.columns)} Use fewer responses, or merge levels."
            )
        # With a positive diagonal the factor is unique, so a seed's draws do not depend on the row order.
        signs = np.sign(error.factor.diagonal())[:, None]
        factors.append(signs * error.factor / np.sqrt(error.df * cells.weights[j]))
    return np.array(factors)


def _cells(question: Question) -> _Cells:
    fit, M = question.fit, question.M
    cells = fit.cell_scatter(range(len(fit.design.factors)), _PURPOSE)
    weights = cell_weights(question).to_numpy()
    used = weights.any(axis=0).nonzero()[0]
    if len(cells.cells) == 1:
        fit.require_regular(question.error, question.columns)
    factors = _mean_factors(question, cells, used)

    # The means are measured from an origin, which counts only where the weights are no contrast.
    means = cells.means + (cells.response_origin - fit.solution.origin)
    totals = linalg.cancelled(weights.sum(axis=1), np.abs(weights).sum(axis=1))
    origin = Functions(np.zeros((len(weights), fit.solution.rank)), totals)
    estimate = weights @ (means if M is None else means @ M) + fit.solution.estimate(origin, M)

    rows = factors.reshape(-1, question.error.size)
    unit = linalg.triangle(rows)  # the statistic is the same in any units, so take well-scaled ones
    factors = linalg.whiten(rows, unit).reshape(factors.shape)
    return _Cells(weights[:, used], factors, cells.counts[used] - 1, linalg.whiten(estimate, unit))


def heteroscedastic_test(
    fit: Fit, term: str | None, method: str, n_resamples: int, rng: Any, progress: bool | None
) -> RobustTest:
    method, resampler = check_choice("method", method, _TITLES), Resampler(n_resamples, rng, progress)
    design = fit.design
    if design.covariates:
        fix = "Fit a formula with factors" if design.array else "Write C(name) for groups, or leave it out"
        raise MvglmError(
            f"{_PURPOSE} compares the cells of factors and takes no covariate, but the model has "
            f"{listing(v.name for v in design.covariates)}. {fix}."
        )
    question, name, notes = effect(fit, term, 3)
    cells = _cells(question)
    (F,), (df_denom,) = cells.statistics(cells.estimate[None], cells.factors[None])
    (n_cells, p, _), q = cells.factors.shape, cells.estimate.size

    if fit.solution.rank < len(fit.sample.reduction.cells):
        notes.append(
            "Each cell keeps its own mean and covariance, and the hypothesis weights the cells as evenly as "
            "it can. Leaving an interaction out of the formula does not pool them."
        )
    if method == "johansen":
        figures = {"df_num": q, "df_denom": df_denom, "pvalue": special.fdtrc(q, df_denom, F)}
        if q > 1 and cells.df.min() + 1 < _CASES_PER_RESPONSE * p:
            notes.append(
                f"The smallest cell has {counted(cells.df.min() + 1, 'case')}. With fewer than "
                f"{_CASES_PER_RESPONSE * p}, Johansen's p-value tends to be too small: prefer "
                "method='bootstrap'."
            )
    else:
        pvalue = resampler.pvalue(
            F, lambda count: cells.simulated(resampler.generator, count), n_cells * p * q
        )
        figures = {"pvalue": pvalue}
        notes.append("The resamples are normal, with each cell's own size and covariance.")
        notes.append(resampler.note(pvalue))
    return RobustTest._of(
        _TITLES[method], name, {"statistic": F, **figures}, fit.facts(3, Cells=f"{n_cells:,}"), notes
    )
