"""Rows of each kind of table as APA style writes them."""

import numpy as np
import pandas as pd
import pytest
from support import fit

from mvglm import MvglmError
from mvglm.report import apa

F = {"F": 3.4712, "df_num": 4.0, "df_denom": 50.0, "pvalue": 0.01402}
INTERVAL = {"lower": -0.004, "upper": 0.456}
STATEMENTS = [
    (F, "F(4, 50) = 3.47, p = .014"),
    (F | {"df_num": 2.6016, "df_denom": 65.0398, "eps": 0.867}, "F(2.60, 65.04) = 3.47, p = .014, ε = .87"),
    (F | {"df_denom": 49.999999999}, "F(4, 50) = 3.47, p = .014"),
    (F | {"pvalue": 0.00099}, "F(4, 50) = 3.47, p < .001"),
    (F | {"pvalue": 0.001}, "F(4, 50) = 3.47, p = .001"),
    (F | {"pvalue": 0.9996}, "F(4, 50) = 3.47, p > .999"),
    (F | {"F": np.nan, "pvalue": np.nan}, "not tested"),
    (
        F | {"partial_eta_sq": 0.217} | INTERVAL | {"partial_omega_sq": -0.021, "cohens_f": 0.527},
        "F(4, 50) = 3.47, p = .014, η²ₚ = .22, 90% CI [.00, .46], ω²ₚ = -.02, f = 0.53",
    ),
    ({"value": 0.612, "statistic": "wilks"} | F, "Λ = .61, F(4, 50) = 3.47, p = .014"),
    ({"value": 0.001, "statistic": "wilks"} | F, "Λ < .01, F(4, 50) = 3.47, p = .014"),
    ({"value": 0.404, "statistic": "pillai"} | F, "V = 0.40, F(4, 50) = 3.47, p = .014"),
    ({"value": 13.9, "statistic": "wald"} | F, "F(4, 50) = 3.47, p = .014"),
    (
        {"value": 0.559, "statistic": "roy", "pvalue_exact": 0.06} | F,
        "Θ = 0.56, F(4, 50) = 3.47, exact p = .060",
    ),
    (
        {"estimate": -5.642, "se": 1.547, "df": 26.0, "t": -3.646, "pvalue": 0.0032} | INTERVAL,
        "t(26) = -3.65, p = .003, estimate = -5.64, SE = 1.55, 90% CI [-0.004, 0.46]",
    ),
    ({"d": 0.312} | INTERVAL | {"hedges_g": 0.299}, "d = 0.31, 90% CI [-0.004, 0.46], g = 0.30"),
    ({"mean": 25.487, "se": 1.026, "df": 26.0}, "M = 25.49, SE = 1.03"),
    ({"slope": 0.001234, "se": 0.00056}, "b = 0.00123, SE = 0.00056"),
    ({"mean": np.nan, "se": np.nan}, "not estimable"),
    ({"chi2": 7.293, "df": 5.0, "pvalue": 0.2}, "χ²(5) = 7.29, p = .200"),
    (
        {"M": 20.344, "statistic": 18.07, "df": 6.0} | F | {"pvalue_f": 0.5},
        "M = 20.34, χ²(6) = 18.07, p = .014",
    ),
    ({"t_squared": 7.2} | F, "T² = 7.20, F(4, 50) = 3.47, p = .014"),
    ({"statistic": 6.32, "df": 1.0, "df_denom": 27.0, "pvalue": 0.018}, "F(1, 27) = 6.32, p = .018"),
    ({"statistic": 1.02, "pvalue": 0.01}, "statistic = 1.02, p = .010"),
    ({"statistic": 0.52, "pvalue": 0.01, "symbol": "Λ"}, "Λ = .52, p = .010"),
]


@pytest.mark.parametrize(("row", "expected"), STATEMENTS)
def test_statement(row, expected):
    assert apa.statements(pd.DataFrame([row], ["term"]), alpha=0.1).to_dict() == {"term": expected}


def test_roys_pvalue_is_marked_only_where_it_is_a_bound():
    written = apa.statements(apa.of_statistic(fit().manova().table, "roy"))
    assert "(a lower bound)" in written["a"] and "bound" not in written["x"]


def test_a_wald_table_serves_any_statistic():
    index = pd.MultiIndex.from_tuples([("a", "wald")], names=["term", "statistic"])
    table = pd.DataFrame([{"value": 13.9} | F], index)
    assert apa.statements(apa.of_statistic(table, "wilks"))["a"] == "F(4, 50) = 3.47, p = .014"
    with pytest.raises(MvglmError, match="Did you mean 'wilks'"):
        apa.of_statistic(table, "wilk")


def test_a_likelihood_ratio_test():
    index = pd.Index(["likelihood_ratio"], name="statistic")
    table = pd.DataFrame({"chi2": 9.371, "df": 8, "pvalue": 0.312}, index)
    assert apa.statements(apa.of_statistic(table, "pillai")).tolist() == ["χ²(8) = 9.37, p = .312"]


def test_labels_are_the_index_even_if_they_are_named_as_results():
    table = pd.DataFrame({"d": [0.5, 2.0], "mean": [1.0, 1.0], "response": "y"})
    table = pd.concat([table, pd.DataFrame({"mean": [3.0, 4.0], "se": 1.0})], axis=1)
    written = apa.statements(table)
    assert written.index.names == ["d", "mean", "response"]
    assert written.to_dict() == {(0.5, 1, "y"): "M = 3.00, SE = 1.00", (2, 1, "y"): "M = 4.00, SE = 1.00"}


def test_each_test_of_normality_has_its_symbol():
    written = fit().normality().apa()
    assert [text.split()[0] for text in written] == ["χ²(10)", "z", "HZ", "W", "W", "W"]


def test_a_table_without_results_is_refused():
    with pytest.raises(MvglmError, match="holds none.*leverage"):
        fit().get_influence().apa()


def test_the_strings_print_whole_also_in_a_selection():
    pairs = pd.DataFrame(
        {"estimate": [5.6417, -163.5625], "se": 1.5, "df": 26.0, "t": 3.65, "pvalue": 0.003} | INTERVAL,
        pd.Index(["near", "far"], name="pair"),
    )
    strings = apa.statements(pairs, alpha=0.05)
    width = pd.get_option("display.max_colwidth")
    assert len(strings["near"]) > width
    assert repr(strings).splitlines() == ["pair", f"near    {strings['near']}", f"far     {strings['far']}"]
    assert str(strings[["far"]]).endswith(strings["far"])
    assert pd.get_option("display.max_colwidth") == width
    assert repr(strings.str.len()) == repr(pd.Series(strings).str.len())


@pytest.mark.parametrize(("lower", "shown"), [(0.00476, "0.005"), (-0.0003, "-0.0003"), (0.0, "0.00")])
def test_a_limit_near_zero_shows_its_side(lower, shown):
    table = pd.DataFrame([{"estimate": 2.05, "se": 0.71, "lower": lower, "upper": 4.1}])
    assert apa.statements(table, alpha=0.05).item().endswith(f"95% CI [{shown}, 4.10]")
