"""Levene's test."""

import numpy as np
import pytest
from scipy import stats
from support import close, fit, said, sample

from mvglm import DataError, MvglmError

centers = pytest.mark.parametrize("center", ["median", "mean"])


@centers
def test_precision_weights_scale_the_residuals(center):
    data = sample().assign(w=np.arange(72) % 5 + 0.5)
    res = fit("a + x", data, weights="w")
    expected = stats.levene(*(r for _, r in (res.resid.y1 * data.w**0.5).groupby(data.a)), center=center)
    close(res.levene(center=center).table.loc["y1", ["F", "pvalue"]], list(expected))


@centers
def test_frequency_weights_are_repeated_rows(center):
    data = sample().assign(n=np.arange(72) % 4 + 1)
    repeated = fit(data=data.loc[data.index.repeat(data.n)])
    close(fit(data=data, freq_weights="n").levene(center=center).table, repeated.levene(center=center).table)


def test_offsets_units_and_row_order_change_nothing():
    data = sample()
    moved = data.assign(y1=data.y1 + 1e12, y2=data.y2 * 1e-90, x=data.x + 1e12)[::-1]
    close(fit(data=moved).levene().table, fit().levene().table)


def test_deviations_that_are_equal_but_for_rounding_are_not_tested():
    data = sample().head(16).assign(g=list("ab") * 8, y1=[0.1, 0.2, 0.3, 0.9] * 4, y2=0.7)
    found = fit("g", data).levene()
    assert found.table.pvalue.isna().tolist() == [True, True, False]
    assert said(found, "y1, y2")


def test_small_cells():
    data = sample().head(8)
    assert said(fit("g", data.assign(g=list("aabbbccc"))).levene(), "fewer than 3", "(g=a)")
    with pytest.raises(DataError, match="at least 3"):
        fit("g", data.assign(g=list("abcd") * 2)).levene()


def test_bad_requests():
    with pytest.raises(MvglmError, match="'median', 'mean'"):
        fit().levene(center="mode")
    with pytest.raises(MvglmError, match="has none"):
        fit("x").levene()
    res = fit()
    res.remove_data()
    with pytest.raises(DataError, match="needs the rows"):
        res.levene()
