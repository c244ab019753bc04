"""A page as a Word document. Tables are written as XML, since python-docx has no call for their rules."""

from __future__ import annotations

import io
from collections.abc import Iterable
from typing import Any
from xml.sax.saxutils import escape

from mvglm.report import cells, widths
from mvglm.report.cells import Column
from mvglm.report.headings import Run
from mvglm.report.page import Page
from mvglm.report.widths import Panel

_NAMESPACE = 'xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main"'
_UPRIGHT, _LANDSCAPE = 468, 648  # the points between a page's margins
_FONT_POINTS = (10, 9, 8)  # the tables take the largest at which they all fit
_DIGIT_EM = 0.6  # Times needs 0.5, but a number must not wrap where a wider font stands in for it
_STYLES = {"italic": "<w:i/>", "subscript": '<w:vertAlign w:val="subscript"/>'}
_KEPT_TOGETHER = 25  # a table of no more rows is not split between pages


def _import_docx() -> Any:
    try:
        import docx
    except ImportError as error:
        raise ImportError(
            "A Word file needs python-docx, mvglm's extra 'word': pip install python-docx"
        ) from error
    return docx


def _room(line: int, points: int) -> int:
    """How many digits fit in a line."""
    return int(line / (_DIGIT_EM * points)) - widths.GAP


def _rule(side: str, eighths_of_a_point: int) -> str:
    return f'<w:{side} w:val="single" w:sz="{eighths_of_a_point}" w:space="0" w:color="auto"/>'


class _TableWriter:
    """The XML of one table. Word measures lengths in twentieths of a point, and fonts in halves."""

    def __init__(self, panel: Panel, points: int) -> None:
        self.columns = panel.columns
        self.size = f'<w:sz w:val="{2 * points}"/>'
        self.digit = round(20 * _DIGIT_EM * points)
        self.widths = [(width + widths.GAP) * self.digit for width in panel.widths]

    def run(self, run: Run) -> str:
        style = _STYLES.get(run.style, "")
        properties = (
            style + self.size if run.style == "italic" else self.size + style
        )  # in the schema's order
        return f'<w:r><w:rPr>{properties}</w:rPr><w:t xml:space="preserve">{escape(run.text)}</w:t></w:r>'

    def row(self, entries: Iterable[list[Run]], *, is_head: bool, keep_with_next: bool) -> str:
        marks = "<w:cantSplit/>"
        frame = ""
        if is_head:
            marks += "<w:tblHeader/>"
            frame = (
                f'<w:tcBorders>{_rule("top", 8)}{_rule("bottom", 4)}</w:tcBorders><w:vAlign w:val="bottom"/>'
            )
        keep = "<w:keepNext/>" if keep_with_next else ""
        parts = []
        for runs, column, width in zip(entries, self.columns, self.widths, strict=True):
            align = "left" if column.is_label else "right"
            layout = (
                f'<w:pPr>{keep}<w:spacing w:before="30" w:after="30"/><w:jc w:val="{align}"/>'
                f"<w:rPr>{self.size}</w:rPr></w:pPr>"  # or a blank cell would make its row taller
            )
            parts.append(
                f'<w:tc><w:tcPr><w:tcW w:w="{width}" w:type="dxa"/>{frame}</w:tcPr>'
                f"<w:p>{layout}{''.join(map(self.run, runs))}</w:p></w:tc>"
            )
        return f"<w:tr><w:trPr>{marks}</w:trPr>{''.join(parts)}</w:tr>"

    def table(self, header: bool) -> str:
        margin = f'w:w="{self.digit * 3 // 4}" w:type="dxa"'
        properties = (
            f'<w:tblW w:w="{sum(self.widths)}" w:type="dxa"/>'
            f"<w:tblBorders>{_rule('top', 8)}{_rule('bottom', 8)}</w:tblBorders>"
            f'<w:tblLayout w:type="fixed"/><w:tblCellMar><w:left {margin}/><w:right {margin}/></w:tblCellMar>'
        )
        grid = "".join(f'<w:gridCol w:w="{width}"/>' for width in self.widths)
        rows = []
        if header:
            rows.append(
                self.row((column.heading for column in self.columns), is_head=True, keep_with_next=True)
            )
        body = list(zip(*(column.cells for column in self.columns), strict=True))
        for number, entries in enumerate(body, 1):
            keep = number < len(body) <= _KEPT_TOGETHER
            rows.append(self.row(([Run(text)] for text in entries), is_head=False, keep_with_next=keep))
        return (
            f"<w:tbl {_NAMESPACE}><w:tblPr>{properties}</w:tblPr>"
            f"<w:tblGrid>{grid}</w:tblGrid>{''.join(rows)}</w:tbl>"
        )


def _needs_landscape(columns: list[Column]) -> bool:
    return len(widths.panels(columns, _room(_UPRIGHT, _FONT_POINTS[-1]), widths.in_print)) > 1


def _font_points(tables: list[list[Column]], line: int) -> int:
    needed = max((widths.total(widths.natural(columns, widths.in_print)) for columns in tables), default=0)
    return next((size for size in _FONT_POINTS if needed <= _room(line, size)), _FONT_POINTS[-1])


def _tables(columns: list[Column], header: bool, line: int, points: int) -> list[str]:
    panels = widths.panels(columns, _room(line, points), widths.in_print)
    return [_TableWriter(panel, points).table(header) for panel in panels]


def _blank_document(docx: Any, title: str, landscape: bool) -> Any:
    document = docx.Document()
    document.core_properties.title = title[:255]
    document.core_properties.author = document.core_properties.comments = ""
    paper = document.sections[0]
    paper.left_margin = paper.right_margin = docx.shared.Inches(1)
    if landscape:
        paper.orientation = docx.enum.section.WD_ORIENT.LANDSCAPE
        paper.page_width, paper.page_height = paper.page_height, paper.page_width
    normal = document.styles["Normal"]
    normal.font.name, normal.font.size = "Times New Roman", docx.shared.Pt(10)
    normal.paragraph_format.space_after, normal.paragraph_format.line_spacing = docx.shared.Pt(3), 1
    return document


def document(page: Page) -> bytes:
    """The bytes of a .docx file."""
    docx = _import_docx()
    tables = [cells.columns(section, symbols=True) for section in page.sections]
    landscape = any(map(_needs_landscape, tables))
    line = _LANDSCAPE if landscape else _UPRIGHT
    points = _font_points(tables, line)
    output = _blank_document(docx, page.title, landscape)
    title = output.add_paragraph().add_run(page.title)
    title.bold, title.font.size = True, docx.shared.Pt(12)
    for name, fact in page.facts.items():
        paragraph = output.add_paragraph()
        paragraph.add_run(f"{name}: ").bold = True
        paragraph.add_run(fact)
    for section, columns in zip(page.sections, tables, strict=True):
        heading = section.heading
        for table in _tables(columns, section.header, line, points):
            paragraph = output.add_paragraph()  # even an empty one keeps Word from joining two tables
            paragraph.add_run(heading).italic = True
            paragraph.paragraph_format.keep_with_next = True
            paragraph.paragraph_format.space_before = docx.shared.Pt(10 if heading else 0)
            output.element.body.insert_element_before(docx.oxml.parse_xml(table), "w:sectPr")
            heading = section.continued
    notes = output.add_paragraph()
    notes.paragraph_format.space_before = docx.shared.Pt(6)
    if page.notes:
        notes.add_run("Note. ").italic = True
        notes.add_run("\n".join(page.notes))
    buffer = io.BytesIO()
    output.save(buffer)
    return buffer.getvalue()
