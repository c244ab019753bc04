"""Repeated measures and profiles, beyond what R computes."""

import numpy as np
import pytest
from scipy import stats
from support import YS, close, fit, said, sample

from mvglm import DataError, MultivariateGLM, MvglmError, MvglmWarning, datasets

RM = fit("a", within={"time": ["t1", "t2", "t3"]}).repeated_measures()


def published(name, **options):
    table = datasets.load(name)
    formula = f"{' + '.join(table.columns[2:])} ~ {table.columns[0]}"
    return MultivariateGLM.from_summary(formula, table, nobs="n", cov=table.attrs["cov"], **options).fit()


def test_table_4_of_greenhouse_and_geisser():
    """The paper worked from the rows, and prints its means and covariances rounded."""
    rm = published("mothers", within={"test": 6}).repeated_measures(typ=2)
    close(rm.table.ss[["test", "group", "group:test"]], [5092.56, 509.12, 644.74], 5e-3)
    close(rm.sphericity.eps_gg["test"], 0.8194, 5e-4)
    assert list(rm.three_step().table.step) == [2, 2]


def test_the_wais_profiles():
    profile = published("wais").profile_analysis()
    assert round(profile["parallel"].t_squared, 2) == 1.22 and profile.conclusion == "parallel"
    assert "may be taken as parallel" in profile.summary().as_text()


@pytest.mark.parametrize(
    "kind, label, weights",
    [
        ("helmert", "t1 vs later", [2, -1, -1]),
        ("difference", "t3 vs earlier", [-1, -1, 2]),
        ("repeated", "t2 vs t3", [0, 1, -1]),
        ("simple", "t1 vs t3", [1, 0, -1]),
        ("deviation", "t2 vs mean", [-1, 2, -1]),
        ("polynomial", "quadratic", [1, -2, 1]),
        ({"mine": [3, -1, -2]}, "mine", [3, -1, -2]),
        ({"time": {"mine": {"t3": 1, "t2": -1}}}, "mine", [0, -1, 1]),
        ([[1, 0], [-1, 1], [0, -1]], "t2 - t3", [0, 1, -1]),
        ([1, -1, 0], "t1 - t2", [1, -1, 0]),
    ],
)
def test_a_contrast_is_the_anova_of_its_score(kind, label, weights):
    data = sample().assign(score=sample()[YS] @ (weights / np.linalg.norm(weights)))
    found = RM.contrasts(kind).table.xs(label, level="contrast")
    assert list(found.index) == ["time", "a:time"]
    close(found[["ss", "F", "pvalue"]], fit("a", data, "score").anova().table[["ss", "F", "pvalue"]])


def test_orthogonal_contrasts_of_two_factors_add_up():
    rm = fit("b", left="y1 + y2 + y3 + x + z + I(x * z)", within={"u": 2, "v": [0, 1, 5]}).repeated_measures()
    sums = rm.contrasts({"u": "simple"}).table.groupby("term")[["ss", "ss_error"]].sum()
    close(sums, rm.table.loc[sums.index, ["ss", "ss_error"]])
    close(rm["v:b:u"].table, rm.multivariate.loc["b:u:v"])
    assert said(rm, "one df is spherical") and rm.sphericity.eps_gg["u"] == 1


def test_the_original_huynh_feldt_epsilon():
    gg = RM.sphericity.eps_gg["time"]
    found = fit("a", within={"time": 3}).repeated_measures(huynh_feldt="original").sphericity.eps_hf["time"]
    close(found, (72 * 2 * gg - 2) / (2 * (69 - 2 * gg)))


def test_each_of_the_three_steps():
    p = RM.table.loc["a:time"]
    assert p.pvalue < p.pvalue_gg < p.pvalue_lb
    alphas = [p.pvalue / 2, (p.pvalue + p.pvalue_gg) / 2, (p.pvalue_gg + p.pvalue_lb) / 2, 2 * p.pvalue_lb]
    found = [tuple(RM.three_step(alpha).table.loc["a:time", ["step", "significant"]]) for alpha in alphas]
    assert found == [(1, False), (3, False), (3, True), (2, True)]


def test_the_joint_test():
    test = fit("a").manova()["a"]
    H, E, joint = test.H.to_numpy(), test.E.to_numpy(), RM.joint_test()
    F, epsilon = H.trace() / 2 / (E.trace() / 69), E.trace() ** 2 / (3 * (E @ E).trace())
    expected = [F, epsilon, stats.f.sf(F, 6 * epsilon, 207 * epsilon), stats.f.sf(F, 2, 69)]
    close([joint.statistic, joint.epsilon, joint.pvalue, joint.pvalue_lb], expected)


def test_the_test_for_unequal_covariances():
    rm = fit("a", sample().groupby("a").head(10)).repeated_measures()
    table = rm.unequal_covariance_test().table
    assert list(table.index) == ["a", "response", "a:response", "a (joint)"]
    close(table.pvalue, stats.f.sf([*rm.table.F[1:], rm.joint_test().statistic], 1, 9))
    with pytest.raises(MvglmError, match="equal group sizes"):
        RM.unequal_covariance_test()


def test_fewer_subjects_than_levels():
    rm = fit("1", sample().head(3), "y1 + y2 + y3 + x + z").repeated_measures()
    assert rm.table.notna().all(axis=None) and rm.sphericity.eps_gg.notna().all()
    assert rm.multivariate.loc["response"].isna().all(axis=None) and said(
        rm, "No multivariate or Mauchly test"
    )


def test_responses_that_add_up_to_a_constant():
    rm = fit("a", sample().assign(y3=lambda d: 10 - d.y1 - d.y2)).repeated_measures()
    assert list(rm.table.F.isna()) == [True, True, False, False] and said(rm, "error sum of squares is 0")


def test_where_a_covariate_is_held():
    assert said(fit("a + x").repeated_measures(), "response is at x = 0")
    with pytest.warns(MvglmWarning, match=r"z is not centred.*center\(z\)"):
        assert said(fit("a + z").repeated_measures(), "outside the data", "center(z)")


@pytest.mark.parametrize(
    "shifts, conclusion",
    [
        ([0, 0, 0], "flat"),
        ([0, 3, 0], "coincident"),
        (["g", "g", "g"], "parallel"),
        ([0, "g", 0], "not parallel"),
    ],
)
def test_the_conclusion_of_a_profile_analysis(shifts, conclusion):
    noise = fit("b").resid
    data = sample().assign(
        **{
            y: noise[y] + (3 * (sample().b == "b1") if s == "g" else s)
            for y, s in zip(YS, shifts, strict=True)
        }
    )
    assert fit("b", data).profile_analysis().conclusion == conclusion


def test_pooling_the_groups_in_a_factorial_model():
    found = fit("a*b + x").profile_analysis("a")["flat_given_coincident"]
    close(found.table, fit("b + x").manova(M="y2 - y1, y3 - y2")["Intercept"].table)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"within": {"u": 2, "v": 2}}, r"expects 4 responses \(2 u x 2 v\), but the formula has 3"),
        ({"within": {"u": 3}, "measures": ["m", "n"]}, "expects 6 responses"),
        ({"within": "time"}, "use from_long"),
        ({"within": {"a": 3}}, "cannot name a within factor"),
        ({"within": {"u": [1, 1, 2]}}, "without repeats"),
        ({"measures": ["m"]}, "needs within="),
    ],
)
def test_a_bad_layout(options, message):
    with pytest.raises(DataError, match=message):
        fit("a", **options)


@pytest.mark.parametrize(
    "kind, message",
    [("cubic", "Choose from 'polynomial'"), ([1, 1, 0], "add up to 0"), ([1, -1], "3 levels")],
)
def test_a_bad_contrast(kind, message):
    with pytest.raises(MvglmError, match=message):
        RM.contrasts(kind)
