"""The marginal means that a figure draws, and what its reader must know of them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mvglm.analyses.means.marginal import marginal_means
from mvglm.errors import NotEstimableError, listing
from mvglm.inference.fit import Fit


class Means:
    """The equally weighted means of some factors, with any covariates at their means.

    Attributes
    ----------
    grid
        Their L and M, and their levels.
    figures
        The mean, the lower and the upper limit, each as responses (or measures) × means.
    known
        Which means are estimable.
    """

    def __init__(self, fit: Fit, by: Sequence[str], alpha: float) -> None:
        found = marginal_means(fit, list(by), None, "equal", alpha)
        self.grid, self._facts = found._comparer.grid, found._facts
        self.known = self.grid.estimable[self.grid.row]
        if not self.known.any():
            raise NotEstimableError(f"There is no mean to draw. {found.notes[-1]} Name other factors in by.")
        columns = found.table.iloc[:, -6:].set_axis(
            ["response", "mean", "se", "df", "lower", "upper"], axis=1
        )
        self.figures = np.stack(
            [
                columns.loc[columns.response == name, ["mean", "lower", "upper"]].T
                for name in self.grid.transforms
            ],
            axis=1,
        )

    def notes(self, averaged: bool = True) -> list[str]:
        """For a caption. Without ``averaged``, the within factors that were not named are not mentioned."""
        grid, within = self.grid, self.grid.fit.design.within
        over = [name for name in grid.averaged if averaged or not within or name not in within.factors]
        notes = [f"Averaged over {listing(over, show=str)}, with equal weights."] * bool(over)
        if grid.at:
            notes.append(f"Held at {self._facts['Held at']}.")
        if not self.known.all():
            between = [j for j, inner in enumerate(grid.is_within) if not inner]
            lost = dict.fromkeys(grid.labels(np.flatnonzero(~self.known), between))
            notes.append(f"Not estimable, and so not drawn: {listing(lost, show='({})'.format)}.")
        return notes
