"""Tests of the effects of some of the means' factors within each level of the others."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mvglm.analyses.means.averaging import equal_shares
from mvglm.analyses.means.family import Family, flat_table, level_columns
from mvglm.analyses.means.grid import Grid
from mvglm.core import linalg
from mvglm.core.estimands import Estimands
from mvglm.core.rows import margin
from mvglm.core.solution import Functions
from mvglm.design.limits import check_memory
from mvglm.distributions.approximate import STATISTICS
from mvglm.errors import MvglmError, check_choice, listing
from mvglm.inference.options import check_flag
from mvglm.inference.statistics import Statistics
from mvglm.report import Analysis

_COLUMNS = ("value", "F", "df_num", "df_denom", "pvalue", "partial_eta_sq")
_NAMES = {
    "wilks": "Wilks' lambda",
    "pillai": "Pillai's trace",
    "hotelling": "Hotelling-Lawley trace",
    "roy": "Roy's largest root",
    "wald": "Wald",
}


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class SimpleEffects(Analysis):
    """Tests of effects within the levels of other factors.

    Attributes
    ----------
    table : DataFrame
        The ``by`` factors, then ``term, response, value, F, df_num, df_denom, pvalue, partial_eta_sq``.
    notes : tuple of str
        What was dropped, approximated or could not be tested, and why.
    """

    # For each row, the name of its statistic if it is multivariate, and whether its F is only a bound.
    _statistics: list[str | None]
    _is_bound: list[bool]

    def _apa_table(self) -> pd.DataFrame:
        return self._table.assign(statistic=self._statistics, is_bound=self._is_bound)


def simple_effects(means: Family, by: Any, multivariate: bool, statistic: str) -> SimpleEffects:
    check_choice("statistic", statistic, STATISTICS)
    grid, fit = means.grid, means.grid.fit
    inside, others, sets = grid.split(by)
    if not others:
        raise MvglmError("There is no effect to test. Give marginal_means a factor.")
    responses = {name: [M] for name, M in grid.transforms.items()}
    if check_flag("multivariate", multivariate):
        responses = {"all": list(grid.transforms.values())}

    notes, cases = list(means.notes), list(itertools.product(sets, _terms(grid, others)))
    names = [":".join(grid.names[j] for j in term) for _, term in cases]
    hypotheses, partial, untested = [], [], []
    for name, (own, term) in zip(names, cases, strict=True):
        functions, columns, is_whole = _hypothesis(grid, own, term, others)
        hypotheses.append((functions, columns))
        place = f"{name} at ({grid.labels(own[:1], inside)[0]})" if inside else name
        if not len(functions):
            untested.append(place)
        elif not is_whole:
            partial.append(place)
    if partial:
        notes.append(f"Only the estimable part is tested, with fewer df, of {listing(partial, show=str)}.")
    if untested:
        notes.append(f"Not tested, being not estimable or not in the model: {listing(untested, show=str)}.")

    tests = [
        means.estimator.joint_test(Estimands(functions, np.hstack([M @ columns for M in transforms])))
        for transforms in responses.values()
        for functions, columns in hypotheses
    ]
    for test in tests:
        notes += _test_notes(test, statistic)
    rows = [test.row(statistic) for test in tests]
    columns_of_table = {
        "term": names * len(responses),
        "response": [response for response in responses for _ in cases],
        **{name: [row[name] for row in rows] for name in _COLUMNS},
    }
    levels = level_columns(grid, np.array([own[0] for own, _ in cases]), inside)
    facts = {name: fact for name, fact in means.facts.items() if name != "Confidence"}
    return SimpleEffects(
        table=flat_table(levels, columns_of_table),
        notes=tuple(dict.fromkeys(notes)),
        _title="Simple effects",
        _facts=facts | {"Statistic": _NAMES[statistic if fit.has_sscp else "wald"], "Adjustment": "none"},
        _statistics=[statistic if test.sscp and test.sscp.error.size > 1 else None for test in tests],
        _is_bound=[_kind(test, statistic) == "upper bound" for test in tests],
    )


def _terms(grid: Grid, factors: Sequence[int]) -> list[tuple[int, ...]]:
    """Every set of the factors, by degree. A nested factor comes only with its parents."""
    return [
        term
        for size in range(1, len(factors) + 1)
        for term in itertools.combinations(factors, size)
        if all(g in term for j in term for g in grid.parents[j] if g in factors)
    ]


def _hypothesis(
    grid: Grid, means: np.ndarray, term: tuple[int, ...], factors: Sequence[int]
) -> tuple[Functions, np.ndarray, bool]:
    """An effect among some means: its L, its weights on the columns of M, and whether all is estimable."""
    rows, first_of_row = np.unique(grid.row[means], return_index=True)
    between = [j for j in factors if not grid.is_within[j]]
    wanted = _effect_weights(grid, means[first_of_row], between, term)
    estimable = grid.estimability.estimable_part(wanted, rows)
    functions = grid.functions[rows].combined(grid.estimability.independent_part(estimable, rows))

    columns, first_of_column = np.unique(grid.column[means], return_index=True)
    within = [j for j in factors if grid.is_within[j]]
    weights = _effect_weights(grid, means[first_of_column], within, term)
    return functions, np.eye(grid.n_columns)[:, columns] @ weights.T, len(estimable) == len(wanted)


def _effect_weights(grid: Grid, means: np.ndarray, factors: list[int], term: tuple[int, ...]) -> np.ndarray:
    """Weights on the means that average over the other factors and are blind to every lower term."""
    check_memory(f"A test among {len(means):,} means", 4 * len(means) ** 2, "Put more factors in by.")
    codes, own = grid.codes[means], [j for j in factors if j in term]
    cell, cells = margin(codes, own)
    shares = equal_shares(codes, [j for j in factors if j not in term], grid.parents)
    average = (cell == np.arange(len(cells))[:, None]) * shares
    lower_terms = [np.zeros((len(cells), 0))]
    for j in own:
        if not any(j in grid.parents[g] for g in own):
            level, levels = margin(cells, [i for i, g in enumerate(own) if g != j])
            lower_terms.append(np.eye(len(levels))[level])
    return linalg.Pivoted(np.hstack(lower_terms), linalg.NEGLIGIBLE).complement().T @ average


def _kind(test: Statistics, statistic: str) -> str:
    return test.kinds[0] if test.sscp is None else test.kinds[test.names.index(statistic)]


def _test_notes(test: Statistics, statistic: str) -> list[str]:
    if test.sscp is None:
        return list(test.notes)
    if not test.sscp.df:
        return []
    error = test.sscp.error
    if error.is_singular and error.df < error.size:
        return [
            f"Not tested where there are more responses and within contrasts than the {error.df:g} error df."
        ]
    if error.is_singular:
        return ["Not tested where the errors do not vary, or are linearly dependent."]
    if _kind(test, statistic) == "upper bound":
        return ["Roy's F is an upper bound, so its p-value is too small. Prefer another statistic."]
    if _kind(test, statistic) == "approximate":
        return ["With several responses and several hypothesis df, F is approximate."]
    return []
