"""What the answer of every analysis has: a table, notes and a summary."""

from __future__ import annotations

from dataclasses import dataclass, field

import pandas as pd

from mvglm.report.summary import Section, Summary


class Displayed:
    """Shows as its summary in a terminal and in a notebook."""

    def summary(self) -> Summary:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Analysis(Displayed):
    """The answer of an analysis.

    Attributes
    ----------
    table : DataFrame
        The figures, numeric and unrounded.
    notes : tuple of str
        What was dropped, approximated or could not be tested, and why.
    """

    table: pd.DataFrame
    notes: tuple[str, ...] = ()
    _title: str
    _facts: dict[str, object] = field(default_factory=dict)
    # The intervals in the table cover with probability 1 - _alpha.
    _alpha: float | None = None
    # Every later answer reads this copy, so that changing ``table`` changes none of them.
    _table: pd.DataFrame = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "_table", self.table.copy())

    def _sections(self) -> list[Section]:
        """The tables that the summary shows."""
        return [Section(self._table)]

    def _released_tables(self) -> list[pd.DataFrame] | None:
        """The frames of ``summary().tables``, or None if they are those of the sections."""
        return None

    def summary(self) -> Summary:
        """The answer laid out for reading, with ``as_text()``, ``as_html()`` and ``as_latex()``."""
        return Summary(self._title, self._facts, self._sections(), self.notes, tables=self._released_tables())
