"""Where marginal means hold the covariates, and how the covariates move with one of their columns."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from mvglm.core import linalg
from mvglm.design.formula import constraints
from mvglm.design.sources import new_data
from mvglm.design.spec import Covariate, Design
from mvglm.errors import MvglmError, counted, unknown

Setting = Mapping[str, float]

# A step of numerical differentiation should move a covariate by a share of its range between these.
_SMALLEST_MOVE, _LARGEST_MOVE = 1e-7, 1e-4


class HeldCovariates:
    """The covariates at their means or where ``at`` puts them.

    A column is held at its mean and then transformed, as emmeans does. Where that cannot be done, the
    computed covariate is held at its own mean. The ``varying`` names differ from mean to mean, and get
    their values from a *setting*.
    """

    def __init__(self, design: Design, at: Mapping[str, Any], varying: Collection[str]) -> None:
        self._design, self._varying = design, varying
        in_factors = {name for factor in design.factors for name, _ in factor.expression.inputs}
        if design.occasions is not None:  # an occasion's factor and its covariates move together
            in_factors -= set(varying) & set(design.occasions.factors)
        self._sources = [self._followed(covariate, in_factors) for covariate in design.covariates]
        self._names = list(
            dict.fromkeys(
                name
                for covariate, sources in zip(design.covariates, self._sources, strict=True)
                for name in [*sources, covariate.name]
            )
        )
        for name in [*at, *varying]:
            if name not in self._names and self._is_factor(name):
                raise MvglmError(
                    f"{name!r} is a factor, and at= is for covariates. Add it to by, and compare the means "
                    f"within each of its levels with by={name!r}."
                )
            if name not in self._names:
                raise MvglmError(f"In at: {unknown('covariate', name, self._names)}")
        self._given = {name: self._read(name, value) for name, value in at.items() if name not in varying}
        for name in varying:
            if self._width(name) > 1:
                raise MvglmError(
                    f"{name} has several columns. Put the column that it is computed from in by."
                )
        for v, sources in enumerate(self._sources):
            is_placed = any(name in at or name in varying for name in sources)
            if sources and not is_placed and not new_data.has_value_at_means(design, v):
                self._sources[v] = []
        for name in [*self._given, *varying]:
            self._check_follows(name, f"at[{name!r}]. Give it a value by its own name.")

    def _followed(self, covariate: Covariate, in_factors: set[str]) -> list[str]:
        """The columns from which a covariate can be computed anew: all of them, or none."""
        if covariate.expression is None or not covariate.expression.is_rowwise:
            return []
        names = _inputs(covariate)
        if all(name in self._design.input_means and name not in in_factors for name in names):
            return names
        return []

    def _is_factor(self, name: object) -> bool:
        design = self._design
        if design.within is not None and name in design.within.factors:
            return True
        return isinstance(name, str) and any(f.name in design.variables_called(name) for f in design.factors)

    def _width(self, name: str) -> int:
        return next((len(own.columns) for own in self._design.covariates if own.name == name), 1)

    def _read(self, name: str, value: Any) -> np.ndarray:
        values, width = constraints.numbers(value, f"at[{name!r}]").ravel(), self._width(name)
        if len(values) == width:
            return values
        if width > 1:
            raise MvglmError(f"at[{name!r}] must be {counted(width, 'number')}, not {value!r}.")
        raise MvglmError(
            f"at[{name!r}] must be one number, not {value!r}. For several values, add {name!r} to by."
        )

    def _is_computed(self, v: int) -> bool:
        """Whether a covariate follows its columns, rather than having a value of its own."""
        name = self._design.covariates[v].name
        return bool(self._sources[v]) and name not in self._given and name not in self._varying

    def _check_follows(self, name: str, what: str) -> None:
        for v, covariate in enumerate(self._design.covariates):
            if covariate.name != name and name in _inputs(covariate) and not self._is_computed(v):
                raise MvglmError(f"{covariate.name} cannot follow {what}")

    def _column(self, name: str, setting: Setting) -> float:
        if name in setting:
            return setting[name]
        if name in self._given:
            return self._given[name].item()
        return self._design.input_means[name]

    def _value(self, v: int, setting: Setting) -> np.ndarray:
        covariate = self._design.covariates[v]
        if covariate.name in setting:
            return np.array([setting[covariate.name]], float)
        if not self._is_computed(v):
            return self._given.get(covariate.name, covariate.mean)
        inputs = {name: self._column(name, setting) for name in self._sources[v]}
        return new_data.covariate_at(self._design, v, inputs)

    def values(self, setting: Setting) -> np.ndarray:
        """The design's covariate columns."""
        return np.concatenate([[], *(self._value(v, setting) for v in range(len(self._sources)))])

    def shown(self) -> dict[str, float]:
        """The values that are the same for every mean, by name."""
        shown: dict[str, float] = {}
        for v, covariate in enumerate(self._design.covariates):
            if self._is_computed(v):
                fixed = [name for name in self._sources[v] if name not in self._varying]
                shown |= {name: self._column(name, {}) for name in fixed}
            elif covariate.name not in self._varying:
                shown |= dict(zip(covariate.columns, self._value(v, {}).tolist(), strict=True))
        return shown

    def extrapolation_notes(self, values: np.ndarray) -> list[str]:
        """A note for each covariate that the user has taken outside the data in some row of ``values``."""
        if not self._given and not self._varying:
            return []
        notes = []
        for covariate, span in zip(self._design.covariates, self._design.products.inputs, strict=True):
            slack = linalg.ROUNDING * (covariate.high - covariate.low)
            if ((values[:, span] < covariate.low - slack) | (values[:, span] > covariate.high + slack)).any():
                notes.append(f"{covariate.name} is held at a value outside the data.")
        return notes

    def find(self, name: object) -> str:
        """The column or the one-column covariate along which a slope is wanted."""
        names = self._names
        if isinstance(name, str) and name not in names:
            called = self._design.variables_called(name)
            if self._is_factor(name):
                raise MvglmError(
                    f"{name!r} is a factor, so it has no slope. For its trend, call factor_contrasts on its "
                    "marginal means."
                )
            if name.strip("`") in names:
                name = name.strip("`")
            elif len(called) == 1:
                raise MvglmError(f"{called[0]} cannot follow {name}. Ask for the slope of {called[0]!r}.")
        if not isinstance(name, str) or name not in names:
            raise MvglmError(unknown("covariate", name, names))
        if self._width(name) > 1:
            raise MvglmError(f"{name} has several columns. Name the column that it is computed from.")
        self._check_follows(name, f"{name}. Ask for its own slope, or place {name} with at=.")
        return name

    def rates(self, name: str, setting: Setting) -> np.ndarray:
        """The derivatives of `values` along a name that `find` gave."""
        rates = []
        for v, covariate in enumerate(self._design.covariates):
            if covariate.name == name:
                rates.append(np.ones(1))
            elif name in self._sources[v]:
                rates.append(self._rate(v, name, setting))
            else:
                rates.append(np.zeros(len(covariate.columns)))
        return np.concatenate(rates)

    def _rate(self, v: int, name: str, setting: Setting) -> np.ndarray:
        covariate, point = self._design.covariates[v], self._column(name, setting)
        ranges = linalg.nonzero(covariate.high - covariate.low)
        rate = _derivative(lambda x: self._value(v, {**setting, name: x}) / ranges, point)
        if rate is None:
            raise MvglmError(
                f"{covariate.name} has no derivative at {name} = {point:.6g}. Choose another at=."
            )
        return rate * ranges


def _inputs(covariate: Covariate) -> list[str]:
    return [] if covariate.expression is None else [name for name, _ in covariate.expression.inputs]


def _derivative(function: Callable[[float], np.ndarray], point: float) -> np.ndarray | None:
    """The derivative of a function whose values span about 1, or None where it jumps.

    The column's own scale is not known, so the step is sought by how far it moves the function. At the
    end of a spline's range, or of a logarithm's, the steps all go inward.
    """
    centre = function(point)

    def changes(step: float) -> dict[float, np.ndarray]:
        by_step = {}
        for x in (point + step, point - step):
            with contextlib.suppress(MvglmError), np.errstate(all="ignore"):
                by_step[x - point] = function(x) - centre
        return by_step

    step, may_grow = 2.0 ** (math.frexp(max(abs(point), 1))[1] - 14), True
    for _ in range(40):
        near = changes(step)
        move = max((np.abs(change).max() for change in near.values()), default=math.inf)
        if may_grow and 0 < move < _SMALLEST_MOVE:
            step *= 16
        elif move > _LARGEST_MOVE and step >= 32 * math.ulp(point):
            step, may_grow = step / 16, False
        else:
            break
    if move > 100 * _LARGEST_MOVE:
        return None
    # Each difference quotient is a smooth function of its step. Extrapolate them to a step of 0.
    near |= changes(step / 2)
    steps = np.array(list(near))
    quotients = np.array(list(near.values())) / steps[:, None]
    return np.linalg.solve(np.vander(steps / step, increasing=True), quotients)[0]
