"""Special cases that have answers of their own: one response is OLS, and two groups is T²."""

import numpy as np
import patsy
import pytest
import statsmodels.formula.api as smf
from scipy import stats
from statsmodels.stats.anova import anova_lm
from support import YS, close, fit, sample

FORMULAS = [
    "1",
    "a",
    "0 + a",
    "0 + x",
    "a:b",
    "0 + a:b + x",
    "a/b",
    "x + a*b",
    "a:x",
    "0 + a:x + b",
    "a:b:c + a",
    "b:a + c:x:z",
    "a*b*c + x:a",
    "C(a, Sum)*C(b, Helmert) + z:x",
    "0 + C(a, Poly)*C(b, Diff)",
    "C(a, Sum):C(b, Sum):x + c",
    "C(a, Treatment('a2')) + np.log(z) + I(x**2)",
    "C(a, levels=['a3', 'a1', 'a2'])",
    "b + C(a, [[1], [2], [-4]])",
    "C(a, [[1, 2], [3, 4], [5, 7]])*x",
    "b*bs(x, df=4)",
    "bs(x, df=3):bs(z, df=3) + b",
    "cr(x, df=3, constraints='center') + standardize(z)*a",
    "center(center(x)) + I(x > 0) + I(a == 'a1')",
    "C(np.round(x / 2)) + z",
]


@pytest.mark.parametrize("rhs", FORMULAS)
def test_one_response_is_ols(rhs):
    data, new = sample(n=150), sample(n=150).sample(5, random_state=0)
    res, ols = fit(rhs, data, "y1"), smf.ols(f"y1 ~ {rhs}", data).fit()
    assert list(res.params.index) == list(ols.params.index) == res.model.exog_names
    close(res.model.exog, ols.model.exog)
    for name in ("params", "bse", "tvalues", "pvalues", "resid", "fittedvalues", "rsquared"):
        close(getattr(res, name)["y1"], getattr(ols, name), 1e-7)
    for name in ("llf", "aic", "bic", "nobs", "df_resid", "df_model"):
        close(getattr(res, name), getattr(ols, name))
    close(res.cov_params(), ols.cov_params(), 1e-7)
    close(res.get_prediction(new).table, ols.get_prediction(new).summary_frame(), 1e-7)
    close(res.predict(new)["y1"], ols.predict(new), 1e-7)


def test_precision_weights_are_wls():
    data = sample().assign(w=np.arange(72) % 4 + 0.5)
    res, wls = fit("a*x", data, "y2", weights="w"), smf.wls("y2 ~ a*x", data, weights=data.w).fit()
    for name in ("params", "bse", "resid", "rsquared"):
        close(getattr(res, name)["y2"], getattr(wls, name))
    close(res.llf, wls.llf)
    # By the standard errors, since statsmodels' t quantile has only nine digits on older scipy.
    found, expected = res.get_prediction().table, wls.get_prediction()
    close(found["mean"], expected.predicted_mean)
    close(found.mean_se, expected.se_mean)
    widths = (found.obs_ci_upper - found.obs_ci_lower) / (found.mean_ci_upper - found.mean_ci_lower)
    close(widths * found.mean_se, expected.se_obs)


@pytest.mark.parametrize(
    "rhs", ["a*b", "a + b + x + I(2 * x)", "a*b*x", "C(a, Sum)*C(b, Sum)", "a + cr(x, df=3)"]
)
@pytest.mark.filterwarnings("ignore:.*rank.deficient")
def test_a_rank_deficient_design_has_the_shortest_solution(rhs):
    data = sample(n=150).query("not (a == 'a1' and b == 'b2')")
    res, X = fit(rhs, data), np.asarray(patsy.dmatrix(rhs, data))
    inverse = np.linalg.pinv(X, 1e-10)
    close(res.params, inverse @ data[YS].to_numpy(), 1e-7, 1e-9)
    determined = np.isclose((inverse @ X).diagonal(), 1)
    assert list(res.bse.y1.notna()) == list(determined) and not determined.all()
    close(res.bse.y1[determined], np.sqrt((inverse**2).sum(axis=1) * res.cov_resid.y1.y1)[determined], 1e-7)
    assert any("rank deficient" in note for note in res.notes)


@pytest.mark.parametrize("typ", [1, 2, 3])
def test_anova_of_one_response(typ):
    ols = smf.ols("y1 ~ C(a, Sum) + C(b, Sum) + C(a, Sum):C(b, Sum)", sample()).fit()
    expected = anova_lm(ols, typ=typ).drop(["Residual", "Intercept"], errors="ignore")
    found = fit("a*b").anova(typ).table.loc["y1"].drop("Intercept")
    close(found[["ss", "F", "pvalue"]], expected[["sum_sq", "F", "PR(>F)"]])


def test_two_groups_is_hotellings_t_squared():
    one, other = (group[YS].to_numpy() for _, group in sample().groupby("b"))
    pooled = (np.cov(one.T) * (len(one) - 1) + np.cov(other.T) * (len(other) - 1)) / 70
    gap = one.mean(axis=0) - other.mean(axis=0)
    t_squared = gap @ np.linalg.solve(pooled, gap) * len(one) * len(other) / 72
    test = fit("b").manova(exact=True)["b"]
    close(test.t_squared, t_squared)
    close(
        test.table[["pvalue", "pvalue_exact"]], np.full((4, 2), stats.f.sf(t_squared * 68 / 210, 3, 68)), 1e-7
    )


def test_two_occasions_is_the_paired_t_test():
    rm, paired = fit("1", left="y1 + y2").repeated_measures(), stats.ttest_rel(sample().y1, sample().y2)
    close(rm.table.loc["response", ["pvalue", "pvalue_gg", "pvalue_hf", "pvalue_lb"]], [paired.pvalue] * 4)
    close(rm["response"].t_squared, paired.statistic**2)


def test_covariates_alone_give_the_canonical_correlations():
    X, Y = (np.linalg.qr(part - part.mean())[0] for part in (sample()[["x", "z"]], sample()[YS]))
    found = fit("x + z").test("x, z").discriminant()
    close(found.canonical_correlations, np.linalg.svd(X.T @ Y, compute_uv=False))
