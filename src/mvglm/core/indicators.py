"""The indicator model: for each term, a 0/1 column per observed level combination times its covariates.

The SSCP types are defined on these *raw* columns, but with a large offset raw columns are nearly
collinear. So the fit uses *working* columns with the same span. A term's covariates are multiplied
out about the origin, and each piece that another term (its *host*) already spans is left out.

In ``a*x``, the raw column a₁·x is a₁·u + x₀·a₁. The term ``a`` hosts the second piece, so the working
column is a₁·u. In ``a:x`` alone there is no host, and the working column stays a₁·x.
"""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mvglm.core import linalg
from mvglm.core.products import Product, Products, parts, spans
from mvglm.core.rows import margin


@dataclass(frozen=True)
class Term:
    """The factors of a term as written, and its covariates in ascending order."""

    factors: tuple[int, ...]
    covariates: Product

    def contains(self, other: Term) -> bool:
        """Type II's rule: it has every variable of ``other``, and more."""
        has_all = set(self.factors) >= set(other.factors) and set(self.covariates) >= set(other.covariates)
        return has_all and self != other

    def refines(self, other: Term) -> bool:
        """The rule of Types III and IV: it has the same covariates as ``other``, and more factors."""
        return self.covariates == other.covariates and set(self.factors) > set(other.factors)


def slope_factors(terms: Iterable[Term]) -> tuple[int, ...]:
    """The factors across whose levels some slope differs."""
    return tuple(sorted({f for term in terms if term.covariates for f in term.factors}))


class Hosts:
    """Which term of a model, or of a part of one, spans a piece of another term."""

    def __init__(self, terms: Sequence[Term], included: Iterable[int]) -> None:
        self._terms = terms
        self._candidates: dict[Product, list[int]] = {}
        for t in sorted(included, key=lambda t: len(terms[t].factors)):
            self._candidates.setdefault(terms[t].covariates, []).append(t)
        self.find = functools.cache(self._find)

    def _find(self, factors: tuple[int, ...], part: Product) -> int | None:
        for t in self._candidates.get(part, ()):
            own = self._terms[t].factors
            if set(own) >= set(factors) and all(
                self.find(own, p) is not None for p in parts(part) if p != part
            ):
                return t
        return None


class Indicators:
    """The columns of the indicator model for the observed cells.

    Attributes
    ----------
    levels, level_of
        For each term: its observed level combinations, and the one that each cell has.
    columns
        For each term, its columns: level by level, and within a level each column of its covariates.
    constant
        The term whose columns add up to 1, or None.
    """

    def __init__(
        self, terms: Sequence[Term], cells: np.ndarray, products: Products, origin: np.ndarray
    ) -> None:
        self.terms, self.cells, self.products = terms, cells, products
        margins = {factors: margin(cells, factors) for factors in {term.factors for term in terms}}
        self.level_of = [margins[term.factors][0] for term in terms]
        self.levels = [margins[term.factors][1] for term in terms]
        self.widths = [products.width(term.covariates) for term in terms]
        self.columns = spans(
            len(levels) * width for levels, width in zip(self.levels, self.widths, strict=True)
        )
        self.size = self.columns[-1].stop
        hosts = Hosts(terms, range(len(terms)))
        self.constant = hosts.find((), ())

        # A raw column is its working column plus, for each link, the host's working columns times it.
        self._links: list[tuple[int, Product, int, np.ndarray]] = []
        self._leftovers: list[list[tuple[slice, np.ndarray]]] = [[] for _ in terms]
        for t in sorted(range(len(terms)), key=lambda t: len(terms[t].covariates)):
            for part in list(parts(terms[t].covariates))[:-1]:
                weights = products.expansion(terms[t].covariates, part, origin)
                host = hosts.find(terms[t].factors, part)
                if host is None:
                    self._leftovers[t].append((products.columns[part], weights))
                else:
                    self._links.append((t, part, host, np.kron(self.nesting(host, t), weights)))

    def nesting(self, fine: int, coarse: int) -> np.ndarray:
        """A 0/1 matrix: which level of term ``coarse`` each level of term ``fine`` lies in."""
        matrix = np.zeros((len(self.levels[fine]), len(self.levels[coarse])))
        matrix[self.level_of[fine], self.level_of[coarse]] = 1
        return matrix

    def positions(self, terms: Iterable[int]) -> np.ndarray:
        """The columns of several terms, in their order."""
        ranges = [np.arange(self.columns[t].start, self.columns[t].stop) for t in terms]
        return np.concatenate(ranges) if ranges else np.zeros(0, np.intp)

    def locate(self, cells: np.ndarray) -> list[np.ndarray]:
        """As ``level_of``, for any cells: -1 where a term's combination was never observed."""
        levels = []
        for term, level_of in zip(self.terms, self.level_of, strict=True):
            group, groups = margin(np.concatenate([self.cells, cells]), term.factors)
            level = np.full(len(groups), -1)
            level[group[: len(self.cells)]] = level_of
            levels.append(level[group[len(self.cells) :]])
        return levels

    def entries(
        self, levels: Iterable[np.ndarray], products: np.ndarray
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The non-zero entries of working rows: for each term, their columns and their values."""
        for t, level in enumerate(levels):
            values = products[:, self.products.columns[self.terms[t].covariates]]
            for columns, weights in self._leftovers[t]:
                values = values + products[:, columns] @ weights
            yield self.columns[t].start + level[:, None] * self.widths[t] + np.arange(self.widths[t]), values

    def rows(self, levels: Iterable[np.ndarray], products: np.ndarray, extra: int = 0) -> np.ndarray:
        """Working rows, given each term's level and the covariate products; then ``extra`` zero columns."""
        rows = np.zeros((len(products), self.size + extra), order="F")
        which = np.arange(len(products))[:, None]
        for columns, values in self.entries(levels, products):
            rows[which, columns] = values
        return rows

    def rows_to_working(self, raw: np.ndarray) -> np.ndarray:
        """Functions of the raw coefficients as functions of the working ones."""
        working = raw.copy() if self._links else raw
        for t, _, host, link in self._links:
            working[:, self.columns[t]] -= linalg.product(working[:, self.columns[host]], link)
        return working

    def rows_to_raw(self, working: np.ndarray, included: Sequence[int] | None = None) -> np.ndarray:
        """The reverse. With ``included``, only as far as the working columns of that smaller model."""
        hosts = Hosts(self.terms, included or ())
        raw = working.copy()
        for t, part, host, link in self._links:
            if (included is None or t in included) and hosts.find(self.terms[t].factors, part) is None:
                raw[:, self.columns[t]] += linalg.product(working[:, self.columns[host]], link)
        return raw

    def coefficients_to_raw(self, working: np.ndarray, tolerance: float = 0.0) -> np.ndarray:
        """Working coefficients as raw ones. ``tolerance`` is as in `linalg.cancelled`."""
        raw = working.copy()
        for t, _, host, link in reversed(self._links):
            own, hosted = raw[self.columns[host]], raw[self.columns[t]]
            gross = np.abs(own) + np.abs(link) @ np.abs(hosted)
            raw[self.columns[host]] = linalg.cancelled(own - link @ hosted, gross, tolerance)
        return raw
