"""Python's operators on columns, made safe: booleans count, and whole numbers do not wrap round."""

from __future__ import annotations

import ast
import operator
from typing import Any

import numpy as np
import pandas as pd

from mvglm.errors import DataError

_OPERATORS = {
    "Add": operator.add,
    "Sub": operator.sub,
    "Mult": operator.mul,
    "Pow": operator.pow,
    "BitXor": operator.xor,
}
_LARGEST_INTEGER = 9.2e18


class Guard(ast.NodeTransformer):
    """Rewrites ``a + b`` as ``_operate("Add", a, b)``, and likewise the other operators that need care."""

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        node.left, node.right = self.visit(node.left), self.visit(node.right)
        name = type(node.op).__name__
        if name not in _OPERATORS:
            return node
        return ast.Call(ast.Name("_operate", ast.Load()), [ast.Constant(name), node.left, node.right], [])

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.expr:
        node.operand = self.visit(node.operand)
        if not isinstance(node.op, ast.USub):
            return node
        return ast.Call(ast.Name("_negate", ast.Load()), [node.operand], [])

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        # 0.1 in single precision equals 0.1 only as long as it is not widened.
        for operand in (node.left, *node.comparators):
            match operand:
                case ast.Attribute(value=ast.Subscript(value=ast.Name(id="_column")), attr="series"):
                    operand.attr = "compared"
        return self.generic_visit(node)


def operate(name: str, left: Any, right: Any) -> Any:
    """One operator's result, in floating point where whole numbers cannot hold it."""
    function, kinds = _OPERATORS[name], {_kind(left), _kind(right)}
    if name == "BitXor":
        if not (is_flags(left) and is_flags(right)):
            raise DataError("^ is Python's exclusive or. A power is written with **, as in I(x**2).")
        return function(left, right)
    if not kinds <= {"b", "i", "u"} or (isinstance(left, int) and isinstance(right, int)):
        return function(left, right)
    if kinds == {"b"}:
        return function(left * 1, right * 1) if name in ("Add", "Sub") else function(left, right)
    approximate = function(left * 1.0, right * 1.0)
    has_fractions = name == "Pow" and np.any(right < 0)
    if has_fractions or np.any(abs(approximate) > _LARGEST_INTEGER):
        return approximate
    return function(widened(left), widened(right))


def negate(value: Any) -> Any:
    """``-value``, which for booleans would otherwise mean "not"."""
    return -(value * 1) if _kind(value) == "b" else -value


def _kind(value: Any) -> str:
    """numpy's letter for the type of a scalar, a vector or a matrix."""
    if isinstance(value, int):
        return "b" if isinstance(value, bool) else "i"
    if isinstance(value, pd.DataFrame):
        kinds = {dtype.kind for dtype in value.dtypes}
        return kinds.pop() if len(kinds) == 1 else "O"
    return getattr(getattr(value, "dtype", None), "kind", "O")


def is_flags(value: Any) -> bool:
    """Whether the values that are present are all true or false, or 0 or 1."""
    values = np.ravel(value)
    return set(pd.unique(values[pd.notna(values)]).tolist()) <= {0, 1}


def widened(value: Any) -> Any:
    """Integers or floats in 64 bits with a sign, in the same family of types. Anything else as it is."""
    if isinstance(value, pd.DataFrame):
        return value.apply(widened) if value.size else value
    kind = _kind(value)
    if kind not in "iuf" or not hasattr(value, "astype"):
        return value
    if kind == "u" and np.any(value > _LARGEST_INTEGER):
        return value
    name = "float64" if kind == "f" else "int64"
    if isinstance(value.dtype, pd.ArrowDtype):
        name = f"{name}[pyarrow]"
    elif not isinstance(value.dtype, (np.dtype, pd.SparseDtype)):
        name = name.capitalize()
    return value if value.dtype == name else value.astype(name)
