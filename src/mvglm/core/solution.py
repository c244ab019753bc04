"""The least-squares fit of the indicator model to a reduction.

This is the one owner of the design's factorisation and of its rank. With Q an orthonormal basis of
the weighted design, the *projections* are Q′Y. They are uncorrelated, so an estimable function is just a
row of coordinates against them, and its variance is that row's squared length.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mvglm.core import linalg
from mvglm.core.indicators import Indicators, Term
from mvglm.core.reduction import Reduction
from mvglm.core.rows import margin

# A column is aliased when less than this share of its length lies outside the other columns.
_ALIASED = 1e-10
# A row is estimable when no more than this share of it lies outside the design's row space.
_ESTIMABLE = 1e-7


@dataclass(frozen=True)
class Functions:
    """Estimable functions L B, as ``coordinates @ projections + constant ⊗ response origin``."""

    coordinates: np.ndarray
    constant: np.ndarray

    def __len__(self) -> int:
        return len(self.coordinates)

    def __getitem__(self, rows: np.ndarray | slice) -> Functions:
        return Functions(self.coordinates[rows], self.constant[rows])

    def combined(self, weights: np.ndarray) -> Functions:
        """The functions ``weights @ L``."""
        return Functions(weights @ self.coordinates, linalg.product(weights, self.constant))

    def values(self, projections: np.ndarray, origin: np.ndarray, M: np.ndarray | None = None) -> np.ndarray:
        """L B M, for the B that has these projections about this origin."""
        if M is None:
            return self.coordinates @ projections + np.outer(self.constant, origin)
        return self.coordinates @ projections @ M + np.outer(self.constant, origin_of(origin, M))


def origin_of(origin: np.ndarray, M: np.ndarray) -> np.ndarray:
    """``origin @ M``, such that a contrast cancels an offset that its responses share exactly."""
    anchor = origin[np.abs(M).argmax(axis=0)]
    total = linalg.cancelled(M.sum(axis=0), np.abs(M).sum(axis=0), 1e-14)
    return ((origin[:, None] - anchor) * M).sum(axis=0) + anchor * total


class Solution:
    """The fit. ``precision`` is the relative rounding of each covariate, then each response, as stored.

    Attributes
    ----------
    design
        The working columns in the basis Q, rank × columns.
    projections, origin
        Q′(Y − origin), rank × responses. The origin is 0 where the model spans no constant.
    error
        The triangle of the error SSCP matrix.
    noise, response_noise
        For each working column and each response, the length below which a part of it is rounding.
    units
        The typical size of each column's covariates.
    """

    def __init__(self, reduction: Reduction, terms: Sequence[Term], precision: np.ndarray) -> None:
        self.reduction = reduction
        self.indicators = Indicators(terms, reduction.cells, reduction.products, reduction.covariate_origin)
        size, q = self.indicators.size, reduction.n_products
        self.p = len(reduction.response_origin)
        self.origin = reduction.response_origin * (self.indicators.constant is not None)

        rows = self._compress()
        self._sizes = linalg.norms(rows[:, :size])
        self.units, self.noise, self.response_noise = self._scales(precision)
        self._qr = linalg.Pivoted(rows[:size, :size], self.noise)
        self.rank, self.design = self._qr.rank, self._qr.coordinates()
        self._triangle = np.asfortranarray(self.design[:, self._qr.kept])
        rotated = self._qr.rotated(rows[:size, size:])
        self.projections = rotated[: self.rank]
        self._rotation: np.ndarray | None = None
        self.nobs = float(reduction.counts.sum())
        self.df_error = self.nobs - self.rank
        pieces = [
            rotated[self.rank :],
            rows[size:, size:],
            *(scatter[q:, q:] for scatter in reduction.scatter),
        ]
        pieces = [piece for piece in pieces if len(piece)]
        if len(pieces) == 1 and len(reduction.scatter[0]) > q:
            self.error = pieces[0]
        else:
            self.error = linalg.stacked_triangle(pieces, self.p)

    def adopt_basis(self, design: np.ndarray) -> None:
        """Take for Q the basis in which another solution of the same rows has this ``design``.

        Q is fixed only up to a rotation, which rounding can change. Saved estimates need their own.
        """
        rotation = linalg.whiten(design[:, self._qr.kept], self._triangle)
        self._rotation, self.design, self.projections = rotation, design, rotation @ self.projections

    def _compress(self) -> np.ndarray:
        """Few rows of [X Y] with the cross-products of all, but for the pure error in the scatter."""
        reduction, indicators = self.reduction, self.indicators
        q, width = reduction.n_products, indicators.size + self.p

        def assemble(cells: np.ndarray | slice, products: np.ndarray, responses: np.ndarray) -> np.ndarray:
            rows = indicators.rows((level[cells] for level in indicators.level_of), products, self.p)
            rows[:, indicators.size :] = responses
            return rows

        def pieces() -> Iterator[np.ndarray]:
            for cells in linalg.blocks(len(reduction.cells), width, least=256):
                means, root = reduction.means[cells], np.sqrt(reduction.weights[cells])[:, None]
                responses = means[:, q:] + (reduction.response_origin - self.origin)
                yield assemble(cells, np.hstack([root, root * means[:, :q]]), root * responses)
            if q:
                # Any cell of a group will do: they share the levels of every term that has a covariate.
                example = np.empty(len(reduction.scatter), np.intp)
                example[margin(reduction.cells, reduction.by)[0]] = np.arange(len(reduction.cells))
                slopes = [scatter[:q] for scatter in reduction.scatter]
                cell, rows = np.repeat(example, [len(part) for part in slopes]), np.concatenate(slopes)
                for span in linalg.blocks(len(rows), width, least=256):
                    products = np.hstack([np.zeros((len(cell[span]), 1)), rows[span, :q]])
                    yield assemble(cell[span], products, rows[span, q:])

        if len(reduction.cells) + q * len(reduction.scatter) <= indicators.size:
            return np.concatenate(list(pieces()))
        return linalg.stacked_triangle(pieces(), width)

    def _scales(self, precision: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        reduction, indicators = self.reduction, self.indicators
        q, inputs, total = reduction.n_products, len(reduction.covariate_origin), reduction.weights.sum()
        spread = np.sqrt(reduction.sums_of_squares() / total)
        spread = np.concatenate([spread[:inputs], spread[q:]])
        rounding = 2 * precision * (spread + np.abs(reduction.origin))
        units, noise = np.ones(indicators.size), _ALIASED * self._sizes
        for t, term in enumerate(indicators.terms):
            if term.covariates:
                unit, blur = np.ones(1), np.zeros(1)
                for span in (reduction.products.inputs[v] for v in term.covariates):
                    blur = (np.outer(blur, spread[span]) + np.outer(unit, rounding[span])).ravel()
                    unit = np.outer(unit, spread[span]).ravel()
                weights = np.bincount(indicators.level_of[t], reduction.weights)
                units[indicators.columns[t]] = np.tile(linalg.nonzero(unit), len(weights))
                noise[indicators.columns[t]] += np.outer(np.sqrt(weights), blur).ravel()
        return units, noise, (linalg.ROUNDING * spread + rounding)[inputs:] * np.sqrt(total)

    @functools.cached_property
    def null(self) -> np.ndarray:
        """The null vectors of the working columns."""
        return self._qr.null(self._sizes)

    @functools.cached_property
    def raw_null(self) -> np.ndarray:
        """The null vectors of the raw columns, with each covariate in its own unit."""
        return self.indicators.coefficients_to_raw(self.null, linalg.NEGLIGIBLE) * self.units[:, None]

    def coefficients(self, projections: np.ndarray) -> np.ndarray:
        """One set of working coefficients that has these projections."""
        coefficients = np.zeros((self.indicators.size, self.p))
        if self._rotation is not None:
            projections = np.linalg.solve(self._rotation, projections)
        coefficients[self._qr.kept] = linalg.solve(self._triangle, projections)
        return coefficients

    def constant_coordinates(self) -> np.ndarray:
        """Q′1, the coordinates of the weighted constant's projection on the design."""
        reduction, indicators = self.reduction, self.indicators
        products = np.column_stack(
            [np.ones(len(reduction.cells)), reduction.means[:, : reduction.n_products]]
        )
        totals = np.zeros(indicators.size)
        for columns, values in indicators.entries(indicators.level_of, products * reduction.weights[:, None]):
            np.add.at(totals, columns, values)
        return self.functions(totals[None]).coordinates[0]

    def is_estimable(self, working: np.ndarray) -> np.ndarray:
        """For each row of weights on the working coefficients, whether the data determine it."""
        null = self.null * self.units[:, None]
        rows = working / self.units
        gross = np.abs(rows) @ np.abs(null)
        floor = 1e-14 * np.outer(np.abs(rows).max(axis=1), np.abs(null).max(axis=0))
        return (np.abs(rows @ null) <= _ESTIMABLE * gross + floor).all(axis=1)

    def functions(self, working: np.ndarray) -> Functions:
        """Estimable rows of weights on the working coefficients, as functions."""
        constant, host = np.zeros(len(working)), self.indicators.constant
        if host is not None:
            weights = working[:, self.indicators.columns[host]]
            constant = linalg.cancelled(weights.sum(axis=1), np.abs(weights).sum(axis=1))
        coordinates = linalg.whiten(working[:, self._qr.kept], self._triangle)
        if self._rotation is not None:
            coordinates = np.linalg.solve(self._rotation.T, coordinates.T).T
        return Functions(coordinates, constant)

    def raw_functions(self, raw: np.ndarray) -> Functions:
        """Estimable rows of weights on the raw coefficients, as functions."""
        return self.functions(self.indicators.rows_to_working(raw))

    def estimate(self, functions: Functions, M: np.ndarray | None = None) -> np.ndarray:
        """L B M."""
        return functions.values(self.projections, self.origin, M)
