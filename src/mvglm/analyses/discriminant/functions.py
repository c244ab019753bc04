"""The discriminant functions of a hypothesis: the combinations of responses that reject it most."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from mvglm.analyses.discriminant.classification import Groups
from mvglm.analyses.discriminant.root_tests import RootTests, root_tests
from mvglm.core import linalg
from mvglm.core.sscp import Sscp
from mvglm.design.sources import new_data
from mvglm.errors import MvglmError, strict
from mvglm.inference.hypothesis import Question
from mvglm.inference.term_notes import term_notes
from mvglm.report import Analysis, Section

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Discriminant(Analysis):
    """Discriminant functions, named ``LD1``, ``LD2`` and so on.

    Each has unit variance within groups, and is signed so that its largest standardised coefficient is
    positive. The groups are the levels of the term's factors; for a hypothesis of one's own, or a term
    without a factor, they are the cells of the model.

    Attributes
    ----------
    table : DataFrame
        By function: ``eigenvalue, proportion, cumulative, canonical_correlation``.
    eigenvalues, canonical_correlations : ndarray
        The roots l of E⁻¹H, largest first, and √(l / (1 + l)).
    coef, standardized_coef, structure : DataFrame
        Responses × functions: the raw weights, the weights times the pooled standard deviations, and
        the pooled within-group correlations with the functions.
    notes : tuple of str
        What was dropped or is doubtful, and why.
    """

    eigenvalues: np.ndarray
    canonical_correlations: np.ndarray
    coef: pd.DataFrame
    standardized_coef: pd.DataFrame
    structure: pd.DataFrame
    _question: Question

    @functools.cached_property
    def _groups(self) -> Groups:
        design, t = self._question.fit.design, self._question.term
        own = () if t is None else design.terms[t].factors
        return Groups(self._question, own or tuple(range(len(design.factors))))

    def _real_groups(self) -> Groups:
        if not self._groups.factors:
            raise MvglmError("The model has no factor, so there are no groups. Fit a formula with one.")
        return self._groups

    def _scored(self, responses: np.ndarray) -> np.ndarray:
        return self._groups.centred(responses) @ self.coef.to_numpy()

    @property
    def centroids(self) -> pd.DataFrame:
        """The groups' mean scores."""
        groups = self._real_groups()
        return pd.DataFrame(groups.means @ self.coef.to_numpy(), groups.labels.copy(), self.coef.columns)

    @property
    def scores(self) -> pd.DataFrame:
        """The fitted rows' scores, which have mean 0."""
        sample = self._question.fit.sample
        responses = sample.require_rows("Discriminant scores").response_matrix()
        return pd.DataFrame(self._scored(responses), sample.labels(), self.coef.columns)

    @strict
    def transform(self, new: Any) -> pd.DataFrame:
        """Score new rows.

        Parameters
        ----------
        new : DataFrame or array_like
            The responses, by name or in order. A row with a missing value gets NaN.

        Returns
        -------
        DataFrame
            Rows × functions.
        """
        rows = new_data.responses(self._question.fit.design, new)
        return pd.DataFrame(rows.restore(self._scored(rows.numbers)), rows.index.copy(), self.coef.columns)

    @strict
    def classify(self, new: Any = None, *, priors: Any = "proportional") -> pd.DataFrame:
        """Assign rows to the groups by Fisher's linear rule.

        The rule sees the responses alone: it uses the groups' observed means and the covariance within
        them, and ignores the model's other terms.

        Parameters
        ----------
        new : DataFrame or array_like, optional
            The responses, by name or in order. By default, the fitted rows.
        priors : {"proportional", "equal"}, dict or array_like, default "proportional"
            The groups' probabilities before the responses are seen.

        Returns
        -------
        DataFrame
            The ``predicted`` group, then the posterior probability of each group.
        """
        groups, fit = self._real_groups(), self._question.fit
        if new is None:
            fitted = fit.sample.require_rows("Classifying the fitted rows")
            rows = new_data.NewRows(
                fit.sample.labels(), np.arange(len(fitted)), fitted.cell, fitted.response_matrix()
            )
        else:
            rows = new_data.responses(fit.design, new)
        weights = fitted.weights[:, None] if new is None and fitted.weights is not None else 1
        evidence = groups.log_priors(priors) - weights * groups.distances(rows.numbers) / 2
        posterior = special.softmax(evidence, axis=1) if len(evidence) else evidence
        table = pd.DataFrame(
            rows.restore(posterior), rows.index.copy(), pd.Index(list(groups.labels), object)
        )
        codes = np.nan_to_num(rows.restore(evidence.argmax(axis=1)), nan=-1).astype(int)
        table.insert(
            0,
            "predicted",
            pd.Categorical.from_codes(codes, groups.labels.rename(None)),
            allow_duplicates=True,
        )
        return table

    @strict
    def confusion(self, cross_validate: bool = True, *, priors: Any = "proportional") -> Confusion:
        """Count how the fitted rows are classified.

        Parameters
        ----------
        cross_validate : bool, default True
            Classify each case by the rule from all the others, with the priors unchanged. Otherwise the
            accuracy is too hopeful.
        priors : {"proportional", "equal"}, dict or array_like, default "proportional"
            As in `classify`.

        Returns
        -------
        Confusion
        """
        groups, fit = self._real_groups(), self._question.fit
        rows, log_priors = (
            fit.sample.require_rows("A confusion table").grouped(groups.factors),
            groups.log_priors(priors),
        )
        size, predicted = len(groups.labels), np.empty(len(rows), np.intp)
        for which in linalg.blocks(len(rows), size + len(fit.responses)):
            if cross_validate:
                distances = groups.distances_without_each(rows, which)
            else:
                distances = groups.distances(rows.response_matrix(which))
            weights = 1 if rows.weights is None else rows.weights[which, None]
            predicted[which] = (log_priors - weights * distances / 2).argmax(axis=1)
        counts = (
            np.bincount(rows.cell * size + predicted, rows.counts, size * size)
            .reshape(size, size)
            .astype(int)
        )
        accuracy, notes = float(counts.trace() / counts.sum()), list(fit.notes)
        if fit.solution.rank != size:
            notes.append(
                f"The rule uses the groups of {groups.labels.name} alone, and ignores the model's other "
                "terms."
            )
        return Confusion(
            table=pd.DataFrame(counts, groups.labels.rename("actual"), groups.labels.rename("predicted")),
            accuracy=accuracy,
            notes=tuple(notes),
            _title="Classification, leaving each case out"
            if cross_validate
            else "Classification of the fitted cases",
            _facts=fit.facts(
                Priors=priors if isinstance(priors, str) else "as given", Correct=f"{accuracy:.1%}"
            ),
        )

    @strict
    def root_tests(self, method: str = "bartlett", *, alpha: float = 0.05, exact: bool = False) -> RootTests:
        """Test how many of the functions are real.

        Parameters
        ----------
        method : {"bartlett", "rao", "marriott", "harris", "mixed", "finn"}, default "bartlett"
            See `mvglm.root_tests`.
        alpha : float, default 0.05
            The level of each step.
        exact : bool, default False
            Take Bartlett's first step from the exact law of Wilks' Λ.

        Returns
        -------
        RootTests
        """
        question = self._question
        sizes = {
            "p": question.error.size,
            "df_hypothesis": len(question.functions),
            "df_error": int(question.error.df),
        }
        return root_tests(self.eigenvalues, **sizes, method=method, alpha=alpha, exact=exact)

    @strict
    def plot(self, *, functions: int | tuple[int, int] = (1, 2), ax: Axes | None = None) -> Figure:
        """Draw the scores, the centroids and the structure coefficients.

        Parameters
        ----------
        functions : int or tuple of int, default (1, 2)
            The one or two functions to draw. Where there is only one, it is drawn alone.
        ax : matplotlib Axes, optional
            Where to draw.

        Returns
        -------
        matplotlib Figure
        """
        from mvglm.plots.discriminant import plot_discriminant

        return plot_discriminant(self, functions, ax)

    def _sections(self) -> list[Section]:
        sections = [
            Section(self.table),
            Section(self.coef, "Raw coefficients"),
            Section(self.standardized_coef, "Standardised coefficients"),
            Section(self.structure, "Structure: correlations within groups"),
        ]
        return sections + ([Section(self.centroids, "Centroids")] if self._groups.factors else [])


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Confusion(Analysis):
    """How the fitted cases are classified.

    Attributes
    ----------
    table : DataFrame
        The counts, with a row for each actual group and a column for each predicted one.
    accuracy : float
        The share classified correctly.
    """

    accuracy: float

    def _sections(self) -> list[Section]:
        return [Section(self.table, "Actual groups down, predicted groups across", verbatim=True)]


def discriminate(question: Question, sscp: Sscp) -> Discriminant:
    fit, error, roots, coef = question.fit, sscp.error, sscp.roots.copy(), sscp.vectors()
    sd = np.sqrt(error.sums_of_squares / error.df)[:, None]
    # Rounded, so that a tie goes to the first response and not to the last digit.
    largest = np.abs(coef * sd / np.abs(coef * sd).max(axis=0)).round(9).argmax(axis=0)
    coef = coef * np.sign(coef[largest, np.arange(len(roots))])
    names = pd.Index([f"LD{i + 1}" for i in range(len(roots))], name="function")

    def labelled(values: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(values, pd.Index(question.columns, name="response"), names)

    shares, correlations = roots / (roots.sum() or np.nan), np.sqrt(roots / (1 + roots))
    columns = {
        "eigenvalue": roots,
        "proportion": shares,
        "cumulative": shares.cumsum(),
        "canonical_correlation": correlations,
    }
    notes, facts = [*fit.notes, *question.notes], question.facts(error)
    if question.term is not None and question.typ is not None:
        notes += term_notes(fit, [question.term], question.typ)
        facts["Term"] = fit.design.term_names[question.term]
    if "precision" in fit.sample.weighting:
        notes.append("The functions have unit variance for a case of weight 1.")
    if roots[-1] < 1e-20 or (np.diff(roots) > -1e-9 * roots[1:]).any():
        notes.append("Some roots are equal or 0, so the data do not determine their functions.")
    return Discriminant(
        table=pd.DataFrame(columns, names),
        notes=tuple(notes),
        eigenvalues=roots,
        canonical_correlations=correlations,
        coef=labelled(coef),
        standardized_coef=labelled(coef * sd),
        structure=labelled(error.factor.T @ (error.factor @ coef) / error.df / sd),
        _title="Discriminant functions",
        _facts=facts,
        _question=question,
    )
