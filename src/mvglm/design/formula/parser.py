"""A formula's text to its responses and terms, without looking at any data.

patsy parses the right side. The left side is split here, since patsy overflows the stack on a long sum
and would read ``y1 - y2`` as ``y1``. A name in backticks becomes a ``Q()`` of a string literal, so it
is never run as code.
"""

from __future__ import annotations

import functools
import keyword
import re
import tokenize
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import patsy
from patsy.parse_formula import parse_formula

from mvglm.errors import DataError

_STRING = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_QUOTING = re.compile(rf"{_STRING}|`(?P<name>(?:[^`]|``)*)`|(?P<open>[`'\"#\0])", re.DOTALL)
_STRUCTURE = re.compile(rf"{_STRING}|[-+*/:~,|()\[\]{{}}]", re.DOTALL)
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_LONG_SUM = 50


@dataclass(frozen=True)
class Formula:
    """Python code for each response, and for each variable of each term in the order written.

    ``quoted`` are the names in backticks. ``powers`` has the base and the exponent wherever the formula's
    own ``**`` is applied to a single variable.
    """

    text: str
    responses: tuple[str, ...]
    terms: tuple[tuple[str, ...], ...]
    quoted: tuple[str, ...] = ()
    powers: tuple[tuple[str, str], ...] = ()

    @property
    def predictors(self) -> list[str]:
        """The distinct variables of the right side."""
        return list(dict.fromkeys(code for term in self.terms for code in term))

    def name(self, code: str) -> str:
        """A variable's name: patsy's, except that a name in backticks is given as it was written."""
        if "Q(" not in code:
            return code
        for name in self.quoted:
            if code == quote(name):
                return name
            code = code.replace(quote(name), f"`{name}`")
        return code


def quote(name: str) -> str:
    """Code that stands for the column of this name."""
    return name if name.isascii() and name.isidentifier() and not keyword.iskeyword(name) else f"Q({name!r})"


def without_quotes(text: str) -> str:
    """A formula's text without its strings and its names in backticks."""
    return _QUOTING.sub(lambda match: match["open"] or "`", text)


def split(code: str, separator: str) -> list[str]:
    """The pieces of code between the separators that stand outside all brackets."""
    cuts = [-1, *(at for at, mark in _outer_marks(code) if mark == separator), len(code)]
    return [code[start + 1 : stop].strip() for start, stop in zip(cuts, cuts[1:], strict=False)]


def _outer_marks(code: str, start: int = 0, stop: int | None = None) -> Iterator[tuple[int, str]]:
    """The operators, commas and opening brackets outside all brackets and strings."""
    depth = 0
    for match in _STRUCTURE.finditer(code, start, len(code) if stop is None else stop):
        mark = match.group()
        depth -= mark in (")", "]", "}")
        if depth == 0 and len(mark) == 1:
            yield match.start(), mark
        depth += mark in _CLOSERS


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.quoted: list[str] = []
        self.source: list[int] = []  # for each character of the code, its place in the text
        pieces, done = [], 0
        for match in _QUOTING.finditer(text):
            if match["open"]:
                problem = "cannot be used here" if match["open"] in "#\0" else "is never closed"
                raise self.error(f"This {match['open']!r} {problem}.", match.start(), in_code=False)
            if match["name"] is not None:
                self.quoted.append(match["name"].replace("``", "`"))
                pieces += [text[done : match.start()], f" {quote(self.quoted[-1])} "]
                self.source += [*range(done, match.start()), *[match.start()] * len(pieces[-1])]
                done = match.end()
        self.code = re.sub(r"[\r\n]", " ", "".join([*pieces, text[done:]]))
        self.source += range(done, len(text) + 1)

    def error(self, problem: str, at: int, in_code: bool = True) -> DataError:
        at = self.source[min(at, len(self.code))] if in_code else at
        start = max(at - 50, 0)
        excerpt = re.sub(r"\s", " ", self.text[start : at + 40])
        return DataError(f"Cannot read the formula. {problem}\n    {excerpt}\n    {' ' * (at - start)}^")

    def parse(self) -> Formula:
        self.check_brackets()
        tildes = [at for at, mark in _outer_marks(self.code) if mark == "~"]
        if len(tildes) != 1:
            where = tildes[1] if tildes else len(self.code)
            raise self.error("It needs exactly one ~, as in 'y1 + y2 ~ a * b'.", where)
        responses = tuple(self.responses(0, tildes[0]))
        terms = self.terms(tildes[0] + 1)
        powers = _powers(self.code[tildes[0] + 1 :].strip())
        formula = Formula(self.text, responses, terms, tuple(self.quoted), powers)
        for code, times in Counter([*responses, *formula.predictors]).items():
            if times > 1:
                place = "on both sides of" if code in formula.predictors else "twice on the left of"
                raise DataError(f"{formula.name(code)!r} stands {place} the formula. Remove one.")
        return formula

    def check_brackets(self) -> None:
        opened: list[re.Match[str]] = []
        for match in _STRUCTURE.finditer(self.code):
            if match.group() in _CLOSERS:
                opened.append(match)
                if len(opened) > 40:
                    raise self.error("The brackets are nested too deeply.", match.start())
            elif match.group() in _CLOSERS.values() and (
                not opened or _CLOSERS[opened.pop().group()] != match.group()
            ):
                raise self.error("This bracket closes nothing.", match.start())
        if opened:
            raise self.error("This bracket is never closed.", opened[-1].start())

    def responses(self, start: int, stop: int, separator: str = "+") -> Iterator[str]:
        marks = list(_outer_marks(self.code, start, stop))
        cuts = [at for at, mark in marks if mark == separator]
        if cuts:
            for left, right in zip([start - 1, *cuts], [*cuts, stop], strict=True):
                yield from self.responses(left + 1, right, separator)
            return
        code = self.code[start:stop].strip()
        if not code:
            raise self.error("A response is missing here.", stop)
        if [mark for _, mark in marks] == ["(", ")"] and code.endswith(")"):
            head = self.code[start : marks[0][0]].strip()
            if head == "cbind" or (not head and separator == "+"):
                yield from self.responses(marks[0][0] + 1, marks[1][0], "," if head else "+")
                return
        if separator == "+":
            self.refuse_operators(code, marks)
        yield code

    def refuse_operators(self, code: str, marks: list[tuple[int, str]]) -> None:
        """Refuse a response that is joined to another by anything but +."""
        for at, mark in marks:
            if mark == ",":
                raise self.error("Join the responses with +, or put them in cbind().", at)
            if mark in "-*/:":
                advice = ["Only + joins responses."]
                if mark != ":":
                    shown = Formula("", (), (), tuple(self.quoted)).name(" ".join(code.split()))
                    advice.append(f"For arithmetic write I({shown}).")
                if mark != "-":
                    advice.append("If the sides are swapped, put the responses left of ~.")
                raise self.error(" ".join(advice), at)

    def terms(self, start: int) -> tuple[tuple[str, ...], ...]:
        right = self.code[start:].lstrip()
        start = len(self.code) - len(right)
        if not right.strip():
            raise self.error("The right side is empty. Write 1 for a model of the means alone.", start)
        if right.strip() == ".":
            raise self.error("List the predictors; '.' is not supported.", start)
        try:
            try:
                terms = _patsy_terms(right)
            except RecursionError:
                terms = _patsy_terms(_grouped(right))
        except patsy.PatsyError as error:
            at = start + (error.origin.start if error.origin else 0)
            problem = f"{error.message[0].upper()}{error.message[1:]}."
            if "^" in without_quotes(right):
                problem += " Write ** for ^: (a + b)**2 crosses terms, and I(x**2) is a square."
            raise self.error(problem, at) from None
        except (SyntaxError, tokenize.TokenError, RecursionError, ValueError, AssertionError) as error:
            raise self.error(f"The right side does not parse ({error}).", start) from None
        if not terms:
            raise self.error("The right side has no term left.", start)
        return terms


def _patsy_terms(code: str) -> tuple[tuple[str, ...], ...]:
    description = patsy.ModelDesc.from_formula(code)
    return tuple(tuple(factor.code for factor in term.factors) for term in description.rhs_termlist)


def _powers(code: str) -> tuple[tuple[str, str], ...]:
    if "**" not in code:
        return ()
    powers, nodes = [], [parse_formula(code)]
    while nodes:
        node = nodes.pop()
        nodes += node.args
        if node.type == "**" and node.args[0].type == "PYTHON_EXPR" and node.args[1].type == "NUMBER":
            powers.append((node.args[0].token.extra, node.args[1].token.extra))
    return tuple(reversed(powers))


def _grouped(code: str) -> str:
    """The same sum with its runs of plain terms in brackets, so that patsy's recursion stays shallow."""
    groups: list[str] = []
    run: list[str] = []
    for piece in [*split(code, "+"), ""]:
        is_plain = bool(piece) and not re.search(r"-|\b[01]\b", re.sub(_STRING, "", piece))
        if is_plain:
            run.append(piece)
        if run and (not is_plain or len(run) == _LONG_SUM):
            groups.append(f"({' + '.join(run)})")
            run = []
        if piece and not is_plain:
            groups.append(piece)
    return " + ".join(groups)


@functools.lru_cache(maxsize=64)
def parse(text: str) -> Formula:
    """Read a formula, or raise a `DataError` that shows where it goes wrong."""
    return _Parser(text).parse()
