import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

from mvglm import MvglmError
from mvglm.plots.forest import draw_forest


@pytest.fixture
def frame():
    terms = ["C(Diet, Treatment('a (b)'))", "C(`body mass`):time"]
    index = pd.MultiIndex.from_product([["y1", "y2"], terms], names=["response", "term"])
    estimate = np.array([1, 2, 30, np.nan])
    return pd.DataFrame({"estimate": estimate, "lower": estimate - 1, "upper": estimate + 2}, index)


def rows(ax):
    return [text.get_text() for text in ax.get_yticklabels()]


def test_each_panel_holds_its_estimates_and_limits(frame, drawn, words):
    figure = draw_forest(frame, "Slope", alpha=0.1, panels="response")
    first, second = figure.axes
    assert (first.get_title(), second.get_title()) == ("y1", "y2")
    assert rows(first) == ["Diet", "body mass:time"]
    assert drawn(first)[1].tolist() == [[1, 0], [2, 1]]
    assert np.array(first.collections[0].get_segments())[:, :, 0].tolist() == [[0, 3], [1, 4]]
    assert second.get_xlim()[0] < 0 and first.get_xlim() != second.get_xlim()
    assert "not estimable" in words(figure) and "90% confidence" in words(figure)


def test_panels_can_share_a_scale(frame):
    first, second = draw_forest(frame, "d", alpha=0.05, panels="response", same_scale=True).axes
    assert first.get_xlim() == second.get_xlim()


def test_given_axes_hold_every_row(frame):
    ax = pyplot.subplots()[1]
    draw_forest(frame, "Slope", alpha=0.05, panels="response", ax=ax)
    assert rows(ax) == ["y1, Diet", "y1, body mass:time", "y2, Diet", "y2, body mass:time"]


def test_too_many_rows_are_refused():
    frame = pd.DataFrame(1.0, range(500), ["estimate", "lower", "upper"])
    with pytest.raises(MvglmError, match="there are 500"):
        draw_forest(frame, "d", alpha=0.05)
