"""How unusual each row is: in its residual, in its place in the design, and in its pull on the fit."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mvglm.analyses.checks.residuals import Residuals
from mvglm.core import linalg
from mvglm.errors import listing
from mvglm.inference.fit import Fit
from mvglm.report import Analysis, Section

_SHOWN = 10


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Influence(Analysis):
    """The influence of each row. The summary shows only the ten most influential.

    Attributes
    ----------
    table : DataFrame
        By row of the data: ``mahalanobis`` (squared), ``leverage`` and ``cooks_distance``.
    notes : tuple of str
        Why any distance is missing.

    See Also
    --------
    MultivariateGLMResults.get_influence : The method that returns it, with the definitions.

    Examples
    --------
    >>> from mvglm import MultivariateGLM, datasets
    >>> fit = MultivariateGLM.from_formula("mpg + hp ~ wt", datasets.load("cars")).fit()
    >>> int((fit.get_influence().table.cooks_distance > 1).sum())
    0
    """

    def _sections(self) -> list[Section]:
        table = self._table
        order = np.lexsort((-table["leverage"].to_numpy(), -table["cooks_distance"].to_numpy()))
        shown = table.iloc[order[:_SHOWN]]
        if list(shown.index.names) == [None]:
            shown = shown.rename_axis("row")
        return [Section(shown, f"The {len(shown)} most influential of {len(table):,} rows")]


def get_influence(fit: Fit) -> Influence:
    residuals = Residuals(fit, "A measure of influence")
    leverage, labels, notes = residuals.leverage(), fit.sample.labels(), list(fit.notes)
    singularity = fit.singularity(fit.error)
    if singularity:
        notes.append(f"No Mahalanobis or Cook's distances. {singularity}")
        distances = np.full(len(leverage), np.nan)
    else:
        distances = residuals.df * linalg.norms(linalg.whiten(residuals.values, fit.error.triangle).T) ** 2

    is_exact = leverage == 1
    rest = np.where(is_exact, np.nan, 1 - leverage)
    cook = distances * leverage / (rest**2 * fit.solution.rank * len(fit.responses))
    if is_exact.any():
        exact = listing(labels[is_exact], show=str)
        notes.append(f"A row with leverage 1 is fitted exactly, and has no Cook's distance: {exact}.")
    if residuals.rows.counts is not None:
        notes.append("With frequency weights, a row's influence is that of one of its cases.")
    return Influence(
        table=pd.DataFrame({"mahalanobis": distances, "leverage": leverage, "cooks_distance": cook}, labels),
        notes=tuple(notes),
        _title="Influence",
        _facts=fit.facts(),
    )
