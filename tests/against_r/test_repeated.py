"""Repeated measures and profile analysis, against car and afex."""

import pandas as pd
import pytest
from against_r_support import assert_table, each_variant, fit, load

# R tests the within effects where the covariate is 0 too.
pytestmark = pytest.mark.filterwarnings("ignore:x is not centred")
one_measure = each_variant(load("repeated", "designs"), "types", "typ")
any_measures = each_variant(load("repeated", "designs", "doubly"), "types", "typ")


def analysis(case, typ):
    return fit(case).repeated_measures(typ=typ, hotelling="pillai-samson")


def index(case):
    return ["measure", "term"] if "measures" in case else "term"


@any_measures
def test_univariate(case, typ, expected):
    assert_table(analysis(case, typ).univariate, expected["univariate"], index(case))


@any_measures
def test_corrected_pvalues(case, typ, expected):
    assert_table(analysis(case, typ).univariate, expected["corrected"], index(case), every_row=False)


@any_measures
def test_epsilons(case, typ, expected):
    found = analysis(case, typ).sphericity
    assert_table(found, expected["sphericity"], index(case), columns=["eps_gg", "eps_hf"])


@any_measures
def test_mauchly(case, typ, expected):
    found = analysis(case, typ).sphericity
    assert_table(found, expected["sphericity"], index(case), columns=["W", "pvalue"])


@any_measures
def test_multivariate(case, typ, expected):
    assert_table(analysis(case, typ).multivariate, expected["multivariate"], ["term", "statistic"])


@one_measure
def test_effect_sizes(case, typ, expected):
    assert_table(analysis(case, typ).univariate, expected["effect_sizes"], "term")


@one_measure
def test_polynomial_contrasts(case, typ, expected):
    found = analysis(case, typ).contrasts("polynomial").table
    assert_table(found, expected["polynomial"], ["term", "contrast"], every_row=len(case["within"]) == 1)


@each_variant(load("repeated", "profiles"), "types", "typ")
def test_profile_analysis(case, typ, expected):
    found = fit(case).profile_analysis(case["term"], typ=typ).table
    levels = ["hypothesis", "statistic"]
    assert_table(found, expected, levels, columns=["value"], every_row=False)
    # R approximates the Hotelling-Lawley trace otherwise than the default does.
    others = pd.DataFrame(expected).query("statistic != 'hotelling'")
    assert_table(found, others, levels, every_row=False)
