"""Discriminant scores, centroids and structure arrows."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mvglm.core import linalg
from mvglm.core.rows import members
from mvglm.errors import MvglmError, check_count, counted
from mvglm.plots import arrows, labels, style
from mvglm.plots.sheet import Sheet

_MOST_SCORES = 3000
_MOST_ARROWS = 10


@dataclass(frozen=True)
class Scores:
    """Rows × functions, with each row's position among the centroids, and any frequencies."""

    values: np.ndarray
    group: np.ndarray
    counts: np.ndarray | None


@dataclass(frozen=True)
class _Cloud:
    """What is drawn in one style: a group's scores and centroid, or those of all the groups."""

    label: Any
    scores: np.ndarray
    centroids: np.ndarray


def draw_discriminant(
    scores: Scores | None,
    centroids: pd.DataFrame | None,
    structure: pd.DataFrame,
    shares: pd.Series,
    functions: Any,
    cautions: Sequence[str],
    ax: Axes | None,
) -> Figure:
    """Draw one or two ``functions``, counted from 1. ``shares`` are each one's share of the roots."""
    chosen, omissions = _chosen(functions, len(shares)), list[str]()
    clouds = _clouds(scores, centroids, chosen, omissions)
    structure = structure.iloc[:, chosen]
    lengths = linalg.norms(structure.to_numpy().T)
    if len(structure) > _MOST_ARROWS:
        omissions.append(f"The {_MOST_ARROWS} longest of {len(structure):,} arrows are shown.")
        structure = structure.iloc[np.sort(np.argsort(-lengths)[:_MOST_ARROWS])]
    reach = max(
        np.abs(points).max(initial=0) for cloud in clouds for points in (cloud.scores, cloud.centroids)
    )
    stretch = _one_digit(0.7 * reach / lengths.max()) if reach > 1e-9 else 1.0

    notes, title = [], ""
    if centroids is not None:
        notes.append("Large markers: centroids.")
        (title,) = labels.without_coding([centroids.index.name])
    noun = "function" if len(chosen) == 1 else "functions"
    notes += [
        f"Arrows: correlations with the {noun} within groups, times {stretch:g}.",
        *omissions,
        *cautions,
    ]
    names = [
        name if np.isnan(share) else f"{name} ({share:.1%})" for name, share in shares.iloc[chosen].items()
    ]
    draw = _draw_one if len(chosen) == 1 else _draw_two
    return draw(clouds, stretch * structure, names, title, notes, ax)


def _chosen(functions: Any, available: int) -> list[int]:
    """The positions of the functions to draw."""
    asked = list(functions) if isinstance(functions, Iterable) else [functions]
    numbers = [check_count("Each of functions", number) for number in asked]
    if available == 1 and numbers == [1, 2]:
        return [0]
    if len(numbers) not in (1, 2) or len(set(numbers)) < len(numbers) or max(numbers) > available:
        raise MvglmError(
            f"functions must be one number or two different ones, not {functions!r}. "
            f"The hypothesis has {counted(available, 'discriminant function')}."
        )
    return [number - 1 for number in numbers]


def _clouds(
    scores: Scores | None, centroids: pd.DataFrame | None, chosen: list[int], notes: list[str]
) -> list[_Cloud]:
    nothing = np.zeros((0, len(chosen)))
    if centroids is None:
        names, centres = ["All"], [nothing]
    elif len(centroids) > style.MOST_GROUPS:
        notes.append(f"The {len(centroids):,} groups are too many to tell apart.")
        names, centres = ["All"], [centroids.to_numpy()[:, chosen]]
    else:
        names, centres = list(centroids.index), list(centroids.to_numpy()[:, None, chosen])
    points = [nothing] * len(names)
    if scores is not None:
        points = [scores.values[rows][:, chosen] for rows in _shown_rows(scores, len(names), notes)]
    return [_Cloud(*parts) for parts in zip(names, points, centres, strict=True)]


def _shown_rows(scores: Scores, n_clouds: int, notes: list[str]) -> list[np.ndarray]:
    """The rows of each cloud: all of few, and a sample of many that is the same at each call."""
    rows = list(members(scores.group, n_clouds)) if n_clouds > 1 else [np.arange(len(scores.group))]
    if len(scores.group) > _MOST_SCORES:
        most, rng = _MOST_SCORES // n_clouds, np.random.default_rng(0)
        what = "scores of each group" if n_clouds > 1 else "scores"
        notes.append(f"At most {most:,} {what} are shown, drawn at random.")
        for g, own in enumerate(rows):
            chances = None if scores.counts is None else scores.counts[own] / scores.counts[own].sum()
            rows[g] = rng.choice(own, min(most, len(own)), replace=False, p=chances)
    if scores.counts is not None:
        notes.append("A row is shown once, whatever its frequency.")
    return rows


def _one_digit(size: float) -> float:
    """The largest number of one significant digit that is no greater."""
    unit = 10.0 ** math.floor(math.log10(size))
    return unit * math.floor(size / unit)


def _draw_cloud(ax: Axes, g: int, scores: np.ndarray, centroids: np.ndarray) -> None:
    halo = [patheffects.withStroke(linewidth=4, foreground="white")]
    large = style.points(g, markersize=10, markeredgecolor=style.INK)
    ax.plot(*scores.T, **style.dots(g))
    ax.plot(*centroids.T, zorder=4.5, path_effects=halo, **large)


def _draw_two(
    clouds: list[_Cloud], tips: pd.DataFrame, names: list[str], title: str, notes: list[str], ax: Axes | None
) -> Figure:
    """Two functions, on one scale."""
    sheet = Sheet([(0, 0)], ax, size=(5.2, 4.2))
    (panel,) = sheet.panels
    for g, cloud in enumerate(clouds):
        _draw_cloud(panel, g, cloud.scores, cloud.centroids)
    for tip in tips.to_numpy():
        arrows.arrow(panel, (0, 0), tuple(tip))
    panel.axhline(0, **style.RULE)
    panel.axvline(0, **style.RULE)
    panel.margins(0.1)
    shared = (panel.get_shared_x_axes(), panel.get_shared_y_axes())
    is_shared = any(len(axes.get_siblings(panel)) > 1 for axes in shared)
    panel.set_aspect("equal", adjustable="box" if is_shared else "datalim")
    labels.Scale(names[0]).apply(panel.xaxis)
    labels.Scale(names[1]).apply(panel.yaxis)
    keys = [(cloud.label, style.points(g)) for g, cloud in enumerate(clouds)]
    figure = sheet.finish(notes, keys if len(keys) > 1 else [], title)
    sheet.settle()
    arrows.name_tips(
        panel, tips.to_numpy(), list(tips.index), np.vstack([cloud.centroids for cloud in clouds])
    )
    return figure


def _draw_one(
    clouds: list[_Cloud], tips: pd.DataFrame, names: list[str], title: str, notes: list[str], ax: Axes | None
) -> Figure:
    """One function: a row of scores for each group, and under them a row for each arrow."""
    clouds = [cloud for cloud in clouds if len(cloud.scores) or len(cloud.centroids)]
    rows = [labels.at_level(title, cloud.label) if len(clouds) > 1 else cloud.label for cloud in clouds]
    rows += list(tips.index)
    width, height = labels.inches_of_rows(rows)
    sheet = Sheet([(0, 0)], ax, size=(4.4 + width, 1.2 + 1.2 * height))
    (panel,), rng = sheet.panels, np.random.default_rng(0)
    for g, cloud in enumerate(clouds):
        scores = np.column_stack([cloud.scores, g + rng.uniform(-0.3, 0.3, len(cloud.scores))])
        _draw_cloud(panel, g, scores, np.column_stack([cloud.centroids, np.full(len(cloud.centroids), g)]))
    for row, tip in enumerate(tips.iloc[:, 0], len(clouds)):
        arrows.arrow(panel, (0, row), (tip, row))
    panel.axvline(0, **style.RULE)
    panel.axhline(len(clouds) - 0.5, color=style.GREY, linewidth=0.5)
    panel.autoscale(axis="x")
    labels.name_rows(panel, rows)
    labels.Scale(names[0]).apply(panel.xaxis)
    return sheet.finish(notes)
