"""Profiles: marginal means and their intervals, joined across the responses or a within factor."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mvglm.analyses.means.grid import Grid, as_names
from mvglm.core.rows import margin
from mvglm.inference.fit import Fit
from mvglm.inference.level_contrasts import spacing
from mvglm.plots import labels, style
from mvglm.plots.means import Means
from mvglm.plots.sheet import Sheet, flowing, share

_MOST_BARS = 25  # along a line; more intervals are drawn as a band


def _roles(fit: Fit, by: Any) -> tuple[str | None, list[str]]:
    """The factor along the x-axis, or None for the responses; then the lines' factor and the panels'."""
    design = fit.design
    inner = list(design.within.factors) if design.within else []
    if by is None:
        names = [factor.name for factor in design.factors] + inner[1:]
    else:
        # The grid splits "a:b", and puts before a nested factor those that it is nested in.
        asked = as_names(by)
        names = Grid(fit, asked, None, "equal").names
        heads = [piece.strip() for name in asked[:1] for piece in (name, name.split(":")[0])]
        names = sorted(names, key=lambda name: name not in heads)
    if inner:
        across = next((name for name in inner if name not in names), inner[0])
        return across, [name for name in names if name != across]
    return (names[0], names[1:]) if names and len(fit.responses) == 1 else (None, names)


def _positions(levels: Sequence[Any], is_within: bool) -> np.ndarray:
    """Within levels that are numbers or times lie at their values, less any large offset; others evenly."""
    x = spacing(levels) if is_within else None
    return np.arange(len(levels), dtype=float) if x is None else x - labels.Scale.spanning("", x).origin


def _places(cells: np.ndarray, measures: int) -> tuple[list[tuple[int, int]], int]:
    """The panels of each measure in turn, and how many of a measure's lie in a row.

    The last factor runs along the rows, where its levels fill them evenly.
    """
    if len(cells) == 1:
        return flowing(measures, 3), 1
    columns = len(set(cells[:, -1]))
    if columns > 6 or len(cells) != columns * len(margin(cells, range(cells.shape[1] - 1))[1]):
        columns = math.ceil(math.sqrt(len(cells)))
    rows = math.ceil(len(cells) / columns)
    return [(m * rows + r, c) for m in range(measures) for r, c in flowing(len(cells), columns)], columns


def plot_profiles(fit: Fit, by: Any, alpha: float, ax: Axes | None) -> Figure:
    across, others = _roles(fit, by)
    means = Means(fit, others if across is None else [*others, across], alpha)
    grid, within = means.grid, fit.design.within
    along = [] if across is None else [grid.names.index(across)]
    lines = [grid.names.index(name) for name in others[:1]]
    split = [j for j in range(len(grid.names)) if j not in along + lines]
    (line_of, groups), (panel_of, cells) = margin(grid.codes, lines), margin(grid.codes, split)
    style.check_groups(len(groups), "lines", "Name a factor with fewer levels first in by.")

    levels = grid.levels[along[0]] if along else fit.responses
    x = _positions(levels, within is not None)
    step = np.diff(np.sort(x)).min() if len(x) > 1 else 1.0
    measures = list(within.measures or [""]) if within else [fit.responses[0] if along else ""]
    # The mean and its limits, by measure, panel, line and level
    values = np.full((3, len(measures), len(cells), len(groups), len(levels)), np.nan)
    if along:
        values[:, :, panel_of, line_of, grid.codes[:, along[0]]] = means.figures
    else:
        values[:, 0, panel_of, line_of] = means.figures.transpose(0, 2, 1)

    places, columns = _places(cells, len(measures))
    fewer = "Each measure takes a panel." if measures[1:] else "With one factor in by, there is one panel."
    sheet = Sheet(places, ax, fewer, size=(min(max(5.2, 1 + 0.22 * len(x)), 9), 3.8))
    for m, measure in enumerate(measures):
        scale = labels.Scale.spanning(f"Mean {measure}".strip(), values[:, m])
        panels = sheet.panels[m * len(cells) : (m + 1) * len(cells)]
        share(panels, "y")
        for c, (panel, cell) in enumerate(zip(panels, cells, strict=True)):
            _draw_lines(panel, x, step, values[:, m, c] - scale.origin)
            title = [f"{grid.names[j]} = {grid.levels[j][code]}" for j, code in zip(split, cell, strict=True)]
            if title:
                panel.set_title(labels.wrapped("\n".join(title), 26), fontsize="medium", **labels.PLAIN)
            scale.apply(panel.yaxis)
            if c % columns:
                panel.yaxis.label.set_visible(False)
                panel.tick_params(labelleft=False)
            panel.set_xticks([])
            labels.name_axis(panel.xaxis, across or "Response")
            edge = max(0.4 * step, 0.03 * np.ptp(x))
            panel.set_xlim(x.min() - edge, x.max() + edge)

    shape = "Bars" if len(x) <= _MOST_BARS else "Bands"
    notes = [f"{shape}: {labels.percent(alpha)} confidence interval of each mean.", *means.notes()]
    drawn = np.unique(line_of[means.known]).tolist() if lines else []
    keys = [(grid.levels[lines[0]][groups[g, 0]], style.marked_line(g)) for g in drawn]
    figure = sheet.finish(notes, keys, "".join(others[:1]))
    sheet.settle()
    slanted = max(labels.name_levels(panel, x, levels) for panel in sheet.panels)
    sheet.make_room(0, slanted * (places[-1][0] + 1))
    return figure


def _draw_lines(ax: Axes, x: np.ndarray, step: float, values: np.ndarray) -> None:
    """One panel. ``values`` are the means and their limits, each as lines × levels."""
    order = np.argsort(x)
    x, values = x[order], values[:, :, order]
    present = np.flatnonzero(~np.isnan(values[0]).all(axis=1))
    dodge = min(0.06, 0.5 / max(len(present), 1)) * step
    for place, g in enumerate(present.tolist()):
        (mean, lower, upper), look = values[:, g], style.marked_line(g)
        if len(x) > _MOST_BARS:
            ax.fill_between(x, lower, upper, color=look["color"], alpha=0.2, linewidth=0)
            ax.plot(x, mean, markevery=len(x) // 10, **look)
        else:
            at = x + (place - (len(present) - 1) / 2) * dodge
            ax.vlines(at, lower, upper, color=look["color"], linewidth=1)
            ax.plot(at, mean, **look)
