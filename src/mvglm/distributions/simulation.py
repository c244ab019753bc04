"""Random roots of E⁻¹H.

The roots for p responses and (h, e) df have the distribution of those for h responses and (p, e + h − p) df,
with the same noncentrality, so we always work in s = min(p, h) dimensions. There E = T T′ for
Bartlett's triangular T, and H = Z Z′, where the first s columns of Z are normal and carry the
noncentrality, and the rest collapse to a triangle in the same way. The roots are the squared
singular values of T⁻¹Z, and their cost depends on s alone.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mvglm.distributions.shape import check_design, check_reals
from mvglm.errors import MvglmError, check_count, strict

_BATCH = 500_000  # numbers in one stack of s × s matrices


def wishart_triangles(rng: np.random.Generator, count: int, s: int, df: int) -> np.ndarray:
    """Lower triangles T, cut to ``df`` columns if need be, with T T′ a standard Wishart on ``df``."""
    diagonal = np.arange(min(s, df))
    triangles = np.zeros((count, s, len(diagonal)))
    rows, columns = np.tril_indices(s, -1, len(diagonal))
    triangles[:, rows, columns] = rng.standard_normal((count, len(rows)))
    triangles[:, diagonal, diagonal] = np.sqrt(rng.chisquare(float(df) - diagonal, (count, len(diagonal))))
    return triangles


def _shifts(noncentrality: ArrayLike, s: int) -> np.ndarray:
    """The square roots of the nonzero noncentrality roots."""
    roots = np.atleast_1d(check_reals("noncentrality", noncentrality, "a list of real numbers"))
    if roots.ndim > 1:
        raise MvglmError("noncentrality must be the eigenvalues of the noncentrality matrix, not a matrix.")
    if not (np.isfinite(roots) & (roots >= 0)).all():
        raise MvglmError(f"noncentrality must be finite and not negative, not {roots.tolist()}.")
    roots = roots[roots > 0]
    if len(roots) > s:
        raise MvglmError(
            f"noncentrality has {len(roots)} nonzero roots, more than s = min(p, df_hypothesis) = {s}."
        )
    return np.sqrt(roots)


def generator_of(rng: Any) -> np.random.Generator:
    """The generator that a user's ``rng`` stands for."""
    if isinstance(rng, np.random.RandomState):
        rng = rng.randint(2**31 - 1, size=4)
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise MvglmError(f"rng must be a seed, a numpy Generator or None, not {rng!r}.") from None


def draw_studies(
    rng: np.random.Generator, size: int, p: int, h: int, e: int, shifts: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Batch by batch, stacks of T and Z. ``shifts`` are the square roots of the noncentrality roots."""
    s, shifted = min(p, h), np.arange(len(shifts))
    batch = max(_BATCH // s**2, 1)
    for start in range(0, size, batch):
        count = min(batch, size - start)
        error = wishart_triangles(rng, count, s, e - p + s)
        effect = rng.standard_normal((count, s, s))
        effect[:, shifted, shifted] += shifts
        yield error, np.concatenate([effect, wishart_triangles(rng, count, s, abs(p - h))], axis=2)


@strict
def simulate_roots(
    p: int,
    df_hypothesis: int,
    df_error: int,
    *,
    noncentrality: ArrayLike = (),
    size: int = 1000,
    rng: Any = None,
) -> np.ndarray:
    """Draw the nonzero roots of E⁻¹H for normal errors.

    Parameters
    ----------
    p : int
        The number of responses.
    df_hypothesis, df_error : int
        The degrees of freedom of H and of E. ``df_error`` must be at least ``p``.
    noncentrality : array_like, optional
        The eigenvalues of Σ⁻¹H₀, where H₀ is H at the population means. At most
        s = min(p, df_hypothesis) may be nonzero. By default the null hypothesis is true.
    size : int, default 1000
        The number of draws.
    rng : int or numpy.random.Generator, optional
        A seed or a generator.

    Returns
    -------
    ndarray
        Of shape (size, s), each row in descending order.

    See Also
    --------
    MultivariateGLMResults.power : The power of the four tests of a term.

    Examples
    --------
    >>> import mvglm
    >>> mvglm.simulate_roots(3, 5, 30, noncentrality=[8, 2], size=100, rng=1).shape
    (100, 3)
    """
    p, h, e = check_design(p, df_hypothesis, df_error)
    size = check_count("size", size, least=0)
    s = min(p, h)
    shifts = _shifts(noncentrality, s)
    roots = [np.empty((0, s))]
    for error, effect in draw_studies(generator_of(rng), size, p, h, e, shifts):
        roots.append(np.linalg.svd(np.linalg.solve(error, effect), compute_uv=False) ** 2)
    return np.concatenate(roots)
