"""Whether a predictor that came as text or as dates is a factor or a measurement.

Everything is decided from the distinct values and how often each occurs.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from mvglm.design.reading import missing, numerals
from mvglm.errors import DataError, counted, warn

FEW = 12  # up to this many distinct values read as the levels of a factor


def is_measurement(
    values: Sequence[Any], counts: np.ndarray, name: str, notes: list[str], header_rows: int = 0
) -> bool:
    """Whether distinct values are numbers held as text, and not the levels of a factor."""
    texts = [text for text in (str(value).strip() for value in values) if text]
    numbers = [text for text in texts if numerals.is_numeral(text)]
    words = [text for text in texts if not numerals.is_numeral(text)]
    are_few = len(numbers) <= 3 or len(numbers) <= min(FEW, counts.sum() / 2)
    if words:
        has_mixed_types = not all(isinstance(value, str) for value in values)
        are_gaps = len(numbers) > 1 and all(map(_is_no_number, words))
        are_strays = not are_few and 4 * len(words) <= len(numbers)
        if len(words) <= len(numbers) and (has_mixed_types or are_gaps or are_strays):
            refusal = numerals.refusal(name, words[0], values, header_rows)
            raise DataError(f"{refusal} If it is a factor, write C({name}).")
        return False
    if numerals.has_fractions(numbers) and not are_few:
        return True
    if not any(re.match(r"0\d", text) for text in numbers):  # a leading zero marks a label
        convert = "convert it with pd.to_numeric"
        if not all(map(numerals.is_plain, numbers)):
            convert = f"remove the signs and separators, and {convert}"
        check_replicated(name, "numbers as text", values, counts, convert, notes)
    return False


def _is_no_number(word: str) -> bool:
    """Whether the word is what a numeric column has where it has no number."""
    return missing.is_marker(word) or word.casefold() in ("null", "inf", "-inf")


def check_replicated(
    name: str, holds: str, values: Sequence[Any], counts: np.ndarray, convert: str, notes: list[str]
) -> None:
    """For values that could be levels or measurements: accept them as levels only if they repeat."""
    are_many = len(values) > FEW
    if (are_many and counts.min() < 2 and counts.mean() < 3) or (len(values) > 3 and counts.mean() < 1.5):
        raise DataError(
            f"Column {name!r} holds {holds}, such as {str(values[0])!r}, "
            f"with {len(values):,} distinct values in {counted(counts.sum(), 'row')}. "
            f"For a covariate, {convert}; for a factor, write C({name})."
        )
    notes.append(
        f"{name} holds {holds} and is used as a factor of {len(values):,} levels. For a covariate, {convert}."
    )
    if are_many:
        warn(f"{notes[-1]} To confirm the factor, write C({name}).")
