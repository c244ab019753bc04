"""Fits by likelihood, against nlme::gls. Its numerical derivatives limit its digits."""

import re

import numpy as np
import pandas as pd
from against_r_support import REFERENCE, assert_close, each, load

from mvglm import MultivariateGLM


def in_r(column):
    """R's name for one of patsy's columns."""
    column = column.replace("Intercept", "(Intercept)").replace("C(week)", "factor(week)")
    return re.sub(r"\[T\.(.*?)\]", r"\1", column)


@each(load("likelihood", "gls"))
def test_gls(case):
    data = pd.read_csv(REFERENCE / "dropouts.csv")
    weights = "w" if case["weighted"] else None
    model = MultivariateGLM.from_long(case["formula"], data, subject="id", within="week", weights=weights)
    res = model.fit(cov_struct=case["cov_struct"], reml=case["reml"], df_method="satterthwaite")
    assert -1e-10 < res.llf - case["llf"] < 1e-7
    params, bse = (values.y.rename(in_r)[case["columns"]] for values in (res.params, res.bse))
    assert_close((params - case["params"]) / bse, np.zeros(len(bse)), atol=1e-4)
    assert_close(bse, case["bse"], rtol=1e-4)
    assert_close(res.cov_resid, case["cov_resid"], rtol=1e-4)
