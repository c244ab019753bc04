"""Which responses a figure shows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from mvglm.errors import MvglmError, listing
from mvglm.inference.fit import Fit
from mvglm.plots.ellipsoids import views

_MOST_BY_DEFAULT = 6


def chosen_responses(fit: Fit, responses: Any, notes: list[str]) -> list[int]:
    """The positions of the named responses, or of the first few."""
    positions = fit.find_responses(responses, "responses")
    return positions[: len(limited([fit.responses[j] for j in positions], responses is None, notes))]


def limited(names: list[str], is_default: bool, notes: list[str]) -> list[str]:
    """Refuse repeats, and cut a default choice down to what a page can hold."""
    if len(set(names)) < len(names):
        raise MvglmError(f"responses names one twice: {listing(names)}.")
    if is_default and len(names) > _MOST_BY_DEFAULT:
        notes.append(f"The first {_MOST_BY_DEFAULT} of {len(names):,} responses are shown.")
        return names[:_MOST_BY_DEFAULT]
    return names


def require_regular_pairs(fit: Fit, M: np.ndarray, names: Sequence[str]) -> None:
    """Raise unless every panel's E has an inverse. That of all the columns of M may have none."""
    error = fit.error.transformed(M)
    for view in views(len(names)):
        fit.require_regular(error.transformed(np.eye(len(names))[:, view]), [names[j] for j in view])
