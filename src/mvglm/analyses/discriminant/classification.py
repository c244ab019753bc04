"""Fisher's linear rule for some groups, and its leave-one-out form."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mvglm.core import linalg
from mvglm.core.rows import Rows
from mvglm.core.sscp import ErrorTerm
from mvglm.design.formula import constraints
from mvglm.errors import MvglmError, SingularCovarianceError, check_choice, listing, unknown
from mvglm.inference.hypothesis import Question


class Groups:
    """The level combinations of some factors, with the means of the question's responses in each.

    Attributes
    ----------
    means
        Measured from the grand mean, as `centred` measures rows.
    error
        The scatter within the groups, whatever other terms the model has.
    """

    def __init__(self, question: Question, factors: Sequence[int]) -> None:
        fit, self._question, self.factors = question.fit, question, factors
        self._reduction = reduction = fit.sample.reduction.of_responses().pooled(factors)
        self.counts, self.weights = reduction.counts, reduction.weights
        self.means = self._transformed(reduction.means - reduction.grand_mean())
        self.error = ErrorTerm(reduction.scatter[0], self.counts.sum() - len(self.counts), fit.error.noise)
        self.error = self.error.transformed(question.M)
        chosen = [fit.design.factors[f] for f in factors]
        levels = [
            [factor.levels[code] for factor, code in zip(chosen, cell, strict=True)]
            for cell in reduction.cells
        ]
        self.labels = pd.Index(
            [cell[0] if len(cell) == 1 else ", ".join(map(str, cell)) for cell in levels],
            name=":".join(factor.name for factor in chosen),
            tupleize_cols=False,
        )

    def _transformed(self, responses: np.ndarray) -> np.ndarray:
        return responses if self._question.M is None else responses @ self._question.M

    def centred(self, responses: np.ndarray) -> np.ndarray:
        """Rows of responses as the question combines them, from the grand mean."""
        return self._transformed(responses - self._reduction.response_origin - self._reduction.grand_mean())

    def log_priors(self, priors: Any) -> np.ndarray:
        if isinstance(priors, str):
            equal = check_choice("priors", priors, ("proportional", "equal")) == "equal"
            return np.zeros(len(self.counts)) if equal else np.log(self.counts)
        if isinstance(priors, (Mapping, pd.Series)):
            given = dict(priors.items())
            for label in given.keys() - set(self.labels):
                raise MvglmError(f"In priors: {unknown('group', label, self.labels)}")
            priors = [given[label] for label in self.labels if label in given]
        values = constraints.numbers(priors, "priors")
        if values.shape != self.counts.shape or values.min() < 0 or abs(values.sum() - 1) > 1e-6:
            raise MvglmError(
                f"priors must give each of {listing(self.labels)} a probability, and add up to 1."
            )
        with np.errstate(divide="ignore"):
            return np.log(values)

    def _white(self, responses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rows and the means, in coordinates where the within-group SSCP is the identity."""
        self._question.fit.require_regular(self.error, self._question.columns)
        return linalg.whiten(self.centred(responses), self.error.factor), linalg.whiten(
            self.means, self.error.factor
        )

    def distances(self, responses: np.ndarray) -> np.ndarray:
        """Squared Mahalanobis distances, rows × groups."""
        white, means = self._white(responses)
        return self.error.df * np.column_stack([linalg.norms((white - mean).T) ** 2 for mean in means])

    def distances_without_each(self, rows: Rows, which: slice) -> np.ndarray:
        """The same for fitted rows, each under the rule that the other cases give.

        A case leaves its group's mean and the scatter by a change of rank one, so nothing is refitted.
        """
        if self.error.df - 1 < self.error.size:
            raise SingularCovarianceError(
                "Too few cases are left to cross-validate. Pass cross_validate=False."
            )
        (white, means), own = self._white(rows.response_matrix(which)), rows.cell[which]
        weight = np.ones(len(own)) if rows.weights is None else rows.weights[which]
        alone, deviation = self.counts[own] == 1, white - means[own]
        stretch = self.weights[own] / np.where(alone, np.inf, self.weights[own] - weight)
        room = np.maximum(1 - weight * stretch * linalg.norms(deviation.T) ** 2, 1e-14)
        found = np.empty((len(own), len(means)))
        for g, mean in enumerate(means):
            gap = (white - mean) * np.where(own == g, stretch, 1)[:, None]
            along = np.einsum("ij,ij->i", gap, deviation)
            found[:, g] = linalg.norms(gap.T) ** 2 + weight * stretch * along**2 / room
        found[alone, own[alone]] = np.inf
        return found * (self.error.df - ~alone)[:, None]
