"""What code returns: checked for its shape, compared with another result, and read as columns."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from mvglm.design.formula.inputs import floats_of, gaps_of
from mvglm.design.reading import columns
from mvglm.design.reading.columns import Column, Labels, Use
from mvglm.errors import DataError

Output: TypeAlias = Labels | pd.Series | pd.DataFrame


def checked(value: Any, name: str, index: pd.Index) -> Output:
    """A raw value as a vector or a matrix with a row for each entry of ``index``."""
    if not isinstance(value, (Labels, pd.Series, pd.DataFrame, pd.api.extensions.ExtensionArray)):
        try:
            value = np.asarray(value)
        except ValueError:
            value = np.asarray(None)
    shape = value.codes.shape if isinstance(value, Labels) else value.shape
    if len(shape) not in (1, 2) or shape[0] != len(index) or 0 in shape[1:]:
        raise DataError(f"{name} must give a value for each of {len(index):,} rows, but has shape {shape}.")
    if isinstance(value, Labels):
        return value
    if isinstance(value, (pd.Series, pd.DataFrame)) and _is_reordered(value.index, index):
        raise DataError(f"{name} gives its rows in another order than the data's. Add it as a column.")
    if value.ndim == 1:
        return pd.Series(value.array if isinstance(value, pd.Series) else value, index, copy=True)
    return pd.DataFrame(value, copy=True).set_axis(index)


def _is_reordered(own: pd.Index, index: pd.Index) -> bool:
    """Whether a result has the data's labels in another order. An index that merely counts says nothing."""
    if own.equals(index) or own.equals(pd.RangeIndex(len(own))) or own.nlevels != index.nlevels:
        return False
    return bool(own.isin(index).all())


def gaps(output: Output) -> np.ndarray:
    """Where values are missing, rows × columns."""
    missing = output.codes < 0 if isinstance(output, Labels) else gaps_of(output)
    return missing.reshape(len(missing), -1)


def is_numeric(output: Output) -> bool:
    """Whether it holds numbers or booleans."""
    if isinstance(output, Labels):
        return False
    dtypes = [output.dtype] if output.ndim == 1 else output.dtypes
    return all(dtype.kind in "biuf" for dtype in dtypes)


def as_array(output: Output) -> np.ndarray:
    """Rows × columns of floats with NaN where the values are numbers, and otherwise of objects with None."""
    if isinstance(output, Labels):
        levels: np.ndarray = np.fromiter([*output.levels, None], np.dtype(object))
        return levels[output.codes, None]
    if is_numeric(output):
        return floats_of(output).reshape(len(output), -1)
    objects = output.to_numpy(object, copy=True).reshape(len(output), -1)
    objects[gaps(output)] = None
    if pd.api.types.infer_dtype(objects.ravel()) in ("string", "mixed"):
        return objects
    try:
        return objects.astype(float)
    except (TypeError, ValueError, OverflowError):
        return objects


def same(one: np.ndarray, other: np.ndarray) -> bool:
    """Whether two results of `as_array` agree, but for rounding."""
    if one.shape != other.shape:
        return False
    if one.dtype.kind == other.dtype.kind == "f":
        if (one == other).all():
            return True
        size = np.abs(other[np.isfinite(other)]).max(initial=0)
        with np.errstate(all="ignore"):
            agree = (np.abs(one - other) <= 1e-9 * np.abs(one).clip(max=size) + 1e-13 * size) | (one == other)
        return bool((agree | (np.isnan(one) & np.isnan(other))).all())
    return bool(((one == other) | (pd.isna(one) & pd.isna(other))).all())


def read(output: Output, name: str, use: Use, notes: list[str]) -> list[tuple[str, Column]]:
    """Named columns: one, or several for a matrix such as a spline basis."""
    if isinstance(output, Labels):
        if use == "numbers":
            raise columns.NotNumericError(f"{name} is a factor, but a response must be a number.")
        return [(name, output)]
    if output.ndim == 1:
        return [(name, columns.read(output, name, "stored" if use == "either" else use, notes))]
    names = [f"{name}[{j}]" for j in range(output.shape[1])] if output.shape[1] > 1 else [name]
    return [
        (label, columns.read(output.iloc[:, j], label, "numbers", notes)) for j, label in enumerate(names)
    ]
