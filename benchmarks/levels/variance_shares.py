"""The coverage of the limits of partial η², where the first group differs from the rest."""

from dataclasses import replace
from functools import cache, partial

import designs
import numpy as np
from scenario import Scenario, covers

SHIFT = np.array([1.0, 0.5, 0.0, 0.25])


def shifted(study, values):
    data = study.data.copy()
    data[study.responses] = values + np.outer(data.a == "a1", SHIFT[: len(study.responses)])
    return replace(study, data=data, within={"t": len(study.responses)})


@cache
def fixed(design):
    """One draw of the design, which every run shares, and its population H and covariance."""
    study = design(np.random.default_rng(0))
    p = len(study.responses)
    res = study.fit()
    # The residuals leave the estimates as they are, so that these are the true means'.
    H = shifted(study, res.resid.to_numpy()).fit().manova()["a"].H.to_numpy()
    return study, H, 0.5 ** np.abs(np.subtract.outer(range(p), range(p)))


def simulate(design, rng):
    study, H, covariance = fixed(design)
    p = len(study.responses)
    res = shifted(study, designs.errors(rng, len(study.data), p)).fit()
    anova, manova, rm = res.anova(), res.manova(), res.repeated_measures()

    def coverage(name, tests, key, noncentrality, **claim):
        sizes = tests.effect_sizes()
        row, limits = tests.table.loc[key], sizes.table.loc[key]
        truth = noncentrality / (noncentrality + row.df_num + row.df_denom + 1)
        return covers(name, limits.lower, limits.upper, truth, sizes, **claim)

    yield coverage("partial eta-squared: anova", anova, ("y1", "a"), H[0, 0])
    # Pillai's V/s in the population, where the shift makes one root.
    root = np.trace(np.linalg.solve(covariance, H)) / res.nobs
    sizes = manova.effect_sizes()
    limits, truth = sizes.table.loc["a", "pillai"], root / (1 + root) / len(manova["a"].eigenvalues)
    yield covers(
        "partial eta-squared: Pillai",
        limits.lower,
        limits.upper,
        truth,
        sizes,
        claim="approximate",
        band=0.04,
    )
    centre = np.eye(p) - 1 / p
    noncentrality = np.trace(centre @ H) / np.trace(centre @ covariance) * (p - 1)
    yield coverage(
        "partial eta-squared: within, not spherical", rm, "a:t", noncentrality, claim="approximate"
    )


SCENARIOS = [Scenario(name, partial(simulate, design), runs=1000) for name, design in designs.DESIGNS.items()]
