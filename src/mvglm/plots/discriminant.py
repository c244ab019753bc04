"""Discriminant scores, centroids and structure arrows."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mvglm.core import linalg
from mvglm.core.rows import members
from mvglm.errors import MvglmError, check_count, counted
from mvglm.plots import arrows, labels, style
from mvglm.plots.sheet import Sheet

if TYPE_CHECKING:
    from mvglm.analyses.discriminant.functions import Discriminant

_MOST_SCORES = 3000
_MOST_ARROWS = 10


@dataclass(frozen=True)
class _Group:
    """The scores of a group and its centroid, or of all rows and the centroids of any groups."""

    label: Any
    scores: np.ndarray
    centroids: np.ndarray


def _chosen(functions: Any, available: int) -> list[int]:
    """The positions of the functions to draw."""
    asked = list(functions) if isinstance(functions, Iterable) else [functions]
    numbers = [check_count("Each of functions", number) for number in asked]
    if available == 1 and numbers == [1, 2]:
        return [0]
    if len(numbers) not in (1, 2) or len(set(numbers)) < len(numbers) or max(numbers) > available:
        raise MvglmError(
            f"functions must be one number or two different ones, not {functions!r}, and there "
            f"{'is' if available == 1 else 'are'} {counted(available, 'discriminant function')}."
        )
    return [number - 1 for number in numbers]


def _groups(found: Discriminant, chosen: list[int], notes: list[str]) -> list[_Group]:
    groups, rows = found._groups, found._question.fit.sample.rows
    centroids = found.centroids.to_numpy()[:, chosen] if groups.factors else np.zeros((0, len(chosen)))
    is_apart = 0 < len(centroids) <= style.MOST_GROUPS
    if len(centroids) and not is_apart:
        notes.append(f"The {len(centroids):,} groups are too many to tell apart.")
    parts = list(zip(groups.labels, centroids[:, None], strict=True)) if is_apart else [("All", centroids)]
    if rows is None:
        return [_Group(label, centroids[:0], own) for label, own in parts]

    scores, rng = found.scores.to_numpy()[:, chosen], np.random.default_rng(0)
    cell = rows.grouped(groups.factors if is_apart else ()).cell
    drawn, most = list(members(cell, len(parts))), _MOST_SCORES // len(parts)
    if len(rows) > _MOST_SCORES:
        notes.append(f"At most {most:,} scores{' of each group' * is_apart} are shown, drawn at random.")
        for g, own in enumerate(drawn):
            shares = None if rows.counts is None else rows.counts[own] / rows.counts[own].sum()
            drawn[g] = rng.choice(own, min(most, len(own)), replace=False, p=shares)
    if rows.counts is not None:
        notes.append("A row is shown once, whatever its frequency.")
    return [_Group(label, scores[own], centre) for (label, centre), own in zip(parts, drawn, strict=True)]


def _draw_group(ax: Axes, g: int, scores: np.ndarray, centroids: np.ndarray) -> None:
    halo = [patheffects.withStroke(linewidth=4, foreground="white")]
    ax.plot(*scores.T, **style.dots(g))
    ax.plot(
        *centroids.T,
        zorder=4.5,
        path_effects=halo,
        **style.points(g, markersize=10, markeredgecolor=style.INK),
    )


def plot_discriminant(found: Discriminant, functions: Any, ax: Axes | None) -> Figure:
    chosen, notes = _chosen(functions, len(found.eigenvalues)), list[str]()
    groups, structure = _groups(found, chosen, notes), found.structure.iloc[:, chosen]
    if len(structure) > _MOST_ARROWS:
        notes.append(f"The {_MOST_ARROWS} longest of {len(structure):,} arrows are shown.")
        structure = structure.iloc[np.sort(np.argsort(-linalg.norms(structure.to_numpy().T))[:_MOST_ARROWS])]
    centroids = np.vstack([group.centroids for group in groups])
    reach = np.abs(np.vstack([centroids, *(group.scores for group in groups)])).max(initial=0)
    longest = linalg.norms(structure.to_numpy().T).max()
    stretch = _round(0.7 * reach / longest) if reach > 1e-9 else 1.0
    tips, names = stretch * structure.to_numpy(), list(structure.index)
    notes[:0] = ["Large markers: centroids."] * bool(len(centroids)) + [
        f"Arrows: correlations with the function{'s' * len(chosen[1:])} within groups, times {stretch:g}."
    ]
    notes += [note for note in found.notes if "do not determine their functions" in note]
    shares = found.table["proportion"].iloc[chosen]
    scales = [labels.Scale(name if np.isnan(v) else f"{name} ({v:.1%})") for name, v in shares.items()]
    title = str(found._groups.labels.name)

    if len(chosen) == 1:
        groups = [group for group in groups if len(group.scores) or len(group.centroids)]
        sheet = Sheet([(0, 0)], ax, size=(5.6, 1.2 + 0.35 * (len(groups) + len(names))))
        _draw_one(sheet.panels[0], groups, tips[:, 0], names, title)
        scales[0].apply(sheet.panels[0].xaxis)
        return sheet.finish(notes)

    sheet = Sheet([(0, 0)], ax, size=(5.2, 4.2))
    panel = sheet.panels[0]
    for g, group in enumerate(groups):
        _draw_group(panel, g, group.scores, group.centroids)
    for tip in tips:
        arrows.arrow(panel, (0, 0), tuple(tip))
    for rule in (panel.axhline, panel.axvline):
        rule(0, color=style.PALE, linewidth=0.8, zorder=0)
    panel.margins(0.1)
    shared = (panel.get_shared_x_axes(), panel.get_shared_y_axes())
    is_shared = any(len(axes.get_siblings(panel)) > 1 for axes in shared)
    panel.set_aspect("equal", adjustable="box" if is_shared else "datalim")
    scales[0].apply(panel.xaxis)
    scales[1].apply(panel.yaxis)
    figure = sheet.finish(
        notes, [(group.label, style.points(g)) for g, group in enumerate(groups) if groups[1:]], title
    )
    sheet.settle()
    arrows.name_tips(panel, tips, names, centroids)
    return figure


def _round(size: float) -> float:
    """The largest number of one digit that is no greater."""
    unit = 10.0 ** math.floor(math.log10(size))
    return unit * math.floor(size / unit)


def _draw_one(ax: Axes, groups: list[_Group], tips: np.ndarray, names: list[Any], title: str) -> None:
    """One function: a row of scores for each group, and under them a row for each arrow."""
    rng = np.random.default_rng(0)
    for g, group in enumerate(groups):
        scores = np.column_stack([group.scores, g + rng.uniform(-0.3, 0.3, len(group.scores))])
        _draw_group(ax, g, scores, np.column_stack([group.centroids, np.full(len(group.centroids), g)]))
    for row, tip in enumerate(tips, len(groups)):
        arrows.arrow(ax, (0, row), (tip, row))
    ax.axvline(0, color=style.PALE, linewidth=0.8, zorder=0)
    ax.axhline(len(groups) - 0.5, color=style.GREY, linewidth=0.5)
    ax.autoscale(axis="x")
    rows = [f"{title} = {group.label}" if groups[1:] else group.label for group in groups]
    labels.name_rows(ax, rows + names)
