"""The L, M and C that users write, as arrays, labelled frames or constraint strings, to checked matrices."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import patsy

from mvglm.errors import MvglmError, listing, unknown

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


@dataclass(frozen=True)
class Combinations:
    """A row of weights for each linear combination, its label, and the constant that a string sets it to."""

    weights: np.ndarray
    labels: list[Any]
    constants: np.ndarray


def read_rows(L: Any, names: Sequence[str]) -> Combinations:
    """L, whose rows weight the coefficients."""
    return _read(L, names, "L", "coefficient", "column")


def read_columns(M: Any, names: Sequence[str]) -> Combinations:
    """M, whose columns weight the responses. They come back as rows."""
    if isinstance(M, pd.DataFrame):
        by_columns = set(map(str, M.columns)) <= set(names) and not set(map(str, M.index)) <= set(names)
        M = M if by_columns else M.T
    elif not isinstance(M, (Mapping, pd.Series)) and not _is_text(M):
        M = numbers(M, "M").T
    combinations = _read(M, names, "M", "response", "row")
    if combinations.constants.any():
        raise MvglmError("M combines responses and takes no constant. Give constants as C.")
    return combinations


def numbers(values: Any, what: str) -> np.ndarray:
    """Finite floats."""
    try:
        if values is None or np.iscomplexobj(values):
            raise TypeError
        array = np.array(values, float)
    except (TypeError, ValueError):
        raise MvglmError(f"{what} must hold real numbers in rows of one length, not {values!r}.") from None
    if not np.isfinite(array).all():
        raise MvglmError(f"{what} has a missing or infinite entry.")
    return array


def _is_text(value: Any) -> bool:
    is_list = isinstance(value, (list, tuple, pd.Index, np.ndarray)) and getattr(value, "ndim", 1) == 1
    return isinstance(value, str) or (is_list and len(value) > 0 and all(isinstance(v, str) for v in value))


def _read(value: Any, names: Sequence[str], what: str, item: str, axis: str) -> Combinations:
    labels, constants = None, None
    if isinstance(value, Mapping):
        raise MvglmError(
            f"{what} must be an array, a labelled frame or strings such as '{names[-1]} = 0', not a dict."
        )
    if isinstance(value, pd.Series):
        value = value.to_frame(0 if value.name is None else value.name).T
        value = value.reset_index(drop=True) if value.index[0] == 0 else value
    if isinstance(value, pd.DataFrame):
        labels = None if isinstance(value.index, pd.RangeIndex) else list(value.index)
        value = value if isinstance(value.columns, pd.RangeIndex) else _aligned(value, names, what, item)
    elif _is_text(value):
        value, constants = _parse([value] if isinstance(value, str) else list(value), names, what, item)
    weights = np.atleast_2d(numbers(value, what))
    if weights.ndim > 2 or weights.shape[1] != len(names) or not len(weights):
        shape = weights.shape[::-1] if axis == "row" else weights.shape
        raise MvglmError(
            f"{what} has shape {shape}, but needs a {axis} for each of the {len(names)} {item}s: "
            f"{listing(names, 20)}."
        )
    if not weights.any():
        raise MvglmError(f"{what} is all zeros, so it states no hypothesis.")
    labels = labels or [describe(row, names, f"{what}{i + 1}") for i, row in enumerate(weights)]
    return Combinations(weights, labels, np.zeros(len(weights)) if constants is None else constants)


def _aligned(frame: pd.DataFrame, names: Sequence[str], what: str, item: str) -> np.ndarray:
    given = list(map(str, frame.columns))
    for name in given:
        if name not in names:
            raise MvglmError(f"In {what}: {unknown(item, name, names)}")
        if given.count(name) > 1:
            raise MvglmError(f"{what} gives the {item} {name!r} more than once.")
    weights = np.zeros((len(frame), len(names)))
    weights[:, [list(names).index(name) for name in given]] = numbers(frame, what)
    return weights


def _parse(texts: list[str], names: Sequence[str], what: str, item: str) -> tuple[np.ndarray, np.ndarray]:
    """patsy's constraint language. Names are found here, whole, so that 'x10' is never 'x1' and a 0."""
    position = {name: j for j, name in enumerate(names)}
    longest = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    token = re.compile(
        rf"`(?P<quoted>[^`]*)`|(?P<name>{longest})(?![\w.\[])|{_NUMBER}|[-+*/=(),\s]|(?P<stray>.[^-+*/=,\s]*)"
    )
    used: dict[str, str] = {}

    def translate(match: re.Match[str]) -> str:
        name = match["quoted"] or match["name"] or match["stray"]
        if name is not None and name not in position:
            message = f"In {what}: {unknown(item, name, names)}"
            if what == "L" and any(f"{name}[" in own for own in names):
                message += " To test a whole term, use manova()."
            raise MvglmError(message)
        return match.group() if name is None else f" {used.setdefault(name, f'v{len(used)}_')} "

    translated = [token.sub(translate, text) for text in texts]
    try:
        if not used:
            raise patsy.PatsyError(f"it names no {item}")
        with np.errstate(all="ignore"):
            constraint = patsy.DesignInfo(list(used.values())).linear_constraint(translated)
    except patsy.PatsyError as error:
        raise MvglmError(f"Cannot read {what} = {listing(texts)}: {error.message}.") from None
    weights = np.zeros((len(constraint.coefs), len(names)))
    weights[:, [position[name] for name in used]] = constraint.coefs
    return weights, numbers(constraint.constants[:, 0], what)


def describe(weights: np.ndarray, names: Sequence[str], otherwise: str) -> str:
    """A short combination in words, such as ``y1 - 0.5 y2``."""
    used = weights.nonzero()[0].tolist()
    if not 0 < len(used) <= 4:
        return otherwise
    used.insert(0, used.pop(int((weights[used] > 0).argmax())))  # lead with a positive term, if there is one
    sizes = ["" if abs(abs(weights[j]) - 1) < 1e-12 else f"{abs(weights[j]):.4g} " for j in used]
    text = "".join(
        f" {'-' if weights[j] < 0 else '+'} {size}{names[j]}" for j, size in zip(used, sizes, strict=True)
    )
    if len(used) > 1 and len(text) > (60 if len(used) == 2 else 40):
        return otherwise
    return text[3:] if text[1] == "+" else f"-{text[3:]}"


def read_contrasts(given: Any, levels: Sequence[Any]) -> dict[str, np.ndarray]:
    """Named weights on levels: one vector or several, each in level order or keyed by level."""
    names = [", ".join(map(str, level)) if isinstance(level, tuple) else str(level) for level in levels]

    def vector(weights: Any) -> np.ndarray:
        if isinstance(weights, pd.Series) and isinstance(weights.index, pd.RangeIndex):
            weights = weights.to_numpy()
        if isinstance(weights, (Mapping, pd.Series)):
            keys = [levels.index(key) if key in levels else None for key in weights.keys()]  # noqa: SIM118
            columns = [key if at is None else names[at] for key, at in zip(weights.keys(), keys, strict=True)]
            weights = pd.DataFrame(
                [[weight for _, weight in weights.items()]], columns=list(map(str, columns))
            )
        contrast = _read(weights, names, "The contrast", "level", "weight")
        if len(contrast.weights) > 1 or contrast.constants.any():
            raise MvglmError(f"A contrast is one weight for each level ({listing(names)}), not {weights!r}.")
        return contrast.weights[0]

    if isinstance(given, pd.DataFrame):
        given = dict(given.iterrows())
    if isinstance(given, Mapping) and any(
        np.ndim(v) or isinstance(v, (Mapping, str)) for v in given.values()
    ):
        return {str(label): vector(weights) for label, weights in given.items()}
    if isinstance(given, (Mapping, pd.Series, str)):
        given = [given]
    elif not _is_text(given):
        given = np.atleast_2d(numbers(given, "The contrast"))
    rows = [vector(row) for row in given]
    labels = [describe(row, names, f"contrast {i + 1}") for i, row in enumerate(rows)]
    return dict(zip(labels, rows, strict=True))
