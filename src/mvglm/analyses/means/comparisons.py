"""Pairs, contrasts and distances among marginal means.

Each comparison is a sum of pieces l B m. The pieces' errors are products of a row of coordinates and
a column of the error's factor, so a comparison across within levels gets its own error.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from mvglm.analyses.means.grid import Grid, as_names
from mvglm.core import linalg
from mvglm.core.rows import margin, members
from mvglm.core.solution import Functions
from mvglm.design.formula import constraints
from mvglm.errors import MvglmError, check_choice, counted, listing, unknown
from mvglm.inference import multiplicity
from mvglm.report import Analysis

_ADJUSTMENTS = {
    "tukey": "Tukey",
    "bonferroni": "Bonferroni",
    "holm": "Holm (the intervals are Bonferroni's)",
    "sidak": "Sidak",
    "scheffe": "Scheffe",
    "roy": "Roy",
    "none": "none",
}
_MOST_PAIRS = 1_000_000
_MIXED = "between and within levels at once. Compare one kind within the levels of the other, with by="


@dataclass(frozen=True)
class Comparer:
    """A grid, with what its comparisons take over from the means."""

    grid: Grid
    alpha: float
    facts: dict[str, object]
    notes: tuple[str, ...]

    def analysis(self, title: str, table: pd.DataFrame, adjustment: str, *notes: str) -> Analysis:
        lost = ["A comparison that is not estimable, or has no error variance, is NaN."] * bool(
            table.pvalue.isna().any()
        )
        facts = self.facts | {"Adjustment": adjustment}
        return Analysis(table=table, notes=(*self.notes, *lost, *notes), _title=title, _facts=facts)

    def tested(self, estimate: np.ndarray, se: np.ndarray, adjust: str, **sizes: int) -> dict[str, Any]:
        """The columns for one family."""
        df = self.grid.fit.error.df
        t = estimate / np.where(se > 0, se, np.nan)
        half = se * multiplicity.critical_value(
            adjust, self.alpha, df, count=max(int(np.isfinite(t).sum()), 1), **sizes
        )
        pvalue = multiplicity.pvalues(adjust, t, df, **sizes)
        return {
            "estimate": estimate,
            "se": se,
            "df": np.full(len(t), df),
            "t": t,
            "pvalue": pvalue,
            "lower": estimate - half,
            "upper": estimate + half,
        }

    def family(self, adjust: str, what: str, inside: list[str]) -> str:
        """The adjustment and its family, in words."""
        if adjust == "none":
            return "none"
        responses = "all responses together" if adjust == "roy" else "each response"
        return (
            f"{_ADJUSTMENTS[adjust]}, for {what} of {responses}"
            + f" within each level of {listing(inside, show=str)}" * bool(inside)
        )


def flat_table(
    factors: dict[str, list[Any]],
    labels: dict[str, list[Any]],
    figures: Mapping[Any, Mapping[str, Any]],
) -> pd.DataFrame:
    """The factors and labels beside each response's figures in turn. A response of None has no column."""
    blocks = [
        pd.DataFrame({**({} if r is None else {"response": r}), **columns}) for r, columns in figures.items()
    ]
    table = pd.concat(blocks, ignore_index=True)
    for name, values in reversed(labels.items()):
        table.insert(0, name, pd.Series(values * len(blocks)))
    for name, values in reversed(factors.items()):
        table.insert(
            0,
            f"{name} (factor)" if name in table else name,
            pd.Series(values * len(blocks), dtype=None if isinstance(values[0], (str, int)) else object),
        )
    return table


class _Pairs:
    """Every pair of means that share the levels of ``by``."""

    def __init__(self, grid: Grid, by: Any) -> None:
        self.grid = grid
        inside = [self._position(name) for name in as_names(by)]
        compared = [j for j in range(len(grid.names)) if j not in inside]
        if not compared:
            raise MvglmError("No factor is left to compare. Give marginal_means one that is not in by.")
        self.inside = [grid.names[j] for j in inside]
        self.kinds = {grid.is_within[j] for j in compared}
        group, groups = margin(grid.codes, inside)
        sizes = np.bincount(group)
        if not 0 < (sizes * (sizes - 1) // 2).sum() <= _MOST_PAIRS:
            raise MvglmError(
                f"There are {(sizes * (sizes - 1) // 2).sum():,} pairs; from 1 to {_MOST_PAIRS:,} can be "
                "compared."
            )
        pairs = [means[np.array(np.triu_indices(len(means), 1))] for means in members(group, len(groups))]
        self.first, self.second = np.concatenate(pairs, axis=1)
        self.families = [part for part in members(group[self.first], len(groups)) if len(part)]
        self.factors = {grid.names[j]: grid.labels(self.first, [j]) for j in inside}
        self.labels = {
            "first": grid.labels(self.first, compared),
            "second": grid.labels(self.second, compared),
        }

        rows = grid.row[self.first], grid.row[self.second]
        self.estimable = grid.estimable[rows[0]] & grid.estimable[rows[1]]
        doubtful = (~self.estimable & (grid.column[self.first] == grid.column[self.second])).nonzero()[0]
        for span in linalg.blocks(len(doubtful), len(grid.functions)):
            which, identity = doubtful[span], np.eye(len(grid.functions))
            self.estimable[which] = grid.is_estimable(identity[rows[0][which]] - identity[rows[1][which]])

    def _position(self, name: str) -> int:
        names, design = self.grid.names, self.grid.fit.design
        same = [
            j
            for j, own in enumerate(names)
            if own == name or set(design.variables_called(own)) & set(design.variables_called(name))
        ]
        if not same:
            raise MvglmError(
                f"{unknown('factor', name, names)} It must be one of those given to marginal_means."
            )
        return same[0]

    def parts(
        self, M: np.ndarray, which: slice | np.ndarray
    ) -> tuple[Functions, Functions, np.ndarray, np.ndarray]:
        """l₁ B m₁ − l₂ B m₂ as (l₁ − l₂) B m₁ + l₂ B (m₁ − m₂), where nothing large cancels later."""
        grid, first, second = self.grid, self.first[which], self.second[which]
        one, other = grid.functions[grid.row[first]], grid.functions[grid.row[second]]
        constant = linalg.cancelled(one.constant - other.constant, np.ones(1))
        m = M[:, grid.column[first]]
        return (
            Functions(one.coordinates - other.coordinates, constant),
            other,
            m,
            m - M[:, grid.column[second]],
        )

    def differences(self, M: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Block by block, the estimates and their standard errors."""
        fit = self.grid.fit
        for which in linalg.blocks(len(self.first), fit.solution.rank + len(M)):
            step, other, m, change = self.parts(M, which)
            estimate = fit.solution.matched(step, m) + fit.solution.matched(other, change)
            a, b, f, g = (
                step.coordinates.T,
                other.coordinates.T,
                fit.error.factor @ m,
                fit.error.factor @ change,
            )
            cross = np.einsum("ij,ij->j", a, b) * np.einsum("ij,ij->j", f, g)
            squares = (
                (linalg.norms(a) * linalg.norms(f)) ** 2
                + (linalg.norms(b) * linalg.norms(g)) ** 2
                + 2 * cross
            )
            noise = linalg.norms(a) * (fit.error.noise @ np.abs(m)) + linalg.norms(b) * (
                fit.error.noise @ np.abs(change)
            )
            known = np.where(self.estimable[which], 1, np.nan)
            yield estimate * known, np.sqrt(np.where(squares > noise**2, squares, 0) / fit.error.df) * known


def pairwise(comparer: Comparer, adjust: str, by: Any) -> Analysis:
    check_choice("adjust", adjust, _ADJUSTMENTS)
    grid, pairs = comparer.grid, _Pairs(comparer.grid, by)
    if adjust == "roy" and len(pairs.kinds) > 1:
        raise MvglmError(f"Roy's intervals do not cover pairs that differ in {_MIXED}.")
    figures = {}
    for response, M in grid.transforms.items():
        estimate, se = (np.concatenate(part) for part in zip(*pairs.differences(M), strict=True))
        families = []
        for family in pairs.families:
            known = family[pairs.estimable[family]]
            means = max(len({*pairs.first[known], *pairs.second[known]}), 2)
            rank, p = (1, means - 1) if adjust == "roy" and True in pairs.kinds else (means - 1, 1)
            families.append(
                comparer.tested(
                    estimate[family], se[family], adjust, rank=rank, means=means, p=p * len(grid.transforms)
                )
            )
        figures[response] = {name: np.concatenate([part[name] for part in families]) for name in families[0]}
    counts = {int(pairs.estimable[family].sum()) for family in pairs.families}
    what = f"the {counted(min(counts), 'pair')}" if len(counts) == 1 else "the pairs"
    table = flat_table(pairs.factors, pairs.labels, figures)
    return comparer.analysis("Pairwise comparisons", table, comparer.family(adjust, what, pairs.inside))


def contrast(comparer: Comparer, weights: Any, adjust: str) -> Analysis:
    check_choice("adjust", adjust, [name for name in _ADJUSTMENTS if name != "tukey"])
    grid, fit = comparer.grid, comparer.grid.fit
    cells = [
        tuple(levels[i] for levels, i in zip(grid.levels, code, strict=True)) for code in grid.codes.tolist()
    ]
    given = constraints.read_contrasts(weights, [cell[0] if len(cell) == 1 else cell for cell in cells])
    matrices = np.zeros((len(given), len(grid.functions), grid.column.max() + 1))
    matrices[:, grid.row, grid.column] = list(given.values())
    known = np.array([grid.is_estimable(matrix.T).all() for matrix in matrices])

    def rank(rows: np.ndarray) -> int:
        return max(len(linalg.independent_rows(rows)[0]), 1) if rows.any() else 1

    usable = matrices[known]
    sizes = {"rank": rank(usable.reshape(len(usable), matrices[0].size))}
    if adjust == "roy":
        if any(rank(matrix) > 1 for matrix in usable):
            raise MvglmError(
                "Roy's intervals cover only contrasts that are a product of between and within weights."
            )
        between, within = (
            usable.transpose(0, 2, 1).reshape(-1, usable.shape[1]),
            usable.reshape(-1, usable.shape[2]),
        )
        sizes = {"rank": rank(between), "p": rank(within) * len(grid.transforms)}
    figures = {}
    for response, M in grid.transforms.items():
        estimate, se = np.full((2, len(given)), np.nan)
        for i in known.nonzero()[0]:
            # Take each column about the first, so that weights adding up to 0 cancel an offset exactly.
            columns = np.column_stack([M[:, 0], M[:, 1:] - M[:, :1]])
            on_rows = np.vstack(
                [
                    linalg.cancelled(matrices[i].sum(axis=1), np.abs(matrices[i]).sum(axis=1)),
                    matrices[i].T[1:],
                ]
            )
            functions = grid.functions.combined(on_rows)
            estimate[i] = fit.solution.matched(functions, columns).sum()
            size = np.linalg.norm(fit.error.factor @ columns @ functions.coordinates)
            noise = fit.error.noise @ np.abs(columns) @ linalg.norms(functions.coordinates.T)
            se[i] = size / np.sqrt(fit.error.df) * (size > noise)
        figures[response] = comparer.tested(estimate, se, adjust, **sizes)
    table = flat_table({}, {"contrast": list(given)}, figures)
    return comparer.analysis(
        "Contrasts of means", table, comparer.family(adjust, f"the {counted(known.sum(), 'contrast')}", [])
    )


def distances(comparer: Comparer, adjust: str, by: Any) -> Analysis:
    check_choice("adjust", adjust, ("holm", "bonferroni", "sidak", "none"))
    grid, fit, pairs = comparer.grid, comparer.grid.fit, _Pairs(comparer.grid, by)
    if len(pairs.kinds) > 1:
        raise MvglmError(f"T-squared does not cover pairs that differ in {_MIXED}.")
    e, p = fit.error.df, len(grid.transforms)
    d_squared, t_squared = np.full((2, len(pairs.first)), np.nan)
    transforms = np.stack(list(grid.transforms.values()), axis=1)
    group, groups = margin(np.column_stack([grid.column[pairs.first], grid.column[pairs.second]]), (0, 1))
    for which, (one, other) in zip(members(group, len(groups)), groups, strict=True):
        M = transforms[..., one] - (transforms[..., other] if one != other else 0)
        error, which = fit.error.transformed(M), which[pairs.estimable[which]]
        fit.require_regular(error, list(grid.transforms))
        for span in linalg.blocks(len(which), fit.solution.rank):
            step, second, _, _ = pairs.parts(transforms[:, 0], which[span])
            functions = step if one == other else second
            d_squared[which[span]] = (
                e * linalg.norms(linalg.whiten(fit.solution.estimate(functions, M), error.factor).T) ** 2
            )
            t_squared[which[span]] = d_squared[which[span]] / linalg.norms(functions.coordinates.T) ** 2
    F = t_squared * (e - p + 1) / (e * p)
    pvalue = special.fdtrc(p, e - p + 1, F)
    for family in pairs.families:
        pvalue[family] = multiplicity.adjusted(adjust, pvalue[family])
    columns = {
        "d_squared": d_squared,
        "t_squared": t_squared,
        "F": F,
        "df_num": float(p),
        "df_denom": e - p + 1,
        "pvalue": pvalue,
    }
    inside = f" within each level of {listing(pairs.inside, show=str)}" * bool(pairs.inside)
    family_text = "none" if adjust == "none" else f"{adjust.capitalize()}, for all the pairs{inside}"
    return comparer.analysis(
        "Distances between means",
        flat_table(pairs.factors, pairs.labels, {None: columns}),
        family_text,
        *["D-squared is on the covariance of a case of weight 1."] * ("precision" in fit.sample.weighting),
    )
