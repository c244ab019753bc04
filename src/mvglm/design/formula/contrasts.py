"""A factor's contrast coding, and the columns that patsy makes of a design with it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import patsy
from patsy.contrasts import code_contrast_matrix

from mvglm.design.reading.columns import Labels
from mvglm.errors import DataError

if TYPE_CHECKING:
    from mvglm.design.spec import Design, Factor


@dataclass(frozen=True)
class Contrast:
    """A coding as bare matrices: ``full`` where it must span the constant too, else ``reduced``."""

    full: patsy.ContrastMatrix
    reduced: patsy.ContrastMatrix

    @classmethod
    def of(cls, factor: Factor) -> Contrast:
        if isinstance(factor.contrast, Contrast):
            return factor.contrast
        found = cls(*(_matrix(factor, factor.name, full) for full in (True, False)))
        if not _spans(found.reduced.matrix, with_constant=True):
            raise DataError(
                f"The contrasts of {factor.name} leave out some differences between its levels, which a fit "
                "from chunks cannot do. Add the contrasts to the data as numeric columns."
            )
        return found

    def code_with_intercept(self, levels: Any) -> patsy.ContrastMatrix:
        return self.full

    def code_without_intercept(self, levels: Any) -> patsy.ContrastMatrix:
        return self.reduced


def _matrix(factor: Factor | Labels, name: str, full: bool) -> patsy.ContrastMatrix:
    levels, declared = list(factor.levels), factor.declared or ()
    try:
        coded = code_contrast_matrix(full, levels, factor.contrast, default=patsy.Treatment)
        matrix = np.array(coded.matrix, float)
    except (patsy.PatsyError, ValueError, TypeError, IndexError) as error:
        raise DataError(f"Cannot code {name}, whose levels in the data are {levels[:12]}: {error}") from None
    if len(matrix) != len(levels) and len(matrix) == len(declared):
        matrix = matrix[[declared.index(level) for level in levels]]
    if len(matrix) != len(levels) or not np.isfinite(matrix).all():
        raise DataError(
            f"The contrasts of {name} need a row of numbers for each of its {len(levels)} levels."
        )
    return patsy.ContrastMatrix(matrix, list(coded.column_suffixes))


def _spans(matrix: np.ndarray, with_constant: bool) -> bool:
    """Whether the columns tell all the levels apart."""
    columns = np.column_stack([np.ones(len(matrix)), matrix]) if with_constant else matrix
    sizes = np.abs(columns).max(axis=0)
    return np.linalg.matrix_rank(columns[:, sizes > 0] / sizes[sizes > 0]) == len(matrix)


def partial_scores(labels: Labels, name: str) -> tuple[dict[Any, np.ndarray] | None, list[str]]:
    """Each level's scores and the columns' suffixes, if the contrasts span only some differences.

    Such a variable is a covariate: the model is smaller than that of the factor.
    """
    if labels.contrast is None or len(labels.levels) < 2:
        return None, []
    coded = _matrix(labels, name, full=False)
    if _spans(coded.matrix, with_constant=True):
        return None, []
    return dict(zip(labels.levels, coded.matrix, strict=True)), coded.column_suffixes


class _Variable:
    """A variable for patsy, which learns from it the levels or the width and never sees a row."""

    origin = None

    def __init__(self, name: str, value: Any) -> None:
        self._name, self._value = name, value

    def name(self) -> str:
        return self._name

    def memorize_passes_needed(self, state: Any, eval_env: Any) -> int:
        return 0

    def eval(self, state: Any, data: Any) -> Any:
        return self._value


def patsy_design(design: Design) -> tuple[patsy.DesignInfo, dict[str, Contrast]]:
    """patsy's account of the columns, and the coding of each factor."""
    codings = {factor.name: Contrast.of(factor) for factor in design.factors}
    values = {v.name: np.zeros((1, len(v.columns))) for v in design.covariates}
    for factor in design.factors:
        values[factor.name] = patsy.builtins.C([0], codings[factor.name], range(len(factor.levels)))
    variables = {name: _Variable(name, value) for name, value in values.items()}
    terms = [patsy.Term([variables[name] for name in names]) for names in design.written]
    (info,) = patsy.design_matrix_builders([terms], lambda: iter([{}]), patsy.EvalEnvironment([]))
    return info, codings


def check_spans(design: Design) -> None:
    """Refuse a contrast matrix that lacks the constant where the formula needs it."""
    narrow = [f.name for f in design.factors if f.contrast and not _spans(f.contrast.full.matrix, False)]
    if narrow:
        info, codings = patsy_design(design)
        for term, subterms in info.term_codings.items():
            for variable, matrix in (
                pair for subterm in subterms for pair in subterm.contrast_matrices.items()
            ):
                if variable.name() in narrow and matrix is codings[variable.name()].full:
                    raise DataError(
                        f"In the term {term.name()}, {variable.name()} needs a column for each level, and "
                        "its "
                        "matrix has fewer. Add the intercept and the lower terms, or use a named coding."
                    )
