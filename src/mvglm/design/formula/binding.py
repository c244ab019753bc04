"""What each name in a variable's code stands for: a column, or something of the caller's.

Each reference to a column is renamed, so that a column called ``C`` cannot hide the function, and a
column's name is never itself run.
"""

from __future__ import annotations

import ast
import builtins
from collections.abc import Mapping
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from mvglm.design.formula import contrasts
from mvglm.design.formula.expressions import Expression
from mvglm.design.formula.names import DEFAULTS, PATSY, is_stateful
from mvglm.design.reading.columns import Use
from mvglm.design.reading.frames import Names
from mvglm.errors import DataError


def bind(
    code: str, name: str, use: Use, known: Names, scope: Mapping[str, Any], nobs: int | None
) -> Expression:
    """The expression of some code. A vector of the caller's with ``nobs`` entries counts as a column."""
    if code.isidentifier() and code in known:
        return Expression(name, None, [(code, use)])
    try:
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
    binder.require_data(tree.body)
    binder.expression.code = ast.unparse(binder.visit(tree))
    return binder.expression


class _Binder(ast.NodeTransformer):
    def __init__(
        self, expression: Expression, known: Names, scope: Mapping[str, Any], nobs: int | None, tree: ast.AST
    ) -> None:
        self.expression, self._known, self._scope, self._nobs = expression, known, scope, nobs
        nodes = list(ast.walk(tree))
        self._local = {node.arg for node in nodes if isinstance(node, ast.arg)}
        self._local |= {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
        self._in_option = False

    def _lookup(self, name: str) -> Any:
        return self._scope.get(name, DEFAULTS.get(name, getattr(builtins, name, None)))

    def _is_rows(self, name: str) -> bool:
        value: Any = self._scope.get(name)
        is_sized = isinstance(value, (list, pd.Series, pd.DataFrame, pd.Categorical)) or (
            isinstance(value, np.ndarray) and value.ndim > 0
        )
        return is_sized and not self._in_option and len(value) == self._nobs

    def column_name(self, node: ast.AST) -> str | None:
        """The column that a node stands for, if it stands for one."""
        match node:
            case ast.Name(id=name) if name not in self._local:
                if name in self._known or self._is_rows(name):
                    return name
            case ast.Call(func=ast.Name(id="Q"), args=[ast.Constant(value=label)], keywords=[]):
                if label not in self._known and not self._is_rows(str(label)):
                    raise self._known.unknown(label)
                return str(label)
        return None

    def require_data(self, *nodes: ast.AST) -> None:
        """Refuse a function or a module where values belong: ``id`` or ``type`` there is a missing column."""
        for node in nodes:
            if isinstance(node, ast.Name) and node.id not in self._local and self.column_name(node) is None:
                value = self._lookup(node.id)
                if callable(value) or isinstance(value, ModuleType):
                    raise self._known.unknown(node.id)

    def _input(self, name: str, use: str = "code") -> ast.expr:
        if (name, use) not in self.expression.inputs:
            self.expression.inputs.append((name, use))
        position = self.expression.inputs.index((name, use))
        return ast.parse(f"_column[{position}].{'column' if use == 'labels' else 'series'}", mode="eval").body

    def _outside(self, node: ast.Name) -> ast.Name:
        """Keep what a name that is not a column stands for, unless every formula knows it."""
        if node.id in self._local:
            return node
        value = self._lookup(node.id)
        if node.id not in self._scope and value is None:
            raise self._known.unknown(node.id)
        if node.id in self._scope and (node.id not in DEFAULTS or value is not DEFAULTS[node.id]):
            self.expression.names[node.id] = contrasts.portable(value)
        return node

    def visit_Name(self, node: ast.Name) -> ast.expr:
        is_coding = self._in_option and node.id in contrasts.CODINGS
        if is_coding or self.column_name(node) is None:
            return self._outside(node)
        return self._input(node.id)

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.require_data(node.left, node.right)
        node.left, node.right = self.visit(node.left), self.visit(node.right)
        return node

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        self.require_data(node.left)
        return self.generic_visit(node)

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        if isinstance(node.value, ast.Name):
            owner = self._lookup(node.value.id)
            if isinstance(owner, ModuleType) and hasattr(owner, node.attr):
                self._outside(node.value)
                return node
            if not hasattr(owner, node.attr):
                if ast.unparse(node) in self._known and node.value.id not in self._known:
                    return self._input(ast.unparse(node))
                self.require_data(node.value)
        return self.generic_visit(node)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        column = self.column_name(node)
        if column is not None:
            return self._input(column)
        if self._takes_data(node.func):
            self.require_data(*node.args[:1])
        self._visit_arguments(node, is_factor=isinstance(node.func, ast.Name) and node.func.id == "C")
        node.func = self._function(node.func) if isinstance(node.func, ast.Name) else self.visit(node.func)
        return node

    def _takes_data(self, function: ast.expr) -> bool:
        """Whether a function's first argument is sure to be values."""
        match function:
            case ast.Name(id=name):
                return name in PATSY and name not in contrasts.CODINGS
            case ast.Attribute(value=ast.Name(id=owner), attr=name):
                return self._lookup(owner) is np and isinstance(vars(np).get(name), np.ufunc)
        return False

    def _visit_arguments(self, node: ast.Call, is_factor: bool) -> None:
        """A keyword or a coding is an option, where a vector of the caller's is not taken for a column."""
        outer = self._in_option
        for position, argument in enumerate(node.args):
            self._in_option = outer or (is_factor and position > 0)
            column = self.column_name(argument) if is_factor and position == 0 else None
            node.args[position] = self.visit(argument) if column is None else self._input(column, "labels")
        self._in_option = True
        node.keywords = [self.visit(keyword) for keyword in node.keywords]
        self._in_option = outer

    def _function(self, node: ast.Name) -> ast.expr:
        name = node.id
        if name in ("C", "I"):
            return ast.Name(f"_{name}", ast.Load())
        if name in self._local:
            return node
        if callable(self._lookup(name)):
            self._outside(node)
        elif name not in DEFAULTS:  # which a variable of the caller's does not hide
            hint = f" Did you mean np.{name}?" if name in vars(np) else ""
            raise DataError(f"Unknown function {name!r} in {self.expression.name}.{hint}")
        if not is_stateful(self.expression.function(name)):
            return node
        self.expression.transforms.append((name, None))
        return ast.parse(f"_transform[{len(self.expression.transforms) - 1}]", mode="eval").body
