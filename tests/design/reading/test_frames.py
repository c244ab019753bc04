"""polars and Arrow tables keep what their types hold."""

import decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from support import YS, close, fit, sample

from mvglm import MultivariateGLM
from mvglm.design.reading import frames

LIBRARIES = pytest.mark.parametrize(
    "convert", [pl.from_pandas, pa.Table.from_pandas], ids=["polars", "arrow"]
)


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.from_pandas, pa.Table.from_pandas])
def test_decimals_are_numbers(convert):
    doses = [None, *(decimal.Decimal(k % 3) / 4 for k in range(71))]
    data = sample().assign(dose=pd.Series(doses, dtype=pd.ArrowDtype(pa.decimal128(8, 2))))
    floats = data.assign(dose=[np.nan, *map(float, doses[1:])])
    close(fit("dose", convert(data)).params, fit("dose", floats).params)


@LIBRARIES
def test_a_time_zone_is_kept(convert):
    times = pd.Series(pd.date_range("2024-03-30", periods=9, freq="7h", tz="Europe/Oslo")).shift()
    close(frames.as_frame(convert(times.to_frame("t"))).t.dt.hour, times.dt.hour)


@LIBRARIES
@pytest.mark.parametrize("start, dtype", [(2**62, "Int64"), (2**63 + 5, "UInt64")])
def test_long_ids_beside_a_null_stay_apart(convert, start, dtype):
    ids = [start, None, start + 1]
    column = frames.as_frame(convert(pd.DataFrame({"id": pd.array(ids, dtype)}))).id
    assert column.dropna().tolist() == ids[::2] and column.isna().tolist() == [False, True, False]


def test_polars_columns_serve_as_arrays():
    data = pl.from_pandas(sample().assign(const=1))
    close(MultivariateGLM(data["y1"], data["const", "x"]).fit().params, fit("x", left="y1").params)
    close(MultivariateGLM(data[YS], data["const"]).fit().params, fit("1").params)
