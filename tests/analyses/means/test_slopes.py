"""Slopes, and where marginal means hold covariates and nested factors."""

import numpy as np
import pandas as pd
import pytest
from support import YS, close, fit, said, sample

from mvglm import MultivariateGLM, MvglmError


def predicted_slopes(res, name, point, step, **others):
    rows = pd.DataFrame({"a": ["a1", "a2", "a3"], **others})
    ahead, behind = (res.predict(rows.assign(**{name: point + sign * step})) for sign in (1, -1))
    return ((ahead - behind) / (2 * step)).unstack()


@pytest.mark.parametrize(
    "rhs",
    ["a*z", "a:z", "a*standardize(z)", "a*np.log(z) + I(z**2)", "a*bs(z, df=4)", "a*cr(z, df=3)", "a*z*x"],
)
def test_a_slope_is_the_derivative_of_the_prediction(rhs):
    res = fit(rhs)
    expected = predicted_slopes(res, "z", 3.7, 1e-5, x=sample().x.mean())
    close(res.marginal_slopes("z", "a", at={"z": 3.7}).table.slope, expected, 1e-7, 1e-8)


@pytest.mark.parametrize("scale, shift", [(1e-9, 0), (1e9, 0), (1e9, -4e9), (1, 1e9)])
def test_a_slope_follows_the_units_of_its_covariate(scale, shift):
    rhs, moved = "a*bs(z, df=4)", sample().assign(z=lambda d: d.z * scale + shift)
    slopes = fit(rhs, moved).marginal_slopes("z", "a", at={"z": 4 * scale + shift})
    close(slopes.table.slope * scale, fit(rhs).marginal_slopes("z", "a", at={"z": 4}).table.slope, 1e-5)


def test_a_slope_at_the_end_of_a_spline_is_taken_inward():
    low = sample().z.min()
    spline, cubic = (
        fit(rhs).marginal_slopes("z", at={"z": low}) for rhs in ("bs(z, df=3)", "z + I(z**2) + I(z**3)")
    )
    close(spline.table.slope, cubic.table.slope, 1e-6)


def test_a_hinge_is_flat_on_one_side_and_a_step_has_no_slope():
    res = fit("np.maximum(z - 4, 0)")
    slopes = res.marginal_slopes("z", "z", at={"z": [3.9, 4.1]}).table.slope
    close(slopes[::2], np.zeros(3))
    close(slopes[1::2], res.params.iloc[1])
    with pytest.raises(MvglmError, match="no derivative"):
        fit("np.floor(z)").marginal_slopes("z", at={"z": 4})


def test_the_slope_of_a_transform_is_its_coefficient():
    res = fit("a + np.log(z)")
    close(res.marginal_slopes("np.log(z)").table[["slope", "se"]].T, [res.params.iloc[-1], res.bse.iloc[-1]])


def test_a_slope_needs_no_cell_that_its_terms_do_not():
    res = fit("a*b + a*x", sample().query("not (a == 'a1' and b == 'b2')"))
    slopes = res.marginal_slopes("x", "a")
    assert res.marginal_means("a").table["mean"].isna().any()
    close(slopes.table.slope[::3], res.params.loc["x"])
    close(slopes.simple_effects(multivariate=True).table.F, [res.manova()["a:x"].table.F["pillai"]])


def test_means_along_a_line_have_the_working_hotelling_band():
    means = fit("x", left="y1").marginal_means("x", at={"x": [-1, 0, 9]})
    assert means.table.x.tolist() == [-1, 0, 9] and said(means, "outside the data")
    close(means.pairwise("scheffe").table.pvalue, means.pairwise("none").table.pvalue)


@pytest.mark.parametrize("rhs", ["b * time", "b + C(time) + b:time"])
def test_a_numeric_occasion_gives_the_means_at_its_values(rhs):
    long = sample().reset_index().melt(["index", "b"], YS, var_name="time", value_name="y")
    long["time"] = long.time.map({"y1": 0, "y2": 1, "y3": 4})
    res = MultivariateGLM.from_long(f"y ~ {rhs}", long, subject="index", within="time").fit()
    table = res.marginal_means(["b", "time"]).table
    assert table.time.tolist() == [0, 1, 4] * 2
    close(table["mean"], res.predict(table[["b", "time"]]).y)


def test_a_filled_covariate_is_held_at_its_own_mean():
    data = sample().assign(z=lambda d: d.z.mask(d.x > 1))
    filled, plain = fit("a + z.fillna(0)", data), fit("a + z", data.fillna(0))
    for at in (None, {"z": 3}):
        close(filled.marginal_means("a", at=at).table["mean"], plain.marginal_means("a", at=at).table["mean"])


@pytest.mark.parametrize("rhs", ["a/{}", "(a/{})*c"])
@pytest.mark.parametrize("by", ["a", "c", None])
def test_proportional_means_do_not_depend_on_the_inner_labels(rhs, by):
    data, by = sample().assign(ward=lambda d: d.a + d.b), by if by != "c" or "c" in rhs else "a"
    shared, own = (
        fit(rhs.format(inner), data).marginal_means(by, weights="proportional").table
        for inner in ("b", "ward")
    )
    assert own["mean"].notna().all()
    close(shared[["mean", "se"]], own[["mean", "se"]])


def test_slopes_and_effect_sizes_are_drawn():
    plt = pytest.importorskip("matplotlib.pyplot")
    slopes = fit("a*x").marginal_slopes("x", "a")
    for answer in (slopes, fit("x").marginal_slopes("x"), slopes.pairwise().effect_sizes()):
        figure = answer.plot()
        assert len(figure.axes) == (3 if len(answer.table) > 3 else 1)
        plt.close(figure)


@pytest.mark.parametrize(
    "rhs, call, message",
    [
        ("a + x", lambda res: res.marginal_slopes("a"), "factor_contrasts"),
        ("a + b", lambda res: res.marginal_means("a", at={"b": "b1"}), "at= is for covariates"),
        ("a + x", lambda res: res.marginal_slopes("z"), "Unknown covariate 'z'"),
        ("a + x", lambda res: res.marginal_means("x", at={"x": [1, 1]}), "without repeats"),
        ("a + x", lambda res: res.marginal_means("a", error={"a": "x"}), "one term"),
        ("bs(x, df=3)", lambda res: res.marginal_slopes("bs(x, df=3)"), "several columns"),
        ("x + x.rank()", lambda res: res.marginal_slopes("x"), "cannot follow x"),
    ],
)
def test_refusal(rhs, call, message):
    with pytest.raises(MvglmError, match=message):
        call(fit(rhs))
