"""A sample from a table with a row for each subject."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mvglm.design.formula import subterms
from mvglm.design.formula.contrasts import Columns, Contrast
from mvglm.design.formula.expressions import Expression
from mvglm.design.formula.plan import Plan
from mvglm.design.reading.columns import Labels, Numbers
from mvglm.design.sample import Dropped, Sample
from mvglm.design.sources import review
from mvglm.design.sources.reducing import reduced
from mvglm.design.sources.table import Table, read_variables
from mvglm.design.spec import Covariate, Design, Factor
from mvglm.errors import DataError, listing

FEW_VALUES = 10


def from_frame(plan: Plan, data: Any, *, levels: Any, measures: Any, **options: Any) -> Sample:
    """The sample of a frame that holds all the data. ``options`` are those of `table.read_inputs`."""
    table = read_variables(plan, data, **options)
    sample = assemble(plan, table)
    glimpses = review.glimpse(plan.expressions, table.columns, table.vector("counts"))
    return review.finish(sample, levels, measures, glimpses)


def no_rows(dropped: Dropped) -> DataError:
    """The error for data with nothing to fit."""
    return DataError(" ".join(["No rows are left to fit.", *replace(dropped, lost={}).notes()]))


def assemble(plan: Plan, table: Table, *, by_cell: bool = False, whole: bool = True) -> Sample:
    """The sample of a table whose variables are computed."""
    design, codes, covariates, responses = describe(plan, table, whole=whole)
    return reduced(design, table, codes, covariates, responses, by_cell)


def describe(
    plan: Plan, table: Table, *, whole: bool = True
) -> tuple[Design, list[np.ndarray], list[Numbers], list[Numbers]]:
    """A table's design, with the codes of its factors and the columns of its covariates and responses.

    ``whole`` says that the table has all the levels, without which a contrast matrix cannot be judged.
    """
    if not len(table):
        raise no_rows(table.dropped)
    table.notes += plan.doubts

    def named(expression: Expression, use: str) -> list[tuple[str, Any]]:
        return [(key[0], table.columns[key]) for key in table.outputs[expression.name, use]]

    def settled(expression: Expression) -> Expression:
        return expression.settled([table.columns[key] for key in expression.inputs])

    responses = [pair for expression in plan.responses for pair in named(expression, "numbers")]
    predictors = {expression.name: named(expression, "either") for expression in plan.predictors}
    counts = _observed_counts(table, [column for _, column in responses])
    terms = [tuple(map(plan.formula.name, term)) for term in plan.formula.terms]
    scored: dict[str, Columns] = {}
    if whole:
        scored, terms = _narrow_contrasts(terms, predictors, table.notes)

    factors, covariates, codes, numbers, input_means = [], [], [], [], {}
    for expression in plan.predictors:
        name, own = expression.name, predictors[expression.name]
        first = own[0][1]
        if isinstance(first, Labels) and name not in scored:
            codes.append(first.codes)
            factors.append(
                Factor(name, settled(expression), first.levels, first.declared, first.holds, first.contrast)
            )
            continue
        scores = None
        if name in scored:
            scores = dict(zip(first.levels, scored[name].matrix, strict=True))
            pairs = zip(scored[name].column_suffixes, scored[name].matrix.T, strict=True)
            own = [(name + suffix, Numbers(by_level[first.codes])) for suffix, by_level in pairs]
        covariates.append(replace(covariate(name, settled(expression), own, counts), scores=scores))
        numbers += [column for _, column in own]
        for key in expression.inputs:
            if isinstance(table.columns[key], Numbers):
                is_plain = expression.code is None
                mean = covariates[-1].mean[0] if is_plain else _mean(table.columns[key].values, counts)
                input_means[key[0]] = float(mean)

    design = Design(
        plan.formula.text,
        tuple(name for name, _ in responses),
        tuple(factors),
        tuple(covariates),
        tuple(terms),
        input_means,
        tuple(settled(expression) for expression in plan.responses if expression.inputs),
    )
    return design, codes, numbers, [column for _, column in responses]


def _observed_counts(table: Table, responses: Sequence[Numbers]) -> np.ndarray | None:
    """What each row weighs in a covariate's mean: its cases, times its responses where some are missing."""
    counts = table.vector("counts")
    if all(column.gaps is None for column in responses):
        return counts
    observed = np.sum([~np.isnan(column.values) for column in responses], axis=0, dtype=float)
    return observed if counts is None else observed * counts


def _narrow_contrasts(
    terms: list[subterms.Term], predictors: Mapping[str, Sequence[tuple[str, Any]]], notes: list[str]
) -> tuple[dict[str, Columns], list[subterms.Term]]:
    """The factors to fit by their scores, and the terms with those that this implies."""
    factors = {name: own[0][1] for name, own in predictors.items() if isinstance(own[0][1], Labels)}
    if any(len(labels.levels) < 2 for labels in factors.values()):
        return {}, terms  # which is refused later
    given = {name: Contrast.for_levels(f, name) for name, f in factors.items() if f.contrast is not None}
    if all(c.full.spans(with_constant=False) and c.reduced.spans(with_constant=True) for c in given.values()):
        return {}, terms
    contrasts = {name: given.get(name) or Contrast.for_levels(f, name) for name, f in factors.items()}
    widths = {name: len(own) for name, own in predictors.items() if name not in factors}
    blocks = subterms.subterms(terms, contrasts, widths)
    scored = subterms.scores(blocks)
    implied = subterms.implied_terms(terms, blocks, scored)
    if implied:
        names = listing((":".join(term) or "Intercept" for term in implied), show=str)
        notes.append(f"The coding also makes columns for {names}, which is tested as a term of its own.")
    return scored, [*terms, *implied]


def _mean(values: np.ndarray, counts: np.ndarray | None) -> float:
    """The mean of the cases. It is NaN for a column with gaps that code has filled."""
    with np.errstate(invalid="ignore"):
        return float(values.mean(dtype=float) if counts is None else values @ counts / counts.sum())


def covariate(
    name: str,
    expression: Expression | None,
    columns: Sequence[tuple[str, Numbers]],
    counts: np.ndarray | None,
) -> Covariate:
    """Describe a covariate from its named columns."""
    values = None
    if len(columns) == 1 and (expression is None or expression.code is None):
        values = _few_values(columns[0][1].values)
    ranges = [column.bounds or (column.values.min(), column.values.max()) for _, column in columns]
    low, high = np.array(ranges, float).T
    mean = np.array([_mean(column.values, counts) for _, column in columns])
    return Covariate(name, expression, tuple(label for label, _ in columns), low, high, mean, values)


def _few_values(values: np.ndarray) -> frozenset[float] | None:
    """The distinct values, if they are few."""
    if len(set(values[:99].tolist())) > FEW_VALUES:
        return None
    distinct = pd.unique(values)
    return frozenset(distinct.tolist()) if len(distinct) <= FEW_VALUES else None
