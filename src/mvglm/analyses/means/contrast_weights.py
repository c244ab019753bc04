"""From what the user asked for to weights on the means at one level of ``by``."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from mvglm.analyses.means.averaging import equal_shares
from mvglm.analyses.means.grid import Grid
from mvglm.core.rows import margin
from mvglm.design.formula import constraints
from mvglm.design.limits import check_memory
from mvglm.errors import MvglmError, listing
from mvglm.inference import level_contrasts
from mvglm.inference.level_contrasts import Contrasts


def stated(grid: Grid, means: np.ndarray, factors: list[int], weights: Any, notes: list[str]) -> Contrasts:
    """Weights that the user gave for each mean, by position or by its levels of the factors."""
    cells = grid.cells(means, factors)
    contrasts = constraints.read_contrasts(weights, cells)
    if level_contrasts.is_by_position(weights, grid.labels(means, factors)):
        for j in factors:
            if grid.order_warning(j):
                level_contrasts.warn_of_order(grid.fit.design, grid.names[j], notes)
    return contrasts


def read_kinds(grid: Grid, kinds: Any, factors: list[int]) -> dict[int, Any]:
    """The kind of contrast, or the weights, for each factor named, by its position in the grid."""
    if not isinstance(kinds, Mapping) or not kinds:
        example = {grid.names[factors[0]] if factors else "dose": "polynomial"}
        raise MvglmError(f"Give the contrasts by factor, as in {example}, not {kinds!r}.")
    positions = grid.find(list(kinds))
    if len(positions) > len(kinds):
        raise MvglmError(f"Give each factor its own contrasts, not {listing(kinds)}. They are then crossed.")
    for j in positions:
        if j not in factors:
            raise MvglmError(f"{grid.names[j]} cannot both have contrasts and be in by.")
    return dict(zip(positions, kinds.values(), strict=True))


def crossed(
    grid: Grid, means: np.ndarray, factors: list[int], kinds: dict[int, Any], notes: list[str]
) -> Contrasts:
    """Every product of one contrast of each factor in ``kinds``, averaged over the other factors."""
    codes = grid.codes[means]
    averaged = [j for j in factors if j not in kinds]
    choices = []
    for j, kind in kinds.items():
        present, code = np.unique(codes[:, j], return_inverse=True)
        outer = [g for g in grid.parents[j] if g in factors]
        if len(margin(codes, [*outer, j])[1]) < len(margin(codes, outer)[1]) * len(present):
            names = listing((grid.names[g] for g in outer), show=str)
            raise MvglmError(f"{grid.names[j]} is nested in {names}. Put {names} in by.")
        if len(present) < 2:
            return {}
        check_memory(
            f"The contrasts of {grid.names[j]}", 4 * len(present) * len(means), "Ask for fewer means."
        )
        # A covariate's values are in the order that the user gave, so its name is not looked up.
        name = f"the covariate {grid.names[j]}" if grid.is_covariate[j] else grid.names[j]
        levels = [grid.levels[j][i] for i in present]
        own = level_contrasts.contrasts_of(grid.fit.design, name, levels, kind, notes, grid.is_repeated[j])
        choices.append([(label, weights[code]) for label, weights in own.items()])
    count = np.prod([len(own) for own in choices], dtype=float)
    check_memory(f"A set of {count:,.0f} contrasts", 4 * int(count) * len(means), "Ask for fewer.")
    shares = equal_shares(codes, averaged, grid.parents)
    products = {}
    for chosen in itertools.product(*choices):
        labels, weights = zip(*chosen, strict=True)
        products[" x ".join(labels)] = shares * np.prod(weights, axis=0)
    return products
