"""Levels that look like slips are pointed out, unless the user has vouched for them."""

import numpy as np
import pandas as pd
import pytest
from support import fit, model, said, sample

from mvglm import MultivariateGLM, MvglmWarning


def with_level(level, times):
    return sample().assign(a=lambda d: d.a.mask(d.index < times, level))


@pytest.mark.parametrize(
    "level, times, words",
    [
        ("Total", 1, "summary"),
        ("Group mean", 2, "summary"),
        ("a33", 1, "only one case"),
        ("A1", 9, "case or outer spaces"),
        ("a 1", 9, "spacing"),
        *((word, 9, "means missing") for word in ["?", "–", "--", "N.A.", "NULL", "Don’t know", "missing"]),
        *((word, 9, "means missing") for word in ["<missing>", "Not reported", "*", "-99"]),
    ],
)
def test_a_doubtful_level_can_be_vouched_for(level, times, words):
    data = with_level(level, times)
    with pytest.warns(MvglmWarning, match=words) as caught:
        assert fit("a", data).df_model == 3
    assert len(caught) == 1 and repr(level) in str(caught[0].message)
    assert not fit("C(a)", data).notes and not fit("a", data.astype({"a": "category"})).notes


@pytest.mark.parametrize(
    "first, second", [("caf\u00e9", "cafe\u0301"), ("a b", "a\u00a0b"), ("a b", "a  b"), ("ab", "a\u200bb")]
)
@pytest.mark.parametrize("rhs", ["a", "C(a)"])
def test_labels_that_look_the_same_are_always_doubted(first, second, rhs):
    with pytest.warns(MvglmWarning, match="differ only in"):
        model(rhs, sample().replace({"a1": first, "a2": second}))


@pytest.mark.parametrize(
    "sizes",
    [
        {"+": 36, "-": 36},
        {"low": 18, "average": 36, "high": 18},
        {"total": 30, "partial": 42},
        {"none": 24, "null": 24, "wild": 24},
        {"1 23": 36, "12 3": 36},
        {"p": 1, "q": 3, "r": 4},
        {"p": 1, "q": 2, "r": 9, "s": 30},
    ],
    ids=str,
)
def test_honest_levels_raise_no_alarm(sizes):
    labels = np.repeat(list(sizes), list(sizes.values()))
    assert not said(fit("a", sample()[: len(labels)].assign(a=labels)), "a has")


@pytest.mark.parametrize("span, label", [(30, "65 or older"), (6, "Strongly agree"), (4, "Refused")])
def test_a_measurement_that_a_value_label_made_a_factor(span, label):
    values = (np.arange(72) % span).astype(object)
    values[:6] = label
    data = sample().assign(item=pd.Categorical(values))
    with pytest.warns(MvglmWarning, match=f"all are numbers except '{label}'"):
        model("item", data)
    assert not fit("C(item)", data).notes


def test_a_total_among_published_cells():
    cells = pd.DataFrame({"g": ["p", "q", "Total"], "y": [1.0, 2.0, 1.6], "n": [20, 30, 50]})
    with pytest.warns(MvglmWarning, match="'Total', which looks like a summary"):
        MultivariateGLM.from_summary("y ~ g", cells, nobs="n", cov=[[1.0]])


@pytest.mark.parametrize("twin", ["follow up", "Follow_up", "followup"])
def test_words_that_are_joined_in_two_ways(twin):
    with pytest.warns(MvglmWarning, match="differ only in spacing"):
        model("a", sample().replace({"a1": "follow-up", "a2": twin}))
