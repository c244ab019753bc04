"""The multivariate and the univariate tests of every term."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mvglm.analyses.hypothesis_test import Family, HypothesisTest
from mvglm.errors import listing
from mvglm.inference.cell_weights import cell_weights
from mvglm.inference.fit import Fit, check_typ
from mvglm.inference.hypothesis import transformation
from mvglm.inference.statistics import Figures, Options, crossed, f_ratio
from mvglm.inference.term_notes import term_notes
from mvglm.report import Analysis, Section


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Manova(Analysis):
    """The multivariate tests of every term. ``manova[term]`` is that term's `HypothesisTest`.

    Attributes
    ----------
    table : DataFrame
        Indexed by (term, statistic): ``value, F, df_num, df_denom, pvalue, partial_eta_sq``, and
        ``pvalue_exact`` if it was asked for.
    not_unique : frozenset of str
        The terms whose Type IV hypothesis depends on the order of the levels.
    notes : tuple of str
        What was dropped, approximated or could not be tested, and why.
    """

    not_unique: frozenset[str]
    _family: Family

    def _name(self, term: str | None) -> str:
        design = self._family.fit.design
        return design.term_names[design.find_term(term)]

    def __getitem__(self, term: str) -> HypothesisTest:
        return self._family.test(self._name(term))

    def __iter__(self) -> Any:
        return iter(self._family.questions)

    def estimable_functions(self, term: str | None = None) -> pd.DataFrame:
        """What a term's test asks, as weights on the cell means.

        Parameters
        ----------
        term : str, optional
            By default, the only term besides the intercept.

        Returns
        -------
        DataFrame
            A row for each degree of freedom and a column for each observed cell. With covariates, an
            outer level tells the cells' means (where the covariates are 0) from their slopes. Where
            the model leaves out interactions, many weightings say the same, and this is the shortest.
        """
        return cell_weights(self._family.questions[self._name(term)])

    def _sections(self) -> list[Section]:
        return [self._family.section()]


def manova(fit: Fit, typ: Any, M: Any, error: str | None, options: Options) -> Manova:
    typ, names = check_typ(typ), fit.design.term_names
    base = transformation(fit, M).against(error, typ)
    fit.require_regular(base.error, base.columns)
    questions = {name: base.of_term(t, typ) for t, name in enumerate(names)}
    figures = {
        name: (Figures.untested if name == base.error_name else Figures.of)(question.sscp(), options)
        for name, question in questions.items()
    }
    family = Family("term", questions, figures)
    as_error = [f"{base.error_name} serves as the error, and so is not tested."] if base.error_name else []
    return Manova(
        table=family.table,
        notes=(*fit.notes, *base.notes, *as_error, *term_notes(fit, range(len(names)), typ), *family.notes),
        not_unique=frozenset(name for t, name in enumerate(names) if not fit.hypotheses.get(t, typ).unique),
        _title="Multivariate analysis of variance",
        _facts=questions[names[0]].facts(base.error),
        _family=family,
    )


def anova(fit: Fit, typ: Any) -> Analysis:
    typ, names = check_typ(typ), fit.design.term_names
    sscps = [fit.sscp(fit.hypotheses.get(t, typ).functions) for t in range(len(names))]
    ss = np.array([sscp.sums_of_squares for sscp in sscps]).T.ravel()
    df = np.tile([float(sscp.df) for sscp in sscps], len(fit.responses))
    errors, e = fit.error.sums_of_squares, fit.error.df
    columns = {"ss": ss, "df_num": df, "df_denom": e, **f_ratio(ss, df, errors.repeat(len(names)), e)}
    exact = [name for name, error in zip(fit.responses, errors, strict=True) if not error]
    untested = [f"Not tested, as the model leaves no error variance: {listing(exact, show=str)}."] * bool(
        exact
    )
    return Analysis(
        table=pd.DataFrame(columns, crossed(fit.responses, names, ["response", "term"])),
        notes=(*fit.notes, *term_notes(fit, range(len(names)), typ), *untested),
        _title="Analysis of variance of each response",
        _facts=fit.facts(typ),
    )
