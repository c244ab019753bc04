"""The rows of a joint test: the four multivariate statistics with their F tests, or one Wald F."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from mvglm.core.sscp import Sscp
from mvglm.distributions import approximate, laws
from mvglm.distributions.approximate import STATISTICS
from mvglm.errors import MvglmError
from mvglm.inference.options import StatisticOptions
from mvglm.inference.tables import crossed

_COLUMNS = pd.Index(["value", "F", "df_num", "df_denom", "pvalue", "partial_eta_sq", "pvalue_exact"])


@dataclass(frozen=True, eq=False)
class Statistics:
    """A row for each statistic of one hypothesis.

    Attributes
    ----------
    kinds
        For each row, whether its F is exact, approximate or an upper bound; empty if it is not tested.
    sscp
        H and E, unless this is a Wald test.
    """

    names: tuple[str, ...]
    values: np.ndarray
    kinds: tuple[str, ...]
    notes: tuple[str, ...] = ()
    sscp: Sscp | None = None

    @classmethod
    def wald(
        cls,
        value: float,
        F: float,
        df_num: float,
        df_denom: float,
        notes: Iterable[str] = (),
        share: float | None = None,
    ) -> Statistics:
        """A Wald statistic and its F. Where there is no test, F is NaN and the notes say why.

        ``share`` is partial η², which by default is converted from F.
        """
        pvalue = special.fdtrc(df_num, df_denom, F)
        if share is None:
            share = F * df_num / (F * df_num + df_denom)
        kind = "" if math.isnan(pvalue) else "approximate"
        return cls(("wald",), np.array([[value, F, df_num, df_denom, pvalue, share]]), (kind,), tuple(notes))

    @classmethod
    def of(cls, sscp: Sscp, options: StatisticOptions) -> Statistics:
        """The four statistics. They are NaN where H has no df or E is singular, and the caller says why."""
        if not sscp.df or sscp.error.is_singular:
            return cls(STATISTICS, np.full((4, 6 + options.exact), np.nan), ("",) * 4, (), sscp)
        roots, p, h, e = sscp.roots, sscp.error.size, sscp.df, sscp.error.df
        rows, notes = [], []
        for statistic in STATISTICS:
            with np.errstate(over="ignore", divide="ignore"):
                value, F, df_num, df_denom = approximate.f_test(statistic, roots, p, h, e, options.hotelling)
            share = approximate.partial_eta_sq(statistic, roots)
            rows.append([value, F, df_num, df_denom, special.fdtrc(df_num, df_denom, F), share])
            if math.isnan(df_denom):
                notes.append("The Hotelling-Lawley trace has no F approximation with so few error df.")
            if options.exact:
                try:
                    rows[-1].append(laws.exact_pvalue(statistic, roots, p, h, int(e)))
                except MvglmError as error:
                    rows[-1].append(np.nan)
                    notes.append(f"An exact p-value is missing. {error}")
        if min(p, h) > 1:
            notes += _approximation_notes(p, h, e, options)
        kinds = tuple(approximate.f_kind(statistic, p, h) for statistic in STATISTICS)
        return cls(STATISTICS, np.array(rows), kinds, tuple(notes), sscp)

    def untested(self) -> Statistics:
        """The same rows, left blank."""
        return replace(
            self, values=np.full_like(self.values, np.nan), kinds=("",) * len(self.names), notes=()
        )

    @property
    def is_tested(self) -> bool:
        return bool(self.kinds[0])

    def row(self, statistic: str = "pillai") -> dict[str, float]:
        """One statistic's row by column. A Wald test has only its own."""
        position = 0 if self.sscp is None else self.names.index(statistic)
        return dict(zip(_COLUMNS, self.values[position].tolist(), strict=False))

    def table(self) -> pd.DataFrame:
        index = pd.Index(self.names, name="statistic")
        return pd.DataFrame(self.values, index, _COLUMNS[: self.values.shape[1]], copy=True)


def _approximation_notes(p: int, h: int, e: float, options: StatisticOptions) -> list[str]:
    notes = []
    if options.hotelling == "mckeon" and not approximate.uses_mckeon(p, h, e, options.hotelling):
        notes.append("The error df are too few for McKeon's F, so Hotelling-Lawley's is Pillai and Samson's.")
    if not options.exact:
        if e < 1.5 * p:
            notes.append("With so few error df, an approximate F can be far off. Pass exact=True.")
        notes.append("Where Roy's F is a bound, its p-value is too small. exact=True gives the true one.")
    return notes


def stacked(tests: Mapping[str, Statistics], name: str) -> pd.DataFrame:
    """The table of several hypotheses, indexed by (``name``, statistic)."""
    values = np.concatenate([test.values for test in tests.values()])
    index = crossed(list(tests), next(iter(tests.values())).names, [name, "statistic"])
    return pd.DataFrame(values, index, _COLUMNS[: values.shape[1]])


def f_ratio(
    ss: np.ndarray, df: np.ndarray, ss_error: np.ndarray, df_error: np.ndarray | float
) -> dict[str, np.ndarray]:
    """The columns ``F``, ``pvalue`` and ``partial_eta_sq``: NaN where there is no df or no error variance."""
    tested = np.where((df > 0) & (ss_error > 0), ss, np.nan)
    with np.errstate(invalid="ignore", divide="ignore"):
        F = tested / df / (ss_error / df_error)
    return {"F": F, "pvalue": special.fdtrc(df, df_error, F), "partial_eta_sq": tested / (tested + ss_error)}


def wald_columns(tests: Iterable[Statistics]) -> dict[str, np.ndarray]:
    """The columns of a table of univariate Wald tests, which has no sums of squares."""
    values = np.concatenate([test.values for test in tests])
    return dict(zip(_COLUMNS[1:], values.T[1:], strict=False))
