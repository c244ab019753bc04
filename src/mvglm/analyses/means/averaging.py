"""The rows of L that average the model over the between factors that were not asked for."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from mvglm.core import linalg
from mvglm.core.products import Products
from mvglm.core.rows import margin
from mvglm.inference.fit import Fit
from mvglm.inference.term_notes import parents

# A combination of rows is estimable when no more than this share of it lies outside the design's rows.
ESTIMABLE = 1e-7


class Nesting:
    """Which between factors are nested in which.

    Attributes
    ----------
    parents
        For each factor, those that the formula nests it in.
    needed
        The same, but empty where every level occurs in every parent, so that it has means of its own.
    """

    def __init__(self, fit: Fit) -> None:
        self._factors, self._cells = fit.design.factors, fit.sample.reduction.cells
        self.parents = [tuple(sorted(parents(fit.design, f))) for f in range(len(self._factors))]
        self.needed = [() if self._is_complete(f) else outer for f, outer in enumerate(self.parents)]

    def _is_complete(self, f: int) -> bool:
        outer = self.parents[f]
        if not outer:
            return True
        possible = len(margin(self._cells, outer)[1]) * len(self._factors[f].levels)
        return len(margin(self._cells, (*outer, f))[1]) == possible

    def combinations(self, factors: Sequence[int]) -> list[tuple[list[int], np.ndarray]]:
        """The factors in sets that vary freely of each other, each with the level combinations it has."""
        nested = [f for f in factors if self.needed[f]]
        linked = [f for f in factors if f in nested or any(f in self.needed[g] for g in nested)]
        free = [([f], np.arange(len(self._factors[f].levels))[:, None]) for f in factors if f not in linked]
        return [(linked, margin(self._cells, linked)[1]), *free]


def totals(cells: np.ndarray, factors: Sequence[int], values: np.ndarray) -> np.ndarray:
    """For each cell, the sum of the values of the cells that share its levels of some factors."""
    group = margin(cells, factors)[0]
    return np.bincount(group, values)[group]


def equal_shares(cells: np.ndarray, averaged: Sequence[int], outer: Sequence[Sequence[int]]) -> np.ndarray:
    """Each cell's weight when every averaged factor's levels count equally, within its ``outer`` factors."""
    ones = np.ones(len(cells))
    shares = ones.copy()
    for f in averaged:
        shares /= np.rint(totals(cells, outer[f], 1 / totals(cells, (*outer[f], f), ones)))
    return shares


def _proportional_shares(fit: Fit, nesting: Nesting, averaged: list[int], kept: Sequence[int]) -> np.ndarray:
    """The same by frequency: within its parents for a factor nested in a kept one, jointly for the rest."""
    cells, counts = fit.sample.reduction.cells, fit.sample.reduction.counts
    inner = [f for f in averaged if set(nesting.parents[f]) & set(kept)]
    shares = totals(cells, [f for f in averaged if f not in inner], counts) / counts.sum()
    for f in inner:
        outer = nesting.parents[f]
        shares *= totals(cells, (*outer, f), counts) / totals(cells, outer, counts)
    return shares


def averaged_rows(
    fit: Fit, nesting: Nesting, kept: list[int], cells: np.ndarray, products: np.ndarray, proportional: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Working rows for the ``cells`` of the ``kept`` factors, each at its row of covariate ``products``.

    Also returns their *deficits*: how far each row leans on each set of empty cells and on each null
    vector of the design. A combination of rows is estimable when its deficits cancel.
    """
    solution, indicators = fit.solution, fit.solution.indicators
    entries = indicators.entries([np.zeros(len(cells), np.intp)] * len(indicators.terms), products)
    blocks, deficits = [], []
    for t, (term, (_, values)) in enumerate(zip(indicators.terms, entries, strict=True)):
        averaged = [f for f in term.factors if f not in kept]
        shares = np.empty(len(indicators.levels[t]))
        if proportional:
            shares[indicators.level_of[t]] = _proportional_shares(fit, nesting, averaged, kept)
        else:
            shares[indicators.level_of[t]] = equal_shares(indicators.cells, averaged, nesting.parents)

        fixed = [f for f in term.factors if f in kept]
        wanted = cells[:, [kept.index(f) for f in fixed]]
        observed = indicators.levels[t][:, [term.factors.index(f) for f in fixed]]
        keys = margin(np.concatenate([wanted, observed]), range(len(fixed)))[0]
        wanted_key, observed_key = keys[: len(cells), None], keys[len(cells) :]
        weights = (wanted_key == observed_key) * shares
        blocks.append(_row_products(weights, values))

        short = linalg.cancelled(1 - weights.sum(axis=1, keepdims=True), np.ones(1))
        deficits.append(_row_products((wanted_key == np.unique(wanted_key[short != 0])) * short, values))
    working = np.hstack(blocks)
    aliased = ~solution.is_estimable(working)
    if aliased.any():
        deficits.append(linalg.product(working, solution.null, ESTIMABLE) * aliased[:, None])
    stacked = np.hstack(deficits)
    return working, stacked[:, stacked.any(axis=0)]


def _row_products(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The Kronecker product of each row with its counterpart."""
    return (left[:, :, None] * right[:, None, :]).reshape(len(left), -1)


def product_rates(products: Products, inputs: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """The derivative of ``products.evaluate(inputs)`` where the inputs change at these rates.

    A product is linear in each covariate, so the product rule puts one covariate's rates in its place.
    """
    total = np.zeros((len(inputs), products.size))
    for (v, span), (product, columns) in itertools.product(
        enumerate(products.inputs), products.columns.items()
    ):
        if v in product and rates[:, span].any():
            replaced = inputs.copy()
            replaced[:, span] = rates[:, span]
            total[:, columns] += products.evaluate(replaced)[:, columns]
    return total
