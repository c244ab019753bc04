"""Models from arrays."""

import numpy as np
import patsy
import pytest
import statsmodels.api as sm
from support import YS, close, fit, said, sample

from mvglm import DataError, MultivariateGLM, MvglmError, MvglmWarning
from mvglm.design import limits

Y, X = sample()[YS].to_numpy(), np.asarray(patsy.dmatrix("a + x", sample()))


@pytest.mark.parametrize("typ", [1, 2, 3, 4])
def test_grouped_columns_are_terms(typ):
    res = MultivariateGLM(Y, X, terms={"a": [1, 2]}).fit()
    assert list(res.manova(typ)) == ["const", "a", "x3"]
    close(res.manova(typ).table.iloc[4:], fit("a + x").manova(typ).table.iloc[4:])
    close(res.manova(typ)["Intercept"].table, res.manova(typ).table.loc["const"])


@pytest.mark.parametrize("exog", [X, X[:, ::-1] * 2, X[:, 1:], np.column_stack([1 - X[:, 1], X[:, 1:]])])
def test_estimates_are_ols(exog):
    res, ols = MultivariateGLM(Y, exog).fit(), sm.OLS(Y[:, 0], exog).fit()
    assert res.model.exog_names == ols.model.exog_names
    for name in ("params", "bse", "rsquared", "resid"):
        close(getattr(res, name)["y1"], getattr(ols, name))
    close([res.df_model, res.aic > 0], [ols.df_model, True])
    close(res.predict(exog[:2]), res.model.predict(res.params, exog[:2]))
    close(res.predict(exog[0]), res.fittedvalues[:1])
    close(res.model.exog, exog)


def test_labels_are_kept_and_used():
    exog = sm.add_constant(sample()[["x", "z"]]).set_axis(range(100, 172))
    res = MultivariateGLM(sample()[YS].set_axis(exog.index), exog, terms={"both": ["x", "z"]}).fit()
    assert list(res.params.index) == ["const", "x", "z"] and res.resid.index.equals(exog.index)
    close(res.predict(exog[["z", "const", "x"]]), res.fittedvalues)
    close(res.manova()["both"].table, fit("x + z").test("x, z").table)


def test_weights_and_missing_rows():
    holed, weights = Y.copy(), np.arange(72) % 3 + 1.0
    holed[3, 1] = np.nan
    res = MultivariateGLM(holed, X, "drop", weights=weights).fit()
    close(res.bse, fit("a + x", sample().assign(w=weights).drop(index=3), weights="w").bse)
    assert said(res, "y2 (1)") and np.isnan(holed[3, 1])


@pytest.mark.parametrize(
    "arguments, options, message",
    [
        ((np.where(Y > 3, np.nan, Y), X), {}, "missing='drop'"),
        ((Y[1:], X), {}, "71 rows and exog 72"),
        (("y1 ~ a", sample()), {}, "from_formula"),
        ((sample()[YS], sample()[["x"]][::-1]), {}, "different indexes"),
        ((Y, sample()[["a"]]), {}, "'a' should hold numbers"),
        ((Y, X), {"terms": {"a": [1, 9]}}, "only 4 columns"),
        ((Y, X), {"terms": {"a": [1], "b": [1]}}, "more than once"),
        ((Y, X), {"weights": "w"}, "must be a vector"),
    ],
)
def test_refusal(arguments, options, message):
    with pytest.raises(DataError, match=message):
        MultivariateGLM(*arguments, **options)


def test_few_values_suggest_indicators():
    res = MultivariateGLM(Y, np.column_stack([X, np.arange(72) % 4])).fit()
    assert len(res.notes) == 1 and said(res, "x4 has only 4 distinct values", "terms=")


def test_powers_of_a_far_column_are_doubted():
    day = 2_460_000 + np.arange(72.0)
    with pytest.warns(MvglmWarning, match="Centre before you transform"):
        MultivariateGLM(Y, np.column_stack([day**power for power in range(4)]))


def test_rows_with_gaps_can_be_kept():
    data = sample().assign(y2=lambda d: d.y2.mask(d.index % 6 == 0))
    res = MultivariateGLM(data[YS], X, "keep").fit()
    assert res.nobs == 72
    close(res.params, fit("a + x", data, missing="keep").params, rtol=1e-6)


def test_exog_is_refused_where_it_would_not_fit_in_memory(monkeypatch):
    built = fit().model
    monkeypatch.setattr(limits, "MOST_GIB", 1e-9)
    with pytest.raises(MvglmError, match="exog needs .* No analysis needs it"):
        _ = built.exog
