"""Running a variable's code as statsmodels would: on all the rows, in their own types, gaps included.

Only where that fails, or whole numbers overflow, is the code run on fewer rows or on floats.
"""

from __future__ import annotations

import ast
import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from mvglm.design.formula import outputs
from mvglm.design.formula.expressions import Expression
from mvglm.design.formula.inputs import Stored
from mvglm.design.formula.outputs import Output
from mvglm.design.formula.transforms import MOST_REPEATED
from mvglm.design.reading.columns import Labels
from mvglm.errors import DataError


@dataclass(frozen=True)
class Task:
    """An expression, and the rows to run it on.

    Attributes
    ----------
    cases
        How many cases each row counts for when a transform learns: 0 if the model does not use it.
    rows
        The position of each row in the table, or None if all are here.
    notes, doubts
        What to note and to warn of, if this is how the variable comes to be computed.
    """

    expression: Expression
    inputs: Sequence[Any]
    index: pd.Index
    cases: np.ndarray
    rows: np.ndarray | None = None
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()

    def take(self, rows: np.ndarray) -> Task:
        return replace(
            self,
            inputs=[column.take(rows) for column in self.inputs],
            index=self.index[rows],
            cases=self.cases[rows],
            rows=rows if self.rows is None else self.rows[rows],
        )

    def converted(self, kinds: str, convert: Callable[[Stored], Stored]) -> Task:
        """With the inputs of some of numpy's kinds converted."""
        inputs = [convert(c) if isinstance(c, Stored) and c.kind in kinds else c for c in self.inputs]
        return replace(self, inputs=inputs)

    def as_numbers(self) -> Task:
        """With floats for every input that holds or spells numbers."""
        notes = list(self.notes)
        inputs = [
            column.as_numbers(name, notes) if isinstance(column, Stored) else column
            for (name, _), column in zip(self.expression.inputs, self.inputs, strict=True)
        ]
        return replace(self, inputs=inputs, notes=tuple(notes))

    def run(self) -> Computed:
        learnt = self.expression.copy()
        value = learnt.evaluate(self.inputs, self.index, self.cases)
        return Computed(self, learnt, outputs.checked(value, learnt.name, self.index))

    def attempt(self) -> Computed | None:
        """As `run`, but None if the code fails."""
        try:
            return self.run()
        except DataError:
            return None


@dataclass(frozen=True)
class Computed:
    """A task that ran, its expression with all that the transforms learnt, and the result."""

    task: Task
    expression: Expression
    output: Output = field(repr=False)

    @functools.cached_property
    def array(self) -> np.ndarray:
        return outputs.as_array(self.output)

    @functools.cached_property
    def own_gaps(self) -> np.ndarray:
        """Where values are missing in the task's rows, rows × columns."""
        return outputs.gaps(self.output)

    @functools.cached_property
    def good_rows(self) -> np.ndarray:
        """The task's rows that the model uses and that have a result."""
        return ((self.task.cases > 0) & ~self.own_gaps.any(axis=1)).nonzero()[0]

    def agrees_with(self, other: Computed) -> bool:
        return outputs.same(self.array, other.array)

    def doubting(self, doubt: str) -> Computed:
        return replace(self, task=replace(self.task, doubts=(*self.task.doubts, doubt)))

    def gaps(self, size: int) -> np.ndarray:
        """Where values are missing in a table of this many rows, rows × columns."""
        own = self.own_gaps
        if self.task.rows is None:
            return own
        gaps = np.ones((size, own.shape[1]), bool)
        gaps[self.task.rows] = own
        return gaps

    def at(self, rows: np.ndarray | None, index: pd.Index) -> Output:
        """The result in some rows of the table, whose labels are ``index``. None stands for all the rows."""
        if self.task.rows is None:
            return self.output if rows is None else self.output.take(rows)
        rows = np.arange(len(index)) if rows is None else rows
        positions = pd.Index(self.task.rows).get_indexer(rows)
        if isinstance(self.output, Labels):
            return self.output.take(positions)
        return self.output.reset_index(drop=True).reindex(positions).set_axis(index)


def compute(task: Task) -> Computed:
    """Run code on all the rows in their own types."""
    computed = task.run()
    if _is_text(computed.output):
        return _with_text_as_numbers(computed)
    if _calls_functions(task.expression.code or "0"):
        return _without_overflow(computed)
    return computed


def recover(task: Task, error: DataError) -> Computed | None:
    """Run code that failed in `compute`: on the complete rows, or on floats, or both.

    Returns None if no row is complete, and raises if nothing helps.
    """
    complete = task.cases > 0
    for column in task.inputs:
        if column.gaps is not None:
            complete = complete & ~column.gaps
    if not complete.any():
        return None
    tasks = [task]
    if not complete.all():
        tasks.append(task.take(complete.nonzero()[0]))
        try:
            return compute(tasks[-1])
        except DataError as later:
            error = later
    for candidate in tasks:
        try:
            computed = candidate.as_numbers().attempt()
        except DataError as reason:
            raise DataError(f"{error} {reason}") from None
        if computed is not None:
            return computed
    raise error


def _is_text(output: Output) -> bool:
    if not isinstance(output, pd.Series) or outputs.is_numeric(output):
        return False
    return isinstance(next(iter(output[:100].dropna()), None), str)


def _with_text_as_numbers(computed: Computed) -> Computed:
    """``x * 2`` repeats text. If the text spells measurements, and the code takes numbers, it meant those."""
    try:
        task = computed.task.as_numbers()
    except DataError:
        return computed
    pairs = zip(computed.task.inputs, task.inputs, strict=True)
    if any(isinstance(old, Stored) and _is_text(old.series) and new.kind == "f" for old, new in pairs):
        numeric = task.attempt()
        if numeric is not None and outputs.is_numeric(numeric.output):
            return numeric
    return computed


@functools.lru_cache(maxsize=256)
def _calls_functions(code: str) -> bool:
    """Whether some arithmetic may be out of the sight of `arithmetic.Guard`."""
    calls = (ast.unparse(node.func) for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Call))
    return "@" in code or any(not call.startswith(("_I", "_C", "_transform")) for call in calls)


def _without_overflow(computed: Computed) -> Computed:
    """The result of floats, if a function made whole numbers overflow or joined booleans by "or".

    Floats may also differ for good reason, as in ``k.astype(str)``. Python's own integers, which have
    no limit, settle which result is right. Where the code cannot take those, 32-bit integers do: they give
    the same result as 64-bit ones unless something wraps round.
    """
    task = computed.task
    whole = [column for column in task.inputs if isinstance(column, Stored) and column.kind in "biu"]
    if not whole:
        return computed
    floats = task.converted("biu", lambda c: replace(c, series=pd.Series(c.floats()))).attempt()
    if floats is None or floats.agrees_with(computed):
        return computed
    overflows = floats.array.dtype.kind == "f" and np.isinf(floats.array).any()
    if overflows or getattr(computed.output, "dtype", None) == np.dtype(np.float16):
        return floats
    exact = task.converted("biu", lambda column: column.astype(object)).attempt()
    if exact is not None:
        return computed if exact.agrees_with(computed) else floats
    if any((np.abs(column.floats()) >= 2**31).any() for column in whole):
        if len(floats.good_rows) > len(computed.good_rows):  # as the logarithm of a wrapped number has gaps
            return floats
        doubt = (
            f"{task.expression.name} gives another result on floats than on whole numbers, which may have "
            "overflowed. Convert the columns with .astype(float), or add the variable as a column."
        )
        return computed.doubting(doubt)
    narrow = task.converted("iu", Stored.in_32_bits).attempt()
    return computed if narrow is None or narrow.agrees_with(computed) else floats


def on_repeated_rows(computed: Computed, counts: np.ndarray) -> Computed:
    """What code that reads other rows gives with each row written out ``counts`` times, or else a doubt."""
    task = computed.task
    counts = np.nan_to_num(counts if task.rows is None else counts[task.rows], nan=1).astype(np.intp)
    if (counts == 1).all():
        return computed
    if counts.sum() <= MOST_REPEATED:
        repeats = np.repeat(np.arange(len(counts)), counts)
        written_out = replace(
            task.take(repeats), index=pd.RangeIndex(len(repeats)), cases=np.sign(task.cases[repeats])
        )
        repeated = written_out.attempt()
        first = counts.cumsum() - counts
        if repeated is not None and outputs.same(repeated.array[first[repeats]], repeated.array):
            rows = counts.nonzero()[0]
            task, output = task.take(rows), repeated.output.take(first[rows])
            if not isinstance(output, Labels):
                output = output.set_axis(task.index)
            return Computed(task, repeated.expression, output)
    doubt = (
        f"{task.expression.name} reads other rows, and was computed with each row counted once, "
        "whatever its frequency weight. For the answer of the cases, repeat the rows. "
        "If this is as meant, add it as a column."
    )
    return computed.doubting(doubt)
