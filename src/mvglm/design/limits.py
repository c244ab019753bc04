"""The sizes past which a model or an answer is refused, before anything large is allocated."""

from __future__ import annotations

import math
from collections.abc import Mapping

from mvglm.errors import DataError, MvglmError

MOST_COLUMNS = 5000
MOST_RESPONSES = 5000
MOST_GIB = 2


def too_wide(term: str, columns: int) -> DataError:
    """The error for the term that takes a design past the limit."""
    return DataError(
        f"The term {term!r} needs {columns:,} design columns, and a model may have {MOST_COLUMNS:,} in all. "
        "If it holds an identifier, leave it out; if it holds a measurement, give it as numbers."
    )


def check_columns(columns: Mapping[str, int]) -> None:
    """Refuse a design with too many indicator columns, given the number for each term."""
    if sum(columns.values()) > MOST_COLUMNS:
        past = [term for term, count in columns.items() if count > MOST_COLUMNS]
        term = past[0] if past else max(columns, key=columns.__getitem__)
        raise too_wide(term, columns[term])


def check_responses(count: int) -> None:
    """Refuse too many responses."""
    if count > MOST_RESPONSES:
        raise DataError(f"The model has {count:,} responses, and the limit is {MOST_RESPONSES:,}.")


def check_memory(what: str, entries: float, way_round: str) -> None:
    """Refuse to make ``what`` if its ``entries`` of float64 would pass the limit on memory.

    ``what`` opens the message and ``way_round``, a whole sentence, closes it.
    """
    gib = 8 * float(entries) / 2**30
    if gib > MOST_GIB:
        size = math.ceil(10 * gib) / 10  # rounded up, so that it never reads as the limit itself
        raise MvglmError(
            f"{what} needs {size:,.1f} GiB of memory, and the limit is {MOST_GIB} GiB. {way_round}"
        )
