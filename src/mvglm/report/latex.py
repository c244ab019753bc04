"""A page as LaTeX: floats that need no package, or a whole document whose tables break over pages."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator

from mvglm.report import cells, widths
from mvglm.report.cells import Column
from mvglm.report.latex_text import breakable, escape, stand_ins
from mvglm.report.page import Page, Section
from mvglm.report.widths import Panel

# The digits of \footnotesize that fit in a line of the article class, and in one of our own document.
_FLOAT_ROOM = 84
_DOCUMENT_ROOM = 104
_DIGIT_EM = 0.5
_FLOAT_LINES = 40
_SIZE = r"\footnotesize\setlength{\tabcolsep}{0.5em}"
_COMMANDS = {"": "{}", "italic": r"\textit{{{}}}", "subscript": r"\textsubscript{{{}}}"}
_OUTER_RULE = r"\noalign{\smallskip\hrule height 0.8pt\smallskip}"
_INNER_RULE = r"\noalign{\smallskip}\hline\noalign{\smallskip}"

Measure = Callable[[str], int]


def _wrapped(text: str, width: int, position: str) -> str:
    return rf"\parbox[{position}]{{{_DIGIT_EM * width:g}em}}{{\raggedright\strut {breakable(text)}\strut}}"


def _heading(column: Column, width: int, measure: Measure) -> str:
    if measure(column.heading_text) > width:
        return _wrapped(column.heading_text, width, "b")
    return "".join(_COMMANDS[style].format(escape(text)) for text, style in column.heading)


def _cell(text: str, column: Column, width: int, measure: Measure) -> str:
    if not column.is_label and text.startswith("-") and text[1:].replace(".", "").isdigit():
        return f"${text}$"  # a minus sign, not a hyphen
    if measure(text) > width:
        return _wrapped(text, width, "t")
    return escape(text)


def _row(entries: Iterable[str]) -> str:
    return " & ".join(entries) + r" \\"


def _head(panel: Panel, section: Section, rule: str, measure: Measure) -> list[str]:
    if not section.header:
        return []
    return [_row(_heading(column, width, measure) for column, width in zip(*panel, strict=True)), rule]


def _body(panel: Panel, measure: Measure) -> list[str]:
    columns = [
        [_cell(text, column, width, measure) for text in column.cells]
        for column, width in zip(*panel, strict=True)
    ]
    return [_row(entries) for entries in zip(*columns, strict=True)]


def _alignment(panel: Panel) -> str:
    return "".join("l" if column.is_label else "r" for column in panel.columns)


def _facts(page: Page) -> list[str]:
    return [
        rf"{{\raggedright\hangindent=2em\textbf{{{escape(name)}:}} {breakable(fact)}\par}}"
        for name, fact in page.facts.items()
    ]


def _notes(page: Page) -> list[str]:
    return [rf"{{\raggedright\hangindent=2em {breakable(note)}\par}}" for note in page.notes]


def _section_heading(text: str) -> list[str]:
    if not text:
        return []
    return [rf"{{\raggedright\itshape {breakable(text)}\par}}\nopagebreak"]


def _pages_of_rows(panel: Panel) -> Iterator[slice]:
    """The runs of rows that fit in one float each."""
    start = lines = 0
    for row, entries in enumerate(zip(*(column.cells for column in panel.columns), strict=True)):
        height = max(
            -(-widths.in_print(text) // width) for text, width in zip(entries, panel.widths, strict=True)
        )
        if lines + height > _FLOAT_LINES and row > start:
            yield slice(start, row)
            start, lines = row, 0
        lines += height
    yield slice(start, None)


def _tabulars(section: Section) -> Iterator[list[str]]:
    heading = section.heading
    for panel in widths.panels(cells.columns(section, symbols=True), _FLOAT_ROOM, widths.in_print):
        head, body = _head(panel, section, _INNER_RULE, widths.in_print), _body(panel, widths.in_print)
        for rows in _pages_of_rows(panel):
            yield [
                *_section_heading(heading),
                rf"\begin{{tabular}}{{{_alignment(panel)}}}",
                *[_OUTER_RULE, *head, *body[rows], _OUTER_RULE],
                r"\end{tabular}\par\medskip",
            ]
            heading = f"{section.heading} (continued)".strip()


def render(page: Page, label: str) -> str:
    """A float for each table, or for each part of one that a page cannot hold."""
    caption = rf"\caption{{{escape(page.title)}}}"
    if label:
        caption += rf"\label{{{label}}}"
    floats = [tabular for section in page.sections for tabular in _tabulars(section)] or [[]]
    floats[0] = [caption, r"\smallskip", *_facts(page), r"\medskip", *floats[0]]
    floats[-1] += _notes(page)
    lines = []
    for number, content in enumerate(floats, 1):
        lines += [r"\begin{table}[htbp]\raggedright" + _SIZE, *content, r"\end{table}"]
        if number % 16 == 0:  # LaTeX can hold back only so many floats
            lines.append(r"\clearpage")
    return "\n".join(lines)


def _measure_with_stand_ins(text: str) -> int:
    return widths.in_print(text.translate(str.maketrans(stand_ins(escape(text)))))


def _longtables(section: Section) -> list[str]:
    """A section as tables that repeat their heads on each page."""
    measure, lines = _measure_with_stand_ins, _section_heading(section.heading)
    for panel in widths.panels(cells.columns(section, symbols=True), _DOCUMENT_ROOM, measure):
        lines.append(rf"\begin{{longtable}}[l]{{{_alignment(panel)}}}")
        lines += [r"\toprule", *_head(panel, section, r"\midrule", measure), r"\endhead"]
        lines += [r"\bottomrule", r"\endfoot", *_body(panel, measure), r"\end{longtable}"]
    return lines


def _preamble(body: str) -> list[str]:
    declarations = [
        rf"  \DeclareUnicodeCharacter{{{ord(letter):04X}}}{{{escape(stand_in)}}}"
        for letter, stand_in in stand_ins(body).items()
    ]
    if declarations:
        declarations.insert(
            0, "  % pdflatex lacks these characters. To print them, use lualatex and \\setmainfont."
        )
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
        r"\setlength{\LTpre}{\smallskipamount}",
    ]


def document(page: Page) -> str:
    """A whole document, for pdflatex or lualatex."""
    lines = [rf"\subsection*{{{breakable(page.title)}}}", _SIZE, *_facts(page), r"\bigskip"]
    for section in page.sections:
        lines.append(
            rf"\setcounter{{LTchunksize}}{{{min(len(section.table), 1000) + 5}}}"
        )  # aligned in one run
        lines += _longtables(section)
    body = "\n".join(lines + _notes(page))
    return "\n".join([*_preamble(body), r"\begin{document}", body, r"\end{document}"])
