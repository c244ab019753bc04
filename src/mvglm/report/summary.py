"""A titled page of facts, tables and notes, in three formats.

statsmodels' own writers neither escape labels nor bound the width, so this subclass has its own.
"""

from __future__ import annotations

import html
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import pandas as pd
from statsmodels.iolib import summary2

from mvglm.report import cells, text

_MOST_ROWS = 600
_LATEX = str.maketrans(
    {mark: "\\" + mark for mark in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "`": r"\textasciigrave{}"}
    | {"[": "{[}", "]": "{]}", "*": "{*}", "\n": " "}
)


@dataclass(frozen=True)
class Section:
    """A table under a heading. ``verbatim`` says that its column names come from the user."""

    table: pd.DataFrame
    heading: str = ""
    verbatim: bool = False


class Summary(summary2.Summary):
    """A statsmodels summary whose text fits in 100 columns and whose labels stay text.

    Attributes
    ----------
    tables : list of DataFrame
        The tables that it shows.
    """

    def __init__(
        self,
        title: str,
        facts: Mapping[str, object],
        sections: Iterable[Section],
        notes: Iterable[str] = (),
        tables: Iterable[pd.DataFrame] | None = None,
    ) -> None:
        super().__init__()
        self.title = title
        self.extra_txt = list(dict.fromkeys(notes))
        self._facts = {name: str(fact) for name, fact in facts.items()}
        self._sections: list[tuple[str, list[cells.Column]]] = []
        for section in sections:
            self._add(section)
        if tables is not None:
            self.tables = [table.copy() for table in tables]

    def _add(self, section: Section) -> None:
        self.tables.append(section.table.copy())
        self._sections.append((section.heading, cells.columns(section.table[:_MOST_ROWS], section.verbatim)))
        if len(section.table) > _MOST_ROWS:
            self.add_text(f"Only the first {_MOST_ROWS} of {len(section.table):,} rows of a table are shown.")

    def add_df(self, df: pd.DataFrame, *args: object, **options: object) -> None:
        """Append a table of one's own. It is laid out like the others."""
        self._add(Section(df, verbatim=True))

    def __repr__(self) -> str:
        return self.as_text()

    def as_text(self) -> str:
        """The summary as aligned plain text."""
        body: list[str] = []
        room = max(map(text.width, self._facts), default=0) + 3
        for name, fact in self._facts.items():
            body += text.hanging(f"{name}:".ljust(room), fact, text.WIDTH)
        for heading, columns in self._sections:
            body += [""] if body else []
            body += text.hanging("", heading, text.WIDTH) if heading else []
            body += text.table(columns)
        title = text.hanging("", self.title, text.WIDTH)
        rule = "=" * max(60, *map(text.width, title + body))
        notes = [line for note in self.extra_txt for line in text.hanging("- ", note, max(len(rule), 80))]
        return "\n".join([*title, rule, *body, rule, *notes])

    def as_html(self) -> str:
        """The summary as HTML tables."""

        def cell(tag: str, content: str, left: bool) -> str:
            # A notebook would set text between two dollar signs as mathematics, unless tags part them.
            safe = html.escape(content).replace("$", "<span>$</span>")
            return f'<{tag} style="text-align: {"left" if left else "right"}">{safe}</{tag}>'

        def table(caption: str, rows: Iterable[str]) -> str:
            top = cell("caption", caption, True) if caption else ""
            return "\n".join(
                [f'<table class="simpletable">{top}', *(f"<tr>{r}</tr>" for r in rows), "</table>"]
            )

        facts = (cell("th", name, True) + cell("td", fact, True) for name, fact in self._facts.items())
        parts = [cell("h4", self.title, True), table("", facts)]
        for heading, columns in self._sections:
            head = "".join(cell("th", column.heading, column.is_label) for column in columns)
            body = [[cell("td", entry, column.is_label) for entry in column.cells] for column in columns]
            parts.append(table(heading, [head, *map("".join, zip(*body, strict=True))]))
        if self.extra_txt:
            parts += ["<ul>", *(cell("li", note, True) for note in self.extra_txt), "</ul>"]
        return "\n".join(['<div class="tex2jax_ignore mathjax_ignore">', *parts, "</div>"])

    def as_latex(self, label: str = "") -> str:
        """The summary as LaTeX that needs no package. ``label`` is the key for ``\\ref``."""

        def row(entries: Iterable[str]) -> str:
            return " & ".join(entry.translate(_LATEX) for entry in entries) + r" \\"

        def tabular(layout: str, rows: Iterable[str]) -> str:
            return "\n".join([rf"\begin{{tabular}}{{{layout}}}", *rows, r"\end{tabular}\par\medskip"])

        # One float for each table, so that a long summary can run over several pages.
        floats = [[rf"\caption{{{self.title.translate(_LATEX)}}}" + (rf"\label{{{label}}}" if label else "")]]
        if self._facts:
            floats[0].append(tabular(r"lp{0.7\linewidth}", map(row, self._facts.items())))
        for number, (heading, columns) in enumerate(self._sections):
            floats += [[]] if number else []
            floats[-1] += [heading.translate(_LATEX) + r"\par"] if heading else []
            head = row(column.heading for column in columns)
            body = map(row, zip(*(column.cells for column in columns), strict=True))
            layout = "".join("l" if column.is_label else "r" for column in columns)
            floats[-1].append(tabular(layout, [r"\hline", head, r"\hline", *body, r"\hline"]))
        floats[-1] += [rf"{{\raggedright {note.translate(_LATEX)}\par}}" for note in self.extra_txt]
        opening, closing = r"\begin{table}[htbp]\centering\footnotesize", r"\end{table}"
        return "\n".join(line for lines in floats for line in [opening, *lines, closing])

    def _repr_latex_(self) -> None:
        """A notebook shows the HTML form."""
