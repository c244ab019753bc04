"""Estimates with their intervals, one to a row."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mvglm.errors import MvglmError
from mvglm.plots import labels, style
from mvglm.plots.sheet import Sheet, flowing, share

_MOST_ROWS = 120
_PANELS_ACROSS = 3


def draw_forest(
    frame: pd.DataFrame,
    name: str,
    *,
    alpha: float,
    panels: str | None = None,
    same_scale: bool = False,
    reference: float | None = 0.0,
    notes: Sequence[str] = (),
    ax: Axes | None = None,
) -> Figure:
    """Draw a point and a bar for each row of a frame.

    Parameters
    ----------
    frame
        ``estimate, lower, upper``. The index labels the rows.
    name
        What is estimated, for the horizontal axis.
    alpha
        One minus the level of the intervals, for the caption.
    panels
        The level of the index that has a panel for each of its labels. On ``ax`` they share one panel.
    same_scale
        Whether the panels have one unit.
    reference
        Where to draw a vertical line, if anywhere.
    notes
        More sentences for the caption.
    """
    if frame.empty:
        raise MvglmError("There is no estimate to draw.")
    titles, panel_of, index = _split(frame.index, panels, can_split=ax is None)
    row_of, rows = pd.factorize(index.to_flat_index())
    if len(rows) > _MOST_ROWS:
        raise MvglmError(f"A figure holds {_MOST_ROWS} intervals, and there are {len(rows):,}. Use .table.")
    row_names = _row_names(index[np.unique(row_of, return_index=True)[1]])
    values = frame[["estimate", "lower", "upper"]].to_numpy(float)

    places = flowing(len(titles), _PANELS_ACROSS)
    width, height = labels.inches_of_rows(row_names)
    across, down = min(len(titles), _PANELS_ACROSS), places[-1][0] + 1
    axis_name = ", ".join(labels.without_coding([level for level in index.names if level]))
    width += labels.extra_inches([axis_name])
    height = max(height, 0.8) + labels.extra_inches([name]) + labels.extra_inches(titles, 26)
    size = (width + 1.6 + 2.4 * across, (height + 1.1) * down)
    sheet = Sheet(places, ax, size=size, fixed_size=True)
    if same_scale:
        share(sheet.panels, "x")
    for k, panel in enumerate(sheet.panels):
        own = panel_of == k
        scale = labels.Scale(name)
        if reference is None:
            scale = labels.Scale.spanning(name, values if same_scale else values[own])
        else:
            panel.axvline(reference, color=style.GREY, linewidth=0.8, zorder=0)
            panel.update_datalim([(reference, 0)])
        _draw_rows(panel, row_of[own], values[own] - scale.origin)
        scale.apply(panel.xaxis)
        labels.name_rows(panel, row_names)
        if titles[k] and titles != [panels]:  # a lone measure without a name is called "response"
            labels.name_panel(panel, [titles[k]])
        if places[k][1]:
            panel.tick_params(labelleft=False)
        else:
            labels.name_axis(panel.yaxis, axis_name)
    return sheet.finish([f"Bars: {labels.percent(alpha)} confidence intervals.", *notes])


def _split(index: pd.Index, panels: str | None, can_split: bool) -> tuple[list[str], np.ndarray, pd.Index]:
    """The panels' titles, the panel of each estimate, and what is left to label its row."""
    together = np.zeros(len(index), np.intp)
    if panels is None or panels not in index.names:
        return [""], together, index
    level = len(index.names) - 1 - index.names[::-1].index(panels)  # a factor before it may have its name
    panel_of, titles = pd.factorize(index.get_level_values(level))
    if len(titles) > 1 and not can_split:
        return [""], together, index
    if index.nlevels == 1:
        return list(map(str, titles)), panel_of, pd.Index([""] * len(index))
    return list(map(str, titles)), panel_of, index.droplevel(level)


def _row_names(index: pd.Index) -> list[str]:
    parts = []
    for level, name in enumerate(index.names):
        values = index.get_level_values(level).tolist()
        parts.append(labels.without_coding(values) if name == "term" else list(map(str, values)))
    return [", ".join(row) for row in zip(*parts, strict=True)]


def _draw_rows(ax: Axes, rows: np.ndarray, values: np.ndarray) -> None:
    estimate, lower, upper = values.T
    look = style.points(0)
    bounded = np.isfinite(lower) & np.isfinite(upper)
    ax.hlines(rows[bounded], lower[bounded], upper[bounded], color=look["color"], linewidth=1.5)
    ax.plot(estimate, rows, **look)
    for row in rows[np.isnan(estimate)]:
        ax.text(
            0.5,
            row,
            "not estimable",
            transform=ax.get_yaxis_transform(),
            ha="center",
            va="center",
            color=style.GREY,
            fontsize="small",
            **labels.PLAIN,
        )
