"""Long data with gaps, declared occasions, weights, and formulas that are fitted as written."""

import re

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from patsy import dmatrix
from support import YS, close, fit, model, said, sample

from mvglm import DataError, MultivariateGLM, MvglmWarning

TIMES = ["pre", "post", "late"]


def visits():
    """In the order of the subjects, then of time."""
    data = sample().rename(columns=dict(zip(YS, TIMES, strict=True))).rename_axis("id").reset_index()
    data = data.assign(f=data.id % 3 + 1).melt(["id", "a", "b", "x", "z", "f"], TIMES, "time", "y")
    data = data.sort_values("id", kind="stable", ignore_index=True)
    return data.assign(dose=np.arange(len(data)) % 5.0)


def long(formula, data=None, **options):
    options = {"subject": "id", "within": {"time": TIMES}} | options
    return MultivariateGLM.from_long(formula, visits() if data is None else data, **options)


def test_declared_levels_set_the_order():
    close(long("y ~ a").fit().params, fit("a").params)
    assert long("y ~ time").exog_names == ["Intercept", "time[T.post]", "time[T.late]"]
    assert long("y ~ a", within={"time": None}).endog_names == ["y[late]", "y[post]", "y[pre]"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"within": {"time": ["pre", "post"]}}, "'late', which within= does not list"),
        ({"within": {"time": [*TIMES, "end"]}}, "'end' of 'time', which no row has"),
        ({"within": {"time": [*TIMES, "pre"]}}, "without repeats"),
        ({"crossed": "no"}, "crossed must be"),
        ({"weights": "dose"}, "changes within id 0.*crossed=False"),
        ({"freq_weights": "dose", "crossed": False}, "counts subjects"),
        ({"data": dd.from_pandas(visits(), 2)}, r"Dask.*compute\(\)"),
        ({"data": visits().assign(id=lambda d: d.id.where(d.time == "pre"))}, "ffill"),
    ],
)
def test_refusal(options, message):
    with pytest.raises(DataError, match=message):
        long("y ~ a", **options)


def test_an_occasion_that_nobody_attended_counts_as_a_lag():
    data = visits().query("time != 'post'")
    categorical = data.assign(time=pd.Categorical(data.time, TIMES))
    for built in (long("y ~ time", data), long("y ~ time", categorical, within="time")):
        assert built._sample.design.occasions.factors == {"time": ("pre", "late")}
        assert list(built._sample.design.positions("time")) == [0, 2]


def test_a_written_formula_has_the_long_rows():
    data = visits().assign(y=lambda d: d.y.mask(d.index % 7 == 0)).sample(frac=1, random_state=0)
    built, used = long("y ~ a * dose + b", data, crossed=False), data.dropna()
    close(built.exog, dmatrix("a * dose + b", used))
    rows = built._sample.rows
    assert list(built._sample.subjects[rows.subject]) == list(used.id)
    assert [TIMES[i] for i in rows.occasion] == list(used.time)
    assert built.nobs == 72 and built._sample.needs_likelihood and built.df_resid == len(used) - 7


def test_the_error_for_a_changing_column_shows_a_formula_that_works():
    with pytest.raises(DataError, match="changes within") as refusal:
        long("y ~ a + center(x) + dose")
    formula = re.search("as written: '(.*)'", str(refusal.value))[1]
    assert formula == "y ~ (a + center(x)) * time + dose"
    assert "dose" in long(formula).exog_names


def test_the_formula_that_is_shown_quotes_odd_names():
    with pytest.raises(DataError, match=re.escape("'y ~ `my a` * time + dose'")):
        long("y ~ `my a` + dose", visits().rename(columns={"a": "my a"}))


def test_dates_may_be_declared_as_text():
    dates = ["2020-05-01", "2020-02-01", "2020-01-01"]
    data = visits().assign(time=lambda d: pd.to_datetime(d.time.map(dict(zip(TIMES, dates, strict=True)))))
    close(long("y ~ a", data, within={"time": dates}).fit().params, fit("a").params)


def test_weights_are_those_of_the_wide_table():
    wide = sample().assign(f=lambda d: d.index % 3 + 1)
    expected = fit("a + center(x)", wide, weights="z", freq_weights="f")
    res = long("y ~ a + center(x)", weights="z", freq_weights=visits().f.to_numpy()).fit()
    close(res.params, expected.params)
    close(res.bse, expected.bse)


@pytest.mark.parametrize("right", ["a + center(x)", "a * time + center(x)"])
@pytest.mark.parametrize("written_at", TIMES)
def test_a_between_variable_written_once_is_filled_in(right, written_at):
    data = visits()
    sparse = data.assign(**{name: data[name].where(data.time == written_at) for name in ("a", "x")})
    built = long(f"y ~ {right}", sparse)
    close(built.exog, long(f"y ~ {right}").exog)
    assert said(built._sample, "a is blank in 144 rows") and sparse.a.isna().sum() == 144


def test_what_changes_within_a_subject_is_not_filled_in():
    data = visits().assign(dose=lambda d: d.dose.mask(d.index == 4), x=lambda d: d.x.where(d.time != "pre"))
    assert len(long("y ~ dose + time", data).exog) == len(data) - 1
    close(long("y ~ x.fillna(0)", data, crossed=False).exog[:, 1], data.x.fillna(0))


def test_dropping_names_the_way_to_keep_and_the_group_that_was_lost():
    wide = sample().assign(y3=lambda d: d.y3.mask(d.a == "a3"))
    for res in (long("y ~ a", visits().query("a != 'a3' or time != 'late'")).fit(), fit("a", wide)):
        assert said(res, 'missing="keep"') and said(res, "a loses the group 'a3'")


def test_a_missing_covariate_is_counted_in_long_rows():
    data = visits().assign(x=lambda d: d.x.mask(d.id < 2))
    for right in ("x", "center(x)"):
        res = long(f"y ~ {right}", data).fit()
        assert res.nobs == 70 and res.dropped == {"x": 6}


@pytest.mark.parametrize("options", [{"missing": "keep"}, {"crossed": False}])
def test_aggregate_passes_over_gaps(options):
    data = visits().assign(u=lambda d: d.y * 2 + d.dose)
    twice = pd.concat([data.assign(y=data.y + 1, u=np.nan), data.assign(y=data.y - 1)])
    close(
        long("y + u ~ a", twice, aggregate="mean", **options).endog, long("y + u ~ a", data, **options).endog
    )


def test_aggregate_joins_no_predictor():
    twice = pd.concat([visits(), visits().assign(dose=9.0)])
    with pytest.raises(DataError, match="'dose' differs.*time=pre"):
        long("y ~ time + dose", twice, aggregate="mean")


def test_a_code_for_missing_is_named_by_its_column():
    with pytest.warns(MvglmWarning, match="-99"):
        long("y ~ a * time", visits().assign(y=lambda d: d.y.mask(d.index % 50 == 0, -99)))


def test_a_vector_over_the_long_rows():
    data = visits().drop(index=4).sample(frac=1, random_state=1)
    crossed, written = long("y ~ a", data)._sample, long("y ~ a * time", data)._sample
    for values in (data.b, data.b.to_numpy(), data.b.sort_index(), "b", data.b.where(data.time == "pre")):
        assert list(crossed.take_vector(values, "groups")) == list(sample().b.drop(index=1))
        assert list(written.take_vector(values, "groups")) == list(data.b)
    for own in (crossed, written):
        with pytest.raises(DataError, match="groups changes within subject"):
            own.take_vector(data.dose, "groups")
        with pytest.raises(DataError, match="one value for each of 215 rows"):
            own.take_vector(np.arange(71), "groups")
        with pytest.raises(DataError, match="missing for subject 3"):
            own.take_vector(data.b.mask(data.id == 3), "groups")


def test_a_vector_over_the_wide_rows():
    data = sample().assign(y1=lambda d: d.y1.mask(d.x > 1))
    used = data[data.z > 3].dropna()
    own = model("a", data, subset=data.z > 3)._sample
    for values in (data.b, list(data.b), used.b[::-1]):
        assert list(own.take_vector(values, "groups")) == list(used.b)


@pytest.mark.parametrize("formula", ["y ~ a", "y ~ a * time"])
def test_slips_among_the_subjects(formula):
    data = visits().assign(id=lambda d: "s" + d.id.astype(str))
    is_last = data.id == "s71"
    slips = {
        "'s0' and 's0 '": data.assign(id=data.id.mask(data.index == 1, "s0 ")),
        "subject 'Mean'": data.assign(id=data.id.mask(is_last, "Mean")),
        "only one case of 'a33'": data.assign(a=data.a.mask(is_last, "a33")),
    }
    for words, slipped in slips.items():
        with pytest.warns(MvglmWarning, match=words):
            long(formula, slipped, missing="keep")
    with pytest.raises(DataError, match="ffill"):
        long(formula, data.assign(id=data.id.where(data.time == "pre", "")))


def test_a_computed_group_that_went_with_the_dropouts():
    data = visits()
    res = long("y ~ a.str.upper()", data[(data.a != "a3") | (data.time != "late")]).fit()
    assert said(res, "a.str.upper() loses the group 'A3'")
