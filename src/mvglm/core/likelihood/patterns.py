"""The data as the likelihood reads them: a few rows for each pattern of observed values.

A subject has a *slot* for each measure at each occasion, with the measure varying slowest. Subjects who
fill the same slots share a covariance, so the likelihood needs only their cross-products. These are
kept as *stand-ins*: a few made-up subjects with the same weighted cross-products as the real ones.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mvglm.core import linalg
from mvglm.core.indicators import slope_factors
from mvglm.core.rows import distinct, margin
from mvglm.core.solution import Solution
from mvglm.core.standins import stand_ins
from mvglm.core.strata import Strata

# In the orthonormal basis, a direction with less than this share of its squares observed is unobserved.
_UNOBSERVED = 1e-11


@dataclass(frozen=True)
class Pattern:
    """The subjects of one covariance group who fill the same slots.

    Attributes
    ----------
    slots
        The slots that they fill, in ascending order.
    group, count
        Their level of ``cov_by``, or 0; and how many subjects they are, by their frequency weights.
    design
        Stand-ins × slots × rank: each value's row of the design, in the solution's orthonormal basis.
        Where all the slots share a row, this is a read-only view that repeats it.
    values
        Stand-ins × slots: the values, less the solution's origin.
    """

    slots: np.ndarray
    group: int
    count: float
    design: np.ndarray
    values: np.ndarray


@dataclass(frozen=True)
class Patterns:
    """All the subjects.

    Attributes
    ----------
    response
        For each slot, the column of the coefficients that gives its mean. That is the slot itself in a
        crossed model, and its measure in a long formula that is fitted as written.
    log_weight
        The sum, over the observed values, of the logarithm of their precision weight.
    groups
        The levels of ``cov_by``, if it was given. None of them is empty.
    """

    patterns: Sequence[Pattern]
    response: np.ndarray
    n_groups: int = 1
    log_weight: float = 0.0
    groups: tuple[Any, ...] = ()


def from_strata(
    strata: Strata, solution: Solution, order: np.ndarray, groups: tuple[Any, ...] = ()
) -> Patterns:
    """The patterns, given each slot's place among the values, and any levels of the strata's groups."""
    group = strata.group if groups else np.zeros_like(strata.group)
    response, occasion = np.divmod(order, strata.n_occasions)
    observed = strata.observed[:, order]
    pattern, example = distinct(group[:, None], observed)
    rows, stratum = _pooled(strata, solution, pattern)

    stand_in, slot = observed[stratum].nonzero()
    offset = (solution.reduction.response_origin - solution.origin)[response]
    values = rows[stand_in, strata.value_columns[order][slot]]
    values += rows[stand_in, strata.product_columns[occasion[slot], 0]] * offset[slot]
    is_shared = strata.n_occasions == 1
    if is_shared:
        design = _coordinates(solution, strata.cell[stratum, 0], rows[:, strata.product_columns[0]])
    else:
        products = rows[stand_in[:, None], strata.product_columns[occasion[slot]]]
        design = _coordinates(solution, strata.cell[stratum[stand_in], occasion[slot]], products)

    sizes, counts = np.bincount(pattern[stratum]), np.bincount(pattern, strata.counts)
    n_values = sizes * observed[example].sum(axis=1)
    designs = np.split(design, (sizes if is_shared else n_values).cumsum()[:-1])
    patterns = []
    for i, own_values in enumerate(np.split(values, n_values.cumsum()[:-1])):
        slots = observed[example[i]].nonzero()[0]
        own_design = designs[i].reshape(sizes[i], 1 if is_shared else len(slots), solution.rank)
        own_design, own_values = _fewest(own_design, own_values.reshape(sizes[i], len(slots)))
        if is_shared:
            own_design = np.broadcast_to(own_design, (*own_values.shape, solution.rank))
        patterns.append(Pattern(slots, int(group[example[i]]), float(counts[i]), own_design, own_values))
    return Patterns(patterns, response, max(len(groups), 1), strata.log_weight, groups)


def undetermined(strata: Strata, solution: Solution) -> Iterator[int]:
    """The responses whose observed values span less of the design than all the rows do."""
    observed, is_attended = strata.by_response(), strata.cell >= 0
    gappy = (observed != is_attended[:, None]).any(axis=(0, 2)).nonzero()[0]
    if not len(gappy) or not solution.rank:
        return
    stand_in, occasion = is_attended[strata.stratum].nonzero()
    stratum, products = (
        strata.stratum[stand_in],
        strata.rows[stand_in[:, None], strata.product_columns[occasion]],
    )
    design = _coordinates(solution, strata.cell[stratum, occasion], products)
    for response in gappy.tolist():
        rows = design[observed[stratum, response, occasion]]
        if np.linalg.eigvalsh(rows.T @ rows)[0] < _UNOBSERVED:
            yield response


def _pooled(strata: Strata, solution: Solution, pattern: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fewer stand-ins, in the order of their patterns; and a stratum that gives each its design.

    A stand-in whose constant is 0 is a deviation from its stratum's mean. Its design holds only slopes,
    so it is pooled with those of all the strata that have the same pattern and the same slopes.
    """
    slopes = margin(solution.reduction.cells, slope_factors(solution.indicators.terms))[0]
    pool, example = distinct(pattern[:, None], np.append(slopes + 1, 0)[strata.cell])
    is_mean = strata.rows[:, strata.product_columns[:, 0]].any(axis=1)
    deviations, own_pool = stand_ins(strata.rows[~is_mean], pool[strata.stratum[~is_mean]])
    rows = np.concatenate([strata.rows[is_mean], deviations])
    stratum = np.concatenate([strata.stratum[is_mean], example[own_pool]])
    order = np.argsort(pattern[stratum], kind="stable")
    return rows[order], stratum[order]


def _coordinates(solution: Solution, cell: np.ndarray, products: np.ndarray) -> np.ndarray:
    """Rows of the design in the orthonormal basis, from their cells and their covariate products."""
    indicators = solution.indicators
    coordinates = np.empty((len(cell), solution.rank))
    for span in linalg.blocks(len(cell), indicators.size):
        working = indicators.rows((level[cell[span]] for level in indicators.level_of), products[span])
        coordinates[span] = solution.functions(working).coordinates
    return coordinates


def _fewest(design: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """No more stand-ins than each has numbers."""
    size, width = len(values), design[0].size
    if size <= width + values.shape[1]:
        return design, values
    triangle = linalg.triangle(np.hstack([design.reshape(size, width), values]))
    return triangle[:, :width].reshape(len(triangle), *design.shape[1:]), triangle[:, width:]
