"""How often the checks of the assumptions find fault with data that meet them."""

from __future__ import annotations

from functools import partial

import designs
import numpy as np
from scenario import Scenario, rejects, rejects_any

NORMALITY = {
    "mardia_skewness": "Mardia's skewness",
    "mardia_kurtosis": "Mardia's kurtosis",
    "henze_zirkler": "Henze-Zirkler",
    "shapiro_wilk": "Shapiro-Wilk",
}
VERDICTS = {"equal covariances": ["box_m", "levene"], "normal errors": list(NORMALITY)}


def wide_covariate(rng):
    """The covariate's spread is three times as large in one group, and the responses follow it closely."""
    study = designs.covariate(rng, ar1=False)
    data = study.data.assign(x=study.data.x.where(study.data.a != "a1", 3 * study.data.x))
    data[study.responses] = data[study.responses].add(5 * data.x, axis=0)
    return designs.Study(data, study.responses, study.predictors)


def simulate(design, rng):
    study = design(rng)
    fit = study.fit()
    page = fit.diagnostics()
    checks = page.table.index.get_level_values("check").to_numpy()
    raw, adjusted = page.table.pvalue.to_numpy(), page.table.pvalue_adjusted.to_numpy()
    pvalues = dict(zip(checks[::-1], raw[::-1], strict=True))  # of the first response, if there are several
    for name, own in VERDICTS.items():
        family = adjusted[np.isin(checks, own)]
        # Each verdict is as approximate as its checks, and errs on the safe side where they overlap.
        yield rejects_any(f"diagnostics: {name}", family, page, claim="conservative", band=0.025)
    yield rejects("diagnostics: outlier", pvalues["outlier"], page, claim="conservative")
    yield rejects("Levene", pvalues["levene"], page, claim="conservative")
    for check, name in NORMALITY.items():
        yield rejects(name, pvalues[check], page, claim="approximate")
    if study.within:
        yield rejects("Mauchly", pvalues["sphericity"], page, claim="approximate")

    box = fit.box_m()
    yield rejects("Box's M, chi-square", box.pvalue, box, claim="approximate")
    yield rejects("Box's M, F", box.table.pvalue_f.iloc[0], box, claim="approximate")
    symmetry = fit.compound_symmetry()
    yield rejects("compound symmetry", symmetry.pvalue, symmetry, claim="approximate")


DESIGNS = {name: partial(design, ar1=False) for name, design in designs.DESIGNS.items()}
DESIGNS["covariate"] = wide_covariate
DESIGNS["10 responses, 3 × 15"] = partial(designs.groups, sizes=[15] * 3, p=10, ar1=False)
DESIGNS["20 responses, 2 × 30"] = partial(designs.groups, sizes=[30] * 2, p=20, ar1=False)
SCENARIOS = [Scenario(name, partial(simulate, design), 1000) for name, design in DESIGNS.items()]
