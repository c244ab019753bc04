"""The reduction against direct sums, on every route that the scan can take."""

import numpy as np
import pytest
from support import close

from mvglm.core import reduction
from mvglm.core.products import Products
from mvglm.core.rows import Rows, combine, margin


def make(n, effect=1.0, closeness=1.0, weighted=False, seed=0):
    rng = np.random.default_rng(seed)
    codes = [rng.integers(0, 3, n), rng.integers(0, 4, n)]
    x, y, noise = rng.normal(size=(3, n))
    responses = [y + effect * codes[0], y + effect * codes[0] + closeness * noise]
    return Rows(*combine(codes, [3, 4], n), [x], responses, rng.uniform(0.5, 2, n) if weighted else None)


def deviations(rows):
    """In extended precision."""
    values = np.array([*rows.covariates, *rows.responses], np.longdouble).T
    weights = np.ones(len(rows)) if rows.weights is None else rows.weights
    for cell in range(len(rows.cells)):
        own = rows.cell == cell
        values[own] -= weights[own] @ values[own] / weights[own].astype(np.longdouble).sum()
    return (values * np.sqrt(weights)[:, None]).astype(float)


@pytest.mark.parametrize("by", [(), (0,), (0, 1)])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(
    "n, effect, closeness, rtol",
    [(60, 1, 1, 1e-12), (50_000, 1, 1, 1e-12), (50_000, 1e4, 1, 1e-11), (50_000, 1, 1e-6, 1e-9)],
    ids=["few rows", "one pass", "far cells", "nearly dependent"],
)
def test_scatter(by, weighted, n, effect, closeness, rtol):
    rows = make(n, effect, closeness, weighted)
    found = reduction.reduce(rows, Products([1], [(0,)]), by)
    group, centred = margin(rows.cells, by)[0][rows.cell], deviations(rows)
    for g, factor in enumerate(found.scatter):
        expected = np.linalg.qr(centred[group == g], "r")
        close(np.abs(factor.diagonal()), np.abs(expected.diagonal()), rtol, 1e-14)
        close(factor.T @ factor, expected.T @ expected, 0, rtol * n)


@pytest.mark.parametrize("by", [(), (1,)])
def test_two_halves_merge_to_the_whole(by):
    rows, products = make(400, weighted=True), Products([1], [(0,)])

    def half(which):
        cell, cells = margin(rows.cells[rows.cell[which]], (0, 1))
        columns = ([column[which] for column in side] for side in (rows.covariates, rows.responses))
        return reduction.reduce(Rows(cell, cells, *columns, rows.weights[which]), products, by)

    whole = reduction.reduce(rows, products, by)
    merged = reduction.merge([half(slice(9)), half(slice(9, None))], by).moved(whole.origin)
    close(merged.means, whole.means)
    close([merged.log_weight, *merged.weights], [whole.log_weight, *whole.weights])
    close([f.T @ f for f in merged.scatter], [f.T @ f for f in whole.scatter])
