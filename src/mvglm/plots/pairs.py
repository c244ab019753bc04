"""Ellipsoids seen in each pair of responses: the drawing that the HE and the confidence plots share."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from mvglm.core import linalg
from mvglm.inference.fit import Fit
from mvglm.plots import labels, style
from mvglm.plots.sheet import Key, Sheet, share

_ANGLES = np.linspace(0, 2 * np.pi, 361)
_CIRCLE = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])


@dataclass(frozen=True)
class Ellipsoid:
    """The points ``centre + u @ factor`` with ‖u‖ ≤ 1.

    ``look`` holds the keywords of its outline, and of a marker at its centre.
    """

    label: Any
    centre: np.ndarray
    factor: np.ndarray
    look: dict[str, Any]
    fill: float = 0.0

    @property
    def key(self) -> Key:
        return self.label, self.look

    @property
    def reach(self) -> np.ndarray:
        """Half the length of its shadow on each axis."""
        return linalg.norms(self.factor)

    def outline(self, pair: list[int]) -> np.ndarray:
        """The edge of its shadow on two axes, from its centre. One of rank 1 is a line's two ends."""
        factor = linalg.triangle(self.factor[:, pair])
        if len(factor) < 2 or not self.reach[pair].all():
            ends = factor if len(factor) < 2 else self.reach[None, pair]
            return np.vstack([-ends, ends])
        if abs(factor[1, 1]) <= linalg.NEGLIGIBLE * self.reach[pair[1]]:  # or its dashes would overlap
            return np.array([-factor[0], factor[0]])
        return _CIRCLE @ (factor * np.copysign(1, factor.diagonal())[:, None])

    def plot(self, ax: Axes, points: np.ndarray, **changes: Any) -> None:
        ax.plot(*points.T, label=str(self.label), **{**self.look, **changes})


def views(count: int) -> list[list[int]]:
    """What each panel shows: a pair of the responses, or the only one."""
    return [list(view) for view in itertools.combinations(range(count), min(count, 2))]


def require_regular(fit: Fit, M: np.ndarray, names: Sequence[str]) -> None:
    """Raise unless every panel's error matrix has an inverse. That of all the columns may have none."""
    error = fit.error.transformed(M)
    for view in views(len(names)):
        fit.require_regular(error.transformed(np.eye(len(names))[:, view]), [names[j] for j in view])


def draw(shapes: Sequence[Ellipsoid], names: Sequence[str], ax: Axes | None, rows: str) -> Sheet:
    """A lower triangle of panels. Of one response, an interval for each shape, on the axis ``rows``."""
    ends = np.array([shape.centre + side * shape.reach for shape in shapes for side in (-1, 1)])
    scales = [labels.Scale.spanning(name, ends[:, j]) for j, name in enumerate(names)]
    origin = np.array([scale.origin for scale in scales])
    if len(names) == 1:
        sheet = Sheet([(0, 0)], ax, size=(4.8, 1.2 + 0.3 * len(shapes)))
        _draw_intervals(sheet.panels[0], shapes, scales[0])
        labels.name_axis(sheet.panels[0].yaxis, rows)
        return sheet
    pairs = views(len(names))
    sheet = Sheet([(y - 1, x) for x, y in pairs], ax, "Two names in responses give one panel.")
    for j in range(len(names)):
        for side, direction in enumerate("xy"):
            share(
                [panel for panel, pair in zip(sheet.panels, pairs, strict=True) if pair[side] == j], direction
            )
    for panel, pair in zip(sheet.panels, pairs, strict=True):
        for shape in shapes:
            centre = (shape.centre - origin)[pair]
            edge = centre + shape.outline(pair)
            if shape.fill:
                panel.fill(*edge.T, color=shape.look["color"], alpha=shape.fill, linewidth=0)
            # A line's last dash may stop short, so dots mark its ends.
            shape.plot(panel, edge, marker="." if len(edge) == 2 else "none", markersize=4)
            if shape.look["marker"] != "none":
                shape.plot(panel, centre[None], linestyle="none", zorder=3)
        scales[pair[0]].apply(panel.xaxis)
        scales[pair[1]].apply(panel.yaxis)
    for panel in sheet.panels if len(pairs) > 1 else ():
        panel.label_outer()
    return sheet


def _draw_intervals(ax: Axes, shapes: Sequence[Ellipsoid], scale: labels.Scale) -> None:
    for row, shape in enumerate(shapes):
        at = shape.centre[0] - scale.origin + shape.reach[0] * np.array([-1, 0, 1])
        shape.plot(ax, np.column_stack([at, [row] * 3]), markevery=[1], linestyle="-", solid_capstyle="butt")
        if shape.fill and shape.look["marker"] == "none":
            ax.axvspan(at[0], at[2], color=style.PALE, linewidth=0, zorder=0)
    scale.apply(ax.xaxis)
    labels.name_rows(ax, [shape.label for shape in shapes])
