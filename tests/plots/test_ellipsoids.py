"""The HE and the confidence ellipses, against matrices computed from the rows."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from mvglm import MvglmError, NotEstimableError, SingularCovarianceError, datasets


def form(points, matrix):
    return np.einsum("ij,ij->i", points, np.linalg.solve(matrix, points.T).T)


def one_way(data, columns, factor):
    """H, E and the error df."""
    Y = data[columns].to_numpy(float)
    within = Y - data.groupby(factor, observed=True)[columns].transform("mean").to_numpy()
    between = Y - within - Y.mean(axis=0)
    return between.T @ between, within.T @ within, len(Y) - data[factor].nunique()


def test_he_has_the_shapes_of_h_and_e_in_every_panel(fit, iris, drawn, words):
    names = list(iris.columns[:3])
    figure = fit(" + ".join(names) + " ~ species", iris).plot_he()
    noise = np.random.default_rng(0).normal(size=(100_000, 2, 2))
    null = stats.wishart(147, np.eye(2)).rvs(len(noise), random_state=1)
    roots = np.linalg.eigvals(np.linalg.solve(null, noise @ noise.transpose(0, 2, 1))).real.max(axis=1)
    for ax, (i, j) in zip(figure.axes, [(0, 1), (0, 2), (1, 2)], strict=True):
        pair = [names[i], names[j]]
        (H, E, e), centre = one_way(iris, pair, "species"), iris[pair].mean().to_numpy()
        assert form(drawn(ax, "E: error")[0] - centre, E / e) == pytest.approx(1)
        critical = np.quantile(roots, 0.95)
        assert form(drawn(ax, "H: species")[0] - centre, H / e / critical) == pytest.approx(1, rel=0.02)
    assert [ax.get_xlabel() for ax in figure.axes[1:]] == names[:2]
    assert [ax.get_ylabel() for ax in figure.axes[:2]] == names[1:]
    assert "two responses alone" in words(figure)


@pytest.mark.parametrize(
    ("term", "typ"), [("transmission", 3), ("cylinders:transmission", 3), ("transmission", 1)]
)
def test_h_touches_e_when_alpha_is_the_pairs_pvalue(fit, cars, drawn, term, typ):
    pair = fit("mpg + hp ~ cylinders * transmission", cars)
    pvalue = pair.manova(typ, exact=True).table.loc[(term, "roy"), "pvalue_exact"]
    res = fit("wt + hp + qsec + mpg ~ cylinders * transmission", cars)
    ax = res.plot_he(term, responses=["mpg", "hp"], typ=typ, alpha=pvalue).axes[0]
    edge = drawn(ax, f"H: {term}")[0] - cars[["mpg", "hp"]].mean().to_numpy()
    assert form(edge, pair.cov_resid.to_numpy()).max() == pytest.approx(1, rel=1e-3)
    assert (len(edge) == 2) == (term == "transmission")


def test_one_response_gives_intervals(fit, cars, drawn):
    res = fit("qsec ~ cylinders", cars)
    F = stats.f_oneway(*(g.qsec for _, g in cars.groupby("cylinders", observed=True))).statistic
    E, H = (np.ptp(line[:, 0]) for line in drawn(res.plot_he().axes[0]))
    assert pytest.approx(F / stats.f.isf(0.05, 2, 29)) == (H / E) ** 2
    four = cars.qsec[cars.cylinders == "four"]
    half = stats.t.isf(0.025, 29) * E / 2 / np.sqrt(len(four))
    assert drawn(res.plot_ellipses().axes[0], "four")[0][:, 0] == pytest.approx(
        four.mean() + half * np.r_[-1:2]
    )


@pytest.mark.parametrize(("unit", "offset"), [(1, 0), (1e-30, 0), (1e30, 0), (1, 1e12 + 12345), (1, -1e9)])
def test_ellipses_are_hotellings_in_any_unit(fit, cars, drawn, unit, offset):
    ax = (
        fit("mpg + hp ~ cylinders", cars.assign(mpg=cars.mpg * unit + offset))
        .plot_ellipses(alpha=0.1)
        .axes[0]
    )
    shift = ax.get_xlabel().removeprefix("mpg").replace(",", "").replace(" ", "").replace("−", "-")
    assert bool(shift) == bool(offset)
    _, E, e = one_way(cars, ["mpg", "hp"], "cylinders")
    for level, group in cars.groupby("cylinders", observed=True):
        edge, centre = ((xy - [float(shift or 0) + offset, 0]) / [unit, 1] for xy in drawn(ax, level))
        assert centre[0] == pytest.approx(group[["mpg", "hp"]].mean().to_numpy(), rel=1e-4)
        t_squared = 2 * e / (e - 1) * stats.f.isf(0.1, 2, e - 1)
        assert form(edge - centre, E / e / len(group)) == pytest.approx(t_squared, rel=1e-3)


def test_ellipses_adjust_for_covariates(fit, cars, drawn, words):
    figure = fit("mpg + hp ~ transmission + wt", cars).plot_ellipses()
    X, Y = np.c_[np.ones(32), cars.transmission == "manual", cars.wt], cars[["mpg", "hp"]].to_numpy(float)
    B, row = np.linalg.lstsq(X, Y, rcond=None)[0], np.array([1, 1, cars.wt.mean()])
    cov = (Y - X @ B).T @ (Y - X @ B) / 29 * (row @ np.linalg.solve(X.T @ X, row))
    edge = drawn(figure.axes[0], "manual")[0]
    assert form(edge - row @ B, cov) == pytest.approx(58 / 28 * stats.f.isf(0.05, 2, 28))
    assert "Held at wt = 3.217" in words(figure)


def test_measures_are_the_axes_of_a_doubly_multivariate_design(fit, drawn):
    data = datasets.load("obrien_kaiser")
    formula = " + ".join(data.columns[2:]) + " ~ gender"
    res = fit(formula, data, within={"hour": 5}, measures=["pre", "post", "fup"])
    edge, centre = drawn(res.plot_ellipses(responses=["fup", "pre"]).axes[0], "male, 3")
    men, (_, E, e) = data[data.gender == "male"], one_way(data, ["fup_3", "pre_3"], "gender")
    assert centre[0] == pytest.approx([men.fup_3.mean(), men.pre_3.mean()])
    assert form(edge - centre, E / e / len(men)) == pytest.approx(
        2 * e / (e - 1) * stats.f.isf(0.05, 2, e - 1)
    )
    with pytest.raises(MvglmError, match="only between-subject"):
        res.plot_ellipses("hour", responses=["pre_1", "pre_2"])


def test_what_the_data_do_not_determine_is_named_and_not_drawn(fit, cars, drawn, words):
    cars = cars[(cars.cylinders != "six") | (cars.transmission != "manual")]
    res = fit("mpg + hp ~ cylinders * transmission", cars)
    figure = res.plot_ellipses("cylinders")
    assert not drawn(figure.axes[0], "six") and "not drawn: (six)" in words(figure)
    with pytest.raises(NotEstimableError, match="no mean to draw"):
        res.plot_ellipses([])
    aliased = fit("mpg + hp ~ cylinders + wt + I(2 * wt)", cars)
    assert "aliased" in words(aliased.plot_he())
    with pytest.raises(NotEstimableError, match="aliased"):
        aliased.plot_he("wt")


def test_many_responses_are_capped_and_need_only_regular_pairs(fit, words):
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(8, 9)), columns=list("abcdefghi"))
    res = fit(" + ".join(data) + " + I(2 * a) ~ group", data.assign(group=list("xy") * 4))
    figure = res.plot_he()
    assert len(figure.axes) == 15 and "first 6 of 10 responses" in words(figure)
    with pytest.raises(SingularCovarianceError, match="linearly dependent"):
        res.plot_he(responses=["a", "I(2 * a)"])
