"""Text that is drawn as it was written, and axes whose numbers can be read at any offset."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import AutoLocator, ScalarFormatter

PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}


def wrapped(text: object, width: int = 30) -> str:
    """Text in lines of at most ``width`` characters."""
    lines = str(text).split("\n")
    return "\n".join(line if len(line) <= width else textwrap.fill(line, width) for line in lines)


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
        low, high = float(np.nanmin(values)), float(np.nanmax(values))
        if not 0 < 1e5 * (high - low) < abs(low):
            return cls(name)
        place = max(math.floor(math.log10(high - low)) + 3, math.floor(math.log10(abs(low))) - 14)
        return cls(name, round(low, -place))

    def apply(self, axis: Axis) -> None:
        """Label an axis and set its numbers."""
        shift = f" {'−' if self.origin > 0 else '+'} {abs(self.origin):,.15g}" if self.origin else ""
        name_axis(axis, self.name + shift)
        formatter = ScalarFormatter(useOffset=False)
        vars(formatter)["_usetex"] = False  # matplotlib 3.8 has no setter
        formatter.set_powerlimits((-3, 5))
        axis.set_major_formatter(formatter)
        if isinstance(locator := axis.get_major_locator(), AutoLocator):
            locator.set_params(steps=[1, 2, 5, 10], min_n_ticks=3)
        for text in (axis.get_offset_text(), *(tick.label1 for tick in axis.majorTicks)):
            text.set_usetex(False)


def name_axis(axis: Axis, name: str) -> None:
    axis.set_label_text(wrapped(name), **PLAIN)


def name_rows(axis: Axis, names: Sequence[Any]) -> None:
    """Name the rows 0, 1, ... of a vertical axis, from the top down."""
    axis.set_ticks(range(len(names)), [wrapped(name) for name in names], **PLAIN)
    axis.axes.set_ylim(len(names) - 0.4, -0.6)


def size(ax: Axes, words: str, **font: Any) -> np.ndarray:
    """The width and the height of some text, in points."""
    trial = ax.text(0, 0, words, **PLAIN, **font)
    found = np.array(trial.get_window_extent().size) * 72 / ax.figure.dpi
    trial.remove()
    return found


def name_levels(ax: Axes, positions: np.ndarray, levels: Sequence[Any]) -> float:
    """Name the levels along the x-axis, which has its final size: slanted if need be, and some of many.

    Returns the inches of height that slanting takes.
    """
    names, font = (
        [wrapped(level, 20) for level in levels],
        float(ax.xaxis.majorTicks[0].label1.get_fontsize()),
    )
    if all(isinstance(level, datetime) and str(level).endswith(" 00:00:00") for level in levels):
        names = [name.removesuffix(" 00:00:00") for name in names]
    at = (positions - positions.min()) / np.ptp(ax.get_xlim()) * ax.bbox.width * 72 / ax.figure.dpi
    width, height = np.max([size(ax, n, fontsize=font) for n in sorted(names, key=len)[-20:]], axis=0)

    def apart(room: float) -> list[int]:
        first, *later = np.argsort(at)
        kept = [first]
        for i in later:
            if at[i] - at[kept[-1]] >= room:
                kept.append(i)
        return kept

    kept, slant = apart(width + 0.4 * font), dict[str, Any]()
    if len(kept) < len(names) and width > 2.5 * font:
        kept, slant = apart(1.4 * height), {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    ax.set_xticks(positions[kept], [names[i] for i in kept], **PLAIN, **slant)
    return float(0.7 * width / 72) if slant else 0.0
