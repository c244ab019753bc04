"""Levels that the user probably did not mean, judged by their labels and how many cases each has."""

from __future__ import annotations

import numbers

import numpy as np

from mvglm.core.rows import combine, first_rows
from mvglm.design.formula import contrasts
from mvglm.design.reading import levels, missing, numerals
from mvglm.design.reading.predictors import FEW
from mvglm.design.sample import Sample
from mvglm.design.sources.review.codes import far_codes
from mvglm.design.sources.review.glimpses import Glimpse
from mvglm.design.spec import Design, Factor
from mvglm.errors import DataError, counted, listing

# Levels are well filled if each has the first number of cases, and half of them have the second.
_WELL_FILLED = (5, 7)


def doubts(sample: Sample) -> list[str]:
    """The doubts about every factor. One with a single level is refused."""
    messages = []
    for f, factor in enumerate(sample.design.factors):
        if len(factor.levels) < 2:
            only = f"The factor {factor.name!r} has only the level {factor.levels[0]!r}."
            raise DataError(" ".join([only, *sample.dropped.notes(), "Leave it out of the formula."]))
        counts = _cases(sample, f)
        as_meant = factor.holds is None  # C() or a categorical
        spelling = levels.doubts(factor.name, factor.levels, as_meant)
        measurement = [] if as_meant and factor.expression.code else _measurement(factor, counts)
        messages += spelling + measurement
        if as_meant:
            messages += _coded_level(factor, counts)
        elif not measurement:
            messages += _summary_levels(factor, counts) or ([] if spelling else _lone_levels(factor, counts))
        messages += _unknown_order(sample.design, factor)
    return messages


def _cases(sample: Sample, f: int) -> np.ndarray:
    """The cases at each level of a factor. A subject with several rows at a level counts once."""
    rows, size = sample.rows, len(sample.design.factors[f].levels)
    if rows is None or rows.subject is None:
        return np.bincount(sample.reduction.cells[:, f], sample.reduction.counts, size)
    level = rows.cells[rows.cell, f]
    once = first_rows(combine([rows.subject, level], [int(rows.subject.max()) + 1, size], len(rows))[0])
    return np.bincount(level[once], None if rows.counts is None else rows.counts[once], size)


def _unknown_order(design: Design, factor: Factor) -> list[str]:
    """The doubt about trends or successive differences of levels that were sorted as text."""
    if len(factor.levels) < 3 or not contrasts.follows_order(factor.contrast):
        return []
    warning = design.order_warning(factor.name)
    return [warning] if warning else []


def _measurement(factor: Factor, counts: np.ndarray) -> list[str]:
    """The doubt about a factor that looks like a measurement."""
    name, size = factor.name, len(factor.levels)
    if factor.holds is None:  # text was judged when it was read
        words = [
            level for level in factor.levels if isinstance(level, str) and not numerals.is_numeral(level)
        ]
        n_numbers = sum(not isinstance(level, bool) and numerals.is_numeral(level) for level in factor.levels)
        are_many = n_numbers > FEW and 4 * len(words) <= n_numbers
        has_mixed_types = any(isinstance(level, numbers.Real) for level in factor.levels)
        are_labels = all(map(missing.means_missing, words)) or (has_mixed_types and n_numbers >= 5)
        if words and (are_many or (are_labels and n_numbers >= max(3, len(words)))):
            return [
                f"{name} is used as a factor of {size:,} levels, "
                f"but all are numbers except {listing(words)}. "
                "If it is a measurement with value labels, convert it with pd.to_numeric(errors='coerce'), "
                f"which makes those missing. To confirm the factor, write C({name})."
            ]
    if size > FEW and (counts == 1).mean() > 0.5:
        return [
            f"{name} is used as a factor, but most of its {size:,} levels, "
            f"such as {str(factor.levels[0])!r}, have one case. "
            "If it is a measurement or a date, convert it to a number. "
            f"To confirm the factor, write C({name})."
        ]
    return []


def _summary_levels(factor: Factor, counts: np.ndarray) -> list[str]:
    """The doubt about a level such as "Total" that has few cases, or as many as all the others."""
    is_named = [levels.names_a_summary(level) for level in factor.levels]
    if not any(is_named) or all(is_named):
        return []
    others = counts[np.logical_not(is_named)]
    suspects = []
    for level, count, named in zip(factor.levels, counts, is_named, strict=True):
        are_few = count == 1 < np.median(others) or 4 * count <= others.min()
        if named and (are_few or (len(others) > 1 and count == others.sum() and _is_total(level))):
            suspects.append(level)
    if not suspects:
        return []
    return [
        f"{factor.name} has the level {listing(suspects)}, which looks like a summary of the other rows. "
        f"Drop its rows; or, if it is a real group, write C({factor.name})."
    ]


def _is_total(level: str) -> bool:
    """Whether a summary's label could not as well be the middle of "low, average, high"."""
    return "aver" not in level.casefold()


def _lone_levels(factor: Factor, counts: np.ndarray) -> list[str]:
    """The doubt about levels of one case among well-filled ones."""
    if counts.min() != 1:
        return []
    lone = [level for level, count in zip(factor.levels, counts, strict=True) if count == 1]
    others = counts[counts > 1]
    if len(lone) > len(others) or others.min() < _WELL_FILLED[0] or np.median(others) < _WELL_FILLED[1]:
        return []
    return [
        f"{factor.name} has only one case of {listing(lone)}, "
        f"and {others.min():,.0f} or more of every other level. "
        f"If that is a slip, correct it or drop the row; if it is a real group, write C({factor.name})."
    ]


def _coded_level(factor: Factor, counts: np.ndarray) -> list[str]:
    """The doubt about a code for missing among numbered groups, which need ``C()`` in any case."""
    if factor.declared is not None or not all(type(level) in (int, float) for level in factor.levels):
        return []
    seen = Glimpse.of(np.array(factor.levels, float), counts)
    codes = [code for code in far_codes(seen) if abs(code) >= 99 or code <= -9]
    if not codes:
        return []
    cases = counted(sum(seen.codes[code] for code in codes), "case")
    spelt = " or ".join(missing.CODES[code] for code in codes)
    return [
        f"{factor.name} has the level {spelt} in {cases}, far from the others. "
        "If it is a code for missing, replace it by NaN; "
        "if it is a real level, make the column a categorical."
    ]
