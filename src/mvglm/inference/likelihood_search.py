"""Fitting covariance structures to a sample, and saying in the user's terms why one has no estimate."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import numpy as np

from mvglm.core.likelihood.batches import Stack
from mvglm.core.likelihood.optimum import NoOptimum, maximise
from mvglm.core.likelihood.patterns import Patterns
from mvglm.core.likelihood.small_sample import Maximum
from mvglm.core.likelihood.structures import count_parameters
from mvglm.core.solution import Solution
from mvglm.design import limits
from mvglm.design.sample import Sample
from mvglm.errors import DataError, MvglmError, NotEstimableError, counted, listing
from mvglm.inference import likelihood_structures as structures
from mvglm.inference.options import FitOptions
from mvglm.inference.patterns import patterns_of, slot_labels, slot_moments
from mvglm.progress import progress_bar

MOST_PARAMETERS = 1000


class Search:
    """A sample, reduced once and ready for any structure.

    Attributes
    ----------
    groups
        The levels of ``cov_by``; empty without it.
    """

    def __init__(self, sample: Sample, solution: Solution, options: FitOptions) -> None:
        self._sample, self._design, self._options = sample, sample.design, options
        self._n_coefficients = solution.rank * len(sample.design.responses)
        if sample.n_values <= self._n_coefficients:
            problem = (
                f"No error degrees of freedom are left: {counted(sample.n_values, 'value')} are fitted "
                f"exactly by {counted(self._n_coefficients, 'coefficient')}. Use fewer terms."
            )
            raise DataError(" ".join([problem, *sample.dropped.notes()]))
        self._solution = solution
        self.groups = () if sample.grouping is None else sample.grouping.levels

    @functools.cached_property
    def _patterns(self) -> Patterns:
        return patterns_of(self._sample, self._solution, self._options.cov_by)

    @functools.cached_property
    def _stack(self) -> Stack:
        patterns = self._patterns
        stand_ins, slots = sum(len(own.values) for own in patterns.patterns), len(patterns.response)
        entries = slots * (stand_ins * (self._solution.rank + 1) + 2 * len(patterns.patterns) * slots)
        limits.check_memory("This fit by likelihood", entries, "Use fewer terms or fewer occasions.")
        return Stack(patterns)

    def first(self, names: Sequence[str]) -> tuple[str, Maximum, list[str]]:
        """The first structure that converges, its maximum, and the notes on it."""
        failures: list[str] = []
        for name in names:
            try:
                maximum = self.fit(name)
            except NotEstimableError:  # a fault of the means, which no other structure mends
                raise
            except MvglmError as error:
                if len(names) == 1 and name not in structures.suitable(self._design):
                    raise
                failures.append(str(error))
                continue
            notes = structures.layout_notes(self._design, name)
            if failures:
                notes.insert(0, f"Fell back on cov_struct={name!r}. {' '.join(failures)}")
            if maximum.has_rival:
                notes.append(
                    "The likelihood has several maxima, and this is the highest that the search reached. "
                    "Check that the formula describes the mean at each occasion."
                )
            return name, maximum, notes
        raise MvglmError(" ".join([*failures, self._advice(names)]))

    def fit(self, name: str) -> Maximum:
        """The maximum under one structure, or an error that says why there is none."""
        layout, count = structures.layout_of(self._design, name), self.count_parameters(name)
        if count > MOST_PARAMETERS:
            raise MvglmError(
                f"cov_struct={name!r} has {count:,} covariance parameters here, and the limit is "
                f"{MOST_PARAMETERS:,}."
            )
        entries = 6 * count * (self._n_coefficients**2 + len(layout.series) ** 2)
        limits.check_memory(f"cov_struct={name!r}", entries, "Use fewer terms or fewer occasions.")
        with progress_bar(None, f"Fitting {name}", "steps") as bar:
            bar.unit_scale = False
            try:
                optimum = maximise(self._stack, name, layout, self._options.reml, bar.update)
            except NoOptimum as failure:
                raise MvglmError(f"cov_struct={name!r} has no estimate: {self._why(failure, name)}") from None
            return Maximum.at(optimum)

    def count_parameters(self, name: str) -> int:
        """The covariance parameters of all the groups."""
        layout = structures.layout_of(self._design, name)
        return sum(count_parameters(name, layout[slots]) for slots in self._filled)

    @functools.cached_property
    def _filled(self) -> np.ndarray:
        """Groups × slots: whether some subject fills it."""
        if not self.groups:
            return slot_moments(self._sample)[:1] > 0
        filled = np.zeros((self._patterns.n_groups, len(self._patterns.response)), bool)
        for pattern in self._patterns.patterns:
            filled[pattern.group, pattern.slots] = True
        return filled

    def _why(self, failure: NoOptimum, name: str) -> str:
        slots = self._describe(failure.slots)
        where = ""
        if self.groups:
            where = f" in the group {self._options.cov_by}={self.groups[failure.group]}"
        if failure.cause == "unshared":
            return f"no subject{where} has both {slots}, so their covariance is unknown."
        if failure.cause == "constant":
            return (
                f"the model fits {slots}{where} exactly, which puts a variance on the boundary, at 0. "
                "Leave out any occasion that has no error, such as the baseline of a change."
            )
        if failure.cause == "uncorrelated":
            return f"the range{where} tends to the boundary at 0, where occasions are uncorrelated."
        size = self._size(failure.group, name)
        if failure.cause == "undetermined":
            return (
                f"the data do not determine the covariance{where} at {slots}. There are too few subjects for "
                f"the structure {size}, or the formula's terms absorb part of it."
            )
        if failure.cause == "singular":
            return (
                f"the covariance{where} tends to the boundary, where it is singular at {slots}. There are "
                f"too few subjects for the structure {size}, or those values depend exactly on each other."
            )
        return f"the search reached no maximum. There may be too few subjects for the structure {size}."

    def _size(self, group: int, name: str) -> str:
        stack, layout = self._stack, structures.layout_of(self._design, name)
        subjects, fewest = stack.subjects(group), stack.moments(group).shared.diagonal().min()
        parameters = counted(count_parameters(name, layout[stack.slots[group]]), "parameter")
        size = f"{counted(subjects, 'subject')} for {parameters}"
        if fewest < subjects:
            return f"({size}, and as few as {fewest:,.0f} at one occasion)"
        return f"({size})"

    def _describe(self, slots: Sequence[int]) -> str:
        labels = slot_labels(self._design)
        names = []
        for label in labels[list(slots)]:
            if self._design.layout is None:
                names.append(str(label))
            elif labels.nlevels == 1:
                names.append(f"{labels.name}={label}")
            else:
                pairs = zip(labels.names, label, strict=True)
                names.append(f"({', '.join(f'{factor}={level}' for factor, level in pairs)})")
        return " and ".join(names) if len(names) == 2 else listing(names, 4, str)

    def _advice(self, tried: Sequence[str]) -> str:
        names = [name for name in structures.simpler(self._design, tried[-1]) if name not in tried]
        ways = []
        if len(names) == 1:
            ways.append(f"cov_struct={names[0]!r}")
        elif names:
            ways.append(f"cov_struct={names!r}, which takes the first that converges")
        if self.groups:
            ways.append("leaving out cov_by")
        return f"Try {', or '.join(ways or ['fewer terms or fewer occasions'])}."
