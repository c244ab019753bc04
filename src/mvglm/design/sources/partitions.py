"""A sample from a Dask frame, whose partitions are reduced as chunks are, wherever they lie."""

from __future__ import annotations

import io
import pickle
from collections.abc import Mapping
from typing import Any

import pandas as pd

from mvglm.design.formula.plan import Plan
from mvglm.design.reading import frames
from mvglm.design.sample import Sample
from mvglm.design.sources import chunks
from mvglm.errors import DataError

_FAN_IN = 8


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
    header = pd.DataFrame(index=pd.Index([], name=data.index.name), columns=data.columns)
    plan = chunks.plan_for(formula, header, scope, options)
    partitions = _partitions(data, _needed_columns(plan, data, options))
    task = _Parcel((plan, options, _unknown_categoricals(data)))
    parts = [dask.delayed(_read)(part, f"partition {i}", task) for i, part in enumerate(partitions)]
    while len(parts) > 1:
        parts = [dask.delayed(_merge)(*parts[i : i + _FAN_IN]) for i in range(0, len(parts), _FAN_IN)]
    return chunks.finish(parts[0].compute().contents, levels, measures)


def _needed_columns(plan: Plan, data: Any, options: Mapping[str, Any]) -> list[Any]:
    names = frames.Names(list(data.columns))
    weights = [value for _, value in options["vectors"].values() if value is not None]
    inputs = [name for expression in plan.expressions for name, _ in expression.inputs]
    return list(dict.fromkeys(map(names.label, [*weights, *inputs])))


def _unknown_categoricals(data: Any) -> set[str]:
    from dask.dataframe.utils import UNKNOWN_CATEGORIES

    return {
        str(label)
        for label, dtype in data.dtypes.items()
        if isinstance(dtype, pd.CategoricalDtype) and UNKNOWN_CATEGORIES in dtype.categories
    }


def _partitions(data: Any, needed: list[Any]) -> list[Any]:
    """The partitions, with only the needed columns where Dask can select them."""
    try:
        return data[needed].to_delayed()
    except (KeyError, ValueError):  # its optimiser cannot move a selection past categorize()
        return data.to_delayed(optimize_graph=False)


def _read(partition: Any, name: str, task: _Parcel) -> _Parcel:
    plan, options, unknown = task.contents
    part = chunks.read_part(partition, name, plan, options)
    for (variable, column), storage in part.storages.items():
        if storage.matters and column in unknown:
            raise DataError(
                f"{variable} uses the categories of {column!r}, which Dask does not know, so each "
                "partition would number its own. Call data.categorize() first."
            )
    return _Parcel(part)


def _merge(*parts: _Parcel) -> _Parcel:
    return _Parcel(chunks.merge_parts(*(part.contents for part in parts)))


class _Parcel:
    """Carries a value between processes whole.

    Dask would take a dataclass apart to look for tasks, and patsy's contrasts refuse to be pickled.
    """

    def __init__(self, contents: Any) -> None:
        self.contents = contents

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle  # type: ignore[import-untyped]

        class Pickler(cloudpickle.Pickler):
            def reducer_override(self, value: Any) -> Any:
                if type(value).__module__ == "patsy.contrasts":
                    return _with_attributes, (type(value), vars(value))
                return super().reducer_override(value)

        file = io.BytesIO()
        Pickler(file).dump(self.contents)
        return _unpack, (file.getvalue(),)


def _with_attributes(kind: type, attributes: dict[str, Any]) -> Any:
    value: Any = object.__new__(kind)
    vars(value).update(attributes)
    return value


def _unpack(packed: bytes) -> _Parcel:
    return _Parcel(pickle.loads(packed))
