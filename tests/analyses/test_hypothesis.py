"""L B M = C as users write it."""

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, stats
from statsmodels.multivariate.manova import MANOVA
from support import YS, close, fit, said, sample

from mvglm import DataError, MvglmError, NotEstimableError, SingularCovarianceError

RES = fit("a + x")
L, M = np.array([[0, 1, -1, 0], [0, 0, 0, 2.0]]), np.array([[1, 0], [-1, 0], [0, 1.0]])


@pytest.mark.parametrize(
    "rows",
    [
        "a[T.a2] = a[T.a3], 2 * x",
        ["`a[T.a2]` - a[T.a3]", "x + x = 0"],
        pd.DataFrame({"x": [0, 2], "a[T.a3]": [-1, 0], "a[T.a2]": [1, 0]}),
        pd.DataFrame(L),
    ],
)
@pytest.mark.parametrize(
    "columns", ["y1 - y2, y3", ["y1 = y2", "y3"], pd.DataFrame(M, YS)[::-1], pd.DataFrame(M.T, columns=YS)]
)
def test_every_way_to_write_l_and_m(rows, columns):
    test = RES.test(rows, columns)
    close(test.L, L)
    close(test.M, M)
    close(test.estimate, L @ RES.params @ M)
    assert list(test.H.index) == ["y1 - y2", "y3"]


def test_h_and_e_by_their_formulas():
    X, C = RES.model.exog, np.array([[1, 2], [3, 4.0]])
    gap, test = L @ RES.params.to_numpy() @ M - C, RES.test(L, M, C)
    close(test.H, gap.T @ np.linalg.solve(L @ np.linalg.solve(X.T @ X, L.T), gap))
    close(test.E, M.T @ RES.resid.T.to_numpy() @ RES.resid.to_numpy() @ M)
    close(test.eigenvalues, linalg.eigvalsh(test.H, test.E)[::-1])
    statistic = -(68 - 1 / 2) * np.log(test.table.value["wilks"])
    close([test.bartlett.statistic, test.bartlett.pvalue], [statistic, stats.chi2.sf(statistic, 4)])


def test_what_is_redundant_is_reduced():
    test = RES.test(
        [*L, L[0] - L[1]], np.column_stack([M, M.sum(axis=1)]), [[1, 2, 3], [3, 4, 7], [-2, -2, -4]]
    )
    close(test.table, RES.test(L, M, [[1, 2], [3, 4]]).table)
    assert said(test, "L has 3 rows but rank 2") and said(test, "M has 3 columns but rank 2")


def test_a_constant_for_each_response():
    close(RES.test("x", C=pd.Series({"y3": 3, "y1": 1, "y2": 2})).table, RES.test("x", C=[1, 2, 3]).table)


def test_simultaneous_intervals():
    test = RES.test("x")
    t_squared = 3 * 68 / 66 * stats.f.isf(0.1, 3, 66)
    sizes = {"roy": t_squared**0.5, "bonferroni": stats.t.isf(0.05 / 3, 68), "none": stats.t.isf(0.05, 68)}
    for method, size in sizes.items():
        close(test.conf_int(0.1, method).upper, RES.params.loc["x"] + size * RES.bse.loc["x"], 1e-7)


def test_roys_interval_just_touches_zero_at_the_exact_p_value():
    test = RES.manova(exact=True)["a"]
    direction = test.discriminant().coef.LD1.to_numpy()
    along = RES.test(test.L, direction)
    F = along.table.F["wilks"]
    interval = test.conf_int(test.table.pvalue_exact["roy"])
    close((interval.upper - interval.estimate) / interval.se, [np.sqrt(2 * F)] * 6, 1e-6)


def test_a_term_as_the_error():
    res = fit("a + a:b + a:b:c", left="y1 + y2")
    manova = res.manova(error="a:b:c")
    close(manova["a"].E, res.manova()["a:b:c"].H)
    close(res.test(manova["a"].L, error="c:b:a").table, manova["a"].table)
    assert (
        manova["a"].df_error == 6
        and manova.table.loc["a:b:c"].isna().all(axis=None)
        and said(manova, "serves as")
    )
    with pytest.raises(SingularCovarianceError, match="3 responses need"):
        fit("a*b").manova(error="a:b")


def test_the_empty_cell_is_named():
    res = fit("a*b", sample().query("not (a == 'a1' and b == 'b2') and not (a == 'a3' and b == 'b1')"))
    with pytest.raises(NotEstimableError, match=r"b\[T.b2\] needs the empty cell \(a=a1, b=b2\)\."):
        res.test("b[T.b2]")
    assert res.test("b[T.b2] + a[T.a2]:b[T.b2]").df_hypothesis == 1
    with pytest.raises(NotEstimableError, match=r"Row 0 .*\(a=a3, b=b1\) is empty"):
        res.predict({"a": "a3", "b": "b1"})


def test_an_aliased_term_is_a_nan_row():
    res = fit("a + x + I(2 * x)")
    assert res.manova().table.loc["x"].isna().all(axis=None) and said(res.manova(), "aliased", "x, I(2 * x)")
    assert res.manova(1)["x"].df_hypothesis == 1 and res.anova().table.F.isna().sum() == 6
    with pytest.raises(NotEstimableError, match="aliased"):
        res.discriminant("x")


def test_notes_on_what_is_tested():
    assert said(fit("a*z").manova(), "test of a is at z = 0", "center(z)")
    assert not said(fit("a*x").manova(), "outside") and not said(fit("a*z").manova(2), "outside")
    assert said(fit("0 + a").manova(), "all 0") and not said(fit("0 + a + b").manova(2), "all 0")


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: RES.test([[1, 0]]), r"L has shape \(1, 2\).*4 coefficients"),
        (lambda: RES.test("x", [[1, 0, 0]]), r"M has shape \(1, 3\).*row for each of the 3 responses"),
        (lambda: RES.test(L, M, [1, 2]), r"C has shape \(2,\), but needs \(2, 2\)"),
        (lambda: RES.test("x2"), "Unknown coefficient 'x2'"),
        (lambda: RES.test("a"), "use manova"),
        (lambda: RES.test("x * x"), "Cannot read L"),
        (lambda: RES.test("x", "y1 = 3"), "takes no constant"),
        (lambda: RES.test("x = 1", C=2), "not in both"),
        (lambda: RES.test("x = 1, 2 * x = 3"), "contradicts"),
        (lambda: RES.test([0, 0, 0, 0]), "all zeros"),
        (lambda: RES.test([0, 0, 0, np.nan]), "missing or infinite"),
        (lambda: RES.test(None), "real numbers"),
        (lambda: RES.manova(5), "Choose from 1, 2, 3, 4"),
        (lambda: RES.manova(type=2), "Did you mean 'typ'"),
        (lambda: RES.manova(hotelling="r"), "'pillai-samson'"),
        (lambda: RES.manova()["a"].t_squared, "1 df"),
        (lambda: RES.test("x").conf_int(95), "between 0 and 1"),
    ],
)
def test_refusal(call, message):
    with pytest.raises(MvglmError, match=message):
        call()


def test_results_cannot_be_changed_through_their_frames():
    res = fit()
    manova, params = res.manova(), res.params
    with pytest.raises(AttributeError):
        manova.table = None
    params.iloc[:] = 0
    manova.table.iloc[:] = 0
    close(res.params, fit().params)
    close(manova["a"].table, fit().manova()["a"].table)


@pytest.mark.parametrize(
    "larger, smaller",
    [("a*b + x", "b + x"), ("a:b + x", "a + b"), ("bs(x, df=4)", "x"), ("a", "0 + I(1.0 * (a == 'a1'))")],
)
def test_compare_is_the_difference_of_the_errors(larger, smaller):
    big, small = fit(larger, weights="z"), fit(smaller, weights="z")
    test = big.compare(small)
    close(test.H, small.error_sscp - big.error_sscp)
    assert test.df_hypothesis == small.df_resid - big.df_resid


@pytest.mark.parametrize(
    "smaller, message",
    [
        (lambda: fit("b"), "not nested"),
        (lambda: fit("a", sample(1)), "other rows"),
        (lambda: fit("a", sample()[1:]), "72 and 71 cases"),
        (lambda: fit("a*x"), "Call it on the larger"),
        (lambda: fit("a", left="y1"), "different responses"),
    ],
)
def test_compare_refuses(smaller, message):
    with pytest.raises(MvglmError, match=message):
        RES.compare(smaller())


def test_prediction():
    res, new = fit("a + center(x)"), sample(1).head(3).set_axis(list("uvw"))
    expected = res.predict(new)
    holed = res.predict(new.assign(x=[np.nan, *new.x[1:]]))
    assert holed.loc["u"].isna().all() and holed[1:].equals(expected[1:])
    close(res.predict(new.loc["v"]), expected.loc[["v"]])
    assert res.predict(new[:0]).shape == (0, 3)
    with pytest.raises(DataError, match="'a9', which the fit never saw"):
        res.predict(new.assign(a="a9"))
    with pytest.raises(DataError, match="all the fitted rows"):
        fit("I(x - x.mean())").predict(new)


def test_new_rows_take_the_fitted_order_of_categories():
    res = fit("I(a > 'a3')", sample().astype({"a": pd.CategoricalDtype(["a2", "a3", "a1"], ordered=True)}))
    close(res.predict(sample()), res.fittedvalues)


def test_code_written_for_statsmodels_runs():
    hypotheses = [("strings", ["x"], ["y1 - y2", "y3"]), ("arrays", L, M, np.ones((2, 2))), ("plain", L)]
    ours, theirs = (
        RES.mv_test(hypotheses),
        MANOVA.from_formula("y1 + y2 + y3 ~ a + x", sample()).mv_test(hypotheses),
    )
    assert ours.summary_frame.index.equals(theirs.summary_frame.index)
    assert ours["arrays"].keys() == theirs["arrays"].keys() and "Pillai" in str(
        ours.summary(True, True, True)
    )
    close(ours["arrays"]["stat"]["Value"], RES.test(L, M, 1).table.value)
    assert list(RES.model.mv_test(skip_intercept_test=True).results) == ["a", "x"]
