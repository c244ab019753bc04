"""Tables of covariance structures, and likelihood-ratio tests."""

import numpy as np
import pandas as pd
import pytest
from against_r_support import REFERENCE
from numpy.testing import assert_allclose
from scipy import stats

from mvglm import MultivariateGLM, MvglmError, MvglmWarning

TRIAL = pd.read_csv(REFERENCE / "dropouts.csv")


def fit(formula="y ~ arm * week", data=TRIAL, **options):
    return MultivariateGLM.from_long(formula, data, subject="id", within="week", missing="keep").fit(
        **options
    )


@pytest.mark.parametrize("reml", [True, False])
def test_each_row_is_that_structures_own_fit(reml):
    table = fit(reml=reml).compare_covariances().table
    assert table.n_params.tolist() == [15, 2, 6, 2, 6, 5, 9, 9, 2]
    for name, row in table.iterrows():
        res, count = fit(cov_struct=name, reml=reml), row.n_params + (0 if reml else 6)
        assert_allclose(row[["llf", "aic", "bic"]], [res.llf, res.aic, res.bic], rtol=1e-12)
        assert_allclose([res.aic, res.bic], np.array([2, np.log(res.nobs)]) * count - 2 * res.llf)


def test_a_structure_without_an_estimate_is_nan_with_a_note():
    apart = TRIAL[TRIAL.week != np.where(TRIAL.id % 2, 1, 4)]
    answer = fit(data=apart, cov_struct="cs").compare_covariances(["unstructured", "ar1"])
    assert answer.table.llf.isna().tolist() == [True, False]
    assert any("no subject has both" in note for note in answer.notes)


def test_least_squares_has_no_structures_to_compare():
    with pytest.raises(MvglmError, match="cov_struct"):
        MultivariateGLM.from_formula("y + dose ~ arm", TRIAL).fit().compare_covariances()


@pytest.mark.parametrize(
    ("larger", "smaller", "df"),
    [
        ({}, {"cov_struct": "ar1"}, 13),
        ({"cov_struct": "ante"}, {"cov_struct": "exponential"}, 7),
        ({"cov_struct": "cs", "cov_by": "arm"}, {"cov_struct": "cs"}, 4),
        ({"reml": False}, {"formula": "y ~ arm + week", "cov_struct": "cs", "reml": False}, 15),
        ({"formula": "y ~ arm", "reml": False}, {"data": TRIAL[::-1], "reml": False}, 9),
    ],
)
@pytest.mark.filterwarnings("ignore:With so few subjects")
def test_the_likelihood_ratio(larger, smaller, df):
    larger, smaller = fit(**larger), fit(**smaller)
    chi2 = 2 * (larger.llf - smaller.llf)
    assert_allclose(larger.compare(smaller).table.iloc[0], [chi2, df, stats.chi2.sf(chi2, df)], rtol=1e-8)


def test_reml_compares_the_same_means_in_any_coding():
    smaller = fit("y ~ arm * C(week)", cov_struct="cs")
    expected = fit("y ~ arm * C(week)").compare(smaller).table
    for formula in ("y ~ C(arm, Helmert) * C(week, Sum)", "y ~ arm"):
        assert_allclose(fit(formula).compare(smaller).table, expected, rtol=1e-8)


@pytest.mark.parametrize(
    ("larger", "smaller", "message"),
    [
        ({}, {"formula": "y ~ arm + week"}, "reml=False"),
        ({"formula": "y ~ base + week"}, {"formula": "y ~ dose + week", "cov_struct": "cs"}, "reml=False"),
        ({}, {"cov_struct": "cs", "reml": False}, "REML"),
        ({}, {"data": TRIAL[1:], "cov_struct": "cs"}, "same rows"),
        ({}, {"data": TRIAL.assign(y=TRIAL.y * 2), "cov_struct": "cs"}, "same data"),
        ({"reml": False}, {"formula": "y ~ dose + week", "reml": False}, "not nested"),
        ({"cov_struct": "csh"}, {"cov_struct": "ar1"}, "not nested"),
        ({"cov_struct": "toep"}, {"cov_struct": "exponential"}, "not nested"),
        ({}, {"cov_struct": "cs", "cov_by": "arm"}, "not nested"),
        ({"cov_struct": "cs"}, {}, "smaller model"),
    ],
)
def test_what_cannot_be_compared_is_refused(larger, smaller, message):
    with pytest.raises(MvglmError, match=message):
        fit(**larger).compare(fit(**smaller))


def test_a_small_sample_is_warned_of():
    few = TRIAL[TRIAL.id.isin(TRIAL.id[TRIAL.week == 8][:16])]
    with pytest.warns(MvglmWarning, match="likelihood ratio"):
        fit(data=few).compare(fit(data=few, cov_struct="cs"))


def test_the_likelihood_ratio_says_that_it_ignores_a_sandwich():
    smaller = fit(cov_struct="cs")
    robust, plain = (fit(cov_struct="csh", cov_type=kind).compare(smaller) for kind in ("HC2", "nonrobust"))
    assert_allclose(robust.table, plain.table)
    assert any("no use of the sandwich" in note for note in robust.notes)
