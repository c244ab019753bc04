"""A linear hypothesis L B M = C, and the estimator that is to test it."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mvglm.core import linalg
from mvglm.core.estimands import Estimands
from mvglm.core.solution import Functions
from mvglm.core.sscp import ErrorTerm, Sscp
from mvglm.design.formula import constraints
from mvglm.design.within import Within
from mvglm.errors import listing
from mvglm.inference.estimator import Estimator, needs_sscp
from mvglm.inference.fit import Fit
from mvglm.inference.least_squares import LeastSquares
from mvglm.inference.options import StatisticOptions
from mvglm.inference.statistics import Statistics
from mvglm.inference.term_notes import effect_notes
from mvglm.inference.terms import Effect


@dataclass(frozen=True)
class CodedL:
    """L as a user reads it: weights on the coded coefficients, a label for each row, and its functions."""

    weights: np.ndarray
    labels: list[Any]
    functions: Functions


@dataclass(frozen=True, eq=False)
class LinearHypothesis:
    """L B M = C.

    Attributes
    ----------
    functions
        Independent rows of L, to which the rows of ``C`` belong.
    M, columns
        M, or None for the responses as they are; and the names of its columns.
    term, typ, order, within
        Where L is a term's hypothesis: the term, the SSCP type, any order for Type I, and the within
        factors whose contrasts make M.
    stated
        L as the user gave it, redundant rows and all.
    """

    fit: Fit
    estimator: Estimator
    functions: Functions
    columns: list[Any]
    M: np.ndarray | None = None
    C: np.ndarray | None = None
    term: int | None = None
    typ: int | None = None
    order: tuple[int, ...] | None = None
    within: tuple[str, ...] = ()
    stated: CodedL | None = None
    notes: tuple[str, ...] = ()

    @classmethod
    def about(
        cls, fit: Fit, M: np.ndarray | None = None, columns: Sequence[Any] | None = None
    ) -> LinearHypothesis:
        """A hypothesis about some combinations of the responses, with no L yet."""
        nothing = Functions(np.zeros((0, fit.solution.rank)), np.zeros(0))
        return cls(fit, fit.estimator, nothing, list(fit.responses if columns is None else columns), M)

    @classmethod
    def about_within(
        cls, fit: Fit, within: Within, factors: Sequence[str], measure: int | None = None
    ) -> LinearHypothesis:
        """The same about the orthonormal contrasts of some within factors, for one measure or for all."""
        M = within.orthonormal(factors)
        columns = ["mean"]
        if factors:
            columns = [f"{':'.join(factors)} {j + 1}" for j in range(M.shape[1])]
        if measure is None and within.n_measures > 1:
            columns = [f"{name} {column}" for name in within.measures for column in columns]
        return replace(cls.about(fit, within.spread(M, measure), columns), within=tuple(factors))

    @classmethod
    def of_effect(cls, fit: Fit, effect: Effect, typ: int) -> LinearHypothesis:
        """A term on all the responses, or a within effect on the contrasts of its factors."""
        if not effect.within:
            return cls.about(fit).of_term(effect.term, typ)
        assert fit.design.within is not None
        return cls.about_within(fit, fit.design.within, effect.within).of_term(effect.term, typ)

    def of_term(self, t: int, typ: int, order: tuple[int, ...] | None = None) -> LinearHypothesis:
        """With a term's L."""
        functions = self.fit.hypotheses.get(t, typ, order).functions
        return replace(self, functions=functions, term=t, typ=typ, order=order)

    def estimands(self, functions: Functions | None = None) -> Estimands:
        """The entries of L B M, for the independent rows of L or for others."""
        M = self.fit.identity if self.M is None else self.M
        return Estimands(self.functions if functions is None else functions, M)

    def test(self, options: StatisticOptions | None = None) -> Statistics:
        """The estimator's joint test. It is NaN if it cannot be done."""
        return self.estimator.joint_test(
            self.estimands(), None if self.C is None else self.C.ravel(), options
        )

    def _least_squares(self) -> LeastSquares:
        if not isinstance(self.estimator, LeastSquares):
            raise needs_sscp("This analysis")
        return self.estimator

    def sscp(self) -> Sscp:
        """H and E, where the estimator has them."""
        return self._least_squares().sscp(self.estimands(), self.C)

    @functools.cached_property
    def error(self) -> ErrorTerm:
        """E alone."""
        return self._least_squares().error_of(self.estimands().M)

    def all_notes(self) -> list[str]:
        """What a reader must know of the data and of what is tested."""
        notes = [*self.fit.notes, *self.notes]
        if self.term is not None and self.typ is not None:
            notes += effect_notes(self.fit, [Effect(self.term, self.within)], self.typ, self.order)
        return notes

    def facts(self) -> dict[str, object]:
        """The head of a summary."""
        facts = self.fit.facts(self.typ)
        if self.order is not None:
            facts["Order"] = listing((self.fit.design.term_names[t] for t in self.order), 20, str)
        if self.stated is not None:
            facts["L"] = listing(self.stated.labels, show=str)
        if self.M is not None:
            facts["M"] = listing(self.columns, show=str)
        if self.C is not None:
            facts["C"] = listing(self.C.ravel(), show="{:g}".format)
        if isinstance(self.estimator, LeastSquares):
            if self.estimator.error_name:
                facts["Error term"] = self.estimator.error_name
            facts["Error df"] = f"{self.estimator.error.df:,.0f}"
        return facts

    def raw(self) -> np.ndarray:
        """L on the raw indicator coefficients."""
        solution = self.fit.solution
        if self.term is not None and self.typ is not None:
            raw = self.fit.hypotheses.get(self.term, self.typ, self.order).raw
            if raw is not None:
                return raw
        working = self.functions.coordinates @ solution.design
        floor = 1e-12 * np.outer(linalg.norms(self.functions.coordinates.T), linalg.norms(solution.design))
        return solution.indicators.rows_to_raw(np.where(np.abs(working) > floor, working, 0))

    @functools.cached_property
    def coded(self) -> CodedL:
        """L as it is shown: as stated, or else in reduced echelon form on the term's own coefficients."""
        if self.stated is not None:
            return self.stated
        coding = self.fit.coding
        L = linalg.product(self.raw(), coding.from_raw)
        simplify = linalg.echelon(L, [] if self.term is None else coding.term_columns[self.term])
        L = linalg.product(simplify, L)
        labels = [constraints.describe(row, coding.names, f"L{i + 1}") for i, row in enumerate(L)]
        return CodedL(L, labels, self.functions.combined(simplify))
