"""Numbers that are held as text: which can be read safely, and how to repair the others.

The advice is drawn from all of a column's distinct values, since one value seldom shows what its comma is.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np

from mvglm.design.reading import missing
from mvglm.errors import DataError

_CURRENCY = r"(?:[A-Z]{0,2}[$¢-¥₠-₿])"
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_NUMERAL = re.compile(
    rf"[<>≤≥~(']?\s*[+\-−]?\s*{_CURRENCY}?\s*[-(]?[.,]?\d[\d.,'’_\s]*([eE][+-]?\d+)?\s*(%|{_CURRENCY})?[)-]?"
)
_WITH_UNIT = re.compile(r"[+\-−]?[.,]?\d[\d.,]*\s*([^\d\s.,][^\d]{0,11})|([A-Z]{3})\s+-?\d[\d.,]*")
_DIGITS = re.compile(r"[.,]?\d([\d.,'’_\s]*\d)?")
_COMMA_GROUPS = re.compile(r"[1-9]\d{0,2}((,\d{2})*|(,\d{3})*),\d{3}(\.\d+)?")
_POINT_GROUP = re.compile(r"[+-]?[1-9]\d{0,2}\.\d{3}")


def is_plain(text: str) -> bool:
    """Whether the text is a number as Python writes one."""
    return _PLAIN.fullmatch(text.strip()) is not None


def is_numeral(value: Any) -> bool:
    """Whether a value spells a number, perhaps with separators, a currency sign or the like."""
    return _NUMERAL.fullmatch(str(value).strip()) is not None


def has_no_numbers(values: Sequence[Any]) -> bool:
    """Whether the values are plainly labels."""
    return not any(map(is_numeral, values[:1000]))


def has_fractions(values: Sequence[Any]) -> bool:
    """Whether some value spells a number that is not whole."""
    return any(is_numeral(value) and re.search(r"[.,]\d|\d[eE]", str(value)) for value in values)


def shared_unit(values: Sequence[Any]) -> str | None:
    """The unit or the currency code that all the values carry, as "12 kg" and "USD 12" do."""
    units = set()
    for value in values[:1000]:
        match = _WITH_UNIT.fullmatch(str(value).strip())
        if not match:
            return None
        units.add(match[1] or match[2])
    return units.pop() if len(units) == 1 else None


def to_numbers(values: Sequence[Any], name: str, header_rows: int = 0) -> np.ndarray:
    """The numbers that distinct values spell, with NaN for a blank. Anything doubtful is refused."""
    texts = [str(int(value) if isinstance(value, (bool, np.bool_)) else value).strip() for value in values]
    unreadable = [value for value, text in zip(values, texts, strict=True) if text and not is_plain(text)]
    if unreadable:
        raise DataError(refusal(name, min(unreadable, key=is_numeral), values, header_rows))
    # "1.250" beside "980", with never another count of decimals, may well be a thousand and more.
    dotted = [text for text in texts if "." in text]
    short = [text for text in texts if text and "." not in text]
    if dotted and short and all(map(_POINT_GROUP.fullmatch, dotted)) and max(map(len, short)) in (3, 4):
        raise DataError(
            f"Column {name!r} has {dotted[0]!r} beside {max(short, key=len)!r}, "
            "so its point may be a thousands separator. "
            "Convert it first, with pd.to_numeric or read_csv(thousands='.')."
        )
    return np.array([float(text) if text else np.nan for text in texts])


def refusal(name: str, value: Any, values: Sequence[Any], header_rows: int = 0) -> str:
    """The message for a value that keeps a column of these ``values`` from being numbers.

    ``header_rows`` is the number of rows at the top that hold all of the column's words, if they are few.
    """
    text = str(value).strip()
    numerals = [str(other).strip() for other in values[:5000] if is_numeral(other)]
    if is_numeral(text):
        fix = _numeral_advice([text, *numerals])
    else:
        fix = _word_advice(name, text, header_rows)
        if not all(map(is_plain, numerals)):
            fix += f" {_numeral_advice(numerals)}"
    return f"Column {name!r} should hold numbers, but has the value {value!r}. {fix}"


def _word_advice(name: str, word: str, header_rows: int) -> str:
    as_missing = f"replace it by NaN, as with read_csv(na_values=[{word!r}])"
    if is_numeral(unicodedata.normalize("NFKC", word)):
        return "Its digits are full-width. Use .str.normalize('NFKC'), then convert it with pd.to_numeric."
    if shared_unit([word]) or re.fullmatch(r"\D{1,7}\s\d+[.,]\d+", word):
        return "Remove the unit or the remark from the number, then convert the column with pd.to_numeric."
    if header_rows and not missing.means_missing(word):
        return (
            "Its text is all at the top, where a survey export has extra header rows. "
            f"Skip them, as with read_csv(skiprows={list(range(1, header_rows + 1))}). "
            f"Or, if that means missing, {as_missing}."
        )
    if word == name:
        return "The header is repeated among the rows, as in joined files. Drop those rows and convert it."
    return f"If that means missing, {as_missing}."


def _numeral_advice(numerals: Sequence[str]) -> str:
    """How to turn numerals with signs and separators into numbers."""
    digits = [match[0] for match in map(_DIGITS.search, numerals) if match]
    separators = _separator_advice(digits)
    everything = "".join(numerals)
    currency = re.search(_CURRENCY, everything)
    steps = []
    if currency:
        steps.append(f"Remove the currency sign, as with .str.replace({currency[0]!r}, '').")
    if "%" in everything:
        steps.append("Remove the percent sign, as with .str.rstrip('%').")
    if "(" in everything or any(numeral.endswith("-") for numeral in numerals):
        steps.append("Write each negative amount with a minus sign in front.")
    if "−" in everything:
        steps.append("Replace the typographic minus sign, as with .str.replace('\\u2212', '-').")
    if re.search("[<>≤≥~]", everything):
        steps.append("A bound such as '<5' is no measurement: decide which number stands for it.")
    if not steps and separators:
        return separators[0]
    if not steps:
        steps.append("Remove the signs around the digits.")
    return " ".join([*steps, *separators[1:], "Then convert it with pd.to_numeric."])


def _separator_advice(digits: Sequence[str]) -> list[str]:
    """What the separators are, and how to deal with them: first in ``read_csv``, then in the frame."""
    with_comma = [text for text in digits if "," in text]
    grouping = re.search(r"['’_\s]", "".join(digits))
    thousands = grouping[0] if grouping else None
    if any(text.count(".") > 1 or re.search(r"\..*,", text) for text in digits):
        thousands = "."
    has_decimal_comma = bool(with_comma)
    if with_comma and thousands is None and all(map(_COMMA_GROUPS.fullmatch, with_comma)):
        thousands, has_decimal_comma = ",", False

    causes, options, replacements = [], [], ""
    if thousands:
        causes.append("thousands separators")
        options.append(f"thousands={thousands!r}")
        replacements += f".str.replace({thousands!r}, '')"
    if has_decimal_comma:
        causes.append("decimal commas")
        options.append("decimal=','")
        replacements += ".str.replace(',', '.')"
    if not causes:
        return []
    cause, other_reading = f"It has {' and '.join(causes)}", ""
    if thousands == "," and all(re.fullmatch(r"\d+,\d{3}", text) for text in digits):
        cause = "If its commas are thousands separators"
        other_reading = " If instead each value has three decimal places, the comma is the decimal mark."
    joint = "," if other_reading else ":"
    return [
        f"{cause}{joint} read it with read_csv({', '.join(options)}).{other_reading}",
        f"{cause}{joint} use {replacements}.{other_reading}",
    ]
