"""A fit's rows as the least-squares problem that a sandwich is made of, with its clusters."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mvglm.core.rows import distinct, first_rows, members
from mvglm.design.limits import check_memory
from mvglm.design.sample import Sample
from mvglm.errors import DataError, MvglmError, unknown
from mvglm.inference.fitted_rows import FittedRows
from mvglm.inference.likelihood import Likelihood
from mvglm.inference.likelihood_residuals import places

_PURPOSE = "A sandwich covariance"
_WAY_ROUND = "Use fewer terms or responses, or leave cov_type out."


@dataclass(frozen=True)
class WhiteRows:
    """Rows whose errors the model takes to be uncorrelated, and of one variance.

    Attributes
    ----------
    basis, residuals
        The rows of the design in orthonormal coordinates, and their residuals, for a single case.
    source
        The fitted row that each came from: for a subject with several, the first.
    cluster, counts
        Each row's cluster, and how many separate clusters that one stands for.
    """

    basis: np.ndarray
    residuals: np.ndarray
    source: np.ndarray
    cluster: np.ndarray
    counts: np.ndarray

    @property
    def n_clusters(self) -> float:
        return float(self.counts[first_rows(self.cluster)].sum())

    def grouped(self, groups: np.ndarray) -> WhiteRows:
        """With the subjects in these clusters, which are given by fitted row."""
        root = np.sqrt(self.counts)[:, None]  # the cases that a row stands for now share a cluster
        cluster = pd.factorize(groups[self.source])[0]
        if not cluster.any():
            raise DataError("groups has only one value. A sandwich by cluster needs many clusters.")
        ones = np.ones(len(cluster))
        return replace(
            self, basis=self.basis * root, residuals=self.residuals * root, cluster=cluster, counts=ones
        )


def read_groups(fit: FittedRows, cov_type: str, cov_kwds: Any) -> np.ndarray | None:
    """Each fitted row's cluster, where ``cov_type`` takes clusters."""
    if not isinstance(cov_kwds, Mapping | None):
        raise MvglmError(
            f"cov_kwds must be a dict such as {{'groups': data.site}}, not {type(cov_kwds).__name__}."
        )
    for key in cov_kwds or ():
        if key != "groups":
            raise MvglmError(f"In cov_kwds: {unknown('key', key, ['groups'])}")
    groups = (cov_kwds or {}).get("groups")
    if cov_type not in ("cluster", "CR2"):
        if groups is not None:
            raise MvglmError(f"cov_type={cov_type!r} takes no groups. For clusters, pass cov_type='CR2'.")
        return None
    if groups is None:
        raise MvglmError(
            f"cov_type={cov_type!r} needs each row's cluster, as in cov_kwds={{'groups': data.site}}. "
            "For a sandwich by subject, pass cov_type='HC2'."
        )
    fit.sample.require_rows(_PURPOSE)
    return fit.sample.take_vector(groups, "groups")


def white_rows(fit: FittedRows) -> WhiteRows:
    """The rows, with each subject as a cluster."""
    rows = fit.sample.require_rows(_PURPOSE)
    check_memory(_PURPOSE, 2.0 * len(rows) * fit.solution.rank, _WAY_ROUND)
    basis, residuals = np.empty((len(rows), fit.solution.rank)), fit.residuals(_PURPOSE)
    for which, block in fit.basis(_PURPOSE):
        basis[which] = block
    if rows.weights is not None:
        basis *= np.sqrt(rows.weights)[:, None]
        residuals *= np.sqrt(rows.weights)[:, None]
    counts = np.ones(len(rows)) if rows.counts is None else rows.counts
    if isinstance(fit.model_based, Likelihood):
        return _whitened_subjects(fit.model_based, fit.sample, basis, residuals, counts)
    width = basis.shape[1] * residuals.shape[1]
    check_memory(_PURPOSE, 2.0 * min(len(rows), width) * width, _WAY_ROUND)
    every = np.arange(len(rows))
    return WhiteRows(basis, residuals, every, every, counts)


def _whitened_subjects(
    likelihood: Likelihood, sample: Sample, basis: np.ndarray, residuals: np.ndarray, counts: np.ndarray
) -> WhiteRows:
    """A row for each observed value, whitened by its subject's fitted covariance."""
    covariances, groups, (rank, p) = (
        likelihood.slot_covariances,
        sample.row_groups(),
        likelihood.projections.shape,
    )
    row, response = np.nonzero(~np.isnan(residuals))
    check_memory(_PURPOSE, 2.0 * len(row) * rank * p, _WAY_ROUND)
    subject, slot = (np.broadcast_to(place, residuals.shape)[row, response] for place in places(sample))
    value_at = np.full((subject.max() + 1, covariances.shape[1]), -1)
    value_at[subject, slot] = np.arange(len(row))
    first = row[value_at.max(axis=1)]  # any row of each subject will do

    pattern = distinct(groups[first, None], value_at >= 0)[0]
    root = likelihood.maximum.root.reshape(rank, p, rank * p)
    design, white = np.empty((len(row), rank * p)), np.empty((len(row), 1))
    for subjects in members(pattern, int(pattern.max()) + 1):
        slots = np.flatnonzero(value_at[subjects[0]] >= 0)
        at = value_at[np.ix_(subjects, slots)]
        inverse = np.linalg.inv(
            np.linalg.cholesky(covariances[groups[first[subjects[0]]]][np.ix_(slots, slots)])
        )
        own = np.stack([basis[row[values]] @ root[:, response[values[0]]] for values in at.T], axis=1)
        design[at] = inverse @ own
        white[at, 0] = residuals[row[at], response[at]] @ inverse.T
    return WhiteRows(design, white, first[subject], subject, counts[row])
