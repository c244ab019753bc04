"""Rows of weights K over coefficients × responses: the quantities that an estimator is asked about.

Each row is a weighted sum of entries of L B M. For the means of groups a and b at times 1 and 2, L has
a row for each group and M a column for each time. The change in a less the change in b is then the
one row (−1, 1, 1, −1) over the four entries. Only these sparse weights are stored, so that a million
pairs take little memory.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from mvglm.core import linalg
from mvglm.core.solution import Functions, origin_of


@dataclass(frozen=True, eq=False)
class Pieces:
    """Some rows of K, each as a sum of products l ⊗ m.

    A row's first piece is on its first column of M, and each later piece on the step from that column
    to another. Whatever the columns share then cancels before it is squared.

    Attributes
    ----------
    coordinates, constant
        The l of each piece, as in `Functions`: rows × pieces × rank, and rows × pieces.
    columns
        Rows × pieces: the column of M that each piece reaches.
    """

    coordinates: np.ndarray
    constant: np.ndarray
    columns: np.ndarray

    def steps(self, matrix: np.ndarray) -> np.ndarray:
        """A m for each piece, given A M: rows × pieces × the rows of A."""
        steps = matrix.T[self.columns]
        steps[:, 1:] -= steps[:, :1]
        return steps


@dataclass(frozen=True, eq=False)
class Estimands:
    """Combinations of the entries of L B M, where L is ``functions``.

    Attributes
    ----------
    M
        Responses × columns.
    mixing
        A sparse row for each estimand, over the entries of L B M read row by row. None stands for every
        entry in that order, which makes the estimands *crossed*.
    """

    functions: Functions
    M: np.ndarray
    mixing: Any = None

    @property
    def is_crossed(self) -> bool:
        return self.mixing is None

    @property
    def n_entries(self) -> int:
        return len(self.functions) * self.M.shape[1]

    def __len__(self) -> int:
        return self.n_entries if self.is_crossed else self.mixing.shape[0]

    def __getitem__(self, rows: slice | np.ndarray) -> Estimands:
        if not self.is_crossed:
            return replace(self, mixing=self.mixing[rows])
        entries = np.arange(self.n_entries)[rows]
        starts = np.arange(len(entries) + 1)
        shape = (len(entries), self.n_entries)
        return replace(self, mixing=sparse.csr_array((np.ones(len(entries)), entries, starts), shape))

    def combined(self, weights: Any) -> Estimands:
        """``weights @ K``, for dense or sparse weights with a column for each of these estimands."""
        weights = sparse.csr_array(weights, dtype=float)
        return replace(self, mixing=weights if self.is_crossed else weights @ self.mixing)

    def blocks(self, entries_per_row: int) -> Iterator[tuple[slice, Estimands]]:
        """The estimands a few at a time, for work that takes so many numbers for each."""
        whole = self[:] if self.is_crossed else self
        spans = linalg.blocks(len(self), entries_per_row, least=64)
        for span in spans:
            yield span, whole if len(spans) == 1 else whole[span]

    def pieces(self) -> Iterator[tuple[slice, Pieces]]:
        """The estimands a few at a time, as sums of products."""
        longest = 1 if self.is_crossed else int(np.diff(self.mixing.indptr).max(initial=1))
        size = min(longest, self.M.shape[1]) * (self.functions.coordinates.shape[1] + len(self.M))
        for span, block in self.blocks(size):
            yield span, block._pieces()

    def _pieces(self) -> Pieces:
        n_rows, n_functions, n_columns = len(self), len(self.functions), self.M.shape[1]
        row = np.repeat(np.arange(n_rows), np.diff(self.mixing.indptr))
        function, column = np.divmod(self.mixing.indices, n_columns)
        weight = self.mixing.data

        pairs, pair = np.unique(row * n_columns + column, return_inverse=True)
        pair_row, pair_column = np.divmod(pairs, n_columns)
        pair_piece = np.arange(len(pairs)) - np.searchsorted(pair_row, pair_row)
        n_pieces = int(pair_piece.max(initial=0)) + 1
        columns = np.zeros((n_rows, n_pieces), np.intp)
        columns[pair_row, pair_piece] = pair_column

        # Every weight counts in its row's first piece, and those on a later column in that column's too.
        later = pair_piece[pair] > 0
        target = np.concatenate([row * n_pieces, (row * n_pieces + pair_piece[pair])[later]])
        function, weight = (np.concatenate([values, values[later]]) for values in (function, weight))
        cells, cell = np.unique(target * n_functions + function, return_inverse=True)
        total = linalg.cancelled(np.bincount(cell, weight), np.bincount(cell, np.abs(weight)), 1e-14)
        target, function = np.divmod(cells, max(n_functions, 1))
        starts = np.searchsorted(target, np.arange(n_rows * n_pieces + 1))
        on_functions = sparse.csr_array((total, function, starts), (n_rows * n_pieces, n_functions))

        shares = total * self.functions.constant[function]
        net, gross = (np.bincount(target, values, n_rows * n_pieces) for values in (shares, np.abs(shares)))
        return Pieces(
            (on_functions @ self.functions.coordinates).reshape(n_rows, n_pieces, -1),
            linalg.cancelled(net, gross).reshape(n_rows, n_pieces),
            columns,
        )

    def values(self, projections: np.ndarray, origin: np.ndarray) -> np.ndarray:
        """The estimands at some coefficients, which are given as in `Solution`."""
        if self.is_crossed:
            return self.functions.values(projections, origin, self.M).ravel()
        values, transformed = np.empty(len(self)), projections @ self.M
        for span, pieces in self.pieces():
            values[span] = np.einsum("nsr,nsr->n", pieces.coordinates, pieces.steps(transformed))
            if pieces.constant.any():
                on_responses = np.einsum("ns,nsp->pn", pieces.constant, pieces.steps(self.M))
                values[span] += origin_of(origin, on_responses)
        return values

    def dense(self) -> np.ndarray:
        """K in full, as estimands × rank × responses. Take it by `blocks` where there are many."""
        rank = self.functions.coordinates.shape[1]
        if self.is_crossed:
            K = np.einsum("ir,pj->ijrp", self.functions.coordinates, self.M)
            return K.reshape(len(self), rank, len(self.M))
        K = np.empty((len(self), rank, len(self.M)))
        for span, pieces in self.pieces():
            K[span] = pieces.coordinates.transpose(0, 2, 1) @ pieces.steps(self.M)
        return K
