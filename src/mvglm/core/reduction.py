"""The rows reduced to cell counts, cell means and triangular roots of the scatter about those means.

All later work reads only this, so none of it depends on the number of rows. Two reductions merge
exactly, which is how chunks and partitions are fitted.

The scatter is pooled over the cells that share a slope. In ``a*b + a*x`` the means are kept for each
cell of ``a`` and ``b``, and the scatter for each level of ``a``.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mvglm.core import linalg
from mvglm.core.products import Products
from mvglm.core.rows import Rows, margin, members, sum_by
from mvglm.core.scan import Scan


@dataclass(frozen=True)
class Reduction:
    """Sufficient statistics of the covariate products (without the constant), then the responses.

    Attributes
    ----------
    origin
        Where the covariates, then the responses, are measured from.
    cells, counts, weights, means
        For each observed cell: its levels, cases, total weight and weighted means.
    by, scatter
        The factors that group the cells, and for each group in `margin` order a triangular root of
        the weighted cross-products about the cell means.
    log_weight
        The sum of the logarithms of the cases' precision weights, for the likelihood.
    """

    products: Products
    origin: np.ndarray
    cells: np.ndarray
    counts: np.ndarray
    weights: np.ndarray
    means: np.ndarray
    by: tuple[int, ...]
    scatter: Sequence[np.ndarray]
    log_weight: float = 0.0

    @property
    def n_products(self) -> int:
        """The number of leading columns that are covariate products."""
        return self.products.size - 1

    @property
    def covariate_origin(self) -> np.ndarray:
        return self.origin[: sum(self.products.widths)]

    @property
    def response_origin(self) -> np.ndarray:
        return self.origin[sum(self.products.widths) :]

    def grand_mean(self) -> np.ndarray:
        """The weighted mean of each column, from the origin."""
        return self.weights @ self.means / self.weights.sum()

    def sums_of_squares(self, about: np.ndarray | float = 0.0) -> np.ndarray:
        """Each column's weighted sum of squares about a point that is measured from the origin."""
        between = self.weights @ (self.means - about) ** 2
        return between + sum(np.einsum("ij,ij->j", root, root) for root in self.scatter)

    def of_responses(self) -> Reduction:
        """The reduction without the covariates. Its scatter need not be triangular."""
        q = self.n_products
        scatter = [root[:, q:] for root in self.scatter]
        return replace(
            self,
            products=Products([], []),
            origin=self.response_origin,
            means=self.means[:, q:],
            scatter=scatter,
        )

    def moved(self, origin: np.ndarray) -> Reduction:
        """The same rows, measured from another origin."""
        q, inputs = self.n_products, sum(self.products.widths)
        step = self.origin - origin
        shift = self.products.shift(step[:inputs])[:, 1:]

        def move(rows: np.ndarray) -> np.ndarray:
            return np.hstack([rows[:, :q] @ shift[1:], rows[:, q:]])

        means = move(self.means) + np.concatenate([shift[0], step[inputs:]])
        return replace(self, origin=origin, means=means, scatter=[move(root) for root in self.scatter])

    def recoded_cells(self, codes: Sequence[np.ndarray]) -> np.ndarray:
        """The cells in their present order, with each factor's levels renumbered by ``codes``."""
        cells = np.array([code[self.cells[:, f]] for f, code in enumerate(codes)], np.intp)
        return cells.reshape(len(codes), len(self.cells)).T

    def recoded(self, codes: Sequence[np.ndarray]) -> Reduction:
        """The same rows, with each factor's levels renumbered by ``codes``."""
        cells = self.recoded_cells(codes)
        order = np.argsort(margin(cells, range(len(codes)))[0])
        source = np.empty(len(self.scatter), np.intp)
        source[margin(cells, self.by)[0]] = margin(self.cells, self.by)[0]
        return replace(
            self,
            cells=cells[order],
            counts=self.counts[order],
            weights=self.weights[order],
            means=self.means[order],
            scatter=[self.scatter[group] for group in source.tolist()],
        )

    def pooled(self, factors: Sequence[int]) -> Reduction:
        """The reduction that only these factors would have given, with one scatter for all its cells."""
        return _pool([self], factors, ())

    def collapsed(self, factors: Sequence[int]) -> Reduction:
        """The reduction that only these factors would have given, with a scatter for each of its cells.

        They must be among ``by``.
        """
        kept = _pool([self], factors, tuple(factors))
        return replace(kept, by=tuple(range(len(factors))))


def merge(reductions: Sequence[Reduction], by: tuple[int, ...]) -> Reduction:
    """The reduction of all the rows together. The levels are numbered alike, and ``by`` is no finer."""
    first, *others = reductions
    aligned = [first, *(other.moved(first.origin) for other in others)]
    return _pool(aligned, range(first.cells.shape[1]), by)


def _pool(reductions: Sequence[Reduction], factors: Sequence[int], by: tuple[int, ...]) -> Reduction:
    """Join the cells that agree on ``factors``. What their means differed by moves into the scatter."""
    cells, counts, weights, means = (
        np.concatenate([getattr(part, name) for part in reductions])
        for name in ("cells", "counts", "weights", "means")
    )
    cell, joined = margin(cells, factors)
    total = np.bincount(cell, weights)
    centre = sum_by(cell, len(joined), means * (weights / total[cell])[:, None])
    between = (means - centre[cell]) * np.sqrt(weights)[:, None]

    group, groups = margin(cells, by)
    pieces = [[between[rows]] for rows in members(group, len(groups))]
    start = 0
    for part in reductions:
        target = np.empty(len(part.scatter), np.intp)
        target[margin(part.cells, part.by)[0]] = group[start : start + len(part.cells)]
        start += len(part.cells)
        for position, root in zip(target, part.scatter, strict=True):
            pieces[position].append(root)
    return replace(
        reductions[0],
        cells=joined,
        counts=np.bincount(cell, counts),
        weights=total,
        means=centre,
        by=by,
        scatter=[linalg.stacked_triangle(rows, means.shape[1]) for rows in pieces],
        log_weight=sum(part.log_weight for part in reductions),
    )


def reduce(rows: Rows, products: Products, by: tuple[int, ...]) -> Reduction:
    """The reduction of some rows, with a scatter for each combination of the factors ``by``."""
    scan = Scan(rows, products, by)
    log_weight = 0.0
    if rows.weights is not None:
        log_weight = float((np.log(rows.weights) * (1 if rows.counts is None else rows.counts)).sum())
    return Reduction(
        products,
        scan.origin,
        rows.cells,
        scan.counts,
        scan.totals,
        scan.means.T,
        by,
        scan.scatter(),
        log_weight,
    )
