"""The page of all the checks."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests
from support import YS, close, fit, said, sample

from mvglm import MvglmError


def test_it_repeats_the_single_checks():
    res = fit("a + x", within={"time": 3})
    table = res.diagnostics().table
    close(table.pvalue["box_m"], res.box_m().table.pvalue_f)
    close(table.pvalue["levene"], res.levene().table.pvalue)
    close(table.pvalue[res.normality().table.index], res.normality().table.pvalue)
    close(table.pvalue["sphericity"], res.repeated_measures().sphericity.pvalue)
    close(table.statistic["cooks_distance"], [res.get_influence().table.cooks_distance.max()])
    close(table.statistic["intraclass"], [res.intraclass_correlation("a").table.icc.max()])


def test_the_outlier_test_is_that_of_an_indicator_for_the_row():
    data = sample()
    data.loc[9, "y1"] += 6
    found = fit(data=data).diagnostics()
    alone = fit("a*b + x + d", data.assign(d=1.0 * (data.index == 9))).manova()["d"]
    close(found.table.pvalue["outlier"], [72 * alone.table.pvalue["wilks"]], atol=0)
    assert said(found, "Row 9", "outlier") and said(found, "get_influence()")


def test_advice_comes_only_with_a_failure():
    data = sample(n=300)
    calm = fit("a + x", data).diagnostics(alpha=1e-6)
    assert not (calm.table.result == "fails").any() and not said(calm, "_test(")
    spread = data.assign(y3=data.y3 * np.where(data.a == "a1", 4, 1))
    assert said(fit("a", spread).diagnostics(), "differ in covariance", "heteroscedastic_test()")
    assert said(fit("a", data.assign(y3=np.exp(data.y3))).diagnostics(), "permutation_test()")
    assert said(fit("a", data.assign(y3=data.y3 * 5), within={"time": 3}).diagnostics(), "pvalue_gg")


def test_the_rows_do_not_depend_on_what_can_be_done():
    whole, bare = fit().diagnostics(), fit()
    bare.remove_data()
    for res in (bare, fit(data=sample().assign(y2=0.1)), fit(data=sample().groupby(["a", "b"]).head(2))):
        found = res.diagnostics()
        assert found.table.index.equals(whole.table.index)
        assert (found.table.result == "not done").equals(found.table.statistic.isna())
        assert (found.table.result["box_m", "all"] == "not done") == (res is not bare)
        assert max(map(len, str(found).splitlines())) <= 100


def test_fewer_subjects_than_levels_and_no_factor():
    found = fit("1", sample().head(3), " + ".join([*YS, "x"]), within={"time": 4}).diagnostics()
    assert found.table.result["sphericity", "time"] == "not done" and said(found, "No test of sphericity")
    close(found.table.pvalue["shapiro_wilk", "x"], stats.shapiro(sample().x[:3]).pvalue, rtol=1e-4)


def test_alpha_is_checked():
    with pytest.raises(MvglmError, match="between 0 and 1"):
        fit().diagnostics(alpha=5)


def test_box_m_is_in_the_form_that_its_note_prefers():
    for res, form in [(fit("a * b", left="y1 + y2"), ["F", "pvalue_f"]), (fit("b"), ["statistic", "pvalue"])]:
        close(
            res.diagnostics().table.loc[("box_m", "all"), ["statistic", "pvalue"]],
            res.box_m().table.loc[0, form],
        )


def test_alpha_is_shared_among_the_checks_and_then_the_responses():
    table = fit().diagnostics().table
    for check, n_checks in [("box_m", 2), ("levene", 2), ("mardia_kurtosis", 4), ("shapiro_wilk", 4)]:
        holm = multipletests(table.pvalue[check], method="holm")[1]
        close(table.pvalue_adjusted[check], np.minimum(n_checks * holm, 1))
    close(table.pvalue_adjusted["outlier"], table.pvalue["outlier"])


def test_clean_data_pass_and_skewed_data_fail():
    """10 responses in 45 cases, where the checks one by one would fail over half of the clean samples."""
    rng, names = np.random.default_rng(1), [f"y{j}" for j in range(10)]

    def fails(errors):
        page = fit("g", pd.DataFrame(errors, columns=names).assign(g=list("pqr") * 15), " + ".join(names))
        return said(page.diagnostics(), "do not seem normal")

    assert sum(map(fails, rng.normal(size=(60, 45, 10)))) <= 8
    assert all(map(fails, rng.exponential(size=(5, 45, 10))))


def test_the_page_leads_with_the_verdicts():
    data = sample(n=300)
    found = fit("a + x", data.assign(y3=data.y3 * np.where(data.a == "a1", 4, 1))).diagnostics()
    text = str(found)
    assert re.search(r'equal covariances +fails +fit\(cov_type="HC2"\)', text[: text.index("box_m")])
    assert said(found, "differ in covariance", "CR2") and not said(found, "Use heteroscedastic_test")
    assert found.summary().tables[-1].equals(found.table)
    found.table["pvalue"] = 0.5
    assert str(found) == text and found.apa()["box_m", "all"].startswith("χ²(12) = ")


def test_a_verdict_says_when_a_check_was_not_done():
    text = str(fit("a * b * c").diagnostics(alpha=1e-6))
    assert re.search("equal covariances +ok in part +the notes on box_m", text)
    assert re.search("normal errors +ok\\s", text)
