"""Codes for missing, such as -99 or 999, among a column's real values.

A value is doubted if it is one that people use as a code and a wide gap parts it from the other values.
Skew alone makes wide gaps, but seldom puts such a number beyond one, and hardly ever twice.
"""

from __future__ import annotations

from collections.abc import Mapping

from mvglm.design.reading import missing
from mvglm.design.sources.review.glimpses import Glimpse
from mvglm.errors import counted, listing

# The least gap, in ranges of the other values, by whether the code is a common one and whether it repeats.
_LEAST_GAP = {(True, True): 0.5, (True, False): 1.8, (False, True): 0.85, (False, False): 15.0}
_NEIGHBOURS = 3  # codes this close are one family, as 97, 98 and 99 are
_LARGEST_SHARE = 0.2  # a value in more of the cases may well be a ceiling of 99, or a dose of 9
_LEAST_GAP_IF_FREQUENT = 3.0
_LEAST_GAP_IF_ONLY_NEGATIVE = 0.25
_FEWEST_OTHERS = 4
_WIDE_GAP = 15  # in units: a -1 that far below the rest is no neighbour of theirs, whatever their range


def doubts(glimpses: Mapping[str, Glimpse], has_formula: bool) -> list[str]:
    """One doubt for all the columns that hold codes."""
    suspects = {name: codes for name, seen in glimpses.items() if seen.codes and (codes := far_codes(seen))}
    if not suspects:
        return []

    def describe(name: str) -> str:
        seen = glimpses[name]
        cases = counted(sum(seen.codes[code] for code in suspects[name]), "case")
        others = [seen.low, seen.high, *(code for code in seen.codes if code not in suspects[name])]
        spelt = " or ".join(missing.CODES[code] for code in suspects[name])
        return (
            f"{name} is {spelt} in {cases}, far from its other values ({min(others):g} to {max(others):g})."
        )

    shown = [describe(name) for name in list(suspects)[:3]]
    if len(suspects) > 3:
        shown.append(f"So it is with {listing(list(suspects)[3:])}.")
    every = ", ".join(dict.fromkeys(missing.CODES[code] for codes in suspects.values() for code in codes))
    shown.append(f"If that is a code for missing, replace it by NaN, as with .replace([{every}], np.nan).")
    if has_formula:
        shown.append("If it is a real value, put the column in I() in the formula.")
    return [" ".join(shown)]


def far_codes(seen: Glimpse) -> list[float]:
    """The codes that lie far outside the other values, in ascending order."""
    low, high = seen.low, seen.high
    if seen.cases - sum(seen.codes.values()) < _FEWEST_OTHERS or not low < high:
        return []
    far: list[float] = []
    # From the inside out. A code that is not far is an ordinary value, and widens their range.
    for code in sorted(seen.codes, key=lambda code: max(seen.low - code, code - seen.high)):
        lies_beyond_another = any(code * other > 0 and abs(code) > abs(other) for other in far)
        if not low <= code <= high and (lies_beyond_another or _is_far(code, low, high, seen)):
            far.append(code)
        else:
            low, high = min(low, code), max(high, code)
    return sorted(far)


def _is_far(code: float, low: float, high: float, seen: Glimpse) -> bool:
    gap = max(low - code, code - high)
    if gap <= _NEIGHBOURS or 0 < code < low or high < code < 0:  # a code lies away from 0
        return False
    family = [other for other in seen.codes if abs(other - code) <= _NEIGHBOURS]
    cases = sum(seen.codes[other] for other in family)
    is_common = any(other in missing.COMMON_CODES for other in family)
    # The range of a few values understates how far the others reach.
    others = seen.cases - sum(seen.codes.values())
    ranges = gap / (high - low) / (1 + 5 / others)
    is_only_negative, repeats = code < 0 <= low, seen.codes[code] > 1
    if is_only_negative and is_common and (repeats or code < -9):
        return True
    if cases > _LARGEST_SHARE * seen.cases:
        return (is_common or code > _WIDE_GAP) and ranges >= _LEAST_GAP_IF_FREQUENT
    if is_only_negative and repeats and gap > _WIDE_GAP:
        return True
    if is_only_negative and (repeats or gap > _WIDE_GAP):
        return ranges >= _LEAST_GAP_IF_ONLY_NEGATIVE
    return ranges >= _LEAST_GAP[is_common, cases > 1]
