"""Tests in the form of statsmodels' ``MANOVA.mv_test``."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.multivariate.multivariate_ols import MultivariateTestResults

from mvglm.analyses.hypothesis_test import HypothesisTest, run_test
from mvglm.errors import MvglmError
from mvglm.inference.fit import Fit
from mvglm.inference.hypothesis import LinearHypothesis
from mvglm.inference.options import StatisticOptions
from mvglm.inference.stated import stated_hypothesis

_ROWS = ["Wilks' lambda", "Pillai's trace", "Hotelling-Lawley trace", "Roy's greatest root"]
_COLUMNS = {"value": "Value", "df_num": "Num DF", "df_denom": "Den DF", "F": "F Value", "pvalue": "Pr > F"}
_FORMS = "(name, L), (name, L, M) or (name, L, M, C)"
_TYPE_THREE = (
    "These are Type III tests. In a model with interactions they differ from statsmodels' own, which "
    "test a main effect at the reference levels of the other factors."
)


class MvTest(MultivariateTestResults):
    """statsmodels' ``MultivariateTestResults``, whose summary also prints the ``notes``.

    Attributes
    ----------
    notes : tuple of str
        Which hypotheses were tested, and what was dropped or approximated.
    """

    def __init__(self, results: dict[str, Any], fit: Fit, notes: Iterable[str]) -> None:
        super().__init__(results, list(fit.responses), list(fit.coding.names))
        self.notes = tuple(dict.fromkeys(notes))

    def summary(
        self, show_contrast_L: bool = False, show_transform_M: bool = False, show_constant_C: bool = False
    ) -> Any:
        """statsmodels' summary of the tests, followed by the notes.

        Parameters
        ----------
        show_contrast_L, show_transform_M, show_constant_C : bool, default False
            Whether to show each hypothesis' L, M and C.

        Returns
        -------
        statsmodels Summary

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> tests = MultivariateGLM.from_formula("mpg + hp ~ wt", datasets.load("cars")).mv_test()
        >>> "Type III" in str(tests.summary())
        True
        """
        summary = super().summary(show_contrast_L, show_transform_M, show_constant_C)
        for note in self.notes:
            summary.add_text(note)
        return summary


def _default_hypotheses(fit: Fit, skip_intercept_test: bool) -> list[tuple[str, LinearHypothesis]]:
    design, names = fit.design, dict(enumerate(fit.design.term_names))
    if design.array and design.array.is_ungrouped:
        terms = np.argsort(np.concatenate(fit.coding.term_columns)).tolist()
        names = {t: f"x{column}" for column, t in enumerate(terms)}
    if skip_intercept_test and design.intercept is not None:
        del names[design.intercept]
    return [(name, LinearHypothesis.about(fit).of_term(t, 3)) for t, name in names.items()]


def _stated_hypotheses(fit: Fit, hypotheses: Any) -> list[tuple[str, LinearHypothesis]]:
    if isinstance(hypotheses, (np.ndarray, pd.DataFrame, str, Mapping)) or not isinstance(
        hypotheses, Iterable
    ):
        raise MvglmError(
            f"hypotheses must be a list of tuples {_FORMS}, not {type(hypotheses).__name__}. "
            "For one matrix L, pass [('name', L)] or use test(L)."
        )
    stated = []
    for hypothesis in hypotheses:
        if not isinstance(hypothesis, (tuple, list)) or not 2 <= len(hypothesis) <= 4:
            raise MvglmError(f"Each hypothesis is a tuple {_FORMS}, not {hypothesis!r}.")
        L, M, C = (*hypothesis[1:], None, None)[:3]
        stated.append((hypothesis[0], stated_hypothesis(fit, L, M, C)))
    return stated


def mv_test(fit: Fit, hypotheses: Any, skip_intercept_test: bool) -> MvTest:
    fit.require_sscp("mv_test(), unlike manova() and test(),")
    if hypotheses is None:
        named, notes = _default_hypotheses(fit, skip_intercept_test), [_TYPE_THREE]
    else:
        named, notes = _stated_hypotheses(fit, hypotheses), []
    results = {}
    for name, hypothesis in named:
        test = run_test(hypothesis, StatisticOptions(), name)
        results[name] = _entry(test, hypothesis.C)
        notes += test.notes
    return MvTest(results, fit, notes)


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
