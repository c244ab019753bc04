import re

import numpy as np
import pandas as pd
import pytest
from scipy import linalg

from mvglm import MultivariateGLM, MvglmError

FORMULA = "sepal_length + sepal_width + petal_length + petal_width ~ species"


def tips(ax, words):
    """The arrows' tips, over the stretch that the caption states."""
    stretch = float(re.search(r"times ([\d.]*\d)", words(ax.figure))[1])
    return np.array([text.xy for text in ax.texts if not text.get_text()]) / stretch


def test_scores_centroids_and_arrows(fit, iris, drawn, words):
    ax = fit(FORMULA, iris).discriminant().plot(functions=(2, 1)).axes[0]
    Y = iris.iloc[:, :4].to_numpy() - iris.iloc[:, :4].mean().to_numpy()
    within = Y - Y.reshape(3, 50, 4).mean(axis=1).repeat(50, axis=0)
    vectors = linalg.eigh(Y.T @ Y, within.T @ within / 147)[1][:, -2:]
    scores = np.vstack(drawn(ax)[:6:2])
    vectors *= np.sign((scores * (Y @ vectors)).sum(axis=0))
    assert scores == pytest.approx(Y @ vectors)
    assert np.vstack(drawn(ax)[1:6:2]) == pytest.approx(scores.reshape(3, 50, 2).mean(axis=1))
    assert tips(ax, words) == pytest.approx(np.corrcoef(within.T, (within @ vectors).T)[:4, 4:])
    named = [text for text in ax.texts if text.get_text()]
    assert [text.get_text() for text in named] == list(iris.columns[:4])
    assert [text.xy for text in named] == [text.xy for text in ax.texts[:4]]
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_aspect()) == ("LD2 (0.9%)", "LD1 (99.1%)", 1)


def test_one_function_is_drawn_in_rows(fit, cars, drawn, words):
    lda = fit("mpg + hp ~ transmission", cars).discriminant()
    ax = lda.plot().axes[0]
    rows = ["transmission = automatic", "transmission = manual", "mpg", "hp"]
    assert [text.get_text() for text in ax.get_yticklabels()] == rows
    manual = lda.scores.LD1[cars.transmission == "manual"].to_numpy()
    assert drawn(ax)[2][:, 0] == pytest.approx(manual) and drawn(ax)[3][0] == pytest.approx(
        [manual.mean(), 1]
    )
    assert tips(ax, words)[:, 0] == pytest.approx(lda.structure.LD1.to_numpy())


def test_without_rows_the_centroids_remain(fit, iris, drawn):
    ax = MultivariateGLM.from_chunks(FORMULA, [iris[:70], iris[70:]]).fit().discriminant().plot().axes[0]
    assert np.vstack(drawn(ax)[:6]) == pytest.approx(fit(FORMULA, iris).discriminant().centroids.to_numpy())


def test_many_rows_are_sampled_and_a_small_group_survives(fit, drawn, words):
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(20_000, 2)), columns=["a", "b"])
    figure = fit("a + b ~ g", data.assign(g=["z"] * 4 + ["x", "y"] * 9998)).discriminant().plot()
    assert [len(points) for points in drawn(figure.axes[0])[:6:2]] == [1000, 1000, 4]
    assert "drawn at random" in words(figure)


@pytest.mark.parametrize("functions", [(1, 3), (1, 1), (0, 1), (), "LD1", None, (1.5, 2)])
def test_bad_functions(fit, iris, functions):
    with pytest.raises(MvglmError, match="functions must be"):
        fit(FORMULA, iris).discriminant().plot(functions=functions)
