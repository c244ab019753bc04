"""A saved fit opens whole, and names nothing private."""

import copy
import datetime
import io
import pickle
import pickletools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import YS, close, fit, sample

from mvglm import DataError, MultivariateGLM, MultivariateGLMResults, MvglmError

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


def assert_same(found, res, new):
    assert found.summary().as_text() == res.summary().as_text() and found.notes == res.notes
    pd.testing.assert_frame_equal(found.params, res.params)
    close(found.manova(2).table, res.manova(2).table)
    close(found.predict(new), res.predict(new))
    if res.nobs == 72 and "Cases" not in res.summary().as_text():
        close(found.resid, res.resid)
        assert list(found.resid.index) == list(res.resid.index)


@pytest.mark.parametrize("case", CASES)
def test_round_trip(case, tmp_path):
    res, new = CASES[case]()
    res.save(tmp_path / "fit.pickle")
    assert_same(MultivariateGLMResults.load(tmp_path / "fit.pickle"), res, new)
    assert_same(pickle.loads(pickle.dumps(res.model)).fit(), res, new)
    assert_same(copy.deepcopy(res), res, new)


@pytest.mark.parametrize("case", CASES)
def test_version_1_still_opens(case):
    assert_same(pickle.loads((SAVED / "version_1.pickle").read_bytes())[case], *CASES[case]())


@pytest.mark.parametrize("case", CASES)
def test_only_public_classes_are_named(case):
    saved = pickle.dumps(CASES[case]()[0], protocol=3)
    named = {argument for op, argument, _ in pickletools.genops(saved) if op.name == "GLOBAL"}
    assert named <= {"mvglm MultivariateGLMResults", "mvglm MultivariateGLM", "builtins range"}


def test_other_levels():
    data = odd_levels([datetime.date(2020, 1, day) for day in (1, 2, 3)])
    close(pickle.loads(pickle.dumps(fit("a", data))).predict(data), fit("a", data).fittedvalues)


def test_a_local_function_is_needed_only_for_new_rows():
    def double(values):
        return 2 * values

    res = MultivariateGLM.from_formula("y1 + y2 ~ double(x)", sample()).fit()
    found = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(res))))
    close(found.fittedvalues, res.predict(sample()))
    with pytest.raises(DataError, match="double was not saved"):
        found.predict(sample())


def test_without_the_rows():
    res, file = fit(data=sample(n=5000)), io.BytesIO()
    res.save(file, remove_data=True)
    assert file.tell() < 5000 and len(res.resid) == 5000
    expected = res.manova().table
    res.remove_data()
    for found in (res, MultivariateGLMResults.load(io.BytesIO(file.getvalue()))):
        close(found.manova().table, expected)
        with pytest.raises(DataError, match="remove_data"):
            _ = found.resid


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
