"""The fit as the analyses see it: a sample, the basis of its design, and an estimator."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from mvglm.core.estimable import TermHypotheses
from mvglm.core.estimands import Estimands
from mvglm.core.products import Products
from mvglm.core.reduction import Reduction, reduce
from mvglm.core.solution import Functions, Solution
from mvglm.core.sscp import ErrorTerm, Sscp
from mvglm.design.coding import Coding
from mvglm.design.sample import Sample
from mvglm.design.saving import state
from mvglm.design.saving.values import decode, encode
from mvglm.errors import (
    DataError,
    MvglmError,
    NotEstimableError,
    SingularCovarianceError,
    counted,
    listing,
    unknown,
)
from mvglm.inference import estimators
from mvglm.inference.estimator import Estimator, needs_sscp
from mvglm.inference.fitted_rows import FittedRows
from mvglm.inference.least_squares import LeastSquares
from mvglm.inference.likelihood import Likelihood
from mvglm.inference.options import ROMAN, FitOptions
from mvglm.inference.sandwich import Sandwich
from mvglm.inference.sandwich_rows import read_groups
from mvglm.inference.terms import find_term


class Fit(FittedRows):
    """A fitted sample. Every analysis is a function of one of these.

    ``cov_kwds`` is the argument of ``fit()``, and ``saved`` is the estimators' part of `state`.

    Attributes
    ----------
    solution, hypotheses
        The design's basis and rank, and the L of each term. They serve every estimator.
    estimator
        What to ask for estimates, standard errors, degrees of freedom and tests.
    model_based
        The estimator without any sandwich: least squares, or the likelihood.
    """

    def __init__(
        self,
        sample: Sample,
        options: FitOptions | None = None,
        cov_kwds: Any = None,
        saved: dict[str, Any] | None = None,
    ) -> None:
        self.options = options or FitOptions()
        if self.options.cov_by is not None:
            sample = sample.grouped_by(self.options.cov_by)
        self.sample, self.design = sample, sample.design
        self.responses = list(self.design.responses)
        self.solution = Solution(sample.reduction, self.design.terms, sample.precision)
        saved = saved or {}
        if "basis" in saved:
            self.solution.adopt_basis(saved["basis"])
        self.hypotheses = TermHypotheses(self.solution)
        self.model_based = estimators.choose(sample, self.solution, self.options, saved.get("model_based"))
        self.estimator: Estimator = self.model_based
        if "sandwich" in saved:
            self.estimator = Sandwich.restore(self.model_based, saved["sandwich"])
            return
        groups = read_groups(self, self.options.cov_type, cov_kwds)
        if self.options.cov_type != "nonrobust":
            self.estimator = Sandwich.of(self, self.options, groups)

    def state(self) -> dict[str, Any]:
        """What is saved beside the sample, in built-in types: the options, and any estimates."""
        estimates: dict[str, Any] = {}
        if not self.has_sscp:
            estimates = {"basis": self.solution.design, "model_based": self.model_based.state()}
        if self.has_sandwich:
            estimates["sandwich"] = self.estimator.state()
        return {"options": encode(asdict(self.options)), "estimates": encode(estimates)}

    @classmethod
    def restore(cls, sample: Sample, saved: dict[str, Any] | None) -> Fit:
        """The fit that had this `state`. Format 1 saved none, as it had only least squares."""
        if saved is None:
            return cls(sample)
        options = FitOptions(**decode(saved["options"]))
        return cls(sample, options, saved=decode(saved["estimates"]))

    def settled_options(self) -> FitOptions:
        """The options that give a refit this fit's covariance structure, whichever of a list it was."""
        if self.likelihood is None:
            return self.options
        return replace(self.options, cov_struct=self.likelihood.cov_struct)

    def without_rows(self) -> Fit:
        return Fit.restore(self.sample.without_rows(), self.state())

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle, (state.capture(self.sample), self.state())

    @functools.cached_property
    def coding(self) -> Coding:
        return Coding(self.design, self.solution.indicators)

    @functools.cached_property
    def identity(self) -> np.ndarray:
        """The M that takes each response as it is."""
        return np.eye(len(self.responses))

    @property
    def has_constant(self) -> bool:
        return self.design.has_constant(self.solution)

    @property
    def likelihood(self) -> Likelihood | None:
        """The estimator, perhaps under a sandwich, if the model was fitted by likelihood."""
        return self.model_based if isinstance(self.model_based, Likelihood) else None

    @property
    def has_sscp(self) -> bool:
        """Whether a joint test is H against E. Otherwise it is a Wald F."""
        return isinstance(self.estimator, LeastSquares)

    @property
    def has_sandwich(self) -> bool:
        return self.estimator is not self.model_based

    def require_sscp(self, purpose: str) -> LeastSquares:
        """The estimator, for what rests on H and E: roots, ε, power, exact p-values and resampling."""
        if not isinstance(self.estimator, LeastSquares):
            raise needs_sscp(purpose)
        return self.estimator

    def require_least_squares(self, purpose: str) -> LeastSquares:
        """Least squares, perhaps under a sandwich, for what rests on complete residuals alone."""
        if not isinstance(self.model_based, LeastSquares):
            raise needs_sscp(purpose)
        return self.model_based

    @property
    def error(self) -> ErrorTerm:
        """E, the residual SSCP matrix of least squares."""
        return self.require_least_squares("This analysis").error

    def estimator_with_error(self, term: str | None, typ: int = 3, order: Any = None) -> Estimator:
        """The estimator that takes a term's H for its error, as a split plot does; with None, the usual."""
        if term is None:
            return self.estimator
        self.require_sscp("error=")
        t = find_term(self.design, term)
        error = self.sscp(self.functions(t, typ, order)).as_error()
        return LeastSquares(self.solution, error, self.design.term_names[t])

    @property
    def notes(self) -> list[str]:
        """What was dropped or doubtful in the data and the fit. Every analysis repeats it."""
        return [*self.sample.dropped.notes(), *self.sample.notes, *self.estimator.notes]

    def facts(self, typ: int | None = None, **more: object) -> dict[str, object]:
        """The head of a summary: the model, the sample, the estimator, and then ``more``."""
        sample, design = self.sample, self.design
        model = design.formula
        if model is None:
            model = f"{listing(self.responses, show=str)} on {listing(design.term_names, show=str)}"
        model = " ".join(model.split())
        if len(model) >= 240:
            model = f"{model[:80]} ... {model[-150:]}"
        facts: dict[str, object] = {"Model": model}
        gone = sample.dropped.rows + sample.dropped.weightless
        if sample.source in ("summary", "pooled"):
            facts["Cases"] = f"{sample.nobs:,.0f}, from a summary of {counted(sample.n_rows, 'cell')}"
        elif sample.source == "long":
            facts["Subjects used"] = f"{sample.nobs:,.0f}"
        elif gone:
            facts["Rows used"] = f"{sample.n_rows:,} of {sample.n_rows + gone:,}"
        else:
            facts["Rows used"] = f"{sample.n_rows:,}"
        if sample.weighting:
            facts["Weights"] = f"{' and '.join(sample.weighting)} ({counted(sample.nobs, 'case')})"
        facts |= self.estimator.facts()
        if typ is not None:
            facts["SSCP" if self.has_sscp else "Hypotheses"] = f"Type {ROMAN[typ]}"
        return facts | {name.replace("_", " "): fact for name, fact in more.items()}

    def find_responses(self, names: Any, argument: str) -> list[int]:
        """The positions of some responses: one name, several, or None for all."""
        if names is None:
            return list(range(len(self.responses)))
        if isinstance(names, str):
            names = [names]
        is_listed = isinstance(names, Iterable) and not isinstance(names, (set, frozenset))
        names = list(names) if is_listed else []
        if not names:
            raise MvglmError(f"{argument} must list responses by name, such as {listing(self.responses, 3)}.")
        for name in names:
            if name not in self.responses:
                raise MvglmError(f"In {argument}: {unknown('response', name, self.responses)}")
        return [self.responses.index(name) for name in names]

    def functions(self, t: int, typ: int, order: tuple[int, ...] | None = None) -> Functions:
        """The L of a term, which must have something to test."""
        functions = self.hypotheses.get(t, typ, order).functions
        if not len(functions):
            raise NotEstimableError(
                f"{self.design.term_names[t]} has no Type {ROMAN[typ]} degrees of freedom: it is aliased "
                "with other terms."
            )
        return functions

    def sscp(self, functions: Functions, M: np.ndarray | None = None, C: np.ndarray | None = None) -> Sscp:
        """H and E for L B M = C against the residual error."""
        estimands = Estimands(functions, self.identity if M is None else M)
        return self.require_least_squares("This analysis").sscp(estimands, C)

    def singularity(
        self, error: ErrorTerm, names: Sequence[Any] | None = None, noun: str = "response"
    ) -> str | None:
        """Why an error matrix has no inverse, or None. ``names`` are those of its columns."""
        if not error.is_singular:
            return None
        if error.df < error.size:
            return (
                f"The error matrix is singular: {counted(error.size, noun)} need at least as many error "
                f"degrees of freedom, and there {'is' if error.df == 1 else 'are'} {error.df:,.0f}."
            )
        return f"The error matrix is singular: once the model is fitted, {self.dependence(error, names)}."

    def dependence(self, error: ErrorTerm, names: Sequence[Any] | None = None) -> str:
        """Which columns of a singular error matrix depend on each other, in words."""
        names = self.responses if names is None else names
        causes = [
            f"{listing((names[j] for j in group), show=str)} "
            + ("are linearly dependent" if len(group) > 1 else "does not vary")
            for group in error.dependent
        ]
        return listing(causes, 3, str)

    def require_regular(self, error: ErrorTerm | None = None, names: Sequence[Any] | None = None) -> None:
        """Raise unless an error matrix, by default the residual one, has an inverse."""
        cause = self.singularity(error or self.error, names)
        if cause:
            raise SingularCovarianceError(f"{cause} Use fewer responses, or test each alone with anova().")

    def cell_scatter(self, factors: Sequence[int], purpose: str) -> Reduction:
        """The responses alone, reduced to the cells of some factors, with a scatter for each cell."""
        self.require_least_squares(purpose)
        sample, reduction = self.sample, self.sample.reduction
        if sample.source == "pooled":
            raise DataError(
                f"{purpose} needs a covariance for each cell. Give from_summary one per row as cov."
            )
        if set(factors) <= set(reduction.by):
            return reduction.of_responses().collapsed(factors)
        rows = sample.require_rows(purpose).grouped(factors)
        return reduce(rows, Products([], []), tuple(range(len(factors))))


def _unpickle(sample: dict[str, Any], fit: dict[str, Any]) -> Fit:
    return Fit.restore(state.restore(sample), fit)
