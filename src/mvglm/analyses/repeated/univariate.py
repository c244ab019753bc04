"""The univariate test of each effect: by sums of squares with ε corrections, or by a Wald F."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from mvglm.analyses.repeated.effects import RepeatedEffects
from mvglm.inference import sphericity
from mvglm.inference.hypothesis_set import HypothesisSet
from mvglm.inference.statistics import f_ratio, wald_columns

CORRECTIONS = ("gg", "hf", "lb")
_SPHERICITY_COLUMNS = ["W", "chi2", "df", "pvalue", "eps_gg", "eps_hf", "eps_lb"]


def f_table(rows: Sequence[tuple[float, ...]], df_error: Any) -> pd.DataFrame:
    """The tests of rows that hold a sum of squares, its df and its error sum of squares."""
    ss, df, ss_error = np.array(rows, float).T
    columns = {"ss": ss, "df_num": df, "ss_error": ss_error, "df_denom": df_error}
    return pd.DataFrame(columns | f_ratio(ss, df, ss_error, df_error))


def least_squares_tables(effects: RepeatedEffects, size: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tests, and sphericity by within term. ``size`` is as in `sphericity.huynh_feldt`.

    Beside its public columns the first has the ε of each row, capped at 1; ``contrasts``, the number of
    its within contrasts; and ``all_error``, its measure's error summed over the within terms.
    """
    within, e = effects.within, effects.fit.error.df
    keys, rows, sizes, spherical = [], [], [], {}
    for measure in range(within.n_measures):
        hypotheses = effects.hypotheses(measure)
        errors = {each.within: each.error for each in hypotheses.values() if each.term == 0}
        all_error = sum(error.sums_of_squares.sum() for error in errors.values())
        epsilons = {}
        for factors, error in errors.items():
            k, gg = error.size, sphericity.greenhouse_geisser(error)
            epsilons[factors] = (gg, sphericity.huynh_feldt(gg, k, e, size), 1 / k)
            if factors:
                mauchly = sphericity.mauchly(error, within.n_cells)
                spherical[measure, ":".join(factors)] = (*mauchly, *epsilons[factors])
        for name, hypothesis in hypotheses.items():
            sscp, error = hypothesis.sscp(), errors[hypothesis.within]
            keys.append((measure, name))
            rows.append((sscp.sums_of_squares.sum(), sscp.df * error.size, error.sums_of_squares.sum()))
            sizes.append((error.size, all_error, *epsilons[hypothesis.within]))

    contrasts, total_error, *corrections = np.array(sizes, float).T
    table = f_table(rows, e * contrasts)
    columns = {name: table[name].to_numpy() for name in table.columns}
    partial, F, ss = columns.pop("partial_eta_sq"), columns["F"], columns["ss"]
    capped = dict(zip(CORRECTIONS, np.minimum(corrections, 1), strict=True))
    for name, epsilon in capped.items():
        columns[f"pvalue_{name}"] = special.fdtrc(columns["df_num"] * epsilon, e * contrasts * epsilon, F)
    columns["partial_eta_sq"] = partial
    columns["generalized_eta_sq"] = ss / np.where(np.isnan(F), np.nan, ss + total_error)
    columns |= {f"eps_{name}": epsilon for name, epsilon in capped.items()}
    columns |= {"contrasts": contrasts, "all_error": total_error}
    return (
        pd.DataFrame(columns, effects.index(keys, ["term"])),
        pd.DataFrame(list(spherical.values()), effects.index(list(spherical), ["term"]), _SPHERICITY_COLUMNS),
    )


def corrected(table: pd.DataFrame, correction: str) -> pd.DataFrame:
    """The line that a paper reports: F, the corrected df, ε, p and the effect sizes."""
    columns = {name: table[name] for name in ("F", "df_num", "df_denom")}
    if correction == "none":
        columns["pvalue"] = table["pvalue"]
    else:
        epsilon = table[f"eps_{correction}"]
        columns["df_num"], columns["df_denom"] = table["df_num"] * epsilon, table["df_denom"] * epsilon
        columns["eps"] = epsilon.where(table["contrasts"] > 1)
        columns["pvalue"] = table[f"pvalue_{correction}"]
    return pd.DataFrame(columns | {name: table[name] for name in ("partial_eta_sq", "generalized_eta_sq")})


def wald_table(effects: RepeatedEffects, joint: HypothesisSet) -> tuple[pd.DataFrame, list[str]]:
    """The Wald tests of each measure, and the notes on them. ``joint`` has those of all the measures."""
    tests = {(0, name): test for name, test in joint.tests.items()}
    if effects.within.n_measures > 1:
        tests = {
            (measure, name): hypothesis.test()
            for measure in range(effects.within.n_measures)
            for name, hypothesis in effects.hypotheses(measure).items()
        }
    columns = wald_columns(tests.values())
    del columns["partial_eta_sq"]
    notes = [note for test in tests.values() for note in test.notes]
    return pd.DataFrame(columns, effects.index(list(tests), ["term"])), notes
