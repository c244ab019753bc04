"""The patterns, stacked into arrays so that no step of the fit loops over them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mvglm.core import linalg
from mvglm.core.likelihood.patterns import Pattern, Patterns
from mvglm.core.likelihood.structures import Moments

_BATCH_ENTRIES = 1 << 18


@dataclass(frozen=True)
class Batch:
    """Some patterns of one group, over all the slots of that group, with 0 where a slot is empty.

    Attributes
    ----------
    filled, counts
        Patterns × slots, whether it is filled; and each pattern's number of subjects.
    pattern, starts
        Each stand-in's pattern, and each pattern's first stand-in.
    table
        Stand-ins × slots × (rank + 1): each value's row of the design, then the value.
    response
        Each slot's column of the coefficients.
    """

    filled: np.ndarray
    counts: np.ndarray
    pattern: np.ndarray
    starts: np.ndarray
    table: np.ndarray
    response: np.ndarray


class Stack:
    """All the subjects, as residuals from least squares, which keeps large means out of the arithmetic.

    The coefficients are laid out as rank × responses, row by row.

    Attributes
    ----------
    slots, batches
        For each group, the slots that some subject fills, and its batches.
    least_squares
        Rank × responses: the coefficients that were taken out of the values.
    design_log_det
        ln|X′X| over the observed values.
    """

    def __init__(self, patterns: Patterns) -> None:
        self.n_slots, self.log_weight = len(patterns.response), patterns.log_weight
        self.response = patterns.response
        self.rank = patterns.patterns[0].design.shape[2]
        self.n_responses = int(patterns.response.max()) + 1
        self.size = self.rank * self.n_responses
        self.slots: list[np.ndarray] = []
        self.batches: list[list[Batch]] = []
        for group in range(patterns.n_groups):
            members = [pattern for pattern in patterns.patterns if pattern.group == group]
            slots = np.unique(np.concatenate([np.empty(0, int), *(pattern.slots for pattern in members)]))
            self.slots.append(slots)
            self.batches.append([self._batch(some, slots) for some in self._split(members)])
        every = [batch for batches in self.batches for batch in batches]
        self.n_subjects = float(sum(batch.counts.sum() for batch in every))
        self.n_values = float(sum(batch.counts @ batch.filled.sum(axis=1) for batch in every))
        self._take_out_least_squares(every)

    def _split(self, patterns: Sequence[Pattern]) -> Iterator[list[Pattern]]:
        """Runs of patterns, each small enough for its working arrays to stay near the processor."""
        width = self.n_slots * (self.n_slots + self.size)
        # Each batch pays once for arrays of slots⁴ entries, so with many slots a small one is wasteful.
        most = max(_BATCH_ENTRIES // width, min(self.n_slots**2, 64 * _BATCH_ENTRIES // width))
        run: list[Pattern] = []
        stand_ins = 0
        for pattern in patterns:
            run.append(pattern)
            stand_ins += len(pattern.values)
            if stand_ins >= most:
                yield run
                run, stand_ins = [], 0
        if run:
            yield run

    def _batch(self, patterns: Sequence[Pattern], slots: np.ndarray) -> Batch:
        # A pattern whose design and values are all 0 has no stand-in, and gets one of zeros.
        sizes = np.array([max(len(pattern.values), 1) for pattern in patterns])
        starts = np.cumsum(sizes) - sizes
        filled = np.zeros((len(patterns), self.n_slots), bool)
        table = np.zeros((sizes.sum(), self.n_slots, self.rank + 1))
        for own, start, pattern in zip(filled, starts, patterns, strict=True):
            own[pattern.slots] = True
            rows = table[start : start + len(pattern.values)]
            rows[:, pattern.slots, :-1] = pattern.design
            rows[:, pattern.slots, -1] = pattern.values
        if len(slots) < self.n_slots:
            filled, table = filled[:, slots], np.ascontiguousarray(table[:, slots])
        counts = np.array([pattern.count for pattern in patterns], dtype=float)
        return Batch(
            filled, counts, np.repeat(np.arange(len(sizes)), sizes), starts, table, self.response[slots]
        )

    def _take_out_least_squares(self, batches: Sequence[Batch]) -> None:
        grams = np.zeros((self.n_responses, self.rank + 1, self.rank + 1))
        for batch in batches:
            for slot, response in enumerate(batch.response):
                grams[response] += batch.table[:, slot].T @ batch.table[:, slot]
        self.design_log_det = float(np.linalg.slogdet(grams[:, :-1, :-1])[1].sum())
        self.least_squares = np.linalg.solve(grams[:, :-1, :-1], grams[:, :-1, -1:])[:, :, 0].T
        for batch in batches:
            fitted = np.einsum("sjr,rj->sj", batch.table[:, :, :-1], self.least_squares[:, batch.response])
            values = batch.table[:, :, -1]
            gross = linalg.norms(values)
            values -= fitted
            values[:, linalg.norms(values) <= 1e-13 * gross] = 0

    def rows(self, batch: Batch) -> np.ndarray:
        """Stand-ins × slots × (coefficients + 1): the design over all the coefficients, then the values."""
        if self.n_responses == 1:
            return batch.table
        rows = np.zeros((*batch.table.shape[:2], self.size + 1))
        for slot, response in enumerate(batch.response):
            rows[:, slot, response : self.size : self.n_responses] = batch.table[:, slot, :-1]
        rows[:, :, -1] = batch.table[:, :, -1]
        return rows

    def subjects(self, group: int) -> float:
        """The number of subjects in a group."""
        return float(sum(batch.counts.sum() for batch in self.batches[group]))

    def moments(self, group: int) -> Moments:
        """The residuals' variances and correlations, each from the subjects who have it."""
        size = len(self.slots[group])
        shared, products, squares = np.zeros((3, size, size))
        for batch in self.batches[group]:
            values = batch.table[:, :, -1]
            shared += (batch.filled.T * batch.counts) @ batch.filled
            products += values.T @ values
            squares += (values**2).T @ batch.filled[batch.pattern]
        lengths = linalg.nonzero(np.sqrt(squares))
        correlations = products / lengths / lengths.T
        np.fill_diagonal(correlations, 1)
        return Moments(products.diagonal() / shared.diagonal(), correlations, shared)
