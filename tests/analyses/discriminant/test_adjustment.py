"""Scores, centroids and classification in models with covariates."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import special
from support import YS, close, fit, said, sample

from mvglm import MultivariateGLM, MvglmWarning, NotEstimableError
from mvglm.analyses.discriminant.classification import Rule
from mvglm.analyses.discriminant.groups import Cases


def confounded(n=72):
    """Groups that differ in x, so that their observed and adjusted means of y1 lie in opposite orders."""
    data = sample(n=n).assign(x=lambda d: d.x + 2 * (d.b == "b2") + (d.a == "a2"), w=np.arange(n) % 3 + 0.5)
    return data.assign(y1=data.y1 - 2 * data.x + 2 * (data.b == "b2"))


def differences(frame):
    return np.diff(np.asarray(frame), axis=0)


def ancova(data, weights):
    """The coefficients of the groups of a, then of x and z, and the error covariance."""
    X, root = np.c_[pd.get_dummies(data.a), data.x, data.z].astype(float), np.sqrt(weights)[:, None]
    B = np.linalg.lstsq(X * root, data[YS].to_numpy() * root, rcond=None)[0]
    residuals = (data[YS].to_numpy() - X @ B) * root
    return B, residuals.T @ residuals / (len(data) - 5)


def distances(B, S, rows):
    gaps = (rows[YS].to_numpy() - rows[["x", "z"]].to_numpy() @ B[3:])[:, None] - B[:3]
    return np.einsum("igj,jk,igk->ig", gaps, np.linalg.inv(S), gaps)


@pytest.mark.parametrize("weights", [None, "w"])
@pytest.mark.parametrize(
    ("rhs", "term", "at"),
    [
        ("b + x", "b", None),
        ("0 + b + x", "b", None),
        ("a + b + x * z", "a", None),
        ("a * b + bs(x, df=4)", "a", None),
        ("a * b + c + x", "a:b", None),
        ("a / b + x", "a", None),
        ("a * x + b", "b", None),
        ("a * x", "a", {"x": 0}),
    ],
)
def test_centroids_differ_as_the_tested_means_do(rhs, term, at, weights):
    data = confounded()
    res = fit(rhs, data, weights=weights)
    lda, by = res.discriminant(term), term.split(":")
    means = res.marginal_means(by, at=at).table.pivot(index=by, columns="response", values="mean")
    close(differences(lda.centroids), differences(means @ lda.coef))

    w = data.w if weights else pd.Series(1.0, data.index)
    group = data[by].agg(", ".join, axis=1)
    close(lda.scores.mul(w, axis=0).groupby(group).sum().div(w.groupby(group).sum(), axis=0), lda.centroids)
    close(w @ lda.scores, np.zeros(lda.coef.shape[1]), atol=1e-9)
    within = lda.scores.to_numpy() - lda.centroids.loc[group].to_numpy()
    close(within.T @ (within * w.to_numpy()[:, None]) / res.df_resid, np.eye(within.shape[1]))
    close(lda.transform(data), lda.scores)


def test_a_score_is_the_constant_plus_the_adjusted_responses_times_the_weights():
    data = confounded()
    lda = fit("a", data).discriminant()
    close(lda.constant + data[YS] @ lda.coef, lda.scores)
    res = fit("b + x", data)
    lda = res.discriminant("b")
    adjusted = data[YS] - np.outer(data.x - data.x.mean(), res.params.loc["x"])
    close(lda.constant + adjusted @ lda.coef, lda.scores)
    close(res.test("b[T.b2]").discriminant().scores, lda.scores)
    assert said(lda, "adjusted for x") and "(constant)" in lda.summary().as_text()


def test_a_first_term_of_type_one_keeps_its_observed_means():
    data = confounded()
    lda = fit("a + x", data).discriminant("a", typ=1)
    close(lda.centroids, lda.constant + data.groupby("a")[YS].mean() @ lda.coef)
    close(lda.transform(data), lda.scores)


def test_a_tested_covariate_stays_in_the_scores():
    data = confounded()
    res = fit("a + x + z", data)
    lda = res.discriminant("x")
    adjusted = data[YS] - np.outer(data.z - data.z.mean(), res.params.loc["z"])
    close(lda.constant + adjusted @ lda.coef, lda.scores)
    close(lda.transform(data[[*YS, "z"]]), lda.scores)


def test_new_rows_need_their_covariates_but_not_their_group():
    data = confounded()
    lda = fit("a + b + np.log(z + 1)", data).discriminant("a")
    close(lda.transform(data[[*YS, "b", "z"]]), lda.scores)
    pd.testing.assert_frame_equal(lda.classify(data[[*YS, "z"]]), lda.classify())
    holed = data.assign(z=data.z.mask(data.index == 1), y2=data.y2.mask(data.index == 3))
    for table in (lda.transform(holed), lda.classify(holed)):
        assert table.index[table.isna().any(axis=1)].tolist() == [1, 3]
    close(lda.transform(holed).dropna(), lda.scores.drop(index=[1, 3]))


@pytest.mark.parametrize("as_given", [pd.DataFrame, np.asarray])
def test_responses_alone_are_not_adjusted_and_warn(as_given):
    data = confounded()
    lda, new = fit("a + x", data).discriminant("a"), as_given(data[YS])
    with pytest.warns(MvglmWarning, match="not adjusted for x"):
        close(lda.transform(new), (data[YS] - data[YS].mean()) @ lda.coef)
    with pytest.warns(MvglmWarning, match="not adjusted for x"):
        pd.testing.assert_frame_equal(lda.classify(new), fit("a", data).discriminant().classify())


def test_a_row_in_an_empty_cell_is_refused():
    data = confounded()
    lda = fit("a * b + x", data.query("a != 'a1' or b != 'b1'")).discriminant("a")
    with pytest.raises(NotEstimableError, match=r"\(a=a1, b=b1\) is empty"):
        lda.transform(data)


@pytest.mark.parametrize("weights", [None, "w"])
def test_the_rule_is_that_of_the_analysis_of_covariance(weights):
    data = confounded(n=40)
    w = data.w.to_numpy() if weights else np.ones(40)
    lda = fit("a + x + z + I(x - z)", data, weights=weights).discriminant("a")
    expected = special.softmax(-w[:, None] * distances(*ancova(data, w), data) / 2, axis=1)
    close(lda.classify(priors="equal").iloc[:, 1:], expected)

    priors = np.array([0.5, 0.3, 0.2])
    left_out = [distances(*ancova(data.drop(index=i), np.delete(w, i)), data.loc[[i]])[0] for i in data.index]
    guesses = (np.log(priors) - w[:, None] * np.array(left_out) / 2).argmax(axis=1)
    close(lda.confusion(priors=priors).table, pd.crosstab(data.a, guesses))
    rule = Rule(lda._hypothesis, lda._groups, lda._groups.covariates)
    cases, own = Cases.fitted(lda._hypothesis.fit, "A test"), pd.factorize(data.a, sort=True)[0]
    close(rule.distances_without_each(cases, own, w), left_out)


def test_a_covariate_that_is_constant_within_groups_leaves_the_rule_alone():
    data = sample().assign(dose=lambda d: d.a.map({"a1": 0.1, "a2": 0.7, "a3": 0.3}))
    lda = fit("dose + a", data).discriminant("a", typ=1)
    close(lda.confusion().table, fit("a", data).discriminant().confusion().table)


def test_chunks_arrays_and_copies_agree_with_the_frame():
    data = confounded()
    lda = fit("b + x", data).discriminant("b")
    chunked = MultivariateGLM.from_chunks("y1 + y2 + y3 ~ b + x", [data[:30], data[30:]]).fit()
    for other in (chunked.discriminant("b"), pickle.loads(pickle.dumps(lda))):
        close(other.centroids, lda.centroids)
        close(other.transform(data), lda.scores)
        close(other.classify(data).iloc[:, 1:], lda.classify().iloc[:, 1:])
    exog = pd.DataFrame({"const": 1.0, "second": (data.b == "b2") * 1.0, "x": data.x})
    arrays = MultivariateGLM(data[YS], exog).fit().discriminant("second")
    close(arrays.scores, lda.scores)
    close(arrays.transform(data), lda.scores)


def test_offsets_change_nothing():
    data = confounded()
    near = fit("a + b + x", data).discriminant("a")
    far = fit("a + b + x", data.assign(x=data.x + 1e12, y1=data.y1 - 1e12)).discriminant("a")
    close(far.scores, near.scores)
    close(far.classify().iloc[:, 1:], near.classify().iloc[:, 1:])


def test_a_summary_agrees_with_its_rows():
    data = sample().assign(dose=lambda d: d.a.map({"a1": 0.5, "a2": 1.0, "a3": 4.0}) + (d.b == "b2"))
    cells = data.groupby(["b", "dose"])[YS]
    means = cells.mean().assign(n=cells.size()).reset_index()
    cov = [rows.cov().to_numpy() for _, rows in cells]
    summary = MultivariateGLM.from_summary("y1 + y2 + y3 ~ b + dose", means, nobs="n", cov=cov)
    ours, lda = summary.fit().discriminant("b"), fit("b + dose", data).discriminant("b")
    close(ours.centroids, lda.centroids)
    close(ours.transform(data), lda.scores)
    close(ours.classify(data).iloc[:, 1:], lda.classify().iloc[:, 1:])
