"""Totals and means among the rows or the occasions are pointed out, whatever their label."""

import numpy as np
import pandas as pd
import pytest
from support import YS, fit, model, sample

from mvglm import MultivariateGLM, MvglmWarning

DATA = sample()[[*YS, "x"]]


@pytest.mark.parametrize(
    "data, message",
    [
        (pd.concat([DATA, DATA.agg(["sum"])]), "Row 'sum' is the sum of the rows above"),
        (pd.concat([DATA, DATA.agg(["mean", "std", "count"]).round(2)]), "Row 'mean' is the mean"),
        (pd.concat([DATA.agg(["mean"]), DATA]), "mean of the rows below"),
        (pd.concat([DATA.round(), DATA.round().agg(["sum"])], ignore_index=True), "Row 72 is the sum"),
    ],
)
def test_a_summary_row(data, message):
    with pytest.warns(MvglmWarning, match=message):
        model("x", data)
    with pytest.warns(MvglmWarning, match=message):
        MultivariateGLM(data[YS], np.ones(len(data)))


def test_a_mean_under_each_group():
    data = pd.concat([sample(), sample().groupby("a", as_index=False)[YS].mean()], ignore_index=True)
    with pytest.warns(MvglmWarning, match="Row 74 is the mean of the other rows of its group"):
        model("a", data)


def test_a_summary_of_rows_with_gaps():
    data = DATA[YS].abs().assign(y2=lambda d: d.y2.mask(d.index < 3))
    with pytest.warns(MvglmWarning, match="Row 72 is about the sum"):
        model("1", pd.concat([data, data.agg(["sum"])], ignore_index=True))
    with pytest.warns(MvglmWarning, match="The row 'mean'"):
        model("1", pd.concat([data, data.agg(["mean"])]))


def test_a_typical_case_is_no_mean():
    rng = np.random.default_rng(0)
    scores = np.round(50 + 10 * rng.normal(size=(72, 1)) + 1.5 * rng.normal(size=(72, 3)))
    scores[-1] = scores[:-1].mean(axis=0).round()
    assert not fit("1", pd.DataFrame(scores, columns=YS)).notes


def long(wide):
    rows = wide.rename_axis("id").reset_index().melt("id", var_name="time", value_name="y")
    return MultivariateGLM.from_long("y ~ 1", rows, subject="id", within="time")


def test_a_subject_called_mean():
    wide = DATA[YS].rename(index="{:02}".format)
    wide.loc["Mean"] = wide.median()
    with pytest.warns(MvglmWarning, match="ubject 'Mean'"):
        long(wide)


def test_an_occasion_that_is_the_total():
    with pytest.warns(MvglmWarning, match="'Total' of time is the sum"):
        long(DATA[YS].assign(Total=DATA[YS].sum(axis=1)))
    assert not long(DATA.rename(columns={"x": "Total"})).fit().notes
