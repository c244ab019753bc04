"""A page as HTML. Styles are inline, so that they survive a notebook and a paste into another program."""

from __future__ import annotations

import html

from mvglm.report import cells
from mvglm.report.cells import Column
from mvglm.report.page import Page, Section

_TAGS = {"italic": "em", "subscript": "sub"}
_TABLE = "border-collapse: collapse; margin: 0 0 1.2em; font-variant-numeric: tabular-nums"
_OUTER_RULES = "border-top: 2px solid; border-bottom: 2px solid"
_STYLE_SHEET = (
    "body { font-family: 'Times New Roman', Times, serif; margin: 2em } sub { font-size: 70% } "
    "@media print { body { font-size: 8pt; margin: 0 } }"
)
_LONG_LABEL = 30


def _escape(text: str) -> str:
    # A notebook would set text between two dollar signs as mathematics, unless tags part them.
    return html.escape(text, quote=False).replace("$", "<span>$</span>")


def _cell_style(column: Column) -> str:
    align = "left" if column.is_label else "right"
    if max(map(len, [column.heading_text, *column.cells])) > _LONG_LABEL:
        wrap = "overflow-wrap: anywhere; min-width: 10em; max-width: 24em"
    else:
        wrap = "white-space: nowrap"
    return f"text-align: {align}; padding: 0.2em 0.6em; {wrap}"


def _heading(column: Column) -> str:
    parts = []
    for text, style in column.heading:
        tag = _TAGS.get(style)
        parts.append(f"<{tag}>{_escape(text)}</{tag}>" if tag else _escape(text))
    css = f"{_cell_style(column)}; font-weight: normal; vertical-align: bottom; border-bottom: 1px solid"
    return f'<th scope="col" style="{css}">{"".join(parts)}</th>'


def _body_cells(column: Column) -> list[str]:
    style = f"{_cell_style(column)}; vertical-align: top"
    return [f'<td style="{style}">{_escape(cell)}</td>' for cell in column.cells]


def _section(section: Section) -> list[str]:
    columns = cells.columns(section, symbols=True)
    lines = ['<div style="overflow-x: auto">', f'<table style="{_TABLE}; {_OUTER_RULES}">']
    if section.heading:
        style = "caption-side: top; text-align: left; font-style: italic; padding-bottom: 0.3em"
        lines.append(f'<caption style="{style}">{_escape(section.heading)}</caption>')
    if section.header:
        lines.append(f"<thead><tr>{''.join(map(_heading, columns))}</tr></thead>")
    rows = [f"<tr>{''.join(row)}</tr>" for row in zip(*map(_body_cells, columns), strict=True)]
    return [*lines, "<tbody>", *rows, "</tbody>", "</table>", "</div>"]


def _facts(facts: dict[str, str]) -> list[str]:
    style = "text-align: left; vertical-align: top; padding: 0.1em 1em 0.1em 0"
    rows = [
        f'<tr><th scope="row" style="{style}; white-space: nowrap">{_escape(name)}</th>'
        f'<td style="{style}">{_escape(fact)}</td></tr>'
        for name, fact in facts.items()
    ]
    return [f'<table style="{_TABLE}; overflow-wrap: anywhere">', *rows, "</table>"]


def render(page: Page) -> str:
    """A fragment, for a notebook or for a page of one's own."""
    lines = ['<div class="tex2jax_ignore mathjax_ignore">', f"<h4>{_escape(page.title)}</h4>"]
    if page.facts:
        lines += _facts(page.facts)
    for section in page.sections:
        lines += _section(section)
    if page.notes:
        lines.append(
            '<ul style="font-size: 90%; padding-left: 1.2em; max-width: 50em; overflow-wrap: anywhere">'
        )
        lines += [f"<li>{_escape(note)}</li>" for note in page.notes]
        lines.append("</ul>")
    return "\n".join([*lines, "</div>"])


def document(page: Page) -> str:
    """A whole page, for a browser."""
    head = f'<meta charset="utf-8"><title>{html.escape(page.title)}</title><style>{_STYLE_SHEET}</style>'
    body = f"<body>\n{render(page)}\n</body>"
    return f'<!DOCTYPE html>\n<html lang="en">\n<head>{head}</head>\n{body}\n</html>'
