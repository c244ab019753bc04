"""A sample from data in parts: each part is reduced alone, and the reductions are merged."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from mvglm.design.formula.expressions import Expression
from mvglm.design.formula.plan import Plan
from mvglm.design.reading import columns, frames, numerals
from mvglm.design.sample import Dropped, Sample
from mvglm.design.sources import review, storage, wide
from mvglm.design.sources.merging import merge_samples
from mvglm.design.sources.table import read_variables
from mvglm.design.spec import Design
from mvglm.errors import DataError, MvglmError
from mvglm.progress import progress_bar


@dataclass(frozen=True)
class Part:
    """What some chunks gave. ``sample`` is None if they held no complete row. ``name`` is for errors."""

    name: str = ""
    sample: Sample | None = None
    dropped: Dropped = field(default_factory=Dropped)
    glimpses: Mapping[str, review.Glimpse] = field(default_factory=dict)
    storages: storage.Storages = field(default_factory=dict)


def plan_for(formula: str, first: Any, scope: Mapping[str, Any], options: Mapping[str, Any]) -> Plan:
    """The plan for every chunk, once it is checked that none needs to see the others."""
    for argument, value in options.get("vectors", {}).values():
        if value is not None and not isinstance(value, str):
            raise DataError(f"For data in chunks, {argument} must be the name of a column.")
    plan = Plan.of(formula, first, scope, whole=False)
    for expression in plan.expressions:
        if not expression.is_rowwise or expression.learns:
            raise _needs_all_rows(expression)
    return replace(plan, scope={})


def _needs_all_rows(expression: Expression) -> DataError:
    return DataError(
        f"{expression.name} depends on all the rows, and chunks are read once, one at a time. Give the "
        "constants yourself, as in I(x - 50) or bs(x, knots=[2, 5], lower_bound=0, upper_bound=10)."
    )


def read_part(chunk: Any, name: str, plan: Plan, options: Mapping[str, Any]) -> Part:
    """Reduce one chunk."""
    try:
        if frames.length(chunk) == 0:
            return Part(name)
        plan = plan.copy()
        table = read_variables(plan, chunk, **options)
        for expression in plan.expressions:
            if not expression.is_rowwise:
                raise _needs_all_rows(expression)
        if not len(table):
            return Part(name, None, table.dropped)
        sample = wide.assemble(plan, table, by_cell=True, whole=False).without_rows()
        glimpses = review.glimpse(plan.expressions, table.columns, table.vector("counts"))
        return Part(name, sample, table.dropped, glimpses, storage.of_chunk(plan.expressions, table.columns))
    except MvglmError as error:
        raise DataError(f"In {name}: {error}") from None


def merge_parts(*parts: Part) -> Part:
    """The part that several parts make."""
    dropped = sum((part.dropped for part in parts), Dropped())
    glimpses = review.merge_glimpses([part.glimpses for part in parts])
    samples = {part.name: part.sample for part in parts if part.sample is not None}
    if not samples:
        return Part(parts[0].name, None, dropped)
    (first_name, first), *others = samples.items()
    for name, other in others:
        _require_alike(other.design, name, first.design, first_name)
    try:
        storages = storage.merge(part.storages for part in parts)
        sample = merge_samples(list(samples.values())) if others else first
    except DataError as error:
        raise DataError(f"In {others[-1][0]}: {error}") from None
    return Part(first_name, sample, dropped, glimpses, storages)


def _require_alike(design: Design, name: str, first: Design, first_name: str) -> None:
    """Refuse a chunk in which a variable means something else than in the first."""
    for (variable, kind), (_, expected) in zip(_kinds(design), _kinds(first), strict=False):
        if kind != expected:
            raise DataError(
                f"In {name}: {variable!r} holds {kind}, but {expected} in {first_name}. Give the column "
                "one dtype in all chunks, as with read_csv(dtype=...), and look for stray text in it."
            )


def _kinds(design: Design) -> list[tuple[str, str]]:
    """What each variable holds, which must be the same in every chunk."""
    kinds = {
        v.name: "numbers" if len(v.columns) == 1 else f"{len(v.columns)} columns" for v in design.covariates
    }
    for factor in design.factors:
        level = factor.levels[0]
        if isinstance(level, str):
            kinds[factor.name] = "text levels"
        elif isinstance(level, numbers.Number):
            kinds[factor.name] = "numeric levels"
        else:
            kinds[factor.name] = "other levels"
    return [*sorted(kinds.items()), ("the left side", f"{len(design.responses)} responses")]


def finish(part: Part, levels: Any, measures: Any) -> Sample:
    """The sample of the part that all the chunks make."""
    sample = part.sample
    if sample is None:
        raise wide.no_rows(part.dropped)
    notes = list(sample.notes)
    for f, factor in enumerate(sample.design.factors):
        labels = columns.Labels(sample.reduction.cells[:, f], factor.levels, holds=factor.holds)
        is_plain = factor.expression.code is None
        if is_plain and columns.is_measurement(labels, sample.reduction.counts, factor.name, notes):
            numerals.to_numbers(factor.levels, factor.name)  # which refuses separators and signs by name
            raise DataError(
                f"Column {factor.name!r} holds numbers as text. Convert it in each chunk, with pd.to_numeric."
            )
    dropped = replace(part.dropped, lost=_lost_groups(part.dropped, sample.design))
    sample = replace(sample, source="chunks", dropped=dropped, notes=tuple(notes))
    return review.finish(sample, levels, measures, part.glimpses)


def _lost_groups(dropped: Dropped, design: Design) -> dict[str, tuple[Any, ...]]:
    """The groups that some chunk lost, and no other chunk kept."""
    lost = {}
    for factor in design.factors:
        for name in dropped.lost.keys() & {factor.name, factor.column or factor.name}:
            kept = set(factor.levels)
            lost[name] = tuple(level for level in dropped.lost[name] if level not in kept)
    return lost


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
            f"chunks must be an iterable of frames, not {type(chunks).__name__}. "
            "For one frame, use from_formula."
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
    return finish(total, levels, measures)
