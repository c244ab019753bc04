"""What the robust tests share: their answer, their reading of ``term``, and the resampling loop."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mvglm.core.rows import Rows
from mvglm.distributions.simulation import generator_of
from mvglm.errors import DataError, check_count, counted
from mvglm.inference.fit import Fit
from mvglm.inference.hypothesis import Question
from mvglm.inference.term_notes import term_notes
from mvglm.inference.terms import about_within, effect_name, find_effect
from mvglm.progress import progress_bar
from mvglm.report import Analysis

_TIE = 1e-9  # statistics this close, relative to their size, differ only by rounding
_BATCH = 1 << 18  # numbers in the largest array of one batch
_MOST_REPEATED = 1_000_000


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class RobustTest(Analysis):
    """A test of one term that does without normality or without equal covariances.

    Attributes
    ----------
    statistic, pvalue : float
        The observed statistic and its p-value.
    table : DataFrame
        One row, for the term: ``statistic`` and ``pvalue``. Johansen's test also has ``df_num`` and
        ``df_denom``.
    notes : tuple of str
        What was dropped, and what the test assumes.
    """

    statistic: float
    pvalue: float

    @classmethod
    def _of(
        cls,
        title: str,
        term: str,
        figures: Mapping[str, float],
        facts: dict[str, object],
        notes: Iterable[str],
    ) -> RobustTest:
        return cls(
            table=pd.DataFrame(dict(figures), pd.Index([term], name="term"), dtype=float),
            notes=tuple(notes),
            statistic=float(figures["statistic"]),
            pvalue=float(figures["pvalue"]),
            _title=title,
            _facts=facts,
        )


def effect(fit: Fit, term: str | None, typ: int) -> tuple[Question, str, list[str]]:
    """The question that a term or a repeated-measures name asks, its full name, and the notes on it."""
    design, within = fit.design, fit.design.within
    t, inner = find_effect(fit, None if term is None else within, term)
    fit.functions(t, typ)
    question, notes = Question.about(fit), [*fit.notes, *term_notes(fit, [t], typ)]
    if within and inner:
        question = about_within(fit, within, inner)
    elif within:
        notes.append(
            f"{design.term_names[t]} is tested on all {len(fit.responses)} responses at once, as in "
            "manova(), and not on their mean, as in repeated_measures()."
        )
    return question.of_term(t, typ), effect_name(fit, t, inner), notes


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
