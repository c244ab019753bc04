"""The columns that a formula needs, read from a frame, computed, and cleared of incomplete rows."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mvglm.design.formula import outputs, probes
from mvglm.design.formula.evaluation import Computed
from mvglm.design.formula.expressions import Expression
from mvglm.design.formula.inputs import Stored
from mvglm.design.formula.plan import Plan
from mvglm.design.reading import blocks, columns, frames
from mvglm.design.reading.columns import Labels, Numbers, Use
from mvglm.design.sample import Dropped
from mvglm.design.sources.gaps import Gaps
from mvglm.design.sources.variables import Variables, adopt
from mvglm.errors import DataError, check_choice, counted

Key = tuple[str, str]  # a column's name, and how it is used

WEIGHTS = ("weights", "counts")


class Table:
    """Columns of one length.

    Attributes
    ----------
    outputs
        For each variable that has been computed, the keys of its columns.
    all_keys
        The identifying columns as they were before any row was dropped.
    source_index, positions
        The index of the data as they were passed, and the position there of each row, unless all are here.
    is_new
        Whether these are new rows for a model that has been fitted.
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
        self.is_new = False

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
        """Drop and count the rows where one of these columns is missing, or a weight is 0.

        With ``missing="keep"``, one of the ``responses`` is enough.
        """
        self._drop(self._gaps(keys, responses))

    def compute_variables(
        self,
        responses: Sequence[Expression],
        predictors: Sequence[Expression],
        unused: np.ndarray | None = None,
    ) -> None:
        """Compute both sides from all the rows, then drop those that cannot be used.

        The rows that are ``unused`` go too, uncounted.
        """
        sides: list[tuple[Expression, Use]] = [(expression, "numbers") for expression in responses]
        sides += [(expression, "either") for expression in predictors]
        coded = []
        for expression, use in sides:
            if expression.code is None and not isinstance(self.columns[expression.inputs[0]], Stored):
                self.outputs[expression.name, use] = list(expression.inputs)
            else:
                coded.append((expression, use))
        needed = self._output_keys(responses, predictors)
        keys = [key for key in self.columns if key[1] in ("key", *WEIGHTS) or key in needed]
        gaps = self._gaps(keys, self._output_keys(responses, []))
        if not coded or not len(self):
            self._drop(gaps, unused)
            return

        variables = Variables(
            self.columns,
            self.index,
            lambda gaps: self._cases(gaps, unused),
            self.vector("counts"),
            self.is_new,
        )
        results, gaps = variables.compute([(expression, use == "numbers") for expression, use in coded], gaps)
        kept = self._drop(gaps, unused)
        if not len(self):
            return
        for at, (expression, use) in enumerate(coded):
            if at not in results:
                raise DataError(f"{expression.name} has no value in any row. Leave it out of the formula.")
            self._add_result(expression, use, results[at], kept)
        if not self.is_new:
            for expression, _ in coded:
                self._read_numeric_inputs(expression)
        # Reading can make further gaps, of blank text.
        self.drop_incomplete(self._output_keys(responses, predictors), self._output_keys(responses, []))

    def _output_keys(
        self, responses: Sequence[Expression], predictors: Sequence[Expression]
    ) -> dict[Key, None]:
        """The columns that some variables have so far, in order."""
        variables = [*((e.name, "numbers") for e in responses), *((e.name, "either") for e in predictors)]
        return dict.fromkeys(key for variable in variables for key in self.outputs.get(variable, ()))

    def _gaps(self, keys: Iterable[Key], responses: Iterable[Key]) -> Gaps:
        gaps, responses = Gaps(), set(responses)
        if any(self.columns[key].gaps is None for key in responses):
            gaps = gaps.awaiting_responses(True)
        for key in keys:
            if self.columns[key].gaps is not None:
                gaps = gaps.with_variable(key[0], self.columns[key].gaps, key in responses)
        return gaps

    def _weightless(self) -> Any:
        weightless = np.False_
        for vector in map(self.vector, WEIGHTS):
            if vector is not None:
                weightless = weightless | (vector == 0)
        return weightless

    def _cases(self, gaps: Gaps, unused: np.ndarray | None) -> np.ndarray:
        """How many cases each row counts for: none if it is going to be dropped."""
        gone = gaps.fatal(self.missing == "keep") | self._weightless()
        if unused is not None:
            gone = gone | unused
        counts = self.vector("counts")
        if counts is None:
            return np.broadcast_to(~gone, len(self)).astype(np.int8)
        return np.where(gone, 0, counts)

    def _drop(self, gaps: Gaps, unused: np.ndarray | None = None) -> np.ndarray | None:
        """Drop and count the rows that cannot be used. Returns the positions of the rest, if any went."""
        weightless, wanted = self._weightless(), np.True_ if unused is None else ~unused
        lacking = gaps.fatal(self.missing == "keep")
        if wanted.all() and not (lacking.any() or weightless.any()):
            return None
        lacking = np.broadcast_to(lacking & wanted & ~(weightless & gaps.only_in_results()), len(self))
        if lacking.any() and self.missing not in ("drop", "keep"):
            name, rows = next(iter(gaps.by_name(lacking).items()))
            raise DataError(
                f"{name!r} is missing in {counted(rows.sum(), 'row')}, "
                f"first in row {columns.row_label(self.index, int(rows.argmax()))!r}. "
                "Pass missing='drop' to leave them out."
            )
        kept = (wanted & ~lacking & ~weightless).nonzero()[0]
        before = self._groups()
        self.take(kept)
        lost = {}
        if lacking.any() or unused is not None:
            lost = {name: _without(before[name], levels) for name, levels in self._groups().items()}
        self.dropped += Dropped(
            int(lacking.sum()),
            gaps.counts(lacking),
            int((wanted & weightless & ~lacking).sum()),
            keepable=int((lacking & ~gaps.fatal(keep=True) & ~weightless).sum()),
            lost={name: levels for name, levels in lost.items() if levels},
        )
        return kept

    def _groups(self) -> dict[str, tuple[Any, ...]]:
        """The levels of each column that is a factor."""
        factors = ((key, column) for key, column in self.columns.items() if isinstance(column, Labels))
        return {name: column.levels for (name, use), column in factors if use != "key"}

    def _add_result(
        self, expression: Expression, use: Use, computed: Computed, kept: np.ndarray | None
    ) -> None:
        """Add the columns of a computed variable."""
        named = outputs.read(computed.at(kept, self.index), expression.name, use, self.notes)
        own = [column for _, column in named]
        if not self.is_new:
            self.notes += adopt(expression, computed, [self.columns[key] for key in expression.inputs], own)
            if expression.code is not None:
                own = probes.with_rounding(computed, own)
            if kept is not None and isinstance(own[0], Labels) and not expression.is_factor_of_column:
                self._count_lost_groups(expression.name, computed, own[0])
        keys = [(label, f"column {j} of {use} {expression.name}") for j, (label, _) in enumerate(named)]
        self.columns.update(zip(keys, own, strict=True))
        self.outputs[expression.name, use] = keys

    def _count_lost_groups(self, name: str, computed: Computed, kept: Labels) -> None:
        """Record the levels of a computed factor that only dropped rows had."""
        output = computed.output
        everyone = output if isinstance(output, Labels) else columns.labels(output, name)
        lost = _without(everyone.levels, kept.levels)
        if lost:
            self.dropped += Dropped(lost={name: lost})

    def _read_numeric_inputs(self, expression: Expression) -> None:
        """Make `Numbers` of the numeric columns that code has read, to be described as others are."""
        for name, use in expression.inputs:
            column = self.columns[name, use]
            if use == "code" and isinstance(column, Stored):
                self.columns[name, use] = column.numbers(name, expression.dtypes.get(name)) or column


def _without(levels: Sequence[Any], others: Sequence[Any]) -> tuple[Any, ...]:
    unwanted = set(others)
    return tuple(level for level in levels if level not in unwanted)


def read_inputs(
    wanted: Sequence[Expression],
    data: Any,
    scope: Mapping[str, Any],
    *,
    missing: str,
    subset: Any = None,
    vectors: Mapping[str, tuple[str, Any]] | None = None,
    keys: Sequence[str] = (),
) -> Table:
    """Read what some expressions need, in all the rows of ``subset``.

    ``vectors`` gives for ``"weights"`` and ``"counts"`` the argument's name and its value. ``keys`` are
    further columns to read as labels.
    """
    vectors = {role: pair for role, pair in (vectors or {}).items() if pair[1] is not None}
    needed = dict.fromkeys(key for expression in wanted for key in expression.inputs)
    named = [value for _, value in vectors.values() if isinstance(value, str)]
    known = frames.Names.of(data)
    labels = {name: known.label(name) for name in [*keys, *named, *(n for n, _ in needed if n in known)]}
    frame = frames.as_frame(data, set(labels.values()))
    if not labels and frames.is_foreign_table(data):
        frame = pd.DataFrame(index=pd.RangeIndex(frames.length(data) or 0))
    rows = None if subset is None else frames.select(frame, subset)
    table = Table(frame.index if rows is None else frame.index[rows], missing)
    table.source_index, table.positions = frame.index, rows

    def fetch(name: str, vector: Any = None) -> Any:
        if vector is not None:
            values = frames.align(vector, frame.index, name)
        elif name in labels:
            values = frame[labels[name]]
        elif name in scope:
            values = frames.align(scope[name], frame.index, name)
        else:
            raise known.unknown(name)
        return values if rows is None else values.iloc[rows]

    for role, (argument, value) in vectors.items():
        name = value if isinstance(value, str) else argument
        values = fetch(name, None if isinstance(value, str) else value)
        if values.ndim != 1:
            raise DataError(f"{argument} must be a column name or a vector, but has shape {values.shape}.")
        table.add_weights(values, name, role)
    cases = table.vector("counts")
    as_factor = {key for e in wanted for key in e.inputs if e.code is None or key[1] == "labels"}
    floats = blocks.read_floats(frame, labels) if rows is None else {}
    for name, use in needed:
        if name in floats and use not in ("code", "labels"):
            table.columns[name, use] = floats[name]
            continue
        values = fetch(name)
        if use == "code" or values.ndim == 2:
            is_array = use == "code" and name not in labels and isinstance(scope[name], np.ndarray)
            table.columns[name, use] = Stored(values, is_array)
        else:
            is_limited = (name, use) in as_factor
            table.columns[name, use] = columns.read(values, name, use, table.notes, is_limited, cases)
    for name in keys:
        table.columns[name, "key"] = table.all_keys[name] = columns.labels(fetch(name), name)
    return table


def read_variables(plan: Plan, data: Any, **options: Any) -> Table:
    """Both sides of a formula, computed, in the rows that can be used. ``options`` are `read_inputs`'s."""
    try:
        table = read_inputs(plan.expressions, data, plan.scope, **options)
        table.compute_variables(plan.responses, plan.predictors)
    except columns.NotNumericError as error:
        raise DataError(f"{error} If the sides are swapped, put the responses left of ~.") from None
    return table
