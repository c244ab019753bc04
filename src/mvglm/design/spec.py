"""What a model is made of: its responses, factors, covariates and terms, and how to find them by name."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mvglm.core.indicators import Term
from mvglm.core.products import Products
from mvglm.core.solution import Solution
from mvglm.design import order
from mvglm.design.formula.expressions import Expression
from mvglm.design.within import Within
from mvglm.errors import MvglmError, listing, unknown


@dataclass(frozen=True)
class Factor:
    """A categorical variable. ``declared``, ``holds`` and ``contrast`` are as in `columns.Labels`."""

    name: str
    expression: Expression
    levels: tuple[Any, ...]
    declared: tuple[Any, ...] | None = None
    holds: Any = None
    contrast: Any = None

    @property
    def column(self) -> str | None:
        """The column whose values are its levels, unless they are computed."""
        is_plain = self.expression.code is None or self.expression.is_factor_of_column
        return self.expression.inputs[0][0] if is_plain else None


@dataclass(frozen=True)
class Covariate:
    """A numeric variable of one or more columns, with the range and the mean of each.

    ``values`` are its distinct values where it has few. ``scores`` maps each level to its row, for a
    factor whose contrast matrix spans only some of the differences between levels.
    """

    name: str
    expression: Expression | None
    columns: tuple[str, ...]
    low: np.ndarray
    high: np.ndarray
    mean: np.ndarray
    values: frozenset[float] | None = None
    scores: dict[Any, np.ndarray] | None = None

    @property
    def excludes_zero(self) -> bool:
        """Whether 0 lies outside the data."""
        return bool((self.low > 0).any() or (self.high < 0).any())


@dataclass(frozen=True)
class ArrayLayout:
    """The columns of an ``exog`` array, the constant one and its value, and whether each is its own term."""

    names: tuple[str, ...]
    constant: str | None
    value: float
    hasconst: bool | None
    is_ungrouped: bool


@dataclass(frozen=True)
class Design:
    """A model without its data.

    Attributes
    ----------
    written
        The names of each term's variables, in the formula's order.
    input_means
        The mean of each numeric column that a covariate is computed from.
    left
        How to compute the responses, unless they can only be found by name.
    within
        How the responses are laid out over within factors, with which every term is crossed.
    occasions
        The within factors and the measures of a long formula that is fitted as written. ``within`` is then
        None, the responses are the measures, and the factors, covariates and terms are the long rows'.
    schedule
        For each within factor of long data: the levels that the user declared, with any that nobody
        attended, or None where its levels were sorted.
    """

    formula: str | None
    responses: tuple[str, ...]
    factors: tuple[Factor, ...]
    covariates: tuple[Covariate, ...]
    written: tuple[tuple[str, ...], ...]
    input_means: dict[str, float]
    left: tuple[Expression, ...] = ()
    within: Within | None = None
    array: ArrayLayout | None = None
    intercept_name: str = "Intercept"
    occasions: Within | None = None
    schedule: dict[str, tuple[Any, ...] | None] = field(default_factory=dict)

    @property
    def layout(self) -> Within | None:
        """The within factors and the measures, whether the model is crossed or fitted as written."""
        return self.within or self.occasions

    @property
    def n_row_occasions(self) -> int:
        """The most rows that a subject can have: the occasions of a written formula, and otherwise 1."""
        return 1 if self.occasions is None else self.occasions.n_cells

    @functools.cached_property
    def term_variables(self) -> list[tuple[str, ...]]:
        """The terms in the order of every table: by degree, then as written."""
        return sorted(self.written, key=len)

    @functools.cached_property
    def term_names(self) -> list[str]:
        return [":".join(names) or self.intercept_name for names in self.term_variables]

    @functools.cached_property
    def terms(self) -> list[Term]:
        factors = {factor.name: f for f, factor in enumerate(self.factors)}
        covariates = {covariate.name: v for v, covariate in enumerate(self.covariates)}
        return [
            Term(
                tuple(factors[name] for name in names if name in factors),
                tuple(sorted(covariates[name] for name in names if name in covariates)),
            )
            for names in self.term_variables
        ]

    @functools.cached_property
    def products(self) -> Products:
        return Products([len(v.columns) for v in self.covariates], [term.covariates for term in self.terms])

    @property
    def intercept(self) -> int | None:
        """The position of the intercept among the terms."""
        return None if self.term_variables[0] else 0

    @property
    def variables(self) -> list[Factor | Covariate]:
        return [*self.factors, *self.covariates]

    def has_constant(self, solution: Solution) -> bool:
        """Whether the model spans the constant, perhaps only through the sum of some covariates."""
        if self.array and self.array.hasconst is not None:
            return bool(self.array.hasconst)
        if solution.indicators.constant is not None:
            return True
        ones = solution.constant_coordinates()
        return bool(ones @ ones > (1 - 1e-12) * solution.reduction.weights.sum())

    def variables_called(self, name: str) -> list[str]:
        """The variable of this name, or else those that are computed from the column of this name."""
        names = [variable.name for variable in self.variables]
        if name in names:
            return [name]
        alike = [own for own in names if _squeezed(own) == _squeezed(name)]
        if alike:
            return alike
        return [
            variable.name
            for variable in self.variables
            if variable.expression
            and {column for column, _ in variable.expression.inputs} == {name.strip("`")}
        ]

    def terms_called(self, pieces: Sequence[str]) -> list[int]:
        """The terms made of these variables, in any order."""
        choices = [set(self.variables_called(piece)) for piece in pieces]
        return [
            t
            for t, names in enumerate(self.term_variables)
            if len(names) == len(choices)
            and all(choice & set(names) for choice in choices)
            and set(names) <= set().union(*choices)
        ]

    def find_factor(self, name: object, others: Iterable[str] = ()) -> int:
        """The position of a between-subject factor. ``others`` are further names to offer in the error."""
        names = [factor.name for factor in self.factors]
        called = self.variables_called(name) if isinstance(name, str) else []
        matches = [own for own in called if own in names]
        if len(matches) > 1:
            raise MvglmError(f"{name!r} could mean {listing(matches)}. Name one in full.")
        if called and not matches:
            fix = "Fit a formula with factors." if self.array else f"To make it one, write C({name})."
            raise MvglmError(f"{name!r} is a covariate, not a factor. {fix}")
        if not matches:
            raise MvglmError(unknown("factor", name, [*names, *others]))
        return names.index(matches[0])

    def positions(self, name: str) -> np.ndarray:
        """Where each level of a within factor stands among the declared ones. Lags are counted on these."""
        assert self.layout is not None
        levels = self.layout.factors[name]
        declared = self.schedule.get(name) or levels
        return np.array([declared.index(level) for level in levels])

    def within_name(self, factor: Factor) -> str | None:
        """The within factor that a factor of a written formula stands for, as ``C(age)`` does for ``age``."""
        if self.occasions is not None and factor.column in self.occasions.factors:
            return factor.column
        return None

    def order_warning(self, name: str) -> str | None:
        """The warning for an answer that depends on the order of a factor's levels, if that is not known.

        ``name`` is a within factor or a factor of the formula.
        """
        if self.layout is not None and name in self.layout.factors:
            return self._within_order_warning(name)
        factor = self.factors[self.find_factor(name)]
        if factor.declared is not None:
            return None
        within_name = self.within_name(factor)
        if within_name is not None:
            return self._within_order_warning(within_name)
        if order.is_evident(factor.levels, letters=True):
            return None
        column, levels = factor.column, list(factor.levels)
        if column is not None:
            fix = f"data[{column!r}] = pd.Categorical(data[{column!r}], categories={levels!r})"
        else:
            fix = f"C({factor.name}, levels={levels!r})"
        return _unknown_order(factor.name, factor.levels, fix)

    def _within_order_warning(self, name: str) -> str | None:
        assert self.layout is not None
        levels = self.layout.factors[name]
        if self.schedule.get(name, levels) is not None or order.is_evident(levels):
            return None
        argument = {own: list(self.schedule.get(own) or given) for own, given in self.layout.factors.items()}
        return _unknown_order(name, levels, f"within={argument!r}")

    def describe_cell(self, factors: Sequence[int], codes: Iterable[int]) -> str:
        """A cell for a message: ``(a=a1, b=b2)``."""
        pairs = zip((self.factors[f] for f in factors), codes, strict=True)
        return "(" + ", ".join(f"{factor.name}={factor.levels[code]}" for factor, code in pairs) + ")"


def _unknown_order(name: str, levels: Sequence[Any], fix: str) -> str:
    return (
        f"This depends on the order of the levels of {name}, which were sorted as text: {listing(levels)}. "
        f"Declare their true order, rearranging the list in {fix}."
    )


def _squeezed(name: str) -> str:
    return "".join(name.split()).replace('"', "'").replace("`", "")
