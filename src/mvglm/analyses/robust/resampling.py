"""The resampling loop, and the cases that it draws from."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from mvglm.core.rows import Rows
from mvglm.distributions.simulation import generator_of
from mvglm.errors import DataError, check_count, counted
from mvglm.progress import progress_bar

_TIE = 1e-9  # statistics this close, relative to their size, differ only by rounding
_BATCH = 1 << 18  # numbers in the largest array of one batch
_MOST_REPEATED = 1_000_000


def cases(rows: Rows, purpose: str) -> np.ndarray:
    """The row of each case: a frequency weight repeats its row."""
    if rows.counts is None:
        return np.arange(len(rows))
    if rows.counts.sum() > max(_MOST_REPEATED, len(rows)):
        raise DataError(
            f"{purpose} repeats each row by its frequency weight, and {counted(rows.counts.sum(), 'case')} "
            f"are more than its limit of {_MOST_REPEATED:,}. Use manova() or heteroscedastic_test()."
        )
    return np.repeat(np.arange(len(rows)), rows.counts.astype(np.intp))


class Resampler:
    """The options of a resampling run, checked, and the run itself."""

    def __init__(self, n_resamples: Any, rng: Any, progress: bool | None) -> None:
        self.total = check_count("n_resamples", n_resamples)
        self.generator = generator_of(rng)
        self._progress = progress

    def shuffled(self, values: np.ndarray, count: int) -> np.ndarray:
        """``count`` rows, each the values in a random order."""
        copies = np.tile(values, (count, 1))
        return self.generator.permuted(copies, axis=1, out=copies)

    def pvalue(self, observed: float, draw: Callable[[int], np.ndarray], size: int) -> float:
        """The share of the resamples, and of the data themselves, that reach the observed statistic.

        ``draw(count)`` gives so many statistics, and needs arrays of ``size`` numbers for each. Under the
        null they should be of order one or more. One that is undefined counts against rejecting.
        """
        threshold = observed - _TIE * max(abs(observed), 1)
        batch, reached = max(_BATCH // size, 1), 0
        with progress_bar(self._progress, "Resampling", "resamples", self.total) as bar:
            for start in range(0, self.total, batch):
                count = min(batch, self.total - start)
                reached += count - int(np.count_nonzero(draw(count) < threshold))
                bar.update(count)
        return (reached + 1) / (self.total + 1)

    def note(self, pvalue: float) -> str:
        """How far a p-value can be trusted, given the number of resamples."""
        if pvalue * (self.total + 1) < 1.5:
            return (
                "No resample reached the observed statistic, so the p-value is the smallest that "
                f"{counted(self.total, 'resample')} can give."
            )
        error = np.sqrt(pvalue * (1 - pvalue) / self.total)
        return f"From {counted(self.total, 'resample')}, the p-value has a standard error of {error:.2g}."
