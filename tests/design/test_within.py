"""Responses whose names spell their levels are placed by them."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from support import close, said

from mvglm import MultivariateGLM, MvglmError, MvglmWarning
from mvglm.design.limits import check_memory
from mvglm.design.within import Within, by_names

TIME = {"time": ["pre", "post", "follow-up"]}
TWO = {"hand": ["left", "right"], "time": 2}
# The responses in the order of their slots, the order in which the formula lists them, and the layout.
SPELT = {
    "one factor": ("pre post follow_up", [2, 0, 1], TIME, None),
    "case and stems": ("bdiPRE BDI_Post bdi.FollowUp", [1, 2, 0], TIME, None),
    "no separators": ("pretest posttest followuptest", [2, 1, 0], TIME, None),
    "a level inside another": ("very_low low high", [1, 0, 2], {"dose": ["very low", "low", "high"]}, None),
    "numbers sorted as text": ("w2 w4 w12", [2, 0, 1], {"week": [2.0, 4.0, 12.0]}, None),
    "fractions": ("d0 d0.5 d5", [1, 2, 0], {"dose": [0, 0.5, 5]}, None),
    "negative numbers": ("day-7 day-1 day14", [2, 0, 1], {"day": [-7, -1, 14]}, None),
    "signs": ("A+ A- B+", [2, 0, 1], {"test": ["A+", "A-", "B+"]}, None),
    "a letter after a stem": ("va vb vc", [2, 0, 1], {"side": ["a", "b", "c"]}, None),
    "dates": ("2024-01-30 2024-01-31", [1, 0], {"day": pd.date_range("2024-01-30", periods=2)}, None),
    "a count": ("co2_01 co2_02 co2_03", [1, 0, 2], {"time": 3}, None),
    "two factors": ("left1 left2 right1 right2", [0, 2, 1, 3], TWO, None),
    "one of two factors": ("left_u left_v right_u right_v", [2, 0, 3, 1], TWO, None),
    "the factors' names": ("b1a1 b2a1 b1a2 b2a2", [0, 2, 1, 3], {"a": 2, "b": 2}, None),
    "bare numbers": ("y1_1 y1_2 y1_3 y2_1 y2_2 y2_3", [0, 3, 1, 4, 2, 5], {"a": 2, "b": 3}, None),
    "measures": ("rt_a rt_b acc_a acc_b", [2, 0, 3, 1], {"time": 2}, ["RT", "acc"]),
}
BY_POSITION = {
    "numbered": ("y1 y2 y3", {"time": [0, 1, 2]}, None),
    "numbered from 0": ("y0 y1 y2", {"time": 3}, None),
    "numbered through": ("y1 y2 y3 y4", {"a": 2, "b": 2}, None),
    "a negative level": ("y0 y1 y2", {"day": [-1, 0, 2]}, None),
    "a stem that is a level": ("y1 y2 y3", {"axis": ["x", "y", "z"]}, None),
    "partly spelt": ("baseline post follow_up", TIME, None),
    "the number is the hour's": ("pre1 pre2 post1 post2", {"phase": 2, "hour": 2}, None),
    "the number is the measure's": ("y1_pre y1_post y2_pre y2_post", {"time": 2}, ["fear", "mood"]),
    "shared levels": ("lo_lo hi_lo lo_hi hi_hi", {"cue": ["lo", "hi"], "target": ["lo", "hi"]}, None),
    "signs": ("pos neg", {"test": ["A+", "A-"]}, None),
}


def frame(names):
    values = np.random.default_rng(0).normal(size=(24, len(names))) + np.arange(len(names)) ** 2 / 4
    return pd.DataFrame(values, columns=names).assign(group=["u", "v"] * 12)


def formula(names):
    return " + ".join(f"`{name}`" for name in names) + " ~ group"


def fit(names, data, within, measures=None):
    return MultivariateGLM.from_formula(formula(names), data, within=within, measures=measures).fit()


def same_answers(res, expected, factor):
    close(*(r.repeated_measures().table[["F", "pvalue"]] for r in (res, expected)))
    close(*(r.marginal_means(factor).table[["mean", "se"]] for r in (res, expected)))


@pytest.mark.parametrize("names, order, within, measures", SPELT.values(), ids=SPELT)
def test_names_decide(names, order, within, measures):
    names, anonymous = names.split(), list("pqrstw")[: len(order)]
    listed = [names[slot] for slot in order]
    res = fit(listed, frame(names), within, measures)
    for factor in within:
        same_answers(res, fit(anonymous, frame(anonymous), within, measures), factor)
    assert list(res.params.columns) == listed and said(res, "placed by their names")
    assert not fit(names, frame(names), within, measures).notes


@pytest.mark.parametrize("names, within, measures", BY_POSITION.values(), ids=BY_POSITION)
def test_other_names_leave_it_to_position(names, within, measures):
    assert not fit(names.split(), frame(names.split()), within, measures).notes


@pytest.mark.parametrize(
    "names, within, message",
    [
        ("fup pre post", TIME, "pre is taken by its position as time=post.*time=pre"),
        ("w4 w2 last", {"week": [2, 4, 12]}, "w4 is taken by its position as week=2"),
        ("left_a right_a left_b other", TWO, "right_a is taken by its position as hand=left"),
    ],
)
def test_a_partial_contradiction_warns(names, within, message):
    with pytest.warns(MvglmWarning, match=message):
        fit(names.split(), frame(names.split()), within)


def test_every_constructor_places_by_name_and_saving_keeps_it():
    names, listed = ["pre", "post", "follow-up"], ["follow-up", "pre", "post"]
    data = frame(names)
    groups = data.groupby("group")
    cells, covariances = groups.mean().reset_index(), [group[names].cov() for _, group in groups]
    for res in [
        MultivariateGLM.from_chunks(formula(listed), [data[:9], data[9:]], within=TIME).fit(),
        MultivariateGLM.from_summary(
            formula(listed), cells, nobs=[12, 12], cov=covariances, within=TIME
        ).fit(),
        pickle.loads(pickle.dumps(fit(listed, data, TIME))),
    ]:
        same_answers(res, fit(names, data, TIME), "time")


def test_spread_puts_each_slot_in_its_response():
    within = Within({"time": (1, 2, 3)}, (), [1, 2, 0])
    close(within.spread(np.array([[10], [20], [30]])), [[30], [10], [20]])


def test_the_limit_on_memory():
    check_memory("This", 2**28, "Ask for less.")
    with pytest.raises(
        MvglmError, match="This needs 27.0 GiB of memory, and the limit is 2 GiB. Ask for less."
    ):
        check_memory("This", 27 * 2**27, "Ask for less.")


@pytest.mark.parametrize("seed", range(20))
def test_any_order_case_and_separator(seed):
    rng = np.random.default_rng(seed)
    within = Within({"side": ("left", "far left", "right"), "week": (1, 2, 12)}, ("speed", "error rate"))
    slots = list(itertools.product(within.measures, *within.factors.values()))
    separator, case = rng.choice(["_", ".", " ", "-", ""]), rng.choice([str.lower, str.upper, str.title])
    parts, order = rng.permutation(3), rng.permutation(len(slots))
    names = [
        case(" ".join(str(slots[slot][part]) for part in parts)).replace(" ", separator) for slot in order
    ]
    placed, _, doubts = by_names(within, names)
    assert placed.columns == np.argsort(order).tolist() and not doubts
