"""The variables that index a grid of means: factors, and covariates at listed values."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from typing import Any

from mvglm.design.formula import constraints
from mvglm.design.spec import Design
from mvglm.errors import MvglmError
from mvglm.inference.terms import ByVariable, read_by


def read_variables(design: Design, by: Any) -> list[ByVariable]:
    """The variables of ``by``. An occasion that is both a factor and a covariate counts as the factor."""
    as_factor = {design.within_name(factor): f for f, factor in enumerate(design.factors)}
    return [
        ByVariable("between", as_factor[variable.name], variable.name)
        if variable.name in as_factor
        else variable
        for variable in read_by(design, by, ("between", "within", "covariate"))
    ]


def occasion_name(design: Design, variable: ByVariable) -> str | None:
    """The within factor that a variable is, or stands for in a formula that is fitted as written."""
    if variable.kind == "between":
        return design.within_name(design.factors[variable.position])
    name = variable.name if variable.kind == "within" else variable.name.strip("`")
    return name if design.layout and name in design.layout.factors else None


def levels_of(design: Design, variable: ByVariable, at: Mapping[str, Any]) -> tuple[Any, ...]:
    """A factor's levels. For a covariate, its values in ``at``, or else the occasions that it stands for."""
    if variable.kind == "between":
        return design.factors[variable.position].levels
    name, occasion = variable.name.strip("`"), occasion_name(design, variable)
    if variable.kind == "covariate" and name in at:
        values = constraints.numbers(at[name], f"at[{name!r}]").ravel().tolist()
        if not values or len(set(values)) < len(values):
            raise MvglmError(f"at[{name!r}] must list values without repeats, not {at[name]!r}.")
        return tuple(values)
    if design.layout and occasion:
        levels = design.layout.factors[occasion]
        if variable.kind == "within" or all(isinstance(level, numbers.Real) for level in levels):
            return levels
    fix = "Fit a formula with factors" if design.array else f"To make it one, write C({name})"
    raise MvglmError(
        f"{name!r} is a covariate, not a factor. {fix}. For the means at some of its values, list them as "
        f"in at={{{name!r}: [1, 2]}}."
    )
