"""The rows of a sample as bare arrays, and the cells that they fall in."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

_MOST_TABULATED = 1 << 16


@dataclass(frozen=True)
class Rows:
    """One array for each column, so that a frame's columns need no copy.

    The columns keep their dtype, however narrow, so compute only with the two matrices.

    ``cell`` indexes ``cells``, which holds the level of every factor for each observed cell.
    ``owners`` keeps alive whatever guards the columns against change. A response is NaN at a gap.

    Where a subject has several rows, ``subject`` and ``occasion`` number those of each row.
    """

    cell: np.ndarray
    cells: np.ndarray
    covariates: Sequence[np.ndarray]
    responses: Sequence[np.ndarray]
    weights: np.ndarray | None = None
    counts: np.ndarray | None = None
    owners: object = None
    subject: np.ndarray | None = None
    occasion: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.cell)

    def total_weights(self) -> np.ndarray | None:
        """Precision times frequency, or None when every row counts once."""
        if self.weights is None:
            return self.counts
        if self.counts is None:
            return self.weights
        return self.weights * self.counts

    def grouped(self, factors: Sequence[int]) -> Rows:
        """The responses alone, in the cells of only these factors."""
        group, groups = margin(self.cells, factors)
        return replace(self, cell=group[self.cell], cells=groups, covariates=[])

    def by_subject(self, n_occasions: int) -> np.ndarray:
        """Subjects × occasions: the position of each row, and -1 where there is none."""
        if self.subject is None or self.occasion is None:
            return np.arange(len(self))[:, None]
        row_at = np.full((int(self.subject.max()) + 1, n_occasions), -1)
        row_at.ravel()[self.subject * n_occasions + self.occasion] = np.arange(len(self))
        return row_at

    def filled(self) -> Rows:
        """The rows with each gap filled by the mean of its response, or by 0 where that has no value."""
        responses = []
        for column in self.responses:
            gaps = np.isnan(column)
            if gaps.any():
                column = np.where(gaps, 0 if gaps.all() else column[~gaps].mean(dtype=float), column)
            responses.append(column)
        return replace(self, responses=responses)

    def covariate_matrix(self, rows: slice | np.ndarray = slice(None)) -> np.ndarray:
        """The covariates side by side."""
        return self._matrix(self.covariates, rows)

    def response_matrix(self, rows: slice | np.ndarray = slice(None)) -> np.ndarray:
        """The responses side by side."""
        return self._matrix(self.responses, rows)

    def _matrix(self, columns: Sequence[np.ndarray], rows: slice | np.ndarray) -> np.ndarray:
        matrix = np.array([column[rows] for column in columns], float)
        return matrix.reshape(len(columns), len(self.cell[rows])).T


def combine(codes: Sequence[np.ndarray], sizes: Sequence[int], length: int) -> tuple[np.ndarray, np.ndarray]:
    """Number the combinations of codes that occur, in order with the first code slowest.

    Returns each row's number, and the codes of each combination.
    """
    if not codes:
        return np.zeros(length, np.intp), np.zeros((min(length, 1), 0), np.intp)
    possible = math.prod(sizes)
    if possible > max(length, _MOST_TABULATED) and len(codes) > 2:
        head, known = combine(codes[:-1], sizes[:-1], length)
        key, pairs = combine([head, codes[-1]], [len(known), sizes[-1]], length)
        return key, np.column_stack([known[pairs[:, 0]], pairs[:, 1]])
    key = codes[0].astype(np.intp)
    for code, size in zip(codes[1:], sizes[1:], strict=True):
        key *= size
        key += code
    if possible > max(length, _MOST_TABULATED):
        seen, key = np.unique(key, return_inverse=True)
    else:
        present = np.zeros(possible, bool)
        present[key] = True
        seen = present.nonzero()[0]
        if len(seen) < possible:
            key = (present.cumsum() - 1)[key]
    return key, np.array(np.unravel_index(seen, sizes)).T


def margin(cells: np.ndarray, factors: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
    """Group cells by some of their factors: each cell's group, and each group's levels."""
    codes = [cells[:, f] for f in factors]
    return combine(codes, [int(code.max(initial=0)) + 1 for code in codes], len(cells))


def distinct(*tables: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Number the distinct rows of some tables of codes, set side by side. No code is negative.

    Returns each row's number, and the position of one row with each number.
    """
    key, possible = np.zeros(len(tables[0]), np.int64), 1
    for table in tables:
        size = int(table.max(initial=0)) + 1
        for column in table.T:
            if possible * size >= 1 << 62:
                seen, key = np.unique(key, return_inverse=True)
                possible = len(seen)
            key *= size
            key += column
            possible *= size
    ordered = np.sort(key)  # np.unique hashes, which is ten times slower when most keys differ
    seen = np.concatenate([ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]]])
    number, example = seen.searchsorted(key), np.empty(len(seen), np.intp)
    example[number] = np.arange(len(key))
    return number, example


def first_rows(group: np.ndarray) -> np.ndarray:
    """The position of the first member of each group, or 0 for a group that has none."""
    first = np.zeros(int(group.max(initial=-1)) + 1, np.intp)
    first[group[::-1]] = np.arange(len(group) - 1, -1, -1)
    return first


def members(group: np.ndarray, groups: int) -> Iterator[np.ndarray]:
    """The positions of each group's members, in order."""
    if groups <= 8:
        return ((group == g).nonzero()[0] for g in range(groups))
    order = np.argsort(group.astype(np.min_scalar_type(groups)), kind="stable")
    return iter(np.split(order, np.bincount(group, minlength=groups).cumsum()[:-1]))


def sum_by(group: np.ndarray, groups: int, values: np.ndarray) -> np.ndarray:
    """Add up the rows of ``values`` within groups."""
    sums = np.zeros((groups, *values.shape[1:]))
    np.add.at(sums, group, values)
    return sums
