"""Values to and from Python's built-in types, so that opening a saved file needs no class of any library.

A value that is not built in becomes a dict whose ``"kind"`` says how to rebuild it. These kinds are
part of the saved format: add to them, and never change one.
"""

from __future__ import annotations

import re
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from mvglm.design.formula import transforms
from mvglm.design.formula.contrasts import Columns, Contrast, Named
from mvglm.design.formula.expressions import Expression
from mvglm.design.saving import objects

_STANDARD = ("datetime", "decimal", "fractions", "uuid")
_EXPRESSION = (
    "name",
    "code",
    "inputs",
    "names",
    "transforms",
    "is_rowwise",
    "categories",
    "dtypes",
    "sees_gaps",
)
_FORMAT_1_SAW_GAPS = re.compile(r"\b(fillna|isna|isnull|isnan|notna|notnull|nan_to_num)\b")


def encode(value: Any) -> Any:
    """The value in built-in types."""
    if isinstance(value, (np.number, np.bool_, np.str_)) and not isinstance(value, np.timedelta64):
        return float(value) if isinstance(value, np.floating) else value.item()
    if value is None or type(value) in (bool, int, float, str, bytes, range) or _is_standard(value):
        return value
    if type(value) in (list, tuple):
        return type(value)(map(encode, value))
    if type(value) in (dict, Counter):
        return {"kind": "dict", "items": [(encode(key), encode(item)) for key, item in value.items()]}
    if isinstance(value, (set, frozenset)):
        return {"kind": "set", "items": encode(list(value))}
    if isinstance(value, np.ndarray):
        return _encode_array(value)
    if isinstance(value, pd.Index):
        return _encode_index(value)
    if isinstance(value, pd.Series):
        return {"kind": "series", "values": encode(value.to_numpy()), "index": encode(value.index)}
    if value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, pd.Timestamp):
        return {"kind": "timestamp", "text": value.isoformat(), "zone": _zone(value)}
    if isinstance(value, pd.Timedelta):
        return {"kind": "timedelta", "text": value.isoformat()}
    if isinstance(value, pd.Period):
        return {"kind": "period", "ordinal": value.ordinal, "frequency": value.freqstr}
    if isinstance(value, pd.Interval):
        return {"kind": "interval", "ends": encode((value.left, value.right)), "closed": value.closed}
    if isinstance(value, Named):
        return {"kind": "coding", "name": value.name, "arguments": encode(value.arguments)}
    if isinstance(value, Columns):
        return {"kind": "contrast matrix", "parts": encode((value.matrix, value.column_suffixes))}
    return objects.encode(value)


def _is_standard(value: Any) -> bool:
    """Whether it is a date, a decimal or another such value of Python's own library."""
    return type(value).__module__ in _STANDARD


def _zone(value: Any) -> str | None:
    """The name of a time zone, where it has one."""
    if str(value.tz) == "UTC":
        return "UTC"
    return getattr(value.tz, "key", getattr(value.tz, "zone", None))


def _encode_array(array: np.ndarray) -> dict[str, Any]:
    if array.dtype.kind not in "biufMm":
        return {"kind": "objects", "shape": array.shape, "items": encode(array.ravel().tolist())}
    array = array.astype(float) if array.dtype.kind == "f" else array
    return {"kind": "array", "dtype": array.dtype.str, "shape": array.shape, "bytes": array.tobytes()}


def _encode_index(index: pd.Index) -> dict[str, Any]:
    if isinstance(index, pd.MultiIndex):
        return {
            "kind": "multiindex",
            "levels": [encode(index.get_level_values(i)) for i in range(index.nlevels)],
        }
    values: Any
    if isinstance(index, pd.RangeIndex):
        values = range(index.start, index.stop, index.step)
    else:
        values = index.to_numpy()
    return {"kind": "index", "values": encode(values), "name": encode(index.name)}


def decode(value: Any) -> Any:
    """The reverse of `encode`."""
    if type(value) in (list, tuple):
        return type(value)(map(decode, value))
    if not isinstance(value, dict):
        return value
    match value["kind"]:
        case "dict":
            return {decode(key): decode(item) for key, item in value["items"]}
        case "set":
            return frozenset(decode(value["items"]))
        case "array":
            return np.frombuffer(value["bytes"], value["dtype"]).reshape(value["shape"]).copy()
        case "objects":
            return np.fromiter(decode(value["items"]), object).reshape(value["shape"])
        case "series":
            return pd.Series(decode(value["values"]), decode(value["index"]))
        case "multiindex":
            return pd.MultiIndex.from_arrays(decode(value["levels"]))
        case "index":
            values = decode(value["values"])
            values = values.tolist() if getattr(values, "dtype", None) == np.dtype(object) else values
            return pd.Index(values, name=decode(value["name"]), tupleize_cols=False)
        case "timestamp":
            time = pd.Timestamp(value["text"])
            return time.tz_convert(value["zone"]) if value["zone"] else time
        case "timedelta":
            return pd.Timedelta(value["text"])
        case "period":
            return pd.Period(ordinal=value["ordinal"], freq=value["frequency"])
        case "interval":
            return pd.Interval(*decode(value["ends"]), closed=value["closed"])
        case "coding":
            return Named(value["name"], decode(value["arguments"]))
        case "contrast matrix":
            return Columns(*decode(value["parts"]))
    return objects.decode(value)


def encode_expression(expression: Expression | None) -> dict[str, Any] | None:
    """An expression in built-in types."""
    if expression is None:
        return None
    return {key: encode(getattr(expression, key)) for key in _EXPRESSION}


def decode_expression(saved: dict[str, Any] | None) -> Any:
    """The reverse of `encode_expression`, for any format."""
    if saved is None:
        return None
    expression = Expression(**{key: decode(saved[key]) for key in _EXPRESSION if key in saved})
    if "dtypes" not in saved:  # format 1
        expression.sees_gaps = expression.code is None or bool(_FORMAT_1_SAW_GAPS.search(expression.code))
        expression.transforms = [
            (name, learnt and transforms.from_format_1(expression.function(name), learnt))
            for name, learnt in expression.transforms
        ]
    return expression


def encode_contrast(contrast: Contrast | None) -> Any:
    """A factor's coding in built-in types."""
    if contrast is None:
        return None
    return encode([(own.matrix, own.column_suffixes) for own in (contrast.full, contrast.reduced)])


def decode_contrast(saved: Any) -> Contrast | None:
    """The reverse of `encode_contrast`."""
    return None if saved is None else Contrast(*(Columns(*own) for own in decode(saved)))
