"""A sample from data in parts: each part is reduced alone, and the reductions are merged."""

from __future__ import annotations

import ast
import itertools
import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from mvglm.core import reduction
from mvglm.core.rows import margin
from mvglm.design.formula.expressions import Expression
from mvglm.design.reading import columns, frames
from mvglm.design.sample import Dropped, Sample
from mvglm.design.sources import review, table, wide
from mvglm.design.sources.table import Plan
from mvglm.design.spec import Covariate, Design, Factor
from mvglm.errors import DataError, MvglmError
from mvglm.progress import progress_bar

_FAN_IN = 8


@dataclass(frozen=True)
class Part:
    """What some chunks gave. ``sample`` is None if they held no complete row. ``name`` is for errors."""

    name: str = ""
    sample: Sample | None = None
    dropped: Dropped = field(default_factory=Dropped)


def plan_for(formula: str, first: Any, scope: Mapping[str, Any], options: Mapping[str, Any]) -> Plan:
    """The plan for every chunk, once it is checked that none needs to see the others."""
    for argument, value in options.get("vectors", {}).values():
        if value is not None and not isinstance(value, str):
            raise DataError(f"For data in chunks, {argument} must be the name of a column.")
    plan = Plan.of(formula, first, scope, whole=False)
    for expression in plan.expressions:
        if not expression.is_rowwise or _learns(expression):
            raise _needs_all_rows(expression)
    return replace(plan, scope={})


def _learns(expression: Expression) -> bool:
    """Whether it has a stateful transform, other than a spline whose knots and bounds are all given."""
    for node in ast.walk(ast.parse(expression.code or "0")):
        match node:
            case ast.Call(
                func=ast.Subscript(value=ast.Name(id="_transform"), slice=ast.Constant(value=int(at)))
            ):
                given = {keyword.arg for keyword in node.keywords}
                fixed = {"knots", "lower_bound", "upper_bound"} <= given and "constraints" not in given
                if expression.transforms[at][0] not in ("bs", "cr", "cc") or not fixed:
                    return True
    return False


def _needs_all_rows(expression: Expression) -> DataError:
    return DataError(
        f"{expression.name} depends on all the rows, and chunks are read once, one at a time. Give the "
        "constants "
        "yourself, as in I(x - 50) or bs(x, knots=[2, 5], lower_bound=0, upper_bound=10)."
    )


def read_part(chunk: Any, name: str, plan: Plan, options: Mapping[str, Any]) -> Part:
    """Reduce one chunk."""
    try:
        if frames.length(chunk) == 0:
            return Part(name)
        plan = plan.copy()
        found = table.read(plan, chunk, **options)
        found.compute(plan.predictors, "either")
        for expression in plan.expressions:
            if not expression.is_rowwise:
                raise _needs_all_rows(expression)
        if not len(found):
            return Part(name, None, found.dropped)
        return Part(name, wide.assemble(plan, found, by_cell=True, whole=False).without_rows(), found.dropped)
    except MvglmError as error:
        raise DataError(f"In {name}: {error}") from None


def merge_parts(*parts: Part) -> Part:
    """The part that several parts make."""
    dropped = sum((part.dropped for part in parts), Dropped())
    filled = [(part.name, part.sample) for part in parts if part.sample is not None]
    if len(filled) < 2:
        return Part(*filled[0], dropped) if filled else Part(parts[0].name, None, dropped)
    (first_name, first), samples = filled[0], [found for _, found in filled]
    for name, other in filled[1:]:
        for (variable, kind), (_, expected) in zip(_kinds(other.design), _kinds(first.design), strict=False):
            if kind != expected:
                raise DataError(
                    f"In {name}: {variable!r} holds {kind}, but {expected} in {first_name}. Give the column "
                    "one "
                    "dtype in all chunks, as with read_csv(dtype=...), and look for stray text in it."
                )
    try:
        return Part(first_name, _merged(samples), dropped)
    except DataError as error:
        raise DataError(f"In {filled[-1][0]}: {error}") from None


def _kinds(design: Design) -> list[tuple[str, str]]:
    """What each variable holds, which must be the same in every chunk."""
    kinds = {
        v.name: "numbers" if len(v.columns) == 1 else f"{len(v.columns)} columns" for v in design.covariates
    }
    for factor in design.factors:
        level = factor.levels[0]
        what = (
            "text" if isinstance(level, str) else "numeric" if isinstance(level, numbers.Number) else "other"
        )
        kinds[factor.name] = f"{what} levels"
    return [*sorted(kinds.items()), ("the left side", f"{len(design.responses)} responses")]


def _merged(samples: Sequence[Sample]) -> Sample:
    designs, sizes = [s.design for s in samples], np.array([s.nobs for s in samples])
    shares = sizes / sizes.sum()
    factors = tuple(map(_merged_factor, zip(*(design.factors for design in designs), strict=True)))
    design = replace(
        designs[0],
        factors=factors,
        covariates=tuple(
            _merged_covariate(same, shares) for same in zip(*(d.covariates for d in designs), strict=True)
        ),
        input_means={
            name: float(shares @ [d.input_means[name] for d in designs])
            for name in designs[0].input_means
            if all(name in d.input_means for d in designs)
        },
    )
    codes = [{level: code for code, level in enumerate(factor.levels)} for factor in factors]
    reductions = [
        s.reduction.recoded(
            [
                np.array([code[v] for v in own.levels])
                for code, own in zip(codes, s.design.factors, strict=True)
            ]
        )
        for s in samples
    ]
    cells = margin(np.concatenate([r.cells for r in reductions]), range(len(factors)))[1]
    wide.check_size(design, cells)
    by = wide.scatter_factors(design, len(cells), all(len(r.by) == len(factors) for r in reductions))
    return replace(
        samples[0],
        design=design,
        reduction=reduction.merge(reductions, by),
        precision=np.max([s.precision for s in samples], axis=0),
        n_rows=sum(s.n_rows for s in samples),
        notes=tuple(dict.fromkeys(note for s in samples for note in s.notes)),
    )


def _merged_factor(same: Sequence[Factor]) -> Factor:
    """All the levels: in the order that the categoricals agree on, and otherwise sorted."""
    orders = sorted((factor.declared or factor.levels for factor in same), key=len, reverse=True)
    declared = list(dict.fromkeys(itertools.chain(*orders)))
    if all(columns.sort_order(order) == list(range(len(order))) for order in orders):
        declared = [declared[i] for i in columns.sort_order(declared)]
    else:
        own = (order for order in orders if columns.sort_order(order) != list(range(len(order))))
        declared = list(dict.fromkeys(itertools.chain(*own, declared)))
    seen = {level for factor in same for level in factor.levels}
    return replace(
        same[0],
        levels=tuple(level for level in declared if level in seen),
        declared=tuple(declared) if any(factor.declared for factor in same) else None,
        holds=next((factor.holds for factor in same if factor.holds), None),
    )


def _merged_covariate(same: Sequence[Covariate], shares: np.ndarray) -> Covariate:
    values = frozenset().union(*(v.values or () for v in same))
    return replace(
        same[0],
        low=np.min([v.low for v in same], axis=0),
        high=np.max([v.high for v in same], axis=0),
        mean=shares @ [v.mean for v in same],
        values=values if all(v.values for v in same) and len(values) <= wide.FEW_VALUES else None,
    )


def _finish(part: Part, levels: Any, measures: Any) -> Sample:
    if part.sample is None:
        raise wide.no_rows(part.dropped)
    found, notes = part.sample, list(part.sample.notes)
    for f, factor in enumerate(found.design.factors):
        labels = columns.Labels(found.reduction.cells[:, f], factor.levels, holds=factor.holds)
        if factor.expression.code is None and columns.is_measurement(
            labels, found.reduction.counts, factor.name, notes
        ):
            raise DataError(
                f"Column {factor.name!r} holds numbers as text. Convert it in each chunk, with pd.to_numeric."
            )
    return review.finish(
        replace(found, source="chunks", dropped=part.dropped, notes=tuple(notes)), levels, measures
    )


def from_chunks(
    formula: str,
    chunks: Any,
    scope: Mapping[str, Any],
    *,
    levels: Any,
    measures: Any,
    progress: bool | None,
    **options: Any,
) -> Sample:
    """Read an iterable of frames once, holding one at a time."""
    is_table = isinstance(chunks, (pd.DataFrame, Mapping, str)) or hasattr(chunks, "columns")
    if is_table or not isinstance(chunks, Iterable):
        raise DataError(
            f"chunks must be an iterable of frames, not {type(chunks).__name__}. For one frame, use "
            "from_formula."
        )
    total, plan = Part(), None
    with progress_bar(progress, "Reading", "rows") as bar:
        number = 0
        for chunk in chunks:  # not enumerate, whose tuple would hold the last chunk while the next is made
            number += 1  # noqa: SIM113
            name = f"chunk {number}"
            try:
                size = frames.length(chunk)
                plan = plan or (None if size == 0 else plan_for(formula, chunk, scope, options))
            except DataError as error:
                raise DataError(f"In {name}: {error}") from None
            if plan is not None:
                total = merge_parts(total, read_part(chunk, name, plan, options))
            bar.update(size or 0)
            del chunk
    return _finish(total, levels, measures)


def from_dask(
    formula: str,
    data: Any,
    scope: Mapping[str, Any],
    *,
    levels: Any,
    measures: Any,
    subset: Any,
    **options: Any,
) -> Sample:
    """Reduce each partition and merge in a tree, on whichever scheduler is in force."""
    import dask

    if subset is not None:
        raise DataError(
            "With a Dask frame, select the rows first, as in data[data.x > 0], and leave out subset=."
        )
    plan = plan_for(formula, pd.DataFrame(columns=data.columns), scope, options)
    known = frames.Names(list(data.columns))
    names = [name for expression in plan.expressions for name, _ in expression.inputs]
    names += [value for _, value in options["vectors"].values() if value is not None]
    partitions = data[list(dict.fromkeys(map(known.label, names)))].to_delayed()
    reader = _Reader(plan, options)
    parts = [dask.delayed(reader.read)(part, f"partition {i}") for i, part in enumerate(partitions)]
    while len(parts) > 1:
        parts = [dask.delayed(merge_parts)(*parts[i : i + _FAN_IN]) for i in range(0, len(parts), _FAN_IN)]
    return _finish(parts[0].compute(), levels, measures)


class _Reader:
    """Carries the plan to the workers whole. Dask would take a dataclass apart to look for tasks."""

    def __init__(self, plan: Plan, options: Mapping[str, Any]) -> None:
        self._plan, self._options = plan, options

    def read(self, chunk: Any, name: str) -> Part:
        return read_part(chunk, name, self._plan, self._options)
