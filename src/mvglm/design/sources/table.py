"""The columns that a formula needs, read from a frame, computed, and cleared of incomplete rows."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mvglm.design import limits
from mvglm.design.formula import expressions, probes
from mvglm.design.formula.expressions import Expression
from mvglm.design.formula.parser import Formula, parse
from mvglm.design.reading import columns, frames
from mvglm.design.reading.columns import Labels, Numbers, Use
from mvglm.design.sample import Dropped
from mvglm.errors import DataError, check_choice, counted

Key = tuple[str, str]  # a column's name, and how it is used
_HANDLES_GAPS = re.compile(r"\b(fillna|isna|isnull|isnan|notna|notnull|nan_to_num)\b")
_MOST_REPEATED = 50_000_000


@dataclass(frozen=True)
class Plan:
    """A formula whose names have been found among the columns or in the caller's scope."""

    formula: Formula
    responses: list[Expression]
    predictors: list[Expression]
    scope: Mapping[str, Any]

    @classmethod
    def of(cls, text: str, data: Any, scope: Mapping[str, Any], *, whole: bool = True) -> Plan:
        """``whole`` says that ``data`` is all the data, so that its contents may decide a column's use."""
        formula, known = parse(text), frames.Names(frames.column_names(data))
        limits.check_responses(len(formula.responses))
        nobs = frames.length(data) if whole else None

        def bound(codes: Sequence[str], use: Use) -> list[Expression]:
            return [expressions.bind(code, formula.name(code), use, known, scope, nobs) for code in codes]

        responses, predictors = bound(formula.responses, "numbers"), bound(formula.predictors, "either")
        for response in responses:
            if response.code is None:
                response.name = response.inputs[0][0]
        for expression in () if whole else [*responses, *predictors]:
            expression.defer()
        return cls(formula, responses, predictors, scope)

    @property
    def expressions(self) -> list[Expression]:
        return [*self.responses, *self.predictors]

    def copy(self) -> Plan:
        responses, predictors = ([e.copy() for e in side] for side in (self.responses, self.predictors))
        return replace(self, responses=responses, predictors=predictors)


class Table:
    """Columns of one length. ``outputs`` lists, for each computed variable, the keys of its columns.

    ``all_keys`` are the identifying columns as they were before any row was dropped. ``partial_rows`` counts
    the rows dropped only for lack of some responses, and ``partial_levels`` lists their levels.
    """

    def __init__(self, index: pd.Index, missing: str) -> None:
        self.index = index
        self.missing = check_choice("missing", missing, ("drop", "keep", "raise", "none"))
        self.columns: dict[Key, Any] = {}
        self.outputs: dict[Key, list[Key]] = {}
        self.dropped = Dropped()
        self.notes: list[str] = []
        self.all_keys: dict[str, Labels] = {}
        self.source_index = index
        self.positions: np.ndarray | None = None
        self.responses: set[Key] = set()
        self.partial_rows = 0
        self.partial_levels: dict[str, tuple[Any, ...]] = {}

    def __len__(self) -> int:
        return len(self.index)

    def vector(self, role: str) -> np.ndarray | None:
        """The ``"weights"`` or the ``"counts"``, if there are any."""
        return next((column.values for (_, use), column in self.columns.items() if use == role), None)

    def add_weights(self, series: pd.Series, name: str, role: str) -> None:
        column = columns.read(series, name, "numbers", self.notes)
        assert isinstance(column, Numbers)
        rules = {"may not be negative": column.values < 0}
        if role == "counts":
            rules["must be whole numbers, as they count cases"] = column.values % 1 > 0
        for rule, broken in rules.items():
            if broken.any():
                row = int(broken.argmax())
                label = columns.row_label(self.index, row)
                raise DataError(
                    f"{name!r} is {column.values[row]:g} in row {label!r}, but its values {rule}."
                )
        self.columns[name, role] = replace(column, values=column.values.astype(float, copy=False))

    def take(self, rows: np.ndarray) -> None:
        """Keep only these rows."""
        self.index = self.index[rows]
        self.positions = rows if self.positions is None else self.positions[rows]
        self.columns = {key: column.take(rows) for key, column in self.columns.items()}

    def drop_incomplete(self, keys: Iterable[Key], responses: Iterable[Key] = ()) -> None:
        """Drop the rows where one of these columns is missing or a weight is 0, and count them."""
        lacking: dict[str, np.ndarray] = {}
        keys = list(keys)
        self.responses = set(responses) or self.responses
        for key in keys:
            column = self.columns[key]
            gaps = column.isna().any(axis=1).to_numpy() if isinstance(column, pd.DataFrame) else column.gaps
            if gaps is not None and gaps.any():
                lacking[key[0]] = gaps | lacking.get(key[0], False)
        partial = self._partial(keys) if lacking else np.zeros(0, bool)
        if partial.any() and self.missing == "keep":
            lacking = {name: gaps & ~partial for name, gaps in lacking.items() if (gaps & ~partial).any()}
        elif partial.any():
            self.partial_rows += int(partial.sum())
            for (name, _), column in self.columns.items():
                if isinstance(column, Labels):
                    self.partial_levels[name] = column.take(partial.nonzero()[0]).levels
        if lacking and self.missing not in ("drop", "keep"):
            name, gaps = next(iter(lacking.items()))
            raise DataError(
                f"{name!r} is missing in {counted(gaps.sum(), 'row')}, first in row "
                f"{columns.row_label(self.index, int(gaps.argmax()))!r}. Pass missing='drop' to leave them "
                "out."
            )
        zeros = [vector == 0 for vector in map(self.vector, ("weights", "counts")) if vector is not None]
        if lacking or any(zero.any() for zero in zeros):
            gone = np.zeros(len(self), bool)
            for gaps in lacking.values():
                gone |= gaps
            kept = (~np.logical_or.reduce([gone, *zeros])).nonzero()[0]
            by_column = Counter({name: int(gaps.sum()) for name, gaps in lacking.items()})
            self.dropped += Dropped(int(gone.sum()), by_column, len(self) - len(kept) - int(gone.sum()))
            self.take(kept)

    def _partial(self, keys: Sequence[Key]) -> np.ndarray:
        """The rows that have some of the responses, and lack nothing else."""
        observed, complete, usable = np.zeros(len(self), bool), *np.ones((2, len(self)), bool)
        for key in {*keys, *self.responses}:
            gaps = getattr(self.columns[key], "gaps", None)
            present = np.ones(len(self), bool) if gaps is None else ~gaps
            if key in self.responses:
                observed |= present
                complete &= present
            else:
                usable &= present
        return observed & ~complete & usable

    def compute_variables(
        self, responses: Sequence[Expression], predictors: Sequence[Expression], unused: Any = None
    ) -> None:
        """Compute both sides from all the rows, then drop those that cannot be used, and the ``unused``."""
        if unused is not None:
            self.take((~unused).nonzero()[0])
        self.drop_inputs([*responses, *predictors], responses)
        self.compute(responses, "numbers")
        self.compute(predictors, "either")

    def drop_inputs(self, wanted: Sequence[Expression], responses: Sequence[Expression] = ()) -> None:
        strict = {key for e in wanted if not _HANDLES_GAPS.search(e.code or "") for key in e.inputs}
        self.drop_incomplete(
            [key for key in self.columns if key in strict or key[1] in ("key", "weights", "counts")],
            [key for e in responses for key in e.inputs],
        )

    def compute(self, wanted: Sequence[Expression], use: Use) -> None:
        """Evaluate variables, and drop the rows where the result is missing."""
        made: list[Key] = []
        for expression in wanted if len(self) else ():
            inputs = [self.columns[key] for key in expression.inputs]
            if expression.code is None and not isinstance(inputs[0], pd.DataFrame):
                self.outputs[expression.name, use] = list(expression.inputs)
                continue
            self._teach(expression, inputs)
            value = expression.evaluate(inputs, self.index)
            found = expressions.result(value, expression.name, use, self.index, self.notes)
            computed = [column for _, column in found]
            if expression.code and not expression.is_factor_of_column:
                probe = (expression, inputs, use, computed, len(self))
                expression.is_rowwise = expression.is_rowwise and probes.is_rowwise(*probe)
                computed = probes.with_rounding(*probe)
            keys = [(name, f"column {j} of {use} {expression.name}") for j, (name, _) in enumerate(found)]
            self.columns.update(zip(keys, computed, strict=True))
            self.outputs[expression.name, use] = keys
            made += keys
        if use == "numbers" and len(self):
            self.responses = {key for e in wanted for key in self.outputs[e.name, use]}
        if made:
            self.drop_incomplete(made)

    def _teach(self, expression: Expression, inputs: list[Any]) -> None:
        """Let stateful transforms learn from the cases, where a row stands for several."""
        counts = self.vector("counts")
        if counts is not None and any(learnt is None for _, learnt in expression.transforms):
            if counts.sum() > _MOST_REPEATED:
                raise DataError(f"{expression.name} cannot learn from so many cases. Compute it beforehand.")
            rows = np.repeat(np.arange(len(self)), counts.astype(np.intp))
            expression.evaluate([column.take(rows) for column in inputs], pd.RangeIndex(len(rows)))


def read_inputs(
    wanted: Sequence[Expression],
    data: Any,
    scope: Mapping[str, Any],
    *,
    missing: str,
    subset: Any = None,
    vectors: Mapping[str, tuple[str, Any]] | None = None,
    keys: Sequence[str] = (),
    positional: bool = False,
) -> Table:
    """Read the complete rows of what some expressions need.

    ``vectors`` gives for ``"weights"`` and ``"counts"`` the argument's name and its value. ``keys`` are
    further columns to read as labels. With ``positional`` the table's index counts the rows.
    """
    vectors = {role: pair for role, pair in (vectors or {}).items() if pair[1] is not None}
    needed = dict.fromkeys(key for expression in wanted for key in expression.inputs)
    named = [value for _, value in vectors.values() if isinstance(value, str)]
    known = frames.Names(frames.column_names(data))
    labels = {name: known.label(name) for name in [*keys, *named, *(n for n, _ in needed if n in known)]}
    frame = frames.as_frame(data, set(labels.values()))
    rows = None if subset is None else frames.select(frame, subset)
    table = Table(frame.index if rows is None else frame.index[rows], missing)
    table.source_index, table.positions = frame.index, rows

    def fetch(name: str, value: Any = None) -> Any:
        if value is None and name in labels:
            found = frame[labels[name]]
        elif value is None and name not in scope:
            raise known.unknown(name)
        else:
            found = frames.align(scope[name] if value is None else value, frame.index, name)
        return found if rows is None else found.iloc[rows]

    for role, (argument, value) in vectors.items():
        name = value if isinstance(value, str) else argument
        values = fetch(name, None if isinstance(value, str) else value)
        if values.ndim != 1:
            raise DataError(f"{argument} must be a column name or a vector, but has shape {values.shape}.")
        table.add_weights(values, name, role)
    cases = table.vector("counts")
    as_factor = {key for e in wanted for key in e.inputs if e.code is None or key[1] == "labels"}
    for key in needed:
        name, use = key
        values = fetch(name)
        if isinstance(values, pd.DataFrame):
            table.columns[key] = values
        else:
            table.columns[key] = columns.read(values, name, use, table.notes, key in as_factor, cases)
    for name in keys:
        table.columns[name, "key"] = table.all_keys[name] = columns.labels(fetch(name), name)

    if positional:
        table.index = pd.RangeIndex(len(table))
    return table


def read(plan: Plan, data: Any, **options: Any) -> Table:
    """As `read_inputs` for a whole formula, with its responses computed."""
    try:
        table = read_inputs(plan.expressions, data, plan.scope, **options)
        table.drop_inputs(plan.expressions, plan.responses)
        table.compute(plan.responses, "numbers")
    except columns.NotNumericError as error:
        raise DataError(f"{error} If the sides are swapped, put the responses left of ~.") from None
    return table


def read_variables(plan: Plan, data: Any, **options: Any) -> Table:
    """Both sides of a formula, computed, in the rows that can be used. ``options`` are `read_inputs`'s."""
    table = read(plan, data, **options)
    table.compute(plan.predictors, "either")
    return table
