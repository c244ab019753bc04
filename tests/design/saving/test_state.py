"""A saved fit opens whole, and names nothing private."""

import copy
import datetime
import functools
import io
import pickle
import pickletools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import YS, close, fit, model, sample

from mvglm import DataError, MultivariateGLM, MultivariateGLMResults, MvglmError
from mvglm.design.saving.state import _inferred_schedule
from mvglm.design.saving.values import encode

SAVED = Path(__file__).parents[2] / "saved"


def odd_levels(values):
    data = sample()
    return data.assign(a=data.a.map(dict(zip(["a1", "a2", "a3"], values, strict=True))).astype("category"))


def long_data():
    return sample().rename_axis("id").reset_index().melt(["id", "a"], YS, "time", "score")


def summary_fit():
    groups = sample().groupby("a")[YS]
    cov = [group.cov() for _, group in groups]
    return MultivariateGLM.from_summary(
        "y1+y2+y3 ~ a", groups.mean().reset_index(), nobs=groups.size().to_numpy(), cov=cov
    ).fit()


# Each makes a fit and new rows for it. tests/saved/version_1.pickle holds these fits, as released.
CASES = {
    "transforms": lambda: (fit("C(a, Helmert)*center(x) + bs(z, df=4) + np.exp(x)", weights="z"), sample()),
    "cubic splines": lambda: (
        fit("C(a, [[1], [2], [4]]) + te(cr(x, df=3), cc(z, df=3), constraints='center')"),
        sample(),
    ),
    "gaps": lambda: (
        fit("a*b", sample().assign(y2=lambda d: d.y2.mask(d.x > 1)).set_index(["c", "z"]), within={"t": 3}),
        sample(),
    ),
    "arrays": lambda: (
        MultivariateGLM(sample()[YS], sample()[["x", "z"]].assign(k=2)).fit(),
        sample().assign(k=2),
    ),
    "long": lambda: (
        MultivariateGLM.from_long("score ~ a", long_data(), subject="id", within="time").fit(),
        sample(),
    ),
    "summary": lambda: (summary_fit(), sample()),
    "chunks": lambda: (MultivariateGLM.from_chunks("y1+y2 ~ a*x", [sample(), sample(1)]).fit(), sample()),
}
for name, values in {
    "times": pd.date_range("2020", periods=3, tz="Europe/Paris"),
    "periods": pd.period_range("2020", periods=3, freq="M"),
    "intervals": pd.interval_range(0, 3),
    "durations": pd.to_timedelta([1, 2, 5], "D"),
}.items():
    CASES[name] = lambda values=values: (
        fit("a + x", odd_levels(values).set_axis(values.repeat(24))),
        odd_levels(values),
    )


def with_gaps(wide=False):
    data = sample().assign(y2=lambda d: d.y2.mask(d.x > 1), y3=lambda d: d.y3.mask(d.z > 4.5))
    if wide:
        return data
    return data.rename_axis("id").reset_index().melt(["id", "a", "b", "x"], YS, "time", "score")


# tests/saved/version_2.pickle holds all of these fits.
CASES_1 = list(CASES)
CASES |= {
    "responses placed by name": lambda: (fit("a", left="y3 + y1 + y2", within={"t": YS}), sample()),
    "likelihood, wide": lambda: (
        model("a + x", with_gaps(wide=True), within={"t": 3}, missing="keep").fit(
            cov_struct="ar1", reml=False
        ),
        sample(),
    ),
    "likelihood, as written": lambda: (
        MultivariateGLM.from_long(
            "score ~ a * time + center(x)",
            with_gaps(),
            subject="id",
            within={"time": ["y3", "y1", "y0", "y2"]},
        ).fit(cov_struct="arh1", cov_by="b"),
        with_gaps(),
    ),
    "sandwich": lambda: (model("a + x", weights="z").fit(cov_type="HC3"), sample()),
    "likelihood, chunks": lambda: (
        MultivariateGLM.from_chunks("y1 + y2 ~ a", [with_gaps(wide=True), sample(1)], missing="keep").fit(),
        sample(),
    ),
}


def assert_same(opened, res, new):
    """For a fit that was saved just now."""
    assert opened.summary().as_text() == res.summary().as_text() and opened.notes == res.notes
    assert_same_answers(opened, res, new)


def assert_same_answers(opened, res, new):
    """For a file too, whose notes are worded as they were then."""
    assert len(opened.notes) == len(res.notes) and opened.dropped == res.dropped
    close(opened.bse, res.bse)
    pd.testing.assert_frame_equal(opened.params, res.params)
    close(opened.manova(2).table, res.manova(2).table)
    close(opened.predict(new), res.predict(new))
    if res.nobs == 72 and "Cases" not in res.summary().as_text():
        close(opened.resid, res.resid)
        assert list(opened.resid.index) == list(res.resid.index)


@pytest.mark.parametrize("case", CASES)
def test_round_trip(case, tmp_path):
    res, new = CASES[case]()
    res.save(tmp_path / "fit.pickle")
    assert_same(MultivariateGLMResults.load(tmp_path / "fit.pickle"), res, new)
    assert_same(pickle.loads(pickle.dumps(res.model)).fit(), res.model.fit(), new)
    assert_same(copy.deepcopy(res), res, new)


@functools.cache
def saved(version):
    return pickle.loads((SAVED / f"version_{version}.pickle").read_bytes())


@pytest.mark.parametrize(
    ("version", "case"), [*((1, case) for case in CASES_1), *((2, case) for case in CASES)]
)
def test_every_version_still_opens(version, case):
    opened, (res, new) = saved(version)[case], CASES[case]()
    assert_same_answers(opened, res, new)
    assert_same(pickle.loads(pickle.dumps(opened)), opened, new)


def test_version_1_judges_the_order_of_occasions_by_their_levels():
    state = {"sample": {"source": "long"}}
    for levels, expected in [(("post", "pre"), None), (("pre", "post"), ("pre", "post"))]:
        state["within"] = {"factors": encode({"time": levels})}
        assert _inferred_schedule(state) == {"time": expected}
    assert saved(1)["long"].model._sample.design.order_warning("time") is None


def test_a_fit_by_likelihood_needs_no_rows():
    res, file = CASES["likelihood, as written"]()[0], io.BytesIO()
    res.save(file, remove_data=True)
    opened = MultivariateGLMResults.load(io.BytesIO(file.getvalue()))
    close(opened.manova().table, res.manova().table)
    close(opened.model.fit(cov_struct="cs", cov_by="b").bse, res.model.fit(cov_struct="cs", cov_by="b").bse)


@pytest.mark.parametrize("case", CASES)
def test_only_public_classes_are_named(case):
    pickled = pickle.dumps(CASES[case]()[0], protocol=3)
    named = {argument for op, argument, _ in pickletools.genops(pickled) if op.name == "GLOBAL"}
    assert named <= {"mvglm MultivariateGLMResults", "mvglm MultivariateGLM", "builtins range"}


def test_other_levels():
    data = odd_levels([datetime.date(2020, 1, day) for day in (1, 2, 3)])
    close(pickle.loads(pickle.dumps(fit("a", data))).predict(data), fit("a", data).fittedvalues)


def test_without_the_rows():
    res, file = fit(data=sample(n=5000)), io.BytesIO()
    res.save(file, remove_data=True)
    assert file.tell() < 5000 and len(res.resid) == 5000
    expected = res.manova().table
    res.remove_data()
    for opened in (res, MultivariateGLMResults.load(io.BytesIO(file.getvalue()))):
        close(opened.manova().table, expected)
        with pytest.raises(DataError, match="remove_data"):
            _ = opened.resid


def test_analyses_pickle_too():
    res = fit("a + a:x")
    for analysis in (res.manova(), res.profile_analysis("a"), res.discriminant("a"), res.marginal_means("a")):
        assert repr(pickle.loads(pickle.dumps(analysis))) == repr(analysis)


def test_a_later_format_is_refused():
    state = fit().model.__getstate__() | {"version": 99}
    with pytest.raises(MvglmError, match="format 99"):
        MultivariateGLM.__new__(MultivariateGLM).__setstate__(state)
    with pytest.raises(MvglmError, match="not a fit"):
        MultivariateGLMResults.load(io.BytesIO(pickle.dumps(np.zeros(1))))
