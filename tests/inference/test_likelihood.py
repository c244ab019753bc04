"""Fits by likelihood: the exact tests on complete data, what must not matter, and what has no estimate."""

import pickle

import numpy as np
import pandas as pd
import pytest
from against_r_support import REFERENCE
from numpy.testing import assert_allclose
from scipy import stats

from mvglm import MultivariateGLM, MvglmError, MvglmWarning, datasets
from mvglm.core.likelihood.structures import STRUCTURES

TEST = ["F", "df_num", "df_denom", "pvalue"]
TRIAL = pd.read_csv(REFERENCE / "dropouts.csv")
AGES = "age_8 + age_10 + age_12 + age_14 ~ sex"


def long(formula="y ~ base + arm * C(week)", data=TRIAL, within="week", **options):
    return MultivariateGLM.from_long(formula, data, subject="id", within=within, **options)


def growth(**options):
    return MultivariateGLM.from_formula(AGES, datasets.load("potthoff_roy"), within={"age": 4}, **options)


def terms(res, typ=3):
    """The tests of all the terms but the intercept."""
    return res.manova(typ).table[TEST].drop(index="Intercept", level=0, errors="ignore")


@pytest.mark.parametrize("df_method", ["kenward-roger", "satterthwaite"])
def test_complete_data_give_the_estimates_and_t_tests_of_least_squares(df_method):
    exact, res = growth().fit(), growth(missing="keep").fit(df_method=df_method)
    for name in ("params", "bse", "pvalues", "cov_resid"):
        assert_allclose(getattr(res, name), getattr(exact, name), rtol=1e-8)


@pytest.mark.parametrize("subjects", [27, 8, 7])
def test_kenward_roger_is_hotellings_test_on_complete_data(subjects):
    data = datasets.load("potthoff_roy").sample(subjects, random_state=1)
    model = MultivariateGLM.from_formula(AGES, data, within={"age": 4})
    exact = model.fit().repeated_measures().multivariate.xs("wilks", level=1)
    assert_allclose(
        model.fit(cov_struct="unstructured").repeated_measures().table[TEST], exact[TEST], rtol=1e-7
    )


def test_kenward_roger_says_where_it_breaks_down():
    data = datasets.load("potthoff_roy").sample(6, random_state=1)
    manova = MultivariateGLM.from_formula(AGES, data, missing="keep").fit().manova()
    assert manova.table.F.isna().all()
    assert any("breaks down" in note for note in manova.notes)


@pytest.mark.parametrize("df_method", ["kenward-roger", "satterthwaite"])
def test_compound_symmetry_is_the_split_plot_analysis(df_method):
    res = growth().fit(cov_struct="cs", df_method=df_method)
    assert_allclose(
        res.repeated_measures().table[TEST], growth().fit().repeated_measures().table[TEST], rtol=1e-6
    )


def test_ml_on_complete_data_has_the_likelihood_of_least_squares():
    assert_allclose(growth(missing="keep").fit(reml=False).llf, growth().fit().llf, rtol=1e-12)


def test_a_variance_for_each_group_is_welchs_test():
    cars = datasets.load("cars")
    res = MultivariateGLM.from_formula("mpg ~ transmission", cars).fit(cov_by="transmission")
    groups = [cars.mpg[cars.transmission == level] for level in ("automatic", "manual")]
    assert_allclose(res.pvalues.iloc[1, 0], stats.ttest_ind(*groups, equal_var=False).pvalue, rtol=1e-8)
    assert_allclose(res.cov_resid.loc["manual"], groups[1].var(), rtol=1e-8)


@pytest.mark.parametrize("cov_struct", STRUCTURES)
def test_units_origin_and_row_order_change_no_test(cov_struct):
    expected = terms(long().fit(cov_struct=cov_struct))
    for y in (TRIAL.y * 1e-9, TRIAL.y * -1e9, TRIAL.y + 1e9):
        data = TRIAL.assign(y=y, base=TRIAL.base * 1e6).sample(frac=1, random_state=0)
        assert_allclose(terms(long(data=data).fit(cov_struct=cov_struct)), expected, rtol=1e-5, atol=1e-12)


@pytest.mark.parametrize("df_method", ["kenward-roger", "satterthwaite"])
@pytest.mark.parametrize("typ", [1, 2, 3])
@pytest.mark.filterwarnings("ignore:With so few subjects")
def test_coding_and_level_order_change_no_test(df_method, typ):
    data = TRIAL.assign(
        arm=TRIAL.arm.map({"a": "z", "b": "x", "c": "y"}), week=TRIAL.week * 3 % 5 + TRIAL.week / 9
    )
    other = long("y ~ base + C(arm, Sum) * C(week, Helmert)", data).fit(df_method=df_method)
    assert_allclose(terms(other, typ), terms(long().fit(df_method=df_method), typ), rtol=1e-6)


@pytest.mark.parametrize("cov_struct", ["unstructured", "cs", "arh1"])
@pytest.mark.parametrize("df_method", ["kenward-roger", "satterthwaite"])
@pytest.mark.filterwarnings("ignore:With so few subjects")
def test_measures_may_have_very_different_units_and_either_order(cov_struct, df_method):
    data = TRIAL[TRIAL.week < 4].assign(z=lambda d: (d.dose + d.y / 20).mask(d.index % 11 == 0))
    options = {"cov_struct": cov_struct, "df_method": df_method}
    expected = terms(long("y + z ~ arm * week", data).fit(**options))
    res = long("z + y ~ arm * week", data.assign(y=data.y * 1e8, z=data.z * 1e-8)).fit(**options)
    assert_allclose(terms(res), expected, rtol=1e-6)
    assert any("direct product" in note for note in res.notes) == (cov_struct != "unstructured")


def test_crossed_and_written_models_agree():
    crossed = long("y ~ arm", missing="keep").fit(cov_struct="toeph", cov_by="arm", reml=False)
    written = long("y ~ arm * C(week)").fit(cov_struct="toeph", cov_by="arm", reml=False)
    assert_allclose(
        [crossed.llf, crossed.aic, crossed.bic], [written.llf, written.aic, written.bic], rtol=1e-10
    )
    assert_allclose(crossed.cov_resid, written.cov_resid, rtol=1e-6)


def test_frequency_weights_repeat_subjects():
    data = TRIAL.assign(count=1 + TRIAL.id % 3)
    copies = pd.concat([data[data["count"] > i].assign(id=lambda d, i=i: d.id + 100 * i) for i in range(3)])
    weighted, repeated = long(data=data, freq_weights="count").fit(), long(data=copies).fit()
    assert_allclose(terms(weighted), terms(repeated), rtol=1e-6)
    assert_allclose([weighted.llf, weighted.bic], [repeated.llf, repeated.bic], rtol=1e-10)


def test_the_scale_of_precision_weights_is_arbitrary():
    res, scaled = (long(data=TRIAL.assign(w=TRIAL.w * c), weights="w").fit() for c in (1, 1e6))
    assert_allclose(terms(scaled), terms(res), rtol=1e-6)
    assert_allclose(scaled.cov_resid, res.cov_resid * 1e6, rtol=1e-6)
    assert_allclose(scaled.llf, res.llf, rtol=1e-10)


def test_reml_leaves_aliased_columns_out_of_its_determinant():
    aliased = long("y ~ base + twice + arm * week", TRIAL.assign(twice=2 * TRIAL.base + 1)).fit()
    assert_allclose(aliased.llf, long("y ~ base + arm * week").fit().llf, rtol=1e-10)


def test_lags_count_an_occasion_that_nobody_attended():
    res = long("y ~ arm * week", within={"week": list(range(9))}).fit(cov_struct="ar1")
    assert_allclose(res.llf, long("y ~ arm * week").fit(cov_struct="exponential").llf, rtol=1e-10)


def test_dates_are_times():
    dated = TRIAL.assign(week=pd.Timestamp("2020-01-06") + pd.to_timedelta(7 * TRIAL.week, unit="D"))
    fits = [long("y ~ arm", data, missing="keep").fit(cov_struct="exponential") for data in (dated, TRIAL)]
    assert_allclose(fits[0].bse, fits[1].bse, rtol=1e-7)


def test_a_group_needs_no_covariance_at_an_occasion_that_it_skips():
    res = long("y ~ arm + C(week)", TRIAL.query("arm != 'a' or week != 8")).fit(
        cov_struct="csh", cov_by="arm"
    )
    assert res.cov_resid.loc["a"].iloc[-1].isna().all()
    assert res.cov_resid.loc["b"].notna().all(axis=None)


def test_a_saved_fit_needs_no_search(monkeypatch):
    res = long().fit(cov_struct=["arh1", "cs"], cov_by="arm")
    monkeypatch.setattr("mvglm.inference.likelihood_search.maximise", None)
    again = pickle.loads(pickle.dumps(res))
    assert_allclose(terms(again), terms(res), rtol=1e-12)
    assert (again.llf, again.notes, again.cov_struct) == (res.llf, res.notes, "arh1")


def test_occasions_that_nobody_shares_are_named_and_fallen_back_from():
    model = long("y ~ arm + week", TRIAL[TRIAL.week != np.where(TRIAL.id % 2, 1, 4)])
    with pytest.raises(MvglmError, match=r"both week=1 and week=4.*Try cov_struct="):
        model.fit()
    res = model.fit(cov_struct=["unstructured", "ar1", "cs"])
    assert res.cov_struct == "ar1"
    assert any("Fell back" in note for note in res.notes)


@pytest.mark.parametrize(
    ("data", "cov_struct", "message"),
    [
        (TRIAL[TRIAL.id.isin(TRIAL.id[TRIAL.week == 8][:5])], "unstructured", "too few subjects"),
        (TRIAL.assign(y=TRIAL.y.mask(TRIAL.week == 0, 0)), "unstructured", "week=0.*boundary"),
        (TRIAL.assign(y=TRIAL.id % 7 + TRIAL.week), "cs", "boundary"),
        (
            TRIAL.assign(y=(TRIAL.id % 7 - 3) * (-1) ** TRIAL.week.rank(method="dense") + TRIAL.dose),
            "exponential",
            "range",
        ),
        (TRIAL.assign(y=5.0), "ar1", "exactly"),
        (
            TRIAL.assign(week=TRIAL.week.map({0: "v", 1: "n", 2: "k", 4: "c", 8: "s"}) + "ay"),
            "ar1",
            "within=",
        ),
        (TRIAL.assign(week="w" + TRIAL.week.astype(str)), "exponential", "numbers or dates"),
        (TRIAL, "UN", "unstructured"),
        (TRIAL, [], "empty"),
    ],
)
@pytest.mark.filterwarnings("ignore::mvglm.MvglmWarning")
def test_what_has_no_estimate_says_why(data, cov_struct, message):
    with pytest.raises(MvglmError, match=message):
        long("y ~ 1", data, missing="keep").fit(cov_struct=cov_struct)


def test_too_many_parameters_are_refused_but_long_series_are_not():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(
        {"id": np.repeat(range(10), 80), "week": np.tile(range(80), 10), "y": rng.normal(size=800)}
    )
    with pytest.raises(MvglmError, match=r"3,240 covariance parameters.*1,000"):
        long("y ~ week", data).fit()
    assert_allclose(long("y ~ week", data).fit(cov_struct="ar1").cov_resid, np.eye(80), atol=0.1)


def test_the_higher_of_two_maxima_is_reported_with_a_note():
    chicks = datasets.load("chick_weight").rename(columns={"chick": "id"})
    res = long("weight ~ diet", chicks, "day", crossed=False).fit(cov_struct="ante")
    assert any("several maxima" in note for note in res.notes)
    # At the higher one the means pass through the weights at birth, which vary least.
    assert abs(res.params.iloc[0, 0] - chicks.weight[chicks.day == 0].mean()) < 2


@pytest.mark.parametrize("formula", ["y ~ base", "y ~ base + week"], ids=["crossed", "written"])
def test_distances_are_each_subjects_own(formula):
    res = long(formula, missing="keep", weights="w").fit(reml=False, cov_struct="arh1", cov_by="arm")
    subjects = TRIAL.groupby("id")
    # At the ML estimate, the distances of each group add up to its number of values.
    totals = res.resid_distance.groupby(subjects.arm.first()).sum()
    assert_allclose(totals, TRIAL.groupby("arm").size(), rtol=1e-6)


def test_tests_that_reject_too_often_are_warned_of():
    few = datasets.load("potthoff_roy").sample(8, random_state=1)
    model = MultivariateGLM.from_formula(AGES, few, within={"age": 4}, missing="keep")
    with pytest.warns(MvglmWarning, match="Satterthwaite"):
        answer = model.fit(df_method="satterthwaite").repeated_measures()
    assert any("Satterthwaite" in note for note in answer.notes)
    with pytest.warns(MvglmWarning, match="ML's standard errors"):
        model.fit(reml=False)
    assert not model.fit(cov_struct="cs", df_method="satterthwaite").repeated_measures().notes


@pytest.mark.parametrize(("noise", "shift"), [(1e-3, 0), (1e-4, 0), (1, 1e8)])
@pytest.mark.filterwarnings("ignore::mvglm.MvglmWarning")
def test_near_dependence_and_distant_groups_keep_the_digits_of_the_exact_test(noise, shift):
    rng = np.random.default_rng(0)
    group, x = np.arange(40) % 2, rng.normal(size=40)
    values = rng.normal(size=(40, 1)) + noise * rng.normal(size=(40, 4)) + shift * group[:, None]
    data = pd.DataFrame(values).add_prefix("y").assign(g=np.array(["a", "b"])[group], x=x)
    model = MultivariateGLM.from_formula("y0 + y1 + y2 + y3 ~ g + x", data)
    exact = model.fit().manova()["x"].table.loc["wilks", TEST]
    assert_allclose(
        model.fit(cov_struct="unstructured").manova()["x"].table.loc["wald", TEST], exact, rtol=1e-6
    )


def test_a_few_dozen_subjects_are_too_few_for_an_unstructured_fit_by_ml():
    rng, (subject, week) = np.random.default_rng(0), np.divmod(np.arange(36 * 5), 5)
    data = pd.DataFrame({"id": subject, "week": week, "arm": np.array(list("abc"))[subject % 3]})
    data["y"] = rng.normal(size=36)[subject] + rng.normal(size=len(data))
    larger, smaller = (long(f"y ~ arm {sign} C(week)", data).fit(reml=False) for sign in "*+")
    with pytest.warns(MvglmWarning, match="Satterthwaite"):
        larger.manova()
    with pytest.warns(MvglmWarning, match="likelihood ratio"):
        assert any("likelihood ratio" in note for note in larger.compare(smaller).notes)


@pytest.mark.parametrize("formula", ["y + dose ~ arm", "dose + I(1e6 * y) ~ C(arm, Helmert)"])
def test_satterthwaite_has_the_error_df_on_complete_data(formula):
    res = MultivariateGLM.from_formula(formula, TRIAL, missing="keep").fit(df_method="satterthwaite")
    assert_allclose(res.manova().table.df_denom, len(TRIAL) - 3, rtol=1e-8)


def test_an_arm_that_is_lost_is_shown_the_formula_that_fits():
    data, formula = TRIAL.query("arm != 'a' or week != 8"), "y ~ (base + arm) * C(week)"
    with pytest.raises(MvglmError, match=r"y\[8\] has no value in the group \(arm=a\)") as refusal:
        long("y ~ base + arm", data, missing="keep").fit()
    assert formula in str(refusal.value)
    means = long(formula, data).fit().marginal_means(["arm", "week"]).table
    assert means[means["mean"].isna()][["arm", "week"]].values.tolist() == [["a", 8]]


def test_uneven_times_are_pointed_to_the_structure_that_allows_for_them():
    with pytest.raises(MvglmError, match=r"Try cov_struct=.*'exponential'"):
        long("y ~ arm * week", TRIAL.assign(week=TRIAL.week + TRIAL.id % 3 / 10)).fit()
