"""The L, M and C that a user states, checked and made into a `LinearHypothesis`."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mvglm.core import linalg
from mvglm.core.solution import Functions
from mvglm.design.formula import constraints
from mvglm.errors import MvglmError, NotEstimableError, counted, listing
from mvglm.inference.fit import Fit
from mvglm.inference.hypothesis import CodedL, LinearHypothesis


@dataclass(frozen=True)
class _Independent:
    """The rows of a matrix that add to its rank, and the weights that make every row from them."""

    kept: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, matrix: np.ndarray, units: np.ndarray | None = None) -> _Independent:
        """The rank is judged with each column in these units, by default its own length."""
        units = linalg.nonzero(linalg.norms(matrix)) if units is None else units
        return cls(*linalg.independent_rows(matrix / units))


def coded_functions(fit: Fit, L: np.ndarray) -> tuple[Functions, np.ndarray]:
    """Rows of weights on the coded coefficients as functions, and which of them are estimable."""
    coding, solution = fit.coding, fit.solution
    raw = linalg.product(L, coding.to_raw)
    working = solution.indicators.rows_to_working(raw)
    estimable = np.ones(len(L), bool)
    if solution.rank < len(coding.names):
        gross = np.abs(raw) @ np.abs(coding.from_raw) + np.abs(L)
        avoids_empty_cells = (np.abs(raw @ coding.from_raw - L) <= 1e-8 * gross).all(axis=1)
        estimable = solution.is_estimable(working) & avoids_empty_cells
    return solution.functions(working), estimable


def estimable_functions(fit: Fit, L: np.ndarray, labels: list[Any]) -> Functions:
    """The same for rows that must all be estimable."""
    functions, estimable = coded_functions(fit, L)
    if estimable.all():
        return functions
    cells = fit.coding.empty_cells_under(L[~estimable])
    if cells:
        cause = f"needs the empty cell {listing(cells, show=str)}"
    else:
        cause = "cannot be told apart from other coefficients, since their columns are collinear (aliased)"
    raise NotEstimableError(
        f"The hypothesis is not estimable: {labels[int(estimable.argmin())]} {cause}. "
        "Test only what the data determine, as manova() does."
    )


def stated_m(fit: Fit, M: Any) -> LinearHypothesis:
    """The hypothesis about a user's M, less any columns that the others imply, with no L yet."""
    return LinearHypothesis.about(fit) if M is None else _read_m(fit, M)[0]


def _read_m(fit: Fit, M: Any) -> tuple[LinearHypothesis, _Independent]:
    if M is None:
        return LinearHypothesis.about(fit), _Independent(np.arange(len(fit.responses)), fit.identity)
    given = constraints.read_columns(M, fit.responses)
    columns = _Independent.of(given.weights)
    hypothesis = LinearHypothesis.about(
        fit, given.weights[columns.kept].T, [given.labels[j] for j in columns.kept]
    )
    if len(columns.kept) < len(given.weights):
        note = (
            f"M has {counted(len(given.weights), 'column')} but rank {len(columns.kept)}. "
            "Those implied by earlier ones are left out."
        )
        hypothesis = replace(hypothesis, notes=(note,))
    return hypothesis, columns


def stated_hypothesis(fit: Fit, L: Any, M: Any, C: Any) -> LinearHypothesis:
    """The hypothesis that a user stated."""
    given = constraints.read_rows(L, fit.coding.names)
    functions = estimable_functions(fit, given.weights, given.labels)
    hypothesis, columns = _read_m(fit, M)
    constants = _constants(C, given, len(columns.weights), fit.responses if M is None else None)

    # An offset or a unit can hide rank on either set of coefficients, so take the higher of the two.
    working = fit.solution.indicators.rows_to_working(linalg.product(given.weights, fit.coding.to_raw))
    candidates = [_Independent.of(given.weights), _Independent.of(working, fit.solution.units)]
    rows = max(candidates, key=lambda candidate: len(candidate.kept))

    kept = constants[np.ix_(rows.kept, columns.kept)]
    implied = rows.weights @ kept @ columns.weights.T
    gross = np.abs(rows.weights) @ np.abs(kept) @ np.abs(columns.weights.T)
    if (np.abs(implied - constants) > 1e-8 * gross).any():
        raise MvglmError(
            "The hypothesis contradicts itself: C gives other values where L or M repeats itself."
        )
    notes = hypothesis.notes
    if len(rows.kept) < len(functions):
        notes += (f"L has {counted(len(functions), 'row')} but rank {len(rows.kept)}, the hypothesis df.",)
    return replace(
        hypothesis,
        functions=functions[rows.kept],
        C=kept if kept.any() else None,
        stated=CodedL(given.weights, given.labels, functions),
        notes=notes,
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
            f"C has shape {values.shape}, but needs {shape}: "
            "a row for each row of L and a column for each column of M."
        )
    return np.broadcast_to(values, shape)
