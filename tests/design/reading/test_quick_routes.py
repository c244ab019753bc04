"""The quick ways to read a table give what reading it column by column does."""

import numpy as np
import pandas as pd
import pytest
from support import close

from mvglm import DataError, MultivariateGLM
from mvglm.design.reading import columns

NAMES = [f"v{j}" for j in range(20)]
FORMULA = " + ".join(NAMES) + " ~ a"


def wide():
    return pd.DataFrame(np.random.default_rng(0).normal(size=(60, 20)), columns=NAMES).assign(
        a=list("pqr") * 20
    )


@pytest.mark.parametrize("size", [0, 30, 6000])
@pytest.mark.parametrize("odd", ["q", "rare", None])
def test_arrow_text(size, odd):
    values = np.random.default_rng(0).choice(["r", "p", "q"], size).astype(object)
    values[1:2] = odd
    text, objects = (
        columns.labels(pd.Series(values, dtype=kind), "a") for kind in ("string[pyarrow]", object)
    )
    assert text.levels == objects.levels and np.array_equal(text.codes, objects.codes)


@pytest.mark.parametrize("dtype", [float, "Float64", "float32"])
def test_a_block_of_floats(dtype):
    data = wide().astype({"v3": dtype})
    data.loc[5, ["v3", "v7"]] = np.nan
    res = MultivariateGLM.from_formula(FORMULA, data).fit()
    means = data.drop(index=5).groupby("a").mean().astype(float)
    close(res.params.iloc[0], means.iloc[0], 1e-6)
    assert res.dropped == {"v3": 1, "v7": 1}


def test_a_block_is_checked_and_kept_from_change():
    data = wide()
    model = MultivariateGLM.from_formula(FORMULA, data)
    data.loc[0, "v2"] = np.inf
    close(model.endog, wide()[NAMES])
    with pytest.raises(DataError, match="'v2' is inf in row 0"):
        MultivariateGLM.from_formula(FORMULA, data)


def test_the_extremes_of_a_long_column():
    values = np.zeros(200_000)
    values[[70_000, -1]] = -3, 4
    assert columns.extremes(values) == (-3, 4, False)
    values[150_000] = np.nan
    assert columns.extremes(values) == (-3, 4, True)
