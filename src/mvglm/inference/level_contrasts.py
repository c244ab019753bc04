"""The single-df contrasts of a within factor, by kind or as the user wrote them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mvglm.design.formula import constraints
from mvglm.design.within import Within
from mvglm.errors import MvglmError, check_choice, listing, unknown

KINDS = ("polynomial", "helmert", "difference", "repeated", "simple", "deviation")

Contrasts = dict[str, np.ndarray]  # the weights of each, by its label


def choose(within: Within, kind: Any, notes: list[str]) -> dict[str, Contrasts]:
    """The contrasts of each factor. ``kind`` serves them all, or is a dict by factor."""
    by_factor = isinstance(kind, Mapping) and (
        len(within.factors) > 1 or any(key in within.factors for key in kind)
    )
    if not by_factor and not isinstance(kind, str) and len(within.factors) > 1:
        raise MvglmError(
            f"Say which factor the contrasts are for, as in {{{next(iter(within.factors))!r}: weights}}."
        )
    for name in kind if by_factor else ():
        if name not in within.factors:
            raise MvglmError(unknown("within factor", name, within.factors))
    found = {}
    for name, levels in within.factors.items():
        own = kind.get(name, "polynomial") if by_factor else kind
        if not isinstance(own, str):
            found[name] = _written(own, name, levels)
        elif check_choice("kind of contrast", own, KINDS) == "polynomial":
            found[name] = _polynomial(name, levels, notes)
        else:
            found[name] = _comparisons(own, levels)
    return found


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
    if len(levels) > 2:
        how = "equally spaced, in the order" if x is None else "spaced by their values,"
        notes.append(f"The polynomials take the levels of {name} as {how} {listing(levels, 12, str)}.")
    x = np.arange(len(levels), dtype=float) if x is None else x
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
    k, found = len(levels), {}
    for i in range(1, k) if kind == "difference" else range(k - 1):
        others, label = {
            "helmert": (range(i + 1, k), "later"),
            "difference": (range(i), "earlier"),
            "repeated": (range(i + 1, i + 2), ""),
            "simple": (range(k - 1, k), ""),
            "deviation": (range(k), "mean"),
        }[kind]
        weights = np.eye(1, k, i)[0]
        weights[others] -= 1 / len(others)
        found[f"{levels[i]} vs {label if others[1:] else levels[others[0]]}"] = weights
    return found


def _written(given: Any, name: str, levels: Sequence[Any]) -> Contrasts:
    if not isinstance(given, (Mapping, pd.DataFrame, pd.Series)):
        array = np.atleast_2d(constraints.numbers(given, f"The contrasts of {name}"))
        by_columns = len(array) == len(levels) and (
            array.shape[1] != len(levels) or np.allclose(array.sum(axis=0), 0)
        )
        given = array.T if by_columns else array
    elif isinstance(given, pd.DataFrame) and len(given) == len(levels):
        given = given.T if set(map(str, given.columns)) != set(map(str, levels)) else given
    found = constraints.read_contrasts(given, levels)
    for label, weights in found.items():
        if abs(weights.sum()) > 1e-8 * np.abs(weights).sum():
            raise MvglmError(
                f"The weights of {label!r} add up to {weights.sum():g}, and a contrast's must add up to 0."
            )
    return found
