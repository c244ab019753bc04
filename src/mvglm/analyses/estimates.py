"""The coefficients in the formula's own coding, with their standard errors, tests and intervals."""

from __future__ import annotations

import functools

import numpy as np
import pandas as pd

from mvglm.core import linalg
from mvglm.core.estimands import Estimands
from mvglm.design.limits import check_memory
from mvglm.errors import check_probability, listing
from mvglm.inference import multiplicity
from mvglm.inference.fit import Fit
from mvglm.inference.stated import coded_functions
from mvglm.inference.tables import crossed


class Coefficients:
    """B and its uncertainty, each as coded columns × responses.

    Where the design is rank deficient, B is the solution of least norm, as in statsmodels. A coefficient
    that the data do not determine then has NaN for its standard error and all that follows from it.
    """

    def __init__(self, fit: Fit) -> None:
        self._fit, self.names = fit, fit.coding.names
        functions, self.estimable = coded_functions(fit, np.eye(len(self.names)))
        self._all = Estimands(functions, fit.identity)
        self._determined = Estimands(functions[self.estimable], fit.identity)

    def frame(self, values: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(values, self.names, self._fit.responses, copy=True)

    def _where_determined(self, values: np.ndarray) -> np.ndarray:
        table = np.full((len(self.names), len(self._fit.responses)), np.nan)
        table[self.estimable] = values.reshape(-1, table.shape[1])
        return table

    @functools.cached_property
    def params(self) -> np.ndarray:
        solution, coding, free = self._fit.solution, self._fit.coding, ~self.estimable
        params = self._fit.estimator.estimates(self._all).reshape(len(self.names), -1)
        if free.any():
            unreached = np.eye(len(self.names)) - coding.to_raw @ coding.from_raw
            unreached[np.abs(unreached) < linalg.NEGLIGIBLE] = 0
            raw_null = solution.raw_null / solution.units[:, None]
            null = np.hstack([unreached, linalg.product(coding.to_raw, raw_null, linalg.NEGLIGIBLE)])[free]
            basis = linalg.Pivoted(null, linalg.NEGLIGIBLE * linalg.norms(null)).basis()
            params[free] -= basis @ (basis.T @ params[free])
        return params

    @functools.cached_property
    def bse(self) -> np.ndarray:
        return self._where_determined(self._fit.estimator.standard_errors(self._determined))

    @functools.cached_property
    def df(self) -> np.ndarray:
        return self._where_determined(self._fit.estimator.df(self._determined))

    @property
    def tvalues(self) -> np.ndarray:
        return self.params / np.where(self.bse > 0, self.bse, np.nan)

    @property
    def pvalues(self) -> np.ndarray:
        return multiplicity.two_sided(self.tvalues, self.df)

    @property
    def notes(self) -> list[str]:
        free = [name for name, known in zip(self.names, self.estimable, strict=True) if not known]
        if not free:
            return []
        return [
            f"The design is rank deficient, so the data do not determine {listing(free, show=str)}. "
            "params holds the minimum-norm solution, with NaN for their standard errors."
        ]

    def _index(self) -> pd.MultiIndex:
        return crossed(self._fit.responses, self.names, ["response", "column"])

    def conf_int(self, alpha: float) -> pd.DataFrame:
        size = multiplicity.critical_value("none", check_probability("alpha", alpha), self.df.T.ravel())
        centre, half = self.params.T.ravel(), size * self.bse.T.ravel()
        return pd.DataFrame({"lower": centre - half, "upper": centre + half}, self._index())

    def cov_params(self) -> pd.DataFrame:
        k, p = len(self.names), len(self._fit.responses)
        check_memory(
            f"cov_params() of {k * p:,} coefficients",
            float(k * p) ** 2,
            "Use bse for their standard errors, or test() for the combinations that you need.",
        )
        # The estimator's rows go column by column, and the table's response by response.
        positions = np.arange(k * p).reshape(p, k).T[self.estimable].ravel()
        covariance = np.full((k * p, k * p), np.nan)
        covariance[np.ix_(positions, positions)] = self._fit.estimator.covariance(self._determined)
        return pd.DataFrame(covariance, self._index(), self._index(), copy=False)
