"""Fitting a table to the width of a screen or a page, in units of one digit."""

from __future__ import annotations

import itertools
import math
import unicodedata
from collections.abc import Callable
from typing import NamedTuple

from mvglm.report.cells import Column

GAP = 2
_NARROWEST_LABEL = 16


class Panel(NamedTuple):
    """The columns of a table that fit side by side, and the width of each."""

    columns: list[Column]
    widths: list[int]


def on_screen(text: str) -> int:
    """The terminal columns that a string takes."""
    if text.isascii():
        return len(text)
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
    return len(text) + wide - sum(bool(unicodedata.combining(letter)) for letter in text)


def in_print(text: str) -> int:
    """About the room that a string takes in a serif font, where not every letter is as wide as a digit."""
    wide = sum(map(str.isupper, text)) + sum(map(text.count, "mwMW%@&<>=+-"))
    narrow = sum(map(text.count, " .,:;'|ijl"))
    return on_screen(text) + math.ceil((wide - narrow) / 2)


def total(widths: list[int]) -> int:
    """The width of columns set side by side."""
    return sum(widths) + GAP * (len(widths) - 1)


def natural(columns: list[Column], measure: Callable[[str], int]) -> list[int]:
    """The widths at which no cell wraps."""
    return [max(1, *map(measure, {column.heading_text, *column.cells})) for column in columns]


def _narrowed(columns: list[Column], room: int, measure: Callable[[str], int]) -> list[int]:
    """The widths, with the longest labels narrowed until the table fits. Numbers never wrap."""
    widths = natural(columns, measure)
    floors = [
        _NARROWEST_LABEL if column.is_label else max([_NARROWEST_LABEL, *map(measure, column.cells)])
        for column in columns
    ]
    while total(widths) > room:
        widest = max(range(len(widths)), key=lambda j: widths[j] - floors[j])
        if widths[widest] <= floors[widest]:
            break
        widths[widest] -= 1
    return widths


def panels(columns: list[Column], room: int, measure: Callable[[str], int]) -> list[Panel]:
    """The table in parts that fit the room. Each part repeats the leading labels."""
    if not columns:
        return []
    widths = _narrowed(columns, room, measure)
    if total(widths) <= room:
        return [Panel(columns, widths)]
    stub = list(itertools.takewhile(lambda j: columns[j].is_label, range(len(columns))))
    while total([widths[j] for j in stub]) > room - _NARROWEST_LABEL - GAP:
        stub.pop()
    parts = [list(stub)]
    for j in range(len(stub), len(columns)):
        if len(parts[-1]) > len(stub) and total([widths[i] for i in [*parts[-1], j]]) > room:
            parts.append(list(stub))
        parts[-1].append(j)
    return [Panel([columns[j] for j in part], [widths[j] for j in part]) for part in parts]
