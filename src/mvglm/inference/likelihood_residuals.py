"""The rows of a fit by likelihood, laid out subject by subject, and the size of each subject's residuals."""

from __future__ import annotations

import numpy as np
import pandas as pd

from mvglm.core import linalg
from mvglm.core.rows import distinct, members
from mvglm.design.sample import Sample

_PURPOSE = "A subject's residuals"


def subjects_of(sample: Sample) -> pd.Index:
    """The label of each subject."""
    return sample.labels() if sample.subjects is None else sample.subjects.copy()


def places(sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """The subject and the slot of each row's responses, to index a subjects × slots array with."""
    rows, design = sample.require_rows(_PURPOSE), sample.design
    responses = np.arange(len(design.responses))
    if design.occasions is not None:
        assert rows.subject is not None and rows.occasion is not None
        return rows.subject[:, None], responses * design.occasions.n_cells + rows.occasion[:, None]
    slots = responses if design.within is None else np.argsort(design.within.columns)
    return np.arange(len(rows))[:, None], slots[None]


def by_subject(sample: Sample, values: np.ndarray) -> np.ndarray:
    """Rows × responses as subjects × slots, with NaN where a subject has no row."""
    n_slots = len(sample.design.responses) * sample.design.n_row_occasions
    wide = np.full((len(subjects_of(sample)), n_slots), np.nan)
    wide[places(sample)] = values
    return wide


def distances(sample: Sample, covariances: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    """Each subject's squared Mahalanobis distance over its observed values, given each group's covariance."""
    weights = sample.require_rows(_PURPOSE).weights
    if weights is not None:
        residuals = residuals * np.sqrt(weights)[:, None]
    residuals = by_subject(sample, residuals)
    is_observed, group = ~np.isnan(residuals), np.zeros(len(residuals), np.intp)
    group[places(sample)[0][:, 0]] = sample.row_groups()
    pattern, examples = distinct(group[:, None], is_observed)
    squares = np.empty(len(residuals))
    for example, subjects in zip(examples, members(pattern, len(examples)), strict=True):
        slots = np.flatnonzero(is_observed[example])
        root = np.linalg.cholesky(covariances[group[example]][np.ix_(slots, slots)])
        squares[subjects] = (linalg.whiten(residuals[np.ix_(subjects, slots)], root.T) ** 2).sum(axis=1)
    return squares
