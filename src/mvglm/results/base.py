"""What every group of the results' methods starts from."""

from __future__ import annotations

from typing import Any

from mvglm.inference.fit import Fit

Typ = int | str


class Fitted:
    """A model and its fit. Each subclass adds one group of the results' methods."""

    model: Any
    _fit: Fit


def fit_of(results: Fitted) -> Fit:
    return results._fit
