"""Long data give the answers of wide data."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from support import close, fit, said, sample

from mvglm import DataError, MultivariateGLM


def visits(times=(2, 10, 30)):
    long = (
        sample()
        .rename_axis("id")
        .reset_index()
        .melt(["id", "a", "b", "x"], ["y1", "y2", "y3"], "time", "score")
    )
    long["time"] = long.time.map(dict(zip(["y1", "y2", "y3"], times, strict=True)))
    return long.sample(frac=1, random_state=0)


def from_long(data, formula="score ~ a*b + center(x)", **options):
    return MultivariateGLM.from_long(formula, data, **{"subject": "id", "within": "time"} | options).fit()


ORDERS = {
    "numbers": lambda: visits(),
    "numbers as text": lambda: visits(["2", "10", "30"]),
    "numbered names": lambda: visits(["week 2", "week 10", "week 30"]),
    "categories": lambda: visits(["pre", "mid", "end"]).astype(
        {"time": pd.CategoricalDtype(["pre", "x", "mid", "end"])}
    ),
    "dates": lambda: visits(pd.to_datetime(["2020-01-02", "2020-01-10", "2020-01-30"])),
    "polars": lambda: pl.from_pandas(visits()),
}


@pytest.mark.parametrize("kind", ORDERS)
def test_same_as_wide(kind):
    res = from_long(ORDERS[kind]())
    levels = 3 if kind in ("numbered names", "categories") else [2, 10, 30]
    wide = fit("a*b + center(x)", within={"time": levels})
    close(res.params, wide.params)
    close(res.repeated_measures().contrasts().table, wide.repeated_measures().contrasts().table)
    assert res.resid.index.name == "id" and list(res.resid.index) == list(range(72))


def test_two_measures():
    res = from_long(visits().assign(other=lambda d: d.score**2), "score + other ~ a")
    wide = fit(
        "a",
        left="y1 + y2 + y3 + I(y1**2) + I(y2**2) + I(y3**2)",
        within={"time": 3},
        measures=["score", "other"],
    )
    pd.testing.assert_frame_equal(res.repeated_measures().table, wide.repeated_measures().table)
    assert list(res.marginal_means("time").table.response) == ["score"] * 3 + ["other"] * 3


def test_subjects_that_lack_an_occasion_are_listed():
    data = (
        visits()
        .query("not (id == 7 and time == 10)")
        .assign(score=lambda d: d.score.mask((d.id == 9) & (d.time == 2)))
    )
    res = from_long(data)
    close(res.params, from_long(visits().query("id not in (7, 9)")).params)
    assert said(res.repeated_measures(), "2 subjects", "7, 9")
    with pytest.raises(DataError, match="missing for subject 7"):
        from_long(data.query("id != 9"), missing="raise")


@pytest.mark.parametrize("aggregate", ["mean", "median", np.average])
def test_repeats_are_aggregated(aggregate):
    data = pd.concat([visits().assign(score=lambda d, s=step: d.score + s) for step in (-1, 0, 1)])
    close(from_long(data, aggregate=aggregate).bse, from_long(visits()).bse)


def test_ids_that_groups_reuse():
    data = visits().assign(id=lambda d: d.groupby("a").id.rank(method="dense").astype(int))
    with pytest.raises(DataError, match=r"'a' changes within id .*subject=\['a', 'id'\]"):
        from_long(data)
    close(from_long(data, subject=["a", "id"]).params, from_long(visits()).params)


@pytest.mark.parametrize(
    "data, options, message",
    [
        (
            pd.concat([visits(), visits().query("id == 5 and time == 10")]),
            {},
            "Subject 5 .* time=10.*aggregate=",
        ),
        (visits(), {"formula": "score ~ a * time", "crossed": True}, "'time' is a within factor"),
        (visits(), {"subject": "ID"}, "Did you mean 'id'"),
        (visits(), {"within": {"time": 3}}, "levels of 'time' as a list"),
        (visits(), {"within": ["time", "b"], "formula": "score ~ a"}, "No subject has all 6 occasions"),
        (visits(), {"aggregate": "avg"}, "aggregate must be"),
        (visits().query("time == 2"), {}, "'time' needs at least two levels"),
    ],
)
def test_refusal(data, options, message):
    with pytest.raises(DataError, match=message):
        from_long(data, **options)


def test_what_goes_whole_with_its_rows_is_named():
    res = from_long(visits().assign(score=lambda d: d.score.mask((d.id == 11) | (d.time == 30))))
    assert said(res, "1 subject with no complete row: 11") and said(res, "time loses the level 30")


def test_an_aggregate_applies_to_single_rows_too():
    close(from_long(visits(), aggregate=lambda rows: 2 * rows.sum()).params, 2 * from_long(visits()).params)


def test_numbers_as_text_are_judged_by_subject():
    close(from_long(visits().astype({"x": str})).params, from_long(visits()).params)
    with pytest.raises(DataError, match="'age' holds numbers as text"):
        from_long(visits().assign(age=lambda d: (20 + d.id // 2 + d.id % 5).astype(str)), "score ~ age")
