"""The reference grid: which L and which M make each marginal mean."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mvglm.core import linalg
from mvglm.core.rows import margin
from mvglm.design.formula import constraints
from mvglm.design.sources import new_data
from mvglm.design.spec import Covariate, Design
from mvglm.errors import MvglmError, check_choice, listing, unknown
from mvglm.inference.fit import Fit
from mvglm.inference.term_notes import parents

_MOST_MEANS = 100_000


def as_names(by: Any) -> list[str]:
    """``by`` as a list."""
    names = [] if by is None else list(by) if isinstance(by, (list, tuple)) else [by]
    if not all(isinstance(name, str) for name in names):
        raise MvglmError(f"by must be the name of a factor or a list of them, not {by!r}.")
    return names


class Grid:
    """The means for each combination of some factors' levels, for each response or measure.

    Attributes
    ----------
    names, levels, codes
        The factors as the user named them, the levels of each, and the level of each for every mean.
    is_within
        For each of those factors, whether it is a within factor.
    row, column
        For every mean, its row of L and its column of each M.
    functions, estimable
        The rows of L, and which of them the data determine.
    transforms
        M for each response or measure, by its name.
    """

    def __init__(self, fit: Fit, by: Any, at: Mapping[str, Any] | None, weights: str) -> None:
        self.fit, design = fit, fit.design
        self._proportional = check_choice("weights", weights, ("equal", "proportional")) == "proportional"
        self.notes: list[str] = []
        inner = design.within.factors if design.within else {}
        self._nesting = {f: self._parents(f) for f in range(len(design.factors))}
        self.names, self._between = self._factors(as_names(by), inner)
        self.is_within = [name in inner for name in self.names]
        between = iter(self._between)
        self.levels = [inner[n] if n in inner else design.factors[next(between)].levels for n in self.names]
        if math.prod(map(len, self.levels)) > _MOST_MEANS and not any(
            self._nesting[f] for f in self._between
        ):
            raise MvglmError(
                f"{listing(self.names)} have more than {_MOST_MEANS:,} combinations. Ask for fewer factors."
            )

        cells = self._cells()
        chosen = [name for name in self.names if name in inner]
        occasions = np.array(list(itertools.product(*(range(len(inner[name])) for name in chosen))), np.intp)
        row, column = np.indices((len(cells), len(occasions))).reshape(2, -1)
        codes, mask = np.empty((len(row), len(self.names)), np.intp), np.array(self.is_within, bool)
        codes[:, ~mask], codes[:, mask] = cells[row], occasions[column]
        order = np.lexsort([row, *codes.T[::-1]])
        self.codes, self.row, self.column = codes[order], row[order], column[order]
        self.transforms = self._transforms(chosen, occasions)

        self.at, inputs = covariate_values(design, at, self.notes)
        self._working, self._lacking = self._rows(cells, inputs)
        self.functions = fit.solution.functions(self._working)
        self.estimable = self.is_estimable(None)
        others = [factor.name for f, factor in enumerate(design.factors) if f not in self._between]
        self.averaged = others + [name for name in inner if name not in chosen]

    def _parents(self, f: int) -> tuple[int, ...]:
        """The factors that this one is nested in. Where every combination is there, it counts as crossed."""
        design = self.fit.design
        found = tuple(sorted(parents(design, f)))
        cells = self.fit.sample.reduction.cells
        combinations = len(margin(cells, found)[1]) * len(design.factors[f].levels)
        return found if len(margin(cells, (*found, f))[1]) < combinations else ()

    def _factors(self, asked: list[str], inner: Mapping[str, Any]) -> tuple[list[str], list[int]]:
        design, names, between = self.fit.design, [], []
        for name in asked:
            is_term = ":" in name and name not in inner and not design.variables_called(name)
            names += [piece.strip() for piece in name.split(":")] if is_term else [name]
        between = [design.find_factor(name, inner) for name in names if name not in inner]
        if len(set(between)) < len(between) or len(set(names)) < len(names):
            raise MvglmError(f"by names a factor twice: {listing(names)}.")
        outer = list(dict.fromkeys(g for f in between for g in self._nesting[f] if g not in between))
        if outer:
            added = [design.factors[g].name for g in outer]
            self.notes.append(
                f"{listing(added, show=str)} is added to the factors, as another is nested in it."
            )
            return added + names, outer + between
        return names, between

    def _cells(self) -> np.ndarray:
        """The combinations of the between factors' levels: all, but for those that nesting rules out."""
        design, observed = self.fit.design, self.fit.sample.reduction.cells
        nested = [f for f in self._between if self._nesting[f]]
        linked = [f for f in self._between if f in nested or any(f in self._nesting[g] for g in nested)]
        free = [f for f in self._between if f not in linked]
        choices = [
            margin(observed, linked)[1].tolist(),
            *([[i] for i in range(len(design.factors[f].levels))] for f in free),
        ]
        cells = np.array([sum(parts, []) for parts in itertools.product(*choices)], np.intp)
        return cells[:, [(linked + free).index(f) for f in self._between]]

    def _transforms(self, chosen: list[str], occasions: np.ndarray) -> dict[str, np.ndarray]:
        within = self.fit.design.within
        if within is None:
            return dict(zip(self.fit.responses, np.eye(len(self.fit.responses))[:, :, None], strict=True))
        identities = [np.eye(len(within.factors[name])) for name in chosen]
        columns = [
            within.combine(
                {name: eye[:, [i]] for name, eye, i in zip(chosen, identities, occasion, strict=True)}
            )
            for occasion in occasions
        ]
        return {
            name: within.spread(np.hstack(columns), m)
            for m, name in enumerate(within.measures or ["response"])
        }

    def _shares(self, t: int) -> np.ndarray:
        """For each observed level combination of a term, its weight in the mean that it belongs to."""
        design, reduction = self.fit.design, self.fit.sample.reduction
        indicators = self.fit.solution.indicators
        averaged = [f for f in design.terms[t].factors if f not in self._between]

        def total(factors: Sequence[int], values: np.ndarray) -> np.ndarray:
            group = margin(reduction.cells, factors)[0]
            return np.bincount(group, values)[group]

        shares = np.ones(len(reduction.cells))
        if self._proportional:
            given = sorted({g for f in averaged for g in self._nesting[f] if g in self._between})
            shares = total(given + averaged, reduction.counts) / total(given, reduction.counts)
        for f in () if self._proportional else averaged:
            shares /= np.rint(
                total(self._nesting[f], 1 / total((*self._nesting[f], f), np.ones(len(shares))))
            )
        found = np.empty(len(indicators.levels[t]))
        found[indicators.level_of[t]] = shares
        return found

    def _rows(self, cells: np.ndarray, inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The working rows of L, and the weight that each would put on each set of empty cells."""
        solution = self.fit.solution
        indicators = solution.indicators
        products = indicators.products.evaluate((inputs - solution.reduction.covariate_origin)[None])
        entries = indicators.entries([np.zeros(1, np.intp)] * len(indicators.terms), products)
        blocks, lacking = [], [np.zeros((len(cells), 0))]
        for t, (term, (_, values)) in enumerate(zip(indicators.terms, entries, strict=True)):
            fixed = [f for f in term.factors if f in self._between]
            wanted = cells[:, [self._between.index(f) for f in fixed]]
            observed = indicators.levels[t][:, [term.factors.index(f) for f in fixed]]
            key = margin(np.concatenate([wanted, observed]), range(len(fixed)))[0]
            weights = (key[: len(cells), None] == key[len(cells) :]) * self._shares(t)
            blocks.append(np.kron(weights, values))
            short = linalg.cancelled(1 - weights.sum(axis=1), np.ones(1))
            lacking.append(
                (key[: len(cells), None] == np.unique(key[: len(cells)][short != 0])) * short[:, None]
            )
        return np.hstack(blocks), np.hstack(lacking)

    def is_estimable(self, weights: np.ndarray | None) -> np.ndarray:
        """Whether the data determine combinations of L's rows, which they may though a row alone is not."""
        working, lacking = self._working, self._lacking
        if weights is not None:
            working, lacking = linalg.product(weights, working), linalg.product(weights, lacking)
        return self.fit.solution.is_estimable(working) & ~lacking.any(axis=1)

    def labels(self, means: np.ndarray, factors: Sequence[int]) -> list[Any]:
        """What some means are called by some of the factors: a level, or several joined by commas."""
        cells = [[self.levels[j][code[j]] for j in factors] for code in self.codes[means].tolist()]
        return [cell[0] if len(cell) == 1 else ", ".join(map(str, cell)) for cell in cells]


def covariate_values(
    design: Design, at: Mapping[str, Any] | None, notes: list[str]
) -> tuple[dict[str, Any], np.ndarray]:
    """Where the covariates are held: by name for a summary, and as the design's columns.

    A column is held at its mean and then transformed, as emmeans does. Where that cannot be done, the
    computed covariate is held at its own mean.
    """
    if not isinstance(at, Mapping | None):
        raise MvglmError(f"at must map covariates to values, as in {{'x': 1.5}}, not {at!r}.")
    in_factors = {name for factor in design.factors for name, _ in factor.expression.inputs}

    def sources(covariate: Covariate) -> list[str]:
        expression = covariate.expression
        names = [name for name, _ in expression.inputs] if expression and expression.is_rowwise else []
        return names if all(name in design.input_means and name not in in_factors for name in names) else []

    valid = list(dict.fromkeys(name for v in design.covariates for name in [*sources(v), v.name]))
    given = {}
    for name, value in (at or {}).items():
        if name not in valid:
            raise MvglmError(f"In at: {unknown('covariate', name, valid)}")
        given[name] = constraints.numbers(value, f"at[{name!r}]").ravel()
        width = next((len(v.columns) for v in design.covariates if v.name == name), 1)
        if len(given[name]) != width:
            raise MvglmError(
                f"at[{name!r}] must be {'one number' if width == 1 else f'{width} numbers'}, not {value!r}."
            )

    shown: dict[str, Any] = {}
    columns = [np.zeros(0)]
    for v, covariate in enumerate(design.covariates):
        if covariate.name in given or not sources(covariate):
            for name in given.keys() & {name for name, _ in getattr(covariate.expression, "inputs", ())} - {
                covariate.name
            }:
                raise MvglmError(
                    f"{covariate.name} cannot follow at[{name!r}]. Give it a value by its own name."
                )
            columns.append(given.get(covariate.name, covariate.mean))
            shown |= dict(zip(covariate.columns, columns[-1].tolist(), strict=True))
            continue
        inputs = {
            name: given[name].item() if name in given else design.input_means[name]
            for name in sources(covariate)
        }
        columns.append(new_data.covariate_at(design, v, inputs))
        shown |= inputs
    for covariate, values in zip(design.covariates, columns[1:], strict=True):
        if given and ((values < covariate.low) | (values > covariate.high)).any():
            notes.append(f"{covariate.name} is held at a value outside the data.")
    return shown, np.concatenate(columns)
