"""Rows of a table as the APA's Publication Manual writes results.

The columns say what a row is. A statement gives the test, if there is one, and then each estimate
and effect size in the table's order, so that ``lower`` and ``upper`` follow what they belong to.
Two columns serve only this module: ``symbol`` names a bare ``statistic``, and ``is_bound`` says
whether the F of Roy's root is an upper bound.
"""

from __future__ import annotations

import math
from typing import Any

import pandas as pd

from mvglm.errors import MvglmError, check_choice, listing
from mvglm.report.labels import labels_as_index
from mvglm.report.page import SCREEN_ROWS

Row = dict[str, Any]

_MULTIVARIATE = {"wilks": "Λ", "pillai": "V", "hotelling": "T", "roy": "Θ"}
_NAMED_TESTS = {"mardia_kurtosis": "z", "henze_zirkler": "HZ", "shapiro_wilk": "W", "outlier": "D²"}
_BEFORE_TEST = {"M": "M", "W": "W", "d_squared": "D²", "t_squared": "T²"}
_ESTIMATES = {"mean": "M", "slope": "b", "estimate": "estimate"}
_EFFECT_SIZES = {
    "partial_eta_sq": "η²ₚ",
    "generalized_eta_sq": "η²G",
    "partial_omega_sq": "ω²ₚ",
    "cohens_f": "f",
    "d": "d",
    "hedges_g": "g",
    "icc": "ICC",
}
_EPSILONS = {"eps": "ε", "epsilon": "ε"}
_AT_MOST_ONE = {"Λ", "θ", "W", "ε", "η²ₚ", "η²G", "ω²ₚ", "ICC"}  # these take no leading zero


class _Statements(pd.Series):
    """A Series that prints its strings whole, where pandas would cut each at 50 characters."""

    @property
    def _constructor(self) -> type[_Statements]:
        return _Statements

    def __repr__(self) -> str:
        if self.empty or pd.api.types.infer_dtype(self, skipna=False) != "string":
            return super().__repr__()
        set_left = self.str.ljust(self.str.len().max())
        with pd.option_context("display.max_colwidth", None):
            text = set_left.to_string(max_rows=SCREEN_ROWS)
        return "\n".join(line.rstrip() for line in text.splitlines())


def _has(row: Row, name: str) -> bool:
    return isinstance(row.get(name), (int, float)) and not math.isnan(row[name])


def _number(value: float, places: int = 2, leading_zero: bool = True) -> str:
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if abs(value) >= 1e9 or places > 8:
        return f"{value:.3e}"
    text = f"{round(value, places) + 0.0:.{places}f}"
    if not leading_zero and text.startswith(("0.", "-0.")):
        return text.replace("0.", ".", 1)
    return text


def _equation(symbol: str, value: float) -> str:
    if symbol in ("Λ", "W") and value < 0.005:  # near 0 is the strongest evidence, so not ".00"
        return f"{symbol} < .01"
    return f"{symbol} = {_number(value, leading_zero=symbol not in _AT_MOST_ONE)}"


def _with_df(symbol: str, value: float, *dfs: float) -> str:
    texts = []
    for df in dfs:
        is_whole = math.isfinite(df) and abs(df - round(df)) < 1e-6
        texts.append(f"{df:.0f}" if is_whole else _number(df))
    return f"{symbol}({', '.join(texts)}) = {_number(value)}"


def _pvalue(value: float) -> str:
    if value < 0.001:
        return "p < .001"
    if value > 0.999:
        return "p > .999"
    return f"p = {_number(value, 3, leading_zero=False)}"


def _test_statistic(row: Row) -> str | None:
    """The statistic that ``pvalue`` belongs to, with its df."""
    if _has(row, "t"):
        return _with_df("t", row["t"], row["df"])
    if _has(row, "chi2"):
        return _with_df("χ²", row["chi2"], row["df"])
    if _has(row, "statistic"):
        value = row["statistic"]
        if _has(row, "df_denom") and "pvalue_f" not in row:  # Box's F has a p-value of its own
            return _with_df("F", value, row["df_num" if "df_num" in row else "df"], row["df_denom"])
        if _has(row, "df"):
            return _with_df("χ²", value, row["df"])
        return _equation(row.get("symbol", "statistic"), value)
    if _has(row, "F"):
        return _with_df("F", row["F"], row["df_num"], row["df_denom"])
    return None


def _test(row: Row) -> list[str]:
    """The parts of a test that has a p-value."""
    parts = [_equation(symbol, row[name]) for name, symbol in _BEFORE_TEST.items() if _has(row, name)]
    if row.get("statistic") in _MULTIVARIATE and _has(row, "value"):
        parts.append(_equation(_MULTIVARIATE[row["statistic"]], row["value"]))
    statistic = _test_statistic(row)
    if statistic:
        parts.append(statistic)
    if _has(row, "pvalue_exact"):
        parts.append(f"exact {_pvalue(row['pvalue_exact'])}")
    elif row.get("statistic") == "roy" and row.get("is_bound", True):
        parts.append(f"{_pvalue(row['pvalue'])} (a lower bound)")
    else:
        parts.append(_pvalue(row["pvalue"]))
    return parts + [_equation(symbol, row[name]) for name, symbol in _EPSILONS.items() if _has(row, name)]


def _places(row: Row) -> int:
    """Two decimals, or as many as give the standard error two digits."""
    if _has(row, "se") and 0 < row["se"] < 0.1:
        return 1 - math.floor(math.log10(row["se"]))
    return 2


def _limit(value: float, places: int, symbol: str) -> str:
    """A limit of an interval, with the digit that shows on which side of 0 a signed quantity's lies."""
    if symbol in _AT_MOST_ONE:
        return _number(value, places, leading_zero=False)
    if value and round(value, places) == 0:
        places = -math.floor(math.log10(abs(value)))
    return _number(value, places)


def _estimates(row: Row, alpha: float | None) -> list[str]:
    """The estimates and effect sizes, each followed by its interval."""
    parts, symbol, places = [], "", 2
    for name, value in row.items():
        if not _has(row, name):
            continue
        if name in _ESTIMATES:
            symbol, places = _ESTIMATES[name], _places(row)
            parts.append(f"{symbol} = {_number(value, places)}")
        elif name == "se":
            parts.append(f"SE = {_number(value, places)}")
        elif name in _EFFECT_SIZES:
            symbol, places = _EFFECT_SIZES[name], 2
            parts.append(_equation(symbol, value))
        elif name == "lower" and symbol and _has(row, "upper"):
            level = "" if alpha is None else f"{100 * (1 - alpha):.10g}% "
            limits = [_limit(limit, places, symbol) for limit in (value, row["upper"])]
            parts.append(f"{level}CI [{', '.join(limits)}]")
    return parts


def _statement(row: Row, alpha: float | None) -> str:
    if "pvalue" not in row:
        return ", ".join(_estimates(row, alpha)) or "not estimable"
    if not _has(row, "pvalue") and not _has(row, "pvalue_exact"):
        return "not tested"
    return ", ".join(_test(row) + _estimates(row, alpha))


def _check_has_results(table: pd.DataFrame) -> None:
    names = set(table.columns)
    if "pvalue" in names:
        if "F" in names and not {"df_num", "df_denom"} <= names:
            raise MvglmError("This table has F without its df. Call apa() on the analysis that it came from.")
    elif not names & _EFFECT_SIZES.keys() and not (names & _ESTIMATES.keys() and "se" in names):
        raise MvglmError(
            "apa() writes tests, means, comparisons and effect sizes, and this table holds none: its columns "
            f"are {listing(table.columns, show=str)}. Use summary() or .table."
        )


def _with_symbols(table: pd.DataFrame) -> pd.DataFrame:
    """Name each bare ``statistic`` that the index identifies."""
    if "symbol" in table.columns:
        return table
    if "root" in table.index.names:
        return table.assign(symbol="θ")
    for level in ("test", "check"):
        if level in table.index.names:
            tests = table.index.get_level_values(table.index.names.index(level))
            return table.assign(symbol=[_NAMED_TESTS.get(test, "statistic") for test in tests])
    return table


def of_statistic(table: pd.DataFrame, statistic: str) -> pd.DataFrame:
    """The rows of one multivariate statistic, which moves from the index to a column.

    A table of Wald or likelihood-ratio tests has no other rows to choose, and a table without that index
    level is returned as it is.
    """
    check_choice("statistic", statistic, [*_MULTIVARIATE, "wald"])
    if "statistic" not in table.index.names:
        return table
    names = table.index.get_level_values("statistic")
    if names.isin(list(_MULTIVARIATE)).any():
        check_choice("statistic", statistic, list(names.unique()))
        rows = table[names == statistic].assign(statistic=statistic)
    else:
        rows = table.assign(statistic=names)
    if statistic == "roy" and "pillai" in names:  # with one root, every statistic has the same exact F
        rows["is_bound"] = rows["df_num"].to_numpy() != table.loc[names == "pillai", "df_num"].to_numpy()
    if rows.index.nlevels > 1:
        return rows.droplevel("statistic")
    return rows


def statements(table: pd.DataFrame, alpha: float | None = None) -> pd.Series:
    """A string for each row, by the table's index or label columns. Intervals are at level 1 - alpha."""
    table = labels_as_index(table)
    _check_has_results(table)
    rows = _with_symbols(table).to_dict("records")
    return _Statements([_statement(row, alpha) for row in rows], table.index, dtype=object, name="apa")
