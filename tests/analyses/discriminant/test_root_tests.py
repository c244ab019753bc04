"""The sequential tests of the roots, against Meredith (1978) and against each other."""

import dataclasses
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from mvglm import MvglmError, MvglmWarning, distributions
from mvglm.analyses.discriminant.root_tests import STEPS, root_tests
from mvglm.distributions.simulation import simulate_roots

SKULLS = {"eigenvalues": [0.123, 0.063, 0.019], "p": 4, "df_hypothesis": 3, "df_error": 394}
TIGHT = {"eigenvalues": [30.0, 4.0], "p": 10, "df_hypothesis": 2, "df_error": 12}
SOUND = ["bartlett", "rao", "marriott", "harris", "mixed"]


def critical_values(kind, p, groups, n):
    s = min(p, groups - 1)
    steps = [STEPS[kind](np.ones(s), i, p, groups - 1, groups * (n - 1)) for i in range(s)]
    return np.array([step.distribution.isf(0.05) for step in steps])


@pytest.mark.parametrize("method", SOUND)
def test_the_skulls_have_two_real_functions(method):
    found = root_tests(**SKULLS, method=method, alpha=0.01)
    assert found.n_significant == 2
    assert found.table["significant"].to_dict() == {1: True, 2: True, 3: False}
    assert root_tests(**SKULLS, method=method, alpha=0.05).n_significant == 3


def test_skull_statistics_at_the_printed_digits():
    bartlett, marriott, harris = (
        root_tests(**SKULLS, method=m).table for m in ("bartlett", "marriott", "harris")
    )
    assert (bartlett["statistic"] / 393).round(3).tolist() == [0.196, 0.080, 0.019]
    assert bartlett["df"].tolist() == [12, 6, 2]
    assert (marriott["statistic"] / [393, 394, 395]).round(3).tolist() == [0.116, 0.061, 0.019]
    assert marriott["df"].round(2).tolist() == [7.65, 4.79, 2]
    assert harris["statistic"].round(3).tolist()[:2] == [0.110, 0.059]
    assert harris.loc[3, ["statistic", "df", "df_denom"]].tolist() == pytest.approx([0.019 * 395 / 2, 2, 395])


def test_critical_values_of_tables_c_and_d():
    assert critical_values("bartlett", 6, 6, 10)[1:].round(2).tolist() == [31.41, 21.03, 12.59, 5.99]
    first, last = critical_values("harris", 2, 3, 10)
    assert first / (1 + first) == pytest.approx(0.277, abs=0.003)  # the thesis interpolated it
    assert round(last, 2) == 4.20


def test_rao_is_exact_for_the_last_two_roots():
    table = root_tests(**SKULLS, method="rao").table
    assert_allclose(table.loc[2, "pvalue"], distributions.wilks(3, 2, 394).cdf(1 / 1.063 / 1.019), rtol=1e-9)
    assert_allclose(table.loc[3, "pvalue"], distributions.wilks(2, 1, 394).cdf(1 / 1.019), rtol=1e-9)


def test_harris_keeps_m_and_n():
    table = root_tests(**SKULLS, method="harris").table
    assert table.loc[1, "pvalue"] == distributions.roy(4, 3, 394).sf(0.123)
    assert table.loc[2, "pvalue"] == distributions.roy(2, 3, 392).sf(0.063)  # s = 2, m = 0, n = 194.5


@pytest.mark.parametrize("p, h", [(1, 4), (4, 1)])
@pytest.mark.parametrize("method", ["bartlett", "rao", "harris", "mixed"])
def test_one_root_is_the_f_test(p, h, method):
    found = root_tests([0.4], p=p, df_hypothesis=h, df_error=20, method=method, exact=True)
    assert_allclose(found.table["pvalue"], stats.f.sf(0.4 * (21 - p) / 4, 4, 21 - p), rtol=1e-12)


def test_finn_warns_and_follows_the_thesis_parameters():
    roots = [3, 2, 1, 0.5, 0.2, 0.1]
    with pytest.warns(MvglmWarning, match="inconsistent"):
        found = root_tests(roots, p=6, df_hypothesis=9, df_error=40, method="finn")
    ms = [1, 0.5, 0, -0.5, 0, 0.5]  # the sequence that the thesis objects to
    expected = [distributions.roy(6, 7 + 2 * m, 40 - i).sf(roots[i]) for i, m in enumerate(ms)]
    assert found.table["pvalue"].tolist() == expected
    assert "inconsistent" in found.notes[0]


def test_finn_runs_out_of_error_df():
    with pytest.warns(MvglmWarning, match="inconsistent"):
        found = root_tests([1e9, 1e8, 1e7], p=3, df_hypothesis=3, df_error=4, method="finn")
    assert found.table["pvalue"].isna().tolist() == [False, False, True]
    assert found.n_significant == 2
    assert "root 3" in found.notes[1]


def test_testing_stops_at_the_first_failure():
    found = root_tests([0.08, 0.08], p=2, df_hypothesis=2, df_error=60, method="harris")
    assert found.table.loc[2, "pvalue"] < 0.05 < found.table.loc[1, "pvalue"]
    assert found.n_significant == 0
    assert not found.table["significant"].any()


def test_marriott_waits_for_the_overall_test():
    found = root_tests([0.09, 0, 0, 0, 0], p=5, df_hypothesis=5, df_error=300, method="marriott")
    assert found.table.loc[1, "pvalue"] < 0.05
    assert found.n_significant == 0
    assert "overall test does not reject" in found.notes[0]


@pytest.mark.parametrize(
    "roots, rejects", [([0.09, 0, 0, 0, 0], "Harris's"), ([0.04, 0.04, 0.04, 0.04, 0.04], "Bartlett's")]
)
def test_mixed_says_when_its_tests_disagree(roots, rejects):
    found = root_tests(roots, p=5, df_hypothesis=5, df_error=300, method="mixed")
    assert found.n_significant == 0
    assert f"disagree at root 1: {rejects} is significant" in found.notes[0]
    assert found.table.loc[1, "pvalue"] > 0.05


def test_mixed_is_silent_when_they_agree():
    assert root_tests(**SKULLS, method="mixed", alpha=0.01).notes == ()


@pytest.mark.parametrize("method", ["bartlett", "marriott", "mixed"])
def test_a_liberal_chi_square_warns_with_its_true_size(method):
    with pytest.warns(MvglmWarning, match="liberal.*17.6%") as caught:
        found = root_tests(**TIGHT, method=method)
    assert caught[0].filename == __file__
    assert str(caught[0].message) in found.notes


@pytest.mark.parametrize("method", ["bartlett", "rao"])
def test_the_size_in_the_warning_is_the_simulated_one(method):
    with pytest.warns(MvglmWarning, match="liberal") as caught:
        root_tests(np.ones(10), p=10, df_hypothesis=10, df_error=10, method=method)
    stated = float(re.search(r"([\d.]+)%", str(caught[0].message))[1]) / 100
    step = STEPS[method](simulate_roots(10, 10, 10, size=10_000, rng=1), 0, 10, 10, 10)
    rejected = step.distribution.sf(step.evidence) <= 0.05
    assert abs(rejected.mean() - stated) < 4 * stats.sem(rejected)


def test_exact_changes_the_first_step_only():
    with pytest.warns(MvglmWarning):
        plain = root_tests(**TIGHT)
    exact = root_tests(**TIGHT, exact=True)
    assert_allclose(exact.table.loc[1, "pvalue"], root_tests(**TIGHT, method="rao").table.loc[1, "pvalue"])
    assert exact.table.loc[2, "pvalue"] == plain.table.loc[2, "pvalue"]
    # Bartlett's statistics are 7.5 ln 155 = 37.8 > 31.41 and 7.5 ln 5 = 12.1 < 16.92.
    # The exact 5% point of the first is 39.5.
    assert (plain.n_significant, exact.n_significant) == (1, 0)
    assert "later steps" in exact.notes[-1]


def test_past_the_exact_range_only_exact_procedures_refuse():
    design = {"eigenvalues": np.zeros(41), "p": 41, "df_hypothesis": 41, "df_error": 10**10}
    assert "not checked" in root_tests(**design).notes[0]
    with pytest.raises(MvglmError, match="up to 40"):
        root_tests(**design, method="harris")


@pytest.mark.parametrize("method", SOUND)
def test_zero_roots(method):
    found = root_tests([0, 0], p=2, df_hypothesis=3, df_error=30, method=method, exact=True)
    assert found.table["pvalue"].tolist() == [1, 1]


def test_the_result_is_frozen_and_prints():
    found = root_tests(**SKULLS)
    assert "Bartlett" in repr(found) and "76.9968" in repr(found)
    with pytest.raises(dataclasses.FrozenInstanceError):
        found.n_significant = 0


@pytest.mark.parametrize(
    "change, message",
    [
        ({"eigenvalues": [0.1, 0.05, -0.01]}, "negative, but root 3"),
        ({"eigenvalues": [0.1, 0.2, 0.01]}, "descending order, but root 2"),
        ({"eigenvalues": [0.4, 0.3, 0.2, 0.1]}, "4 values, more than"),
        ({"eigenvalues": [0.4]}, "1 value, fewer than"),
        ({"eigenvalues": [np.nan, 0.1, 0]}, "finite"),
        ({"eigenvalues": [[0.3, 0.2, 0.1]]}, "flat list"),
        ({"eigenvalues": ["a", "b", "c"]}, "real numbers"),
        ({"eigenvalues": np.array([1j, 0, 0])}, "real numbers"),
        ({"p": 0}, "p must be"),
        ({"df_hypothesis": 2.5}, "df_hypothesis must be"),
        ({"df_error": 3}, "df_error must be at least p"),
        ({"method": "bartlet"}, "Did you mean 'bartlett'"),
        ({"alpha": 5}, "alpha must be"),
        ({"exact": "yes"}, "exact must be"),
        ({"level": 0.05}, "Unknown keyword"),
    ],
)
def test_bad_input_is_refused_by_name(change, message):
    with pytest.raises(MvglmError, match=message):
        root_tests(**{**SKULLS, **change})
