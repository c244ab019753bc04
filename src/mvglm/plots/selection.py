"""Which responses a figure shows."""

from __future__ import annotations

from typing import Any

from mvglm.errors import MvglmError, listing
from mvglm.inference.fit import Fit

MOST_BY_DEFAULT = 6


def chosen_responses(fit: Fit, responses: Any, notes: list[str]) -> list[int]:
    """The positions of the named responses, or of the first few."""
    found = fit.find_responses(responses, "responses")
    return limited(found, [fit.responses[j] for j in found], responses is None, notes)


def limited(found: list[int], names: list[str], is_default: bool, notes: list[str]) -> list[int]:
    """Refuse repeats, and cut a default choice down to what a page can hold."""
    if len(set(found)) < len(found):
        raise MvglmError(f"responses names one twice: {listing(names)}.")
    if is_default and len(found) > MOST_BY_DEFAULT:
        notes.append(f"The first {MOST_BY_DEFAULT} of {len(found):,} responses are shown.")
        return found[:MOST_BY_DEFAULT]
    return found
