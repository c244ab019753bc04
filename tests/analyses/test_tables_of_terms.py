"""manova() and anova(): the order of the terms, their errors, their summaries and their effect sizes."""

import csv

import numpy as np
import pytest
import statsmodels.formula.api as smf
from scipy import stats
from support import close, fit, said, sample

from mvglm import MultivariateGLM, MvglmError, datasets

RES = fit("a * b + x")


def test_type_one_in_any_order():
    table = RES.anova(1, order=["b", "a", "b:a"]).table.loc["y1"]
    assert list(table.index) == ["Intercept", "b", "a", "a:b", "x"]
    errors = [fit(rhs).error_sscp.y1["y1"] for rhs in ("1", "b", "a + b", "a * b", "a * b + x")]
    close(table.ss[1:], -np.diff(errors))
    close(RES.manova(1, order=["x"])["x"].H, fit("x").manova(1)["x"].H)


@pytest.mark.parametrize(
    "arguments, message",
    [
        ({"order": ["b"]}, "Pass typ=1"),
        ({"typ": 1, "order": ["a:b", "b:a"]}, "twice"),
        ({"typ": 1, "order": {"a", "b"}}, "no order"),
        ({"error": {"a": "a"}}, "its own error"),
        ({"error": {"a": "d"}}, "Unknown term 'd'"),
        ({"error": {"a:b": "a", "b:a": "b"}}, "two error terms"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(MvglmError, match=message):
        RES.anova(**arguments)


def test_each_term_has_its_own_error():
    res = fit("a * b + c", left="y1 + y2")
    plain, own = res.anova().table.loc["y2"], res.anova(error={"a": "b:a"}).table.loc["y2"]
    F = plain.ss["a"] / plain.ss["a:b"]
    close(own.loc["a", ["F", "df_denom", "pvalue"]], [F, 2, stats.f.sf(F, 2, 2)])
    close(own.drop("a"), plain.drop("a"))
    table = res.manova(error={"a": "a:b"}).table
    close(table.loc["a"], res.manova(error="a:b").table.loc["a"])
    close(table.drop("a"), res.manova().table.drop("a"))
    assert res.anova(error="a:b").table.F.isna().tolist() == [False] * 4 + [True] + [False] * 4 + [True]


def test_an_error_term_with_too_few_df_costs_only_its_own_test():
    manova = RES.manova(error={"a": "a:b"})
    assert manova.table.F["a"].isna().all() and manova.table.F["b"].notna().all()
    assert said(manova, "No multivariate test for a", "there are 2")


def test_an_anova_summary_is_whole():
    ols, text = smf.ols("y2 ~ a * b + x", sample()).fit(), RES.anova().summary().as_csv()
    numbers = [
        float(cell)
        for line in text.splitlines()
        for cell in line.split(",")
        if cell[:1].isdigit() and "." in cell
    ]
    expected = [ols.ess, ols.fvalue, ols.f_pvalue, ols.ssr, ols.mse_resid, ols.mse_model, ols.centered_tss]
    for value in [*expected, ols.rsquared, ols.rsquared_adj, np.sqrt(ols.mse_resid)]:
        assert np.isclose(numbers, value, rtol=1e-9, atol=0).any(), value
    rows = {row[1]: row for row in csv.reader(text.splitlines()) if len(row) > 4}
    assert [float(rows[name][3]) for name in ("Whole model", "Error", "Corrected total")] == [6, 65, 71]
    assert len(RES.anova().summary().tables) == 1 and RES.anova().summary().tables[0].equals(
        RES.anova().table
    )


def test_one_exact_f_is_printed_once():
    manova = RES.manova()
    text = manova.summary().as_text()
    assert text.count(f"{manova.table.F['b', 'wilks']:.2f}") == 1 and text.count("Wilks") == 2
    assert len(manova.summary().tables[0]) == 20


def test_mv_test_has_statsmodels_columns_and_says_what_it_tests():
    table, stat = RES.manova()["a"].table, RES.mv_test()["a"]["stat"]
    names = {"Value": "value", "Num DF": "df_num", "Den DF": "df_denom", "F Value": "F", "Pr > F": "pvalue"}
    assert list(stat.columns) == list(names) and [row[:5] for row in stat.index] == [
        "Wilks",
        "Pilla",
        "Hotel",
        "Roy's",
    ]
    close(stat, table[list(names.values())])
    assert "Type III" in str(RES.mv_test()) and "Type III" not in str(RES.mv_test([("slope", "x")]))
    with pytest.raises(MvglmError, match=r"list of tuples.*ndarray"):
        RES.mv_test(np.eye(7))


def test_mckeons_f_matches_the_first_two_moments():
    """McKeon chose c and D so that c F(ph, D) has the mean and the variance of the trace."""
    p, h, e = 3, 2, RES.df_resid
    row = RES.manova()["a"].table.loc["hotelling"]
    mean = p * h / (e - p - 1)
    variance = 2 * p * h * (e - 1) * (e + h - p - 1) / ((e - p) * (e - p - 1) ** 2 * (e - p - 3))
    scale = row.value / row.F
    close(np.multiply(stats.f.stats(row.df_num, row.df_denom), [scale, scale**2]), [mean, variance])


def test_a_test_spells_l_out():
    text = " ".join(RES.test([1, 1, 1, -3, 0, 0, 2]).summary().as_text().split())
    assert "Intercept + a[T.a2] + a[T.a3] - 3 b[T.b2] + 2 x" in text


def test_multivariate_effect_sizes():
    manova = fit("C(z.rank() % 5) + b").manova()
    sizes = manova.effect_sizes()
    close(sizes.table.partial_eta_sq, manova.table.partial_eta_sq)
    close(sizes.table.cohens_f**2, 1 / (1 / manova.table.partial_eta_sq - 1))
    assert sizes.table.lower.isna().tolist() == [False] * 7 + [True] + [False] * 4 and said(
        sizes, "approximate"
    )
    known = sizes.table.dropna()
    assert (known.lower <= known.partial_eta_sq).all() and (
        known.partial_omega_sq < known.partial_eta_sq
    ).all()
    one = fit("a * b", left="y1")
    close(one.manova().effect_sizes().table[::4], one.anova().effect_sizes().table)


def test_omega_squared_counts_each_contrast_or_root_of_each_case():
    res = fit("a", within={"t": 3})
    for tests, key in ((res.repeated_measures(), "a:t"), (res.manova(), ("a", "pillai"))):
        row = tests.table.loc[key]
        excess = row.df_num * (row.F - 1)
        close(tests.effect_sizes().table.partial_omega_sq[key], excess / (excess + 2 * 72))


def test_the_three_steps_report_the_test_that_decided():
    rm = growth().repeated_measures()
    assert rm.three_step().apa().tolist() == [rm.apa("lb")["age"], rm.apa("none")["sex:age"]]


def test_a_profiles_steps_are_named_for_the_columns_that_they_take():
    res = fit("a", left="y3 + y1 + y2", within={"t": ["y1", "y2", "y3"]})
    M = res.profile_analysis()["parallel"].M
    assert list(M.index) == ["y3", "y1", "y2"] and M.to_dict("list") == {
        "y2 - y1": [0, -1, 1],
        "y3 - y2": [1, 0, -1],
    }


@pytest.mark.parametrize("shift", [0, 3, 100, 1e4])
def test_the_limits_invert_the_noncentral_f(shift):
    anova = fit("a", sample().assign(y1=lambda d: d.y1 + shift * (d.a == "a1")), left="y1").anova()
    row, limits = anova.table.iloc[1], anova.effect_sizes(alpha=0.1).table.iloc[1][["lower", "upper"]]
    noncentrality = (limits / (1 - limits) * 72).to_numpy()
    if shift < 1e4:
        close(stats.ncf.cdf(row.F, 2, 69, noncentrality), [0.95, 0.05], 1e-6)
    else:  # the numerator is then all but constant
        close(stats.chi2.sf(noncentrality * 69 / (2 * row.F), 69), [0.95, 0.05], 1e-4)


def test_generalized_eta_squared_counts_observed_factors_and_covariates():
    rm = fit("a * b + center(x)", within={"t": 3}).repeated_measures()
    ss, error = rm.table.ss, rm.table.ss_error[["a", "t"]].sum()
    observed = ss[[name for name in ss.index if "b" in name or "center(x)" in name]].sum()
    sizes = rm.effect_sizes(observed="b").table.generalized_eta_sq
    close(sizes[["a:t", "b"]], [ss["a:t"] / (ss["a:t"] + error + observed), ss["b"] / (error + observed)])
    plain = fit("a * b", within={"t": 3}).repeated_measures()
    close(plain.effect_sizes().table.generalized_eta_sq, plain.table.generalized_eta_sq)
    with pytest.raises(MvglmError, match="In observed: Unknown factor 'sex'"):
        rm.effect_sizes(observed="sex")


def test_the_plot_of_effect_sizes_draws_the_table():
    sizes = fit("a + b", left="y1").anova().effect_sizes()
    drawn = [x for line in sizes.plot().axes[0].lines for x in np.atleast_1d(line.get_xdata())]
    assert (
        set(sizes.table.partial_eta_sq[1:]) <= set(drawn) and sizes.table.partial_eta_sq.iloc[0] not in drawn
    )


def growth():
    formula, data = "age_8 + age_10 + age_12 + age_14 ~ sex", datasets.load("potthoff_roy")
    return MultivariateGLM.from_formula(formula, data, within={"age": [8, 10, 12, 14]}).fit()


def test_a_within_design_fits_one_screen_and_keeps_its_frames():
    summary = growth().summary()
    text = summary.as_text()
    assert len(text.splitlines()) <= 35 and "age_10 = 10" in text and "NaN" not in text
    assert [text.count(value) for value in ("9.29", "35.35", "31.69", "65.04")] == [1, 1, 1, 2]
    assert [table.shape for table in summary.tables] == [(8, 7), (4, 8), (1, 7), (2, 4), (16, 7)]


@pytest.mark.parametrize(
    "correction, start",
    [
        ("hf", "F(2.93, 73.27) = 2.36, p = .080"),
        ("lb", "F(1, 25) = 2.36, p = .137"),
        ("none", "F(3, 75) = 2.36, p = .078"),
    ],
)
def test_each_correction_in_words(correction, start):
    assert growth().repeated_measures().apa(correction)["sex:age"].startswith(start)


def test_changing_a_table_changes_no_later_answer():
    rm, manova, anova = growth().repeated_measures(), RES.manova(), RES.anova()

    def later():
        answers = [
            rm,
            rm.three_step(),
            rm.effect_sizes(),
            manova,
            manova.effect_sizes(),
            anova,
            anova.effect_sizes(),
        ]
        return [str(answer) + str(answer.apa().tolist()) for answer in answers]

    before = later()
    for table in (rm.table, rm.sphericity, rm.multivariate, manova.table, anova.table):
        table.iloc[:, :] = 1.0
    assert later() == before


def test_cov_params_refuses_what_memory_cannot_hold():
    rng = np.random.default_rng(0)
    res = MultivariateGLM(rng.normal(size=(140, 130)), rng.normal(size=(140, 130))).fit()
    with pytest.raises(MvglmError, match=r"16,900 coefficients needs 2.2 GiB.*Use bse"):
        res.cov_params()
