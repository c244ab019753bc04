"""A sample from a table with a row for each subject."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mvglm.design.formula import contrasts
from mvglm.design.formula.expressions import Expression
from mvglm.design.reading.columns import Labels, Numbers
from mvglm.design.sample import Dropped, Sample
from mvglm.design.sources.reducing import reduced
from mvglm.design.sources.review import finish
from mvglm.design.sources.table import Plan, Table, read_variables
from mvglm.design.spec import Covariate, Design, Factor
from mvglm.errors import DataError

FEW_VALUES = 10


def from_frame(plan: Plan, data: Any, *, levels: Any, measures: Any, **options: Any) -> Sample:
    """The sample of a frame that holds all the data. ``options`` are those of `table.read_inputs`."""
    table = read_variables(plan, data, **options)
    return finish(assemble(plan, table), levels, measures)


def no_rows(dropped: Dropped) -> DataError:
    """The error for data with nothing to fit."""
    return DataError(" ".join(["No rows are left to fit.", *dropped.notes()]))


def assemble(plan: Plan, table: Table, *, by_cell: bool = False, whole: bool = True) -> Sample:
    """The sample of a table whose variables are computed."""
    design, codes, covariates, responses = describe(plan, table, whole=whole)
    return reduced(design, table, codes, covariates, responses, by_cell)


def describe(
    plan: Plan, table: Table, *, whole: bool = True
) -> tuple[Design, list[np.ndarray], list[Numbers], list[Numbers]]:
    """A table's design, with the codes of its factors and the columns of its covariates and responses."""
    if not len(table):
        raise no_rows(table.dropped)
    counts = table.vector("counts")
    responses = [
        (key[0], table.columns[key]) for e in plan.responses for key in table.outputs[e.name, "numbers"]
    ]
    if any(column.gaps is not None for _, column in responses):
        observed = sum(~np.isnan(column.values) for _, column in responses)
        counts = observed * (1.0 if counts is None else counts)
    factors, covariates, codes, numbers = [], [], [], []
    for expression in plan.predictors:
        keys = table.outputs[expression.name, "either"]
        found = [(key[0], table.columns[key]) for key in keys]
        first, scores = found[0][1], None
        inputs = {key[0]: table.columns[key] for key in expression.inputs}
        expression = expression.settled([table.columns[key] for key in expression.inputs])
        if isinstance(first, Labels) and whole:
            scores, suffixes = contrasts.partial_scores(first, expression.name)
        if isinstance(first, Labels) and scores is None:
            codes.append(first.codes)
            factors.append(
                Factor(expression.name, expression, first.levels, first.declared, first.holds, first.contrast)
            )
            continue
        if scores is not None:
            matrix = np.array(list(scores.values())).T.take(first.codes, axis=1)
            found = [(expression.name + end, Numbers(row)) for end, row in zip(suffixes, matrix, strict=True)]
        covariates.append(
            (replace(covariate(expression.name, expression, found, counts), scores=scores), inputs)
        )
        numbers += [column for _, column in found]

    input_means = {
        name: float(v.mean[0]) if v.expression and v.expression.code is None else _mean(column.values, counts)
        for v, inputs in covariates
        for name, column in inputs.items()
        if isinstance(column, Numbers)
    }
    design = Design(
        plan.formula.text,
        tuple(name for name, _ in responses),
        tuple(factors),
        tuple(v for v, _ in covariates),
        tuple(tuple(map(plan.formula.name, term)) for term in plan.formula.terms),
        input_means,
        tuple(e.settled([table.columns[key] for key in e.inputs]) for e in plan.responses if e.inputs),
    )
    return design, codes, numbers, [column for _, column in responses]


def _mean(values: np.ndarray, counts: np.ndarray | None) -> float:
    return float(values.mean(dtype=float) if counts is None else values @ counts / counts.sum())


def covariate(
    name: str,
    expression: Expression | None,
    columns: Sequence[tuple[str, Numbers]],
    counts: np.ndarray | None,
) -> Covariate:
    """Describe a covariate from its named columns."""
    arrays, values = [column.values for _, column in columns], None
    if (
        expression
        and expression.code is None
        and len(arrays) == 1
        and len(set(arrays[0][:99].tolist())) <= FEW_VALUES
    ):
        distinct = pd.unique(arrays[0])
        values = frozenset(distinct.tolist()) if len(distinct) <= FEW_VALUES else None
    low, high, mean = np.array([(a.min(), a.max(), _mean(a, counts)) for a in arrays], float).T
    return Covariate(name, expression, tuple(label for label, _ in columns), low, high, mean, values)
