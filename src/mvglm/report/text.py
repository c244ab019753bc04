"""Columns of strings to aligned plain text of a bounded width."""

from __future__ import annotations

import itertools
import unicodedata
from collections.abc import Iterator

from mvglm.report.cells import Column

WIDTH = 100
_GAP = "  "
_BREAKS = " :,"
_NARROWEST_LABEL = 16


def width(text: str) -> int:
    """The terminal columns that a string takes."""
    if text.isascii():
        return len(text)
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
    return len(text) + wide - sum(bool(unicodedata.combining(letter)) for letter in text)


def fold(text: str, room: int, breaks: str = " ") -> list[str]:
    """Break a string into lines, after one of ``breaks`` where there is one."""
    lines = []
    while width(text) > room:
        end = room
        while end > 1 and width(text[:end]) > room:
            end -= 1
        end = max(text.rfind(mark, 0, end) for mark in breaks) + 1 or end
        lines.append(text[:end].rstrip())
        text = text[end:].lstrip()
    return [*lines, text]


def hanging(lead: str, text: str, room: int) -> list[str]:
    """A paragraph whose later lines are indented under its first."""
    lines = fold(" ".join(text.splitlines()), room - width(lead), " +" if lead.strip(" -") else " ")
    return [(" " * width(lead) if row else lead) + line for row, line in enumerate(lines)]


def _total(widths: list[int]) -> int:
    return sum(widths) + len(_GAP) * (len(widths) - 1)


def _widths(columns: list[Column]) -> list[int]:
    """Natural widths, with the longest labels narrowed until the table fits."""
    widths = [max(map(width, [column.heading, *column.cells])) for column in columns]
    floors = [
        _NARROWEST_LABEL if column.is_label else max([_NARROWEST_LABEL, *map(width, column.cells)])
        for column in columns
    ]
    while _total(widths) > WIDTH:
        widest = max(range(len(widths)), key=lambda j: widths[j] - floors[j])
        if widths[widest] <= floors[widest]:
            break
        widths[widest] -= 1
    return widths


def _panels(columns: list[Column], widths: list[int]) -> Iterator[list[int]]:
    """Split a table that is still too wide, repeating the leading labels in each part."""
    stub = list(itertools.takewhile(lambda j: columns[j].is_label, range(len(columns))))
    while _total([widths[j] for j in stub]) > WIDTH - 2 * _NARROWEST_LABEL and _total(widths) > WIDTH:
        stub.pop()
    panel = list(stub)
    for j in range(len(stub), len(columns)):
        if len(panel) > len(stub) and _total([widths[i] for i in [*panel, j]]) > WIDTH:
            yield panel
            panel = list(stub)
        panel.append(j)
    yield panel


def _lines(cells: list[str], columns: list[Column], widths: list[int]) -> Iterator[str]:
    folded = [fold(cell, room, _BREAKS) for cell, room in zip(cells, widths, strict=True)]
    for parts in itertools.zip_longest(*folded, fillvalue=""):
        padded = []
        for part, column, room in zip(parts, columns, widths, strict=True):
            blank = " " * (room - width(part))
            padded.append(part + blank if column.is_label else blank + part)
        yield _GAP.join(padded).rstrip()


def _spilled(column: Column, room: int) -> list[str]:
    """A column's cells, with a long outer label running on into the blank cells under it."""
    cells = list(column.cells)
    for row in range(len(cells) - 1 if column.is_label else 0):
        first = fold(cells[row], room, _BREAKS)[0]
        if not cells[row + 1] and first != cells[row]:
            cells[row], cells[row + 1] = first, cells[row][len(first) :].lstrip()
    return cells


def table(columns: list[Column]) -> list[str]:
    """The lines of a table."""
    widths = _widths(columns)
    lines: list[str] = []
    for panel in _panels(columns, widths):
        shown, rooms = [columns[j] for j in panel], [widths[j] for j in panel]
        lines += [""] if lines else []
        lines += _lines([column.heading for column in shown], shown, rooms)
        lines.append("-" * _total(rooms))
        for row in zip(*map(_spilled, shown, rooms), strict=True):
            lines += _lines(list(row), shown, rooms)
    return lines
