"""Coefficients, their uncertainty and predictions, against R's lm."""

import pandas as pd
import pytest
from against_r_support import assert_close, assert_sscp, assert_table, each, fit, load

FITS = load("estimates", "fits")
INDEX = ["response", "column"]


@each(FITS)
@pytest.mark.parametrize("name", ["params", "bse", "tvalues", "pvalues"])
def test_coefficients(case, name):
    found = getattr(fit(case), name).unstack().to_frame(name)
    assert_table(found, case["coefficients"], INDEX, columns=[name])


@each(FITS)
def test_conf_int(case):
    assert_table(fit(case).conf_int(), case["coefficients"], INDEX, columns=["lower", "upper"])


@each(FITS)
def test_cov_params(case):
    labels = pd.MultiIndex.from_arrays([case["coefficients"][level] for level in INDEX])
    assert_sscp(fit(case).cov_params().loc[labels, labels], case["cov_params"])


@each(FITS)
def test_cov_resid(case):
    res = fit(case)
    assert res.df_resid == case["df_resid"]
    assert_sscp(res.cov_resid, case["cov_resid"])


@each([case for case in FITS if "rsquared" in case])
def test_rsquared(case):
    assert_close(fit(case).rsquared, case["rsquared"])


@each(FITS)
def test_log_likelihood(case):
    assert_close(fit(case).llf, case["llf"])


@each(FITS)
def test_predict(case):
    found = fit(case).predict(pd.DataFrame(case["new"])).unstack().to_frame("mean")
    assert_table(found, case["prediction"], ["response", "row"], columns=["mean"])


@each(FITS)
def test_prediction_intervals(case):
    found = fit(case).get_prediction(pd.DataFrame(case["new"]), alpha=0.1)
    assert_table(found.table, case["prediction"], ["row", "response"])
