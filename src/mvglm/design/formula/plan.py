"""A formula whose names have been found among the columns or in the caller's scope."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from mvglm.design import limits
from mvglm.design.formula import idioms
from mvglm.design.formula.binding import bind
from mvglm.design.formula.expressions import Expression
from mvglm.design.formula.parser import Formula, parse
from mvglm.design.reading import frames
from mvglm.design.reading.columns import Use
from mvglm.errors import DataError, warn


@dataclass(frozen=True)
class Plan:
    """The expressions of both sides. ``doubts`` are the warnings that the formula's text gave."""

    formula: Formula
    responses: list[Expression]
    predictors: list[Expression]
    scope: Mapping[str, Any]
    doubts: tuple[str, ...] = ()

    @classmethod
    def of(cls, text: str, data: Any, scope: Mapping[str, Any], *, whole: bool = True) -> Plan:
        """``whole`` says that ``data`` is all the data, so that its contents may decide a column's use."""
        if not isinstance(text, str):
            raise DataError(f"The formula must be a string such as 'y1 + y2 ~ a', not {type(text).__name__}.")
        idioms.refuse_subject_terms(text, scope)
        known = frames.Names.of(data)
        nobs = frames.length(data) if whole else None

        def bound(codes: Sequence[str], use: Use) -> list[Expression]:
            return [bind(code, formula.name(code), use, known, scope, nobs) for code in codes]

        try:
            formula = parse(text)
            limits.check_responses(len(formula.responses))
            responses, predictors = bound(formula.responses, "numbers"), bound(formula.predictors, "either")
        except DataError as error:
            advice = map(idioms.backticks_advice, idioms.unquoted_columns(text, known.labels)[:3])
            raise DataError(" ".join([*advice, str(error)])) from None
        for response in responses:
            if response.code is None:
                response.name = response.inputs[0][0]
        if not whole:
            for expression in [*responses, *predictors]:
                expression.defer()
        doubts = (*idioms.vanished_powers(formula), *idioms.subtracted_columns(text, known.labels))
        for doubt in doubts:
            warn(doubt)
        return cls(formula, responses, predictors, scope, doubts)

    @property
    def expressions(self) -> list[Expression]:
        return [*self.responses, *self.predictors]

    def copy(self) -> Plan:
        responses, predictors = ([e.copy() for e in side] for side in (self.responses, self.predictors))
        return replace(self, responses=responses, predictors=predictors)
