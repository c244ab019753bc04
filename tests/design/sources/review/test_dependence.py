"""Responses that are dependent but for rounding warn, and those that are only correlated do not."""

import numpy as np
import pandas as pd
import pytest
from support import fit, model, sample

from mvglm import MultivariateGLM, MvglmWarning

SHARES = pd.DataFrame(np.random.default_rng(0).dirichlet([6, 4, 3, 5], 72), columns=list("pqrs"))
ROUNDED = {
    "three places": SHARES.round(3),
    "six places": SHARES.round(6),
    "whole percent": (100 * SHARES).round(),
    "rescaled": 100 * SHARES.round(3),
    "significant digits": SHARES.map(lambda share: float(f"{share:.3g}")),
    "single precision": SHARES.round(3).astype("float32"),
    "a rounded mean": SHARES.assign(s=SHARES[["p", "q", "r"]].mean(axis=1).round(3)),
}
MESSAGE = "p, q, r, s are linearly dependent but for rounding.*leave out s"


@pytest.mark.parametrize("shares", ROUNDED.values(), ids=ROUNDED)
@pytest.mark.parametrize("rhs", ["a", "a * x"])
def test_the_one_to_leave_out_is_named(shares, rhs):
    data = sample().join(shares)
    with pytest.warns(MvglmWarning, match=f"^{MESSAGE}"):
        model(rhs, data, "y1 + p + q + r + s + y2")
    assert not fit(rhs, data, "y1 + p + q + r + y2").notes


def test_every_constructor_and_weights():
    data = sample().join(SHARES.round(3)).assign(w=1 + 10 * (np.arange(72) % 3))
    for build in [
        lambda: MultivariateGLM(data[list("pqrs")], np.ones(72)),
        lambda: MultivariateGLM.from_chunks("p + q + r + s ~ a", [data[:5], data[5:]]),
        lambda: model("a", data.assign(p=data.p.mask(data.index < 9)), "p + q + r + s", missing="keep"),
        lambda: model("a", data, "p + q + r + s", weights="w"),
        lambda: model("a", data, "p + q + r + s", freq_weights="w"),
    ]:
        with pytest.warns(MvglmWarning, match=MESSAGE):
            build()


def test_two_sets_of_shares():
    other = SHARES[::-1].reset_index(drop=True).set_axis(list("tuvw"), axis=1)
    with pytest.warns(MvglmWarning) as caught:
        model("a", sample().join([SHARES.round(3), other.round(2)]), "p + q + r + s + t + u + v + w")
    assert [str(warning.message)[:10] for warning in caught] == ["p, q, r, s", "t, u, v, w"]


@pytest.mark.parametrize("noise, places", [(0.03, 2), (1e-3, 4), (1e-6, 15)])
def test_a_high_correlation_is_no_dependence(noise, places):
    data = sample().assign(y2=lambda d: d.y1 + noise * d.y3).round(places)
    assert not fit("a", data, "y1 + y2").notes


def test_items_that_nearly_always_agree():
    data = sample(n=2000).assign(
        p=lambda d: 1 * (d.x > 0), q=lambda d: 1 * (d.x > 0.01 + 0.02 * (d.index % 2))
    )
    assert not fit("a", data, "p + q").notes


def test_whole_numbers_may_be_exact():
    data = sample().assign(year=1950 + np.arange(72))
    data = data.assign(
        size=(3.45 * data.year + data.y1).round(), index=(data.year / 7 + data.y3 / 30).round(3)
    )
    assert not fit("a", data, "year + size").notes and not fit("a", data, "y2 + index + year").notes
