"""Dorr's U, against its definition row by row."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from mvglm import DataError, MultivariateGLM, MvglmError

YS = ["y1", "y2"]


def frame(sizes, seed=0):
    rng, group = np.random.default_rng(seed), np.repeat(list("pqrs")[: len(sizes)], sizes)
    data = pd.DataFrame(rng.exponential(size=(len(group), 3)), columns=[*YS, "x"])
    return data.assign(a=group, b=np.resize(["u", "v"], len(group)))


def fit(data, right="a", **options):
    return MultivariateGLM.from_formula("y1 + y2 ~ " + right, data, **options).fit()


def by_definition(Y, group):
    inverse, p = np.linalg.inv(np.cov(Y.T)), Y.shape[1]

    def distance(x, rows):
        return (x - rows.mean(axis=0)) @ inverse @ (x - rows.mean(axis=0)) - p - p / len(rows)

    differences = [
        distance(x, Y[group != group[i]]) - distance(x, Y[(group == group[i]) & (np.arange(len(Y)) != i)])
        for i, x in enumerate(Y)
    ]
    return np.mean(differences) / stats.sem(differences)


@pytest.mark.parametrize("sizes", [(2, 2), (15, 15), (2, 9, 30), (5, 6, 7, 8)])
def test_the_statistic(sizes):
    data = frame(sizes).sample(frac=1, random_state=0)
    expected = by_definition(data[YS].to_numpy(), data.a.to_numpy())
    assert fit(data).dorr_test(n_resamples=1).statistic == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("sizes", [(3, 3), (2, 5), (2, 2, 2)])
@pytest.mark.parametrize("gap", [0, 1e7])
def test_the_pvalue_against_every_way_to_deal_the_rows(sizes, gap):
    data = frame(sizes)
    data["y1"] += gap * (data.a == "p")
    Y, group = data[YS].to_numpy(), data.a.to_numpy()
    observed = by_definition(Y, group)
    dealt = np.array([by_definition(Y, np.array(labels)) for labels in set(itertools.permutations(group))])
    exact = np.mean(dealt >= observed - 1e-12 * abs(observed))
    assert abs(fit(data).dorr_test(rng=0).pvalue - exact) <= 4 * np.sqrt(exact * (1 - exact) / 9999) + 1e-4


def test_size_with_skewed_errors_and_unequal_groups():
    pvalues = [fit(frame((4, 8, 12), seed)).dorr_test(n_resamples=39, rng=seed).pvalue for seed in range(300)]
    assert np.mean(np.array(pvalues) <= 0.1) == pytest.approx(0.1, abs=3 * np.sqrt(0.09 / 300))


def test_other_terms_are_ignored_with_a_note():
    data = frame((6, 8))
    res = fit(data, "a * b + x")
    found = res.dorr_test("a", n_resamples=9)
    assert found.statistic == pytest.approx(by_definition(data[YS].to_numpy(), data.a.to_numpy()))
    assert "no adjustment for b, x" in found.notes[0]
    found = res.dorr_test("b:a", n_resamples=9)
    assert found.statistic == pytest.approx(by_definition(data[YS].to_numpy(), (data.a + data.b).to_numpy()))
    assert "not whether the factors interact" in found.notes[1]


def test_refusals_name_their_cause():
    for term in ("x", "a:x", "Intercept"):
        with pytest.raises(MvglmError, match=f"{term} is not a term of factors alone"):
            fit(frame((6, 8)), "a * x").dorr_test(term)
    with pytest.raises(MvglmError, match="precision weights"):
        fit(frame((6, 8)), weights="x").dorr_test()
    with pytest.raises(DataError, match=r"only 1 in \(a=q\)"):
        fit(frame((6, 1, 5))).dorr_test()
    with pytest.raises(DataError, match="at least 5 cases for 3 responses"):
        MultivariateGLM.from_formula("y1 + y2 + x ~ a", frame((2, 2))).fit().dorr_test()
    with pytest.raises(DataError, match="no standard error"):
        MultivariateGLM.from_formula(
            "y1 ~ a", frame((3, 3)).assign(y1=[0.1] * 3 + [0.7] * 3)
        ).fit().dorr_test()
