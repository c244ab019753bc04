"""A page as aligned plain text of a bounded width."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

from mvglm.report import cells, widths
from mvglm.report.cells import Column
from mvglm.report.page import Page, Section
from mvglm.report.widths import Panel, on_screen

_WIDTH = 100
_LABEL_BREAKS = " :,"


def _fold(text: str, room: int, breaks: str) -> list[str]:
    """Break a string into lines, after one of ``breaks`` where there is one."""
    lines = []
    while on_screen(text) > room:
        end = room
        while end > 1 and on_screen(text[:end]) > room:
            end -= 1
        end = max(text.rfind(mark, 0, end) for mark in breaks) + 1 or end
        lines.append(text[:end].rstrip())
        text = text[end:].lstrip()
    return [*lines, text]


def _paragraph(text: str, room: int = _WIDTH, lead: str = "", breaks: str = " ") -> list[str]:
    """A paragraph that opens with ``lead``, and whose later lines are indented under its text."""
    indent = " " * on_screen(lead)
    first, *later = _fold(text, max(room - len(indent), 20), breaks)
    return [lead + first, *(indent + line for line in later)]


def _row(entries: Sequence[str], panel: Panel) -> Iterator[str]:
    """The lines of one row: several if a label wraps."""
    folded = [_fold(entry, room, _LABEL_BREAKS) for entry, room in zip(entries, panel.widths, strict=True)]
    for parts in itertools.zip_longest(*folded, fillvalue=""):
        padded = []
        for part, column, room in zip(parts, panel.columns, panel.widths, strict=True):
            blank = " " * (room - on_screen(part))
            padded.append(part + blank if column.is_label else blank + part)
        yield (" " * widths.GAP).join(padded).rstrip()


def _spilled(column: Column, room: int) -> list[str]:
    """A column's cells, with a long outer label running on into the blank cells under it."""
    if not column.is_outer:
        return column.cells
    entries = list(column.cells)
    for row in range(len(entries) - 1):
        first = _fold(entries[row], room, _LABEL_BREAKS)[0]
        if not entries[row + 1] and first != entries[row]:
            entries[row], entries[row + 1] = first, entries[row][len(first) :].lstrip()
    return entries


def _section(section: Section) -> list[str]:
    lines = _paragraph(section.heading) if section.heading else []
    for number, panel in enumerate(widths.panels(cells.columns(section, symbols=False), _WIDTH, on_screen)):
        if number > 0:
            lines.append("")
        if section.header:
            lines += _row([column.heading_text for column in panel.columns], panel)
            lines.append("-" * widths.total(panel.widths))
        for entries in zip(*map(_spilled, panel.columns, panel.widths), strict=True):
            lines += _row(entries, panel)
    return lines


def render(page: Page) -> str:
    body: list[str] = []
    room = max(map(on_screen, page.facts), default=0) + 3
    for name, fact in page.facts.items():
        body += _paragraph(fact, lead=f"{name}:".ljust(room), breaks=" +")
    for section in page.sections:
        if body:
            body.append("")
        body += _section(section)
    title = _paragraph(page.title)
    rule = "=" * max(60, *map(on_screen, title + body))
    notes = [line for note in page.notes for line in _paragraph(note, max(len(rule), 80), lead="- ")]
    return "\n".join([*title, rule, *body, rule, *notes])
