"""A page as Markdown, with pipe tables."""

from __future__ import annotations

import html
import re

from mvglm.report import cells
from mvglm.report.cells import Column
from mvglm.report.page import Page, Section
from mvglm.report.widths import on_screen

# An underscore inside a word, as in age_8, is no markup.
_MARKUP = re.compile(r"[\\`*\[\]|$~#]|(?<![^\W_])_|_(?![^\W_])")
_LIST_MARKER = re.compile(r"^( *\d*)([-+.)])(?= |-|$)")


def _escape(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", html.escape(text, quote=False))


def _heading(column: Column) -> str:
    marks = {"": "{}", "italic": "*{}*", "subscript": "<sub>{}</sub>"}
    return "".join(marks[style].format(_escape(text)) for text, style in column.heading)


def _column(column: Column, header: bool) -> list[str]:
    """The heading, the alignment mark and the cells, padded to one width."""
    heading = _heading(column) if header else ""
    entries = [_escape(cell) for cell in column.cells] if column.is_label else column.cells
    width = max(3, *map(on_screen, [heading, *entries]))
    if column.is_label:
        rule = ":".ljust(width, "-")
        return [entry + " " * (width - on_screen(entry)) for entry in [heading, rule, *entries]]
    rule = ":".rjust(width, "-")
    return [entry.rjust(width) for entry in [heading, rule, *entries]]


def _table(section: Section) -> str:
    columns = [_column(column, section.header) for column in cells.columns(section, symbols=True)]
    return "\n".join(f"| {' | '.join(row)} |" for row in zip(*columns, strict=True))


def render(page: Page) -> str:
    blocks = [f"### {_escape(page.title)}"]
    blocks.append("\n".join(f"- {_escape(name)}: {_escape(fact)}" for name, fact in page.facts.items()))
    for section in page.sections:
        if section.heading:
            blocks.append(f"#### {_escape(section.heading)}")
        blocks.append(_table(section))
    notes = [_LIST_MARKER.sub(r"\1\\\2", _escape(note.strip())) for note in page.notes]
    blocks.append("\n".join(f"- {note}" for note in notes))
    return "\n\n".join(block for block in blocks if block)
