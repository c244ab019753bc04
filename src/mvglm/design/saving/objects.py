"""The caller's functions and other objects, in a saved fit.

A module, a function or a class is saved by its name. Any other object is pickled into bytes of its own, so
that the fit still opens where the object cannot be rebuilt.
"""

from __future__ import annotations

import importlib
import io
import pickle
from types import FunctionType, ModuleType
from typing import Any, NoReturn

from mvglm.design.formula.names import is_stateful, patsy_name, stateful
from mvglm.errors import DataError, warn


class Unavailable:
    """Stands for an object of the user's that is not here. Only new data need it."""

    def __init__(self, saved: dict[str, Any]) -> None:
        self.saved = saved

    def __repr__(self) -> str:
        return str(self.saved["name"] or self.saved["module"])

    def __call__(self, *args: Any, **keywords: Any) -> NoReturn:
        raise DataError(
            f"{self!r} was not saved with the fit, and cannot be imported. "
            "Define it at the top level of a module, or fit again."
        )

    def __getattr__(self, name: str) -> Any:
        if name == "saved" or name.startswith("__"):
            raise AttributeError(name)
        return self

    __getitem__ = __array__ = __patsy_stateful_transform__ = __call__


def encode(value: Any) -> dict[str, Any]:
    """An object in built-in types. If it cannot be pickled, only its name is kept, with a warning."""
    if isinstance(value, Unavailable):
        return value.saved
    reference = _reference(value)
    if reference is not None:
        return {"kind": "reference", "module": reference[0], "name": reference[1]}
    if isinstance(value, FunctionType) and is_stateful(value):  # it goes by the name of its class
        return encode(vars(value)["__patsy_stateful_transform__"]) | {"is_transform": True}
    name = _name(value) or str(value)
    file = io.BytesIO()
    try:
        _Pickler(file, protocol=4).dump(value)
    except Exception as error:  # an object's own __reduce__ may raise anything
        warn(
            f"The model uses {name}, which cannot be pickled ({error}). The saved or copied fit keeps its "
            "results, but cannot compute the formula for new rows. Define it at the top level of a module."
        )
        return {"kind": "reference", "module": "", "name": name}
    return {"kind": "pickle", "bytes": file.getvalue(), "name": name}


def decode(saved: dict[str, Any]) -> Any:
    """The reverse of `encode`."""
    try:
        if saved["kind"] == "pickle":
            value = _Unpickler(io.BytesIO(saved["bytes"])).load()
        else:
            value = _resolve(saved["module"], saved["name"])
    except Exception:  # its module is gone or has changed, which shows in any number of ways
        return Unavailable(saved)
    return stateful(value) if saved.get("is_transform") else value


def _name(value: Any) -> str | None:
    name = getattr(value, "__qualname__", getattr(value, "__name__", None))
    return name if isinstance(name, str) else None


def _reference(value: Any) -> tuple[str, str] | None:
    """The module and the name by which an object can be found again, if there are any."""
    if isinstance(value, ModuleType):
        return value.__name__, ""
    if patsy_name(value):
        return "patsy.builtins", str(patsy_name(value))
    name, module = _name(value), getattr(value, "__module__", None)
    if name is None:
        return None
    for candidate in (module or "numpy", "scipy.special"):
        try:
            if _resolve(candidate, name) is value:
                return candidate, name
        except (ImportError, AttributeError, ValueError):
            # A worker gets the script's functions by value. They are found again when the fit returns.
            if candidate == "__main__" and "<" not in name and isinstance(value, (FunctionType, type)):
                return candidate, name
    return None


def _resolve(module: str, name: str) -> Any:
    value = importlib.import_module(module)
    for piece in filter(None, name.split(".")):
        value = getattr(value, piece)
    return value


class _Pickler(pickle.Pickler):
    def persistent_id(self, value: Any) -> tuple[str, str] | None:
        return _reference(value) if isinstance(value, (ModuleType, FunctionType, type)) else None


class _Unpickler(pickle.Unpickler):
    def persistent_load(self, reference: Any) -> Any:
        return _resolve(*reference)
