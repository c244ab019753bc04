"""SSCP types and general hypotheses, against R's manova and car."""

import numpy as np
import pandas as pd
from against_r_support import assert_sscp, assert_table, each, each_variant, fit, load

types = each_variant(load("manova", "types"), "types", "typ")
hypotheses = each(load("manova", "hypotheses"))


def linear_hypothesis(case):
    res = fit(case)
    L = pd.DataFrame(case["L"], columns=case["columns"])[res.params.index].to_numpy()
    M, C = (np.array(case[name]) if name in case else None for name in "MC")
    return res.test(L, M, C, hotelling="pillai-samson")


@types
def test_hypothesis_matrices(case, typ, expected):
    manova = fit(case).manova(typ=typ)
    for term, figures in expected.items():
        assert manova[term].df_hypothesis == figures["df"], term
        assert_sscp(manova[term].H, figures["H"])


@types
def test_error_matrix(case, typ, expected):
    manova = fit(case).manova(typ=typ)
    for term in expected:
        assert manova[term].df_error == case["df_error"]
        assert_sscp(manova[term].E, case["E"])


def four_tests(figures):
    """With one df the four F tests are one. R's for Pillai then loses digits in 1 − V, so take Roy's."""
    tests = pd.DataFrame(figures["tests"])
    if figures["df"] == 1:
        for column in ("F", "pvalue"):
            tests.loc[tests.statistic == "pillai", column] = tests.loc[
                tests.statistic == "roy", column
            ].item()
    return tests


@types
def test_statistics(case, typ, expected):
    tests = pd.concat(four_tests(figures).assign(term=term) for term, figures in expected.items())
    assert_table(fit(case).manova(typ=typ, hotelling="pillai-samson").table, tests, ["term", "statistic"])


@each_variant(load("manova", "anova"), "types", "typ")
def test_anova(case, typ, expected):
    assert_table(fit(case).anova(typ=typ).table, expected, ["response", "term"], every_row=False)


@hypotheses
def test_matrices_of_a_linear_hypothesis(case):
    test = linear_hypothesis(case)
    assert test.df_hypothesis == case["df"]
    assert_sscp(test.H, case["H"])
    assert_sscp(test.E, case["E"])


@hypotheses
def test_statistics_of_a_linear_hypothesis(case):
    assert_table(linear_hypothesis(case).table, case["tests"], "statistic")


@each(load("manova", "comparisons"))
def test_compare(case):
    test = fit(case).compare(fit(case | {"rhs": case["smaller"]}), hotelling="pillai-samson")
    assert_table(test.table, case["tests"], "statistic")
