"""The errors and warnings, and the checks on options that every layer shares."""

from __future__ import annotations

import difflib
import functools
import inspect
import numbers
import sys
import warnings
from collections.abc import Callable, Collection, Iterable
from types import FrameType
from typing import Any, TypeVar, cast

_T = TypeVar("_T")
_F = TypeVar("_F", bound=Callable[..., Any])


class MvglmError(ValueError):
    """The root of every error that mvglm raises."""


class DataError(MvglmError):
    """The data or the formula cannot be read as they stand."""


class NotEstimableError(MvglmError):
    """The data do not determine the quantity that was asked for."""


class SingularCovarianceError(MvglmError):
    """The error matrix is singular, so no multivariate test exists."""


class MvglmWarning(UserWarning):
    """The root of every warning that mvglm gives."""


class _KeywordError(MvglmError, TypeError):
    """An unknown keyword: a TypeError, as anywhere in Python, and one of ours."""


def caller() -> tuple[FrameType, int]:
    """The innermost frame outside this package, and its depth as seen from whoever asks."""
    frame, depth = sys._getframe(1), 1
    while frame.f_back and str(frame.f_globals.get("__name__")).partition(".")[0] == "mvglm":
        frame, depth = frame.f_back, depth + 1
    return frame, depth


def warn(message: str) -> None:
    """Warn at the user's line."""
    warnings.warn(message, MvglmWarning, stacklevel=caller()[1])


def listing(items: Iterable[object], most: int = 8, show: Callable[[Any], str] = repr) -> str:
    """The first few items for a message, with a count of the rest."""
    items = list(items)
    text = ", ".join(show(item) for item in items[:most])
    return text if len(items) <= most else f"{text} and {len(items) - most:,} more"


def counted(number: float, noun: str) -> str:
    """``1 row`` or ``1,200 rows``."""
    return f"{number:,.0f} {noun}{'' if number == 1 else 's'}"


def unknown(what: str, name: object, valid: Iterable[object]) -> str:
    """The message for a name that is not among the valid ones."""
    valid = list(valid)
    folded = {str(item).strip().casefold(): item for item in valid}
    near = difflib.get_close_matches(str(name).strip().casefold(), folded, n=1)
    hint = f" Did you mean {folded[near[0]]!r}?" if near else ""
    choices = f"Choose from {listing(valid, 20)}." if valid else "There is none to choose from."
    return f"Unknown {what} {name!r}.{hint} {choices}"


def check_choice(option: str, value: _T, valid: Collection[_T]) -> _T:
    """Return ``value`` if it is one of ``valid``."""
    if not isinstance(value, (str, numbers.Number)) or value not in valid:
        raise MvglmError(unknown(option, value, valid))
    return value


def check_probability(option: str, value: float) -> float:
    """Return ``value`` if it lies strictly between 0 and 1."""
    if not isinstance(value, numbers.Real) or not 0 < value < 1:
        raise MvglmError(f"{option} must be a number between 0 and 1, not {value!r}.")
    return float(value)


def check_count(option: str, value: Any, least: int = 1) -> int:
    """Return ``value`` if it is a whole number of at least ``least``."""
    whole = isinstance(value, numbers.Real) and not isinstance(value, bool) and float(value).is_integer()
    if not whole or value < least:
        raise MvglmError(f"{option} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def strict(function: _F) -> _F:
    """Make an unknown keyword an error that lists the valid ones."""
    valid = [name for name in inspect.signature(function).parameters if name not in ("self", "cls")]

    @functools.wraps(function)
    def checked(*args: Any, **keywords: Any) -> Any:
        for keyword in keywords:
            if keyword not in valid:
                raise _KeywordError(f"{function.__qualname__}: {unknown('keyword', keyword, valid)}")
        return function(*args, **keywords)

    return cast(_F, checked)
