"""The three numbers on which the null distribution of the roots depends, and the checks on what is given."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mvglm.errors import MvglmError, check_count


class Shape(NamedTuple):
    """The distribution of ``s`` roots ``l`` of E⁻¹H under the null hypothesis.

    With θ = l/(1 + l), their density is proportional to ∏ θᵢ^(a − 1) (1 − θᵢ)^(b − 1) ∏ |θᵢ − θⱼ|.
    The m and n of the printed tables are a − 1 and b − 1.
    """

    s: int
    a: float
    b: float

    @classmethod
    def of(cls, p: int, h: int, e: float) -> Shape:
        """The shape for ``p`` responses, ``h`` hypothesis df and ``e`` error df."""
        return cls(min(p, h), (abs(p - h) + 1) / 2, (e - p + 1) / 2)

    @property
    def half_df(self) -> float:
        """p·h/2, the power with which the distribution function of each trace leaves zero."""
        return self.s * (self.a + (self.s - 1) / 2)

    @property
    def mean_theta(self) -> float:
        """The mean of a root θ drawn at random."""
        return (self.a + (self.s - 1) / 2) / (self.a + self.b + self.s - 1)

    def mirrored(self) -> Shape:
        """The shape of 1 − θ."""
        return Shape(self.s, self.b, self.a)


def check_reals(name: str, values: ArrayLike, expected: str) -> np.ndarray:
    """Return ``values`` as floats, where numpy would also read None or drop an imaginary part."""
    try:
        if values is not None and not np.iscomplexobj(values):
            return np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        pass
    raise MvglmError(f"{name} must be {expected}, not {values!r}.")


def check_design(p: int, df_hypothesis: int, df_error: int) -> tuple[int, int, int]:
    """Return the three as integers if E⁻¹H exists for them."""
    p = check_count("p", p)
    h = check_count("df_hypothesis", df_hypothesis)
    e = check_count("df_error", df_error)
    if e < p:
        raise MvglmError(
            f"df_error must be at least p, or the error matrix is singular: df_error is {e} and p is {p}."
        )
    return p, h, e
