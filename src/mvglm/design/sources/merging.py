"""The sample that the samples of several chunks make together."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mvglm.core import reduction, strata
from mvglm.core.reduction import Reduction
from mvglm.core.rows import margin
from mvglm.core.strata import Strata
from mvglm.design.reading import columns
from mvglm.design.sample import Sample, scatter_factors
from mvglm.design.sources.reducing import check_size
from mvglm.design.sources.wide import FEW_VALUES
from mvglm.design.spec import Covariate, Design, Factor


def merge_samples(samples: Sequence[Sample]) -> Sample:
    """The sample of all the rows. The samples have the same variables, but each has its own levels."""
    design = _merged_design(samples)
    codes = [_renumbering(sample.design, design) for sample in samples]
    recoded = [sample.reduction.recoded_cells(own) for sample, own in zip(samples, codes, strict=True)]
    cell, cells = margin(np.concatenate(recoded), range(len(design.factors)))
    check_size(design, cells)

    reductions = [sample.reduction.recoded(own) for sample, own in zip(samples, codes, strict=True)]
    parts = [sample.strata for sample in samples if sample.strata is not None]
    joined = None
    if parts:
        reductions = _refilled(reductions, parts)
        new_cells = np.split(cell, np.cumsum([len(own) for own in recoded])[:-1])
        origin = reductions[0].origin
        joined = strata.merge(
            [
                replace(part.moved(own.products, own.origin - origin), cell=new_cell[part.cell])
                for part, own, new_cell in zip(parts, reductions, new_cells, strict=True)
            ]
        )
    by_cell = all(len(own.by) == len(design.factors) for own in reductions)
    return replace(
        samples[0],
        design=design,
        reduction=reduction.merge(reductions, scatter_factors(design, len(cells), by_cell)),
        strata=joined,
        precision=np.max([sample.precision for sample in samples], axis=0),
        n_rows=sum(sample.n_rows for sample in samples),
        notes=tuple(dict.fromkeys(note for sample in samples for note in sample.notes)),
    )


def _refilled(reductions: Sequence[Reduction], parts: Sequence[Strata]) -> list[Reduction]:
    """Keep the origin inside the data: a chunk with no value of a response takes another's origin for it."""
    is_seen = np.array([part.observed.any(axis=0) for part in parts])
    origins = np.array([own.response_origin for own in reductions])
    borrowed = origins[is_seen.argmax(axis=0), np.arange(origins.shape[1])]
    return [
        replace(own, origin=np.concatenate([own.covariate_origin, origin]))
        for own, origin in zip(reductions, np.where(is_seen, origins, borrowed), strict=True)
    ]


def _renumbering(part: Design, whole: Design) -> list[np.ndarray]:
    """For each factor, the code in the whole of each level of the part."""
    codes = []
    for own, merged in zip(part.factors, whole.factors, strict=True):
        place = {level: code for code, level in enumerate(merged.levels)}
        codes.append(np.array([place[level] for level in own.levels]))
    return codes


def _merged_design(samples: Sequence[Sample]) -> Design:
    designs, sizes = [sample.design for sample in samples], np.array([sample.n_values for sample in samples])
    shares = sizes / sizes.sum()
    factors = zip(*(design.factors for design in designs), strict=True)
    covariates = zip(*(design.covariates for design in designs), strict=True)
    return replace(
        designs[0],
        factors=tuple(map(_merged_factor, factors)),
        covariates=tuple(_merged_covariate(same, shares) for same in covariates),
        input_means={
            name: float(shares @ [design.input_means[name] for design in designs])
            for name in designs[0].input_means
            if all(name in design.input_means for design in designs)
        },
    )


def _merged_factor(same: Sequence[Factor]) -> Factor:
    """All the levels: in the order that the categoricals agree on, and otherwise sorted."""
    orders = sorted((factor.declared or factor.levels for factor in same), key=len, reverse=True)
    unsorted = [order for order in orders if columns.sort_order(order) != list(range(len(order)))]
    declared = list(dict.fromkeys(itertools.chain(*unsorted, *orders)))
    if not unsorted:
        declared = [declared[i] for i in columns.sort_order(declared)]
    seen = {level for factor in same for level in factor.levels}
    return replace(
        same[0],
        levels=tuple(level for level in declared if level in seen),
        declared=tuple(declared) if any(factor.declared for factor in same) else None,
        holds=next((factor.holds for factor in same if factor.holds), None),
    )


def _merged_covariate(same: Sequence[Covariate], shares: np.ndarray) -> Covariate:
    values = frozenset().union(*(v.values or () for v in same))
    has_few = all(v.values for v in same) and len(values) <= FEW_VALUES
    return replace(
        same[0],
        low=np.min([v.low for v in same], axis=0),
        high=np.max([v.high for v in same], axis=0),
        mean=shares @ [v.mean for v in same],
        values=values if has_few else None,
    )
