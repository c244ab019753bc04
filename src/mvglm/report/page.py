"""What a summary shows, before it takes any form."""

from __future__ import annotations

from dataclasses import dataclass, replace

import pandas as pd

SCREEN_ROWS = 600  # the most rows of a table that a terminal or a notebook shows


@dataclass(frozen=True)
class Section:
    """A table under a heading.

    Attributes
    ----------
    verbatim : bool
        The column names come from the user, so they choose neither a format nor a symbol.
    header : bool
        Whether the column names are shown.
    float_format : str or None
        One ``%`` format for all the numbers, in place of each column's own.
    """

    table: pd.DataFrame
    heading: str = ""
    verbatim: bool = False
    header: bool = True
    float_format: str | None = None

    @property
    def continued(self) -> str:
        """The heading of a later part of the table."""
        return f"{self.heading} (continued)".strip()


@dataclass(frozen=True)
class Page:
    """A title, named facts, tables and notes."""

    title: str
    facts: dict[str, str]
    sections: list[Section]
    notes: list[str]

    def shortened(self, most_rows: int) -> Page:
        """The page with its long tables cut, and a note on each cut."""
        sections, notes = [], list(self.notes)
        for section in self.sections:
            sections.append(replace(section, table=section.table.iloc[:most_rows]))
            if len(section.table) > most_rows:
                notes.append(
                    f"Only the first {most_rows} of {len(section.table):,} rows of a table are shown. "
                    "summary().save(path) writes them all."
                )
        return replace(self, sections=sections, notes=notes)
