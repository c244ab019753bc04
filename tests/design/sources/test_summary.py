"""Means and covariances give the answers of the rows that they came from."""

import numpy as np
import pytest
from support import YS, close, fit, said, sample

from mvglm import DataError, MultivariateGLM, SingularCovarianceError

GROUPS = sample().groupby(["a", "b"])[YS]
CELLS = GROUPS.mean().assign(n=GROUPS.size()).reset_index()
EACH, POOLED = [group.cov() for _, group in GROUPS], fit("a*b").cov_resid


def summary(rhs="a*b", cells=CELLS, left="y1 + y2 + y3", **options):
    return MultivariateGLM.from_summary(
        f"{left} ~ {rhs}", cells, **{"nobs": "n", "cov": POOLED} | options
    ).fit()


@pytest.mark.parametrize(
    "cov", [EACH, POOLED, POOLED.iloc[::-1, [1, 0, 2]]], ids=["each", "pooled", "shuffled"]
)
@pytest.mark.parametrize("rhs", ["a*b", "a + b", "b", "1", "b*center(dose)"])
def test_same_as_the_rows(rhs, cov):
    doses = {"a1": 0.0, "a2": 1.0, "a3": 4.0}
    res = summary(rhs, CELLS.assign(dose=CELLS.a.map(doses)), cov=cov)
    whole = fit(rhs, sample().assign(dose=sample().a.map(doses)))
    close(res.manova(2).table, whole.manova(2).table)
    close(res.bse, whole.bse)
    close([res.llf, *res.rsquared], [whole.llf, *whole.rsquared])
    close(res.repeated_measures().table, whole.repeated_measures().table)


def test_follow_ups_that_need_no_rows():
    res, whole = summary(), fit("a*b")
    close(res.discriminant("a").centroids, whole.discriminant("a").centroids)
    close(*(r.discriminant("a").classify(sample()).iloc[:, 1:] for r in (res, whole)))
    close(*(r.marginal_means("a", weights="proportional").pairwise().table.iloc[:, 3:] for r in (res, whole)))
    close(res.compare(summary("a")).table, whole.compare(fit("a")).table)
    with pytest.raises(DataError, match="needs the rows, but a fit from a summary"):
        _ = res.resid


def test_a_singular_covariance_is_seen_to_be():
    mix = np.array([[1, 0, 1 / 3], [0, 1, 1 / 7]])
    with pytest.raises(SingularCovarianceError, match="y1, y2, y3"):
        summary(cov=mix.T @ POOLED.to_numpy()[:2, :2] @ mix).manova()


@pytest.mark.parametrize(
    "options, message",
    [
        ({"cov": np.eye(2)}, r"shape \(2, 2\).*\(3, 3\).*\(6, 3, 3\)"),
        ({"cov": np.triu(POOLED)}, "not symmetric"),
        ({"cov": [[1, 2, 0], [2, 1, 0], [0, 0, 1]]}, "not positive semi-definite.*'y1'"),
        ({"cov": -np.eye(3)}, "negative variance"),
        ({"cov": POOLED.rename(columns={"y2": "w"})}, "no column for 'y2'"),
        ({"nobs": 10}, "a size for each of the 6 cells"),
        ({"nobs": [1.5] * 6}, "whole numbers"),
        ({"nobs": [0, 5, 5, 5, 5, 5]}, "nobs is 0"),
        ({"left": "np.exp(y1) + y2 + y3"}, "cannot be computed from means"),
        ({"cells": CELLS.assign(y2=np.nan)}, "'y2' is missing.*Remove that cell"),
    ],
)
def test_refusal(options, message):
    with pytest.raises(DataError, match=message):
        summary(**options)


@pytest.mark.parametrize("rhs, pooled", [("a*b + x", True), ("x + z + a", True), ("a*x + b", False)])
def test_a_covariate_that_varies_within_cells(rhs, pooled):
    groups = sample().groupby(["a", "b"])[[*YS, "x", "z"]]
    cells, each = groups.mean().assign(n=groups.size()).reset_index(), [group.cov() for _, group in groups]
    joint = fit("a*b", left="z + y1 + y2 + y3 + x").cov_resid
    res = summary(rhs, cells, cov=joint if pooled else each)
    close(res.manova().table, fit(rhs).manova().table)
    assert not res.notes and said(summary(rhs.replace("*", "+"), cells), "constant within each cell")
    for formula, message in {
        "a*x": "a covariance for each cell",
        "np.exp(x)": "transform",
        "x*z": "product",
    }.items():
        with pytest.raises(DataError, match=message):
            summary(formula, cells, cov=joint)
