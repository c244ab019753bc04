"""Text that is drawn as it was written, and axes whose numbers can be read at any offset."""

from __future__ import annotations

import math
import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import AutoLocator, ScalarFormatter

PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}
_MOST_LINES = 3
_LINE = 0.18  # inches

# C(column) or C(column, coding), where the column may be quoted and the coding may hold brackets
_CODED_COLUMN = re.compile(
    r"""\bC\(\s*
    (?: `(?P<ticked>[^`]*)` | Q\((?P<quote>['"])(?P<quoted>.*?)(?P=quote)\) | (?P<bare>\w+) )
    \s* (?: , (?: [^()] | \( (?: [^()] | \([^()]*\) )* \) )* )? \)""",
    re.VERBOSE,
)


def without_coding(names: Sequence[Any]) -> list[str]:
    """Factors or terms as a reader knows them: ``Diet:time`` for ``C(Diet, Sum):time``.

    They stay as written if that would make two alike, as with ``dose`` and ``C(dose)``.
    """
    written = [str(name) for name in names]
    plain = [_CODED_COLUMN.sub(r"\g<ticked>\g<quoted>\g<bare>", name) for name in written]
    return plain if len(set(plain)) == len(set(written)) else written


def wrapped(text: object, width: int = 30) -> str:
    """Text in lines of at most ``width`` characters."""
    lines = str(text).split("\n")
    return "\n".join(line if len(line) <= width else textwrap.fill(line, width) for line in lines)


def shortened(label: object, width: int = 30) -> str:
    """A label in a few lines. One that is too long for them loses its middle."""
    text = wrapped(label, width)
    lines = text.split("\n")
    if len(lines) <= _MOST_LINES:
        return text
    end = " ".join(str(label).split())[1 - width :]
    return "\n".join([*lines[: _MOST_LINES - 1], f"…{end}"])


def all_shortened(names: Sequence[Any], width: int = 30) -> list[str]:
    """Labels that are read together. If shortening makes two alike, all are numbered."""
    short = [shortened(name, width) for name in names]
    if len(set(short)) == len(set(map(str, names))):
        return short
    return [shortened(f"({number}) {name}", width) for number, name in enumerate(names, 1)]


def at_level(factor: str, level: object) -> str:
    """``factor = level``, in which a long factor leaves room for the level."""
    if len(factor) > 24:
        factor = f"{factor[:23]}…"
    return f"{factor} = {level}"


def percent(alpha: float) -> str:
    """The confidence level."""
    return f"{100 * (1 - alpha):.12g}%"


@dataclass(frozen=True)
class Scale:
    """A numeric axis, on which a value is drawn less ``origin``.

    matplotlib prints its own offset to ten digits, which misplaces values near 1e12. So a large offset
    is taken out of the data, and written in full in the label.
    """

    name: str
    origin: float = 0.0

    @classmethod
    def spanning(cls, name: str, values: Any) -> Scale:
        """The scale for some values, of which any may be missing."""
        finite = np.asarray(values)[np.isfinite(values)]
        if not finite.size:
            return cls(name)
        low, high = float(finite.min()), float(finite.max())
        if not 0 < 1e5 * (high - low) < abs(low):
            return cls(name)
        place = max(math.floor(math.log10(high - low)) + 3, math.floor(math.log10(abs(low))) - 14)
        return cls(name, round(low, -place))

    def apply(self, axis: Axis) -> None:
        """Label an axis and set its numbers."""
        label = self.name
        if self.origin:
            sign = "−" if self.origin > 0 else "+"
            label += f" {sign} {abs(self.origin):,.15g}"
        name_axis(axis, label)
        with matplotlib.rc_context({"text.usetex": False}):  # the only way to set it before matplotlib 3.10
            formatter = ScalarFormatter(useOffset=False)
        formatter.set_powerlimits((-3, 5))
        axis.set_major_formatter(formatter)
        locator = axis.get_major_locator()
        if isinstance(locator, AutoLocator):
            locator.set_params(steps=[1, 2, 5, 10], min_n_ticks=3)
        for text in (axis.get_offset_text(), *(tick.label1 for tick in axis.majorTicks)):
            text.set_usetex(False)


def name_axis(axis: Axis, name: str) -> None:
    """Label an axis. A short vertical one takes shorter lines, which would otherwise leave the figure."""
    width = 30
    if axis is axis.axes.yaxis:
        width = int(np.clip(12 * axis.axes.bbox.height / axis.axes.figure.dpi, 22, width))
    axis.set_label_text(shortened(name, width), **PLAIN)


def name_panel(ax: Axes, lines: Sequence[str]) -> None:
    ax.set_title("\n".join(shortened(line, 26) for line in lines), fontsize="medium", **PLAIN)


def name_rows(ax: Axes, names: Sequence[Any]) -> None:
    """Name the rows 0, 1, ... of the vertical axis, from the top down."""
    ax.set_yticks(range(len(names)), all_shortened(names), **PLAIN)
    ax.set_ylim(len(names) - 0.4, -0.6)


def inches_of_rows(names: Sequence[Any]) -> tuple[float, float]:
    """About the width that the names of some rows take, and the height that the rows need."""
    lines = [name.split("\n") for name in all_shortened(names)]
    letters = max(len(line) for name in lines for line in name)
    return 0.08 * letters, len(names) * (0.13 + _LINE * max(map(len, lines)))


def extra_inches(names: Sequence[Any], width: int = 30) -> float:
    """About the height that the tallest of some labels takes beyond one line."""
    return _LINE * max(shortened(name, width).count("\n") for name in names)


def size(ax: Axes, words: str, **font: Any) -> np.ndarray:
    """The width and the height of some text, in points."""
    trial = ax.text(0, 0, words, **PLAIN, **font)
    points = np.array(trial.get_window_extent().size) * 72 / ax.figure.dpi
    trial.remove()
    return points


def name_levels(ax: Axes, positions: np.ndarray, levels: Sequence[Any]) -> float:
    """Name the levels along the x-axis, which has its final size: slanted if need be, and some of many.

    Returns the inches of height that the names take beyond one line.
    """
    if all(isinstance(level, datetime) and str(level).endswith(" 00:00:00") for level in levels):
        levels = [level.date() for level in levels]
    elif all(isinstance(level, float) for level in levels):
        levels = [f"{level:.12g}" for level in levels]
    names = all_shortened(levels, 20)
    font = float(ax.xaxis.majorTicks[0].label1.get_fontsize())
    at = (positions - positions.min()) / np.ptp(ax.get_xlim()) * ax.bbox.width * 72 / ax.figure.dpi
    longest = sorted(names, key=len)[-20:]
    width, height = np.max([size(ax, name, fontsize=font) for name in longest], axis=0)

    shown = _spaced(at, width + 0.4 * font)
    slant: dict[str, Any] = {}
    if len(shown) < len(names) and width > 2.5 * font:
        shown = _spaced(at, 1.4 * height)
        slant = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
        height = 0.7 * (width + height)
    ax.set_xticks(positions[shown], [names[i] for i in shown], **PLAIN, **slant)
    return max(float(height) - font, 0) / 72


def _spaced(places: np.ndarray, room: float) -> list[int]:
    """From the left, the places that lie at least ``room`` beyond the last one kept."""
    first, *later = np.argsort(places)
    kept = [first]
    for i in later:
        if places[i] - places[kept[-1]] >= room:
            kept.append(i)
    return kept
