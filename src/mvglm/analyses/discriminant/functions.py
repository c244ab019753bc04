"""The discriminant functions of a hypothesis: the combinations of responses that reject it most."""

from __future__ import annotations

import copy
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mvglm.analyses.discriminant import classification
from mvglm.analyses.discriminant.adjustment import Adjustment
from mvglm.analyses.discriminant.classification import Confusion
from mvglm.analyses.discriminant.groups import Cases, Groups, read_cases
from mvglm.analyses.discriminant.root_tests import RootTests, root_tests
from mvglm.core.sscp import Sscp
from mvglm.errors import MvglmError, strict
from mvglm.inference.fit import Fit
from mvglm.inference.hypothesis import LinearHypothesis
from mvglm.inference.options import check_typ
from mvglm.inference.term_notes import effect_notes
from mvglm.inference.terms import Effect, find_effect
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
        the pooled within-group correlations with the functions. For a within effect, or any other M,
        the rows are the columns of M.
    response_coef : DataFrame
        The raw weights on the responses themselves, M times ``coef``.
    constant : Series
        By function. A score is the constant plus the responses, adjusted for any covariates, times
        ``response_coef``.
    notes : tuple of str
        What was dropped, adjusted for or doubtful, and why.
    """

    eigenvalues: np.ndarray
    canonical_correlations: np.ndarray
    coef: pd.DataFrame
    standardized_coef: pd.DataFrame
    structure: pd.DataFrame
    response_coef: pd.DataFrame
    constant: pd.Series
    _own: dict[str, Any]  # copies of the attributes above, which no user holds
    _hypothesis: LinearHypothesis
    _groups: Groups
    _adjustment: Adjustment
    _cautions: tuple[str, ...]  # the notes that a plot repeats

    def _require_groups(self) -> Groups:
        if not self._groups.factors:
            raise MvglmError("The model has no factor, so there are no groups. Fit a formula with one.")
        return self._groups

    def _scored(self, responses: np.ndarray, index: pd.Index) -> pd.DataFrame:
        weights = self._own["response_coef"]
        return pd.DataFrame(responses @ weights.to_numpy(), index.copy(), weights.columns.copy())

    @property
    def centroids(self) -> pd.DataFrame:
        """The groups' mean scores, groups × functions. With covariates they are adjusted, as `scores` are."""
        return self._scored(self._adjustment.group_means, self._require_groups().labels)

    @property
    def scores(self) -> pd.DataFrame:
        """The fitted rows' scores, rows × functions, which have mean 0.

        In a model with covariates, the responses are first adjusted as the hypothesis is.
        """
        fit = self._hypothesis.fit
        cases = Cases.fitted(fit, "Scoring the fitted rows")
        return self._scored(self._adjustment.adjusted(cases), fit.sample.labels())

    @strict
    def transform(self, new: Any) -> pd.DataFrame:
        """Score new rows.

        Parameters
        ----------
        new : DataFrame or array_like
            The responses, by name or in order. Where the scores are adjusted, a table that also has the
            variables adjusted for, and the groups' own factors if they interact with those or the test is
            of Type I. A row with a missing value gets NaN.

        Returns
        -------
        DataFrame
            Rows × functions.

        Warns
        -----
        MvglmWarning
            If ``new`` lacks a variable that is adjusted for. Its rows are then scored unadjusted.

        See Also
        --------
        scores : The same for the fitted rows.
        classify : Assign rows to the groups.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> res = MultivariateGLM.from_formula("mpg + hp ~ transmission + wt", datasets.load("cars")).fit()
        >>> res.discriminant("transmission").transform({"mpg": 25, "hp": 110, "wt": 2.5}).round(2)
        function   LD1
        0         0.52
        """
        adjustment = self._adjustment
        rows, cases, can_adjust = read_cases(
            self._hypothesis.fit, new, adjustment.factors, self._groups.covariates
        )
        responses = adjustment.adjusted(cases) if can_adjust else adjustment.unadjusted(cases)
        return self._scored(rows.restore(responses), rows.index)

    @strict
    def classify(self, new: Any = None, *, priors: Any = "proportional") -> pd.DataFrame:
        """Assign rows to the groups by Fisher's linear rule.

        The rule uses the groups' means and the covariance within them. With covariates, it compares a row
        with each group's mean at the row's own covariates, by slopes that the groups share. It ignores the
        model's other factors.

        Parameters
        ----------
        new : DataFrame or array_like, optional
            The responses, by name or in order; with covariates, a table that has those too. By default, the
            fitted rows. A row with a missing value gets NaN.
        priors : {"proportional", "equal"}, dict or array_like, default "proportional"
            The groups' probabilities before the responses are seen.

        Returns
        -------
        DataFrame
            The ``predicted`` group, then the posterior probability of each group.

        Warns
        -----
        MvglmWarning
            If ``new`` lacks a covariate. The rule is then that of the responses alone.

        See Also
        --------
        confusion : How often the rule is right.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> iris = datasets.load("iris")
        >>> res = MultivariateGLM.from_formula("sepal_length + petal_length ~ species", iris).fit()
        >>> res.discriminant().classify({"sepal_length": 6.0, "petal_length": 4.6}).round(2)
            predicted  setosa  versicolor  virginica
        0  versicolor     0.0         0.9        0.1
        """
        return classification.classify(self._hypothesis, self._require_groups(), new, priors)

    @strict
    def confusion(self, cross_validate: bool = True, *, priors: Any = "proportional") -> Confusion:
        """Count how the fitted rows are classified.

        Parameters
        ----------
        cross_validate : bool, default True
            Classify each case by the means, slopes and covariance of all the others, with the priors
            unchanged. Otherwise the accuracy is too hopeful.
        priors : {"proportional", "equal"}, dict or array_like, default "proportional"
            The groups' probabilities before the responses are seen.

        Returns
        -------
        Confusion
            ``table`` has the counts, actual groups down and predicted ones across. ``accuracy`` is the
            share that is right.

        See Also
        --------
        classify : The rule, and each row's probabilities.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> iris = datasets.load("iris")
        >>> res = MultivariateGLM.from_formula("sepal_length + petal_length ~ species", iris).fit()
        >>> round(res.discriminant().confusion().accuracy, 2)
        0.96
        """
        return classification.confusion(self._hypothesis, self._require_groups(), cross_validate, priors)

    @strict
    def root_tests(self, method: str = "bartlett", *, alpha: float = 0.05, exact: bool = False) -> RootTests:
        """Test how many of the functions are real.

        Parameters
        ----------
        method : {"bartlett", "rao", "marriott", "harris", "mixed", "finn"}, default "bartlett"
            The procedure. ``"bartlett"`` and ``"rao"`` test all the remaining roots together.
        alpha : float, default 0.05
            The level of each step.
        exact : bool, default False
            Take Bartlett's or Rao's first step from the exact distribution of Wilks' Λ.

        Returns
        -------
        RootTests
            ``table`` has ``statistic, df, pvalue, significant`` by root. ``n_significant`` counts them.

        See Also
        --------
        mvglm.root_tests : The same from bare eigenvalues, with each procedure described.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> res = MultivariateGLM.from_formula("mpg + hp + qsec ~ cylinders", datasets.load("cars")).fit()
        >>> res.discriminant().root_tests().n_significant
        1
        """
        hypothesis = self._hypothesis
        tests = root_tests(
            self._own["eigenvalues"],
            p=hypothesis.error.size,
            df_hypothesis=len(hypothesis.functions),
            df_error=int(hypothesis.error.df),
            method=method,
            alpha=alpha,
            exact=exact,
        )
        return replace(tests, notes=(*hypothesis.all_notes(), *tests.notes))

    @strict
    def plot(self, *, functions: int | tuple[int, int] = (1, 2), ax: Axes | None = None) -> Figure:
        """Draw the scores, the centroids and, as arrows, the structure coefficients.

        Parameters
        ----------
        functions : int or tuple of int, default (1, 2)
            The one or two functions to draw. Where there is only one, it is drawn alone.
        ax : matplotlib Axes, optional
            Where to draw. By default, in a new figure.

        Returns
        -------
        matplotlib Figure
            A fit without its rows shows no scores.

        See Also
        --------
        mvglm.MultivariateGLMResults.plot_he : The same hypothesis, in the responses' own units.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> res = MultivariateGLM.from_formula("mpg + hp + qsec ~ cylinders", datasets.load("cars")).fit()
        >>> figure = res.discriminant().plot()
        """
        from mvglm.plots.discriminant import Scores, draw_discriminant

        rows, scores = self._hypothesis.fit.sample.rows, None
        if rows is not None:
            scores = Scores(self.scores.to_numpy(), self._groups.of_cell[rows.cell], rows.counts)
        centroids = self.centroids if self._groups.factors else None
        shares = self._table["proportion"]
        return draw_discriminant(
            scores, centroids, self._own["structure"], shares, functions, self._cautions, ax
        )

    def _released_tables(self) -> list[pd.DataFrame]:
        tables = [self._table, *(self._own[name] for name in ("coef", "standardized_coef", "structure"))]
        if self._groups.factors:
            tables.append(self.centroids)
        return tables

    def _sections(self) -> list[Section]:
        own = self._own
        raw = pd.concat([own["response_coef"], own["constant"].to_frame("(constant)").T])
        sections = [
            Section(self._table),
            Section(raw.rename_axis(index="response"), "Raw coefficients"),
            Section(own["standardized_coef"], "Standardised coefficients"),
            Section(own["structure"], "Structure: correlations within groups"),
        ]
        if self._groups.factors:
            sections.append(Section(self.centroids, "Centroids"))
        return sections


def discriminant(fit: Fit, term: str | None, typ: Any) -> Discriminant:
    """The functions of a term or a within effect."""
    fit.require_sscp("discriminant()")
    effect, typ = find_effect(fit.design, term, None if term is None else fit.design.within), check_typ(typ)
    fit.functions(effect.term, typ)  # refuses an aliased term
    hypothesis = LinearHypothesis.of_effect(fit, effect, typ)
    fit.require_regular(hypothesis.error, hypothesis.columns)
    return discriminate(hypothesis, hypothesis.sscp())


def discriminate(hypothesis: LinearHypothesis, sscp: Sscp) -> Discriminant:
    """The functions of a hypothesis, from its H and a regular E."""
    fit, error, roots, coef = hypothesis.fit, sscp.error, sscp.roots.copy(), sscp.vectors()
    sd = np.sqrt(error.sums_of_squares / error.df)[:, None]
    # Rounded, so that a tie goes to the first response and not to the last digit.
    largest = np.abs(coef * sd / np.abs(coef * sd).max(axis=0)).round(9).argmax(axis=0)
    coef = coef * np.sign(coef[largest, np.arange(len(roots))])
    response_coef = coef if hypothesis.M is None else hypothesis.M @ coef
    groups = Groups.of(hypothesis)
    adjustment = Adjustment(hypothesis, groups)

    names = pd.Index([f"LD{i + 1}" for i in range(len(roots))], name="function")
    columns = pd.Index(hypothesis.columns, name="response")
    shares, correlations = roots / (roots.sum() or np.nan), np.sqrt(roots / (1 + roots))
    table = {
        "eigenvalue": roots,
        "proportion": shares,
        "cumulative": shares.cumsum(),
        "canonical_correlation": correlations,
    }
    attributes: dict[str, Any] = {
        "eigenvalues": roots,
        "canonical_correlations": correlations,
        "coef": pd.DataFrame(coef, columns, names),
        "standardized_coef": pd.DataFrame(coef * sd, columns, names),
        "structure": pd.DataFrame(error.triangle.T @ (error.triangle @ coef) / error.df / sd, columns, names),
        "response_coef": pd.DataFrame(response_coef, pd.Index(fit.responses, name="response"), names),
        "constant": pd.Series(-adjustment.grand_mean @ response_coef, names, name="constant"),
    }

    notes, facts, about_term = hypothesis.all_notes(), hypothesis.facts(), list[str]()
    if hypothesis.term is not None and hypothesis.typ is not None:
        effect = Effect(hypothesis.term, hypothesis.within)
        facts["Term"] = effect.name(fit.design)
        about_term = effect_notes(fit, [effect], hypothesis.typ, hypothesis.order)
    if "precision" in fit.sample.weighting:
        notes.append("The functions have unit variance for a case of weight 1.")
    cautions = adjustment.notes
    if hypothesis.within:
        cautions.append(
            f"Names such as {hypothesis.columns[0]!r} are not levels but Helmert contrasts, which set the "
            "mean of the first levels against the next."
        )
    if roots[-1] < 1e-20 or (np.diff(roots) > -1e-9 * roots[1:]).any():
        cautions.append("Some roots are equal or 0, so the data do not determine their functions.")
    return Discriminant(
        table=pd.DataFrame(table, names),
        notes=(*notes, *cautions),
        **copy.deepcopy(attributes),
        _own=attributes,
        _title="Discriminant functions",
        _facts=facts,
        _hypothesis=hypothesis,
        _groups=groups,
        _adjustment=adjustment,
        _cautions=(*cautions, *about_term),
    )
