"""Fisher's linear rule for some groups, given any covariates, and its leave-one-out form.

With covariates z, a case is compared with each group's mean at its own z, along the slopes within groups.
Take the triangular root of the within-group SSCP of [z, y]. Whitening by it turns y into its residual on z,
in units of the residual SSCP. So the trailing coordinates give the distances, and the leading ones give the
leverages that leaving a case out needs.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from mvglm.analyses.discriminant.groups import Cases, Groups, product_columns, read_cases
from mvglm.core import linalg
from mvglm.core.sscp import ErrorTerm
from mvglm.design.formula import constraints
from mvglm.errors import MvglmError, SingularCovarianceError, check_choice, listing, unknown
from mvglm.inference.hypothesis import LinearHypothesis
from mvglm.report import Analysis, Section


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Confusion(Analysis):
    """How the fitted cases are classified, from `Discriminant.confusion`.

    Attributes
    ----------
    table : DataFrame
        The counts, with a row for each actual group and a column for each predicted one.
    accuracy : float
        The share classified correctly.
    notes : tuple of str
        What was dropped, and what the rule allows for.
    """

    accuracy: float

    def _sections(self) -> list[Section]:
        return [Section(self._table, "Actual groups down, predicted groups across", verbatim=True)]


class Rule:
    """The distances from cases to the groups, given some covariates."""

    def __init__(self, hypothesis: LinearHypothesis, groups: Groups, covariates: Sequence[int]) -> None:
        fit, self._M = hypothesis.fit, hypothesis.M
        reduction = fit.sample.reduction.pooled(groups.factors)
        self.counts, self._weights = reduction.counts, reduction.weights
        self._centre = reduction.grand_mean()

        # A covariate that is constant within groups, or that the others imply, has no slope of its own.
        columns = np.flatnonzero(product_columns(fit, covariates))
        sizes = np.sqrt(reduction.sums_of_squares(self._centre))[columns]
        independent = linalg.Pivoted(reduction.scatter[0][:, columns], 10 * linalg.NEGLIGIBLE * sizes).kept
        self._columns, self._n_products = columns[independent], reduction.n_products
        self.n_slopes = k = len(independent)

        self._triangle = linalg.triangle(self._combined(reduction.scatter[0]))
        self.df = self.counts.sum() - len(self.counts) - k
        noise = fit.error.transformed(hypothesis.M).noise
        self._error = ErrorTerm(self._triangle[k:, k:], self.df, noise)
        fit.require_regular(self._error, hypothesis.columns)
        self._means = self._whitened(reduction.means)

    def _combined(self, rows: np.ndarray) -> np.ndarray:
        """Rows of the reduction's columns as the rule's: its covariates, then the hypothesis' responses."""
        responses = rows[:, self._n_products :]
        return np.hstack([rows[:, self._columns], responses if self._M is None else responses @ self._M])

    def _whitened(self, rows: np.ndarray) -> np.ndarray:
        return linalg.whiten(self._combined(rows - self._centre), self._triangle)

    def distances(self, cases: Cases) -> np.ndarray:
        """Squared Mahalanobis distances, cases × groups."""
        white, k = self._whitened(np.hstack([cases.products, cases.responses])), self.n_slopes
        return self.df * np.column_stack([_squares(white[:, k:] - mean[k:]) for mean in self._means])

    def distances_without_each(self, cases: Cases, own: np.ndarray, weight: np.ndarray) -> np.ndarray:
        """The same for fitted cases of the groups ``own``, each under the rule that the other cases give.

        A case leaves the means, the slopes and the SSCP by changes of rank one, so nothing is refitted.
        """
        if self.df - 1 < self._error.size:
            raise SingularCovarianceError(
                "Too few cases are left to cross-validate. Pass cross_validate=False."
            )
        white, k = self._whitened(np.hstack([cases.products, cases.responses])), self.n_slopes
        covariates, residual = np.hsplit(white - self._means[own], [k])
        own_share = 1 / self._weights[own]
        leverage = weight * (own_share + _squares(covariates))
        is_exact = leverage > 1 - linalg.NEGLIGIBLE  # it takes a coefficient with it, and no error df
        pull = weight / np.where(is_exact, np.inf, 1 - leverage)
        left = np.maximum(1 - pull * _squares(residual), 1e-14)  # the share of |SSCP| that stays

        distances = np.empty((len(own), len(self._means)))
        for g, mean in enumerate(self._means):
            gap = white - mean
            influence = (own == g) * own_share + np.einsum("ij,ij->i", gap[:, :k], covariates)
            gap = gap[:, k:] + (pull * influence)[:, None] * residual
            distances[:, g] = _squares(gap) + pull * np.einsum("ij,ij->i", gap, residual) ** 2 / left
        is_alone = self.counts[own] == 1
        distances[is_alone, own[is_alone]] = np.inf
        return distances * np.where(is_exact, self.df, self.df - 1)[:, None]


def _squares(rows: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", rows, rows)


def _log_priors(priors: Any, labels: pd.Index, counts: np.ndarray) -> np.ndarray:
    """The logarithms of the prior probabilities, but for a constant."""
    if isinstance(priors, str):
        is_equal = check_choice("priors", priors, ("proportional", "equal")) == "equal"
        return np.zeros(len(counts)) if is_equal else np.log(counts)
    if isinstance(priors, (Mapping, pd.Series)):
        given, known = dict(priors.items()), set(labels)
        for label in given:
            if label not in known:
                raise MvglmError(f"In priors: {unknown('group', label, labels)}")
        priors = [given[label] for label in labels if label in given]
    values = constraints.numbers(priors, "priors")
    if values.shape != counts.shape or values.min() < 0 or abs(values.sum() - 1) > 1e-6:
        raise MvglmError(f"priors must give each of {listing(labels)} a probability, and add up to 1.")
    with np.errstate(divide="ignore"):
        return np.log(values)


def classify(hypothesis: LinearHypothesis, groups: Groups, new: Any, priors: Any) -> pd.DataFrame:
    """The predicted group and the posterior probabilities of new rows, or else of the fitted ones."""
    fit, covariates, weights = hypothesis.fit, groups.covariates, None
    if new is None:
        purpose = "Classifying the fitted rows"
        cases, weights = Cases.fitted(fit, purpose), fit.sample.require_rows(purpose).weights
        index, kept = fit.sample.labels(), np.arange(len(cases.cells))
    else:
        rows, cases, has_covariates = read_cases(fit, new, (), covariates)
        index, kept = rows.index.copy(), rows.kept
        if not has_covariates:
            covariates = ()
    rule = Rule(hypothesis, groups, covariates)
    distances = rule.distances(cases)
    if weights is not None:
        distances *= weights[:, None]
    evidence = _log_priors(priors, groups.labels, rule.counts) - distances / 2

    posterior, codes = np.full((len(index), len(groups.labels)), np.nan), np.full(len(index), -1)
    if len(kept):
        posterior[kept], codes[kept] = special.softmax(evidence, axis=1), evidence.argmax(axis=1)
    table = pd.DataFrame(posterior, index, pd.Index(list(groups.labels), object))
    predicted = pd.Categorical.from_codes(codes, groups.labels.rename(None))
    table.insert(0, "predicted", predicted, allow_duplicates=True)
    return table


def confusion(hypothesis: LinearHypothesis, groups: Groups, cross_validate: bool, priors: Any) -> Confusion:
    """How the fitted rows are classified."""
    fit, purpose, size = hypothesis.fit, "A confusion table", len(groups.labels)
    rows, rule = fit.sample.require_rows(purpose), Rule(hypothesis, groups, groups.covariates)
    log_priors = _log_priors(priors, groups.labels, rule.counts)
    weights = np.ones(len(rows)) if rows.weights is None else rows.weights
    actual, predicted = groups.of_cell[rows.cell], np.empty(len(rows), np.intp)
    for which in linalg.blocks(len(rows), size + len(fit.responses)):
        cases = Cases.fitted(fit, purpose, which)
        if cross_validate:
            distances = rule.distances_without_each(cases, actual[which], weights[which])
        else:
            distances = rule.distances(cases)
        predicted[which] = (log_priors - weights[which, None] * distances / 2).argmax(axis=1)
    counts = np.bincount(actual * size + predicted, rows.counts, size * size).reshape(size, size).astype(int)
    accuracy = float(counts.trace() / counts.sum())

    notes = list(fit.notes)
    if rule.n_slopes:
        names = listing((fit.design.covariates[v].name for v in groups.covariates), show=str)
        notes.append(f"The rule adjusts for {names}, with the same slopes in every group.")
    if fit.solution.rank != size + rule.n_slopes:
        notes.append(
            f"The rule uses the groups of {groups.labels.name}, and ignores the model's other terms."
        )
    return Confusion(
        table=pd.DataFrame(counts, groups.labels.rename("actual"), groups.labels.rename("predicted")),
        accuracy=accuracy,
        notes=tuple(notes),
        _title="Classification, leaving each case out"
        if cross_validate
        else "Classification of the fitted cases",
        _facts=fit.facts(Priors=priors if isinstance(priors, str) else "as given", Correct=f"{accuracy:.1%}"),
    )
