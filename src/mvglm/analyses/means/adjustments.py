"""The t tests and intervals of comparisons, adjusted for the family that each belongs to."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

from mvglm.analyses.means.family import Estimates, Family, within_each
from mvglm.analyses.means.grid import Grid
from mvglm.design.limits import check_memory
from mvglm.distributions import multivariate_t
from mvglm.errors import MvglmError, counted
from mvglm.inference import multiplicity

FOR_CONTRASTS = ("bonferroni", "holm", "sidak", "scheffe", "roy", "none")
FOR_PAIRS = ("tukey", "dunnett", "games-howell", *FOR_CONTRASTS)
_NAMES = {"holm": "Holm (the intervals are Bonferroni's)"}


@dataclass(frozen=True)
class Scope:
    """Some rows that are adjusted together, and the means that they compare.

    Attributes
    ----------
    across_groups, across_occasions
        Whether the weights of every row add up to 0 over the groups, and over the occasions.
    is_product
        Whether every row is a product of weights on the groups and weights on the occasions.
    """

    rows: np.ndarray
    means: np.ndarray
    across_groups: bool
    across_occasions: bool
    is_product: bool


def adjusted_table(
    family: Family, estimates: Estimates, adjust: str, scopes: Sequence[Scope], inside: Sequence[int]
) -> tuple[pd.DataFrame, list[str]]:
    """The table of some comparisons, and its notes. ``inside`` are the factors that part the scopes."""
    value, se, df = estimates
    t = value / np.where(se > 0, se, np.nan)
    pvalue, critical = np.full((2, *t.shape), np.nan)
    notes: list[str] = []
    for scope in scopes:
        method, sizes = _method(family, adjust, scope, inside)
        for i, response in enumerate(family.responses):
            rows = scope.rows
            tested = rows[np.isfinite(t[i, rows])]
            if adjust == "dunnett" and len(tested) > 1:
                sizes = {"correlation": _correlation(family, response, tested, notes)}
            elif adjust == "dunnett":
                sizes = {}
            pvalue[i, rows] = multiplicity.pvalues(method, t[i, rows], df[i, rows], **sizes)
            critical[i, rows] = multiplicity.critical_value(
                method, family.alpha, df[i, rows], count=max(len(tested), 1), **sizes
            )
    if np.isnan(t).any():
        notes.append("A comparison that is not estimable, or has no error variance, is NaN.")
    if (np.isnan(pvalue) & np.isfinite(t) & (df > 0)).any():
        problem = (
            f"{adjust.title()}'s bound needs as many error df as there are responses and within contrasts to "
            "cover, and there are fewer. Use adjust='holm'."
        )
        if adjust == "roy" and np.isnan(pvalue).all():
            raise MvglmError(problem)
        notes.append(problem)
    half = np.where(se == 0, 0, se * critical)
    columns = {"estimate": value, "se": se, "df": df, "t": t, "pvalue": pvalue}
    table = family.table({**columns, "lower": value - half, "upper": value + half})
    return table, list(dict.fromkeys(notes))


def _method(family: Family, adjust: str, scope: Scope, inside: Sequence[int]) -> tuple[str, dict[str, Any]]:
    """The method of `multiplicity` for an adjustment, and the sizes that it takes."""
    grid = family.grid
    if adjust in ("tukey", "games-howell"):
        compared = family.weights[scope.rows[family.estimable[scope.rows]]].indices
        return "tukey", {"means": len(np.unique(compared))}
    if adjust not in ("scheffe", "roy"):
        return adjust, {}

    # Each within contrast has its own error, so the occasions count as responses do in Roy's bound.
    rank = _dimension(grid, scope.means, grid.occasion, scope.across_groups)
    if any(grid.is_within):
        p = max(len(np.unique(grid.occasion[scope.means])) - scope.across_occasions, 1)
    elif any(grid.is_repeated):
        p = _dimension(grid, scope.means, grid.group, scope.across_occasions)
    else:
        p = 1
    if adjust == "roy":
        p *= math.prod(len(grid.levels[j]) for j in inside if grid.is_repeated[j])
        if any(grid.is_repeated) and not any(grid.is_within):  # the formula may span fewer, as a line does
            at_any_occasion = np.flatnonzero(np.isin(grid.group, grid.group[scope.means]))
            p = min(p, _dimension(grid, at_any_occasion, grid.group, contrasts=False))
        p *= len(family.responses)
    return "roy" if scope.is_product else "hotelling", {"rank": rank, "p": p}


def _dimension(grid: Grid, means: np.ndarray, held: np.ndarray, contrasts: bool) -> int:
    """The most dimensions that means sharing a value of ``held`` span, or that their contrasts span."""
    dimension = 1
    for rows in {tuple(grid.row[means[held[means] == value]]) for value in np.unique(held[means])}:
        check_memory(f"A bound over {len(rows):,} means", 4 * len(rows) ** 2, "Use adjust='holm'.")
        weights = linalg.helmert(len(rows)) if contrasts else np.eye(len(rows))
        estimable = grid.estimability.estimable_part(weights, np.array(rows))
        dimension = max(dimension, len(grid.estimability.independent_part(estimable, np.array(rows))))
    return dimension


def _correlation(family: Family, response: str, rows: np.ndarray, notes: list[str]) -> np.ndarray:
    what = f"Dunnett's method for {counted(len(rows), 'comparison')}"
    check_memory(what, 8 * len(rows) * max(len(rows), 4096), "Use adjust='holm'.")
    covariance = family.estimator.covariance(family.estimands(response, rows))
    deviations = np.sqrt(covariance.diagonal())
    correlation = covariance / deviations / deviations[:, None]
    error = multivariate_t.correlated(correlation).error
    if error > multivariate_t.ACCURACY:
        notes.append(
            f"With so many correlated comparisons, Dunnett's p-values are good to about {error:.1g}."
        )
    return correlation


def describe(family: Family, adjust: str, noun: str, scopes: Sequence[Scope], inside: Sequence[int]) -> str:
    """The adjustment and what it holds for, in words."""
    if adjust == "none":
        return "none"
    grid, name = family.grid, _NAMES.get(adjust, adjust.title())
    counts = {int(family.estimable[scope.rows].sum()) for scope in scopes}
    what = f"the {counted(min(counts), noun)}" if len(counts) == 1 else f"the {noun}s"
    responses = "each response"
    if adjust == "roy":
        responses = "all responses together"
        if any(grid.is_repeated[j] for j in inside):
            responses = "all responses and occasions together"
        inside = [j for j in inside if not grid.is_repeated[j]]
    text = f"{name}, for {what} of {responses}{within_each(grid, inside)}"
    if adjust in ("scheffe", "roy"):
        return f"{text}, and all others of their kind"
    return text
