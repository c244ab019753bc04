"""What the answer of every analysis has: a table, notes and a summary."""

from __future__ import annotations

from dataclasses import dataclass, field

import pandas as pd

from mvglm.errors import strict
from mvglm.report import apa
from mvglm.report.page import Section
from mvglm.report.summary import Summary, html_on_screen


class Displayed:
    """Shows as its summary in a terminal and in a notebook."""

    def summary(self) -> Summary:
        raise NotImplementedError

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return html_on_screen(self.summary())


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Analysis(Displayed):
    """The answer of an analysis.

    Attributes
    ----------
    table : DataFrame
        The results, numeric and unrounded.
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

    def _apa_table(self) -> pd.DataFrame:
        """The rows that `apa` writes."""
        return apa.of_statistic(self._table, "pillai")

    def summary(self) -> Summary:
        """The answer laid out for reading, to print or to save.

        Returns
        -------
        Summary
            It prints as text, and has ``save(path)`` for Word, HTML, LaTeX, Markdown and CSV.

        See Also
        --------
        apa : Each result as a string for the running text.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> fit = MultivariateGLM.from_formula("mpg + hp ~ cylinders", datasets.load("cars")).fit()
        >>> summary = fit.marginal_means("cylinders").summary()
        >>> "26.6636" in summary.as_text()
        True
        """
        return Summary(self._title, self._facts, self._sections(), self.notes, tables=self._released_tables())

    @strict
    def apa(self) -> pd.Series:
        """Each test, estimate or effect size as APA style writes it.

        Statistics have two decimals and p-values three. Degrees of freedom have two unless they are
        whole. A number that cannot exceed 1 has no leading zero. The p-values and intervals are those
        of ``table``, with the same adjustment.

        Returns
        -------
        Series of str
            Indexed as ``table`` is, or by its label columns if it has no index. A row without a result
            reads ``"not tested"`` or ``"not estimable"``, and ``notes`` says why.

        Raises
        ------
        MvglmError
            If the table holds no tests, means, comparisons or effect sizes.

        See Also
        --------
        summary : The whole table, to print or to save.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> fit = MultivariateGLM.from_formula("mpg + hp ~ cylinders", datasets.load("cars")).fit()
        >>> fit.anova().apa()["mpg", "cylinders"]
        'F(2, 29) = 39.70, p < .001, η²ₚ = .73'
        """
        return apa.statements(self._apa_table(), alpha=self._alpha)
