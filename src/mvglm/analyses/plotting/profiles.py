"""What a profile plot shows: marginal means, with intervals for each mean or for changes within subjects.

Cousineau's intervals are those of each value less its subject's mean over the J occasions drawn. Morey
multiplies their variance by J/(J − 1), which centring took away. Where the means are plain groups' own, each
group's scatter gives that variance, as is usual. Otherwise the estimator gives it, as the variance of each
mean less the average of its J. For one complete group the two are the same.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse, stats

from mvglm.analyses.plotting.means import caption
from mvglm.analyses.plotting.points import Points, read_variables
from mvglm.analyses.plotting.subjects import traces
from mvglm.core import linalg
from mvglm.core.reduction import Reduction
from mvglm.core.rows import margin
from mvglm.errors import DataError, MvglmError, check_choice, check_probability, warn
from mvglm.inference.level_contrasts import spacing
from mvglm.plots import labels, style
from mvglm.plots.profiles import MOST_BARS, Profiles, Role, draw_profiles

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from mvglm.inference.fit import Fit


def plot_profiles(fit: Fit, by: Any, subjects: bool, intervals: str, alpha: float, ax: Axes | None) -> Figure:
    check_choice("intervals", intervals, ("confidence", "within", "none"))
    if not isinstance(subjects, (bool, np.bool_)):
        raise MvglmError(f"subjects must be True or False, not {subjects!r}.")
    alpha, points = check_probability("alpha", alpha), Points(fit, by)
    style.check_groups(len(points.line_levels), "lines", "Name a factor with fewer levels first in by.")
    across, shown, notes = points.roles[points.across], np.flatnonzero(points.is_estimable), list[str]()

    means, margins = np.full((2, len(points.measures), len(points.codes)), np.nan)
    means[:, shown] = [fit.estimator.estimates(K[shown]) for K in points.estimands()]
    if intervals != "none":
        standard_errors = _within_errors if intervals == "within" else _own_errors
        se, df, description = standard_errors(points, shown)
        margins[:, shown] = stats.t.isf(alpha / 2, df) * se
        shape = "Bars" if len(across.levels) <= MOST_BARS else "Bands"
        notes.append(f"{shape}: {labels.percent(alpha)} {description}.")
    own = traces(points, notes) if subjects else None
    notes += caption(points.grid)
    if not points.is_across_responses and (doubt := points.grid.order_warning(points.across)):
        warn(doubt)
        notes.append("The levels along the axis are in alphabetical order.")

    lines = None
    if points.lines:
        role = points.roles[points.lines[0]]
        lines = Role(role.name, [role.levels[code] for code in points.line_levels[:, 0]])
    is_occasion = points.is_repeated[points.across] and not points.is_across_responses
    profiles = Profiles(
        across=across,
        positions=spacing(across.levels) if is_occasion else None,
        lines=lines,
        split=[points.roles[j] for j in points.split],
        panels=points.panels,
        measures=points.measures,
        values=points.arranged(np.array([means, means - margins, means + margins])),
        traces=own,
    )
    return draw_profiles(profiles, notes, ax)


def _own_errors(points: Points, shown: np.ndarray) -> tuple[np.ndarray, np.ndarray, str]:
    """The standard errors and the df of some points, as measures × points, and the intervals' name."""
    estimator, estimands = points.fit.estimator, [K[shown] for K in points.estimands()]
    se = np.array([estimator.standard_errors(K) for K in estimands])
    return se, np.array([estimator.df(K) for K in estimands]), "confidence interval of each mean"


def _within_errors(points: Points, shown: np.ndarray) -> tuple[np.ndarray, np.ndarray, str]:
    """The same without the differences between subjects."""
    if not any(points.is_repeated):
        raise MvglmError(
            "intervals='within' needs several values of each subject in the plot: a within factor, or "
            "responses in one unit. Leave it out for each mean's own interval."
        )
    between = [j for j, is_repeated in enumerate(points.is_repeated) if not is_repeated]
    group = margin(points.codes[shown], between)[0]
    sizes = np.bincount(group)[group]
    membership = sparse.csr_array((np.ones(len(group)), (np.arange(len(group)), group)))
    centring = sparse.identity(len(group)) - sparse.diags(1 / sizes) @ membership @ membership.T
    morey = np.sqrt(sizes / np.where(sizes > 1, sizes - 1, np.nan))

    cells = _plain_groups(points)
    if cells is None:
        estimator, estimands = points.fit.estimator, [K[shown].combined(centring) for K in points.estimands()]
        se = np.array([estimator.standard_errors(K) for K in estimands])
        df = np.array([estimator.df(K) for K in estimands])
        return morey * se, df, "within-subject intervals (Cousineau–Morey, from the model’s covariance)"

    variables = read_variables(points.fit.design, points.grid.names)
    factors = sorted(between, key=lambda j: variables[j].position)
    cell_of = {tuple(levels): c for c, levels in enumerate(cells.cells.tolist())}
    cell = np.array([cell_of[tuple(levels)] for levels in points.codes[shown][:, factors].tolist()])
    df = cells.counts[cell] - 1
    se = np.empty((len(points.measures), len(shown)))
    for m, M in enumerate(points.transforms()):
        centred = M[:, shown] @ centring.T
        for c, root in enumerate(cells.scatter):
            se[m, cell == c] = linalg.norms(root @ centred[:, cell == c])
    return morey * se / np.sqrt(df * cells.weights[cell]), df, "within-subject intervals (Cousineau–Morey)"


def _plain_groups(points: Points) -> Reduction | None:
    """The cells with a scatter for each, if the plot's means are the cells' observed ones."""
    fit, design = points.fit, points.fit.design
    reduction, factors = fit.sample.reduction, tuple(range(len(design.factors)))
    is_averaged = any(factor.name in points.grid.averaged for factor in design.factors)
    is_saturated = fit.solution.rank == len(reduction.cells) and not design.covariates
    if not fit.has_sscp or is_averaged or not is_saturated or reduction.counts.min() < 2:
        return None
    try:
        return fit.cell_scatter(factors, "A group's own variance")
    except DataError:  # only a pooled scatter was given or kept
        return None
