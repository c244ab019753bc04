"""The level of the tests that do without normality or equal covariances.

The permutation tests get skewed errors with one covariance, and the Welch-James tests get normal errors
whose spread is largest in the smallest group. With 19 resamples, an exact test still has the level 5%.
"""

from __future__ import annotations

from functools import partial

import designs
import numpy as np
from scenario import Scenario, rejects

RESAMPLES = 19
RUNS = 600


def permuted(design, rng):
    study = design(rng, skewed=True)
    fit, options = study.fit(), {"n_resamples": RESAMPLES, "rng": rng, "progress": False}
    test = fit.permutation_test("a:t" if study.within else "a", **options)
    yield rejects("permutation, skewed errors", test.pvalue, test, claim="approximate")
    test = fit.dorr_test("a", **options) if "x" not in study.data else None
    if test is not None:  # U does not adjust for a covariate
        yield rejects("Dorr's U, skewed errors", test.pvalue, test)


def within_effect(rng):
    """A within main effect, whose test flips signs: under symmetry, and with a skew that grows in time."""
    options = {"n_resamples": RESAMPLES, "rng": rng, "progress": False}
    test = designs.within(rng).fit().permutation_test("t", **options)
    yield rejects("permutation of a within effect", test.pvalue, test, claim="approximate")
    study = designs.within(rng)
    lognormal = np.exp(study.data[study.responses]) - np.exp(0.5)
    study.data[study.responses] = lognormal * [1, 2, 3, 4]
    test = study.fit().permutation_test("t", **options)
    yield rejects("permutation of a within effect, lognormal errors", test.pvalue, test, claim="approximate")


def welch_james(design, rng):
    study = design(rng)
    fit, term = study.fit(), "a:t" if study.within else "a"
    test = fit.heteroscedastic_test(term)
    yield rejects("Johansen, unequal covariances", test.pvalue, test, claim="approximate")
    test = fit.heteroscedastic_test(term, method="bootstrap", n_resamples=RESAMPLES, rng=rng, progress=False)
    yield rejects("bootstrap, unequal covariances", test.pvalue, test, claim="approximate")


UNEQUAL = {
    "balanced": partial(designs.balanced, spreads=[3, 2, 1, 1]),
    "unbalanced": partial(designs.unbalanced, spreads=[3, 2, 1]),
    "within": partial(designs.within, spreads=[3, 2, 1]),
    "4 responses, 6 + 12 + 24": partial(designs.groups, sizes=[6, 12, 24], p=4, spreads=[4, 2, 1]),
}
SCENARIOS = [
    *(Scenario(name, partial(permuted, design), RUNS) for name, design in designs.DESIGNS.items()),
    *(Scenario(name, partial(welch_james, design), RUNS) for name, design in UNEQUAL.items()),
    Scenario("within", within_effect, RUNS),
]
