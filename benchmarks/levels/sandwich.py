"""Sandwich tests and intervals where the covariances differ, and where the cases come in clusters."""

from dataclasses import replace
from functools import partial

import designs
import numpy as np
from scenario import Scenario, covers, rejects

SPREADS = (2, 1.5, 1, 1)  # the widest errors fall in the smallest group


def outcomes(res, name):
    claim = "conservative" if name == "HC3" else "approximate"
    manova, limits = res.manova(), res.conf_int().loc["y1", "a[T.a2]"]
    yield rejects(f"{name}: joint test", manova.table.pvalue["a", "wald"], manova, claim=claim)
    yield covers(f"{name}: coefficient", limits.lower, limits.upper, 0, res, claim="approximate")


def by_case(design, rng):
    study = design(rng, spreads=SPREADS)
    model = study.model()
    for cov_type in ("HC0", "HC1", "HC2", "HC3"):
        yield from outcomes(model.fit(cov_type=cov_type), cov_type)


def by_cluster(design, rng):
    """Each case of the design becomes a cluster of 2 to 5, which share half of their variance."""
    study = design(rng)
    cluster = np.repeat(study.data.index, 2 + study.data.index % 4)
    data = study.data.loc[cluster].reset_index(names="site")
    data[study.responses] += designs.errors(rng, len(data), len(study.responses))
    model = replace(study, data=data).model()
    for cov_type in ("cluster", "CR2"):
        yield from outcomes(model.fit(cov_type=cov_type, cov_kwds={"groups": "site"}), cov_type)


def wide_small_group(rng):
    model = designs.groups(rng, [6, 12, 24], spreads=(3, 1.5, 1)).model()
    for cov_type in ("HC2", "HC3"):
        yield from outcomes(model.fit(cov_type=cov_type), cov_type)


SCENARIOS = [
    Scenario(name, partial(function, design), runs=1000)
    for function in (by_case, by_cluster)
    for name, design in designs.DESIGNS.items()
]
SCENARIOS.append(Scenario("6, 12, 24; SD 3, 1.5, 1", wide_small_group, runs=1000))
