"""The groups that a hypothesis' discriminant functions separate, and the covariates that they allow for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mvglm.core.rows import margin
from mvglm.design.reading import frames
from mvglm.design.sources import new_data
from mvglm.errors import DataError, listing, warn
from mvglm.inference.fit import Fit
from mvglm.inference.hypothesis import LinearHypothesis


@dataclass(frozen=True, eq=False)
class Groups:
    """The observed level combinations of a term's factors, or else of all the model's.

    Attributes
    ----------
    factors, covariates
        Positions in the design: the factors that make the groups, and the covariates to adjust for.
    of_cell, codes
        The group of each of the model's cells, and the levels of each group.
    """

    factors: tuple[int, ...]
    covariates: tuple[int, ...]
    of_cell: np.ndarray
    codes: np.ndarray
    labels: pd.Index

    @classmethod
    def of(cls, hypothesis: LinearHypothesis) -> Groups:
        design = hypothesis.fit.design
        factors = tuple(range(len(design.factors)))
        if hypothesis.term is not None and design.terms[hypothesis.term].factors:
            factors = design.terms[hypothesis.term].factors
        of_cell, codes = margin(hypothesis.fit.sample.reduction.cells, factors)
        levels = [[design.factors[f].levels[i] for f, i in zip(factors, row, strict=True)] for row in codes]
        labels = pd.Index(
            [cell[0] if len(cell) == 1 else ", ".join(map(str, cell)) for cell in levels],
            name=":".join(design.factors[f].name for f in factors),
            tupleize_cols=False,
        )
        return cls(factors, _untested_covariates(hypothesis), of_cell, codes, labels)


def _untested_covariates(hypothesis: LinearHypothesis) -> tuple[int, ...]:
    """The covariates that the hypothesis is not about, and that share no term with one that it is about.

    To adjust for the others would remove the very effect that the functions show.
    """
    design = hypothesis.fit.design
    if not design.covariates:
        return ()
    if hypothesis.term is not None:
        tested_terms = [hypothesis.term]
    else:
        L, columns = hypothesis.raw(), hypothesis.fit.solution.indicators.columns
        tested_terms = [t for t, span in enumerate(columns) if L[:, span].any()]
    tested = {v for t in tested_terms for v in design.terms[t].covariates}
    for _ in design.covariates:
        tested |= {v for term in design.terms if tested & set(term.covariates) for v in term.covariates}
    return tuple(v for v in range(len(design.covariates)) if v not in tested)


def product_columns(fit: Fit, covariates: Sequence[int]) -> np.ndarray:
    """Which of the reduction's covariate products are made of these covariates alone."""
    products = fit.design.products
    is_chosen = np.zeros(products.size, bool)
    for product, columns in products.columns.items():
        is_chosen[columns] = set(product) <= set(covariates)
    return is_chosen[1:]


@dataclass(frozen=True)
class Cases:
    """Rows to score or classify, in the reduction's terms.

    Attributes
    ----------
    responses, products
        The responses and the covariate products, measured from the reduction's origin.
    cells
        The level of each factor.
    """

    responses: np.ndarray
    products: np.ndarray
    cells: np.ndarray

    @classmethod
    def of(cls, fit: Fit, responses: np.ndarray, covariates: np.ndarray, cells: np.ndarray) -> Cases:
        reduction = fit.sample.reduction
        products = reduction.products.evaluate(covariates - reduction.covariate_origin)[:, 1:]
        return cls(responses - reduction.response_origin, products, cells)

    @classmethod
    def fitted(cls, fit: Fit, purpose: str, which: slice = slice(None)) -> Cases:
        rows = fit.sample.require_rows(purpose)
        cells = rows.cells[rows.cell[which]]
        return cls.of(fit, rows.response_matrix(which), rows.covariate_matrix(which), cells)


def read_cases(
    fit: Fit, new: Any, factors: Sequence[int], covariates: Sequence[int]
) -> tuple[new_data.NewRows, Cases, bool]:
    """The complete rows of new data, as cases, and whether they have these factors and covariates.

    A variable that is not read is given a value from the fitted data. If some cannot be read, this warns.
    """
    design, reduction = fit.design, fit.sample.reduction
    rows = new_data.responses(design, new)
    cells = np.tile(reduction.cells[0], (len(rows.index), 1))
    inputs = np.tile(reduction.covariate_origin, (len(rows.index), 1))
    responses, has_predictors = rows.restore(rows.numbers), bool(covariates)
    if covariates:
        try:
            predictors = _read_predictors(fit, new, factors, covariates)
        except DataError as error:
            names = [design.covariates[v].name for v in covariates] + [
                design.factors[f].name for f in factors
            ]
            warn(
                f"The new rows are not adjusted for {listing(names, show=str)}, as the fitted rows are. "
                f"Pass a table that has these beside the responses. {error}"
            )
            has_predictors = False
        else:
            columns = [j for v in covariates for j in range(inputs.shape[1])[design.products.inputs[v]]]
            cells[predictors.kept[:, None], list(factors)] = predictors.cells
            inputs[predictors.kept[:, None], columns] = predictors.numbers
            rows = replace(rows, kept=rows.kept[np.isin(rows.kept, predictors.kept)])
    return rows, Cases.of(fit, responses[rows.kept], inputs[rows.kept], cells[rows.kept]), has_predictors


def _read_predictors(
    fit: Fit, new: Any, factors: Sequence[int], covariates: Sequence[int]
) -> new_data.NewRows:
    design = fit.design
    if not isinstance(new, (pd.DataFrame, pd.Series, dict)) and not frames.is_foreign_table(new):
        raise DataError("An array holds the responses alone.")
    if design.array:
        return new_data.matrix(
            new, [name for v in covariates for name in design.covariates[v].columns], "exog"
        )
    part = replace(
        design,
        factors=tuple(design.factors[f] for f in factors),
        covariates=tuple(design.covariates[v] for v in covariates),
        written=(),
    )
    return new_data.predictors(part, new)
