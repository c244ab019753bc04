"""The words, signs and numbers that people write in place of a missing value."""

from __future__ import annotations

import numpy as np

# What software prints for a gap or a failed formula. Nobody means one of these as a level.
_PRINTED = frozenset(
    ["", "nan", "<na>", "nat", "#n/a", "#null!", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "\\n"]
)
# These could be levels, but for the brackets or the capitals.
_EMPHATIC = frozenset(["NULL", "(null)", "(blank)", "(Blank)", "(empty)"])
# What people type, in lower case and without points, apostrophes or brackets.
_MARKERS = frozenset(["na", "n/a", "n a", "n/d", "n/k", "missing", "missing data", "missing value"])
_NON_ANSWERS = frozenset(
    [
        *("unknown", "unk", "undefined", "unspecified", "refused", "dont know", "do not know"),
        *(f"no {word}" for word in ("answer", "response", "data")),
        *(f"not {word}" for word in ("applicable", "available", "answered", "known", "recorded")),
        *(f"not {word}" for word in ("reported", "specified", "stated")),
        "prefer not to say",
    ]
)
_WORDS = _PRINTED | _MARKERS | _NON_ANSWERS
_SIGNS = "-–—−.?*_/… "


def is_printed_gap(text: str) -> bool:
    """Whether the text is blank, or is how software prints a gap."""
    return text.strip().casefold() in _PRINTED


def is_marker(text: str) -> bool:
    """Whether the text is a sign or a short word that marks a gap, such as "?" or "n/a"."""
    return is_printed_gap(text) or text in _EMPHATIC or not text.strip(_SIGNS) or _bare(text) in _MARKERS


def means_missing(text: str) -> bool:
    """Whether the text marks a gap, or says why there is no answer."""
    if text.isalnum():  # the usual label, which one look settles
        return text.casefold() in _WORDS or text in _EMPHATIC
    return is_marker(text) or _bare(text) in _NON_ANSWERS


def _bare(text: str) -> str:
    return text.strip().strip("()[]<>").casefold().replace(".", "").replace("'", "").replace("’", "")


def _codes(texts: list[str]) -> dict[float, str]:
    """Each number, in double and in single precision, with its spelling."""
    return {float(kind(text)): text for text in texts for kind in (np.float64, np.float32)}


def _runs(digit: str, last: str) -> list[str]:
    """Such as 98, 998 and 9998."""
    return [digit * length + last for length in range(1, 9)]


_NINES = [*_runs("9", "9"), "99.9", "99.99", "999.9", "999.99", "9999.9", "9999.99", "99999.9"]
_NEAR_NINES = [*_runs("9", "8"), *_runs("9", "7"), *_runs("9", "6"), *_runs("8", "8"), *_runs("7", "7")]
_NEAR_NINES += ["666", "6666"]

# The numbers that are seldom anything but a code, when they lie far from the rest.
COMMON_CODES = _codes(
    [
        *_NINES,
        *(text for text in _NEAR_NINES if len(text) > 2),
        *(f"-{text}" for text in [*_NINES, *_NEAR_NINES, "9", "9.99", "999.25", "32768"]),
    ]
)
# With them, the codes that are often ordinary values too.
CODES = _codes([*_NEAR_NINES, "9", "-1", "-2", "-3", "-7", "-8"]) | COMMON_CODES
