"""A table's labels and numbers to the strings that it shows."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import Any

import pandas as pd

from mvglm.report import headings
from mvglm.report.headings import Run
from mvglm.report.labels import count_labels, index_levels
from mvglm.report.page import Section

_PLACES = {
    **dict.fromkeys(["F", "t", "chi2", "llf", "aic", "bic"], 2),
    **dict.fromkeys(["partial_eta_sq", "generalized_eta_sq", "partial_omega_sq", "cohens_f"], 3),
    **dict.fromkeys(["d", "hedges_g", "eps", "epsilon", "eps_gg", "eps_hf", "eps_lb"], 3),
    **dict.fromkeys(["r_squared", "adj_r_squared"], 4),
}
_COUNTS = ("df", "n", "nobs")
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]+")


@dataclass(frozen=True)
class Column:
    """One column as strings. Labels are set left and numbers right.

    An outer label is shown once for its run of rows, and is blank in the rest of them.
    """

    heading: list[Run]
    cells: list[str]
    is_label: bool
    is_outer: bool = False

    @property
    def heading_text(self) -> str:
        return "".join(run.text for run in self.heading)


def one_line(text: object) -> str:
    """A string with a space in place of each line break, tab or other control character."""
    return _CONTROL.sub(" ", str(text))


def is_missing(value: Any) -> bool:
    return value is None or value is pd.NA or (isinstance(value, float) and math.isnan(value))


def _significant(value: float, places: int) -> str:
    """A number with at least three significant digits, whatever its unit."""
    size = abs(value)
    if size and not 1e-3 <= size < 1e9:
        return f"{value:.3e}"
    if 0 < size < 10.0 ** (2 - places):
        places = 2 - math.floor(math.log10(size))
    return f"{value + 0.0:.{places}f}"


def _number(name: str, value: float, places: int) -> str:
    """One number of the column ``name``. ``places`` serves a column that has no format of its own."""
    if name.startswith("pvalue"):
        return "<.0001" if value < 1e-4 else f"{value:.4f}"
    if name.partition("_")[0] in _COUNTS:
        return f"{value:.2f}".removesuffix(".00")
    if name in _PLACES and abs(value) < 1e9:
        return f"{round(value, _PLACES[name]) + 0.0:.{_PLACES[name]}f}"
    return _significant(value, places)


def _numbers(name: str, values: list[Any], float_format: str | None) -> list[str]:
    if float_format is not None:
        return ["" if is_missing(value) else float_format % value for value in values]
    sizes = [abs(value) for value in values if not is_missing(value) and math.isfinite(value)]
    places = 2 if max(sizes, default=0) >= 1000 and name != "value" else 4
    return ["" if is_missing(value) else _number(name, value, places) for value in values]


def _labels(name: object, values: list[Any], symbols: bool) -> list[str]:
    floats = {value for value in values if isinstance(value, float) and not math.isnan(value)}
    short = {value: f"{value:.7g}" for value in floats}
    if len(set(short.values())) < len(short):  # two levels must never look alike
        short = {value: repr(float(value)) for value in floats}
    texts = []
    for value in values:
        if is_missing(value):
            texts.append("")
        elif isinstance(value, float):
            texts.append(short[value])
        elif name == "statistic":
            texts.append(headings.statistic_name(one_line(value), symbols))
        else:
            texts.append(one_line(value))
    return texts


def _index_columns(table: pd.DataFrame, symbols: bool) -> list[Column]:
    levels, shown = index_levels(table), []
    repeats = [row > 0 for row in range(len(table))]  # whether a row's labels so far are those above it
    for depth, (name, values) in enumerate(levels):
        cells, is_outer = _labels(name, values, symbols), depth < len(levels) - 1
        if is_outer:
            repeats = [repeat and cells[row] == cells[row - 1] for row, repeat in enumerate(repeats)]
            cells = ["" if repeat else cell for cell, repeat in zip(cells, repeats, strict=True)]
        shown.append(Column([Run(one_line(name))], cells, is_label=True, is_outer=is_outer))
    return shown


def _value_column(name: str, series: pd.Series, section: Section, symbols: bool) -> Column:
    known_as = "" if section.verbatim else name
    heading = [Run(name)] if section.verbatim else headings.heading(name, symbols)
    values, kind = series.tolist(), pd.api.types.infer_dtype(series)
    if kind in ("floating", "mixed-integer-float"):
        return Column(heading, _numbers(known_as, values, section.float_format), is_label=False)
    if kind == "boolean":
        words = ["" if is_missing(value) else {True: "yes", False: "no"}[value] for value in values]
        return Column(heading, words, is_label=False)
    return Column(heading, _labels(known_as, values, symbols), is_label=kind != "integer")


def columns(section: Section, symbols: bool) -> list[Column]:
    """The index and the columns of a table as strings, with symbols such as η² or in ASCII."""
    table = section.table
    shown = _index_columns(table, symbols)
    n_labels = 0 if section.verbatim else count_labels(table)
    for j, (name, series) in enumerate(table.items()):
        if j < n_labels:
            shown.append(
                Column([Run(one_line(name))], _labels(name, series.tolist(), symbols), is_label=True)
            )
        else:
            shown.append(_value_column(one_line(name), series, section, symbols))
    return shown
