"""The test of one hypothesis L B M = C, whoever chose the three."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from mvglm.analyses.discriminant.functions import Discriminant, discriminate
from mvglm.core import linalg
from mvglm.distributions.approximate import bartlett_multiplier
from mvglm.errors import MvglmError, NotEstimableError, check_choice, check_probability, strict, unknown
from mvglm.inference import multiplicity
from mvglm.inference.fit import Fit
from mvglm.inference.hypothesis import Question
from mvglm.inference.statistics import Figures, Options, figure_notes, marked, stacked
from mvglm.inference.term_notes import term_notes
from mvglm.report import Analysis, Section


@dataclass(frozen=True)
class ChiSquare:
    """A chi-square test."""

    statistic: float
    df: int
    pvalue: float


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class HypothesisTest(Analysis):
    """The test of L B M = C.

    Attributes
    ----------
    table : DataFrame
        Wilks, Pillai, Hotelling and Roy by ``value, F, df_num, df_denom, pvalue, partial_eta_sq``, and
        ``pvalue_exact`` if it was asked for.
    notes : tuple of str
        What was dropped, approximated or could not be tested, and why.
    """

    _question: Question
    _figures: Figures

    def _square(self, matrix: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(matrix, self._question.columns, self._question.columns)

    @property
    def H(self) -> pd.DataFrame:
        """The hypothesis sums of squares and cross-products."""
        return self._square(self._figures.sscp.matrix)

    @property
    def E(self) -> pd.DataFrame:
        """The error sums of squares and cross-products, M′EM."""
        return self._square(self._figures.sscp.error.matrix)

    @property
    def L(self) -> pd.DataFrame:
        """The weights on the coefficients, a row for each function tested."""
        L, labels, _ = self._question.rows
        return pd.DataFrame(L, labels, self._question.fit.coding.names, copy=True)

    @property
    def M(self) -> pd.DataFrame:
        """The weights on the responses, a column for each combination tested."""
        question = self._question
        M = np.eye(len(question.columns)) if question.M is None else question.M
        return pd.DataFrame(M, question.fit.responses, question.columns, copy=True)

    @property
    def estimate(self) -> pd.DataFrame:
        """L B M."""
        question, (_, labels, functions) = self._question, self._question.rows
        return pd.DataFrame(question.fit.solution.estimate(functions, question.M), labels, question.columns)

    @property
    def df_hypothesis(self) -> int:
        """The rank of L."""
        return self._figures.sscp.df

    @property
    def df_error(self) -> int:
        """The degrees of freedom of E."""
        return int(self._figures.sscp.error.df)

    def _require_tested(self) -> None:
        if not self.df_hypothesis:
            raise NotEstimableError("The hypothesis has no degrees of freedom.")
        self._question.fit.require_regular(self._figures.sscp.error, self._question.columns)

    @property
    def eigenvalues(self) -> np.ndarray:
        """The roots of E⁻¹H, largest first."""
        self._require_tested()
        return self._figures.sscp.roots.copy()

    @property
    def t_squared(self) -> float:
        """Hotelling's T², for a hypothesis of one degree of freedom."""
        if self.df_hypothesis > 1:
            raise MvglmError(
                f"T-squared needs a hypothesis of 1 df, and this has {self.df_hypothesis}. Use .table."
            )
        return float(self.df_error * self.eigenvalues[0])

    @property
    def bartlett(self) -> ChiSquare:
        """Bartlett's chi-square test of Wilks' Λ, with ``statistic``, ``df`` and ``pvalue``."""
        p, h = len(self._question.columns), self.df_hypothesis
        statistic = float(bartlett_multiplier(p, h, self.df_error) * np.log1p(self.eigenvalues).sum())
        return ChiSquare(statistic, p * h, float(special.chdtrc(p * h, statistic)))

    @strict
    def conf_int(self, alpha: float = 0.05, method: str = "roy") -> pd.DataFrame:
        """Confidence intervals for the entries of L B M.

        Parameters
        ----------
        alpha : float, default 0.05
            One minus the confidence level.
        method : {"roy", "bonferroni", "sidak", "scheffe", "none"}, default "roy"
            ``"roy"`` holds at once for every combination of rows and columns, by the exact law of the
            largest root; with one df these are the T² intervals. ``"bonferroni"`` and ``"sidak"`` hold
            at once for the entries shown. ``"scheffe"`` holds for every combination of rows, within one
            column. ``"none"`` gives separate t intervals.

        Returns
        -------
        DataFrame
            ``estimate, se, lower, upper``, indexed by the row of L and the column of M.
        """
        alpha = check_probability("alpha", alpha)
        check_choice("method", method, ("roy", "bonferroni", "sidak", "scheffe", "none"))
        if method == "roy" or not self.df_hypothesis:
            self._require_tested()
        estimate, error = self.estimate, self._figures.sscp.error
        se = np.outer(
            linalg.norms(self._question.rows[2].coordinates.T), np.sqrt(error.sums_of_squares / error.df)
        )
        size = multiplicity.critical_value(
            method, alpha, error.df, count=se.size, rank=self.df_hypothesis, p=error.size
        )
        index = pd.MultiIndex.from_product([estimate.index, estimate.columns], names=["contrast", "response"])
        centre, half = estimate.to_numpy().ravel(), size * se.ravel()
        return pd.DataFrame(
            {"estimate": centre, "se": se.ravel(), "lower": centre - half, "upper": centre + half}, index
        )

    def discriminant(self) -> Discriminant:
        """The discriminant functions of this hypothesis."""
        self._require_tested()
        return discriminate(self._question, self._figures.sscp)

    def _sections(self) -> list[Section]:
        return [Section(marked(self.table, [self._figures]))]


def answer(question: Question, figures: Figures, title: str) -> HypothesisTest:
    """The test of a question whose figures are known."""
    fit, error = question.fit, figures.sscp.error
    notes = [
        *fit.notes,
        *question.notes,
        *figures.notes,
        *filter(None, [fit.singularity(error, question.columns)]),
    ]
    if question.term is not None and question.typ is not None:
        notes += term_notes(fit, [question.term], question.typ)
    return HypothesisTest(
        table=figures.table(),
        notes=tuple(notes),
        _title=title,
        _facts=question.facts(error) | {"Hypothesis df": figures.sscp.df},
        _question=question,
        _figures=figures,
    )


def ask(question: Question, options: Options, title: str) -> HypothesisTest:
    """The test of a question, which must have an answer."""
    sscp = question.sscp()
    question.fit.require_regular(sscp.error, question.columns)
    return answer(question, Figures.of(sscp, options), title)


@dataclass(frozen=True, eq=False)
class Family:
    """Several named questions and their figures: what a table of multivariate tests holds."""

    kind: str
    questions: Mapping[str, Question]
    figures: Mapping[str, Figures]

    @classmethod
    def of(cls, kind: str, questions: Mapping[str, Question], options: Options) -> Family:
        return cls(kind, questions, {name: Figures.of(q.sscp(), options) for name, q in questions.items()})

    @property
    def fit(self) -> Fit:
        return next(iter(self.questions.values())).fit

    @property
    def notes(self) -> list[str]:
        return figure_notes(list(self.figures.values()))

    @functools.cached_property
    def table(self) -> pd.DataFrame:
        return stacked(self.figures, self.kind)

    def section(self, heading: str = "", names: Sequence[str] | None = None) -> Section:
        figures = {name: self.figures[name] for name in names or self.figures}
        return Section(marked(stacked(figures, self.kind), list(figures.values())), heading)

    def test(self, name: Any) -> HypothesisTest:
        if not isinstance(name, str) or name not in self.questions:
            raise MvglmError(unknown(self.kind, name, self.questions))
        return answer(self.questions[name], self.figures[name], f"Multivariate test: {name}")
