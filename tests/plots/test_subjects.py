"""The subjects behind a profile plot's means, and its within-subject intervals."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from mvglm import DataError, MultivariateGLM, MvglmError, datasets

AFEX = json.loads((Path(__file__).parents[1] / "reference/within_intervals.json").read_text())
KAISER = datasets.load("obrien_kaiser")
SCORES = " + ".join(KAISER.columns[2:])
LAYOUT = {"phase": ["pre", "post", "fup"], "hour": 5}
AGES = ["age_8", "age_10", "age_12", "age_14"]


def traces(ax):
    """For each line, subjects × levels."""
    own = [lines for lines in ax.collections if lines.get_label() == "_subjects"][::2]
    return [np.array([path.vertices[:, 1] for path in lines.get_paths()]) for lines in own]


def afex(name, by):
    table = pd.DataFrame(AFEX[name])
    order = {
        "treatment": ["control", "A", "B"],
        "phase": LAYOUT["phase"],
        "hour": [f"X{hour}" for hour in range(1, 6)],
    }
    table = table.sort_values(by, key=lambda column: column.map(order[column.name].index))
    return table[["lower", "upper"]].to_numpy()


def test_within_intervals_are_those_of_afex(fit, bars, words):
    res = fit(f"{SCORES} ~ treatment", KAISER, within=LAYOUT)
    figure = res.plot_profiles("treatment", intervals="within")
    assert bars(figure.axes[0]).reshape(-1, 2) == pytest.approx(afex("phase", ["treatment", "phase"]))
    assert "(Cousineau–Morey)" in words(figure)
    panels = res.plot_profiles(["treatment", "phase"], intervals="within").axes
    limits = np.array([bars(ax) for ax in panels]).reshape(-1, 2)
    assert limits == pytest.approx(afex("both", ["phase", "treatment", "hour"]))


def test_two_occasions_give_the_paired_interval_over_root_two(fit, bars):
    data = datasets.load("potthoff_roy")
    ax = fit("age_8 + age_14 ~ 1", data).plot_profiles(intervals="within", alpha=0.1).axes[0]
    paired = stats.ttest_rel(data.age_8, data.age_14).confidence_interval(0.9)
    assert np.ptp(bars(ax)[0], axis=1) == pytest.approx((paired.high - paired.low) / np.sqrt(2))


def test_adjusted_means_take_the_models_variance(fit, bars, words):
    data = datasets.load("potthoff_roy").assign(x=np.arange(27) % 5)
    figure = fit(" + ".join(AGES) + " ~ sex + x", data, within={"age": 4}).plot_profiles(intervals="within")
    X, Y = np.c_[np.ones(27), data.sex == "male", data.x], data[AGES].to_numpy()
    squares = np.linalg.lstsq(X, Y - Y.mean(axis=1, keepdims=True), rcond=None)[1]
    row = np.array([1, 1, data.x.mean()])
    se = np.sqrt(squares / 24 * (row @ np.linalg.solve(X.T @ X, row)) * 4 / 3)
    assert np.ptp(bars(figure.axes[0])[1], axis=1) == pytest.approx(2 * stats.t.isf(0.025, 24) * se)
    assert "model’s covariance" in words(figure)


def test_each_route_to_the_groups_own_variances_agrees(fit, fit_long, growth, bars):
    data, formula = datasets.load("potthoff_roy"), " + ".join(AGES) + " ~ sex"
    expected = bars(fit(formula, data).plot_profiles(intervals="within").axes[0])
    others = [
        MultivariateGLM.from_chunks(formula, [data[:9], data[9:]]).fit(),
        fit_long("distance ~ sex", growth, {"cov_by": "sex"}),
        fit_long("distance ~ sex", growth, {"cov_type": "HC2"}),
        fit_long("distance ~ sex * C(age)", growth, {"cov_by": "sex"}),
    ]
    for res in others:
        assert bars(res.plot_profiles(intervals="within").axes[0]) == pytest.approx(expected, rel=1e-6)


def test_frequencies_count_as_repeated_subjects(fit, bars):
    data, formula = datasets.load("potthoff_roy").assign(n=np.arange(27) % 3 + 1), " + ".join(AGES) + " ~ sex"
    fits = fit(formula, data, freq_weights="n"), fit(formula, data.loc[data.index.repeat(data.n)])
    counted, repeated = (bars(res.plot_profiles(intervals="within").axes[0]) for res in fits)
    assert counted == pytest.approx(repeated)


def test_subjects_follow_their_panel_and_are_averaged_as_the_means_are(fit):
    shuffled = " + ".join(KAISER.columns[:1:-1])
    res = fit(f"{shuffled} ~ treatment * gender", KAISER, within=LAYOUT)
    ax = res.plot_profiles(["treatment", "phase"], subjects=True).axes[1]
    assert traces(ax)[2] == pytest.approx(KAISER[KAISER.treatment == "B"].filter(like="post").to_numpy())
    men = KAISER[KAISER.gender == "male"].iloc[:, 2:].to_numpy().reshape(-1, 3, 5)
    ax = res.plot_profiles("gender", subjects=True).axes[0]
    assert traces(ax)[1] == pytest.approx(men.mean(axis=2))
    assert ax.get_ylim()[0] < men.mean(axis=2).min()
    res = fit(f"{SCORES} ~ gender", KAISER, within={"hour": 5}, measures=LAYOUT["phase"])
    assert traces(res.plot_profiles(subjects=True).axes[2])[1] == pytest.approx(men[:, 2])


@pytest.mark.parametrize("formula", ["distance ~ sex", "distance ~ sex * age", "distance ~ sex + C(age)"])
def test_a_missed_visit_is_a_gap(fit_long, growth, formula):
    data = growth.drop(index=[3, 30, 60, 100, 101]).sample(frac=1, random_state=0)
    ax = fit_long(formula, data, missing="keep").plot_profiles(subjects=True).axes[0]
    for own, (_, group) in zip(traces(ax), data.groupby("sex", observed=True), strict=True):
        expected = group.pivot(index="subject", columns="age", values="distance").to_numpy()
        assert sorted(np.nan_to_num(own).tolist()) == sorted(np.nan_to_num(expected).tolist())


def test_one_response_shows_its_cases_as_dots(fit, cars):
    ax = fit("mpg ~ cylinders", cars).plot_profiles(subjects=True).axes[0]
    x, y = np.asarray(ax.collections[-1].get_offsets()).T
    assert np.rint(x).tolist() == cars.cylinders.cat.codes.tolist() and y.tolist() == cars.mpg.tolist()


def test_many_subjects_are_sampled(fit, words):
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(5000, 2)), columns=["a", "b"])
    figure = fit("a + b ~ 1", data).plot_profiles(subjects=True, intervals="none")
    assert len(traces(figure.axes[0])[0]) == 400
    assert "400 of the 5,000" in words(figure) and "Bars" not in words(figure)


def test_refusals(fit, cars):
    with pytest.raises(MvglmError, match="several values of each subject"):
        fit("mpg ~ cylinders", cars).plot_profiles(intervals="within")
    with pytest.raises(DataError, match="subjects=True needs the rows"):
        MultivariateGLM.from_chunks("mpg + hp ~ cylinders", [cars]).fit().plot_profiles(subjects=True)
