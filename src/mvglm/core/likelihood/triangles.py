"""The factorisations of the search, by numpy alone.

numpy and scipy each bring a BLAS with threads of its own. Small calls that alternate between the two spend
several times longer waiting for each other's threads than working, so the search keeps to numpy's.
"""

from __future__ import annotations

import numpy as np


def cholesky(matrix: np.ndarray) -> np.ndarray | None:
    """The upper triangular R with R′R = ``matrix``, or None if that is not positive definite."""
    try:
        triangle = np.linalg.cholesky(matrix).T
    except np.linalg.LinAlgError:
        return None
    return triangle if np.isfinite(triangle).all() else None


def of_rows(rows: np.ndarray) -> np.ndarray:
    """The triangle of ``rows′ rows``."""
    return np.asarray(np.linalg.qr(rows, mode="r"))


def inverse(triangle: np.ndarray) -> np.ndarray:
    """Of an upper triangle. Elimination has nothing to do there, so this is back substitution."""
    return np.linalg.inv(triangle)
