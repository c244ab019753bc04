"""How a covariance structure lies on a design's slots, and how the structures relate to each other."""

from __future__ import annotations

import datetime
import numbers
from typing import Any

import numpy as np
import pandas as pd

from mvglm.core.likelihood.structures import LAGGED, STRUCTURES, Layout
from mvglm.design.spec import Design
from mvglm.errors import MvglmError, check_choice, listing

# For each structure, those that are special cases of it, from the richest down.
SPECIAL_CASES = {
    "unstructured": ("toeph", "ante", "arh1", "csh", "toep", "ar1", "exponential", "cs"),
    "toeph": ("arh1", "csh", "toep", "ar1", "cs"),
    "ante": ("arh1", "ar1", "exponential"),
    "arh1": ("ar1",),
    "csh": ("cs",),
    "toep": ("ar1", "cs"),
    "ar1": (),
    "exponential": (),
    "cs": (),
}


def check_names(names: Any, option: str) -> tuple[str, ...]:
    """One structure or several, as a tuple. None is the default, ``unstructured``."""
    if names is None:
        return ("unstructured",)
    if not isinstance(names, (list, tuple)):
        names = [names]
    if not names:
        raise MvglmError(f"{option} is empty. Choose from {listing(STRUCTURES, 20)}.")
    return tuple(dict.fromkeys(check_choice(option, name, STRUCTURES) for name in names))


def layout_of(design: Design, name: str) -> Layout:
    """Each slot's series and position. Raises if the structure does not suit the design.

    Compound symmetry runs over all the occasions of a measure. Lags run along the last within factor.
    Without one, the responses stand for the occasions, in the formula's order.
    """
    within = design.layout
    if within is None:
        if name == "exponential":
            raise MvglmError(
                "cov_struct='exponential' needs the time of each response. Give them in within=."
            )
        return Layout(np.zeros(len(design.responses), int), np.arange(len(design.responses)))
    positions = np.arange(within.n_cells)
    if name in LAGGED:
        factor, levels = list(within.factors.items())[-1]
        if name == "exponential":
            positions = _times(factor, levels)
        elif warning := design.order_warning(factor):
            raise MvglmError(f"cov_struct={name!r} counts lags between occasions. {warning}")
        else:
            positions = design.positions(factor)
    series, place = np.divmod(np.arange(within.n_measures * within.n_cells), len(positions))
    return Layout(series, positions[place])


def suitable(design: Design) -> list[str]:
    """The structures that can be laid on this design."""
    names = []
    for name in STRUCTURES:
        try:
            layout_of(design, name)
        except MvglmError:
            continue
        names.append(name)
    return names


def simpler(design: Design, name: str) -> list[str]:
    """What to try when a structure fails, from the richest down."""
    usable = suitable(design) if design.layout else ["csh", "cs"]
    decay = "exponential" if "exponential" in usable and not is_evenly_spaced(design) else "ar1"
    names = [own for own in ("toeph", "arh1", "csh", decay) if own in SPECIAL_CASES[name]]
    if name != "cs":
        names.append("cs")
    return [own for own in names if own in usable]


def layout_notes(design: Design, name: str) -> list[str]:
    """What had to be decided in laying a structure on the design."""
    within, notes = design.layout, []
    if within is None:
        if name in LAGGED:
            notes.append(f"The lags of {name} follow the order of the responses in the formula.")
        return notes
    along, free = list(within.factors), []
    if name in LAGGED:
        along, free = along[-1:], along[:-1]
    if within.n_measures > 1:
        free.insert(0, "the measures")
    if free and name != "unstructured":
        notes.append(
            f"The covariance is a direct product: {name} over {' x '.join(along)}, and unstructured over "
            f"{' x '.join(free)}."
        )
    counts_lags = name in ("ar1", "arh1", "toep", "toeph")
    if counts_lags and "exponential" in suitable(design) and not is_evenly_spaced(design):
        notes.append(
            f"The lags of {name} count occasions, though those of {along[0]} are unevenly spaced. "
            "cov_struct='exponential' and 'ante' allow for the spacing."
        )
    return notes


def is_evenly_spaced(design: Design) -> bool:
    """Whether the times of numeric or dated occasions are proportional to their lags."""
    times, lags = layout_of(design, "exponential").lags[0], layout_of(design, "ar1").lags[0]
    return bool(np.allclose(times * lags.max(), lags * times.max(), rtol=1e-6, atol=0))


def _times(factor: str, levels: tuple[Any, ...]) -> np.ndarray:
    """The occasions as numbers: as they are, or in days."""
    if all(isinstance(level, numbers.Real) and not isinstance(level, bool) for level in levels):
        times = np.array([level - levels[0] for level in levels], dtype=float)
        if np.isfinite(times).all():
            return times
    levels = tuple(level.start_time if isinstance(level, pd.Period) else level for level in levels)
    dated = (datetime.date, datetime.timedelta, np.datetime64, np.timedelta64)
    if all(isinstance(level, dated) for level in levels):
        return np.array([pd.Timedelta(level - levels[0]) / pd.Timedelta(days=1) for level in levels])
    raise MvglmError(
        f"cov_struct='exponential' needs occasions that are numbers or dates, but those of {factor} are "
        f"{listing(levels)}. Give their times in within=, or use cov_struct='ar1'."
    )
