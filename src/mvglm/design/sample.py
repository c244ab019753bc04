"""A design with its data: what every constructor ends in, and all that a fit starts from."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from mvglm.core.indicators import Indicators, slope_factors
from mvglm.core.reduction import Reduction, reduce
from mvglm.core.rows import Rows, combine, margin
from mvglm.design import contrasts, digits, limits, text, within
from mvglm.design.columns import Labels, Numbers
from mvglm.design.expressions import Expression
from mvglm.design.spec import Covariate, Design, Factor
from mvglm.design.table import Dropped, Plan, Table, read
from mvglm.errors import DataError, counted, warn

FEW_VALUES = 10
_MOST_CELL_SCATTERS = 500
_MOST_SCATTER_ENTRIES = 20_000_000


@dataclass(frozen=True)
class Sample:
    """The reduced data, and the rows where they are kept.

    Attributes
    ----------
    precision
        The relative rounding of each covariate, then each response, as it was stored.
    source
        Where the data came from. ``"pooled"`` is a summary with one covariance for all cells.
    n_rows
        The rows used, which frequency weights make fewer than the cases.
    weighting
        Which of ``"precision"`` and ``"frequency"`` weights were given.
    """

    design: Design
    reduction: Reduction
    precision: np.ndarray
    rows: Rows | None
    index: pd.Index | None
    source: Literal["rows", "long", "chunks", "summary", "pooled"]
    n_rows: int
    weighting: tuple[str, ...]
    dropped: Dropped
    notes: tuple[str, ...]

    @property
    def nobs(self) -> float:
        return float(self.reduction.counts.sum())

    def indicators(self) -> Indicators:
        reduction = self.reduction
        return Indicators(self.design.terms, reduction.cells, reduction.products, reduction.covariate_origin)

    def labels(self) -> pd.Index:
        """The index of the rows, to label a result with."""
        assert self.index is not None
        return self.index.copy()

    def without_rows(self) -> Sample:
        return replace(self, rows=None, index=None)

    def require_rows(self, purpose: str) -> Rows:
        """The rows, or an error that says why there are none."""
        if self.rows is None:
            why = {
                "chunks": "a fit from chunks or partitions does not keep them",
                "summary": "a fit from a summary has none",
                "pooled": "a fit from a summary has none",
            }.get(self.source, "remove_data() has dropped them")
            raise DataError(f"{purpose} needs the rows, but {why}. Fit the frame itself with from_formula.")
        return self.rows


def from_frame(plan: Plan, data: Any, *, levels: Any, measures: Any, **options: Any) -> Sample:
    """The sample of a frame that holds all the data. ``options`` are those of `table.read_inputs`."""
    table = read(plan, data, **options)
    table.compute(plan.predictors, "either")
    return finish(assemble(plan, table), levels, measures)


def no_rows(dropped: Dropped) -> DataError:
    """The error for data with nothing to fit."""
    return DataError(" ".join(["No rows are left to fit.", *dropped.notes()]))


def assemble(plan: Plan, table: Table, *, by_cell: bool = False, whole: bool = True) -> Sample:
    """The sample of a table whose variables are computed."""
    if not len(table):
        raise no_rows(table.dropped)
    counts = table.vector("counts")
    responses = [
        (key[0], table.columns[key]) for e in plan.responses for key in table.outputs[e.name, "numbers"]
    ]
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
    return reduced(design, table, codes, numbers, [column for _, column in responses], by_cell)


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


def check_size(design: Design, cells: np.ndarray) -> None:
    """Refuse a design past the limits."""
    limits.check_responses(len(design.responses))
    widths = [len(v.columns) for v in design.covariates]
    sizes = [int(np.prod([widths[v] for v in term.covariates], dtype=float)) for term in design.terms]
    if sum(sizes) * len(cells) > limits.MOST_COLUMNS:
        columns = {}
        for name, term, size in zip(design.term_names, design.terms, sizes, strict=True):
            columns[name] = size * len(margin(cells, term.factors)[1])
            if columns[name] > limits.MOST_COLUMNS:
                break
        limits.check_columns(columns)


def scatter_factors(design: Design, n_cells: int, by_cell: bool) -> tuple[int, ...]:
    """The factors to keep a scatter for: all of them where that is wanted and affordable."""
    entries = n_cells * (design.products.size + len(design.responses)) ** 2
    if by_cell and n_cells <= _MOST_CELL_SCATTERS and entries <= _MOST_SCATTER_ENTRIES:
        return tuple(range(len(design.factors)))
    return slope_factors(design.terms)


def reduced(
    design: Design,
    table: Table,
    codes: Sequence[np.ndarray],
    covariates: Sequence[Numbers],
    responses: Sequence[Numbers],
    by_cell: bool = False,
) -> Sample:
    """Reduce the columns of a design."""
    cell, cells = combine(codes, [len(factor.levels) for factor in design.factors], len(table))
    check_size(design, cells)
    weights, counts = table.vector("weights"), table.vector("counts")
    numbers = [*covariates, *responses]
    owners = [column.owner for column in table.columns.values() if isinstance(column, Numbers)]
    rows = Rows(
        cell, cells, [c.values for c in covariates], [c.values for c in responses], weights, counts, owners
    )
    return Sample(
        design,
        reduce(rows, design.products, scatter_factors(design, len(cells), by_cell)),
        np.array([column.precision for column in numbers]),
        rows,
        table.index,
        "rows",
        len(table),
        ("precision",) * (weights is not None) + ("frequency",) * (counts is not None),
        table.dropped,
        tuple(dict.fromkeys(table.notes)),
    )


def finish(sample: Sample, levels: Any = None, measures: Any = None) -> Sample:
    """Check what only all the data can show, and lay the responses out over the within factors."""
    design, notes = sample.design, list(sample.notes)
    for what, names in (("response", design.responses), ("term", design.term_names)):
        if len(set(names)) < len(names):
            raise DataError(
                f"Two {what}s are called {Counter(names).most_common(1)[0][0]!r}. Rename or drop one."
            )
    for f, factor in enumerate(design.factors):
        if len(factor.levels) < 2:
            raise DataError(
                " ".join(
                    [f"The factor {factor.name!r} has only the level {factor.levels[0]!r}."]
                    + [*sample.dropped.notes(), "Leave it out of the formula."]
                )
            )
        counts = np.bincount(sample.reduction.cells[:, f], sample.reduction.counts)
        for doubt in [
            *text.doubts(factor.name, factor.levels),
            *text.unreplicated(factor.name, factor.levels, counts),
        ]:
            notes.append(doubt)
            warn(doubt)
    for doubt in digits.lost_digits(design, sample.reduction):
        notes.append(doubt)
        warn(doubt)
    for v in design.covariates:
        if v.values and len(v.values) > 1 and sample.nobs >= 2 * len(v.values):
            name = v.name if v.name.isidentifier() or v.name.startswith("Q(") else f"`{v.name}`"
            notes.append(
                f"{v.name} has only {counted(len(v.values), 'distinct value')} and is used as a covariate. "
                f"If they are groups, write C({name})."
            )
    variables = [variable.name for variable in design.variables]
    layout = within.layout(levels, measures, design.responses, variables)
    if layout is not None or any(factor.contrast is not None for factor in design.factors):
        factors = tuple(
            factor if factor.contrast is None else replace(factor, contrast=contrasts.Contrast.of(factor))
            for factor in design.factors
        )
        design = replace(design, factors=factors, within=layout)
        contrasts.check_spans(design)
    return replace(sample, design=design, notes=tuple(notes))
