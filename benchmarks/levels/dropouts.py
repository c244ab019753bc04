"""Fits by likelihood when subjects leave after a low value, beside the fits that drop those subjects.

Two equal arms have the same mean, 0, at four visits. The variance doubles from the first visit to the last,
and neighbouring visits correlate at 0.7. After each visit a subject leaves with a chance that rises as the
value just seen falls, so that about 30% miss the last visit.
"""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd
from scenario import Scenario, bias, covers, rejects
from scipy import special

from mvglm import MultivariateGLM, MvglmError

VISITS = np.arange(4)
DEVIATIONS = np.sqrt(1 + VISITS / 3)
ROOT = np.linalg.cholesky(0.7 ** np.abs(VISITS[:, None] - VISITS) * np.outer(DEVIATIONS, DEVIATIONS))
METHODS = {"kenward-roger": "Kenward-Roger", "satterthwaite": "Satterthwaite"}


def trial(rng, subjects):
    values = rng.normal(size=(subjects, 4)) @ ROOT.T
    leaves = rng.random((subjects, 3)) < special.expit(-2.5 - 1.2 * values[:, :3])
    values[:, 1:][leaves.cumsum(axis=1) > 0] = np.nan
    return pd.DataFrame(values).add_prefix("y").assign(arm=np.tile(["a", "b"], subjects // 2))


def likelihood_ratio_and_sandwich(data, model):
    no_arms = MultivariateGLM.from_formula("y0 + y1 + y2 + y3 ~ 1", data, within={"visit": 4}, missing="keep")
    try:
        ratio = model.fit(reml=False).compare(no_arms.fit(reml=False))
    except MvglmError:
        return
    yield rejects("likelihood ratio: arm", ratio.table.pvalue.item(), ratio, claim="approximate")
    tests = model.fit(cov_struct="ar1", cov_type="HC2").repeated_measures()
    yield rejects("HC2 on ar1: arm x visit", tests.table.pvalue["arm:visit"], tests, claim="conservative")


def simulate(subjects, rng):
    data = trial(rng, subjects)
    model = MultivariateGLM.from_formula("y0 + y1 + y2 + y3 ~ arm", data, within={"visit": 4}, missing="keep")
    for df_method, name in METHODS.items():
        try:
            res = model.fit(df_method=df_method)
        except MvglmError:  # too few subjects reached the last visit
            return
        tests = res.repeated_measures()
        yield rejects(f"{name}: arm x visit", tests.table.pvalue["arm:visit"], tests, claim="approximate")
        means = res.marginal_means("visit")
        last = means.table.iloc[-1]
        yield covers(f"{name}: last mean", last.lower, last.upper, 0, means, claim="approximate")
    yield bias("subjects kept: last mean", last["mean"], 0, means, claim="approximate", band=0.05)
    yield from likelihood_ratio_and_sandwich(data, model)
    # Dropping is shown for comparison, and claims only to lie within a standard deviation of the truth.
    dropped = data.dropna().groupby("arm").y3.mean().mean()
    yield bias("subjects dropped: last mean", dropped, 0, claim="approximate", band=DEVIATIONS[-1])


SCENARIOS = [Scenario(f"{n} subjects", partial(simulate, n), runs=1000) for n in (16, 30, 50, 100)]
