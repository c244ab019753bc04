"""Comparisons of marginal means: their families, and what they reduce to."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import YS, close, fit, model, said, sample

from mvglm import MultivariateGLM, MvglmError, MvglmWarning, NotEstimableError, distributions

TEST = ["F", "df_num", "df_denom", "pvalue"]
TIME = {"within": {"time": 3}}


def without_a_cell():
    return sample().query("not (a == 'a1' and b == 'b2')")


@pytest.mark.parametrize("adjust", ["scheffe", "roy"])
def test_one_contrast_is_adjusted_as_all_the_pairs_are(adjust):
    means = fit().marginal_means("a")
    close(means.contrast("a1 - a2", adjust=adjust).table.pvalue, means.pairwise(adjust).table.pvalue[::3])


def test_the_best_contrast_has_the_pvalue_of_the_f_test():
    res, groups = fit("a", left="y1"), sample().groupby("a").y1
    means, best = res.marginal_means("a"), groups.size() * (groups.mean() - sample().y1.mean())
    close(means.contrast(best, adjust="scheffe").table.pvalue, [res.anova().table.pvalue["y1", "a"]])


def test_weights_that_do_not_cancel_are_adjusted_for_the_means_themselves():
    table = fit("a", left="y1").marginal_means("a").contrast("a1", adjust="scheffe").table
    close(table.pvalue, stats.f.sf(table.t**2 / 3, 3, 69))


def test_the_best_within_contrast_has_the_pvalue_of_hotellings_test():
    res, steps = fit("1", **TIME), np.diff(np.eye(3))
    changes = sample()[YS].to_numpy() @ steps
    best = steps @ np.linalg.solve(np.cov(changes.T), changes.mean(axis=0))
    table = res.marginal_means("time").contrast(best, adjust="scheffe").table
    close(table.pvalue, [res.repeated_measures()["time"].table.pvalue["wilks"]], 1e-7, 0)


def test_the_best_sum_over_groups_and_occasions_has_the_pvalue_of_the_trace():
    data = sample().assign(y3=lambda d: d.y3 - 2, y1=lambda d: d.y1 - d.y1.mean(), y2=lambda d: d.y2 - 0.5)
    res, groups = fit("b", data, **TIME), data.groupby("b")[YS]
    totals, S = groups.sum().to_numpy(), res.cov_resid.to_numpy()
    best = np.linalg.solve(S, totals.T).T
    table = res.marginal_means(["b", "time"]).contrast(best.ravel(), adjust="scheffe").table
    trace = (best * groups.mean().to_numpy()).sum() / 70
    close(table.pvalue, [distributions.hotelling(3, 2, 70).sf(trace)], 1e-7, 0)


def test_roys_bound_by_occasion_covers_the_occasions():
    by_time = fit("a", **TIME).marginal_means(["a", "time"]).pairwise("roy", by="time")
    close(by_time.table.pvalue, fit("a").marginal_means("a").pairwise("roy").table.pvalue)


def test_a_within_bound_needs_enough_subjects():
    means = fit("1", sample()[:3], "y1 + y2 + y3 + z", within={"time": 4}).marginal_means("time")
    pairs = means.pairwise("scheffe")
    assert pairs.table.pvalue.isna().all() and said(pairs, "error df")
    with pytest.raises(MvglmError, match="error df"):
        means.pairwise("roy")


def test_many_errors_on_few_df_are_warned_of():
    wide = pd.DataFrame(np.random.default_rng(0).normal(size=(20, 10))).add_prefix("y")
    few, many = (
        fit("1", data, left=" + ".join(wide), within={"time": 10}).marginal_means("time")
        for data in (wide[:10], wide)
    )
    with pytest.warns(MvglmWarning, match="rejects too often. Use adjust='holm'"):
        assert said(few.pairwise(), "rejects too often")
    assert not few.pairwise("holm").notes and not few.pairwise("dunnett", control=1).notes
    assert not many.pairwise().notes

    groups = fit("a", sample()[:60].assign(a=[f"g{i % 20}" for i in range(60)])).marginal_means("a")
    with pytest.warns(MvglmWarning, match="Games-Howell"):
        groups.pairwise("games-howell")
    assert not groups.pairwise().notes


def test_games_howell_takes_weights_and_summaries():
    data, columns = sample().assign(n=lambda d: 1 + d.index % 3), ["se", "df", "pvalue"]

    def table(res):
        return res.marginal_means("a").pairwise("games-howell").table[columns]

    close(table(fit("a", data, freq_weights="n")), table(fit("a", data.loc[data.index.repeat(data.n)])))
    close(table(from_a_summary()), table(fit("a", **TIME)))
    alone = [fit("1", part, "y1", weights="n").bse.iloc[0, 0] for _, part in data.groupby("a")]
    close(table(fit("a", data, "y1", weights="n")).se[0], np.hypot(*alone[:2]))


def test_what_the_model_makes_zero_is_not_tested():
    means = fit("a + b + x").marginal_means(["a", "b"])
    table = means.factor_contrasts({"a": "deviation", "b": [1, -1]}).table
    assert (table.estimate == 0).all() and table.pvalue.isna().all()
    effects = means.simple_effects()
    assert effects.table.query("term == 'a:b'").F.isna().all() and said(effects, "Not tested", "a:b")
    assert fit().marginal_slopes("x", "a").pairwise().table.pvalue.isna().all()


@pytest.mark.parametrize("control", [("a2", "b1"), ["a2", "b1"], "a2, b1", {"b": "b1", "a": "a2"}])
def test_a_control_is_second_under_any_adjustment(control):
    means = fit(left="y1").marginal_means(["a", "b"])
    table, alone = (means.pairwise(adjust, control=control).table for adjust in ("bonferroni", "none"))
    assert set(table.second) == {"a2, b1"} and len(table) == 5
    close(table.estimate, means.table["mean"].drop(2) - means.table["mean"][2])
    close(table.pvalue, np.minimum(5 * alone.pvalue, 1))


def test_dunnett_leaves_out_what_is_not_estimable():
    means = fit("a*b", without_a_cell(), "y1").marginal_means(["a", "b"])
    dunnett, alone = (means.pairwise(adjust, by="b", control="a3").table for adjust in ("dunnett", "none"))
    close(dunnett.pvalue[2:], alone.pvalue[2:])
    assert (dunnett.pvalue[:2] > alone.pvalue[:2]).all()


def test_games_howell_of_changes_is_welchs_test_of_each_cell():
    data = sample()
    table = fit("b", **TIME).marginal_means(["b", "time"]).pairwise("games-howell", by="b").table
    paired = stats.ttest_rel(*data.loc[data.b == "b2", ["y1", "y3"]].to_numpy().T)
    close(table.loc[4, ["t", "df"]], [paired.statistic, paired.df])


def test_games_howell_adds_up_the_cells_of_a_margin():
    cells = sample().groupby(["a", "b"]).y1
    parts, df = (cells.var() / cells.size() / 4)[["a1", "a2"]], (cells.size() - 1)[["a1", "a2"]]
    row = fit("a*b", left="y1").marginal_means("a").pairwise("games-howell").table.iloc[0]
    close([row.se**2, row.df], [parts.sum(), parts.sum() ** 2 / (parts**2 / df).sum()])


def test_games_howell_names_a_cell_of_one():
    data = sample().assign(a=lambda d: d.a.mask(d.index == 0, "a4"))
    with pytest.warns(MvglmWarning):
        pairs = fit("a", data, "y1").marginal_means("a").pairwise("games-howell")
    assert (pairs.table.pvalue.isna() == (pairs.table.second == "a4")).all() and said(pairs, "a=a4")


@pytest.mark.parametrize("rhs", ["a*b*c + x", "a/b", "(a/b)*c"])
def test_effects_without_by_are_the_type_three_tests(rhs):
    res = fit(rhs)
    table = (
        res.marginal_means([name for name in "abc" if name in rhs]).simple_effects(multivariate=True).table
    )
    close(table[TEST], [res.manova()[term].table.loc["pillai", TEST] for term in table.term])


def test_within_effects_of_several_measures_are_the_multivariate_tests():
    res = fit("a", left="y1 + y2 + y3 + z", within={"time": 2}, measures=["u", "v"])
    effects = res.marginal_means(["a", "time"]).simple_effects(multivariate=True, statistic="wilks")
    close(
        effects.table[TEST],
        [res.repeated_measures()[term].table.loc["wilks", TEST] for term in effects.table.term],
    )
    assert effects.apa().str.startswith("Λ").all()


def test_a_joint_test_of_a_full_set_is_the_terms_test():
    res = fit("a*b", **TIME)
    means = res.marginal_means(["a", "time"])
    crossed = means.factor_contrasts({"a": "helmert", "time": "polynomial"})
    close(crossed.joint_test().table, res.repeated_measures()["a:time"].table)
    redundant = fit().marginal_means("a").contrast(["a1 - a2", "a1 - a3", "a2 - a3"]).joint_test()
    close(redundant.table, fit().manova()["a"].table)
    close(fit().test(redundant.L).table, redundant.table)
    assert said(redundant, "rank 2")


def test_a_joint_test_refuses_what_it_cannot_state():
    with pytest.raises(NotEstimableError, match="a1 - a2"):
        fit("a*b", without_a_cell()).marginal_means("a").contrast("a1 - a2").joint_test()
    with pytest.raises(MvglmError, match="every product"):
        fit("b", **TIME).marginal_means(["b", "time"]).contrast([1, 0, 0, 0, -1, 0]).joint_test()


def test_a_nested_factor_has_its_own_contrasts_in_each_parent():
    data = sample().assign(ward=lambda d: d.a + d.b)
    means = fit("a/ward", data).marginal_means("ward")
    expected = fit("a*b").marginal_means(["a", "b"]).pairwise("none", by="a").table.t
    close(means.factor_contrasts({"ward": "simple"}, by="a").table.t, expected)
    close(means.simple_effects(by="a").table.F, expected**2)
    with pytest.raises(MvglmError, match="Put a in by"):
        means.factor_contrasts({"ward": "simple"})


def test_weights_by_position_warn_of_an_order_from_the_alphabet():
    data = sample().assign(a=lambda d: d.a.map({"a1": "low", "a2": "mid", "a3": "high"}))
    means = fit("a + b", data).marginal_means("a")
    for call in (lambda: means.contrast([-1, 0, 1]), lambda: means.factor_contrasts({"a": "polynomial"})):
        with pytest.warns(MvglmWarning, match="'high', 'low', 'mid'"):
            assert said(call(), "order of the levels")
    summary = means.contrast({"low": -1, "high": 1}).summary()
    assert "mid" in summary.as_text() and len(summary.tables) == 1


def test_an_error_term_gives_the_analysis_of_the_units_means():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(24, 3)), columns=YS).assign(b=["b1", "b2"] * 12)
    data = data.assign(unit=np.repeat(list("abcdefghijkl"), 2), a=np.repeat(["a1", "a2", "a3"], 8))
    res = fit("a/unit + a*b", data)
    means = res.marginal_means("a", error="a:unit")
    expected = fit("a", data.groupby(["a", "unit"], as_index=False)[YS].mean()).marginal_means("a")
    close(means.table.iloc[:, 2:], expected.table.iloc[:, 2:])
    close(means.distances().table[TEST], expected.distances().table[TEST])
    close(means.simple_effects().table[TEST], expected.simple_effects().table[TEST])
    close(means.contrast("a1 - a2").joint_test().table, expected.contrast("a1 - a2").joint_test().table)
    with pytest.warns(MvglmWarning, match="b varies within"):
        res.marginal_means(["a", "b"], error="a:unit")
    with pytest.raises(MvglmError, match="two levels"):
        means.pairwise().effect_sizes()


def test_d_across_occasions_is_on_their_mean_variance():
    data, sizes = sample(), fit("1", **TIME).marginal_means("time").pairwise().effect_sizes()
    close(sizes.table.d[1], (data.y1 - data.y3).mean() / np.sqrt((data.y1.var() + data.y3.var()) / 2))
    assert said(sizes, "approximate") and "approx" in sizes.summary().as_text()
    assert said(fit("a", **TIME).marginal_means("a").pairwise().effect_sizes(), "mean over time")
    assert not fit().marginal_means("a").pairwise().effect_sizes().notes


def follow_ups(res):
    means = res.marginal_means(["a", "time"])
    pairs = means.pairwise("scheffe", by="a")
    answers = [
        pairs,
        pairs.effect_sizes(),
        means.pairwise("roy", by="time"),
        means.pairwise("dunnett", by="time", control="a1"),
        means.factor_contrasts({"time": "polynomial"}, by="a"),
        means.distances(by="a"),
    ]
    effects = means.simple_effects(by="a").table[TEST]
    return np.concatenate([np.ravel(effects), *(np.ravel(a.table.select_dtypes(float)) for a in answers)])


def as_written():
    long = sample().reset_index().melt(["index", "a"], YS, var_name="time", value_name="y")
    long["time"] = long.time.str[1].astype(int)
    return MultivariateGLM.from_long("y ~ a * C(time)", long, subject="index", within="time").fit()


def from_a_summary():
    groups = sample().groupby("a")[YS]
    cov = [part.cov() for _, part in groups]
    cells = groups.mean().reset_index()
    return MultivariateGLM.from_summary(
        "y1 + y2 + y3 ~ a", cells, nobs=list(groups.size()), cov=cov, **TIME
    ).fit()


@pytest.mark.parametrize(
    "other",
    [
        as_written,
        from_a_summary,
        lambda: model("a", missing="keep", **TIME).fit(),
        lambda: MultivariateGLM.from_chunks("y1 + y2 + y3 ~ a", [sample()[:30], sample()[30:]], **TIME).fit(),
        lambda: pickle.loads(pickle.dumps(fit("a", sample()[::-1], **TIME))),
    ],
)
def test_every_route_to_the_model_gives_the_same_follow_ups(other):
    close(follow_ups(other()), follow_ups(fit("a", **TIME)), 1e-5, 1e-7)


def test_an_offset_changes_no_follow_up():
    data = sample().assign(y1=lambda d: np.round(64 * d.y1) / 64, y2=lambda d: np.round(64 * d.y2) / 64)
    shifted = data.assign(**(data[[*YS, "x"]] + 1e12))
    close(
        follow_ups(fit("a + center(x)", shifted, **TIME)),
        follow_ups(fit("a + center(x)", data, **TIME)),
        1e-3,
        1e-3,
    )
    close(follow_ups(fit("a", shifted, **TIME)), follow_ups(fit("a", data, **TIME)), 1e-8, 1e-9)


def test_a_sandwich_gives_welchs_errors_and_a_wald_row():
    means = model("a", left="y1").fit(cov_type="HC2").marginal_means("a")
    welch = fit("a", left="y1").marginal_means("a").pairwise("games-howell")
    close(means.pairwise().table.se, welch.table.se)
    wald = model("a", left="y1").fit(cov_type="HC2").manova()["a"].table.loc[["wald"], TEST]
    close(means.simple_effects().table[TEST], wald)


def test_changing_a_table_changes_no_later_answer():
    means = fit().marginal_means("a")
    pairs = means.pairwise()
    before = pairs.effect_sizes().table
    for answer in (means, pairs):
        answer.table.iloc[:, -5:] = 1.0
        answer.table.iloc[:, 0] = "changed"
    pd.testing.assert_frame_equal(pairs.effect_sizes().table, before)
    pd.testing.assert_frame_equal(means.pairwise().effect_sizes().table, before)


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda means: means.pairwise("dunnett"), "control=: 'a1', 'a2', 'a3'"),
        (lambda means: means.pairwise("dunnett", control="a4"), "Unknown control 'a4'"),
        (lambda means: means.pairwise("games-howell"), "covariates.*HC2"),
        (lambda means: means.pairwise().effect_sizes(standardizer="difference"), "within levels"),
        (lambda means: means.simple_effects(by="a"), "No factor is left"),
        (lambda means: means.simple_effects(statistic="F"), "'pillai'"),
        (lambda means: means.factor_contrasts("polynomial"), "by factor"),
        (lambda means: means.factor_contrasts({"b": "simple"}), "one of those given"),
        (lambda means: means.factor_contrasts({"a": [1, 1, 1]}), "add up to 0"),
    ],
)
def test_refusal(call, message):
    with pytest.raises(MvglmError, match=message):
        call(fit().marginal_means("a"))
