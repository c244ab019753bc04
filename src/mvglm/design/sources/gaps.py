"""Which rows lack a value, and whose value it is."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Gaps:
    """The gaps in a table's variables. A mask that is the same in every row is a single boolean.

    Attributes
    ----------
    in_columns, in_results
        By name, the gaps in the columns of the data, and those that code made from complete inputs.
    required
        The rows that lack a predictor, a weight or a key.
    some_response, every_response
        The rows that lack at least one response, and those that have none.
    """

    in_columns: dict[str, np.ndarray] = field(default_factory=dict)
    in_results: dict[str, np.ndarray] = field(default_factory=dict)
    required: Any = np.False_
    some_response: Any = np.False_
    every_response: Any = np.True_

    def with_variable(
        self,
        name: str,
        gaps: np.ndarray | None,
        is_response: bool,
        inputs: Mapping[str, np.ndarray | None] | None = None,
    ) -> Gaps:
        """With the gaps of a vector or a matrix. If it was computed, ``inputs`` has those of its inputs."""
        if gaps is None or not gaps.any():
            return replace(self, every_response=np.False_) if is_response else self
        gaps = gaps.reshape(len(gaps), -1)
        rows = unexplained = np.asarray(gaps.any(axis=1))
        in_columns, in_results = dict(self.in_columns), dict(self.in_results)
        for column, own in ({name: rows} if inputs is None else inputs).items():
            if own is not None:
                in_columns[column] = (rows & own) | in_columns.get(column, False)
                unexplained = unexplained & ~own
        if unexplained.any():
            in_results[name] = unexplained
        named = replace(self, in_columns=in_columns, in_results=in_results)
        if not is_response:
            return replace(named, required=self.required | rows)
        return replace(
            named,
            some_response=self.some_response | rows,
            every_response=self.every_response & gaps.all(axis=1),
        )

    def awaiting_responses(self, are_to_come: bool) -> Gaps:
        """While some responses are still to be computed, no row is known to have none."""
        return replace(self, every_response=np.False_) if are_to_come else self

    def fatal(self, keep: bool) -> Any:
        """The rows that cannot be used. With ``keep``, one response is enough."""
        return self.required | (self.some_response & self.every_response if keep else self.some_response)

    def only_in_results(self) -> Any:
        """The rows whose columns are complete, or are made so by code."""
        return ~np.logical_or.reduce(list(self.in_columns.values()), initial=False)

    def by_name(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        """Whose gaps some rows have. A computed variable is named only where no column is to blame."""
        blameless = rows & self.only_in_results()
        masks = {name: gaps & rows for name, gaps in self.in_columns.items()}
        masks |= {name: gaps & blameless for name, gaps in self.in_results.items()}
        return {name: mask for name, mask in masks.items() if mask.any()}

    def counts(self, rows: np.ndarray) -> Counter[str]:
        return Counter({name: int(mask.sum()) for name, mask in self.by_name(rows).items()})
