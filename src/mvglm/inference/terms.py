"""The one way to find a term or a within effect by name, and the one way to read ``by``.

A name is split at its colons, in any order, and each piece is a within factor, a variable of the
formula, or the column that one variable is computed from. So ``"time:dose"`` finds ``C(dose):time``.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from mvglm.design.formula.parser import split
from mvglm.design.spec import Design
from mvglm.design.within import Within
from mvglm.errors import DataError, MvglmError, listing, unknown


@dataclass(frozen=True)
class Effect:
    """A term of the formula, by its position, crossed with some within factors or with none."""

    term: int
    within: tuple[str, ...] = ()

    def name(self, design: Design) -> str:
        if self.within and self.term == design.intercept:
            return ":".join(self.within)
        return ":".join([design.term_names[self.term], *self.within])


def all_effects(design: Design, within: Within | None) -> list[Effect]:
    """Each term crossed with each set of within factors, in the order of a table."""
    crossings = [()] if within is None else within.terms
    return [Effect(t, factors) for factors in crossings for t in range(len(design.terms))]


def find_effect(design: Design, name: object, within: Within | None) -> Effect:
    """The effect of this name. None stands for the only one besides the intercept."""
    effects = {effect.name(design): effect for effect in all_effects(design, within)}
    if name is None:
        others = [effect for effect in effects.values() if effect.within or effect.term != design.intercept]
        if not others:
            raise MvglmError("The model has no term but the intercept. To use it, pass term='Intercept'.")
        if len(others) > 1:
            raise MvglmError(f"The model has several terms. Pass one as term=: {listing(effects, 20)}.")
        return others[0]
    if not isinstance(name, str):
        raise MvglmError(unknown("term", name, effects))
    if name in effects:
        return effects[name]

    pieces = split(name, ":")
    crossing: tuple[str, ...] = ()
    if within is not None:
        crossing = tuple(factor for factor in within.factors if factor in pieces)
    terms = design.terms_called([piece for piece in pieces if piece not in (*crossing, "Intercept")])
    if len(terms) > 1:
        meanings = listing(Effect(t, crossing).name(design) for t in terms)
        raise MvglmError(f"{name!r} could mean {meanings}. Name one in full.")
    if not terms:
        raise MvglmError(unknown("term", name, effects))
    return Effect(terms[0], crossing)


def names_an_effect(design: Design, name: object, within: Within | None) -> bool:
    """Whether `find_effect` finds this name."""
    try:
        find_effect(design, name, within)
    except MvglmError:
        return False
    return name is not None


def find_term(design: Design, name: object) -> int:
    """The position of a term of the formula, where a within effect will not do."""
    return find_effect(design, name, None).term


def read_order(design: Design, order: Any, typ: int) -> tuple[int, ...] | None:
    """The positions of the terms for Type I: the intercept unless it is listed, those listed, the rest."""
    if order is None:
        return None
    if typ != 1:
        raise MvglmError("order= is for Type I, the only type that takes the terms in turn. Pass typ=1.")
    listed = [find_term(design, name) for name in _names(order, "order", "a term")]
    if len(set(listed)) < len(listed):
        raise MvglmError(f"order lists a term twice: {listing(design.term_names[t] for t in listed)}.")
    if design.intercept is not None and design.intercept not in listed:
        listed.insert(0, design.intercept)
    return (*listed, *(t for t in range(len(design.terms)) if t not in listed))


@dataclass(frozen=True)
class ByVariable:
    """A variable that ``by`` names. Two are equal if they mean the same, however they were spelt.

    ``position`` is among the design's factors, the within factors or the covariates, by ``kind``.
    """

    kind: Literal["between", "within", "covariate"]
    position: int
    name: str = field(compare=False)


def read_by(design: Design, by: Any, kinds: Sequence[str] = ("between", "within")) -> list[ByVariable]:
    """The variables in a name, a term such as ``"a:b"``, or a list of these. None names none.

    ``kinds`` are those that the caller can use. In a long formula fitted as written, a within factor is
    a variable of the formula like any other.
    """
    inner = list(design.within.factors) if design.within else []
    if by is None:
        return []
    pieces = []
    for name in _names(by, "by", "a factor"):
        if name in inner or design.variables_called(name):
            pieces.append(name)
        else:
            pieces += split(name, ":")
    named = [_find_variable(design, piece, inner, kinds) for piece in pieces]
    if len(set(named)) < len(named):
        raise MvglmError(f"by names a factor twice: {listing(variable.name for variable in named)}.")
    return named


def _names(value: Any, argument: str, noun: str) -> list[str]:
    is_list = isinstance(value, Iterable) and not isinstance(value, str)
    names = list(value) if is_list else [value]
    if not all(isinstance(name, str) for name in names):
        raise MvglmError(f"{argument} must be the name of {noun} or a list of them, not {value!r}.")
    if isinstance(value, (set, frozenset)):
        if argument == "order":
            raise MvglmError("order must be a list, since a set has no order.")
        names.sort()
    return names


def _find_variable(design: Design, name: str, inner: list[str], kinds: Sequence[str]) -> ByVariable:
    if name in inner:
        if "within" not in kinds:
            raise MvglmError(f"{name!r} is a within factor, and here by takes only between factors.")
        return ByVariable("within", inner.index(name), name)
    called = design.variables_called(name)
    factors = [f for f, factor in enumerate(design.factors) if factor.name in called]
    covariates = [v for v, covariate in enumerate(design.covariates) if covariate.name in called]
    if len(factors) > 1:
        meanings = listing(design.factors[f].name for f in factors)
        raise MvglmError(f"{name!r} could mean {meanings}. Name one in full.")
    if factors:
        return ByVariable("between", factors[0], name)
    if covariates and "covariate" in kinds:
        return ByVariable("covariate", covariates[0], name)
    if covariates:
        fix = "Fit a formula with factors." if design.array else f"To make it one, write C({name})."
        raise MvglmError(f"{name!r} is a covariate, not a factor. {fix}")
    valid = [factor.name for factor in design.factors]
    if "within" in kinds:
        valid += inner
    raise MvglmError(unknown("factor", name, valid))


def within_layout(design: Design) -> Within:
    """The declared within design, or else the responses as the levels of one factor."""
    if design.within:
        return design.within
    if len(design.responses) < 2:
        raise DataError(
            "Repeated measures and profiles need at least two responses. For long data, use from_long."
        )
    name = "response_" if "response" in design.term_names else "response"
    return Within({name: design.responses})


def find_measure(within: Within, measure: str | None) -> int:
    """The position of a measure. None stands for the only one."""
    if measure is None:
        if within.n_measures > 1:
            raise MvglmError(f"There are several measures. Pass one as measure=: {listing(within.measures)}.")
        return 0
    if measure not in within.measures:
        raise MvglmError(unknown("measure", measure, within.measures))
    return within.measures.index(measure)
