"""The test of every term on each response alone."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mvglm.analyses import effect_sizes
from mvglm.analyses.effect_sizes import EffectSizes
from mvglm.errors import listing, strict
from mvglm.inference import fit_measures
from mvglm.inference.error_terms import TermTests
from mvglm.inference.fit import Fit
from mvglm.inference.hypothesis import LinearHypothesis
from mvglm.inference.statistics import f_ratio, wald_columns
from mvglm.inference.tables import crossed
from mvglm.report import Analysis, Section


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Anova(Analysis):
    """The univariate tests of every term. Its summary adds the model, error and total rows, and R².

    Attributes
    ----------
    table : DataFrame
        Indexed by (response, term): ``ss, df_num, df_denom, F, pvalue, partial_eta_sq``. A fit by
        likelihood or with a sandwich covariance has no ``ss``.
    notes : tuple of str
        What was dropped or could not be tested, and why.
    """

    _tests: TermTests

    @strict
    def effect_sizes(self, *, alpha: float = 0.05) -> EffectSizes:
        """Each term's share of each response's variance, with an interval.

        Parameters
        ----------
        alpha : float, default 0.05
            One minus the confidence level. The intervals are two-sided.

        Returns
        -------
        EffectSizes
            ``table`` has this table's index, with ``partial_eta_sq, lower, upper, partial_omega_sq,
            cohens_f``.

        See Also
        --------
        Manova.effect_sizes : The same for all the responses together.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> res = MultivariateGLM.from_formula("mpg + hp ~ transmission", datasets.load("cars")).fit()
        >>> res.anova().effect_sizes().apa()["mpg", "transmission"]
        'η²ₚ = .36, 95% CI [.10, .55], ω²ₚ = .33, f = 0.75'
        """
        tests, fit = self._tests, self._tests.fit
        by_case = [fit.design.occasions is None and t not in tests.errors for t in tests.terms]
        cases = np.tile(np.where(by_case, fit.sample.nobs, np.nan), len(fit.responses))
        return effect_sizes.of_f_tests(fit, self._table, cases, alpha, self._facts, self.notes)

    def _released_tables(self) -> list[pd.DataFrame]:
        return [self._table]

    def _sections(self) -> list[Section]:
        return anova_sections(self._tests, self._table)


def anova_sections(tests: TermTests, table: pd.DataFrame) -> list[Section]:
    """The table as SAS and SPSS print it, with the whole model, the error and the total; then R²."""
    fit = tests.fit
    if not fit.has_sscp:
        return [Section(table)]
    p, centred = len(fit.responses), fit.has_constant
    total, error, e = fit_measures.total_sums_of_squares(fit), fit.error.sums_of_squares, fit.error.df
    h = float(fit.solution.rank - centred)
    model = {"ss": np.maximum(total - error, 0), "df_num": h, "df_denom": e}
    model |= f_ratio(model["ss"], np.array(h), error, e)
    above = {"Whole model": model} if h else {}
    below = {"Error": {"ss": error, "df_num": e}}
    below["Corrected total" if centred else "Total"] = {"ss": total, "df_num": h + e}

    columns = {}
    for name in table.columns:
        extra = [np.broadcast_to(row.get(name, np.nan), p) for row in [*above.values(), *below.values()]]
        terms = table[name].to_numpy().reshape(p, -1)
        columns[name] = np.column_stack([*extra[: len(above)], terms, *extra[len(above) :]])
    mean_squares = columns["ss"] / np.where(columns["df_num"] > 0, columns["df_num"], np.nan)
    mean_squares[:, -1] = np.nan
    shown = {"ss": columns["ss"], "df": columns["df_num"], "ms": mean_squares}
    if tests.errors:
        shown["df_denom"] = columns["df_denom"]
    shown |= {name: columns[name] for name in ("F", "pvalue", "partial_eta_sq")}
    index = pd.MultiIndex.from_product(
        [fit.responses, [*above, *tests.names, *below]], names=["response", "source"]
    )
    measures = {
        "r_squared": 1 - error / total,
        "adj_r_squared": 1 - error / e / (total / (h + e)),
        "rmse": np.sqrt(error / e),
    }
    return [
        Section(pd.DataFrame({name: values.ravel() for name, values in shown.items()}, index)),
        Section(pd.DataFrame(measures, pd.Index(fit.responses, name="response")), "Fit of each response"),
    ]


def _sums_of_squares(tests: TermTests) -> tuple[dict[str, np.ndarray], list[str]]:
    """The table's columns by least squares, and the note on any response that has no test."""
    fit, about = tests.fit, LinearHypothesis.about(tests.fit)
    sscps = [tests.hypothesis(about, t).sscp() for t in tests.terms]
    ss = np.column_stack([sscp.sums_of_squares for sscp in sscps])
    ss_error = np.column_stack([sscp.error.sums_of_squares for sscp in sscps])
    df = np.broadcast_to([float(sscp.df) for sscp in sscps], ss.shape)
    df_error = np.broadcast_to([float(sscp.error.df) for sscp in sscps], ss.shape)
    tested = np.where([tests.is_own_error(t) for t in tests.terms], np.nan, ss)
    columns = {"ss": ss, "df_num": df, "df_denom": df_error, **f_ratio(tested, df, ss_error, df_error)}
    exact = [name for name, errors in zip(fit.responses, ss_error, strict=True) if not errors.all()]
    notes = []
    if exact:
        notes.append(f"Not tested, as the model leaves no error variance: {listing(exact, show=str)}.")
    return {name: values.ravel() for name, values in columns.items()}, notes


def _wald_tests(tests: TermTests) -> tuple[dict[str, np.ndarray], list[str]]:
    """The same for an estimator that has no sums of squares."""
    fit, statistics = tests.fit, []
    for j, name in enumerate(fit.responses):
        about = LinearHypothesis.about(fit, fit.identity[:, [j]], [name])
        statistics += [tests.hypothesis(about, t).test() for t in tests.terms]
    columns = wald_columns(statistics)
    order = ("df_num", "df_denom", "F", "pvalue", "partial_eta_sq")
    return {name: columns[name] for name in order}, [note for test in statistics for note in test.notes]


def anova_table(tests: TermTests) -> tuple[pd.DataFrame, list[str]]:
    """The test of each term on each response, and the notes on them."""
    fit = tests.fit
    columns, notes = _sums_of_squares(tests) if fit.has_sscp else _wald_tests(tests)
    table = pd.DataFrame(columns, crossed(fit.responses, tests.names, ["response", "term"]))
    return table, list(dict.fromkeys([*fit.notes, *tests.notes(), *notes]))


def anova(fit: Fit, typ: Any, error: Any, order: Any) -> Anova:
    tests = TermTests.read(fit, typ, order, error)
    table, notes = anova_table(tests)
    return Anova(
        table=table,
        notes=tuple(notes),
        _title="Analysis of variance of each response",
        _facts=fit.facts(tests.typ) | tests.facts(),
        _tests=tests,
    )
