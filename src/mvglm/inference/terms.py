"""The effects of a within-subject design, each a between term crossed with within factors, by name."""

from __future__ import annotations

from collections.abc import Sequence

from mvglm.design.formula.parser import split
from mvglm.design.within import Within
from mvglm.errors import DataError, MvglmError, listing, unknown
from mvglm.inference.fit import Fit
from mvglm.inference.hypothesis import Question


def layout(fit: Fit) -> Within:
    """The declared within design, or else the responses as the levels of one factor."""
    if fit.design.within:
        return fit.design.within
    if len(fit.responses) < 2:
        raise DataError(
            "Repeated measures and profiles need at least two responses. For long data, use from_long."
        )
    taken = "response" in fit.design.term_names
    return Within({"response_" if taken else "response": tuple(fit.responses)})


def effect_name(fit: Fit, t: int, term: Sequence[str]) -> str:
    """The name of a between term crossed with a within term."""
    between = [] if term and t == fit.design.intercept else [fit.design.term_names[t]]
    return ":".join([*between, *term])


def find_effect(fit: Fit, within: Within | None, name: str | None) -> tuple[int, tuple[str, ...]]:
    """The between term and the within factors of an effect. None is the only one besides the intercept."""
    design = fit.design
    if within is None:
        return design.find_term(name), ()
    effects = {
        effect_name(fit, t, part): (t, part) for part in within.terms for t in range(len(design.terms))
    }
    if name is None:
        others = [effect for effect in effects.values() if effect != (design.intercept, ())]
        if len(others) > 1:
            raise MvglmError(f"The model has several terms. Pass one as term=: {listing(effects, 20)}.")
        return others[0]
    if isinstance(name, str):
        if name in effects:
            return effects[name]
        pieces = split(name, ":")
        found = design.terms_called([p for p in pieces if p not in within.factors and p != "Intercept"])
        if len(found) == 1:
            return found[0], tuple(factor for factor in within.factors if factor in pieces)
    raise MvglmError(unknown("term", name, effects))


def about_within(fit: Fit, within: Within, term: Sequence[str], measure: int | None = None) -> Question:
    """The question about a within term's orthonormal contrasts, of one measure or of all."""
    M = within.orthonormal(term)
    columns = [f"{':'.join(term)} {j + 1}" for j in range(M.shape[1])] if term else ["mean"]
    if measure is None and within.n_measures > 1:
        columns = [f"{name} {column}" for name in within.measures for column in columns]
    return Question.about(fit, within.spread(M, measure), columns)


def find_measure(within: Within, measure: str | None) -> int:
    """The position of a measure. None stands for the only one."""
    if measure is None and within.n_measures > 1:
        raise MvglmError(f"There are several measures. Pass one as measure=: {listing(within.measures)}.")
    if measure is not None and measure not in within.measures:
        raise MvglmError(unknown("measure", measure, within.measures))
    return 0 if measure is None else within.measures.index(measure)
