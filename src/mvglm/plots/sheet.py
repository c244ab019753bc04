"""The figure around the panels: a new one or the user's, with the legend and the caption outside the data."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from mvglm.errors import MvglmError
from mvglm.plots.labels import PLAIN, all_shortened, shortened, wrapped

MOST_PANELS = 48
_LEGEND_ROWS = 20

Key = tuple[Any, dict[str, Any]]  # a label in the legend, and the keywords of its line


class Sheet:
    """A figure with a panel at each (row, column) of ``places``.

    Make it only once all is computed, so that an error leaves no empty figure behind.

    Parameters
    ----------
    fewer
        How the user can ask for fewer panels.
    size, fixed_size
        The inches of the figure if it has one panel or, with ``fixed_size``, any number.
    """

    def __init__(
        self,
        places: Sequence[tuple[int, int]],
        ax: Axes | None,
        fewer: str = "",
        size: tuple[float, float] = (4.8, 3.8),
        fixed_size: bool = False,
    ) -> None:
        if ax is not None and not isinstance(ax, Axes):
            raise MvglmError(f"ax must be one matplotlib Axes, not {type(ax).__name__}.")
        if ax is not None and len(places) > 1:
            raise MvglmError(f"ax holds one panel, and this plot needs {len(places)}. Leave out ax. {fewer}")
        if len(places) > MOST_PANELS:
            raise MvglmError(
                f"This plot needs {len(places):,} panels, and the limit is {MOST_PANELS}. {fewer}"
            )
        self._is_own = ax is None
        if ax is not None:
            self.figure, self.panels = cast(Figure, ax.figure.figure), [ax]  # the root of any subfigure
            return
        rows, columns = (max(place[i] for place in places) + 1 for i in (0, 1))
        if len(places) > 1 and not fixed_size:
            side = 3.0 if columns < 3 else 2.3
            size = (side * columns + 0.4, 0.9 * side * rows + 0.7)
        self.figure = pyplot.figure(figsize=size)
        self.figure.set_layout_engine("constrained", w_pad=0.06, h_pad=0.06)
        grid = self.figure.add_gridspec(rows, columns)
        self.panels = [self.figure.add_subplot(grid[place]) for place in places]
        for panel in self.panels:
            panel.spines[["top", "right"]].set_visible(False)

    def finish(self, notes: Sequence[str], keys: Sequence[Key] = (), title: str = "") -> Figure:
        """Add the legend on the right and the notes below, and make room for both."""
        figure, ax = self.figure, self.panels[0]
        right = legend_height = below = 0.0
        if keys:
            right, legend_height = self._inches(self._legend(keys, title))
        if self._is_own:
            width = figure.get_figwidth() + right
            figure.set_figheight(max(figure.get_figheight(), legend_height + 0.2))
        else:
            width = ax.bbox.width / figure.dpi
        if notes:
            below = self._inches(self._caption(" ".join(notes), width))[1]
        self.make_room(right, below)
        return figure

    def make_room(self, right: float, below: float) -> None:
        """Free some inches: a figure of our own grows, and axes that no layout engine minds shrink."""
        figure, ax = self.figure, self.panels[0]
        if self._is_own:
            figure.set_size_inches(figure.get_figwidth() + right, figure.get_figheight() + below)
        elif figure.get_layout_engine() is None:
            shares = np.minimum(np.divide((right, below), ax.bbox.size) * figure.dpi, 0.5)
            ax.set_axes_locator(_Shrunk(ax, *shares))
            self.settle()

    def settle(self) -> None:
        """Give the panels the size and the limits that they will be drawn with."""
        if engine := self.figure.get_layout_engine():
            engine.execute(self.figure)
        for panel in self.panels:
            locator: Any = panel.get_axes_locator()
            panel.apply_aspect(locator(panel, None) if locator else None)

    def _inches(self, artist: Legend | Text) -> tuple[float, float]:
        box = artist.get_window_extent()
        return box.width / self.figure.dpi + 0.1, box.height / self.figure.dpi + 0.1

    def _legend(self, keys: Sequence[Key], title: str) -> Legend:
        # The labels are set afterwards, since matplotlib drops one that starts with an underscore.
        entries = [Line2D([], [], **style) for _, style in keys], ["label"] * len(keys)
        options: dict[str, Any] = {
            "ncols": math.ceil(len(keys) / _LEGEND_ROWS),
            "frameon": False,
            "handlelength": 3 if any(style["linestyle"] != "none" for _, style in keys) else 1,
            "alignment": "left",
            "fontsize": "small",
            "title_fontsize": "small",
        }
        if self._is_own:
            legend = self.figure.legend(*entries, loc="outside right upper", **options)
        else:
            legend = self.panels[0].legend(*entries, loc="upper left", bbox_to_anchor=(1, 1), **options)
        names = all_shortened([label for label, _ in keys])
        for text, name in zip(legend.get_texts(), names, strict=True):
            text.set(text=name, **PLAIN)
        legend.set_title(shortened(title))
        legend.get_title().set(**PLAIN)
        return legend

    def _caption(self, words: str, inches: float) -> Text:
        if self._is_own:
            text = self.figure.supxlabel(words, x=0.01, ha="left", fontsize="small", **PLAIN)
        else:
            ax = self.panels[0]
            under: Any = ("axes fraction", ax.xaxis.label)
            text = ax.annotate(
                words, (0, 0), (0, -4), under, "offset points", va="top", fontsize="small", **PLAIN
            )
        letter = text.get_window_extent().width / self.figure.dpi / max(map(len, words.split("\n")))
        text.set_text(wrapped(words, max(int(0.9 * inches / letter), 20)))
        return text


class _Shrunk:
    """A locator: the place of some axes, less a share on the right and below. It outlasts tight_layout."""

    def __init__(self, ax: Axes, right: float, below: float) -> None:
        self._earlier: Any = ax.get_axes_locator()
        self._right, self._below = right, below
        self.get_subplotspec = ax.get_subplotspec  # which tight_layout asks of a locator

    def __call__(self, ax: Any, renderer: Any) -> Bbox:
        box = self._earlier(ax, renderer) if self._earlier else ax.get_position(original=True)
        return Bbox.from_extents(
            box.x0, box.y0 + self._below * box.height, box.x1 - self._right * box.width, box.y1
        )


def flowing(count: int, columns: int) -> list[tuple[int, int]]:
    """Places that fill each row before the next."""
    return [divmod(i, columns) for i in range(count)]


def share(panels: Sequence[Axes], direction: str) -> None:
    """Give some panels one ``"x"`` or ``"y"`` scale."""
    for panel in panels[1:]:
        if direction == "x":
            panel.sharex(panels[0])
        else:
            panel.sharey(panels[0])
