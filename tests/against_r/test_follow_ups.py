"""Simple effects, contrasts, slopes and effect sizes, against emmeans, car, mvtnorm and effectsize."""

import json

import numpy as np  # noqa: F401 (the formulas use it)
import pandas as pd
import pytest
from against_r_support import REFERENCE, assert_close

from mvglm import MultivariateGLM

R = json.loads((REFERENCE / "follow_ups.json").read_text())
FACTORIAL, DOSES = pd.read_csv(REFERENCE / "factorial.csv"), pd.read_csv(REFERENCE / "doses.csv")


def fit(formula, data=FACTORIAL, **options):
    return MultivariateGLM.from_formula(formula, data, **options).fit()


def over_doses():
    return fit("y_0 + y_1 + y_3 + y_8 ~ group * site + x", DOSES, within={"dose": [0, 1, 3, 8]})


def cells(left="y1"):
    return fit(f"{left} ~ a * b + x").marginal_means(["a", "b"])


def curved():
    return fit("y2 ~ a * (np.log(w) + I(w**2))")


def simple_effects():
    means = fit("y1 ~ a * b * c + x", weights="w").marginal_means(["a", "b", "c"])
    return means.simple_effects(by="c").table.iloc[[0, 3, 1, 4, 2, 5]]


def split_plot():
    res = fit("y ~ block * crop + crop * feed", pd.DataFrame(R["field"]))
    return res.marginal_means("crop", error="block:crop").pairwise("bonferroni").table


def trends_by_group():
    means = over_doses().marginal_means(["group", "dose"])
    return means.factor_contrasts({"dose": "polynomial"}, by="group", adjust="holm").table


def crossed():
    means = over_doses().marginal_means(["group", "dose"])
    return means.factor_contrasts({"group": [1, -2, 1], "dose": [-1, 0, 0, 1]}).table


def simple_effects_empty_cell():
    res = fit("y1 ~ a * b", FACTORIAL.query("not (a == 'a1' and b == 'b2')"))
    return res.marginal_means(["a", "b"]).simple_effects(by="b").table


EXACT = {
    "simple_effects": simple_effects,
    "simple_effects_multivariate": lambda: (
        cells("y1 + y2 + y3").simple_effects(by="b", multivariate=True).table
    ),
    "simple_effects_within": lambda: (
        over_doses().marginal_means(["group", "dose"]).simple_effects(by="group").table
    ),
    "joint_test": lambda: (
        cells("y1 + y2 + y3").contrast([1, 1, -2], by="b").joint_test().table.loc[["pillai"]]
    ),
    "trends_by_group": trends_by_group,
    "crossed": crossed,
    "contrast_by": lambda: cells().contrast([[1, 1, -2], [1, -1, 0]], by="b", adjust="scheffe").table,
    "scheffe_additive": lambda: fit("y1 ~ a + b").marginal_means(["a", "b"]).pairwise("scheffe").table,
    "means_along": lambda: curved().marginal_means(["a", "w"], at={"w": [0.5, 2]}).table,
    "split_plot": split_plot,
    "adjusted_d": lambda: fit("y2 ~ a * b + x").marginal_means("a").pairwise().effect_sizes().table,
}
# R takes differences for slopes, and iterates for qf, ptukey and the noncentral t.
ITERATED = {
    "simple_effects_empty_cell": simple_effects_empty_cell,
    "slopes": lambda: fit("y2 ~ a * x * z + b").marginal_slopes("x", "a").table,
    "slope_pairs": lambda: fit("y2 ~ a * x * z + b").marginal_slopes("x", "a").pairwise("sidak").table,
    "slopes_transformed": lambda: curved().marginal_slopes("w", ["a", "w"], at={"w": [0.5, 2]}).table,
    "slopes_spline": lambda: fit("y2 ~ a * bs(x, df=4)").marginal_slopes("x", "a", at={"x": 0.3}).table,
    "slopes_within": lambda: over_doses().marginal_slopes("x", "dose").table,
    "games_howell": lambda: fit("y1 ~ a").marginal_means("a").pairwise("games-howell").table,
    "cohens_d": lambda: fit("y2 ~ b").marginal_means("b").pairwise().effect_sizes().table,
    "paired_d": lambda: (
        fit("y_0 + y_8 ~ 1", DOSES, within={"dose": 2})
        .marginal_means("dose")
        .pairwise()
        .effect_sizes(standardizer="difference")
        .table
    ),
}


@pytest.mark.parametrize("name", [*EXACT, *ITERATED])
def test_table(name):
    table = (EXACT | ITERATED)[name]()
    for column, expected in R[name].items():
        assert_close(table[column], expected, atol=1e-7 if name in ITERATED else 0, label=column)


@pytest.mark.parametrize(
    "name, means, control",
    [
        ("dunnett", lambda: fit("y3 ~ unit").marginal_means("unit"), "u12"),
        ("dunnett_covariates", lambda: fit("y3 ~ a * b + x + z").marginal_means(["a", "b"]), ("a1", "b1")),
        ("dunnett_within", lambda: over_doses().marginal_means("dose"), 0),
    ],
)
def test_dunnett(name, means, control):
    table = means().pairwise("dunnett", control=control).table
    assert_close(table.t, R[name]["t"])
    assert_close(table.pvalue, R[name]["pvalue"], rtol=0, atol=1e-4)
    assert_close(
        (table.upper - table.estimate) / table.se, R[name]["critical"] * len(table), rtol=0, atol=1e-3
    )
