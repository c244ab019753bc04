"""Mardia's tests, against his own small-sample moments and against simulated residuals."""

import numpy as np
import pandas as pd
import pytest
from support import YS, close, fit, said, sample

from mvglm import MultivariateGLM
from mvglm.analyses.checks import mardia


def mardia_rows(res):
    return res.normality().table.iloc[:2]


@pytest.mark.parametrize(("n", "p"), [(12, 1), (20, 3), (60, 20), (3200, 4)])
def test_an_intercept_alone_has_mardias_moments(n, p):
    table = mardia_rows(MultivariateGLM(np.random.default_rng(0).normal(size=(n, p)), np.ones((n, 1))).fit())
    b1, b2 = table["value"]
    correction = (p + 1) * (n + 1) * (n + 3) / (n * ((n + 1) * (p + 1) - 6))
    variance = 8 * p * (p + 2) * (n - 3) * (n - p - 1) * (n - p + 1) / ((n + 1) ** 2 * (n + 3) * (n + 5))
    z = (b2 - p * (p + 2) * (n - 1) / (n + 1)) / np.sqrt(variance)
    close(table["statistic"], [correction * n * b1 / 6, z], rtol=1e-6)


def test_the_moments_of_a_design_with_high_leverage():
    """Against 40,000 sets of residuals, which give each moment to within about 1%."""
    rng, n, p = np.random.default_rng(0), 16, 3
    X = np.column_stack([np.eye(3).repeat([3, 5, 8], axis=0), rng.exponential(size=(n, 2)) ** 2])
    bases = np.linalg.qr((np.eye(n) - X @ np.linalg.pinv(X)) @ rng.normal(size=(40_000, n, p)))[0]
    G = bases @ bases.swapaxes(1, 2)
    b1, b2 = n * (G * G * G).sum(axis=(1, 2)), n * (np.einsum("nii->ni", G) ** 2).sum(axis=1)

    tables = [mardia_rows(MultivariateGLM(bases[i], X).fit()) for i in (0, 1)]
    close(tables[0]["statistic"].iloc[0], 10 * b1[0] / b1.mean(), rtol=0.01)
    z = [table["statistic"].iloc[1] for table in tables]
    sd = (b2[1] - b2[0]) / (z[1] - z[0])
    close(sd, b2.std(), rtol=0.015)
    close(b2[0] - sd * z[0], b2.mean(), rtol=0.002)


def test_the_shortcut_for_many_rows_is_exact_for_cell_means(monkeypatch):
    exact = mardia_rows(fit("a * b * c"))
    monkeypatch.setattr(mardia, "_MOST_PAIRED_ROWS", 0)
    close(mardia_rows(fit("a * b * c")), exact)


def test_pairs_have_no_skewness_to_test():
    found = fit("pair", sample().assign(pair=pd.Categorical(np.arange(72) // 2))).normality()
    assert found.table.pvalue.iloc[:2].isna().tolist() == [True, False]
    assert said(found, "No test of Mardia's skewness")


def test_real_skew_is_seen():
    data = sample()
    assert mardia_rows(fit("a", data.assign(**np.exp(data[YS])))).pvalue.max() < 1e-6
