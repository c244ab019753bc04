"""Why a table lacks a column: what shows that its file was read with the wrong options."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from mvglm.design.reading import numerals

ROWS_SEARCHED = 20

_SEPARATORS = {";": "semicolons", "\t": "tabs", "|": "bars", ",": "commas"}
_UNNAMED = re.compile(r"Unnamed: \d+|_duplicated_\d+|__UNNAMED__\d+|")
_BYTE_ORDER_MARKS = ("\ufeff", "ï»¿")


def cause(name: str, labels: Sequence[Any], first_rows: pd.DataFrame | None) -> str | None:
    """Why no column has this name, with the fix; or None if nothing shows."""
    texts = [str(label) for label in labels]
    if first_rows is not None and name in map(str, filter(None, first_rows.index.names)):
        return "It is in the index. Make it a column with data.reset_index()."
    if any(isinstance(label, tuple) and name in label for label in labels):
        return (
            "The columns have several levels of names. "
            "Keep one, as with data.droplevel(0, axis=1), or join them: data.columns.map('_'.join)."
        )
    if texts and texts[0].startswith("sep="):
        return (
            "The file's first line only names its separator. Use read_csv(skiprows=1), and give it as sep=."
        )
    if texts and any(texts[0] == mark + name for mark in _BYTE_ORDER_MARKS):
        return "Its name starts with a byte-order mark. Read the file with encoding='utf-8-sig'."
    return _unsplit_header(name, texts) or _header_among_rows(name, texts, first_rows)


def _separator(name: str, line: str) -> str | None:
    """The separator at which a line splits into fields, one of them this name."""
    for separator in _SEPARATORS:
        if separator in line and name in (field.strip(" \"'\ufeff") for field in line.split(separator)):
            return separator
    return None


def _unsplit_header(name: str, texts: Sequence[str]) -> str | None:
    # A comma inside a name splits the header of a semicolon file, so there may be a few columns.
    for text in texts if len(texts) <= 3 else []:
        separator = _separator(name, text)
        if separator is None and len(texts) == 1:
            separator = next((sign for sign in ";\t" if text.count(sign) > 1), None)
        if separator:
            advice = (
                f"The file is separated by {_SEPARATORS[separator]}, and was not split into its columns. "
                f"Read it with read_csv(sep={separator!r})"
            )
            return advice + (", and decimal=',' if it has decimal commas." if separator == ";" else ".")
    if len(texts) == 1 and len(texts[0].split()) > 2 and name in texts[0].split():
        return r"The table has one column. If spaces separate its fields, use read_csv(sep=r'\s+')."
    return None


def _header_among_rows(name: str, texts: Sequence[str], first_rows: pd.DataFrame | None) -> str | None:
    """The advice for a title above the header, or for a file without a header."""
    is_numbered = list(texts) == [str(position) for position in range(len(texts))]
    for position, cells in enumerate(_rows_of_text(first_rows)):
        separator = next(filter(None, (_separator(name, cell) for cell in cells)), None)
        if name in cells or separator:
            options = f"skiprows={position if is_numbered else position + 1}"
            if separator:
                options += f", sep={separator!r}"
            if is_numbered:
                return f"The names are among the rows. Read the file with {options} and without header=None."
            return (
                "The names are among the rows, so the file has a title above its header. "
                f"Skip it, as with read_csv({options}), counting any blank lines too."
            )
    if 2 * sum(_UNNAMED.fullmatch(text) is not None for text in texts) > len(texts) > 1:
        return (
            "Most columns have no name, as when the file has a title above its header. "
            "Skip it, as with read_csv(skiprows=1)."
        )
    if 2 * sum(numerals.is_plain(text) and "." in text for text in texts) > len(texts):
        return "The columns' names look like data. If the file has no header, use read_csv(names=[...])."
    return None


def _rows_of_text(first_rows: pd.DataFrame | None) -> Iterator[list[str]]:
    """The text in each row, index included, of a table that could have its header among its rows.

    One with a numeric column could not: there a cell that holds the name is merely a label.
    """
    if first_rows is None or any(
        dtype.kind in "fiub" for dtype in first_rows.dropna(how="all", axis=1).dtypes
    ):
        return
    for label, *values in first_rows.itertuples(name=None):
        labels = label if isinstance(label, tuple) else [label]
        yield [cell.strip() for cell in [*labels, *values] if isinstance(cell, str)]
