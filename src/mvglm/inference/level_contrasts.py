"""The single-df contrasts of a factor's levels, by kind or as the user stated them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mvglm.design.formula import constraints
from mvglm.design.spec import Design
from mvglm.errors import MvglmError, check_choice, listing, warn

KINDS = ("polynomial", "helmert", "difference", "repeated", "simple", "deviation")

Contrasts = dict[str, np.ndarray]  # the weights of each, by its label


def contrasts_of(
    design: Design, name: str, levels: Sequence[Any], kind: Any, notes: list[str], signed: bool = True
) -> Contrasts:
    """The contrasts of one factor, by one of the ``KINDS`` or by weights.

    This warns where they rest on an order of the levels that is not known. Without ``signed`` the
    caller reports no sign, so that the order of two levels cannot matter.
    """
    if not isinstance(kind, str):
        contrasts, needs_order = _stated(kind, name, levels), is_by_position(kind, levels)
    elif check_choice("kind of contrast", kind, KINDS) == "polynomial":
        contrasts, needs_order = _polynomial(name, levels, notes), spacing(levels) is None
    else:
        contrasts, needs_order = _comparisons(kind, levels), kind != "deviation"
    if needs_order and (signed or len(levels) > 2):
        warn_of_order(design, name, notes)
    return contrasts


def warn_of_order(design: Design, name: str, notes: list[str]) -> None:
    """Warn, and note it, if the order of a factor's levels came from the alphabet."""
    is_within = design.layout is not None and name in design.layout.factors
    if is_within or design.variables_called(name):  # the responses, taken as levels, are in the user's order
        warning = design.order_warning(name)
        if warning and warning not in notes:
            warn(warning)
            notes.append(warning)


def is_by_position(weights: Any, levels: Sequence[Any]) -> bool:
    """Whether some of these weights find their levels by position, and not by name."""
    if isinstance(weights, str):
        return False
    if isinstance(weights, pd.Series):
        return isinstance(weights.index, pd.RangeIndex)
    if isinstance(weights, pd.DataFrame):
        names = set(map(str, levels))
        return not any(set(map(str, axis)) <= names for axis in weights.axes)
    if isinstance(weights, Mapping):
        return any(np.ndim(value) and is_by_position(value, levels) for value in weights.values())
    return not all(isinstance(value, str) for value in weights)


def weights_table(contrasts: Contrasts, levels: Sequence[Any]) -> pd.DataFrame:
    """Each weight against its level, for a summary."""
    weights = np.array(list(contrasts.values())).round(12)
    return pd.DataFrame(weights, pd.Index(list(contrasts), name="contrast"), list(map(str, levels)))


def spacing(levels: Sequence[Any]) -> np.ndarray | None:
    """Where the levels lie on a line, if they are numbers, dates or durations."""
    index = pd.Index(levels, tupleize_cols=False)
    try:
        if index.inferred_type.startswith("date"):
            index = pd.to_datetime(index) - pd.Timestamp(index[0])
        values = np.array(index.total_seconds() if index.dtype.kind == "m" else [float(v) for v in levels])
    except (TypeError, ValueError):
        return None
    return values if np.isfinite(values).all() and len(set(values)) == len(values) else None


def _polynomial(name: str, levels: Sequence[Any], notes: list[str]) -> Contrasts:
    x = spacing(levels)
    how = "spaced by their values,"
    if x is None:
        x, how = np.arange(len(levels), dtype=float), "equally spaced, in the order"
    if len(levels) > 2:
        notes.append(f"The polynomials take the levels of {name} as {how} {listing(levels, 12, str)}.")
    x = (x - x.mean()) / np.ptp(x)
    basis = np.ones((1, len(x))) / np.sqrt(len(x))
    for _ in levels[1:]:  # multiply by x and orthogonalise, since the powers themselves are ill-conditioned
        column = x * basis[-1]
        for _ in range(2):
            column = column - (basis @ column) @ basis
        basis = np.vstack([basis, column / np.linalg.norm(column)])
    names = ["linear", "quadratic", "cubic", *(f"order {degree}" for degree in range(4, len(x)))]
    return dict(zip(names, basis[1:], strict=False))


def _comparisons(kind: str, levels: Sequence[Any]) -> Contrasts:
    """Each level against the mean of some others, as SPSS defines the kinds."""
    k, contrasts = len(levels), {}
    first = int(kind == "difference")  # the others leave out the last level
    for i in range(first, first + k - 1):
        others, label = {
            "helmert": (range(i + 1, k), "later"),
            "difference": (range(i), "earlier"),
            "repeated": (range(i + 1, i + 2), ""),
            "simple": (range(k - 1, k), ""),
            "deviation": (range(k), "mean"),
        }[kind]
        weights = np.eye(1, k, i)[0]
        weights[others] -= 1 / len(others)
        contrasts[f"{levels[i]} vs {label if others[1:] else levels[others[0]]}"] = weights
    return contrasts


def _stated(given: Any, name: str, levels: Sequence[Any]) -> Contrasts:
    if not isinstance(given, (Mapping, pd.DataFrame, pd.Series)):
        array = np.atleast_2d(constraints.numbers(given, f"The contrasts of {name}"))
        by_columns = len(array) == len(levels) and (
            array.shape[1] != len(levels) or np.allclose(array.sum(axis=0), 0)
        )
        given = array.T if by_columns else array
    elif isinstance(given, pd.DataFrame) and len(given) == len(levels):
        given = given.T if set(map(str, given.columns)) != set(map(str, levels)) else given
    contrasts = constraints.read_contrasts(given, levels)
    for label, weights in contrasts.items():
        if abs(weights.sum()) > 1e-8 * np.abs(weights).sum():
            raise MvglmError(
                f"The weights of {label!r} add up to {weights.sum():g}, and a contrast's must add up to 0."
            )
    return contrasts
