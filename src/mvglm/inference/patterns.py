"""A sample as the likelihood reads it, and the count of its values."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mvglm.core import linalg, strata
from mvglm.core.likelihood.patterns import Patterns, from_strata, undetermined
from mvglm.core.rows import margin, sum_by
from mvglm.core.solution import Solution
from mvglm.core.strata import Strata
from mvglm.design import limits
from mvglm.design.sample import Sample
from mvglm.design.spec import Design
from mvglm.errors import NotEstimableError


def patterns_of(sample: Sample, solution: Solution, cov_by: str | None = None) -> Patterns:
    """The patterns of a sample, in the basis of its solution. ``cov_by`` is as in `Sample.grouped_by`."""
    groups: tuple[object, ...] = ()
    if cov_by is not None:
        sample = sample.grouped_by(cov_by)
        assert sample.grouping is not None
        groups = sample.grouping.levels
    own = _strata(sample)
    rows_each = 1 if own.n_occasions == 1 else own.observed.sum(axis=1)[own.stratum].mean()
    limits.check_memory(
        "The design of this fit by likelihood",
        int(len(own.rows) * rows_each * solution.rank),
        "Use fewer terms, or factors with fewer levels.",
    )
    response = next(undetermined(own, solution), None)
    if response is not None:
        raise NotEstimableError(_unobserved(sample, response, own.cell[own.by_response()[:, response]]))
    return from_strata(own, solution, _slot_order(sample.design), groups)


def between_factors(sample: Sample) -> list[int]:
    """The positions of the factors that change within no subject."""
    design, own, cells = sample.design, _strata(sample), sample.reduction.cells
    return [
        f
        for f, factor in enumerate(design.factors)
        if design.within_name(factor) is None and own.steady_level(cells[:, f]) is not None
    ]


def observed_counts(sample: Sample, factors: Sequence[int] | None = None) -> pd.DataFrame:
    """The number of values, with a row for each group and a column for each slot.

    The groups are the observed combinations of ``factors``, by default all the `between_factors`.
    """
    design, own = sample.design, _strata(sample)
    factors = between_factors(sample) if factors is None else factors
    group, groups = margin(sample.reduction.cells[own.cell.max(axis=1)], factors)
    counts = sum_by(group, len(groups), own.observed[:, _slot_order(design)] * own.counts[:, None])
    index = pd.Index(["All"])
    if factors:
        index = _index({design.factors[f].name: design.factors[f].levels for f in factors}, groups.T)
    return pd.DataFrame(counts.round().astype(np.int64), index, slot_labels(design))


def slot_moments(sample: Sample) -> np.ndarray:
    """3 × slots: the total weight of the observed values, their mean, and their sum of squares about it."""
    own, order = _strata(sample), _slot_order(sample.design)
    response, occasion = np.divmod(order, own.n_occasions)
    roots = own.rows[:, own.product_columns[occasion, 0]] * own.observed[:, order][own.stratum]
    values = own.rows[:, own.value_columns[order]]
    weights = (roots**2).sum(axis=0)
    means = (roots * values).sum(axis=0) / linalg.nonzero(weights)
    squares = ((values - roots * means) ** 2).sum(axis=0)
    return np.array([weights, (means + sample.reduction.response_origin[response]) * (weights > 0), squares])


def slot_labels(design: Design) -> pd.Index:
    """The slots: their measure, if there are several, and their occasion; or else the responses."""
    layout = design.layout
    if layout is None:
        return pd.Index(design.responses, name="response")
    levels = dict(layout.factors)
    if layout.n_measures > 1:
        levels = {"response" if "measure" in levels else "measure": layout.measures, **levels}
    sizes = [len(own) for own in levels.values()]
    return _index(levels, np.indices(sizes).reshape(len(sizes), -1))


def _index(levels: dict[str, tuple[object, ...]], codes: np.ndarray) -> pd.Index:
    arrays = [
        pd.Index(own, name=name, tupleize_cols=False)[code]
        for (name, own), code in zip(levels.items(), codes, strict=True)
    ]
    return pd.MultiIndex.from_arrays(arrays) if len(arrays) > 1 else arrays[0]


def _strata(sample: Sample) -> Strata:
    return sample.strata or strata.of_reduction(sample.reduction)


def _slot_order(design: Design) -> np.ndarray:
    """For each slot, its place among the values of the strata."""
    if design.within is not None:
        return np.array(design.within.columns)
    return np.arange(len(design.responses) * design.n_row_occasions)


def _unobserved(sample: Sample, response: int, seen: np.ndarray) -> str:
    """Why a response, which has values in the cells ``seen``, cannot have all its coefficients."""
    design, cells = sample.design, sample.reduction.cells
    name = design.responses[response]
    cause = f"{name} has too few observed values" if len(seen) else f"{name} has no observed value"
    for term in design.terms:
        level, levels = margin(cells, term.factors)
        empty = np.setdiff1d(level, level[seen])
        if len(seen) and len(empty):
            cause = f"{name} has no value in the group {design.describe_cell(term.factors, levels[empty[0]])}"
            break
    return f"{cause}, so its coefficients cannot be estimated. {_way_round(sample)}"


def _way_round(sample: Sample) -> str:
    """What to fit instead. A long formula has a cell for each group at each occasion, which may be empty."""
    design = sample.design
    if design.within is None or design.formula is None:
        return "Leave out that response, or use fewer terms."
    left, _, right = (side.strip() for side in design.formula.partition("~"))
    occasions = [f"C({name})" if name.isidentifier() else f"C(`{name}`)" for name in design.within.factors]
    if sample.source == "long":
        way = "give from_long"
    else:
        way, left = "stack the occasions in a column y, and give from_long", "y"
    formula = " * ".join([f"{left} ~ ({right})", *occasions])
    return (
        f"Leave out that occasion, or {way} the formula {formula!r}. "
        "That is the same model, but may have empty cells."
    )
