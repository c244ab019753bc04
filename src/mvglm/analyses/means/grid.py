"""The reference grid: which row of L and which column of M make each marginal mean or slope."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mvglm.analyses.means import averaging
from mvglm.analyses.means.covariates import HeldCovariates
from mvglm.analyses.means.estimability import Estimability
from mvglm.analyses.means.variables import levels_of, occasion_name, read_variables
from mvglm.core.estimands import Estimands
from mvglm.core.rows import margin, members
from mvglm.design.limits import check_memory
from mvglm.design.within import Within
from mvglm.errors import MvglmError, check_choice, listing, unknown
from mvglm.inference.fit import Fit
from mvglm.inference.patterns import between_factors
from mvglm.inference.terms import ByVariable

_MOST_MEANS = 100_000


class Grid:
    """The means, or the slopes along a covariate, for each combination of some variables' levels.

    The variables are factors, and covariates for which ``at`` lists values. Here all count as factors.

    Attributes
    ----------
    names, levels, codes
        The factors as the user named them, the levels of each, and the level of each for every mean.
    parents
        For each of those factors, the positions of those among them that it is nested in.
    is_within
        For each, whether it selects columns of M rather than rows of L.
    is_repeated
        For each, whether it varies within a subject. It may do so in L, if the formula names it.
    row, column
        For every mean, its row of L and its column of each M.
    functions, estimable
        The rows of L, and which of them the data determine.
    estimability
        The same for combinations of them.
    transforms
        M for each response or measure, by its name.
    at, averaged
        Where the other covariates are held, and the names of the other factors.
    """

    def __init__(
        self,
        fit: Fit,
        by: Any,
        at: Mapping[str, Any] | None = None,
        weights: str = "equal",
        slope: Any = None,
    ) -> None:
        self.fit, design = fit, fit.design
        self.weights = check_choice("weights", weights, ("equal", "proportional"))
        if not isinstance(at, Mapping | None):
            raise MvglmError(f"at must map covariates to values, as in {{'x': 1.5}}, not {at!r}.")
        at, self.notes = at or {}, list[str]()
        self._nesting = averaging.Nesting(fit)
        self._variables = self._with_parents(read_variables(design, by))
        self.names = [variable.name for variable in self._variables]
        self.levels = [levels_of(design, variable, at) for variable in self._variables]
        self.is_within = [variable.kind == "within" for variable in self._variables]
        self.is_covariate = [variable.kind == "covariate" for variable in self._variables]
        self._occasion_names = [occasion_name(design, variable) for variable in self._variables]
        self.is_repeated = [name is not None for name in self._occasion_names]
        self._between = {v.position: j for j, v in enumerate(self._variables) if v.kind == "between"}
        self.parents: list[list[int]] = [[] for _ in self.names]
        for f, j in self._between.items():
            self.parents[j] = [self._between[g] for g in self._nesting.parents[f] if g in self._between]

        self.codes = self._combinations()
        self.row = margin(self.codes, [j for j, within in enumerate(self.is_within) if not within])[0]
        self.column = margin(self.codes, [j for j, within in enumerate(self.is_within) if within])[0]
        self.transforms = self._transforms()
        working, deficits = self._rows(at, slope)
        functions = fit.solution.functions(working)
        # Row by row in memory, or each sparse product with them would begin with a copy.
        self.functions = replace(functions, coordinates=np.ascontiguousarray(functions.coordinates))
        self.estimable = np.asarray(~deficits.any(axis=1))
        self.estimability = Estimability(working, deficits, self.functions.coordinates, self.row, self.column)
        self.averaged = [factor.name for f, factor in enumerate(design.factors) if f not in self._between]
        if design.within:
            self.averaged += [name for name in design.within.factors if name not in self.names]

    def _with_parents(self, variables: list[ByVariable]) -> list[ByVariable]:
        """The variables, after any factors without which a nested one's levels have no meaning."""
        between = [variable.position for variable in variables if variable.kind == "between"]
        outer = dict.fromkeys(g for f in between for g in self._nesting.needed[f] if g not in between)
        added = [ByVariable("between", g, self.fit.design.factors[g].name) for g in outer]
        if added:
            names = listing((variable.name for variable in added), show=str)
            self.notes.append(f"{names} is added to the factors, as another is nested in it.")
        return added + variables

    def _combinations(self) -> np.ndarray:
        """The levels of every mean, in order: all combinations, but for those that nesting rules out."""
        sets = [
            ([self._between[f] for f in factors], codes)
            for factors, codes in self._nesting.combinations(list(self._between))
        ]
        for j, levels in enumerate(self.levels):
            if j not in self._between.values():
                sets.append(([j], np.arange(len(levels))[:, None]))
        sizes = [len(codes) for _, codes in sets]
        if math.prod(sizes) > _MOST_MEANS:
            raise MvglmError(
                f"{listing(self.names)} have more than {_MOST_MEANS:,} combinations. Ask for fewer factors."
            )
        combinations = np.empty((math.prod(sizes), len(self.names)), np.intp)
        for (positions, codes), chosen in zip(sets, np.indices(sizes), strict=True):
            combinations[:, positions] = codes[chosen.ravel()]
        return combinations[np.argsort(margin(combinations, range(len(self.names)))[0])]

    def _transforms(self) -> dict[str, np.ndarray]:
        fit = self.fit
        if fit.design.within is None:
            return dict(zip(fit.responses, np.eye(len(fit.responses))[:, :, None], strict=True))
        return self._occasion_weights(fit.design.within)

    def _occasion_weights(self, layout: Within) -> dict[str, np.ndarray]:
        """For each measure, the weights on a subject's values that make its score at each `occasion`."""
        repeated = [j for j, name in enumerate(self._occasion_names) if name]
        columns = []
        for codes in margin(self.codes, repeated)[1]:
            chosen = {}
            for j, code in zip(repeated, codes, strict=True):
                name, level = str(self._occasion_names[j]), self.levels[j][code]
                if level not in layout.factors[name]:
                    raise MvglmError(f"No subject was measured at {name} = {level}, so it has no variance.")
                chosen[name] = np.eye(len(layout.factors[name]))[:, [layout.factors[name].index(level)]]
            columns.append(layout.combine(chosen))
        names = self.fit.responses if self.fit.design.occasions else layout.measures or ["response"]
        return {name: layout.spread(np.hstack(columns), m) for m, name in enumerate(names)}

    def _rows(self, at: Mapping[str, Any], slope: Any) -> tuple[np.ndarray, np.ndarray]:
        """The working rows of L, and their deficits."""
        fit, design = self.fit, self.fit.design
        cells = self.codes[np.unique(self.row, return_index=True)[1]]
        entries = 4 * len(cells) * fit.solution.indicators.size
        check_memory(f"The grid of {listing(self.names)}", entries, "Ask for fewer factors.")
        varying = {}
        for j, occasion in enumerate(self._occasion_names):
            if self.is_covariate[j]:
                varying[self.names[j].strip("`")] = j
            elif design.occasions and occasion in design.input_means:
                if occasion in at:
                    raise MvglmError(
                        f"{occasion} is a factor too, so its means are at its levels. Leave it out of at."
                    )
                varying[str(occasion)] = j
        held = HeldCovariates(design, at, varying)
        setting_of, distinct = margin(cells, list(varying.values()))
        settings = [
            {name: self.levels[j][code] for (name, j), code in zip(varying.items(), codes, strict=True)}
            for codes in distinct
        ]
        values = np.array([held.values(setting) for setting in settings])
        self.at = held.shown()
        self.notes += held.extrapolation_notes(values)

        inputs, products = values - fit.solution.reduction.covariate_origin, fit.solution.indicators.products
        self.slope = None if slope is None else held.find(slope)
        if self.slope is None:
            columns = products.evaluate(inputs)
        else:
            rates = np.array([held.rates(self.slope, setting) for setting in settings])
            columns = averaging.product_rates(products, inputs, rates)
        levels, proportional = cells[:, list(self._between.values())], self.weights == "proportional"
        return averaging.averaged_rows(
            fit, self._nesting, list(self._between), levels, columns[setting_of], proportional
        )

    def __len__(self) -> int:
        return len(self.codes)

    @property
    def n_columns(self) -> int:
        return int(self.column.max()) + 1

    @functools.cached_property
    def occasion(self) -> np.ndarray:
        """For every mean, the number of its combination of the factors that vary within a subject."""
        return margin(self.codes, [j for j, repeated in enumerate(self.is_repeated) if repeated])[0]

    @functools.cached_property
    def group(self) -> np.ndarray:
        """The same for the other factors."""
        return margin(self.codes, [j for j, repeated in enumerate(self.is_repeated) if not repeated])[0]

    def scores(self) -> dict[str, np.ndarray]:
        """For each response, a column for each `occasion`, over the rows of the errors' covariance."""
        if self.fit.design.occasions is None:
            return self.transforms
        return self._occasion_weights(self.fit.design.occasions)

    def averaged_occasions(self) -> list[str]:
        """The within factors over which each of the `scores` is a mean."""
        layout = self.fit.design.layout
        return [name for name in layout.factors if name not in self._occasion_names] if layout else []

    @functools.cached_property
    def is_crossed_over(self) -> list[bool]:
        """For each factor, whether it changes within a subject but is no occasion, as a treatment may."""
        changing = set[int]()
        if self.fit.design.occasions is not None:
            steady = between_factors(self.fit.sample)
            changing = {j for f, j in self._between.items() if f not in steady and not self.is_repeated[j]}
        return [j in changing for j in range(len(self.names))]

    def estimands(self, response: str) -> Estimands:
        """The means of one response or measure, in order."""
        return Estimands(self.functions, self.transforms[response])[self.row * self.n_columns + self.column]

    def find(self, by: Any) -> list[int]:
        """The positions of some of the grid's factors."""
        try:
            variables = read_variables(self.fit.design, by)
        except MvglmError as error:
            raise MvglmError(f"{error} It must be one of those given to marginal_means.") from None
        for variable in variables:
            if variable not in self._variables:
                problem = unknown("factor", variable.name, self.names)
                raise MvglmError(f"{problem} It must be one of those given to marginal_means.")
        return [self._variables.index(variable) for variable in variables]

    def split(self, by: Any) -> tuple[list[int], list[int], list[np.ndarray]]:
        """The factors in ``by``, the others, and the means at each level of ``by``."""
        inside = self.find(by)
        others = [j for j in range(len(self.names)) if j not in inside]
        if inside and not others:
            raise MvglmError("No factor is left to compare. Give marginal_means one that is not in by.")
        level, levels = margin(self.codes, inside)
        return inside, others, list(members(level, len(levels)))

    def order_warning(self, j: int) -> str | None:
        """The warning for what depends on the order of a factor's levels, if that is not known."""
        if self.is_covariate[j] or (len(self.levels[j]) == 2 and not self.is_repeated[j]):
            return None
        return self.fit.design.order_warning(self.names[j])

    def between_factors(self) -> list[int]:
        """The design's positions of the between factors among the grid's."""
        return list(self._between)

    def cells(self, means: np.ndarray, factors: Sequence[int]) -> list[Any]:
        """The level of some means by one factor, or the tuple of their levels by several."""
        cells = [tuple(self.levels[j][code[j]] for j in factors) for code in self.codes[means].tolist()]
        return [cell[0] if len(cell) == 1 else cell for cell in cells]

    def labels(self, means: np.ndarray, factors: Sequence[int]) -> list[Any]:
        """What some means are called by some of the factors: a level, or several joined by commas."""
        distinct, position = np.unique(means, return_inverse=True)
        labels = self.cells(distinct, factors)
        if len(factors) != 1:
            labels = [", ".join(map(str, cell)) for cell in labels]
        return [labels[i] for i in position.tolist()]
