"""Many columns of floats read in one step, since pandas is slow to hand them over one by one."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mvglm.design.reading.columns import COPY_ON_WRITE, LARGEST, Numbers
from mvglm.design.reading.frames import column_names

_FEWEST_COLUMNS = 16
_MOST_ROWS = 20_000  # a longer block gains nothing, and may be a large copy


def read_floats(frame: pd.DataFrame, labels: Mapping[str, Any]) -> dict[str, Numbers]:
    """By name, those of some columns that hold only ordinary floats. The rest need `columns.read`."""
    are_most = len(labels) >= max(_FEWEST_COLUMNS, frame.shape[1] / 2)
    if not are_most or not 0 < len(frame) <= _MOST_ROWS:
        return {}
    block = frame.select_dtypes(np.float64)
    if set(block.dtypes.tolist()) != {np.dtype(np.float64)}:  # pandas' nullable floats are selected too
        return {}
    matrix = block.to_numpy().T
    matrix = np.ascontiguousarray(matrix) if COPY_ON_WRITE else matrix.copy()
    bounds = zip(matrix.min(axis=1).tolist(), matrix.max(axis=1).tolist(), strict=True)
    by_label = {
        label: Numbers(values, owner=block, bounds=(low, high))
        for label, values, (low, high) in zip(column_names(block), matrix, bounds, strict=True)
        if -LARGEST <= low <= high <= LARGEST  # a gap makes both NaN
    }
    return {name: by_label[label] for name, label in labels.items() if label in by_label}
