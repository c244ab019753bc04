"""The rows of a fit: their design, fitted values and residuals."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence

import numpy as np

from mvglm.core import linalg
from mvglm.core.rows import Rows
from mvglm.core.solution import Solution
from mvglm.design.sample import Sample
from mvglm.inference.estimator import Estimator


class FittedRows:
    """The part of a fit that a sandwich covariance is made from."""

    sample: Sample
    solution: Solution
    model_based: Estimator

    def working_rows(self, rows: Rows, which: slice) -> tuple[list[np.ndarray], np.ndarray]:
        """For some fitted rows, each term's level and the covariate products, as `Indicators` takes them."""
        indicators, cell = self.solution.indicators, rows.cell[which]
        centred = rows.covariate_matrix(which) - self.sample.reduction.covariate_origin
        return [level_of[cell] for level_of in indicators.level_of], indicators.products.evaluate(centred)

    @functools.cached_property
    def _coefficients(self) -> np.ndarray:
        return self.solution.coefficients(self.model_based.projections)

    def fitted(self, levels: Sequence[np.ndarray], products: np.ndarray) -> np.ndarray:
        """The fitted values of estimable rows, less the solution's origin."""
        fitted = np.zeros((len(products), self.solution.p))
        for columns, values in self.solution.indicators.entries(levels, products):
            for j in range(columns.shape[1]):
                fitted += values[:, j, None] * self._coefficients[columns[:, j]]
        return fitted

    def residuals(self, purpose: str) -> np.ndarray:
        """Rows × responses, unweighted, and NaN where a response is missing."""
        rows = self.sample.require_rows(purpose)
        residuals = np.empty((len(rows), self.solution.p))
        for which in linalg.blocks(*residuals.shape):
            centred = rows.response_matrix(which) - self.solution.origin
            residuals[which] = centred - self.fitted(*self.working_rows(rows, which))
        return residuals

    def basis(self, purpose: str) -> Iterator[tuple[slice, np.ndarray]]:
        """Block by block, each row's coordinates against the projections.

        Times the root of its weight, these are the rows of the orthonormal basis Q of the design.
        """
        rows, solution = self.sample.require_rows(purpose), self.solution
        for which in linalg.blocks(len(rows), solution.indicators.size, least=256):
            yield (
                which,
                solution.functions(solution.indicators.rows(*self.working_rows(rows, which))).coordinates,
            )
