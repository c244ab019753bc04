"""The null distribution of Roy's largest root.

Problem: both tails of l₁, each to a small *relative* error.

Method: P(l₁ ≤ x) is the integral over roots below x divided by the integral over all roots, a
ratio of two Pfaffians (Chiani 2016; see ``pfaffian``). Each is taken in the basis that suits its
own range, which keeps the lower tail accurate however small it is.

One minus that ratio loses a small upper tail. There we stay in the basis of the whole range and
write the matrix for roots below x as A − D, where D is built from integrals above x alone. Then
P(l₁ ≤ x)² = det(I − A⁻¹D), and the upper tail follows from the small eigenvalues of A⁻¹D through
``log1p`` and ``expm1``.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from mvglm.distributions.pfaffian import bordered, crowded_grid, integral_below, whole_integral
from mvglm.distributions.shape import Shape


def _upper_tail(shape: Shape, limit: float) -> float:
    whole = whole_integral(shape)
    grid = crowded_grid(shape, low=limit)
    both_above, above = grid.de_bruijn(whole.basis.on(grid))
    one_above = np.outer(whole.areas, above)
    removed = bordered(both_above + one_above - one_above.T, above)
    size = np.abs(removed).max()
    if size < 1e-305:
        return 0.0
    eigenvalues = size * np.linalg.eigvals(np.linalg.solve(whole.matrix, removed / size))
    return -math.expm1(special.log1p(-eigenvalues).real.sum() / 2)


def tails(shape: Shape, root: float) -> tuple[float, float]:
    """P(l₁ ≤ root) and P(l₁ > root), where 0 < root < ∞ and s ≥ 2."""
    if root < 1e-200:  # the lower tail is of the order of (b root)², at most
        return 0.0, 1.0
    limit = math.log(root)
    lower = math.exp(integral_below(shape, limit).log_value - whole_integral(shape).log_value)
    if lower < 0.5:
        return lower, 1 - lower
    upper = _upper_tail(shape, limit)
    return 1 - upper, upper
