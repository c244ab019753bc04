import numpy as np
import pytest
from scipy import stats

from mvglm import MultivariateGLM, MvglmWarning, datasets


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_means_and_intervals_lie_at_the_levels_values(fit, drawn):
    data = datasets.load("potthoff_roy")
    res = fit("age_14 + age_8 + age_10 ~ sex", data, within={"age": [14, 8, 10]})
    figure = res.plot_profiles(alpha=0.1)
    ax, groups = figure.axes[0], data.groupby("sex", observed=True)[["age_8", "age_10", "age_14"]]
    variance = groups.var().mul(groups.size() - 1, axis=0).sum().to_numpy() / 25
    assert legend(figure) == ["female", "male"]
    assert [(t.get_position()[0], t.get_text()) for t in ax.get_xticklabels()] == [
        (8, "8"),
        (10, "10"),
        (14, "14"),
    ]
    for line, bars, (_, group) in zip(drawn(ax), ax.collections, groups, strict=True):
        mean, half = group.mean().to_numpy(), stats.t.isf(0.05, 25) * np.sqrt(variance / len(group))
        assert line[:, 0] == pytest.approx([8, 10, 14], abs=0.1) and line[:, 1] == pytest.approx(mean)
        assert np.array(bars.get_segments())[:, :, 1] == pytest.approx(np.c_[mean - half, mean + half])


def test_further_factors_and_measures_give_panels(fit, drawn, words):
    data = datasets.load("obrien_kaiser")
    formula, phases = " + ".join(data.columns[2:]) + " ~ treatment * gender", ["pre", "post", "fup"]
    cells = data.groupby(["treatment", "gender"], observed=True).mean()
    res = fit(formula, data, within={"phase": phases, "hour": 5})
    ax = res.plot_profiles().axes[6]
    assert (ax.get_title(), ax.get_xlabel()) == ("gender = male\nhour = 2", "phase")
    assert drawn(ax)[1][:, 1] == pytest.approx(
        cells.loc[("A", "male"), ["pre_2", "post_2", "fup_2"]].to_numpy()
    )

    post = cells.filter(like="post").loc["B"].mean().to_numpy()
    figure = res.plot_profiles(["treatment", "phase"])
    assert figure.axes[1].get_title() == "phase = post" and "Averaged over gender" in words(figure)
    assert drawn(figure.axes[1])[2][:, 1] == pytest.approx(post)
    ax = fit(formula, data, within={"hour": 5}, measures=phases).plot_profiles("treatment").axes[1]
    assert ax.get_ylabel() == "Mean post" and drawn(ax)[2][:, 1] == pytest.approx(post)


def test_one_response_runs_across_a_factor_and_breaks_at_an_empty_cell(fit, cars, drawn, words):
    cars = cars[(cars.cylinders != "six") | (cars.transmission != "manual")].rename(
        columns={"cylinders": "mean"}
    )
    figure = fit("mpg ~ mean * transmission", cars).plot_profiles()
    manual = cars[cars.transmission == "manual"].groupby("mean", observed=False).mpg.mean().to_numpy()
    assert drawn(figure.axes[0])[1][:, 1] == pytest.approx(manual, nan_ok=True)
    assert figure.axes[0].get_xlabel() == "mean" and "not drawn: (manual, six)" in words(figure)


def test_a_nested_factor_gives_lines_in_its_parents_panels(fit, iris, drawn):
    iris["bed"] = [f"bed {i // 25}" for i in range(150)]
    figure = fit("sepal_length + petal_length ~ species / bed", iris).plot_profiles("bed")
    assert figure.axes[2].get_title() == "species = virginica" and len(legend(figure)) == 6
    assert drawn(figure.axes[2])[1][:, 1] == pytest.approx(iris.iloc[125:, [0, 2]].mean().to_numpy())


def test_a_summary_gives_its_own_means(drawn):
    cells = datasets.load("wais")
    formula = " + ".join(cells.columns[2:]) + " ~ senile"
    ax = (
        MultivariateGLM.from_summary(formula, cells, nobs="n", cov=cells.attrs["cov"])
        .fit()
        .plot_profiles()
        .axes[0]
    )
    assert np.array(drawn(ax))[:, :, 1] == pytest.approx(cells.iloc[:, 2:].to_numpy())
    assert [text.get_text() for text in ax.get_xticklabels()] == list(cells.columns[2:])


def test_lines_across_an_alphabetical_order_warn(growth, words):
    names = {8: "pre", 10: "mid", 12: "post", 14: "late"}
    data, formula = growth.assign(age=growth.age.map(names)), "distance ~ sex"
    with pytest.warns(MvglmWarning, match="within="):
        figure = (
            MultivariateGLM.from_long(formula, data, subject="subject", within="age").fit().plot_profiles()
        )
    assert "alphabetical" in words(figure)
    declared = MultivariateGLM.from_long(formula, data, subject="subject", within={"age": [*names.values()]})
    ticks = declared.fit().plot_profiles().axes[0].get_xticklabels()
    assert [text.get_text() for text in ticks] == [*names.values()]
