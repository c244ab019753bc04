"""The names that a formula can use besides its columns: patsy's, numpy, and the caller's."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import patsy
import patsy.builtins

from mvglm.errors import MvglmError, caller

PATSY: dict[str, Any] = {name: getattr(patsy.builtins, name) for name in patsy.builtins.__all__}
DEFAULTS: dict[str, Any] = PATSY | {"np": np}


def environment(eval_env: Any) -> Mapping[str, Any]:
    """The names that ``eval_env`` stands for: by default, those of the caller."""
    if isinstance(eval_env, patsy.EvalEnvironment):
        return eval_env.namespace
    if isinstance(eval_env, Mapping):
        return eval_env
    if not isinstance(eval_env, int) or eval_env < -1:
        raise MvglmError(f"eval_env must be a number of frames up, -1 for none, or a dict; not {eval_env!r}.")
    if eval_env == -1:
        return {}
    frame = caller()[0]
    for _ in range(eval_env):
        frame = frame.f_back or frame
    return {**frame.f_globals, **frame.f_locals}


def patsy_name(value: Any) -> str | None:
    """What a function or a class is called in patsy's formulas, if it is one of theirs."""
    return next((name for name, own in PATSY.items() if own is value), None)


def stateful(transform_class: Any) -> Any:
    """The function that a formula calls, for the class of a stateful transform."""
    return patsy.stateful_transform(transform_class)


def is_stateful(function: Any) -> bool:
    """Whether a function is a stateful transform, such as ``center``."""
    return hasattr(function, "__patsy_stateful_transform__")
