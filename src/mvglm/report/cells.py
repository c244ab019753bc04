"""Figures and column names to the strings that a table shows."""

from __future__ import annotations

import math
from dataclasses import dataclass

import pandas as pd

_HEADINGS = {
    "value": "Value",
    "df_num": "Num df",
    "df_denom": "Den df",
    "pvalue": "p",
    "pvalue_exact": "Exact p",
    "pvalue_bartlett": "p (Bartlett)",
    "pvalue_harris": "p (Harris)",
    "pvalue_gg": "p (GG)",
    "pvalue_hf": "p (HF)",
    "pvalue_lb": "p (LB)",
    "partial_eta_sq": "eta2 p",
    "generalized_eta_sq": "eta2 G",
    "ss": "SS",
    "ss_error": "Error SS",
    "eps_gg": "eps GG",
    "eps_hf": "eps HF",
    "eps_lb": "eps LB",
    "se": "SE",
    "d_squared": "D2",
    "t_squared": "T2",
}
_STATISTICS = {"wilks": "Wilks", "pillai": "Pillai", "hotelling": "Hotelling", "roy": "Roy"}


@dataclass(frozen=True)
class Column:
    """One column as strings. Labels are set left and figures right."""

    heading: str
    cells: list[str]
    is_label: bool


def pvalue(value: float) -> str:
    """A p-value to four places, never shown as zero."""
    return "NaN" if math.isnan(value) else "<.0001" if value < 1e-4 else f"{value:.4f}"


def number(value: float, places: int = 4) -> str:
    """A figure with at least three significant digits, whatever its unit."""
    if math.isnan(value):
        return "NaN"
    size = abs(value)
    if size and not 1e-3 <= size < 1e9:
        return f"{value:.3e}"
    if 0 < size < 10.0 ** (2 - places):
        places = 2 - math.floor(math.log10(size))
    return f"{value + 0.0:.{places}f}"


def _figures(name: str, values: list[float]) -> list[str]:
    if name.startswith("pvalue"):
        return [pvalue(value) for value in values]
    if name == "df" or name.startswith("df_"):
        return [f"{value:.2f}".rstrip("0").rstrip(".") if value == value else "NaN" for value in values]
    if name.endswith("eta_sq"):
        return [f"{value:.3f}" if value == value else "NaN" for value in values]
    if name in ("F", "t"):
        return [f"{value:.2f}" if abs(value) < 1e9 else number(value) for value in values]
    largest = max((abs(value) for value in values if math.isfinite(value)), default=0)
    return [number(value, 2 if largest >= 1000 and name != "value" else 4) for value in values]


def _labels(name: object, values: list[object]) -> list[str]:
    texts = [" ".join(str(value).splitlines()) for value in values]
    return [_STATISTICS.get(text, text) for text in texts] if name == "statistic" else texts


def columns(table: pd.DataFrame, verbatim: bool) -> list[Column]:
    """The index and the columns of a table as strings.

    An outer label is shown once for its run of rows. With ``verbatim`` the column names are the
    user's own, so they neither choose a format nor get a heading of ours.
    """
    found = []
    if not isinstance(table.index, pd.RangeIndex) or table.index.name is not None:
        keys = list(table.index) if table.index.nlevels > 1 else [(key,) for key in table.index]
        for depth, name in enumerate(table.index.names):
            cells = _labels(name, [key[depth] for key in keys])
            for row in range(1, len(keys) if depth < table.index.nlevels - 1 else 0):
                if keys[row][: depth + 1] == keys[row - 1][: depth + 1]:
                    cells[row] = ""
            found.append(Column("" if name is None else str(name), cells, True))
    for name, values in table.items():
        ours = "" if verbatim else str(name)
        heading = _HEADINGS.get(ours, " ".join(str(name).splitlines()))
        if values.dtype.kind == "f":
            found.append(Column(heading, _figures(ours, values.tolist()), False))
        elif values.dtype.kind == "b":
            found.append(Column(heading, ["yes" if value else "no" for value in values], False))
        else:
            found.append(Column(heading, _labels(ours, values.tolist()), values.dtype.kind not in "iu"))
    return found
