"""A sample from published cell means, sizes and covariances."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mvglm.core import linalg
from mvglm.core.reduction import reduce
from mvglm.core.rows import margin
from mvglm.design.formula.plan import Plan
from mvglm.design.reading import frames
from mvglm.design.sample import Sample
from mvglm.design.sources.review import finish
from mvglm.design.sources.table import read_variables
from mvglm.design.sources.wide import assemble
from mvglm.design.spec import Design
from mvglm.errors import DataError, listing

# Printed covariances are rounded, so the two triangles of one may differ by this much of a correlation.
_ASYMMETRY = 1e-6


def from_summary(plan: Plan, cells: Any, *, nobs: Any, cov: Any, levels: Any, measures: Any) -> Sample:
    """Each row of ``cells`` counts as ``nobs`` cases at its means, and ``cov`` adds their scatter."""
    sample = _of_means(plan, cells, nobs)
    design, rows = sample.design, sample.require_rows("A summary")
    assert rows.counts is not None

    varying = _varying(design, cov)
    names = [*varying.values(), *design.responses]
    matrices, is_one_matrix = _matrices(cov, names, len(rows))
    is_pooled = is_one_matrix and len(rows) > 1
    if is_pooled:
        if any(term.factors and set(term.covariates) & set(varying) for term in design.terms):
            raise DataError(
                "Slopes that differ between cells need a covariance for each cell. Give cov as a list."
            )
        reduction, sizes = sample.reduction, rows.counts.sum(keepdims=True)
        dfs = sizes - len(rows)
    else:
        reduction, sizes = reduce(rows, design.products, tuple(range(len(design.factors)))), rows.counts
        dfs = sizes - 1

    q = design.products.size - 1
    places = [*(design.products.inputs[v].start for v in varying), *range(q, q + len(design.responses))]
    roots = _roots(matrices, dfs, names, np.eye(reduction.means.shape[1])[places])
    groups = margin(reduction.cells, reduction.by)[0][rows.cell]
    notes = list(sample.notes)
    constant = [covariate.name for v, covariate in enumerate(design.covariates) if v not in varying]
    if constant:
        notes.append(
            f"{listing(constant, show=str)} is taken as constant within each cell. "
            "If it varies there, give cov as a labelled frame that includes it."
        )
    if len(roots) == len(matrices):  # for power, which takes the covariances as the population's
        nothing = [triangle[:0] for triangle in reduction.scatter]
        sample = replace(
            sample,
            population_scatter=_added(reduction.scatter, roots, sizes, groups),
            given_scatter=_added(nothing, roots, sizes, groups),
        )
    sample = replace(
        sample.without_rows(),
        reduction=replace(reduction, scatter=_added(reduction.scatter, roots, dfs, groups)),
        source="pooled" if is_pooled else "summary",
        weighting=(),
        design=_widened(design, varying, matrices),
        notes=tuple(notes),
    )
    return finish(sample, levels, measures)


def _of_means(plan: Plan, cells: Any, nobs: Any) -> Sample:
    """The sample in which every case lies at its cell's means."""
    for response in plan.responses:
        if response.code is not None:
            raise DataError(
                f"{response.name} cannot be computed from means and covariances. "
                "Name the responses as they are; to test a linear combination of them, pass M=."
            )
    size = frames.length(cells)
    if not isinstance(nobs, str) and np.ndim(nobs) == 0:
        if nobs is None or size != 1:
            raise DataError(f"nobs must be the column of cell sizes, or a size for each of the {size} cells.")
        nobs = [nobs]
    try:
        table = read_variables(plan, cells, missing="raise", vectors={"counts": ("nobs", nobs)})
    except DataError as error:
        raise DataError(re.sub(r"Pass missing='drop'.*", "Remove that cell.", str(error))) from None
    if table.dropped.weightless:
        raise DataError("nobs is 0 for a cell. Remove the rows of empty cells.")
    return assemble(plan, table)


def _roots(
    matrices: np.ndarray, dfs: np.ndarray, names: Sequence[str], placing: np.ndarray
) -> dict[int, np.ndarray]:
    """A root of each covariance, in the reduction's columns. A cell of one case need not have a valid one."""
    roots = {}
    for row, (matrix, df) in enumerate(zip(matrices, dfs, strict=True)):
        try:
            roots[row] = _root(matrix, "cov" if len(matrices) == 1 else f"cov[{row}]", names) @ placing
        except DataError:
            if df:
                raise
    return roots


def _added(
    scatter: Sequence[np.ndarray], roots: Mapping[int, np.ndarray], multiples: np.ndarray, groups: np.ndarray
) -> list[np.ndarray]:
    """Each group's scatter, with a multiple of each of its covariances added."""
    pieces = [[triangle] for triangle in scatter]
    for row, root in roots.items():
        if multiples[row]:
            pieces[groups[row]].append(root * np.sqrt(multiples[row]))
    return [linalg.stacked_triangle(group, scatter[0].shape[1]) for group in pieces]


def _varying(design: Design, cov: Any) -> dict[int, str]:
    """The covariates that a labelled ``cov`` includes, and which so vary within cells: each one's column."""
    first = cov[0] if isinstance(cov, (list, tuple)) and cov else cov
    labels = set(map(str, first.columns)) if isinstance(first, pd.DataFrame) else set()
    varying = {}
    for v, covariate in enumerate(design.covariates):
        assert covariate.expression is not None
        for name in labels & {name for name, _ in covariate.expression.inputs}:
            in_product = any(v in term.covariates and len(term.covariates) > 1 for term in design.terms)
            if covariate.expression.code is not None or in_product:
                raise DataError(
                    f"{name!r} varies within cells, so means and covariances do not give "
                    "a transform of it or its product with another covariate. "
                    "Use it as it is; to centre it, subtract a constant in cells."
                )
            varying[v] = name
    return varying


def _widened(design: Design, varying: dict[int, str], matrices: np.ndarray) -> Design:
    """The design with each varying covariate's range taken as three sd beyond its cell means."""
    covariates = list(design.covariates)
    for j, v in enumerate(varying):
        old, reach = covariates[v], 3 * np.sqrt(np.nanmax(matrices[:, j, j]))
        covariates[v] = replace(old, low=old.low - reach, high=old.high + reach, values=None)
    return replace(design, covariates=tuple(covariates))


def _matrices(cov: Any, responses: Sequence[str], n_cells: int) -> tuple[np.ndarray, bool]:
    """The covariances in the order of these names, and whether there is one for all cells."""

    def aligned(matrix: Any) -> Any:
        if not isinstance(matrix, pd.DataFrame) or isinstance(matrix.columns, pd.RangeIndex):
            return matrix
        matrix = matrix.rename(columns=str)
        absent = [name for name in responses if name not in matrix.columns]
        if absent:
            raise DataError(f"cov has no column for {listing(absent)}. Label it with the responses' names.")
        labels = list(map(str, matrix.index))
        if sorted(labels) != sorted(matrix.columns):  # the rows are then in the order of the columns
            labels = list(matrix.columns)
        if len(labels) != len(matrix):
            raise DataError(
                f"cov must be square, but has shape {matrix.shape}. Give one for each cell as a list."
            )
        return matrix.set_axis(labels).loc[list(responses), list(responses)]

    p = len(responses)
    cov = [aligned(matrix) for matrix in cov] if isinstance(cov, (list, tuple)) else aligned(cov)
    try:
        array = np.array(cov, float)
    except (TypeError, ValueError) as error:
        raise DataError(f"cov must be an array of numbers: {error}") from None
    if p == 1 and array.ndim < 2:
        array = array.reshape((1, 1) if array.size == 1 else (-1, 1, 1))
    if array.shape not in ((p, p), (n_cells, p, p)):
        raise DataError(
            f"cov has shape {array.shape}; to include a covariate, label it. "
            f"Give the pooled covariance {(p, p)}, or one for each cell {(n_cells, p, p)}."
        )
    return array.reshape(-1, p, p), array.ndim == 2


def _root(matrix: np.ndarray, name: str, responses: Sequence[str]) -> np.ndarray:
    """A root of a covariance matrix, exactly singular where the matrix is so but for rounding."""
    if not np.isfinite(matrix).all():
        raise DataError(f"{name} has a missing or infinite entry.")
    if (matrix.diagonal() < 0).any():
        raise DataError(f"{name} gives {responses[int(matrix.diagonal().argmin())]!r} a negative variance.")
    sd = np.sqrt(matrix.diagonal())
    scaled = matrix / linalg.nonzero(sd) / linalg.nonzero(sd)[:, None]
    i, j = divmod(int(np.abs(scaled - scaled.T).argmax()), len(scaled))
    if abs(scaled[i, j] - scaled[j, i]) > _ASYMMETRY:
        raise DataError(
            f"{name} is not symmetric: for {responses[i]!r} and {responses[j]!r} "
            f"it has {matrix[i, j]:g} and {matrix[j, i]:g}. Give both triangles."
        )
    values, vectors = np.linalg.eigh((scaled + scaled.T) / 2)
    if values[0] < -1e-10 * len(values):
        involved = [responses[j] for j in np.argsort(-np.abs(vectors[:, 0])) if abs(vectors[j, 0]) > 0.1]
        raise DataError(
            f"{name} is not positive semi-definite, so no data could have it. "
            f"Check the entries of {listing(involved)}."
        )
    real = values > 1e-14 * len(values)
    return (vectors[:, real] * np.sqrt(values[real])).T * sd
