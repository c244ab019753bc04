"""The hypothesis that each SSCP type tests for a term.

Types I and II compare two models. Types III and IV pick rows of the indicator model. For a term, its
columns are *own*, those of the terms that refine it are *up*, and the rest are *other*. S is the set
of estimable rows that are zero on *other*, and N the rows of S that are also zero on *own*.

In a 2 × 2 design the row "a₁ − a₂" must put weights on the cells ab₁₁, ab₁₂ that add up to 1, and
weights on ab₂₁, ab₂₂ that add up to −1. N holds the interaction contrast, which moves those weights
about. Type III takes the row orthogonal to N, and Type IV the row with equal shares. Both give ½ each
here, and they part ways only when a cell is empty.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from mvglm.core import linalg
from mvglm.core.indicators import Hosts
from mvglm.core.solution import Functions, Solution

_ZERO = 1e-8


@dataclass(frozen=True)
class TermHypothesis:
    """Independent functions, and their weights on the raw coefficients where the type gives them.

    ``unique`` and ``exact`` are Type IV's marks: whether the hypothesis is the only one of its kind,
    and whether its recipe could be met.
    """

    functions: Functions
    raw: np.ndarray | None = None
    unique: bool = True
    exact: bool = True


class TermHypotheses:
    """Finds the hypotheses of one fit, and remembers them."""

    def __init__(self, solution: Solution) -> None:
        self._solution = solution
        self._indicators = solution.indicators
        self._terms = solution.indicators.terms
        self.span = functools.lru_cache(maxsize=4)(self._find_span)
        self._known: dict[tuple[object, ...], TermHypothesis] = {}

    def get(self, t: int, typ: int, order: tuple[int, ...] | None = None) -> TermHypothesis:
        """``order`` is that of the terms for Type I. By default they go as they are numbered."""
        if (t, typ, order) not in self._known:
            self._known[t, typ, order] = self._find(t, typ, order)
        return self._known[t, typ, order]

    def _find(self, t: int, typ: int, order: tuple[int, ...] | None) -> TermHypothesis:
        if typ == 1:
            return self.adjusted(t, range(t) if order is None else sorted(order[: order.index(t)]))
        if typ == 2:
            others = [g for g, term in enumerate(self._terms) if g != t and not term.contains(self._terms[t])]
            return self.adjusted(t, others)
        up = [g for g, term in enumerate(self._terms) if term.refines(self._terms[t])]
        columns = self._indicators.positions([t, *up])
        rows, forbidden = self._type_three(t, columns)
        unique = exact = True
        if typ == 4 and up and len(rows):
            rows, unique, exact = self._type_four(t, up, rows, forbidden)
        raw = np.zeros((len(rows), self._indicators.size))
        raw[:, columns] = rows * self._solution.units[columns]
        return TermHypothesis(self._solution.raw_functions(raw), raw, unique, exact)

    def _find_span(self, included: tuple[int, ...]) -> np.ndarray:
        """An orthonormal basis of a smaller model, in the coordinates of the projections."""
        solution, columns = self._solution, self._indicators.positions(included)
        if len(included) == len(self._terms):
            return np.eye(solution.rank)
        design = self._indicators.rows_to_raw(solution.design, included)[:, columns]
        noise = np.maximum(solution.noise[columns], linalg.ROUNDING * linalg.norms(design))
        return linalg.Pivoted(design, noise).basis()

    def adjusted(self, t: int, given: Sequence[int]) -> TermHypothesis:
        """What term ``t`` adds to the terms ``given``."""
        smaller, larger = self.span(tuple(given)), self.span(tuple(sorted([*given, t])))
        has_constant = Hosts(self._terms, given).find((), ()) is not None
        return TermHypothesis(self.beyond(smaller, larger, has_constant))

    def beyond(self, smaller: np.ndarray, larger: np.ndarray, has_constant: bool) -> Functions:
        """What one span has beyond another inside it. ``has_constant`` says that the smaller holds 1."""
        coordinates = (larger @ linalg.Pivoted(larger.T @ smaller, 0.5).complement()).T
        if has_constant or self._indicators.constant is None:
            return Functions(coordinates, np.zeros(len(coordinates)))
        return Functions(coordinates, coordinates @ self._solution.constant_coordinates())

    def _type_three(self, t: int, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Rows over own and up, and an orthonormal basis of what an estimable row must avoid.

        The projections on S of the own axes span the part of S that is orthogonal to N.
        """
        own = self._indicators.columns[t].stop - self._indicators.columns[t].start
        null = self._solution.raw_null[columns]
        sizes = linalg.norms(null)
        forbidden = linalg.Pivoted(null[:, sizes > 0], _ZERO * sizes[sizes > 0]).basis()
        projections = np.eye(own, len(columns)) - forbidden[:own] @ forbidden.T
        if projections.diagonal().max() <= linalg.NEGLIGIBLE:
            return projections[:0], forbidden
        _, order, rank, _ = lapack.dpstrf(projections[:, :own], tol=linalg.NEGLIGIBLE)
        rows = projections[order[:rank] - 1]
        rows[np.abs(rows) < 1e-14] = 0
        return rows, forbidden

    def _type_four(
        self, t: int, up: list[int], rows: np.ndarray, forbidden: np.ndarray
    ) -> tuple[np.ndarray, bool, bool]:
        indicators, width = self._indicators, self._indicators.widths[t]
        own = len(indicators.levels[t]) * width
        rows = np.linalg.solve(rows[:, linalg.leading_columns(rows[:, :own])], rows)
        # For each up column: the own column that it lies under, and the term that it belongs to.
        parents = [indicators.nesting(g, t).argmax(axis=1)[:, None] * width + np.arange(width) for g in up]
        parent = np.concatenate(parents).ravel()
        term = np.repeat(up, [part.size for part in parents])
        highest = np.isin(
            term, [g for g in up if not any(self._terms[k].refines(self._terms[g]) for k in up)]
        )
        siblings = np.unique(term * own + parent, return_inverse=True)[1]

        equal = np.hstack([rows[:, :own], rows[:, parent] / np.bincount(siblings)[siblings]])
        if np.abs(equal @ forbidden).max(initial=0) < _ZERO:
            return equal, True, True
        free = linalg.Pivoted(forbidden[own:], _ZERO).complement()
        if not free.size:
            return rows, True, True

        unique = exact = True
        for row in rows:
            share, weights = row[parent], row[own:]
            unused = np.abs(share) < _ZERO
            rest, met = _approach(weights, free, unused, np.zeros(len(weights)))
            usable = ~unused & ((np.abs(weights) > _ZERO) | (linalg.norms(rest.T) > _ZERO))
            target = share * usable / linalg.nonzero(np.bincount(siblings, usable))[siblings]
            _, shared = _approach(weights, rest, highest & usable, target)
            exact = exact and met and shared
            unique = unique and exact and bool((usable | unused).all())
        return rows, unique, exact


def _approach(
    weights: np.ndarray, free: np.ndarray, which: np.ndarray, target: np.ndarray
) -> tuple[np.ndarray, bool]:
    """Move ``weights`` in place along the directions ``free``, as near ``target`` on ``which`` as can be.

    Returns the directions that are still free, and whether the target was met.
    """
    if which.any() and free.size:
        left, sizes, right = np.linalg.svd(free[which], full_matrices=which.sum() < free.shape[1])
        rank = int((sizes > _ZERO).sum())
        weights += free @ (right[:rank].T @ (left[:, :rank].T @ (target - weights)[which] / sizes[:rank]))
        free = free @ right[rank:].T
    return free, bool(np.abs(target - weights)[which].max(initial=0) < _ZERO)
