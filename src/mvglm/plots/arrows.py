"""Arrows from the origin, with names that keep clear of each other."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from mvglm.plots import labels, style


def arrow(ax: Axes, start: tuple[float, float], tip: tuple[float, float]) -> None:
    look = {"arrowstyle": "-|>", "color": style.INK, "linewidth": 1, "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", tip, start, arrowprops=look, zorder=4, **labels.PLAIN)
    ax.update_datalim([start, tip])


def name_tips(ax: Axes, tips: np.ndarray, names: Sequence[Any], avoid: np.ndarray) -> None:
    """Name each tip at the nearest place that is free of other names, the arrows and the points ``avoid``.

    The axes must have their final size. A name that has to move away is tied to its tip by a thin line.
    """
    point = ax.figure.dpi / 72
    ends, origin = ax.transData.transform(tips) / point, ax.transData.transform((0, 0)) / point
    shafts = origin + np.linspace(0, 1, 30)[:, None, None] * (ends - origin)
    # What is in the way, as the centres and the half sizes of boxes
    centres = np.vstack([shafts.reshape(-1, 2), ax.transData.transform(avoid) / point])
    halves = np.vstack([np.full((shafts.size // 2, 2), 1.0), np.full((len(avoid), 2), 6.0)])
    low, high = ax.bbox.get_points() / point
    turns = np.radians([0, 30, -30, 60, -60, 90, -90, 120, -120, 150, -150, 180])
    gaps = np.repeat([3, 10, 18, 28, 40, 54, 70], len(turns))
    paper = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.8}
    tie = {"arrowstyle": "-", "color": style.GREY, "linewidth": 0.6, "shrinkA": 0, "shrinkB": 0}
    for tip, end, name in zip(tips, ends, names, strict=True):
        words = labels.shortened(name, 20)
        look = {"ha": "center", "va": "center", "fontsize": "small", "color": style.INK, **labels.PLAIN}
        half = labels.size(ax, words, fontsize="small") / 2 + 1
        angles = np.arctan2(*(end - origin)[::-1]) + np.resize(turns, len(gaps))
        ways = np.column_stack([np.cos(angles), np.sin(angles)])
        places = end + ways * gaps[:, None] + half * ways / np.abs(ways).max(axis=1, keepdims=True)
        hits = (np.abs(places[:, None] - centres) < half + halves).all(axis=2) @ halves.prod(axis=1)
        outside = ((places - half < low) | (places + half > high)).any(axis=1)
        detour = gaps + 12 * np.abs(np.resize(turns, len(gaps)))
        best = int(np.argmin(10 * hits + detour + 1e6 * outside))
        text = ax.annotate(
            words,
            tuple(tip),
            tuple(places[best] - end),
            textcoords="offset points",
            arrowprops=tie if best > 2 else None,
            bbox=paper,
            zorder=5,
            **look,
        )
        text.set_in_layout(False)
        centres, halves = np.vstack([centres, places[best]]), np.vstack([halves, half])
