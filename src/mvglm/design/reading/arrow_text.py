"""Quick ways to code the text that pandas keeps in Arrow, which is most of the cost of reading a factor."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

_SHORT = 500
_SAMPLED = 1000
_FEWEST_REPEATS = 5


def is_arrow_text(dtype: Any) -> bool:
    """Whether this is pandas' string type with Arrow behind it, as it is by default from pandas 3."""
    return isinstance(dtype, pd.StringDtype) and dtype.storage == "pyarrow"


def factorize(array: Any) -> tuple[np.ndarray, Any]:
    """Each value's code, with -1 for a gap, and the distinct values."""
    text = array.__arrow_array__()
    if len(text) < _SHORT:
        return _by_dict(text.to_pylist())
    return _by_sample(text) or array.factorize()


def _by_dict(values: list[str | None]) -> tuple[np.ndarray, list[str]]:
    distinct = sorted(value for value in set(values) if value is not None)
    code = {value: position for position, value in enumerate([None, *distinct], start=-1)}
    return np.array([code[value] for value in values], np.intp), distinct


def _by_sample(text: Any) -> tuple[np.ndarray, list[str]] | None:
    """Looking values up is quicker than collecting them. None if a sample does not show them all."""
    from pyarrow import compute  # type: ignore[import-untyped]

    seen = text.take(np.arange(0, len(text), len(text) // _SAMPLED + 1)).drop_null().value_counts()
    if not len(seen) or seen.field("counts").to_numpy().min() < _FEWEST_REPEATS:
        return None
    distinct = seen.field("values").sort()
    codes = compute.index_in(text, distinct)
    if codes.null_count > text.null_count:
        return None
    if codes.null_count:
        codes = codes.fill_null(-1)
    return codes.to_numpy(), distinct.to_pylist()
