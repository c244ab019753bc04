"""A titled page of facts, tables and notes, and the forms that it can take.

statsmodels' own writers neither escape labels nor bound the width, so this subclass has its own.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import pandas as pd
from statsmodels.iolib import summary2

from mvglm.errors import MvglmError, listing, strict
from mvglm.report import csv, html, latex, markdown, plain_text, word
from mvglm.report.cells import one_line
from mvglm.report.page import SCREEN_ROWS, Page, Section

_FILES: dict[str, Callable[[Page], bytes]] = {
    ".txt": lambda page: f"{plain_text.render(page)}\n".encode(),
    ".md": lambda page: f"{markdown.render(page)}\n".encode(),
    ".html": lambda page: f"{html.document(page)}\n".encode(),
    ".tex": lambda page: f"{latex.document(page)}\n".encode(),
    ".csv": lambda page: csv.render(page).encode("utf-8-sig"),  # the mark by which Excel knows UTF-8
    ".docx": word.document,
}


class Summary(summary2.Summary):
    """A statsmodels summary that can be saved for a paper, and whose labels stay text in every form.

    On the screen it shows the first 600 rows of a table. `save` and the ``as_`` methods give them all.
    statsmodels' ``add_text``, ``add_title``, ``add_dict`` and ``add_array`` add to it.

    Attributes
    ----------
    tables : list of DataFrame
        Copies of the tables behind it, unrounded.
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
        self._facts = {one_line(name): one_line(fact) for name, fact in facts.items()}
        self._sections = [
            replace(section, table=section.table.copy(), heading=one_line(section.heading))
            for section in sections
        ]
        if tables is None:
            tables = [section.table for section in self._sections]
        self.tables = [table.copy() for table in tables]

    def _page(self) -> Page:
        notes = [one_line(note) for note in self.extra_txt]
        return Page(one_line(self.title or ""), self._facts, self._sections, notes)

    def __repr__(self) -> str:
        return plain_text.render(self._page().shortened(SCREEN_ROWS))

    def __str__(self) -> str:
        return repr(self)

    def _repr_html_(self) -> str:
        return html_on_screen(self)

    def _repr_latex_(self) -> None:
        """A notebook shows the HTML form."""

    def add_df(
        self,
        df: pd.DataFrame,
        index: bool = True,
        header: bool = True,
        float_format: str | None = None,
        align: str = "r",
    ) -> None:
        """Append a table of one's own.

        Parameters
        ----------
        df : DataFrame
            The table. Its column names are shown as they are.
        index, header : bool, default True
            Whether to show the index, and the column names. A default index is never shown.
        float_format : str, optional
            A format such as ``"%.2f"``. By default a number keeps at least three significant digits.
        align : str
            Accepted as in statsmodels. Labels are always set left and numbers right.

        See Also
        --------
        save : Write the summary to a file.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> fit = MultivariateGLM.from_formula("mpg + hp ~ cylinders", datasets.load("cars")).fit()
        >>> summary = fit.marginal_means("cylinders").summary()
        >>> summary.add_df(fit.rsquared.to_frame("R-squared"), float_format="%.2f")
        >>> "mpg       0.73" in summary.as_text()
        True
        """
        self.tables.append(df)
        shown = pd.DataFrame(df).copy()
        if not index:
            shown = shown.reset_index(drop=True)
        self._sections.append(Section(shown, verbatim=True, header=header, float_format=float_format))

    def as_text(self) -> str:
        """The summary as aligned plain text, at most 100 columns wide.

        Returns
        -------
        str
            Long labels wrap, and a table that is still too wide continues below with its labels repeated.

        See Also
        --------
        save : Write it to a ``.txt`` file.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> fit = MultivariateGLM.from_formula("mpg + hp ~ cylinders", datasets.load("cars")).fit()
        >>> summary = fit.marginal_means("cylinders").summary()
        >>> "26.6636" in summary.as_text()
        True
        """
        return plain_text.render(self._page())

    def as_html(self) -> str:
        """The summary as HTML tables, with symbols, rules and spacing of their own.

        Returns
        -------
        str
            A fragment to put in a page. It needs no style sheet.

        See Also
        --------
        save : Write a whole page to an ``.html`` file.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> fit = MultivariateGLM.from_formula("mpg + hp ~ cylinders", datasets.load("cars")).fit()
        >>> summary = fit.marginal_means("cylinders").summary()
        >>> "<em>SE</em>" in summary.as_html()
        True
        """
        return html.render(self._page())

    def as_latex(self, label: str = "") -> str:
        r"""The summary as LaTeX that needs no package.

        Parameters
        ----------
        label : str, optional
            The key by which ``\ref`` finds the table.

        Returns
        -------
        str
            A ``table`` float for each table, or for each part of one that a page cannot hold.

        See Also
        --------
        save : Write a whole document to a ``.tex`` file.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> fit = MultivariateGLM.from_formula("mpg + hp ~ cylinders", datasets.load("cars")).fit()
        >>> summary = fit.marginal_means("cylinders").summary()
        >>> r"\label{tab:means}" in summary.as_latex("tab:means")
        True
        """
        return latex.render(self._page(), label)

    def as_markdown(self) -> str:
        """The summary as Markdown.

        Returns
        -------
        str
            Pipe tables, as GitHub, Quarto and pandoc read them.

        See Also
        --------
        save : Write it to an ``.md`` file.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> fit = MultivariateGLM.from_formula("mpg + hp ~ cylinders", datasets.load("cars")).fit()
        >>> summary = fit.marginal_means("cylinders").summary()
        >>> "| four " in summary.as_markdown()
        True
        """
        return markdown.render(self._page())

    def as_csv(self) -> str:
        """The summary as comma-separated values, with its numbers unrounded.

        Returns
        -------
        str
            The title and the facts, each table under its column names, and the notes, with a blank row
            between them. A label that a spreadsheet would take for a formula, a date or another number
            (``=a``, ``-x``, ``5-10``, ``007``) gets a leading apostrophe.

        See Also
        --------
        save : Write it to a ``.csv`` file.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> fit = MultivariateGLM.from_formula("mpg + hp ~ cylinders", datasets.load("cars")).fit()
        >>> summary = fit.marginal_means("cylinders").summary()
        >>> "four,mpg,26.66363636" in summary.as_csv()
        True
        """
        return csv.render(self._page())

    @strict
    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the summary, with every row, in the form that the file's suffix names.

        Parameters
        ----------
        path : str or path
            A name that ends in ``.docx`` (Word), ``.html`` (a whole page), ``.tex`` (a whole document),
            ``.md``, ``.csv`` or ``.txt``. A file of that name is replaced. Text is in UTF-8.

        Raises
        ------
        MvglmError
            If the suffix is none of these.
        ImportError
            For ``.docx`` without python-docx, which the extra ``word`` installs.

        See Also
        --------
        as_text, as_html, as_latex, as_markdown, as_csv : The forms as strings.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> fit = MultivariateGLM.from_formula("mpg + hp ~ cylinders", datasets.load("cars")).fit()
        >>> summary = fit.marginal_means("cylinders").summary()
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "means.html")
        ...     summary.save(path)
        ...     print(path.read_text("utf-8").splitlines()[0])
        <!DOCTYPE html>
        """
        if not isinstance(path, (str, os.PathLike)):
            raise MvglmError(
                f"path must be the name of a file, not {type(path).__name__}. "
                "For an open file, write the string of as_text(), as_html() or the like to it."
            )
        file = Path(path).expanduser()
        if file.suffix.lower() not in _FILES:
            raise MvglmError(
                f"The suffix of {file.name!r} names no form of a summary. Use one of {listing(_FILES)}."
            )
        file.write_bytes(_FILES[file.suffix.lower()](self._page()))


def html_on_screen(summary: Summary) -> str:
    """What a notebook shows."""
    return html.render(summary._page().shortened(SCREEN_ROWS))
