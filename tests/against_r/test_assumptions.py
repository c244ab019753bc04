"""Checks of the assumptions, against rstatix, car, psych and base R."""

import pytest
import scipy
from against_r_support import assert_close, assert_table, each, each_variant, fit, load
from numpy.lib import NumpyVersion

normality = each(load("assumptions", "normality"))


@each(load("assumptions", "box_m"))
def test_box_m(case):
    found = fit(case).box_m(by=case.get("by"))
    for name in ("M", "statistic", "df", "pvalue"):
        assert_close(getattr(found, name), case[name], label=name)


@each_variant(load("assumptions", "levene"), "centers", "center")
def test_levene(case, center, expected):
    assert_table(fit(case).levene(center=center).table, expected, "response")


@normality
@pytest.mark.parametrize("test", ["mardia_skewness", "mardia_kurtosis"])
def test_mardia(case, test):
    """psych's statistics have the large-sample moments, so only the measures themselves compare."""
    assert_close(fit(case).normality().table.loc[(test, "all"), "value"], case[test]["value"])


@normality
def test_shapiro_wilk(case):
    """The test is itself an approximation, which old versions of scipy work in single precision."""
    rtol = 1e-6 if NumpyVersion(scipy.__version__) >= "1.13.0" else 1e-3
    found = fit(case).normality().table
    assert_table(found, case["shapiro_wilk"], ["test", "response"], every_row=False, rtol=rtol)


@each(load("assumptions", "intraclass"))
def test_intraclass_correlation(case):
    assert_table(fit(case).intraclass_correlation().table, case["icc"], "response")


@each(load("assumptions", "influence"))
@pytest.mark.parametrize("column", ["leverage", "mahalanobis", "cooks_distance"])
def test_influence(case, column):
    assert_close(fit(case).get_influence().table[column], case["influence"][column])


@pytest.mark.filterwarnings("ignore:The smallest cell")
@each(load("assumptions", "welch"))
def test_johansen_with_one_response_is_welch(case):
    found = fit(case).heteroscedastic_test(method="johansen")
    assert_close([found.statistic, found.pvalue], [case["statistic"], case["pvalue"]])
