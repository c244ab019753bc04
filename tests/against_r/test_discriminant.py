"""Discriminant functions and classification, against MASS::lda and cancor."""

import numpy as np
import pytest
from against_r_support import RTOL, assert_close, each, each_variant, fit, load, rows

one_way = each(load("discriminant", "groups"))
any_term = each(load("discriminant", "groups", "terms"))
each_prior = each_variant(load("discriminant", "groups"), "priors", "kind")


def analysis(case):
    return fit(case).discriminant(case.get("term"), typ=case.get("typ", 3))


def signs(found, case):
    """Each function's sign relative to R's, which is arbitrary."""
    return np.sign((np.asarray(found.coef) * case["coef"]).sum(axis=0))


def priors(case, kind, expected):
    return dict(zip(case["groups"], expected["prior"], strict=True)) if kind == "given" else kind


@any_term
@pytest.mark.parametrize("name", ["eigenvalues", "canonical_correlations"])
def test_roots(case, name):
    assert_close(getattr(analysis(case), name), case[name])


@any_term
@pytest.mark.parametrize("name", ["coef", "standardized_coef", "structure"])
def test_coefficients(case, name):
    found = analysis(case)
    assert_close(getattr(found, name) * signs(found, case), case[name])


@one_way
def test_centroids(case):
    found = analysis(case)
    assert_close(found.centroids.loc[case["groups"]] * signs(found, case), case["centroids"], atol=RTOL)


@one_way
def test_scores(case):
    found = analysis(case)
    for scores in (found.scores.iloc[case["rows"]], found.transform(rows(case).iloc[case["rows"]])):
        assert_close(scores * signs(found, case), case["scores"], atol=RTOL)


@each_prior
def test_classify(case, kind, expected):
    found = analysis(case).classify(rows(case).iloc[case["rows"]], priors=priors(case, kind, expected))
    assert list(found["predicted"]) == expected["predicted"]
    assert_close(found[case["groups"]], expected["posterior"])


@each_prior
@pytest.mark.parametrize("cross_validate, name", [(False, "confusion"), (True, "left_out")])
def test_confusion(case, kind, expected, cross_validate, name):
    found = analysis(case).confusion(cross_validate=cross_validate, priors=priors(case, kind, expected))
    assert found.table.loc[case["groups"], case["groups"]].to_numpy().tolist() == expected[name]
