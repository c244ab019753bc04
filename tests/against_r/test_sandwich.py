"""Sandwich covariances against clubSandwich, and shares of variance against effectsize."""

import json

import numpy as np
import pandas as pd
import pytest
from against_r_support import REFERENCE, assert_close, assert_sscp, each, load

from mvglm import MultivariateGLM

DATA = pd.read_csv(REFERENCE / "factorial.csv")
sandwiches = each(load("sandwich", "sandwich"))
pytestmark = pytest.mark.filterwarnings("ignore:.*does not allow for leverage")


def fit(case):
    groups = {"groups": DATA.block} if case["cluster"] == "block" else None
    model = MultivariateGLM.from_formula("y1 + y2 + y3 ~ a + b + x", DATA)
    return model.fit(cov_type=case["cov_type"], cov_kwds=groups)


@sandwiches
def test_coefficients(case):
    res = fit(case)
    assert_sscp(res.cov_params(), np.array(case["cov"]))
    assert_close(np.ravel(res.pvalues.T), case["pvalues"], 1e-8)
    assert_close(res.t_test(np.eye(15)).df_denom, case["df"])


@sandwiches
def test_joint_tests(case):
    res = fit(case)
    for term, expected in case["tests"].items():
        assert_close(
            res.manova()[term].table.loc["wald", ["F", "df_num", "df_denom", "pvalue"]], expected, 1e-8
        )
    assert_close(res.test("a[T.a2]", "y1 - y2").table.pvalue.item(), case["across"], 1e-8)


def test_shares_of_variance():
    expected = pd.DataFrame(json.loads((REFERENCE / "sandwich.json").read_text())["shares"]).set_index("term")
    sizes = MultivariateGLM.from_formula("y1 ~ a * b + x", DATA).fit().anova(2).effect_sizes().table.loc["y1"]
    sizes = sizes.loc[expected.index, expected.columns]
    # effectsize shows a negative omega-squared as 0, and R's noncentral F is good to nine places.
    assert_close(sizes.clip(lower=0), expected.clip(lower=0), 1e-7, atol=1e-9)
