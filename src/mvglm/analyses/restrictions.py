"""statsmodels' ``t_test`` and ``wald_test``: restrictions R b = q on all the coefficients in one vector.

The vector b holds the first response's coefficients, then the second's, as ``cov_params()`` does.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from statsmodels.stats.contrast import ContrastResults

from mvglm.core import linalg
from mvglm.core.estimands import Estimands
from mvglm.design.formula import constraints
from mvglm.errors import MvglmError, SingularCovarianceError, warn
from mvglm.inference.fit import Fit
from mvglm.inference.stated import estimable_functions

_AMPLE_DF = 20  # error df for each response, past which Q/q is near enough to its F


def _read(fit: Fit, r_matrix: Any) -> tuple[Estimands, np.ndarray, np.ndarray]:
    """The estimands R b, their null values, and R."""
    null = None
    if isinstance(r_matrix, tuple) and len(r_matrix) == 2 and np.ndim(r_matrix[0]):
        r_matrix, null = r_matrix
    names = [f"y{response}_{column}" for response in fit.responses for column in fit.coding.names]
    given = constraints.read_rows(r_matrix, names)
    q, p = len(given.weights), len(fit.responses)
    null = given.constants if null is None else constraints.numbers(null, "q").ravel()
    if len(null) not in (1, q):
        raise MvglmError(f"q has {len(null)} values, but needs one for each of the {q} rows of R.")
    labels = [label for label in given.labels for _ in range(p)]
    functions = estimable_functions(fit, given.weights.reshape(q * p, -1), labels)
    own_response = np.arange(q * p) * p + np.tile(np.arange(p), q)
    mixing = sparse.csr_array((np.ones(q * p), own_response, np.arange(q + 1) * p), (q, q * p * p))
    return Estimands(functions, fit.identity, mixing), np.broadcast_to(null, q), given.weights


def t_test(fit: Fit, r_matrix: Any, use_t: bool | None) -> ContrastResults:
    K, null, _ = _read(fit, r_matrix)
    effect, se, df = fit.estimator.estimates(K), fit.estimator.standard_errors(K), fit.estimator.df(K)
    t = (effect - null) / np.where(se > 0, se, np.nan)
    if len(K) == 1:  # statsmodels gives these as 1 × 1 arrays
        se, t = se[:, None], t[:, None]
    if use_t is False:
        return ContrastResults(effect=effect, statistic=t, sd=se, df_denom=None, distribution="norm")
    return ContrastResults(effect=effect, t=t, sd=se, df_denom=float(df[0]) if np.ptp(df) == 0 else df)


def wald_test(fit: Fit, r_matrix: Any, use_f: bool | None, scalar: bool) -> ContrastResults:
    K, null, R = _read(fit, r_matrix)
    kept, weights = linalg.independent_rows(R / linalg.nonzero(linalg.norms(R)))
    if not np.allclose(weights @ null[kept], null, rtol=1e-8, atol=1e-12 * np.abs(null).max()):
        raise MvglmError(
            "The restrictions contradict each other: q gives other values where R repeats itself."
        )
    K, null, q = K[kept], null[kept], len(kept)
    if fit.has_sscp:
        statistic, df = _least_squares_statistic(fit, K, null), fit.error.df
        F = statistic / q
        responses = np.linalg.matrix_rank(
            R.reshape(len(R), len(fit.responses), -1).swapaxes(0, 1).reshape(len(fit.responses), -1)
        )
        if q > 1 and responses > 1 and df < _AMPLE_DF * responses:
            warn(
                "wald_test() of several responses is statsmodels' large-sample F, "
                f"whose p-value is too small with only {df:,.0f} error df. "
                "test(L, M) gives the multivariate test."
            )
    else:
        test = fit.estimator.joint_test(K, null)
        if not test.is_tested:
            raise MvglmError(" ".join(["The restrictions cannot be tested.", *test.notes]))
        statistic, F, df = (test.row()[name] for name in ("value", "F", "df_denom"))
    if not scalar:
        statistic, F = np.array([[statistic]]), np.array([[F]])  # type: ignore[assignment]
    if use_f is False:
        return ContrastResults(
            chi2=statistic, df_denom=q, statistic=statistic, distribution="chi2", dist_args=(q,)
        )
    return ContrastResults(F=F, df_denom=df, df_num=q)


def _least_squares_statistic(fit: Fit, K: Estimands, null: np.ndarray) -> float:
    se = fit.estimator.standard_errors(K)
    scale = linalg.nonzero(se)
    values, vectors = np.linalg.eigh(fit.estimator.covariance(K) / scale / scale[:, None])
    if not se.all() or values[0] < 1e-13:
        raise SingularCovarianceError(
            "The restricted estimates have a singular covariance. Test fewer of them."
        )
    return float(((((fit.estimator.estimates(K) - null) / scale) @ vectors) ** 2 / values).sum())
