"""The multivariate table: the four statistics of one or many hypotheses, with their F tests."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from mvglm.core.sscp import Sscp
from mvglm.distributions import approximate, laws
from mvglm.distributions.approximate import HOTELLING_FORMS, STATISTICS
from mvglm.errors import MvglmError, check_choice

_COLUMNS = pd.Index(["value", "F", "df_num", "df_denom", "pvalue", "partial_eta_sq", "pvalue_exact"])
_STATISTICS = pd.Index(STATISTICS, name="statistic")
_KINDS = {"approximate": "approx", "upper bound": "bound"}


@dataclass(frozen=True)
class Options:
    """The two choices that every multivariate table offers."""

    exact: bool = False
    hotelling: str = "mckeon"

    def __post_init__(self) -> None:
        check_choice("hotelling", self.hotelling, HOTELLING_FORMS)
        if not isinstance(self.exact, (bool, np.bool_)):
            raise MvglmError(f"exact must be True or False, not {self.exact!r}.")


@dataclass(frozen=True, eq=False)
class Figures:
    """One hypothesis' four rows, the kind of each F, and what must be said of them."""

    sscp: Sscp
    values: np.ndarray
    kinds: tuple[str, ...]
    notes: tuple[str, ...] = ()

    @classmethod
    def untested(cls, sscp: Sscp, options: Options) -> Figures:
        return cls(sscp, np.full((4, 6 + options.exact), np.nan), ("",) * 4)

    @classmethod
    def of(cls, sscp: Sscp, options: Options) -> Figures:
        """NaN where there is no hypothesis df or the error is singular; the caller says why."""
        if not sscp.df or sscp.error.is_singular:
            return cls.untested(sscp, options)
        roots, p, h, e = sscp.roots, sscp.error.size, sscp.df, sscp.error.df
        rows, notes = [], []
        for statistic in STATISTICS:
            with np.errstate(over="ignore", divide="ignore"):
                value, F, df_num, df_denom = approximate.f_test(statistic, roots, p, h, e, options.hotelling)
            eta = approximate.partial_eta_sq(statistic, roots)
            rows.append([value, F, df_num, df_denom, special.fdtrc(df_num, df_denom, F), eta])
            if math.isnan(df_denom):
                notes.append("The Hotelling-Lawley trace has no F approximation with so few error df.")
            if options.exact:
                try:
                    rows[-1].append(laws.exact_pvalue(statistic, roots, p, h, int(e)))
                except MvglmError as error:
                    rows[-1].append(np.nan)
                    notes.append(f"An exact p-value is missing. {error}")
        if min(p, h) > 1:
            mckeon = approximate.uses_mckeon(p, h, e, options.hotelling)
            if not mckeon and options.hotelling == "mckeon":
                notes.append(
                    "Where the error df are too few for McKeon's F, Hotelling-Lawley's is Pillai and "
                    "Samson's."
                )
            if not options.exact and e < 1.5 * p:
                notes.append("With so few error df, an approximate F can be far off. Pass exact=True.")
            if not options.exact:
                notes.append(
                    "Where Roy's F is a bound, its p-value is too small. Pass exact=True for the true one."
                )
        kinds = tuple(approximate.f_kind(statistic, p, h) for statistic in STATISTICS)
        return cls(sscp, np.array(rows), kinds, tuple(notes))

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self.values, _STATISTICS.copy(), _COLUMNS[: self.values.shape[1]], copy=True)


def stacked(figures: Mapping[str, Figures], name: str) -> pd.DataFrame:
    """The table of several hypotheses, indexed by (``name``, statistic)."""
    values = np.concatenate([part.values for part in figures.values()])
    return pd.DataFrame(
        values, crossed(list(figures), STATISTICS, [name, "statistic"]), _COLUMNS[: values.shape[1]]
    )


def crossed(outer: Sequence[str], inner: Sequence[str], names: list[str]) -> pd.MultiIndex:
    """Every pair of distinct labels. The levels keep this order, so pandas takes the index as sorted."""
    codes = np.indices((len(outer), len(inner))).reshape(2, -1)
    return pd.MultiIndex([list(outer), list(inner)], list(codes), names=names, verify_integrity=False)


def indexed(keys: Sequence[tuple[Any, ...]], names: list[str]) -> pd.Index:
    """An index of these keys whose levels keep the order in which they first come."""
    if len(names) == 1:
        return pd.Index([key[0] for key in keys], name=names[0])
    codes, levels = zip(*(pd.factorize(pd.Index(labels)) for labels in zip(*keys, strict=True)), strict=True)
    return pd.MultiIndex(levels, codes, names=names)


def marked(table: pd.DataFrame, figures: Sequence[Figures]) -> pd.DataFrame:
    """A multivariate table for display, with each F marked as exact, approximate or a bound."""
    shown = table[[*table.columns[:5], *table.columns[6:], table.columns[5]]]
    return shown.assign(**{"F is": [_KINDS.get(kind, kind) for part in figures for kind in part.kinds]})


def figure_notes(figures: Sequence[Figures]) -> list[str]:
    return list(dict.fromkeys(note for part in figures for note in part.notes))


def f_ratio(
    ss: np.ndarray, df: np.ndarray, ss_error: np.ndarray, df_error: np.ndarray | float
) -> dict[str, np.ndarray]:
    """The columns ``F``, ``pvalue`` and ``partial_eta_sq``: NaN where there is no df or no error variance."""
    tested = np.where((df > 0) & (ss_error > 0), ss, np.nan)
    with np.errstate(invalid="ignore", divide="ignore"):
        F = tested / df / (ss_error / df_error)
    return {"F": F, "pvalue": special.fdtrc(df, df_error, F), "partial_eta_sq": tested / (tested + ss_error)}
