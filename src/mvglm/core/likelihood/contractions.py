"""Sums over patterns and stand-ins, each arranged as a few large matrix products.

Each sum has two routes. With few directions Vₐ, as in ``ar1``, it is taken for each direction. With many,
as in ``unstructured``, it is taken once for every pair of slots and then weighted by the directions.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mvglm.core import linalg

# An array of slots⁴ entries stays under 64 MB.
_MOST_PAIRED_SLOTS = 53


def _by_pairs(directions: np.ndarray) -> bool:
    count, slots = directions.shape[:2]
    return slots <= min(2 * count, _MOST_PAIRED_SLOTS)


def whiteners(covariance: np.ndarray, filled: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each pattern, the inverse root of its covariance, 0 at empty slots; and its log-determinant."""
    size = len(covariance)
    roots = np.linalg.cholesky(np.where(filled[:, :, None] & filled[:, None, :], covariance, np.eye(size)))
    diagonals = np.einsum("pii->pi", roots)
    # Forward substitution on all the patterns at once is several times faster than a general inverse.
    inverses = np.zeros_like(roots)
    for i in range(size):
        inverses[:, i, :i] = -(roots[:, i, None, :i] @ inverses[:, :i, :i])[:, 0] / diagonals[:, i, None]
        inverses[:, i, i] = filled[:, i] / diagonals[:, i]
    return inverses, 2 * np.log(diagonals).sum(axis=1)


def traces(directions: np.ndarray, projections: np.ndarray, matrices: Sequence[np.ndarray]) -> np.ndarray:
    """For each B in ``matrices``, the sums over the patterns of tr(Vₐ A Vᵦ B)."""
    count, slots = directions.shape[:2]
    sums = np.zeros((len(matrices), count, count))
    if _by_pairs(directions):
        flat = directions.reshape(count, -1)
        for total, matrix in zip(sums, matrices, strict=True):
            pairs = projections.reshape(len(matrix), -1).T @ matrix.reshape(len(matrix), -1)
            total += flat @ _exchanged(pairs, slots) @ flat.T
        return sums
    for some in linalg.blocks(len(projections), directions.size, least=1):
        left = (directions[:, None] @ projections[some]).reshape(count, -1)
        for total, matrix in zip(sums, matrices, strict=True):
            total += left @ (matrix[some] @ directions[:, None]).reshape(count, -1).T
    return sums


def sandwiches(directions: np.ndarray, weights: np.ndarray, projections: np.ndarray) -> np.ndarray:
    """For each pattern, the sum of weights[a, b] Vₐ A Vᵦ."""
    count, slots = directions.shape[:2]
    flat = directions.reshape(count, -1)
    weighted = weights @ flat
    if _by_pairs(directions):
        sums = projections.reshape(len(projections), -1) @ _exchanged(flat.T @ weighted, slots)
        return sums.reshape(projections.shape)
    sums = np.zeros_like(projections)
    for left, right in zip(directions, weighted.reshape(directions.shape), strict=True):
        sums += left @ projections @ right
    return sums


def quadratic_forms(directions: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """For each direction, the sum over the stand-ins of Z′VₐZ. ``rows`` holds each stand-in's Z."""
    count, (stand_ins, slots, width) = len(directions), rows.shape
    if 2 * count < slots:
        flat = rows.reshape(-1, width)
        return np.array([flat.T @ (direction @ rows).reshape(-1, width) for direction in directions])
    # Vₐ is symmetric, so the pairs of slots i ≤ j give half of the sum.
    halves = np.triu(directions) - directions * np.eye(slots) / 2
    flat, half = rows.reshape(stand_ins, -1), np.zeros((count, width * width))
    for i in range(slots):
        pairs = flat[:, i * width :].T @ rows[:, i]
        half += halves[:, i, i:] @ pairs.reshape(slots - i, -1)
    half = half.reshape(count, width, width)
    return half + half.transpose(0, 2, 1)


def _exchanged(pairs: np.ndarray, slots: int) -> np.ndarray:
    """The matrix whose entry (ik, jl) is the entry (ij, kl) of this one."""
    return pairs.reshape((slots,) * 4).transpose(0, 2, 1, 3).reshape(pairs.shape)
