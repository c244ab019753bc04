"""Many columns of floats read in one step, since pandas is slow to hand them over one by one."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mvglm.design.reading.columns import COPY_ON_WRITE, LARGEST, Numbers

_FEWEST_COLUMNS = 16
_MOST_ROWS = 20_000  # a longer block gains nothing, and may be a large copy


def read_floats(frame: pd.DataFrame, labels: Mapping[str, Any]) -> dict[str, Numbers]:
    """By name, those of some columns that hold only ordinary floats. The rest need `columns.read`."""
    if len(labels) < _FEWEST_COLUMNS or not 0 < len(frame) <= _MOST_ROWS:
        return {}
    described = enumerate(zip(frame.columns.tolist(), frame.dtypes.tolist(), strict=True))
    position = {label: at for at, (label, dtype) in described if dtype == np.dtype(float)}
    names = [name for name, label in labels.items() if label in position]
    block = frame.take([position[labels[name]] for name in names], axis=1)
    matrix = block.to_numpy(float).T
    matrix = np.ascontiguousarray(matrix) if COPY_ON_WRITE else matrix.copy()
    lows, highs = matrix.min(axis=1).tolist(), matrix.max(axis=1).tolist()
    return {
        name: Numbers(values, owner=block, bounds=(low, high))
        for name, values, low, high in zip(names, matrix, lows, highs, strict=True)
        if -LARGEST <= low <= high <= LARGEST  # a gap makes both NaN
    }
