"""Whether levels that were sorted stand in an order that can be trusted."""

from __future__ import annotations

import datetime
import itertools
import numbers
import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

_ORDERED_TYPES = (numbers.Number, datetime.date, datetime.time, datetime.timedelta, pd.Period, pd.Interval)
_NUMBER = re.compile(r"([0-9]+(?:\.[0-9]+)?)")
_SIGNED_NUMBER = re.compile(r"\s*[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)\s*")
_ISO_DATE = re.compile(r"[0-9]{4}-[0-9]{2}(-[0-9]{2}([ T][0-9:.]+)?)?")
_MINUS = re.compile(r"((?<![^\W_])-|[−–])\s*$")  # the hyphen of "visit-2" is no sign
_POINT = re.compile(r"(?<![^\W\d_])[.,]$")  # the point of ".5" or the comma of "0,5", but not that of "wk.5"


def is_evident(levels: Sequence[Any], *, letters: bool = False) -> bool:
    """Whether the levels ascend as numbers, as dates, or by the one unsigned number in which they differ.

    With ``letters`` they may instead differ in one single letter, as groups A, B and C do.
    """
    if len(levels) < 2 or all(isinstance(level, _ORDERED_TYPES) for level in levels):
        return True
    if not all(isinstance(level, str) for level in levels):
        return False
    if all(map(_SIGNED_NUMBER.fullmatch, levels)):
        return _ascends([float(level) for level in levels])
    if all(map(_ISO_DATE.fullmatch, levels)):
        return _ascends(levels)
    return _ascend_by_number(levels) or (letters and _ascend_by_letter(levels))


def _ascends(values: Sequence[Any]) -> bool:
    return all(first < second for first, second in itertools.pairwise(values))


def _only_difference(pieces: Sequence[Sequence[str]]) -> int | None:
    """The one place at which the labels' pieces differ, if there is just one."""
    if len({len(label) for label in pieces}) > 1:
        return None
    places = [place for place, same in enumerate(zip(*pieces, strict=True)) if len(set(same)) > 1]
    return places[0] if len(places) == 1 else None


def _ascend_by_number(labels: Sequence[str]) -> bool:
    pieces = [_NUMBER.split(label) for label in labels]  # the numbers are at the odd places
    place = _only_difference(pieces)
    if place is None or place % 2 == 0:
        return False
    before, numerals = pieces[0][place - 1], [label[place] for label in pieces]
    decimals = [numeral.partition(".")[2] for numeral in numerals if "." in numeral]
    if _POINT.search(before):
        decimals = numerals
    # ".25" sorts after ".5", and "v1.10" before "v1.9", unless all have as many digits.
    may_be_misread = _POINT.search(before) or any(digits[1:].endswith("0") for digits in decimals)
    if _MINUS.search(before) or (may_be_misread and len(set(map(len, decimals))) > 1):
        return False
    return _ascends([float(numeral) for numeral in numerals])


def _ascend_by_letter(labels: Sequence[str]) -> bool:
    pieces = [re.split(r"([^\W\d_]+)", label) for label in labels]  # the words are at the odd places
    place = _only_difference(pieces)
    if place is None or place % 2 == 0:
        return False
    words = [label[place] for label in pieces]
    stem = len(words[0]) - 1
    is_lettered = all(len(word) == stem + 1 and word[:stem] == words[0][:stem] for word in words)
    # "groupA" ends in a letter of its own, and "pre" does not.
    stands_alone = stem == 0 or all(word[-2].islower() and word[-1].isupper() for word in words if word[1:])
    return is_lettered and stands_alone and _ascends([word[-1].casefold() for word in words])
