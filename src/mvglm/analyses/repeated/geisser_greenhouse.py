"""The procedures of Geisser and Greenhouse's two papers: the three steps, F₀, and the conservative tests."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from mvglm.analyses.repeated.effects import RepeatedEffects
from mvglm.analyses.repeated.univariate import corrected, f_table
from mvglm.errors import MvglmError, check_probability, listing
from mvglm.inference import sphericity
from mvglm.inference.hypothesis import LinearHypothesis
from mvglm.inference.term_notes import term_notes
from mvglm.inference.terms import find_measure, find_term
from mvglm.report import Analysis


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class JointTest(Analysis):
    """Geisser and Greenhouse's F₀, which tests a term and its within interactions at once.

    Attributes
    ----------
    statistic, epsilon : float
        F₀, and the ε′ that reduces its degrees of freedom.
    pvalue, pvalue_lb : float
        By ε′, and by its lower bound.
    table : DataFrame
        The same, with the reduced degrees of freedom.
    """

    statistic: float
    epsilon: float
    pvalue: float
    pvalue_lb: float


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class ThreeSteps(Analysis):
    """The decision on each within effect by Greenhouse and Geisser's three steps.

    Attributes
    ----------
    table : DataFrame
        By term: ``F, pvalue, pvalue_lb, pvalue_gg, step, significant``.
    """

    _deciding: pd.DataFrame

    def _apa_table(self) -> pd.DataFrame:
        return self._deciding


def three_step(effects: RepeatedEffects, tests: pd.DataFrame, alpha: float) -> ThreeSteps:
    """``tests`` holds the within effects' rows of `least_squares_tables`."""
    alpha = check_probability("alpha", alpha)
    table = tests[["F", "pvalue", "pvalue_lb", "pvalue_gg"]]
    step = np.select([table.pvalue.isna(), table.pvalue > alpha, table.pvalue_lb <= alpha], [0, 1, 2], 3)
    deciding = corrected(tests, "gg")
    for number, correction in ((1, "none"), (2, "lb")):
        deciding.loc[step == number] = corrected(tests, correction).reindex(columns=deciding.columns)
    steps = "step 1 retains on the full df, 2 rejects on the lower bound, and 3 decides by GG"
    return ThreeSteps(
        table=table.assign(step=step, significant=(step == 2) | ((step == 3) & (table.pvalue_gg <= alpha))),
        notes=(*effects.notes(), f"At alpha = {alpha:g}: {steps}."),
        _title="Greenhouse and Geisser's three steps",
        _facts=effects.facts(),
        _deciding=deciding,
    )


def _joint_f(effects: RepeatedEffects, t: int, measure: int) -> tuple[float, float, int]:
    """F₀, ε′ and the hypothesis df."""
    fit, within = effects.fit, effects.within
    about = LinearHypothesis.about(fit, within.spread(np.eye(within.n_cells), measure))
    sscp = about.of_term(t, effects.typ).sscp()
    row = (sscp.sums_of_squares.sum(), sscp.df, sscp.error.sums_of_squares.sum())
    return float(f_table([row], fit.error.df).F[0]), sphericity.greenhouse_geisser(sscp.error), sscp.df


def joint_test(effects: RepeatedEffects, term: str | None, measure: str | None) -> JointTest:
    fit = effects.fit
    t = find_term(fit.design, term)
    fit.functions(t, effects.typ)
    F, epsilon, h = _joint_f(effects, t, find_measure(effects.within, measure))
    df = np.array([h, fit.error.df])
    reduced = df * effects.within.n_cells * epsilon
    pvalue, pvalue_lb = float(special.fdtrc(*reduced, F)), float(special.fdtrc(*df, F))
    columns = {"F": F, "df_num": reduced[0], "df_denom": reduced[1], "epsilon": epsilon}
    columns |= {"pvalue": pvalue, "pvalue_lb": pvalue_lb}
    return JointTest(
        table=pd.DataFrame(columns, pd.Index([fit.design.term_names[t]], name="term")),
        notes=(*fit.notes, *term_notes(fit, [t], effects.typ)),
        statistic=F,
        epsilon=epsilon,
        pvalue=pvalue,
        pvalue_lb=pvalue_lb,
        _title="Joint test of a term and its within interactions",
        _facts=effects.facts(),
    )


def unequal_covariance_test(effects: RepeatedEffects, tests: pd.DataFrame) -> Analysis:
    """``tests`` is the first of `least_squares_tables`."""
    fit, design, sizes = effects.fit, effects.fit.design, effects.fit.sample.reduction.counts
    if design.covariates or "precision" in fit.sample.weighting:
        raise MvglmError(
            "The test for unequal covariances is for plain groups, without covariates or weights."
        )
    if sizes.min() != sizes.max() or sizes[0] < 2:
        listed = listing(sizes, show="{:.0f}".format)
        raise MvglmError(
            f"The test for unequal covariances needs equal group sizes of 2 or more, not {listed}."
        )
    ratios = {}
    for measure, F in enumerate(tests.F.to_numpy().reshape(effects.within.n_measures, -1)):
        for name, ratio in zip(effects.by_name, F, strict=True):
            if name != design.intercept_name:
                ratios[measure, name] = ratio
        for t, name in enumerate(design.term_names):
            if t != design.intercept:
                ratios[measure, f"{name} (joint)"] = _joint_f(effects, t, measure)[0]
    F, df = np.array(list(ratios.values())), sizes[0] - 1
    columns = {"F": F, "df_num": 1.0, "df_denom": df, "pvalue": special.fdtrc(1, df, F)}
    return Analysis(
        table=pd.DataFrame(columns, effects.index(list(ratios), ["term"])),
        notes=tuple(effects.notes()),
        _title="Conservative tests for unequal covariances",
        _facts=effects.facts(),
    )
