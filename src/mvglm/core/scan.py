"""The pass over the rows: cell means, and triangular roots of the scatter about them, a block at a time.

There are three routes to a scatter, and each is taken only where the one before would lose digits:

1. Cross-products about an origin inside the data, gathered along with the means, less the part between
   the cells. This is allowed only while that part is of the same order as what is left.
2. A second pass, for the cross-products about the cell means.
3. A QR factorisation of the same deviations, when the columns are nearly dependent.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.linalg import blas

from mvglm.core import linalg
from mvglm.core.products import Products
from mvglm.core.rows import Rows, margin, members

_MOST_CANCELLED = 32  # route 1 may lose five bits
_MOST_GROUPS = 32  # with more, a block has too few rows of each for route 1 to pay
_MOST_INDICATORS = 24  # up to so many cells, one product sums many columns quicker than a loop does


def _add_by_cell(sums: np.ndarray, block: np.ndarray, cell: np.ndarray) -> None:
    """Add a block of columns × rows to the sums of columns × cells."""
    n_columns, n_cells = sums.shape
    if n_cells == 1:
        sums[:, 0] += block.sum(axis=1)
    elif n_cells <= min(_MOST_INDICATORS, n_columns // 2):
        # By scipy's BLAS, as the cross-products are: the threads of two libraries would hold each other up.
        sums += blas.dgemm(1.0, np.eye(n_cells).take(cell, axis=0).T, block.T).T
    else:
        for total, values in zip(sums, block, strict=True):
            total += np.bincount(cell, values, n_cells)


class Scan:
    """``means`` is columns × cells: the covariate products but for the constant, then the responses."""

    def __init__(self, rows: Rows, products: Products, by: tuple[int, ...]) -> None:
        self._rows, self._products, self._weights = rows, products, rows.total_weights()
        self._columns = [*rows.covariates, *rows.responses]
        # One of a column's own values, so that a constant column becomes exactly 0; and a typical one.
        sampled = np.sort(np.array([column[:: len(rows) // 16 + 1] for column in self._columns], float))
        self.origin = sampled[:, sampled.shape[1] // 2].copy()
        self._width = products.size - 1 + len(rows.responses)
        self._targets = [*range(len(rows.covariates)), *range(products.size - 1, self._width)]
        self._blocks = linalg.blocks(len(rows), self._width, least=max(4096, len(rows.cells) // 8))
        self._space = np.empty((2, self._width * self._blocks[0].stop))
        group, groups = margin(rows.cells, by)
        self._group, self._n_groups = group.astype(np.min_scalar_type(len(groups))), len(groups)

        sizes = np.bincount(rows.cell, minlength=len(rows.cells))
        self.counts = sizes.astype(float) if rows.counts is None else np.bincount(rows.cell, rows.counts)
        self.totals = self.counts if rows.weights is None else np.bincount(rows.cell, self._weights)
        self._is_tall = np.bincount(group, sizes) > 2 * self._width + 200
        quick = len(groups) <= _MOST_GROUPS and self._is_tall.any()
        self._grams = [np.zeros((self._width, self._width), order="F") for _ in groups] if quick else []
        self.means = self._first_pass() / self.totals

    def _load(self, which: slice | np.ndarray, size: int) -> np.ndarray:
        """Some rows from the origin, as columns × rows, in a space that the next call overwrites."""
        block = self._space[0, : self._width * size].reshape(self._width, size)
        for target, column, start in zip(self._targets, self._columns, self.origin, strict=True):
            np.subtract(column[which], start, out=block[target], dtype=float)
        self._products.fill(block)
        return block

    def _spare(self, block: np.ndarray) -> np.ndarray:
        return self._space[1, : block.size].reshape(block.shape)

    def _first_pass(self) -> np.ndarray:
        """The cells' weighted sums. The cross-products of route 1 are gathered on the way."""
        sums = np.zeros((self._width, len(self._rows.cells)))
        for which in self._blocks:
            block, cell = self._load(which, which.stop - which.start), self._rows.cell[which]
            weights = None if self._weights is None else self._weights[which]
            weighted = block if weights is None else np.multiply(block, weights, out=self._spare(block))
            _add_by_cell(sums, weighted, cell)
            if self._grams and weights is not None:
                block *= np.sqrt(weights)
            if len(self._grams) == 1:
                linalg.add_products(self._grams[0], block.T)
            elif self._grams:
                for gram, own in zip(self._grams, members(self._group[cell], self._n_groups), strict=True):
                    if len(own):
                        linalg.add_products(gram, block.take(own, axis=1, mode="clip").T)
        return sums

    def _deviations(self, positions: np.ndarray | None) -> Iterator[np.ndarray]:
        """Block by block, some rows' weighted deviations from their cell means."""
        for span in self._blocks:
            which = span if positions is None else positions[span]
            cell = self._rows.cell[which]
            if not len(cell):
                return
            block = self._load(which, len(cell))
            block -= self.means.take(cell, axis=1, mode="clip", out=self._spare(block))
            if self._weights is not None:
                block *= np.sqrt(self._weights[which])
            yield block.T

    def _from_first_pass(self, g: int) -> np.ndarray | None:
        if not self._grams or not self._is_tall[g]:
            return None
        own, gross = self._group == g, self._grams[g].diagonal()
        between = self.means[:, own] * np.sqrt(self.totals[own])
        net = self._grams[g] - linalg.add_products(np.zeros_like(self._grams[g]), between.T)
        if (gross < _MOST_CANCELLED * net.diagonal()).all():
            return linalg.safe_cholesky(net, gross)
        return None

    def _from_deviations(self, g: int, positions: np.ndarray | None) -> np.ndarray:
        if self._is_tall[g]:
            gram = np.zeros((self._width, self._width), order="F")
            for piece in self._deviations(positions):
                linalg.add_products(gram, piece)
            triangle = linalg.safe_cholesky(gram, gram.diagonal())
            if triangle is not None:
                return triangle
        pieces = (piece.copy("F") for piece in self._deviations(positions))
        return linalg.stacked_triangle(pieces, self._width)

    def scatter(self) -> list[np.ndarray]:
        """A triangle for each group."""
        quick = [self._from_first_pass(g) for g in range(self._n_groups)]
        positions: list[np.ndarray | None] = [None] * self._n_groups
        if self._n_groups > 1 and any(triangle is None for triangle in quick):
            positions = list(members(self._group[self._rows.cell], self._n_groups))
        return [
            self._from_deviations(g, positions[g]) if triangle is None else triangle
            for g, triangle in enumerate(quick)
        ]
