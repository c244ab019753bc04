"""One variable of a formula: the columns that it reads, and the code that computes it from them."""

from __future__ import annotations

import ast
import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from types import CodeType
from typing import Any

import numpy as np
import pandas as pd

from mvglm.design.formula import arithmetic, contrasts, transforms
from mvglm.design.formula.inputs import Input, Stored
from mvglm.design.formula.names import DEFAULTS
from mvglm.design.reading import columns
from mvglm.design.reading.columns import Labels
from mvglm.errors import DataError, listing


@dataclass
class Expression:
    """How to compute a variable.

    Attributes
    ----------
    code
        Python in which ``_column[i]`` is the i-th input, or None for the one input as it is.
    inputs
        The name of each column that it reads, and how: by a `columns.Use`, or as ``"code"`` sees it.
    names
        The functions and constants that it takes from the caller.
    transforms
        For each call of a stateful transform: the transform's name, and what it has learnt.
    is_rowwise
        Whether a row's value depends on that row alone, once the transforms have learnt. It is found by
        trial when the variable is computed.
    categories
        The order of the levels, for each input that was a categorical.
    dtypes
        The type in which the code saw each input, which new data are then given.
    sees_gaps
        False only for code of a fit in format 1, which was given none of the rows that its inputs lacked.
    """

    name: str
    code: str | None
    inputs: list[tuple[str, Any]]
    names: dict[str, Any] = field(default_factory=dict)
    transforms: list[tuple[str, dict[str, Any] | None]] = field(default_factory=list)
    is_rowwise: bool = True
    categories: dict[str, tuple[Any, ...]] = field(default_factory=dict)
    dtypes: dict[str, str] = field(default_factory=dict)
    sees_gaps: bool = True

    def copy(self) -> Expression:
        return replace(self, inputs=list(self.inputs), transforms=list(self.transforms))

    @property
    def is_factor_of_column(self) -> bool:
        """Whether it is ``C()`` of one column as it stands."""
        return (
            len(self.inputs) == 1
            and re.fullmatch(r"_C\(_column\[0\]\.column(, .*)?\)", self.code or "") is not None
        )

    @property
    def learns(self) -> bool:
        """Whether it has a stateful transform, other than a spline whose knots and bounds are all given."""
        for node in ast.walk(ast.parse(self.code or "0")):
            match node:
                case ast.Call(
                    func=ast.Subscript(value=ast.Name(id="_transform"), slice=ast.Constant(value=int(at)))
                ):
                    given = {keyword.arg for keyword in node.keywords}
                    is_fixed = {"knots", "lower_bound", "upper_bound"} <= given and "constraints" not in given
                    if self.transforms[at][0] not in ("bs", "cr", "cc") or not is_fixed:
                        return True
        return False

    def function(self, name: str) -> Any:
        """What a name in the code stands for."""
        return self.names.get(name, DEFAULTS.get(name))

    def defer(self) -> None:
        """Read the inputs by their dtype alone, because the rows at hand cannot show what text holds."""
        self.inputs = [(name, "stored" if use == "either" else use) for name, use in self.inputs]

    def settled(self, inputs: Sequence[Any]) -> Expression:
        """The expression that reads new data as these columns were read."""
        uses, categories = [], dict(self.categories)
        for (name, use), column in zip(self.inputs, inputs, strict=True):
            if isinstance(column, Labels) and column.declared is not None:
                categories[name] = column.declared
            if use != "code":
                use = "labels" if isinstance(column, Labels) else "numbers"
            uses.append((name, use))
        if uses == self.inputs and categories == self.categories:
            return self
        return replace(self, inputs=uses, categories=categories)

    def remember_types(self, inputs: Sequence[Any]) -> None:
        """Note the types in which the code saw these columns."""
        self.dtypes, self.categories = {}, {}
        for (name, use), column in zip(self.inputs, inputs, strict=True):
            if use != "code" or column.series.ndim == 2:
                continue
            dtype = column.series.dtype
            if column.is_categorical:
                self.categories[name] = columns.plain(dtype.categories)
                self.dtypes[name] = "ordered" if dtype.ordered else "category"
            elif dtype.kind in "biufMm":
                self.dtypes[name] = str(dtype)
            else:
                is_nullable_text = isinstance(dtype, pd.StringDtype) and dtype.na_value is pd.NA
                self.dtypes[name] = "string" if is_nullable_text else "object"

    def evaluate(self, inputs: Sequence[Any], index: pd.Index, cases: np.ndarray | None = None) -> Any:
        """The raw value. Transforms that have learnt nothing yet learn from rows that count as ``cases``."""
        if self.code is None:
            return inputs[0].series
        keep_integers = self.code.startswith("_C(") or any(mark in self.code for mark in "~&|")
        scope = {
            **DEFAULTS,
            **self.names,
            "_column": [Input(column, index, keep_integers) for column in inputs],
            "_transform": [
                functools.partial(self._transform, at, cases) for at in range(len(self.transforms))
            ],
            "_operate": arithmetic.operate,
            "_negate": arithmetic.negate,
            "_C": _factor,
            "_I": lambda value: value,
        }
        is_guarded = any(use == "code" for _, use in self.inputs)
        try:
            with np.errstate(all="ignore"):
                return eval(_compiled(self.code, is_guarded), scope)
        except DataError as error:
            raise DataError(f"In {self.name}: {error}") from None
        except Exception as error:
            message = f"Cannot compute {self.name}: {type(error).__name__}: {str(error).rstrip('.')}."
            raise DataError(message + self._text_among(inputs)) from error

    def _text_among(self, inputs: Sequence[Any]) -> str:
        """A sentence on each input that holds text, which is the usual reason for code to fail."""
        sentences = ""
        for (name, _), column in zip(self.inputs, inputs, strict=True):
            if isinstance(column, Stored) and column.series.ndim == 1:
                example = next(iter(column.series[:100].dropna()), None)
                if isinstance(example, str):
                    sentences += f" Column {name!r} holds labels such as {example!r}."
        return sentences

    def _transform(self, at: int, cases: np.ndarray | None, /, *args: Any, **keywords: Any) -> Any:
        name, learnt = self.transforms[at]
        learnt = dict(learnt or {})
        value = transforms.apply(self.function(name), learnt, cases, *args, **keywords)
        self.transforms[at] = (name, learnt)
        return value


@functools.lru_cache(maxsize=256)
def _compiled(code: str, is_guarded: bool) -> CodeType:
    tree = ast.parse(code, mode="eval")
    if is_guarded:
        tree = ast.fix_missing_locations(arithmetic.Guard().visit(tree))
    return compile(tree, "<formula>", "eval")


def _factor(data: Any, contrast: Any = None, levels: Any = None) -> Labels:
    """patsy's ``C()``."""
    if not isinstance(data, Labels):
        data = columns.labels(data if isinstance(data, pd.Series) else pd.Series(data), "its argument")
    if levels is not None:
        declared = columns.plain(levels)
        stray = [level for level in data.levels if level not in declared]
        if stray:
            raise DataError(f"the data have {listing(stray)}, which levels= does not list.")
        data = replace(data.sorted(declared.index), declared=declared)
    if contrast is not None:
        data = replace(data, contrast=contrasts.portable(contrast))
    return replace(data, holds=None)
