"""Columns as people have them give the clean frame's answer, or an error that names the cause."""

import decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from support import YS, close, fit, model, said, sample

from mvglm import DataError, MvglmWarning, SingularCovarianceError

NUMERIC = [*YS, "x"]
SAME = {
    "nullable": lambda d: d.convert_dtypes(),
    "arrow": lambda d: d.convert_dtypes(dtype_backend="pyarrow"),
    "objects": lambda d: d.astype(object),
    "float32": lambda d: d.astype(dict.fromkeys(NUMERIC, "float32")),
    "int16": lambda d: d.assign(**(128 * d[NUMERIC]).astype("int16")),
    "sparse": lambda d: d.astype({"x": pd.SparseDtype(float, 0.0)}),
    "big-endian": lambda d: d.assign(x=d.x.to_numpy().astype(">f8")),
    "decimals": lambda d: d.assign(y1=d.y1.map(decimal.Decimal), x=d.x.map(decimal.Decimal)),
    "numbers as text": lambda d: d.assign(y2=d.y2.map(" {} ".format), x=d.x.astype(str)),
    "categories": lambda d: d.assign(a=pd.Categorical(d.a, ["none", "a3", "a2", "a1"])),
    "boolean factor": lambda d: d.assign(b=d.b == "b1"),
    "dates": lambda d: d.assign(b=pd.to_datetime(d.b.map({"b1": "2020-01-01", "b2": "2021-01-01"}))),
    "intervals": lambda d: d.assign(a=pd.cut(d.a.str[1].astype(int), [0, 1, 2, 3, 4])),
    "digits as levels": lambda d: d.assign(a=d.a.str[1]),
    "mixed levels": lambda d: d.assign(a=d.a.map({"a1": "none", "a2": "low", "a3": 3})),
    "a multi-index": lambda d: d.set_index([d.a.rename("i"), d.b.rename("j")]),
    "a dict": lambda d: {name: list(d[name]) for name in d},
    "records": lambda d: d.to_records(),
    "polars": pl.from_pandas,
    "lazy polars": lambda d: pl.from_pandas(d).lazy(),
    "polars categories": lambda d: pl.from_pandas(d).cast({"a": pl.Categorical, "b": pl.Enum(["b2", "b1"])}),
    "an Arrow table": pa.Table.from_pandas,
    "an Arrow dictionary": lambda d: pa.Table.from_pandas(d.astype({"a": "category"})).to_pandas(
        types_mapper=pd.ArrowDtype
    ),
}


@pytest.mark.parametrize("change", SAME.values(), ids=SAME)
def test_same_answer(change):
    close(fit(data=change(sample())).manova().table, fit().manova().table)


@pytest.mark.parametrize("seed", range(12))
def test_every_spelling_of_missing_drops_its_row(seed):
    rng, data, gone = np.random.default_rng(seed), sample(), {}
    for name in ["a", "b", *NUMERIC]:
        text = [object, "string", "category", pd.ArrowDtype(pa.string())]
        dtype = (text if name in "ab" else [object, float, "Float64", "double[pyarrow]"])[rng.integers(4)]
        gone[name] = rng.choice(72, 2, replace=False)
        data[name] = data[name].astype(dtype)
        data.loc[gone[name], name] = [np.nan, None, pd.NA, pd.NaT][rng.integers(4 if dtype is object else 2)]
    before, rows = data.copy(deep=True), np.unique(list(gone.values()))
    res = fit(data=data)
    close(res.manova().table, fit(data=sample().drop(index=rows)).manova().table)
    assert res.dropped == dict.fromkeys(gone, 2) and said(res, f"Dropped {len(rows)} rows", "y2 (2)")
    assert f"{72 - len(rows)} of 72" in res.summary().as_text() and not res.resid.index.isin(rows).any()
    pd.testing.assert_frame_equal(data, before)


def test_missing_can_be_an_error():
    with pytest.raises(DataError, match="'x' is missing in 1 row, first in row 5"):
        fit(data=sample().assign(x=lambda d: d.x.mask(d.index == 5)), missing="raise")


def test_a_transform_that_gives_nan_drops_the_row():
    res = fit("np.sqrt(x)")
    assert res.nobs == (sample().x >= 0).sum() and list(res.dropped) == ["np.sqrt(x)"]


def test_code_may_fill_the_gaps_itself():
    data = sample().assign(x=lambda d: d.x.mask(d.x < 0), a=lambda d: d.a.mask(d.a == "a3"))
    filled = data.fillna({"x": 0, "a": "a3"})
    close(fit("x.fillna(0) + a.fillna('a3')", data).manova().table, fit("x + a", filled).manova().table)


def test_later_changes_to_the_frame_do_not_reach_the_fit():
    data = sample()
    res = fit(data=data)
    data.loc[:, "y1"] = 0.0
    data.iloc[3, 3] = 99.0
    close(res.resid, fit().resid)


def test_small_integers_and_booleans_do_not_wrap():
    data = sample().assign(k=(np.arange(72) * 3).astype("uint8"), u=lambda d: d.x > 0, v=lambda d: d.z > 4)
    wide = data.astype({"k": float, "u": float, "v": float})
    close(fit("I(k**2) + I(u + v)", data).params, fit("I(k**2) + I(u + v)", wide).params)
    close(fit("a", data, "u + y1").params, fit("a", wide, "u + y1").params)


def test_a_categorical_keeps_its_order():
    data = sample().assign(a=lambda d: pd.Categorical(d.a, ["a0", "a3", "a1", "a2"]))
    assert list(fit("a", data).params.index) == ["Intercept", "a[T.a1]", "a[T.a2]"]


@pytest.mark.parametrize(
    "level, words", [("A1", "case or outer spaces"), ("a1 ", "'a1 '"), (" ", "blank"), ("nan", "'nan'")]
)
def test_a_doubtful_level_stays_apart_with_a_warning(level, words):
    with pytest.warns(MvglmWarning, match=words) as caught:
        res = fit("a", sample().assign(a=lambda d: d.a.mask(d.index < 6, level)))
    assert res.df_model == 3 and said(res, words) and caught[0].filename.endswith("support.py")


def with_value(name, value, dtype=object):
    return lambda d: d.assign(**{name: d[name].astype(dtype).mask(d.index == 4, value)})


REFUSED = {
    "a text response": (lambda d: d.assign(y2=d.c), "'y2' should hold numbers.*'c1'.*swapped"),
    "a date response": (lambda d: d.assign(y2=pd.date_range("2020", periods=72)), "'y2' should hold numbers"),
    "decimal commas": (lambda d: d.assign(y2=d.y2.astype(str).str.replace(".", ",")), "'y2'.*decimal=','"),
    "commas in a predictor": (lambda d: d.assign(x=d.x.astype(str).str.replace(".", ",")), "'x'.*decimal"),
    "thousands": (lambda d: d.assign(y1=(d.y1 * 640).map("{:,.0f}".format)), "'y1'.*thousands"),
    "thousands in a predictor": (lambda d: d.assign(x=(d.z * 640).map("{:,.0f}".format)), "'x'.*thousands"),
    "a stray word": (with_value("y3", "n/a"), "'y3'.*'n/a'.*na_values"),
    "a stray word in a predictor": (with_value("x", "unknown"), "'x'.*'unknown'"),
    "infinity": (with_value("x", -np.inf, float), "'x' is -inf in row 4"),
    "complex numbers": (lambda d: d.assign(x=d.x * 1j), "'x' holds complex"),
    "lists": (lambda d: d.assign(a=[[1]] * 72), "'a' holds values such as"),
    "dates as a covariate": (lambda d: d.assign(x=pd.date_range("2020", periods=72)), "'x' holds dates"),
    "1 and '1'": (lambda d: d.assign(a=["x", "y", "z", "w", 1, "1"] * 12), "both the levels 1 and '1'"),
    "one level": (lambda d: d[d.b == "b1"], "'b' has only the level 'b1'"),
    "no rows": (lambda d: d[:0], "No rows"),
    "an empty column": (lambda d: d.assign(x=None), r"No rows.*x \(72\)"),
    "a near name": (lambda d: d.rename(columns={"x": "X "}), "Did you mean 'X '"),
    "twins": (lambda d: pd.concat([d, d.x], axis=1), "2 columns are called 'x'"),
    "no error df": (lambda d: d.groupby(["a", "b"]).head(1), "No error degrees of freedom.*'a:b'"),
    "no table": (lambda d: d.to_numpy(), "must be a pandas"),
}


@pytest.mark.parametrize("change, message", REFUSED.values(), ids=REFUSED)
def test_refusal(change, message):
    with pytest.raises(DataError, match=message):
        fit(data=change(sample()))


@pytest.mark.parametrize(
    "options, message",
    [
        ({"weights": "x"}, "'x' is -.* in row .*negative"),
        ({"freq_weights": "z"}, "'z' is .*whole numbers"),
        ({"weights": [1, 2]}, "weights needs one value for each of 72"),
        ({"weights": "w"}, "Unknown column 'w'"),
        ({"weights": pd.Series(1, range(100, 172))}, "index of weights"),
        ({"subset": np.arange(72) % 2}, "Give it as booleans"),
        ({"subset": [1000]}, "subset must be"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(DataError, match=message):
        fit(**options)


def test_a_subset_and_zero_weights_leave_rows_out():
    data = sample()
    expected = fit(data=data[data.z > 3.5]).manova().table
    close(fit(subset=data.z > 3.5).manova().table, expected)
    close(fit(data=pl.from_pandas(data), subset=pl.Series(data.z) > 3.5).manova().table, expected)
    close(fit(subset=data.index[data.z > 3.5]).manova().table, expected)
    close(fit(weights=(data.z > 3.5).iloc[::-1]).manova().table, expected)


def test_a_measurement_with_its_unit_is_doubted():
    with pytest.warns(MvglmWarning, match="most of its .* levels, such as .* kg"):
        fit("mass", sample().assign(mass=lambda d: (70 + 3 * d.x).map("{:.1f} kg".format)))


def test_few_values_suggest_a_factor():
    data = sample().assign(dose=np.arange(72) % 3)
    assert said(fit("dose", data).manova(), "3 distinct values", "C(dose)")
    assert not fit("C(dose) + x", data).notes


@pytest.mark.parametrize("rhs, ids", [("a + id", "s{}"), ("a + C(id)", None), ("a + id", "{}")])
@pytest.mark.parametrize("n", [6000, 30_000])
def test_an_identifier_is_refused_by_name(rhs, ids, n):
    data = sample(n=n).assign(id=lambda d: d.index.map(ids.format) if ids else d.index)
    with pytest.raises(DataError, match="id"):
        model(rhs, data)


def test_an_interaction_past_the_limit_is_named():
    data = sample(n=20_000).assign(u=lambda d: d.index % 101, v=lambda d: d.index % 103)
    with pytest.raises(DataError, match=r"'C\(u\):C\(v\)' needs 10,403"):
        model("C(u)*C(v)", data)


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
@pytest.mark.parametrize("dtype", [float, "float32"])
def test_a_singular_error_stops_only_the_multivariate_tests(unit, dtype):
    data = sample().assign(y4=lambda d: (d.y1 / 3 + d.y3 / 7) * unit).astype({"y4": dtype})
    res = fit(data=data, left="y1 + y2 + y3 + y4")
    with pytest.raises(SingularCovarianceError, match="y1, y3, y4 are linearly dependent"):
        res.manova()
    close(res.anova().table.loc[YS], fit().anova().table)
    assert "no multivariate test" in res.summary().as_text()


def test_the_likelihood_of_many_huge_responses_is_finite():
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(300, 200))).add_prefix("y")
    small, huge = (fit("1", data * unit, "+".join(data)).llf for unit in (1, 1e12))
    close(huge, small - 300 * 200 * np.log(1e12))
