"""Which estimator a model and the options of ``fit()`` call for."""

from __future__ import annotations

from typing import Any

from mvglm.core.solution import Solution
from mvglm.core.sscp import ErrorTerm
from mvglm.design.sample import Sample
from mvglm.errors import DataError, MvglmError, counted
from mvglm.inference.estimator import Estimator
from mvglm.inference.least_squares import LeastSquares
from mvglm.inference.likelihood import Likelihood
from mvglm.inference.options import FitOptions


def choose(
    sample: Sample, solution: Solution, options: FitOptions, saved: dict[str, Any] | None
) -> Estimator:
    """The estimator under any sandwich. ``saved`` is what its `Estimator.state` gave."""
    if sample.needs_likelihood or options.models_the_covariance:
        return Likelihood(sample, solution, options, saved)
    return _least_squares(sample, solution, options)


def _least_squares(sample: Sample, solution: Solution, options: FitOptions) -> LeastSquares:
    if not options.reml or options.df_method is not None:
        raise MvglmError(
            "reml and df_method belong to a fit by likelihood. To ask for one, pass "
            "cov_struct='unstructured' as well."
        )
    if solution.df_error < 1:
        widths = [span.stop - span.start for span in solution.indicators.columns]
        widest = sample.design.term_names[widths.index(max(widths))]
        problem = (
            f"No error degrees of freedom are left: {counted(sample.nobs, 'case')} are fitted exactly by "
            f"{counted(solution.rank, 'coefficient')}. Leave out a term, such as {widest!r}, or add rows."
        )
        raise DataError(" ".join([problem, *sample.dropped.notes()]))
    return LeastSquares(solution, ErrorTerm.residual(solution))
