"""The estimator for subjects with gaps: generalised least squares at the most likely covariance."""

from __future__ import annotations

import functools
import math
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import lapack

from mvglm.core import linalg
from mvglm.core.estimands import Estimands
from mvglm.core.likelihood.small_sample import Maximum
from mvglm.core.solution import Solution
from mvglm.design.coding import Coding
from mvglm.design.sample import Sample
from mvglm.errors import counted
from mvglm.inference import likelihood_structures as structures
from mvglm.inference.estimator import WaldEstimator
from mvglm.inference.likelihood_levels import inflated_level, level_notes
from mvglm.inference.likelihood_search import Search
from mvglm.inference.options import FitOptions
from mvglm.inference.patterns import slot_labels
from mvglm.inference.statistics import Statistics

_DF_METHODS = {"kenward-roger": "Kenward-Roger", "satterthwaite": "Satterthwaite"}


class Likelihood(WaldEstimator):
    """A fit by REML or ML. ``saved`` is what `state` gave, and spares the search for the maximum.

    Attributes
    ----------
    cov_struct, df_method, reml
        The structure that converged, the method of the tests, and whether the likelihood is restricted.
    groups
        The levels of ``cov_by``; empty without it.
    maximum
        The arrays of the fit. Its ``covariances`` are each group's, over the slots.
    """

    def __init__(
        self, sample: Sample, solution: Solution, options: FitOptions, saved: dict[str, Any] | None = None
    ) -> None:
        self._sample, self._solution, self._cov_by = sample, solution, options.cov_by
        self.reml = options.reml
        self.df_method = options.df_method or ("kenward-roger" if options.reml else "satterthwaite")
        if saved is None:
            names = structures.check_names(options.cov_struct, "cov_struct")
            search = Search(sample, solution, options)
            self.cov_struct, self.maximum, notes = search.first(names)
            notes += level_notes(
                inflated_level(1, 1 + self.variance_shortfall),
                "With so few subjects for each coefficient, ML's standard errors are too small. "
                "For tests and intervals, fit with reml=True.",
            )
            self.groups, self._notes = search.groups, tuple(notes)
        else:
            self.cov_struct, self.groups, self._notes = saved["cov_struct"], saved["groups"], saved["notes"]
            self.maximum = Maximum(**saved["maximum"])
        self.projections, self.origin = self.maximum.coefficients, solution.origin
        # The covariance of the whitened coefficients.
        self._covariance = np.eye(self.projections.size)
        if self.df_method == "kenward-roger":
            self._covariance = self.maximum.adjusted

    def state(self) -> dict[str, Any]:
        maximum = {field.name: getattr(self.maximum, field.name) for field in fields(Maximum)}
        return {
            "cov_struct": self.cov_struct,
            "groups": self.groups,
            "notes": self._notes,
            "maximum": maximum,
        }

    @property
    def slot_covariances(self) -> np.ndarray:
        """Groups × slots × slots, with NaN at a slot that nobody in the group fills."""
        return self.maximum.covariances

    @property
    def variance_shortfall(self) -> float:
        """The greatest share by which ML understates the variance of an estimate; 0 under REML."""
        if self.reml:
            return 0.0
        return float(np.linalg.eigvalsh(self.maximum.ml_shortfall()).max(initial=0))

    def error_covariances(self) -> np.ndarray:
        within = self._sample.design.within
        if within is None:
            return self.slot_covariances.copy()
        slots = np.argsort(within.columns)
        return self.slot_covariances[:, slots[:, None], slots]

    def cov_resid(self) -> pd.DataFrame:
        """The covariance of the errors with its labels, stacked by group under ``cov_by``."""
        design = self._sample.design
        labels = pd.Index(design.responses) if design.occasions is None else slot_labels(design)
        frames = [pd.DataFrame(covariance, labels, labels) for covariance in self.error_covariances()]
        if not self.groups:
            return frames[0]
        return pd.concat(frames, keys=list(self.groups), names=[self._cov_by])

    def _whitened(self, K: Estimands) -> np.ndarray:
        return K.dense().reshape(len(K), self.projections.size) @ self.maximum.root

    def variances(self, K: Estimands) -> np.ndarray:
        variances = np.empty(len(K))
        for span, block in K.blocks(self.projections.size):
            rows = self._whitened(block)
            variances[span] = np.einsum("ij,ij->i", rows @ self._covariance, rows)
        return np.where(variances < 0, np.nan, variances)

    def covariance(self, K: Estimands) -> np.ndarray:
        rows = self._whitened(K)
        return rows @ self._covariance @ rows.T

    def df(self, K: Estimands) -> np.ndarray:
        df = np.empty(len(K))
        for span, block in K.blocks(self.projections.size):
            df[span] = self.maximum.df(self._whitened(block))
        return df

    def wald_test(self, K: Estimands, distance: np.ndarray) -> Statistics:
        rows, q = self._whitened(K), len(K)
        lengths = linalg.nonzero(linalg.norms(rows.T))
        basis, triangle = np.linalg.qr(rows.T / lengths)
        if q > len(triangle) or np.abs(triangle.diagonal()).min() < 1e-13:
            note = "A Wald test is missing: the estimates that it tests are linearly dependent."
            return Statistics.wald(np.nan, np.nan, q, np.nan, [note])
        distance = linalg.whiten((distance / lengths)[None], triangle)[0]
        _, weighted, failed = lapack.dposv(basis.T @ self._covariance @ basis, distance)
        statistic = np.nan if failed else float(distance @ weighted)
        if self.df_method == "satterthwaite":
            return self._satterthwaite_test(statistic, basis.T)
        scale, df = self.maximum.kenward_roger(basis.T)
        if math.isnan(statistic * df):
            note = (
                "A Kenward-Roger test is missing: the method breaks down with so few subjects for the "
                "covariance and the hypothesis. Try a cov_struct with fewer parameters."
            )
            return Statistics.wald(statistic, np.nan, q, np.nan, [note])
        return Statistics.wald(statistic, scale * statistic / q, q, df)

    def _satterthwaite_test(self, statistic: float, basis: np.ndarray) -> Statistics:
        q, df = len(basis), self.maximum.satterthwaite(basis)
        notes = level_notes(
            self.maximum.satterthwaite_level(basis, df, self.reml),
            "With so few subjects for this covariance, Satterthwaite's test gives too small a p-value. "
            "Fit with reml=True and df_method='kenward-roger'.",
        )
        return Statistics.wald(statistic, statistic / q, q, df, notes)

    @functools.cached_property
    def _coding_log_det(self) -> float:
        """ln|X′X| in the formula's own columns, without any that depend on those before them."""
        solution = self._solution
        # Centring the covariates leaves the determinant as it is, and keeps its digits.
        from_raw = Coding(self._sample.design, solution.indicators).from_raw
        columns = solution.design @ from_raw
        if columns.shape[1] > solution.rank:
            lengths = linalg.norms(columns)
            units = np.where(lengths > solution.noise @ np.abs(from_raw), lengths, np.inf)
            columns = columns[:, linalg.leading_columns(columns / units)]
        return linalg.log_det(linalg.triangle(columns)) * self.projections.shape[1]

    def log_likelihood(self, maximum: Maximum | None = None) -> float:
        """At this fit's maximum, or at that of another structure for the same model."""
        deviance = (maximum or self.maximum).deviance
        if self.reml:
            deviance += self._coding_log_det
        return -deviance / 2

    def criterion(self, penalty: float, maximum: Maximum | None = None) -> float:
        """An information criterion, given its penalty for each parameter. REML counts no coefficient."""
        count = (maximum or self.maximum).n_parameters
        if not self.reml:
            count += self.projections.size
        return float(penalty * count - 2 * self.log_likelihood(maximum))

    def facts(self) -> dict[str, object]:
        structure = self.cov_struct if self._cov_by is None else f"{self.cov_struct} by {self._cov_by}"
        return {
            "Values used": f"{self._sample.n_values:,.0f} of {self._n_places:,.0f}",
            "Method": f"{'REML' if self.reml else 'ML'}, converged in {counted(self.maximum.steps, 'step')}",
            "Covariance": f"{structure} ({counted(self.maximum.n_parameters, 'parameter')})",
            "df method": _DF_METHODS[self.df_method],
        }

    @property
    def _n_places(self) -> float:
        return self._sample.nobs * self.slot_covariances.shape[1]

    @property
    def notes(self) -> tuple[str, ...]:
        notes = list(self._notes)
        if self._sample.n_values < self._n_places - 0.5:
            notes.insert(
                0, "Subjects with gaps are kept. The fit is valid when gaps depend only on what was observed."
            )
        if self._has_negative_variances:
            notes.append(
                "Kenward and Roger's adjustment makes some variances negative, and their standard errors are "
                "NaN. Try a cov_struct with fewer parameters."
            )
        return tuple(notes)

    @functools.cached_property
    def _has_negative_variances(self) -> bool:
        return bool(lapack.dpotrf(self._covariance)[1])
