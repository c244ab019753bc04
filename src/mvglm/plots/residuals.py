"""Panels of residuals: QQ plots and scatter plots, of any number of cases."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib import colors
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import special, stats

from mvglm.plots import style
from mvglm.plots.labels import Scale
from mvglm.plots.sheet import Sheet, flowing

_MOST_POINTS = 2000
_TAIL = 200
_BINS = 60
_SHADES = colors.LinearSegmentedColormap.from_list("density", ["#8fc1e3", "#0072b2", "#00182b"])


@dataclass(frozen=True)
class QQ:
    """Ordered values against the quantiles of χ² on ``df``, or else of the normal distribution.

    The line has this ``slope``. ``counts`` are any frequencies, and a NaN is left out.
    """

    name: str
    values: np.ndarray
    counts: np.ndarray | None
    slope: float
    df: int | None = None

    def draw(self, ax: Axes) -> list[str]:
        """Draw, and return what the caption must say."""
        is_seen = ~np.isnan(self.values)
        values = self.values[is_seen]
        if self.counts is None:
            n = len(values)
            ordered = np.sort(values)[_ranks(n)]
        else:
            order = np.argsort(values)
            reached = self.counts[is_seen][order].cumsum()
            n = round(reached[-1])
            ordered = values[order[np.searchsorted(reached, _ranks(n), side="right")]]
        shares = (_ranks(n) + 0.5) / n
        if self.df is None:
            expected, quantile = special.ndtri(shares), "Normal quantile"
        else:
            expected, quantile = stats.chi2.ppf(shares, self.df), f"χ² quantile, {self.df} df"
        ax.plot(expected, ordered, **style.dots(0))
        ends = expected[[0, -1]]
        ax.plot(ends, self.slope * ends, **style.line(0, color=style.INK, linewidth=0.8))
        Scale(quantile).apply(ax.xaxis)
        Scale(self.name).apply(ax.yaxis)
        if n > _MOST_POINTS:
            return [f"QQ plots show the {_TAIL} cases at each end and evenly spaced ones between."]
        return []


@dataclass(frozen=True)
class Scatter:
    """Points or, for many, a density in which a lone case still shows. A pair with a NaN is left out."""

    x_name: str
    x: np.ndarray
    y_name: str
    y: np.ndarray
    counts: np.ndarray | None

    def draw(self, ax: Axes) -> list[str]:
        """Draw, and return what the caption must say."""
        is_seen, notes = ~np.isnan(self.x + self.y), []
        scale = Scale.spanning(self.x_name, self.x)
        x, y = self.x[is_seen] - scale.origin, self.y[is_seen]
        if len(x) > _MOST_POINTS:
            _draw_density(ax, x, y, None if self.counts is None else self.counts[is_seen])
            notes.append("Scatter plots shade every case by density, on a log scale.")
        else:
            ax.plot(x, y, **style.dots(0))
            if self.counts is not None:
                notes.append("Scatter plots show each row once, whatever its frequency.")
        ax.axhline(0, **style.RULE)
        scale.apply(ax.xaxis)
        Scale(self.y_name).apply(ax.yaxis)
        return notes


def draw_residuals(
    panels: Sequence[QQ | Scatter], columns: int, notes: Sequence[str], ax: Axes | None
) -> Figure:
    fewer = "kind='distances' gives one panel; so do 'qq' of one response and 'scatter' of two."
    sheet = Sheet(flowing(len(panels), columns), ax, fewer, size=(4.2, 3.8))
    thinning = [note for panel, own in zip(panels, sheet.panels, strict=True) for note in panel.draw(own)]
    return sheet.finish([*notes, *dict.fromkeys(thinning)])


def _ranks(n: int) -> np.ndarray:
    """The ranks to draw, from 0: all of few; of many, both tails and an even spread of the rest."""
    if n <= _MOST_POINTS:
        return np.arange(n)
    edge = special.ndtri(_TAIL / n)
    middle = n * special.ndtr(np.linspace(edge, -edge, 600))
    return np.unique(np.concatenate([np.arange(_TAIL), middle, np.arange(n - _TAIL, n)]).astype(np.int64))


def _draw_density(ax: Axes, x: np.ndarray, y: np.ndarray, counts: np.ndarray | None) -> None:
    (across, x_edges), (up, y_edges) = _binned(x), _binned(y)
    density = np.bincount(up * _BINS + across, counts, _BINS**2).reshape(_BINS, _BINS)
    norm = colors.LogNorm(1, float(max(density.max(), 2)))
    ax.pcolormesh(x_edges, y_edges, np.ma.masked_equal(density, 0), cmap=_SHADES, norm=norm, rasterized=True)
    ax.use_sticky_edges = False


def _binned(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each value's bin, and the bins' edges."""
    low = values.min()
    width = (np.ptp(values) or abs(low) or 1.0) / (_BINS - 1)
    return np.rint((values - low) / width).astype(np.intp), low + width * (np.arange(_BINS + 1) - 0.5)
