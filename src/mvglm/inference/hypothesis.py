"""A choice of L, M, C and the error: from a term, or from what the user wrote."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mvglm.core import linalg
from mvglm.core.solution import Functions
from mvglm.core.sscp import ErrorTerm, Sscp, evaluate
from mvglm.design.formula import constraints
from mvglm.errors import MvglmError, NotEstimableError, counted, listing
from mvglm.inference.fit import Fit

Rows = tuple[np.ndarray, list[Any], Functions]  # L on the coded coefficients, its labels, and its functions


@dataclass(frozen=True, eq=False)
class Question:
    """L B M = C against an error.

    Attributes
    ----------
    functions
        Independent rows of L, to which the rows of ``C`` belong.
    error, columns
        The error of Y M, and the names of its columns.
    term, typ
        Where L is a term's hypothesis.
    written
        L as the user gave it, redundant rows and all.
    """

    fit: Fit
    functions: Functions
    error: ErrorTerm
    columns: list[Any]
    M: np.ndarray | None = None
    C: np.ndarray | None = None
    term: int | None = None
    typ: int | None = None
    error_name: str | None = None
    written: Rows | None = None
    notes: tuple[str, ...] = ()

    @classmethod
    def about(cls, fit: Fit, M: np.ndarray | None = None, columns: Sequence[Any] | None = None) -> Question:
        """A question about some combinations of the responses, with no L yet."""
        nothing = Functions(np.zeros((0, fit.solution.rank)), np.zeros(0))
        return cls(
            fit, nothing, fit.error.transformed(M), list(fit.responses if columns is None else columns), M
        )

    def of_term(self, t: int, typ: int) -> Question:
        return replace(self, functions=self.fit.hypotheses.get(t, typ).functions, term=t, typ=typ)

    def against(self, name: str | None, typ: int) -> Question:
        """With a term's H in place of the residual error."""
        if name is None:
            return self
        t = self.fit.design.find_term(name)
        error = replace(self, functions=self.fit.functions(t, typ)).sscp().as_error()
        return replace(self, error=error, error_name=self.fit.design.term_names[t])

    def sscp(self) -> Sscp:
        return evaluate(self.fit.solution, self.functions, self.error, self.M, self.C)

    def facts(self, error: ErrorTerm) -> dict[str, object]:
        facts = self.fit.facts(self.typ)
        if self.written is not None:
            facts["L"] = listing(self.written[1], show=str)
        if self.M is not None:
            facts["M"] = listing(self.columns, show=str)
        if self.C is not None:
            facts["C"] = listing(self.C.ravel(), show="{:g}".format)
        return (
            facts
            | ({"Error term": self.error_name} if self.error_name else {})
            | {"Error df": f"{error.df:,.0f}"}
        )

    def raw(self) -> np.ndarray:
        """L on the raw indicator coefficients."""
        solution = self.fit.solution
        if self.term is not None and self.typ is not None:
            raw = self.fit.hypotheses.get(self.term, self.typ).raw
            if raw is not None:
                return raw
        working = self.functions.coordinates @ solution.design
        floor = 1e-12 * np.outer(linalg.norms(self.functions.coordinates.T), linalg.norms(solution.design))
        return solution.indicators.rows_to_raw(np.where(np.abs(working) > floor, working, 0))

    @functools.cached_property
    def rows(self) -> Rows:
        """L as it is shown: as written, or else in reduced echelon form on the term's own coefficients."""
        if self.written is not None:
            return self.written
        coding = self.fit.coding
        L = linalg.product(self.raw(), coding.from_raw)
        simplify = linalg.echelon(L, coding.term_columns[self.term] if self.term is not None else [])
        L = linalg.product(simplify, L)
        labels = [constraints.describe(row, coding.names, f"L{i + 1}") for i, row in enumerate(L)]
        return L, labels, self.functions.combined(simplify)


def coded_functions(fit: Fit, L: np.ndarray) -> tuple[Functions, np.ndarray]:
    """Rows of weights on the coded coefficients as functions, and which of them are estimable."""
    coding, solution = fit.coding, fit.solution
    raw = linalg.product(L, coding.to_raw)
    working = solution.indicators.rows_to_working(raw)
    estimable = np.ones(len(L), bool)
    if solution.rank < len(coding.names):
        gross = np.abs(raw) @ np.abs(coding.from_raw) + np.abs(L)
        estimable = solution.is_estimable(working) & (np.abs(raw @ coding.from_raw - L) <= 1e-8 * gross).all(
            axis=1
        )
    return solution.functions(working), estimable


def transformation(fit: Fit, M: Any) -> Question:
    """The question about a user's M, less any columns that the others imply."""
    return _transformation(fit, M)[0]


def _transformation(fit: Fit, M: Any) -> tuple[Question, np.ndarray, np.ndarray]:
    """Also the columns that were kept, and the weights that make all the columns from them."""
    p = len(fit.responses)
    if M is None:
        return Question.about(fit), np.arange(p), np.eye(p)
    given = constraints.read_columns(M, fit.responses)
    scaled = given.weights / linalg.nonzero(linalg.norms(given.weights))
    kept, weights = linalg.independent_rows(scaled)
    question = Question.about(fit, given.weights[kept].T, [given.labels[j] for j in kept])
    if len(kept) < len(scaled):
        note = (
            f"M has {counted(len(scaled), 'column')} but rank {len(kept)}. Those implied by earlier ones are "
            "left out."
        )
        question = replace(question, notes=(note,))
    return question, kept, weights


def written(fit: Fit, L: Any, M: Any, C: Any) -> Question:
    """The question that a user wrote."""
    given = constraints.read_rows(L, fit.coding.names)
    functions, estimable = coded_functions(fit, given.weights)
    if not estimable.all():
        cells = fit.coding.empty_cells_under(given.weights[~estimable])
        cause = (
            f"needs the empty cell {listing(cells, show=str)}"
            if cells
            else "parts coefficients that are aliased"
        )
        raise NotEstimableError(
            f"The hypothesis is not estimable: {given.labels[int(estimable.argmin())]} {cause}. "
            "Test only what the data determine, as manova() does."
        )
    question, columns, column_weights = _transformation(fit, M)
    constants = _constants(C, given, len(column_weights), fit.responses if M is None else None)
    # Judged on the working coefficients in their own units, where neither offsets nor units blur the rank.
    solution = fit.solution
    working = solution.indicators.rows_to_working(linalg.product(given.weights, fit.coding.to_raw))
    plain_rows = linalg.independent_rows(given.weights / linalg.nonzero(linalg.norms(given.weights)))
    rows, row_weights = max(
        plain_rows, linalg.independent_rows(working / solution.units), key=lambda r: len(r[0])
    )
    kept = constants[np.ix_(rows, columns)]
    implied = row_weights @ kept @ column_weights.T
    if (
        np.abs(implied - constants) > 1e-8 * (np.abs(row_weights) @ np.abs(kept) @ np.abs(column_weights.T))
    ).any():
        raise MvglmError(
            "The hypothesis contradicts itself: C gives other values where L or M repeats itself."
        )
    notes = [f"L has {counted(len(functions), 'row')} but rank {len(rows)}, which is the hypothesis df."]
    return replace(
        question,
        functions=functions[rows],
        C=kept if kept.any() else None,
        written=(given.weights, given.labels, functions),
        notes=(*question.notes, *notes * (len(rows) < len(functions))),
    )


def _constants(C: Any, L: constraints.Combinations, width: int, responses: list[str] | None) -> np.ndarray:
    shape = (len(L.weights), width)
    if C is None:
        return np.broadcast_to(L.constants[:, None], shape)
    if L.constants.any():
        raise MvglmError("Give the constants either in the strings of L or as C, not in both.")
    if isinstance(C, (pd.Series, pd.DataFrame)) and responses and set(C.keys()) == set(responses):
        C = C[responses]
    values = constraints.numbers(C, "C")
    if values.ndim == 1 and 1 in shape and len(values) == max(shape):
        values = values.reshape(shape)
    if values.shape not in ((), shape):
        raise MvglmError(
            f"C has shape {values.shape}, but needs {shape}: a row for each row of L and a column for each "
            "of M."
        )
    return np.broadcast_to(values, shape)
