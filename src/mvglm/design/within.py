"""How the responses are laid out over within-subject factors, and the M matrices that this gives."""

from __future__ import annotations

import functools
import itertools
import math
import numbers
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import linalg

from mvglm.design.reading import spelling
from mvglm.design.reading.columns import plain
from mvglm.errors import DataError, counted, listing


@dataclass(frozen=True)
class Within:
    """The levels of each factor, the measures, and which response holds each measure at each occasion.

    A slot is one measure at one occasion. Over the slots the measure varies slowest and the last factor
    fastest. ``columns[slot]`` is the position of that slot's response, by default the slot's own.
    """

    factors: dict[str, tuple[Any, ...]]
    measures: tuple[str, ...] = ()
    columns: list[int] = field(default_factory=list)

    def __post_init__(self) -> None:
        if not self.columns:
            object.__setattr__(self, "columns", list(range(self.n_measures * self.n_cells)))

    @property
    def n_measures(self) -> int:
        return max(len(self.measures), 1)

    @property
    def n_cells(self) -> int:
        return math.prod(map(len, self.factors.values()))

    @property
    def terms(self) -> list[tuple[str, ...]]:
        """Every set of factors, from the empty one up."""
        sizes = range(len(self.factors) + 1)
        return [term for size in sizes for term in itertools.combinations(self.factors, size)]

    def combine(self, columns: Mapping[str, np.ndarray]) -> np.ndarray:
        """Cross one measure's weights: the given ones for some factors, and the mean over the others."""
        pieces = [
            columns.get(name, np.full((len(levels), 1), 1 / len(levels)))
            for name, levels in self.factors.items()
        ]
        return functools.reduce(np.kron, pieces)

    def orthonormal(self, term: Collection[str]) -> np.ndarray:
        """Orthonormal contrasts of one measure for a within term."""
        M = self.combine({name: linalg.helmert(len(self.factors[name])).T for name in term})
        return M / np.linalg.norm(M, axis=0)

    def spread(self, M: np.ndarray, measure: int | None = None) -> np.ndarray:
        """One measure's M over all the responses: for that measure, or for each in turn."""
        identity = np.eye(self.n_measures)
        by_slot = np.kron(identity if measure is None else identity[:, [measure]], M)
        return by_slot[np.argsort(self.columns)]

    def describe(self) -> str:
        """The factors and their sizes, for a summary."""
        return ", ".join(f"{name} ({len(levels)} levels)" for name, levels in self.factors.items())


def layout(within: Any, measures: Any, responses: Sequence[str], taken: Collection[str]) -> Within | None:
    """Check the ``within`` and ``measures`` arguments. ``taken`` are the between-subject variables."""
    if within is None:
        if measures is not None:
            raise DataError("measures= needs within=, which says how each measure's responses are laid out.")
        return None
    if not isinstance(within, Mapping) or not within:
        raise DataError(
            f"within must map each factor to its levels or their count, as in {{'time': {len(responses)}}}, "
            f"not {within!r}. For data with a row for each occasion, use from_long."
        )
    factors = {}
    for name, levels in within.items():
        if not isinstance(name, str) or ":" in name or name == "Intercept" or name in taken:
            raise DataError(f"{name!r} cannot name a within factor. Use a name of its own, with no colon.")
        if isinstance(levels, numbers.Integral) and not isinstance(levels, bool):
            levels = range(1, min(int(levels), 1 << 20) + 1)
        factors[name] = _distinct(levels, f"the levels of {name!r}, or their count,")
        if len(factors[name]) < 2:
            raise DataError(f"The within factor {name!r} needs at least two levels.")
    if isinstance(measures, str):
        measures = [measures]
    names = () if measures is None else _distinct(measures, "measures")
    expected = math.prod(map(len, factors.values())) * max(len(names), 1)
    if expected != len(responses):
        sizes = [f"{len(levels)} {name}" for name, levels in factors.items()]
        hint = ""
        if names:
            sizes.insert(0, counted(len(names), "measure"))
        elif len(responses) % expected == 0:
            hint = " For several measures, name them in measures=."
        raise DataError(
            f"within expects {counted(expected, 'response')} ({' x '.join(sizes)}), "
            f"but the formula has {len(responses)}: {listing(responses)}.{hint}"
        )
    return Within(factors, tuple(map(str, names)))


def by_names(within: Within, responses: Sequence[str]) -> tuple[Within, list[str], list[str]]:
    """The layout in which names that spell their levels decide, with its notes and its doubts."""
    dimensions = dict(within.factors)
    if len(within.measures) > 1:
        dimensions = {"measure_" if "measure" in dimensions else "measure": within.measures, **dimensions}
    placement = spelling.place(responses, dimensions)
    slots = list(itertools.product(*dimensions.values()))

    def slot_of(position: int) -> str:
        levels = slots[placement.columns.index(position)]
        return ", ".join(f"{name}={level}" for name, level in zip(dimensions, levels, strict=True))

    notes, doubts = [], []
    if placement.columns != within.columns:
        places = listing(placement.columns, 6, lambda j: f"{responses[j]} ({slot_of(j)})")
        notes.append(f"The responses are placed by their names, and not in the formula's order: {places}.")
    if placement.contradictions:
        position, name, level = placement.contradictions[0]
        order = "of the levels"
        if len(within.factors) > 1:
            order += ", with the last factor fastest"
        if len(within.measures) > 1:
            order += ", one measure after another"
        doubts.append(
            f"{responses[position]} is taken by its position as {slot_of(position)}, but its name suggests "
            f"{name}={level}. List the responses in the order {order}, or name each one after its levels."
        )
    return replace(within, columns=placement.columns), notes, doubts


def _distinct(values: Any, what: str) -> tuple[Any, ...]:
    if isinstance(values, (str, set, frozenset)) or not isinstance(values, Iterable):
        raise DataError(f"Give {what} as a list in order, not {values!r}.")
    distinct = plain(values)
    if len(set(map(str, distinct))) < len(distinct):
        raise DataError(f"Give {what} without repeats, not {listing(distinct)}.")
    return distinct
