"""The points of a profile plot: which marginal mean lies in which panel, on which line, at which level."""

from __future__ import annotations

from typing import Any

import numpy as np

from mvglm.analyses.means.grid import Grid
from mvglm.analyses.plotting.means import estimable_means
from mvglm.core.estimands import Estimands
from mvglm.core.rows import margin
from mvglm.design.spec import Design
from mvglm.inference.fit import Fit
from mvglm.inference.terms import ByVariable, read_by
from mvglm.plots.profiles import Role


class Points:
    """The means of a grid or, where the responses run along the axis, each mean for each response.

    Attributes
    ----------
    roles, codes
        The grid's factors and then any responses, and each point's level of each.
    across, lines, split
        Which of the roles make the horizontal axis, the lines (one or none) and the panels.
    panels, line_levels
        The codes of each panel and each line.
    panel, line, level, mean
        For each point: where it is drawn, and its position among the grid's means.
    is_repeated
        For each role, whether it varies within a subject.
    """

    def __init__(self, fit: Fit, by: Any) -> None:
        across, others = _arrangement(fit.design, by)
        self.fit, self.grid = fit, Grid(fit, others if across is None else [*others, across])
        grid = self.grid
        self.roles = [Role(name, levels) for name, levels in zip(grid.names, grid.levels, strict=True)]
        self.is_repeated, self.is_across_responses = list(grid.is_repeated), across is None
        if across is None:
            self.mean, response = np.indices((len(grid), len(fit.responses))).reshape(2, -1)
            self.codes, self.across = np.column_stack([grid.codes[self.mean], response]), len(self.roles)
            self.roles.append(Role("Response", fit.responses))
            self.is_repeated.append(len(fit.responses) > 1)
        else:
            self.mean, self.codes, self.across = np.arange(len(grid)), grid.codes, grid.names.index(across)

        # The grid puts first any factors that a named one is nested in. Here they come after the lines.
        first = [grid.names.index(name) for name in others[:1]]
        rest = [*first, *(j for j in range(len(self.roles)) if j not in (self.across, *first))]
        self.lines, self.split = rest[:1], rest[1:]
        self.line, self.line_levels = margin(self.codes, self.lines)
        self.panel, self.panels = margin(self.codes, self.split)
        self.level = self.codes[:, self.across]
        self.is_estimable = estimable_means(grid)[self.mean]

    @property
    def measures(self) -> list[str]:
        """What has panels of its own. A lone one may have no name."""
        within = self.fit.design.within
        if self.is_across_responses or (within and not within.measures):
            return [""]
        return list(self.grid.transforms)

    def estimands(self) -> list[Estimands]:
        """For each measure, a row for each point."""
        grid, fit = self.grid, self.fit
        if not self.is_across_responses:
            return [grid.estimands(name) for name in grid.transforms]
        return [
            Estimands(grid.functions, fit.identity)[grid.row[self.mean] * len(fit.responses) + self.level]
        ]

    def transforms(self) -> list[np.ndarray]:
        """For each measure, responses × points: the weights that make a subject's value at each point."""
        if self.is_across_responses:
            return [self.fit.identity[:, self.level]]
        return [M[:, self.grid.column] for M in self.grid.transforms.values()]

    def arranged(self, values: np.ndarray) -> np.ndarray:
        """Values whose last axis is the points, with that axis as panels × lines × levels."""
        shape = (len(self.panels), len(self.line_levels), len(self.roles[self.across].levels))
        arranged = np.full((*values.shape[:-1], *shape), np.nan)
        arranged[..., self.panel, self.line, self.level] = values
        return arranged


def read_variables(design: Design, by: Any) -> list[ByVariable]:
    """The variables of ``by``. In a long formula fitted as written, an occasion may be a covariate."""
    if design.occasions is None:
        return read_by(design, by)
    return read_by(design, by, ("between", "covariate"))


def _arrangement(design: Design, by: Any) -> tuple[str | None, list[str]]:
    """The factor along the horizontal axis, or None for the responses; then the others, in order."""
    names = list(design.layout.factors) if design.layout else []
    within = read_variables(
        design, [name for name in names if design.within or design.variables_called(name)]
    )
    if by is None:
        factors = [f.name for f in design.factors if design.within_name(f) is None]
        named = read_variables(design, factors) + within[1:]
    else:
        named = read_variables(design, by)
    if within:
        across = next((factor for factor in within if factor not in named), within[0])
    elif named and len(design.responses) == 1:
        across = named[0]
    else:
        return None, [factor.name for factor in named]
    return across.name, [factor.name for factor in named if factor != across]
