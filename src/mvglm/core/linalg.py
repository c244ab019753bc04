"""Factorisations and rank decisions.

The *triangle* of a cross-product matrix A is its Cholesky factor: the upper triangular R with R′R = A.
Working with R, and not with A, keeps the digits that squaring would lose. LAPACK is called directly where
the matrices are often tiny, because the checks in the wrappers then cost more than the arithmetic.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence

import numpy as np
from scipy.linalg import blas, lapack

# A difference this small beside the numbers it came from is rounding error.
ROUNDING = 1e-11
# The rank cut-off for matrices whose entries are of order one: contrasts and null vectors.
NEGLIGIBLE = 1e-9
# Cholesky loses the square of the condition number: here, at most six digits of sixteen.
_WORST_CONDITION = 1e3
_BLOCK_ENTRIES = 1 << 16
# Up to this many multiplications, BLAS's general product is faster than its symmetric one.
_SMALL_PRODUCT = 1_000_000


def blocks(rows: int, columns: int, least: int = 2048) -> list[slice]:
    """Slices that cover the rows, each small enough to stay in the processor's cache."""
    step = max(_BLOCK_ENTRIES // max(columns, 1), least)
    return [slice(start, min(start + step, rows)) for start in range(0, rows, step)]


def norms(matrix: np.ndarray) -> np.ndarray:
    """The length of each column."""
    return np.sqrt(np.einsum("ij,ij->j", matrix, matrix))


def nonzero(sizes: np.ndarray) -> np.ndarray:
    """Sizes that are safe to divide by."""
    return np.where(sizes > 0, sizes, 1.0)


def _panel(size: int) -> int:
    """The number of columns that a blocked QR takes at a time."""
    return min(size, 8 if size < 64 else 48)


def triangle(rows: np.ndarray) -> np.ndarray:
    """The triangle of ``rows′ rows``. It is a trapezium where the rows are fewer than the columns."""
    size = min(rows.shape)
    if size == 0:
        return rows[:0]
    packed = lapack.dgeqrt(_panel(size), rows)[0]
    return np.triu(packed[:size])


def stacked_triangle(pieces: Iterable[np.ndarray], columns: int) -> np.ndarray:
    """The triangle of the pieces set one under another, holding few of them at a time."""
    pieces, waiting, rows = iter(pieces), [np.empty((0, columns))], 0
    for piece in pieces:
        waiting.append(piece)
        rows += len(piece)
        if rows > max(columns, _BLOCK_ENTRIES // columns):
            break
    else:
        return triangle(np.concatenate(waiting))
    R = np.zeros((columns, columns), order="F")
    for piece in itertools.chain((waiting.pop() for _ in range(len(waiting))), pieces):
        if len(piece):
            R = lapack.dtpqrt(0, _panel(columns), R, piece, overwrite_a=True)[0]
    return R


def add_products(gram: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """``gram + rows′ rows`` in its upper triangle, in place."""
    if rows.size * rows.shape[1] <= _SMALL_PRODUCT:
        return blas.dgemm(1.0, rows, rows, 1.0, gram, trans_a=1, overwrite_c=True)
    return blas.dsyrk(1.0, rows, 1.0, gram, trans=1, overwrite_c=True)


def safe_cholesky(gram: np.ndarray, gross: np.ndarray) -> np.ndarray | None:
    """The triangle, or None if it would be inaccurate.

    ``gross`` is the size of the sums that the diagonal came from, which sets its rounding.
    """
    scale = nonzero(np.sqrt(gross))
    R, failed = lapack.dpotrf(gram / scale / scale[:, None])
    if failed or not norms(lapack.dtrtri(R)[0]).max() < _WORST_CONDITION:
        return None
    return R * scale


def solve(R: np.ndarray, right: np.ndarray) -> np.ndarray:
    """``R⁻¹ right`` for a triangle R."""
    if not right.size:
        return np.zeros(right.shape)
    return _inverse(R) @ right if _suits_numpy(R, right) else blas.dtrsm(1.0, R, right)


def whiten(rows: np.ndarray, R: np.ndarray) -> np.ndarray:
    """``rows R⁻¹`` for a triangle R."""
    if not rows.size:
        return np.zeros(rows.shape)
    return rows @ _inverse(R) if _suits_numpy(R, rows) else blas.dtrsm(1.0, R, rows, side=1)


def _inverse(R: np.ndarray) -> np.ndarray:
    inverse, is_singular = lapack.dtrtri(R)
    return np.full(R.shape, np.nan) if is_singular else np.triu(inverse)


def _suits_numpy(R: np.ndarray, other: np.ndarray) -> bool:
    """Whether a solve would wake the threads of scipy's BLAS for little work. They then hold up numpy's."""
    return len(R) < 64 and other.size >= 1024


def log_det(R: np.ndarray) -> float:
    """The log-determinant of ``R′ R``, which cannot overflow."""
    return 2 * float(np.log(np.abs(R.diagonal())).sum())


class Pivoted:
    """A rank-revealing QR. A column counts if its part beyond the others exceeds its ``noise``."""

    def __init__(self, matrix: np.ndarray, noise: np.ndarray | float) -> None:
        self._rows, columns = matrix.shape
        self._noise = nonzero(noise * np.ones(columns))
        self.rank, self.order = 0, np.arange(columns)
        self._packed, self._tau = np.zeros((self._rows, columns)), np.zeros(0)
        if matrix.size:
            work = 66 * (columns + 1)
            scaled = np.divide(matrix, self._noise, order="F")
            self._packed, order, self._tau, _, _ = lapack.dgeqp3(scaled, lwork=work, overwrite_a=True)
            self.order = order - 1
            self.rank = int(np.count_nonzero(np.abs(self._packed.diagonal()) > 1))

    @property
    def kept(self) -> np.ndarray:
        """The positions of ``rank`` independent columns."""
        return self.order[: self.rank]

    def coordinates(self) -> np.ndarray:
        """The columns in the coordinates of `basis`. Its `kept` columns form a triangle."""
        coordinates = np.empty((self.rank, len(self.order)), order="F")
        coordinates[:, self.order] = np.triu(self._packed[: self.rank])
        coordinates *= self._noise
        return coordinates

    def rotated(self, columns: np.ndarray) -> np.ndarray:
        """Other columns in the coordinates of the complete `basis`."""
        if self.rank == 0:
            return columns
        work = 64 * columns.shape[1] + 4160
        return lapack.dormqr("L", "T", self._packed[:, : self.rank], self._tau[: self.rank], columns, work)[0]

    def basis(self, complete: bool = False) -> np.ndarray:
        """Orthonormal columns with the same span; with ``complete``, then the rest of the space."""
        size = self._rows if complete else self.rank
        if self.rank == 0:
            return np.eye(self._rows, size)
        packed = np.zeros((self._rows, size), order="F")
        packed[:, : self.rank] = self._packed[:, : self.rank]
        return lapack.dorgqr(packed, self._tau[: self.rank], lwork=64 * size, overwrite_a=True)[0]

    def complement(self) -> np.ndarray:
        """Orthonormal columns that span what the matrix does not."""
        return self.basis(complete=True)[:, self.rank :]

    def null(self, sizes: np.ndarray) -> np.ndarray:
        """One null vector for each dependent column, exactly 0 on the columns it does not involve.

        ``sizes`` are the lengths of the columns, against which "not involved" is judged.
        """
        dependent, coordinates = self.order[self.rank :], self.coordinates()
        weights = solve(coordinates[:, self.kept], coordinates[:, dependent])
        floor = np.maximum(NEGLIGIBLE * sizes[dependent], self._noise[dependent])
        weights[np.abs(weights) * sizes[self.kept, None] <= floor] = 0
        null = np.zeros((len(self.order), len(dependent)))
        null[self.kept], null[dependent, np.arange(len(dependent))] = -weights, 1
        return null


def cancelled(total: np.ndarray, gross: np.ndarray, tolerance: float = ROUNDING) -> np.ndarray:
    """A sum, set to exactly 0 where it is only the rounding left by parts of size ``gross``.

    A stray 1e-16 matters here, because it may next be multiplied by an offset of 1e12.
    """
    return np.where(np.abs(total) <= tolerance * gross, 0.0, total)


def product(left: np.ndarray, right: np.ndarray, tolerance: float = ROUNDING) -> np.ndarray:
    """``left @ right``, with the entries that cancel set to exactly 0."""
    return cancelled(left @ right, np.abs(left) @ np.abs(right), tolerance)


def leading_columns(matrix: np.ndarray) -> np.ndarray:
    """The pivots of the reduced row echelon form: from the left, each column that adds to the rank."""
    basis, pivots = np.empty((min(matrix.shape), len(matrix))), list[int]()
    floor = NEGLIGIBLE * norms(matrix).max(initial=0)
    for position, column in enumerate(matrix.T):
        if len(pivots) == len(basis):
            break
        known = basis[: len(pivots)]
        for _ in range(2):  # once is not enough to stay orthogonal
            column = column - (known @ column) @ known
        length = np.linalg.norm(column)
        if length > floor:
            basis[len(pivots)] = column / length
            pivots.append(position)
    return np.array(pivots, dtype=int)


def independent_rows(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From the top, the rows that add to the rank; and the weights that make every row from them."""
    sizes = nonzero(norms(matrix.T))
    unit = matrix / sizes[:, None]
    kept = leading_columns(unit.T)
    if len(kept) == len(matrix):
        return kept, np.eye(len(kept))
    weights = np.linalg.lstsq(unit[kept].T, unit.T, rcond=None)[0].T
    return kept, cancelled(weights, np.ones(1), NEGLIGIBLE) * sizes[:, None] / sizes[kept]


def echelon(rows: np.ndarray, first: Sequence[int] | np.ndarray) -> np.ndarray:
    """What takes independent rows to reduced echelon form, pivoting on ``first`` if they suffice."""
    for columns in (rows[:, list(first)], rows):
        pivots = leading_columns(columns / nonzero(norms(columns)))
        if len(pivots) == len(rows):
            return np.linalg.inv(columns[:, pivots])
    return np.eye(len(rows))


def is_identity(matrix: np.ndarray) -> bool:
    rows, columns = matrix.shape
    return rows == columns == np.count_nonzero(matrix) and bool((matrix.diagonal() == 1).all())
