"""Profiles: means and their intervals, joined across the responses or the levels of a factor."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from mvglm.core.rows import margin
from mvglm.plots import labels, style
from mvglm.plots.sheet import Sheet, flowing, share

MOST_BARS = 25  # along a line; more intervals are drawn as a band


@dataclass(frozen=True)
class Role:
    """A factor in a plot, and its levels."""

    name: str
    levels: Sequence[Any]


@dataclass(frozen=True)
class Traces:
    """Subjects' own profiles: ``values`` as measures × traces × levels, and the panel and line of each."""

    values: np.ndarray
    panel: np.ndarray
    line: np.ndarray


@dataclass(frozen=True)
class Profiles:
    """What a profile plot shows.

    Attributes
    ----------
    across, positions
        The horizontal axis, and where its levels lie if they are not evenly spaced.
    lines
        The factor that has a line for each level, if any.
    split, panels
        The factors that give panels, and their levels' codes in each panel.
    values
        The means, the lower and the upper limits, each as measures × panels × lines × levels.
    """

    across: Role
    positions: np.ndarray | None
    lines: Role | None
    split: Sequence[Role]
    panels: np.ndarray
    measures: Sequence[str]
    values: np.ndarray
    traces: Traces | None


def draw_profiles(profiles: Profiles, notes: Sequence[str], ax: Axes | None) -> Figure:
    _, n_measures, n_panels, _, n_levels = profiles.values.shape
    x = np.arange(n_levels, dtype=float)
    if profiles.positions is not None:
        x = profiles.positions - labels.Scale.spanning("", profiles.positions).origin

    places, columns = _places(profiles.panels, n_measures)
    fewer = "Each measure takes a panel." if n_measures > 1 else "With one factor in by, there is one panel."
    sheet = Sheet(places, ax, fewer, size=(float(np.clip(1 + 0.22 * n_levels, 5.2, 9)), 3.8))
    for m, measure in enumerate(profiles.measures):
        name = f"Mean {measure}".strip()
        if profiles.traces is not None:
            name = measure or "Response"
        scale = labels.Scale.spanning(name, profiles.values[:, m])
        panels = sheet.panels[m * n_panels : (m + 1) * n_panels]
        share(panels, "y")
        for k, panel in enumerate(panels):
            _draw_panel(panel, profiles, m, k, x, scale.origin)
            scale.apply(panel.yaxis)
            if k % columns:
                panel.yaxis.label.set_visible(False)
                panel.tick_params(labelleft=False)

    keys, title = [], ""
    if profiles.lines is not None:
        is_drawn = ~np.isnan(profiles.values[0]).all(axis=(0, 1, 3))
        keys = [(profiles.lines.levels[g], style.marked_line(g)) for g in np.flatnonzero(is_drawn).tolist()]
        (title,) = labels.without_coding([profiles.lines.name])
    figure = sheet.finish(notes, keys, title)
    sheet.settle()
    taller = max(labels.name_levels(panel, x, profiles.across.levels) for panel in sheet.panels)
    taller += 0.17 * max(panel.get_title().count("\n") for panel in sheet.panels)
    sheet.make_room(0, taller * (places[-1][0] + 1))
    return figure


def _places(codes: np.ndarray, n_measures: int) -> tuple[list[tuple[int, int]], int]:
    """The panels of each measure in turn, and how many of a measure's lie in a row.

    The last factor runs along the rows, where its levels fill them evenly.
    """
    if len(codes) == 1:
        return flowing(n_measures, 3), 1
    columns = len(set(codes[:, -1]))
    if columns > 6 or len(codes) != columns * len(margin(codes, range(codes.shape[1] - 1))[1]):
        columns = math.ceil(math.sqrt(len(codes)))
    rows = math.ceil(len(codes) / columns)
    return [(m * rows + r, c) for m in range(n_measures) for r, c in flowing(len(codes), columns)], columns


def _draw_panel(ax: Axes, profiles: Profiles, measure: int, panel: int, x: np.ndarray, origin: float) -> None:
    order = np.argsort(x)
    x, values, traces = x[order], profiles.values[:, measure, panel][..., order] - origin, profiles.traces
    step = np.diff(x).min() if len(x) > 1 else 1.0
    present = np.flatnonzero(~np.isnan(values[0]).all(axis=1)).tolist()
    dodge = 0.0
    if len(x) <= MOST_BARS:
        dodge = min(0.06 if traces is None else 0.12, 0.5 / max(len(present), 1)) * step
    shifts = {g: (place - (len(present) - 1) / 2) * dodge for place, g in enumerate(present)}
    for g, shift in shifts.items():
        _draw_line(ax, x + shift, values[:, g], g, stands_out=traces is not None)
    if traces is not None:
        here = traces.panel == panel
        opacity = float(np.clip(2.5 / np.sqrt(max(here.sum(), 1)), 0.12, 0.4))
        for g in np.unique(traces.line[here]).tolist():
            own = traces.values[measure, here & (traces.line == g)][:, order] - origin
            _draw_traces(ax, x + shifts.get(g, 0.0), own, g, opacity, 0.4 * dodge)

    names = labels.without_coding([profiles.across.name, *(role.name for role in profiles.split)])
    levels = [role.levels[code] for role, code in zip(profiles.split, profiles.panels[panel], strict=True)]
    if levels:
        labels.name_panel(ax, list(map(labels.at_level, names[1:], levels)))
    labels.name_axis(ax.xaxis, names[0])
    ax.set_xticks([])
    edge = max(0.4 * step, 0.03 * np.ptp(x))
    ax.set_xlim(x[0] - edge, x[-1] + edge)


def _draw_line(ax: Axes, x: np.ndarray, values: np.ndarray, group: int, stands_out: bool) -> None:
    (mean, lower, upper), look = values, style.marked_line(group)
    if stands_out:
        look["linewidth"] = 2.2
    if len(x) > MOST_BARS:
        ax.fill_between(x, lower, upper, color=look["color"], alpha=0.2, linewidth=0)
        ax.plot(x, mean, markevery=len(x) // 10, **look)
    else:
        ax.vlines(x, lower, upper, color=look["color"], linewidth=0.7 * look["linewidth"])
        ax.plot(x, mean, **look)


def _draw_traces(
    ax: Axes, x: np.ndarray, values: np.ndarray, group: int, opacity: float, jitter: float
) -> None:
    """Thin lines behind the means. A gap breaks a line, and a value with no neighbour is a dot."""
    look = {"color": style.line(group)["color"], "zorder": 1, "label": "_subjects"}
    points = np.stack(np.broadcast_arrays(x, values), axis=-1)
    is_seen = np.pad(~np.isnan(values), [(0, 0), (1, 1)])
    ax.add_collection(LineCollection(list(points), linewidth=0.6, alpha=opacity, **look), autolim=False)
    ax.update_datalim(points[is_seen[:, 1:-1]])
    lone_x, lone_y = points[is_seen[:, 1:-1] & ~is_seen[:, :-2] & ~is_seen[:, 2:]].T
    lone_x = lone_x + np.random.default_rng(group).uniform(-jitter, jitter, len(lone_x))
    ax.scatter(lone_x, lone_y, s=12, linewidth=0, alpha=1.3 * opacity, **look)
    ax.autoscale_view(scalex=False)
