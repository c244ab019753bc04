"""A page as comma-separated values: every label in every row, and numbers unrounded."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Sequence
from numbers import Real

from mvglm.report.cells import is_missing
from mvglm.report.labels import index_levels
from mvglm.report.page import Page, Section

_FORMULA = re.compile(r"[\t\r\n]|\s*[-+=@]")
# A spreadsheet would change 5-10 and 1/2 to dates, 1:2 to a time, and 007 and 1e3 to other numbers.
_CONVERTED = re.compile(r"\d{1,2}[-/:]\d{1,4}|0\d+|\d+[eE]\d+")


def _cell(value: object) -> object:
    """A number as it is, and text behind an apostrophe if a spreadsheet would not keep it as text."""
    if is_missing(value):
        return ""
    if isinstance(value, Real):
        return value
    text = str(value).replace("\0", " ")
    if _FORMULA.match(text) or _CONVERTED.fullmatch(text):
        return "'" + text
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _rows(section: Section) -> list[Sequence[object]]:
    columns = index_levels(section.table)
    columns += [(name, series.tolist()) for name, series in section.table.items()]
    rows: list[Sequence[object]] = []
    if section.heading:
        rows.append([section.heading])
    if section.header:
        rows.append([name for name, _ in columns])
    return rows + list(zip(*(values for _, values in columns), strict=True))


def render(page: Page) -> str:
    rows: list[Sequence[object]] = [[page.title], *page.facts.items()]
    for section in page.sections:
        rows += [[], *_rows(section)]
    if page.notes:
        rows += [[], *([note] for note in page.notes)]
    width = max(map(len, rows))  # some readers want rows of one length
    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\n")
    writer.writerows([*map(_cell, row), *[""] * (width - len(row))] for row in rows)
    return output.getvalue()
