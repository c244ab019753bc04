"""What a robust test is asked, and what it answers."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import pandas as pd

from mvglm.inference.fit import Fit
from mvglm.inference.hypothesis import LinearHypothesis
from mvglm.inference.terms import find_effect
from mvglm.report import Analysis


@dataclass(frozen=True)
class NamedHypothesis:
    """The hypothesis of a term or a within effect, its full name, and the notes on it."""

    hypothesis: LinearHypothesis
    name: str
    notes: list[str]

    @classmethod
    def named(cls, fit: Fit, term: str | None, typ: int) -> NamedHypothesis:
        design = fit.design
        # With no name, a between term is meant if the formula has one.
        has_term = any(t != design.intercept for t in range(len(design.terms)))
        effect = find_effect(design, term, None if term is None and has_term else design.within)
        fit.functions(effect.term, typ)  # refuses a term with nothing to test
        hypothesis = LinearHypothesis.of_effect(fit, effect, typ)
        name, notes = effect.name(design), hypothesis.all_notes()
        if design.within and not effect.within:
            notes.append(
                f"{name} is tested on all {len(fit.responses)} responses at once, as in manova(), "
                "and not on their mean, as in repeated_measures()."
            )
        return cls(hypothesis, name, notes)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class RobustTest(Analysis):
    """A test of one term that does without normality or without equal covariances.

    Attributes
    ----------
    statistic, pvalue : float
        The observed statistic and its p-value.
    table : DataFrame
        One row, for the term: ``statistic`` and ``pvalue``. Johansen's test also has ``df_num`` and
        ``df_denom``.
    notes : tuple of str
        What was dropped, what the test assumes, and the Monte Carlo error of a resampled p-value.

    See Also
    --------
    MultivariateGLMResults.permutation_test : Without normality.
    MultivariateGLMResults.heteroscedastic_test : Without equal covariances.
    MultivariateGLMResults.dorr_test : By the distances of the rows to their groups.

    Examples
    --------
    >>> from mvglm import MultivariateGLM, datasets
    >>> fit = MultivariateGLM.from_formula("qsec + hp ~ transmission", datasets.load("cars")).fit()
    >>> fit.heteroscedastic_test().pvalue < 0.01
    True
    """

    statistic: float
    pvalue: float
    _symbol: str

    def _apa_table(self) -> pd.DataFrame:
        return self._table.assign(symbol=self._symbol)


def robust_test(
    title: str,
    term: str,
    row: Mapping[str, float],
    facts: dict[str, object],
    notes: Iterable[str],
    symbol: str,
) -> RobustTest:
    """The answer with this one row. ``symbol`` names its statistic in running text."""
    return RobustTest(
        table=pd.DataFrame(dict(row), pd.Index([term], name="term"), dtype=float),
        notes=tuple(notes),
        statistic=float(row["statistic"]),
        pvalue=float(row["pvalue"]),
        _title=title,
        _facts=facts,
        _symbol=symbol,
    )
