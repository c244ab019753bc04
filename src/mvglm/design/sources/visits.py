"""The subject and the occasion of each row of long data."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mvglm.core.rows import combine
from mvglm.design import limits, order
from mvglm.design.formula.plan import Plan
from mvglm.design.reading import columns
from mvglm.design.reading.columns import Labels, Numbers
from mvglm.design.reading.levels import doubts, natural_key, twins
from mvglm.design.sources.table import Key, Table
from mvglm.design.spec import Design
from mvglm.errors import DataError, counted, listing, warn

Schedule = dict[str, tuple[Any, ...] | None]
Aggregate = str | Callable[..., Any] | None

_MERGED_SHARE = 1 / 3  # under merged cells, at least this share of the ids is blank


def column_names(value: Any, argument: str) -> list[str]:
    """The columns that ``subject`` or ``within`` names."""
    names = list(value) if isinstance(value, (list, tuple, Mapping)) else [value]
    if not names or not all(isinstance(name, (str, int)) for name in names):
        raise DataError(f"{argument} must be a column name or a list of them, not {value!r}.")
    return list(map(str, names))


def read_schedule(within: Any) -> Schedule:
    """Each within factor, with the levels that the argument declares for it, if any."""
    names = column_names(within, "within")
    if not isinstance(within, Mapping):
        return dict.fromkeys(names)
    schedule: Schedule = dict.fromkeys(names)
    for name, levels in zip(names, within.values(), strict=True):
        if levels is None:
            continue
        if isinstance(levels, (str, set, frozenset)) or not isinstance(levels, Iterable):
            raise DataError(
                f"Give the levels of {name!r} as a list in order, or None to sort them, not {levels!r}."
            )
        is_dated = isinstance(levels, np.ndarray) and levels.dtype.kind in "Mm"
        schedule[name] = declared = columns.plain(pd.Index(levels) if is_dated else levels)
        if len(set(declared)) < len(declared):
            raise DataError(f"Give the levels of {name!r} without repeats, not {listing(declared)}.")
    return schedule


def as_levels_of(column: Labels, declared: tuple[Any, ...] | None) -> tuple[Any, ...] | None:
    """The declared levels, with dates that were given as text turned into the column's timestamps."""
    if declared is None or not column.levels or not isinstance(column.levels[0], pd.Timestamp):
        return declared
    try:
        times = [pd.Timestamp(level) for level in declared]
    except (TypeError, ValueError):
        return declared
    return tuple(time if time.tz else time.tz_localize(column.levels[0].tz) for time in times)


def in_order(column: Labels, name: str, declared: tuple[Any, ...] | None) -> Labels:
    """A within factor in its declared order; or else sorted, with numbers in text sorted as numbers."""
    if declared is None and _is_merely_sorted(column):
        return replace(column, declared=None)
    if declared is None:
        return column.sorted(natural_key) if column.holds == "text" else column
    place = {level: i for i, level in enumerate(declared)}
    unlisted = [level for level in column.levels if level not in place]
    if unlisted:
        raise DataError(
            f"{name!r} has the level {listing(unlisted)}, which within= does not list among "
            f"{listing(declared)}. Add it there, or leave out its rows."
        )
    return replace(column.sorted(place.__getitem__), declared=declared)


def _is_merely_sorted(column: Labels) -> bool:
    """Whether a categorical has only the alphabet's order, as ``astype("category")`` gives it."""
    categories = column.declared
    if categories is None or column.is_ordered or not all(isinstance(own, str) for own in categories):
        return False
    return list(categories) == sorted(categories) and not order.is_evident(categories, letters=True)


def measure_keys(plan: Plan, table: Table) -> list[Key]:
    """The computed columns of the left side."""
    return [key for response in plan.responses for key in table.outputs[response.name, "numbers"]]


def with_gaps(values: np.ndarray, precision: float) -> Numbers:
    """A column whose gaps are NaN."""
    gaps = np.isnan(values)
    return Numbers(values, gaps if gaps.any() else None, precision)


class Subjects:
    """Everyone in the table, before any row is dropped. ``of_row`` is -1 in a row without an id."""

    def __init__(self, table: Table, names: list[str], within: Iterable[str]) -> None:
        self.names = names
        keys: list[Labels] = [table.columns[name, "key"] for name in names]
        is_named = np.ones(len(table), bool)
        for name, key in zip(names, keys, strict=True):
            _refuse_merged_cells(name, key, [table.columns[own, "key"] for own in within])
            if key.gaps is None:
                del table.columns[name, "key"]  # it drops no row, and is slow to carry along
            else:
                is_named &= ~key.gaps
        rows = slice(None) if is_named.all() else is_named.nonzero()[0]
        self.of_row = np.full(len(table), -1)
        self.of_row[rows], codes = combine(
            [key.codes[rows] for key in keys], [len(key.levels) for key in keys], int(is_named.sum())
        )
        arrays = [
            pd.Index(key.levels, name=name, tupleize_cols=False)[code]
            for name, key, code in zip(names, keys, codes.T, strict=True)
        ]
        self.ids: pd.Index = pd.MultiIndex.from_arrays(arrays) if len(arrays) > 1 else arrays[0]

    def __len__(self) -> int:
        return len(self.ids)

    def id_of(self, subject: int) -> Any:
        return columns.row_label(self.ids, subject)

    def listed(self, chosen: np.ndarray) -> str:
        """The first few ids of some subjects, for a message."""
        return listing(columns.plain(self.ids[chosen]), 5)


def _refuse_merged_cells(name: str, ids: Labels, within: Sequence[Labels]) -> None:
    """Refuse ids that stand once above a run of blanks, as a spreadsheet's merged cells are read."""
    if ids.holds == "text" and not str(ids.levels[0]).strip():  # a blank sorts first
        ids = ids.arranged(range(1, len(ids.levels)))
    elif ids.gaps is None:
        return
    codes = ids.codes[np.logical_or.reduce([factor.codes >= 0 for factor in within])]
    is_repeated = (codes[1:] == codes[:-1]) & (codes[1:] >= 0)
    if len(codes) and codes[0] >= 0 and (codes < 0).mean() >= _MERGED_SHARE and not is_repeated.any():
        raise DataError(
            f"{name!r} is blank in {(codes < 0).sum():,} of {len(codes):,} rows, below those that have it, "
            f"as under merged cells. Make any blank text NaN, and fill it down: "
            f"data[{name!r}] = data[{name!r}].ffill()."
        )


class Visits:
    """The rows that are left once the incomplete ones are dropped.

    Attributes
    ----------
    levels, schedule
        For each within factor: the levels that these rows have, and those that were declared.
    subject, occasion, visit
        Each row's subject among everyone, its occasion with the last factor fastest, and the two together.
    attended
        The distinct visits, in ascending order.
    """

    def __init__(self, table: Table, subjects: Subjects, within: Sequence[str], aggregate: Aggregate) -> None:
        self.subjects, self.aggregate = subjects, aggregate
        factors: dict[str, Labels] = {name: table.columns[name, "key"] for name in within}
        self.levels = {name: factor.levels for name, factor in factors.items()}
        self.schedule: Schedule = {name: factor.declared for name, factor in factors.items()}
        self.n_occasions = math.prod(map(len, self.levels.values()))
        if self.n_occasions > limits.MOST_RESPONSES:
            raise DataError(
                f"{listing(within)} make {self.n_occasions:,} occasions, and the limit is "
                f"{limits.MOST_RESPONSES:,}. A within factor has levels that all subjects share."
            )
        self.subject = subjects.of_row if table.positions is None else subjects.of_row[table.positions]
        self.occasion = np.ravel_multi_index([factor.codes for factor in factors.values()], self._shape)
        self.visit = self.subject * self.n_occasions + self.occasion
        self.attended = self._distinct_visits()
        self.rows_each = np.bincount(self.subject, minlength=len(subjects))

    @property
    def _shape(self) -> list[int]:
        return [len(levels) for levels in self.levels.values()]

    @property
    def _is_sparse(self) -> bool:
        return len(self.subjects) * self.n_occasions > 8 * len(self.visit)

    def describe(self, occasion: int) -> str:
        """An occasion for a message: ``phase=pre, hour=1``."""
        at = np.unravel_index(occasion, self._shape)
        return ", ".join(f"{name}={own[i]}" for (name, own), i in zip(self.levels.items(), at, strict=True))

    def check_size(self, n_measures: int) -> None:
        """Refuse too many slots, or a table of subjects × slots that is vast and nearly empty."""
        limits.check_responses(n_measures * self.n_occasions)
        if self._is_sparse:
            limits.check_memory(
                f"Setting {self.n_occasions:,} occasions side by side",
                len(self.subjects) * self.n_occasions * n_measures,
                "Round the times to fewer occasions.",
            )

    def warn_of_levels(self, design: Design | None = None) -> list[str]:
        """Warn of slips among the ids and the occasions. A written formula's factors are reviewed later."""
        reviewed = set() if design is None else set(map(design.within_name, design.factors))
        notes = self._split_subjects()
        for name, levels in self.levels.items():
            if name not in reviewed:
                notes += doubts(name, levels, as_meant=self.schedule[name] is not None)
        for note in notes:
            warn(note)
        return notes

    def _split_subjects(self) -> list[str]:
        """The doubt about an id that is spelt in two ways, which leaves each with only some occasions."""
        ids = self.subjects.ids
        if ids.dtype.kind != "O":
            return []
        short = ids[self.rows_each < self.n_occasions]
        messages = []
        for at, name in enumerate(self.subjects.names):
            texts = [own for own in short.unique(at).tolist() if isinstance(own, str)]
            messages += twins(name, texts, as_meant=True)
        return messages

    def joined(self, column: Numbers, name: str) -> tuple[np.ndarray, np.ndarray]:
        """The visits at which a measure was observed, and its one value at each."""
        visit, values = self.visit, column.values
        if column.gaps is not None:
            visit, values = visit[~column.gaps], values[~column.gaps]
        if self.aggregate is None:
            return visit, values
        joined = pd.Series(values, dtype=float).groupby(visit).agg(self.aggregate)
        if joined.dtype.kind not in "fiub" or not np.isfinite(joined).all():
            raise DataError(
                f"aggregate must give one finite number for each subject and occasion of {name!r}."
            )
        return joined.index.to_numpy(), joined.to_numpy(float)

    def _distinct_visits(self) -> np.ndarray:
        if (self.visit[1:] > self.visit[:-1]).all():
            return self.visit
        return np.unique(self.visit) if self._is_sparse else np.bincount(self.visit).nonzero()[0]

    def review(self, table: Table) -> list[str]:
        """Notes on what was lost or joined. Rows that repeat a visit are refused, unless they are joined."""
        return [*self._losses(table), *self._repeats()]

    def _losses(self, table: Table) -> list[str]:
        """Notes on the subjects and the within levels that went whole with the dropped rows."""
        notes, is_lost = [], self.rows_each == 0
        if is_lost.any():
            lost = counted(is_lost.sum(), "subject")
            notes.append(f"Dropped {lost} with no complete row: {self.subjects.listed(is_lost)}.")
        for name, levels in self.levels.items():
            kept = set(levels)
            gone = [level for level in table.all_keys[name].levels if level not in kept]
            if gone:
                notes.append(f"{name} loses the level {listing(gone)}, at which no row is complete.")
        return notes

    def _repeats(self) -> list[str]:
        """The note on rows that are joined, or the error where they may not be."""
        if len(self.attended) == len(self.visit):
            return []
        if self.aggregate is None:
            is_repeat = pd.Index(self.visit).duplicated()
            row = int(is_repeat.argmax())
            raise DataError(
                f"Subject {self.subjects.id_of(self.subject[row])!r} has more than one row for "
                f"{self.describe(self.occasion[row])} ({counted(is_repeat.sum(), 'surplus row')} in all). "
                "Pass aggregate='mean' to average them, add the factor that tells them apart to within=, "
                "or make the ids unique if groups reuse them."
            )
        how = getattr(self.aggregate, "__name__", self.aggregate)
        rows, visits = len(self.visit), len(self.attended)
        return [f"{rows:,} rows were joined into {visits:,} subject-occasions by their {how}."]
