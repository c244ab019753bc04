"""The sandwich estimator: another estimator's coefficients, with a covariance taken from the residuals."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from mvglm.core import linalg
from mvglm.core.estimands import Estimands
from mvglm.core.rows import first_rows
from mvglm.core.sandwich.clusters import Clusters, sandwich
from mvglm.core.sandwich.df import Leverages
from mvglm.design.limits import check_memory
from mvglm.errors import MvglmError, counted, warn
from mvglm.inference.estimator import Estimator, WaldEstimator
from mvglm.inference.fitted_rows import FittedRows
from mvglm.inference.least_squares import LeastSquares
from mvglm.inference.likelihood import Likelihood
from mvglm.inference.options import FitOptions
from mvglm.inference.sandwich_rows import white_rows
from mvglm.inference.statistics import Statistics

_POWERS = {"HC0": 0.0, "HC1": 0.0, "HC2": 0.5, "HC3": 1.0, "cluster": 0.0, "CR2": 0.5}
_MOST_SHORTFALL = 0.1  # of a variance; past this, a 5% test of several estimates rejects over 7.5%
# The df take the errors to be alike. That makes a joint test liberal where it has fewer df than this for
# each estimate, and the sandwich's variances exceed the model's by more than this ratio.
_AMPLE_DF, _MOST_INFLATION = 3, 1.3


@dataclass(eq=False)
class Sandwich(WaldEstimator):
    """HC0 to HC3, ``"cluster"`` or CR2, over least squares or a likelihood.

    Attributes
    ----------
    root
        R, such that R′R is the covariance of ``projections.ravel()``.
    units
        What the clusters are, such as ``"12 clusters"``.
    clusters
        What the df are found from, until the first is asked for.
    """

    model_based: Estimator
    cov_type: str
    root: np.ndarray
    units: str
    own_notes: tuple[str, ...]
    clusters: list[Clusters] | Leverages

    def __post_init__(self) -> None:
        self.projections, self.origin = self.model_based.projections, self.model_based.origin

    @classmethod
    def of(cls, fit: FittedRows, options: FitOptions, groups: np.ndarray | None) -> Sandwich:
        """``groups`` are the fitted rows' clusters. Without them, each subject is one."""
        cov_type, sample, base = options.cov_type, fit.sample, fit.model_based
        if options.df_method is not None:
            raise MvglmError("A sandwich covariance has degrees of freedom of its own. Leave df_method out.")
        rows = white_rows(fit) if groups is None else white_rows(fit).grouped(groups)
        root, clusters = sandwich(rows.basis, rows.residuals, rows.cluster, rows.counts, _POWERS[cov_type])
        if isinstance(base, Likelihood):
            root = root @ base.maximum.root.T
        elif groups is None and not sample.design.covariates and "precision" not in sample.weighting:
            cell = sample.require_rows("A sandwich").cell  # the cases of a cell share their leverage
            clusters = [Clusters.of(rows.basis[first_rows(cell), None], np.bincount(cell, rows.counts))]

        n, count = sample.nobs, rows.n_clusters
        rank = base.projections.size * n / sample.n_values  # the coefficients for each of a subject's values
        scale = count / (count - 1) * (n - 1) / (n - rank) if cov_type in ("HC1", "cluster") else 1.0
        noun = "subject" if sample.design.layout else "case"
        units = counted(count, noun if groups is None else "cluster")
        notes = _exact_fit_notes(clusters, units)
        if not _POWERS[cov_type]:
            notes += _leverage_warnings(clusters, cov_type, scale, units)
        return cls(base, cov_type, root * np.sqrt(scale), units, tuple(notes), clusters)

    @classmethod
    def restore(cls, model_based: Estimator, saved: dict[str, Any]) -> Sandwich:
        leverages = Leverages(**saved["leverages"])
        return cls(model_based, saved["cov_type"], saved["root"], saved["units"], saved["notes"], leverages)

    def state(self) -> dict[str, Any]:
        leverages = {field.name: getattr(self._leverages, field.name) for field in fields(Leverages)}
        return {
            "cov_type": self.cov_type,
            "root": self.root,
            "units": self.units,
            "notes": self.own_notes,
            "leverages": leverages,
        }

    @property
    def _leverages(self) -> Leverages:
        if not isinstance(self.clusters, Leverages):
            self.clusters = Leverages.of(self.clusters, _POWERS[self.cov_type])
        return self.clusters

    def _loadings(self, K: Estimands, span: slice = slice(None)) -> np.ndarray:
        """K times some columns of R′."""
        root = self.root[span].reshape(-1, *self.projections.shape)
        entries = (K.functions.coordinates @ (root @ K.M)).reshape(len(root), -1).T
        return entries if K.is_crossed else K.mixing @ entries

    def variances(self, K: Estimands) -> np.ndarray:
        variances = np.zeros(len(K))
        for span in linalg.blocks(len(self.root), (len(K) + K.n_entries) // 32, least=1):
            loadings = self._loadings(K, span)
            variances += np.einsum("ij,ij->i", loadings, loadings)
        return np.where(self.model_based.variances(K) == 0, 0, variances)

    def covariance(self, K: Estimands) -> np.ndarray:
        loadings = self._loadings(K)
        return loadings @ loadings.T

    def _whitened(self, K: Estimands) -> np.ndarray:
        """K in coordinates where the model's errors are uncorrelated, as rank × responses × rows."""
        base = self.model_based
        if isinstance(base, Likelihood):
            return (K.dense().reshape(len(K), -1) @ base.maximum.root).T[:, None]
        assert isinstance(base, LeastSquares)
        return replace(K, M=linalg.triangle(base.error.triangle @ K.M)).dense().transpose(1, 2, 0)

    def _is_product(self, K: Estimands) -> bool:
        """Whether the df rest on L alone, as they do for every entry of L B M under least squares."""
        return K.is_crossed and isinstance(self.model_based, LeastSquares)

    def df(self, K: Estimands) -> np.ndarray:
        if self._is_product(K):
            return self._single_df(K.functions.coordinates[:, :, None]).repeat(K.M.shape[1])
        df = np.empty(len(K))
        for span, block in K.blocks(self.projections.size):
            rows = self._whitened(block).transpose(2, 0, 1)
            if rows.shape[2] > 1:  # most rows are one l with one m, so keep only the responses that count
                left, sizes, _ = np.linalg.svd(rows, full_matrices=False)
                width = max(int((sizes > 1e-12 * sizes[:, :1]).sum(axis=1).max()), 1)
                rows = left[..., :width] * sizes[:, None, :width]
            df[span] = self._single_df(rows)
        return df

    def _single_df(self, rows: np.ndarray) -> np.ndarray:
        """For rows × rank × responses, the df of each row alone."""
        df, entries = np.empty(len(rows)), self._leverages.entries(rows.shape[2], 1)
        for span in linalg.blocks(len(rows), int(entries) // 16, least=1):
            df[span] = self._leverages.df(rows[span, :, :, None])
        return df

    def _joint_df(self, K: Estimands) -> float:
        if self._is_product(K):
            rows, copies = K.functions.coordinates.T[:, None], K.M.shape[1]
        else:
            rows, copies = self._whitened(K), 1
        rank, width, q = rows.shape
        check_memory(
            f"The df of a sandwich test of {len(K):,} estimates",
            self._leverages.entries(width, q),
            "Test fewer at once, or leave cov_type out.",
        )
        basis = np.linalg.qr(rows.reshape(-1, q) / linalg.nonzero(linalg.norms(rows.reshape(-1, q))))[0]
        return float(self._leverages.df(basis.reshape(1, rank, width, q), copies)[0])

    def wald_test(self, K: Estimands, distance: np.ndarray) -> Statistics:
        q, too_few = (
            len(K),
            f"A Wald test of {counted(len(K), 'estimate')} is missing: {self.units} are too few",
        )
        if q > len(self.root):
            return Statistics.wald(np.nan, np.nan, q, np.nan, [f"{too_few} for it."])
        df = self._joint_df(K)
        if np.isnan(df):
            note = "A Wald test is missing, as it rests on a case or a cluster that the model fits exactly."
            return Statistics.wald(np.nan, np.nan, q, np.nan, [note])
        if df - q + 1 <= 0:
            return Statistics.wald(
                np.nan, np.nan, q, np.nan, [f"{too_few} for it, in the groups that it compares."]
            )
        # Judge each estimate against its model-based error, so that rounding never passes for a variance.
        scale = self.model_based.standard_errors(K)
        triangle = linalg.triangle(self._loadings(K).T / linalg.nonzero(scale))
        if not (scale > 0).all() or np.abs(triangle.diagonal()).min() < 1e-9:
            note = "A Wald test is missing: some combination of its estimates has residuals that do not vary."
            return Statistics.wald(np.nan, np.nan, q, np.nan, [note])
        statistic = float((linalg.whiten((distance / scale)[None], triangle) ** 2).sum())
        df_denom, notes = df - q + 1, []
        # The model's own covariance, in the same units, tells the effect size and how unequal the errors are.
        correlation = self.model_based.covariance(K) / scale / scale[:, None]
        inverse = np.linalg.pinv(correlation, hermitian=True)
        inflation = float(((triangle @ inverse) * triangle).sum()) / q
        by_subject = self.cov_type not in ("cluster", "CR2")
        if by_subject and q > 2 and df_denom < _AMPLE_DF * q and inflation > _MOST_INFLATION:
            notes.append(
                "The groups with the fewest cases have the widest errors. "
                "They are too small for a sandwich test of so many estimates, so its p-value may be too low. "
                "Test fewer responses at once, as anova() does."
            )
            warn(notes[-1])
        share = self._share(K, float(distance / scale @ inverse @ (distance / scale)))
        return Statistics.wald(statistic, statistic * df_denom / (df * q), q, df_denom, notes, share)

    def _share(self, K: Estimands, statistic: float) -> float:
        """Partial η² from the model's own Wald statistic. Under least squares it is Hotelling–Lawley's.

        A sandwich's df measure how well a variance is known, and so make no effect size.
        """
        base = self.model_based
        if isinstance(base, Likelihood):
            scale, df = base.maximum.kenward_roger(np.linalg.qr(self._whitened(K)[:, 0])[0].T)
            statistic *= scale
        else:
            roots = min(len(K.functions), K.M.shape[1]) if K.is_crossed else 1
            df = roots * base.df(K)[0]
        return statistic / (statistic + df)

    def error_covariances(self) -> np.ndarray:
        return self.model_based.error_covariances()

    def facts(self) -> dict[str, object]:
        facts = self.model_based.facts() | {"Standard errors": f"{self.cov_type} sandwich over {self.units}"}
        return facts | {"df method": "Satterthwaite, and Hotelling's T-squared for joint tests"}

    @property
    def notes(self) -> tuple[str, ...]:
        return (*self.model_based.notes, *self.own_notes)


def _exact_fit_notes(clusters: list[Clusters], units: str) -> list[str]:
    exact = sum(int(part.is_exact.any(axis=1).sum()) for part in clusters)
    if not exact:
        return []
    return [
        f"The model has a coefficient of their own for {exact:,} of the {units}, so no residual shows "
        "their error. What rests on them has too small a standard error, and gets no df or p-value."
    ]


def _leverage_warnings(clusters: list[Clusters], cov_type: str, scale: float, units: str) -> list[str]:
    """Warn if a sandwich that ignores leverage falls well short, though it is multiplied by ``scale``."""
    rank = clusters[0].directions.shape[2]
    lost = np.zeros((rank, rank))
    for part in clusters:
        rows = part.directions.reshape(-1, rank)
        weights = np.where(part.is_exact, 0, part.leverages) * part.counts[:, None]
        lost += rows.T @ (rows * weights.reshape(-1, 1))
    shortfall = 1 - scale * (1 - np.linalg.eigvalsh(lost)[-1])
    if shortfall <= _MOST_SHORTFALL:
        return []
    better = "CR2" if cov_type == "cluster" else "HC2"
    warning = (
        f"With these {units}, {cov_type} makes some variances {shortfall:.0%} too small, as it does not "
        f"allow for leverage. Use cov_type={better!r}."
    )
    warn(warning)
    return [warning]
