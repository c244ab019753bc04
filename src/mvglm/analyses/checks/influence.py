"""How unusual each row is: in its residual, in its place in the design, and in its pull on the fit."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mvglm.analyses import estimates
from mvglm.errors import listing
from mvglm.inference.fit import Fit
from mvglm.report import Analysis, Section

_SHOWN = 10
_FITTED_EXACTLY = 1 - 1e-10  # a leverage above this is 1 but for rounding


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Influence(Analysis):
    """The influence of each row. The summary shows only the most influential.

    Attributes
    ----------
    table : DataFrame
        By row: ``mahalanobis`` (squared), ``leverage`` and ``cooks_distance``.
    """

    def _sections(self) -> list[Section]:
        order = np.lexsort((-self.table["leverage"].to_numpy(), -self.table["cooks_distance"].to_numpy()))
        shown = self.table.iloc[order[:_SHOWN]]
        shown = shown.rename_axis("row") if list(shown.index.names) == [None] else shown
        return [Section(shown, f"The {len(shown)} most influential of {len(self.table):,} rows")]


def get_influence(fit: Fit) -> Influence:
    purpose = "A measure of influence"
    rows, labels, notes = fit.sample.require_rows(purpose), fit.sample.labels(), list(fit.notes)
    leverage = np.empty(len(rows))
    for which, coordinates in fit.basis(purpose):
        leverage[which] = np.einsum("ij,ij->i", coordinates, coordinates)
    if rows.weights is not None:
        leverage *= rows.weights
    alone = leverage > _FITTED_EXACTLY
    leverage[alone] = 1

    cause = fit.singularity(fit.error)
    if cause:
        notes.append(f"No Mahalanobis or Cook's distances. {cause}")
    distances = np.full(len(rows), np.nan) if cause else estimates.distances(fit, fit.residuals(purpose))
    rest = np.where(alone, np.nan, 1 - leverage)
    cook = distances * leverage / (rest**2 * fit.solution.rank * len(fit.responses))
    if alone.any():
        notes.append(
            "A row with leverage 1 is fitted exactly, and has no Cook's distance: "
            f"{listing(labels[alone], show=str)}."
        )
    if rows.counts is not None:
        notes.append("With frequency weights, a row's influence is that of one of its cases.")
    return Influence(
        table=pd.DataFrame({"mahalanobis": distances, "leverage": leverage, "cooks_distance": cook}, labels),
        notes=tuple(notes),
        _title="Influence",
        _facts=fit.facts(),
    )
