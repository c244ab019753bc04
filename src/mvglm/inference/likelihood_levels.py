"""When a method that rests on many subjects is said to reject too often."""

from __future__ import annotations

from scipy import special

from mvglm.errors import warn

# The share of true nulls that a 5% test may be expected to reject without a note, and without a warning.
_NOTED_LEVEL = 0.075
_WARNED_LEVEL = 0.15
# With no more subjects than this, whatever gets a note also warns.
_FEW_SUBJECTS = 24


def inflated_level(df: int, inflation: float) -> float:
    """How often a 5% χ² test rejects a true null when its statistic is this many times too large."""
    return float(special.chdtrc(df, special.chdtri(df, 0.05) / inflation))


def level_notes(level: float, subjects: float, text: str) -> list[str]:
    """The note, and perhaps the warning, for a 5% test that is expected to have this level.

    A level of NaN means that the sample is too small even to estimate it.
    """
    if level <= _NOTED_LEVEL:
        return []
    if subjects <= _FEW_SUBJECTS or not level <= _WARNED_LEVEL:
        warn(text)
    return [text]
