"""A factor's contrast coding, in forms that can be pickled, which patsy's own cannot."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import patsy
from patsy.contrasts import code_contrast_matrix

from mvglm.design.formula.names import PATSY, patsy_name
from mvglm.errors import DataError

# patsy's named codings, each with its one argument.
CODINGS = {"Treatment": "reference", "Sum": "omit", "Poly": "scores", "Helmert": None, "Diff": None}


class Coded(Protocol):
    """A factor, or a column of labels."""

    @property
    def levels(self) -> tuple[Any, ...]: ...
    @property
    def declared(self) -> tuple[Any, ...] | None: ...
    @property
    def contrast(self) -> Any: ...


@dataclass(frozen=True, eq=False)
class Columns:
    """A matrix with a row for each level, and the ending of each column's name."""

    matrix: np.ndarray
    column_suffixes: list[str]

    def __call__(self) -> patsy.ContrastMatrix:
        """patsy's form. patsy calls a coding that can be called."""
        return patsy.ContrastMatrix(self.matrix, self.column_suffixes)

    def spans(self, with_constant: bool) -> bool:
        """Whether the columns tell all the levels apart."""
        matrix = np.column_stack([np.ones(len(self.matrix)), self.matrix]) if with_constant else self.matrix
        sizes = np.abs(matrix).max(axis=0)
        return bool(np.linalg.matrix_rank(matrix[:, sizes > 0] / sizes[sizes > 0]) == len(matrix))


@dataclass(frozen=True, eq=False)
class Named:
    """One of patsy's named codings, such as ``Treatment("x")``."""

    name: str
    arguments: tuple[Any, ...]

    def __call__(self) -> Any:
        """patsy's form."""
        return PATSY[self.name](*self.arguments)

    def code_with_intercept(self, levels: Sequence[Any]) -> patsy.ContrastMatrix:
        return self().code_with_intercept(levels)

    def code_without_intercept(self, levels: Sequence[Any]) -> patsy.ContrastMatrix:
        return self().code_without_intercept(levels)


def follows_order(coding: Any) -> bool:
    """Whether a coding gives trends or successive differences, which mean nothing in another order."""
    if isinstance(coding, Named):
        return coding.name == "Diff" or (coding.name == "Poly" and coding.arguments[0] is None)
    return patsy_name(coding) in ("Diff", "Poly")


def portable(value: Any) -> Any:
    """A coding of patsy's as `Named` or `Columns`, also within a dict or a list. Anything else as it is."""
    if isinstance(value, patsy.ContrastMatrix):
        return Columns(value.matrix, list(value.column_suffixes))
    if type(value) is dict:
        return {key: portable(item) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(portable, value))
    name = patsy_name(type(value))
    if name not in CODINGS:
        return value
    argument = CODINGS[name]
    return Named(name, (getattr(value, argument),) if argument else ())


@dataclass(frozen=True)
class Contrast:
    """A coding for known levels: ``full`` where it must span the constant too, else ``reduced``."""

    full: Columns
    reduced: Columns

    @classmethod
    def of(cls, factor: Any) -> Contrast:
        """The coding of a factor, which must span all the differences between its levels."""
        if isinstance(factor.contrast, Contrast):
            return factor.contrast
        contrast = cls.for_levels(factor, factor.name)
        if factor.contrast is not None and not contrast.reduced.spans(with_constant=True):
            raise DataError(
                f"The contrasts of {factor.name} leave out some differences between its levels, "
                "which a fit from chunks cannot do. Add the contrasts to the data as numeric columns."
            )
        return contrast

    @classmethod
    def for_levels(cls, factor: Coded, name: str) -> Contrast:
        """The matrices that a coding gives, however few their columns."""
        return cls(_columns(factor, name, full=True), _columns(factor, name, full=False))


def _columns(factor: Coded, name: str, full: bool) -> Columns:
    levels, declared = list(factor.levels), factor.declared or ()
    try:
        coded = code_contrast_matrix(full, levels, factor.contrast, default=patsy.Treatment)
        matrix = np.array(coded.matrix, float)
    except (patsy.PatsyError, ValueError, TypeError, IndexError, AttributeError) as error:
        raise DataError(f"Cannot code {name}, whose levels in the data are {levels[:12]}: {error}") from None
    if len(matrix) != len(levels) and len(matrix) == len(declared):
        matrix = matrix[[declared.index(level) for level in levels]]
    if len(matrix) != len(levels) or not np.isfinite(matrix).all():
        raise DataError(
            f"The contrasts of {name} need a row of numbers for each of its {len(levels)} levels."
        )
    return Columns(matrix, list(coded.column_suffixes))
