"""New rows are read as the fitted ones were."""

import numpy as np
import pandas as pd
import pytest
from support import close, fit, sample

from mvglm import DataError


def typed():
    data, k = sample(), np.arange(72) % 4
    grade = pd.Categorical.from_codes(k, ["low", "mid", "high", "top"], ordered=True)
    return data.assign(k=k, flag=data.x > 0, grade=grade, date=pd.date_range("2024-01-01", periods=72))


@pytest.mark.parametrize(
    "right, dtypes",
    [
        ("I(k.astype(str) == '2')", {"k": float}),
        ("x.where(flag, 0)", {"flag": int}),
        ("grade.cat.codes + I(grade > 'mid')", {"grade": str}),
        ("date.dt.day", {"date": str}),
        ("a.str.len().add(k)", {"a": "category"}),
    ],
)
def test_new_columns_get_the_types_of_the_fit(right, dtypes):
    res = fit(right, typed())
    close(res.predict(typed()[5:7].astype(dtypes)), res.fittedvalues[5:7])


def test_a_gap_in_new_whole_numbers_spoils_no_other_row():
    res = fit("np.where(k.astype(str) == '2', 1, k)", typed())
    predicted = res.predict(pd.DataFrame({"k": [2, np.nan, 3]}))
    close(predicted.iloc[[0, 2]], res.fittedvalues[2:4])
    assert predicted.iloc[1].isna().all()


def test_an_unseen_category_is_refused():
    with pytest.raises(DataError, match="never saw"):
        fit("grade.cat.codes", typed()).predict({"grade": "none"})


@pytest.mark.parametrize("right", ["a + np.exp(x)", "1"])
def test_unused_columns_are_not_read(right):
    pl = pytest.importorskip("polars")
    res, new = fit(right), sample()[:3]
    columns = {"a": list(new.a), "x": list(new.x)}
    close(res.predict(pl.DataFrame(columns | {"odd": [{"p": [1]}] * 3})), res.fittedvalues[:3])
    if right != "1":
        close(res.predict(columns | {"ragged": [1]}), res.fittedvalues[:3])


@pytest.mark.parametrize("right, dtypes", [("I(x > 0)", {"x": "Float64"}), ("I(a == 'a1')", {"a": "string"})])
def test_a_gap_stays_a_gap_where_it_did_in_the_fit(right, dtypes):
    res = fit(right, sample().astype(dtypes))
    predicted = res.predict(pd.DataFrame({"x": [1, np.nan], "a": ["a1", None]}))
    assert list(predicted.y1.isna()) == [False, True]
