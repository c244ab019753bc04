"""Contrasts of means: each on each response, and all of them on all the responses."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from mvglm.analyses.hypothesis_test import HypothesisTest, run_test
from mvglm.analyses.means import adjustments, contrast_weights
from mvglm.analyses.means.adjustments import Scope
from mvglm.analyses.means.family import Family, level_columns
from mvglm.analyses.means.grid import Grid
from mvglm.core import linalg
from mvglm.errors import MvglmError, NotEstimableError, check_choice, listing, strict
from mvglm.inference.hypothesis import CodedL, LinearHypothesis
from mvglm.inference.level_contrasts import Contrasts, weights_table
from mvglm.inference.options import StatisticOptions
from mvglm.report import Analysis, Section

_FACTS_OF_MEANS = ("Slope of", "Averaged over", "Held at")


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class ContrastsOfMeans(Analysis):
    """Weighted sums of marginal means or slopes. The summary shows each weight against its level.

    Attributes
    ----------
    table : DataFrame
        The ``by`` factors, then ``contrast, response, estimate, se, df, t, pvalue, lower, upper``.
    notes : tuple of str
        What was dropped or is not estimable, and why.
    """

    _family: Family
    _weights: list[tuple[Contrasts, list[Any]]]  # for each distinct set of levels, with those levels

    def _sections(self) -> list[Section]:
        shown = [weights_table(contrasts, levels) for contrasts, levels in self._weights]
        return [Section(self._table), *(Section(table, "Weights", verbatim=True) for table in shown)]

    def _released_tables(self) -> list[pd.DataFrame]:
        return [self._table]

    @strict
    def joint_test(self, *, exact: bool = False, hotelling: str = "mckeon") -> HypothesisTest:
        """Test that all these contrasts are 0, on all the responses at once.

        The weights are on the means of levels, as in SAS's ``contrast`` with ``manova``. Those of
        ``test`` are on the coefficients, where the same numbers ask another question. Contrasts that
        others imply are left out, and with ``by`` those of every level are tested together.

        Parameters
        ----------
        exact : bool, default False
            Add ``pvalue_exact``, from the exact null distribution of each statistic.
        hotelling : {"mckeon", "pillai-samson"}, default "mckeon"
            The F approximation for the Hotelling–Lawley trace.

        Returns
        -------
        HypothesisTest
            ``table`` has the four statistics, or one Wald F, by ``value, F, df_num, df_denom, pvalue,
            partial_eta_sq``.

        Raises
        ------
        NotEstimableError
            If a contrast needs an empty cell.
        MvglmError
            If the contrasts are not all the products of some between and some within weights.

        See Also
        --------
        MarginalMeans.simple_effects : A separate test within each level of ``by``.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> fit = MultivariateGLM.from_formula("mpg + hp ~ cylinders", datasets.load("cars")).fit()
        >>> test = fit.marginal_means("cylinders").contrast("four + six - 2 * eight").joint_test()
        >>> print(f"{test.table.F['pillai']:.1f}")
        41.4
        """
        options = StatisticOptions(exact, hotelling)
        facts = {name: fact for name, fact in self._family.facts.items() if name in _FACTS_OF_MEANS}
        facts["Contrasts"] = listing(_row_names(self._family), show=str)
        return run_test(_hypothesis(self._family), options, "Joint test of contrasts", **facts)


def contrast(means: Family, weights: Any, adjust: str, by: Any) -> ContrastsOfMeans:
    def read(own: np.ndarray, factors: list[int], notes: list[str]) -> Contrasts:
        return contrast_weights.stated(means.grid, own, factors, weights, notes)

    return _answer(means, read, adjust, by)


def factor_contrasts(means: Family, contrasts: Any, adjust: str, by: Any) -> ContrastsOfMeans:
    grid = means.grid
    others = grid.split(by)[1]
    kinds = contrast_weights.read_kinds(grid, contrasts, others)
    averaged = [grid.names[j] for j in others if j not in kinds]
    if averaged:
        note = f"The contrasts are averaged over {listing(averaged, show=str)}, with equal weights."
        means = replace(means, notes=(*means.notes, note))

    def read(own: np.ndarray, factors: list[int], notes: list[str]) -> Contrasts:
        return contrast_weights.crossed(grid, own, factors, kinds, notes)

    return _answer(means, read, adjust, by)


def _answer(
    means: Family, read: Callable[[np.ndarray, list[int], list[str]], Contrasts], adjust: str, by: Any
) -> ContrastsOfMeans:
    """``read`` gives the contrasts of some means, by their levels of some factors, and adds to the notes."""
    check_choice("adjust", adjust, adjustments.FOR_CONTRASTS)
    grid, notes = means.grid, list(means.notes)
    inside, others, sets = grid.split(by)
    by_levels: dict[bytes, tuple[Contrasts, list[Any]]] = {}
    blocks, scopes, labels = [], [], list[str]()
    for own in sets:
        key = grid.codes[own][:, others].tobytes()  # only a nested factor's levels differ from set to set
        if key not in by_levels:
            by_levels[key] = read(own, others, notes), grid.labels(own, others)
        contrasts = by_levels[key][0]
        if contrasts:
            weights = np.array(list(contrasts.values()))
            blocks.append(sparse.csr_array(weights) @ sparse.identity(len(grid), format="csr")[own])
            scopes.append(_scope(grid, own, weights, len(labels)))
            labels += contrasts
    if not labels:
        raise MvglmError("There is only one level to contrast within each level of by.")
    examples = np.concatenate([np.full(len(scope.rows), scope.means[0]) for scope in scopes])
    family = replace(means, notes=tuple(dict.fromkeys(notes))).combined(
        sparse.vstack(blocks), level_columns(grid, examples, inside), {"contrast": labels}
    )
    if adjust == "roy" and not all(scope.is_product for scope in scopes):
        raise MvglmError(
            "Roy's intervals cover only contrasts that are a product of between and within weights."
        )
    table, more = adjustments.adjusted_table(family, family.estimates, adjust, scopes, inside)
    return ContrastsOfMeans(
        table=table,
        notes=(*family.notes, *more),
        _title="Contrasts of means" if grid.slope is None else "Contrasts of slopes",
        _facts=family.facts
        | {"Adjustment": adjustments.describe(family, adjust, "contrast", scopes, inside)},
        _alpha=family.alpha,
        _family=family,
        _weights=[entry for entry in by_levels.values() if entry[0]],
    )


def _as_matrices(weights: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Each row of weights as a matrix, given the two indices of every weight."""
    matrices = np.zeros((len(weights), first.max() + 1, second.max() + 1))
    matrices[:, first, second] = weights
    return matrices


def _scope(grid: Grid, means: np.ndarray, weights: np.ndarray, start: int) -> Scope:
    group, occasion = (np.unique(code[means], return_inverse=True)[1] for code in (grid.group, grid.occasion))
    matrices = _as_matrices(weights, group, occasion)
    sizes = np.linalg.svd(matrices, compute_uv=False)
    is_product = bool((sizes[:, 1:] <= linalg.NEGLIGIBLE * sizes[:, :1]).all())
    across_groups, across_occasions = (
        not linalg.cancelled(matrices.sum(axis), np.abs(matrices).sum(axis), 1e-8).any() for axis in (1, 2)
    )
    return Scope(start + np.arange(len(weights)), means, across_groups, across_occasions, is_product)


def _basis(rows: np.ndarray) -> np.ndarray:
    """From the top, the rows that add to the rank."""
    return rows[linalg.independent_rows(rows)[0]]


def _hypothesis(family: Family) -> LinearHypothesis:
    """The L and M whose products span the contrasts."""
    grid, fit, labels = family.grid, family.grid.fit, family.labels["contrast"]
    if not family.estimable.all():
        lost = listing(
            dict.fromkeys(label for label, ok in zip(labels, family.estimable, strict=True) if not ok)
        )
        raise NotEstimableError(f"There is no joint test, since {lost} is not estimable. Leave it out.")
    weights = family.weights.toarray()
    matrices = _as_matrices(weights, grid.row, grid.column)
    between = _basis(matrices.transpose(0, 2, 1).reshape(-1, matrices.shape[1]))
    within = _basis(matrices.reshape(-1, matrices.shape[2]))
    rank = len(_basis(weights))
    if rank < len(between) * len(within):
        raise MvglmError(
            "A joint test needs every product of some between weights with some within weights, as "
            "factor_contrasts gives them. Test these contrasts one by one, with adjust='holm'."
        )
    between = between / np.abs(between).max(axis=1, keepdims=True)
    functions = grid.functions.combined(
        grid.estimability.independent_part(between, np.arange(len(grid.functions)))
    )
    if not len(functions):
        raise NotEstimableError("There is nothing to test: the model makes these contrasts 0.")

    notes = [note for note in family.notes if note not in fit.notes]
    if len(functions) * len(within) < len(labels):
        notes.append(f"The {len(labels)} contrasts have rank {len(functions) * len(within)}.")
    M, columns = None, family.responses
    if fit.design.within is not None:
        on_columns = within.T if grid.n_columns > 1 else np.ones((1, 1))
        M = np.hstack([transform @ on_columns for transform in grid.transforms.values()])
        if len(within) > 1:
            columns = [f"{name} {j + 1}" for name in columns for j in range(len(within))]
    hypothesis = LinearHypothesis(fit, family.estimator, functions, columns, M, notes=tuple(notes))
    if grid.n_columns > 1:
        return hypothesis
    stated = grid.functions.combined(matrices[:, :, 0])
    L = linalg.product(replace(hypothesis, functions=stated).raw(), fit.coding.from_raw)
    return replace(hypothesis, stated=CodedL(L, _row_names(family), stated))


def _row_names(family: Family) -> list[str]:
    parts = [*(levels.tolist() for levels in family.levels.values()), family.labels["contrast"]]
    return [": ".join(map(str, row)) for row in zip(*parts, strict=True)]
