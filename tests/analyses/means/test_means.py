"""Marginal means, beyond what emmeans computes."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import YS, close, fit, said, sample

from mvglm import MvglmError
from mvglm.inference import multiplicity

FIGURES = ["estimate", "se", "t", "pvalue", "lower", "upper"]


def test_a_covariate_is_held_and_then_transformed():
    res = fit("a*np.log(z) + x + I(x**2)")
    grid = pd.DataFrame({"a": ["a1", "a2", "a3"], "z": sample().z.mean(), "x": 0.5})
    close(res.marginal_means("a", at={"x": 0.5}).table["mean"], res.predict(grid).unstack())
    assert said(res.marginal_means("a", at={"x": 99}), "outside the data")


def test_a_nested_factor_is_averaged_within_its_parent():
    data = sample().assign(ward=lambda d: d.a + d.b + d.c.where(d.a == "a1", ""))
    res, wards = fit("a/ward", data), data.groupby(["a", "ward"])[YS].mean()
    close(res.marginal_means("a").table["mean"], wards.groupby("a").mean().unstack())
    close(
        res.marginal_means("a", weights="proportional").table["mean"], data.groupby("a")[YS].mean().unstack()
    )
    inner = res.marginal_means("ward").table.query("response == 'y2'").set_index(["a", "ward"])
    assert list(inner.index) == list(wards.index)
    close(inner["mean"], wards.y2)
    close(res.marginal_means(None).table["mean"], wards.groupby("a").mean().mean())


def test_a_difference_may_be_estimable_where_the_means_are_not():
    res = fit("a*b + c", sample().query("not (a == 'a1' and b == 'b2')"))
    means = res.marginal_means("c")
    assert means.table["mean"].isna().all() and said(means, "Not estimable", "(a=a1, b=b2)")
    close(means.pairwise().table.pvalue, res.pvalues.loc["c[T.c2]"])
    close(means.contrast([-1, 1]).table.estimate, res.params.loc["c[T.c2]"])
    close(means.distances().table.t_squared, [res.manova()["c"].t_squared])


@pytest.mark.parametrize(
    "weights",
    [[1, 0, -1], {"a1": 1, "a3": -1}, "a1 - a3", {"mine": "a1 - a3"}, pd.Series({"a3": -1, "a1": 1})],
)
def test_a_contrast_of_two_is_their_pair(weights):
    means = fit().marginal_means("a")
    close(means.contrast(weights).table[FIGURES], means.pairwise("none").table.iloc[1::3][FIGURES])


def test_every_pair_of_a_mixed_grid_is_a_contrast():
    means = fit("b", within={"time": 3}).marginal_means(["b", "time"])
    first, second = np.triu_indices(6, 1)
    close(
        means.pairwise("holm").table[FIGURES],
        means.contrast(np.eye(6)[first] - np.eye(6)[second], adjust="holm").table[FIGURES],
    )
    with pytest.raises(MvglmError, match="with by="):
        means.distances()


def test_roys_intervals_are_those_of_the_hypothesis():
    res = fit("a")
    pairs = res.marginal_means("a").pairwise("roy")
    expected = (
        res.test("-a[T.a2], -a[T.a3], a[T.a2] - a[T.a3]").conf_int().sort_index(level=1, sort_remaining=False)
    )
    close(pairs.table[["lower", "upper"]], expected[["lower", "upper"]])
    assert "3 pairs of all responses together" in pairs.summary().as_text()


def test_roys_intervals_for_occasions_are_hotellings():
    res = fit("1", within={"time": 3})
    table = res.marginal_means("time").pairwise("roy").table
    close(table.pvalue, stats.f.sf(table.t**2 * 70 / (71 * 2), 2, 70), 1e-7)


def test_distances_between_occasions_use_the_differences():
    res = fit("1", left="y1 + y2 + y3 + z", within={"time": 2}, measures=["u", "v"])
    close(res.marginal_means("time").distances().table.t_squared, [res.repeated_measures()["time"].t_squared])


def test_many_tukey_p_values_are_interpolated_closely():
    t = np.linspace(0, 6, 301)
    close(
        multiplicity.pvalues("tukey", t, 40, rank=24, means=25)[5::37],
        stats.studentized_range.sf(t[5::37] * 2**0.5, 25, 40),
        1e-6,
    )


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda res: res.marginal_means("x"), r"covariate.*C\(x\)"),
        (lambda res: res.marginal_means("c"), "Unknown factor 'c'"),
        (lambda res: res.marginal_means("a", at={"z": 1}), "Unknown covariate 'z'"),
        (lambda res: res.marginal_means("a", at={"x": [1, 2]}), "one number"),
        (lambda res: res.marginal_means("a", weights="cells"), "'proportional'"),
        (lambda res: res.marginal_means("a").pairwise(by="b"), "one of those given"),
        (lambda res: res.marginal_means("a").pairwise("fdr"), "'tukey'"),
        (lambda res: res.marginal_means("a").contrast([1, -1]), "3 levels"),
        (lambda res: res.stepdown("a", order=["y1", "y4"]), "Unknown response 'y4'"),
    ],
)
def test_refusal(call, message):
    with pytest.raises(MvglmError, match=message):
        call(fit())
