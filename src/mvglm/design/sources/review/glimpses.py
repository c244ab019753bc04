"""The little that the review needs of a numeric column. Glimpses of chunks merge into that of the whole."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mvglm.design.formula.expressions import Expression
from mvglm.design.reading import columns, missing
from mvglm.design.reading.columns import Numbers
from mvglm.design.sample import Sample

FIRST_VALUES = 40

_AS_MEANT = re.compile(r"I\((\w+|`[^`]+`|Q\([^()]+\))\)(\[.*\])?")


class Glimpse(NamedTuple):
    """A column's ordinary values run from ``low`` to ``high``, which are NaN if it has none.

    ``codes`` counts the cases of each value beyond them that could be a code for missing. ``first`` holds
    the first few values, which show how the column was rounded.
    """

    low: float
    high: float
    codes: Mapping[float, float]
    cases: float
    first: np.ndarray

    @classmethod
    def of(
        cls, values: np.ndarray, counts: np.ndarray | None, bounds: tuple[float, float] | None = None
    ) -> Glimpse:
        """The glimpse of a column. Unless an extreme could be a code, known ``bounds`` spare it any pass."""
        low, high = bounds or columns.extremes(values)[:2]
        cases, first = len(values) if counts is None else float(counts.sum()), values[:FIRST_VALUES].copy()
        codes: dict[float, float] = {}
        while low in missing.CODES or high in missing.CODES:
            code = low if low in missing.CODES else high
            is_code = values == code
            codes[code] = float(is_code.sum() if counts is None else counts[is_code].sum())
            values, counts = values[~is_code], None if counts is None else counts[~is_code]
            low, high, _ = columns.extremes(values)
        return cls(low, high, codes, cases, first)


def glimpse(
    expressions: Iterable[Expression], table_columns: Mapping[Any, Any], counts: np.ndarray | None
) -> dict[str, Glimpse]:
    """A glimpse of each numeric column that some expressions read, by name.

    ``I(x)`` vouches for a column, and code that mentions one of its codes is taken to deal with them.
    """
    glimpses = {}
    for expression in expressions:
        for key in expression.inputs:
            column = table_columns.get(key)
            if not isinstance(column, Numbers):
                continue
            seen = Glimpse.of(column.values, counts, column.bounds)
            if seen.codes and expression.code is not None and _deals_with(expression.name, seen.codes):
                seen = seen._replace(codes={})
            glimpses[key[0]] = seen
    return glimpses


def _deals_with(code: str, values: Iterable[float]) -> bool:
    mentioned = set(re.findall(r"(?<![\w.])\d+(?:\.\d+)?", code))
    is_compared = re.search(r"[<>]|\bclip\b", code) is not None
    named = any(missing.CODES[value].lstrip("-") in mentioned for value in values)
    return named or is_compared or _AS_MEANT.fullmatch(code) is not None


def glimpse_rows(sample: Sample) -> dict[str, Glimpse]:
    """A glimpse of each covariate and response, if the sample has its rows."""
    design, rows = sample.design, sample.rows
    if rows is None:
        return {}
    names = [*(name for covariate in design.covariates for name in covariate.columns), *design.responses]
    return {
        name: Glimpse.of(values, rows.counts)
        for name, values in zip(names, [*rows.covariates, *rows.responses], strict=True)
        if not _AS_MEANT.fullmatch(name)
    }


def merge_glimpses(parts: Sequence[Mapping[str, Glimpse]]) -> dict[str, Glimpse]:
    """The glimpses of all the parts together."""
    merged = {}
    for name in dict.fromkeys(name for part in parts for name in part):
        same = [part[name] for part in parts if name in part]
        codes: Counter[float] = Counter()
        for seen in same:
            codes.update(seen.codes)
        merged[name] = Glimpse(
            float(np.fmin.reduce([seen.low for seen in same])),
            float(np.fmax.reduce([seen.high for seen in same])),
            codes,
            sum(seen.cases for seen in same),
            np.concatenate([seen.first for seen in same])[:FIRST_VALUES],
        )
    return merged
