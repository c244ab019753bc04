"""The plots of fits by likelihood and with a sandwich covariance."""

import numpy as np
import pytest
from scipy import stats

from mvglm import MultivariateGLM, MvglmError

FITS = {
    "gaps": ("distance ~ sex", {}),
    "by group": ("distance ~ sex", {"cov_by": "sex"}),
    "growth curve": ("distance ~ sex * age", {"cov_struct": "ar1"}),
    "written": ("distance ~ sex + C(age)", {"cov_by": "sex", "cov_struct": "cs"}),
}


@pytest.fixture
def gaps(growth):
    return growth.drop(index=[3, 30, 60, 87, 100, 101])


@pytest.mark.parametrize("name", FITS)
def test_profiles_are_the_marginal_means(fit_long, gaps, drawn, bars, name):
    formula, fitting = FITS[name]
    res = fit_long(formula, gaps, fitting, missing="keep")
    ax, table = res.plot_profiles().axes[0], res.marginal_means(["sex", "age"]).table
    assert np.vstack(drawn(ax))[:, 1] == pytest.approx(table["mean"].to_numpy())
    assert bars(ax).reshape(-1, 2) == pytest.approx(table[["lower", "upper"]].to_numpy())
    assert ax.get_xlabel() == "age" and ax.get_xticks().tolist() == [8, 10, 12, 14]


@pytest.mark.parametrize("name", FITS)
def test_distances_with_gaps_keep_their_quantiles(fit_long, gaps, drawn, words, name):
    formula, fitting = FITS[name]
    res = fit_long(formula, gaps, fitting, missing="keep")
    figure = res.plot_residuals()
    visits = gaps.groupby("subject", observed=True).size()[res.resid_distance.index]
    expected = np.sort(stats.chi2.cdf(res.resid_distance, visits))
    assert stats.chi2.cdf(drawn(figure.axes[-1])[0][:, 1], 4) == pytest.approx(expected)
    assert f"the {(visits == 4).sum()} subjects without gaps" in words(figure)
    assert all(np.isfinite(points).all() for ax in figure.axes for points in drawn(ax))


def test_long_rows_are_standardised_by_their_occasion(fit_long, gaps, drawn):
    res = fit_long("distance ~ sex * age", gaps)
    ages = gaps.age[res.resid.index]
    expected = res.resid.distance / np.sqrt(np.diag(res.cov_resid))[(ages - 8) // 2]
    points = drawn(res.plot_residuals("scatter").axes[0])[0]
    assert points == pytest.approx(np.c_[res.fittedvalues.distance, expected])


def test_some_responses_of_a_fit_with_gaps(fit_long, gaps, drawn):
    res = fit_long("distance ~ sex", gaps, missing="keep")
    name = res.resid.columns[3]
    squares = np.sort(res.resid[name].dropna() ** 2) / res.cov_resid.loc[name, name]
    assert drawn(res.plot_residuals("distances", responses=name).axes[0])[0][:, 1] == pytest.approx(squares)


def test_without_gaps_the_likelihood_draws_what_least_squares_does(cars, drawn):
    model = MultivariateGLM.from_formula("mpg + hp + qsec ~ cylinders + wt", cars)
    for plot in (lambda res: res.plot_ellipses(), lambda res: res.plot_residuals()):
        for ours, exact in zip(
            plot(model.fit(cov_struct="unstructured")).axes, plot(model.fit()).axes, strict=True
        ):
            assert drawn(ours)[0] == pytest.approx(drawn(exact)[0], rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("fitting", [{"cov_by": "transmission"}, {"cov_type": "HC3"}])
def test_an_ellipse_is_where_the_wald_test_just_rejects(cars, drawn, fitting):
    res = MultivariateGLM.from_formula("mpg + hp ~ transmission", cars).fit(**fitting)
    for point in drawn(res.plot_ellipses(alpha=0.1).axes[0], "automatic")[0][::100]:
        assert res.test("Intercept", C=point).table.pvalue.item() == pytest.approx(0.1)


def test_a_sandwich_changes_the_bars_and_not_the_residuals(cars, drawn, bars):
    model = MultivariateGLM.from_formula("mpg + qsec ~ transmission", cars)
    res = model.fit(cov_type="HC2")
    manual = cars.mpg[cars.transmission == "manual"]
    assert bars(res.plot_profiles().axes[0])[1, 0] == pytest.approx(
        stats.ttest_1samp(manual, 0).confidence_interval()
    )
    ours, plain = (drawn(fit.plot_residuals("distances").axes[0])[0] for fit in (res, model.fit()))
    assert ours == pytest.approx(plain)


@pytest.mark.parametrize("fitting", [{"cov_struct": "csh"}, {"cov_type": "HC3"}])
@pytest.mark.parametrize("method", ["plot_he", "discriminant"])
def test_what_needs_h_and_e_is_refused(cars, method, fitting):
    res = MultivariateGLM.from_formula("mpg + qsec ~ transmission", cars).fit(**fitting)
    with pytest.raises(MvglmError, match=rf"{method}\(\) needs the H and E"):
        getattr(res, method)()
