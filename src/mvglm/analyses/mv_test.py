"""Tests in the form of statsmodels' ``MANOVA.mv_test``."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from mvglm.analyses.hypothesis_test import HypothesisTest, ask
from mvglm.errors import MvglmError
from mvglm.inference.fit import Fit
from mvglm.inference.hypothesis import Question, written
from mvglm.inference.statistics import Options

_ROWS = ["Wilks' lambda", "Pillai's trace", "Hotelling-Lawley trace", "Roy's greatest root"]
_COLUMNS = {"value": "Value", "df_num": "Num DF", "df_denom": "Den DF", "F": "F Value", "pvalue": "Pr > F"}


def mv_test(fit: Fit, hypotheses: Any, skip_intercept_test: bool) -> Any:
    from statsmodels.multivariate.multivariate_ols import MultivariateTestResults

    results = {}
    if hypotheses is None:
        design, names = fit.design, dict(enumerate(fit.design.term_names))
        if design.array and design.array.is_ungrouped:
            names = {
                t: f"x{j}" for j, t in enumerate(np.argsort(np.concatenate(fit.coding.term_columns)).tolist())
            }
        for t, name in names.items():
            if not (skip_intercept_test and t == design.intercept):
                results[name] = _entry(ask(Question.about(fit).of_term(t, 3), Options(), name), None)
    for hypothesis in hypotheses or ():
        if not isinstance(hypothesis, (tuple, list)) or not 2 <= len(hypothesis) <= 4:
            raise MvglmError(
                f"Each hypothesis is a tuple (name, L), (name, L, M) or (name, L, M, C), not {hypothesis!r}."
            )
        name, (L, M, C) = hypothesis[0], (*hypothesis[1:], None, None)[:3]
        question = written(fit, L, M, C)
        results[name] = _entry(ask(question, Options(), name), question.C)
    return MultivariateTestResults(results, list(fit.responses), list(fit.coding.names))


def _entry(test: HypothesisTest, C: np.ndarray | None) -> dict[str, Any]:
    L, M = test.L.to_numpy(copy=True), test.M.to_numpy(copy=True)
    return {
        "stat": pd.DataFrame(test.table[list(_COLUMNS)].to_numpy(), _ROWS, list(_COLUMNS.values())),
        "contrast_L": L,
        "transform_M": M,
        "constant_C": np.zeros((len(L), M.shape[1])) if C is None else C,
        "E": test.E.to_numpy(copy=True),
        "H": test.H.to_numpy(copy=True),
    }
