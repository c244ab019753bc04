"""The test of every term on all the responses at once."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from mvglm.analyses import effect_sizes
from mvglm.analyses.effect_sizes import EffectSizes
from mvglm.analyses.hypothesis_test import HypothesisTest, JointTests, answer
from mvglm.errors import strict
from mvglm.inference.cell_weights import cell_weights
from mvglm.inference.error_terms import TermTests
from mvglm.inference.fit import Fit
from mvglm.inference.hypothesis_set import HypothesisSet
from mvglm.inference.options import StatisticOptions
from mvglm.inference.stated import stated_m
from mvglm.inference.terms import find_term, names_an_effect
from mvglm.report import Section


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Manova(JointTests):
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
    _tests: HypothesisSet

    def _name(self, term: str | None) -> str:
        design = self._tests.fit.design
        return design.term_names[find_term(design, term)]

    def __getitem__(self, term: str) -> HypothesisTest:
        name = self._name(term)
        return answer(self._tests.hypotheses[name], self._tests.tests[name], f"Multivariate test: {name}")

    def __contains__(self, term: object) -> bool:
        return names_an_effect(self._tests.fit.design, term, None)

    def __iter__(self) -> Iterator[str]:
        return iter(self._tests.hypotheses)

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
            the model leaves out interactions, many weightings say the same, and this has the least norm.

        See Also
        --------
        HypothesisTest.L : The same hypothesis, as weights on the coefficients.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> cars = datasets.load("cars")
        >>> res = MultivariateGLM.from_formula("mpg + hp ~ cylinders * transmission", cars).fit()
        >>> res.manova().estimable_functions("transmission").to_numpy().round(2)
        array([[ 0.33, -0.33,  0.33, -0.33,  0.33, -0.33]])
        """
        return cell_weights(self._tests.hypotheses[self._name(term)])

    @strict
    def effect_sizes(self, *, alpha: float = 0.05) -> EffectSizes:
        """Each term's share of variance by each statistic, with an interval.

        Parameters
        ----------
        alpha : float, default 0.05
            One minus the confidence level. The intervals are two-sided.

        Returns
        -------
        EffectSizes
            ``table`` has this table's index, with ``partial_eta_sq, lower, upper, partial_omega_sq,
            cohens_f``. Where a term has several roots the limits are approximate, and Roy's has none.

        See Also
        --------
        Anova.effect_sizes : The same for each response alone.

        Examples
        --------
        >>> from mvglm import MultivariateGLM, datasets
        >>> res = MultivariateGLM.from_formula("mpg + hp ~ transmission", datasets.load("cars")).fit()
        >>> res.manova().effect_sizes().apa()["transmission"]
        'η²ₚ = .48, 95% CI [.18, .64], ω²ₚ = .44, f = 0.97'
        """
        return effect_sizes.of_joint_tests(self._tests, alpha, self._facts, self.notes)

    def _released_tables(self) -> list[pd.DataFrame]:
        return [self._tests.marked()]

    def _sections(self) -> list[Section]:
        return [self._tests.section()]


def manova_tests(tests: TermTests, M: Any, options: StatisticOptions) -> tuple[HypothesisSet, list[str]]:
    """The test of each term, and the notes on them."""
    fit, about = tests.fit, stated_m(tests.fit, M)
    if fit.has_sandwich and fit.likelihood is None:
        fit.require_regular(fit.error.transformed(about.M), about.columns)
    hypotheses = {fit.design.term_names[t]: tests.hypothesis(about, t) for t in tests.terms}
    statistics, notes = {}, [*fit.notes, *about.notes, *tests.notes()]
    for t, (name, hypothesis) in zip(tests.terms, hypotheses.items(), strict=True):
        statistics[name] = test = hypothesis.test(options)
        if tests.is_own_error(t):
            statistics[name] = test.untested()
        if test.sscp is None or not test.sscp.error.is_singular:
            continue
        if tests.is_common or t not in tests.errors:
            fit.require_regular(test.sscp.error, about.columns)
        notes.append(f"No multivariate test for {name}. {fit.singularity(test.sscp.error, about.columns)}")
    result = HypothesisSet("term", hypotheses, statistics)
    return result, [*notes, *result.notes]


def manova(fit: Fit, typ: Any, M: Any, error: Any, order: Any, options: StatisticOptions) -> Manova:
    tests = TermTests.read(fit, typ, order, error)
    result, notes = manova_tests(tests, M, options)
    if fit.design.within and M is None:
        notes.append(
            "Each term is tested here on all the occasions at once. For the tests of "
            f"{', '.join(fit.design.within.factors)} and its interactions, use repeated_measures()."
        )
    facts = result.hypotheses[tests.names[0]].facts()
    if tests.errors and not tests.is_common:
        facts = {name: fact for name, fact in facts.items() if not name.startswith("Error")} | tests.facts()
    not_unique = [t for t in tests.terms if not fit.hypotheses.get(t, tests.typ, tests.order).unique]
    return Manova(
        table=result.table(),
        notes=tuple(notes),
        not_unique=frozenset(fit.design.term_names[t] for t in not_unique),
        _title="Multivariate analysis of variance",
        _facts=facts,
        _tests=result,
    )
