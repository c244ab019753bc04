"""Other tools' ways to write a model, which mean something else here or nothing at all."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from mvglm.design.formula import parser
from mvglm.design.formula.arithmetic import is_flags
from mvglm.design.formula.expressions import Expression
from mvglm.errors import DataError

_NAME = r"`[^`]*`|[^\W\d][\w.]*"
_RANDOM_EFFECT = re.compile(r"\((?P<effects>[^|]*)\|(?P<double>\|?)(?P<groups>[^|]*)\)", re.DOTALL)
_ERROR_TERM = re.compile(r"Error\s*\((?P<groups>[^/]*)/?(?P<effects>.*)\)", re.DOTALL)


def refuse_subject_terms(text: str, scope: Mapping[str, Any]) -> None:
    """Refuse lme4's ``(1|id)`` and aov's ``Error(id/time)``, with the call that fits such data."""
    if "|" not in text and "Error" not in text:
        return
    left, _, right = text.partition("~")
    pieces = parser.split(right, "+")
    matches = {piece: _subject_term(piece, scope) for piece in pieces}
    rest = [piece for piece in pieces if matches[piece] is None]
    for piece, match in matches.items():
        if match is not None:
            formula = f"{left.strip()} ~ {' + '.join(rest) or '1'}"
            raise _use_long(piece, repr(formula), _names(match["groups"]), _names(match["effects"]))


def _subject_term(piece: str, scope: Mapping[str, Any]) -> re.Match[str] | None:
    bracketed = piece if piece.startswith("(") else f"({piece})"
    match = _RANDOM_EFFECT.fullmatch(bracketed)
    if match and len(parser.split(bracketed[1:-1], "|")) > 1:
        has_intercept = {"0", "1"} & set(parser.split(match["effects"], "+"))
        if has_intercept or match["double"]:
            return match
    return None if callable(scope.get("Error")) else _ERROR_TERM.fullmatch(piece)


def refuse_random_slope(expression: Expression, inputs: Sequence[Any]) -> None:
    """Refuse ``(time|id)``. Only the data tell it from ``smoker | drinker``, which is true or false."""
    if "|" not in expression.name or not inputs or expression.inputs[-1][1] != "code":
        return
    *effects, group = parser.split(expression.name, "|")
    if effects and re.fullmatch(_NAME, group) and not is_flags(inputs[-1].series):
        raise _use_long(f"({expression.name})", "formula", _names(group), _names(effects[0]))


def _names(code: str) -> list[str]:
    return [name.strip("`") for name in re.findall(rf"(?:{_NAME})(?![\w.(])", code)]


def _use_long(term: str, formula: str, groups: list[str], effects: list[str]) -> DataError:
    def argument(names: list[str], otherwise: str) -> str:
        if not names:
            return f"<the column of {otherwise}>"
        return repr(names if len(names) > 1 else names[0])

    return DataError(
        f"{term} is how R names the subjects, and cannot stand in a formula here. Leave it out, and call "
        f"MultivariateGLM.from_long({formula}, data, subject={argument(groups, 'subjects')}, "
        f"within={argument(effects, 'occasions')})."
    )


def vanished_powers(formula: parser.Formula) -> list[str]:
    """A doubt for each ``x**2`` outside ``I()``."""
    return [
        f"Outside I(), {formula.name(base)}**{power} crosses {formula.name(base)} with itself, so the power "
        f"vanished from the model. Write I({formula.name(base)}**{power})."
        for base, power in formula.powers
    ]


def unquoted_columns(text: str, labels: Iterable[Any]) -> list[str]:
    """The columns with an operator or a space in their names that a formula spells out with no backticks."""
    odd = [name for name in labels if isinstance(name, str) and not name.isidentifier() and name in text]
    bare = parser.without_quotes(text) if odd else ""
    return [
        name
        for name in odd
        if re.search(r"[^\W\d]", name)
        and re.search(r"[^\w.]", name.strip())
        and re.search(rf"(?<![\w.]){re.escape(name)}(?![\w.])", bare)
    ]


def backticks_advice(name: str) -> str:
    return f"To use the column {name!r}, write its name in backticks: `{name}`."


def subtracted_columns(text: str, labels: Iterable[Any]) -> list[str]:
    """A doubt for each column such as ``pre-test`` that the right side reads as one term less another."""
    if "-" not in text:
        return []
    terms = [piece.strip() for term in parser.split(text, "+") for piece in re.split("[~*:/]", term)]
    return [
        f"In the formula, {name} removes a term. {backticks_advice(name)} Otherwise put spaces around the -."
        for name in unquoted_columns(text, labels)
        if len(parser.split(name, "-")) > 1 and name in terms
    ]
