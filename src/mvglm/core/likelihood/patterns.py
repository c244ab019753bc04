"""The data as the likelihood reads them: a few rows for each pattern of observed values.

A subject has a *slot* for each measure at each occasion, with the measure varying slowest. Subjects who
fill the same slots share a covariance, so the likelihood needs only their cross-products. These are
kept as *stand-ins*: a few made-up subjects with the same weighted cross-products as the real ones.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Pattern:
    """The subjects of one covariance group who fill the same slots.

    Attributes
    ----------
    slots
        The slots that they fill, in ascending order.
    group, count
        Their level of ``cov_by``, or 0; and how many subjects they are, by their frequency weights.
    design
        Stand-ins × slots × rank: each value's row of the design, in the solution's orthonormal basis.
    values
        Stand-ins × slots: the values, less the solution's origin.
    """

    slots: np.ndarray
    group: int
    count: float
    design: np.ndarray
    values: np.ndarray


@dataclass(frozen=True)
class Patterns:
    """All the subjects.

    Attributes
    ----------
    response
        For each slot, the column of the coefficients that gives its mean. That is the slot itself in a
        crossed model, and its measure in a long formula that is fitted as written.
    log_weight
        The sum, over the observed values, of the logarithm of their precision weight.
    """

    patterns: Sequence[Pattern]
    response: np.ndarray
    n_groups: int = 1
    log_weight: float = 0.0
