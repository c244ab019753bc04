"""From the columns of a design to its sample."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mvglm.core.reduction import reduce
from mvglm.core.rows import Rows, combine, margin
from mvglm.core.strata import stratify
from mvglm.design import limits
from mvglm.design.provenance import Provenance
from mvglm.design.reading.columns import Numbers
from mvglm.design.sample import Sample, scatter_factors
from mvglm.design.sources.table import Table
from mvglm.design.spec import Design


def check_size(design: Design, cells: np.ndarray) -> None:
    """Refuse a design past the limits."""
    limits.check_responses(len(design.responses))
    widths = [len(v.columns) for v in design.covariates]
    sizes = [math.prod(widths[v] for v in term.covariates) for term in design.terms]
    if sum(sizes) * len(cells) > limits.MOST_COLUMNS:
        columns = {}
        for name, term, size in zip(design.term_names, design.terms, sizes, strict=True):
            columns[name] = size * len(margin(cells, term.factors)[1])
            if columns[name] > limits.MOST_COLUMNS:
                break
        limits.check_columns(columns)


def reduced(
    design: Design,
    table: Table,
    codes: Sequence[np.ndarray],
    covariates: Sequence[Numbers],
    responses: Sequence[Numbers],
    by_cell: bool = False,
    *,
    subject: np.ndarray | None = None,
    occasion: np.ndarray | None = None,
) -> Sample:
    """Reduce the columns of a design. A written formula needs ``subject`` and ``occasion``."""
    cell, cells = combine(codes, [len(factor.levels) for factor in design.factors], len(table))
    check_size(design, cells)
    weights, counts = table.vector("weights"), table.vector("counts")
    given = {"precision": weights, "frequency": counts}
    rows = Rows(
        cell,
        cells,
        [column.values for column in covariates],
        [column.values for column in responses],
        weights,
        counts,
        [column.owner for column in table.columns.values() if isinstance(column, Numbers)],
        subject,
        occasion,
    )
    keeps_gaps = table.missing == "keep" or design.occasions is not None
    by = scatter_factors(design, len(cells), by_cell and not keeps_gaps)
    sample = Sample(
        design,
        reduce(rows.filled() if keeps_gaps else rows, design.products, by),
        np.array([column.precision for column in [*covariates, *responses]]),
        rows,
        table.index,
        "rows",
        len(table),
        tuple(kind for kind, vector in given.items() if vector is not None),
        table.dropped,
        tuple(dict.fromkeys(table.notes)),
        provenance=Provenance(table.source_index, table.positions),
    )
    if not keeps_gaps:
        return sample
    return replace(
        sample, needs_likelihood=True, strata=stratify(rows, sample.reduction, design.n_row_occasions)
    )
