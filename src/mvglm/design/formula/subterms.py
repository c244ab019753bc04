"""The blocks of columns that patsy makes of some terms, found without any data.

patsy takes a factor's full coding to span its levels, and the reduced one to do so with the constant. A
contrast matrix with too few columns does not, and the model is then smaller than that of the factor. Such
a variable is fitted as a covariate whose columns are its levels' *scores*. In ``y ~ C(a, M):b`` patsy also
makes columns of ``b`` alone. They are no part of the covariate's term, so ``b`` is an *implied* term.
"""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import patsy

from mvglm.design.formula.contrasts import Columns, Contrast
from mvglm.errors import DataError

Term = tuple[str, ...]


@dataclass(frozen=True)
class Subterm:
    """A block of columns: its term, its variables, and the names of the columns.

    ``codings`` has the columns of each factor, and ``full`` lists those that stand for the constant too.
    """

    term: Term
    variables: Term
    codings: dict[str, Columns]
    full: frozenset[str]
    names: list[str]

    def pieces(self, scored: Collection[str] = ()) -> Iterator[frozenset[str]]:
        """The effects that it spans, each as a set of variables: a full coding may be left out."""
        optional = self.full.difference(scored)
        for size in range(len(optional) + 1):
            for left_out in itertools.combinations(optional, size):
                yield frozenset(self.variables).difference(left_out)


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


class _Coding:
    """A contrast for patsy. Its two matrices can be told apart by identity, even if they are equal."""

    def __init__(self, contrast: Contrast) -> None:
        self.full, self.reduced = contrast.full(), contrast.reduced()

    def code_with_intercept(self, levels: Any) -> patsy.ContrastMatrix:
        return self.full

    def code_without_intercept(self, levels: Any) -> patsy.ContrastMatrix:
        return self.reduced


def subterms(
    terms: Sequence[Term], contrasts: Mapping[str, Contrast], widths: Mapping[str, int]
) -> list[Subterm]:
    """The blocks in patsy's order, given each factor's contrast and each covariate's number of columns."""
    codings = {name: _Coding(contrast) for name, contrast in contrasts.items()}
    variables = {name: _Variable(name, np.zeros((1, width))) for name, width in widths.items()}
    for name, coding in codings.items():
        variables[name] = _Variable(name, patsy.builtins.C([0], coding, range(len(coding.full.matrix))))
    patsy_terms = [patsy.Term([variables[name] for name in term]) for term in terms]
    (info,) = patsy.design_matrix_builders([patsy_terms], lambda: iter([{}]), patsy.EvalEnvironment([]))
    blocks, names = [], iter(info.column_names)
    for term, parts in info.term_codings.items():
        for part in parts:
            matrices = {variable.name(): matrix for variable, matrix in part.contrast_matrices.items()}
            full = frozenset(name for name, matrix in matrices.items() if matrix is codings[name].full)
            blocks.append(
                Subterm(
                    tuple(variable.name() for variable in term.factors),
                    tuple(variable.name() for variable in part.factors),
                    {n: contrasts[n].full if n in full else contrasts[n].reduced for n in matrices},
                    full,
                    list(itertools.islice(names, part.num_columns)),
                )
            )
    return blocks


def scores(blocks: Sequence[Subterm]) -> dict[str, Columns]:
    """The factors that must be fitted as covariates to give patsy's model, with their columns."""
    scored = {
        name
        for block in blocks
        for name, columns in block.codings.items()
        if not columns.spans(with_constant=name not in block.full)
    }
    # A factor that patsy codes as if a narrow one had supplied the constant is no full factor either.
    while factor := stranded(blocks, scored):
        scored.add(factor)
    chosen: dict[str, Columns] = {}
    for block in blocks:
        for name in scored.intersection(block.codings):
            if not np.array_equal(
                chosen.setdefault(name, block.codings[name]).matrix, block.codings[name].matrix
            ):
                raise DataError(
                    f"In the term {':'.join(block.term)}, patsy's columns are not a model of whole terms, "
                    "because a contrast matrix needs a column for each level and has fewer. "
                    "Add the intercept and the lower terms, or use a named coding."
                )
    return chosen


def stranded(blocks: Sequence[Subterm], scored: Collection[str]) -> str | None:
    """A factor whose contrasts are in the model without the effect that they are contrasts within."""
    present = {piece for block in blocks for piece in block.pieces(scored)}
    for block in blocks:
        for piece, name in itertools.product(block.pieces(scored), block.codings):
            if name in piece and name not in scored and piece - {name} not in present:
                return name
    return None


def owner(block: Subterm, scored: Collection[str]) -> Term:
    """The term that a block belongs to: its own, unless it lacks a scored variable of that term."""
    is_implied = any(name in scored and name not in block.variables for name in block.term)
    return block.variables if is_implied else block.term


def implied_terms(terms: Sequence[Term], blocks: Sequence[Subterm], scored: Collection[str]) -> list[Term]:
    """The terms that patsy's model has beyond those written."""
    known, implied = set(map(frozenset, terms)), []
    for term in (owner(block, scored) for block in blocks):
        if frozenset(term) not in known:
            known.add(frozenset(term))
            implied.append(term)
    return implied
