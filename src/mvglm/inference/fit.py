"""The fit as the analyses see it: the solution, with the names that the design gives to its parts."""

from __future__ import annotations

import functools
import numbers
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from mvglm.core import linalg
from mvglm.core.estimable import TermHypotheses
from mvglm.core.products import Products
from mvglm.core.reduction import Reduction, reduce
from mvglm.core.rows import Rows
from mvglm.core.solution import Functions, Solution
from mvglm.core.sscp import ErrorTerm, Sscp, evaluate
from mvglm.design.coding import Coding
from mvglm.design.sample import Sample
from mvglm.design.saving import state
from mvglm.errors import (
    DataError,
    MvglmError,
    NotEstimableError,
    SingularCovarianceError,
    counted,
    listing,
    unknown,
)

ROMAN = {1: "I", 2: "II", 3: "III", 4: "IV"}


def check_typ(typ: Any) -> int:
    """The SSCP type as a number."""
    for number, numeral in ROMAN.items():
        if (
            isinstance(typ, (str, numbers.Integral))
            and not isinstance(typ, bool)
            and typ in (number, numeral)
        ):
            return number
    raise MvglmError(f"Unknown typ {typ!r}. Choose from 1, 2, 3, 4 or 'I', 'II', 'III', 'IV'.")


class Fit:
    """A solved sample. Every analysis is a function of one of these."""

    def __init__(self, sample: Sample) -> None:
        self.sample, self.design = sample, sample.design
        self.responses = list(self.design.responses)
        self.solution = Solution(sample.reduction, self.design.terms, sample.precision)
        if self.solution.df_error < 1:
            widths = [span.stop - span.start for span in self.solution.indicators.columns]
            raise DataError(
                " ".join(
                    [
                        f"No error degrees of freedom are left: {counted(sample.nobs, 'case')} are fitted "
                        "exactly "
                        f"by {counted(self.solution.rank, 'coefficient')}. Leave out a term, such as "
                        f"{self.design.term_names[int(np.argmax(widths))]!r}, or add rows.",
                        *sample.dropped.notes(),
                    ]
                )
            )
        self.error = ErrorTerm.residual(self.solution)
        self.hypotheses = TermHypotheses(self.solution)

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (state.capture(self.sample),)

    @functools.cached_property
    def coding(self) -> Coding:
        return Coding(self.design, self.solution.indicators)

    @property
    def notes(self) -> list[str]:
        """What was dropped or doubtful in the data. Every analysis repeats it."""
        return [*self.sample.dropped.notes(), *self.sample.notes]

    def facts(self, typ: int | None = None, **more: object) -> dict[str, object]:
        """The head of a summary: the model, the sample, and then ``more``."""
        sample, design = self.sample, self.design
        model = (
            design.formula or f"{listing(self.responses, show=str)} on {listing(design.term_names, show=str)}"
        )
        model = " ".join(model.split())
        facts: dict[str, object] = {
            "Model": model if len(model) < 240 else f"{model[:80]} ... {model[-150:]}"
        }
        if sample.source in ("summary", "pooled"):
            facts["Cases"] = f"{sample.nobs:,.0f}, from a summary of {counted(sample.n_rows, 'cell')}"
        elif sample.source == "long":
            facts["Subjects used"] = f"{sample.n_rows:,}"
        else:
            gone = sample.dropped.rows + sample.dropped.weightless
            facts["Rows used"] = f"{sample.n_rows:,}" + (f" of {sample.n_rows + gone:,}" if gone else "")
        if sample.weighting:
            facts["Weights"] = f"{' and '.join(sample.weighting)} ({counted(sample.nobs, 'case')})"
        if typ is not None:
            facts["SSCP"] = f"Type {ROMAN[typ]}"
        return facts | {name.replace("_", " "): fact for name, fact in more.items()}

    def find_responses(self, names: Any, argument: str) -> list[int]:
        """The positions of some responses: one name, several, or None for all."""
        names = self.responses if names is None else [names] if isinstance(names, str) else names
        if (
            not isinstance(names, Iterable)
            or isinstance(names, (set, frozenset))
            or not (names := list(names))
        ):
            raise MvglmError(f"{argument} must list responses by name, such as {listing(self.responses, 3)}.")
        for name in names:
            if name not in self.responses:
                raise MvglmError(f"In {argument}: {unknown('response', name, self.responses)}")
        return [self.responses.index(name) for name in names]

    def functions(self, t: int, typ: int) -> Functions:
        """The L of a term, which must have something to test."""
        functions = self.hypotheses.get(t, typ).functions
        if not len(functions):
            raise NotEstimableError(
                f"{self.design.term_names[t]} has no Type {ROMAN[typ]} degrees of freedom: it is aliased "
                "with other terms."
            )
        return functions

    def sscp(self, functions: Functions, M: np.ndarray | None = None, C: np.ndarray | None = None) -> Sscp:
        """H and E for L B M = C against the residual error."""
        return evaluate(self.solution, functions, self.error.transformed(M), M, C)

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
        sample, reduction = self.sample, self.sample.reduction
        if sample.source == "pooled":
            raise DataError(
                f"{purpose} needs a covariance for each cell. Give from_summary one per row as cov."
            )
        if set(factors) <= set(reduction.by):
            return reduction.of_responses().collapsed(factors)
        rows = sample.require_rows(purpose).grouped(factors)
        return reduce(rows, Products([], []), tuple(range(len(factors))))

    def working_rows(self, rows: Rows, which: slice) -> tuple[list[np.ndarray], np.ndarray]:
        """For some fitted rows, each term's level and the covariate products, as `Indicators` takes them."""
        indicators, cell = self.solution.indicators, rows.cell[which]
        centred = rows.covariate_matrix(which) - self.sample.reduction.covariate_origin
        return [level_of[cell] for level_of in indicators.level_of], indicators.products.evaluate(centred)

    def fitted(self, levels: Sequence[np.ndarray], products: np.ndarray) -> np.ndarray:
        """The fitted values of estimable rows, less the solution's origin."""
        fitted = np.zeros((len(products), len(self.responses)))
        for columns, values in self.solution.indicators.entries(levels, products):
            for j in range(columns.shape[1]):
                fitted += values[:, j, None] * self.solution.coefficients[columns[:, j]]
        return fitted

    def residuals(self, purpose: str) -> np.ndarray:
        """Rows × responses, unweighted."""
        rows = self.sample.require_rows(purpose)
        residuals = np.empty((len(rows), len(self.responses)))
        for which in linalg.blocks(*residuals.shape):
            centred = rows.response_matrix(which) - self.solution.origin
            residuals[which] = centred - self.fitted(*self.working_rows(rows, which))
        return residuals

    def basis(self, purpose: str) -> Iterator[tuple[slice, np.ndarray]]:
        """Block by block, each row's coordinates against the effects.

        Times the root of its weight, these are the rows of the orthonormal basis Q of the design.
        """
        rows, solution = self.sample.require_rows(purpose), self.solution
        for which in linalg.blocks(len(rows), solution.indicators.size, least=256):
            yield (
                which,
                solution.functions(solution.indicators.rows(*self.working_rows(rows, which))).coordinates,
            )


def _restore(saved: dict[str, Any]) -> Fit:
    return Fit(state.restore(saved))
