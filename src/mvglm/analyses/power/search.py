"""The search for the number of cases at which a power reaches its target."""

from __future__ import annotations

import math
from collections.abc import Callable

MOST_CASES = 10**9


def crossing(power: Callable[[int], float], target: float, start: int) -> int | None:
    """A number of cases whose power reaches the target where one fewer does not, sought from ``start``.

    ``power`` is NaN with too few cases, and is asked for some numbers more than once. The answer is None
    if `MOST_CASES` fall short.
    """
    low = high = start
    step = max(start // 8, 1)
    while not power(high) >= target:
        if high == MOST_CASES:
            return None
        low, high, step = high, min(high + step, MOST_CASES), 2 * step
    while power(low) >= target:
        low, high, step = max(low - step, 0), low, 2 * step
    while high - low > 1:
        # Interpolating saves simulations; staying off the ends keeps a flat stretch from stalling it.
        share = (target - power(low)) / (power(high) - power(low))
        share = 0.5 if math.isnan(share) else min(max(share, 0.1), 0.9)
        middle = min(low + math.ceil(share * (high - low)), high - 1)
        if power(middle) >= target:
            high = middle
        else:
            low = middle
    return high
