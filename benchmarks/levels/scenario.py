"""What a topic of the level simulation is made of: scenarios, and the outcomes that they yield.

A topic is a module in this folder with a list ``SCENARIOS``. Each scenario makes one data set in which
the null is true, fits it once, and yields as many outcomes as that fit can give::

    def simulate(rng):
        manova = designs.unbalanced(rng).fit().manova()
        yield rejects("manova: Wilks", manova["a"].table.pvalue["wilks"], manova, claim="approximate")

    SCENARIOS = [Scenario("unbalanced", simulate, runs=1000)]

An outcome counts as warned if mvglm gave a warning in that run and the answer passed with the outcome
repeats it among its notes. Pass ``warned=True`` for a figure that mvglm prints as a bound.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

CLAIMS = ("exact", "conservative", "approximate")


@dataclass(frozen=True)
class Outcome:
    """What one method did with one data set.

    Attributes
    ----------
    name
        The method, as the table shows it.
    kind : {"level", "family", "coverage", "bias"}
        What is measured.
    value
        1 or 0 for a rate, the error of the estimate for a bias, and NaN where there was no result.
    nominal
        What the mean of the values should be.
    notes
        The notes of the answer that the value came from.
    claim : {"exact", "conservative", "approximate"}
        An exact rate must equal the nominal one, a conservative one must make no more errors than it,
        and an approximate one must lie within ``band`` of it.
    band
        By default half of the nominal rate of errors, so 2.5% to 7.5% for a 5% test. For an
        approximate bias it must be given.
    warned
        Whether mvglm marks the figure as unreliable otherwise than by a warning.
    """

    name: str
    kind: str
    value: float
    nominal: float
    notes: tuple[str, ...] = ()
    claim: str = "exact"
    band: float | None = None
    warned: bool = False

    def __post_init__(self) -> None:
        if self.claim not in CLAIMS:
            raise ValueError(f"claim must be one of {CLAIMS}, not {self.claim!r}.")


@dataclass(frozen=True)
class Scenario:
    """A design's name, a function from a random generator to outcomes, and the default number of runs."""

    design: str
    simulate: Callable[[np.random.Generator], Iterable[Outcome]]
    runs: int = 1000


def _notes(answer: Any) -> tuple[str, ...]:
    return tuple(getattr(answer, "notes", ()))


def _any_below(pvalues: ArrayLike, alpha: float) -> float:
    pvalues = np.asarray(pvalues, dtype=float)
    if np.isnan(pvalues).all():
        return np.nan
    return float((pvalues <= alpha).any())


def rejects(name: str, pvalue: float, answer: Any = None, *, alpha: float = 0.05, **claim: Any) -> Outcome:
    """Whether a test rejected a true null. ``claim``, ``band`` and ``warned`` are as in `Outcome`."""
    return Outcome(name, "level", _any_below(float(pvalue), alpha), alpha, _notes(answer), **claim)


def rejects_any(
    name: str, pvalues: ArrayLike, answer: Any = None, *, alpha: float = 0.05, **claim: Any
) -> Outcome:
    """Whether any test of a family of true nulls rejected."""
    return Outcome(name, "family", _any_below(pvalues, alpha), alpha, _notes(answer), **claim)


def covers(
    name: str,
    lower: ArrayLike,
    upper: ArrayLike,
    truth: ArrayLike,
    answer: Any = None,
    *,
    alpha: float = 0.05,
    **claim: Any,
) -> Outcome:
    """Whether an interval, or every one of a family of intervals, held the true value."""
    lower, upper, truth = (np.asarray(values, dtype=float) for values in (lower, upper, truth))
    if np.isnan(lower).any() or np.isnan(upper).any():
        value = np.nan
    else:
        value = float(((lower <= truth) & (truth <= upper)).all())
    return Outcome(name, "coverage", value, 1 - alpha, _notes(answer), **claim)


def bias(name: str, estimate: float, truth: float, answer: Any = None, **claim: Any) -> Outcome:
    """How far an estimate fell from the true value."""
    return Outcome(name, "bias", float(estimate - truth), 0.0, _notes(answer), **claim)
