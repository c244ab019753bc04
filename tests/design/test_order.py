"""An order of levels is trusted only where it was declared or is evident."""

import datetime
import pickle

import pandas as pd
import pytest
from support import YS, model, sample

from mvglm import MultivariateGLM, MvglmWarning
from mvglm.design.order import is_evident


@pytest.mark.parametrize(
    "levels",
    [
        [1, 2.5, 10],
        ["-7", "-1", "14"],
        ["T1", "T2", "T10"],
        ["visit-1", "visit-2"],
        ["0.5 mg", "1 mg"],
        ["0.5 h", "1.0 h", "1.25 h"],
        ["wk.2", "wk.10"],
        ["0,25 h", "0,50 h"],
        ["2023-12-30", "2024-01-02"],
        [datetime.date(2020, 1, 1), datetime.date(2021, 1, 1)],
        list(pd.interval_range(0, 3)),
    ],
)
def test_evident(levels):
    assert is_evident(levels)


@pytest.mark.parametrize(
    "levels",
    [
        ["follow-up", "post", "pre"],
        ["1 h", "2 h", "30 min"],
        ["day -1", "day -7"],
        ["1000 mg", "2000 mg", "500 mg"],
        ["T1", "T10", "T2"],
        ["01/02/2024", "02/01/2024"],
        ["Jan", "Jun"],
        [".5 mg", ".25 mg"],
        ["0,5 h", "0,25 h"],
        ["v1.10", "v1.2"],
        ["baseline", "week 1"],
    ],
)
def test_not_evident(levels):
    assert not is_evident(levels, letters=True)


@pytest.mark.parametrize("levels", [["A", "B", "C"], ["group A", "group B"], ["armA", "armB"]])
def test_letters_order_only_groups(levels):
    assert is_evident(levels, letters=True) and not is_evident(levels)


def warning(built, name):
    """The same before and after saving."""
    first, second = (
        own._sample.design.order_warning(name) for own in (built, pickle.loads(pickle.dumps(built)))
    )
    assert first == second
    return first


def test_a_between_factor():
    data = sample().replace({"a1": "500 mg", "a2": "1000 mg", "a3": "2000 mg"})
    doses = ["500 mg", "1000 mg", "2000 mg"]
    assert "pd.Categorical(data['a'], categories=['1000 mg'" in warning(model("C(a)", data), "a")
    assert "C(a.str.upper(), levels=[" in warning(model("a.str.upper()", data), "a")
    assert warning(model(f"C(a, levels={doses})", data), "a") is None
    assert warning(model("a", data.assign(a=pd.Categorical(data.a, doses))), "a") is None


@pytest.mark.parametrize(("formula", "name"), [("y ~ a", "time"), ("y ~ a * C(time)", "C(time)")])
def test_a_within_factor(formula, name):
    times = ["pre", "post", "late"]
    data = sample().rename(columns=dict(zip(YS, times, strict=True)))
    assert warning(model("a", data, "pre + post + late", within={"time": times}), "time") is None
    data = data.reset_index().melt(["index", "a"], times, "time", "y")

    def long(data, within):
        return MultivariateGLM.from_long(formula, data, subject="index", within=within)

    assert "within={'time': ['late', 'post', 'pre']}" in warning(long(data, "time"), name)
    assert warning(long(data, {"time": times}), name) is None
    assert warning(long(data.assign(time=pd.Categorical(data.time, times)), "time"), name) is None
    alphabetical = data.astype({"time": "category"})
    assert "within=" in warning(long(alphabetical, "time"), name)
    assert warning(long(alphabetical.assign(time=lambda d: d.time.cat.as_ordered()), "time"), name) is None


@pytest.mark.parametrize("coding", ["Poly", "Poly()", "Diff"])
def test_a_coding_by_trend_or_succession_needs_a_known_order(coding):
    doses = ["500 mg", "1000 mg", "2000 mg"]
    data = sample().replace(dict(zip(["a1", "a2", "a3"], doses, strict=True)))
    with pytest.warns(MvglmWarning, match="sorted as text"):
        model(f"C(a, {coding})", data)
    assert not model(f"C(a, {coding}, levels={doses})", data).fit().notes
    assert not model(f"C(a, {coding})").fit().notes
