"""How numbers were rounded when they were written down."""

from __future__ import annotations

import numpy as np


def _digits(value: float, significant: int) -> tuple[int, int]:
    """The powers of ten of a number's first and last digits that are not 0."""
    mantissa, exponent = f"{abs(value):.{significant - 1}e}".split("e")
    return int(exponent), int(exponent) - len(mantissa.rstrip("0")) + 2


def last_place(value: float) -> float:
    """The unit of a number's last decimal place, or 1 for a whole number."""
    return 10.0 ** min(_digits(value, 12)[1], 0)


def rounding_variance(values: np.ndarray) -> float:
    """The variance that rounding added to a column, if to so many places or so many significant digits."""
    significant = 6 if values.dtype == np.float32 else 12  # what lies beyond is the float's own error
    digits = [_digits(value, significant) for value in values.tolist() if value and value == value]
    if not digits:
        return 0.0
    finest = min(last for _, last in digits)
    longest = max(first - last for first, last in digits)
    return sum(100.0 ** max(finest, first - longest) for first, _ in digits) / len(digits) / 12
