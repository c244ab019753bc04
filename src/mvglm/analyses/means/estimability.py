"""Which combinations of marginal means the data determine, and which the model makes 0."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from mvglm.analyses.means.averaging import ESTIMABLE
from mvglm.core import linalg


class Estimability:
    """Judged from the rows of L: on the working coefficients, by their deficits, and in coordinates.

    ``row`` and ``column`` are each mean's row of L and column of M.
    """

    def __init__(
        self,
        working: np.ndarray,
        deficits: np.ndarray,
        coordinates: np.ndarray,
        row: np.ndarray,
        column: np.ndarray,
    ) -> None:
        self._deficits, self._coordinates = deficits, coordinates
        self._row, self._column = row, column
        # Two fixed, irregular sums of the columns tell a row of zeros from any other.
        mixture = np.random.default_rng(0).uniform(1, 2, (working.shape[1], 2))
        self._sums = working / linalg.nonzero(np.abs(working).max(axis=0)) @ mixture

    def is_estimable(self, weights: Any) -> np.ndarray:
        """Whether the data determine sparse combinations of the means, as they may though a mean is not."""
        return ~self._survives(weights, self._deficits, ESTIMABLE)

    def is_zero(self, weights: Any) -> np.ndarray:
        """Whether the model makes them 0 whatever the data, as an additive one does an interaction."""
        return ~self._survives(weights, self._sums, 1e-13)

    def _survives(self, weights: Any, values: np.ndarray, tolerance: float) -> np.ndarray:
        """Whether, at some column of M, the weights leave more than rounding of the values of L's rows."""
        survives = np.zeros(weights.shape[0], bool)
        if not values.size:
            return survives
        n_columns = int(self._column.max()) + 1
        combination = np.repeat(np.arange(len(survives)), np.diff(weights.indptr))
        keys, part = np.unique(combination * n_columns + self._column[weights.indices], return_inverse=True)
        parts = sparse.csr_array((weights.data, (part, self._row[weights.indices])), (len(keys), len(values)))
        spans, sizes = linalg.blocks(len(keys), values.shape[1]), np.abs(values)
        for span in spans:
            block = parts if len(spans) == 1 else parts[span]
            is_left = (np.abs(block @ values) > tolerance * (abs(block) @ sizes)).any(axis=1)
            survives[keys[span][is_left] // n_columns] = True
        return survives

    def estimable_part(self, weights: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Of the span of some weights on these rows of L, a basis of what the data determine."""
        deficits = self._deficits[rows] / linalg.nonzero(np.abs(self._deficits[rows]).max(axis=0))
        leaning = linalg.product(weights, deficits, ESTIMABLE)
        if not leaning.any():
            return weights
        return linalg.Pivoted(leaning, linalg.NEGLIGIBLE).complement().T @ weights

    def independent_part(self, weights: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Of the span of some estimable weights, a basis of what the model does not make 0."""
        coordinates = self._coordinates[rows]
        noise = 1e-10 * linalg.norms(coordinates.T).max() * np.abs(weights).max(initial=0)
        pivoted = linalg.Pivoted(weights @ coordinates, noise)
        return weights if pivoted.rank == len(weights) else pivoted.basis().T @ weights
