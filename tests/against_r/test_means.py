"""Marginal means and their comparisons, against emmeans; step-down tests, against car."""

from against_r_support import assert_table, each, each_variant, fit, load

# R's ptukey and qtukey are iterative, and good in decimals rather than in significant digits.
TUKEY = {"pvalue": {"atol": 1e-9}, "lower": {"atol": 1e-8}, "upper": {"atol": 1e-8}}


def means(case):
    return fit(case).marginal_means(case["by"], at=case.get("at"), weights=case.get("averaging", "equal"))


def assert_flat(actual, expected, keys, **options):
    """R's table names a response only where there is no within factor."""
    keys = [key for key in [*keys, "response"] if key in expected]
    assert_table(actual.set_index(keys), expected, keys, **options)


@each(load("means", "means"))
def test_means(case):
    assert_flat(means(case).table, case["means"], case["by"])


@each_variant(load("means", "pairwise"), "adjusted", "adjust")
def test_pairwise(case, adjust, expected):
    found = means(case).pairwise(adjust=adjust, by=case.get("inside")).table
    keys = ["first", "second", case.get("inside")]
    for column in expected.keys() - {*keys, "response"}:
        tolerance = TUKEY.get(column, {}) if adjust == "tukey" else {}
        assert_flat(found, expected, keys, columns=[column], **tolerance)


@each_variant(load("means", "contrasts"), "adjusted", "adjust")
def test_custom_contrasts(case, adjust, expected):
    assert_flat(means(case).contrast(case["contrasts"], adjust=adjust).table, expected, ["contrast"])


@each_variant(load("means", "distances"), "adjusted", "adjust")
def test_distances(case, adjust, expected):
    assert_flat(means(case).distances(adjust=adjust).table, expected, ["first", "second"])


@each(load("means", "stepdown"))
def test_stepdown(case):
    assert_table(fit(case).stepdown(case["term"], order=case["order"]).table, case["steps"], "response")
