"""The responses as a hypothesis sees them: less what the model's covariates explain.

H and E are adjusted for the covariates, so scores of the raw responses do not show them. In ``y ~ g + x``,
where one group has the larger x, they can put the groups in the opposite order to the effect tested.

For a term of factors, a case's adjusted responses are its residuals plus its group's adjusted means, which
are those that the term's L compares. So scores vary within groups as E does, and centroids differ as H
does. In ``y ~ g + x`` this is y − b(x − x̄). For any other hypothesis, each case moves along its own cell's
slopes to the mean of the covariates that are not tested.

A model without covariates is not adjusted.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence

import numpy as np

from mvglm.analyses.discriminant.groups import Cases, Groups, product_columns
from mvglm.core import linalg
from mvglm.core.rows import sum_by
from mvglm.errors import NotEstimableError, listing
from mvglm.inference.hypothesis import LinearHypothesis


class Adjustment:
    """What is taken from each case's responses before they are scored."""

    def __init__(self, hypothesis: LinearHypothesis, groups: Groups) -> None:
        self._hypothesis, self._groups, self._fit = hypothesis, groups, hypothesis.fit
        self._reduction = reduction = hypothesis.fit.sample.reduction
        self._mean_products, self._mean_responses = np.split(reduction.grand_mean(), [reduction.n_products])
        term = None if hypothesis.term is None else hypothesis.fit.design.terms[hypothesis.term]
        self._is_of_factors = bool(groups.covariates and term and term.factors and not term.covariates)

    @property
    def notes(self) -> list[str]:
        design, groups = self._fit.design, self._groups
        others = [factor.name for f, factor in enumerate(design.factors) if f not in groups.factors]
        if groups.covariates:
            names = [design.covariates[v].name for v in groups.covariates]
            if self._is_of_factors:
                names += others
            return [
                f"Scores and centroids are adjusted for {listing(names, show=str)}, as the functions are."
            ]
        if others:
            return [f"Scores and centroids are as observed, not adjusted for {listing(others, show=str)}."]
        return []

    @property
    def grand_mean(self) -> np.ndarray:
        """The mean of the responses, which adjusting leaves as it is."""
        return self._reduction.response_origin + self._mean_responses

    def unadjusted(self, cases: Cases) -> np.ndarray:
        """The responses, measured from the grand mean."""
        return cases.responses - self._mean_responses

    def adjusted(self, cases: Cases) -> np.ndarray:
        """The adjusted responses, measured from the grand mean."""
        if not self._groups.covariates or not len(cases.cells):
            return self.unadjusted(cases)
        return self.unadjusted(cases) - (self._explained(cases.cells, cases.products) - self._mean_explained)

    @functools.cached_property
    def group_means(self) -> np.ndarray:
        """The groups' means of the adjusted responses. Adjusting is linear, so the rows are not needed."""
        reduction = self._reduction
        products, responses = np.hsplit(reduction.means, [reduction.n_products])
        return self._by_group(self.adjusted(Cases(responses, products, reduction.cells)), reduction.weights)

    @functools.cached_property
    def factors(self) -> list[int]:
        """The factors whose levels the adjustment depends on, and so which new rows must have."""
        design, groups = self._fit.design, self._groups
        if not self._is_of_factors:
            sloped = [term for term in design.terms if set(term.covariates) & set(groups.covariates)]
            return sorted({f for term in sloped for f in term.factors})
        needs_groups = self._depends_on_group()
        return [f for f in range(len(design.factors)) if needs_groups or f not in groups.factors]

    def _depends_on_group(self) -> bool:
        own = set(self._groups.factors)
        for term in self._fit.design.terms:
            if own & set(term.factors) and (term.covariates or not own >= set(term.factors)):
                return True
        # Without an interaction it still may: a Type I test leaves in the groups what later terms explain.
        cells = np.tile(self._reduction.cells[0], (len(self._groups.codes), 1))
        cells[:, list(self._groups.factors)] = self._groups.codes
        explained = self._explained(cells, np.tile(self._mean_products, (len(cells), 1)))
        sizes = np.sqrt(self._reduction.of_responses().sums_of_squares(self._mean_responses))
        return bool((np.ptp(explained, axis=0) > linalg.NEGLIGIBLE * sizes).any())

    def _explained(self, cells: np.ndarray, products: np.ndarray) -> np.ndarray:
        """What adjusting removes, but for a constant."""
        levels = self._levels(cells)
        if self._is_of_factors:
            assert self._hypothesis.term is not None
            return self._fitted(levels, 1, products) - self._compared_means[levels[self._hypothesis.term]]
        is_adjusted = product_columns(self._fit, self._groups.covariates)
        return self._fitted(levels, 0, (products - self._mean_products) * is_adjusted)

    @functools.cached_property
    def _mean_explained(self) -> np.ndarray:
        reduction = self._reduction
        explained = self._explained(reduction.cells, reduction.means[:, : reduction.n_products])
        return np.average(explained, axis=0, weights=reduction.weights)

    @functools.cached_property
    def _compared_means(self) -> np.ndarray:
        """The groups' means at the mean covariates, changed as little as makes their contrasts equal L B.

        That brings in whatever is special to the test: its type, empty cells, or a covariate at 0.
        """
        solution, cells = self._fit.solution, self._reduction.cells
        assert self._hypothesis.term is not None
        at_mean = self._fitted(self._levels(cells), 1, np.tile(self._mean_products, (len(cells), 1)))
        means = self._by_group(at_mean, np.ones(len(cells)))
        coordinates = self._hypothesis.functions.coordinates
        contrasts = coordinates @ solution.design[:, solution.indicators.columns[self._hypothesis.term]]
        shortfall = coordinates @ self._fit.estimator.projections - contrasts @ means
        return means + np.linalg.lstsq(contrasts, shortfall, rcond=None)[0]

    def _levels(self, cells: np.ndarray) -> list[np.ndarray]:
        """The level of each term, for each row of ``cells``."""
        design = self._fit.design
        levels = self._fit.solution.indicators.locate(cells)
        for term, level in zip(design.terms, levels, strict=True):
            if level.min() < 0 and (
                self._is_of_factors or set(term.covariates) & set(self._groups.covariates)
            ):
                cell = design.describe_cell(term.factors, cells[level.argmin(), list(term.factors)])
                raise NotEstimableError(
                    f"A row cannot be adjusted: its cell {cell} is empty in the fitted data."
                )
        return [np.maximum(level, 0) for level in levels]

    def _fitted(self, levels: Sequence[np.ndarray], constant: float, products: np.ndarray) -> np.ndarray:
        """The fitted values or, with a ``constant`` of 0, the part of them that the slopes give."""
        return self._fit.fitted(levels, np.column_stack([np.full(len(products), constant), products]))

    def _by_group(self, of_cells: np.ndarray, weights: np.ndarray) -> np.ndarray:
        group = self._groups.of_cell
        shares = weights / np.bincount(group, weights)[group]
        return sum_by(group, len(self._groups.codes), of_cells * shares[:, None])
