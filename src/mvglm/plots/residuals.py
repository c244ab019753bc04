"""The residuals: scatter plots, and QQ plots of each response, each component and the distances."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib import colors
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import special, stats

from mvglm.analyses import prediction
from mvglm.errors import check_choice
from mvglm.inference.fit import Fit
from mvglm.plots import pairs, style
from mvglm.plots.labels import Scale
from mvglm.plots.selection import chosen_responses
from mvglm.plots.sheet import Sheet, flowing

KINDS = ("all", "scatter", "qq", "components", "distances")
_MOST_POINTS = 2000
_TAIL = 200
_BINS = 60
_SHADES = colors.LinearSegmentedColormap.from_list("density", ["#8fc1e3", "#0072b2", "#00182b"])

Panel = Callable[[Axes], None]


def plot_residuals(fit: Fit, kind: str, responses: Any, ax: Axes | None) -> Figure:
    kinds = KINDS if check_choice("kind", kind, KINDS) == "all" else (kind,)
    rows, notes = fit.sample.require_rows("A residual plot"), list[str]()
    shown = chosen_responses(fit, responses, notes if {"scatter", "qq"} & set(kinds) else [])
    joint = fit.find_responses(responses, "responses")  # the components and the distances take them all
    # Where the model fits a response exactly, what is left is rounding.
    residuals = fit.residuals("A residual plot") * (fit.error.sums_of_squares > 0)
    if rows.weights is not None:
        residuals *= np.sqrt(rows.weights)[:, None]
        notes.append("Each residual is multiplied by the root of its weight.")
    names = [f"{name} residual" for name in fit.responses]
    qq = functools.partial(_qq, counts=rows.counts)
    scatter = functools.partial(_scatter, counts=rows.counts)

    panels: list[Panel] = []
    if "qq" in kinds:
        sizes = np.sqrt(fit.error.sums_of_squares / fit.sample.nobs)
        panels += [functools.partial(qq, residuals[:, j], names[j], sizes[j], None) for j in shown]
    error = fit.error.transformed(np.eye(len(fit.responses))[:, joint])
    joint_names, last = [fit.responses[j] for j in joint], list[Panel]()
    if kind == "all" and error.is_singular:
        notes.append(f"No components or distances are drawn. {fit.singularity(error, joint_names)}")
    elif {"components", "distances"} & set(kinds):
        fit.require_regular(error, joint_names)
        # The principal components of the correlations, which no change of unit alters
        lengths = np.sqrt(error.sums_of_squares)
        _, roots, axes = np.linalg.svd(error.factor / lengths, full_matrices=False)
        axes *= np.sign(axes[np.arange(len(axes)), np.abs(axes).round(9).argmax(axis=1)])[:, None]
        scores = residuals[:, joint] @ (axes.T / lengths[:, None] / roots * np.sqrt(error.df))
        left = error.df / fit.sample.nobs  # the share of the errors' variance that residuals keep
        if kind == "components" or (kind == "all" and len(joint) > 1):
            for k, root in enumerate(roots[: len(shown)]):
                name = f"Component {k + 1} ({root**2 / len(joint):.0%})"
                panels.append(functools.partial(qq, scores[:, k], name, np.sqrt(left), None))
            if len(shown) < len(joint):
                notes.append(f"The first {len(shown)} of {len(joint):,} components are shown.")
        if "distances" in kinds:
            distances = np.einsum("ij,ij->i", scores, scores)
            last.append(functools.partial(qq, distances, "Squared distance", left, len(joint)))
    if (panels or last) and fit.sample.nobs > _MOST_POINTS:
        notes.append(f"QQ plots show the {_TAIL} cases at each end and evenly spaced ones between.")
    if "scatter" in kinds:
        for view in pairs.views(len(shown)):
            x, y = shown[view[0]], shown[view[-1]]
            across, name = residuals[:, x], names[x]
            if x == y:
                across, name = prediction.predict(fit, None).to_numpy()[:, x], f"Fitted {fit.responses[x]}"
            panels.append(functools.partial(scatter, across, name, residuals[:, y], names[y]))
        if len(rows) > _MOST_POINTS:
            notes.append("Scatter plots shade every case by density, on a log scale.")
        elif rows.counts is not None:
            notes.append("Scatter plots show each row once, whatever its frequency.")

    panels += last
    columns = (
        min(max(len(shown), 3), 6) if kind == "all" else 2 if len(panels) == 4 else 3 + (len(panels) > 9)
    )
    fewer = "kind='distances' gives one panel; so do 'qq' of one response and 'scatter' of two."
    sheet = Sheet(flowing(len(panels), columns), ax, fewer, size=(4.2, 3.8))
    for draw, panel in zip(panels, sheet.panels, strict=True):
        draw(panel)
    return sheet.finish(notes)


def _ranks(n: int) -> np.ndarray:
    """The ranks to draw, from 0: all of few; of many, both tails and an even spread of the rest."""
    if n <= _MOST_POINTS:
        return np.arange(n)
    edge = special.ndtri(_TAIL / n)
    middle = n * special.ndtr(np.linspace(edge, -edge, 600))
    return np.unique(np.concatenate([np.arange(_TAIL), middle, np.arange(n - _TAIL, n)]).astype(np.int64))


def _qq(
    values: np.ndarray, name: str, slope: float, df: int | None, ax: Axes, counts: np.ndarray | None
) -> None:
    """Ordered cases against the quantiles of χ² on ``df``, or else of the normal law."""
    n = len(values) if counts is None else round(counts.sum())
    ranks = _ranks(n)
    if counts is None:
        ordered = np.sort(values)[ranks]
    else:
        order = np.argsort(values)
        ordered = values[order[np.searchsorted(counts[order].cumsum(), ranks, side="right")]]
    expected = special.ndtri((ranks + 0.5) / n) if df is None else stats.chi2.ppf((ranks + 0.5) / n, df)
    ax.plot(expected, ordered, **style.dots(0))
    ends = expected[[0, -1]]
    ax.plot(ends, slope * ends, **style.line(0, color=style.INK, linewidth=0.8))
    Scale("Normal quantile" if df is None else f"χ² quantile, {df} df").apply(ax.xaxis)
    Scale(name).apply(ax.yaxis)


def _scatter(
    x: np.ndarray, x_name: str, y: np.ndarray, y_name: str, ax: Axes, counts: np.ndarray | None
) -> None:
    """Points or, for many, a density in which a lone case still shows."""
    scale = Scale.spanning(x_name, x)
    x = x - scale.origin
    if len(x) <= _MOST_POINTS:
        ax.plot(x, y, **style.dots(0))
    else:
        (across, x_edges), (up, y_edges) = _binned(x), _binned(y)
        density = np.bincount(up * _BINS + across, counts, _BINS**2).reshape(_BINS, _BINS)
        norm = colors.LogNorm(1, float(max(density.max(), 2)))
        ax.pcolormesh(
            x_edges, y_edges, np.ma.masked_equal(density, 0), cmap=_SHADES, norm=norm, rasterized=True
        )
        ax.use_sticky_edges = False
    ax.axhline(0, color=style.PALE, linewidth=0.8, zorder=0)
    scale.apply(ax.xaxis)
    Scale(y_name).apply(ax.yaxis)


def _binned(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each value's bin, and the bins' edges."""
    low = values.min()
    width = (np.ptp(values) or abs(low) or 1.0) / (_BINS - 1)
    return np.rint((values - low) / width).astype(np.intp), low + width * (np.arange(_BINS + 1) - 0.5)
