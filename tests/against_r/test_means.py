"""Marginal means and their comparisons, against emmeans; step-down tests, against car."""

import pandas as pd
from against_r_support import assert_table, each, each_variant, fit, load
from scipy import stats

# R's ptukey and qtukey are iterative, and good in decimals rather than in significant digits.
TUKEY = {"pvalue": {"atol": 1e-9}, "lower": {"atol": 1e-8}, "upper": {"atol": 1e-8}}


def means(case):
    return fit(case).marginal_means(case["by"], at=case.get("at"), weights=case.get("averaging", "equal"))


def assert_flat(actual, expected, keys, **options):
    """R's table names a response only where there is no within factor."""
    keys = [key for key in [*keys, "response"] if key in expected]
    assert_table(actual.set_index(keys), expected, keys, **options)


def with_hotellings_bound(expected):
    """emmeans takes one pooled error for Scheffé's method, where each within contrast has its own."""
    table = pd.DataFrame(expected)
    p, df = len(set(table["first"]) | set(table["second"])) - 1, table["df"]
    scale = df * p / (df - p + 1)
    half = table["se"] * (scale * stats.f.isf(0.05, p, df - p + 1)) ** 0.5
    pvalue = stats.f.sf(table["t"] ** 2 / scale, p, df - p + 1)
    return table.assign(pvalue=pvalue, lower=table.estimate - half, upper=table.estimate + half).to_dict(
        "list"
    )


@each(load("means", "means"))
def test_means(case):
    assert_flat(means(case).table, case["means"], case["by"])


@each_variant(load("means", "pairwise"), "adjusted", "adjust")
def test_pairwise(case, adjust, expected):
    if adjust == "scheffe" and case["name"] == "within":
        expected = with_hotellings_bound(expected)
    table = means(case).pairwise(adjust=adjust, by=case.get("inside")).table
    keys = ["first", "second", case.get("inside")]
    for column in expected.keys() - {*keys, "response"}:
        tolerance = TUKEY.get(column, {}) if adjust == "tukey" else {}
        assert_flat(table, expected, keys, columns=[column], **tolerance)


@each_variant(load("means", "contrasts"), "adjusted", "adjust")
def test_custom_contrasts(case, adjust, expected):
    assert_flat(means(case).contrast(case["contrasts"], adjust=adjust).table, expected, ["contrast"])


@each_variant(load("means", "distances"), "adjusted", "adjust")
def test_distances(case, adjust, expected):
    assert_flat(means(case).distances(adjust=adjust).table, expected, ["first", "second"])


@each(load("means", "stepdown"))
def test_stepdown(case):
    assert_table(fit(case).stepdown(case["term"], order=case["order"]).table, case["steps"], "response")
