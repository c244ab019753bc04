"""What the reader of a plot of marginal means must know of them."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from mvglm.analyses.means.grid import Grid
from mvglm.errors import NotEstimableError, listing
from mvglm.inference.term_notes import empty_cells
from mvglm.plots.labels import without_coding


def estimable_means(grid: Grid) -> np.ndarray:
    """Which of a grid's means can be drawn. It is an error if none can."""
    is_estimable = grid.estimable[grid.row]
    if not is_estimable.any():
        cause = empty_cells(grid.fit) or "Some terms are aliased."
        raise NotEstimableError(f"There is no mean to draw. {cause} Name other factors in by.")
    return is_estimable


def caption(grid: Grid, on_axes: Collection[str] = ()) -> list[str]:
    """What is averaged, held fixed or left out. The factors ``on_axes`` are shown though not in the grid."""
    notes = []
    averaged = [name for name in grid.averaged if name not in on_axes]
    if averaged:
        notes.append(f"Averaged over {listing(without_coding(averaged), show=str)}, with equal weights.")
    if grid.at:
        notes.append(f"Held at {listing(grid.at.items(), show=lambda pair: f'{pair[0]} = {pair[1]:.6g}')}.")
    lost = np.flatnonzero(~estimable_means(grid))
    if len(lost):
        between = [j for j, is_within in enumerate(grid.is_within) if not is_within]
        names = dict.fromkeys(grid.labels(lost, between))
        notes.append(f"Not estimable, and so not drawn: {listing(names, show='({})'.format)}.")
    return notes
