"""Which pairs of means are compared."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from mvglm.analyses.means.adjustments import Scope
from mvglm.analyses.means.family import Family, level_columns
from mvglm.analyses.means.grid import Grid
from mvglm.errors import MvglmError, unknown

_MOST_PAIRS = 1_000_000


class Pairs:
    """Every pair of means that share the levels of ``by``, or each of them with the control.

    Attributes
    ----------
    first, second
        The two means of each pair.
    family
        Their differences.
    inside, compared, scopes
        The factors of ``by``, the other factors, and the pairs at each level of ``by``.
    """

    def __init__(self, means: Family, by: Any, control: Any = None) -> None:
        grid = means.grid
        self.inside, compared, sets = grid.split(by)
        self.compared = compared
        if not compared:
            raise MvglmError("No factor is left to compare. Give marginal_means one that is not in by.")
        kinds = {grid.is_repeated[j] for j in compared}
        self._across_groups, self._across_occasions = False in kinds, True in kinds
        if control is None:
            _check_count(sum(len(own) * (len(own) - 1) // 2 for own in sets))
            pairs = [own[np.array(np.triu_indices(len(own), 1))] for own in sets]
        else:
            is_control = _find_control(grid, compared, control)
            pairs = [_against(own, is_control[own]) for own in sets]
        self.first, self.second = np.concatenate(pairs, axis=1)
        count = _check_count(len(self.first))

        self.scopes, start = [], 0
        kind = (self._across_groups and not self.is_mixed, self.is_within, not self.is_mixed)
        for own, (first, _) in zip(sets, pairs, strict=True):
            if len(first):
                self.scopes.append(Scope(np.arange(start, start + len(first)), own, *kind))
            start += len(first)

        entries = np.tile([1.0, -1.0], count), np.column_stack([self.first, self.second]).ravel()
        weights = sparse.csr_array((*entries, np.arange(0, 2 * count + 1, 2)), (count, len(grid)))
        labels = {"first": grid.labels(self.first, compared), "second": grid.labels(self.second, compared)}
        self.family = means.combined(weights, level_columns(grid, self.first, self.inside), labels)

    @property
    def is_mixed(self) -> bool:
        return self._across_groups and self._across_occasions

    @property
    def is_within(self) -> bool:
        """Whether every pair compares two occasions of the same subjects."""
        return not self._across_groups

    def require_one_kind(self, what: str) -> None:
        if self.is_mixed:
            raise MvglmError(
                f"{what} not cover pairs that differ in between and within levels at once. Compare one kind "
                "within the levels of the other, with by=."
            )


def _check_count(count: int) -> int:
    if not 0 < count <= _MOST_PAIRS:
        raise MvglmError(f"There are {count:,} pairs; from 1 to {_MOST_PAIRS:,} can be compared.")
    return count


def _against(means: np.ndarray, is_control: np.ndarray) -> np.ndarray:
    """Each other mean over the control. A nested factor may lack the control under some parents."""
    if not is_control.any():
        return np.zeros((2, 0), np.intp)
    return np.array(np.broadcast_arrays(means[~is_control], means[is_control]))


def _find_control(grid: Grid, compared: list[int], control: Any) -> np.ndarray:
    """Which means are the control: a level, several in a tuple or by factor, or its label in a table."""
    if isinstance(control, Mapping):
        levels = dict(zip(grid.find(list(control)), control.values(), strict=True))
        if sorted(levels) == compared:
            control = [levels[j] for j in compared]
    if isinstance(control, (list, np.ndarray)):
        control = tuple(control)
    if isinstance(control, tuple) and len(control) == 1:
        control = control[0]
    every = np.arange(len(grid))
    labels = grid.labels(every, compared)
    matches = np.array([cell == control for cell in grid.cells(every, compared)], bool)
    if not matches.any():
        matches = np.array([str(label) == str(control) for label in labels])
    if not matches.any():
        raise MvglmError(unknown("control", control, dict.fromkeys(labels)))
    return matches
