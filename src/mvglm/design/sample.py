"""A design with its data: what every constructor ends in, and all that a fit starts from."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd

from mvglm.core.indicators import Indicators
from mvglm.core.reduction import Reduction
from mvglm.core.rows import Rows
from mvglm.design.spec import Design
from mvglm.errors import DataError, counted, listing


@dataclass(frozen=True)
class Dropped:
    """The rows that went for a missing value, how many each column lacked, and those of weight 0."""

    rows: int = 0
    by_column: Counter[str] = field(default_factory=Counter)
    weightless: int = 0

    def __add__(self, other: Dropped) -> Dropped:
        return Dropped(
            self.rows + other.rows, self.by_column + other.by_column, self.weightless + other.weightless
        )

    def culprits(self) -> str:
        return listing(self.by_column.most_common(), show=lambda pair: f"{pair[0]} ({pair[1]:,})")

    def notes(self) -> list[str]:
        missing = [f"Dropped {counted(self.rows, 'row')} for missing values in {self.culprits()}."]
        weightless = [f"Dropped {counted(self.weightless, 'row')} of weight 0."]
        return missing * bool(self.rows) + weightless * bool(self.weightless)


@dataclass(frozen=True)
class Sample:
    """The reduced data, and the rows where they are kept.

    Attributes
    ----------
    precision
        The relative rounding of each covariate, then each response, as it was stored.
    source
        Where the data came from. ``"pooled"`` is a summary with one covariance for all cells.
    n_rows
        The rows used, which frequency weights make fewer than the cases.
    weighting
        Which of ``"precision"`` and ``"frequency"`` weights were given.
    """

    design: Design
    reduction: Reduction
    precision: np.ndarray
    rows: Rows | None
    index: pd.Index | None
    source: Literal["rows", "long", "chunks", "summary", "pooled"]
    n_rows: int
    weighting: tuple[str, ...]
    dropped: Dropped
    notes: tuple[str, ...]

    @property
    def needs_likelihood(self) -> bool:
        """Whether the model keeps incomplete subjects or is fitted as written, even if it has no gap."""
        return self.design.occasions is not None

    @property
    def n_values(self) -> float:
        """The observed values of the responses, counted by their frequency weights."""
        return self.nobs * len(self.design.responses)

    @property
    def nobs(self) -> float:
        return float(self.reduction.counts.sum())

    def indicators(self) -> Indicators:
        reduction = self.reduction
        return Indicators(self.design.terms, reduction.cells, reduction.products, reduction.covariate_origin)

    def labels(self) -> pd.Index:
        """The index of the rows, to label a result with."""
        assert self.index is not None
        return self.index.copy()

    def without_rows(self) -> Sample:
        return replace(self, rows=None, index=None)

    def require_rows(self, purpose: str) -> Rows:
        """The rows, or an error that says why there are none."""
        if self.rows is None:
            why = {
                "chunks": "a fit from chunks or partitions does not keep them",
                "summary": "a fit from a summary has none",
                "pooled": "a fit from a summary has none",
            }.get(self.source, "remove_data() has dropped them")
            raise DataError(f"{purpose} needs the rows, but {why}. Fit the frame itself with from_formula.")
        return self.rows
