"""Adjusted p-values and critical values, with a df for each row."""

import numpy as np
import pytest
from statsmodels.stats.multitest import multipletests
from support import close

from mvglm.inference import multiplicity


@pytest.mark.parametrize("adjust", ["bonferroni", "holm", "sidak"])
def test_each_row_is_a_family_without_its_gaps(adjust):
    p = np.array([[0.01, np.nan, 0.04, 0.03, 0.5], [0.2, 0.001, 0.02, 0.02, 1.0]])
    for row, result in zip(p, multiplicity.adjusted(adjust, p), strict=True):
        known = ~np.isnan(row)
        with np.errstate(divide="ignore"):
            close(result[known], multipletests(row[known], method=adjust)[1])
        assert np.isnan(result[~known]).all()


@pytest.mark.parametrize("adjust", ["none", "bonferroni", "sidak", "tukey", "dunnett", "scheffe", "roy"])
def test_a_critical_value_has_the_pvalue_alpha(adjust):
    df, sizes = np.array([5, 12.5, 300]), {"rank": 2, "means": 3, "p": 2, "correlation": (np.eye(3) + 1) / 2}
    critical = multiplicity.critical_value(adjust, 0.05, df, count=3, **sizes)
    close(multiplicity.pvalues(adjust, critical, df, **sizes), [0.05] * 3, 1e-8)
    close(multiplicity.critical_value(adjust, 0.05, 12.5, count=3, **sizes), critical[1])


def test_a_row_without_df_has_no_answer():
    assert np.isnan(multiplicity.critical_value("tukey", 0.05, [np.nan, 9], means=3)).tolist() == [
        True,
        False,
    ]
    assert np.isnan(multiplicity.pvalues("roy", np.ones(2), [2, 9], rank=2, p=3)).tolist() == [True, False]
