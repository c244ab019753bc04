"""The model has what code written for statsmodels reads on it."""

import pytest
import statsmodels.formula.api as smf
from support import close, model, sample

from mvglm import DataError, MultivariateGLM


@pytest.mark.parametrize("dropped", [[], ["x"], ["Intercept"], ["a[T.a2]"], ["a[T.a2]", "a[T.a3]", "x"]])
def test_the_columns_are_those_of_statsmodels(dropped):
    data = sample().assign(x=lambda d: d.x.mask(d.index < 3))
    theirs = smf.ols("y1 ~ a + b + x", data, drop_cols=dropped)
    ours = MultivariateGLM.from_formula("y1 + y2 ~ a + b + x", data, None, dropped)
    assert ours.exog_names == ours.data.xnames == theirs.exog_names
    close(ours.fit().params.y1, theirs.fit().params)
    for name in ("nobs", "df_resid", "df_model", "k_constant"):
        assert getattr(ours, name) == getattr(theirs, name)
    assert (ours.k_endog, ours.k_exog) == (2, theirs.exog.shape[1])


def test_without_a_whole_term_it_is_still_a_formula():
    res, expected = model("a + x", drop_cols=["x"], within={"t": 3}).fit(), model("a", within={"t": 3}).fit()
    close(res.marginal_means("a").table["mean"], expected.marginal_means("a").table["mean"])
    close(res.predict(sample()), expected.fittedvalues)


@pytest.mark.parametrize(
    ("dropped", "options", "message"),
    [
        (["a"], {}, "Unknown coded column 'a'"),
        (["Intercept", "a[T.a2]", "a[T.a3]"], {}, "no column"),
        (["a[T.a2]"], {"within": {"t": 3}}, "whole terms"),
    ],
)
def test_refusal(dropped, options, message):
    with pytest.raises(DataError, match=message):
        model("a", drop_cols=dropped, **options)
