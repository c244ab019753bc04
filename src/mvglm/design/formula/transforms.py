"""Stateful transforms, which learn from the fitted cases and treat new rows alike.

What patsy's transforms learn is worked out here, and kept as plain values: a mean, or knots and bounds.
So a row can count for several cases or for none, and a saved fit depends on no internals of patsy's.
patsy still computes each basis, through its public arguments.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mvglm.design.formula.inputs import floats_of
from mvglm.design.formula.names import PATSY
from mvglm.design.reading.columns import row_label
from mvglm.errors import DataError

Learnt = dict[str, Any]

MOST_REPEATED = 50_000_000


def apply(function: Any, learnt: Learnt, cases: np.ndarray | None, /, *args: Any, **keywords: Any) -> Any:
    """Call a transform. If ``learnt`` is empty it is filled first, from rows that count as ``cases``."""
    if function not in _TRANSFORMS:
        return _apply_other(function, learnt, cases, args, keywords)
    if "x" in keywords:
        args = (keywords.pop("x"), *args)
    if not args:
        raise TypeError("the transform needs a column")
    n_data = len(args) if function is PATSY["te"] else 1
    data = [_floats(values) for values in args[:n_data]]
    size = len(data[0])
    if cases is None or len(cases) != size:
        cases = np.ones(size)

    def transformed(rows: np.ndarray) -> np.ndarray:
        if rows.all():
            return _TRANSFORMS[function](learnt, cases, *data, *args[n_data:], **keywords)
        chosen = [values[rows] for values in data]
        part = _TRANSFORMS[function](learnt, cases[rows], *chosen, *args[n_data:], **keywords)
        whole = np.full((size, *part.shape[1:]), np.nan)
        whole[rows] = part
        return whole

    finite = np.logical_and.reduce([np.isfinite(values).reshape(size, -1).all(axis=1) for values in data])
    for values in data:
        infinite = np.isinf(values).reshape(size, -1).any(axis=1) & (cases > 0)
        if infinite.any():
            index = args[0].index if isinstance(args[0], (pd.Series, pd.DataFrame)) else pd.RangeIndex(size)
            row = row_label(index, int(infinite.argmax()))
            raise DataError(f"row {row!r} is infinite. Correct it, or replace it by NaN to drop the row.")
    if not (finite & (cases > 0)).any():
        raise DataError("every value is missing.")
    try:
        result = transformed(finite)
    except NotImplementedError:  # a B-spline has no value beyond its bounds, where unused rows may lie
        result = transformed(finite & (cases > 0))
    if not isinstance(args[0], (pd.Series, pd.DataFrame)):
        return result
    if result.ndim == 1:
        return pd.Series(result, args[0].index)
    keeps_columns = args[0].shape == result.shape
    return pd.DataFrame(result, args[0].index, args[0].columns if keeps_columns else None)


def _floats(values: Any) -> np.ndarray:
    table = values if isinstance(values, (pd.Series, pd.DataFrame)) else np.atleast_1d(values)
    if isinstance(table, np.ndarray):
        table = pd.Series(table) if table.ndim == 1 else pd.DataFrame(table)
    table = table.infer_objects()
    if any(dtype.kind not in "biuf" for dtype in ([table.dtype] if table.ndim == 1 else table.dtypes)):
        raise TypeError("the transform needs numbers")
    return floats_of(table)


def _mean(values: np.ndarray, cases: np.ndarray) -> np.ndarray:
    rough = cases @ values / cases.sum()
    return np.atleast_1d(rough + cases @ (values - rough) / cases.sum())


def _repeats(cases: np.ndarray) -> np.ndarray:
    """Each row's position, once for each of its cases."""
    if cases.sum() > max(MOST_REPEATED, len(cases)):
        raise DataError("the transform cannot learn from so many cases. Compute it beforehand.")
    return np.repeat(np.arange(len(cases)), cases.astype(np.intp))


def _center(learnt: Learnt, cases: np.ndarray, x: np.ndarray) -> np.ndarray:
    if not learnt:
        learnt["mean"] = _mean(x, cases)
    return x - learnt["mean"]


def _standardize(
    learnt: Learnt, cases: np.ndarray, x: np.ndarray, center: bool = True, rescale: bool = True, ddof: int = 0
) -> np.ndarray:
    if not learnt:
        mean = _mean(x, cases)
        learnt.update(mean=mean, sum_of_squares=cases @ (x - mean) ** 2, nobs=float(cases.sum()))
    if center:
        x = x - learnt["mean"]
    if rescale:
        x = x / np.sqrt(learnt["sum_of_squares"] / (learnt["nobs"] - ddof))
    return x


def _bounds(x: np.ndarray, lower_bound: Any, upper_bound: Any) -> Learnt:
    if x.size != len(x):
        raise ValueError("a spline takes one column")
    return {
        "lower_bound": float(x.min() if lower_bound is None else lower_bound),
        "upper_bound": float(x.max() if upper_bound is None else upper_bound),
    }


def _quantiles(x: np.ndarray, count: int) -> np.ndarray:
    return np.quantile(x, np.linspace(0, 1, count + 2)[1:-1])


def _bs(
    learnt: Learnt,
    cases: np.ndarray,
    x: np.ndarray,
    df: int | None = None,
    knots: Any = None,
    degree: int = 3,
    include_intercept: bool = False,
    lower_bound: Any = None,
    upper_bound: Any = None,
) -> np.ndarray:
    basis = functools.partial(PATSY["bs"], degree=degree, include_intercept=include_intercept)
    if not learnt:
        bounds = _bounds(x[cases > 0], lower_bound, upper_bound)
        width = basis(list(bounds.values()), df, knots, **bounds).shape[1]  # patsy checks the arguments
        if knots is None:
            knots = _quantiles(x[_repeats(cases)], width - degree - bool(include_intercept))
        learnt.update(bounds, knots=np.asarray(knots, float))
    return basis(x, **learnt)


def _cubic(
    name: str,
    learnt: Learnt,
    cases: np.ndarray,
    x: np.ndarray,
    df: int | None = None,
    knots: Any = None,
    lower_bound: Any = None,
    upper_bound: Any = None,
    constraints: Any = None,
) -> np.ndarray:
    """``cr`` or ``cc``, whose knots are quantiles of the distinct values."""
    basis = PATSY[name]
    if not learnt:
        distinct = np.unique(x[cases > 0])
        bounds = _bounds(x[cases > 0], lower_bound, upper_bound)
        low, high = bounds.values()
        width = basis([low, high], df, knots, constraints=constraints, **bounds).shape[1]
        if knots is None:
            n_constraints = 0 if constraints is None else len(np.atleast_2d(constraints))
            n_inner = width + n_constraints - (1 if name == "cc" else 2)
            knots = _quantiles(distinct[(low <= distinct) & (distinct <= high)], n_inner)
        if isinstance(constraints, str):
            constraints = _mean(basis(x, knots=knots, **bounds), cases)
        learnt.update(bounds, knots=np.asarray(knots, float), constraints=constraints)
    return basis(x, **learnt)


def _te(learnt: Learnt, cases: np.ndarray, *bases: np.ndarray, constraints: Any = None) -> np.ndarray:
    if not learnt:
        is_centred = isinstance(constraints, str) and constraints == "center"
        learnt["constraints"] = _mean(PATSY["te"](*bases), cases) if is_centred else constraints
    return PATSY["te"](*bases, **learnt)


_TRANSFORMS: dict[Any, Callable[..., np.ndarray]] = {
    PATSY["center"]: _center,
    PATSY["standardize"]: _standardize,
    PATSY["bs"]: _bs,
    PATSY["cr"]: functools.partial(_cubic, "cr"),
    PATSY["cc"]: functools.partial(_cubic, "cc"),
    PATSY["te"]: _te,
}


def _apply_other(
    function: Any, learnt: Learnt, cases: np.ndarray | None, args: Sequence[Any], keywords: dict[str, Any]
) -> Any:
    """A transform of the user's, by patsy's protocol. What it learns is its attributes."""
    transform = function.__patsy_stateful_transform__()
    if learnt:
        vars(transform).update(learnt)
        return transform.transform(*args, **keywords)
    shown, named = list(args), dict(keywords)
    if cases is not None:

        def is_rows(value: Any) -> bool:
            return getattr(value, "shape", ())[:1] == cases.shape

        rows = cases.copy()
        for value in filter(is_rows, [*args, *keywords.values()]):
            rows[np.asarray(pd.isna(value)).reshape(len(rows), -1).any(axis=1)] = 0
        repeats = _repeats(rows)
        shown = [value.take(repeats, axis=0) if is_rows(value) else value for value in args]
        named |= {key: value.take(repeats, axis=0) for key, value in keywords.items() if is_rows(value)}
    transform.memorize_chunk(*shown, **named)
    transform.memorize_finish()
    learnt.update(vars(transform))
    return transform.transform(*args, **keywords)


def from_format_1(function: Any, saved: Learnt) -> Learnt:
    """What a transform has learnt, from the attributes of patsy's objects that format 1 stored."""
    if function not in _TRANSFORMS:
        return saved
    if function is PATSY["center"]:
        return {"mean": saved["_sum"] / saved["_count"]}
    if function is PATSY["standardize"]:
        return {
            "mean": saved["current_mean"],
            "sum_of_squares": saved["current_M2"],
            "nobs": saved["current_n"],
        }
    if function is PATSY["te"]:
        return {"constraints": saved["_constraints"]}
    knots = saved["_all_knots"]
    bounds = {"lower_bound": float(knots[0]), "upper_bound": float(knots[-1])}
    if function is PATSY["bs"]:
        order = int(saved["_degree"]) + 1
        return bounds | {"knots": knots[order:-order]}
    return bounds | {"knots": knots[1:-1], "constraints": saved["_constraints"]}
