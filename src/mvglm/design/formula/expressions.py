"""One variable of a formula: the columns it reads, and how to compute it from them.

A plain column needs no evaluation. In other code each reference to a column is renamed, so that a
column called ``C`` cannot hide the function, and a column's name is never itself run.
"""

from __future__ import annotations

import ast
import builtins
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd
import patsy
import patsy.builtins

from mvglm.design.reading import columns
from mvglm.design.reading.columns import Column, Labels, Numbers, Use
from mvglm.design.reading.frames import Names
from mvglm.errors import DataError, MvglmError, caller, listing

_DEFAULTS = {name: getattr(patsy.builtins, name) for name in patsy.builtins.__all__} | {"np": np}
_CONTRASTS = {"Treatment", "Sum", "Helmert", "Poly", "Diff"}
# Functions that look at more than one row. `probes.is_rowwise` finds others by trial.
_WHOLE_COLUMN = re.compile(
    "(nan|cum)?(mean|median|std|var|sum|prod|min|max|quantile|percentile)|average|ptp|mode|len|count|nunique"
    "|rank|rankdata|argsort|sort|qcut|zscore|factorize|unique|get_dummies|value_counts|groupby"
    "|shift|diff|pct_change|rolling|expanding|ewm|ffill|bfill|interpolate"
)


def environment(eval_env: Any) -> Mapping[str, Any]:
    """The names that a formula can use besides its columns: by default, those of the caller."""
    if isinstance(eval_env, patsy.EvalEnvironment):
        return eval_env.namespace
    if isinstance(eval_env, Mapping):
        return eval_env
    if not isinstance(eval_env, int) or eval_env < -1:
        raise MvglmError(f"eval_env must be a number of frames up, -1 for none, or a dict; not {eval_env!r}.")
    frame = caller()[0]
    for _ in range(eval_env):
        frame = frame.f_back or frame
    return {} if eval_env == -1 else {**frame.f_globals, **frame.f_locals}


@dataclass
class Expression:
    """How to compute a variable.

    Attributes
    ----------
    code
        Python in which ``_column[i]`` is the i-th input, or None for the one input as it is.
    inputs
        The name of each column that it reads, and how.
    names
        The functions and constants that it takes from the caller.
    transforms
        For each call of a stateful transform: the transform's name, and what it has learnt.
    is_rowwise
        Whether a row's value depends on that row alone, once the transforms have learnt.
    categories
        The order of the levels, for each input that was a categorical.
    """

    name: str
    code: str | None
    inputs: list[tuple[str, Use]]
    names: dict[str, Any] = field(default_factory=dict)
    transforms: list[tuple[str, dict[str, Any] | None]] = field(default_factory=list)
    is_rowwise: bool = True
    categories: dict[str, tuple[Any, ...]] = field(default_factory=dict)

    def copy(self) -> Expression:
        return replace(self, inputs=list(self.inputs), transforms=list(self.transforms))

    @property
    def is_factor_of_column(self) -> bool:
        """Whether it is ``C()`` of one column as it stands."""
        return (
            len(self.inputs) == 1
            and re.fullmatch(r"_C\(_column\[0\]\.column(, .*)?\)", self.code or "") is not None
        )

    def defer(self) -> None:
        """Read the inputs by their dtype alone, because the rows at hand cannot show what text holds."""
        self.inputs = [(name, "stored" if use == "either" else use) for name, use in self.inputs]

    def settled(self, inputs: list[Any]) -> Expression:
        """The expression that reads new data as these columns were read."""
        pairs = [(name, column) for (name, _), column in zip(self.inputs, inputs, strict=True)]
        uses: list[tuple[str, Use]] = [
            (n, "labels" if isinstance(c, Labels) else "numbers") for n, c in pairs
        ]
        categories = {n: c.declared for n, c in pairs if isinstance(c, Labels) and c.declared is not None}
        return replace(self, inputs=uses, categories=categories)

    def evaluate(self, inputs: list[Any], index: pd.Index) -> Any:
        """The raw value. Transforms that have learnt nothing yet learn from these rows."""
        if self.code is None:
            return inputs[0]
        # Floats cannot overflow unseen, and they add where booleans would "or". Levels keep their type.
        exact = self.code.startswith("_C(") or any(mark in self.code for mark in "~&|")
        scope = {
            **self.names,
            "_column": [_Input(column, index, exact) for column in inputs],
            "_transform": [self._transform(position) for position in range(len(self.transforms))],
            "_C": _factor,
            "_I": lambda value: value,
        }
        try:
            with np.errstate(all="ignore"):
                return eval(self.code, scope)
        except DataError as error:
            raise DataError(f"In {self.name}: {error}") from None
        except Exception as error:
            kinds = [
                f" Column {name!r} holds labels such as {column.levels[0]!r}."
                for (name, use), column in zip(self.inputs, inputs, strict=True)
                if use != "labels" and isinstance(column, Labels) and column.holds and column.levels
            ]
            raise DataError(
                f"Cannot compute {self.name}: {type(error).__name__}: {error}.{''.join(kinds)}"
            ) from error

    def _transform(self, position: int) -> Any:
        def call(*args: Any, **keywords: Any) -> Any:
            name, learnt = self.transforms[position]
            transform = (_DEFAULTS | self.names)[name].__patsy_stateful_transform__()
            if learnt is None:
                transform.memorize_chunk(*args, **keywords)
                transform.memorize_finish()
                self.transforms[position] = (name, vars(transform))
            else:
                vars(transform).update(learnt)
            return transform.transform(*args, **keywords)

        return call


class _Input:
    """A column as code sees it. ``C()`` takes the coded column, and everything else a Series."""

    def __init__(self, column: Any, index: pd.Index, exact: bool) -> None:
        self.column, self._index, self._exact = column, index, exact

    @property
    def series(self) -> Any:
        column = self.column
        if isinstance(column, Numbers):
            whole = column.is_whole and self._exact and column.gaps is None
            return pd.Series(column.values.astype(np.int64 if whole else float), self._index)
        if not isinstance(column, Labels):
            return column.copy()
        return self._labels(column) if column.gaps is None else self._labels(column).mask(column.gaps)

    def _labels(self, column: Labels) -> pd.Series:
        levels = pd.Index(column.levels, tupleize_cols=False)
        if column.declared is not None and levels.dtype.kind not in "fiub":
            declared = pd.Index(column.declared, tupleize_cols=False)
            codes = declared.get_indexer(levels)[column.codes]
            return pd.Series(pd.Categorical.from_codes(codes, declared, ordered=True), self._index)
        series = pd.Series(levels.take(column.codes), self._index)
        return series.astype(float) if levels.dtype.kind in "iub" and not self._exact else series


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
    return replace(data, holds=None, contrast=data.contrast if contrast is None else contrast)


def bind(
    code: str, name: str, use: Use, known: Names, scope: Mapping[str, Any], nobs: int | None
) -> Expression:
    """Find what each name in ``code`` stands for.

    A vector of the caller's with one entry for each of ``nobs`` rows counts as a column.
    """
    if code.isidentifier() and code in known:
        return Expression(name, None, [(code, use)])
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(code.strip(), mode="eval")
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        hint = "Put a column name with spaces or signs, or one that is a Python keyword, in `backticks`."
        if code in known:
            hint = f"Write the column's name in backticks: `{code}`."
        raise DataError(f"Cannot read the formula: this is not Python. {hint}\n    {name}\n    ^") from None
    binder = _Binder(Expression(name, None, []), known, scope, nobs, tree)
    column = binder.column_name(tree.body)
    if column is not None:
        return Expression(name, None, [(column, use)])
    if code in known and isinstance(tree.body, (ast.Attribute, ast.Constant, ast.Subscript)):
        return Expression(name, None, [(code, use)])  # R's Sepal.Length
    binder.expression.code = ast.unparse(binder.visit(tree))
    return binder.expression


def _reads_other_rows(call: ast.Call) -> bool:
    name = getattr(call.func, "attr", getattr(call.func, "id", ""))
    options = {keyword.arg: keyword.value for keyword in call.keywords}
    if name == "cut":  # with a number of bins, their edges come from the data
        return isinstance(call.args[1] if call.args[1:] else options.get("bins"), ast.Constant)
    return bool(_WHOLE_COLUMN.fullmatch(name)) and "axis" not in options


class _Binder(ast.NodeTransformer):
    def __init__(
        self, expression: Expression, known: Names, scope: Mapping[str, Any], nobs: int | None, tree: ast.AST
    ) -> None:
        self.expression, self._known, self._scope, self._nobs = expression, known, scope, nobs
        self._bound = {n.arg for n in ast.walk(tree) if isinstance(n, ast.arg)}
        self._bound |= {
            n.id for n in ast.walk(tree) if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)
        }
        self._in_option = False

    def _lookup(self, name: str) -> Any:
        return self._scope.get(name, _DEFAULTS.get(name, getattr(builtins, name, None)))

    def _is_rows(self, name: str) -> bool:
        value = self._scope.get(name)
        sized = isinstance(value, (list, pd.Series, pd.DataFrame, pd.Categorical)) or np.ndim(
            value if isinstance(value, np.ndarray) else 0
        )
        return bool(sized) and not self._in_option and len(value) == self._nobs  # type: ignore[arg-type]

    def column_name(self, node: ast.AST) -> str | None:
        """The column that a node stands for, if it stands for one."""
        match node:
            case ast.Name(id=name) if name not in self._bound and (
                name in self._known or self._is_rows(name)
            ):
                return name
            case ast.Call(func=ast.Name(id="Q"), args=[ast.Constant(value=label)], keywords=[]):
                if label not in self._known and not self._is_rows(str(label)):
                    raise self._known.unknown(label)
                return str(label)
        return None

    def _input(self, name: str, use: Use) -> ast.expr:
        if (name, use) not in self.expression.inputs:
            self.expression.inputs.append((name, use))
        position = self.expression.inputs.index((name, use))
        return ast.parse(f"_column[{position}].{'column' if use == 'labels' else 'series'}", mode="eval").body

    def _outside(self, node: ast.Name) -> ast.Name:
        if node.id not in self._bound:
            if node.id not in self._scope and self._lookup(node.id) is None:
                raise self._known.unknown(node.id)
            if node.id in self._scope or node.id in _DEFAULTS:
                self.expression.names[node.id] = self._lookup(node.id)
        return node

    def visit_Name(self, node: ast.Name) -> ast.expr:
        if self.column_name(node) is None or (self._in_option and node.id in _CONTRASTS):
            return self._outside(node)
        return self._input(node.id, "either")

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        if isinstance(node.value, ast.Name):
            owner = self._lookup(node.value.id)
            if isinstance(owner, ModuleType) and hasattr(owner, node.attr):
                self._outside(node.value)
                return node
            if ast.unparse(node) in self._known and owner is None and node.value.id not in self._known:
                return self._input(ast.unparse(node), "either")
        return self.generic_visit(node)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        column = self.column_name(node)
        if column is not None:
            return self._input(column, "either")
        function = node.func.id if isinstance(node.func, ast.Name) else None
        if _reads_other_rows(node):
            self.expression.is_rowwise = False
        first = self.column_name(node.args[0]) if function == "C" and node.args else None
        outer = self._in_option
        for position, argument in enumerate(node.args):
            self._in_option = outer or (function == "C" and position > 0)
            node.args[position] = (
                self._input(first, "labels") if first and not position else self.visit(argument)
            )
        self._in_option = True
        node.keywords = [self.visit(keyword) for keyword in node.keywords]
        self._in_option = outer

        if not isinstance(node.func, ast.Name):
            node.func = self.visit(node.func)
        elif function in ("C", "I"):
            node.func.id = f"_{function}"
        elif node.func.id not in self._bound and not callable(self._lookup(node.func.id)):
            if node.func.id not in _DEFAULTS:
                hint = f" Did you mean np.{function}?" if hasattr(np, node.func.id) else ""
                raise DataError(f"Unknown function {function!r} in {self.expression.name}.{hint}")
            self._scope = {**self._scope, node.func.id: _DEFAULTS[node.func.id]}  # a variable hid it
        if isinstance(node.func, ast.Name) and node.func.id == function:
            self._outside(node.func)
            if hasattr(self._lookup(node.func.id), "__patsy_stateful_transform__"):
                self.expression.transforms.append((node.func.id, None))
                node.func = ast.parse(f"_transform[{len(self.expression.transforms) - 1}]", mode="eval").body
        return node


def result(value: Any, name: str, use: Use, index: pd.Index, notes: list[str]) -> list[tuple[str, Column]]:
    """A computed value as named columns: one, or several for a matrix such as a spline basis."""
    if isinstance(value, (Numbers, Labels)):
        if use == "numbers" and isinstance(value, Labels):
            raise columns.NotNumericError(f"{name} is a factor, but a response must be a number.")
        return [(name, value)]
    if not isinstance(value, (pd.Series, pd.DataFrame, pd.api.extensions.ExtensionArray)):
        try:
            value = np.asarray(value)
        except ValueError:
            value = np.asarray(None)
    if value.ndim not in (1, 2) or len(value) != len(index) or 0 in value.shape[1:]:
        raise DataError(
            f"{name} must give a value for each of {len(index):,} rows, but has shape {value.shape}."
        )
    if value.ndim == 1:
        series = pd.Series(getattr(value, "array", value), index, copy=True)
        return [(name, columns.read(series, name, "stored" if use == "either" else use, notes))]
    frame = pd.DataFrame(value, copy=True).set_axis(index)
    names = [f"{name}[{j}]" for j in range(frame.shape[1])] if frame.shape[1] > 1 else [name]
    return [(label, columns.read(frame.iloc[:, j], label, "numbers", notes)) for j, label in enumerate(names)]
