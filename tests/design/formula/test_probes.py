"""Computed variables: whether they depend on other rows, and how much of them is rounding."""

import warnings

import numpy as np
import pandas as pd  # noqa: F401 (the formulas use it)
import pytest
from support import close, fit, said, sample

from mvglm import DataError, MultivariateGLM, MvglmWarning, SingularCovarianceError

BINS = 3


def filled(values):
    return values.where(values.notna(), np.nanmedian(values))


def numbered(values):
    return pd.factorize(values)[0]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "rhs",
    [
        "u.fillna(np.nanmedian(u))",
        "filled(u + 0 * u.isna())",
        "C(pd.cut(x, BINS, labels=False))",
        "numbered(a)",
    ],
)
def test_what_depends_on_other_rows_is_not_computed_apart(rhs, seed):
    data = sample(seed).assign(u=lambda d: d.x.mask(d.index % 7 == 3))
    with pytest.raises(DataError, match="all the fitted rows"):
        fit(rhs, data).predict(data)
    with pytest.raises(DataError, match="depends on all the rows"):
        MultivariateGLM.from_chunks(f"y1 ~ {rhs}", [data[:36], data[36:]])


@pytest.mark.parametrize("rhs", ["pd.cut(x, [-9, 0, 9])", "np.maximum(x, 0)", "a.str[1]", "x.clip(0, 1)"])
def test_what_does_not_is(rhs):
    res = fit(rhs)
    close(res.predict(sample()[5:9]), res.fittedvalues[5:9])


@pytest.mark.parametrize("size", [1, 72])
@pytest.mark.parametrize(
    "rhs",
    [
        "x.fillna(x.mean())",
        "x.ffill()",
        "x.bfill()",
        "I(x - x.min())",
        "I(x / x.max())",
        "x.shift(1)",
        "x.rank()",
        "x.clip(upper=x.mean() + 3.5 * x.std(ddof=0))",
    ],
)
def test_a_chunk_need_not_show_it(rhs, size):
    """These chunks have no gap to fill, or only one row."""
    with pytest.raises(DataError, match="depends on all the rows"):
        MultivariateGLM.from_chunks(f"y1 ~ {rhs}", [sample()[:size]])


@pytest.mark.parametrize("rhs", ["a.ffill()", "a.bfill()"])
def test_a_chunk_of_one_group_shows_that_labels_are_filled(rhs):
    with pytest.raises(DataError, match="depends on all the rows"):
        MultivariateGLM.from_chunks(f"y1 ~ {rhs}", [sample().query("a == 'a1'")])


def test_a_name_decides_nothing():
    def mean(one, other):
        return (one + other) / 2

    res = fit("mean(x, z) + a.str.count('1') + np.max([x, z - 4], 0)")
    close(res.predict(sample()[5:9]), res.fittedvalues[5:9])


def test_the_warning_filters_are_left_alone():
    filters, seen = warnings.filters, []

    def watched(values):
        seen.append(warnings.filters is filters)
        return values

    fit("watched(x)")
    assert len(seen) > 1 and all(seen)


def test_a_difference_that_is_only_rounding_is_not_tested():
    data = sample().assign(pre=lambda d: (50 + 10 * d.x).round(1), post=lambda d: d.pre + 0.1)
    res = fit("a", data, "I(post - pre) + y2")
    assert list(res.anova().table.F.isna()) == [True, True, False, False]
    with pytest.raises(SingularCovarianceError, match="does not vary"):
        res.manova()


def test_single_precision_is_remembered_through_a_transform():
    data = (sample()[["y1", "y2", "y3"]] / 7).astype("float32").assign(total=lambda d: d.y1 + d.y2)
    with pytest.raises(SingularCovarianceError, match="linearly dependent"):
        fit("1", data, "standardize(y1) + standardize(y2) + standardize(total)").manova()
    assert fit("center(y1) + center(y2) + center(total)", data, "y3").df_model == 2


def test_a_threshold_is_not_rounding():
    data = sample().assign(half=np.arange(72) % 3 / 2)
    expected = fit("a", data.assign(k=2 * data.half), "k").anova().table
    close(fit("a", data, "np.floor(2 * half)").anova().table, expected)


def test_whole_numbers_in_single_precision_are_exact():
    data = sample().assign(year=2018.0 + np.arange(72) % 5, square=lambda d: d.year**2)
    narrow = data.astype({"year": "float32", "square": "float32"})
    close(fit("a + year + square", narrow).manova(1).table, fit("a + year + square", data).manova(1).table)


@pytest.mark.parametrize("days", [0.01, 1, 10, 30])
def test_powers_of_a_date_are_warned_of(days):
    data = sample().assign(t=lambda d: 738000 + days * d.x)
    with pytest.warns(MvglmWarning, match="Centre before you transform"):
        assert said(fit("a + t + I(t**2) + I(t**3)", data).marginal_means("a"), "Rounding", "I(t **")
    centred = fit("a + center(t) + I(center(t)**2) + I(center(t)**3)", data)
    close(
        centred.manova()["a"].table,
        fit("a + u + I(u**2) + I(u**3)", data.assign(u=data.t - 738000)).manova()["a"].table,
    )
    assert not fit("a*(t + I(t**2))", sample().assign(t=lambda d: 2020 + 3 * d.x)).notes
