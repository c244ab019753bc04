"""Subjects with gaps, reduced once for each stratum.

A *stratum* holds the subjects who have the same values observed, and the same cell at each occasion.
Their rows of the design then differ only through their covariates. So write each subject as one row,

    1, the covariate products that are steady, the values, the products that vary at each occasion,

and replace each stratum's rows by their triangle: the *stand-ins*. Nothing later depends on the number
of subjects, and two sets of strata merge exactly.

A wide table has a single occasion in this sense, since all its responses share one row of the design.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mvglm.core import linalg
from mvglm.core.products import Products
from mvglm.core.reduction import Reduction
from mvglm.core.rows import Rows, distinct, margin
from mvglm.core.standins import stand_ins

_BLOCK_ENTRIES = 1 << 19


@dataclass(frozen=True)
class Strata:
    """The strata of a reduction, measured from its origin and numbered by its cells.

    Attributes
    ----------
    cell
        Strata × occasions: the cell, or -1 where the subjects were absent.
    observed
        Strata × values, with the response varying slowest and the occasion fastest.
    counts
        The subjects of each stratum, by their frequency weights.
    rows, stratum
        The weighted stand-ins, and the stratum of each. A gap holds 0.
    product_columns, value_columns
        The columns of ``rows``: occasions × products, with the constant first; and one for each value.
    group
        Each stratum's covariance group, if the sample has such groups.
    log_weight
        The sum, over the observed values, of the logarithm of their precision weight.
    """

    cell: np.ndarray
    observed: np.ndarray
    counts: np.ndarray
    rows: np.ndarray
    stratum: np.ndarray
    product_columns: np.ndarray
    value_columns: np.ndarray
    group: np.ndarray
    log_weight: float = 0.0

    @property
    def n_occasions(self) -> int:
        return self.cell.shape[1]

    def by_response(self) -> np.ndarray:
        """``observed`` as strata × responses × occasions."""
        return self.observed.reshape(len(self.counts), -1, self.n_occasions)

    def value_counts(self) -> np.ndarray:
        """How many subjects have each value."""
        return self.counts @ self.observed

    def steady_level(self, level: np.ndarray) -> np.ndarray | None:
        """Each stratum's level, given each cell's; or None if it changes within some subject."""
        own = level[self.cell.max(axis=1)]
        is_steady = (level[self.cell] == own[:, None]) | (self.cell < 0)
        return own if is_steady.all() else None

    def moved(self, products: Products, step: np.ndarray) -> Strata:
        """The same subjects of a wide table, with ``step`` added to the covariates, then the responses."""
        (columns,), inputs = self.product_columns, sum(products.widths)
        rows = self.rows.copy()
        rows[:, columns] = rows[:, columns] @ products.shift(step[:inputs])
        rows[:, self.value_columns] += rows[:, :1] * step[inputs:] * self.observed[self.stratum]
        return replace(self, rows=rows)


class _Subjects:
    """Sets the rows of each subject side by side."""

    def __init__(self, rows: Rows, products: Products, origin: np.ndarray, n_occasions: int) -> None:
        self._rows, self._products, self._weights = rows, products, rows.total_weights()
        self._covariate_origin, self._response_origin = np.split(origin, [len(rows.covariates)])
        self.row_at = rows.by_subject(n_occasions)
        self.any_row = self.row_at.max(axis=1)
        self._varies = self._varying_products()

        # The constant comes first, so that a triangle has one row of means above its deviations.
        # What varies comes last, so that an age that merely follows the occasion adds no row.
        widths = np.where(self._varies, n_occasions, 1)
        n_values = len(rows.responses) * n_occasions
        is_late = self._varies & (np.arange(products.size) > 0)
        order = np.argsort(is_late, kind="stable")
        starts = np.empty(products.size, np.intp)
        starts[order] = widths[order].cumsum() - widths[order]
        starts[is_late] += n_values
        self.product_columns = starts + np.outer(np.arange(n_occasions), self._varies)
        self.value_columns = widths[~is_late].sum() + np.arange(n_values)
        self.width = int(widths.sum()) + n_values

    def _changes(self, column: np.ndarray) -> bool:
        subject = self._rows.subject
        return subject is not None and bool((column[self.any_row][subject] != column).any())

    def _varying_products(self) -> np.ndarray:
        """For each product, whether its weighted value changes within some subject."""
        rows, products = self._rows, self._products
        if rows.weights is not None and self._changes(rows.weights):
            return np.ones(products.size, bool)
        changing = [any(map(self._changes, rows.covariates[span])) for span in products.inputs]
        varies = np.zeros(products.size, bool)
        for product, columns in products.columns.items():
            varies[columns] = any(changing[v] for v in product)
        return varies

    def _weighted(self, values: np.ndarray, positions: np.ndarray) -> np.ndarray:
        return values if self._weights is None else values * np.sqrt(self._weights[positions])

    def _products_at(self, positions: np.ndarray) -> np.ndarray:
        inputs = self._rows.covariate_matrix(positions) - self._covariate_origin
        return self._weighted(self._products.evaluate(inputs), positions[:, None])

    def side_by_side(self, subjects: np.ndarray, observed: np.ndarray) -> np.ndarray:
        """One row for each of these subjects, who have these values observed."""
        block, row_at = np.empty((len(subjects), self.width)), self.row_at[subjects]
        steady, varies = ~self._varies, self._varies
        block[:, self.product_columns[0, steady]] = self._products_at(self.any_row[subjects])[:, steady]
        if varies.any():
            varying = self._products_at(row_at.ravel())[:, varies].reshape(*row_at.shape, -1)
            block[:, self.product_columns[:, varies]] = varying * (row_at >= 0)[:, :, None]
        values = [
            self._weighted(np.subtract(column[row_at], start, dtype=float), row_at)
            for column, start in zip(self._rows.responses, self._response_origin, strict=True)
        ]
        first = self.value_columns[0]
        block[:, first : first + observed.shape[1]] = np.where(observed, np.hstack(values), 0)
        return block


def stratify(
    rows: Rows, reduction: Reduction, n_occasions: int = 1, group: np.ndarray | None = None
) -> Strata:
    """The strata of some rows, whose gaps are NaN. No stratum mixes the rows' codes in ``group``."""
    subjects = _Subjects(rows, reduction.products, reduction.origin, n_occasions)
    row_at = subjects.row_at
    is_present = [~np.isnan(column) for column in rows.responses]
    cell = np.append(rows.cell, -1).astype(np.min_scalar_type(-len(rows.cells) - 1))[row_at]
    observed = np.hstack([np.append(present, False)[row_at] for present in is_present])
    group = np.zeros(len(row_at), np.intp) if group is None else group[subjects.any_row]
    stratum, example = distinct(group[:, None], cell + 1, observed)

    order = np.argsort(stratum.astype(np.min_scalar_type(len(example))), kind="stable")
    blocks = [order[span] for span in linalg.blocks(len(order), 1, _BLOCK_ENTRIES // subjects.width)]
    pieces = [stand_ins(subjects.side_by_side(own, observed[own]), stratum[own]) for own in blocks]
    triangles, owner = map(np.concatenate, zip(*pieces, strict=True))
    if len(pieces) > 1:
        triangles, owner = stand_ins(triangles, owner)

    log_weight = 0.0
    if rows.weights is not None:
        n_values = np.sum(is_present, axis=0) * (1 if rows.counts is None else rows.counts)
        log_weight = float(np.log(rows.weights) @ n_values)
    cases = None if rows.counts is None else rows.counts[subjects.any_row]
    return Strata(
        cell[example].astype(np.intp),
        observed[example],
        np.bincount(stratum, cases).astype(float),
        triangles,
        owner,
        subjects.product_columns,
        subjects.value_columns,
        group[example].astype(np.intp),
        log_weight,
    )


def of_reduction(reduction: Reduction) -> Strata:
    """The strata of complete data: the cells. A scatter that several share is given to one of them."""
    n_cells, size = len(reduction.cells), reduction.products.size
    n_responses = len(reduction.response_origin)
    means = np.column_stack([np.ones(n_cells), reduction.means]) * np.sqrt(reduction.weights)[:, None]
    scatter = np.concatenate(reduction.scatter)
    example = np.empty(len(reduction.scatter), np.intp)
    example[margin(reduction.cells, reduction.by)[0]] = np.arange(n_cells)
    return Strata(
        np.arange(n_cells)[:, None],
        np.ones((n_cells, n_responses), bool),
        reduction.counts,
        np.vstack([means, np.column_stack([np.zeros(len(scatter)), scatter])]),
        np.concatenate([np.arange(n_cells), example.repeat([len(part) for part in reduction.scatter])]),
        np.arange(size)[None],
        size + np.arange(n_responses),
        np.zeros(n_cells, np.intp),
        reduction.log_weight * n_responses,
    )


def merge(parts: Sequence[Strata]) -> Strata:
    """The strata of several wide tables together. They share an origin, and number their cells alike."""
    cell, observed, counts, rows = (
        np.concatenate([getattr(part, name) for part in parts])
        for name in ("cell", "observed", "counts", "rows")
    )
    joined, example = distinct(cell, observed)
    starts = np.cumsum([0, *(len(part.counts) for part in parts)])
    owner = np.concatenate([start + part.stratum for start, part in zip(starts[:-1], parts, strict=True)])
    rows, stratum = stand_ins(rows, joined[owner])
    return replace(
        parts[0],
        cell=cell[example],
        observed=observed[example],
        counts=np.bincount(joined, counts),
        rows=rows,
        stratum=stratum,
        group=np.zeros(len(example), np.intp),
        log_weight=sum(part.log_weight for part in parts),
    )
