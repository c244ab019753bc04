"""What a column of text holds: labels, numbers, or numbers that cannot be read safely.

Everything is decided from the distinct values and how often each occurs.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from mvglm.errors import DataError, counted, listing, warn

FEW = 12  # up to this many distinct values read as the levels of a factor

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_DRESSED = re.compile(r"[<>≤≥~(]?\s*[+\-−]?\s*[$€£¥]?\s*-?[.,]?\d[\d.,'’_\s]*([eE][+-]?\d+)?\s*[%$€£¥)]?")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}\.\d{3}")
_MISSING_WORDS = {"nan", "<na>", "nat", "n/a", "#n/a", "#null!", "#div/0!", "#value!", "na", "."}
_MISSING_AMONG_NUMBERS = _MISSING_WORDS | {"null", "missing", "?", "-", "--", "inf", "-inf"}


def _refusal(name: str, value: object) -> DataError:
    text = str(value).strip()
    if _DRESSED.fullmatch(text) and re.search(r"\d[,'’_\s]\d|^,\d|\..*\.", text):
        fix = "Remove decimal commas and thousands separators, as with read_csv(decimal=',', thousands='.')."
    elif _DRESSED.fullmatch(text):
        fix = "Remove the signs around the figures, then convert it with pd.to_numeric."
    else:
        fix = f"If that means missing, replace it by NaN, as with read_csv(na_values=[{text!r}])."
    return DataError(f"Column {name!r} should hold numbers, but has the value {value!r}. {fix}")


def has_no_numbers(values: Sequence[Any]) -> bool:
    """Whether the values are plainly labels."""
    return not any(_DRESSED.fullmatch(str(value).strip()) for value in values[:1000])


def has_fractions(values: Sequence[Any]) -> bool:
    """Whether some value spells a number that is not whole."""
    texts = (str(value).strip() for value in values)
    return any(_DRESSED.fullmatch(text) and re.search(r"[.,]\d|\d[eE]", text) for text in texts)


def to_numbers(values: Sequence[Any], name: str) -> np.ndarray:
    """The numbers that distinct values spell, with NaN for a blank. Anything doubtful is refused."""
    texts = [str(int(value) if isinstance(value, (bool, np.bool_)) else value).strip() for value in values]
    for value, text in zip(values, texts, strict=True):
        if text and not _PLAIN.fullmatch(text):
            raise _refusal(name, value)
    # "1.250" beside "980", with never another count of decimals, may well be a thousand and more.
    dotted = [text for text in texts if "." in text]
    short = [text for text in texts if text and "." not in text]
    if dotted and short and all(map(_THOUSANDS.fullmatch, dotted)) and max(map(len, short)) in (3, 4):
        raise DataError(
            f"Column {name!r} has {dotted[0]!r} beside {max(short, key=len)!r}, so its point may be a "
            "thousands "
            "separator. Convert it first, with pd.to_numeric or read_csv(thousands='.')."
        )
    return np.array([float(text) if text else np.nan for text in texts])


def is_measurement(values: Sequence[Any], counts: np.ndarray, name: str, notes: list[str]) -> bool:
    """Whether a predictor's distinct values are numbers held as text, and not the levels of a factor."""
    if has_no_numbers(values):
        return False
    texts = [text for text in (str(value).strip() for value in values) if text]
    numeric = [text for text in texts if _DRESSED.fullmatch(text)]
    words = [text for text in texts if not _DRESSED.fullmatch(text)]
    few = len(numeric) <= FEW and (2 * len(numeric) <= counts.sum() or len(numeric) <= 3)
    if words:
        mixed = any(not isinstance(value, str) for value in values)
        gaps = len(numeric) > 1 and all(word.casefold() in _MISSING_AMONG_NUMBERS for word in words)
        if len(words) <= len(numeric) and (mixed or gaps or (not few and 4 * len(words) <= len(numeric))):
            raise DataError(f"{_refusal(name, words[0])} If it is a factor, write C({name}).")
        return False
    if has_fractions(numeric) and not few:
        return True
    if any(re.match(r"0\d", text) for text in numeric):
        return False
    check_replicated(name, "numbers as text", values, counts, "convert it with pd.to_numeric", notes)
    return False


def check_replicated(
    name: str, holds: str, values: Sequence[Any], counts: np.ndarray, convert: str, notes: list[str]
) -> None:
    """For values that could be levels or measurements: accept them as levels only if they repeat."""
    many = len(values) > FEW
    if (many and counts.min() < 2 and counts.mean() < 3) or (len(values) > 3 and counts.mean() < 1.5):
        raise DataError(
            f"Column {name!r} holds {holds}, such as {str(values[0])!r}, with {len(values):,} distinct "
            "values in "
            f"{counted(counts.sum(), 'row')}. For a covariate, {convert}; for a factor, write C({name})."
        )
    notes.append(
        f"{name} holds {holds} and is used as a factor of {len(values):,} levels. For a covariate, {convert}."
    )
    if many:
        warn(f"{notes[-1]} To confirm the factor, write C({name}).")


def doubts(name: str, levels: Sequence[Any]) -> list[str]:
    """What looks like a slip among a factor's levels. Two that read alike are refused."""
    spelt: dict[str, Any] = {}
    for level in levels:
        if spelt.setdefault(str(level), level) is not level:
            raise DataError(
                f"{name} has both the levels {spelt[str(level)]!r} and {level!r}. Give it one type, as with "
                ".astype(str)."
            )
    alike: dict[str, list[str]] = {}
    for level in levels:
        if isinstance(level, str):
            alike.setdefault(level.strip().casefold(), []).append(level)
    found = []
    twins = [" and ".join(map(repr, group)) for group in alike.values() if len(group) > 1]
    if twins:
        found.append(
            f"Levels of {name} differ only in case or outer spaces, and are kept apart: "
            f"{listing(twins, 4, str)}. "
            "To join them, use .str.strip().str.lower()."
        )
    for key in sorted(alike.keys() & (_MISSING_WORDS | {""})):
        kind = "text" if key else "blank"
        found.append(
            f"{name} has the {kind} level {alike[key][0]!r}. If it means missing, replace it by NaN."
        )
    return found


def unreplicated(name: str, levels: Sequence[Any], counts: np.ndarray) -> list[str]:
    """The doubt about a factor most of whose many levels occur once."""
    doubt = (
        f"{name} is used as a factor, but most of its {len(levels):,} levels, such as {str(levels[0])!r}, "
        "have one "
        "case. If it is a measurement or a date, convert it to a number."
    )
    return [doubt] if len(levels) > FEW and (counts == 1).mean() > 0.5 else []


def natural_key(value: Any) -> tuple[Any, ...]:
    """A sort key under which "2" comes before "10", and "week 2" before "week 10"."""
    text = str(value)
    if _PLAIN.fullmatch(text.strip()):
        return (0, float(text), text)
    pieces = re.split(r"([0-9]+(?:\.[0-9]+)?)", text)
    return (1, [float(piece) if place % 2 else piece for place, piece in enumerate(pieces)], text)
