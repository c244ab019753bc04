"""Codes for missing are pointed out, and honest extremes are not."""

import numpy as np
import pandas as pd
import pytest
from support import YS, fit, model, said, sample

from mvglm import MultivariateGLM, MvglmWarning

STEPS = np.arange(72)
CODED = {
    "-99": (sample().y2, [-99]),
    "999": (sample().y2, [999]),
    "999.9": (sample().y2.astype("float32"), [999.9]),
    "-9999 or 9999": (sample().y2, [-9999, 9999]),
    "97 or 98 or 99": (1 + STEPS % 5, [97, 98, 99]),
    "9": (1 + STEPS % 5, [9, 9, 9]),
    "99": (18 + STEPS * 2 // 3, [99, 99]),
    "-9": (STEPS * 700, [-9, -9]),
    "-1": (20 + STEPS % 40, [-1, -1]),
    "888": (90 + STEPS, [888]),
    "88": (1 + STEPS % 5, [88] * 20),
    "-2": (9000 + STEPS * 700, [-2, -2]),
    "-999": (sample().y2, [-999] * 40),
}
HONEST = {
    "99 at the end of a run": 28 + STEPS,
    "a ceiling": np.minimum(60 + STEPS, 99),
    "a long tail": np.append(np.round(1.06 ** STEPS[:-1]), 99),
    "doses": np.array([1, 3, 9])[STEPS % 3],
    "effect codes": STEPS % 3 - 1,
    "a far value that is no code": np.append(STEPS[:-1], 1234),
    "the least of large values": np.append(900 + STEPS[:-1], 99),
}


def with_codes(values, codes):
    values = np.array(values)
    values[5 : 5 + len(codes)] = codes
    return sample().assign(v=values)


@pytest.mark.parametrize("spelt", CODED)
@pytest.mark.parametrize("left, rhs", [("y1 + v", "a"), ("y1", "a + v"), ("y1", "a + center(v)")])
def test_a_code_is_named(spelt, left, rhs):
    with pytest.warns(MvglmWarning, match=f"v is {spelt} in {len(CODED[spelt][1])} case"):
        res = fit(rhs, with_codes(*CODED[spelt]), left)
    assert said(res, spelt, "NaN") and res.nobs == 72


@pytest.mark.parametrize("values", HONEST.values(), ids=HONEST)
def test_honest_values_raise_no_alarm(values):
    assert not fit("a", sample().assign(v=values), "y1 + v").notes


@pytest.mark.parametrize("code", ["I(v)", "v.replace(-99, np.nan)", "v.where(v > -50, 0)"])
def test_a_code_can_be_vouched_for_or_dealt_with(code):
    assert not said(fit(code, with_codes(sample().z, [-99])), "code for missing")


def test_every_constructor_sees_a_code():
    data = sample().assign(y2=lambda d: d.y2.mask(d.index >= 70, 999))
    long = data.reset_index().melt(["index", "a"], YS, "time", "y")
    for build in [
        lambda: MultivariateGLM(data[YS].to_numpy(), np.ones(72)),
        lambda: MultivariateGLM(data.y1, data[["y2"]].assign(const=1)),
        lambda: MultivariateGLM.from_long("y ~ a", long, subject="index", within="time"),
        lambda: MultivariateGLM.from_chunks("y1 + y2 ~ a", [data[:30], data[30:71], data[71:]]),
        lambda: model("a", data.assign(y2=data.y2.mask(data.index < 9)), missing="keep"),
    ]:
        with pytest.warns(MvglmWarning, match="is 999 in 2 cases"):
            build()


def test_a_chunk_is_judged_with_the_others():
    data = sample().assign(y2=np.append([99, 99], STEPS[:70] * 1.4))
    assert not MultivariateGLM.from_chunks("y1 + y2 ~ a", [data[:12], data[12:]]).fit().notes


def test_frequency_weights_count_as_repeats():
    data = with_codes(1 + STEPS % 5, [9]).assign(n=1 + 2 * (STEPS == 5))
    with pytest.warns(MvglmWarning, match="v is 9 in 3 cases"):
        model("a", data, "v", freq_weights="n")


def test_a_code_among_numbered_groups():
    data = with_codes(1 + STEPS % 3, [-99] * 4)
    with pytest.warns(MvglmWarning, match="level -99 in 4 cases"):
        model("C(v)", data)
    assert not fit("v", data.assign(v=pd.Categorical(data.v))).notes
