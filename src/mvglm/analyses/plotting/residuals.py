"""What the residual plots show: each response's residuals, their components, and their distances."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import stats

from mvglm.analyses.plotting.selection import chosen_responses
from mvglm.core import linalg
from mvglm.errors import DataError, check_choice, counted
from mvglm.inference import likelihood_residuals
from mvglm.inference.fit import Fit
from mvglm.plots.ellipsoids import views
from mvglm.plots.residuals import QQ, Scatter, draw_residuals

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_KINDS = ("all", "scatter", "qq", "components", "distances")
_PURPOSE = "A residual plot"


@dataclass(frozen=True)
class _Subjects:
    """Each subject's weighted residuals as one row, with NaN at its gaps, and their squared distance.

    Attributes
    ----------
    roots, group
        A root of the error covariance of each group that has a complete subject, and each subject's group.
    kept
        The share of the errors' variance that residuals keep.
    """

    residuals: np.ndarray
    distances: np.ndarray
    counts: np.ndarray | None
    roots: dict[int, np.ndarray]
    group: np.ndarray
    kept: float


def plot_residuals(fit: Fit, kind: str, responses: Any, ax: Axes | None) -> Figure:
    kinds = set(_KINDS) if check_choice("kind", kind, _KINDS) == "all" else {kind}
    rows, notes = fit.sample.require_rows(_PURPOSE), list[str]()
    shown = chosen_responses(fit, responses, notes if kinds & {"scatter", "qq"} else [])
    residuals = fit.residuals(_PURPOSE)
    if rows.weights is not None:
        notes.append("Each residual is multiplied by the root of its weight.")

    qq, scatter, components, distances = list[QQ](), list[Scatter](), list[QQ](), list[QQ]()
    if kinds & {"scatter", "qq"}:
        qq, scatter = _of_each_response(fit, residuals, shown, notes)
    if kinds & {"components", "distances"}:
        chosen = fit.find_responses(responses, "responses")
        if fit.likelihood is None:
            subjects = _by_least_squares(fit, residuals, chosen, kind, notes)
        else:
            subjects = _by_likelihood(fit, residuals, chosen)
        if subjects and "components" in kinds:
            components = _components(subjects, max(len(shown), 3), kind, notes)
        if subjects and "distances" in kinds:
            distances = [_distances(subjects, notes)]
    by_kind: dict[str, Any] = {"qq": qq, "components": components, "scatter": scatter, "distances": distances}
    panels = [panel for name, own in by_kind.items() if name in kinds for panel in own]
    return draw_residuals(panels, _columns(kind, len(panels), len(shown)), notes, ax)


def _columns(kind: str, n_panels: int, n_responses: int) -> int:
    if kind == "all":
        return min(max(n_responses, 3), 6)
    if n_panels == 4:
        return 2
    return 3 if n_panels <= 9 else 4


def _weighted(fit: Fit, residuals: np.ndarray) -> np.ndarray:
    weights = fit.sample.require_rows(_PURPOSE).weights
    return residuals if weights is None else residuals * np.sqrt(weights)[:, None]


def _of_each_response(
    fit: Fit, residuals: np.ndarray, shown: list[int], notes: list[str]
) -> tuple[list[QQ], list[Scatter]]:
    rows, scaled = fit.sample.require_rows(_PURPOSE), _weighted(fit, residuals)
    names = [f"{name} residual" for name in fit.responses]
    if fit.likelihood is None:
        scaled = scaled * (fit.error.sums_of_squares > 0)  # what an exact fit leaves is rounding
    elif fit.design.occasions or fit.likelihood.groups:
        variances = fit.likelihood.slot_covariances.diagonal(axis1=1, axis2=2)
        slots = likelihood_residuals.places(fit.sample)[1]
        scaled = scaled / np.sqrt(variances[fit.sample.row_groups()[:, None], slots])
        names = [f"Standardised {name}" for name in names]
        notes.append("A standardised residual is divided by the fitted standard deviation of its error.")

    qq = [
        QQ(names[j], scaled[:, j], rows.counts, _root_mean_square(scaled[:, j], rows.counts)) for j in shown
    ]
    if len(shown) == 1:
        (j,) = shown
        fitted = rows.responses[j] - residuals[:, j]
        return qq, [Scatter(f"Fitted {fit.responses[j]}", fitted, names[j], scaled[:, j], rows.counts)]
    pairs = [(shown[first], shown[second]) for first, second in views(len(shown))]
    return qq, [Scatter(names[x], scaled[:, x], names[y], scaled[:, y], rows.counts) for x, y in pairs]


def _root_mean_square(values: np.ndarray, counts: np.ndarray | None) -> float:
    is_seen = ~np.isnan(values)
    return float(
        np.sqrt(np.average(values[is_seen] ** 2, weights=None if counts is None else counts[is_seen]))
    )


def _by_least_squares(
    fit: Fit, residuals: np.ndarray, chosen: list[int], kind: str, notes: list[str]
) -> _Subjects | None:
    """None if the responses' E is singular and the plot has other panels."""
    error, names = fit.error.transformed(fit.identity[:, chosen]), [fit.responses[j] for j in chosen]
    if kind == "all" and error.is_singular:
        notes.append(f"No components or distances are drawn. {fit.singularity(error, names)}")
        return None
    fit.require_regular(error, names)
    root, weighted = error.triangle / np.sqrt(error.df), _weighted(fit, residuals[:, chosen])
    distances = linalg.norms(linalg.whiten(weighted, root).T) ** 2
    counts, group = fit.sample.require_rows(_PURPOSE).counts, np.zeros(len(weighted), np.intp)
    return _Subjects(weighted, distances, counts, {0: root}, group, error.df / fit.sample.nobs)


def _by_likelihood(fit: Fit, residuals: np.ndarray, chosen: list[int]) -> _Subjects:
    assert fit.likelihood is not None
    sample, covariances = fit.sample, fit.likelihood.slot_covariances
    residuals = np.where(np.isin(np.arange(len(fit.responses)), chosen), residuals, np.nan)
    wide = likelihood_residuals.by_subject(sample, _weighted(fit, residuals))
    slots = np.flatnonzero(~np.isnan(wide).all(axis=0))
    first_row = np.unique(likelihood_residuals.places(sample)[0], return_index=True)[1]
    group, counts = sample.row_groups()[first_row], sample.require_rows(_PURPOSE).counts
    complete = np.unique(group[~np.isnan(wide[:, slots]).any(axis=1)]).tolist()
    return _Subjects(
        residuals=wide[:, slots],
        distances=likelihood_residuals.distances(sample, covariances, residuals),
        counts=None if counts is None else counts[first_row],
        roots={g: np.linalg.cholesky(covariances[g][np.ix_(slots, slots)]).T for g in complete},
        group=group,
        kept=1.0,
    )


def _components(subjects: _Subjects, most: int, kind: str, notes: list[str]) -> list[QQ]:
    """The standardised principal components of the correlations, which no change of unit alters."""
    size, is_complete = subjects.residuals.shape[1], ~np.isnan(subjects.residuals).any(axis=1)
    if kind == "all" and (size == 1 or not is_complete.any()):
        return []
    if not is_complete.any():
        raise DataError("Components need subjects without gaps, and there is none. Use kind='distances'.")
    if not is_complete.all():
        notes.append(f"Components are of the {counted(int(is_complete.sum()), 'subject')} without gaps.")
    if size > most:
        notes.append(f"The first {most} of {size:,} components are shown.")

    scores = np.full((len(is_complete), min(size, most)), np.nan)
    for g, root in subjects.roots.items():
        deviations, own = linalg.norms(root), subjects.group == g
        _, lengths, axes = np.linalg.svd(root / deviations, full_matrices=False)
        axes *= np.sign(axes[np.arange(size), np.abs(axes).round(9).argmax(axis=1)])[:, None]
        scores[own] = subjects.residuals[own] @ (axes.T / deviations[:, None] / lengths)[:, :most]
    scores[~is_complete] = np.nan
    names = [f"Component {k + 1}" for k in range(scores.shape[1])]
    if len(subjects.roots) == 1:
        names = [f"{name} ({length**2 / size:.0%})" for name, length in zip(names, lengths, strict=False)]
    slope = np.sqrt(subjects.kept)
    return [QQ(name, own, subjects.counts, slope) for name, own in zip(names, scores.T, strict=True)]


def _distances(subjects: _Subjects, notes: list[str]) -> QQ:
    """A distance on fewer df, for its gaps, moves to the same quantile on the most that a subject has."""
    df = (~np.isnan(subjects.residuals)).sum(axis=1)
    most, distances = int(df.max()), np.where(df > 0, subjects.distances, np.nan)
    has_gaps = (df > 0) & (df < most)
    if has_gaps.any():
        tail = stats.chi2.sf(distances[has_gaps], df[has_gaps])
        distances[has_gaps] = np.where(tail > 0, stats.chi2.isf(tail, most), distances[has_gaps])
        notes.append(f"The distance of a subject with gaps is moved to the same quantile on {most} df.")
    return QQ("Squared distance", distances, subjects.counts, subjects.kept, most)
