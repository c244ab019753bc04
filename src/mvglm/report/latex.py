"""A page as LaTeX: floats that need no package, or a whole document whose tables break over pages."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator

from mvglm.report import cells, widths
from mvglm.report.cells import Column
from mvglm.report.latex_text import breakable, escape, stand_ins
from mvglm.report.page import Page, Section
from mvglm.report.widths import Panel

# The digits of each size that fit in a line of the article class, and in one of our own document.
_FLOAT_ROOM = {r"\footnotesize": 80, r"\scriptsize": 86}
_DOCUMENT_ROOM = {r"\footnotesize": 102, r"\scriptsize": 111}
_DIGIT_EM = 0.5
_PAGE_LINES = 40
_COMMANDS = {"": "{}", "italic": r"\textit{{{}}}", "subscript": r"\textsubscript{{{}}}"}
_OUTER_RULE = r"\noalign{\smallskip\hrule height 0.8pt\smallskip}"
_INNER_RULE = r"\noalign{\smallskip\hrule\smallskip}"

Measure = Callable[[str], int]


def _row(entries: Iterable[str]) -> str:
    return " & ".join(entries) + r" \\"


def _wrapped(text: str, width: int, position: str) -> str:
    return rf"\parbox[{position}]{{{_DIGIT_EM * width:g}em}}{{\raggedright\strut {breakable(text)}\strut}}"


def _paragraph(latex: str) -> str:
    return rf"{{\raggedright\hangindent=2em {latex}\par}}"


class _TableWriter:
    """The LaTeX of the columns that fit side by side."""

    def __init__(self, panel: Panel, header: bool, size: str, measure: Measure) -> None:
        self.panel, self.header, self.measure = panel, header, measure
        self.opening = rf"{{{size}\setlength{{\tabcolsep}}{{{_DIGIT_EM}em}}"
        self.alignment = "".join("l" if column.is_label else "r" for column in panel.columns)
        self.rows = list(zip(*(column.cells for column in panel.columns), strict=True))

    def _heading(self, column: Column, width: int) -> str:
        if self.measure(column.heading_text) > width:
            return _wrapped(column.heading_text, width, "b")
        return "".join(_COMMANDS[style].format(escape(text)) for text, style in column.heading)

    def _cell(self, text: str, column: Column, width: int) -> str:
        if not column.is_label and text.startswith("-") and text[1:].replace(".", "").isdigit():
            return f"${text}$"  # a minus sign, not a hyphen
        if self.measure(text) > width:
            return _wrapped(text, width, "t")
        return escape(text)

    def _cells(self, entries: Iterable[str]) -> Iterator[str]:
        return map(self._cell, entries, self.panel.columns, self.panel.widths)

    def _head(self, above: str, below: str) -> list[str]:
        if not self.header:
            return [above]
        return [above, _row(map(self._heading, self.panel.columns, self.panel.widths)), below]

    def _lines_taken(self, entries: Iterable[str]) -> int:
        shares = [self.measure(text) / width for text, width in zip(entries, self.panel.widths, strict=True)]
        if max(shares) <= 1:
            return 1
        return math.ceil(1.3 * max(shares))  # wrapped lines are not full

    def pages(self) -> list[slice]:
        """The runs of rows that fit on one page each."""
        runs, start, lines = [], 0, 0
        for row, entries in enumerate(self.rows):
            height = self._lines_taken(entries)
            if lines + height > _PAGE_LINES and row > start:
                runs.append(slice(start, row))
                start, lines = row, 0
            lines += height
        return [*runs, slice(start, None)]

    def tabular(self, rows: slice) -> list[str]:
        body = [_row(self._cells(entries)) for entries in self.rows[rows]]
        begin = rf"\begin{{tabular}}{{{self.alignment}}}"
        return [
            self.opening,
            begin,
            *self._head(_OUTER_RULE, _INNER_RULE),
            *body,
            _OUTER_RULE,
            r"\end{tabular}}\par",
        ]

    def longtable(self) -> list[str]:
        """The table with its head on each page. An unprinted row of the widest cells aligns it in one run."""
        widest = self._cells(max(column.cells, key=self.measure) for column in self.panel.columns)
        return [
            self.opening,
            rf"\begin{{longtable}}[l]{{{self.alignment}}}",
            " & ".join(widest) + r" \kill",
            *self._head(r"\toprule", r"\midrule"),
            r"\endhead",
            r"\bottomrule",
            r"\endfoot",
            *(_row(self._cells(entries)) for entries in self.rows),
            r"\end{longtable}}",
        ]


def _writers(section: Section, rooms: dict[str, int], measure: Measure) -> list[_TableWriter]:
    """A writer for each panel of a table, in the smaller size only if that saves a panel."""
    columns = cells.columns(section, symbols=True)
    panels = {size: widths.panels(columns, room, measure) for size, room in rooms.items()}
    size = min(panels, key=lambda size: len(panels[size]))
    return [_TableWriter(panel, section.header, size, measure) for panel in panels[size]]


def _facts(page: Page) -> list[str]:
    return [_paragraph(rf"\textbf{{{escape(name)}:}} {breakable(fact)}") for name, fact in page.facts.items()]


def _notes(page: Page) -> list[str]:
    return [_paragraph(breakable(note)) for note in page.notes]


def _section_heading(text: str) -> list[str]:
    if not text:
        return []
    return [_paragraph(rf"\textit{{{breakable(text)}}}")]


def render(page: Page, label: str) -> str:
    """A float for each table, or for each part of one that a page cannot hold."""
    floats = []
    for section in page.sections:
        heading = section.heading
        for writer in _writers(section, _FLOAT_ROOM, widths.in_print):
            for rows in writer.pages():
                floats.append([*_section_heading(heading), *writer.tabular(rows)])
                heading = section.continued
    caption = rf"\caption{{{escape(page.title)}}}"
    if label:
        caption += rf"\label{{{label}}}"
    floats = floats or [[]]
    floats[0] = [caption, r"\smallskip", *_facts(page), r"\medskip", *floats[0]]
    floats[-1] += _notes(page)
    lines = []
    for number, content in enumerate(floats, 1):
        lines += [r"\begin{table}[htbp]\raggedright\footnotesize", *content, r"\end{table}"]
        if number % 16 == 0:  # LaTeX can hold back only so many floats
            lines.append(r"\clearpage")
    return "\n".join(lines)


def _measure_with_stand_ins(text: str) -> int:
    if text.isascii():
        return widths.in_print(text)
    return widths.in_print(text.translate(str.maketrans(stand_ins(escape(text)))))


def _document_section(section: Section) -> list[str]:
    """A table that a page can hold stays in one piece, with its heading."""
    lines, heading = [], section.heading
    for writer in _writers(section, _DOCUMENT_ROOM, _measure_with_stand_ins):
        if len(writer.pages()) == 1:
            content = [*_section_heading(heading), *writer.tabular(slice(None))]
            lines += [r"\begin{minipage}{\linewidth}", *content, r"\end{minipage}\par\bigskip"]
        else:
            lines += [r"\penalty0 \ifdim\pagetotal>0.8\textheight\newpage\fi", *_section_heading(heading)]
            lines += writer.longtable()
        heading = section.continued
    return lines


def _preamble(body: str) -> list[str]:
    declarations = [
        rf"  \DeclareUnicodeCharacter{{{ord(letter):04X}}}{{{escape(stand_in)}}}"
        for letter, stand_in in stand_ins(body).items()
    ]
    if declarations:
        declarations.insert(0, r"  % pdflatex lacks these. To print them, use lualatex and \setmainfont.")
    return [
        r"\documentclass[11pt]{article}",
        r"\usepackage[a4paper,margin=2cm]{geometry}",
        r"\usepackage{booktabs,iftex,longtable}",
        r"\ifPDFTeX",
        r"  \usepackage[T1]{fontenc}",
        r"  \usepackage{lmodern}",
        *declarations,
        r"\else",
        r"  \usepackage{fontspec}",
        r"\fi",
        r"\setlength{\parindent}{0pt}",
        r"\setlength{\LTpre}{0pt}",
    ]


def document(page: Page) -> str:
    """A whole document, for pdflatex or lualatex."""
    lines = [rf"\subsection*{{{breakable(page.title)}}}", r"\footnotesize", *_facts(page), r"\bigskip"]
    for section in page.sections:
        lines += _document_section(section)
    body = "\n".join(lines + _notes(page))
    return "\n".join([*_preamble(body), r"\begin{document}", body, r"\end{document}"])
