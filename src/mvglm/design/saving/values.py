"""Values to and from Python's built-in types, so that a saved file names no class of any library.

A value that is not built in becomes a dict whose ``"kind"`` says how to rebuild it. These kinds are
part of the saved format: add to them, and never change one.
"""

from __future__ import annotations

import importlib
from types import ModuleType
from typing import Any, NoReturn

import numpy as np
import pandas as pd
import patsy.builtins

from mvglm.design.formula.contrasts import Contrast
from mvglm.design.formula.expressions import Expression
from mvglm.errors import DataError

_PATSY = {id(getattr(patsy.builtins, name)): name for name in patsy.builtins.__all__}
_STANDARD = ("datetime", "decimal", "fractions", "uuid")


class Unavailable:
    """Stands for a function or a module of the user's that is not here. Only new data need it."""

    def __init__(self, saved: dict[str, Any]) -> None:
        self.saved = saved

    def __call__(self, *args: Any, **keywords: Any) -> NoReturn:
        raise DataError(
            f"{self.saved['name'] or self.saved['module']} was not saved with the fit, and cannot be "
            "imported. "
            "Define it at the top level of a module, or fit again."
        )

    def __getattr__(self, name: str) -> Any:
        if name == "saved" or (name.startswith("__") and "patsy" not in name):
            raise AttributeError(name)
        return self


def encode(value: Any) -> Any:
    """The value in built-in types."""
    if isinstance(value, (np.number, np.bool_, np.str_)):
        return float(value) if isinstance(value, np.floating) else value.item()
    if value is None or type(value) in (bool, int, float, str, bytes) or type(value).__module__ in _STANDARD:
        return value
    if type(value) in (list, tuple):
        return type(value)(map(encode, value))
    if isinstance(value, dict):
        return {"kind": "dict", "items": [(encode(key), encode(item)) for key, item in value.items()]}
    if isinstance(value, (set, frozenset, range)):
        return {"kind": "set", "items": encode(list(value))} if not isinstance(value, range) else value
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
    return _encode_reference(value)


def _zone(value: Any) -> str | None:
    """The name of a time zone, where it has one."""
    return getattr(value.tz, "key", getattr(value.tz, "zone", "UTC" if str(value.tz) == "UTC" else None))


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
    values: Any = (
        range(index.start, index.stop, index.step) if isinstance(index, pd.RangeIndex) else index.to_numpy()
    )
    return {"kind": "index", "values": encode(values), "name": encode(index.name)}


def _encode_reference(value: Any) -> dict[str, Any]:
    """A module, a function or a class, by its name."""
    if isinstance(value, Unavailable):
        return value.saved
    if isinstance(value, ModuleType):
        return {"kind": "reference", "module": value.__name__, "name": ""}
    if id(value) in _PATSY:
        return {"kind": "reference", "module": "patsy.builtins", "name": _PATSY[id(value)]}
    name = getattr(value, "__qualname__", getattr(value, "__name__", type(value).__name__))
    modules = [getattr(value, "__module__", None) or "numpy", "scipy.special"]
    found = (module for module in modules if _resolve(module, name) is value)
    return {"kind": "reference", "module": next(found, ""), "name": name}


def _resolve(module: str, name: str) -> Any:
    try:
        found = importlib.import_module(module)
        for piece in filter(None, name.split(".")):
            found = getattr(found, piece)
    except (ImportError, AttributeError, ValueError):
        return None
    return found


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
    found = _resolve(value["module"], value["name"])
    return Unavailable(value) if found is None else found


def encode_expression(expression: Expression | None) -> dict[str, Any] | None:
    """An expression in built-in types."""
    return None if expression is None else {key: encode(value) for key, value in vars(expression).items()}


def decode_expression(saved: dict[str, Any] | None) -> Any:
    """The reverse of `encode_expression`."""
    return None if saved is None else Expression(**{key: decode(value) for key, value in saved.items()})


def encode_contrast(contrast: Contrast | None) -> Any:
    """A factor's coding in built-in types."""
    return contrast and encode([(m.matrix, m.column_suffixes) for m in (contrast.full, contrast.reduced)])


def decode_contrast(saved: Any) -> Contrast | None:
    """The reverse of `encode_contrast`."""
    return saved and Contrast(*(patsy.ContrastMatrix(*m) for m in decode(saved)))
