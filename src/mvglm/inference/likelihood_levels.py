"""When a method that rests on many subjects is said to reject too often."""

from __future__ import annotations

from scipy import special

from mvglm.errors import warn

# The share of true nulls that a 5% test may be expected to reject without a warning.
_TOLERATED_LEVEL = 0.075


def inflated_level(df: int, inflation: float) -> float:
    """How often a 5% χ² test rejects a true null when its statistic is this many times too large."""
    return float(special.chdtrc(df, special.chdtri(df, 0.05) / inflation))


def level_notes(level: float, text: str) -> list[str]:
    """Warn, and return the note, if a 5% test that is expected to have this level rejects too often.

    A level of NaN means that the sample is too small even to estimate it.
    """
    if level <= _TOLERATED_LEVEL:
        return []
    warn(text)
    return [text]
