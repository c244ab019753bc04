"""The formula's own columns, and the translation between them and the indicator model.

Users read and constrain the coefficients β of patsy's columns X. The fit is of the raw indicator
columns Z, which span the same space: X = Z G and Z = X J. So the function l·β is (l J) on the raw
coefficients, and a raw function r is (r G) on β. Both matrices follow from the contrast matrices
alone, so that no offset or unit in the data can blur them.

To find J, write a level's indicator as a constant plus contrasts. A cell's indicator is a product of
these, which multiplies out to one piece for each subset of the term's factors; patsy has given each
subset to exactly one of its subterms.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mvglm.core import linalg
from mvglm.core.indicators import Indicators
from mvglm.core.products import parts
from mvglm.core.rows import Rows
from mvglm.design.formula import subterms
from mvglm.design.formula.contrasts import Columns, Contrast
from mvglm.design.formula.parser import parse
from mvglm.design.spec import Design
from mvglm.errors import DataError


@dataclass(frozen=True)
class _Block:
    """A subterm's columns: a matrix for each variable, and which factors span the constant too."""

    columns: slice
    matrices: dict[str, np.ndarray]
    full: frozenset[str]


class Coding:
    """The names of the coded columns, the columns of each term, and J and G."""

    def __init__(self, design: Design, indicators: Indicators) -> None:
        self._design, self._indicators = design, indicators
        self.to_raw, self.from_raw = self._of_array() if design.array else self._of_formula()

    def _of_array(self) -> tuple[np.ndarray, np.ndarray]:
        design, layout = self._design, self._design.array
        assert layout is not None
        self.names = list(layout.names)
        position = {name: j for j, name in enumerate(self.names)}
        self.term_columns: list[list[int]] = []
        for term in design.terms:
            names = design.covariates[term.covariates[0]].columns if term.covariates else [layout.constant]
            self.term_columns.append([position[str(name)] for name in names])
        coded, raw = np.concatenate(self.term_columns), np.arange(self._indicators.size)
        scale = np.where(raw == design.intercept, layout.value, 1.0)
        to_raw, from_raw = np.zeros((2, len(raw), len(raw)))
        to_raw[coded, raw], from_raw[raw, coded] = 1 / scale, scale
        return to_raw, from_raw

    def _of_formula(self) -> tuple[np.ndarray, np.ndarray]:
        design, indicators = self._design, self._indicators
        self._codings = {factor.name: Contrast.of(factor) for factor in design.factors}
        self._inverses = functools.cache(self._find_inverses)
        self._blocks: dict[frozenset[str], _Block] = {}
        widths = {v.name: len(v.columns) for v in design.covariates}
        scored = [v.name for v in design.covariates if v.scores]
        position = {frozenset(names): t for t, names in enumerate(design.term_variables)}
        patsy_blocks = _subterms(design, self._codings)
        self.names = [name for subterm in patsy_blocks for name in subterm.names]
        self.term_columns = [[] for _ in design.terms]
        from_raw, start = np.zeros((indicators.size, len(self.names))), 0
        for subterm in patsy_blocks:
            t = position[frozenset(subterms.owner(subterm, scored))]
            matrices = {
                name: np.eye(widths[name]) if name in widths else subterm.codings[name].matrix
                for name in subterm.variables
            }
            block = _Block(slice(start, start + len(subterm.names)), matrices, subterm.full)
            self._blocks |= dict.fromkeys(subterm.pieces(scored), block)
            self.term_columns[t] += range(start, block.columns.stop)
            start = block.columns.stop
            at = self._positions(t, indicators.levels[t])
            from_raw[indicators.columns[t], block.columns] = _crossed(
                [matrix[at[name]] for name, matrix in matrices.items()]
            )
        to_raw = np.hstack([self._expand(t, levels) for t, levels in enumerate(indicators.levels)])
        return to_raw, from_raw

    def _positions(self, t: int, levels: np.ndarray) -> dict[str, np.ndarray]:
        """For the raw columns of a term with these level combinations, each variable's level or column."""
        design, term = self._design, self._design.terms[t]
        widths = [len(design.covariates[v].columns) for v in term.covariates]
        level, *inner = np.indices([len(levels), *widths]).reshape(1 + len(widths), -1)
        positions = {design.factors[f].name: levels[level, j] for j, f in enumerate(term.factors)}
        return positions | {
            design.covariates[v].name: at for v, at in zip(term.covariates, inner, strict=True)
        }

    def _find_inverses(self, name: str, full: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each level's constant part, its contrast part in the coding's columns, and 1 in those columns."""
        coding = self._codings[name]
        ones = np.ones(len(coding.reduced.matrix))
        if not full:
            inverse = _inverse(np.column_stack([ones, coding.reduced.matrix]))
            return inverse[0], inverse[1:].T, ones[:0]
        constant, inverse = self._inverses(name, False)[0], _inverse(coding.full.matrix)
        one = linalg.product(inverse, ones)
        return constant, inverse.T - np.outer(constant, one), one

    def _expand(self, t: int, levels: np.ndarray) -> np.ndarray:
        """The columns of J for a term's level combinations, which need not have been observed."""
        design, term = self._design, self._design.terms[t]
        at, size = self._positions(t, levels), len(levels) * self._indicators.widths[t]
        covariates = {design.covariates[v].name for v in term.covariates}
        total, gross = np.zeros((2, len(self.names), size))
        for subset in parts(term.factors):
            varying = {design.factors[f].name for f in subset}
            subterm = self._blocks[frozenset(varying | covariates)]
            weight = np.ones((size, 1))
            for name in at.keys() - varying - covariates:
                weight = weight * self._inverses(name, False)[0][at[name], None]
            pieces = [weight]
            for name, matrix in subterm.matrices.items():
                if name in covariates:
                    pieces.append(matrix[at[name]])
                else:
                    _, contrast, one = self._inverses(name, name in subterm.full)
                    pieces.append(contrast[at[name]] if name in varying else one[None])
            block = _crossed(pieces).T
            total[subterm.columns] += block
            gross[subterm.columns] += np.abs(block)
        return linalg.cancelled(total, gross)

    def empty_cells_under(self, L: np.ndarray) -> list[str]:
        """The empty cells that some functions of the coded coefficients put weight on."""
        cells = []
        for t, term in enumerate(self._design.terms):
            empty = empty_levels(self._design, self._indicators, t)
            if len(empty):
                weights = linalg.product(L, self._expand(t, empty), 1e-9).reshape(len(L), len(empty), -1)
                cells += [
                    self._design.describe_cell(term.factors, cell) for cell in empty[weights.any(axis=(0, 2))]
                ]
        return list(dict.fromkeys(cells))

    def matrix(self, rows: Rows) -> np.ndarray:
        """The rows × columns design, which only `exog` ever builds."""
        indicators = self._indicators
        products = indicators.products.evaluate(rows.covariate_matrix())
        matrix = np.zeros((len(rows), len(self.names)))
        for t, term in enumerate(indicators.terms):
            own = self.term_columns[t]
            block = self.from_raw[indicators.columns[t]][:, own].reshape(
                len(indicators.levels[t]), -1, len(own)
            )
            for j, values in enumerate(products[:, indicators.products.columns[term.covariates]].T):
                matrix[:, own] += block[indicators.level_of[t][rows.cell], j] * values[:, None]
        return matrix


def _subterms(design: Design, codings: dict[str, Contrast]) -> list[subterms.Subterm]:
    """patsy's blocks for the formula as the user wrote it, in which a scored covariate is a factor."""
    widths = {v.name: len(v.columns) for v in design.covariates}
    scored = {}
    for v in design.covariates:
        if v.scores:
            own = Columns(
                np.array(list(v.scores.values())), [name.removeprefix(v.name) for name in v.columns]
            )
            scored[v.name] = Contrast(own, own)
    if not scored or design.formula is None:
        return subterms.subterms(design.written, codings, widths)
    formula = parse(design.formula)
    terms = [tuple(map(formula.name, term)) for term in formula.terms]
    blocks = subterms.subterms(terms, codings | scored, widths)
    implied = subterms.implied_terms(terms, blocks, scored)
    if (*terms, *implied) == design.written and subterms.stranded(blocks, scored) is None:
        return blocks
    return subterms.subterms(design.written, codings, widths)  # as format 1 fitted it


def check_spans(design: Design) -> None:
    """Refuse a narrow contrast matrix that has not become a covariate, as in chunks it cannot."""
    if all(f.contrast is None or f.contrast.full.spans(with_constant=False) for f in design.factors):
        return
    codings = {factor.name: Contrast.of(factor) for factor in design.factors}
    for name in subterms.scores(_subterms(design, codings)).keys() & codings.keys():
        if not codings[name].full.spans(with_constant=False):
            raise DataError(
                f"In this formula {name} needs a column for each level, and its matrix has fewer, "
                "which a fit from chunks cannot do. "
                "Add the intercept and the lower terms, or use a named coding."
            )


def empty_levels(design: Design, indicators: Indicators, t: int, most: int = 5000) -> np.ndarray:
    """The first level combinations of a term that were never observed."""
    sizes = [len(design.factors[f].levels) for f in design.terms[t].factors]
    if math.prod(sizes) == len(indicators.levels[t]):
        return np.zeros((0, len(sizes)), np.intp)
    seen = set(map(tuple, indicators.levels[t].tolist()))
    empty = (cell for cell in itertools.product(*map(range, sizes)) if cell not in seen)
    return np.array(list(itertools.islice(empty, most)))


def _crossed(pieces: Sequence[np.ndarray]) -> np.ndarray:
    """Row by row, every product of one column from each piece, with the first piece varying fastest."""
    result = np.ones((1, 1))
    for piece in pieces:
        pairs = piece[:, :, None] * result[:, None, :]
        result = pairs.reshape(len(pairs), -1)
    return result


def _inverse(matrix: np.ndarray) -> np.ndarray:
    """A right inverse of a contrast matrix, with its zeros and whole numbers exact."""
    scale = linalg.nonzero(np.abs(matrix).max(axis=0))
    square = matrix.shape[0] == matrix.shape[1]
    inverse = (np.linalg.inv if square else np.linalg.pinv)(matrix / scale)
    return np.where(np.abs(inverse - inverse.round()) < 1e-13, inverse.round(), inverse) / scale[:, None]
