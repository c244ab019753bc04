"""A family of estimates: labels, rows of weights on a grid's means, and the estimator to ask about them."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from mvglm.analyses.means.grid import Grid
from mvglm.core.estimands import Estimands
from mvglm.core.rows import margin
from mvglm.design.limits import check_memory
from mvglm.errors import MvglmError, check_probability, listing, warn
from mvglm.inference import multiplicity
from mvglm.inference.estimator import Estimator
from mvglm.inference.least_squares import LeastSquares
from mvglm.inference.term_notes import empty_cells
from mvglm.inference.terms import find_term


class Estimates(NamedTuple):
    """Arrays of responses × rows. The first two are NaN where a row is not estimable."""

    value: np.ndarray
    se: np.ndarray
    df: np.ndarray


@dataclass(frozen=True, eq=False)
class Family:
    """Combinations of a grid's means, the same for each response. The means themselves are one.

    Attributes
    ----------
    weights
        Sparse, rows × means.
    levels, labels
        The leading columns of a table: those that the user's factors name, then those that we name.
    alpha, facts, notes
        What the answers take over from the means.
    """

    grid: Grid
    estimator: Estimator
    weights: Any
    levels: dict[str, Any]
    labels: dict[str, list[Any]]
    alpha: float
    facts: dict[str, object]
    notes: tuple[str, ...]

    def __len__(self) -> int:
        return self.weights.shape[0]

    @property
    def responses(self) -> list[str]:
        return list(self.grid.transforms)

    def combined(self, weights: Any, levels: dict[str, Any], labels: dict[str, list[Any]]) -> Family:
        """The family of some combinations of these rows."""
        return replace(self, weights=sparse.csr_array(weights) @ self.weights, levels=levels, labels=labels)

    def estimands(self, response: str, rows: np.ndarray) -> Estimands:
        """K for some rows, in rising order, of one response."""
        weights = self.weights if len(rows) == len(self) else self.weights[rows]
        return self.grid.estimands(response).combined(weights)

    @functools.cached_property
    def estimable(self) -> np.ndarray:
        return self.grid.estimability.is_estimable(self.weights)

    @functools.cached_property
    def estimates(self) -> Estimates:
        shape = (len(self.responses), len(self))
        what = f"A table of {shape[0] * shape[1]:,} rows"
        check_memory(what, 24 * shape[0] * shape[1], "Ask for fewer means, or fit fewer responses.")
        value, se, df = np.full((3, *shape), np.nan)
        value[:, self.estimable] = se[:, self.estimable] = 0
        if isinstance(self.estimator, LeastSquares):  # these df do not depend on the row
            df[:] = self.estimator.error.df
        rows = np.flatnonzero(self.estimable & ~self.grid.estimability.is_zero(self.weights))
        if len(rows):
            first = self.estimands(self.responses[0], rows)
            for i, M in enumerate(self.grid.transforms.values()):
                K = replace(first, M=M)
                value[i, rows] = self.estimator.estimates(K)
                se[i, rows] = self.estimator.standard_errors(K)
                df[i, rows] = self.estimator.df(K)
        return Estimates(value, se, df)

    def limits(self) -> tuple[np.ndarray, np.ndarray]:
        """The lower and the upper confidence limits, each for its own row."""
        value, se, df = self.estimates
        half = np.where(se == 0, 0, se * multiplicity.critical_value("none", self.alpha, df))
        return value - half, value + half

    def table(self, columns: Mapping[str, np.ndarray]) -> pd.DataFrame:
        """The labels beside some arrays of responses × rows, with the rows of each response in turn."""
        responses = self.responses
        labels = {name: values * len(responses) for name, values in self.labels.items()}
        labels["response"] = [response for response in responses for _ in range(len(self))]
        values = {name: array.ravel() for name, array in columns.items()}
        return flat_table(self.levels, {**labels, **values})


def family_of_means(grid: Grid, alpha: float = 0.05, error: str | None = None) -> Family:
    """The grid's means or slopes themselves. ``error`` names a term to serve as their error."""
    fit, every, factors = grid.fit, np.arange(len(grid)), range(len(grid.names))
    check_probability("alpha", alpha)
    if not isinstance(error, str | None):
        raise MvglmError(f"error must name one term, such as 'block:variety', not {error!r}.")
    estimator = fit.estimator_with_error(error)
    facts, notes = fit.facts(), [*fit.notes, *grid.notes]
    if grid.slope is not None:
        facts["Slope of"] = grid.slope
    if grid.averaged:
        facts["Averaged over"] = f"{listing(grid.averaged, show=str)}, with {grid.weights} weights"
    if grid.at:
        facts["Held at"] = listing(grid.at.items(), show=lambda pair: f"{pair[0]} = {pair[1]:.6g}")
    if error is not None:
        t = find_term(fit.design, error)
        facts["Error term"] = fit.design.term_names[t]
        notes += _error_warnings(grid, t)
    facts["Confidence"] = f"{100 * (1 - alpha):g}%"
    if not grid.estimable.all():
        lost = listing(grid.labels(every[~grid.estimable[grid.row]], factors), show="({})".format)
        noun = "mean" if grid.slope is None else "slope"
        notes.append(f"Not estimable: the {noun} of {lost}. {empty_cells(fit) or 'Some terms are aliased.'}")
    weights = sparse.csr_array((np.ones(len(grid)), every, np.arange(len(grid) + 1)))
    return Family(
        grid, estimator, weights, level_columns(grid, every, factors), {}, alpha, facts, tuple(notes)
    )


def _error_warnings(grid: Grid, t: int) -> list[str]:
    """Warn where a term is the error for a factor that varies within the term's own cells."""
    design, cells = grid.fit.design, grid.fit.sample.reduction.cells
    units = design.terms[t].factors
    count = len(margin(cells, units)[1])
    inner = [f for f in grid.between_factors() if len(margin(cells, (*units, f))[1]) > count]
    if not inner:
        return []
    names = listing((design.factors[f].name for f in inner), show=str)
    message = (
        f"{names} varies within the cells of {design.term_names[t]}, so that term is not the error of these "
        f"means. Compare the levels of {names} without error=, and the other factors with {names} left out "
        f"of the means. To compare those at one level of {names}, use from_long with {names} in within=."
    )
    warn(message)
    return [message]


def level_columns(grid: Grid, means: np.ndarray, factors: Sequence[int]) -> dict[str, pd.Series]:
    """The levels of some means, as a column for each factor. Only a covariate's values become floats."""
    columns = {}
    for j in factors:
        keeps_type = grid.is_covariate[j] or isinstance(grid.levels[j][0], (str, int))
        columns[grid.names[j]] = pd.Series(grid.labels(means, [j]), dtype=None if keeps_type else object)
    return columns


def flat_table(levels: Mapping[str, pd.Series], columns: Mapping[str, Any]) -> pd.DataFrame:
    """The levels, repeated as often as need be, and then the columns."""
    rows = np.arange(len(next(iter(columns.values()))))
    leading = {}
    for name, values in levels.items():
        repeated = pd.Series(values.array[rows % len(values)], dtype=values.dtype)
        leading[f"{name} (factor)" if name in columns else name] = repeated
    return pd.DataFrame({**leading, **columns})


def within_each(grid: Grid, factors: Sequence[int]) -> str:
    """The end of a sentence that says where a family lies."""
    if not factors:
        return ""
    return f" within each level of {listing((grid.names[j] for j in factors), show=str)}"
