"""The largest |t| over ``rank`` dimensions of contrasts and all combinations of ``p`` responses.

Its square is df times Roy's largest root. With one response that is Scheffé's bound, and with one
contrast Hotelling's T². Where each response may have its own contrast, the Hotelling–Lawley trace takes
the root's place. The df need not be whole, and must be at least p.
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from mvglm.distributions.laws import with_real_df
from mvglm.distributions.numerics import evaluate_smooth
from mvglm.progress import progress_bar

_SMALLEST_TAIL = 1e-300
_LARGEST_DF = 1e9


@dataclass(frozen=True)
class RoyBound:
    """The distribution of that |t|, with the interface of `MaxT`."""

    p: int
    rank: int
    statistic: str = "roy"

    def sf(self, t: np.ndarray, df: np.ndarray) -> np.ndarray:
        """The chance that the largest |t| exceeds finite t ≥ 0, each with its own df."""
        df = np.minimum(df, _LARGEST_DF)
        if min(self.p, self.rank) == 1:
            df_num, df_denom = max(self.p, self.rank), df - self.p + 1
            return special.fdtrc(df_num, df_denom, t * t / df * df_denom / df_num)
        logs = np.empty(len(t))
        with progress_bar(None, self.statistic.title(), "p-values", len(t)) as bar:
            for one in np.unique(df):
                rows = df == one
                logs[rows] = evaluate_smooth(functools.partial(self._log_sf, one), np.arcsinh(t[rows]))
                bar.update(int(rows.sum()))
        return np.where(logs > math.log(2 * _SMALLEST_TAIL), np.exp(np.minimum(logs, 0)), 0)

    def isf(self, alpha: float, df: np.ndarray) -> np.ndarray:
        """For each df, the t at which `sf` is ``alpha``."""

        def log_quantiles(dfs: np.ndarray) -> np.ndarray:
            return np.log([_quantile(self.statistic, self.p, self.rank, alpha, one) for one in dfs.tolist()])

        return np.exp(evaluate_smooth(log_quantiles, np.minimum(df, _LARGEST_DF)))

    def _log_sf(self, df: float, x: np.ndarray) -> np.ndarray:
        tail = with_real_df(self.statistic, self.p, self.rank, df).sf(np.sinh(x) ** 2 / df)
        return np.log(np.maximum(tail, _SMALLEST_TAIL))


@functools.lru_cache(maxsize=256)
def _quantile(statistic: str, p: int, rank: int, alpha: float, df: float) -> float:
    return math.sqrt(df * with_real_df(statistic, p, rank, df).isf(alpha))
