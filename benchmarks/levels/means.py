"""Comparisons of marginal means: every adjustment, simple effects, slopes, and the limits of d."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import designs
import numpy as np
import pandas as pd
from scenario import Scenario, covers, rejects, rejects_any

from mvglm import MultivariateGLM

D = 0.8  # the true standardised difference, where there is one


def family(name, answer, claim, table=None):
    """The family-wise error and the joint coverage of some true nulls: by default the first response's."""
    if table is None:
        table = answer.table[answer.table.response == answer.table.response[0]]
    yield rejects_any(name, table.pvalue, answer, claim=claim)
    yield covers(name, table.lower, table.upper, 0, answer, claim=claim)


def best_contrast(means, covariance):
    """The weights, adding up to 0, that give the largest t."""
    steps = np.diff(np.eye(len(means)))
    return steps @ np.linalg.solve(steps.T @ covariance @ steps, steps.T @ means)


def with_effect(study, rows, responses):
    """The study with some responses of some rows raised by D, in errors of standard deviation 1."""
    return replace(study, data=study.data.assign(**{y: study.data[y] + D * rows for y in responses}))


def first_interval(name, answer, truth, **claim):
    return covers(name, answer.table.lower[0], answer.table.upper[0], truth, answer, **claim)


def between(design, rng):
    study = designs.DESIGNS[design](rng, 2)
    means = study.fit().marginal_means("a")
    yield first_interval("marginal mean", means, 0)
    yield from family(
        "pairwise: Tukey", means.pairwise(), "exact" if design == "balanced" else "conservative"
    )
    yield from family("pairwise: Dunnett", means.pairwise("dunnett", control="a1"), "exact")
    for adjust in ("bonferroni", "holm", "sidak", "scheffe"):
        yield from family(f"pairwise: {adjust.title()}", means.pairwise(adjust), "conservative")
    roy = means.pairwise("roy")
    yield from family("pairwise: Roy, all responses", roy, "conservative", roy.table)
    distances = means.distances()
    yield rejects_any("distances: Holm", distances.table.pvalue, distances, claim="conservative")
    if design != "covariate":  # whose means are correlated
        table = means.table.query("response == 'y1'")
        best = best_contrast(table["mean"].to_numpy(), np.diag(table.se**2))
        yield from family("best contrast: Scheffe", means.contrast(best, adjust="scheffe"), "exact")
    raised = with_effect(study, study.data.a == "a1", ["y1"]).fit().marginal_means("a")
    yield first_interval("Cohen's d", raised.pairwise("none").effect_sizes(), D)


def interactions(rng):
    means = designs.unbalanced(rng).fit().marginal_means(["a", "b"])
    effects, together = means.simple_effects(by="b"), means.simple_effects(by="b", multivariate=True)
    yield rejects("simple effect", effects.table.pvalue[0], effects)
    yield rejects("simple effect: Pillai", together.table.pvalue[0], together, claim="approximate")
    test = means.factor_contrasts({"a": [-1, 0, 1], "b": [1, -1]}).joint_test()
    yield rejects("joint test of a contrast", test.table.pvalue["pillai"], test)


def unequal_spreads(design, rng):
    """The largest spread is in the smallest group."""
    sizes = [10, 10, 10] if design == "balanced" else [8, 14, 24]
    means = designs.groups(rng, sizes, 1, spreads=[3, 1.5, 1]).fit().marginal_means("a")
    yield from family(
        "pairwise: Games-Howell, unequal spreads", means.pairwise("games-howell"), "approximate"
    )


def slopes(rng):
    by_group = designs.covariate(rng, 1).model("a * x").fit().marginal_slopes("x", "a")
    yield first_interval("marginal slope", by_group, designs.SLOPE)
    yield from family("pairwise slopes: Tukey", by_group.pairwise(), "conservative")


def within(rng):
    """The occasions are not spherical."""
    study = designs.within(rng)
    res = study.fit()
    means, cells = res.marginal_means("t"), res.marginal_means(["a", "t"])
    yield first_interval("marginal mean", means, 0)
    yield from family("pairwise: Tukey", means.pairwise(), "approximate")
    for adjust in ("bonferroni", "holm", "sidak", "scheffe"):
        yield from family(f"pairwise: {adjust.title()}", means.pairwise(adjust), "conservative")
    yield from family("pairwise: Dunnett", means.pairwise("dunnett", control=1), "approximate")
    yield from family("pairwise: Roy, all responses", cells.pairwise("roy", by="t"), "conservative")
    best = best_contrast(means.table["mean"].to_numpy(), res.cov_resid.to_numpy())
    yield from family("best contrast: Scheffe", means.contrast(best, adjust="scheffe"), "exact")
    effects = cells.simple_effects(by="a")
    yield rejects("simple effect", effects.table.pvalue[0], effects)

    # The first two occasions have the correlation 0.5, so their difference has the deviation 1 too.
    pairs = with_effect(study, 1, ["y1"]).fit().marginal_means("t").pairwise("none")
    yield first_interval("Cohen's d", pairs.effect_sizes(), D, claim="approximate")
    yield first_interval("Cohen's d of a difference", pairs.effect_sizes(standardizer="difference"), D)


def many_occasions(subjects, rng):
    """Ten occasions. Tukey's method warns with ten subjects, and just does not with eighteen."""
    study = replace(designs.groups(rng, [subjects], 10, ar1=False), within={"t": 10})
    means = study.model("1").fit().marginal_means("t")
    tukey, holm = means.pairwise(), means.pairwise("holm")
    name = f"{subjects} subjects, 10 occasions"
    yield rejects_any(f"pairwise: Tukey, {name}", tukey.table.pvalue, tukey, claim="approximate")
    yield rejects_any(f"pairwise: Holm, {name}", holm.table.pvalue, holm, claim="conservative")


def split_plot(rng):
    """Twelve whole plots in three groups, each with two subplots and an error of its own."""
    plot = np.repeat(np.arange(12), 2)
    y = 2 * rng.standard_normal(12)[plot] + rng.standard_normal(24)
    data = pd.DataFrame({"y": y, "a": [f"a{i // 4}" for i in plot], "unit": [f"u{i}" for i in plot]})
    res = MultivariateGLM.from_formula("y ~ a / unit + a * b", data.assign(b=["b1", "b2"] * 12)).fit()
    yield from family(
        "pairwise: Tukey, whole-plot error", res.marginal_means("a", error="a:unit").pairwise(), "exact"
    )


RUNS = 800
SCENARIOS = [
    *(Scenario(name, partial(between, name), RUNS) for name in ("balanced", "unbalanced", "covariate")),
    *(Scenario(name, partial(unequal_spreads, name), RUNS) for name in ("balanced", "unbalanced")),
    Scenario("unbalanced", interactions, RUNS),
    Scenario("covariate", slopes, RUNS),
    Scenario("within", within, RUNS),
    *(Scenario("within", partial(many_occasions, subjects), RUNS) for subjects in (10, 18)),
    Scenario("balanced", split_plot, RUNS),
]
