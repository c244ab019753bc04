"""A design with its data: what every constructor ends in, and all that a fit starts from."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeVar

import numpy as np
import pandas as pd

from mvglm.core.indicators import Indicators, slope_factors
from mvglm.core.reduction import Reduction, reduce
from mvglm.core.rows import Rows, first_rows
from mvglm.core.strata import Strata, of_reduction, stratify
from mvglm.design.provenance import Provenance
from mvglm.design.reading import columns
from mvglm.design.spec import Design
from mvglm.errors import DataError, MvglmError, counted, listing

_MOST_CELL_SCATTERS = 500
_MOST_SCATTER_ENTRIES = 20_000_000


@dataclass(frozen=True)
class Dropped:
    """The rows that were left out.

    Attributes
    ----------
    rows, by_column, weightless
        Those that went for a missing value, how many each column lacked, and those of weight 0.
    keepable
        Those that ``missing="keep"`` would have kept.
    lost
        For each column of labels, the levels that only such rows had.
    """

    rows: int = 0
    by_column: Counter[str] = field(default_factory=Counter)
    weightless: int = 0
    keepable: int = 0
    lost: dict[str, tuple[Any, ...]] = field(default_factory=dict)

    def __add__(self, other: Dropped) -> Dropped:
        lost = dict(self.lost)
        for name, levels in other.lost.items():
            lost[name] = tuple(dict.fromkeys([*lost.get(name, ()), *levels]))
        return Dropped(
            self.rows + other.rows,
            self.by_column + other.by_column,
            self.weightless + other.weightless,
            self.keepable + other.keepable,
            lost,
        )

    def culprits(self) -> str:
        return listing(self.by_column.most_common(), show=lambda pair: f"{pair[0]} ({pair[1]:,})")

    def notes(self) -> list[str]:
        notes = []
        if self.rows:
            note = f"Dropped {counted(self.rows, 'row')} for missing values in {self.culprits()}."
            if self.keepable:
                note += f' missing="keep" would keep the {self.keepable:,} with only some responses missing.'
            notes.append(note)
        if self.weightless:
            notes.append(f"Dropped {counted(self.weightless, 'row')} of weight 0.")
        for name, levels in self.lost.items():
            if levels:
                notes.append(f"{name} loses the group {listing(levels)}, all of whose cases were dropped.")
        return notes


@dataclass(frozen=True)
class Grouping:
    """The variable whose levels each get their own covariance. ``codes`` has one for each kept row."""

    name: str
    levels: tuple[Any, ...]
    codes: np.ndarray | None


@dataclass(frozen=True)
class Sample:
    """The reduced data, and the rows where they are kept.

    Attributes
    ----------
    reduction
        Where there are gaps, its responses are filled in and mean nothing: it gives only the design.
    precision
        The relative rounding of each covariate, then each response, as it was stored.
    source
        Where the data came from. ``"pooled"`` is a summary with one covariance for all cells.
    n_rows
        The rows used, which frequency weights make fewer than the cases.
    weighting
        Which of ``"precision"`` and ``"frequency"`` weights were given.
    needs_likelihood
        Whether the model keeps incomplete subjects or is fitted as written, even if it has no gap.
    strata
        The observed values, reduced for the likelihood.
    subjects
        For a formula that is fitted as written, the ids that ``rows.subject`` numbers.
    grouping
        What ``strata.group`` numbers.
    population_scatter, given_scatter
        For a summary: the scatter if its covariances were the population's, and the part that they give.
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
    needs_likelihood: bool = False
    strata: Strata | None = None
    subjects: pd.Index | None = None
    grouping: Grouping | None = None
    provenance: Provenance | None = None
    population_scatter: Sequence[np.ndarray] | None = None
    given_scatter: Sequence[np.ndarray] | None = None

    @property
    def nobs(self) -> float:
        """The subjects, counted by their frequency weights."""
        return float((self.strata or self.reduction).counts.sum())

    @property
    def n_values(self) -> float:
        """The observed values of the responses, counted by their frequency weights."""
        if self.strata is None:
            return self.nobs * len(self.design.responses)
        return float(self.strata.value_counts().sum())

    def indicators(self) -> Indicators:
        reduction = self.reduction
        return Indicators(self.design.terms, reduction.cells, reduction.products, reduction.covariate_origin)

    def labels(self) -> pd.Index:
        """The index of the rows, to label a result with."""
        assert self.index is not None
        return self.index.copy()

    def grouped_by(self, name: str) -> Sample:
        """With strata that keep apart the levels of a factor, or of any other column of the table."""
        if not isinstance(name, str):
            raise MvglmError(f"cov_by must be the name of a between-subject factor, not {name!r}.")
        if self.grouping is not None and self.grouping.name == name:
            return self
        design = self.design
        is_factor = not {factor.name for factor in design.factors}.isdisjoint(design.variables_called(name))
        if is_factor:
            return self._grouped_by_factor(design.find_factor(name))
        rows = self.require_rows(f"cov_by={name!r} is no factor of the formula, so it")
        labels = columns.labels(self._take_series(name, "cov_by"), name)
        if len(labels.levels) > self.nobs / 2:
            raise MvglmError(
                f"cov_by={name!r} has {len(labels.levels):,} values among {counted(self.nobs, 'subject')}. "
                "It takes a factor, with several subjects at each level."
            )
        strata = stratify(rows, self.reduction, design.n_row_occasions, labels.codes)
        return replace(self, strata=strata, grouping=Grouping(name, labels.levels, labels.codes))

    def _grouped_by_factor(self, position: int) -> Sample:
        factor, strata = self.design.factors[position], self.strata
        if self.source == "pooled":
            raise MvglmError(
                f"cov_by={factor.name!r} needs each group's covariance, but the summary gave a pooled one. "
                "Give from_summary one for each cell."
            )
        if strata is None and position in self.reduction.by:
            strata = of_reduction(self.reduction)
        elif strata is None:
            strata = stratify(self.require_rows(f"cov_by={factor.name!r}"), self.reduction)
        group = strata.steady_level(self.reduction.cells[:, position])
        if group is None:
            raise MvglmError(
                f"cov_by takes a between-subject factor, but {factor.name!r} changes within a subject."
            )
        codes = None if self.rows is None else self.rows.cells[self.rows.cell, position]
        grouping = Grouping(factor.name, factor.levels, codes)
        return replace(self, strata=replace(strata, group=group), grouping=grouping)

    def row_groups(self) -> np.ndarray:
        """The covariance group of each fitted row, which is 0 without a grouping."""
        rows = self.require_rows("The covariance group of each row")
        if self.grouping is None or self.grouping.codes is None:
            return np.zeros(len(rows), np.intp)
        return self.grouping.codes.astype(np.intp)

    def without_rows(self) -> Sample:
        """What is left when the rows go: a scatter for each cell, where that is affordable."""
        reduction = self.reduction
        if self.rows is not None and not self.needs_likelihood:
            by = scatter_factors(self.design, len(reduction.cells), by_cell=True)
            if len(by) > len(reduction.by):
                reduction = reduce(self.rows, reduction.products, by)
        grouping = self.grouping and replace(self.grouping, codes=None)
        return replace(
            self,
            reduction=reduction,
            grouping=grouping,
            rows=None,
            index=None,
            subjects=None,
            provenance=None,
        )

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

    def take_vector(self, values: Any, name: str) -> np.ndarray:
        """A value for each fitted row, from a vector over the rows of the user's table or a column's name.

        Each subject must have one value. It may be blank in some of the subject's rows.
        """
        return self._take_series(values, name).to_numpy()

    def _take_series(self, values: Any, name: str) -> pd.Series:
        rows = self.require_rows(name)
        provenance = self.provenance or Provenance(self.labels())
        series = provenance.select(values, name)
        codes = series.factorize()[0]
        target = np.arange(len(rows)) if provenance.target is None else provenance.target
        subject = target if rows.subject is None else rows.subject[target]
        written = (codes >= 0).nonzero()[0]
        source = first_rows(subject)
        source[subject[written]] = written
        own = codes[source][subject]

        what = f"{name}={values!r}" if isinstance(values, str) else name
        ids = self.labels() if self.subjects is None else self.subjects
        faults = {"is missing for": own < 0, "changes within": (codes >= 0) & (codes != own)}
        for fault, is_faulty in faults.items():
            if is_faulty.any():
                label = columns.row_label(ids, subject[is_faulty.argmax()])
                unit = "subject" if self.source == "long" else "row"
                raise DataError(f"{what} {fault} {unit} {label!r}. It needs one value for each {unit}.")
        return series.iloc[source if rows.subject is None else source[rows.subject]]


class HoldsSample:
    """The base of the model, through which the layers below it can make or read one."""

    _sample: Sample


_Model = TypeVar("_Model", bound=HoldsSample)


def model_of(kind: type[_Model], sample: Sample) -> _Model:
    """A model of this class for a sample."""
    model = kind.__new__(kind)
    model._sample = sample
    return model


def sample_of(model: HoldsSample) -> Sample:
    """The sample of a model."""
    return model._sample


def scatter_factors(design: Design, n_cells: int, by_cell: bool) -> tuple[int, ...]:
    """The factors to keep a scatter for: all of them where that is wanted and affordable."""
    entries = n_cells * (design.products.size + len(design.responses)) ** 2
    if by_cell and n_cells <= _MOST_CELL_SCATTERS and entries <= _MOST_SCATTER_ENTRIES:
        return tuple(range(len(design.factors)))
    return slope_factors(design.terms)
