"""Marginal means with their confidence ellipses."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mvglm.analyses.means.grid import as_names
from mvglm.errors import MvglmError, listing
from mvglm.inference import multiplicity
from mvglm.inference.fit import Fit
from mvglm.plots import labels, pairs, style
from mvglm.plots.means import Means
from mvglm.plots.selection import chosen_responses, limited


def _measures(fit: Fit, responses: Any) -> list[str]:
    """The measures that serve as the axes; none where the axes are the responses themselves."""
    measures = fit.design.within.measures if fit.design.within else ()
    if responses is None:
        return list(measures) if len(measures) > 1 else []
    names = [responses] if isinstance(responses, str) else responses
    return list(names) if isinstance(names, (list, tuple)) and all(n in measures for n in names) else []


def plot_ellipses(fit: Fit, by: Any, responses: Any, alpha: float, ax: Axes | None) -> Figure:
    design, notes, measures = fit.design, list[str](), _measures(fit, responses)
    inner = list(design.within.factors) if design.within else []
    cells = [factor.name for factor in design.factors] + inner * bool(measures)
    means = Means(fit, cells if by is None else as_names(by), alpha)
    grid = means.grid
    # For each combination of within levels, the M whose columns are the axes
    if measures:
        every = list(grid.transforms)
        names = [every[m] for m in limited([*map(every.index, measures)], measures, responses is None, notes)]
        transforms = np.stack([grid.transforms[name].T for name in names], axis=2)
    elif any(grid.is_within):
        raise MvglmError(
            f"The axes are responses, each at one level of {listing(inner)}, so by can name only "
            "between-subject factors. For the means of a within factor, use plot_profiles()."
        )
    else:
        chosen = chosen_responses(fit, responses, notes)
        names, transforms = [fit.responses[j] for j in chosen], np.eye(len(fit.responses))[None, :, chosen]
    drawn = np.flatnonzero(means.known)
    style.check_groups(len(drawn), "means", "Name fewer factors in by.")
    for M in transforms:
        pairs.require_regular(fit, M, names)

    df, shapes = fit.error.df, []
    # Roy's bound for one function is Hotelling's T², and with one response, Student's t.
    radius = multiplicity.critical_value("roy", alpha, df, count=1, rank=1, p=min(len(names), 2))
    for g, (i, label) in enumerate(zip(drawn, grid.labels(drawn, range(len(grid.names))), strict=True)):
        function, M = grid.functions[grid.row[[i]]], transforms[grid.column[i]]
        factor = fit.error.transformed(M).factor * np.linalg.norm(function.coordinates) * radius / np.sqrt(df)
        centre = fit.solution.estimate(function, M)[0]
        shapes.append(
            pairs.Ellipsoid(label if grid.names else "Mean", centre, factor, style.marked_line(g), 0.1)
        )

    title, is_pair = ", ".join(grid.names), len(names) > 1
    what = "ellipse of each pair of means" if is_pair else "interval of each mean"
    notes = [f"{labels.percent(alpha)} confidence {what}.", *means.notes(bool(measures)), *notes]
    return pairs.draw(shapes, names, ax, title).finish(notes, [s.key for s in shapes if is_pair], title)
