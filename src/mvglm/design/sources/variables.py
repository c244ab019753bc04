"""The computed variables of a table, before any row is dropped.

Code sees all the rows, but a transform such as ``center`` learns only from those that the model uses, and
which those are depends on what the code gives. So the code is run, and then run again if it learnt from
rows that have since been lost.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mvglm.design.formula import evaluation, idioms, probes
from mvglm.design.formula.evaluation import Computed, Task
from mvglm.design.formula.expressions import Expression
from mvglm.design.formula.inputs import Stored
from mvglm.design.sources.gaps import Gaps
from mvglm.errors import DataError, warn


class Variables:
    """Runs the code of some expressions on a table's columns.

    ``cases`` says how many cases each row counts for, given the gaps. ``counts`` are the frequency weights.
    ``is_new`` says that the expressions have been fitted, so that there is nothing to find out about them.
    """

    def __init__(
        self,
        columns: Mapping[Any, Any],
        index: pd.Index,
        cases: Callable[[Gaps], np.ndarray],
        counts: np.ndarray | None,
        is_new: bool,
    ) -> None:
        self._columns, self._index, self._cases = columns, index, cases
        self._counts, self._is_new = counts, is_new

    def compute(
        self, wanted: Sequence[tuple[Expression, bool]], gaps: Gaps
    ) -> tuple[dict[int, Computed], Gaps]:
        """The results by position, and ``gaps`` with theirs added.

        Each expression comes with whether it is a response. One with no complete row gives no result.
        """
        results: dict[int, Computed] = {}
        failures: dict[int, DataError] = {}
        cases = self._cases(gaps.awaiting_responses(any(is_response for _, is_response in wanted)))
        for at, (expression, is_response) in enumerate(wanted):
            task = self._task(expression, cases)
            if not self._is_new:
                idioms.refuse_random_slope(expression, task.inputs)
            try:
                results[at] = self._judged(evaluation.compute(task))
            except DataError as error:
                failures[at] = error
            else:
                gaps = self._with_gaps(gaps, expression, results[at], is_response)
        for at, failure in failures.items():
            expression, is_response = wanted[at]
            known = gaps.awaiting_responses(any(wanted[other][1] for other in failures if other >= at))
            computed = evaluation.recover(self._task(expression, self._cases(known)), failure)
            if computed is not None:
                results[at] = self._judged(computed)
            gaps = self._with_gaps(gaps, expression, results.get(at), is_response)
        return {at: self._learnt_again(computed, gaps) for at, computed in results.items()}, gaps

    def _task(self, expression: Expression, cases: np.ndarray) -> Task:
        return Task(expression, [self._columns[key] for key in expression.inputs], self._index, cases)

    def _with_gaps(
        self, gaps: Gaps, expression: Expression, computed: Computed | None, is_response: bool
    ) -> Gaps:
        size = len(self._index)
        own = np.ones(size, bool) if computed is None else computed.gaps(size)
        inputs = {key[0]: self._columns[key].gaps for key in expression.inputs}
        return gaps.with_variable(expression.name, own, is_response, inputs)

    def _judged(self, computed: Computed) -> Computed:
        """The result, once it is known whether the code reads other rows, and all that follows from that."""
        expression = computed.expression
        if self._is_new or expression.code is None or expression.is_factor_of_column:
            return computed
        if probes.is_rowwise(computed):
            return computed
        if computed.task.rows is not None:
            doubt = (
                f"{expression.name} reads other rows, but fails on the incomplete ones, "
                "so it was computed as if they were not there. "
                "If they should count, compute it beforehand and add it as a column."
            )
            computed = computed.doubting(doubt)
        if self._counts is not None:
            computed = evaluation.on_repeated_rows(computed, self._counts)
        computed.expression.is_rowwise = computed.task.expression.is_rowwise = False
        return computed

    def _learnt_again(self, computed: Computed, gaps: Gaps) -> Computed:
        """The result with transforms that have learnt from just the rows that are left."""
        task = computed.task
        if self._is_new or not task.expression.transforms:
            return computed
        cases = self._cases(gaps)
        if not cases.any() or np.array_equal(cases if task.rows is None else cases[task.rows], task.cases):
            return computed
        again = replace(task, cases=cases if task.rows is None else cases[task.rows]).attempt()
        if again is not None and self._counts is not None and not task.expression.is_rowwise:
            again = evaluation.on_repeated_rows(again, self._counts)
        if again is not None and not _loses_rows(again, computed):
            return again
        note = (
            f"{task.expression.name} would lose more rows if its transform learnt from only the rows used, "
            "so it learnt from those that it lost as well."
        )
        return replace(computed, task=replace(task, notes=(*task.notes, note)))


def _loses_rows(again: Computed, before: Computed) -> bool:
    """Whether a second result has gaps, in rows that are used, where the first had none."""
    if len(again.task.index) != len(before.task.index):
        return True
    is_new_gap = again.own_gaps.any(axis=1) & ~before.own_gaps.any(axis=1)
    return bool((is_new_gap & (again.task.cases > 0)).any())


def adopt(
    expression: Expression, computed: Computed, inputs: Sequence[Any], result: Sequence[Any]
) -> list[str]:
    """Let an expression keep what its code learnt, and give the warnings. Returns the notes.

    ``inputs`` and ``result`` are the columns in the rows that are left.
    """
    expression.transforms = computed.expression.transforms
    expression.remember_types(computed.task.inputs)
    doubts = list(dict.fromkeys(computed.task.doubts))
    for doubt in doubts:
        warn(doubt)
    notes = [*computed.task.notes, *doubts]
    for (name, _), column in zip(expression.inputs, inputs, strict=True):
        if column.gaps is None or (isinstance(column, Stored) and column.series.ndim == 2):
            continue  # of a caller's frame, the code may read only complete columns
        if result[0].gaps is None or (column.gaps & ~result[0].gaps).any():
            notes.append(f"{expression.name} has a value where {name} is missing, so those rows are kept.")
    return notes
