"""Ellipsoids seen in each pair of responses: confidence regions, and hypothesis against error."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mvglm.core import linalg
from mvglm.plots import labels, style
from mvglm.plots.sheet import Sheet, share

_ANGLES = np.linspace(0, 2 * np.pi, 361)
_CIRCLE = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])


def views(count: int) -> list[list[int]]:
    """What each panel shows: a pair of the responses, or the only one."""
    return [list(view) for view in itertools.combinations(range(count), min(count, 2))]


@dataclass(frozen=True)
class Ellipsoid:
    """The points ``centre + u @ root`` with ‖u‖ ≤ radius. ``radii`` has one for each of the `views`."""

    label: Any
    centre: np.ndarray
    root: np.ndarray
    radii: np.ndarray

    @property
    def reach(self) -> np.ndarray:
        """Half the length of its longest shadow on each axis."""
        return np.nan_to_num(self.radii).max() * linalg.norms(self.root)

    def outline(self, pair: list[int]) -> np.ndarray:
        """The edge of its shadow on two axes, from its centre and at radius 1. Of a line, the two ends."""
        triangle, lengths = linalg.triangle(self.root[:, pair]), linalg.norms(self.root[:, pair])
        if not lengths.all():
            return np.array([-lengths, lengths])
        if len(triangle) < 2 or abs(triangle[1, 1]) <= linalg.NEGLIGIBLE * lengths[1]:
            return np.array([-triangle[0], triangle[0]])  # drawn there and back, its dashes would overlap
        return _CIRCLE @ (triangle * np.sign(triangle.diagonal())[:, None])


@dataclass(frozen=True)
class _Look:
    """The keywords of an outline and of any marker at its centre, and the opacity of its filling."""

    line: dict[str, Any]
    fill: float = 0.0

    @property
    def is_marked(self) -> bool:
        return bool(self.line["marker"] != "none")


def draw_regions(
    regions: Sequence[Ellipsoid],
    names: Sequence[str],
    by: Sequence[str],
    notes: Sequence[str],
    ax: Axes | None,
) -> Figure:
    """Draw the means of the factors ``by`` in their confidence regions. ``names`` are those of the axes."""
    looks = [_Look(style.marked_line(g), 0.1) for g in range(len(regions))]
    keys = [region.label for region in regions]
    return _draw(regions, keys, looks, names, ", ".join(labels.without_coding(by)), notes, ax)


def draw_he(
    error: Ellipsoid, terms: Sequence[Ellipsoid], names: Sequence[str], notes: Sequence[str], ax: Axes | None
) -> Figure:
    """Draw the outline of each term's H, which is labelled by the term, over a shaded E."""
    style.check_groups(len(terms), "terms", "Name some in terms.")
    looks = [_Look(style.line(0, color=style.INK, linewidth=1), 0.15)]
    looks += [_Look(style.line(g)) for g in range(len(terms))]
    keys = ["E: error", *(f"H: {name}" for name in labels.without_coding([term.label for term in terms]))]
    return _draw([error, *terms], keys, looks, names, "", notes, ax)


def _draw(
    shapes: Sequence[Ellipsoid],
    keys: Sequence[Any],
    looks: Sequence[_Look],
    names: Sequence[str],
    title: str,
    notes: Sequence[str],
    ax: Axes | None,
) -> Figure:
    """A lower triangle of panels or, of one response, a row for each shape."""
    ends = np.array([shape.centre + side * shape.reach for shape in shapes for side in (-1, 1)])
    scales = [labels.Scale.spanning(name, ends[:, j]) for j, name in enumerate(names)]
    origin = np.array([scale.origin for scale in scales])
    if len(names) == 1:
        width, height = labels.inches_of_rows(keys)
        sheet = Sheet([(0, 0)], ax, size=(4.2 + width, 1.2 + height))
        (panel,) = sheet.panels
        for row, (shape, key, look) in enumerate(zip(shapes, keys, looks, strict=True)):
            _draw_interval(panel, row, shape.centre[0] - origin[0], shape.reach[0], str(key), look)
        scales[0].apply(panel.xaxis)
        labels.name_rows(panel, keys)
        labels.name_axis(panel.yaxis, title)
        return sheet.finish(notes)

    pairs = views(len(names))
    sheet = Sheet([(y - 1, x) for x, y in pairs], ax, "Two names in responses give one panel.")
    for j in range(len(names)):
        share([panel for panel, (x, _) in zip(sheet.panels, pairs, strict=True) if x == j], "x")
        share([panel for panel, (_, y) in zip(sheet.panels, pairs, strict=True) if y == j], "y")
    for k, (panel, pair) in enumerate(zip(sheet.panels, pairs, strict=True)):
        for shape, key, look in zip(shapes, keys, looks, strict=True):
            edge = shape.radii[k] * shape.outline(pair)
            _draw_ellipse(panel, (shape.centre - origin)[pair], edge, str(key), look)
        scales[pair[0]].apply(panel.xaxis)
        scales[pair[1]].apply(panel.yaxis)
        if len(pairs) > 1:
            panel.label_outer()
    return sheet.finish(notes, [(key, look.line) for key, look in zip(keys, looks, strict=True)], title)


def _draw_ellipse(ax: Axes, centre: np.ndarray, edge: np.ndarray, label: str, look: _Look) -> None:
    points = centre + edge
    if look.fill:
        ax.fill(*points.T, color=look.line["color"], alpha=look.fill, linewidth=0)
    end_marker = "." if len(points) == 2 else "none"  # a line's last dash may stop short of its end
    ax.plot(*points.T, label=label, **{**look.line, "marker": end_marker, "markersize": 4})
    if look.is_marked:
        ax.plot(*centre, label=label, zorder=3, **{**look.line, "linestyle": "none"})


def _draw_interval(ax: Axes, row: int, centre: float, reach: float, label: str, look: _Look) -> None:
    at = centre + reach * np.array([-1, 0, 1])
    ax.plot(
        at, [row] * 3, label=label, markevery=[1], solid_capstyle="butt", **{**look.line, "linestyle": "-"}
    )
    if look.fill and not look.is_marked:
        ax.axvspan(at[0], at[2], color=style.PALE, linewidth=0, zorder=0)
